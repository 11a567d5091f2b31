"""Judging the audit: part of `make calibrate`.

It measures how often a right simulator is refuted at a loose level, and how often each fault is at
the default level. It fails if the first is significantly above its level, or a power is below 95%.
The tests hold at any number of calls, so right simulators and gross faults get a share of them.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

from scipy import stats

from benchmarks import plain_simulator as plain
from wfrecomb.audit import preflight
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.parts import findings
from wfrecomb.external.function import Function
from wfrecomb.model import Model

LOOSE_LEVEL, DEFAULT_LEVEL, LEAST_POWER, ERROR_RATE = 0.05, 0.001, 0.95, 1e-4
SINGLE, POISSON, DIPLOID = LAWS = ("single", 1), ("poisson", 1), ("poisson", 2)
SEXES, SIZES = {"males": 0.5}, {"sizes": {3: 20, 5: 200}}
X, MAPS = SEXES | {"x_linked": True}, SEXES | {"male_rho": [0.05, 0.3, 0.15]}


class Row(NamedTuple):
    title: str
    effort: float
    behaviour: dict[str, Any]  # of the simulator
    options: dict[str, Any]  # of the model
    laws: tuple[tuple[str, int], ...] = (DIPLOID,)
    only_meiosis: bool = False


def odd(title: str, *laws: tuple[str, int], **behaviour: str) -> Row:
    return Row(f"Only meiosis: {title}", 0.1, behaviour, {}, laws, only_meiosis=True)


RIGHT = [
    Row("Random mating", 0.1, {}, {}, LAWS),
    Row("30% selfing, and changing sizes", 0.1, {}, {"selfing": 0.3} | SIZES),
    Row("Two sexes, with a map for each", 0.1, {}, MAPS),
    Row("The X, with 30% males", 0.1, {}, X | {"males": 0.3}),
    odd("doubled haploids", DIPLOID, gametes="doubled"),
    odd("all gametes share their crossovers", POISSON, DIPLOID, gametes="shared crossovers"),
    odd("all offspring are alike", POISSON, DIPLOID, gametes="all alike"),
    odd("one couple has all offspring", POISSON, DIPLOID, mating="one couple"),
]
SHORTER = plain.later(lambda told: {"rho": 0.7 * told["rho"]})
BY_CHANCE = plain.later(lambda told: {"selfing": None})
WRONG = [
    Row("ρ is 5% too low", 1, {"misread": lambda rho: 0.95 * rho}, {}, LAWS),
    Row("ρ is 5% too high", 1, {"misread": lambda rho: 1.05 * rho}, {}, LAWS),
    Row("The link of 2 cM is dead", 1, {"misread": plain.dead(1)}, {}, LAWS),
    Row("One generation too few", 0.1, {"generations": lambda t: t - 1}, {}, LAWS),
    Row("No selfing", 0.1, {"mating": "no selfing"}, {}, LAWS),
    Row("55:45 segregation", 0.5, {"drive": 0.55}, {}, LAWS),
    Row("Two sexes, for no selfing", 0.5, {"misheard": plain.always(**SEXES)}, {"selfing": 0}),
    Row("45% males, for 50%", 1, {"misheard": plain.always(males=0.45)}, SEXES),
    Row("The sexes' maps are swapped", 0.1, {"misheard": plain.swapped_maps}, MAPS),
    Row("The sexes' maps are averaged", 0.1, {"misheard": plain.averaged_maps}, MAPS),
    Row("The X recombines in males", 0.1, {"male_x_recombines": True}, X),
    Row("Sizes change one generation late", 0.2, {"misheard": plain.sizes_off_by(1)}, SIZES),
    Row("Sizes change one generation early", 0.2, {"misheard": plain.sizes_off_by(-1)}, SIZES),
    Row("ρ is 30% too low from generation 2", 1, {"misheard": SHORTER}, {}),
    Row("Selfing begins in generation 2", 0.5, {"misheard": BY_CHANCE}, {"selfing": 0}),
]
ROWS = RIGHT + WRONG


def is_refuted(index: int, law: tuple[str, int], seed: int) -> bool:
    row, level = ROWS[index], LOOSE_LEVEL if index < len(RIGHT) else DEFAULT_LEVEL
    simulator = Function(plain.Plain(*law, **row.behaviour), timeout=600)
    battery = Battery(Model([0] * 3, *law, **row.options), seed, row.effort)
    if preflight.check(simulator, battery, row.only_meiosis) != preflight.Flaw():
        return True
    return any(each.failures for each in findings(simulator, battery, level, row.only_meiosis))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="of each right simulator")
    parser.add_argument("--wrong-seeds", type=int, default=3, help="of each fault and law")
    arguments = parser.parse_args()

    with ProcessPoolExecutor() as pool:

        def table(title: str, rows: list[Row], seeds: int) -> list[tuple[int, int]]:
            print(f"| {title} | Effort | Refuted |\n|---|---|---|")
            jobs = [
                [
                    pool.submit(is_refuted, ROWS.index(row), law, seed)
                    for law, seed in product(row.laws, range(seeds))
                ]
                for row in rows
            ]
            counts = []
            for row, own in zip(rows, jobs, strict=True):
                counts.append((refuted := sum(each.result() for each in own), len(own)))
                print(f"| {row.title} | {row.effort:g} | {refuted} of {len(own)} |", flush=True)
            print()
            return counts

        right = table(f"Right simulators, at a level of {LOOSE_LEVEL}", RIGHT, arguments.seeds)
        wrong = table(f"Faults, at a level of {DEFAULT_LEVEL}", WRONG, arguments.wrong_seeds)
    too_often = (stats.binomtest(*each, LOOSE_LEVEL, "greater").pvalue for each in right)
    passed = [p > ERROR_RATE / len(right) for p in too_often]
    passed += [refuted >= LEAST_POWER * runs for refuted, runs in wrong]
    print(f"audit calibration: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
