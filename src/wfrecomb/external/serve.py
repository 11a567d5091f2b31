"""A Python function as a program: `python serve.py FILE NAME` speaks the protocol for it.

It runs in the simulator's own environment, which may be old and need not have wfrecomb. So it
imports NumPy and nothing of ours.
"""

from __future__ import annotations

import inspect
import os
import sys
import traceback
from ast import literal_eval
from collections.abc import Callable
from copy import copy
from pathlib import Path
from types import ModuleType
from typing import Any

try:
    import numpy as np
except ImportError:
    sys.exit(f"{sys.executable} has no NumPy, which the contract needs. Install it there.")

MATING = "WFRECOMB_MATING"  # the environment's variable for keywords that every call has


class Fault(Exception):
    """What a simulator did wrong, as the rest of a sentence that begins with its name."""


class TimeIsUp(BaseException):
    """Raised in a function that has run too long, which might catch an Exception."""


def as_lines(genomes: Any) -> bytes:
    """One line for each genome, with spaces between its alleles."""
    if genomes.min() < 0 or genomes.max() > 9:
        return "".join(" ".join(map(str, row)) + "\n" for row in genomes.tolist()).encode()
    text = np.full((len(genomes), 2 * genomes.shape[1]), ord(" "), dtype=np.uint8)
    text[:, ::2], text[:, -1] = genomes + ord("0"), ord("\n")
    return text.tobytes()


def from_digits(lines: bytes, N: int, sites: int) -> Any:
    """The inverse of `as_lines` for alleles below 10, or None if `lines` is anything else."""
    if len(lines) != 2 * N * sites:
        return None
    genomes = np.frombuffer(lines, np.uint8)[::2].reshape(N, sites).astype(np.int64) - ord("0")
    return genomes if as_lines(genomes) == lines else None


def as_word(name: str, value: Any) -> str:
    """A keyword as a program gets it: males=0.5, x_linked=1, male_rho=0.1,inf or sizes=2:40,5:8."""
    if isinstance(value, dict):
        value = ",".join(f"{key}:{each}" for key, each in value.items())
    elif isinstance(value, np.ndarray):
        value = ",".join(map(str, value.tolist()))
    return f"{name}={1 if value is True else value}"


def _from_word(word: str) -> tuple[str, Any]:
    name, _, text = word.partition("=")
    items = [each.split(":") for each in text.split(",") if each]
    if name == "sizes":
        return name, {int(first): int(size) for first, size in items}
    if name == "male_rho":
        return name, np.array([float(length) for (length,) in items])
    if name == "male_crossovers":
        return name, {key: literal_eval(each) for key, each in items} if ":" in text else text
    return name, name == "x_linked" or literal_eval(text)


def size_at(keywords: dict[str, Any], N: int, t: int) -> int:
    """The genomes in generation `t`."""
    return int([N, *(size for first, size in keywords.get("sizes", {}).items() if first <= t)][-1])


def wrong_shape(shape: tuple[int, ...], N: int, sites: int) -> Fault:
    hint = ""
    if shape in ((2 * N, sites), (N // 2, sites), (N // 2, 2, sites), (N // 2, sites, 2)):
        hint = ". N counts genomes, not individuals, and each genome is a row"
    return Fault(f"returned the shape {shape}, not (N, sites) = {(N, sites)}{hint}")


def _raised(error: BaseException) -> Fault:
    """The error and the line that raised it, with the simulator's own line if that is another."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = dict.fromkeys(f"{each.filename}:{each.lineno}" for each in frames[:1] + frames[-1:])
    where = f" (at {', from '.join(reversed(list(places)))})" if places else ""
    return Fault(f"raised {type(error).__name__}: {error}{where}")


def _taken(function: Callable[..., Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """A function that lacks a keyword is taken to have that part of the model built in."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # a compiled function may have no signature
        return keywords
    if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
        return keywords
    own = list(parameters)[4:]
    for name in ("sizes", "founding_males"):
        if name in keywords and name not in own:
            raise Fault(f"needs the keyword `{name}` for this model. Add it after the seed")
    return {name: value for name, value in keywords.items() if name in own}


def answer_of(
    function: Callable[..., Any], founders: Any, rho: Any, t: int, seed: int, **keywords: Any
) -> Any:
    """The function's answer as rows of integers with the founders' sites, or a `Fault`."""
    more = {name: copy(x) for name, x in _taken(function, keywords).items()} if keywords else {}
    given = founders.astype(np.int64), np.array(rho, dtype=float)
    try:
        returned = function(*given, t, seed, **more)
    except (KeyboardInterrupt, TimeIsUp):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise _raised(error) from error
    for name, before, after in zip(("founders", "rho"), (founders, rho), given):  # noqa: B905
        if not np.array_equal(before, after):
            raise Fault(f"changed its argument `{name}`. Let it work on a copy")
    try:
        answer = np.asarray(returned)
        answer = np.asarray(answer.tolist()) if answer.dtype == object else answer
    except Exception:
        answer = np.asarray(None)
    answer = answer.astype(float) if answer.dtype.kind == "f" else answer
    if answer.dtype.kind not in "biuf":
        raise Fault(f"returned {returned!r:.60}, not an array of integer alleles")
    if answer.shape[1:] != founders.shape[1:] or not len(answer):
        raise wrong_shape(answer.shape, size_at(keywords, len(founders), t), founders.shape[1])
    if answer.dtype.kind == "f" and not np.all((abs(answer) < 2**53) & (answer == answer.round())):
        raise Fault("returned alleles that are not whole numbers")
    return answer.astype(np.int64)


def package_root(path: Path) -> Path:
    """The folder from which a file is imported: its own, or that above its packages."""
    return next((each for each in path.parents if not (each / "__init__.py").exists()), path.parent)


def _load(path: Path, name: str) -> Callable[..., Any]:
    """From the source itself: cached bytecode can miss an edit made within the second."""
    root = package_root(path)
    sys.path[:1] = dict.fromkeys([str(root), str(path.parent)])
    module = ModuleType(path.stem)
    module.__file__, module.__package__ = str(path), ".".join(path.parent.relative_to(root).parts)
    sys.modules.setdefault(path.stem, module)
    try:
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise Fault(f"could not be loaded: its file {_raised(error)}") from None
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        raise Fault(f"could not be loaded: {path.name} has no function `{name}`")
    return function


def main() -> None:
    # The protocol moves out of the function's reach, and all that it prints goes to stderr.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    path, name = sys.argv[1:]
    del sys.argv[1:]
    try:
        function = _load(Path(path), name)
        for header in iter(requests.readline, b""):
            words = [*header.decode().split(), *os.environ.get(MATING, "").split()]
            (N, sites, t, seed), keywords = map(int, words[:4]), dict(map(_from_word, words[4:]))
            rho = [float(word) for word in requests.readline().split()]
            lines = requests.read(2 * N * sites)  # all of them, unless an allele has two digits
            lines += b"".join(requests.readline() for _ in range(N - lines.count(b"\n")))
            founders = from_digits(lines, N, sites)
            if founders is None:
                founders = np.array(list(map(int, lines.split()))).reshape(N, sites)
            answer = answer_of(function, founders, rho, t, seed, **keywords)
            sys.stderr.flush()
            answers.write(as_lines(answer) + b"end\n")
            answers.flush()
    except Fault as fault:
        answers.write(f"fault {fault}\nend\n".encode(errors="replace"))
        answers.flush()


if __name__ == "__main__":
    main()
