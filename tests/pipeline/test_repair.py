"""What is derived from the store is checked, and made again if it is damaged or out of date."""

import errno
import os
import re
import shutil
import time

import pytest

from tests.running import ROOT, SNAKEMAKE, TINY, call, contents, wfrecomb, write_config
from wfrecomb.commands.overview import status
from wfrecomb.errors import InputError, RunError
from wfrecomb.pipeline.folder import TABLES, Folder
from wfrecomb.pipeline.jobs import stages
from wfrecomb.pipeline.launch import Launch, freeze
from wfrecomb.pipeline.project import load_project

SNAKEFILE = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "--configfile", "config.yaml", "-c2"]
STAGES = [("store", "s"), ("validate", "s"), ("figures", "s"), ("report", ""), ("paper", "")]
DAMAGE = {
    "emptied": lambda data: b"",
    "cut": lambda data: data[: min(len(data) // 2, 40)],
    "zeroed": lambda data: bytes(len(data)),
    "changed": lambda data: data[:-2] + b"\xff" + data[-1:],
}


def opened(folder):
    return Folder(load_project([folder / "config.yaml"]), folder / "results")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The rules' work, without the seconds that Snakemake would add."""
    folder = tmp_path_factory.mktemp("repair")
    write_config(folder, {"s": TINY}, paper=["s/lln"])
    results = opened(folder)
    tables = [results.root / "s" / name for name in TABLES]
    with results.lock():
        freeze(launch := Launch(results))
    stages.store(launch, "s", results.work("s") / "store.done", 1)
    stages.validate(launch, "s", 0.001, 0.1, *tables)
    stages.figures(launch, "s", tables[0], results.gallery("s"), 1)
    stages.report(launch, results.project.command, results.report)
    stages.paper(launch, ["s/lln"], [tables[1]])
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


@pytest.mark.parametrize(
    ("name", "current"),
    [
        *((f"s/{table}", 1) for table in TABLES),
        ("s/work/validate.json", 1),
        ("s/figures/lln.png", 2),
        ("s/figures/.wfrecomb-files", 2),
        ("s/work/gallery/figures.json", 2),
        ("s/work/gallery/opening.json", 2),
        ("s/work/gallery/lln.svg", 2),
        ("report.html", 3),
        ("paper/figure01_lln.png", 4),
    ],
)
def test_damage_is_due_for_repair_with_all_that_follows_from_it(folder, name, current):
    path, project = folder / "results" / name, opened(folder).project
    whole = path.read_bytes()
    for damage in DAMAGE.values():
        path.write_bytes(damage(whole))
        results = Folder(project, folder / "results")
        results.check()
        results.show()
        assert [each for each in STAGES if results.is_current(*each)] == STAGES[:current]


@pytest.mark.slow
def test_running_again_repairs_every_derived_file(finished, folder):
    results, tomorrow = folder / "results", time.time() + 86400
    for journal in results.rglob("journal-*.txt"):
        journal.unlink()
    wfrecomb("run", "config.yaml", cwd=folder)
    derived = ["s/*.*", "s/figures/*", "s/work/gallery/*", "paper/*.*", "report.html"]
    for path in (path for pattern in derived for path in results.glob(pattern) if path.is_file()):
        path.write_bytes(DAMAGE["cut"](path.read_bytes()))
    # Snakemake has no record of that run here, since `wfrecomb run` keeps it among the results.
    assert "rule validate" in call(*SNAKEFILE, "--dry-run", "results/s/summary.csv", cwd=folder)
    for name in TABLES:  # as a fast clock would have dated them
        os.utime(results / "s" / name, (tomorrow, tomorrow))
    call(*SNAKEFILE, "results/s/summary.csv", cwd=folder)
    assert opened(folder).is_current("validate", "s")
    wfrecomb("run", "config.yaml", cwd=folder)
    for name in ("s", "paper"):
        assert contents(results / name) == contents(finished / "results" / name)
    assert (results / "report.html").read_bytes() == opened(finished).report.read_bytes()
    assert not list(results.rglob("journal-*.txt"))


def test_a_lost_record_disowns_only_the_figures_that_were_changed(folder):
    results, sweep = opened(folder), folder / "results" / "s"
    (sweep / "figures" / ".wfrecomb-files").unlink()
    (sweep / "figures" / "lln.txt").write_text("mine")
    with pytest.raises(RunError, match=r"lln\.txt was not written by wfrecomb"):
        stages.figures(Launch(results), "s", sweep / "summary.csv", results.gallery("s"), 1)


@pytest.mark.parametrize("text", ["", "[]", '{"files": [1]}'])
def test_records_in_another_shape_count_as_damaged(folder, text):
    results = opened(folder)
    for name in ("s/work/validate.json", ".wfrecomb/last.json"):
        (results.root / name).write_text(text)
    with results.making("validate", "s"):
        pass
    assert results.is_current("validate", "s")
    with pytest.raises(InputError, match=r"last\.json is damaged"):
        status(None, results.root)


def test_status_counts_the_finished_part_of_a_block(folder, capsys):
    write_config(folder, {"s": TINY | {"replicates": 51}}, paper=["s/lln"])
    status(folder / "config.yaml", folder / "results")
    assert re.search(r" 9[89]% ", capsys.readouterr().out)


def test_status_says_which_config_an_old_report_belongs_to(folder, capsys):
    def said():
        status(folder / "config.yaml", folder / "results")
        return capsys.readouterr().out

    assert "Report: " in said()
    write_config(folder, {"s": TINY | {"t": 7}}, paper=["s/lln"], seed=2)
    assert "an earlier config, with seed: 1 (now 2), sweeps.s.t: [1, 5] (now [7])." in said()
    assert "Report: " not in said()
    (folder / "results" / "report.html").write_text("")
    assert "report.html is damaged" in said()


def test_a_file_system_without_hard_links_is_refused_if_a_store_is_due(folder, monkeypatch):
    def link(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", link)
    freeze(Launch(opened(folder)))
    write_config(folder, {"s": TINY}, seed=2)
    with pytest.raises(RunError, match=r"cannot make hard links.*--out"):
        freeze(Launch(opened(folder)))


def test_only_the_first_job_of_a_forced_sweep_discards(folder, monkeypatch):
    found = []
    journal = folder / "results/s/work/journal-0.txt"

    def execute(*_):
        found.append(journal.exists())
        journal.touch()

    monkeypatch.setattr("wfrecomb.execution.execute.execute", execute)
    for launch_id in "aab":
        launch = Launch(opened(folder), afresh=True, id=launch_id)
        stages.simulate(launch, "s", 0, folder / "done", 1)
    assert found == [False, True, False]
    assert (folder / "results/s/data.zarr/zarr.json").exists()
