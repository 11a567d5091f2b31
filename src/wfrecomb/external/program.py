"""What a user names as a simulator, found and checked without running any of it."""

import hashlib
import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from wfrecomb.errors import InputError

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


@dataclass(frozen=True)
class Program:
    name: str
    arguments: tuple[str, ...]
    folder: Path  # where it runs
    files: tuple[Path, ...]  # those that it is known to be made of
    function: tuple[Path, str] | None = None  # if it is one

    @classmethod
    def of(cls, simulator: str | Sequence[str], python: str | None, folder: Path) -> Self:
        """From `FILE.py:NAME`, or from a command's words. Paths are relative to `folder`."""
        words = [simulator] if isinstance(simulator, str) else list(simulator)
        if not (words and words[0]) or any("\0" in word for word in words):
            raise InputError("Name a function, as in mine.py:simulate, or a program.")
        folder = folder.absolute()
        file, _, name = words[0].rpartition(":")
        if file.endswith(".py"):
            if len(words) > 1:
                raise InputError(f"{words[0]} takes no arguments, but {words[1]} follows it.")
            return cls._of_function(file, name, python, folder)
        if python:
            raise InputError(
                f"python goes with a function, as in mine.py:simulate, not {words[0]}."
            )
        if (executable := _executable(words[0], folder)) is None:
            raise InputError(_no_program(words[0], folder))
        named = [folder / word for word in words[1:] if _is_file(folder / word)]
        files = [Path(executable)] * (os.sep in words[0]) + named
        return cls(shlex.join(words), (executable, *words[1:]), folder, tuple(files))

    @classmethod
    def _of_function(cls, file: str, name: str, python: str | None, folder: Path) -> Self:
        path = folder / Path(file).expanduser()
        if not _is_file(path):
            raise InputError(f"{path} does not exist. Give the file that holds `{name}`.")
        if not name.isidentifier():
            raise InputError(f"{name!r} is no function's name. Write it as in {file}:simulate.")
        places = [python, f"{python}/bin/python"] if python else []
        found = [each for place in places if (each := _executable(place, folder))]
        if python and not found:
            raise InputError(
                f"python: {python} is neither an interpreter nor an environment. Give one, as in "
                ".venv/bin/python."
            )
        return cls(f"{file}:{name}", tuple(found[:1]), folder, (path,), (path, name))

    def command(self) -> list[str]:
        """On the machine that runs it, where our own files may lie elsewhere."""
        if self.function is None:
            return list(self.arguments)
        return [*(self.arguments or [sys.executable]), str(_SERVE), *map(str, self.function)]

    def checksum(self) -> str:
        """Of its name and its files, wherever they lie."""
        digest = hashlib.sha256(self.name.encode(errors="replace"))
        for path in self.files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


def _no_program(word: str, folder: Path) -> str:
    if word.endswith(".py"):
        return f"Name the function too, as in {word}:simulate."
    if _is_file(folder / word):
        return (
            f"{word} cannot be run as it is. Put its interpreter first, as in Rscript {word}, or "
            f"make it executable and give its path, as in ./{Path(word).name}."
        )
    if " " in word:
        return f"There is no program {word!r}. No shell is used: give each word by itself."
    return f"There is no program {word!r}. Give its path, or a function as in mine.py:simulate."
