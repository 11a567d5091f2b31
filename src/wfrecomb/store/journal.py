"""The journal: finished ranges of samples, one a line, in files that only ever grow.

A line is `checksum key start stop payload`. One that is torn or damaged fails its checksum and
counts as missing. So a range is stored whole or not at all, without renames or many small files.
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


class Entry(NamedTuple):
    """Where the line of some samples is."""

    start: int
    stop: int
    path: Path
    offset: int
    size: int

    def read(self) -> Variables:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            if (fields := _fields(file.read(self.size))) is None:
                raise RunError(f"{self.path} is damaged. Run the same command again.")
        return decode(base64.b64decode(fields[3]))


def journal_line(key: str, samples: range, variables: Variables) -> bytes:
    fields = f"{key} {samples.start} {samples.stop} ".encode() + base64.b64encode(encode(variables))
    return b"%08x %b\n" % (zlib.crc32(fields), fields)


def _fields(line: bytes) -> list[bytes] | None:
    fields = line[9:-1]
    return fields.split(b" ", 3) if line[:9] == b"%08x " % zlib.crc32(fields) and fields else None


def journal_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("journal-*.txt"))


class Journal:
    """The sound lines of a folder's journals, at the moment it was opened."""

    def __init__(self, folder: Path) -> None:
        self._entries: dict[str, list[Entry]] = {}
        for path in journal_files(folder):
            with path.open("rb", buffering=2**20) as file:
                offset = 0
                for line in file:
                    if line.endswith(b"\n") and (fields := _fields(line)):
                        entry = Entry(int(fields[1]), int(fields[2]), path, offset, len(line))
                        self._entries.setdefault(fields[0].decode(), []).append(entry)
                    offset += len(line)
        for entries in self._entries.values():
            entries.sort(key=lambda entry: (entry.start, -entry.stop))

    def _cover(self, key: str, samples: int) -> Iterator[Entry | range]:
        """The first `samples` in order, each once: as entries, and the gaps between them."""
        done = 0
        for entry in self._entries.get(key, ()):
            if done <= entry.start and entry.stop <= samples:
                if done < entry.start:
                    yield range(done, entry.start)
                yield entry
                done = entry.stop
        if done < samples:
            yield range(done, samples)

    def gaps(self, key: str, samples: int) -> list[range]:
        """What is missing of a run's first `samples`."""
        return [part for part in self._cover(key, samples) if isinstance(part, range)]

    def entries(self, key: str, samples: int) -> list[Entry]:
        """The lines that make up a run's first `samples`."""
        if self.gaps(key, samples):
            raise RunError("Some saved simulations are missing. Run the same command again.")
        return [part for part in self._cover(key, samples) if isinstance(part, Entry)]


@contextmanager
def appending(folder: Path, part: int) -> Iterator[Callable[[bytes], None]]:
    """The one writer of a job's journal."""
    with (
        exclusive(folder / "locks" / f"part-{part}"),
        (folder / f"journal-{part}.txt").open("a+b") as file,
    ):

        def append(lines: bytes) -> None:
            file.write(lines)
            file.flush()

        if file.seek(0, 2):
            file.seek(-1, 2)
            if file.read(1) != b"\n":  # an earlier run was killed in the middle of a line
                append(b"\n")
        yield append
