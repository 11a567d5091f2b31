"""The lengths of the links between sites, from maps or a rate, on one chromosome or several."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from wfrecomb.config.arms import Arms
from wfrecomb.config.source import Source, as_list
from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.maps.file import MapFile
from wfrecomb.inputs.maps.reader import Sites, checked, place, rho_from_rate
from wfrecomb.inputs.maps.roles import MapOptions
from wfrecomb.inputs.text.columns import Selection

_IN_FILE_NAME = re.compile(r"(?i)chr(?:om(?:osome)?)?[_.-]?(\d+[a-z]?|[XYZW]|[IVX]+)(?![a-z\d])")


@dataclass(frozen=True)
class Chromosome:
    name: str | None
    sites: slice


def chromosomes_of(names: Sequence[str], sites: int) -> list[Chromosome]:
    """From no name, one for all sites, or one for each."""
    if len(names) <= 1:
        return [Chromosome(next(iter(names), None), slice(None))]
    if len(names) != sites:
        raise InputError(f"give one name for all sites, or one for each of the {sites}.")
    found, start = [], 0
    for _, group in groupby(names, bare):
        found.append(Chromosome(names[start], slice(start, start := start + len(list(group)))))
    if len(found) > len(set(map(bare, names))):
        raise InputError("list the sites of each chromosome together.")
    return found


def map_options(source: Source) -> MapOptions:
    return MapOptions(
        source.map_unit, source.map_position_unit, source.map_columns or {}, source.map_rows or {}
    )


def measured_links(
    source: Source,
    folder: Path,
    chromosomes: list[Chromosome],
    positions: Sequence[int],
    markers: Sequence[str],
    notes: list[str],
) -> list[float]:
    """With inf where a new chromosome begins. What the readers did is added to `notes`."""
    single, arms = source.meiosis.longest_map < math.inf, Arms(source.arms)
    options, paths = map_options(source), [folder / name for name in as_list(source.map)]
    arms.check([str(each.name) for each in chromosomes], notes, by_rate=not paths)
    if source.arms:
        chromosomes = _with_x(chromosomes, arms, paths, options)
    joins = [arms.join(str(a.name), str(b.name)) for a, b in pairwise(chromosomes)]
    if source.rate is not None and any(joins):
        raise InputError(
            "a rate cannot join arms, whose lengths are unknown. Give a `map:`, or `rho:`."
        )
    if paths:  # A chromosome with a single site needs no map, but an arm does.
        alone = [not (a or b) for a, b in pairwise([False, *joins, False])]
        maps = _maps(paths, options, chromosomes, alone, notes)
    links: list[float] = []
    before = None
    for i, chromosome in enumerate(chromosomes):
        at, names, placed = positions[chromosome.sites], markers[chromosome.sites], None
        rho = [] if source.rate is None else rho_from_rate(source.rate, at, single).tolist()
        if paths and (path := maps[i][0]):
            chosen, at = replace(options, rows=maps[i][1]), () if source.markers else at
            placed = place(path, chosen, Sites(at, chromosome.name, names, single), notes)
            rho = placed.rho.tolist()
        gap = math.inf
        if before and placed and joins[i - 1]:
            gap = arms.link(
                str(chromosomes[i - 1].name), before, str(chromosome.name), placed, notes
            )
        links, before = [*links, gap, *rho], placed
    notes[:] = dict.fromkeys(notes)
    checked(np.array(links[1:]), "the map", "", single and any(joins))
    return links[1:]


def _with_x(
    chromosomes: list[Chromosome], arms: Arms, paths: list[Path], options: MapOptions
) -> list[Chromosome]:
    """PLINK 2's PAR1 and PAR2 have the positions of X, and its map unless they have their own."""
    own = set().union(*(MapFile.open(path, options, []).chromosomes() for path in paths))
    if len(chromosomes) == 1:
        return chromosomes
    names = [str(x.name) for x in chromosomes for _ in range(x.sites.start, x.sites.stop)]
    in_x = {name for name in ("par1", "par2") if name not in own and arms.join(name, "X")}
    return chromosomes_of(["X" if bare(name) in in_x else name for name in names], len(names))


def markers_of_maps(source: Source, folder: Path) -> list[str]:
    """All of them, in the order of the rows."""
    maps = (MapFile.open(folder / name, map_options(source), []) for name in as_list(source.map))
    return [marker for each in maps for marker in each.markers()]


