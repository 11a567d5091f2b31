"""A population from a table of haplotypes, or from a mapping of them in a config."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.population import SEXES_AT_RANDOM, Population, unpaired
from wfrecomb.inputs.settings import MOST_OFFERED, Undecided, noted, otherwise, setting
from wfrecomb.inputs.tables.columns import KINDS, Columns, TableColumn, role_of
from wfrecomb.inputs.tables.haplotypes import Kind, check_size, population, sums_to
from wfrecomb.inputs.tables.layout import Layout, Named, Weight, layouts
from wfrecomb.inputs.tables.spelling import Alleles, split_haplotypes
from wfrecomb.inputs.text.columns import EVERY, Selection, find, selected, selections, titles, words
from wfrecomb.inputs.text.formats import refuse_other_formats
from wfrecomb.inputs.text.rows import Row, Sheet, number, quoted, read_sheet
from wfrecomb.model import limits

_BLOCKS = ("block", "window", "gene", "locus", "chr", "chromosome")  # rows of other sites


def read_table(
    path: Path,
    *,
    columns: Named | None = None,
    rows: Selection | None = None,
    separator: str | None = None,
) -> Population:
    """The population in a table of haplotypes with counts, frequencies or percentages."""
    named, selection = columns or {}, rows or {}
    names = {name for each in (*named.values(), selection) for name in each}
    refuse_other_formats(path, "a haplotype table")
    sheet = read_sheet(path, partial(_is_header, names))
    kept, row_notes = _rows(sheet, selection)
    table, places = TableColumn.all_of(sheet, kept), [sheet.at(row.line) for row in kept]
    selecting = {find(sheet, reference, "rows") for reference in selection}
    has_alleles = "loci" in named or "haplotype" in named

    def read(layout: Layout, *doubts: str, said: bool = has_alleles) -> Population:
        loci, notes = layout.alleles.columns, [*row_notes, *doubts]
        haplotypes: Alleles
        if layout.alleles.whole:
            haplotypes, site_names = split_haplotypes(loci[0].cells, places, separator, notes), []
        else:
            haplotypes = list(zip(*(each.cells for each in loci), strict=True))
            site_names = [each.title for each in loci] if sheet.header else []
        values, kind = _weights(layout, places)
        used = selecting | {each.index for each in (*loci, layout.weight) if each}
        unused = [each for each in table if each.index not in used]
        notes += _pooling(sheet, haplotypes, layout.weight, unused, selection, said)
        notes += _reading_notes(sheet, layout, kind, unused)
        return population(haplotypes, values, kind, str(path), places, site_names, notes)

    def works(layout: Layout) -> bool:
        try:
            return bool(read(layout, said=True))
        except InputError as error:
            return isinstance(error, Undecided)

    options, doubt, usual = layouts(sheet, table, named, selecting)
    if usual and not doubt:
        return read(options[0])
    lines = [each.line() for each in options[: MOST_OFFERED + 1] if works(each)]
    if usual and options[0].line() in lines:
        return read(options[0], noted(f"In the table, {doubt}", lines))
    where = sheet.at(sheet.start - 1) if sheet.header else f"{path}, which has no header"
    for layout in () if lines else options[:1]:
        read(layout)  # to say what is wrong with it
    remedy = ". Give a column of haplotypes, or one for each locus, and one of counts"
    raise Undecided(f"{where}: {doubt}{remedy * (not lines)}", lines)


def from_haplotypes(
    weights: Mapping[str, float],
    kind: Literal["counts", "frequencies"],
    source: str,
    separator: str | None = None,
) -> Population:
    """The population in a mapping such as `{"0011": 0.4, "1111": 0.6}`."""
    if not weights:
        raise InputError(f'{source}: give at least one haplotype, as in {{"0011": 1}}.')
    written = [haplotype.strip() for haplotype in weights]
    notes: list[str] = []
    rows = split_haplotypes(written, [source] * len(written), separator, notes)
    places = [f"{source}, haplotype {quoted(text)}" for text in written]
    return population(rows, list(weights.values()), kind, source, places, notes=notes)


def from_individuals(
    weights: Mapping[str, float], separator: str | None, on_x: bool, paired: bool
) -> Population:
    """The population in a mapping such as `{"000/111": 1}`, of counts or of frequencies."""
    genomes = [[each.strip() for each in text.split("/")] for text in weights]
    for text, own in zip(weights, genomes, strict=True):
        if not 2 - on_x <= len(own) <= 2:
            raise InputError(
                f"individuals: {quoted(text)} is not two haplotypes with a / between them, as in "
                '"000/111". Only a male on the X has one. Join alleles with ~, if need be.'
            )
    written = [each for own in genomes for each in (own[0], own[-1])]
    places = [f"individuals, {quoted(text)}" for text in weights for _ in range(2)]
    notes: list[str] = []
    rows = split_haplotypes(written, ["individuals"] * len(written), separator, notes)
    are_counts = not any(value % 1 for value in weights.values())
    values = [value / (1 if are_counts else 2) for value in weights.values() for _ in range(2)]
    male = np.repeat([len(own) == 1 for own in genomes], 2)
    if on_x and paired and not male.any():
        notes.append(SEXES_AT_RANDOM + " To list a male, give one haplotype.")
    kind: Kind = "counts" if are_counts else "frequencies"
    found = population(rows, values, kind, "individuals", places, notes=notes, merge=False)
    founders = replace(found.haplotypes, male=male if male.any() else None)
    return replace(found, haplotypes=founders if paired else unpaired(founders, on_x))


def _is_header(named: set[str], cells: Sequence[str]) -> bool:
    names = [cell for cell in cells if number(cell.rstrip("%")) is None]
    if len(names) < len(cells):
        # Beside numbers, N or P is more likely an allele than the name of a column.
        names = [name for name in names if len(name) > 1]
    return any(name in named or role_of(name) in (*KINDS, "haplotype") for name in names)


def _rows(sheet: Sheet, selection: Selection) -> tuple[list[Row], list[str]]:
    rows = list(islice(sheet.rows(), limits.HAPLOTYPES + 1))
    check_size(str(sheet.path), len(rows), 1)
    notes: list[str] = []
    rows = selected(sheet, rows, selection, "rows", notes)
    if rows and any(re.fullmatch(r"(?i)(totals?|sum):?", cell) for cell in rows[-1].cells):
        notes.append(f"Left out the total in line {rows.pop().line}.")
    if not rows:
        raise InputError(f"{sheet.path} has no rows of haplotypes. Add them.")
    return rows, notes


def _pooling(
    sheet: Sheet, rows: Alleles, weight: Weight, unused: Columns, selection: Selection, said: bool
) -> list[str]:
    """Ask before adding up rows that a column tells apart, unless the user `said` it is unused."""
    keys = [each if isinstance(each, str) else tuple(each) for each in rows]
    different, notes = len(set(keys)), []
    most = len(keys) if weight else len(keys) / 2  # an individual has two rows
    for column in unused:
        is_group = column.role == "group"
        may_group = column.role is None and column.style != "measurements"
        if not (is_group or (may_group and len(column.distinct) < most)):
            continue
        recurs = len(set(zip(keys, column.cells, strict=True))) > different
        wholes = (
            weight and not weight.whole and sums_to(weight.values.tolist(), len(column.distinct))
        )
        groups = f"{len(column.distinct):,} groups in {column.title} ({listed(column.cells)})"
        several = wholes or words(column.name) in _BLOCKS or (recurs and (is_group or not said))
        # Frequencies are those of each group, or else of all together.
        lines = selections("rows", selection, column)[:10] * (not (weight and weight.shares))
        if several and len(column.distinct) > 1:
            pool = setting("rows", {**selection, column.reference: EVERY})
            lines += [f"{pool} to pool them"] * bool(not weight or weight.can_weigh)
            raise Undecided(f"{sheet.path} may hold several populations: it has {groups}", lines)
        if (is_group or recurs) and len(column.distinct) > 1:
            notes.append(f"Pooled the {groups}.{otherwise(lines)}")
    if weight and different < len(keys):
        notes.append(f"Added up repeated haplotypes: {len(keys):,} rows gave {different:,}.")
    return notes


def _reading_notes(sheet: Sheet, layout: Layout, kind: Kind, unused: Columns) -> list[str]:
    notes = []
    if shown := [each for each in unused if each.name or (any(each.cells) and each.index)]:
        notes.append(f"Columns not used: {titles(shown)}.")
    if not layout.weight:
        notes.append("Each row was counted as one genome.")
    elif layout.kind not in (None, kind):
        notes.append(f"The column of {layout.kind} was read as {kind}.")
    elif layout.kind is None and (sheet.header or sheet.width > 2 or layout.weight.index == 0):
        notes.append(f"The {kind} were taken from {layout.weight.title}.")
    for each in unused:
        if each.role == "frequencies" and each.numeric and 0 < each.values.sum() < 0.95:
            notes.append(f"{each.title} sums to {each.values.sum():.3g}: are haplotypes missing?")
    for each in layout.alleles.columns:
        odd = [cell for cell in each.distinct if not re.fullmatch(r"[0-9.]+", cell)]
        if len(odd) == 1 < len(each.distinct) - 1 and not layout.alleles.whole:
            notes.append(
                f"{quoted(odd[0])} was read as an allele among the numbers in {each.title}."
            )
    [first, *_] = layout.alleles.columns
    if layout.alleles.whole and first.matches("[A-Z]{2,}") and not first.matches("[ACGT]+"):
        notes.append(f"Each letter of {quoted(first.cells[0])} and the others was read as a site.")
    names = [text for each in layout.alleles.columns for text in (each.name, *each.distinct)]
    if not sheet.encoding.startswith("utf") and not all(map(str.isascii, names)):
        notes.append(f"Names were read as {sheet.encoding}. If they look wrong, save as UTF-8.")
    return notes


def _weights(layout: Layout, places: Sequence[str]) -> tuple[list[float], Kind]:
    if not layout.weight:
        return [1] * len(places), "counts"
    cells, values = layout.weight.cells, layout.weight.values.tolist()
    for cell, value, place in zip(cells, values, places, strict=True):
        if value != value:
            raise InputError(
                f"{place}: expected a count or a frequency, found {quoted(cell)}. Write a plain "
                "number, without thousands separators, or name another column in `columns:`."
            )
    if layout.kind == "percentages" or any(cell.endswith("%") for cell in cells):
        return values, "percentages"
    # R calls a column of counts "Freq".
    if layout.kind != "counts" and (sum(values) <= 1 or any(value % 1 for value in values)):
        return values, "percentages" if sums_to(values, 100) else "frequencies"
    for cell, place in zip(cells, places, strict=True):
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise InputError(
                f"{place}: the count {quoted(cell)} could have decimals or a thousands "
                "separator. Write it with digits alone."
            )
    return values, "counts"
