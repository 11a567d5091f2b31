"""Writing into a folder that the user may keep files in too."""

from collections.abc import Mapping
from pathlib import Path

from wfrecomb.errors import RunError

_RECORD = ".wfrecomb-files"  # the names of those that are ours


def write_whole(path: str | Path, text: str) -> None:
    """Whole or not at all."""
    aside = Path(path).with_name(f".{Path(path).name}.wfrecomb-partial")
    aside.write_text(text, encoding="utf-8")
    aside.replace(path)


def _published(folder: Path) -> set[str]:
    record = folder / _RECORD
    return set(record.read_text(encoding="utf-8").split()) if record.exists() else set()


def is_complete(folder: Path) -> bool:
    """Whether every file that was published there is still there."""
    return (folder / _RECORD).exists() and all(
        (folder / name).is_file() for name in _published(folder)
    )


def publish(files: Mapping[str, bytes], folder: Path) -> None:
    """Write `files`, and remove those that we wrote last time and no others."""
    earlier = _published(folder)
    for name in sorted(set(files) - earlier):
        if (folder / name).exists():
            raise RunError(
                f"{(folder / name).absolute()} was not written by wfrecomb, and a figure of that "
                "name is due. Move it, and run the same command again."
            )
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / _RECORD, "\n".join(sorted(earlier | set(files))))
    for name, content in files.items():
        (folder / name).write_bytes(content)
    for name in earlier - set(files):
        (folder / Path(name).name).unlink(missing_ok=True)
    write_whole(folder / _RECORD, "\n".join(sorted(files)))
