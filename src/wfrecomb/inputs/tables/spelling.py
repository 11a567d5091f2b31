"""How the text of a haplotype falls into alleles, and when it is only a label."""

import re
from collections.abc import Sequence

from wfrecomb.errors import InputError
from wfrecomb.inputs.settings import Undecided, noted, setting
from wfrecomb.inputs.text.rows import quoted

Alleles = Sequence[Sequence[str]]  # by haplotype and site

_JOINS = {
    "~": "~",
    "|": r"\|",
    ",": ",",
    ";": ";",
    "/": "/",
    "-": "(?<!HLA)-",
    "_": "_",
    "space": r"\s+",
}
_AS_TEXT = "Format the column as text and enter the haplotypes again; in YAML, quote them."
_NUMBERED = re.compile(r"[A-Za-z]+\d+")
_ABBREVIATION = re.compile(r"[A-Z]{2,}|[A-Z]?[a-z]{2,}")
# Bases with indels, founders, and amino acids.
_ALPHABETS = (set("ACGTUNID"), set("ABCDEFGH"), set("ACDEFGHIKLMNPQRSTVWY"))


def split_haplotypes(
    written: Sequence[str], places: Sequence[str], separator: str | None, notes: list[str]
) -> Alleles:
    """The alleles of each haplotype. `places` says where each was written, for messages."""
    for text, place in zip(written, places, strict=True):
        if not text or text.lower() in ("other", "others", "rare", "rest", "n/a", "nan"):
            raise InputError(f"{place}: {quoted(text)} is not a haplotype. Correct or remove it.")
        if re.fullmatch(r"\d+[.,]\d+[eE]\+?\d+|\d+[eE]\+\d+|\d+\.0+", text):
            raise InputError(
                f"{place}: a spreadsheet seems to have turned the haplotype into the number "
                f"{quoted(text)}. {_AS_TEXT}"
            )
    rows = _split(written, separator) if separator else _only_split(written, places, notes)
    longest = max(rows, key=len)
    for text, row, place in zip(written, rows, places, strict=True):
        if len(row) != len(longest):
            raise InputError(
                f"{place}: {quoted(text)} has {len(row)} sites, but others have {len(longest)}. "
                + (
                    f"A spreadsheet may have stripped leading zeros. {_AS_TEXT}"
                    if all(map(str.isdigit, written))
                    else "Give every haplotype one allele at each site, joined with ~ if need be."
                )
            )
    return rows


def count_off(cells: Sequence[str]) -> bool:
    """Whether three or more cells number their rows in some order: 1, 2, 3 or B, A, C or i1, i2."""
    if len(cells) < 3 or len(set(cells)) < len(cells):
        return False
    if all(len(cell) == 1 and cell.isalpha() for cell in cells):
        return sorted(ord(cell.lower()) - ord("a") for cell in cells) == list(range(len(cells)))
    parts = [part for cell in cells if (part := re.fullmatch(r"(\D*)(\d{1,9})", cell))]
    if len(parts) < len(cells) or len({part[1] for part in parts}) > 1:
        return False
    numbers = [int(part[2]) for part in parts]
    return min(numbers) <= 1 and _consecutive(numbers)


def _consecutive(numbers: Sequence[int]) -> bool:
    return sorted(numbers) == list(range(min(numbers), min(numbers) + len(numbers)))


def are_labels(written: Sequence[str]) -> bool:
    """Whether the texts name haplotypes, as Hap1, e4 or wild do, and do not spell them."""

    def all_match(pattern: str) -> bool:
        return all(map(re.compile(pattern).fullmatch, written))

    if all_match(r"[A-Za-z]+[ _-]\d+"):  # but A-12 and G-14 are a SNP and a repeat
        stems = {re.split("[ _-]", text)[0].upper() for text in written}
        return len(stems) == 1 and not stems <= set("ACGT")
    is_word = all_match(r"[A-Z]?[a-z]{3,}") and not all_match(r"(?i)[acgtun]+|[a-d]+")
    return (
        count_off(written)
        or all_match(r"[^\W\d_]+[.*#]?\d+[a-z]?|\*\d+\w*|(?i:hap\w*|type|allele)[ _.-]?[A-Z]+")
        or all_match("[IVX]+[a-z]")
        or (len(written) > 3 and all_match(r"\d{1,9}") and _consecutive(list(map(int, written))))
        or (all_match("[IVX]+") and len(set(map(len, written))) > 1)
        or (is_word and len({text.lower() for text in written}) > 1)
    )


