"""Sweeps of the right model are judged at the level 10⁻⁶, which is these tests' error rate."""

import re

import numpy as np
import pytest

from tests.pipeline.test_examples import BASE, EDGES
from tests.running import ROOT
from wfrecomb.controls import CONTROLS, GENOME_CONTROLS, LIFE_CYCLE_CONTROLS
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.experiments import predictions
from wfrecomb.inputs.text.yaml_file import read_yaml
from wfrecomb.validate import CLAIMS, GENOME_CLAIMS, judge, mse_theory
from wfrecomb.validate.stats.scaling import Estimate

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
    assert {claim for each in GENOME_CONTROLS for claim in each.claims} == set(GENOME_CLAIMS)


@pytest.mark.parametrize(
    "control",
    [
        *CONTROLS,
        *(pytest.param(x, marks=pytest.mark.slow) for x in LIFE_CYCLE_CONTROLS + GENOME_CONTROLS),
    ],
    ids=lambda control: control.model,
)
def test_a_wrong_model_is_refuted_and_the_right_one_is_not(judged, control):
    wrong = judged(control.sweep | {"control": control.model})
    assert {each["verdict"] for each in wrong.values()} == {"refuted"}
    assert all(each["failures"] for each in wrong.values())
    assert "refuted" not in {each["verdict"] for each in judged(control.sweep).values()}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edge", EDGES)
def test_no_edge_is_refuted(judged, edge):
    found = judged(BASE | EDGES[edge])
    assert "refuted" not in {each["verdict"] for each in found.values()}
    untested = {claim for claim in CLAIMS if not found[claim].get("tests")}
    assert untested == ({"marginalisation"} if edge == "no_links" else set())
    # Where there is time and a second sample, a generation too few must show.
    if edge not in ("no_time", "one_cell"):
        wrong = judged(BASE | EDGES[edge] | {"control": "one_generation_short"})
        assert "refuted" in {each["verdict"] for each in wrong.values()}


def test_lln_gives_its_slope_with_an_interval(judged):
    lln = judged(FORWARD)["lln"]
    assert lln["verdict"] == "confirmed"
    assert -1.1 < lln["slope"]["low"] < lln["slope"]["estimate"] < lln["slope"]["high"] < -0.9


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"replicates": 10}, "too few replicates"),
        ({"N": 1000, "replicates": 100, "engines": "individuals"}, "Raise replicates"),
        ({"N": 20}, "about large populations"),
        ({"t": 1}, "t ≥ 2"),
        ({"rho": 0}, "no crossover"),
        ({"rho": 1e-14}, "no crossover"),
        ({"initial": {"counts": {"0000": 3, "0100": 2}}}, "no crossover"),
        ({"engines": "counts"}, "individuals"),
        ({"t": 0}, "t ≥ 2"),
    ],
)
def test_lln_is_inconclusive_without_positive_evidence(judged, change, remedy):
    lln = judged(FORWARD | {"replicates": 200} | change)["lln"]
    assert lln["verdict"] == "inconclusive"
    assert remedy in lln["remedy"]


@pytest.mark.slow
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
        ("type_distribution", {"N": [10, 1000], "rho": 0}),
        ("type_distribution", {"N": 1000, "initial": "equilibrium"}),
        ("long_run", {"N": 10, "t": 200, "rho": 0}),
        ("long_run", {"N": 10, "t": 200, "engines": "counts"}),
        ("long_run", {"N": 1, "t": 1, "n": 1, "rho": 1}),
    ],
)
def test_nothing_is_confirmed_where_a_wrong_model_could_not_show(judged, claim, sweep):
    assert judged(FORWARD | sweep | {"claims": claim})[claim]["verdict"] != "confirmed"


def test_a_small_population_cannot_refute_the_limit(judged):
    lln = judged(FORWARD | {"N": [5, 20], "t": 60, "n": 4, "engines": "individuals"})["lln"]
    assert (lln["verdict"], lln["cells_too_small"]) == ("inconclusive", 2)
    assert "times its exact value" in lln["finding"]
    smallest = judged.summary.query("quantity == 'mse' and N == 5").iloc[0]
    assert smallest["estimate"] < smallest["expected"] / 2


