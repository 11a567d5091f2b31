"""The config lines that a refusal offers.

A line stands in backticks and is valid YAML, so the command line can restate it as a flag.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

from wfrecomb.errors import InputError

Value = str | Sequence[str] | Mapping[str, "Value"]

MOST_OFFERED = 12
_PLAIN = re.compile(r"(?i)(?!(null|true|false|yes|no|on|off)$)[a-z][\w./-]*|[1-9]\d*")


def setting(key: str, value: Value) -> str:
    return f"`{key}: {_yaml(value)}`"


def undecided(doubt: str, lines: Iterable[str]) -> InputError:
    """A refusal that lists the readings, each as the line that chooses it."""
    offered = list(dict.fromkeys(lines))
    if len(offered) == 1:
        return InputError(f"{doubt}. If this is right, add it:\n  {offered[0]}")
    more = ["and others like them"] * (len(offered) > MOST_OFFERED)
    shown = "\n  ".join(offered[:MOST_OFFERED] + more)
    return InputError(f"{doubt}. Add the line that is right:\n  {shown}")


def _yaml(value: Value) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return _yaml(value[0]) if len(value) == 1 else f"[{', '.join(map(_yaml, value))}]"
    if _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False).replace("`", r"\x60")
