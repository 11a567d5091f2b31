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
    titles = [[x["title"] for x in each["tables"][:2]] for each in outlooks(Results(tmp_path))]
    assert titles == [["Linkage disequilibrium", "Haplotypes"]] * 2  # for each N


def test_a_store_without_a_forecast_shows_its_kept_replicates(tmp_path):
    simulate_and_judge(SWEEP | {"N": 20, "keep": 50, "follow": {"pairs": []}}, 1, tmp_path)
    table = FIGURES["forecast"].numbers(Results(tmp_path)).table
    assert table["subject"].str.endswith("(spread of 50 populations)").all()
    assert (table["low"] < table["high"]).all()
