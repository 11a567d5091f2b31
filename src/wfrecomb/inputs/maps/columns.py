"""Which columns of a map to read, judged on the rows of one chromosome."""

from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.maps.file import MapFile
from wfrecomb.inputs.maps.roles import CHROMOSOME, MEASURES, surely_cumulative
from wfrecomb.inputs.maps.units import base_pairs
from wfrecomb.inputs.settings import Undecided, setting
from wfrecomb.inputs.text.columns import Column, selections
from wfrecomb.inputs.text.rows import quoted
from wfrecomb.model import Array


@dataclass(frozen=True)
class Stretch:
    """The rows of one chromosome, as columns."""

    file: MapFile
    lines: Array
    columns: list[Column]

    @classmethod
    def of(cls, file: MapFile, chromosome: str | None) -> "Stretch":
        rows = file.rows_on(chromosome)
        if len(rows) < 2 - ("end" in file.roles):
            raise InputError(f"{file.sheet.path} has fewer than two positions. Give a longer map.")
        stretch = cls(file, np.array([row.line for row in rows]), Column.all_of(file.sheet, rows))
        for column in file.having(stretch.columns, "position", "start", "end", "value", *MEASURES):
            stretch.refuse(abs(column.values) > 1e15, column, "a smaller number", "Correct it")
        _refuse_unnamed_chromosomes(stretch, chromosome)
        return stretch

    @property
    def path(self) -> str:
        return str(self.file.sheet.path)

    def unused(self, *roles: str) -> list[Column]:
        """The columns that have no role, or one of `roles`, and by which no rows were chosen."""
        chosen = self.file.selecting()
        return [x for x in self.file.having(self.columns, None, *roles) if x.index not in chosen]

    def refuse(self, faulty: Array, column: Column, what: str, remedy: str) -> None:
        if faulty.any():
            i = int(faulty.argmax())
            raise InputError(
                f"{self.file.sheet.at(self.lines[i])}: expected {what}, found "
                f"{quoted(column.cells[i])}. {remedy}."
            )

    def positions(self, column: Column) -> Array:
        scale = base_pairs(self.path, column, self.file.options)
        remedy, values = "Write whole base pairs, without thousands separators", column.values
        if scale == 1 and values.max() < 1e6:
            remedy += f", or give their unit, as in {setting('map_position_unit', 'Mb')}"
        faulty = values % 1 != 0 if scale == 1 else np.isnan(values)
        self.refuse(faulty, column, "a position", remedy)
        return np.asarray(np.round(values * scale))


def places_of(stretch: Stretch) -> tuple[Column, Column | None]:
    """The column of positions, or those of the intervals' starts and ends."""
    file = stretch.file
    # A column such as chr:pos is named like a position, and is a marker's name.
    columns = [each for each in stretch.columns if not np.isnan(each.values).all()]
    columns = columns if file.having(columns, "position", "start") else stretch.columns
    position, start, end = (file.only(columns, role) for role in ("position", "start", "end"))
    if position and (start or not end):
        return position, None
    if first := position or start:
        return first, end
    if end and "rate" in file.roles:  # as SLiM takes them
        return end, None
    doubt = f"{stretch.path}: no column gives base pairs, so the sites' positions are of no use"
    large = [each for each in columns if each.whole and each.values.max() >= 1e4]
    lines = [file.options.line(position=each) for each in file.having(large, None, "end")]
    remedy = (
        ". Name the sites after the map's markers, in `markers:` or in the header of a table, or "
        "give a map with positions"
    )
    raise Undecided(doubt + remedy * (not lines), lines)


