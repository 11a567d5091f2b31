"""Snakemake's flags on two sweeps: none loses work that the user did not ask to have redone."""

import shutil

import pytest

from tests.running import ROOT, SNAKEMAKE, TINY, call, contents, wfrecomb, write_config

pytestmark = pytest.mark.slow

SNAKEFILE = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "--configfile", "config.yaml", "-c2"]
SWEEPS = {"s": TINY | {"jobs": 2}, "b": TINY | {"t": 2}}
TAG = b"a line that only a discarded journal loses\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flags")
    write_config(folder, SWEEPS)
    call(*SNAKEFILE, cwd=folder)
    for journal in folder.rglob("journal-*.txt"):
        journal.write_bytes(journal.read_bytes() + TAG)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def simulated(folder):
    paths = [*folder.rglob("journal-*.txt"), *folder.glob("results/*/data.zarr/**/*")]
    return {path: path.stat().st_mtime_ns for path in paths}


@pytest.mark.parametrize(
    "flags",
    [
        "--forceall --touch",
        "--forcerun simulate --touch",
        "--forceall --dry-run",
        "--forceall --summary",
        "--forceall --list-changes params",
        "--forceall --report r.html",
        "--forceall --dag",
        "--forceall --unlock",
        "--forceall --delete-temp-output",
        "--forceall --delete-all-output",
        "--forceall --cleanup-shadow",
        "--forceall --cleanup-metadata results/s/work/store.done",
        "--forceall --omit-from simulate",
        "--forceall --allowed-rules store -- results/s/work/store.done",
        "--forcerun store --until store",
        "--force results/s/summary.csv",
    ],
)
def test_a_flag_that_redoes_no_simulation_changes_no_simulated_data(folder, flags):
    before = simulated(folder)
    call(*SNAKEFILE, *flags.split(), cwd=folder)
    assert simulated(folder) == before


@pytest.mark.parametrize("flags", ["--forceall", "--forcerun simulate"])
def test_forcing_one_sweep_redoes_it_and_spares_the_other(finished, folder, flags):
    spared = {path: time for path, time in simulated(folder).items() if "b" in path.parts}
    call(*SNAKEFILE, *flags.split(), "--", "results/s/summary.csv", cwd=folder)
    assert spared.items() <= simulated(folder).items()
    journals = [path.read_bytes() for path in folder.glob("results/s/work/journal-*.txt")]
    assert [bool(text) and TAG not in text for text in journals] == [True, True]
    assert contents(folder / "results/s") == contents(finished / "results/s")


def test_touching_passes_no_old_result_off_as_new(folder):
    write_config(folder, SWEEPS, seed=2)
    call(*SNAKEFILE, "--touch", "--forceall", cwd=folder)
    call(*SNAKEFILE, "--rerun-triggers", "mtime", "--", "results/b/work/store.done", cwd=folder)
    assert '"seed": 2' in (folder / "results/b/data.zarr/zarr.json").read_text()


def test_deleted_outputs_come_back_from_the_store_alone(finished, folder):
    call(*SNAKEFILE, "--delete-all-output", cwd=folder)
    for journal in folder.rglob("journal-*.txt"):
        journal.unlink()
    before = simulated(folder)
    wfrecomb("run", "config.yaml", cwd=folder)
    assert simulated(folder) == before
    assert contents(folder / "results/s") == contents(finished / "results/s")
    assert "Nothing to be done" in call(*SNAKEFILE, "--dry-run", "--nolock", cwd=folder)


def test_a_sweep_may_have_the_name_of_a_rule(tmp_path):
    write_config(tmp_path, dict.fromkeys(["paper", "controls", "a.b-c"], TINY))
    assert call(*SNAKEFILE, "--dry-run", cwd=tmp_path).count("rule figures:") == 3


def test_a_users_rule_depends_on_the_store_as_the_manual_shows(tmp_path):
    manual = (ROOT / "docs" / "how-to" / "snakemake.md").read_text(encoding="utf-8")
    (tmp_path / "Snakefile").write_text(manual.partition("```snakemake\n")[2].partition("```")[0])
    found = set()
    for seed in (1, 2):
        write_config(tmp_path, {"example": TINY}, name="recombination.yaml", seed=seed)
        call(*SNAKEMAKE, "-c2", "errors.csv", cwd=tmp_path)
        found.add((tmp_path / "errors.csv").read_text())
    assert len(found) == 2
    assert not list(tmp_path.rglob("summary.csv"))
    assert "Nothing to be done" in call(*SNAKEMAKE, "-c2", "errors.csv", cwd=tmp_path)
