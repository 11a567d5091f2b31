"""What one more replicate adds to a whole run on one core, beside its cost in the bare engines."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.runs import measure
from benchmarks.timing import duration, print_table, ratio_cells, verdict
from wfrecomb import simulate

N, T, RHO = 10**5, 25, [0.05] * 3
FEW, AT_ONCE = 1000, 20_000  # samples in the run that is subtracted, and in a call of an engine
ROUNDS, TARGET = 3, 2
LAST = {"replicates": AT_ONCE, "seed": 1, "generations": [T]}


def counts() -> None:
    z0 = np.zeros((2,) * (len(RHO) + 1), dtype=np.int64)
    z0.flat[[0, -1]] = N // 2
    simulate.counts(RHO, z0, T, **LAST)


def ancestry() -> None:
    """The claim draws an ancestry and a segmentation path for each lineage."""
    simulate.ancestry(RHO, N, T, **LAST)
    simulate.coalescence_estimate(RHO, N, T, **LAST)


def row(bare: Callable[[], None], unit: str, samples: int, **keys: Any) -> tuple[str, ...]:
    def whole(count: int) -> float:
        sweep = {"N": N, "t": T, "rho": [RHO], "initial": "coupled", unit: count, **keys}
        return measure(sweep, cores=1, figures={"formats": "png", "dpi": 60}).cpu

    def engines() -> float:
        start = time.process_time()
        for _ in range(samples // AT_ONCE):
            bare()
        return (time.process_time() - start) / samples

    bare(), whole(FEW)  # they compile the kernels
    rounds = [(whole(FEW), engines(), whole(FEW + samples)) for _ in range(ROUNDS)]
    few, own, many = np.array(rounds).T
    added = (many - few) / samples
    times = map(duration, np.median([added, own], axis=1))
    work, ratios = f"`{bare.__name__}`, {samples:,} {unit}, `{keys['claims']}`", added / own
    return work, *times, *ratio_cells(ratios), f"{TARGET}×", verdict(np.median(ratios) <= TARGET)


def rows() -> Iterator[tuple[str, ...]]:
    yield row(counts, "replicates", 600_000, engines="counts", claims="lln")
    yield row(ancestry, "lineages", 10**7, claims="coalescence_bound")


def report() -> None:
    header = "Sweep", "CPU time that a sample adds", "Bare", "Ratio", "Spread", "Target", ""
    print_table(header, rows())
    print(f"\nn = {len(RHO)}, N = {N:,}, t = {T}. The bare engines give only the last generation.")


if __name__ == "__main__":
    report()
