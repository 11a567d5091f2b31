"""The pools' reads (AD) or the individuals' genotypes (GT) in a VCF or BCF file."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from wfrecomb.errors import InputError, suggestion
from wfrecomb.inputs.observed.data import Data
from wfrecomb.inputs.observed.sheet import Entry
from wfrecomb.inputs.text.rows import quoted
from wfrecomb.inputs.vcf.file import VcfFile
from wfrecomb.inputs.vcf.record import MISSING, Record
from wfrecomb.model import Array

_MOST_ALLELES = 4
_DEPTHS = re.compile(rb"(\d{1,8}|\.|)(,(\d{1,8}|\.))*")


def _are_pools(first: Record, entries: Sequence[Entry], notes: list[str]) -> bool:
    if not (first.has_genotypes and first.field(b"AD")):
        return not first.has_genotypes
    if sizes := [entry.genomes for entry in entries if entry.genomes]:
        return max(sizes) > 2
    together = Counter((x.replicate, x.generation) for x in entries if x.generation)
    are_pools = max(together.values()) == 1
    taken = "pools, and AD was read" if are_pools else "individuals, and GT was read"
    notes.append(
        f"The VCF has both GT and AD. Its samples were taken for {taken}. If that is wrong, give "
        "their sizes in the column genomes of the samples."
    )
    return are_pools


def _reads(vcf: VcfFile, record: Record, columns: list[int], alleles: int) -> Array:
    reads = np.zeros((len(columns), alleles), np.int32)
    depths, references = record.field(b"AD"), record.field(b"RD")  # VarScan has REF's apart
    for row, column in enumerate(columns if depths else ()):
        text = depths[column]
        if references and b"," not in text:
            text = references[column] + b"," + text
        if not text.strip(b".,"):
            continue
        if not _DEPTHS.fullmatch(text) or text.count(b",") + 1 != alleles:
            raise InputError(
                f"{vcf.path}: site {record.site.place} has {alleles} alleles, and the AD of "
                f"{vcf.samples[column]} is {quoted(text.decode(errors='replace'))}. Give a count "
                "of reads for each allele."
            )
        reads[row] = [int(each.strip(b".") or 0) for each in text.split(b",")]
    return reads


def _copies(vcf: VcfFile, record: Record, columns: list[int], alleles: int) -> Array:
    if not record.has_genotypes:
        return np.zeros((len(columns), alleles), np.int8)
    calls = record.genotypes()[0][columns]
    if calls.max() >= alleles:
        raise InputError(
            f"{vcf.path}: site {record.site.place} has a call of allele {calls.max()}, which ALT "
            "does not list. Correct one of them."
        )
    is_whole = (calls != MISSING).all(axis=1, keepdims=True)
    return np.asarray((calls[..., None] == np.arange(alleles)).sum(axis=1) * is_whole, np.int8)


def read_calls(vcf: VcfFile, entries: Sequence[Entry]) -> Data:
    places = {name: column for column, name in enumerate(vcf.samples)}
    for entry in entries:
        if entry.name not in places:
            hint = suggestion(entry.name, vcf.samples)
            raise InputError(f"{vcf.path} has no sample {quoted(entry.name)}. {hint}")
    columns = [places[entry.name] for entry in entries]
    if (first := next(vcf.records(), None)) is None:
        raise InputError(f"{vcf.path} has no records. Give a VCF with sites.")
    if not (first.has_genotypes or first.field(b"AD")):
        raise InputError(f"{vcf.path} has neither GT nor AD. Give genotypes, or counts of reads.")
    notes: list[str] = []
    are_pools = _are_pools(first, entries, notes)
    read, sites, rows, crowded = _reads if are_pools else _copies, [], [], 0
    for record in vcf.records():
        if len((site := record.site).alleles) > _MOST_ALLELES:
            crowded += 1
            continue
        sites.append(site)
        rows.append(read(vcf, record, columns, len(site.alleles)))
    if not rows:
        raise InputError(f"{vcf.path} has no site with at most {_MOST_ALLELES} alleles.")
    if crowded:
        notes.append(f"Records with over {_MOST_ALLELES} alleles were left out: {crowded:,}.")
    width = max(2, *(len(site.alleles) for site in sites))
    counts = np.zeros((len(rows), len(columns), width), rows[0].dtype)
    for target, row in zip(counts, rows, strict=True):
        target[:, : row.shape[1]] = row
    return Data(
        counts,
        are_pools,
        [site.alleles for site in sites],
        [site.chromosome for site in sites],
        [site.position for site in sites],
        [site.id or "" for site in sites],
        tuple(notes),
    )
