"""Judging the judge: `make calibrate`.

It measures how often the right model is refuted at a loose level, how often the 95% intervals cover
the exact values, and how often each wrong model is refuted at the default level. It fails if the
first is above its level, a coverage is significantly below 93%, or a power is below 80%.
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
LEAST_COVERAGE, ERROR_RATE = 0.93, 1e-4  # the second, of each of this script's own tests

FORWARD = {"claims": ["lln", "type_distribution", "long_run"], "replicates": 300}
RARE = FORWARD | {
    "N": 10**4,
    "t": [1, 10, 100, 1000],
    "rho": [0.01, 0.1],
    "initial": {"counts": {"00": 9999, "11": 1}},
    "engines": "counts",
}
MEIOSIS = {
    "N": [4, 300],
    "t": [1, 6],
    "rho": [[0.25, "inf"]],
    "initial": {"frequencies": {"000": 0.6, "111": 0.37, "010": 0.03}},
    "replicates": 300,
    "lineages": 5000,
}
CYCLE = MEIOSIS | {"crossovers": "poisson", "ploidy": 2, "t": [1, 5]}
RIGHT = {
    "all claims, N from 5 to 10⁹": {
        "N": [5, 300, 10**9],
        "t": [1, 4, 15],
        "rho": [[0.1, 0.002, 0.25]],
        "initial": {"frequencies": {"0000": 0.6, "1111": 0.39, "0110": 0.01}},
        "replicates": 300,
        "lineages": 10_000,
    },
    "two sites of 24 alleles": FORWARD
    | {
        "N": 2400,
        "t": [4, 24],
        "rho": [[0.1, 0.1, 0.1, 0.1]],
        "initial": {"counts": {f"{a}~0~0~0~{a}": 1 + a % 3 for a in range(24)}},
        "engines": "individuals",
    },
    "one copy in 10⁴, 100 replicates": RARE | {"replicates": 100},
    "one copy in 10⁴, 6,000 replicates": RARE | {"replicates": 6000, "t": [1, 5, 30, 150]},
    "eight SNPs in two tight blocks": FORWARD
    | {
        "N": 2560,
        "t": [3, 16],
        "rho": [[1e-6, 1e-6, 1e-6, 0.5, 1e-6, 1e-6, 1e-6]],
        "initial": "equilibrium",
        "engines": "individuals",
    },
    "one N": FORWARD
    | {
        "N": 5000,
        "t": [2, 12],
        "rho": [[0.02, 0.003, 0.04]],
        "initial": {"frequencies": {"0000": 0.55, "1111": 0.3, "0110": 0.148, "1001": 0.002}},
        "replicates": 1000,
    },
    "interference, haploid": MEIOSIS | {"N": [5, 300, 10**9], "crossovers": {"m": 4, "p": 0.1}},
    "Poisson crossovers, diploid": MEIOSIS | {"crossovers": "poisson", "ploidy": 2},
    "a single crossover, diploid": MEIOSIS | {"rho": [[0.25, 0.02]], "ploidy": 2},
    "selfing, through a bottleneck": CYCLE | {"selfing": 0.6, "sizes": {2: 4, 4: 50}},
    "an F1 with two maps": CYCLE
    | {"males": 0.3, "male_rho": 0.02, "initial": {"individuals": {"000/111": 9, "010/111": 1}}},
    "the X, with m = 1.6": CYCLE
    | {"rho": [[0.25, 0.6]], "crossovers": {"m": 1.6}, "males": 0.3, "x_linked": True},
}
# The quantities whose `expected` is exact.
EXACT = "panel_mse|type|heterozygosity|ld|drift|recombination"


def right_model(name: str, seeds: range) -> pd.DataFrame:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            judgement = simulate_and_judge(RIGHT[name], seed, Path(folder), LOOSE_LEVEL)
            summary = judgement.summary.query("engine in ('individuals', 'counts')")
            kinds = summary["quantity"].str.partition("[")[0]
            has_exact_error = "panel_mse" not in set(kinds)
            exact = summary[kinds.str.fullmatch(EXACT + "|mse" * has_exact_error)]
            shown = exact[exact["low"].notna() & (exact["expected"] != 0)]
            covered = shown["expected"].between(shown["low"] - 1e-15, shown["high"] + 1e-15)
            rows.append(
                {
                    "population": name,
                    "refuted": any(each["verdict"] == "refuted" for each in judgement.verdicts),
                    "coverage": covered.mean(),
                    "empty": exact["low"].isna().mean(),
                }
            )
    return pd.DataFrame(rows)


def wrong_models(seeds: range) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        return pd.concat(run_controls(seed, DEFAULT_LEVEL, Path(folder)) for seed in seeds)


def in_halves(count: int) -> list[range]:
    return [range(count // 2), range(count // 2, count)]


def report_right(right: pd.DataFrame) -> list[bool]:
    print(f"| Right model | Refuted at {LOOSE_LEVEL} | Intervals that cover | Left empty |")
    print("|---|---|---|---|")
    passed = []
    for name, runs in right.groupby("population", sort=False):
        refuted, coverage = int(runs["refuted"].sum()), runs["coverage"]
        print(
            f"| {name} | {refuted} of {len(runs)} | {coverage.mean():.1%} | "
            f"{runs['empty'].mean():.0%} |"
        )
        too_often = stats.binomtest(refuted, len(runs), LOOSE_LEVEL, "greater").pvalue
        too_narrow = stats.ttest_1samp(coverage, LEAST_COVERAGE, alternative="less").pvalue
        passed += [too_often > ERROR_RATE, too_narrow > ERROR_RATE]
    return [*passed, right["refuted"].mean() <= LOOSE_LEVEL]


def report_wrong(wrong: pd.DataFrame) -> list[bool]:
    print("\n| Wrong model | Claim | Refuted |\n|---|---|---|")
    power = (
        wrong["verdict"].eq("refuted").groupby([wrong["description"], wrong["claim"]], sort=False)
    )
    for (description, claim), refuted in power:
        print(f"| {description} | `{claim}` | {refuted.sum()} of {len(refuted)} |")
    return list(power.mean() >= LEAST_POWER)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="of each right model")
    parser.add_argument("--wrong-seeds", type=int, default=16, help="of each wrong model")
    arguments = parser.parse_args()
    jobs = [(name, seeds) for name in RIGHT for seeds in in_halves(arguments.seeds)]
    with ProcessPoolExecutor() as pool:
        passed = report_right(pd.concat(pool.map(right_model, *zip(*jobs, strict=True))))
        passed += report_wrong(pd.concat(pool.map(wrong_models, in_halves(arguments.wrong_seeds))))
    print(f"\ncalibration: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
