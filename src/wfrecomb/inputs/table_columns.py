"""What the name and the cells of one column of a haplotype table suggest that it holds."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from wfrecomb.errors import InputError
from wfrecomb.inputs.columns import Column, words
from wfrecomb.inputs.haplotypes import Kind, sums_to
from wfrecomb.inputs.spelling import Alleles, count_off, split_haplotypes

KINDS: tuple[Kind, ...] = ("counts", "frequencies", "percentages")  # the most exact first
CLOSE = 1.5  # the longest allele of a repeat, over the shortest

# The first match decides. A name is only evidence: the cells must bear it out.
_ROLES = {
    "label": r"^(id|index|row|no|name|label|line|unnamed 0|notes?|comments?|remarks?|source"
    r"|(hap\w*|sample|individual|subject) ?(id|name|no|label)|sample|individual|subject)$|\brank\b",
    "statistic": r"\b(se|sd|cum|cumulative)\b|^(expected|sample size|p value)$",
    "percentages": r"%|\b(percent\w*|pct)\b",
    "counts": r"\b(counts?|copies)\b|^(2?n|number|observed)$",
    "frequencies": r"\b(hap\w*)?(fre?qs?|frequen\w+|prob|probability|proportions?)\b|^(f|p|hf)$",
    "haplotype": r"\bhaplotyp[a-z]*$|^(haps?|haplo|type|gametes?|sequence)$",
    "group": r"\b((sub|super)?pop(ulation)?|group|cohort|breed|country|locality|sex)\b",
}
_MARKER = re.compile(
    r"(rs|snp|marker|locus|loc|site|pos|m|l|dy[sf]) ?\d+\w?|d\d+s\d+|hla \w+|(chr)?\w{0,2} ?\d{3,}"
)
# The first that all cells of a column match.
_STYLES = {
    "genotypes": r"[ACGT0-9][/|][ACGT0-9]",
    "haplotypes": r".+~.+",
    "bases": r"[ACGT]+|-|(?i:ins|del)",
    "codes": r"[0-4]",
    "numbers": r"\d+|\d\d?\.[123]",  # a repeat may be partial, as in 9.3
    "letters": r"\S",
    "starred": r".*[*:].*",
    "numbered": r".*\d.*",
}


def role_of(name: str) -> str | None:
    return next((role for role, names in _ROLES.items() if re.search(names, words(name))), None)


class TableColumn(Column):
    @cached_property
    def role(self) -> str | None:
        """What the name says, unless the name could be a locus's and the cells are alleles."""
        role, short = role_of(self.name), len(self.name) <= 2
        if short and role == "frequencies" and not self.shares:
            role = "statistic"
        if short and role == "statistic":
            return role if self.style == "measurements" else None
        if short and role == "counts" and self.matches(r"\D+|.*[*:].*"):
            return None
        return role

    @cached_property
    def style(self) -> str:
        """How the cells are written. The loci of one table are mostly alike in this."""
        filled = self.values[self.values == self.values]
        partial = self.matches(_STYLES["numbers"]) and (filled % 1 == 0).any()
        if len(filled) > len(self.cells) / 2 and ((filled % 1).any() or filled.min() < 0):
            return "numbers" if partial else "measurements"
        lengths = set(map(len, self.distinct))
        is_size = self.name and self.distinct in ({"100"}, {"1000"})
        coded = self.matches(r"[01]{3,}|[12]{4,}") and not is_size
        if coded or (self.matches("[ACGT]{3,}") and len(lengths) == 1) or self._is_joined:
            return "haplotypes"
        return next((style for style, cells in _STYLES.items() if self.matches(cells)), "words")

    @property
    def _is_joined(self) -> bool:
        """Whether the cells are alleles with separators, and not names like A-1 or New York."""
        allele = r"(?:(?:HLA-)?[\w*:.]*\d[A-Z]?|[ACGT]+|\w|-)"
        if self.matches(_STYLES["genotypes"]) or not self.matches(r".+[-_ |,;/].+"):
            return False
        rows = self.spelled or [""]
        varied = len(rows[0]) > 2 or len({tuple(row[:1]) for row in rows}) > 1
        return varied and all(re.fullmatch(allele, name) for name in set().union(*rows))

    @cached_property
    def shares(self) -> bool:
        """Whether the cells are the fractions or percentages of a whole."""
        values = self.values.tolist()
        fractional = self.numeric and (not self.whole or self.matches(".*%"))
        return fractional and min(values) >= 0 and (sums_to(values, 1) or sums_to(values, 100))

    @cached_property
    def can_weigh(self) -> bool:
        padded = any(re.fullmatch(r"0\d+", cell) for cell in self.distinct)
        return self.shares or (self.whole and not padded and self.values.min() >= 0)

    @cached_property
    def is_marker(self) -> bool:
        """Whether it is named as markers are, or its cells repeat its name, as A1 under A."""
        name = re.escape(self.name)
        symbol = rf"(?i){name}[_-]?\w?\d*" if len(self.name) <= 2 else rf"(HLA-)?{name}\*.+"
        repeats = self.name and self.name not in "Hh" and self.matches(symbol)
        return bool(repeats or _MARKER.fullmatch(words(self.name))) and self.style != "measurements"

    def is_gene(self, capitals_tell: bool) -> bool:
        """Whether it has a gene's symbol, and cells that no count, group or label would have.

        CEU over numbers may be a population's counts, but not DRB1, nor MICA over 008.
        """
        name = self.name
        if role_of(re.sub(r"\d+$", "", name)) or not re.fullmatch(r"[^\s_]+", name):
            return False
        numbered = bool(re.search(r"\d", name))
        capitals = bool(re.search(r"[A-Z]\d*[A-Z]|[a-z][IV]+$", name))  # the last as in TaqI
        repeats = 1 < len(self.distinct) < len(self.cells)
        symbol = numbered or (capitals and capitals_tell and repeats)
        if not self.numeric:
            symbol = symbol or (len(name) == 2 and repeats)
            short = r"|\S|\*\d+\w?|[A-GI-Za-gi-z]\d{1,2}|\d{1,2}[a-z]?" * symbol  # H1 is a label
            return (symbol or name.isupper()) and self.matches(rf"\S+[*:]\d\S*|N+{short}")
        padded = any(re.fullmatch(r"0\d+", cell) for cell in self.distinct)
        if capitals and (numbered or (capitals_tell and padded and not count_off(self.cells))):
            return True
        shortest, longest = self.values.min(), self.values.max()
        lengths = repeats and shortest >= 5 and longest < min(CLOSE * shortest, 1000)
        return bool((symbol and lengths) or re.fullmatch("[A-Z]{3,}[a-e]|[ABC]", name))

    def is_like(self, loci: Sequence["TableColumn"]) -> bool:
        """Whether its digits are alleles like a neighbour's: 0101 and 1101 beside 0801 and 0702."""
        if not (self.name and self.matches(r"\d{4}") and self.is_gene(capitals_tell=False)):
            return False
        return any(
            each.style == "numbers" and each.matches(r"\d{4}") and min(each.distinct) < "1900"
            for each in loci
        )

    @cached_property
    def spelled(self) -> Alleles | None:
        """The alleles, if the cells can be read as whole haplotypes."""
        try:
            return split_haplotypes(self.cells, self.cells)
        except InputError:
            return None


