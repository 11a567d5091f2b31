"""Reading a real experiment, and laying it beside the sweep's founders and map."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfrecomb.config.families import Family, families
from wfrecomb.config.observed import Observed
from wfrecomb.config.schema import Sweep
from wfrecomb.errors import InputError
from wfrecomb.experiments.observed.study import Group, Study
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.observed.data import Data
from wfrecomb.inputs.observed.reader import read_observed
from wfrecomb.inputs.observed.sheet import Entry, read_samples
from wfrecomb.model import Array, Model
from wfrecomb.model.records.pedigree import OwnGenomes, Pedigree
from wfrecomb.simulate.observing import in_equilibrium
from wfrecomb.sweep.observed import design as designs
from wfrecomb.sweep.observed import founders
from wfrecomb.sweep.observed.matching import FOREIGN, OTHER, Omissions, are_numbered, match
from wfrecomb.sweep.pedigrees import on_pedigree, pedigree_of

_STAND_INS = 500  # haplotypes, for founders whose own are unknown
_PANEL = 1000  # sites at most, between which LD is measured
_MOST_FOREIGN = 0.25  # of a site's reads or calls
_BELIED, _OVERDISPERSED = 5.0, 1.5  # a site's z, and the mean of z², in generation 0


def with_study(
    sweep: Sweep, folder: Path, seed: int, place: Callable[..., str]
) -> tuple[Sweep, list[Family]]:
    """The samples fill in `t`. The one family has the sites that are tested, and the study."""
    keys = sweep.observed
    assert keys

    @contextmanager
    def blaming(*key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{place('observed', *key)}: {error}") from None

    pedigree = pedigree_of(sweep, folder, place) if sweep.pedigree else None
    sheet = folder / keys.samples if keys.samples else None
    with blaming("samples"):
        entries = _entries(sheet, pedigree)
    with blaming("file"):
        data, entries = read_observed(folder / keys.file, entries, sweep.meiosis.size_step, sheet)
    with blaming("leave_out"):
        data, entries = _without_samples(data, entries, keys, pedigree)
    with blaming("file"):
        data, entries = _without_idle_pools(data, entries)
    if whole := pedigree:
        pedigree = designs.with_ancestors(whole, [entry.name for entry in entries])
        gone = {*whole.ids} - {*pedigree.ids}
        given = {x: rows for x, rows in (sweep.pedigree_founders or {}).items() if x not in gone}
        sweep = sweep.model_copy(update={"pedigree_founders": given or None})
    omissions = Omissions(len(data.counts))
    unwanted = _named(keys, data.chromosomes, data.positions, data.ids, len(data.counts))
    wanted = omissions.kept(np.ones_like(unwanted), "are listed in leave_out", unwanted)
    with blaming():
        if not wanted.any():
            raise InputError("leave_out leaves no site. List fewer.")
        located = founders.at_observed_sites(sweep, data, wanted)
    own = pedigree.ids[: pedigree.founders] if pedigree else ()
    [family] = families(located, folder, seed, place, own)
    with blaming():
        family = founders.with_chromosomes(family, sweep, folder)
        family = on_pedigree(family, pedigree, sweep) if pedigree else family
        family = _with_data(family, sweep, data, entries, wanted, omissions)
    assert family.study
    largest = int(np.bincount(pedigree.generation).max()) if pedigree else 0
    N = sweep.N or [2 * max(largest, 2)]
    times = sorted({group.t for group in family.study.groups})
    return sweep.model_copy(update={"N": N, "t": times}), [family]


def _entries(sheet: Path | None, pedigree: Pedigree | None) -> list[Entry]:
    """A pedigree gives the generations."""
    if not pedigree:
        assert sheet
        return read_samples(sheet)
    generation = dict(zip(pedigree.ids, pedigree.generation.tolist(), strict=True))
    entries = read_samples(sheet) if sheet else [Entry(name, "1", 0) for name in pedigree.ids]
    if strangers := [entry.name for entry in entries if entry.name not in generation]:
        raise InputError(f"the pedigree lacks {listed(strangers)}. Add them, or list them no more.")
    return [entry._replace(generation=generation[entry.name]) for entry in entries]


def _without_samples(
    data: Data, entries: list[Entry], keys: Observed, pedigree: Pedigree | None
) -> tuple[Data, list[Entry]]:
    names = keys.leave_out.samples or []
    known = {entry.name for entry in entries}.union(pedigree.ids if pedigree else ())
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no sample {listed(unknown)}. Correct the name, or remove it.")
    gone = designs.descendants(pedigree, names) if pedigree and names else set(names)
    kept = [i for i, entry in enumerate(entries) if entry.name not in gone]
    note = f"Of the {len(entries):,} samples, leave_out keeps {len(kept):,}."
    return _keeping(data, entries, kept, note)


def _without_idle_pools(data: Data, entries: list[Entry]) -> tuple[Data, list[Entry]]:
    """A failed pool would hide its replicate's earlier ones, and a copy would count as new data."""
    reads, idle = data.counts.swapaxes(0, 1), {}
    early = [i for i, entry in enumerate(entries) if not entry.generation]
    for i, entry in enumerate(entries * data.are_pools):
        if not reads[i].any():
            idle[i] = f"{entry.name} has no reads"
        elif i in early and any(np.array_equal(reads[i], reads[j]) for j in early if j < i):
            idle[i] = f"{entry.name} repeats a pool of generation 0"
    kept = [i for i in range(len(entries)) if i not in idle]
    return _keeping(data, entries, kept, f"Pools were left out: {listed(idle.values())}.")


