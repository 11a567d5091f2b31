"""Writing into a folder that the user may keep files in too."""

import re
from collections.abc import Mapping
from pathlib import Path

from wfrecomb.errors import RunError
from wfrecomb.store.archive import checksum

_RECORD = ".wfrecomb-files"  # the names of those that are ours


def write_whole(path: str | Path, *parts: str | bytes | memoryview) -> None:
    """Whole or not at all."""
    aside = Path(path).with_name(f".{Path(path).name}.wfrecomb-partial")
    with aside.open("wb") as file:
        file.writelines(part.encode() if isinstance(part, str) else part for part in parts)
    aside.replace(path)


def _names(folder: Path) -> set[str]:
    record = folder / _RECORD
    text = record.read_text(encoding="utf-8", errors="replace") if record.exists() else ""
    return set(re.findall(r"^[\w-]+\.\w+$", text, re.MULTILINE))  # it may be damaged


def published(folder: Path) -> list[Path]:
    """The files that we wrote there, with the record of them."""
    return [folder / name for name in (_RECORD, *_names(folder))]


def restore_record(checksums: Mapping[Path, str]) -> None:
    """From the checksums of what `published` once gave, so that damage disowns none of our files.

    Where the record is gone, so may the files be, and a changed one could be the user's.
    """
    for record in (path for path in checksums if path.name == _RECORD):
        ours = {
            path.name
            for path in checksums.keys() - {record}
            if path.parent == record.parent and path.is_file()
            if record.exists() or checksum(path) == checksums[path]
        }
        if ours:
            write_whole(record, "\n".join(sorted(ours | _names(record.parent))))


def publish(files: Mapping[str, bytes], folder: Path) -> None:
    """Write `files`, and remove those that we wrote last time and no others."""
    earlier = _names(folder)
    for name in sorted(set(files) - earlier):
        if (path := folder / name).exists():
            raise RunError(
                f"{path.absolute()} was not written by wfrecomb, and a file of that "
                "name is due. Move it, and run the same command again."
            )
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / _RECORD, "\n".join(sorted(earlier | set(files))))
    for name, content in files.items():
        (folder / name).write_bytes(content)
    for name in earlier - set(files):
        (folder / name).unlink(missing_ok=True)
    write_whole(folder / _RECORD, "\n".join(sorted(files)))
