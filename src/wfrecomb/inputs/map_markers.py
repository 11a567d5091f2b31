"""Sites that are found in a map by name, as in a breeder's map of markers and cM."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.columns import words
from wfrecomb.inputs.map_columns import (
    Stretch,
    measure_of,
    refuse_blend,
    refuse_unnamed_chromosomes,
)
from wfrecomb.inputs.map_units import PER_MORGAN, check_density, distance_unit
from wfrecomb.inputs.settings import undecided
from wfrecomb.model import Array


def marker_rows(stretch: Stretch, markers: Sequence[str]) -> list[int]:
    """For each site, the index of the row that has its name."""
    file = stretch.file
    candidates = file.having(stretch.columns, "marker") or file.having(stretch.columns, None)
    names = [[marker, *marker.split(";")] for marker in markers]  # a VCF may give several IDs
    column = max(
        candidates,
        key=lambda each: sum(not each.distinct.isdisjoint(n) for n in names),
        default=None,
    )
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


def marker_distances(
    stretch: Stretch, found: list[int], chromosome: str | None
) -> tuple[Array, float]:
    """The distances in the rows `found`, and how many of their unit make a Morgan."""
    file = stretch.file
    role, measure = measure_of(stretch, None, intervals=False)
    refuse_unnamed_chromosomes(stretch, chromosome)
    refuse_blend(stretch, measure.values, None)
    values = measure.values
    if role == "rate":
        raise InputError(f"{stretch.path} has rates but no positions. Give a map with distances.")
    if role == "length":
        values = np.append(0, values[1:]).cumsum()
    elif (
        (np.diff(values) < 0).any()
        and "distance" not in file.options.columns
        and re.search("dist|length|gap|spacing", words(measure.name))
    ):
        raise undecided(
            f"{stretch.path}: {measure.title} does not rise from row to row",
            (
                f"{file.options.line(length=measure)} if it is the distance from the row before",
                f"{file.options.line(distance=measure)} if it is cumulative, in unsorted rows",
            ),
        )
    missing = np.isnan(values) & np.isin(np.arange(len(values)), found)
    stretch.refuse(missing, measure, "a genetic distance", "Write a number, or choose other sites")
    total = float(np.nanmax(values) - np.nanmin(values))
    if total == 0:
        raise InputError(f"{stretch.path}: the genetic distances are all equal. Give a real map.")
    places = file.having(stretch.columns, "position")
    span = (
        float(np.ptp(stretch.positions(places[0])))
        if places and places[0].whole and places[0].values.max() >= 1e4
        else 0
    )
    per_morgan = PER_MORGAN[distance_unit(stretch.path, measure, file.options, total, span or None)]
    if span:
        check_density(stretch.path, measure, total / per_morgan, span, [])
    return values[found], per_morgan


def check_order(path: Path, markers: Sequence[str], distances: Array) -> None:
    steps = np.diff(distances)
    if (steps > 0).any() and (steps < 0).any():
        ordered = [markers[i] for i in np.argsort(distances, kind="stable")]
        raise InputError(
            f"{path} has the sites in another order: {listed(ordered, most=30)}. Give them in that "
            "order; for the columns of a table, list them under `loci` in `columns:`."
        )
