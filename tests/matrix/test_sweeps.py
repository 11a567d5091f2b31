"""A whole sweep under every model. It is judged at 10⁻⁶, these tests' error rate."""

import json

import pytest
import yaml

from tests.matrix.models import LIFE_CYCLES, each_model
from tests.running import ROOT
from wfrecomb import open_store
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.drawing import compose, styled
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.results import Results

EXAMPLES = yaml.safe_load((ROOT / "config" / "life-cycles.yaml").read_text())["sweeps"]
NO_FORECAST = {"follow": {"pairs": []}}
SWEEP = {
    "N": [4, 24, 600, 6000],
    "t": [1, 4],
    "initial": {"frequencies": {"000": 0.5, "111": 0.3, "010": 0.2}},
    "replicates": 1500,
    "lineages": 120_000,  # to tell every row's type distribution from that of N = ∞
}


@pytest.mark.filterwarnings("error")
@each_model("sweep", sites=3)
def test_every_claim_is_judged_where_it_has_a_meaning(meiosis, tmp_path):
    model = {"rho": [[str(x) for x in meiosis.rho]], **meiosis.keywords}
    judged = simulate_and_judge(SWEEP | model, 1, tmp_path, level=1e-6)
    found = {each["claim"]: each for each in judged.verdicts}
    trees = found.pop("tree_probabilities")
    if meiosis.law != "single":
        assert trees["verdict"] == "skipped"
        assert "only under a single crossover" in trees["reason"]
    assert found.pop("long_run")["verdict"] == "inconclusive"
    assert {name: each["verdict"] for name, each in found.items()} == dict.fromkeys(
        found, "confirmed"
    )
    store = open_store(tmp_path)
    assert store["n2"].attrs["ploidy"] == meiosis.ploidy
    assert "Infinity" not in store.attrs["config"]
    json.dumps(judged.verdicts, allow_nan=False)
    results = Results(tmp_path, judged.summary)
    is_paper_model = (meiosis.law, meiosis.ploidy) == ("single", 1)
    title = "" if is_paper_model else found["lln"]["model"]
    for name in ("coefficients", "marginalisation", "ld_decay"):
        with styled():
            figure = compose(name, FIGURES[name].numbers(results), 84)
        assert figure.get_suptitle().lower() == title.lower()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "life",
    [
        pytest.param(x, marks=[pytest.mark.slow] * (not x.x_linked or not x.sizes))
        for x in LIFE_CYCLES
    ],
    ids=str,
)
def test_every_claim_is_judged_under_every_life_cycle(life, tmp_path):
    life = life.on((0, 1, 2))
    keys = {key: value for key, value in life.keywords.items() if value is not None}
    keys |= {
        "rho": [[str(x) for x in life.rho]],
        "N": [6, 300],
        "replicates": 400,
        "lineages": 5000,
    }
    if life.pairs == "given":
        keys["initial"] = {"individuals": {"000/111": 4, "010/000": 2}}
    verdicts = simulate_and_judge(SWEEP | keys, 1, tmp_path, level=1e-6).verdicts
    has_trees = life.law == "single" and not life.male_rho
    untested = [each["claim"] for each in verdicts if not each.get("tests")]
    assert untested == ["tree_probabilities"] * (not has_trees)
    assert "refuted" not in {each["verdict"] for each in verdicts}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_of_life_cycles_are_confirmed(name, tmp_path):
    verdicts = simulate_and_judge(EXAMPLES[name] | NO_FORECAST, 1, tmp_path, level=1e-6).verdicts
    assert {each["verdict"] for each in verdicts} == {"confirmed"}


@pytest.mark.slow
def test_whole_haplotypes_without_a_constant_have_their_slope_judged(tmp_path):
    keys = {"N": [2000, 20_000], "t": 3, "rho": [[0.1, 0.3, 0.2]], "ploidy": 2, "males": 0.3}
    keys |= {"initial": "random", "claims": ["lln", "lln_uniform"], "replicates": 1000}
    right, wrong = (
        simulate_and_judge(keys | more, 1, tmp_path, level=1e-6)
        for more in ({}, {"control": "one_generation_short"})
    )
    for claim, refuted in zip(right.verdicts, wrong.verdicts, strict=True):
        assert (claim["verdict"], refuted["verdict"]) == ("confirmed", "refuted")
        assert "no known constant" in claim["finding"]
    assert right.summary.query("quantity in ('mse', 'n_mse')")["expected"].isna().all()


@pytest.mark.slow
def test_sizes_that_do_not_grow_with_N_give_no_slope(tmp_path):
    keys = {"N": [4000, 40_000], "t": 3, "rho": 0.2, "sizes": {2: 5000}, "replicates": 3000}
    keys |= {"claims": ["lln", "lln_uniform"], "engines": ["counts", "individuals"]}
    height, slope = simulate_and_judge(keys, 1, tmp_path, 1e-6).verdicts
    assert (height["verdict"], height["slope"]) == ("confirmed", None)
    assert slope["verdict"] == "inconclusive"
    assert "sizes_for" in slope["remedy"]
