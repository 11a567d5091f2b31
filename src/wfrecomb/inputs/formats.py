"""The formats that are not read, and what turns each into one that is."""

import gzip
import re
import shlex
import zlib
from contextlib import suppress
from pathlib import Path

from wfrecomb.errors import InputError
from wfrecomb.inputs.text import GZIP, opened

_PLINK = "plink2 {} --export vcf --out {{stem}}"
_PHASE = "Its genotypes have no phase, so phase the VCF, as with Beagle or SHAPEIT. "
# What a file is, how its name ends, how it begins, and the command that makes it a VCF.
_GENOTYPES = (
    ("a PLINK .bed file", "", rb"\x6c\x1b[\0\1]", _PLINK.format("--bfile {stem}")),
    (
        "a PLINK .ped file",
        ".ped",
        rb"(\S+[ \t]+){4}[012]\s+\S+\s+\S+\s",
        _PLINK.format("--pedmap {stem}"),
    ),
    ("a PLINK 2 .pgen file", "", rb"\x6c\x1b[\2-\x21]", _PLINK.format("--pfile {stem}")),
    ("a BGEN file", "", rb"(?s).{16}bgen", _PLINK.format("--bgen {file} ref-first")),
    (
        "an Oxford .haps file",
        "",
        rb"(\S+ \S+ \d{2,} [A-Z]+ [A-Z]+( [01?]\*? [01?]\*?)+ ?\r?\n){2}",
        _PLINK.format("--haps {file} ref-first"),
    ),
    (
        "an IMPUTE .hap file, with a row for each site",
        ".hap",
        rb"[01]( [01]){3,} ?\r?\n[01]( [01])+\s",
        _PLINK.format("--haps {file} ref-first --legend {stem}.legend 1"),
    ),
    ("a tree sequence", "", rb"\x89KAS", "tskit vcf {file} > {stem}.vcf"),
    (
        "a file of HapMap genotypes",
        "",
        rb'"?rs#"?\W+alleles\W+chrom',
        "run_pipeline.pl -h {file} -export {stem} -exportType VCF  # of TASSEL",
    ),
)
_OTHERS = {
    rb"(?m)^segsites: *\d": "the output of ms",
    rb"(?m)^BLOCK \d+\. +MARKERS": "the output of Haploview",
    rb"(?m)\A>\S.*\n[A-Za-z-]+\r?$": "a FASTA file",
    rb"\A#NEXUS": "a NEXUS file",
    rb'\A.+\n([,;])+("?\w{1,5}"?\1)+"?\w{1,5}"?\r?\n(.*\n)?.*\1"?[AHB]"?\1"?[AHB]"?\s': (
        "a cross for R/qtl, whose genotypes have no phase"
    ),
}


def refuse_other_formats(path: Path, expected: str) -> None:
    """`expected` is what the file was given as."""
    with opened(path) as file:
        head = file.read(2**16)
        if head.startswith(GZIP):
            file.seek(0)
            with suppress(EOFError, gzip.BadGzipFile, zlib.error):
                head = gzip.GzipFile(fileobj=file).read(2**16)
    plain = Path(str(path).removesuffix(".gz"))
    stem = shlex.quote(str(plain.with_suffix("")).removesuffix(".hmp"))
    for what, suffix, beginning, command in _GENOTYPES:
        if plain.name.endswith(suffix) and re.match(beginning, head):
            phase = _PHASE * bool(re.search(r"\.[bp]ed|HapMap", what))
            raise InputError(
                f"{path} is not {expected}, but {what}. {phase}Convert it to a VCF, and give "
                f"that in `vcf:`.\n  {command.format(file=shlex.quote(str(path)), stem=stem)}"
            )
    for pattern, what in _OTHERS.items():
        if re.search(pattern, head[:10_000]):
            raise InputError(
                f"{path} is not {expected}, but {what}. Give a phased VCF, or a table with a row "
                "for each haplotype."
            )
