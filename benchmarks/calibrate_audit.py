"""Judging the audit: part of `make calibrate`.

It measures how often a right simulator is refuted at a loose level, and how often each fault is at
the default level. It fails if the first is significantly above its level, or a power is below 95%.
The tests hold at any number of calls, so right simulators and gross faults get a share of them.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.plain_simulator import Plain, dead
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.examination import findings
from wfrecomb.external.function import Function
from wfrecomb.model import Model

LOOSE_LEVEL, DEFAULT_LEVEL, LEAST_POWER, ERROR_RATE = 0.05, 0.001, 0.95, 1e-4
LAWS = [Plain("single", 1), Plain("poisson", 1), Plain("poisson", 2)]
FAULTS = {  # with the effort
    "ρ is 5% too low": ({"misread": lambda rho: 0.95 * rho}, 1),
    "ρ is 5% too high": ({"misread": lambda rho: 1.05 * rho}, 1),
    "The link of 2 cM is dead": ({"misread": dead(1)}, 0.1),
    "One generation too few": ({"generations": lambda t: t - 1}, 0.1),
    "No selfing": ({"mating": "no selfing"}, 0.1),
    "55:45 segregation": ({"drive": 0.55}, 0.3),
}


def is_refuted(law: Plain, fault: str | None, effort: float, level: float, seed: int) -> bool:
    simulator = Function(replace(law, **FAULTS[fault][0]) if fault else law, timeout=600)
    battery = Battery(Model.of([], law.crossovers, law.ploidy), seed, effort)
    return any(finding.failures for finding in findings(simulator, battery, level))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40, help="of each right simulator")
    parser.add_argument("--effort", type=float, default=0.1, help="of each right simulator")
    parser.add_argument("--wrong-seeds", type=int, default=20, help="of each fault")
    arguments = parser.parse_args()
    laws = [Model.of([], law.crossovers, law.ploidy).description for law in LAWS]
    print(f"| Refuted | Effort | {' | '.join(laws)} |\n|---|---|{'---|' * len(laws)}")

    with ProcessPoolExecutor() as pool:

        def row(title: str, fault: str | None, effort: float, level: float, runs: int) -> list[int]:
            jobs = [
                pool.map(partial(is_refuted, law, fault, effort, level), range(runs))
                for law in LAWS
            ]
            refuted = list(map(sum, jobs))
            cells = " | ".join(f"{count} of {runs}" for count in refuted)
            print(f"| {title} | {effort:g} | {cells} |", flush=True)
            return refuted

        title, runs = f"No fault, at a level of {LOOSE_LEVEL}", arguments.seeds
        falsely = sum(row(title, None, arguments.effort, LOOSE_LEVEL, runs))
        too_often = stats.binomtest(falsely, runs * len(LAWS), LOOSE_LEVEL, "greater").pvalue
        passed, runs = [too_often > ERROR_RATE], arguments.wrong_seeds
        for fault, (_, effort) in FAULTS.items():
            refuted = row(fault, fault, effort, DEFAULT_LEVEL, runs)
            passed += list(np.divide(refuted, runs) >= LEAST_POWER)
    print(f"\naudit calibration: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
