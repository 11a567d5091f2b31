"""The journal: finished blocks, one a line, in files that only ever grow.

A line is `checksum key start stop payload`. One that is torn or damaged fails its checksum and
counts as missing. So a block is stored whole or not at all, without renames or many small files.
"""

import base64
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from wfrecomb.errors import RunError
from wfrecomb.experiments.variables import Variables, decode, encode
from wfrecomb.store.locks import exclusive


class _Entry(NamedTuple):
    stop: int
    path: Path
    offset: int


def journal_line(key: str, samples: range, variables: Variables) -> bytes:
    fields = f"{key} {samples.start} {samples.stop} ".encode() + base64.b64encode(encode(variables))
    return b"%08x %b\n" % (zlib.crc32(fields), fields)


def _fields(line: bytes) -> list[bytes] | None:
    fields = line[9:-1]
    return fields.split(b" ", 3) if line[:9] == b"%08x " % zlib.crc32(fields) and fields else None


class Journal:
    """The sound blocks in a folder's journals, at the moment it was opened."""

    def __init__(self, folder: Path) -> None:
        self._entries: dict[tuple[str, int], list[_Entry]] = {}
        for path in sorted(folder.glob("journal-*.txt")):
            with path.open("rb") as file:
                offset = 0
                for line in file:
                    if fields := _fields(line):
                        key, start, stop = fields[0].decode(), int(fields[1]), int(fields[2])
                        self._entries.setdefault((key, start), []).append(
                            _Entry(stop, path, offset)
                        )
                    offset += len(line)

    def _chain(self, key: str, block: range) -> Iterator[_Entry]:
        """Entries that cover the block from its start, as far as they go."""
        start = block.start
        while fitting := [e for e in self._entries.get((key, start), ()) if e.stop <= block.stop]:
            yield (longest := max(fitting))
            start = longest.stop

    def missing(self, key: str, block: range) -> range:
        return range(
            max((e.stop for e in self._chain(key, block)), default=block.start), block.stop
        )

    def read(self, key: str, block: range) -> Iterator[Variables]:
        if self.missing(key, block):
            raise RunError("A block is missing from the journal. Run the same command again.")
        for entry in self._chain(key, block):
            with entry.path.open("rb") as file:
                file.seek(entry.offset)
                if (fields := _fields(file.readline())) is None:
                    raise RunError(f"{entry.path} is damaged. Run the same command again.")
            yield decode(base64.b64decode(fields[3]))


@contextmanager
def appending(folder: Path, part: int) -> Iterator[Callable[[bytes], None]]:
    """The one writer of a job's journal."""
    with exclusive(folder / f"journal-{part}.txt") as file:

        def append(lines: bytes) -> None:
            file.write(lines)
            file.flush()

        if file.seek(0, 2):
            file.seek(-1, 2)
            if file.read(1) != b"\n":  # an earlier run was killed in the middle of a line
                append(b"\n")
        yield append