def measure_of(stretch: Stretch, order: Array | None, intervals: bool) -> tuple[str, Column]:
    """The column to read, and whether it holds distances, rates or lengths.

    `order` sorts the rows by position, if they have one.
    """
    file, columns = stretch.file, stretch.columns
    for role in MEASURES:
        if column := file.only(columns, role):
            unsaid = role == "rate" and role not in file.options.columns
            if unsaid and surely_cumulative(column.values[order]):
                doubt = f"{stretch.path}: {column.title} is named as a rate, but keeps rising"
                raise Undecided(doubt, file.options.measures(column, ("distance", "rate")))
            return role, column
    values = file.having(columns, "value")
    if len(values) == 1:
        ordered = values[0].values if order is None else values[0].values[order]
        if intervals and not surely_cumulative(ordered):
            return "rate", values[0]
        from_zero = ordered[0] == 0 and not (np.diff(ordered) < 0).any()
        if not intervals and (order is None or from_zero or surely_cumulative(ordered)):
            return "distance", values[0]
    if len(values) == 2 and order is not None:
        bp = file.having(columns, "position")[0].values[order]
        rates, distances = (each.values[order] for each in values)
        if agree(np.diff(distances), rates[:-1] * np.diff(bp) / 1e6):
            return "distance", values[1]
    unnamed = [x for x in file.having(columns, "value", None) if np.isnan(x.values).mean() <= 0.5]
    unnamed = [each for each in unnamed if len(each.distinct) > 1 or not each.whole]
    rising = {x for x in unnamed if order is None or surely_cumulative(x.values[order])}
    lines = [file.options.measures(x, ["distance"] if x in rising else MEASURES) for x in unnamed]
    doubt = f"{stretch.path}: no column is named as a genetic distance or a rate"
    remedy = ". Give a map with one, or a uniform `rate:`"
    raise Undecided(doubt + remedy * (not lines), chain(*lines))


def agree(steps: Array, expected: Array) -> bool:
    """Whether a map's steps are those that its rates give, but for rounding."""
    return bool(np.abs(steps - expected).sum() <= 0.02 * np.abs(expected).sum())


def _grouping(stretch: Stretch) -> list[Column]:
    return [x for x in stretch.unused() if len(x.distinct) <= len(x.cells) / 2]


def _refuse_unnamed_chromosomes(stretch: Stretch, chromosome: str | None) -> None:
    file = stretch.file
    if "chromosome" in (*file.roles, *file.options.columns):
        return
    for column in _grouping(stretch):
        in_blocks = sum(1 for _ in groupby(column.cells)) == len(column.distinct)
        names = set(map(bare, column.distinct)) - {"0"}
        foreign = len(names) > 1 or (chromosome and names - {bare(chromosome)})
        if in_blocks and foreign and column.matches(CHROMOSOME):
            raise Undecided(
                f"{stretch.path}: {column.title} ({listed(column.cells)}) may name chromosomes",
                (file.options.line(chromosome=column), file.options.line(chromosome=None)),
            )


def refuse_blend(
    stretch: Stretch, place: Array, distance: Array | None, by_name: bool = False
) -> None:
    """Refuse rows that are in order within the groups of some column, and not across them."""
    options, unnamed = stretch.file.options, by_name and "chromosome" not in stretch.file.roles
    for column in _grouping(stretch):
        if _separates(np.unique(column.cells, return_inverse=True)[1], place, distance):
            lines = selections("map_rows", options.rows, column)
            raise Undecided(
                f"{stretch.path} holds several maps or chromosomes, by {column.title} "
                f"({listed(column.cells)})",
                [options.line(chromosome=column)] * unnamed + lines,
            )


def _separates(groups: Array, place: Array, distance: Array | None) -> bool:
    def faults(groups: Array) -> list[bool]:
        by_line = np.argsort(groups, kind="stable")
        by_place = np.lexsort((place if distance is None else distance, place, groups))
        within = np.diff(groups[by_line]) == 0
        restarts = np.diff(place[by_line]) < 0
        falls = distance is not None and np.diff(distance[by_place]) < 0
        twice = np.diff(place[by_place]) == 0
        return [(within & restarts).any(), (within & falls).any(), (within & twice).mean() > 0.25]

    pairs = zip(faults(np.zeros_like(groups)), faults(groups), strict=True)
    return len(groups) > 1 and any(pooled and not apart for pooled, apart in pairs)
