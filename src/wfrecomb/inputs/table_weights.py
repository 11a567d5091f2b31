"""Which columns of a haplotype table could hold the counts or the frequencies."""

import re

import numpy as np

from wfrecomb.inputs.columns import titles, words
from wfrecomb.inputs.rows import SPACES, Sheet
from wfrecomb.inputs.table_columns import CLOSE, KINDS, Columns, TableColumn

_SIZE = re.compile(r"^2?n$|sample|total|size")
_ROUNDED = 0.006  # what two decimals can hide in a frequency


def repeats_weights(column: TableColumn, weight: TableColumn) -> bool:
    """Whether a column of any name gives the same weights in another unit."""
    plain = not column.role and not column.is_marker and column.style in ("numbers", "measurements")
    varied = plain and column.can_weigh and weight.numeric and len(column.distinct) > 1
    return varied and _proportional(weight, column)


def weight_columns(sheet: Sheet, free: Columns) -> tuple[Columns, str]:
    """The columns that could hold the weights, and any doubt."""
    if named := [each for kind in KINDS for each in free if each.role == kind]:
        return _agreeing(named)
    if short := [each for each in free if each.role == "statistic" and each.name.lower() == "f"]:
        return _agreeing(short)  # PLINK's frequencies, which sum to 1 in each window
    others = [each for each in free if not each.role or (each.role == "statistic" and each.shares)]
    if sheet.header is None or not any(each.role == "haplotype" for each in free):
        if len(free) == 2:
            return _weights_of_two(sheet, *free)
    elif len(others) == 1:
        return others, ""
    able = [each for each in others if each.can_weigh]
    likely = [each for each in able if each.style not in ("codes", "haplotypes")]
    likely = [each for each in likely if not each.is_marker]
    if any(each.shares for each in likely):
        return _agreeing(likely if sheet.header else [each for each in likely if each.shares])
    if sheet.header is None and free:
        return _weights_by_place(sheet, free, able, likely)
    if len(likely) == 1 and likely[0].name.lower() in ("f", "p", "hf"):
        return likely, ""
    unnamed = "no column is named count, frequency or percent"
    return likely or [each for each in able if not each.is_marker], unnamed


def _agreeing(candidates: Columns) -> tuple[Columns, str]:
    """The most exact of several columns of weights, if they all describe one population."""
    # The size of the sample is often given in every row.
    sizes = [
        each
        for each in candidates
        if len(each.distinct) == 1 and each.style == "numbers" and _SIZE.search(words(each.name))
    ]
    if any(len(each.distinct) > 1 for each in candidates):
        candidates = [each for each in candidates if each not in sizes]
    # Expected counts have decimals, and yield to the frequencies that they come from.
    best, *others = sorted(
        candidates, key=lambda each: each.role == "counts" and each.numeric and not each.whole
    )
    if best.role is None:
        best, *others = sorted(candidates, key=lambda each: not each.whole)
    if all(_proportional(best, other) for other in others):
        return [best], ""
    return candidates, f"the columns {titles(candidates)} give different populations"


def _proportional(best: TableColumn, other: TableColumn) -> bool:
    """Whether two columns give one population in different units, as far as they can be read."""
    if best.role and best.role == other.role:
        return False
    known = ~np.isnan(best.values + other.values)
    a, b = best.values[known], other.values[known]
    if min(a.sum(), b.sum()) <= 0:
        return True
    coarse = other.role == "frequencies" and other.matches(r"[01]?([.,]\d)?")
    return bool(np.allclose(a / a.sum(), b / b.sum(), 0.03, 0.05 if coarse else _ROUNDED))


def _weights_of_two(sheet: Sheet, first: TableColumn, last: TableColumn) -> tuple[Columns, str]:
    """The weights come last, except where `uniq -c` has put them first."""

    def is_coded(column: TableColumn) -> bool:
        return column.spelled is not None and (column.matches("[01]+") or column.matches("[1-4]+"))

    if not (first.can_weigh and last.can_weigh):
        swapped = first.can_weigh and (last.whole or np.isnan(last.values).all())
        return [first if swapped else last], ""
    if first.shares or last.shares:
        return [first if first.shares else last], ""
    longer = len(first.cells[0]) > len(last.cells[0])
    if last.spelled is None or len(last.cells[0]) == 1:
        return [last], ""
    if is_coded(first) and (not is_coded(last) or (longer and sheet.separator != SPACES)):
        return [last], ""
    if is_coded(last) and not first.matches("[01]+|[1-4]+") and sheet.separator == SPACES:
        return [first], ""
    return [last, first], "either column could hold the haplotypes, and the other the counts"


def _weights_by_place(
    sheet: Sheet, free: Columns, able: Columns, likely: Columns
) -> tuple[Columns, str]:
    first, last = free[0], free[-1]
    if len(able) == 1 and able[0] in (first, last) and (likely or not last.numeric):
        return able, ""
    if not last.can_weigh:
        return (able, "its last column holds no weights") if able else ([last], "")
    if re.match(r"(?=[ \d]{7} \S) +\d+ ", sheet.text) and first in able:  # padded as by `uniq -c`
        return [first, last], "the counts could be its first column or its last"
    alleles = frozenset().union(*(each.distinct for each in free[:-1]))
    if last.matches(r"\d") and (last.distinct <= alleles or likely == [first]):
        rivals = [first] if first in likely else []
        return [*rivals, last], "its last column could be a locus or counts"
    if first in able and _more_like_counts(first, last, free[1:-1]):
        return [first, last], "the counts could be its first column or its last"
    return [last], ""


def _more_like_counts(first: TableColumn, last: TableColumn, loci: Columns) -> bool:
    """Counts are often sorted, spread more widely than alleles, and differ from them in size."""
    if first.distinct <= frozenset().union(*(each.distinct for each in loci)):
        return False

    def falls(column: TableColumn) -> bool:
        return len(column.distinct) > 3 and bool((np.diff(column.values) <= 0).all())

    if falls(first) != falls(last):
        return falls(first)
    sizes = [np.log1p(each.values) for each in (first, last)]
    usual = np.log1p([np.median(each.values) for each in loci if each.can_weigh])
    gaps = [np.abs(each[:, None] - usual).mean(axis=0).min(initial=np.inf) for each in sizes]
    spreads = [np.ptp(each) for each in sizes]
    if min(spreads) < min(np.log(CLOSE), max(spreads) / 2):
        return bool(spreads[0] > spreads[1] or gaps[0] > gaps[1] + np.log(2))
    return bool(gaps[0] > gaps[1])
