"""Sweeps of the right model are judged at the level 10⁻⁶, which is these tests' error rate."""

import pytest

from tests.pipeline.test_examples import BASE, EDGES
from wfrecomb.controls import CONTROLS
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.validate import CLAIMS

FORWARD = {"N": [1000, 10**7], "t": 5, "n": 3, "rho": 0.1, "claims": "lln"}
BACKWARD = {"N": [100, 10**12], "t": 5, "n": 3, "rho": 0.1, "claims": "coalescence_bound"}


@pytest.fixture
def judged(tmp_path):
    def verdicts(sweep):
        judgement = simulate_and_judge(sweep, 1, tmp_path, level=1e-6)
        verdicts.summary = judgement.summary
        return {each["claim"]: each for each in judgement.verdicts}

    return verdicts


def test_every_claim_has_a_control():
    assert {claim for control in CONTROLS for claim in control.claims} == set(CLAIMS)


@pytest.mark.parametrize("control", CONTROLS, ids=lambda control: control.model)
def test_a_wrong_model_is_refuted_and_the_right_one_is_not(judged, control):
    wrong = judged(control.sweep | {"control": control.model})
    assert {each["verdict"] for each in wrong.values()} == {"refuted"}
    assert all(each["failures"] for each in wrong.values())
    assert "refuted" not in {each["verdict"] for each in judged(control.sweep).values()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edge", EDGES)
def test_no_edge_is_refuted(judged, edge):
    assert "refuted" not in {each["verdict"] for each in judged(BASE | EDGES[edge]).values()}


def test_lln_gives_its_slope_with_an_interval(judged):
    lln = judged(FORWARD)["lln"]
    assert lln["verdict"] == "confirmed"
    assert -1.1 < lln["slope"]["low"] < lln["slope"]["estimate"] < lln["slope"]["high"] < -0.9


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"replicates": 10}, "too few replicates"),
        ({"N": [1000, 1100], "replicates": 200}, "Raise replicates"),
        ({"N": 10**5}, "needs two N"),
        ({"engines": "counts"}, "individuals"),
        ({"t": 0}, "t ≥ 1"),
    ],
)
def test_lln_is_inconclusive_without_positive_evidence(judged, change, remedy):
    lln = judged(FORWARD | {"replicates": 200} | change)["lln"]
    assert lln["verdict"] == "inconclusive"
    assert remedy in lln["remedy"]


@pytest.mark.parametrize(
    ("claim", "sweep"),
    [
        ("lln", {"N": [10, 10**7, 10**9], "control": "independent_crossovers"}),
        ("coalescence_bound", {"N": 10**9, "control": "half_the_parents"}),
        (
            "partition_law",
            {"N": [10**9, 10**12], "control": "trapped_links_ignored", "lineages": 20_000},
        ),
        ("type_distribution", {"t": 0}),
        ("type_distribution", {"engines": "counts"}),
        ("long_run", {"N": 10, "t": 200, "rho": 0}),
    ],
)
def test_nothing_is_confirmed_where_a_wrong_model_could_not_show(judged, claim, sweep):
    assert judged(FORWARD | sweep | {"claims": claim})[claim]["verdict"] != "confirmed"


def test_a_small_population_cannot_refute_the_limit(judged):
    lln = judged(FORWARD | {"N": [5, 20], "t": 400, "n": 5, "engines": "individuals"})["lln"]
    assert (lln["verdict"], lln["tests"], lln["cells_too_small"]) == ("inconclusive", 0, 2)
    smallest = judged.summary.query("quantity == 'mse' and N == 5").iloc[0]
    assert smallest["high"] < smallest["expected"] / 2


def test_engines_that_disagree_refute_lln_where_no_theory_can(judged):
    sweep = {
        "N": 50,
        "t": 3,
        "n": 4,
        "rho": 0.25,
        "claims": "lln",
        "control": "independent_crossovers",
    }
    assert judged(sweep)["lln"]["failures"][0]["quantity"] == "ks_distance"


def test_the_bound_is_judged_where_no_coalescence_is_seen(judged):
    verdict = judged(BACKWARD)["coalescence_bound"]
    assert verdict["verdict"] == "confirmed"
    assert verdict["looseness"]["min"] > 6
    row = judged.summary.query("quantity == 'p_coalescence' and N == 1e12").iloc[0]
    assert row["estimate"] == row["low"] == 0 < row["expected"] < row["bound"] < row["high"]


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"N": 10}, "vacuous"),
        ({"lineages": 20}, "inconclusive"),
        ({"n": 1, "rho": 1, "t": 1}, "confirmed"),
        ({"n": 300, "rho": 0.001, "N": [100, 10**7]}, "confirmed"),
        ({"n": 300, "rho": 0.001, "control": "half_the_parents"}, "refuted"),
    ],
)
def test_verdicts_on_the_bound(judged, change, verdict):
    assert judged(BACKWARD | change)["coalescence_bound"]["verdict"] == verdict


def test_a_long_chromosome_is_judged_on_marginals_or_skipped_with_a_reason(judged):
    sweep = {
        "N": [500, 5000],
        "t": 4,
        "n": 199,
        "rho": 0.002,
        "initial": "random",
        "replicates": 500,
        "lineages": 1000,
    }
    found = judged(sweep)
    assert found["lln"]["verdict"] == "confirmed"
    assert [0, 66, 133, 199] in found["lln"]["marginals"][0]["sites"]
    assert found["tree_probabilities"]["verdict"] == "skipped"
    assert "at most 6 links" in found["tree_probabilities"]["reason"]
    wrong = sweep | {"claims": "lln", "control": "twice_the_population", "replicates": 1000}
    assert judged(wrong)["lln"]["verdict"] == "refuted"
