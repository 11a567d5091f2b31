"""Judging the horizon of one population: part of `make calibrate`.

Random populations of 2 to 200 sites get their horizon, and a plain simulation then looks at the
error on either side of its interval. One in eight has a life cycle, and up to 10 sites. The
simulation contradicts a right answer with a chance of at most 5%.
This fails if it does so significantly more often, or if it does not for horizons that are wrong.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

from benchmarks import plain_life_cycles
from benchmarks.plain_errors import SINGLE, squared_errors
from wfrecomb.horizon.error import Question
from wfrecomb.horizon.start import SAFE
from wfrecomb.model import Haplotypes, Model

RATE, ERROR_RATE, BATCHES = 0.05, 1e-4, 12
OFFSPRING = 2e7  # of the plain simulation, for one population
WRONG = {"a third too long": 4 / 3, "a quarter too short": 3 / 4}
LAWS = {SINGLE: "single", 0: "poisson", 3: {"m": 3}}
EVERY = 8  # cases, of which one has a life cycle
LIFE_CYCLES = [  # sizes are shares of N
    {"males": 0.2, "male_rho": 0, "pairs": "given", "sizes": {3: 0.25, 5: 2}},
    {"selfing": 0.8, "pairs": "inbred"},
    {"males": 0.7, "x_linked": True},
    {"sizes": {2: 0.5, 6: 0.2, 7: 1}},
    {"selfing": 0.4, "pairs": "given", "sizes": {4: 0.5}},
]


def random_population(random, most_sites):
    """Mosaics of a few founders with common alleles, and rare alleles on single genomes."""
    sites, N = (
        round(2 * (most_sites / 2) ** random.random()),
        2 * round(100 * 15 ** random.random()),
    )
    founders = random.random((random.integers(2, 30), sites)) < 0.5
    founders[:, random.random(sites) > random.choice([0.02, 0.2, 1])] = False
    genomes = founders[random.choice(len(founders), N, p=random.dirichlet([1] * len(founders)))]
    for site in np.flatnonzero((genomes == genomes[0]).all(axis=0)):
        genomes[random.integers(N, size=random.integers(1, 2 + N // 50)), site] ^= True
    return genomes


def judged(seed):
    """The method, and whether the answer and each wrong one are contradicted."""
    random = np.random.default_rng(seed)
    life = seed % EVERY == 0 and dict(LIFE_CYCLES[seed // EVERY % len(LIFE_CYCLES)])
    genomes = random_population(random, 10 if life else 200)
    (N, sites), m, ploidy = (
        genomes.shape,
        int(random.choice(list(LAWS))),
        int(random.choice([1, 2])),
    )
    rho = random.dirichlet([0.5] * (sites - 1)) * 10 ** random.uniform(-4, 0)
    p = genomes.mean(axis=0)
    by_site = (2 * p * (1 - p)).max()
    most = by_site * random.uniform(8, 40) / N
    model = Model.of(rho, LAWS[m], ploidy)
    if life:
        life["sizes"] = {t: 2 * round(x * N / 2) for t, x in life.get("sizes", {}).items()}
        if life.get("pairs") == "inbred":
            genomes[1::2] = genomes[0::2]
        model, most = Model(rho, "poisson", 2, **life), 2 * most
    population = Haplotypes(genomes, np.ones(N, int), (2,) * sites)
    answer = Question.of(model, population, most**0.5, seed).last_generation(N)
    if "alone" in answer.measured_on:
        return "on fewer sites, and not judged", False, {}
    low, high = answer.interval or (answer.value, answer.value)

    def contradicted(factor):
        # An error that never passes the tolerance is looked at for a while.
        before = 200 if low is None else int(factor * low)
        after = [] if high is None else [int(factor * high) + 1]
        times = sorted({before // 3, before, *after} - {0})
        replicates = max(4, int(OFFSPRING / (BATCHES * N * times[-1])))
        draws = 100 + 10 * N // times[-1]
        if life:
            batches = plain_life_cycles.squared_errors(
                genomes, rho, times, BATCHES, replicates // 10 + 4, seed, **life
            )
        else:
            batches = [
                squared_errors(
                    genomes, rho, m, ploidy, times, replicates, draws, BATCHES * seed + i
                )
                for i in range(BATCHES)
            ]
        reach = stats.t.isf(RATE / 2, BATCHES - 1) * stats.sem(batches)
        ends = np.mean(batches, axis=0) + np.array([-reach, reach])
        if sites > 10:  # a long chromosome, where each site counts too
            ends = np.maximum(ends, by_site * (1 - (1 - 1 / N) ** np.array(times)))
        slack = SAFE * (answer.method == "asymptotic")
        is_too_long = (ends[0] > most * (1 + slack))[np.array(times) <= before].any()
        return bool(is_too_long or (after and ends[1].max() <= most * (1 - slack)))

    # The wrong horizons need only few populations to show.
    wrong = {name: contradicted(factor) for name, factor in WRONG.items() if seed % 10 == 0}
    return answer.method + ", with a life cycle" * bool(life), contradicted(1), wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=200)
    count = parser.parse_args().populations
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(judged, range(count)))
    print("| Horizon | Contradicted |\n|---|---|")
    for method, runs in sorted(Counter(method for method, *_ in found).items()):
        print(f"| {method} | {sum(each[1] for each in found if each[0] == method)} of {runs} |")

    def is_too_often(misses):
        return stats.binomtest(sum(misses), len(misses), RATE, "greater").pvalue <= ERROR_RATE

    passed = [not is_too_often([each[1] for each in found])]
    for name in WRONG:
        misses = [wrong[name] for *_, wrong in found if wrong]
        print(f"| {name} | {sum(misses)} of {len(misses)} |")
        passed.append(is_too_often(misses))
    print(f"\nhorizon calibration: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
