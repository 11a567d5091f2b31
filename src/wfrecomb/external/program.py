"""What a user names as a simulator, found and checked without running any of it."""

import ast
import hashlib
import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

from wfrecomb.errors import InputError
from wfrecomb.external.serve import package_root

_SERVE = Path(__file__).with_name("serve.py")


def _executable(word: str, folder: Path) -> str | None:
    """Links are not followed: a virtual environment's Python is known by where its link lies."""
    found = shutil.which(str(folder / Path(word).expanduser()) if os.sep in word else word)
    return found and str(Path(found).absolute())


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # an argument can be too long for a name
        return False


def _imports(path: Path) -> set[tuple[int, str]]:
    """The dotted names that a Python file may import, each with the dots that lead it."""
    names: set[tuple[int, str]] = set()
    with suppress(SyntaxError, ValueError, OSError):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update((0, each.name) for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                names.update(
                    (node.level, f"{node.module or ''}.{each.name}") for each in node.names
                )
    return names


def _modules(folder: Path, dotted: str) -> list[Path]:
    """The files in `folder` that a dotted name stands for, or passes through."""
    sources = []
    for word in filter(str.isidentifier, dotted.split(".")):
        folder /= word
        sources.append(folder.with_suffix(".py"))
        if _is_file(folder / "__init__.py"):
            sources += sorted(folder.rglob("*.py"))
    return list(filter(_is_file, sources))


def _with_neighbours(script: Path) -> list[Path]:
    """A file and, if it is Python, the modules and packages near it that it imports."""
    found, roots = [script], dict.fromkeys([script.parent, package_root(script)])
    for path in found:
        for level, name in sorted(_imports(path)) if path.suffix == ".py" else ():
            for folder in path.parents[level - 1 : level] if level else roots:
                found += [
                    each for each in dict.fromkeys(_modules(folder, name)) if each not in found
                ]
    return found


@dataclass(frozen=True)
class Program:
    name: str
    arguments: tuple[str, ...]  # for a function, its interpreter if that is not ours
    folder: Path  # where it runs
    files: tuple[Path, ...]  # those that it is known to be made of
    function: tuple[Path, str] | None = None  # if it is one

    @classmethod
    def of(cls, words: Sequence[str], python: str | None, folder: Path) -> Self:
        """From `FILE.py:NAME`, or from a command's words. Paths are relative to `folder`."""
        if not (words and words[0].strip()) or any("\0" in word for word in words):
            raise InputError("Name a function, as in mine.py:simulate, or a program.")
        folder = folder.absolute()
        file, _, name = words[0].rpartition(":")
        if file.endswith(".py"):
            if len(words) > 1:
                raise InputError(f"{words[0]} takes no arguments, but {words[1]} follows it.")
            return cls._of_function(file, name, python, folder)
        if len(words) == 1 and not _is_file(folder / words[0]):
            with suppress(ValueError):  # an open quote
                words = shlex.split(words[0])
        if (executable := _executable(words[0], folder)) is None:
            raise InputError(_no_program(words[0], folder))
        if python:
            raise InputError(
                f"python goes with a function, as in mine.py:simulate, and not with {words[0]}."
            )
        named = [Path(executable)] * (os.sep in words[0]) + [
            folder / name for word in words[1:] for name in (word, word.partition("=")[2])
        ]
        for flag, module in pairwise(words):
            named += _modules(folder, module) if flag == "-m" else []
        files = tuple(each for path in named if _is_file(path) for each in _with_neighbours(path))
        return cls(shlex.join(words), (executable, *words[1:]), folder, files)

    @classmethod
    def _of_function(cls, file: str, name: str, python: str | None, folder: Path) -> Self:
        path = folder / Path(file).expanduser()
        if not _is_file(path):
            raise InputError(f"{path} does not exist. Give the file that holds `{name}`.")
        if not name.isidentifier():
            raise InputError(f"{name!r} is no function's name. Write it as in {file}:simulate.")
        places = [python, f"{python}/bin/python"] if python else []
        found = tuple(each for place in places if (each := _executable(place, folder)))
        if python and not found:
            raise InputError(
                f"python: {python} is neither an interpreter nor an environment. Give one, as in "
                ".venv/bin/python."
            )
        return cls(f"{file}:{name}", found[:1], folder, tuple(_with_neighbours(path)), (path, name))

    def command(self) -> list[str]:
        """On the machine that runs it, where our own files may lie elsewhere."""
        if self.function is None:
            return list(self.arguments)
        return [*(self.arguments or [sys.executable]), str(_SERVE), *map(str, self.function)]

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each of its files, by its path from the folder."""
        sums = {}
        for path in self.files:
            name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
            with path.open("rb") as file:
                sums[str(name)] = hashlib.file_digest(file, "sha256").hexdigest()
        return sums


def _no_program(word: str, folder: Path) -> str:
    if word.endswith(".py"):
        return f"Name the function too, as in {word}:simulate."
    if _is_file(folder / word):
        return (
            f"{word} cannot be run as it is. Put its interpreter first, as in Rscript {word}, or "
            f"make it executable and give its path, as in ./{Path(word).name}."
        )
    return f"There is no program {word!r}. Give its path, or a function as in mine.py:simulate."
