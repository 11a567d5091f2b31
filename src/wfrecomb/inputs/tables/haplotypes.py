"""Written haplotypes and their weights, from a table or a config, turned into a population."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.text.rows import quoted
from wfrecomb.model import Array, Haplotypes, limits
from wfrecomb.model.genome import Sites

Kind = Literal["counts", "frequencies", "percentages"]

ROUNDING = 0.02  # six frequencies of 0.17 are off by this much

_MISSING = re.compile(r"|[.?]|NA|(?i:nan|#?n/a)|#[A-Z/0]+[!?]")


def sums_to(values: Sequence[float], target: float) -> bool:
    """Whether `values` sum to `target` but for rounding."""
    return abs(sum(values) / target - 1) <= ROUNDING + 1e-9


def population(
    rows: Sequence[Sequence[str]],
    values: Sequence[float],
    kind: Kind,
    source: str,
    places: Sequence[str],
    site_names: Sequence[str] = (),
    notes: Sequence[str] = (),
    merge: bool = True,
) -> Population:
    """The population in which haplotype `rows[h]` has the weight `values[h]`."""
    sites = len(rows[0])
    check_size(source, len(rows), sites)
    weights, rescaled = _weights(values, kind, source, places)
    alleles, allele_names = _number_alleles(rows, source, places)
    # Repeats are added from the smallest up, so that row order cannot change the last bit.
    order = np.argsort(weights)
    shape = tuple(map(len, allele_names))
    haplotypes = Haplotypes(alleles, weights, shape)
    if merge:
        haplotypes = Haplotypes(alleles[order], weights[order], shape).merged()
    return Population(haplotypes, Sites(allele_names, site_names), (*notes, *rescaled))


def check_size(source: str, haplotypes: int, sites: int) -> None:
    for size, limit, what in (
        (sites, limits.SITES, "sites"),
        (haplotypes, limits.HAPLOTYPES, "haplotypes"),
        (haplotypes * sites, limits.GENOTYPES, "haplotypes × sites"),
    ):
        if size > limit:
            raise InputError(f"{source}: more than the limit of {limit:,} {what}. Use fewer.")


def _weights(
    values: Sequence[float], kind: Kind, source: str, places: Sequence[str]
) -> tuple[Array, list[str]]:
    for value, place in zip(values, places, strict=True):
        if not 0 <= value <= limits.POPULATION:
            raise InputError(f"{place}: {kind} cannot be {value}. Give 0 to {limits.POPULATION:,}.")
        if kind == "counts" and value % 1:
            raise InputError(
                f"{place}: the count {value} is not a whole number. Round the counts, or give "
                "frequencies."
            )
    total = math.fsum(values)
    if kind == "counts":
        if not 1 <= total <= limits.POPULATION:
            raise InputError(
                f"{source}: the counts sum to {total:,.0f}. Give counts with a sum from 1 to "
                f"{limits.POPULATION:,}."
            )
        return np.array(values, dtype=np.int64), []
    target = 100 if kind == "percentages" else 1
    if not sums_to(values, target):
        raise InputError(
            f"{source}: the {kind} sum to {total:.10g}, too far from {target} for rounding. Look "
            "for missing or repeated haplotypes, rescale them yourself, or give counts."
        )
    exact = math.isclose(total, target, rel_tol=1e-12)
    notes = [] if exact else [f"The {kind} summed to {total:.12g} and were rescaled."]
    return np.array(values, dtype=float) / total, notes


def _number_alleles(
    rows: Sequence[Sequence[str]], source: str, places: Sequence[str]
) -> tuple[Array, tuple[tuple[str, ...], ...]]:
    """Allele numbers by haplotype and site, and the names that they stand for at each site."""
    seen: set[str] = set().union(*rows)
    if missing := set(filter(_MISSING.fullmatch, seen)):
        h, site = next(
            (h, i) for h, row in enumerate(rows) for i, name in enumerate(row) if name in missing
        )
        raise InputError(
            f"{places[h]}: the allele at site {site} is missing ({quoted(rows[h][site])}). "
            "Fill it in, or remove the haplotype."
        )
    binary = seen <= {"0", "1"}
    names = ["0", "1"] if binary else sorted(seen, key=_natural)
    code = {name: i for i, name in enumerate(names)}
    alleles = np.empty((len(rows), len(rows[0])), dtype=np.min_scalar_type(len(names)))
    for h, row in enumerate(rows):
        alleles[h] = np.fromiter(map(code.__getitem__, row), alleles.dtype)
    if binary:
        return alleles, (("0", "1"),) * len(rows[0])
    allele_names = []
    for site, column in enumerate(alleles.T):
        present, column[:] = np.unique(column, return_inverse=True)
        if len(present) > limits.ALLELES:
            raise InputError(
                f"{source}: site {site} has more than the limit of {limits.ALLELES:,} alleles. "
                "Pool the rare ones."
            )
        allele_names.append(tuple(names[i] for i in present))
    return alleles, tuple(allele_names)


def _natural(name: str) -> tuple[str, str]:
    """A sort key that puts A*2 before A*10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
