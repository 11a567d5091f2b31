"""Deleting results. Snakemake cannot, since journals and stores are no outputs that it knows of."""

import shutil
from contextlib import suppress
from pathlib import Path

from wfrecomb.errors import InputError, suggestion
from wfrecomb.pipeline.folder import OWN, TABLES, is_our_report, lock
from wfrecomb.pipeline.launch import PLAN
from wfrecomb.report.files import publish
from wfrecomb.store import archive


def clean(root: Path, names: list[str], dry_run: bool = False) -> list[str]:
    """Delete what we wrote of the named sweeps, or of all. Returns the names of their folders."""
    ours = sorted(path.name for path in root.glob("*") if _is_claimed(path) or _has_store(path))
    if not (ours or (root / OWN).is_dir()):
        raise InputError(f"{root} holds no results of wfrecomb. Give their folder with --out.")
    for name in names:
        if name not in ours:
            hint = suggestion(name, ours) if ours else "It has none."
            raise InputError(f"{root} has no sweep '{name}'. {hint}")
    chosen = list(dict.fromkeys(names)) or ours
    if not dry_run:
        with lock(root):
            if is_our_report(root / "report.html"):  # it covers every sweep
                (root / "report.html").unlink()
            for name in chosen:
                _clean_folder(root / name)
            (root / OWN / "report.json").unlink(missing_ok=True)
            if set(chosen) == set(ours):
                (root / PLAN).unlink(missing_ok=True)
    return chosen


def _is_claimed(folder: Path) -> bool:
    return (folder / "work" / OWN).exists()


def _has_store(folder: Path) -> bool:
    return bool(archive.provenance(folder / "data.zarr"))


def _clean_folder(folder: Path) -> None:
    """What marks the folder as ours goes last, so that a stopped cleaning can be repeated."""
    work, store = folder / "work", folder / "data.zarr"
    if _has_store(folder) or folder.name not in ("controls", "paper"):  # a sweep
        for name in TABLES:
            (folder / name).unlink(missing_ok=True)
    for published in (folder / "figures", folder):
        _unpublish(published)
    if store.is_dir():
        archive.remove(store)
    if _is_claimed(folder):
        for path in sorted(work.iterdir(), key=lambda path: path.name == OWN):
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    for path in (work, folder / "figures", folder):
        with suppress(OSError):  # it holds a user's files
            path.rmdir()


def _unpublish(folder: Path) -> None:
    if (record := folder / ".wfrecomb-files").exists():
        publish({}, folder)
        record.unlink()
