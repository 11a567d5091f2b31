"""Sweeps under the other models. The right one is judged at 10⁻⁶, these tests' error rate."""

import json

import pytest

from wfrecomb import open_store
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.drawing import compose, styled
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.results import Results

SWEEP = {
    "N": [4, 24, 600, 6000],
    "t": [1, 4],
    "initial": {"frequencies": {"000": 0.5, "111": 0.3, "010": 0.2}},
    "replicates": 1500,
    "lineages": 30_000,
}
SLOW = pytest.mark.slow
MODELS = [
    {"rho": [[0.3, "inf"]], "crossovers": {"m": 4, "p": 0.1}, "ploidy": 2},
    pytest.param({"rho": [[0.1, 0.35]], "ploidy": 2}, marks=SLOW),
    pytest.param({"rho": [[0.1, 1.7]], "crossovers": "poisson"}, marks=SLOW),
    pytest.param({"rho": [[0.2, 0.05]], "crossovers": {"m": 2}}, marks=SLOW),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", MODELS, ids=str)
def test_every_claim_is_judged_where_it_has_a_meaning(model, tmp_path):
    judged = simulate_and_judge(SWEEP | model, 1, tmp_path, level=1e-6)
    found = {each["claim"]: each for each in judged.verdicts}
    trees = found.pop("tree_probabilities")
    if "crossovers" in model:
        assert trees["verdict"] == "skipped"
        assert "only under a single crossover" in trees["reason"]
    assert found.pop("long_run")["verdict"] == "inconclusive"
    assert {name: each["verdict"] for name, each in found.items()} == dict.fromkeys(
        found, "confirmed"
    )
    store = open_store(tmp_path)
    assert store["n2"].attrs["ploidy"] == model.get("ploidy", 1)
    assert "Infinity" not in store.attrs["config"]
    json.dumps(judged.verdicts, allow_nan=False)
    results = Results(tmp_path, judged.summary)
    for name in ("coefficients", "marginalisation", "ld_decay"):
        with styled():
            figure = compose(name, FIGURES[name].numbers(results), 84)
        assert figure.get_suptitle().lower() == found["lln"]["model"].lower()


@SLOW
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize(
    "edge",
    [
        {"t": 0},
        {"n": 0, "rho": 0.1},
        {"N": 2, "rho": [["inf", 0, "inf"]]},
        {"N": [10, 10**10], "rho": [[1e-8, 40]]},
        {"n": 8, "rho": 0.3, "initial": "random", "N": 100, "t": 2},
        {"n": 80, "rho": 0.04, "initial": "random", "N": [100, 10**5], "t": 3, "replicates": 20},
    ],
    ids=str,
)
def test_no_edge_is_refuted(edge, ploidy, tmp_path):
    sweep = {"N": [4, 100], "t": [1, 5], "rho": [[0.1, 0.6]], "replicates": 200, "lineages": 2000}
    sweep |= {"crossovers": "poisson", "ploidy": ploidy} | edge
    verdicts = simulate_and_judge(sweep, 1, tmp_path, level=1e-6).verdicts
    assert "refuted" not in {each["verdict"] for each in verdicts}
