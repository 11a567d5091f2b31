"""The records of a BCF 2.2 file, the binary form of VCF (VCF specification, section 6)."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from io import BufferedIOBase
from pathlib import Path
from typing import Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.vcf.record import ABSENT, LONGEST_RECORD, MISSING, Record, Site
from wfrecomb.model import Array, limits

MAGIC = b"BCF\2\2"

_LENGTHS = struct.Struct("<II")
_FIXED = struct.Struct("<iI10xHI")  # chromosome, position, alleles, samples with fields
_TYPES = {0: "u1", 1: "<i1", 2: "<i2", 3: "<i4", 5: "<f4", 7: "u1"}


def damaged(path: Path) -> InputError:
    return InputError(f"{path} is truncated or malformed. Copy it again.")


@dataclass(frozen=True)
class BcfHeader:
    """The names that a BCF's records give as numbers."""

    path: Path
    samples: int
    contigs: dict[int, str]
    keys: dict[int, bytes]

    @classmethod
    def of(cls, path: Path, text: bytes, samples: int) -> Self:
        def numbered(kinds: bytes, numbers: dict[bytes, int]) -> dict[int, bytes]:
            for fields in re.findall(rb"(?m)^##(?:%b)=<(.*)>" % kinds, text):
                unquoted = re.sub(rb'"(\\.|[^"\\])*"', b"", fields)
                if name := re.search(rb"(?:^|,)ID=([^,]*)", unquoted):
                    given = re.search(rb"(?:^|,)IDX=(\d{1,9})", unquoted)
                    numbers.setdefault(name[1], int(given[1]) if given else len(numbers))
            return {number: name for name, number in numbers.items()}

        contigs = {i: name.decode(errors="replace") for i, name in numbered(b"contig", {}).items()}
        return cls(path, samples, contigs, numbered(b"FILTER|INFO|FORMAT", {b"PASS": 0}))

    def records(self, stream: BufferedIOBase) -> Iterator[Record]:
        while lengths := stream.read(_LENGTHS.size):
            shared, calls = _LENGTHS.unpack(lengths) if len(lengths) == _LENGTHS.size else (0, 0)
            data = stream.read(min(shared + calls, LONGEST_RECORD))
            if shared < _FIXED.size or len(data) < shared + calls:
                raise damaged(self.path)
            yield _BcfRecord(self, data, shared)


class _BcfRecord(Record):
    def __init__(self, header: BcfHeader, data: bytes, calls_at: int) -> None:
        self.header, self.data, self.calls_at = header, data, calls_at
        contig, position, self.allele_count, sizes = _FIXED.unpack_from(data)
        self.field_count, samples = divmod(sizes, 2**24)
        self.position = (position + 1) % 2**32  # counted from 0, with −1 for a telomere
        whole = samples == header.samples and self.allele_count and self.position <= 2**31
        if contig not in header.contigs or not whole:
            raise damaged(header.path)
        self.chromosome = header.contigs[contig]

    @property
    def id(self) -> str | None:
        return self.site.id

    @cached_property
    def site(self) -> Site:
        texts, at = [], _FIXED.size
        for _ in range(1 + self.allele_count):
            values, at = self._typed(at)
            texts.append(values.tobytes().decode(errors="replace"))
        name = None if texts[0] in ("", ".") else texts[0]
        return Site(self.chromosome, self.position, tuple(texts[1:]), name)

    def genotypes(self) -> tuple[Array, Array]:
        codes = self._fields[b"GT"]
        if codes.dtype.kind != "i" or not codes.size or codes.max() > 2 * limits.ALLELES:
            raise damaged(self.header.path)
        # A code is twice the allele's number from 1, plus 1 if it is phased.
        absent = codes == np.iinfo(codes.dtype).min + 1
        alleles = np.maximum((codes >> 1).astype(np.int32) - 1, MISSING)
        alleles[absent] = ABSENT
        return alleles, (absent | (codes & 1 == 1))[:, 1:].all(axis=1)

    @property
    def _keys(self) -> list[bytes]:
        return list(self._fields)

    def _values(self, key: bytes) -> list[bytes]:
        values = self._fields[key]
        if values.dtype.kind == "i":  # the two least numbers mean missing and absent
            least = np.iinfo(values.dtype).min + 2
            return [b",".join(b"%d" % x for x in row if x >= least) for row in values.tolist()]
        return [row.tobytes().rstrip(b"\0") for row in values]

    @cached_property
    def _fields(self) -> dict[bytes, Array]:
        """Each FORMAT field, with one row a sample."""
        fields, at = {}, self.calls_at
        for _ in range(self.field_count):
            key, at = self._number(at)
            if key not in self.header.keys:
                raise damaged(self.header.path)
            fields[self.header.keys[key]], at = self._typed(at, self.header.samples)
        return fields

    def _typed(self, at: int, rows: int = 1, may_be_long: bool = True) -> tuple[Array, int]:
        """The values whose length and type stand at `at`, and where the next ones stand."""
        try:
            length, kind = divmod(self.data[at], 16)
            length, at = self._number(at + 1) if length == 15 and may_be_long else (length, at + 1)
            values = np.frombuffer(self.data, _TYPES[kind], rows * length, at)
            return values.reshape(rows, length), at + values.nbytes
        except (LookupError, ValueError):
            raise damaged(self.header.path) from None

    def _number(self, at: int) -> tuple[int, int]:
        values, at = self._typed(at, may_be_long=False)
        if values.size != 1 or values.dtype.kind != "i" or values.item() < 0:
            raise damaged(self.header.path)
        return values.item(), at
