"""What an offspring costs with sexes, selfing or the X, beside random mating and beside SLiM."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.timing import Timer, alternately, duration, print_table, ratio_cells, timer, verdict
from wfrecomb import Model, simulate

N, T, SITES, RHO, REPLICATES, SEED = 100 * 2**10, 20, 10, 0.05, 20, 1
MOST_COST, LEAST_GAIN = 1.5, 100
CYCLES: dict[str, dict[str, Any]] = {
    "two sexes, with a map each": {"males": 0.5, "male_rho": [RHO / 2] * (SITES - 1)},
    "50% selfing": {"selfing": 0.5},
    "the X": {"males": 0.5, "x_linked": True},
}
LINKS = [RHO] * (SITES - 1)


def ours(cycle: dict[str, Any]) -> Timer:
    model, z0 = Model(LINKS, "poisson", 2, **cycle), np.full((2,) * SITES, N // 2**SITES)
    run = partial(simulate.individuals, model, z0, T, replicates=REPLICATES, seed=SEED)
    return timer(partial(run, generations=[T]), N * T * REPLICATES, time.process_time)


def slim(cycle: dict[str, Any]) -> Timer:
    founders = np.random.default_rng(SEED).permutation(2**SITES).tolist()
    start = {"founders": founders, "copies": N // 2**SITES, "sizes": [N // 2] * (T + 1)}
    run = partial(peers.run, "slim", rho=LINKS, replicates=1, seed=SEED, **start, **cycle)
    return lambda: run()["seconds"] / (N * T)


def rows() -> Iterator[tuple[str, ...]]:
    for name, cycle in CYCLES.items():
        own, plain, theirs = alternately(ours(cycle), ours({}), slim(cycle))
        cost, gain = own / plain, theirs / own
        is_cheap, is_fast = np.median(cost) <= MOST_COST, np.median(gain) >= LEAST_GAIN
        for rival, times, ratios, target, is_met in (
            ("our random mating", plain, cost, f"at most {MOST_COST}× its cost", is_cheap),
            ("SLiM", theirs, gain, f"{LEAST_GAIN}× as fast", is_fast),
        ):
            ours_then_theirs = duration(np.median(own)), rival, duration(np.median(times))
            yield name, *ours_then_theirs, *ratio_cells(ratios), target, verdict(is_met)


def report() -> None:
    header = "Life cycle", "An offspring", "Beside", "Its time", "Ratio", "Spread", "Target", ""
    print_table(header, rows())
    print(
        f"\nCPU time for each genome: diploid poisson, n = {SITES - 1}, N = {N:,}, "
        "last generation. Our time includes the set-up and the counting, and SLiM's does not."
    )


if __name__ == "__main__":
    report()
