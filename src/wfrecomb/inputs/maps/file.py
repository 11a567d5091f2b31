"""The rows of a genetic map that lie on one chromosome, and the columns to read in them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.maps.groups import filled_down, under_headings
from wfrecomb.inputs.maps.roles import MEASURES, RIVALS, MapOptions, is_header, suggested_roles
from wfrecomb.inputs.settings import Undecided, setting
from wfrecomb.inputs.text.columns import ABSENT, Column, find, references, selected, titles
from wfrecomb.inputs.text.rows import Row, Sheet, read_sheet

_SAMPLE = 200  # rows


@dataclass(frozen=True)
class MapFile:
    sheet: Sheet
    options: MapOptions
    roles: list[str | None]  # of each column
    notes: list[str]  # what the reader did

    @classmethod
    def open(cls, path: Path, options: MapOptions, notes: list[str]) -> "MapFile":
        sheet = read_sheet(path, partial(is_header, {*options.columns.values(), *options.rows}))
        sample = Column.all_of(sheet, list(islice(sheet.rows(), _SAMPLE)))
        if not sample:
            raise InputError(f"{path} has fewer than two positions. Give a longer map.")
        roles = suggested_roles(sheet, sample, options)
        if "chromosome" not in roles:
            roles = [
                role or ("chromosome" if column.matches(r"(?i)chr[\w.]+") else None)
                for role, column in zip(roles, sample, strict=True)
            ]
        # What the user says displaces every other column that could answer the same question.
        said = options.columns
        rivals = {rival for role in said for rival in RIVALS.get(role, (role,))}
        roles = ["displaced" if role in rivals else role for role in roles]
        indices = {
            find(sheet, name, "map_columns"): role for role, name in said.items() if name != ABSENT
        }
        if len(indices) < sum(name != ABSENT for name in said.values()):
            raise InputError(f"{path}: `map_columns:` names a column twice. Give each one role.")
        roles = [indices.get(i, role) for i, role in enumerate(roles)]
        names = np.isnan(sample[0].values).all() and len(sample[0].distinct) == len(sample[0].cells)
        if "marker" not in (*roles, *said) and roles[0] is None and names:
            roles[0] = "marker"
        if "chromosome" in roles:
            sheet = filled_down(sheet, sample[roles.index("chromosome")])
        elif "chromosome" not in said:
            sheet = under_headings(sheet)
            roles += ["chromosome"] * (sheet.width - len(roles))
        return cls(sheet, options, roles, notes)

    def having(self, columns: Sequence[Column], *roles: str | None) -> list[Column]:
        return [column for column in columns if self.roles[column.index] in roles]

    def only(self, columns: Sequence[Column], role: str) -> Column | None:
        """The column of this role, if there is one. Several are refused, unless they are equal."""
        found = self.having(columns, role)
        if any(column.cells != found[0].cells for column in found[1:]):
            raise Undecided(
                f"{self.sheet.path} has several columns of {role}s: {titles(found)}",
                (self.options.line(**{role: column}) for column in found),
            )
        return found[0] if found else None

    def chromosomes(self) -> set[str]:
        """Their bare names, if the map gives any."""
        i = self._chromosome_index()
        return set() if i is None else set(map(bare, {row.cells[i] for row in self.sheet.rows()}))

    def selecting(self) -> dict[int | None, str]:
        """The columns by which rows were chosen, with their keys in `map_rows`."""
        return {find(self.sheet, key, "map_rows"): key for key in self.options.rows}

    def chromosome_key(self) -> str | None:
        return self.selecting().get(self._chromosome_index())

    def markers(self) -> list[str]:
        if "marker" not in self.roles:
            raise InputError(
                f"{self.sheet.path} has no column of markers' names. Say which it is, as in "
                "`map_columns: {marker: 1}`, or give `positions:`."
            )
        at = self.roles.index("marker")
        return [row.cells[at] for row in self._selected(self.sheet.rows())]

    def placed(self, markers: Sequence[str]) -> dict[str, str]:
        """The chromosome of each of `markers` that the map has on just one."""
        if (index := self._chromosome_index()) is None:
            return {}
        wanted = {name: each for each in markers for name in (each, *each.split(";"))}
        role = "marker" if "marker" in self.roles else None
        at, found = [i for i, each in enumerate(self.roles) if each == role], defaultdict(set)
        for row in self._selected(self.sheet.rows()):
            for name in wanted.keys() & (row.cells[i] for i in at):
                found[wanted[name]].add(row.cells[index])
        return {marker: on.pop() for marker, on in found.items() if len(on) == 1}

    def rows_on(self, chromosome: str | None) -> list[Row]:
        index = self._chromosome_index()
        if index is not None and chromosome is not None and not self.chromosome_key():
            rows = list(self._called(index, bare(chromosome)))
            return self._selected(rows or self._human_x(index, chromosome))
        rows = self._selected(self.sheet.rows())
        names = [] if index is None else list(dict.fromkeys(row.cells[index] for row in rows))
        if index is not None and len(set(map(bare, names))) > 1:
            key = "map_rows" if chromosome else "chromosome"
            doubt = f"{self.sheet.path} has several chromosomes ({listed(names)}), and `{key}:`"
            lines = (self._choosing(index, x) if chromosome else setting(key, x) for x in names)
            raise Undecided(f"{doubt} must say which the sites are on", lines)
        return rows

    def _selected(self, rows: Iterable[Row]) -> list[Row]:
        return selected(self.sheet, rows, self.options.rows, "map_rows", self.notes)

    def _chromosome_index(self) -> int | None:
        if self.roles.count("chromosome") > 1:
            self.only(Column.all_of(self.sheet, list(self.sheet.rows())), "chromosome")
        return self.roles.index("chromosome") if "chromosome" in self.roles else None

    def _choosing(self, index: int, name: str) -> str:
        return setting("map_rows", {**self.options.rows, references(self.sheet)[index]: name})

    def _called(self, index: int, name: str) -> Iterator[Row]:
        # Leaving other chromosomes unsplit is what makes a genome-wide map quick.
        beginning = rf'[\s"]*(chr)?0*{re.escape(name)}(?!\w)' if index == 0 else ""
        return (row for row in self.sheet.rows(beginning) if bare(row.cells[index]) == name)

    def _human_x(self, index: int, chromosome: str) -> list[Row]:
        """PLINK and Eagle call the human X chromosome 23. In other species, 23 is an autosome."""
        present = list(dict.fromkeys(row.cells[index] for row in self.sheet.rows()))
        names = set(map(bare, present))
        other = {"x": "23", "23": "x"}.get(bare(chromosome))
        # After X, PLINK numbers Y, the pseudoautosomal region and the mitochondrion.
        later = [name for name in names if name.isdecimal() and int(name) > 23]
        human = all(int(n) == 25 or (int(n) <= 26 and self._is_flat(index, n)) for n in later)
        if other in names and other and human:
            self.notes.append(
                f"Took the map's chromosome {other.upper()} for {chromosome}, as in humans."
            )
            return list(self._called(index, other))
        why = " Its chromosomes go past 23, so X is not 23, as in humans." * (other in names)
        renamed = f" or, if this map has another name for it, add {self._choosing(index, 'NAME')}"
        numbered_alike = all(name.isdecimal() for name in (*names, bare(chromosome)))
        raise InputError(
            f"{self.sheet.path} is a map of another chromosome ({listed(present, most=40)}): the "
            f"sites are on {chromosome}.{why} Point `map:` to a map of that chromosome"
            f"{'' if numbered_alike else renamed}."
        )

    def _is_flat(self, index: int, name: str) -> bool:
        at = [i for i, role in enumerate(self.roles) if role in (*MEASURES, "value")]
        columns = Column.all_of(self.sheet, list(self._called(index, name)))
        return not any(columns[i].values.any() for i in at)
