"""Which axis of a sweep runs along x, which one tells curves apart, and which one panels.

Every other axis is held at one value. So the curves of a panel differ in one thing, and the panels
of a row in another.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import not_
from typing import Any

import pandas as pd
from matplotlib import colormaps

from wfrecomb.config.figures import CELL, View
from wfrecomb.report.results import having, spread
from wfrecomb.report.views.names import Names
from wfrecomb.validate.stored_grid import AXES

MODEL = (*AXES, "rho", "n")  # by default, only these give facets
_MOST_SERIES, _MOST_FACETS, _MOST_MAPS, _COLOURS = 4, 3, 6, 8
_HUES = 6  # of those colours; the rest are black and grey
_MANY = 5  # values, which make a better x than two do


@dataclass(frozen=True)
class Wishes:
    """The axes that a panel can take in each role, the best first."""

    x: Sequence[str] = CELL  # a single one is always taken; with none, the panel has its own
    series: Sequence[str] = ("t", *CELL)
    facets: Sequence[str] = MODEL
    largest: Sequence[str] = ("t",)  # held at their largest value, and others near their middle


OVER_SIZE = Wishes()
OVER_TIME = Wishes(x=("t", "N", *MODEL), series=("N", *MODEL, "t"), facets=())


@dataclass(frozen=True)
class Layout:
    names: Names
    x: str | None
    series: str | None
    facets: str | None
    held: dict[str, Any]
    values: dict[str, list[Any]]  # of the axes that have a role
    labels: Mapping[Any, str] | None = None  # of series that are no axis of the sweep

    def by(self, column: str, labels: Mapping[Any, str]) -> "Layout":
        return replace(self, series=column, values=self.values | {column: [*labels]}, labels=labels)

    def each(self, rows: pd.DataFrame) -> Iterator[tuple[int, Any, str, pd.DataFrame]]:
        """The place, colour, label and rows of each series."""
        if self.series is None:
            yield 0, "0.1", "", rows  # no colour, which another panel may have given a meaning
            return
        values = self.values[self.series]
        # A value keeps its colour in every panel and figure, if the sweep has few enough.
        every = sorted(self.names.values.get(self.series, []), key=not_)  # t = 0 is seldom shown
        coloured = every if set(values) <= set(every) and len(every) <= _HUES else values
        for i, value in enumerate(values):
            place, many = coloured.index(value), len(values) > _COLOURS
            colour = colormaps["viridis"](0.9 * i / len(values)) if many else f"C{place}"
            if len(own := having(rows, self.series, [value])):
                label = self.labels and self.labels[value]
                yield i, colour, label or self.names.label(self.series, value, self.held), own

    def each_facet(self, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """The title and rows of each panel."""
        if self.facets is None:
            return [("", rows)]
        return [
            (self.names.label(self.facets, value, self.held), having(rows, self.facets, [value]))
            for value in self.values[self.facets]
        ]


def choose(
    rows: pd.DataFrame, wishes: Wishes, view: View, names: Names
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows to show, and the axis in each role. The user's choices come first."""
    counts = {axis: rows[axis].nunique() for axis in names.axes}
    free = [axis for axis in names.axes if counts[axis] > 1]
    listed = [str(names.axis(axis)) for axis in view.cells or ()]
    roles = {"x": wishes.x[0]} if len(wishes.x) == 1 else {}

    def offer(role: str, axes: Sequence[str | None]) -> None:
        left = [axis for axis in axes if axis in free and axis not in roles.values()]
        if left and role not in roles and getattr(view, role) != "none":
            if role == "x" and counts[left[0]] == 2:
                left.sort(key=lambda axis: counts[axis] < _MANY or not names.is_number(axis))
            roles[role] = left[0]

    for role, possible in (("x", wishes.x), ("series", wishes.series), ("facets", CELL)):
        if (axis := names.axis(getattr(view, role))) in possible:
            offer(role, [axis])
    offer("x", wishes.x)
    offer("series", wishes.series)
    offer("facets", [*listed, *wishes.facets])

    for axis in (*MODEL, "N", "t"):
        if axis in free and axis not in roles.values():
            rows = having(rows, axis, _best(rows, axis, names, axis in wishes.largest))
    most = {"x": _MOST_MAPS, "series": _MOST_SERIES - ("facets" in roles), "facets": _MOST_FACETS}
    for role, axis in roles.items():
        values = names.ordered(axis, rows[axis])
        is_whole = axis in listed or (role == "x" and names.is_number(axis))
        if not is_whole and len(values) > most[role] + 1:  # leaving out just one is a pity
            rows = having(rows, axis, spread(values, most[role]))
    return rows, roles


def _best(rows: pd.DataFrame, axis: str, names: Names, largest: bool) -> list[Any]:
    """The value with the most to show: the most rows, or the most `interest` where they have it."""
    values = names.ordered(axis, rows[axis])
    if "interest" in rows:
        return [rows.groupby(axis)["interest"].sum().idxmax()] if values else []
    if not largest:
        counts = rows[axis].value_counts()
        values = [value for value in values if counts[value] == counts.max()]
    return values[-1:] if largest else values[len(values) // 2 :][:1]


def layout_of(rows: pd.DataFrame, roles: dict[str, str], names: Names) -> Layout:
    """An axis that is left with one value has no role."""
    roles = {role: axis for role, axis in roles.items() if rows[axis].nunique() > 1}
    values = {axis: names.ordered(axis, rows[axis]) for axis in roles.values()}
    held = {axis: x for axis, x in names.held(rows).items() if axis not in values}
    return Layout(names, roles.get("x"), roles.get("series"), roles.get("facets"), held, values)
