"""The flags that describe a model. They are the config's keys."""

import re
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

MODEL_FLAGS = {
    "rho": "Distances between neighbouring sites in Morgans (1 cM is 0.01), as in 0.1,0.2.",
    "n": "With a single rho: the number of links, which is one fewer than the sites.",
    "length": "Morgans of a continuous chromosome, in place of rho: for `solve segments`.",
    "map": "A genetic map, in place of rho. Or one for each chromosome, with commas between.",
    "map_unit": "The map's unit: cM or M; for rates cM/Mb, cM/kb, cM/bp or M/bp.",
    "map_position_unit": "The unit of the map's positions: bp, kb or Mb.",
    "map_columns": "The map's columns, as in position=bp,distance=female_cM.",
    "map_rows": "Only these rows of the map, as in sex=female.",
    "markers": "The names of the sites, to find them in the map.",
    "rate": "Crossovers per base pair, in place of rho. 1 cM/Mb is 1e-8.",
    "male_map": "The males' map, or 0 for no crossing over in males. --map is then the females'.",
    "male_map_columns": "Where the males' columns differ, as in distance=male_cM.",
    "male_map_rows": "Where the males' rows differ, as in sex=male.",
    "male_rate": "Crossovers per base pair in males.",
    "positions": "The sites in base pairs, where no VCF gives them.",
    "chromosome": "The chromosome of those positions, or of each.",
    "arms": "Arms that are one chromosome, as in 2L,2R; or several, with spaces between.",
    "x_chromosome": "The name of the X. Sites that lie on it are X-linked.",
    "initial": "A ready-made population: coupled (half 00…0, half 11…1), equilibrium or random.",
    "frequencies": "The initial haplotype frequencies, as in 00=0.4,11=0.6.",
    "counts": "The initial haplotype counts, as in 00=40,11=60.",
    "individuals": "The initial diploids, as in 00/11=1 for an F1.",
    "table": "The initial population, from a haplotype table.",
    "columns": "The table's columns, as in loci=A,B,count=n. With count=none, a row is a genome.",
    "rows": "Only these rows of the table, as in population=CEU.",
    "separator": "What joins the alleles of a haplotype: a character, space or none.",
    "vcf": "The initial population, from a phased VCF, BCF or VCF Zarr; or one a chromosome.",
    "trees": "The initial population, from a tree sequence.",
    "sites": "Positions or IDs in the VCF, or a file that lists them.",
    "region": "A region of the VCF, as in 20:1000000-4000000; or several, with spaces between.",
    "count": "How many sites to take from each region.",
    "min_maf": "The least minor allele frequency of a region's sites.",
    "samples": "The samples to take from the VCF, or a file that lists them.",
    "male_samples": "The samples that are male, or a file that lists them.",
    "drop_incomplete": "Drop samples with missing or unphased calls.",
}
# Flags that can be given several times, and what joins their values.
REPEATABLE = {"region": " ", "map": ",", "male_map": ",", "vcf": ",", "arms": " "}
_SWITCHES = ("drop_incomplete", "x_linked")
_FILES = ("map", "male_map", "table", "vcf")


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def option_flags() -> dict[str, str]:
    """The help for each option of the model, with {m: 4, p: 0.05} written as m=4,p=0.05."""
    from wfrecomb.model import OPTIONS

    def text(help: str, default: Any) -> str:
        help = re.sub("{(.*)}", lambda x: x[1].replace(": ", "=").replace(" ", ""), help)
        return help if default in (None, False) else f"{help} [default: {default}]"

    return {name: text(each.metadata["help"], each.default) for name, each in OPTIONS.items()}


def declare(command: Callable[..., None], flags: dict[str, str]) -> None:
    """Give `command` these flags, which it gets as keyword arguments."""
    own = [x for x in signature(command).parameters.values() if x.kind < Parameter.KEYWORD_ONLY]
    for name, text in flags.items():
        text_kind = list[str] | None if name in REPEATABLE else str | None
        kind, default = (bool, False) if name in _SWITCHES else (text_kind, None)
        shown = None if name in _SWITCHES else "FILE" if name in _FILES else "VALUE"
        option = typer.Option(flag(name), help=text, metavar=shown)
        declared = Annotated[kind, option]  # type: ignore[valid-type]
        own.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=declared))
    command.__signature__ = Signature(own)  # type: ignore[attr-defined]
