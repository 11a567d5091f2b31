"""The links of one chromosome, from a genetic map or a uniform rate.

A link's `rho` is its length in Morgans, with no mapping function: that belongs to the crossover
law. Under a `single` crossover, they must add up to at most 1.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.columns import Selection
from wfrecomb.inputs.map_columns import Stretch
from wfrecomb.inputs.map_file import MapFile
from wfrecomb.inputs.map_markers import check_order, marker_distances, marker_rows
from wfrecomb.inputs.map_points import Points, points_of
from wfrecomb.inputs.map_roles import MapOptions
from wfrecomb.inputs.map_units import BASE_PAIRS, IMPOSSIBLE
from wfrecomb.inputs.settings import setting
from wfrecomb.model import Array

_LONGEST = 10**9  # base pairs of a usual chromosome
_MOST_MORGANS = 100


def rho_from_map(
    path: Path,
    positions: Sequence[int] | None,
    chromosome: str | None,
    unit: str | None = None,
    *,
    position_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    rows: Selection | None = None,
    markers: Sequence[str] = (),
    notes: list[str] | None = None,
    single: bool = True,
) -> Array:
    """The `rho` of each link between the sites. What the reader did is added to `notes`.

    Sites are placed by `positions` (base pairs) and linear interpolation. Where they or the map
    have no positions, they are found among the map's markers by their names, `markers`.
    """
    notes = [] if notes is None else notes
    file = MapFile.open(path, MapOptions(unit, position_unit, columns or {}, rows or {}))
    has_positions = bool({"position", "start", "end"} & set(file.roles))
    if positions and (has_positions or not markers or "marker" not in file.roles):
        points = points_of(Stretch.of(file, file.rows_on(chromosome, notes)), chromosome, notes)
        lengths = np.diff(_interpolated(path, points, _rising(positions)))
        # Interpolation can round a flat stretch to just below 0.
        return _checked(np.maximum(lengths, 0) / points.per_morgan, str(path), "", single)

    on = file.rows_on(chromosome, notes) if chromosome else file.rows_with(markers, notes)
    stretch = Stretch.of(file, on)
    found = marker_rows(stretch, markers)
    if has_positions and "distance" not in file.roles:
        points = points_of(stretch, chromosome, notes)
        at = [points.bp[points.lines == line][-1] for line in stretch.lines[found]]
        distances, per_morgan = _interpolated(path, points, np.array(at)), points.per_morgan
    else:
        distances, per_morgan = marker_distances(stretch, found, chromosome)
    check_order(path, markers, distances)
    notes.append("The sites were found in the map by their names.")
    return _checked(np.abs(np.diff(distances)) / per_morgan, str(path), "", single)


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
    return _checked(rho, f"rate: {rate:g}", hint, single)


def _rising(positions: Sequence[int]) -> Array:
    sites = np.array(positions, dtype=float)
    if (falls := np.flatnonzero(np.diff(sites) < 0)).size:
        before, after = positions[falls[0]], positions[falls[0] + 1]
        raise InputError(f"positions: {after} comes after {before}. List them in rising order.")
    return sites


def _checked(rho: Array, source: str, hint: str, single: bool) -> Array:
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
