"""Controls: small sweeps of wrong models, each with the claims that must refute it."""

import tempfile
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.forks import in_forks

_FORWARD = {
    "N": [1000, 100_000],
    "t": [1, 5],
    "rho": [[0.1, 0.2, 0.15]],
    "replicates": 400,
    "engines": "counts",
}
_BACKWARD = {
    "N": [10, 1000],
    "t": [1, 5],
    "rho": [[0.1, 0.2, 0.15]],
    "lineages": 50_000,
    "engines": "ancestry",
}


@dataclass(frozen=True)
class Control:
    model: str  # in simulate.wrong
    description: str
    claims: tuple[str, ...]
    base: dict[str, Any]
    changes: dict[str, Any] = field(default_factory=dict)

    @property
    def sweep(self) -> dict[str, Any]:
        return self.base | self.changes | {"claims": self.claims}


CONTROLS = (
    Control(
        "independent_crossovers",
        "links cross over independently",
        ("lln", "lln_uniform"),
        _FORWARD,
        {
            "N": [2000],
            "t": [2],
            "rho": [[0.3, 0.4, 0.3]],
            "replicates": 200,
            "engines": "individuals",
        },
    ),
    Control(
        "half_the_parents",
        "parents are drawn from N/2",
        ("coalescence_bound", "partition_law", "pair_covariance"),
        _BACKWARD,
    ),
    Control(
        "continuous_time",
        "the continuous-time solution",
        ("coefficients", "tree_probabilities"),
        _BACKWARD,
    ),
    Control(
        "one_generation_short",
        "one generation too few",
        ("type_distribution", "marginalisation"),
        _BACKWARD,
    ),
    Control(
        "rho_5_percent_low",
        "ρ is 5% too low",
        ("lln", "lln_uniform", "coefficients", "tree_probabilities"),
        _FORWARD | _BACKWARD,
        {"N": [10**6], "engines": ["counts", "ancestry"]},
    ),
    Control(
        "trapped_links_ignored",
        "trapped links never split",
        ("partition_law", "marginalisation"),
        _BACKWARD,
        {"N": [4], "t": [10], "lineages": 20_000},
    ),
    Control(
        "correlated_replicates",
        "each replicate is repeated 500 times",
        ("lln",),
        _FORWARD,
        {"N": [10**3, 10**4, 10**5, 10**6], "replicates": 2000},
    ),
    Control(
        "twice_the_population",
        "drift is that of 2N",
        ("long_run", "lln"),
        _FORWARD,
        {"N": [20], "t": [20, 200], "replicates": 2000},
    ),
    Control(
        "interference_ignored",
        "interference is ignored",
        ("lln", "coefficients"),
        _FORWARD | _BACKWARD,
        {"N": [10**4], "crossovers": {"m": 4, "p": 0.1}, "engines": ["counts", "ancestry"]},
    ),
    Control(
        "distance_as_chance",
        "a distance is used as a chance",
        ("lln", "marginalisation"),
        _FORWARD | _BACKWARD,
        {"N": [10**4], "crossovers": "poisson", "engines": ["counts", "ancestry"]},
    ),
    Control(
        "haploid_mating",
        "diploids mate as haploids",
        ("partition_law", "type_distribution"),
        _BACKWARD,
        {"N": [4], "crossovers": "poisson", "ploidy": 2},
    ),
    Control(
        "sorted_pairs",
        "genomes are not paired at random",
        ("lln",),
        _FORWARD,
        {"N": [1000], "t": [2], "rho": [[0.1, 0.2]], "crossovers": "poisson", "ploidy": 2}
        | {"engines": "individuals"},
    ),
    Control(
        "junctions_never_heal",
        "junctions never heal",
        ("segments",),
        _BACKWARD,
        {"N": [100], "t": [10], "lineages": 20_000},
    ),
)
_CYCLE = {
    "N": [12],
    "t": [4],
    "rho": [[0.2, 0.7]],
    "crossovers": "poisson",
    "ploidy": 2,
    "replicates": 4000,
    "lineages": 20_000,
}
# Their kernels take a while to compile, so a run has these only beside such a sweep of its own.
LIFE_CYCLE_CONTROLS = (
    Control(
        "size_change_late",
        "a bottleneck comes one generation late",
        ("lln", "coalescence_bound", "partition_law"),
        _CYCLE,
        {"N": [40], "sizes": {2: 6}},
    ),
    Control(
        "maps_averaged",
        "the sexes' maps are averaged",
        ("type_distribution", "segments"),
        _CYCLE,
        {"males": 0.4, "male_rho": 0},
    ),
    Control(
        "selfing_ignored",
        "selfing is ignored",
        ("lln", "type_distribution", "partition_law"),
        _CYCLE,
        {"selfing": 0.5},
    ),
    Control(
        "x_recombines_in_males",
        "the X recombines in males",
        ("lln", "type_distribution", "segments"),
        _CYCLE,
        {"males": 0.4, "x_linked": True},
    ),
    Control(
        "pairs_ignored",
        "an F1 is paired at random",
        ("lln", "type_distribution"),
        _CYCLE,
        {"N": [200], "initial": {"individuals": {"000/111": 1}}},
    ),
)

_GENOMES = {
    "N": [40],
    "t": [2, 8],
    "n": 199,
    "rho": 0.005,
    "crossovers": "poisson",
    "replicates": 1500,
    "engines": "mosaic",
}
GENOME_CONTROLS = (
    Control("half_the_parents", "parents are drawn from N/2", ("site_variance",), _GENOMES),
    Control("map_doubled", "the map is twice as long", ("site_covariance", "junctions"), _GENOMES),
)


def _judged(control: Control, seed: int, level: float, folder: Path, wrong: bool) -> pd.DataFrame:
    keys: dict[str, Any] = {"control": control.model} if wrong else {"follow": {"pairs": []}}
    sweep = control.sweep | keys
    verdicts = pd.DataFrame(simulate_and_judge(sweep, seed, folder, level).verdicts)
    named = pd.DataFrame(
        {"control": control.model, "description": control.description}, verdicts.index
    )
    return named.join(verdicts[["claim", "verdict", "p_value", "level"]])


def run_controls(seed: int, level: float, folder: Path) -> pd.DataFrame:
    """A row for each control and claim."""
    return pd.concat(
        _judged(control, seed, level, folder, True)
        for control in CONTROLS + LIFE_CYCLE_CONTROLS + GENOME_CONTROLS
    )


def controls_table(
    seed: int, level: float, processes: int = 1, life_cycles: bool = False, genomes: bool = False
) -> pd.DataFrame:
    """Each control's verdict beside that of the right model on the same sweep."""

    def both(control: Control) -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as scratch:
            wrong, right = (
                _judged(control, seed, level, Path(scratch), each) for each in (True, False)
            )
        return wrong.assign(verdict_right=right["verdict"], p_value_right=right["p_value"])

    chosen = CONTROLS + LIFE_CYCLE_CONTROLS * life_cycles + GENOME_CONTROLS * genomes
    calls = [partial(both, control) for control in chosen]
    return pd.concat(in_forks(calls, processes), ignore_index=True)
