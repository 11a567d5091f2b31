"""One record of a VCF, and the calls in it. Only what is asked for is parsed."""

import re
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.text.rows import quoted
from wfrecomb.model import Array

LAST_POSITION = 10**12
LONGEST_RECORD = 2**28  # bytes
MISSING, ABSENT = -1, -2  # the codes of "." and of the padding of a call of lower ploidy

_FIXED = 9  # columns before the samples
_CALL = re.compile(rb"[/|]?(\d{1,5}|\.)([/|](\d{1,5}|\.)){0,255}")
_PHASE_SETS = (b"PS", b"PSL", b"PID")


class Site(NamedTuple):
    chromosome: str
    position: int
    alleles: tuple[str, ...]  # REF first
    id: str | None

    @property
    def place(self) -> str:
        return f"{self.chromosome}:{self.position}"

    @property
    def change(self) -> str:
        return f"{self.alleles[0]}:{','.join(self.alleles[1:]) or '.'}"


class Record(ABC):
    chromosome: str
    position: int

    @property
    @abstractmethod
    def id(self) -> str | None: ...

    @property
    @abstractmethod
    def site(self) -> Site: ...

    @abstractmethod
    def genotypes(self) -> tuple[Array, Array]:
        """The alleles by sample and copy, and whether each sample's call is phased."""

    @property
    def has_genotypes(self) -> bool:
        return b"GT" in self._keys

    @property
    def has_phase_sets(self) -> bool:
        return any(key in self._keys for key in (*_PHASE_SETS, b"PGT"))

    def field(self, key: bytes) -> list[bytes]:
        """A FORMAT field of each sample, as text; or nothing, if the record lacks it."""
        return self._values(key) if key in self._keys else []

    def phase_sets(self) -> tuple[str, list[bytes]] | None:
        """The field that names phase sets, if any, and each sample's set: empty if it has none."""
        keys = [key for key in _PHASE_SETS if key in self._keys]
        if not keys:
            return None
        by_key = zip(
            *([_phase_set(key, v) for v in self._values(key)] for key in keys), strict=True
        )
        return keys[0].decode(), [next(filter(None, names), b"") for names in by_key]

    def physical_phases(self) -> tuple[Array, Array] | None:
        """GATK's PGT (0 if REF is first, 1 if second, or MISSING), and the PID it holds within."""
        if b"PGT" not in self._keys or "*" in self.site.alleles:  # there it differs by design
            return None
        first = [{b"0|1": 0, b"1|0": 1}.get(call, MISSING) for call in self._values(b"PGT")]
        sets = self._values(b"PID") if b"PID" in self._keys else [b""] * len(first)
        return np.array(first), np.array(sets, dtype=object)

    @property
    @abstractmethod
    def _keys(self) -> list[bytes]:
        """The names of the FORMAT fields."""

    @abstractmethod
    def _values(self, key: bytes) -> list[bytes]:
        """A FORMAT field of each sample, as text."""


class TextRecord(Record):
    def __init__(self, path: Path, line: bytes, samples: int) -> None:
        self.path = path
        self.fields = line.rstrip().split(b"\t", _FIXED)
        self.chromosome = self.fields[0].decode(errors="replace")
        if len(self.fields) <= _FIXED:
            raise InputError(
                f"{path} is truncated or malformed: the line that starts "
                f"{quoted(' '.join(line.decode(errors='replace').split()))} has {len(self.fields)} "
                "columns. Separate them with tabs, or copy the file again."
            )
        position = self.fields[1]
        if not position.isdigit() or len(position) > 18 or int(position) > LAST_POSITION:
            raise InputError(
                f"{path}: POS is {quoted(position.decode(errors='replace'))} in a record on "
                f"{self.chromosome}. Write it with digits alone, up to {LAST_POSITION:,}."
            )
        self.position = int(position)
        if (calls := self.fields[_FIXED].count(b"\t") + 1) != samples:
            cause = (
                "is truncated or malformed" if calls < samples else "has more calls than samples"
            )
            raise InputError(
                f"{path} {cause}: site {self.site.place} has {calls:,} calls, and the #CHROM line "
                f"names {samples:,} samples. Correct one of them, or copy the file again."
            )

    @property
    def id(self) -> str | None:
        return None if self.fields[2] in (b".", b"") else self.fields[2].decode(errors="replace")

    @property
    def site(self) -> Site:
        ref, alt = (field.decode(errors="replace") for field in self.fields[3:5])
        alleles = (ref,) if alt == "." else (ref, *alt.split(","))
        return Site(self.chromosome, self.position, alleles, self.id)

    def genotypes(self) -> tuple[Array, Array]:
        if self._keys == [b"GT"] and (plain := _plain_diploid(self.fields[_FIXED])):
            return plain
        calls = self._values(b"GT")
        distinct = {call: i for i, call in enumerate(dict.fromkeys(calls))}
        for call in distinct:
            if not _CALL.fullmatch(call):
                raise InputError(
                    f"{self.path} is truncated or malformed: site {self.site.place} has the call "
                    f"{quoted(call.decode(errors='replace'))}. Write calls as 0|1."
                )
        parsed = list(map(_alleles, distinct))
        ploidy = max(map(len, parsed))
        table = np.array([each + (ABSENT,) * (ploidy - len(each)) for each in parsed], np.int32)
        index = np.fromiter(map(distinct.__getitem__, calls), np.intp)
        # VCF 4.4 may mark the first allele too, whose phase follows from the others'.
        return table[index], np.array([b"/" not in call[1:] for call in distinct])[index]

    @cached_property
    def _keys(self) -> list[bytes]:
        return self.fields[_FIXED - 1].split(b":")

    def _values(self, key: bytes) -> list[bytes]:
        # A call may leave out its last fields.
        i = self._keys.index(key)
        calls = (call.split(b":", i + 1) for call in self.fields[_FIXED].split(b"\t"))
        return [call[i] if len(call) > i else b"." for call in calls]


def _plain_diploid(calls: bytes) -> tuple[Array, Array] | None:
    """The genotypes, if every call looks like 0|1 or 0/1, as in large phased files."""
    if len(calls) % 4 != 3:
        return None
    text = np.frombuffer(calls + b"\t", np.uint8).reshape(-1, 4)
    alleles, marks = text[:, ::2] - np.uint8(ord("0")), text[:, 1].tobytes()
    if alleles.max() > 9 or marks.strip(b"|/") or calls[3::4].strip(b"\t"):
        return None
    return alleles.astype(np.int16), text[:, 1] == ord("|")


@lru_cache(maxsize=1024)
def _alleles(call: bytes) -> tuple[int, ...]:
    return tuple(MISSING if each == b"." else int(each) for each in re.findall(rb"\d+|\.", call))


def _phase_set(key: bytes, value: bytes) -> bytes:
    if not value.strip(b".,"):
        return b""
    # GATK's PID is the PS of the same set, with alleles after it.
    return value.partition(b"_")[0] if key == b"PID" else value
