"""The records of a local VCF or BCF file: the one place that calls cyvcf2."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.text import GZIP, opened

Record = Any  # cyvcf2.Variant, which has no type hints
Span = tuple[int, int]  # first and last position

LAST_POSITION = 2**31 - 1

# The empty block that ends every whole BGZF file (SAM specification, section 4.1.2).
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_CONTIG = re.compile(r'[^\s,"<>]+')  # names that a header line can hold
_NEAR = 50_000  # base pairs; reading through a shorter gap beats another seek


@dataclass(frozen=True)
class VcfFile:
    path: Path
    samples: list[str]
    compressed: bool
    index: Path | None

    @classmethod
    def open(cls, path: Path) -> Self:
        with opened(path) as file:
            head = file.read(16)
            file.seek(max(0, file.seek(0, os.SEEK_END) - len(_BGZF_END)))
            tail = file.read()
        blocked = head.startswith(GZIP) and head[12:14] == b"BC"
        # htslib only warns of this, and would return the records before the cut.
        if blocked and tail != _BGZF_END:
            raise InputError(f"{path} is truncated: its end-of-file mark is absent. Copy it again.")
        with closing(_reader(path, genotypes=True)) as reader:
            try:
                samples = list(reader.samples)
            except UnicodeDecodeError:
                raise InputError(f"{path}: sample names must be UTF-8. Save it so.") from None
        if not samples:
            raise InputError(f"{path} has no samples. Give a VCF with phased genotypes.")
        return cls(path, samples, head.startswith(GZIP), _index(path) if blocked else None)

    def records(
        self, chromosome: str | None = None, spans: Sequence[Span] = (), *, genotypes: bool
    ) -> Iterator[Record]:
        """At least the records on `chromosome` within `spans`: without an index, all of them.

        A pass without genotypes is several times quicker.
        """
        place = "at its first record"
        with closing(_reader(self.path, genotypes)) as reader:
            if genotypes and not self.index and not _declares_contigs(reader):
                # cyvcf2 crashes on a malformed call in the first record of an undeclared contig.
                for name in filter(_CONTIG.fullmatch, self.chromosomes()):
                    reader.add_to_header(f"##contig=<ID={name}>")
            try:
                for record in self._query(reader, chromosome, spans):
                    if name := record.CHROM:  # htslib makes a record of a blank line
                        place = f"after {name}:{record.POS}"
                        yield record
            except Exception:  # cyvcf2 raises nothing more specific
                remedy = f", or rebuild {self.index.name}" if self.index else ""
                raise InputError(
                    f"{self.path} is truncated or malformed {place}. Check that line for "
                    f"missing columns and tabs, or copy the file again{remedy}."
                ) from None

    def chromosomes(self) -> list[str]:
        return list(dict.fromkeys(record.CHROM for record in self.records(genotypes=False)))

    def _query(
        self, reader: Any, chromosome: str | None, spans: Sequence[Span]
    ) -> Iterator[Record]:
        names = reader.seqnames if self.index and spans else []
        names = [name for name in names if chromosome is None or bare(name) == bare(chromosome)]
        if not names:
            yield from reader
            return
        reader.set_index(str(self.index))
        for name in names:
            for first, last in spans:
                found = reader(f"{name}:{max(first, 1)}-{last}")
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


def _reader(path: Path, genotypes: bool) -> Any:
    from cyvcf2 import VCF
    from cyvcf2.cyvcf2 import set_htslib_log_level

    set_htslib_log_level(0)
    # htslib takes some names for addresses: a relative "s3:x", or what follows "##idx##".
    name = str(path.absolute())
    if "##idx##" in name:
        raise InputError(f"{path}: htslib gives '##idx##' in a path a meaning. Rename the file.")
    try:
        return VCF(name, samples=None if genotypes else [])
    except Exception:
        raise InputError(
            f"{path} is not a VCF or BCF file, or its header is truncated or malformed. A VCF is "
            "UTF-8 text without a byte-order mark, starts with ##fileformat=VCF, and has a "
            "#CHROM line with tabs between its columns and no sample named twice."
        ) from None


def _declares_contigs(reader: Any) -> bool:
    return any(line.type == "CONTIG" for line in reader.header_iter())


def _index(path: Path) -> Path | None:
    """An index older than its file may describe other contents, and is passed over."""
    for suffix in (".csi", ".tbi"):
        index = path.absolute().with_name(path.name + suffix)
        if index.is_file() and int(index.stat().st_mtime) >= int(path.stat().st_mtime):
            return index
    return None
