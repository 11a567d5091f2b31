"""The formats that are not read, and what turns each into one that is."""

import os
import re
import shlex
from pathlib import Path

from wfrecomb.errors import InputError
from wfrecomb.inputs.text.decoding import beginning

# By the end of a file's name, a new line, and its text: what it is, and what makes a VCF of it.
_FORMATS = {
    rb"\n\x6c\x1b[\0\1]": ("unphased PLINK genotypes", "plink2 --bfile {stem}"),
    rb"\.ped\n(\S+\s+){4}[012]\s": ("unphased PLINK genotypes", "plink2 --pedmap {stem}"),
    rb"\n\x6c\x1b[\2-\x21]": ("PLINK 2 genotypes", "plink2 --pfile {stem}"),
    rb"\n(?s:.){16}bgen": ("BGEN", "plink2 --bgen {file} ref-first"),
    rb"\.haps?\n\S+ \S+ \d+ \D+( [01?]){2}": ("Oxford .haps", "plink2 --haps {file} ref-first"),
    rb"\.hap\n[01]( [01]){3,}\s": (
        "IMPUTE .hap",
        "plink2 --haps {file} ref-first --legend {stem}.legend 1",
    ),
    rb"\n\x89KAS": ("a tree sequence", "tskit vcf {file} > {stem}.vcf"),
    rb"\n\W*rs#\W+alleles\W+chrom": (
        "unphased HapMap genotypes, which TASSEL reads",
        "run_pipeline.pl -h {file} -export {stem} -exportType VCF",
    ),
    rb"\.(bim|fam|pvar|psam|legend)\n": ("a list of variants or samples, without genotypes", ""),
    rb"\n(.*\n){,20}segsites: *\d": ("the output of ms", ""),
    rb"\n(.*\n){,20}BLOCK \d+\. +MARKERS": ("the output of Haploview", ""),
    rb"\n>\S.*\n[A-Za-z-]+\r?\n": ("FASTA", ""),
    rb"\n#NEXUS": ("NEXUS", ""),
    rb"\n\w.*\n[,;]+\w+[,;].*\n(.*\n)?.*[,;][AHB][,;][AHB]\s": ("an unphased cross for R/qtl", ""),
}


def refuse_other_formats(path: Path, expected: str) -> None:
    """`expected` is what the file was given as."""
    plain, text = Path(str(path).removesuffix(".gz")), beginning(path)
    stem = shlex.quote(str(plain.with_suffix("")).removesuffix(".hmp"))
    if text.startswith(b"##fileformat=VCF") and expected != "a VCF":
        raise InputError(f"{path} is not {expected}, but a VCF. Give it in `vcf:`.")
    for pattern, (what, command) in _FORMATS.items():
        if re.match(rb".*" + pattern, os.fsencode(plain.name) + b"\n" + text):
            command += " --export vcf --out {stem}" * command.startswith("plink2")
            phase = ", phase that, as with Beagle or SHAPEIT," * ("unphased" in what)
            remedy = f"Convert it to a VCF{phase} and give it in `vcf:`.\n  {command}"
            remedy = remedy if command else "Give a phased VCF, or a table of haplotypes."
            remedy = remedy.format(file=shlex.quote(str(path)), stem=stem)
            raise InputError(f"{path} is not {expected}, but {what}. {remedy}")