def _keeping(
    data: Data, entries: list[Entry], kept: list[int], note: str
) -> tuple[Data, list[Entry]]:
    if not any(entries[i].generation for i in kept):
        raise InputError(
            f"no sample after generation 0 is left, so nothing can have changed. {note}"
        )
    if len(kept) < len(entries):
        data = replace(data, counts=data.counts[:, kept], notes=(*data.notes, note))
    return data, [entries[i] for i in kept]


def _named(
    keys: Observed, chromosomes: list[str], positions: list[int], ids: list[str], count: int
) -> Array:
    """Whether each site is listed in `leave_out`."""
    found, sites = np.zeros(count, bool), keys.leave_out.sites or []
    gone = set(map(bare, keys.leave_out.chromosomes or ()))
    places = {(bare(a), b) for a, _, b in (each.rpartition(":") for each in sites)}
    if chromosomes and gone:
        found |= np.isin(chromosomes, [name for name in {*chromosomes} if bare(name) in gone])
    if chromosomes and positions and sites:
        found |= [(bare(a), str(b)) in places for a, b in zip(chromosomes, positions, strict=True)]
    return found | np.isin(ids, sites) if ids and sites else found


def _unknown(keys: Observed, *tables: tuple[list[str], list[int], list[str]]) -> list[str]:
    """What `leave_out` lists, and no table of chromosomes, positions and IDs has."""
    chromosomes, sites = keys.leave_out.chromosomes or [], keys.leave_out.sites or []
    for names, positions, ids in tables:
        bares = {name: bare(name) for name in {*names}}
        chromosomes = [name for name in chromosomes if bare(name) not in bares.values()]
        if sites:
            known = {*ids, *(f"{bares[a]}:{b}" for a, b in zip(names, positions, strict=False))}
            places = ((x, *x.rpartition(":")) for x in sites)
            sites = [x for x, a, _, b in places if not known & {x, f"{bare(a)}:{b}"}]
    return [*chromosomes, *sites]


