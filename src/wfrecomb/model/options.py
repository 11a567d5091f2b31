"""The options of a model. Each is declared once, as a field, and all else is derived from that."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any


def option(default: Any, check: Callable[[Any], Any], help: str, *within: float) -> Any:
    """A field that is also a key of a sweep and a flag. `check` gives each value its one form.

    A number gives the least and the greatest value that it lies `within`.
    """
    return field(default=default, metadata={"check": check, "help": help, "within": within})


@dataclass(frozen=True, eq=False, repr=False)
class Options:
    def __post_init__(self) -> None:
        for each in fields(self):
            if check := each.metadata.get("check"):
                object.__setattr__(self, each.name, check(getattr(self, each.name)))
