"""The genotype calls of a VCF's samples, put together into haplotypes and individuals."""

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.population import SEXES_AT_RANDOM
from wfrecomb.inputs.settings import setting
from wfrecomb.inputs.tables.haplotypes import check_size
from wfrecomb.inputs.vcf.file import Sampled
from wfrecomb.inputs.vcf.record import ABSENT, MISSING, Record, Site
from wfrecomb.model import Array

_PSEUDOAUTOSOMAL = (
    "The site may be pseudoautosomal, where males have two copies that recombine. Choose sites on "
    "the rest of the X"
)


class Calls:
    """The alleles of the samples, site by site, and which samples still have whole haplotypes."""

    def __init__(
        self,
        vcf: Sampled,
        columns: Array,
        total: int,
        drop_incomplete: bool,
        on_x: bool = False,
        male: Array | None = None,  # of each sample, if the user said so
    ) -> None:
        self.on_x, self.male = on_x, male
        self.vcf, self.columns, self.total = vcf, columns, total
        self.drop_incomplete = drop_incomplete
        self.sites: list[Site] = []
        self.alleles: list[Array] = []  # of each site, by sample and copy
        self.complete = np.ones(len(columns), dtype=bool)
        self.ploidy = np.zeros(len(columns), dtype=int)
        self.has_phase = np.zeros(len(columns), dtype=bool)  # once it had a heterozygote
        self.phase_set = np.full(len(columns), b"", dtype=object)
        self.phase_key = "PS"
        self.swapped = np.full(len(columns), MISSING)  # 1 where GT has been PGT in reverse, else 0
        self.pid = self.phase_set.copy()

    def begin_chromosome(self) -> None:
        """No phase set reaches across chromosomes."""
        self.has_phase[:], self.swapped[:] = False, MISSING

    def add(self, record: Record) -> None:
        site = record.site
        where = f"{self.vcf.path}: site {site.place}"
        if not record.has_genotypes:
            raise InputError(f"{where} has no genotypes (GT). Choose other `sites:`.")
        alleles, phased = (each[self.columns] for each in record.genotypes())
        if alleles.max() >= len(site.alleles):
            raise InputError(
                f"{where}: sample {self.name(alleles.max(axis=1).argmax())} has allele "
                f"{alleles.max()}, which ALT does not list. Correct it, or choose other `sites:`."
            )
        present = alleles != ABSENT
        if not self.sites:
            self.ploidy = present.sum(axis=1)
            check_size(str(self.vcf.path), int(self.ploidy.sum()), self.total)
        heterozygous = (present & (alleles != alleles[:, :1])).any(axis=1)

        self.reject((alleles == MISSING).any(axis=1) | ~present[:, 0], "a missing call", site)
        if self.on_x:
            self._check_x(present.sum(axis=1), heterozygous, site)
        self.reject(heterozygous & ~phased, "an unphased heterozygote", site)
        if not self.on_x:
            self.reject(present.sum(axis=1) != self.ploidy, "a change of ploidy", site)
        self._follow_phase_sets(record, heterozygous)
        self._follow_pgt(record, alleles, heterozygous)
        self.sites.append(site)
        self.alleles.append(alleles)

    def _check_x(self, copies: Array, heterozygous: Array, site: Site) -> None:
        """To drop these samples would lose one sex, and hide the fault."""
        faults = [(copies > 2, "has more than two copies of the X", "Leave it out of `samples:`")]
        if self.male is None:
            remedy = f"{_PSEUDOAUTOSOMAL}; or, if a male's X is written twice, add `male_samples:`"
            faults.append((copies != self.ploidy, "changes between one and two copies", remedy))
        else:
            remedy = f"{_PSEUDOAUTOSOMAL}, or correct `male_samples:`"
            faults.append((self.male & heterozygous, "is male, and heterozygous", remedy))
            faults.append((~self.male & (copies == 1), "has one X", "Add it to `male_samples:`"))
        for faulty, fault, remedy in faults:
            if (faulty := faulty & self.complete).any():
                raise InputError(
                    f"{self.vcf.path}: sample {self.name(faulty.argmax())} {fault} at site "
                    f"{site.place}. {remedy}."
                )

    def _follow_phase_sets(self, record: Record, heterozygous: Array) -> None:
        """A "|" relates only the heterozygotes of one phase set. Calls that name none form one."""
        phase_set: Array | bytes = b""
        if named := record.phase_sets():
            self.phase_key, phase_set = named[0], np.array(named[1], dtype=object)[self.columns]
        self.phase_set = np.where(self.has_phase, self.phase_set, phase_set)
        self.has_phase |= heterozygous
        moved = heterozygous & (phase_set != self.phase_set)
        self.reject(moved, f"a new phase set ({self.phase_key})", record.site)

    def _follow_pgt(self, record: Record, alleles: Array, heterozygous: Array) -> None:
        """Older versions of GATK kept the bar in GT and lost the order, which PGT still has."""
        if not (phases := record.physical_phases()):
            return
        physical, pid = (each[self.columns] for each in phases)
        known = heterozygous & (physical != MISSING) & (alleles == 0).any(axis=1)
        swapped = physical != (alleles[:, 0] > 0)
        first = known & ((self.swapped == MISSING) | (pid != self.pid))
        self.swapped[first], self.pid[first] = swapped[first], pid[first]
        fault = "a phase in GT that contradicts PGT, as older versions of GATK wrote it,"
        hiding = " If GT is right, hide PGT:" + self.vcf.piped("sed", "s/PGT/OLD_PGT/")
        self.reject(known & (swapped != self.swapped), fault, record.site, hiding)

    def haplotypes(self) -> Array:
        """One row for each chromosome copy of the complete samples."""
        ploidy = self._copies() * self.complete
        sample, copy = np.nonzero(np.arange(ploidy.max()) < ploidy[:, None])
        return np.column_stack([alleles[sample, copy] for alleles in self.alleles])

    def individuals(self) -> tuple[Array, Array | None]:
        """Two rows for each complete sample, and whether each is a male's, if that is known."""
        copies = self._copies()
        if not self.on_x and (odd := self.complete & (copies != 2)).any():
            raise InputError(
                f"{self.vcf.path}: sample {self.name(odd.argmax())} is not diploid, so "
                "`pairs: given` has no pair for it. If it is a male and these sites are on the X, "
                f"add {setting('x_chromosome', self.sites[0].chromosome)}. For inbred lines, "
                "write `pairs: inbred`."
            )
        sample = np.flatnonzero(self.complete).repeat(2)
        copy = np.arange(len(sample)) % copies[sample]
        rows = np.column_stack([alleles[sample, copy] for alleles in self.alleles])
        if self.male is not None:
            return rows, self.male[sample]
        return rows, male if (male := copies[sample] == 1).any() else None

    @property
    def names(self) -> list[str]:
        """Of the complete samples."""
        return [self.name(i) for i in np.flatnonzero(self.complete)]

    def _copies(self) -> Array:
        return 2 - self.male if self.on_x and self.male is not None else self.ploidy

    def notes(self, paired: bool = False) -> list[str]:
        dropped = [self.name(i) for i in np.flatnonzero(~self.complete)]
        note = (
            f"Dropped {len(dropped):,} of {len(self.columns):,} samples whose haplotypes are "
            f"incomplete: {listed(dropped)}."
        )
        notes = [note] if dropped else []
        if self.on_x and self.male is None and (self.ploidy[self.complete] == 2).all():
            taken = SEXES_AT_RANDOM if paired else "Every sample gave two copies of the X."
            notes.append(
                f"{taken} If males are written as homozygous, name them in `male_samples:`. If "
                "the sites are pseudoautosomal, they are not X-linked."
            )
        return notes

    def reject(self, faulty: Array, fault: str, site: Site, remedy: str = "") -> None:
        if not faulty.any():
            return
        if not self.drop_incomplete:
            raise InputError(
                f"{self.vcf.path}: sample {self.name(faulty.argmax())} has {fault} at site "
                f"{site.place}. Choose other `sites:` or `samples:`, phase and impute the file, "
                f"or leave such samples out with `drop_incomplete: true`.{remedy}"
            )
        self.complete &= ~faulty
        if not self.complete.any():
            raise InputError(
                f"{self.vcf.path}: `drop_incomplete:` leaves no sample; the last has {fault} at "
                f"site {site.place}. Choose fewer sites, or phase and impute the file."
            )

    def name(self, sample: int | np.intp) -> str:
        return self.vcf.samples[int(self.columns[sample])]