def test_engines_that_disagree_refute_lln(judged, monkeypatch):
    monkeypatch.setattr(judge, "_FAILURES_LISTED", 100)
    sweep = {
        "N": 50,
        "t": 3,
        "n": 4,
        "rho": 0.25,
        "claims": "lln",
        "control": "independent_crossovers",
    }
    assert "ks_distance" in {each["quantity"] for each in judged(sweep)["lln"]["failures"]}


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
        ({"n": 1, "rho": 1, "t": 1}, "inconclusive"),
        ({"n": 1, "rho": 1, "t": 2}, "confirmed"),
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


def case(name):
    [sweep] = read_yaml(ROOT / "tests/validate/cases" / f"{name}.yaml").data["sweeps"].values()
    return sweep


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lighter", "verdict"),
    [
        ("many_alleles", {"engines": "individuals"}, "inconclusive"),
        ("two_blocks", {"replicates": 500}, "inconclusive"),
        ("lln_from_t1", {}, "inconclusive"),
        ("uneven", {}, "confirmed"),
    ],
)
def test_hard_cases(judged, name, lighter, verdict):
    assert judged(case(name) | lighter)["lln"]["verdict"] == verdict


@pytest.mark.slow
def test_many_alleles_are_held_against_their_exact_error(judged):
    sweep = case("many_alleles") | {"N": 640, "t": 16, "engines": "individuals", "replicates": 1000}
    assert judged(sweep)["lln"]["verdict"] == "inconclusive"
    mse, scaled = (judged.summary.query(f"quantity == '{q}'").iloc[0] for q in ("mse", "n_mse"))
    assert scaled["low"] > 1.05 * scaled["expected"]
    assert abs(mse["estimate"] - mse["expected"]) < 5 * mse["se"]


@pytest.mark.parametrize("change", [{"t": 1}, {"rho": 0}], ids=str)
def test_no_claim_is_confirmed_from_one_generation_or_without_recombination(judged, change):
    sweep = {"N": [1, 20, 3000], "t": [1, 4], "rho": 0.3, "n": 2, "lineages": 20_000}
    assert "confirmed" not in {each["verdict"] for each in judged(sweep | change).values()}


@pytest.mark.parametrize("n", [2, 5])
@pytest.mark.parametrize("factor", [0.5, 1.01])
def test_a_wrong_constant_is_refuted(judged, monkeypatch, n, factor):
    right = predictions.mse_constant_path
    monkeypatch.setattr(
        predictions,
        "mse_constant_path",
        lambda model, p0, t: right(model, p0, t) * np.where(np.greater(t, 1), factor, 1),
    )
    lln = judged(FORWARD | {"n": n, "t": [1, 3], "replicates": 200})["lln"]
    assert lln["verdict"] == "refuted"
    assert any(each["quantity"].endswith("mse_constant") for each in lln["failures"])


def test_a_cell_that_misses_the_limit_blocks_a_confirmation(judged, monkeypatch):
    """The constant is wrong at one t, and no exact value is at hand to refute it."""
    right = predictions.mse_constant_path
    monkeypatch.setattr(mse_theory, "_exact_prefixes", lambda grid: [])
    monkeypatch.setattr(
        predictions,
        "mse_constant_path",
        lambda model, p0, t: right(model, p0, t) * np.where(np.equal(t, 2), 2, 1),
    )
    lln = judged(FORWARD | {"n": 2, "t": [2, 5]})["lln"]
    assert lln["verdict"] == "inconclusive"
    assert "t = 2, and misses" in lln["remedy"]


def test_one_large_population_confirms_the_limit_without_a_slope(judged):
    found = judged(FORWARD | {"N": 5000, "n": 2, "t": [1, 5], "claims": ["lln", "lln_uniform"]})
    assert (found["lln"]["verdict"], found["lln"]["slope"]) == ("confirmed", None)
    assert found["lln"]["finding"].endswith("The verdict rests on N = 5,000 and t = 5.")
    assert found["lln"]["rests_on"] == {"N": [5000], "t": [5]}
    assert found["lln_uniform"]["out_of_reach"]


@pytest.mark.parametrize("N", [10**6, 10**12])
def test_too_little_drift_is_refuted_on_many_sites_and_with_rare_alleles(judged, N):
    rare = {"counts": {"00000": N - 3, "11111": 2, "01100": 1}}
    sweep = {"N": N, "t": 3, "rho": 0.1, "claims": "lln", "engines": "counts", "initial": rare}
    assert judged(sweep)["lln"]["verdict"] == "inconclusive"
    failures = judged(sweep | {"control": "twice_the_population"})["lln"]["failures"]
    assert "drift" in {each["quantity"] for each in failures}


