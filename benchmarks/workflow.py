"""A sweep of about a minute on two cores, through the whole workflow."""

import time

import numpy as np

from benchmarks.runs import measure
from wfrecomb import simulate

N, T, LINKS, RHO = 10**6, 20, 9, 0.05
KERNEL_SECONDS = 100  # on one core
ROUNDS = 2


def kernel_seconds(replicates: int) -> float:
    z0 = np.zeros((2,) * (LINKS + 1), dtype=np.int64)
    z0.flat[[0, -1]] = N // 2
    start = time.perf_counter()
    simulate.individuals([RHO] * LINKS, z0, T, replicates=replicates, seed=0)
    return time.perf_counter() - start


def report() -> None:
    sweep = {
        "N": N,
        "t": [1, 5, T],
        "n": LINKS,
        "rho": RHO,
        "engines": "individuals",
        "claims": "lln",
    }
    measure(sweep | {"replicates": 2})  # compiles the kernels
    kernel_seconds(1)
    replicates = round(KERNEL_SECONDS * 100 / kernel_seconds(100))
    rounds = []
    for _ in range(ROUNDS):
        one, two = (measure(sweep | {"replicates": replicates}, cores) for cores in (1, 2))
        shares = one.computing / one.seconds, two.computing / 2 / two.seconds
        rounds.append((one.seconds, two.seconds, one.seconds / two.seconds, *shares))
    one, two, *ratios = np.array(rounds).T
    print(
        f"\n{replicates:,} replicates of N = {N:,}: {one.mean():.0f} s on one core, "
        f"{two.mean():.0f} s on two.\n"
    )
    print("| Whole workflow | Measured | Spread | Target | |\n|---|---|---|---|---|")
    for name, values, target, form in zip(
        (
            "two cores against one",
            "time in kernels and their measurements, one core",
            "time in kernels and their measurements, two cores",
        ),
        ratios,
        (1.8, 0.85, 0.85),
        ("{:.2f}×", "{:.0%}", "{:.0%}"),
        strict=True,
    ):
        middle, low, high, goal = map(
            form.format, (values.mean(), values.min(), values.max(), target)
        )
        print(
            f"| {name} | {middle} | {low} to {high} | {goal} | "
            f"{'met' if values.mean() >= target else 'missed'} |"
        )


if __name__ == "__main__":
    report()
