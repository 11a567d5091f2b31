"""What the name and the cells of one column of a haplotype table say that it holds."""

import re
from functools import cached_property

from wfrecomb.errors import InputError
from wfrecomb.inputs.tables.haplotypes import Kind, sums_to
from wfrecomb.inputs.tables.spelling import Alleles, split_haplotypes
from wfrecomb.inputs.text.columns import Column, words

KINDS: tuple[Kind, ...] = ("counts", "frequencies", "percentages")  # the most exact first
_MARKER = r"(rs|snp|marker|locus|loc|site|pos|m|l|dy[sf]) ?\d+\w?|d\d+s\d+|hla \w+"
_NO_LOCUS = (
    r"(nr|code|year|date|age|generation|rep(licate)?|batch|study|origin|region|location|farm|herd"
    r"|clade|lineage|effect|status|affected|cases|controls|phenotype|total|alleles|seq|pop) ?\d*"
)

# The first match decides.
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
# The first that all cells of a column match.
_STYLES = {
    "genotypes": r"[ACGT0-9][/|][ACGT0-9]",
    "haplotypes": r".+~.+",
    "bases": r"[ACGT]+|-|(?i:ins|del)",
    "codes": r"[0-4]|-1",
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
        if not self.name and self.matches(r"(?i)(id|ind(ividual)?|sample)[ _.-]?\d+"):
            return "label"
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
        if len(filled) > len(self.cells) / 2 and (filled % 1).any():
            partial = self.matches(_STYLES["numbers"]) and ((filled % 1 == 0) | (filled > 5)).any()
            return "numbers" if partial and not self.shares else "measurements"
        is_size = self.name and self.distinct in ({"100"}, {"1000"})
        coded = self.matches(r"[01]{3,}|[12]{4,}") and not is_size
        bases = self.matches("[ACGT]{3,}") and len(set(map(len, self.distinct))) == 1
        if coded or bases or self._is_joined:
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
        named = re.fullmatch(rf"{_MARKER}|(chr)?\w{{0,2}} ?\d{{3,}}", words(self.name))
        return bool(repeats or named) and self.style != "measurements"

    @property
    def is_word(self) -> bool:
        """Whether its name is a word, as Year is, and no symbol, as A and DRB1 are."""
        return len(self.name) > 2 and not re.search(r"\d", self.name) and not self.is_marker

    @property
    def is_no_locus(self) -> bool:
        return bool(re.fullmatch(_NO_LOCUS, words(self.name)))

    @property
    def is_size(self) -> bool:
        named = re.search(r"^2?n$|sample|total|size", words(self.name))
        return bool(named) and self.style == "numbers" and len(self.distinct) == 1

    def recurs_in(self, others: "Columns") -> bool:
        return self.distinct <= frozenset().union(*(each.distinct for each in others))

    @cached_property
    def spelled(self) -> Alleles | None:
        """The alleles, if the cells can be read as whole haplotypes."""
        try:
            return split_haplotypes(self.cells, self.cells, None, [])
        except InputError:
            return None


Columns = list[TableColumn]
