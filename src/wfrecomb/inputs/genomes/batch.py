"""Some thousands of records, as every format hands them over."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from wfrecomb.inputs.vcf.file import Sampled
from wfrecomb.inputs.vcf.record import ABSENT, Record, Site
from wfrecomb.model import Array

CALLS_AT_ONCE = 2**20
PLAIN, ODD, IN_PHASE_SETS = range(3)  # the calls of an odd record have yet to be parsed


class Batch(NamedTuple):
    chromosomes: list[str]
    positions: Array
    ids: list[str]  # "." where there is none
    changes: list[str]  # REF, a tab and ALT
    alleles: Array  # [copy, record, sample], of two copies
    phased: Array  # [record, sample]
    kinds: Array
    record: Callable[[int], Record]  # for one that needs a closer look

    @classmethod
    def of_arrays(
        cls,
        sites: tuple[list[str], Array, list[str], list[str]],
        genotypes: Array,
        phased: Array,
        sets: Array | None = None,
    ) -> "Batch":
        """From `genotypes[record, sample, copy]`."""
        alleles = np.full((2, *phased.shape), ABSENT, np.int16)
        alleles[: genotypes.shape[2]] = np.moveaxis(genotypes[..., :2], 2, 0)
        kinds = np.any(genotypes[..., 2:] != ABSENT, axis=(1, 2)) * ODD

        def record(i: int) -> Record:
            chromosome, position, name, change = (each[i] for each in sites)
            site = Site(
                chromosome, int(position), alleles_of(change), None if name == "." else name
            )
            return _Given(site, genotypes[i], phased[i], None if sets is None else sets[i])

        return cls(
            *sites, alleles, phased, kinds if sets is None else kinds * 0 + IN_PHASE_SETS, record
        )


class GenomeFile(Sampled, Protocol):
    def batches(self) -> Iterator[Batch]: ...


def alleles_of(change: str) -> tuple[str, ...]:
    ref, _, alt = change.partition("\t")
    return (ref,) if alt == "." else (ref, *alt.split(","))


def change_of(alleles: Sequence[str]) -> str:
    return f"{alleles[0]}\t{','.join(alleles[1:]) or '.'}"


class _Given(Record):
    def __init__(self, site: Site, alleles: Array, phased: Array, sets: Array | None) -> None:
        self.chromosome, self.position = site.chromosome, site.position
        self._site, self._calls, self._sets = site, (alleles, phased), sets

    @property
    def id(self) -> str | None:
        return self._site.id

    @property
    def site(self) -> Site:
        return self._site

    def genotypes(self) -> tuple[Array, Array]:
        return self._calls

    @property
    def _keys(self) -> list[bytes]:
        return [b"GT"] if self._sets is None else [b"GT", b"PS"]

    def _values(self, key: bytes) -> list[bytes]:
        return [b"%d" % each if each >= 0 else b"." for each in np.asarray(self._sets).tolist()]
