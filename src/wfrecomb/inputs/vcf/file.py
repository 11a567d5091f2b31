"""The records of a local VCF or BCF file.

They are parsed here, since htslib drops extra calls, and crashes on some malformed lines and
damaged indices.
"""

import codecs
import gzip
import os
import re
import shlex
import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from io import BufferedIOBase, BufferedReader, BytesIO
from itertools import islice
from pathlib import Path
from typing import Protocol, Self

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.settings import setting
from wfrecomb.inputs.text.decoding import GZIP, opened
from wfrecomb.inputs.text.formats import refuse_other_formats
from wfrecomb.inputs.vcf.bcf_record import MAGIC, BcfHeader, damaged
from wfrecomb.inputs.vcf.index import Bins, read_index, start_of
from wfrecomb.inputs.vcf.record import LONGEST_RECORD, Record, TextRecord

Span = tuple[int, int]  # first and last position

# The empty block that ends every whole BGZF file (SAM specification, section 4.1.2).
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_NEAR = 50_000  # base pairs; reading through a shorter gap beats another seek
_BLOCK_CALLS = 2**18
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error)


class Sampled(Protocol):
    """A file with the genotypes of named samples."""

    @property
    def path(self) -> Path: ...

    @property
    def samples(self) -> list[str]: ...

    def piped(self, *command: str) -> str: ...


