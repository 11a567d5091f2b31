"""Jobs use the plan that was frozen at launch. tests/slurm has the same with a real queue."""

import pytest

from tests.running import ROOT, SMALL, SNAKEMAKE, call, journal_lines, write_config
from wfrecomb.errors import RunError
from wfrecomb.execution.execute import execute_here
from wfrecomb.execution.packing import pack
from wfrecomb.execution.tasks import missing_blocks
from wfrecomb.pipeline.folder import Folder
from wfrecomb.pipeline.launch import Launch, freeze, frozen_path, thaw
from wfrecomb.pipeline.project import load_project
from wfrecomb.store import archive
from wfrecomb.store.journal import Journal

SWEEP = SMALL | {"replicates": 20, "claims": "lln", "initial": {"table": "h.csv"}}
SNAKEFILE = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "-c1", "--configfile", "config.yaml"]


def write_inputs(folder, version):
    (folder / "h.csv").write_text(f"haplotype,frequency\nAAC,0.3\nCCA,0.69{version}\n")
    (folder / "my.mplstyle").write_text(f"font.size: {version}\n")
    return write_config(folder, {"s": SWEEP}, seed=version, figures={"style": "my.mplstyle"})


def launch(folder, version):
    results = Folder(load_project([write_inputs(folder, version)]), folder / "results")
    with results.lock():
        return freeze(Launch(results)).folder


def test_a_launch_keeps_its_config_and_inputs(tmp_path):
    launched = launch(tmp_path, 8)
    write_inputs(tmp_path, 9)
    project = thaw(tmp_path / "results").folder.project
    assert project.plans["s"].fingerprint == launched.project.plans["s"].fingerprint
    assert (tmp_path / project.style).read_text() == "font.size: 8\n"
    path = frozen_path(tmp_path / "results")
    path.write_bytes(path.read_bytes().replace(b"wfrecomb ", b"wfrecomb 0", 1))
    with pytest.raises(RunError, match="written by another wfrecomb"):
        thaw(tmp_path / "results")


def test_a_store_of_another_seed_is_not_taken_for_ours(tmp_path):
    """The release could leave one under a valid marker."""
    for version, is_taken in ((9, False), (8, True)):
        plan, folder = launch(tmp_path, version).project.plans["s"], launch(tmp_path, 8)
        pack(plan, execute_here(plan, folder.work("s")), folder.store("s"))
        folder.stored("s").write_text(archive.seal(folder.store("s")))
        assert Folder(folder.project, folder.root).stored("s").exists() == is_taken


@pytest.mark.slow
def test_a_job_does_the_work_of_its_launch_or_none(tmp_path):
    def job(folder, **expected):
        target = f"simulate:sweep=s,token={folder.token('stored', 's')},part=0"
        return call(
            *SNAKEFILE, "--mode", "remote", "--target-jobs", target, cwd=tmp_path, **expected
        )

    earlier, launched = launch(tmp_path, 7), launch(tmp_path, 8)
    write_inputs(tmp_path, 9)
    assert "belongs to another config" in job(earlier, expect=1)
    assert not journal_lines(tmp_path)
    job(launched)
    assert not list(missing_blocks(launched.project.plans["s"], Journal(launched.work("s"))))


@pytest.mark.slow
def test_a_run_starts_by_saying_what_was_read(tmp_path):
    [grid] = launch(tmp_path, 9).project.plans["s"].grids
    output = " ".join(call(*SNAKEFILE, "--until", "stamp", cwd=tmp_path).split())
    [note] = grid.family.population.notes
    assert output.count(f"Sweep s: read {grid.family.description()} Sweep s: note: {note}") == 1
