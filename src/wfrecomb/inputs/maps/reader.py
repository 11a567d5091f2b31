"""The links of one chromosome, from a genetic map or a uniform rate.

A link's `rho` is its length in Morgans, with no mapping function: that belongs to the crossover
law. Under a `single` crossover, they must add up to at most 1.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.maps.columns import Stretch
from wfrecomb.inputs.maps.file import MapFile
from wfrecomb.inputs.maps.markers import check_order, marker_points, marker_rows
from wfrecomb.inputs.maps.points import Points, points_of
from wfrecomb.inputs.maps.roles import MapOptions
from wfrecomb.inputs.maps.units import BASE_PAIRS, IMPOSSIBLE
from wfrecomb.inputs.settings import MOST_OFFERED, Undecided, setting
from wfrecomb.model import Array

_LONGEST = 10**9  # base pairs of a usual chromosome
_MOST_MORGANS = 100
_BREAK = 0.49  # Morgans in one base pair: SLiM parts chromosomes by 1/2, and msprime by ln 2


class Sites(NamedTuple):
    """They are placed by `positions` or, where they or the map have none, by name."""

    positions: Sequence[int]
    chromosome: str | None
    markers: Sequence[str]
    single: bool


class Placed(NamedTuple):
    rho: Array
    sites: Array  # in Morgans, as are the map's two ends
    first: float
    last: float


def place(
    path: Path, options: MapOptions, sites: Sites, notes: list[str], ahead: int = 2
) -> Placed:
    """A refusal offers only those readings that work, looking so many questions `ahead`."""
    try:
        return _place(MapFile.open(path, options, notes), sites)
    except Undecided as refusal:
        lines, errors = list(refusal.lines), []
        for line in refusal.lines[: 3 * MOST_OFFERED * bool(ahead)]:
            [(key, value)] = yaml.load(line.split("`")[1], yaml.BaseLoader).items()
            try:
                if key != "chromosome":
                    said = replace(options, **{key.removeprefix("map_"): value})
                    place(path, said, _on_one_chromosome(path, said, sites), [], ahead - 1)
            except InputError as error:
                if not (isinstance(error, Undecided) and error.lines):
                    lines.remove(line)
                    errors.append(str(error))
        other = f". One reading fails: {errors[0].rstrip('.')}" if errors else ""
        raise Undecided(refusal.doubt + other, lines) from None


def _on_one_chromosome(path: Path, options: MapOptions, sites: Sites) -> Sites:
    """A reading may part sites that are found by name. It is tried on those of the first part."""
    if sites.chromosome or sites.positions:
        return sites
    on = MapFile.open(path, options, []).placed(sites.markers)
    if len(on) < len(sites.markers) or len(set(on.values())) < 2:
        return sites
    if sites.single:
        raise InputError("the sites lie on several chromosomes. Set `crossovers: poisson`.")
    return sites._replace(markers=[x for x in sites.markers if on[x] == on[sites.markers[0]]])


def _place(file: MapFile, sites: Sites) -> Placed:
    path, (positions, chromosome, markers, single) = file.sheet.path, sites
    has_positions = {"position", "start", "end"} & set(file.roles)
    if positions and (has_positions or not markers or "marker" not in file.roles):
        points, at = points_of(Stretch.of(file, chromosome), chromosome), _rising(positions)
        distances = _interpolated(path, points, at)
        lengths = np.maximum(np.diff(distances), 0)  # a flat stretch can round to just below 0
    else:
        chromosome = chromosome or next(iter(file.placed(markers).values()), None)
        stretch = Stretch.of(file, chromosome)
        found = marker_rows(stretch, markers)
        if has_positions and "distance" not in file.roles:
            points = points_of(stretch, chromosome)
            at = np.array([points.bp[points.lines == line][-1] for line in stretch.lines[found]])
            distances = _interpolated(path, points, at)
        else:
            points = marker_points(stretch, found, chromosome)
            at, distances = points.bp[found], points.distance[found]
        check_order(path, markers, distances)
        file.notes.append("The sites were found in the map by their names.")
        lengths = np.abs(np.diff(distances))
    rho, morgans = lengths / points.per_morgan, points.distance / points.per_morgan
    lines, bp, distance = points.in_order()[:3]
    for i in np.flatnonzero((np.diff(bp) <= 1) & (np.diff(distance) > _BREAK * points.per_morgan)):
        if (across := np.diff(at > bp[i])).any():
            rho[across] = math.inf
            jump = f"{file.sheet.at(lines[i + 1])} has half a Morgan or more in one base pair"
            if single:
                raise InputError(f"{jump}, a break between chromosomes. Set `crossovers: poisson`.")
            file.notes.append(f"{jump}. It was read as a break between chromosomes.")
    rho = checked(rho, str(path), "", single)
    return Placed(rho, distances / points.per_morgan, np.nanmin(morgans), np.nanmax(morgans))


def rho_from_rate(rate: float, positions: Sequence[int], single: bool = True) -> Array:
    """The `rho` of each link, given crossovers per base pair and generation."""
    if not 0 <= rate <= 1:
        raise InputError(f"rate: give crossovers per base pair, such as 1e-8, not {rate}.")
    hint = " The rate is per base pair and generation: 1 cM/Mb is 1e-8."
    rho = rate * np.diff(_rising(positions))
    # Toy positions such as 1, 2, 3 take any rate.
    if 1e8 * rate > IMPOSSIBLE and rho.sum() > _MOST_MORGANS:
        raise InputError(
            f"rate: {rate:g} puts {100 * rho.sum():.6g} cM between the first site and the last, "
            f"which no chromosome has.{hint}"
        )
    return checked(rho, f"rate: {rate:g}", hint, single)


def _rising(positions: Sequence[int]) -> Array:
    sites = np.array(positions, dtype=float)
    if (falls := np.flatnonzero(np.diff(sites) < 0)).size:
        before, after = positions[falls[0]], positions[falls[0] + 1]
        raise InputError(f"positions: {after} comes after {before}. List them in rising order.")
    return sites


def checked(rho: Array, source: str, hint: str, single: bool) -> Array:
    if single and (total := math.fsum(rho)) > 1 + 1e-12:
        raise InputError(
            f"{source} puts {100 * total:.6g} cM between the first site and the last. With at "
            f"most one crossover, a region cannot exceed 100 cM. Set `crossovers: poisson`, or "
            f"choose closer sites.{hint}"
        )
    return rho


def _interpolated(path: Path, points: Points, sites: Array) -> Array:
    lines, bp, distance = points[:3]
    if outside := [f"{site:.0f}" for site in sites if not bp[0] <= site <= bp[-1]]:
        hint = "".join(
            f" If the map is in {unit}, add {setting('map_position_unit', unit)}."
            for unit, size in BASE_PAIRS.items()
            if size * bp[0] <= sites.min() and sites.max() <= size * bp[-1] < _LONGEST
        )
        raise InputError(
            f"{path} covers positions {bp[0]:.0f} to {bp[-1]:.0f}, and these sites lie outside "
            f"the map: {listed(outside)}. Choose sites within it, and check that the map and "
            f"the sites are on the same genome build.{hint}"
        )
    for first, last in points.gaps:
        if first < sites.max() and last > sites.min():
            raise InputError(
                f"{path} has no rate from {first:.0f} to {last:.0f}, which lies among the sites. "
                "Add that interval, or choose sites on one side of it."
            )
    jumps = np.flatnonzero((np.diff(bp) == 0) & (np.diff(distance) > 0) & np.isin(bp[1:], sites))
    if jumps.size:
        i = jumps[0]
        raise InputError(
            f"{path}, lines {lines[i]} and {lines[i + 1]}: the site at {bp[i]:.0f} has two "
            "genetic distances. Remove one."
        )
    return np.asarray(np.interp(sites, bp, distance))