@dataclass(frozen=True)
class VcfFile:
    path: Path
    samples: list[str]
    bcf: BcfHeader | None
    index: Path | None

    @classmethod
    def open(cls, path: Path) -> Self:
        if re.search("[,*]", str(path)) and not os.path.exists(path):  # noqa: PTH110, long too
            raise InputError(f"{path} does not exist, and {_as_a_list(str(path).split(','))}")
        with opened(path) as file:
            head = file.read(16)
            file.seek(max(0, file.seek(0, os.SEEK_END) - len(_BGZF_END)))
            tail = file.read()
        blocked = head.startswith(GZIP) and head[12:14] == b"BC"
        # A file cut between two blocks is valid gzip.
        if blocked and tail != _BGZF_END:
            raise InputError(f"{path} is truncated: its end-of-file mark is absent. Copy it again.")
        with _unpacked(path) as stream:
            binary = stream.read(len(MAGIC)) == MAGIC
        with _unpacked(path) as stream:
            text = _bcf_header(path, stream) if binary else b""
            samples = _samples(path, _lines(path, BytesIO(text) if binary else stream))
        bcf = BcfHeader.of(path, text, len(samples)) if binary else None
        return cls(path, samples, bcf, _index(path) if blocked else None)

    def records(
        self, chromosome: str | None = None, spans: Sequence[Span] = ()
    ) -> Iterator[Record]:
        """At least the records on `chromosome` within `spans`: without an index, all of them."""
        indexed = self._bins if self.index and spans else {}
        names = [name for name in indexed if chromosome is None or bare(name) == bare(chromosome)]
        if not names:
            yield from self._from(0)
        for name in names:
            for span in spans:
                yield from self._indexed(name, *span)

    def blocks(self) -> Iterator[list[bytes]]:
        """The records of a text file as lines, a few megabytes of them at a time."""
        with _unpacked(self.path) as stream:
            lines = _lines(self.path, stream)
            _samples(self.path, lines)
            while block := list(islice(lines, 1 + _BLOCK_CALLS // (len(self.samples) + 16))):
                if block := [line for line in block if not line.isspace()]:
                    yield block

    def chromosomes(self) -> list[str]:
        return list(dict.fromkeys(record.chromosome for record in self.records()))

    def piped(self, *command: str) -> str:
        """A line for the shell. `bcftools annotate` would fail without ##contig lines."""
        reader = ["bcftools", "view"] if self.bcf else ["gzip", "-cdf"]
        new = shlex.quote(f"mended-{self.path.name.partition('.')[0]}.vcf")
        return f"\n  {shlex.join([*reader, str(self.path)])} | {shlex.join(command)} > {new}"

    def _from(self, offset: int) -> Iterator[Record]:
        with _unpacked(self.path, offset) as stream:
            if self.bcf:
                if not offset:
                    _bcf_header(self.path, stream)
                yield from self.bcf.records(stream)
                return
            lines = _lines(self.path, stream)
            if not offset:
                _samples(self.path, lines)
            for line in lines:
                if not line.isspace():
                    record = TextRecord(self.path, line, len(self.samples))
                    # A plain file has no end mark: only its last call shows that it is whole.
                    if not line.endswith(b"\n") and record.has_genotypes:
                        record.genotypes()
                    yield record

    @cached_property
    def _bins(self) -> dict[str, Bins]:
        try:
            return read_index(Path(str(self.index)), self.bcf.contigs if self.bcf else None)
        except (*_DAMAGE, OSError, ValueError, OverflowError, KeyError, struct.error):
            raise self._wrong_index() from None

    def _indexed(self, chromosome: str, first: int, last: int) -> Iterator[Record]:
        records = self._from(start_of(self._bins[chromosome], first))
        try:
            record = next(records, None)
        except InputError:
            raise self._wrong_index() from None
        if record is None or record.chromosome != chromosome:
            raise self._wrong_index()
        while record and record.chromosome == chromosome and record.position <= last:
            if record.position >= first:
                yield record
            record = next(records, None)

    def _wrong_index(self) -> InputError:
        name = self.index and self.index.name
        return InputError(f"{self.path} or its index is damaged. Remove or rebuild {name}.")


def _as_a_list(names: Iterable[str]) -> str:
    return f"several files need a list, without *: {setting('vcf', [x.strip() for x in names])}."


def spans_around(positions: Iterable[int]) -> list[Span]:
    """Disjoint spans, in rising order, that cover `positions`."""
    spans: list[Span] = []
    for position in sorted(positions):
        first = spans.pop()[0] if spans and position - spans[-1][1] < _NEAR else position
        spans.append((first, position))
    return spans


@contextmanager
def _unpacked(path: Path, offset: int = 0) -> Iterator[BufferedIOBase]:
    """The file's bytes, from a virtual offset: that of a block, and 16 bits for a place in it."""
    with opened(path) as file:
        if not file.peek(2).startswith(GZIP):
            yield file
            return
        file.seek(offset >> 16)
        try:
            with BufferedReader(gzip.GzipFile(fileobj=file), 2**16) as stream:
                stream.read(offset & 0xFFFF)
                yield stream
        except _DAMAGE:
            raise damaged(path) from None


def _bcf_header(path: Path, stream: BufferedIOBase) -> bytes:
    length = int.from_bytes(stream.read(len(MAGIC) + 4)[len(MAGIC) :], "little")
    if len(text := stream.read(min(length, LONGEST_RECORD))) < length:
        raise damaged(path)
    return text


def _lines(path: Path, stream: BufferedIOBase) -> Iterator[bytes]:
    while line := stream.readline(LONGEST_RECORD):
        if len(line) == LONGEST_RECORD:
            raise InputError(f"{path} has a line of over {LONGEST_RECORD:,} bytes. Give a VCF.")
        yield line


def _samples(path: Path, lines: Iterator[bytes]) -> list[str]:
    """The samples that the header names. `lines` is left at the first record."""
    is_vcf = next(lines, b"").removeprefix(codecs.BOM_UTF8).startswith(b"##fileformat=VCF")
    header = (line for line in lines if not line.startswith(b"##") and not line.isspace())
    columns = next(header, b"").rstrip(b"\r\n\t\0 ").split(b"\t") if is_vcf else []
    fixed = b"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split()
    if len(columns) < 8 or columns[:9] != fixed[: len(columns)]:
        refuse_other_formats(path, "a VCF")
        raise InputError(
            f"{path} is not a VCF or BCF file, or its header is truncated or malformed. A VCF is "
            "UTF-8 text, plain or gzipped, starts with ##fileformat=VCF, and has a #CHROM line "
            "with tabs between its columns."
        )
    try:
        samples = [name.decode() for name in columns[9:]]
    except UnicodeDecodeError:
        raise InputError(f"{path}: sample names must be UTF-8. Save it so.") from None
    if not samples:
        raise InputError(f"{path} has no samples. Give a VCF with phased genotypes.")
    name, times = Counter(samples).most_common(1)[0]
    if times > 1:
        raise InputError(f"{path} names the sample '{name}' {times} times. Rename all but one.")
    return samples


def _index(path: Path) -> Path | None:
    """An index older than its file may describe other contents, and is passed over."""
    for suffix in (".csi", ".tbi"):
        index = path.absolute().with_name(path.name + suffix)
        if index.is_file() and int(index.stat().st_mtime) >= int(path.stat().st_mtime):
            return index
    return None
