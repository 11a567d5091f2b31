"""Telling the format of observed data, and reading the samples that are wanted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.observed.data import Data
from wfrecomb.inputs.observed.genotypes import individuals_in, read_genotypes
from wfrecomb.inputs.observed.sheet import Entry
from wfrecomb.inputs.observed.sync import POOL, read_sync
from wfrecomb.inputs.observed.vcf import read_calls
from wfrecomb.inputs.text.decoding import beginning
from wfrecomb.inputs.text.formats import refuse_other_formats
from wfrecomb.inputs.text.rows import number, read_sheet
from wfrecomb.inputs.vcf.file import VcfFile

_FIRST_WORDS = {"", "id", "sample", "individual", "snp", "marker", "chr", "chrom", "chromosome"}


def _header_of(names: set[str]) -> Callable[[Sequence[str]], bool]:
    def is_header(cells: Sequence[str]) -> bool:
        if any(map(POOL.fullmatch, cells[3:4])):
            return False
        is_named = len(names.intersection(cells[1:])) > len(cells) / 2 and len(set(cells)) > 5
        has_words = number(cells[-1]) is None and len(cells[-1]) > 3 and cells[0] not in names
        return cells[0].lower() in _FIRST_WORDS or is_named or has_words

    return is_header


def read_observed(
    path: Path, entries: Sequence[Entry], ploidy: int, samples: Path | None
) -> tuple[Data, list[Entry]]:
    """The data of the `entries`. Without a sheet of `samples`, of those that the file has."""
    known = {entry.name for entry in entries}

    def among(present: Sequence[str]) -> list[Entry]:
        found = set(present)
        return [x for x in entries if samples or x.name in found] or list(entries)

    head = beginning(path)
    if head.startswith(b"BCF") or b"##fileformat=VCF" in head[:20]:
        vcf = VcfFile.open(path)
        present = vcf.samples
        data = read_calls(vcf, chosen := among(present))
    else:
        refuse_other_formats(path, "a sync file or a table of genotypes")
        sheet = read_sheet(path, _header_of(known))
        if any(cell.count(":") > 2 for row in [next(sheet.rows(), None)] if row for cell in row[1]):
            return read_sync(sheet, [entry.name for entry in entries], samples), list(entries)
        present, column = individuals_in(sheet, known)
        chosen = among(present)
        data = read_genotypes(sheet, [entry.name for entry in chosen], ploidy)
        present = (
            present[min(map(present.index, known & {*present})) :] if column is None else present
        )
    if others := [name for name in present if name not in known]:
        note = f"{path.name} has samples that are not listed, and were left out: {listed(others)}."
        data = replace(data, notes=(*data.notes, note))
    return data, chosen
