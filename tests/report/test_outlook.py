import json

import pytest

from wfrecomb import theory
from wfrecomb.config.figures import Figures
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report import figures
from wfrecomb.report.gallery import write_sweep_gallery
from wfrecomb.report.html import Section, render_report
from wfrecomb.report.outlook import outlooks
from wfrecomb.report.results import Results
from wfrecomb.report.terminal import show_verdicts
from wfrecomb.validate import CLAIMS


@pytest.mark.slow
def test_the_outlook_gives_distance_diversity_horizon_and_losses(sweep):
    [outlook] = outlooks(sweep("one")[1])
    z0 = theory.Haplotypes([[0, 0, 0], [1, 1, 1], [0, 1, 0]], [240, 158, 2])
    t, distance, lost, _ = outlook["rows"][-1]
    assert t == "60"
    assert float(distance) == pytest.approx(theory.mse([0.01, 0.002], z0, 60) ** 0.5, abs=0.005)
    assert lost == f"{1 - (1 - 1 / 400) ** 60:.1%}"
    assert "400 genomes follows the prediction for 2 generations" in outlook["headline"]
    pairs, haplotypes, absent, too_rare = (table["rows"] for table in outlook["tables"])
    D = theory.linkage_disequilibrium([0.01, 0.002], z0.marginal() / 400, 60, (0, 1), N=400)
    assert [row[:2] for row in pairs[:3]] == [("0 1", "0"), ("", "3"), ("", "60")]
    assert pairs[2][2] == f"{D[0, 0]:.3f}"
    low, high = map(float, pairs[2][3].split(" to "))
    assert low < D[0, 0] - 0.05 < D[0, 0] + 0.05 < high  # far wider than the error of a mean
    assert haplotypes[0] == ("000", "0", "0.600", "0.600", "0.600", "0%", "0%")
    assert [row[:2] for row in absent + too_rare] == [["010", "0.005"], ["101", "0.0001"]]
    assert outlooks(sweep("short")[1]) == []


def test_the_site_that_drifts_most_is_shown_where_the_marginals_miss_it(tmp_path):
    rare = {"0" * i + "1" + "0" * (19 - i): 0.005 for i in range(20) if i != 4}
    start = {"frequencies": rare | {"0" * 20: 0.405, "00001" + "0" * 15: 0.5}}
    sweep = {"N": 2000, "t": 100, "rho": 1e-5, "claims": "lln", "replicates": 20, "initial": start}
    simulate_and_judge(sweep, 1, tmp_path)
    [outlook] = outlooks(Results(tmp_path))
    row = dict(zip(outlook["columns"], *outlook["rows"], strict=True))
    assert row["at site 4"] == f"{(0.5 * (1 - 0.9995**100)) ** 0.5:.2g}"
    assert float(row["distance on a few sites"]) < float(row["at site 4"]) / 2
    assert "about 8 generations" in outlook["headline"]


def test_terminal_and_report_open_with_it_and_fold_the_rest(sweep, tmp_path, capsys, monkeypatch):
    folder, results = sweep("one")
    monkeypatch.setattr(figures, "FIGURES", {"forecast": figures.FIGURES["forecast"]})
    write_sweep_gallery(results, Figures(formats="svg"), None, tmp_path / "figures", tmp_path / "g")
    verdicts = json.loads((folder / "verdicts.json").read_text())
    assert len(verdicts) == len(CLAIMS)
    show_verdicts({"one": verdicts}, {"one": tmp_path / "g"}, None)
    config = {"level": 0.001, "tolerance": 0.1, "sweeps": {"one": {}}}
    page = render_report([Section("one", folder, tmp_path / "g", 2)], None, config, "")
    for text in (capsys.readouterr().out, page):
        assert (
            text.index("Your population")
            < text.index("times its limit for large N")
            < text.index("cannot settle")
        )
        [folded] = (line for line in text.splitlines() if "cannot settle" in line)
        assert "long_run" in folded
        assert "lln_uniform" in folded
    assert page.index("<figure") < page.index("times its limit for large N")
