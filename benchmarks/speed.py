"""The speed of the engines and the theory, beside plain NumPy and other simulators."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import baselines, floor, peers
from benchmarks.timing import (
    ROUNDS,
    Timer,
    alternately,
    duration,
    machine,
    print_table,
    ratio_cells,
    timer,
    verdict,
)
from wfrecomb import simulate, theory
from wfrecomb.model import Array, Haplotypes
from wfrecomb.model.marginals import panel_sites

T, RHO, SEED = 20, 0.05, 1
THEORY_SECONDS = 10
FOUNDERS = 100  # different haplotypes, where there are too many types to list

METHOD = f"""\
One thread, t = {T} and ρ = {RHO} a link unless given, two alleles a site, through the public \
functions, after a warm-up. Times are medians of {ROUNDS} rounds in which the two sides take \
turns; a ratio is the median of the rounds' ratios, and its spread is their range. Populations \
start with every type present and as equally common as N allows; with too many types to list, \
they start from {FOUNDERS} random haplotypes, equally common."""

DIFFERENCES = {
    "FFPopSim": "`haploid_lowd` with `SINGLE_CROSSOVER` has the same Φ, but resamples by Poisson "
    "rather than multinomial, so N is not fixed. It reads frequencies out in a Python loop; the "
    "rows marked unread leave out all reading on its side, though not on ours.",
    "fwdpy11": "N/2 diploids, with a single crossover (`BinomialIntervalMap`) or, in the poisson "
    "rows, the very same model as ours (`PoissonInterval`). It records and simplifies a tree "
    "sequence, which is more than we keep, and counts no types.",
    "msprime": "`dtwf` has N/2 diploids, and its links cross independently, so it is the same "
    "model as the paper's on two sites only. On a chromosome of 10⁹ bases it is our diploid "
    "poisson. It builds a tree sequence for each replicate, and traces a second, "
    "isolated genome, without which it would stop at once.",
}

PLAIN = "NumPy, link by link"

Row = tuple[str, ...]


@dataclass(frozen=True)
class Rival:
    name: str
    measure: Timer
    target: float | None


def every_type(n: int, N: int) -> Array:
    share, rest = divmod(N, 2 ** (n + 1))
    return (share + (np.arange(2 ** (n + 1)) < rest)).reshape((2,) * (n + 1))


