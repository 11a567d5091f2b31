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
from wfrecomb.inputs.settings import MOST_OFFERED, setting
from wfrecomb.inputs.tables.columns import KINDS, Columns, TableColumn
from wfrecomb.inputs.tables.haplotypes import Kind, sums_to
from wfrecomb.inputs.tables.spelling import count_off
from wfrecomb.inputs.text.columns import ABSENT, find, titles
from wfrecomb.inputs.text.rows import SPACES, Sheet, quoted

Named = Mapping[str, Sequence[str]]  # the config's `columns`
Weight = TableColumn | None  # without one, each row counts once
Option = TypeVar("Option")

_WEIGHTS: dict[str, Kind] = dict(zip(("count", "frequency", "percent"), KINDS, strict=True))
COLUMN_ROLES = ("haplotype", "loci", *_WEIGHTS)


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
            answers.append(_alleles(_beside(weight, weights.options, free), sheet))
        role = _WEIGHTS[unit] if unit else weight and weight.role
        kind = next((each for each in KINDS if each == role), None)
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
        (first, *more), rest = named, [each for each in free if each not in named]
        is_like_a_locus = len(first.name) == 1 and first.style == "codes" and first.recurs_in(rest)
        if is_like_a_locus and not (more or said or _listed_once(free, first)):
            return Readings([first, None], f"{first.title} could be a locus or counts")
        return _agreeing(named)
    others = [each for each in free if not each.role or (each.role == "statistic" and each.shares)]
    able = [each for each in others if each.can_weigh and not each.is_marker]
    likely = [each for each in able if each.style not in ("codes", "haplotypes")]
    if any(each.shares for each in likely):
        return _agreeing([each for each in likely if sheet.header or each.shares])
    styles = Counter(each.style for each in others)
    short = [x for x in able if x.name.lower() in ("f", "p", "hf")]
    if len(short) == 1 and (short == likely or styles[short[0].style] < 2):
        return Readings(short)
    whole = [each for each in free if each.role == "haplotype"]
    if whole and len(others) == 1 and np.isfinite(others[0].values).any():
        return Readings(others)
    said = said or whole
    by_place = len(free) == 2 if sheet.header else len(free) > 1
    if by_place and not said and not _is_matrix(free):
        return _weights_by_place(sheet, free)
    # Counts stand out among the loci, or else beside haplotypes that are listed once each.
    able = [x for x in able if said or x.is_word or styles[x.style] < 2 or _listed_once(others, x)]
    rivals = [each for each in able if each in likely] or able
    plain = all(x.style in ("bases", "codes", "numbers") or x.matches("[01]+") for x in others)
    # 0, 1 and 2 may count an allele's copies, and H or R may mark a heterozygote.
    cells = set().union(*(each.distinct for each in others))
    genotypes = cells in ({*"012"}, {"-1", *"01"}, {*"123"}) or cells & {*"HRYKMSW"}
    if not rivals and (said or ((sheet.header or plain) and not genotypes)):
        return Readings([None])
    doubt = "no column is named count, frequency or percent"
    doubt += ", and the cells may be genotypes, which have no phase" * bool(genotypes and not said)
    usual = said and not whole and rivals[-1:] == free[-1:] and (likely or not sheet.header)
    usual = bool(usual and (len(rivals) == 1 or not sheet.header))
    return Readings([*(rivals[::-1] if usual else rivals), None], doubt, usual)


def _is_matrix(columns: Columns) -> bool:
    """Whether the last column is a locus: no number, or a code that counts a haplotype twice."""
    *rest, last = columns
    if np.isnan(last.values).all():
        return not any(each.can_weigh for each in rest)
    alike = last.style == rest[-1].style
    coded = alike and last.style == "codes" and len(last.distinct) > 1 and last.recurs_in(rest)
    named = last.is_marker and (alike or rest[-1].is_marker)
    return named or (coded and not _listed_once(columns, last))


def _listed_once(columns: Columns, weight: TableColumn) -> bool:
    rows = set(zip(*(each.cells for each in columns if each is not weight), strict=True))
    return len(rows) == len(weight.cells)


def _agreeing(candidates: Columns) -> Readings[Weight]:
    """The most exact of several columns of weights comes first."""
    # The size of the sample is often given in every row.
    if any(len(each.distinct) > 1 for each in candidates):
        candidates = [each for each in candidates if not each.is_size]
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


def _weights_by_place(sheet: Sheet, free: Columns) -> Readings[Weight]:
    """The weights come last, except where `uniq -c` has put them first."""
    first, rest, last = free[0], free[:-1], free[-1]
    able = [each for each in free if each.can_weigh]
    if not last.can_weigh:
        if able == [first] and (last.whole or np.isnan(last.values).all() or len(rest) > 1):
            return Readings(able)
        doubt = "its last column holds no weights" * (len(rest) > 1 and bool(able))
        return Readings([*able, None] if doubt else [last], doubt, not doubt)
    if len(rest) == 1 and first.can_weigh and last.spelled and len(last.cells[0]) > 1:
        coded = [each.matches("[01]+") or each.matches("[1-4]+") for each in free]
        if coded[1] or not (coded[0] and first.spelled):
            swapped = coded[1] and not first.matches("[01]+|[1-4]+") and sheet.separator == SPACES
            doubt = "either column could hold the haplotypes, and the other the counts"
            usual = bool(swapped or (first.spelled and (coded[0] or not sheet.header)))
            return Readings([first, last] if swapped else [last, first], doubt, usual)
    repeats = "numbers" in (first.style, rest[-1].style)
    rivals = [first] * (first.can_weigh and len(rest) > 1 and repeats)
    padded = rivals and re.match(r"(?=[ \d]{7} \S) +\d", sheet.text)  # as by `uniq -c`
    like_alleles = last.matches(r"\d") and last.recurs_in(rest)
    alike, twice = last.style == rest[-1].style, not _listed_once(free, last)
    once = [None] * (like_alleles or alike or (twice and last.whole and len(rest) == 1))
    doubt = "its last column could be a locus or counts" * bool(once or rivals)
    usual = not like_alleles or (len(rest) == 1 and (last.is_word or not sheet.header))
    if sheet.header and twice and once and (alike or first.matches(".")):
        usual = False  # counts would list each allele once
    return Readings([last, *rivals, *once], doubt, usual and not padded)


