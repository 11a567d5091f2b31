"""What an offspring costs on a long chromosome, beside its cost on ten sites."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import Timer, alternately, duration, print_table, ratio_cells, timer, verdict
from wfrecomb.model import Haplotypes, Model, as_counts
from wfrecomb.model.marginals import Marginal, panel_sites
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block

N, T, MORGANS, FOUNDERS, SEED = 10**5, 200, 0.07, 100, 1
SHORT, LONG, TARGET = 10, (500, 5000, 25_000), 4
LAWS: tuple[dict[str, Any], ...] = (
    {},
    {"crossovers": "poisson"},
    {"crossovers": {"m": 4}},
    {"crossovers": "poisson", "ploidy": 2},
    {"crossovers": {"m": 4}, "ploidy": 2},
)


def offspring(sites: int, law: dict[str, Any], panels: slice) -> Timer:
    """Seconds for each, less the set-up, which is a call of no generations."""
    generator = np.random.default_rng(SEED)
    model = Model.of(MORGANS * generator.dirichlet(np.ones(sites - 1)), **law)
    alleles = generator.integers(2, size=(FOUNDERS, sites))
    z0 = as_counts(model, Haplotypes(alleles, np.full(FOUNDERS, N // FOUNDERS)))
    marginals = [Marginal.of(z0.shape, each) for each in panel_sites(range(sites))[panels]]
    run = partial(kernels.individuals.run, model, z0, marginals=marginals, block=Block(SEED, 0, 1))
    whole, set_up = (timer(partial(run, np.arange(t + 1)), N * T) for t in (T, 0))
    return lambda: whole() - set_up()


def rows(law: dict[str, Any], panels: slice, label: str) -> Iterator[tuple[str, ...]]:
    short, *long = alternately(*(offspring(sites, law, panels) for sites in (SHORT, *LONG)))
    for sites, times in zip(LONG, long, strict=True):
        yield (
            f"{Model.of([], **law).description}, {label}",
            f"{sites:,}",
            duration(np.median(times)),
            duration(np.median(short)),
            *ratio_cells(times / short),
            f"at most {TARGET}×",
            verdict(np.median(times / short) <= TARGET),
        )


def report() -> None:
    cases = [(law, slice(-3, None), "3 marginals") for law in LAWS]
    cases.append(({}, slice(None), "the 6 marginals of a sweep"))
    print_table(
        ("Long chromosomes", "Sites", "An offspring", "On ten", "Ratio", "Spread", "Target", ""),
        (row for case in cases for row in rows(*case)),
    )
    print(
        f"\nN = {N:,}, t = {T}, {MORGANS} Morgans in uneven links, {FOUNDERS} random haplotypes, "
        "and marginals of four sites counted in every generation. The set-up is taken off."
    )


if __name__ == "__main__":
    report()