def test_an_interval_that_would_not_cover_is_left_empty_with_the_reason(judged):
    sweep = {"N": 10**4, "t": [1, 100, 1000], "rho": 0.1, "replicates": 100, "engines": "counts"}
    claims = ["lln", "type_distribution", "long_run"]
    judged(sweep | {"initial": {"counts": {"00": 9999, "11": 1}}, "claims": claims})
    late = judged.summary.query("t > 1 and engine == 'counts'")
    means = late[late["quantity"].str.match(r"mse|type\[|hetero|ld\[")]
    assert len(means) == 14
    assert means["low"].isna().all()
    assert means["note"].str.startswith("no interval").all()
    assert judged.summary.query("t == 1 and quantity == 'type[00]'")["low"].notna().all()


def test_an_interval_is_printed_with_digits_that_tell_its_ends_apart():
    assert str(Estimate.of(-1.00001, 1e-5)) == "−1.000010 [−1.000030, −0.999990]"


def test_many_cells_of_counts_cannot_carry_a_loose_cell_of_individuals(judged):
    sweep = FORWARD | {"N": [1000, *(k * 10**9 for k in range(1, 13))], "n": 1, "replicates": 110}
    assert judged(sweep)["lln"]["verdict"] == "inconclusive"


def test_the_finding_says_where_recombination_leaves_no_trace(judged):
    sweep = FORWARD | {"N": 2000, "n": 1, "rho": 0.003}
    assert "too little trace" in judged(sweep | {"initial": "equilibrium"})["lln"]["finding"]
    assert "too little trace" not in judged(sweep)["lln"]["finding"]


def test_a_remedy_names_a_size_at_which_the_links_recombine(judged):
    sweep = FORWARD | {"N": 10**9, "t": 10, "n": 1, "rho": 1e-6, "replicates": 100}
    assert re.search("N = [12]00,000 with", judged(sweep)["lln"]["remedy"])


def test_errors_that_hardly_vary_after_fixation_get_no_interval(judged):
    judged(FORWARD | {"N": 20, "t": [5, 200], "n": 1, "replicates": 500, "engines": "counts"})
    assert judged.summary.query("quantity == 'mse'")["low"].isna().tolist() == [False, True]


def test_a_limit_is_told_from_an_exact_value_and_the_map_has_a_length(judged):
    sweep = {"N": 50, "t": 20, "rho": [[0.01, 0.05], [0.2, 0.1]], "lineages": 2000}
    judged(sweep | {"claims": ["lln", "coefficients"], "replicates": 400})
    rows = judged.summary
    assert rows["expected"].isna().equals(rows["expected_kind"].isna())
    kinds = rows.groupby(["engine", "quantity"])["expected_kind"].agg(set)
    assert kinds["individuals", "mse"] == kinds["segmentation", "cuts[{0}]"] == {"exact"}
    assert kinds["individuals", "n_mse"] == kinds["individuals", "cuts[{0}]"] == {"limit"}
    # It matters: at this N, the right model is far from the limit.
    scaled = rows[rows["quantity"] == "n_mse"]
    assert (scaled["high"] < scaled["expected"]).any()
    assert dict(rows[["rho", "total_rho"]].to_numpy()) == {"0.01 0.05": 0.06, "0.2 0.1": 0.3}


INBRED = {"N": 20, "t": 4, "rho": 0.2, "selfing": 1, "initial": {"individuals": {"00/11": 1}}}


def test_selfed_lines_need_not_show_a_size_that_plays_no_part(judged):
    claims = ["coalescence_bound", "partition_law", "type_distribution", "segments"]
    found = judged(INBRED | {"claims": [*claims, "long_run"], "replicates": 500, "lineages": 10**4})
    assert {found[name]["verdict"] for name in claims} == {"confirmed"}
    assert "lines that only self" in found["long_run"]["reason"]


def test_a_larger_N_is_no_remedy_for_a_bound_that_a_bottleneck_keeps_high(judged):
    sweep = {"N": [10, 10**6], "t": 4, "rho": 0.1, "sizes": {1: 4}, "engines": "ancestry"}
    found = judged(sweep | {"claims": "pair_covariance", "lineages": 100})["pair_covariance"]
    assert found["verdict"] == "vacuous"
    assert "smallest generations" in found["remedy"]