def _with_data(
    family: Family,
    sweep: Sweep,
    data: Data,
    entries: list[Entry],
    wanted: Array,
    omissions: Omissions,
) -> Family:
    keys = sweep.observed
    assert keys
    population, pedigree, notes = family.population, family.pedigree, list(data.notes)
    has_haplotypes, genome = sweep.initial.preset != "observed", population.sites
    design = designs.design_of(entries, data.are_pools, family.meiosis, pedigree)
    is_early = np.array([group.t == 0 for group in design.groups])
    if not (has_haplotypes or is_early.any()):
        raise InputError(
            "`initial: observed` takes the founders' frequencies from generation 0, which has no "
            "sample. Count the generations from the first samples."
        )
    sites, rows, roles = match(data, wanted, genome, omissions, bool(sweep.initial.preset))
    if data.alleles and are_numbered(genome) and not sweep.initial.preset:
        first = "the reference" if data.are_pools else "REF, or the base earlier in the alphabet"
        notes.append(f"The founders' alleles have no names, so their 0 was taken for {first}.")
    if not data.are_pools and any((entry.genomes or 0) > 2 for entry in entries):
        notes.append(
            "The data are genotypes, so each sample was taken for one individual, whatever its "
            "genomes. Pools need their reads: a sync file, or AD."
        )
    seen = data.counts[rows]
    counts, depths = (
        np.einsum("sia,sa->si", seen, x.astype(seen.dtype))
        for x in (roles == OTHER, roles != FOREIGN)
    )
    is_foreign = depths.sum(axis=1) < (1 - _MOST_FOREIGN) * seen.sum(axis=(1, 2))
    if not data.are_pools and (
        mixed := designs.as_calls(design, counts, depths, family.meiosis, pedigree)
    ):
        notes.append(f"Heterozygous calls on a male's X were taken as missing: {mixed:,}.")
    by_group = design.totals(counts), design.totals(depths)
    if has_haplotypes:
        start = _founders_frequencies(family, design.groups)[sites]
    else:
        start = _estimated_start(*by_group, is_early)

    about = list(genome.chromosomes), genome.positions.tolist(), list(genome.names)
    if unknown := _unknown(keys, (data.chromosomes, data.positions, data.ids), about):
        notes.append(f"No site is known to match {listed(unknown)} of leave_out. Check the names.")
    fit = np.ones(len(sites), bool)
    for reason, is_left_out in {
        "are listed in leave_out": _named(keys, *about, len(genome.names))[sites],
        "have many reads or calls of a further allele": is_foreign,
        f"have a depth below {keys.min_depth} in some sample": by_group[1].min(0) < keys.min_depth,
        "have no data after generation 0": ~by_group[1][~is_early].any(axis=0),
        "have no data in generation 0": ~by_group[1][is_early].any(axis=0) & (not has_haplotypes),
        "do not vary" + " among the founders" * has_haplotypes: (start == 0) | (start == 1),
    }.items():
        fit = omissions.kept(fit, reason, is_left_out)
    if not fit.any():
        raise InputError(f"no site is left to test. {omissions}")
    sites, start, totals = sites[fit], start[fit], [each[:, fit] for each in by_group]

    ids = [data.ids[row] for row in rows[fit].tolist()] if data.ids else [""] * len(sites)
    family = founders.narrowed(family, sites, ids, has_haplotypes)
    [model] = family.models.values()
    chromosomes, morgans = founders.places_on_map(model)
    panel = _panel(start) if has_haplotypes and not data.are_pools else np.zeros(0, int)
    groups = design.groups
    if not data.are_pools:
        dosages = np.where(depths[fit] > 0, counts[fit], -1).astype(np.int8)
        pairs = zip(groups, design.columns, strict=True)
        groups = [designs.with_calls(x, dosages[:, own], panel, model) for x, own in pairs]
    belied = np.zeros(len(sites), bool)
    if has_haplotypes and is_early.any():
        early = [group for group in groups if not group.t]
        belied = _belied(early, totals[0][is_early], totals[1][is_early], start, notes)
    used = np.flatnonzero(~is_early | (not has_haplotypes))
    used_counts, used_depths = (np.ascontiguousarray(each[used]) for each in totals)
    study = Study(
        tuple(groups[k] for k in used),
        used_counts,
        used_depths,
        data.are_pools,
        start,
        has_haplotypes,
        chromosomes,
        morgans,
        panel,
        belied,
        pedigree,
    )
    if has_haplotypes:
        haplotypes = founders.carriers(population.haplotypes, sites)
    else:
        haplotypes = in_equilibrium(start, _STAND_INS)
    notes += [str(omissions), *_remarks(study, family, model)]
    return replace(family, haplotypes=haplotypes, study=study, notes=(*family.notes, *notes))