def _may_be_names(written: Sequence[str]) -> bool:
    """Whether letters could be abbreviations, as BEN, CAR and SEN are.

    Spelled haplotypes draw on a known alphabet, or keep repeating the few letters of each site.
    """
    names = {text.upper() for text in written}
    if len(set(map(len, names))) > 1 or not all(map(_ABBREVIATION.fullmatch, written)):
        return False
    letters = set().union(*names)
    if len(names) < 2 or len(letters) <= 3 or any(letters <= each for each in _ALPHABETS):
        return False
    new = [len(set(site)) - 1 for site in zip(*names, strict=True)]
    if max(new) == 1:
        return len(names) == 2 and len(new) > 2
    return sum(new) > len(new) * (len(names) - 1) / 2


def _split(written: Sequence[str], separator: str) -> Alleles:
    if separator == "none":
        return written
    join = re.compile(_JOINS.get(separator, re.escape(separator)))
    return [[allele.strip() for allele in join.split(text)] for text in written]


def _only_split(written: Sequence[str], places: Sequence[str], notes: list[str]) -> Alleles:
    first, each_a_site = quoted(written[0]), setting("separator", "none")
    shapes = {re.sub(r"\d", "0", re.sub("[ACGT]", "A", text)) for text in written}
    typed = len(shapes) == 1 and set(*shapes) == {"A", "0"}  # SNPs beside numbered alleles
    if typed and len({re.sub(r"\d", "", text) for text in written}) > 1:
        notes.append(f"Each character of {first} and the others was read as a site.")
        return written
    if (labels := are_labels(written)) or _may_be_names(written):
        doubt = (
            f"{places[0]}: {first} and the others look like labels, which give no alleles. Write "
            "the haplotypes out, as in ACGT or A1~B2, or add a column for each locus"
        )
        if len(set(map(len, written))) > 1 or (
            labels and written[0][1:] and not written[0].isdigit()
        ):
            raise InputError(f"{doubt}.")
        raise Undecided(f"{doubt}. Or else each character is a site", [each_a_site])
    joins = [join for join in _JOINS if all(map(re.compile(_JOINS[join]).search, written))]
    splits = {join: _split(written, join) for join in joins}
    fitting = [join for join in joins if _fits(splits[join])]
    if "~" in joins:
        return splits["~"]
    # In A-1_B-2 each allele has a hyphen; split at the hyphens, only one has an underscore.
    fitting = [join for join in fitting if _even(splits[join][0], fitting)] or fitting
    if fitting == ["-"] and _may_be_aligned(written):
        fitting.append("none")
    if len(fitting) > 1:
        lines = (setting("separator", join) for join in fitting)
        notes.append(noted(f"{first} can be split into alleles in several ways", lines))
    if fitting:
        return splits[fitting[0]]
    # No split fits. Rows of unequal length and empty alleles are refused later, with their lines.
    gapped = joins == ["-"] and len(set(map(len, written))) == 1
    for rows in () if gapped else splits.values():
        if len(set(map(len, rows))) > 1 or not all(map(all, rows)):
            return rows
    return _unjoined(written, places)


def _fits(rows: Alleles) -> bool:
    """Whether the haplotypes are equally long, and no allele is empty or ends in a separator."""
    torn = re.compile(r"^$|^[|,;/_]|[|,;/_]$|^-\s|\s-$").search
    return len(set(map(len, rows))) == 1 and not any(map(torn, set().union(*rows)))


def _even(alleles: Sequence[str], joins: Sequence[str]) -> bool:
    other = re.compile("|".join(_JOINS[join] for join in joins)).search
    return len({bool(other(allele)) for allele in alleles}) == 1


def _may_be_aligned(written: Sequence[str]) -> bool:
    """Whether the hyphens could be gaps in an alignment, as in AC-T and A-GT."""
    return (
        len(set(map(len, written))) == 1
        and all(re.fullmatch(r"(?i)[ACGT-]+|[+-]+", text) for text in written)
        and any(re.search(r"[^-]{2}", text) for text in written)
    )


def _unjoined(written: Sequence[str], places: Sequence[str]) -> Alleles:
    for text, place in zip(written, places, strict=True):
        if odd := re.search(r"[^\w+?.-]|_", text):
            raise InputError(
                f"{place}: cannot tell the alleles of {quoted(text)} apart, because of the "
                f"'{odd[0]}'. Write one character a site, or join the alleles of every "
                "haplotype with ~."
            )
    if not all(re.search(r"\d", text) and re.search(r"[^\W\d]", text) for text in written):
        return written
    # A1B2 and A2B1 name each locus, then its allele.
    stems = {re.sub(r"\d+", "0", text) for text in written}
    if len(stems) == 1 and not _NUMBERED.sub("", written[0]):
        return [_NUMBERED.findall(text) for text in written]
    raise InputError(
        f"{places[0]}: {quoted(written[0])} mixes letters and digits, so it may be a label, or "
        "have alleles of several characters. Join the alleles with ~. Only if every character is "
        f"a site, add {setting('separator', 'none')}."
    )
