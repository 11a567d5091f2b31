"""The records of a local VCF or BCF file.

Text is read here, since htslib drops extra calls and can crash on a malformed line. cyvcf2 only
turns the records of a BCF into lines.
"""

import codecs
import gzip
import os
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from io import BufferedIOBase, BufferedReader
from pathlib import Path
from typing import Any, Self

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.text import GZIP, opened
from wfrecomb.inputs.vcf_index import Bins, read_index, start_of
from wfrecomb.inputs.vcf_record import Record

Span = tuple[int, int]  # first and last position

# The empty block that ends every whole BGZF file (SAM specification, section 4.1.2).
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_NEAR = 50_000  # base pairs; reading through a shorter gap beats another seek
_LAST_IN_BCF = 2**31 - 1
_LONGEST_LINE = 2**28  # bytes
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error)


@dataclass(frozen=True)
class VcfFile:
    path: Path
    samples: list[str]
    binary: bool
    index: Path | None

    @classmethod
    def open(cls, path: Path) -> Self:
        with opened(path) as file:
            head = file.read(16)
            file.seek(max(0, file.seek(0, os.SEEK_END) - len(_BGZF_END)))
            tail = file.read()
        blocked = head.startswith(GZIP) and head[12:14] == b"BC"
        # A file cut between two blocks is valid gzip.
        if blocked and tail != _BGZF_END:
            raise InputError(f"{path} is truncated: its end-of-file mark is absent. Copy it again.")
        with _unpacked(path) as stream:
            binary = stream.read(3) == b"BCF"
        with _unpacked(path) as stream:
            stream.read(9 * binary)  # a BCF has the same header, after its version and length
            samples = _samples(path, _lines(path, stream))
        return cls(path, samples, binary, _index(path) if blocked else None)

    def records(
        self, chromosome: str | None = None, spans: Sequence[Span] = (), *, genotypes: bool
    ) -> Iterator[Record]:
        """At least the records on `chromosome` within `spans`: without an index, all of them.

        A pass through a BCF is several times quicker without genotypes.
        """
        if self.binary:
            samples = len(self.samples) if genotypes else None
            lines = self._bcf_lines(chromosome, spans, genotypes)
            yield from (Record(self.path, line, samples) for line in lines)
        elif self.index and spans and (names := _matching(self._bins, chromosome)):
            for name in names:
                for span in spans:
                    yield from self._indexed(name, *span)
        else:
            yield from self._from(0)

    def chromosomes(self) -> list[str]:
        return list(dict.fromkeys(record.chromosome for record in self.records(genotypes=False)))

    def _from(self, offset: int) -> Iterator[Record]:
        with _unpacked(self.path, offset) as stream:
            lines = _lines(self.path, stream)
            if not offset:
                _samples(self.path, lines)
            for line in lines:
                if not line.isspace():
                    record = Record(self.path, line, len(self.samples))
                    # A plain file has no end mark: only its last call shows that it is whole.
                    if not line.endswith(b"\n") and record.has_genotypes:
                        record.genotypes()
                    yield record

    @cached_property
    def _bins(self) -> dict[str, Bins]:
        try:
            return {name: bins for name, bins in read_index(Path(str(self.index))).items() if bins}
        except (*_DAMAGE, OSError, ValueError, OverflowError, struct.error):
            raise self._wrong_index() from None

    def _indexed(self, chromosome: str, first: int, last: int) -> Iterator[Record]:
        records = self._from(start_of(self._bins[chromosome], first))
        try:
            record = next(records, None)
        except InputError as error:
            raise InputError(f"{error} If that is whole, rebuild {self._index_name}.") from None
        if record is None or record.chromosome != chromosome:
            raise self._wrong_index()
        while record and record.chromosome == chromosome and record.position <= last:
            if record.position >= first:
                yield record
            record = next(records, None)

    @property
    def _index_name(self) -> str:
        return self.index.name if self.index else "its index"

    def _wrong_index(self) -> InputError:
        return InputError(f"{self.path} has a damaged index. Remove or rebuild {self._index_name}.")

    def _bcf_lines(
        self, chromosome: str | None, spans: Sequence[Span], genotypes: bool
    ) -> Iterator[bytes]:
        from cyvcf2 import VCF
        from cyvcf2.cyvcf2 import set_htslib_log_level

        set_htslib_log_level(0)
        # htslib takes some names for addresses: a relative "s3:x", or what follows "##idx##".
        name = str(self.path.absolute())
        if "##idx##" in name:
            raise InputError(
                f"{name}: htslib gives '##idx##' in a path a meaning. Rename the file."
            )
        try:
            with closing(VCF(name, samples=None if genotypes else [])) as reader:
                for record in self._query(reader, chromosome, spans):
                    yield str(record).encode()
        except Exception:  # cyvcf2 raises nothing more specific
            remedy = f", or rebuild {self._index_name}" if self.index else ""
            raise InputError(
                f"{self.path} is truncated or malformed. Copy it again{remedy}."
            ) from None

    def _query(self, reader: Any, chromosome: str | None, spans: Sequence[Span]) -> Iterator[Any]:
        names = _matching(reader.seqnames, chromosome) if self.index and spans else []
        if not names:
            yield from reader
            return
        reader.set_index(str(self.index))
        for name in names:
            for first, last in (span for span in spans if span[0] <= _LAST_IN_BCF):
                found = reader(f"{name}:{max(first, 1)}-{min(last, _LAST_IN_BCF)}")
                # cyvcf2 warns, on the first step, of a contig that has no records.
                with warnings.catch_warnings(action="ignore"):
                    record = next(found, None)
                while record is not None:
                    if record.POS >= first:  # the index also finds deletions that reach in
                        yield record
                    record = next(found, None)


def spans_around(positions: Iterable[int]) -> list[Span]:
    """Disjoint spans, in rising order, that cover `positions`."""
    spans: list[Span] = []
    for position in sorted(positions):
        first = spans.pop()[0] if spans and position - spans[-1][1] < _NEAR else position
        spans.append((first, position))
    return spans


def _matching(names: Iterable[str], chromosome: str | None) -> list[str]:
    return [name for name in names if chromosome is None or bare(name) == bare(chromosome)]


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
            raise InputError(f"{path} is truncated or damaged. Copy it again.") from None


def _lines(path: Path, stream: BufferedIOBase) -> Iterator[bytes]:
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"{path} has a line of over {_LONGEST_LINE:,} bytes. Give a VCF.")
        yield line


def _samples(path: Path, lines: Iterator[bytes]) -> list[str]:
    """The samples that the header names. `lines` is left at the first record."""
    is_vcf = next(lines, b"").removeprefix(codecs.BOM_UTF8).startswith(b"##fileformat=VCF")
    header = (line for line in lines if not line.startswith(b"##") and not line.isspace())
    columns = next(header, b"").rstrip(b"\r\n\t\0").split(b"\t") if is_vcf else []
    fixed = b"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split()
    if len(columns) < 8 or columns[:9] != fixed[: len(columns)]:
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
