"""The columns of a table or a map, and how a user names columns and rows."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.settings import setting
from wfrecomb.inputs.text.rows import Row, Sheet, number, quoted
from wfrecomb.model import Array

Selection = Mapping[str, Sequence[str]]  # for some columns, the values of the rows to keep

EVERY, ABSENT = "*", "none"  # of rows, and of a column


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str  # empty if it has none
    reference: str  # what a config calls it
    cells: tuple[str, ...]

    @classmethod
    def all_of(cls, sheet: Sheet, rows: Sequence[Row]) -> list[Self]:
        names = sheet.header or [""] * sheet.width
        cells = zip(*(row.cells for row in rows), strict=True)
        return list(map(cls, range(sheet.width), names, references(sheet), cells))

    @property
    def title(self) -> str:
        return self.name or f"column {self.index + 1}"

    @cached_property
    def distinct(self) -> frozenset[str]:
        return frozenset(self.cells)

    @cached_property
    def values(self) -> Array:
        """The numbers, with NaN for any other cell."""
        with suppress(ValueError):  # the quick way, for a map's hundreds of thousands of rows
            values = np.array(self.cells, dtype=float)
            if np.isfinite(values).all() and "_" not in "".join(self.cells):
                return values
        value = {cell: number(cell.removesuffix("%")) for cell in self.distinct}
        return np.array([value[cell] for cell in self.cells], dtype=float)

    @cached_property
    def numeric(self) -> bool:
        return not np.isnan(self.values).any()

    @cached_property
    def whole(self) -> bool:
        return self.numeric and not (self.values % 1).any()

    def matches(self, pattern: str) -> bool:
        """Whether every cell does."""
        return all(map(re.compile(pattern).fullmatch, self.distinct))


def words(name: str) -> str:
    """A column's name in lower case, with punctuation turned into spaces."""
    return re.sub(r"(?:[^\w%]|_)+", " ", name.lower()).strip()


def titles(columns: Iterable[Column]) -> str:
    return listed(column.title for column in columns)


def references(sheet: Sheet) -> list[str]:
    """Each column's name, or its number where the name would not do in a config or a flag."""
    names = sheet.header or [""] * sheet.width
    times = Counter(names)

    def reference(place: int, name: str) -> str:
        if times[name] == 1 and name and name != ABSENT and not re.search(r"[,=]|\.\.", name):
            return name
        return f"#{place}" if str(place) in times else str(place)

    return [reference(place, name) for place, name in enumerate(names, start=1)]


def find(sheet: Sheet, reference: str, key: str) -> int:
    """The index of the column that the config's `key` gives by name, or by number from 1."""
    names = sheet.header or []
    same = [i for i, name in enumerate(names) if name == reference]
    same = same or [i for i, name in enumerate(names) if name.lower() == reference.lower()]
    plain = [words(name.partition(" (")[0]) for name in names]  # without its unit
    same = same or [
        i for i, name in enumerate(plain) if name == words(reference) and name[:1].isalpha()
    ]
    if len(same) == 1:
        return same[0]
    if same:
        raise InputError(
            f"{sheet.path} has {len(same)} columns called '{reference}'. In `{key}:`, give the "
            f"number of one: {listed(str(i + 1) for i in same)}."
        )
    if re.fullmatch(r"#?[0-9]{1,9}", reference) and 0 < int(reference.lstrip("#")) <= sheet.width:
        return int(reference.lstrip("#")) - 1
    raise InputError(
        f"{sheet.path} has no column '{reference}', named in `{key}:`. "
        + suggestion(reference, references(sheet))
    )


def selected(
    sheet: Sheet, rows: Iterable[Row], selection: Selection, key: str, notes: list[str]
) -> list[Row]:
    kept = list(rows)
    for reference, values in selection.items():
        i, wanted = find(sheet, reference, key), [values] if isinstance(values, str) else values
        if EVERY in wanted:
            continue
        present = Counter(row.cells[i] for row in kept)
        for value in wanted:
            if value not in present:
                raise InputError(
                    f"{sheet.path} has no row with '{value}' in column {reference}, named in "
                    f"`{key}:`. {suggestion(value, present)}"
                )
        left = [value for value in present if value not in wanted]
        spellings = {"", *(words(value).replace(" ", "") for value in wanted)}
        if near := [value for value in left if words(value).replace(" ", "") in spellings]:
            notes.append(
                f"Left out the rows with {listed(map(quoted, near))} in {reference} "
                f"({sum(map(present.__getitem__, near)):,}). If they belong, add "
                f"{setting(key, {**selection, reference: [*wanted, *near]})}."
            )
        elif left and key == "rows":
            notes.append(f"Left out the rows whose {reference} is {listed(left, most=20)}.")
        kept = [row for row in kept if row.cells[i] in wanted]
    return kept


def selections(key: str, selection: Selection, column: Column) -> list[str]:
    """The lines that narrow `selection` to each value of `column`."""
    values = dict.fromkeys(column.cells)
    return [setting(key, {**selection, column.reference: value}) for value in values]
