"""The readings of a haplotype table: which columns hold the alleles, and which the weights.

The usual layout has a column of haplotypes or one for each locus, and weights that are named or
else come last. It is read, with a note if another reading fits too. Of any other table with
several readings, the user is asked.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.columns import ABSENT, find, titles, words
from wfrecomb.inputs.haplotypes import Kind, sums_to
from wfrecomb.inputs.rows import SPACES, Sheet, quoted
from wfrecomb.inputs.settings import MOST_OFFERED, setting
from wfrecomb.inputs.spelling import count_off
from wfrecomb.inputs.table_columns import KINDS, Columns, TableColumn

Named = Mapping[str, Sequence[str]]  # the config's `columns`
Weight = TableColumn | None  # without one, each row counts once
Option = TypeVar("Option")

_WEIGHTS: dict[str, Kind] = dict(zip(("count", "frequency", "percent"), KINDS, strict=True))
COLUMN_ROLES = ("haplotype", "loci", *_WEIGHTS)
_SIZE = re.compile(r"^2?n$|sample|total|size")
_NO_LOCUS = re.compile(
    r"(nr|code|year|date|age|generation|rep(licate)?|batch|study|origin|region|location|farm|herd"
    r"|clade|lineage|effect|status|affected|cases|controls|phenotype|total|alleles) ?\d*"
)


class Readings(NamedTuple, Generic[Option]):
    options: Sequence[Option]
    doubt: str = ""
    usual: bool = True  # whether the first option is taken, whatever the doubt


class AlleleColumns(NamedTuple):
    columns: Columns
    whole: bool = False  # one column of haplotypes, as against one column a locus


class Layout(NamedTuple):
    alleles: AlleleColumns
    weight: Weight
    kind: Kind | None  # if the header or the config says

    def line(self) -> str:
        """The config line that selects it, with a long run of loci as first..last."""
        names, kind, weight = [], self.kind or "counts", self.weight
        for _, pairs in groupby(enumerate(self.alleles.columns), lambda x: x[1].index - x[0]):
            run = [column.reference for _, column in pairs]
            names += [f"{run[0]}..{run[-1]}"] if len(run) > 6 else run
        if weight and weight.shares and not self.kind:
            kind = "percentages" if sums_to(weight.values.tolist(), 100) else "frequencies"
        key, unit = "haplotype" if self.alleles.whole else "loci", [*_WEIGHTS][KINDS.index(kind)]
        return setting("columns", {key: names, unit: weight.reference if weight else ABSENT})


def layouts(sheet: Sheet, columns: Columns, named: Named, selecting: set[int]) -> Readings[Layout]:
    """`selecting` are the columns by which rows were chosen."""
    given = {role: _named(sheet, columns, names) for role, names in named.items()}
    taken = [column.index for each in given.values() for column in each]
    if len(set(taken)) < len(taken):
        raise InputError(f"{sheet.path}: `columns:` names a column twice. Give each one role.")
    used = selecting.union(taken)
    free = [each for each in columns if each.index not in used]
    free = [each for each in free if any(each.cells) or each.role or len(columns) <= 2]
    said = given.get("haplotype") or given.get("loci")
    unit = next((role for role in _WEIGHTS if role in given), None)
    weights = Readings[Weight](given[unit] or [None]) if unit else _weights(sheet, free, said or [])

    found, answers = [], []
    for weight in weights.options[: MOST_OFFERED + 1]:
        if said:
            answers.append(Readings([AlleleColumns(said, "haplotype" in given)]))
        else:
            answers.append(_alleles(_beside(weight, weights, free), weight))
        kind = (
            _WEIGHTS[unit]
            if unit
            else next((k for k in KINDS if weight and k == weight.role), None)
        )
        found += [Layout(alleles, weight, kind) for alleles in answers[-1].options]
    first = answers[0]
    usual = weights.usual and first.usual and bool(first.options)
    if weights.options[0] is None and not (unit or said):
        usual = usual and not first.doubt
    doubts = dict.fromkeys(filter(None, (weights.doubt, first.doubt)))
    return Readings(found, ", and ".join(doubts), usual)


def _named(sheet: Sheet, columns: Columns, references: Sequence[str]) -> Columns:
    found = []
    for reference in references:
        is_name = reference in (sheet.header or ())
        if is_name or reference != ABSENT:
            ends = [reference] if is_name else reference.split("..", 1)
            first, last = (find(sheet, end, "columns") for end in (ends[0], ends[-1]))
            found += columns[first : last + 1] or columns[last : first + 1][::-1]
    return found


def _weights(sheet: Sheet, free: Columns, said: Columns) -> Readings[Weight]:
    named = [each for kind in KINDS for each in free if each.role == kind]
    # PLINK's frequencies sum to 1 in each window.
    if named := named or [x for x in free if x.role == "statistic" and x.name.lower() == "f"]:
        return _agreeing(named)
    others = [each for each in free if not each.role or (each.role == "statistic" and each.shares)]
    able = [each for each in others if each.can_weigh and not each.is_marker]
    likely = [each for each in able if each.style not in ("codes", "haplotypes")]
    if any(each.shares for each in likely):
        return _agreeing([each for each in likely if sheet.header or each.shares])
    if any(each.role == "haplotype" for each in free) and len(others) == 1:
        if others == able or np.isfinite(others[0].values).any():
            return Readings(others)
    elif len(likely) == 1 and likely[0].name.lower() in ("f", "p", "hf"):
        return Readings(likely)
    elif not said and len(free) > 1 and not _is_matrix(free):
        if len(free) == 2 and not (free[1].is_marker and free[0].is_marker):
            return _weights_of_two(sheet, *free)
        if not sheet.header:
            return _weights_by_place(sheet, free, able, likely)
    # Counts stand out among the loci, or else beside haplotypes that are listed once each.
    loci = [*said, *others]
    odd = _odd_ones(loci) if able else {}
    if not (rivals := [x for x in able if x in odd or said or _distinct_without(x, loci)]):
        plain = all(x.style in ("bases", "codes", "numbers") or x.matches("[01]+") for x in loci)
        if said or ((sheet.header or plain) and not _may_be_genotypes(loci)):
            return Readings([None])
    doubt = "no column is named count, frequency or percent"
    return Readings([*([each for each in rivals if each in likely] or rivals), None], doubt, False)


def _is_matrix(columns: Columns) -> bool:
    """Whether the last column is written like a locus, and would count a haplotype twice."""
    *rest, last = columns
    coded = last.style == "codes" and len(last.distinct) > 1 and rest[-1].style == "codes"
    alike = last.distinct <= frozenset().union(*(each.distinct for each in rest))
    is_text = np.isnan(last.values).all() and not any(each.can_weigh for each in rest)
    return is_text or (coded and alike and not _distinct_without(last, columns))


def _distinct_without(column: TableColumn, columns: Columns) -> bool:
    rows = set(zip(*(each.cells for each in columns if each is not column), strict=True))
    return len(rows) == len(column.cells)


def _may_be_genotypes(loci: Columns) -> bool:
    """As 0, 1 and 2 count an allele's copies, and H or a letter such as R marks a heterozygote."""
    alleles = frozenset().union(*(each.distinct for each in loci))
    return alleles in ({*"012"}, {"-1", *"01"}, {*"123"}) or bool(alleles & {*"HRYKMSW"})