Columns = list[TableColumn]


def odd_ones(loci: Sequence[TableColumn], capitals_tell: bool) -> dict[TableColumn, str]:
    """The columns that may be no loci, each with the reason.

    Capitals tell a symbol from a word, unless the whole header is in capitals.
    """

    markers = sum(each.is_marker for each in loci)

    def is_word(column: TableColumn) -> bool:
        """Whether its name is a word, as Year is, or Rep1 beside markers."""
        numbered = markers > 1 and not column.is_marker and re.search("[a-z]{2}", column.name)
        return bool(numbered) or (len(column.name) > 2 and not re.search(r"\d", column.name))

    def style(column: TableColumn, exact: bool) -> str:
        return "numbers" if column.style == "codes" and not exact else column.style

    genes = {each for each in loci if each.is_gene(capitals_tell)}
    trusted = [each for each in loci if each.is_marker] or [x for x in loci if x in genes] or loci
    usual = {
        exact: Counter(style(each, exact) for each in reversed(trusted)).most_common(1)[0][0]
        for exact in (False, True)
    }
    symbols = sum(bool(each.name) and not is_word(each) for each in loci)
    stems = {re.sub(r"\d+|^.$", "", each.name) if each.name else each.index for each in loci}
    capitals = sum(each.name.isupper() for each in loci)
    mostly_numeric = sum(each.numeric for each in loci) >= len(loci) / 2
    all_count = all(count_off(each.cells) for each in loci)

    def may_name_rows(column: TableColumn) -> bool:
        """As e2, e3 and e4 under APOE name the haplotypes of the SNPs beside them."""
        snps = all(each.style in ("bases", "codes") for each in loci if each is not column)
        return snps and not column.numeric and len(column.distinct) == len(column.cells)

    def doubt(column: TableColumn) -> str | None:
        if column.style == "measurements":
            return "holds measurements, not alleles"
        if column.style == "genotypes" or column.matches(r"AA|CC|GG|TT|A[CGT]|C[GT]|GT"):
            return "may hold genotypes, whose phase is unknown"
        if column.is_marker or column.is_like(loci):
            return None
        if column.style == "haplotypes":
            return "may hold whole haplotypes"
        if column in genes and not may_name_rows(column):
            return None
        if capitals > 1 and capitals == len(loci) - 1 and column.name.islower() and column.numeric:
            return "is not named like the other loci"
        if len(stems) == 1:
            return "is not written like the other loci" if column.numeric > mostly_numeric else None
        if (count_off(column.cells) and not all_count) or column.matches(r"(?i)h[a-z]*[ _.-]?\d+"):
            return "could be a locus or row names"
        exact = is_word(column)
        if style(column, exact) != usual[exact]:
            return "is not written like the other loci"
        if is_word(column) and symbols > 1 and column.style not in ("bases", "starred"):
            return "is not named like the other loci"
        return None

    return {column: reason for column in loci if (reason := doubt(column))}
