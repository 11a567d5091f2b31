"""Haplotype tables: which columns hold the alleles, and which the counts or frequencies."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from wfrecomb.errors import InputError
from wfrecomb.inputs.haplotypes import Kind, check_size, population, split_haplotypes, sums_to
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.rows import Row, Sheet, number, quoted, read_sheet
from wfrecomb.model import limits

# What a column holds, by its name in lower case with punctuation turned into spaces.
_ROLES = {
    "aside": r"^(|id|index|row|no|name|label|unnamed 0|notes?|comments?|remarks?|source|pop"
    r"|population|hap\w* (id|name|no))$|\b(rank|se|sd|cum|cumulative)\b",
    "percentages": r"%|\b(percent\w*|pct)\b",
    "counts": r"\b(counts?|copies)\b|^(n|number|observed)$",
    "frequencies": r"\b(hap\w*)?(fre?qs?|frequen\w+|prob|probability|proportions?)\b|^(f|p|hf)$",
    "haplotype": r"\bhaplotyp[a-z]*$|^(haps?|haplo|type|gametes?|sequence)$",
}
_KINDS: tuple[Kind, ...] = ("counts", "frequencies", "percentages")  # the most exact first
_NAME_COLUMNS = (
    "Add a header that names one column count, frequency or percent, and the others haplotype "
    "or after their loci."
)


@dataclass(frozen=True)
class _Layout:
    alleles: list[int]  # a column of haplotypes, or one column a locus
    weight: int
    kind: Kind | None = None


def read_table(path: Path) -> Population:
    """The population in a table of haplotypes with counts, frequencies or percentages."""
    sheet = read_sheet(path, _is_header)
    rows = list(islice(sheet.rows(), limits.HAPLOTYPES + 1))
    check_size(str(path), len(rows), 1)
    notes = []
    if rows and any(re.fullmatch(r"(?i)(totals?|sum):?", cell) for cell in rows[-1].cells):
        notes.append(f"Left out the total in line {rows.pop().line}.")
    if not rows or sheet.width < 2:
        raise InputError(
            f"{path} needs rows with a haplotype and its count or frequency, separated by "
            "commas, semicolons, tabs or spaces."
        )

    layout = _by_name(sheet, sheet.header, rows) if sheet.header else _by_content(sheet, rows)
    used = {*layout.alleles, layout.weight}
    if unused := [name for i, name in enumerate(sheet.header or ()) if name and i not in used]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    names = [*(sheet.header or ()), *(row.cells[i] for row in rows for i in layout.alleles)]
    if not sheet.encoding.startswith("utf") and not all(map(str.isascii, names)):
        notes.append(f"Names were read as {sheet.encoding}. If they look wrong, save as UTF-8.")
    places = [sheet.at(row.line) for row in rows]
    cells = [row.cells[layout.weight] for row in rows]
    values = [_value(sheet, cell, place) for cell, place in zip(cells, places, strict=True)]
    kind = _kind(layout.kind, cells, values)
    if kind == "counts":
        _refuse_thousands(cells, places)
    if layout.kind not in (None, kind):
        notes.append(f"The column of {layout.kind} was read as {kind}.")

    if len(layout.alleles) == 1:
        haplotypes = split_haplotypes([row.cells[layout.alleles[0]] for row in rows], places)
        return population(haplotypes, values, kind, str(path), places, notes=notes)
    haplotypes = [[row.cells[i] for i in layout.alleles] for row in rows]
    loci = [sheet.header[i] for i in layout.alleles] if sheet.header else []
    return population(haplotypes, values, kind, str(path), places, loci, notes)


def from_haplotypes(
    weights: Mapping[str, float], kind: Literal["counts", "frequencies"], source: str
) -> Population:
    """The population in a mapping such as `{"0011": 0.4, "1111": 0.6}`."""
    if not weights:
        raise InputError(f'{source}: give at least one haplotype, as in {{"0011": 1}}.')
    written = [haplotype.strip() for haplotype in weights]
    rows = split_haplotypes(written, [source] * len(written))
    places = [f"{source}, haplotype {quoted(text)}" for text in written]
    return population(rows, list(weights.values()), kind, source, places)


def _role(name: str) -> str:
    words = re.sub(r"(?:[^\w%]|_)+", " ", name.lower()).strip()
    return next((role for role, names in _ROLES.items() if re.search(names, words)), "locus")


def _is_header(cells: Sequence[str]) -> bool:
    names = [cell for cell in cells if number(cell.rstrip("%")) is None]
    if len(names) < len(cells):
        # Beside numbers, N or P is more likely an allele than the name of a column.
        names = [name for name in names if len(name) > 1]
    return any(_role(name) in (*_KINDS, "haplotype") for name in names)


def _by_name(sheet: Sheet, header: list[str], rows: list[Row]) -> _Layout:
    roles = [_role(name) for name in header]

    def columns(role: str) -> list[int]:
        return [i for i, found in enumerate(roles) if found == role]

    where = sheet.at(sheet.start - 1)
    for role in (*_KINDS, "haplotype"):
        if len(columns(role)) > 1:
            names = ", ".join(header[i] for i in columns(role))
            raise InputError(f"{where}: several columns hold the same thing: {names}. Keep one.")
    kind = next((kind for kind in _KINDS if columns(kind)), None)
    haplotype, loci = columns("haplotype"), columns("locus")
    if kind is None:
        if len(loci) == 1:
            return _Layout(haplotype, loci[0])
        raise InputError(f"{where}: no column is named count, frequency or percent. Name one so.")

    if haplotype and loci and _are_labels([row.cells[haplotype[0]] for row in rows]):
        haplotype = []
    # R and pandas may keep the haplotypes themselves as row names.
    alleles = haplotype or loci or ([0] if not header[0] else [])
    if not alleles:
        raise InputError(f"{where}: no column holds haplotypes. {_NAME_COLUMNS}")
    if len({header[i] for i in alleles}) < len(alleles):
        raise InputError(f"{where}: two columns have the same name. Give each locus its own.")
    _refuse_fractions(sheet, rows, alleles)
    return _Layout(alleles, columns(kind)[0], kind)


def _by_content(sheet: Sheet, rows: list[Row]) -> _Layout:
    *alleles, last = zip(*(row.cells for row in rows), strict=True)

    def ambiguous(why: str) -> InputError:
        return InputError(f"{sheet.path} has no header, and {why}. {_NAME_COLUMNS}")

    if len(alleles) == 1:
        # `uniq -c` puts the count first.
        if _are_haplotypes(last) and not _are_haplotypes(alleles[0]):
            return _Layout([1], 0)
        return _Layout([0], 1)
    if len(rows) > 2 and _are_labels(alleles[0]):
        raise ambiguous("its first column could be a locus or row names")
    if set(last) <= set().union(*alleles) and all(len(cell) == 1 for cell in last):
        raise ambiguous("its last column could be a locus or counts")
    if any(all(re.fullmatch(r"[01]{3,}|[ACGT]{3,}|.+~.+", c) for c in cells) for cells in alleles):
        raise ambiguous("it has whole haplotypes beside more than one other column")
    _refuse_fractions(sheet, rows, range(len(alleles)))
    return _Layout(list(range(len(alleles))), len(alleles))


def _are_haplotypes(cells: Sequence[str]) -> bool:
    """Whether a column cannot be weights: it has leading zeros, or no numbers at all."""
    zeros = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    return zeros or all(number(cell.removesuffix("%")) is None for cell in cells)


def _are_labels(cells: Sequence[str]) -> bool:
    """Whether a column merely numbers the rows, as 1, 2, 3 or H1, H2, H3."""
    counting = all(cell == str(i) for i, cell in enumerate(cells, start=1))
    return counting or all(re.fullmatch(r"(?i)h[a-z]*[ _.-]?\d+", cell) for cell in cells)


def _refuse_fractions(sheet: Sheet, rows: list[Row], loci: Sequence[int]) -> None:
    """A column of statistics under a name unknown to us must not become a locus."""
    for i in loci if len(loci) > 1 else ():
        if re.fullmatch(r"-?0[.,]\d+", cell := rows[0].cells[i]):
            raise InputError(
                f"{sheet.at(rows[0].line)}: {quoted(cell)} in column {i + 1} is not an allele. "
                "Keep only the loci and one column of counts or frequencies."
            )


def _value(sheet: Sheet, cell: str, place: str) -> float:
    value = number(cell.removesuffix("%"))
    if value is None:
        raise InputError(
            f"{place}: expected a count or a frequency, found {quoted(cell)}. Write a plain "
            f"number, without thousands separators. {'' if sheet.header else _NAME_COLUMNS}".strip()
        )
    return value


def _kind(named: Kind | None, cells: Sequence[str], values: Sequence[float]) -> Kind:
    if named == "percentages" or any(cell.endswith("%") for cell in cells):
        return "percentages"
    # R calls a column of counts "Freq".
    if named == "counts" or (sum(values) > 1 and not any(value % 1 for value in values)):
        return "counts"
    return "percentages" if sums_to(values, 100) else "frequencies"


def _refuse_thousands(cells: Sequence[str], places: Sequence[str]) -> None:
    for cell, place in zip(cells, places, strict=True):
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise InputError(
                f"{place}: the count {quoted(cell)} could have decimals or a thousands "
                "separator. Write it with digits alone."
            )
