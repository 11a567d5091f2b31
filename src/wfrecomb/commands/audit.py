"""wfrecomb audit: the battery, on a function or a program."""

from typing import Any

from wfrecomb import audit as battery
from wfrecomb.commands.run import REFUTED


def _law(text: str) -> Any:
    """A name, or interference as in `{m: 4, p: 0.1}` or `m=4,p=0.1`."""
    if not set(text) & set(":="):
        return text
    entries = (entry.replace("=", ":").partition(":") for entry in text.strip("{} ").split(","))
    return {key.strip(): _number(value) for key, _, value in entries}


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def audit(simulator: list[str], crossovers: str, **options: Any) -> int:
    result = battery.audit(simulator, crossovers=_law(crossovers), **options)
    print(result)
    return REFUTED if result.verdict == "refuted" else 0