def chromosomes_by_map(
    source: Source, folder: Path, markers: Sequence[str], notes: list[str]
) -> list[Chromosome]:
    """The chromosomes on which the maps have the markers, if they place them all."""
    single, arms = source.meiosis.longest_map < math.inf, Arms(source.arms)
    options, paths = map_options(source), [folder / name for name in as_list(source.map)]
    on: dict[str, str] = {}
    for path in paths:
        on |= MapFile.open(path, options, []).placed(markers)
    if missing := [marker for marker in markers if marker not in on]:
        if len(paths) > 1 and on:
            raise InputError(
                f"no map puts {listed(missing)} on one chromosome. Give the maps' names for the "
                "sites in `markers:`, or each site's in `chromosome:`."
            )
        return []
    names = [on[marker] for marker in markers]
    order = list(dict.fromkeys(map(bare, names)))
    if len(order) == 1:
        return chromosomes_of(names[:1], len(markers))
    several = f"the sites lie on several chromosomes ({listed(names)})"
    if single and arms.chromosomes(names) > 1:
        raise InputError(f"{several}. Set `crossovers: poisson`, or choose them on one.")
    together = sorted(markers, key=lambda marker: order.index(bare(on[marker])))
    if together != list(markers):
        raise InputError(
            f"{several}. List those of each together: {listed(together, most=30)}. For the "
            "columns of a table, list them under `loci` in `columns:`."
        )
    notes.append(f"By the map, {several}.")
    return chromosomes_of(names, len(markers))


def _maps(
    paths: list[Path],
    options: MapOptions,
    chromosomes: list[Chromosome],
    alone: list[bool],
    notes: list[str],
) -> Sequence[tuple[Path | None, Selection]]:
    """The map of each chromosome, and its rows."""
    if len(paths) == len(chromosomes) == 1:
        return [(paths[0], options.rows)]
    if chromosomes[0].name is None:
        raise InputError("with several maps, `chromosome:` must say where the sites lie.")
    names = [str(each.name) for each in chromosomes]
    files = [MapFile.open(path, options, []) for path in paths]
    covered = {file.sheet.path: file.chromosomes() for file in files}
    rows = [options.rows] * len(names)
    if key := next(filter(None, map(MapFile.chromosome_key, files)), None):
        called = options.rows[key]
        own = {bare(name): name for name in called}
        if own.keys() >= set(map(bare, names)):  # nothing is renamed, so their order is no matter
            called = [own[bare(name)] for name in names]
        if not len(called) == len(set(called)) == len(names):
            raise InputError(
                f"`map_rows:` chooses by {key}, the column of chromosomes, so it must give the "
                f"map's name for each of the sites', in their order: {listed(names, most=40)}."
            )
        chromosomes = [Chromosome(name, chromosomes[i].sites) for i, name in enumerate(called)]
        rows = [{**options.rows, key: [name]} for name in called]
    if nameless := [path for path in paths if not covered[path]]:
        _check_order(paths, nameless[0], names)
        pairs = (f"{path.name} for {name}" for path, name in zip(paths, names, strict=True))
        notes.append(f"The maps were taken in the order of the chromosomes: {listed(pairs)}.")
        return list(zip(paths, rows, strict=True))
    found = map(_map_of, chromosomes, alone, [covered] * len(names))
    return list(zip(found, rows, strict=True))


def _check_order(paths: list[Path], nameless: Path, names: list[str]) -> None:
    """Maps without a column of chromosomes go by their order, which their names may belie."""
    rule = (
        f"{nameless} does not say which chromosome it is of, so `map:` must list one map for "
        f"each chromosome of the sites, in their order: {listed(names, most=40)}."
    )
    if len(paths) != len(names):
        raise InputError(rule)
    for path, name in zip(paths, names, strict=True):
        hinted = set(map(bare, _IN_FILE_NAME.findall(path.name)))
        if bare(name) not in hinted and hinted & set(map(bare, names)):
            raise InputError(f"{rule} By its name, {path.name} is not the map of {name}.")


def _map_of(chromosome: Chromosome, alone: bool, covered: dict[Path, set[str]]) -> Path | None:
    name = bare(str(chromosome.name))
    fitting = [path for path, found in covered.items() if name in found]
    # The reader decides whether 23 stands for X.
    aliases = {"x", "23"} if name in ("x", "23") else set()
    fitting = fitting or [path for path, found in covered.items() if aliases & found]
    if len(fitting) > 1:
        raise InputError(
            f"{listed(map(str, fitting))} are all maps of chromosome {chromosome.name}. Keep one."
        )
    if alone and chromosome.sites.stop == (chromosome.sites.start or 0) + 1:
        return None
    if not fitting:
        raise InputError(
            f"no map has chromosome {chromosome.name}. Add its map to `map:`. If the map has "
            "other names for the sites' chromosomes, list them in order in `map_rows:`."
        )
    return fitting[0]


def across_chromosomes(
    entry: float | list[float], chromosomes: list[Chromosome], arms: Arms
) -> float | list[float]:
    """An entry of `rho` for sites that are known to lie on several chromosomes."""
    if len(chromosomes) == 1:
        return entry
    gaps = {
        b.sites.start - 1
        for a, b in pairwise(chromosomes)
        if not arms.join(str(a.name), str(b.name))
    }
    if not isinstance(entry, list):
        return [
            math.inf if link in gaps else entry for link in range(chromosomes[-1].sites.stop - 1)
        ]
    if wrong := sorted(link for link in gaps if entry[link : link + 1] not in ([], [math.inf])):
        raise InputError(
            f"a new chromosome begins after site {wrong[0]}, so link {wrong[0]} is inf."
        )
    return entry