def _may_be_locus(column: TableColumn) -> bool:
    symbol = len(column.name) <= 2 and column.role is None and column.style == "numbers"
    coded = column.style in ("codes", "haplotypes") and not (column.role and column.is_word)
    return coded or column.is_marker or symbol


def _beside(weight: Weight, weights: Sequence[Weight], free: Columns) -> Columns:
    """The columns that may hold alleles or label them, if `weight` holds the weights."""

    def may(column: TableColumn) -> bool:
        if column in weights:
            return column is not weight and (weight is None or _may_be_locus(column))
        if column.role or column.is_marker or not (weight and weight.numeric and column.can_weigh):
            return column.role in (None, "haplotype", "label")
        # It may give the weights in another unit. Two numbers can be in proportion by chance.
        varied = column.style == "numbers" and min(len(column.distinct), len(weight.distinct)) > 2
        return not ((varied or column.shares) and _proportional(weight, column))

    return list(filter(may, free))


def _alleles(rest: Columns, sheet: Sheet) -> Readings[AlleleColumns]:
    named = [each for each in rest if each.role == "haplotype"]
    row_names = [each for each in rest if sheet.header and not each.name and each.index == 0]
    loci = [x for x in rest if x.role not in ("haplotype", "label") and x not in row_names]
    plain = [each for each in loci if each.style == "haplotypes" and not each.is_marker]
    # Short ones are alleles if they repeat, or are named like a neighbour, as 0101 under A.
    symbols = [x for x in loci if x.name and (len(x.name) < 4 or not x.is_word)]
    symbols = [x for x in symbols if x.style != "measurements" and not x.is_no_locus]
    short = [x for x in plain if x.matches(r"\w{,4}") and "hap" not in x.name.lower()]
    if any(len(x.distinct) < len(x.cells) or (x in symbols and symbols[1:]) for x in short):
        plain = [each for each in plain if each not in short]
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
        split = _loci(sorted(whole + others, key=lambda each: each.index))
        named = all(x.name and "hap" not in x.name.lower() and x.matches(r"\w+") for x in whole)
        return Readings([*split.options, *options], doubt, split.usual and named)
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
    enough = sites.total() >= (sum(x.is_marker for x in loci) if column.role else len(loci))
    return enough and Counter() < sites <= Counter(pattern(each.cells) for each in loci)


def _loci(loci: Columns) -> Readings[AlleleColumns]:
    if len({each.name or each.index for each in loci}) < len(loci):
        return Readings([AlleleColumns(loci)], "two columns have the same name", False)
    if not (odd := _odd_ones(loci)):
        return Readings([AlleleColumns(loci)])
    column = max(odd, key=lambda each: odd[each][1])
    possible = [each for each in loci if each.style not in ("measurements", "genotypes")]
    left_out = [[], odd, [each for each in odd if odd[each][1]], *([each] for each in odd)]
    sets = ([each for each in possible if each not in out] for out in left_out[:6])
    options = [AlleleColumns(each) for each in sets if len(each) > 1]
    short = [x for x in loci if x.spelled and x.matches(r"[ACGT]{2,}|[01]{2,}|[12]{2,}|.[/|].")]
    options += [AlleleColumns(short, whole=True)] * (len(short) == 1)
    reason, ruled_out = odd[column]
    return Readings(options, f"{column.title} ({quoted(column.cells[0])}) {reason}", not ruled_out)


def _odd_ones(loci: Columns) -> dict[TableColumn, tuple[str, bool]]:
    """The columns that may be no loci: why, and whether that is likely enough to ask the user."""
    markers, symbols = [x for x in loci if x.is_marker], [x for x in loci if not x.is_word]
    style = Counter(x.style for x in reversed(markers or symbols or loci)).most_common(1)[0][0]
    pairs = {each for each in loci if each.matches("AA|CC|GG|TT|A[CGT]|C[GT]|GT")}
    found = {}
    for column in loci:
        no_locus = column.is_no_locus or column.is_size
        word = column.is_word or (markers[1:] and re.search("[a-z]{2}.", column.name))
        if column.style == "measurements":
            found[column] = "holds measurements, not alleles", True
        elif column.style == "genotypes" or column in pairs:
            likely = len(pairs) == len(loci) or column not in pairs or no_locus
            found[column] = "may hold genotypes, whose phase is unknown", likely
        elif column.is_marker:
            continue
        elif (labels := column.matches(r"(?i)h[a-z]*[ _.-]?\d+")) or count_off(column.cells):
            in_order = not column.name and column.cells[:3] == ("1", "2", "3") and not column.index
            likely = labels or in_order or no_locus or len(column.cells) > 4
            found[column] = "could be a locus or row names", likely
        elif no_locus or column.style != style or (word and symbols[1:]):
            found[column] = "is unlike the other loci", no_locus
    return found