def random_haplotypes(n: int, N: int) -> Haplotypes:
    alleles = np.random.default_rng(SEED).integers(2, size=(FOUNDERS, n + 1))
    return Haplotypes(alleles, np.full(FOUNDERS, N // FOUNDERS))


def ours(engine: Callable[..., object], *model: Any, replicates: int, **options: Any) -> Timer:
    """Like `numpy` and `peer`, it measures seconds for each replicate."""
    return timer(partial(engine, *model, replicates=replicates, seed=SEED, **options), replicates)


def numpy(baseline: Callable[..., object], *model: Any, replicates: int) -> Timer:
    return timer(partial(baseline, *model, replicates, np.random.default_rng(SEED)), replicates)


def plain(baseline: Callable[..., object]) -> Callable[..., object]:
    return partial(baseline, step=baselines.link_by_link)


def peer(name: str, rho: Array, t: int = T, *, replicates: int, **model: Any) -> Timer:
    run = partial(peers.run, name, rho=rho.tolist(), t=t, replicates=replicates, seed=SEED, **model)
    return lambda: run()["seconds"] / replicates


def compare(work: str, us: Timer, *rivals: Rival, offspring: int = 0) -> Iterator[Row]:
    """With `offspring`, times are for each of that many, rather than for a replicate."""
    times = alternately(us, *(rival.measure for rival in rivals)) / (offspring or 1)
    for rival, theirs in zip(rivals, times[1:], strict=True):
        ratios, target = theirs / times[0], rival.target
        goal = (f"{target:,}×", verdict(np.median(ratios) >= target)) if target else ("", "")
        yield (
            work,
            "offspring" if offspring else "replicate",
            duration(np.median(times[0])),
            rival.name,
            duration(np.median(theirs)),
            *ratio_cells(ratios),
            *goal,
        )


def individuals_rows() -> Iterator[Row]:
    rho = np.full(9, RHO)
    for N, replicates, target in ((10**6, 4, 25), (10**7, 1, 20)):
        model = rho, every_type(9, N), T
        yield from compare(
            f"individuals, n = 9, N = {N:,}, every generation",
            ours(simulate.individuals, *model, replicates=replicates),
            Rival("NumPy", numpy(baselines.individuals, *model, replicates=replicates), target),
            Rival(
                PLAIN, numpy(plain(baselines.individuals), *model, replicates=replicates), target
            ),
            offspring=N * T,
        )
    N, rho = 10**5, np.full(99, 0.005)
    z0, panels = random_haplotypes(99, N), panel_sites(range(100))
    wide = rho, z0.alleles, z0.weights, T, panels
    yield from compare(
        f"individuals, n = 99, ρ = 0.005, N = {N:,}, {len(panels)} marginals, last generation",
        ours(simulate.individuals, rho, z0, T, replicates=10, generations=[T], marginals=panels),
        Rival("NumPy", numpy(baselines.wide_individuals, *wide, replicates=10), 10),
        Rival(PLAIN, numpy(plain(baselines.wide_individuals), *wide, replicates=3), 10),
        Rival("fwdpy11", peer("fwdpy11", rho, N=N, replicates=1), 300),
    )


def meiosis_rows() -> Iterator[Row]:
    N, rho = 10**6, np.full(9, RHO)
    model, work = (rho, every_type(9, N), T), f"n = 9, N = {N:,}, every generation"
    engine = partial(ours, simulate.individuals, *model, replicates=4)
    for name, crossovers in (("poisson", "poisson"), ("{m: 4}", {"m": 4})):
        yield from compare(
            f"individuals, {name}, {work}",
            engine(crossovers=crossovers),
            Rival("ours, single", engine(), 0.5),
            offspring=N * T,
        )
    diploid = {"crossovers": "poisson", "ploidy": 2}
    yield from compare(
        f"individuals, diploid poisson, {work}",
        engine(**diploid),
        Rival("NumPy", numpy(baselines.diploid_poisson, *model, replicates=4), 3),
        Rival("fwdpy11", peer("fwdpy11", rho, N=N, crossovers="poisson", replicates=1), 100),
        offspring=N * T,
    )
    N, rho = 10**4, np.full(9999, 3e-4)
    z0 = random_haplotypes(9999, N)
    yield from compare(
        f"individuals, diploid poisson, n = 9,999 on 3 Morgans, N = {N:,}, last generation",
        ours(simulate.individuals, rho, z0, T, replicates=4, generations=[T], **diploid),
        Rival("fwdpy11", peer("fwdpy11", rho, N=N, crossovers="poisson", replicates=1), None),
        offspring=N * T,
    )


def counts_rows() -> Iterator[Row]:
    N = 10**6
    for n, replicates in ((3, 4096), (9, 128)):
        rho, z0 = np.full(n, RHO), every_type(n, N)
        ffpopsim = partial(
            peer, "ffpopsim", rho, z0=z0.ravel().tolist(), replicates=replicates // 2
        )
        yield from compare(
            f"counts, n = {n}, N = {N:,}, every generation",
            ours(simulate.counts, rho, z0, T, replicates=replicates),
            Rival("NumPy", numpy(baselines.counts, rho, z0, T, replicates=replicates), 5),
            Rival("FFPopSim", ffpopsim(record=True), 5),
            Rival("FFPopSim, unread", ffpopsim(record=False), None),
        )


def ancestry_rows() -> Iterator[Row]:
    rho, N, replicates = np.full(9, RHO), 10**4, 20_000
    yield from compare(
        f"ancestry, n = 9, N = {N:,}, last generation",
        ours(simulate.ancestry, rho, N, T, replicates=replicates, generations=[T]),
        Rival("NumPy", numpy(baselines.ancestry, rho, N, T, replicates=replicates), 20),
        Rival("msprime", peer("msprime", rho, N=N, replicates=1000), 2500),
    )


def chromosome_rows() -> Iterator[Row]:
    length, N, t, diploid = 2.93, 20_000, 2000, {"crossovers": "poisson", "ploidy": 2}
    yield from compare(
        f"chromosome, diploid poisson, {length} Morgans, N = {N:,}, t = {t:,}, last generation",
        ours(simulate.chromosome, length, N, t, replicates=1, generations=[t], **diploid),
        Rival(
            "msprime",
            peer("msprime", np.array([length]), t, ask="chromosome", N=N, replicates=1),
            20,
        ),
    )


ENGINES = {
    "individuals": (individuals_rows, "fwdpy11"),
    "meiosis": (meiosis_rows, "fwdpy11"),
    "counts": (counts_rows, "FFPopSim"),
    "ancestry": (ancestry_rows, "msprime"),
    "chromosome": (chromosome_rows, "msprime"),
}


def report_engines(names: list[str]) -> None:
    chosen = [ENGINES[name] for name in names]
    versions = {name: peers.version(name.lower()) for _, name in chosen}
    print_table(
        ("Work", "For each", "Ours", "Rival", "Its time", "Ratio", "Spread", "Target", ""),
        (row for rows, _ in chosen for row in rows()),
    )
    print(
        "\n- NumPy: the same law and the same outputs, from `benchmarks/baselines.py`. Like us, it "
        "draws the class sizes first; link by link, it draws a link for each offspring. For "
        "diploids, it scatters each link's switches over the offspring."
    )
    for name, version in versions.items():
        print(f"- {name} {version}: {DIFFERENCES[name]}")


def report_theory() -> None:
    def row(work: str, call: Callable[[], object]) -> Row:
        (times,) = alternately(timer(call))
        median, spread = np.median(times), f"{duration(times.min())} to {duration(times.max())}"
        met = verdict(median < THEORY_SECONDS)
        return work, duration(median), spread, f"under {THEORY_SECONDS} s", met

    def start(sites: int) -> Array:
        return np.random.default_rng(SEED).dirichlet(np.ones(2**sites)).reshape((2,) * sites)

    def interfering(
        function: Callable[..., object], sites: int, ploidy: int = 1
    ) -> Callable[[], object]:
        rho = [RHO] * (sites - 1)
        return partial(function, rho, start(sites), T, crossovers={"m": 4}, ploidy=ploidy)

    p0 = start(17)
    calls = {
        "all 2²⁰ coefficients at t = 100": partial(theory.coefficients, [RHO] * 20, 100),
        "`solution` on 17 sites, random start": partial(theory.solution, [RHO] * 16, p0, T),
        "`solution` on 9 sites, {m: 4}": interfering(theory.solution, 9),
        "`iterate` on 12 sites, {m: 4}": interfering(theory.iterate, 12),
        "`mse_constant` on 9 sites, diploid {m: 4}": interfering(theory.mse_constant, 9, ploidy=2),
    }
    print_table(("Theory", "Time", "Spread", "Target", ""), map(row, calls, calls.values()))


def report_floor() -> None:
    def row(N: int) -> Row:
        rho = np.full(9, RHO)
        whole = ours(simulate.individuals, rho, every_type(9, N), T, replicates=1)
        times = alternately(whole, timer(floor.gathers(rho, N, T))) / (N * T)
        medians = map(duration, np.median(times, axis=1))
        return f"N = {N:,}", *medians, *ratio_cells(times[0] / times[1])

    header = "Individuals, n = 9, for each offspring", "Ours", "Floor", "Ratio", "Spread"
    print_table(header, map(row, (10**6, 10**7)))
    print("\nThe floor is our random numbers and gathers alone, without crossing or histogram.")


# For each engine: a base case, and the values that each parameter takes in turn.
GROWTH = {
    "individuals": (
        {"N": 10**5, "n": 9, "t": T, "replicates": 10},
        {"N": (10**4, 10**5, 10**6), "n": (9, 99, 999), "replicates": (1, 10, 100)},
    ),
    "counts": (
        {"N": 10**6, "n": 6, "t": T, "replicates": 100},
        {"N": (10**3, 10**6, 10**12), "n": (3, 6, 9), "replicates": (10, 100, 1000)},
    ),
    "ancestry": (
        {"N": 10**4, "n": 9, "t": T, "replicates": 10**4},
        {"N": (10**2, 10**4, 10**12), "n": (9, 99, 999), "replicates": (10**3, 10**4, 10**5)},
    ),
}
GROWTH_TIMES = (2, T, 200)
GROWTH_RHO = 9 * RHO  # in all, since a fixed ρ a link would soon sum to more than 1


def call_seconds(engine: str, N: int, n: int, t: int, replicates: int) -> float:
    rho = np.full(n, GROWTH_RHO / n)
    start = N if engine == "ancestry" else (every_type if n <= 9 else random_haplotypes)(n, N)
    measure = ours(getattr(simulate, engine), rho, start, t, replicates=replicates, generations=[t])
    return measure() * replicates


def growth_rows() -> Iterator[Row]:
    for engine, (base, varied) in GROWTH.items():
        for name in base:
            values = GROWTH_TIMES if name == "t" else varied[name]
            fixed = ", ".join(f"{key} = {value:,}" for key, value in base.items() if key != name)
            times = (duration(call_seconds(engine, **base | {name: value})) for value in values)
            steps = " → ".join(f"{value:,}" for value in values)
            yield engine, fixed, f"{name} = {steps}", " → ".join(times)


def report_growth() -> None:
    print_table(("Engine", "Fixed", "Varied", "Time of one call"), growth_rows())
    print(f"\nOne round each, last generation only, with ρ summing to {GROWTH_RHO:g} at every n.")


# Reports of their own modules, which start whole runs or set their own threads.
MODULES = (
    "compiling",
    "life_cycles",
    "long_chromosomes",
    "replicates",
    "startup",
    "large_vcf",
    "whole_genomes",
    "workflow",
)


REPORTS = {"theory": report_theory, "floor": report_floor, "growth": report_growth}


def main() -> None:
    every = [*ENGINES, *REPORTS, *MODULES]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(every)} (default: all)")
    chosen = parser.parse_args().rows or every
    if unknown := [name for name in chosen if name not in every]:
        parser.error(f"no rows are called {', '.join(unknown)}. Choose from {', '.join(every)}.")
    print(f"{machine()}\n\n{METHOD}")
    with threadpool_limits(1):
        if engines := [name for name in ENGINES if name in chosen]:
            report_engines(engines)
        for name, report in REPORTS.items():
            if name in chosen:
                report()
    for name in MODULES:
        if name in chosen:
            import_module(f"benchmarks.{name}").report()


if __name__ == "__main__":
    main()
