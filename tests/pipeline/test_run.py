"""The whole workflow, through `wfrecomb run` and through Snakemake itself."""

import shutil
import warnings

import pandas as pd
import pytest
import xarray as xr

from tests.running import (
    ROOT,
    SMALL,
    SNAKEMAKE,
    WFRECOMB,
    call,
    contents,
    journal_lines,
    samples_computed,
    verdicts,
    wfrecomb,
    write_config,
)
from wfrecomb.errors import InputError, RunError
from wfrecomb.pipeline.cleaning import clean
from wfrecomb.pipeline.folder import lock
from wfrecomb.store.journal import journal_line

ALL_FORMATS = {"figures": {"dpi": 60}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished") / "a b {c} $d 'e'"
    config = write_config(folder, {"small": SMALL}, **ALL_FORMATS)
    return folder, wfrecomb("run", config, "--cores", 2, cwd=folder)


@pytest.fixture
def again(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def times(folder):
    paths = (path for path in (folder / "results").rglob("*") if path.is_file())
    return {
        path: path.stat().st_mtime_ns
        for path in paths
        if not {".snakemake", ".wfrecomb"} & set(path.parts)
    }


def test_a_run_ends_with_verdicts_and_a_report(finished):
    folder, output = finished
    sweep = folder / "results" / "small"
    assert verdicts(sweep) == {"lln": "confirmed", "coalescence_bound": "confirmed"}
    assert output.count("confirmed") == 2
    assert str(folder / "results" / "report.html") in output
    summary = pd.read_csv(sweep / "summary.csv")
    released = "engine,N,n,rho,t,quantity,samples,estimate,se,low,high,expected,bound,note,"
    assert ",".join(summary).startswith(released)
    assert (pd.read_csv(sweep / "forecast.csv").query("quantity == 'D'")["samples"] > 0).all()
    assert not summary.duplicated(["engine", "N", "n", "rho", "t", "quantity"]).any()
    for name in ("lln", "coalescence_bound"):
        assert {path.suffix for path in sweep.glob(f"figures/{name}.*")} == {
            ".pdf",
            ".svg",
            ".png",
            ".csv",
            ".txt",
        }
    assert b"/FontFile2" in (sweep / "figures" / "lln.pdf").read_bytes()


def test_xarray_alone_opens_the_store_without_warnings(finished):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        store = xr.open_datatree(finished[0] / "results" / "small" / "data.zarr")
        frequency = store["n2/individuals"]["frequency"].sel(
            N=1000, rho="0.1 0.2", t=5, haplotype="000"
        )
        assert frequency.shape == (1500,)
        assert not frequency.isnull().any()


@pytest.mark.slow
def test_a_second_run_does_nothing(finished):
    folder, before = finished[0], times(finished[0])
    assert "confirmed" in wfrecomb("run", "config.yaml", cwd=folder)
    assert times(folder) == before
    assert "finished" in wfrecomb("status", cwd=folder)


@pytest.mark.slow
def test_snakemake_runs_only_the_given_file_and_gives_the_same_bytes(finished, tmp_path):
    config = write_config(tmp_path, {"small": SMALL}, **ALL_FORMATS)
    call(*SNAKEMAKE, "-s", ROOT / "Snakefile", "--cores", 1, "--configfile", config, cwd=tmp_path)
    ours, theirs = tmp_path / "results", finished[0] / "results"
    assert {path.name for path in ours.iterdir()} == {".wfrecomb", "report.html", "small"}
    assert contents(ours / "small") == contents(theirs / "small")
    assert (ours / "report.html").read_bytes() == (theirs / "report.html").read_bytes()


@pytest.mark.slow
def test_the_workflow_is_clean_under_lint(tmp_path):
    assert "good condition" in call(*SNAKEMAKE, "-s", ROOT / "Snakefile", "--lint", cwd=tmp_path)


@pytest.mark.slow
def test_new_options_simulate_nothing_and_spare_the_users_files(again):
    sweep = again / "results" / "small"
    lines, stored = journal_lines(sweep), times(again)
    (sweep / "figures" / "mine.pdf").write_text("mine")
    write_config(again, {"small": SMALL}, level=0.01)
    wfrecomb("run", "config.yaml", cwd=again)
    assert journal_lines(sweep) == lines
    assert all(
        path.stat().st_mtime_ns == stored[path] for path in stored if "data.zarr" in path.parts
    )
    assert '"level": 0.005' in (sweep / "verdicts.json").read_text()
    assert [path.name for path in sweep.glob("figures/*.pdf")] == ["mine.pdf"]


@pytest.mark.slow
def test_damaged_chunks_are_found_and_made_again(finished, again):
    sweep = again / "results" / "small"
    store = sweep / "data.zarr"
    (store / "n2/counts/error/c/0/0/0/0").unlink()
    chunk, journal = (
        store / "n2/individuals/frequency/c/0/0/0/0/0",
        sweep / "work" / "journal-0.txt",
    )
    for path in (chunk, journal):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    (store / "notes.txt").write_text("mine")
    wfrecomb("run", "config.yaml", cwd=again)
    assert (store / "notes.txt").read_text() == "mine"
    (store / "notes.txt").unlink()
    assert contents(sweep) == contents(finished[0] / "results" / "small")


@pytest.mark.slow
def test_a_refuted_claim_exits_with_3_and_leaves_the_report(tmp_path):
    wrong = SMALL | {"claims": "coalescence_bound", "control": "half_the_parents"}
    wfrecomb("run", write_config(tmp_path, {"wrong": wrong}), cwd=tmp_path, expect=3)
    assert (
        "the simulations contradict the one claim"
        in (tmp_path / "results" / "report.html").read_text()
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "small/summary.csv", "small/figures/lln.png"])
def test_a_file_that_we_did_not_write_is_not_replaced(tmp_path, name):
    mine = tmp_path / "results" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    output = wfrecomb("run", write_config(tmp_path, {"small": SMALL}), cwd=tmp_path, expect=2)
    assert "was not written by wfrecomb" in output
    assert mine.read_text() == "mine"


def test_snakemake_reports_bad_input_before_any_work(tmp_path):
    config = write_config(tmp_path, {"small": SMALL | {"N": 2.5}})
    output = call(
        *SNAKEMAKE, "-s", ROOT / "Snakefile", "-c1", "--configfile", config, cwd=tmp_path, expect=2
    )
    assert "sweeps.small.N: 2.5 is not a whole number" in output
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_returning_to_an_earlier_config_leaves_nothing_stale(finished, again):
    write_config(again, {"small": SMALL}, seed=2, **ALL_FORMATS)
    wfrecomb("run", "config.yaml", cwd=again)
    first = contents(finished[0] / "results" / "small")
    assert contents(again / "results" / "small")["summary.csv"] != first["summary.csv"]
    lines = journal_lines(again)
    write_config(again, {"small": SMALL}, **ALL_FORMATS)
    wfrecomb("run", "config.yaml", cwd=again)
    assert contents(again / "results" / "small") == first
    assert journal_lines(again) == lines


@pytest.mark.slow
def test_the_papers_figures_are_numbered_kept_whole_and_replace_nothing(again):
    paper = again / "results" / "paper"
    write_config(again, {"small": SMALL}, paper=["small/coalescence_bound", "small/lln"])
    paper.mkdir()
    (paper / "figure02_lln.png").write_text("mine")
    assert "was not written by wfrecomb" in wfrecomb("run", "config.yaml", cwd=again, expect=1)
    for _ in range(2):
        (paper / "figure02_lln.png").unlink()
        wfrecomb("run", "config.yaml", cwd=again)
    assert (paper / "figure02_lln.png").read_bytes() == (
        paper.parent / "small/figures/lln.png"
    ).read_bytes()
    assert r"coalescence\_bound & confirmed" in (paper / "verdicts.tex").read_text()


@pytest.mark.slow
def test_snakemakes_own_report_has_captions_and_categories(again):
    call(*SNAKEMAKE, "-s", ROOT / "Snakefile", "-c2", "--configfile", "config.yaml", cwd=again)
    call(
        *SNAKEMAKE,
        "-s",
        ROOT / "Snakefile",
        "--configfile",
        "config.yaml",
        "--report",
        "r.html",
        cwd=again,
    )
    report = (again / "r.html").read_text()
    assert "The law of large numbers" in report
    assert '"Figures"' in report


@pytest.mark.slow
def test_forcing_simulate_computes_everything_again(finished, again):
    """A line that is sound but wrong stands for work that a user has come to distrust."""
    sweep = again / "results" / "small"
    journal, expected = (
        sweep / "work" / "journal-0.txt",
        contents(finished[0] / "results" / "small"),
    )
    ours = [*WFRECOMB, "run", "config.yaml", "--recompute"]
    theirs = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "-c2", "--configfile", "config.yaml"]
    for command in (ours, [*theirs, "--forcerun", "simulate"]):
        needed, (key, samples) = samples_computed(sweep), samples_computed(sweep).most_common()[0]
        for path in (journal, journal.with_stem("journal-3")):
            path.write_bytes(journal_line(key.decode(), range(samples), {}))
        call(*command, cwd=again)
        assert samples_computed(sweep) == needed
        assert contents(sweep) == expected


def test_clean_deletes_our_results_and_nothing_else(again):
    results = again / "results"
    mine = ["notes.txt", "small/figures/mine.pdf", "small/data.zarr/mine.txt", "other/summary.csv"]
    for name in mine:
        (results / name).parent.mkdir(exist_ok=True)
        (results / name).write_text("mine")
    before = times(again)
    assert "Would delete" in wfrecomb("clean", "--dry-run", cwd=again)
    with pytest.raises(InputError, match=r"has no sweep 'smal'\. Did you mean 'small'"):
        clean(results, ["smal"])
    with pytest.raises(InputError, match="holds no results"):
        clean(results / "other", [])
    with lock(results), pytest.raises(RunError, match="Another wfrecomb run"):
        clean(results, [])
    assert times(again) == before
    assert clean(results, []) == ["small"]
    assert set(times(again)) == {results / name for name in mine}
    assert not (results / "small" / "work").exists()