def _agreeing(candidates: Columns) -> Readings[Weight]:
    """The most exact of several columns of weights comes first."""
    # The size of the sample is often given in every row.
    sizes = [x for x in candidates if x.style == "numbers" and _SIZE.search(words(x.name))]
    if any(len(each.distinct) > 1 for each in candidates):
        candidates = [each for each in candidates if each not in sizes or len(each.distinct) > 1]
    # Expected counts have decimals, and yield to the frequencies that they come from.
    best, *others = sorted(candidates, key=lambda x: x.role == "counts" and x.numeric > x.whole)
    if best.role is None:
        best, *others = sorted(candidates, key=lambda each: not each.whole)
    if all(_proportional(best, other) for other in others):
        return Readings([best])
    usual = all(each.role != best.role for each in others) and not _may_be_locus(best)
    doubt = f"the columns {titles(candidates)} give different populations"
    return Readings([best, *others], doubt, usual and bool(best.role))


def _proportional(best: TableColumn, other: TableColumn) -> bool:
    """Whether two columns give one population in different units, as far as they can be read."""
    if best.role and best.role == other.role:
        return False
    known = ~np.isnan(best.values + other.values)
    a, b = best.values[known], other.values[known]
    if min(a.sum(), b.sum()) <= 0:
        return True
    coarse = other.role == "frequencies" and other.matches(r"[01]?([.,]\d)?")
    return bool(np.allclose(a / a.sum(), b / b.sum(), 0.03, 0.05 if coarse else 0.006))


def _weights_of_two(sheet: Sheet, first: TableColumn, last: TableColumn) -> Readings[Weight]:
    """The weights come last, except where `uniq -c` has put them first."""
    if not (first.can_weigh and last.can_weigh):
        swapped = first.can_weigh and (last.whole or np.isnan(last.values).all())
        return Readings([first if swapped else last])
    if first.style == last.style == "codes" or (sheet.header and first.is_marker):
        alike = len({re.sub(r"\d+|^.$", "", each.name) for each in (first, last)}) == 1
        doubt = f"{last.title} could be a locus or counts"
        return Readings([last, None], doubt, not (sheet.header and alike))
    coded = [x.spelled and (x.matches("[01]+") or x.matches("[1-4]+")) for x in (first, last)]
    if not last.spelled or len(last.cells[0]) == 1 or (coded[0] and not coded[1]):
        return Readings([last])
    swapped = coded[1] and not first.matches("[01]+|[1-4]+") and sheet.separator == SPACES
    doubt = "either column could hold the haplotypes, and the other the counts"
    usual = bool(swapped or (first.spelled and not (sheet.header and not coded[0])))
    return Readings([first, last] if swapped else [last, first], doubt, usual)


