"""A whole sweep under every model. It is judged at 10⁻⁶, these tests' error rate."""

import json

import pytest

from tests.matrix.models import each_model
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
