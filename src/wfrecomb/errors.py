"""The errors that users see as one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from pathlib import Path


class InputError(ValueError):
    """What every function raises for bad input, before it starts any work.

    The message names the argument, or the file with its key or line, and the remedy.

    Examples
    --------
    >>> from wfrecomb import InputError, Model
    >>> try:
    ...     Model([0.1], ploidy=3)
    ... except InputError as error:
    ...     print(error)
    ploidy must be 1 or 2, not 3.
    """


class RunError(RuntimeError):
    """Good input that could not be run: a full disk, a busy folder, a cluster that never came."""


def as_path(path: object, name: str) -> Path:
    """It is not among the other arguments, since those need NumPy loaded."""
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise InputError(f"{name} must be the path of a sweep's folder, not {path!r:.60}.")
    return Path(path)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists the choices."""
    known = list(choices)
    same = [choice for choice in known if choice.lower() == word.lower()]
    if near := same or get_close_matches(word, known, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(known[:20])}{', …' if len(known) > 20 else ''}."