def _weights_by_place(
    sheet: Sheet, free: Columns, able: Columns, likely: Columns
) -> Readings[Weight]:
    first, last = free[0], free[-1]
    if len(able) == 1 and able[0] in (first, last) and (likely or not last.numeric):
        return Readings(able)
    if not last.can_weigh:
        return (
            Readings([*able, None], "its last column holds no weights", False)
            if able
            else Readings([last])
        )
    alleles = frozenset().union(*(each.distinct for each in free[:-1]))
    rivals = [first] * (first in likely or (first in able and last.style == "numbers"))
    if last.matches(r"\d") and last.distinct <= alleles:
        return Readings([*rivals, last, None], "its last column could be a locus or counts", False)
    padded = first in able and re.match(r"(?=[ \d]{7} \S) +\d+ ", sheet.text)  # as by `uniq -c`
    once = [None] * (not _distinct_without(last, free) and last.style == free[-2].style)
    doubt = "the counts could be its first column or its last" * bool(rivals or padded)
    doubt = "its last column could be a locus or counts" if once else doubt
    return Readings([last, *([first] if padded else rivals), *once], doubt, not padded)


def _may_be_locus(column: TableColumn) -> bool:
    symbol = len(column.name) <= 2 and column.role is None and column.style == "numbers"
    coded = column.style in ("codes", "haplotypes") and not (column.role and column.is_word)
    return coded or column.is_marker or symbol


def _beside(weight: Weight, weights: Readings[Weight], free: Columns) -> Columns:
    """The columns that may hold alleles, or be named for them, if `weight` holds the weights."""

    def weighs(column: TableColumn) -> bool:
        if column in weights.options:
            return column is weight or not (weight is None or _may_be_locus(column))
        if not (weight and weight.numeric and column.can_weigh) or column.role or column.is_marker:
            return False
        # Two numbers may be in proportion by chance.
        varied = column.style == "numbers" and min(len(column.distinct), len(weight.distinct)) > 2
        return (varied or column.shares) and _proportional(weight, column)

    kept = [each for each in free if not weighs(each)]
    return [x for x in kept if x.role in (None, "haplotype", "label") or x in weights.options]


def _alleles(rest: Columns, weight: Weight) -> Readings[AlleleColumns]:
    named = [each for each in rest if each.role == "haplotype"]
    row_names = [x for x in rest[:1] if weight and weight.name and not x.name and x.index == 0]
    loci = [x for x in rest if x.role not in ("haplotype", "label") and x not in row_names]
    loci = [x for x in loci if x.name or x.index or not any(each.name for each in rest)]
    # 0101 and 1101 are alleles beside 0801 and 0702.
    widths = {len(x.cells[0]) for x in loci if x.style == "numbers" and x.name and not x.is_word}
    plain = [each for each in loci if each.style == "haplotypes" and not each.is_marker]
    plain = [x for x in plain if not (x.numeric and len(x.cells[0]) in widths and not x.is_word)]
    if whole := [each for each in named if each.spelled or _is_damaged(each)] or plain:
        return _whole_or_loci(whole, [each for each in loci if each not in whole])
    if len(loci) > 1:
        return _loci(loci)
    if loci and (not named or loci[0].is_marker or loci[0].matches(r"[ACGT0-4]+|.+[-_ |].+")):
        return Readings([AlleleColumns(loci, not loci[0].is_marker or loci[0].matches("."))])
    # R and pandas may keep the haplotypes as row names. Labels are refused when they are split.
    if last_resort := named or row_names:
        return Readings([AlleleColumns(last_resort[:1], whole=True)])
    spelling = [AlleleColumns([each], True) for each in rest if each.spelled]
    return Readings(spelling, "no column is named haplotype", False)


def _is_damaged(column: TableColumn) -> bool:
    """Whether a column that cannot be split is still meant as haplotypes."""
    written = sum(bool(re.fullmatch(r"[01]+|[ACGT-]{3,}|.+~.+", cell)) for cell in column.cells)
    return written > len(column.cells) / 2 and max(map(len, column.cells)) > 1


