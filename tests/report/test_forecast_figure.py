import numpy as np
import pytest

from wfrecomb import simulate, theory
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report import draw
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.outlook import outlooks
from wfrecomb.report.results import Results

SWEEP = {"N": [20, 200], "t": [2, 20], "rho": 0.1, "claims": "lln", "replicates": 60}


def test_each_subject_and_quantity_has_a_panel_of_its_own(tmp_path):
    follow = {"pairs": "all", "haplotypes": {1: "$"}}
    start = {"counts": {"a~$": 3, "b~c": 1}}
    simulate_and_judge(SWEEP | {"follow": follow, "initial": start}, 1, tmp_path)
    figure = draw("forecast", tmp_path, cells={"N": 20})
    assert [
        (ax.get_ylabel().replace("\n", " "), ax.get_title(loc="left")) for ax in figure.axes
    ] == [
        ("frequency", r"(a) 1=\$"),
        ("share of populations", r"(b) 1=\$"),
        ("D", "(c) sites 0 1"),
        ("r²", "(d) sites 0 1"),
    ]
    assert figure.axes[0].lines[-1].get_xydata()[0].tolist() == [0, 0.75]
    faceted = draw("forecast", tmp_path, facets="N").axes
    assert [ax.get_title(loc="left") for ax in faceted[-2:]] == [
        "sites 0 1\nN = 20",
        "sites 0 1\nN = 200",
    ]
    [thin] = (line.get_ydata() for line in faceted[-2].lines if line.get_marker() == "x")
    assert np.isnan(thin).tolist() == [True, True, False]  # few still vary at t = 20
    titles = [[x["title"] for x in each["tables"][:2]] for each in outlooks(Results(tmp_path))]
    assert titles == [["Linkage disequilibrium", "Haplotypes"]] * 2  # for each N


def test_a_store_without_a_forecast_shows_its_kept_replicates(tmp_path):
    simulate_and_judge(SWEEP | {"N": 20, "keep": 50, "follow": {"pairs": []}}, 1, tmp_path)
    table = FIGURES["forecast"].numbers(Results(tmp_path)).table
    assert table["subject"].str.endswith("(spread of 50 populations)").all()
    assert (table["low"] < table["high"]).eq(table["t"] > 0).all()
    assert table["simulated_high"].equals(table["high"])


@pytest.mark.parametrize("more", [{}, {"keep": 0, "follow": {"pairs": []}}], ids=["new", "old"])
def test_the_figures_table_has_the_released_columns(tmp_path, more):
    rho, z0 = [0.1, 0.02], np.array([[[24, 0], [0, 4]], [[0, 0], [0, 12]]])
    start = {"counts": {"000": 24, "011": 4, "111": 12}}
    sweep = {"N": 40, "t": [2, 6], "rho": [rho], "initial": start, "replicates": 2000}
    simulate_and_judge(SWEEP | sweep | more, 1, tmp_path)
    table = FIGURES["forecast"].numbers(Results(tmp_path)).table
    assert {"N", "n", "rho", "mean", "simulated_low", "simulated_high"} <= set(table)
    assert table["N"].dtype.kind == "i"
    rows = table[table["haplotype"] == "111"].set_index("t")
    assert rows.loc[0, ["solution", "mean", "low", "high", "sd"]].tolist() == [0.3] * 4 + [0]
    last, runs = rows.loc[6], simulate.individuals(rho, z0, 6, replicates=4000, seed=2)
    seen = runs["counts"].sel(t=6).values[:, -1] / 40
    assert last["solution"] == pytest.approx(theory.solution(rho, z0 / 40, 6)[1, 1, 1])
    assert last["sd"] == pytest.approx(seen.std(), rel=0.1)  # five standard errors
    assert last["low"] < last["mean"] - last["sd"] < last["mean"] + 2 * last["sd"] < last["high"]
    assert ("beta law" in last["subject"]) == bool(more)


def test_each_quantity_has_a_row_of_its_own(tmp_path):
    follow = {"pairs": [[0, 1], [0, 2]], "haplotypes": ["000", "111", "010"]}
    simulate_and_judge(SWEEP | {"N": 20, "n": 2, "follow": follow}, 1, tmp_path)
    rows = {}
    for ax in draw("forecast", tmp_path).axes:
        rows.setdefault(ax.get_position().y0, []).append(ax.get_ylabel()[0])
    assert list(map("".join, rows.values())) == ["fff", "sss", "DD", "rr"]
