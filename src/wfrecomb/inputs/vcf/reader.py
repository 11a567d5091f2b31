"""A population from the phased genotypes of a VCF or BCF file."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.tables.haplotypes import check_size
from wfrecomb.inputs.text.decoding import read_text
from wfrecomb.inputs.vcf.file import VcfFile, spans_around
from wfrecomb.inputs.vcf.record import ABSENT, MISSING, Record, Site
from wfrecomb.inputs.vcf.sites import Choice, choose_in_regions, choose_listed
from wfrecomb.model import Array, Haplotypes
from wfrecomb.model.genome import Sites

_UNRELATED_PHASES = (
    "A VCF does not say which copies of different chromosomes came from one parent. Each sample's "
    "first copies were taken for one genome, and its second copies for the other."
)


def read_vcf(
    path: Path,
    *,
    sites: Sequence[int | str] | None = None,
    region: str | Sequence[str] | None = None,
    count: int | None = None,
    min_maf: float = 0.0,
    samples: Sequence[str] | None = None,
    drop_incomplete: bool = False,
    several: bool = False,
    arms: Sequence[Sequence[str]] = (),
) -> Population:
    """Counts of the haplotypes at the chosen sites, in position order. Allele 0 is REF.

    The sites may lie on `several` chromosomes, or else must lie on one. `arms` come together.
    One pass chooses the sites and a second reads their genotypes, so no others are kept.
    """
    if sites is not None and (region is not None or count is not None or min_maf):
        raise InputError(f"{path}: give either `sites:`, or `region:`, `count:` and `min_maf:`.")
    vcf = VcfFile.open(path)
    columns = _columns(vcf, samples)
    if sites is not None:
        choices = choose_listed(vcf, sites)
    else:
        regions = [region] if isinstance(region, str) else region
        choices = choose_in_regions(vcf, regions, several, count, min_maf, columns)
    for group in ([bare(arm) for arm in each] for each in arms):
        at = [i for i, each in enumerate(choices) if bare(each.chromosome) in group]
        joined = [choices.pop(i) for i in reversed(at)]
        start = min(at, default=0)
        choices[start:start] = sorted(joined, key=lambda each: group.index(bare(each.chromosome)))
    names, notes = (
        [each.chromosome for each in choices],
        [n for each in choices for n in each.notes],
    )
    if len(choices) > 1:
        if not several:
            raise InputError(
                f"{path}: the sites lie on several chromosomes ({listed(names)}), which a single "
                "crossover cannot assort. Set `crossovers: poisson`, or choose them on one."
            )
        notes.append(_UNRELATED_PHASES)

    calls = _Calls(vcf, columns, sum(len(each.positions) for each in choices), drop_incomplete)
    for choice in choices:
        calls.begin_chromosome()
        for record in _chosen_records(vcf, choice):
            calls.add(record)
    if len(calls.sites) != calls.total:
        raise InputError(f"{path} changed while it was read, or its index is wrong. Rebuild that.")

    places = [(names.index(site.chromosome), site.position) for site in calls.sites]
    order = sorted(range(len(places)), key=places.__getitem__)
    chosen = [calls.sites[i] for i in order]
    alleles = calls.haplotypes()[:, order]
    named, chromosomes, positions = zip(
        *((site.alleles, site.chromosome, site.position) for site in chosen), strict=True
    )
    shape = tuple(map(len, named))
    return Population(
        Haplotypes(alleles, np.ones(len(alleles), dtype=np.int64), shape).merged(),
        Sites(named, _site_names(chosen), chromosomes, positions),
        (*notes, *calls.notes()),
    )


def name_files(
    folder: Path, vcf: str | None, sites: Sequence[str] | None, samples: Sequence[str] | None
) -> dict[str, str]:
    """Those of the keys `sites` and `samples` that give a file of names, with its name."""
    lists = {"sites": sites or (), "samples": samples or ()}
    files = {key: each[0] for key, each in lists.items() if len(each) == 1}
    files = {key: name for key, name in files.items() if os.path.isfile(folder / name)}  # noqa: PTH113
    # Samples are often named after the files of their reads.
    if "samples" in files and files["samples"] in VcfFile.open(folder / str(vcf)).samples:
        del files["samples"]
    return files


def read_names(path: Path, join: str | None) -> list[str]:
    """One name a line. With `join`, a line may have it in parts, as a chromosome and a position."""
    lines = (line.replace('"', "").strip(" \t,;") for line in read_text(path).split("\n"))
    names = [line for line in lines if line and not line.startswith("#")]
    if join:
        return [re.sub(r"[\s,;]+(?=\d+$)", join, name) for name in names]
    return [name.partition("\t")[0] for name in names]  # a panel goes on with populations


def _columns(vcf: VcfFile, samples: Sequence[str] | None) -> Array:
    if samples is None:
        return np.arange(len(vcf.samples))
    if not samples:
        raise InputError(f"{vcf.path}: `samples:` is empty. Leave it out to use all samples.")
    column = {name: i for i, name in enumerate(vcf.samples)}
    for name, times in Counter(samples).items():
        if name not in column:
            raise InputError(
                f"{vcf.path} has no sample '{name}', named in `samples:`. "
                + suggestion(name, vcf.samples)
            )
        if times > 1:
            raise InputError(f"{vcf.path}: `samples:` names '{name}' {times} times. List it once.")
    return np.array(sorted(column[name] for name in samples))


def _chosen_records(vcf: VcfFile, choice: Choice) -> Iterator[Record]:
    positions, remaining = set(choice.positions), len(choice.positions)
    for record in vcf.records(choice.chromosome, spans_around(positions)):
        if record.position not in positions or record.chromosome != choice.chromosome:
            continue
        if not choice.exact or record.site in choice.exact:
            yield record
            remaining -= 1
        if not remaining:
            return


def _site_names(sites: Sequence[Site]) -> tuple[str, ...]:
    """The ID where it tells the site from the others, else the location."""
    ids, places = Counter(site.id for site in sites), Counter(site.place for site in sites)

    def name(site: Site) -> str:
        if site.id and ids[site.id] == 1:
            return site.id
        return site.place if places[site.place] == 1 else f"{site.place}:{site.change}"

    return tuple(map(name, sites))


class _Calls:
    """The alleles of the samples, site by site, and which samples still have whole haplotypes."""

    def __init__(self, vcf: VcfFile, columns: Array, total: int, drop_incomplete: bool) -> None:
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
                f"{where}: sample {self._name(alleles.max(axis=1).argmax())} has allele "
                f"{alleles.max()}, which ALT does not list. Correct it, or choose other `sites:`."
            )
        present = alleles != ABSENT
        if not self.sites:
            self.ploidy = present.sum(axis=1)
            check_size(str(self.vcf.path), int(self.ploidy.sum()), self.total)
        heterozygous = (present & (alleles != alleles[:, :1])).any(axis=1)

        self._reject((alleles == MISSING).any(axis=1) | ~present[:, 0], "a missing call", site)
        self._reject(heterozygous & ~phased, "an unphased heterozygote", site)
        self._reject(present.sum(axis=1) != self.ploidy, "a change of ploidy", site)
        self._follow_phase_sets(record, heterozygous)
        self._follow_pgt(record, alleles, heterozygous)
        self.sites.append(site)
        self.alleles.append(alleles)

    def _follow_phase_sets(self, record: Record, heterozygous: Array) -> None:
        """A "|" relates only the heterozygotes of one phase set. Calls that name none form one."""
        phase_set: Array | bytes = b""
        if named := record.phase_sets():
            self.phase_key, phase_set = named[0], np.array(named[1], dtype=object)[self.columns]
        self.phase_set = np.where(self.has_phase, self.phase_set, phase_set)
        self.has_phase |= heterozygous
        moved = heterozygous & (phase_set != self.phase_set)
        self._reject(moved, f"a new phase set ({self.phase_key})", record.site)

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
        self._reject(known & (swapped != self.swapped), fault, record.site, hiding)

    def haplotypes(self) -> Array:
        """One row for each chromosome copy of the complete samples."""
        ploidy = self.ploidy * self.complete
        sample, copy = np.nonzero(np.arange(ploidy.max()) < ploidy[:, None])
        return np.column_stack([alleles[sample, copy] for alleles in self.alleles])

    def notes(self) -> list[str]:
        dropped = [self._name(i) for i in np.flatnonzero(~self.complete)]
        note = (
            f"Dropped {len(dropped):,} of {len(self.columns):,} samples whose haplotypes are "
            f"incomplete: {listed(dropped)}."
        )
        return [note] if dropped else []

    def _reject(self, faulty: Array, fault: str, site: Site, remedy: str = "") -> None:
        if not faulty.any():
            return
        if not self.drop_incomplete:
            raise InputError(
                f"{self.vcf.path}: sample {self._name(faulty.argmax())} has {fault} at site "
                f"{site.place}. Choose other `sites:` or `samples:`, phase and impute the file, "
                f"or leave such samples out with `drop_incomplete: true`.{remedy}"
            )
        self.complete &= ~faulty
        if not self.complete.any():
            raise InputError(
                f"{self.vcf.path}: `drop_incomplete:` leaves no sample; the last has {fault} at "
                f"site {site.place}. Choose fewer sites, or phase and impute the file."
            )

    def _name(self, sample: int | np.intp) -> str:
        return self.vcf.samples[int(self.columns[sample])]