def _whole_or_loci(whole: Columns, others: Columns) -> Readings[AlleleColumns]:
    options, column = [AlleleColumns([each], whole=True) for each in whole], whole[0]
    styles = ("bases", "codes", "starred", "letters")
    loci = [each for each in others if each.is_marker or each.style in styles]
    if not column.role:
        loci += [each for each in others if each.style == "numbers" and not each.name]
    if len(whole) == 1 and (len(loci) < (2 if column.role else 1) or _restates(column, loci)):
        return Readings(options)
    doubt = f"the alleles could be the whole haplotypes in {titles(whole)}, or one a column"
    if not column.role:
        each_a_locus = _loci(sorted(whole + others, key=lambda each: each.index))
        symbols = all(x.name and not x.is_word and "hap" not in x.name.lower() for x in whole)
        usual = each_a_locus.usual and symbols and not column.matches(".+~.+")
        return Readings([*each_a_locus.options, *options], doubt, usual)
    if len(whole) > 1:
        return Readings(options, f"each of {titles(whole)} could hold the whole haplotypes", False)
    if column.style != "haplotypes" and all(each.is_marker for each in loci):
        return _loci(others)
    usual = column.style == "haplotypes" or column.matches("[012]+|[ACGT]+")
    return Readings([*options, AlleleColumns(loci)], doubt, usual)


def _restates(column: TableColumn, loci: Columns) -> bool:
    """Whether `loci` include the sites of the haplotypes in `column`, perhaps coded otherwise."""

    def pattern(cells: Sequence[str]) -> tuple[int, ...]:
        return tuple(map({cell: i for i, cell in enumerate(cells)}.__getitem__, cells))

    sites = Counter(map(pattern, zip(*column.spelled or (), strict=True)))
    enough = sites.total() >= max(sum(each.is_marker for each in loci), min(len(loci), 2))
    return enough and sites <= Counter(pattern(each.cells) for each in loci)


def _loci(loci: Columns) -> Readings[AlleleColumns]:
    if len({each.name or each.index for each in loci}) < len(loci):
        return Readings([AlleleColumns(loci)], "two columns have the same name", False)
    if not (odd := _odd_ones(loci)):
        return Readings([AlleleColumns(loci)])
    column = max(odd, key=lambda each: odd[each][1])
    possible = [each for each in loci if each.style not in ("measurements", "genotypes")]
    sets = [possible, [x for x in loci if x not in odd]]
    sets += [[x for x in possible if x is not each] for each in list(odd)[:3]]
    options = [AlleleColumns(each) for each in sets if len(each) > 1]
    short = [x for x in loci if x.spelled and x.matches(r"[ACGT]{2,}|[01]{2,}|[12]{2,}|.[/|].")]
    options += [AlleleColumns(short, whole=True)] * (len(short) == 1)
    reason, ruled_out = odd[column]
    return Readings(options, f"{column.title} ({quoted(column.cells[0])}) {reason}", not ruled_out)


def _odd_ones(loci: Columns) -> dict[TableColumn, tuple[str, bool]]:
    """The columns that may be no loci: why, and whether that is so likely that the user is asked."""
    markers = [each for each in loci if each.is_marker]
    symbols = [each for each in loci if not each.is_word]
    style = Counter(x.style for x in reversed(markers or symbols or loci)).most_common(1)[0][0]
    pairs = [each for each in loci if each.matches("AA|CC|GG|TT|A[CGT]|C[GT]|GT")]
    found = {}
    for column in loci:
        named = markers if len(markers) > 1 else symbols if len(symbols) > 1 else loci
        unlike = column.style != style or column not in named
        numbered = count_off(column.cells) and not all(count_off(x.cells) for x in loci)
        if column.style == "measurements":
            found[column] = "holds measurements, not alleles", True
        elif column.style == "genotypes" or column in pairs:
            all_pairs = len(pairs) == len(loci) or column not in pairs or column.is_word
            found[column] = "may hold genotypes, whose phase is unknown", all_pairs
        elif column.is_marker:
            continue
        elif numbered or column.matches(r"(?i)h[a-z]*[ _.-]?\d+"):
            symbol = (
                column.name and not column.is_word and not _NO_LOCUS.fullmatch(words(column.name))
            )
            few = (
                not column.name and not unlike and len(column.cells) < 5 and column.cells[0] != "1"
            )
            found[column] = "could be a locus or row names", not (symbol or few)
        elif unlike or _NO_LOCUS.fullmatch(words(column.name)):
            filler = len(column.distinct) == 1 < len(column.cells) or " " in "".join(column.cells)
            no_locus = filler and column.is_word and column.style in ("words", "numbers")
            no_locus = no_locus and column.style != style and not column.name.isupper()
            found[column] = (
                "is unlike the other loci",
                bool(no_locus or _NO_LOCUS.fullmatch(words(column.name))),
            )
    return found
