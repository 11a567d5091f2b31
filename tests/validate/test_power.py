"""A claim is confirmed only where the data could have told it from the trivial alternative."""

import numpy as np
import pytest

from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.validate import CLAIMS
from wfrecomb.validate.finite_size import shows_size

BASE = {"t": [2, 5, 12], "rho": [[0.1, 0.25]], "lineages": 20_000, "engines": "ancestry"}
VAST = BASE | {"N": [10**9, 10**12]}
ON_SIZE = ["coalescence_bound", "partition_law", "type_distribution", "segments"]


def judged(sweep, folder, seed=1):
    verdicts = simulate_and_judge(sweep, seed, folder, level=1e-6).verdicts
    return {each["claim"]: each for each in verdicts}


@pytest.mark.parametrize("control", [None, "junctions_never_heal"])
def test_a_vast_population_confirms_only_the_claims_on_an_infinite_one(tmp_path, control):
    sweep = VAST | {"engines": ["ancestry", "counts"], "control": control}
    found = judged(sweep, tmp_path)
    confirmed = {"coefficients", "tree_probabilities", "marginalisation"}
    assert {name: each["verdict"] for name, each in found.items()} == {
        name: "confirmed" if name in confirmed else "inconclusive" for name in CLAIMS
    }
    assert all("N = ∞" in found[name]["remedy"] for name in ON_SIZE)


def test_the_remedy_of_a_small_population_works(tmp_path):
    found = judged(VAST | {"N": [20, *VAST["N"]], "claims": ON_SIZE}, tmp_path)
    assert {each["verdict"] for each in found.values()} == {"confirmed"}


def test_noise_in_many_cells_does_not_pass_for_a_difference(tmp_path):
    sweep = VAST | {
        "N": [10**9, 10**10, 10**11, 10**12],
        "t": [2, 3, 5, 8, 12, 20],
        "n": 2,
        "rho": [0.02, 0.05, 0.1],
        "claims": "partition_law",
        "control": "half_the_parents",
    }
    assert judged(sweep, tmp_path)["partition_law"]["verdict"] == "inconclusive"


@pytest.mark.parametrize(
    ("claim", "change", "remedy"),
    [
        ("pair_covariance", {"N": 3000, "t": 5, "lineages": 3000, "engines": None}, "N = ∞"),
        ("type_distribution", {"N": 1000, "engines": "individuals"}, "N = ∞"),
        ("type_distribution", {"N": [1, 10**9]}, "N = ∞"),
        ("segments", {"rho": None, "length": 1, "engines": None, "lineages": 2000}, "N = ∞"),
        ("tree_probabilities", {"rho": [[0.2]]}, "two links"),
        ("tree_probabilities", {"rho": [[0.2, 1e-6]]}, "two links"),
        ("marginalisation", {"N": 20, "rho": [[0.2, 0]]}, "outside"),
        ("coefficients", {"rho": 1e-4}, "recombination has changed"),
    ],
)
def test_a_fit_that_the_trivial_alternative_shares_is_inconclusive(tmp_path, claim, change, remedy):
    found = judged(VAST | change | {"claims": claim}, tmp_path)[claim]
    assert found["verdict"] == "inconclusive"
    assert remedy in found["remedy"]


def test_an_effect_is_shown_only_at_about_its_size():
    estimates, exact = np.array([0.5, 0.59, 0.7]), np.array([[0.6], [0.501]])
    shown = shows_size(estimates, exact, 0.5, 0.25, 10_000)
    np.testing.assert_array_equal(shown, [[0, 1, 0], [np.nan] * 3])
