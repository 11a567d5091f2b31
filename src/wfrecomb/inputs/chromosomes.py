"""Chromosome names, which differ between files that mean the same."""

from collections.abc import Iterable


def bare(chromosome: str) -> str:
    """The form in which `chr20` and `20` are equal."""
    return chromosome.lower().removeprefix("chr").removesuffix(".0")  # pandas may write 20.0


def listed(names: Iterable[str], most: int = 8) -> str:
    """The first few distinct `names`, for a message."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest
