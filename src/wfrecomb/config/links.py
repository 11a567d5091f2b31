"""The lengths of the links between sites, from maps or a rate, on one chromosome or several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from wfrecomb.config.source import Source, as_list
from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.map_file import MapFile
from wfrecomb.inputs.map_roles import MapOptions
from wfrecomb.inputs.maps import rho_from_map, rho_from_rate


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


def measured_links(
    source: Source,
    folder: Path,
    chromosomes: list[Chromosome],
    positions: Sequence[int],
    markers: Sequence[str],
    notes: list[str],
) -> list[float]:
    """With inf where a new chromosome begins. What the readers did is added to `notes`."""
    links: list[float] = []
    single = source.meiosis.is_single
    maps = _maps(source, folder, chromosomes) if source.map else [None] * len(chromosomes)
    for chromosome, path in zip(chromosomes, maps, strict=True):
        at, names = positions[chromosome.sites], markers[chromosome.sites]
        if source.rate is not None:
            rho = rho_from_rate(source.rate, at, single).tolist()
        elif path is None:
            rho = []
        else:
            rho = rho_from_map(
                path,
                None if source.markers else at,
                chromosome.name,
                source.map_unit,
                position_unit=source.map_position_unit,
                columns=source.map_columns,
                rows=source.map_rows,
                markers=names,
                notes=notes,
                single=single,
            ).tolist()
        links += [math.inf, *rho]
    notes[:] = dict.fromkeys(notes)
    return links[1:]


def _maps(source: Source, folder: Path, chromosomes: list[Chromosome]) -> Sequence[Path | None]:
    """The map of each chromosome. One with a single site has no links, and needs none."""
    paths = [folder / name for name in as_list(source.map)]
    if len(paths) == len(chromosomes) == 1:
        return paths
    options = MapOptions(
        source.map_unit, source.map_position_unit, source.map_columns or {}, source.map_rows or {}
    )
    covered = {path: MapFile.open(path, options).chromosomes() for path in paths}
    names = listed(str(each.name) for each in chromosomes)
    if not all(covered.values()):
        if len(paths) != len(chromosomes):
            nameless = next(path for path, found in covered.items() if not found)
            raise InputError(
                f"{nameless} does not say which chromosome it is of, so `map:` must list one map "
                f"for each chromosome of the sites, in their order: {names}."
            )
        return paths
    return [_map_of(each, covered) for each in chromosomes]


def _map_of(chromosome: Chromosome, covered: dict[Path, set[str]]) -> Path | None:
    if chromosome.name is None:
        raise InputError("with several maps, `chromosome:` must say where the sites lie.")
    name = bare(chromosome.name)
    fitting = [path for path, found in covered.items() if name in found]
    # The reader decides whether 23 stands for X.
    aliases = {"x", "23"} if name in ("x", "23") else set()
    fitting = fitting or [path for path, found in covered.items() if aliases & found]
    if len(fitting) > 1:
        raise InputError(
            f"{listed(map(str, fitting))} are all maps of chromosome {chromosome.name}. Keep one."
        )
    if chromosome.sites.stop == (chromosome.sites.start or 0) + 1:
        return None
    if not fitting:
        raise InputError(f"no map has chromosome {chromosome.name}. Add its map to `map:`.")
    return fitting[0]


def across_chromosomes(
    entry: float | list[float], chromosomes: list[Chromosome]
) -> float | list[float]:
    """An entry of `rho` for sites that are known to lie on several chromosomes."""
    if len(chromosomes) == 1:
        return entry
    gaps = {each.sites.start - 1 for each in chromosomes[1:]}
    if not isinstance(entry, list):
        return [
            math.inf if link in gaps else entry for link in range(chromosomes[-1].sites.stop - 1)
        ]
    if wrong := sorted(link for link in gaps if entry[link : link + 1] not in ([], [math.inf])):
        raise InputError(
            f"a new chromosome begins after site {wrong[0]}, so link {wrong[0]} is inf."
        )
    return entry
