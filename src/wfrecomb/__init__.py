"""Tests the theory of single-crossover recombination against the Wright–Fisher model."""

from pathlib import Path

from wfrecomb.errors import InputError
from wfrecomb.store.archive import open_store

__version__ = "0.1.0"

__all__ = ["InputError", "open_store", "snakefile"]


def snakefile() -> str:
    """The path of the workflow, for Snakemake's `module` directive or its --snakefile option."""
    package = Path(__file__).parent
    installed = package / "_workflow" / "Snakefile"
    return str(installed if installed.exists() else package.parents[1] / "Snakefile")
