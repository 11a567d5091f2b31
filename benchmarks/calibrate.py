"""Judging the judge: `make calibrate`.

It measures how often the right model is refuted at a loose level, and how often each wrong model is
refuted at the default one. It fails if the first is above its level, or a power is below 80%.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from scipy import stats

from wfrecomb.controls import run_controls
from wfrecomb.execution.in_process import simulate_and_judge

LOOSE_LEVEL, DEFAULT_LEVEL, LEAST_POWER = 0.05, 0.001, 0.8

# All ten claims and all engines, with a rare link and a rare type, from N = 5 to 10⁹.
RIGHT = {
    "N": [5, 300, 10**9],
    "t": [1, 4, 15],
    "rho": [[0.1, 0.002, 0.25]],
    "initial": {"frequencies": {"0000": 0.6, "1111": 0.39, "0110": 0.01}},
    "replicates": 300,
    "lineages": 10_000,
}


def right_model(seeds: range) -> pd.DataFrame:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            judgement = simulate_and_judge(RIGHT, seed, Path(folder), LOOSE_LEVEL)
            errors = judgement.summary.query("quantity == 'mse'")
            covered = errors["expected"].between(errors["low"], errors["high"]).mean()
            rows += [each | {"seed": seed, "covered": covered} for each in judgement.verdicts]
    return pd.DataFrame(rows)


def wrong_models(seeds: range) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        return pd.concat(run_controls(seed, DEFAULT_LEVEL, Path(folder)) for seed in seeds)


def in_tens(count: int) -> list[range]:
    return [range(start, min(start + 10, count)) for start in range(0, count, 10)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="of the right model")
    parser.add_argument("--wrong-seeds", type=int, default=40, help="of each wrong model")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        right = pd.concat(pool.map(right_model, in_tens(arguments.seeds)))
        wrong = pd.concat(pool.map(wrong_models, in_tens(arguments.wrong_seeds)))

    refuted = int(right["verdict"].eq("refuted").groupby(right["seed"]).any().sum())
    interval = stats.binomtest(refuted, arguments.seeds).proportion_ci()
    print(
        f"The right model had a claim refuted in {refuted} of {arguments.seeds} runs at the level "
        f"{LOOSE_LEVEL} (95% interval {interval.low:.3f} to {interval.high:.3f}).\n"
        f"The 95% intervals of the mean squared error covered it in {right['covered'].mean():.1%}"
        " of cells.\n\n| Wrong model | Claim | Refuted |\n|---|---|---|"
    )
    power = (
        wrong["verdict"].eq("refuted").groupby([wrong["description"], wrong["claim"]], sort=False)
    )
    for (description, claim), count in power.sum().items():
        print(f"| {description} | `{claim}` | {count} of {arguments.wrong_seeds} |")
    passed = [refuted <= LOOSE_LEVEL * arguments.seeds, *(power.mean() >= LEAST_POWER)]
    print(f"\ncalibration: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
