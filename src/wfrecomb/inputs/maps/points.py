"""The columns of a map, in any layout, turned into cumulative distances at positions."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.maps.columns import Stretch, agree, measure_of, places_of, refuse_blend
from wfrecomb.inputs.maps.roles import MEASURES, MIDDLE, SURELY_CUMULATIVE, role_of
from wfrecomb.inputs.maps.units import per_morgan
from wfrecomb.inputs.settings import Undecided, noted
from wfrecomb.inputs.text.columns import Column, titles, words
from wfrecomb.inputs.text.rows import number
from wfrecomb.model import Array

UNUSED = "Columns of the map not used"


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
    unused = [x for x in stretch.unused("displaced") if x.name and x is not measure]
    notes += [f"{UNUSED}: {titles(unused)}."] * bool(unused)

    at_ends = role == "length" or role_of(first.name) == "end"  # as SLiM gives rates
    missing = np.isnan(measure.values) & (role == "distance")
    stretch.refuse(missing, measure, "a genetic distance", "Write a number, or remove the row")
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
    _check_rising(stretch, points, measure)
    # A bare cM also heads rates, and a few of those may rise by chance, though not from 0.
    few = len(start) < SURELY_CUMULATIVE and measure.values.min() > 0 and not last
    said = options.columns.keys() & MEASURES or options.unit or "rate" in stretch.file.roles
    if role == "distance" and words(measure.name) == "cm" and few and not said:
        lines = options.line(distance=measure), options.line(rate=measure)
        notes.append(noted(f"The map's {measure.title} could be distances or rates", lines))
    elif role == "distance" and stretch.file.roles[measure.index] == "value":
        notes.append(f"The map's {measure.title} was read as cumulative distances.")
    if role == "rate":  # a break between chromosomes says nothing of the unit
        total = float(np.diff(points.distance)[np.diff(points.bp) > 1].sum()) or total
    reach = "over its interval" if last or at_ends else "up to the next position"
    scale = per_morgan(stretch.file, measure, total, span, reach if role == "rate" else None)
    return points._replace(per_morgan=scale)


def _distances(stretch: Stretch, bp: Array, measure: Column) -> Points:
    return Points(stretch.lines, bp, measure.values).in_order()


def _distances_of_intervals(
    stretch: Stretch, first: Column, last: Column, start: Array, end: Array, measure: Column
) -> Points:
    """A distance may belong to either end of its interval, or be its length. The rates tell."""
    order = np.argsort(start, kind="stable")
    distance = measure.values[order]
    readings = []
    for rate in stretch.file.having(stretch.columns, "rate"):
        lengths = (rate.values * (end - start) / 1e6)[order]
        steps = np.diff(distance)
        ends_fit_best = abs(steps - lengths[1:]).sum() <= abs(steps - lengths[:-1]).sum() + 1e-9
        if agree(steps, lengths[1:]) and ends_fit_best and distance[0] >= 0.9 * lengths[0]:
            at, bp, cm = _distances(stretch, end, measure)[:3]
            origin = max(cm[0] - lengths[0], 0)
            readings.append(Points(np.r_[at[0], at], np.r_[start.min(), bp], np.r_[origin, cm]))
        elif agree(steps, lengths[:-1]):
            at, bp, cm = _distances(stretch, start, measure)[:3]
            close = cm[-1] + lengths[-1]
            readings.append(Points(np.r_[at, at[-1]], np.r_[bp, end.max()], np.r_[cm, close]))
        elif agree(distance, lengths):
            readings.append(_accumulated(stretch, start, end, "length", measure))
    if len(readings) == 1:
        return readings[0]
    options, doubt = stretch.file.options, f"{measure.title} could mean several things"
    lines = [options.line(position=each, distance=measure) for each in (first, last)]
    at_start = distance[0] == 0 or (end[order][:-1] + 1 < start[order][1:]).all()
    if role_of(first.name) == "position" and at_start and (np.diff(distance) >= 0).all():
        stretch.file.notes.append(noted(f"The map has intervals, and {doubt}", lines))
        return _distances(stretch, start, measure)
    lines += options.measures(measure, ("rate", "length"))
    raise Undecided(f"{stretch.path} has intervals, and {doubt}", lines)


def _accumulated(
    stretch: Stretch,
    start: Array,
    end: Array | None,
    role: str,
    measure: Column,
    at_ends: bool = False,
) -> Points:
    """Distances from rates or lengths. Without `end`, a row describes the interval to the next
    position or, if `at_ends`, from the one before; the first rate then holds from 0.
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
        distance = np.append(0, np.cumsum(lengths))
        if at_ends and role == "rate" and (first := measure.values[order[0]] * start[0]) > 0:
            return Points(np.r_[lines[0], lines], np.r_[0, start], np.r_[-first, distance])
        return Points(lines, start, distance)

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
    sheet = stretch.file.sheet
    if not (zero and sheet.header and any(number(x.cells[measure.index]) for x in sheet.rows())):
        raise InputError(
            f"{stretch.path}: the genetic distances{on} are all {'zero' if zero else 'equal'}, "
            "as in PLINK files made without a map. Give a real map, or a uniform `rate:`."
        )
    stretch.file.notes.append(f"The map's {measure.title} is 0 throughout{on}: no crossovers.")


def decrease(stretch: Stretch, points: Points, i: int) -> str:
    return (
        f"{stretch.file.sheet.at(points.lines[i + 1])}: the genetic distance decreases from "
        + " to ".join(f"{points.distance[j]} at position {points.bp[j]:.0f}" for j in (i, i + 1))
    )


def _check_rising(stretch: Stretch, points: Points, measure: Column) -> None:
    lines, bp, steps = points.lines, points.bp, np.diff(points.distance)
    if not (falls := np.flatnonzero(steps < 0)).size:
        return
    fault = decrease(stretch, points, falls[0])
    remedy = "Distances must accumulate along one chromosome: correct or remove the row"
    if (np.diff(bp[np.argsort(lines)]) < 0).sum() in range(1, len(bp) // 4 + 1):
        remedy = "The positions start again, so keep one chromosome, or add a column that names it"
    elif len(falls) > max(1, len(steps) / 4):
        offers = stretch.file.options.measures(measure, ("rate", "length"))
        raise Undecided(f"{fault}, and often, so it is not cumulative", offers)
    raise InputError(f"{fault}. {remedy}.")
