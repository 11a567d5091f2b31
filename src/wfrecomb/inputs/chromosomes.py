"""Chromosome names, which differ between files that mean the same."""

from collections.abc import Iterable


def bare(chromosome: str) -> str:
    """The form in which `chr2`, `Chr02` and `2` are equal."""
    name = chromosome.lower().removeprefix("chr").removesuffix(".0")  # pandas may write 20.0
    return name.lstrip("0") or name


def listed(names: Iterable[str], most: int = 8) -> str:
    """The first few distinct `names`, for a message."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest
