"""Which columns of a haplotype table hold the alleles, and which the weights.

The two questions are asked in turn, and each returns every answer that fits. A table is read only
if one answer is left and nothing speaks against it.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from wfrecomb.errors import InputError
from wfrecomb.inputs.columns import find, titles
from wfrecomb.inputs.haplotypes import Kind, sums_to
from wfrecomb.inputs.rows import Sheet, quoted
from wfrecomb.inputs.settings import MOST_OFFERED, setting, undecided
from wfrecomb.inputs.table_columns import KINDS, Columns, TableColumn, odd_ones
from wfrecomb.inputs.table_weights import repeats_weights, weight_columns

Named = Mapping[str, Sequence[str]]  # the config's `columns`

_WEIGHTS: dict[str, Kind] = dict(zip(("count", "frequency", "percent"), KINDS, strict=True))
COLUMN_ROLES = ("haplotype", "loci", *_WEIGHTS)


class AlleleColumns(NamedTuple):
    columns: Columns
    whole: bool = False  # one column of haplotypes, as against one column a locus


@dataclass(frozen=True)
class Layout:
    alleles: AlleleColumns
    weight: TableColumn
    kind: Kind | None  # if the header or the config says

    def line(self) -> str:
        key = "haplotype" if self.alleles.whole else "loci"
        unit = "percent" if sums_to(self.weight.values.tolist(), 100) else "frequency"
        if self.kind or not self.weight.shares:
            unit = next(name for name, kind in _WEIGHTS.items() if kind == (self.kind or "counts"))
        return setting("columns", {key: _ranges(self.alleles.columns), unit: self.weight.reference})


def find_layout(sheet: Sheet, columns: Columns, named: Named, selecting: set[int]) -> Layout:
    """`selecting` are the columns by which rows were chosen."""
    given = {role: _named(sheet, columns, names) for role, names in named.items()}
    taken = [column.index for each in given.values() for column in each]
    if len(set(taken)) < len(taken):
        raise InputError(f"{sheet.path}: `columns:` names a column twice. Give each one role.")
    used = selecting.union(taken)
    free = [each for each in columns if each.index not in used and (any(each.cells) or each.role)]
    free = free if len(columns) > 2 else [each for each in columns if each.index not in used]

    unit = next((role for role in _WEIGHTS if role in given), None)
    weights, doubt = (given[unit], "") if unit else weight_columns(sheet, free)
    layouts, doubts = [], [doubt]
    for weight in weights[: MOST_OFFERED + 1]:
        if said := given.get("haplotype") or given.get("loci"):
            options, doubt = [AlleleColumns(said, "haplotype" in given)], ""
        else:
            options, doubt = _alleles_beside(weight, weights, free)
        kind = _WEIGHTS[unit] if unit else next((k for k in KINDS if k == weight.role), None)
        layouts += [Layout(alleles, weight, kind) for alleles in options]
        doubts.append(doubt)
    where = sheet.at(sheet.start - 1) if sheet.header else f"{sheet.path}, which has no header"
    doubt = next(filter(None, doubts), "")
    if not layouts:
        raise InputError(
            f"{where}: {doubt or 'no column holds haplotypes'}. A haplotype table has a column of "
            "haplotypes, or one for each locus, and a column of counts or frequencies. Say "
            "which they are, as in `columns: {haplotype: NAME, count: NAME}`."
        )
    if doubt:
        raise undecided(f"{where}: {doubt}", map(Layout.line, layouts))
    return layouts[0]


def _named(sheet: Sheet, columns: Columns, references: Sequence[str]) -> Columns:
    found = []
    for reference in references:
        ends = [reference] if reference in (sheet.header or ()) else reference.split("..", 1)
        first, last = (find(sheet, end, "columns") for end in (ends[0], ends[-1]))
        found += columns[first : last + 1] or columns[last : first + 1][::-1]
    return found


def _ranges(columns: Columns) -> list[str]:
    """The references, with a long run of neighbours as first..last."""
    references = []
    for _, pairs in groupby(enumerate(columns), lambda pair: pair[1].index - pair[0]):
        run = [column.reference for _, column in pairs]
        references += [f"{run[0]}..{run[-1]}"] if len(run) > 6 else run
    return references


def _alleles_beside(
    weight: TableColumn, rivals: Columns, free: Columns
) -> tuple[list[AlleleColumns], str]:
    """Other columns of weights are no loci, unless they look like loci."""
    excluded = {weight, *(each for each in rivals if not _may_be_locus(each))}
    rest = [each for each in free if each not in excluded]
    capitals_tell = any(re.search("[a-z]", each.name) for each in (weight, *free))
    echoes = [each for each in rest if repeats_weights(each, weight)]
    options, doubt = _alleles([each for each in rest if each not in echoes], rivals, capitals_tell)
    # Two numbers may be in proportion by chance.
    if echoes and len(echoes[0].distinct) == 2 and options and not options[0].whole:
        options += _alleles(rest, rivals, capitals_tell)[0]
        doubt = doubt or f"{echoes[0].title} could be a locus, or the weights in another unit"
    return options, doubt


def _may_be_locus(column: TableColumn) -> bool:
    symbol = len(column.name) <= 2 and column.role is None and column.style == "numbers"
    return column.style in ("codes", "haplotypes") or column.is_marker or symbol


def _alleles(rest: Columns, spare: Columns, capitals_tell: bool) -> tuple[list[AlleleColumns], str]:
    """The readings of the columns beside the weights. `spare` are loci despite their names."""
    named = [each for each in rest if each.role == "haplotype"]
    has_header = any(each.name for each in rest)
    row_names = [each for each in rest[:1] if has_header and not each.name and each.index == 0]
    loci = [each for each in rest if (not each.role or each in spare) and each not in row_names]
    plain = [each for each in loci if each.style == "haplotypes" and not each.is_marker]
    plain = [each for each in plain if not each.is_like(loci)]
    whole = [each for each in named if each.spelled or _is_damaged(each)] or plain
    loci = [each for each in loci if each not in whole]
    if whole:
        return _whole_or_loci(whole, loci)
    if len(loci) > 1:
        return _loci(loci, capitals_tell)
    if loci and (not named or loci[0].is_marker or loci[0].matches(r"[ACGT0-4]+|.+[-_ |].+")):
        is_locus = loci[0].is_marker and not loci[0].matches(".")
        return [AlleleColumns(loci, whole=not is_locus)], ""
    # R and pandas may keep the haplotypes as row names. Labels are refused when they are split.
    if last_resort := named or row_names:
        return [AlleleColumns(last_resort[:1], whole=True)], ""
    spelling = [each for each in rest if each.spelled and each.role == "label"]
    return [AlleleColumns([each], True) for each in spelling], "no column is named haplotype"


def _is_damaged(column: TableColumn) -> bool:
    """Whether a column that cannot be split is still meant as haplotypes."""
    written = sum(bool(re.fullmatch(r"[01]+|[ACGT-]{3,}|.+~.+", cell)) for cell in column.cells)
    return written > len(column.cells) / 2 and max(map(len, column.cells)) > 1


def _whole_or_loci(whole: Columns, others: Columns) -> tuple[list[AlleleColumns], str]:
    options = [AlleleColumns([each], whole=True) for each in whole]
    loci = [
        each
        for each in others
        if each.is_marker or each.style in ("bases", "codes", "starred", "letters")
    ]
    if len(whole) > 1:
        if whole[0].role is None:
            options.append(AlleleColumns(sorted(whole + loci, key=lambda each: each.index)))
        return options, f"each of {titles(whole)} could hold the whole haplotypes"
    column = whole[0]
    if column.role is None:
        loci += [each for each in others if each.style == "numbers" and not each.name]
    if len(loci) < (2 if column.role else 1) or _restates(column, loci):
        return options, ""
    if column.role and column.style != "haplotypes" and all(each.is_marker for each in loci):
        return _loci(others)
    if column.role is None:
        loci = sorted([column, *loci], key=lambda each: each.index)
    doubt = f"the alleles could be the whole haplotypes in {column.title}, or {titles(loci)}"
    return [*options, AlleleColumns(loci)], doubt


def _restates(column: TableColumn, loci: Columns) -> bool:
    """Whether `loci` include the sites of the haplotypes in `column`, perhaps coded otherwise."""

    def pattern(cells: Sequence[str]) -> tuple[int, ...]:
        seen: dict[str, int] = {}
        return tuple(seen.setdefault(cell, len(seen)) for cell in cells)

    sites = list(zip(*column.spelled, strict=True)) if column.spelled else []
    if len(sites) == len(loci):
        return sorted(map(pattern, sites)) == sorted(pattern(each.cells) for each in loci)
    literal = len(sites) > 1 and set(sites) <= {each.cells for each in loci}
    return literal and sum(each.is_marker for each in loci) <= len(sites)


def _loci(loci: Columns, capitals_tell: bool = False) -> tuple[list[AlleleColumns], str]:
    if not (odd := odd_ones(loci, capitals_tell)):
        names = [each.name for each in loci if each.name]
        return [AlleleColumns(loci)], "two columns have the same name" * (
            len(set(names)) < len(names)
        )
    column, reason = next(iter(odd.items()))
    impossible = ("measurements", "genotypes")
    sets = (
        [each for each in loci if each not in odd],
        [each for each in loci if each.style not in impossible],
    )
    options = [AlleleColumns(each) for each in sets if len(each) > 1]
    short = [
        each
        for each in loci
        if each.spelled and each.matches(r"[ACGT]{2,}|[01]{2,}|[12]{2,}|.[/|].")
    ]
    if len(short) == 1:
        options.insert(0, AlleleColumns(short, whole=True))
    return options, f"{column.title} ({quoted(column.cells[0])}) {reason}"