def _founders_frequencies(family: Family, groups: list[Group]) -> Array:
    """In a pedigree, as the samples are expected to inherit them."""
    haplotypes = family.population.haplotypes
    if not (family.pedigree and isinstance(haplotypes, OwnGenomes)):
        return founders.frequencies(haplotypes, haplotypes.weights)
    members = np.concatenate([x.members for x in groups if x.t and x.members is not None])
    return founders.frequencies(haplotypes, designs.contributions(family.pedigree, members))


def _estimated_start(counts: Array, depths: Array, is_early: Array) -> Array:
    """Later samples count a little, so that an allele which generation 0 missed is there."""
    weights = np.where(is_early[:, None], depths, depths.clip(max=10) / (~is_early).sum())
    total = weights.sum(axis=0).clip(min=1e-9)
    return np.asarray((weights * (counts / depths.clip(min=1))).sum(axis=0) / total)


def _panel(start: Array) -> Array:
    """Evenly spread, and of common alleles where there are enough of those."""
    common = np.flatnonzero(np.abs(start - 0.5) <= 0.3)
    among = common if len(common) >= _PANEL else np.arange(len(start))
    places = np.linspace(0, len(among) - 1, min(_PANEL, len(among))).round().astype(int)
    return np.asarray(among[places])


def _belied(
    groups: list[Group], counts: Array, depths: Array, start: Array, notes: list[str]
) -> Array:
    sizes = np.array([[group.genomes or np.inf] for group in groups])
    precision = depths / (1 + (depths - 1) / sizes).clip(min=1)
    total = precision.sum(axis=0)
    seen = (precision * counts / depths.clip(min=1)).sum(axis=0) / total.clip(min=1e-9)
    variance = start * (1 - start)
    if (excess := (total * (seen - start) ** 2).sum() / variance.sum()) > _OVERDISPERSED:
        notes.append(
            f"Generation 0 differs from the founders {excess:.1f} times as much as its sampling "
            "explains, and change is measured from the founders. If they did not contribute "
            "equally, or the alleles are mixed up, use `initial: observed`."
        )
    angle = 2 * (np.arcsin(np.sqrt(seen.clip(0, 1))) - np.arcsin(np.sqrt(start)))
    return np.asarray(np.abs(angle) * np.sqrt(total) > _BELIED)


def _remarks(study: Study, family: Family, model: Model) -> Iterator[str]:
    if not study.has_haplotypes:
        yield (
            f"The founders' haplotypes are unknown. {_STAND_INS} stand in for them, with the "
            "observed frequencies and no LD."
        )
    if unsized := [group.name for group in study.groups if group.genomes is None]:
        yield (
            f"No size is given for the pools {listed(unsized, 3)}, so their reads were drawn from "
            "the whole population. The noise of a small pool then counts as drift, and lowers N."
        )
    names = family.population.sites.chromosomes.distinct
    if (sexed := [name for name in names if bare(name) in ("x", "z")]) and not model.x_linked:
        yield (
            f"{sexed[0]} was simulated as an autosome, which drifts less than a sex chromosome. To "
            f"test it apart, add `leave_out: {{chromosomes: {sexed[0]}}}`."
        )
