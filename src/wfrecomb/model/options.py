"""The options of a model. Each is declared once, as a field, and all else is derived from that."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any


def option(
    default: Any, check: Callable[[Any], Any], help: str, *within: float, only_in: str = ""
) -> Any:
    """A field that is also a key of a sweep and a flag. `check` gives each value its one form.

    A number gives the least and the greatest value that it lies `within`.

    `only_in` names the public functions and the experiments that know the option, unless all do.
    The others refuse or skip a model that uses it, so none can ignore it in silence.
    """
    metadata = {"check": check, "help": help, "within": within, "only_in": only_in.split()}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, eq=False, repr=False)
class Options:
    def __post_init__(self) -> None:
        for each in fields(self):
            if each.metadata and (value := getattr(self, each.name)) is not each.default:
                object.__setattr__(self, each.name, each.metadata["check"](value))
