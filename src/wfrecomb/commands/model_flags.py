"""The flags that describe a model. They are the config's keys."""

import inspect
from collections.abc import Callable
from typing import Annotated

import typer

MODEL_FLAGS = {
    "rho": "One value for every link, or one for each: 0.1,0.2,0.15.",
    "n": "The number of links, with a single rho.",
    "length": "Morgans of a continuous chromosome, in place of rho: for `solve segments`.",
    "crossovers": "single, poisson, or m=4,p=0.05 for interference. [default: single]",
    "ploidy": "1 or 2. N counts haploid genomes at either. [default: 1]",
    "map": "A genetic map, which gives rho; or one for each chromosome, with commas between.",
    "map_unit": "cM or M; for rates cM/Mb, cM/kb, cM/bp or M/bp.",
    "map_position_unit": "bp, kb or Mb.",
    "map_columns": "The map's columns, as in position=bp,distance=female_cM.",
    "map_rows": "Only these rows of the map, as in sex=female.",
    "markers": "The names of the sites, to find them in the map.",
    "rate": "Crossovers per base pair, which give rho.",
    "positions": "The sites in base pairs, where no VCF gives them.",
    "chromosome": "The chromosome of those positions, or of each.",
    "arms": "Arms that are one chromosome, as in 2L,2R; or several, with spaces between.",
    "initial": "coupled, equilibrium or random.",
    "frequencies": "The population, as in 00=0.4,11=0.6.",
    "counts": "The population, as in 00=40,11=60.",
    "table": "The population, from a haplotype table.",
    "columns": "The table's columns, as in loci=A,B,count=n. With count=none, a row is a genome.",
    "rows": "Only these rows of the table, as in population=CEU.",
    "separator": "What joins the alleles: a character, space or none.",
    "vcf": "The population, from a phased VCF or BCF.",
    "sites": "Positions or IDs in the VCF, or a file that lists them.",
    "region": "A region of the VCF, as in 20:1000000-4000000; or several, with spaces between.",
    "count": "How many sites to take from each region.",
    "min_maf": "Their least minor allele frequency.",
    "samples": "The samples to take from the VCF, or a file that lists them.",
    "drop_incomplete": "Drop samples with missing or unphased calls.",
}
REPEATABLE = {"region": " ", "map": ",", "vcf": ",", "arms": " "}  # and what joins their values


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Declare the flags that describe a model, which `command` gets as keyword arguments."""
    own = list(inspect.signature(command).parameters.values())[:-1]
    for name, text in MODEL_FLAGS.items():
        text_kind = list[str] | None if name in REPEATABLE else str | None
        kind, default = (bool, False) if name == "drop_incomplete" else (text_kind, None)
        option = typer.Option(f"--{name.replace('_', '-')}", help=text)
        own.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=default,
                annotation=Annotated[kind, option],
            )
        )
    command.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    return command
