"""A table of genotypes, with a row for each individual or a row for each site."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.observed.data import Data
from wfrecomb.inputs.observed.sync import position_in
from wfrecomb.inputs.text.rows import Row, Sheet, quoted
from wfrecomb.model import Array

_MISSING = {"", "NA", "N/A", "#N/A", "NAN", ".", "-", "--", "?", "-1", "-9", "./.", ".|.", "NN"}
_ABOUT_A_SITE = {
    "chromosome": ("chromosome", "chrom", "chr"),
    "position": ("position", "pos", "bp"),
    "id": ("id", "snp", "marker", "rsid", "name", "site", ""),
}
_NO_SITE = {"", "sex", "generation", "replicate", "family", "sire", "dam", "note", "notes"}
_NO_SITE |= {"fid", "pat", "mat", "phenotype"}
_NAMES = ("id", "iid", "sample", "individual")
_CROSS = {"A": 0, "AA": 0, "H": 1, "AB": 1, "BA": 1, "B": 2, "BB": 2}
_BASES: tuple[str, ...] = ("A", "C", "G", "T")
_KINDS = "0, 1, 2 (or 1, 2, 3); A, H, B; 0/1; or two bases, as in AG"


def _meanings(codes: set[str], ploidy: int, notes: list[str]) -> dict[str, list[int]]:
    """The copies of each allele that a code stands for. One that is unknown is absent."""
    if "3" in codes and ploidy == 2:
        zero = ", and 0 as missing" * ("0" in codes)
        notes.append(f"The genotypes 1 and 3 were read as the homozygotes, 2 as the other{zero}.")
        return {"0": [0, 0], "1": [2, 0], "2": [1, 1], "3": [0, 2]}
    if codes & {"0", "1", "2"}:
        return {str(k): [ploidy - k, k] for k in range(ploidy + 1)}
    if codes & {"H", "AB", "B", "BB"}:
        return {code: [2 - k, k] for code, k in _CROSS.items()}
    alleles = "01" if any(re.search("[01]", code) for code in codes) else "".join(_BASES)
    return {
        code: [code.count(allele) for allele in alleles]
        for code in codes
        if re.fullmatch(f"[{alleles}]([/|:]?[{alleles}])?", code)
    }


def _decoded(
    cells: Array, ploidy: int, place: Callable[[int, int], str], notes: list[str]
) -> Array:
    """[site, sample] as [site, sample, allele]."""
    distinct, index = np.unique(cells, return_inverse=True)
    codes = [re.sub(r"[.,]0+$", "", str(cell).upper()) for cell in distinct]
    meanings = _meanings(set(codes) - _MISSING, ploidy, notes)
    none = [0] * max(map(len, meanings.values()), default=2)
    for cell, code in zip(distinct, codes, strict=True):
        if code not in meanings and code not in _MISSING:
            raise InputError(
                f"{place(*np.argwhere(cells == cell)[0])}: {quoted(str(cell))} is no genotype like "
                f"the others, at ploidy {ploidy}. Write {_KINDS}; and NA where one is missing."
            )
    table = np.array([meanings.get(code, none) for code in codes], np.int8)
    return np.asarray(table[index.reshape(cells.shape)])


def individuals_in(sheet: Sheet, known: set[str]) -> tuple[list[str], int | None]:
    """The names in the header, or else those in a column and its number."""
    header = sheet.header or []
    places = [i for i, name in enumerate(header) if i < 3 or name.lower() in _NAMES]
    rows = [[row.cells[i] for i in places] for row in sheet.rows()]
    columns = [list(column) for column in zip(*rows, strict=True)]
    found = [len(known.intersection(names)) for names in (header, *columns)]
    best = found.index(max(found))
    return (columns[best - 1], places[best - 1]) if best else (header, None)


def read_genotypes(sheet: Sheet, names: Sequence[str], ploidy: int) -> Data:
    if not (header := sheet.header):
        raise InputError(
            f"{sheet.path} is neither a sync file nor a VCF, and as a table of genotypes it needs "
            "a header that names the sites or the individuals."
        )
    present, column = individuals_in(sheet, set(names))
    times = Counter(present)
    for wrong, fault in ((0, "lacks the samples"), (2, "repeats the samples")):
        if found := [name for name in names if min(times[name], 2) == wrong]:
            raise InputError(
                f"{sheet.path} {fault} {listed(found)}. Give each one's genotypes once."
            )
    places, rows = {name: i for i, name in enumerate(present)}, list(sheet.rows())
    chosen, words = [places[name] for name in names], [cell.lower() for cell in header]
    about: dict[str, list[str]] = {}
    if column is None:
        cells = np.array([[row.cells[i] for i in chosen] for row in rows])
        about = _about_sites(sheet, words, rows)
    else:
        sites = [i for i, word in enumerate(words) if i != column and word not in _NO_SITE]
        if not sites:
            raise InputError(f"{sheet.path} has no column of genotypes. Give one for each site.")
        rows = [rows[i] for i in chosen]
        cells = np.array([[row.cells[i] for row in rows] for i in sites])
        about["id"] = [header[i] for i in sites]

    def place(site: int, sample: int) -> str:
        return sheet.at(rows[site if column is None else sample].line)

    notes: list[str] = []
    counts = _decoded(cells, ploidy, place, notes)
    listed_at = zip(rows, about.get("position", ()), strict=False)
    positions = [position_in(sheet, row.line, cell) for row, cell in listed_at]
    alleles = [_BASES] * len(counts) if counts.shape[2] == len(_BASES) else []
    chromosomes, ids = about.get("chromosome", []), about.get("id", [])
    return Data(counts, False, alleles, chromosomes, positions, ids, tuple(notes))


def _about_sites(sheet: Sheet, words: list[str], rows: list[Row]) -> dict[str, list[str]]:
    about = {}
    for role, synonyms in _ABOUT_A_SITE.items():
        if found := [words.index(word) for word in synonyms if word in words]:
            about[role] = [row.cells[found[0]] for row in rows]
    if not about.keys() & {"id", "position"}:
        raise InputError(f"{sheet.path} does not say which site a row is of. Add a column id.")
    return about
