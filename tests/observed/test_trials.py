"""From a laboratory's files to verdicts: each claim has a wrong experiment that it refutes."""

import numpy as np
import pytest

from tests.observed.laboratory import FOUNDERS, POSITIONS, sweep_of, write_experiment, write_pools
from tests.report.test_figures import check_page
from tests.running import ROOT, samples_computed, verdicts, wfrecomb, write_config
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.results import Results

DATA = ROOT.parent / "shared" / "data"
public = pytest.mark.skipif(not DATA.exists(), reason=f"the public data are not in {DATA}")


def judged(folder, sweep):
    judgement = simulate_and_judge(sweep, 1, folder)
    found = {each["claim"].removeprefix("observed_"): each for each in judgement.verdicts}
    return found, judgement


def test_a_selected_site_is_found_and_a_mistyped_one_is_flagged(tmp_path):
    selected, mistyped = 60, 4 * FOUNDERS[:, :48:4].sum(axis=0).argmin() + 1
    reads, depths, _ = write_experiment(tmp_path, selected=selected, advantage=1.5)
    reads[np.arange(9) % 3 > 0, mistyped] = depths[np.arange(9) % 3 > 0, mistyped]
    write_pools(tmp_path, [*"abcdefghi"], reads, depths)
    found, judgement = judged(tmp_path, sweep_of(N=[60, 90]))
    assert [found[x]["verdict"] for x in ("outliers", "parallel")] == ["refuted"] * 2
    region = found["outliers"]["regions"][0]
    assert region["start"] <= POSITIONS[selected] <= region["end"]
    assert found["outliers"]["likely_faults"] == [f"s{mistyped}"]
    assert "faults of typing" in found["outliers"]["finding"]
    assert found["linkage"]["verdict"] == "skipped"
    sites = judgement.sites
    assert [*sites] == ["chromosome", "position", "id", "statistic", "p_value", "p_genome", "note"]
    assert sites["note"][selected] == "region 1"
    assert sites.eval("0.01 <= p_value <= p_genome <= 1").all()


def test_a_wrong_size_and_a_wrong_map_are_refuted(tmp_path):
    write_experiment(tmp_path, rate=5e-6)
    found, _ = judged(tmp_path, sweep_of("typed.vcf", N=600, replicates=39))
    assert [found[x]["verdict"] for x in ("drift", "linkage")] == ["refuted"] * 2
    assert found["drift"]["N_low"] < found["drift"]["N_estimate"] < found["drift"]["N_high"] < 200
    assert "faster than the map" in found["linkage"]["answer"]
    assert "No candidate N fits" in found["outliers"]["finding"]


def test_single_reads_give_no_size_and_no_correlation(tmp_path):
    reads, depths, _ = write_experiment(tmp_path)
    write_pools(tmp_path, [*"abcdefghi"], 1 * (2 * reads > depths), depths.clip(max=1))
    found, _ = judged(tmp_path, sweep_of(N=60, replicates=39))
    assert [found[x]["verdict"] for x in ("drift", "parallel")] == ["skipped"] * 2
    assert found["drift"]["N_low"] is None


@pytest.mark.slow
def test_a_run_widens_on_dask_and_cleans_up(tmp_path):
    write_experiment(tmp_path)
    folder, cluster = tmp_path / "results" / "cage", {"processes": 1}
    write_config(tmp_path, {"cage": sweep_of("typed.vcf", N=60, replicates=39)})
    first = judged(tmp_path, sweep_of("typed.vcf", N=60, replicates=39))[0]
    (folder / "work" / ".wfrecomb").parent.mkdir(parents=True)
    (folder / "work" / ".wfrecomb").touch()
    (tmp_path / "journal-0.txt").rename(folder / "work" / "journal-0.txt")
    sweep = sweep_of("typed.vcf", {"level": 0.02}, N=[30, 60])
    write_config(tmp_path, {"cage": sweep}, cluster=cluster, figures={"formats": "svg"})
    output = wfrecomb("run", "config.yaml", "--cores", "1", cwd=tmp_path)
    assert sorted(samples_computed(folder).values()) == [1, 1, 99, 99]
    assert verdicts(folder) == {f"observed_{name}": "consistent" for name in first}
    for text in (output, (tmp_path / "results" / "report.html").read_text(encoding="utf-8")):
        assert "It could be." in text and "would have been detected" in text
        assert "Does the theory" not in text
    assert len(list(folder.glob("figures/*.svg"))) == 5
    assert (folder / "sites.csv").exists()
    wfrecomb("clean", cwd=tmp_path)
    assert not folder.exists()


@public
@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_the_mice_drifted_and_two_snps_are_mistyped(tmp_path):
    mice = DATA / "mice"
    sweep = {"pedigree": str(mice / "pedigree.csv"), "pedigree_sexes": "roles", "replicates": 199}
    sweep |= {"initial": "coupled", "pairs": "inbred", "crossovers": "poisson"}
    sweep |= {"map": str(mice / "map.csv"), "map_columns": {"distance": "dist"}, "map_unit": "cM"}
    leave_out = {"chromosomes": 20, "samples": 32089}
    sweep["observed"] = {"file": str(mice / "genotypes.csv.gz"), "leave_out": leave_out}
    found, judgement = judged(tmp_path, sweep)
    assert (len(judgement.sites), found["drift"]["verdict"]) == (861, "consistent")
    assert found["outliers"]["likely_faults"] == ["rs3695988", "rs13481297"]
    assert not found["outliers"]["regions"]
    rows = judgement.summary.set_index("quantity")[["estimate", "expected"]]
    for distance, known in {"0 to 1": (0.864, 0.895), "10 to 20": (0.284, 0.3)}.items():
        assert [*rows.loc[f"observed_ld_left[{distance} cM]"]] == pytest.approx(known, abs=0.005)
    results = Results(tmp_path, judgement.summary)
    sheets = {name: figure.numbers(results) for name, figure in FIGURES.items()}
    assert len([check_page(name, sheet, None) for name, sheet in sheets.items() if sheet]) == 4


@public
@pytest.mark.slow
def test_the_flies_moved_together(tmp_path):
    flies = DATA / "flies"
    observed = {"file": str(flies / "pools.sync.gz"), "samples": str(flies / "samples.csv")}
    observed |= {"min_depth": 10, "leave_out": {"chromosomes": ["X", 4]}}
    sweep = {"N": 360, "ploidy": 2, "initial": "observed", "replicates": 39, "observed": observed}
    found, _ = judged(tmp_path, sweep)
    assert found["drift"]["N_by_replicate"] == pytest.approx([350, 413, 323], rel=0.1)
    assert 0.5 < found["parallel"]["correlation"] < 0.6
    assert found["parallel"]["verdict"] == "refuted"
