"""The sheet of samples: the replicate, the generation and the size of each."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wfrecomb.errors import InputError
from wfrecomb.inputs.text.rows import number, quoted, read_sheet
from wfrecomb.model import limits

_COLUMNS = {
    "sample": ("sample", "samples", "sampleid", "samplename", "id", "name", "pool", "individual"),
    "replicate": ("replicate", "replicates", "rep", "repl"),
    "generation": ("generation", "generations", "gen", "t"),
    "genomes": ("genomes",),
}
_ROLES = {word: role for role, words in _COLUMNS.items() for word in words}
_OTHER_SIZES = ("size", "poolsize", "individuals", "diploids", "n")
_OTHER_REPLICATES = ("population", "pop", "line", "cage", "vial", "bottle", "tank")
_BLANK = ("", "na", "n/a", "nan", ".", "-")
_MOST_GENOMES = 10**6


class Entry(NamedTuple):
    name: str
    replicate: str
    generation: int
    genomes: int | None = None  # in a pool, if that is known


def _word(cell: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", cell.lower())


def _is_header(cells: Sequence[str]) -> bool:
    return len({_ROLES.get(_word(cell)) for cell in cells} - {None}) >= 2


def _whole(cell: str, least: int, most: int, what: str, place: str) -> int:
    if re.fullmatch(r"[1-9]\d{0,2}([,\s]\d{3})+", cell):
        cell = re.sub(r"[,\s]", "", cell)
    value = None if re.fullmatch(r"[1-9]\d*\.\d{3}", cell) else number(cell)
    if value is None or value % 1 or not least <= value <= most:
        raise InputError(
            f"{place}: {what} is {quoted(cell)}. Give a whole number from {least} to {most:,}."
        )
    return int(value)


def _places(path: Path, header: list[str]) -> dict[str, int]:
    """Of each column that is there. Its own name goes before any other word for it."""
    words, places = list(map(_word, header)), {}
    for role, names in _COLUMNS.items():
        if found := [name for name in names if name in words]:
            if words.count(found[0]) > 1:
                raise InputError(f"{path} has two columns called {found[0]}. Remove one.")
            places[role] = words.index(found[0])
    if not {"sample", "generation"} <= places.keys():
        raise InputError(
            f"{path} needs a header with the columns sample and generation. It may also have "
            "replicate and genomes."
        )
    if "genomes" not in places and (sizes := [x for x in header if _word(x) in _OTHER_SIZES]):
        raise InputError(
            f"{path}: the column {quoted(sizes[0])} may count individuals or genomes. Call it "
            "genomes, and count two for each diploid; or remove it."
        )
    if "replicate" not in places and (own := [x for x in header if _word(x) in _OTHER_REPLICATES]):
        raise InputError(
            f"{path}: the column {quoted(own[0])} may tell populations apart that evolved "
            "separately. If so, call it replicate; or else remove it."
        )
    return places


def read_samples(path: Path) -> list[Entry]:
    """In the file's order. A sample of generation 0 may be listed for several replicates."""
    sheet = read_sheet(path, _is_header)
    places = _places(path, sheet.header or [])
    entries: dict[str, Entry] = {}
    for line, cells in sheet.rows():
        row, at = {role: cells[place] for role, place in places.items()}, sheet.at(line)
        if not (name := row["sample"]):
            raise InputError(f"{at}: the sample has no name. Give it one.")
        generation = re.sub(r"(?i)^[FG](?=\d+$)", "", row["generation"])
        t = _whole(generation, 0, limits.GENERATIONS, "the generation", at)
        replicate = row.get("replicate", "1").removesuffix(".0")
        if t and replicate.lower() in _BLANK:
            raise InputError(f"{at}: {name} has no replicate. Only generation 0 may lack one.")
        size = row.get("genomes", "")
        genomes = None if size.lower() in _BLANK else _whole(size, 2, _MOST_GENOMES, "genomes", at)
        if name in entries and (t or entries[name].generation):
            raise InputError(f"{at}: the sample {quoted(name)} is listed twice. Rename one.")
        entries.setdefault(name, Entry(name, replicate, t, genomes))
    if not any(entry.generation for entry in entries.values()):
        raise InputError(f"{path} has no sample after generation 0, so nothing can have changed.")
    return list(entries.values())
