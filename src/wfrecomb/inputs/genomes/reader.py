"""A population from every record of one file of genomes, or of one for each chromosome."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.genomes.arrays import TREES, Trees, VcfZarr
from wfrecomb.inputs.genomes.batch import GenomeFile, alleles_of
from wfrecomb.inputs.genomes.panel import Panel, check_size, read_panel
from wfrecomb.inputs.genomes.text import LargeVcf
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.text.decoding import opened
from wfrecomb.inputs.vcf.calls import Calls
from wfrecomb.inputs.vcf.reader import UNRELATED_PHASES, sample_columns
from wfrecomb.inputs.vcf.record import Site
from wfrecomb.inputs.vcf.sites import Region
from wfrecomb.model import Array, Haplotypes, limits
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.bits import Bits, runs_of_sites


def is_vcf(path: Path) -> bool:
    """Or anything else that the reader of VCFs should answer for."""
    if not path.is_file():
        return not path.is_dir()
    with opened(path) as file:
        return file.read(len(TREES)) != TREES


def open_genomes(path: Path) -> GenomeFile:
    return LargeVcf.open(path) if is_vcf(path) else VcfZarr(path) if path.is_dir() else Trees(path)


def read_genomes(
    paths: Sequence[Path],
    *,
    sites: Sequence[int | str] | None = None,
    region: str | Sequence[str] | None = None,
    count: int | None = None,
    min_maf: float = 0.0,
    samples: Sequence[str] | None = None,
    male_samples: Sequence[str] | None = None,
    drop_incomplete: bool = False,
    arms: Sequence[Sequence[str]] = (),
    paired: bool = False,
    is_x: Callable[[Sequence[str]], bool] = lambda _: False,
    x_options: object = None,
    most: int = limits.GENOME_SITES,
) -> Population:
    """As `read_vcf`, but records at one position all count. `x_options` stands for `is_x`."""
    files = [open_genomes(path) for path in paths]
    first, texts = files[0], [region] if isinstance(region, str) else region or ()
    regions, entries = [Region.parse(first, x) for x in texts], [*map(str, sites or ())]
    names = [first.samples[i] for i in sample_columns(first, samples)]
    if len(set(names)) < len(names):
        raise InputError(f"{first.path} has two samples of one name. Rename one.")
    male = None
    if male_samples is not None:
        male = np.isin(
            names, [first.samples[i] for i in sample_columns(first, male_samples, "male_samples")]
        )

    def wanted(chromosome: str, positions: Array) -> Array:
        chosen = np.full(len(positions), not regions)
        for each in regions:
            if bare(str(each.chromosome)) == bare(chromosome) or not chromosome:
                chosen |= (each.first <= positions) & (positions <= each.last)
        return chosen

    def calls_of(file: GenomeFile) -> Callable[[str], Calls]:
        column = {name: i for i, name in enumerate(file.samples)}
        if odd := [x for x in names if x not in column] or (
            not samples and column.keys() - set(names)
        ):
            raise InputError(
                f"{first.path} and {file.path} differ in their samples ({listed(sorted(odd))}). "
                "List those that all files have in `samples:`."
            )
        columns = np.array([column[name] for name in names])
        return lambda name: Calls(file, columns, 1, drop_incomplete, is_x([name]), male)

    options = regions, names, male_samples, drop_incomplete, x_options
    panels = [read_panel(file, wanted, calls_of(file), options) for file in files]
    if not (panels := [each for each in panels if each.chromosomes]):
        where = f" in {listed(texts)}. Check `region:`" if texts else ". Give phased genotypes"
        raise InputError(f"{first.path} has no records{where}.")
    check_size(files[-1].path, sum(len(each.positions) for each in panels), 2 * len(names))
    calls, columns, sexes = _samples(panels, calls_of(first), paired)
    bits = Bits.concatenated([each.bits for each in panels]).rows(columns)
    positions = np.concatenate([each.positions for each in panels])
    chromosomes, on = _chromosomes(files, panels, arms)
    ids, changes = ([x for each in panels for x in getattr(each, k)] for k in ("ids", "changes"))
    order, notes = np.lexsort((positions, on)), [UNRELATED_PHASES] * (len(chromosomes) > 1)
    for each in regions:
        if not any(bare(str(each.chromosome)) == bare(x) or not x for x in chromosomes):
            raise InputError(f"{first.path} has no records in {each.text}. Check `region:`.")
    if entries:
        order = order[_listed(first.path, entries, chromosomes, on, positions, ids)[order]]
    if min_maf:
        order = order[_minor_frequencies(bits)[order] >= min_maf]
        if rare := len(positions) - len(order):
            notes.append(
                f"Left out sites with a minor allele frequency below {min_maf:g} ({rare:,})."
            )
    order = _evenly(first.path, order, on, count, most)
    if len(order) < len(positions) or np.any(np.diff(order) < 0):
        bits, positions, on = bits.on_sites(order), positions[order], on[order]
        ids, changes = ([each[i] for i in order.tolist()] for each in (ids, changes))
    located = [*map(chromosomes.__getitem__, on.tolist())]
    named = {change: alleles_of(change) for change in set(changes)}
    alleles = [*map(named.__getitem__, changes)]
    at = positions.tolist()
    genome = Sites(alleles, _names(ids, located, at, changes), filter(None, located), at)
    ones, shape = np.ones(len(bits), np.int64), tuple(map(len, alleles))
    founders = Haplotypes(bits, ones, shape, sexes)  # type: ignore[arg-type]
    return Population(
        founders if paired else founders.merged(),
        genome,
        (*notes, *calls.notes(paired)),
        calls.names if paired else (),
    )


def _samples(
    panels: list[Panel], calls_on: Callable[[str], Calls], paired: bool
) -> tuple[Calls, Array, Array | None]:
    """What all files tell of the samples, the columns of their haplotypes, and the sexes."""
    calls = calls_on(chromosome := panels[0].chromosomes[0][0])
    calls.ploidy, calls.sites = panels[0].ploidy, [Site(chromosome, 0, (), None)]
    for each in panels:
        where = Site(each.chromosomes[0][0], int(each.positions[0]), (), None)
        calls.reject(~each.complete, "an incomplete haplotype", where)
        calls.reject(calls.complete & (each.ploidy != calls.ploidy), "a change of ploidy", where)
    calls.alleles = [np.arange(2 * len(calls.columns)).reshape(-1, 2)]
    columns, sexes = calls.individuals() if paired else (calls.haplotypes(), None)
    return calls, columns[:, 0], sexes


def _chromosomes(
    files: list[GenomeFile], panels: list[Panel], arms: Sequence[Sequence[str]]
) -> tuple[list[str], Array]:
    """Their names, by first mention but with `arms` together, and each record's among them."""
    own = [list(dict.fromkeys(name for name, _ in each.chromosomes)) for each in panels]
    names = [name for each in own for name in each]
    for name, times in Counter(map(bare, names)).items():
        if times > 1:
            raise InputError(
                f"chromosome {name or '(unnamed)'} comes {times} times in "
                f"{listed(str(each.path) for each in files)}. Give each chromosome one file and "
                "one spelling; `bcftools concat` joins its parts."
            )
    for group in ([bare(arm) for arm in each] for each in arms):
        joined = sorted((x for x in names if bare(x) in group), key=lambda x: group.index(bare(x)))
        start = min(map(names.index, joined), default=0)
        names = [x for x in names if x not in joined]
        names[start:start] = joined
    number, runs = (
        {x: i for i, x in enumerate(names)},
        [x for own in panels for x in own.chromosomes],
    )
    return names, np.repeat([number[name] for name, _ in runs], [size for _, size in runs])


