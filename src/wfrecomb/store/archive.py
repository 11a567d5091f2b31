"""A finished store: checking it, opening it, and putting a new one in its place."""

import json
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfrecomb.errors import InputError, RunError, as_path
from wfrecomb.parameters import documented

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2

_GRID = r"n\d+(_\w+-[\w.-]+)?"  # with the options that the sweep varies
_OWN_FILE = re.compile(rf"({_GRID}/(\w+/){{0,2}})?zarr\.json|{_GRID}/(\w+/){{1,2}}c(/\d+)*")


def checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while data := file.read(2**20):
            crc = zlib.crc32(data, crc)
    return f"{crc:08x}"


def _files(store: Path) -> list[str]:
    paths = (path for path in store.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(store).as_posix() for path in paths)


def chunk_checksums(store: Path, threads: int) -> dict[str, str]:
    """Of every chunk. The metadata that readers use is all in the root's zarr.json."""
    names = [name for name in _files(store) if not name.endswith("zarr.json")]
    with ThreadPoolExecutor(threads) as pool:
        return dict(zip(names, pool.map(checksum, map(store.joinpath, names)), strict=True))


def provenance(store: Path) -> dict[str, Any]:
    """The root's attributes, or nothing if they cannot be read or are not ours."""
    try:
        attributes = json.loads((store / "zarr.json").read_bytes())["attributes"]
        return dict(attributes) if attributes["format"] == "wfrecomb" else {}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def seal(store: Path) -> str:
    """A checksum of the metadata files, which hold the checksums of all the rest."""
    names = (name for name in _files(store) if _OWN_FILE.fullmatch(name) and name.endswith("json"))
    return " ".join(checksum(store / name) for name in names)


def check_format(store: Path) -> None:
    if (found := provenance(store).get("format_version", 0)) > FORMAT_VERSION:
        raise InputError(
            f"{store} has format {found}, and this wfrecomb knows up to {FORMAT_VERSION}. Upgrade "
            "it."
        )


def damage(store: Path) -> str | None:
    """What is wrong with the store, if anything. Zarr itself reads a missing chunk as data."""
    try:
        expected = json.loads(provenance(store)["checksums"])
    except (KeyError, ValueError):
        return "zarr.json is missing or damaged"
    for name, crc in expected.items():
        if not (store / name).is_file():
            return f"the chunk {name} is missing"
        if checksum(store / name) != crc:
            return f"the chunk {name} is damaged"
    return None


@documented(
    path="The sweep's folder, or the data.zarr in it.",
)
def open_store(path: str | Path) -> "xr.DataTree":
    """Open a sweep's results in xarray, once every chunk of them has passed its checksum.

    Stores of every earlier release open too.

    Returns
    -------
    A data tree with a group for each number of links, such as `n3`. In it are a group for each
    engine, and one for the `theory`.

    Examples
    --------
    >>> from wfrecomb import open_store
    >>> store = open_store("results/example")
    >>> store["n3/individuals"]["error"].dims
    ('N', 'rho', 'replicate', 't')
    """
    import xarray as xr

    if not (folder := as_path(path, "path")).is_dir():
        raise InputError(f"{folder} is no folder. Give that of a sweep, as in results/example.")
    store = folder / "data.zarr" if (folder / "data.zarr").exists() else folder
    check_format(store)
    if problem := damage(store):
        raise InputError(f"{store}: {problem}. Run the sweep again, which repairs it.")
    return xr.open_datatree(store, engine="zarr", chunks=None, cache=False)


def check_file_system(work: Path, store: Path) -> None:
    """Try what packing a store in `work` and installing it will need, before any simulation."""
    moved = store.with_name(".wfrecomb-trial")
    shutil.rmtree(moved, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=work, ignore_cleanup_errors=True) as trial:
        first, second, third = (Path(trial, name) for name in "123")
        first.touch()
        third.touch()
        needs: dict[str, Callable[[], object]] = {
            "make hard links, which Zarr needs": lambda: os.link(first, second),
            "rename a file over another": lambda: third.replace(first),
            f"move a folder to {store.parent}": lambda: shutil.rmtree(Path(trial).rename(moved)),
        }
        for need, attempt in needs.items():
            try:
                attempt()
            except OSError as error:
                raise RunError(
                    f"The file system of {work.absolute()} cannot {need} ({error.strerror}). "
                    "Choose a folder on another with --out, and copy the results afterwards."
                ) from None


def install(new: Path, store: Path, aside: Path) -> None:
    """Replace `store` by `new`. Files that a user put into the old store stay in place."""
    if aside.exists():  # an earlier run was killed here
        _retire(aside, store)
    if store.exists():
        store.rename(aside)
    new.rename(store)
    if aside.exists():
        _retire(aside, store)


def _retire(old: Path, store: Path) -> None:
    for name in _files(old):
        if not _OWN_FILE.fullmatch(name):
            (store / name).parent.mkdir(parents=True, exist_ok=True)
            (old / name).rename(store / name)
    shutil.rmtree(old)


def remove(store: Path) -> None:
    """Delete what we wrote of a store. The root's metadata marks it as ours, so it goes last."""
    for name in sorted(_files(store), key="zarr.json".__eq__):
        if _OWN_FILE.fullmatch(name):
            (store / name).unlink()
    for folder in sorted([store, *store.rglob("*")], reverse=True):
        if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()
