"""The part of a genetic map that is one sex's, by the names of its columns or rows."""

import re
from dataclasses import replace
from pathlib import Path

from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.maps.file import MapFile
from wfrecomb.inputs.maps.roles import MEASURES, MapOptions
from wfrecomb.inputs.settings import Undecided, setting
from wfrecomb.inputs.text.columns import find, references, words

_WORDS = {"female": "f|fem|females?|mat|maternal", "male": "m|mal|males?|pat|paternal"}


def sex_of(name: str) -> str | None:
    """A lone letter counts only as a whole name, since M is also the unit."""
    found = [
        sex
        for sex, forms in _WORDS.items()
        if re.search(rf"^({forms})$|(?<![a-z])({forms[2:]})(?![a-z])", words(name))
    ]
    return found[0] if len(found) == 1 else None


def for_sex(path: Path, options: MapOptions, sex: str, notes: list[str]) -> MapOptions:
    """With the column and the rows that are named after `sex`, unless others were chosen."""
    file = MapFile.open(path, options, [])
    columns, rows = dict(options.columns), dict(options.rows)
    if not columns.keys() & set(MEASURES) and (chosen := _column(file, sex)):
        columns |= chosen
        notes.append(f"The {sex}s' map is the column {listed(chosen.values())} of {path.name}.")
    if by_row := _rows(file, sex):
        name, rows[name] = by_row
        notes.append(
            f"The {sex}s' map is the rows of {path.name} with {name} {listed(rows[name])}."
        )
    return replace(options, columns=columns, rows=rows)


def _column(file: MapFile, sex: str) -> dict[str, str] | None:
    header, said = file.sheet.header or [], file.options.columns
    own = [i for i, name in enumerate(header) if sex_of(name) == sex and words(name) != "m"]
    measures = [i for i, role in enumerate(file.roles[: len(header)]) if role in MEASURES]
    if not own or (len(measures) == 1 and measures[0] in own):
        return None
    names = references(file.sheet)
    for role in MEASURES:
        if found := [i for i in own if file.roles[i] == role]:
            return {role: names[found[0]]} if len(found) == 1 else None  # the reader asks
    raise Undecided(
        f"{file.sheet.path} has a column for {sex}s, whose name does not say what it holds",
        [
            *(setting("map_columns", {**said, role: names[i]}) for i in own for role in MEASURES),
            *(setting("map_columns", {**said, str(file.roles[i]): names[i]}) for i in measures),
        ],
    )


def _rows(file: MapFile, sex: str) -> tuple[str, list[str]] | None:
    """The column of sexes, and every spelling of this one in it."""
    chosen = {find(file.sheet, key, "map_rows") for key in file.options.rows}
    for i, name in enumerate(file.sheet.header or ()):
        if words(name) in ("sex", "gender", "parent") and i not in chosen:
            values = sorted({row.cells[i] for row in file.sheet.rows()})
            reference = references(file.sheet)[i]
            if own := [value for value in values if sex_of(value) == sex]:
                return reference, own
            raise Undecided(
                f"{file.sheet.path}: no value of {name} ({listed(values)}) says {sex}",
                (setting("map_rows", {**file.options.rows, reference: x}) for x in values),
            )
    return None