def _listed(
    path: Path, entries: list[str], names: list[str], on: Array, positions: Array, ids: list[str]
) -> Array:
    chosen, by_id = np.zeros(len(ids), bool), {name: i for i, name in enumerate(ids) if name != "."}
    order = np.argsort(positions, kind="stable")
    for entry in entries:
        chromosome, _, place = entry.rpartition(":")
        found = [by_id[entry]] if entry in by_id else []
        if not found and place.isdecimal() and len(place) < 14:
            there = order[
                slice(*np.searchsorted(positions, [int(place), int(place) + 1], sorter=order))
            ]
            found = [i for i in there if not chromosome or bare(names[on[i]]) == bare(chromosome)]
        if len(found) != 1:
            raise InputError(
                f"{path}: {entry} in `sites:` matches {len(found)} records. Give each site's ID, "
                "or its chromosome and position, as in 20:1002042."
            )
        chosen[found] = True
    return chosen


def _minor_frequencies(bits: Bits) -> Array:
    shares = []
    for run in runs_of_sites(*bits.shape):
        alleles = bits[:, run]
        counts = [(alleles == each).sum(axis=0) for each in range(alleles.max() + 1)]
        shares.append((len(bits) - np.max(counts, axis=0)) / len(bits))
    return np.concatenate(shares)


def _evenly(path: Path, order: Array, on: Array, count: int | None, most: int) -> Array:
    """`count` sites of each chromosome, at equal steps."""
    parts = np.split(order, np.flatnonzero(np.diff(on[order])) + 1)
    if (fewest := min(map(len, parts))) < (count or 1):
        raise InputError(
            f"{path}: a chromosome has {fewest:,} usable sites, fewer than {count or 1:,}. Widen "
            "`region:`, or lower `count:` or `min_maf:`."
        )
    if count:
        order = np.concatenate(
            [x[np.linspace(0, len(x) - 1, count).round().astype(int)] for x in parts]
        )
    if len(order) > most:
        raise InputError(
            f"{path} gives {len(order):,} sites, more than the limit of {most:,}. Give a `count:`, "
            "or take whole genomes with `sites: all`."
        )
    return order


def _names(ids: list[str], on: list[str], positions: list[int], changes: list[str]) -> list[str]:
    """The ID where it tells the site from the others, else the location."""
    repeated = {".", ""}
    if len(distinct := set(ids)) < len(ids) and distinct - repeated:
        repeated |= {name for name, times in Counter(ids).items() if times > 1}
    places = zip(ids, on, positions, strict=True)
    names = [
        (f"{c}:{at}" if c else str(at)) if name in repeated else name for name, c, at in places
    ]
    twins = np.flatnonzero(np.diff(positions) == 0).tolist()
    shared = sorted({i + k for i in twins if on[i] == on[i + 1] for k in range(2)})
    seen: Counter[str] = Counter()
    for i in (i for i in shared if ids[i] in repeated):
        seen[name := f"{names[i]}:{changes[i]}".replace("\t", ":")] += 1
        names[i] = name + f"#{seen[name]}" * (seen[name] > 1)
    return names
