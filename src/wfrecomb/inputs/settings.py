"""The config lines that a refusal offers.

A line stands in backticks and is valid YAML, so the command line can restate it as a flag.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

from wfrecomb.errors import InputError

Value = str | Sequence["Value"] | Mapping[str, "Value"]

MOST_OFFERED = 12
_PLAIN = re.compile(r"(?i)(?!(null|true|false|yes|no|on|off)$)[a-z][\w./-]*|[1-9]\d*")


def setting(key: str, value: Value) -> str:
    return f"`{key}: {_yaml(value)}`"


class Undecided(InputError):
    """A refusal that lists the readings, each as the line that chooses it."""

    def __init__(self, doubt: str, lines: Iterable[str] = ()) -> None:
        self.doubt, self.lines = doubt, list(dict.fromkeys(lines))
        ask = "If this is right, add it" if len(self.lines) == 1 else "Add the line that is right"
        more = ["and others like them"] * (len(self.lines) > MOST_OFFERED)
        shown = "\n  ".join(self.lines[:MOST_OFFERED] + more)
        super().__init__(f"{doubt}. {ask}:\n  {shown}" if self.lines else f"{doubt}.")


def noted(doubt: str, lines: Iterable[str]) -> str:
    """A note on a file that was read as the first of `lines` says, and could be read otherwise."""
    taken, *others = dict.fromkeys(lines)
    return f"{doubt}. It was read as with {taken}.{otherwise(others)}"


def otherwise(lines: Sequence[str]) -> str:
    return f" If that is wrong, add {' or '.join(lines[:4])}." * bool(lines)


def _yaml(value: Value) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        single = len(value) == 1 and isinstance(value[0], str)
        return _yaml(value[0]) if single else f"[{', '.join(map(_yaml, value))}]"
    if _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False).replace("`", r"\x60")
