"""The columns of a map, in any layout, turned into cumulative distances at positions."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.columns import Column, titles, words
from wfrecomb.inputs.map_columns import (
    Stretch,
    agree,
    measure_of,
    misfit,
    not_cumulative,
    places_of,
    refuse_blend,
    refuse_unnamed_chromosomes,
)
from wfrecomb.inputs.map_roles import MIDDLE, SURELY_CUMULATIVE, role_of, surely_cumulative
from wfrecomb.inputs.map_units import (
    CM_PER_MB,
    PER_MORGAN,
    check_density,
    distance_unit,
    rate_unit,
)
from wfrecomb.inputs.settings import Undecided, noted, setting
from wfrecomb.model import Array


class Points(NamedTuple):
    """Between two points, distance is linear in position."""

    lines: Array
    bp: Array
    distance: Array
    per_morgan: float = 1  # units of `distance`
    gaps: Sequence[tuple[float, float]] = ()  # stretches of which the map says nothing

    def in_order(self) -> "Points":
        """Those that have a place. PLINK marks excluded variants by a negative position."""
        order = np.lexsort((self.distance, self.bp))
        order = order[(self.bp[order] >= 0) & ~np.isnan(self.distance[order])]
        return Points(self.lines[order], self.bp[order], self.distance[order], *self[3:])


def points_of(stretch: Stretch, chromosome: str | None) -> Points:
    notes, options = stretch.file.notes, stretch.file.options
    refuse_unnamed_chromosomes(stretch, chromosome)
    first, last = places_of(stretch)
    start = stretch.positions(first)
    end = stretch.positions(last) if last else None
    # A BED file gives single markers as intervals of one base.
    if last and end is not None and (end - start <= 1).all():
        if stretch.file.roles[first.index] == "start":
            first, start = last, end
        last = end = None
    role, measure = measure_of(stretch, np.argsort(start, kind="stable"), end is not None)
    refuse_blend(stretch, start, measure.values if role == "distance" else None)
    unused = [
        each
        for each in stretch.file.having(stretch.columns, None, "displaced")
        if each.name and each is not measure and each.index not in stretch.file.selecting()
    ]
    notes += [f"Columns of the map not used: {titles(unused)}."] * bool(unused)

    at_ends = role == "length" or role_of(first.name) == "end"  # as SLiM gives rates
    if role == "distance" and last and end is not None:
        points = _distances_of_intervals(stretch, first, last, start, end, measure)
    elif role == "distance":
        points = _distances(stretch, start, measure)
    else:
        if role == "rate" and not last and re.fullmatch(MIDDLE, words(first.name)):
            if len(widths := np.unique(np.diff(np.sort(start)))) > 1:
                raise InputError(
                    f"{stretch.path}: {first.title} gives the middles of intervals of uneven "
                    "length, and a rate needs their ends. Add columns named start and end."
                )
            last, start, end = first, start - widths[0] / 2, start + widths[0] / 2
        points = _accumulated(stretch, start, end, role, measure, at_ends)
    if (span := float(np.ptp(points.bp)) if len(points.bp) else 0) == 0:
        raise InputError(f"{stretch.path} has fewer than two positions. Give a longer map.")
    if (total := float(np.ptp(points.distance))) == 0:
        check_flat(stretch, measure, chromosome)
        return points
    if (np.diff(points.distance) <= 0).all():
        notes.append(f"The map's {measure.title} falls all along, and was read in reverse.")
        points = points._replace(distance=points.distance[0] - points.distance)
    check_rising(stretch, points, measure)
    if role == "rate":
        unit = rate_unit(stretch.path, measure, options, total / span)
        per_morgan = 1e8 / CM_PER_MB[unit]
        reach = "over its interval" if last or at_ends else "up to the next position"
        notes.append(
            f"The map's {measure.title} was read as rates in {unit}, each holding {reach}."
        )
    else:
        per_morgan = PER_MORGAN[distance_unit(stretch.path, measure, options, total, span)]
        if role == "distance" and not last and _may_be_rates(stretch, measure):
            lines = options.line(distance=measure), options.line(rate=measure)
            notes.append(noted(f"The map's {measure.title} could be distances or rates", lines))
        elif stretch.file.roles[measure.index] == "value":
            notes.append(f"The map's {measure.title} was read as cumulative distances.")
    check_density(stretch.path, measure, total / per_morgan, span, notes)
    return points._replace(per_morgan=per_morgan)


def _may_be_rates(stretch: Stretch, measure: Column) -> bool:
    """A bare cM also heads rates, and a few of those may rise by chance, though not from 0."""
    file = stretch.file
    said = "distance" in file.options.columns or file.options.unit or "rate" in file.roles
    few = len(measure.cells) < SURELY_CUMULATIVE
    return words(measure.name) == "cm" and not said and few and measure.values.min() > 0


def _distances(stretch: Stretch, bp: Array, measure: Column) -> Points:
    return Points(stretch.lines, bp, stretch.numbers(measure, "a genetic distance")).in_order()


def _distances_of_intervals(
    stretch: Stretch, first: Column, last: Column, start: Array, end: Array, measure: Column
) -> Points:
    """A distance may belong to either end of its interval, or be its length. The rates tell."""
    order = np.argsort(start, kind="stable")
    distance = stretch.numbers(measure, "a genetic distance")[order]
    readings = []
    for rate in stretch.file.having(stretch.columns, "rate"):
        lengths = (rate.values * (end - start) / 1e6)[order]
        steps = np.diff(distance)
        ends_fit_best = misfit(steps, lengths[1:]) <= misfit(steps, lengths[:-1]) + 1e-9
        if agree(steps, lengths[1:]) and ends_fit_best and distance[0] >= 0.9 * lengths[0]:
            lines, bp, reached = _distances(stretch, end, measure)[:3]
            origin = max(reached[0] - lengths[0], 0)
            readings.append(
                Points(np.r_[lines[0], lines], np.r_[start.min(), bp], np.r_[origin, reached])
            )
        elif agree(steps, lengths[:-1]):
            lines, bp, reached = _distances(stretch, start, measure)[:3]
            close = reached[-1] + lengths[-1]
            readings.append(
                Points(np.r_[lines, lines[-1]], np.r_[bp, end.max()], np.r_[reached, close])
            )
        elif agree(distance, lengths):
            readings.append(_accumulated(stretch, start, end, "length", measure))
    if len(readings) == 1:
        return readings[0]
    options = stretch.file.options
    kept = {r: name for r, name in options.columns.items() if r in ("chromosome", "marker")}
    offers = [
        setting("map_columns", kept | {"position": each.reference, "distance": measure.reference})
        + f" if it is the distance up to {each.title}"
        for each in (last, first)
        if not (np.diff(distance) < 0).any()
    ]
    if not surely_cumulative(distance):
        offers += not_cumulative(stretch, measure)
    raise Undecided(
        f"{stretch.path} has intervals, and {measure.title} could mean several things", offers
    )


def _accumulated(
    stretch: Stretch,
    start: Array,
    end: Array | None,
    role: str,
    measure: Column,
    at_ends: bool = False,
) -> Points:
    """Distances from rates or lengths. Without `end`, a row describes the interval to the next
    position or, if `at_ends`, from the one before.
    """
    order = np.argsort(start, kind="stable")
    values = measure.values.copy()
    if end is None:
        # Only the order of the rows would show two chromosomes blended.
        steps = np.diff(start)
        wrong = steps < 0 if start[0] <= start[-1] or (steps > 0).any() else steps > 0
        if wrong.any():
            raise InputError(
                f"{stretch.file.sheet.at(stretch.lines[wrong.argmax() + 1])}: the positions are "
                "out of order, as if another chromosome began. Keep one, and sort it by position."
            )
        values[order[0 if at_ends else -1]] = 0  # it describes no interval
    stretch.refuse(~(values >= 0), measure, f"a {role} of 0 or more", "Write one, or cut the map")
    lines, start, values = stretch.lines[order], start[order], values[order]
    if end is None:
        values = values[1:] if at_ends else values[:-1]
        lengths = values * np.diff(start) if role == "rate" else values
        return Points(lines, start, np.append(0, np.cumsum(lengths)))

    end = end[order]
    if (wrong := (end < start) | np.append(False, start[1:] < end[:-1])).any():
        raise InputError(
            f"{stretch.file.sheet.at(lines[wrong.argmax()])}: this interval overlaps another, or "
            "ends before it starts. Keep the intervals of one chromosome and one map."
        )
    # Intervals that include both their ends lie one base apart.
    start[1:] -= start[1:] - end[:-1] == 1
    reached = np.cumsum(values * (end - start) if role == "rate" else values)
    bp = np.column_stack([start, end]).ravel()
    distance = np.column_stack([np.append(0, reached[:-1]), reached]).ravel()
    gaps = [(end[i], start[i + 1]) for i in np.flatnonzero(start[1:] > end[:-1])]
    return Points(np.repeat(lines, 2), bp, distance, gaps=gaps)


def check_flat(stretch: Stretch, measure: Column, chromosome: str | None) -> None:
    """A chromosome may have no crossovers, as the X of males. In PLINK's files, 0 is unknown."""
    on, zero = f" on chromosome {chromosome}" * bool(chromosome), not np.nanmax(measure.values)
    if not (zero and stretch.file.sheet.header and stretch.is_filled_elsewhere(measure)):
        raise InputError(
            f"{stretch.path}: the genetic distances{on} are all {'zero' if zero else 'equal'}, "
            "as in PLINK files made without a map. Give a real map, or a uniform `rate:`."
        )
    stretch.file.notes.append(f"The map's {measure.title} is 0 throughout{on}: no crossovers.")


def check_rising(stretch: Stretch, points: Points, measure: Column) -> None:
    lines, bp, distance = points[:3]
    steps = np.diff(distance)
    if not (falls := np.flatnonzero(steps < 0)).size:
        return
    i = falls[0]
    fault = (
        f"{stretch.file.sheet.at(lines[i + 1])}: the genetic distance decreases from "
        f"{distance[i]} at position {bp[i]:.0f} to {distance[i + 1]} at {bp[i + 1]:.0f}"
    )
    if (np.diff(bp[np.argsort(lines)]) < 0).sum() in range(1, len(bp) // 4 + 1):
        remedy = "The positions start again, so keep one chromosome, or add a column that names it"
    elif len(falls) > max(1, len(steps) / 4):
        raise Undecided(
            f"{fault}, and often, so it is not cumulative", not_cumulative(stretch, measure)
        )
    else:
        remedy = "Distances must accumulate along one chromosome: correct or remove the row"
    raise InputError(f"{fault}. {remedy}.")
