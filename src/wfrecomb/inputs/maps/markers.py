"""Sites that are found in a map by name, as in a breeder's map of markers and cM."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.maps.columns import Stretch, measure_of, refuse_blend
from wfrecomb.inputs.maps.points import Points, check_flat, decrease
from wfrecomb.inputs.maps.units import base_pairs, per_morgan
from wfrecomb.inputs.settings import Undecided
from wfrecomb.inputs.text.columns import words
from wfrecomb.model import Array


def marker_rows(stretch: Stretch, markers: Sequence[str]) -> list[int]:
    """For each site, the index of the row that has its name."""
    file = stretch.file
    candidates = file.having(stretch.columns, "marker") or file.having(stretch.columns, None)
    names = [[marker, *marker.split(";")] for marker in markers]  # a VCF may give several IDs
    hits = {x: sum(not x.distinct.isdisjoint(each) for each in names) for x in candidates}
    column = max(hits, key=hits.__getitem__, default=None)
    if column is None or not markers:
        raise InputError(
            f"{stretch.path}: the sites cannot be placed on this map. Give their `positions:`, or "
            "their `markers:` and a map that names its markers."
        )
    rows = defaultdict(list)
    for i, cell in enumerate(column.cells):
        rows[cell].append(i)
    found = []
    for marker, *aliases in names:
        matches = rows[marker] or [i for alias in aliases for i in rows[alias]]
        if not matches:
            raise InputError(
                f"{stretch.path} has no marker '{marker}' on the sites' chromosome. Give the "
                "map's names for the sites in `markers:`, or give their `positions:`. "
                + suggestion(marker, column.cells)
            )
        if len(matches) > 1:
            refuse_blend(stretch, np.unique(column.cells, return_inverse=True)[1], None)
            raise InputError(
                f"{stretch.path} has the marker '{marker}' in lines "
                f"{listed(map(str, stretch.lines[matches]))}. Keep one, or choose with `map_rows:`."
            )
        found.append(matches[0])
    return found


def marker_points(stretch: Stretch, found: list[int], chromosome: str | None) -> Points:
    """The distance in each row, and its position or NaN. The sites are in the rows `found`."""
    file = stretch.file
    role, measure = measure_of(stretch, None, intervals=False)
    refuse_blend(stretch, measure.values, None, by_name=True)
    values, gaps = measure.values, re.search("dist|length|gap|spacing", words(measure.name))
    if role == "rate":
        raise InputError(f"{stretch.path} has rates but no positions. Give a map with distances.")
    if role == "length":
        values = np.append(0, values[1:]).cumsum()
    elif gaps and "distance" not in file.options.columns and (np.diff(values) < 0).any():
        doubt = f"{stretch.path}: {measure.title} does not rise from row to row"
        raise Undecided(doubt, file.options.measures(measure, ("length", "distance")))
    missing = np.isnan(values) & np.isin(np.arange(len(values)), found)
    stretch.refuse(missing, measure, "a genetic distance", "Write a number, or choose other sites")
    points = Points(stretch.lines, _base_pairs(stretch), values)
    if (total := float(np.nanmax(values) - np.nanmin(values))) == 0:
        check_flat(stretch, measure, chromosome)
        return points
    placed = points.in_order()
    if span := float(np.ptp(placed.bp)) if len(placed.bp) else 0:
        _check_positions(stretch, placed, found)
    if "chromosome" not in (*file.roles, *file.options.columns):
        _check_restarts(stretch, values, found)
    return points._replace(per_morgan=per_morgan(file, measure, total, span, None))


def _base_pairs(stretch: Stretch) -> Array:
    for column in stretch.file.having(stretch.columns, "position")[:1]:
        with suppress(InputError):
            bp = np.round(column.values * base_pairs(stretch.path, column, stretch.file.options))
            return np.where((bp > 0) & (bp >= 1e4).any(), bp, np.nan)
    return np.full(len(stretch.lines), np.nan)


def _check_positions(stretch: Stretch, placed: Points, found: list[int]) -> None:
    """Linkage and assembly often disagree on a marker, which gets a note. But a site's distance
    must not be PLINK's 0 for unknown, or fall in PLINK's files, where it follows from position.
    """
    distance, at_site = placed.distance, np.isin(placed.lines, stretch.lines[found])
    steps, known = np.diff(distance), distance > 0
    if not (falls := np.flatnonzero(steps < 0)).size or (steps <= 0).all():
        return
    sign = -1 if np.diff(distance[known]).sum() < 0 < distance[0] else 1  # it may run in reverse
    reached = np.maximum.accumulate(distance[::sign])[::sign]
    faulty = ~known & (reached > 0.1 * distance.max())
    if not stretch.file.sheet.header:
        against = np.flatnonzero(sign * np.diff(distance[known]) < 0)
        faulty[np.flatnonzero(known)[[against, against + 1]]] = True
    nearest = falls[falls < np.argmax(faulty & at_site)]
    fault = decrease(stretch, placed, nearest[-1] if nearest.size else falls[0])
    if (faulty & at_site).any():
        doubt = f"{fault}. Correct or remove the row. Or else the distances alone are right"
        raise Undecided(doubt, [stretch.file.options.line(position=None)])
    stretch.file.notes.append(f"{fault}. The distances were trusted, and the positions not used.")


def _check_restarts(stretch: Stretch, values: Array, found: list[int]) -> None:
    """Unsorted rows fall back too, but not each time to 0, or below a line that parts them."""
    known = np.flatnonzero(~np.isnan(values))
    falls = np.flatnonzero(np.diff(values[known]) < 0) + 1
    starts = known[falls]
    among = starts[(starts >= min(found)) & (starts <= max(found))]
    if not among.size or not (np.diff(values[known]) > 0).any():
        return
    doubt = f"{stretch.file.sheet.at(stretch.lines[among[-1]])}: the distances start again"
    gaps = np.diff(stretch.lines[known])
    parted = (gaps[falls - 1] > gaps.min()).all()
    from_zero = not values[np.r_[known[0], starts]].any() and values[known[-1]] > 0
    if (parted or from_zero) and among[-1] > min(found):
        raise Undecided(
            f"{doubt} from {values[among[-1]]:g}, as on another chromosome. Add a column that "
            "names the chromosomes. Or else they are one",
            [stretch.file.options.line(chromosome=None)],
        )
    stretch.file.notes.append(
        f"{doubt}. The rows were taken for one chromosome, unsorted. If they are of several, add "
        "a column that names them."
    )


def check_order(path: Path, markers: Sequence[str], distances: Array) -> None:
    steps = np.diff(distances)
    if (steps > 0).any() and (steps < 0).any():
        ordered = [markers[i] for i in np.argsort(distances, kind="stable")]
        raise InputError(
            f"{path} has the sites in another order: {listed(ordered, most=30)}. Give them in that "
            "order; for the columns of a table, list them under `loci` in `columns:`."
        )
