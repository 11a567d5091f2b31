"""Jobs use the plan that was frozen at launch. tests/slurm has the same with a real queue."""

import mmap

import numpy as np
import pytest

from tests.running import ROOT, SMALL, SNAKEMAKE, call, write_config
from wfrecomb.errors import RunError
from wfrecomb.execution.execute import execute_here
from wfrecomb.execution.packing import pack
from wfrecomb.execution.tasks import missing_blocks
from wfrecomb.pipeline.folder import Folder
from wfrecomb.pipeline.launch import PLAN, Launch, freeze, thaw
from wfrecomb.pipeline.project import load_project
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
        freeze(Launch(results))
    return results


def test_a_launch_keeps_its_config_and_inputs(tmp_path):
    launched = launch(tmp_path, 8)
    write_inputs(tmp_path, 9)
    project = thaw(tmp_path / "results" / PLAN).folder.project
    assert project.plans["s"].fingerprint == launched.project.plans["s"].fingerprint
    assert (tmp_path / project.style).read_text() == "font.size: 8\n"
    path = tmp_path / "results" / PLAN
    path.write_bytes(path.read_bytes().replace(b"wfrecomb ", b"wfrecomb 0", 1))
    with pytest.raises(RunError, match="written by another wfrecomb"):
        thaw(tmp_path / "results" / PLAN)


def test_jobs_map_the_sites_and_do_not_copy_them(tmp_path):
    sites = 20_000
    positions, names = list(range(7, 7 * sites + 7, 7)), [str(site) for site in range(sites)]
    sweep = SWEEP | {"rho": 1e-6, "n": sites - 1, "positions": positions, "initial": "random"}
    results = Folder(load_project([write_config(tmp_path, {"s": sweep})]), tmp_path / "results")
    with results.lock():
        freeze(Launch(results))
    [before], [after] = (
        folder.project.plans["s"].grids for folder in (results, thaw(results.root / PLAN).folder)
    )
    launch(tmp_path, 8)  # a later plan leaves a running job its own
    genome, alleles = after.family.genome, after.start.alleles
    assert (genome.positions.tolist(), list(genome.names)) == (positions, names)
    assert (alleles == before.start.alleles).all()
    for array in (genome.positions, alleles):
        assert array.flags.writeable and array.flags.aligned
        while isinstance(array, np.ndarray):
            array = array.base
        assert isinstance(array.obj, mmap.mmap)


def test_a_store_of_another_seed_is_not_taken_for_ours(tmp_path):
    """The first release could leave one under a valid receipt."""
    for version, is_taken in ((9, False), (8, True)):
        plan, folder = launch(tmp_path, version).project.plans["s"], launch(tmp_path, 8)
        pack(plan, execute_here(plan, folder.work("s")), folder.store("s"))
        folder.accept_store("s")
        assert Folder(folder.project, folder.root).is_current("store", "s") == is_taken


@pytest.mark.slow
def test_a_job_does_the_work_of_the_last_launch(tmp_path):
    launch(tmp_path, 7)
    launched = launch(tmp_path, 8)
    write_inputs(tmp_path, 9)
    call(*SNAKEFILE, "--mode", "remote", "--target-jobs", "simulate:sweep=s,part=0", cwd=tmp_path)
    assert not list(missing_blocks(launched.project.plans["s"], Journal(launched.work("s"))))


@pytest.mark.slow
def test_a_run_starts_by_saying_what_was_read(tmp_path):
    [grid] = launch(tmp_path, 9).project.plans["s"].grids
    output = " ".join(call(*SNAKEFILE, "--until", "simulate", cwd=tmp_path).split())
    [note] = grid.family.population.notes
    assert output.count(f"Sweep s: read {grid.family.description()} Sweep s: note: {note}") == 1


@pytest.mark.slow
def test_a_default_storage_provider_is_refused_at_the_start(tmp_path, monkeypatch):
    plugin = tmp_path / "snakemake_storage_plugin_far"
    plugin.mkdir()
    (plugin / "__init__.py").write_text(
        "from snakemake_interface_storage_plugins import storage_object, storage_provider\n"
        "class StorageProvider(storage_provider.StorageProviderBase): pass\n"
        "class StorageObject(storage_object.StorageObjectRead, storage_object.StorageObjectWrite):"
        " pass\n"
        "StorageProvider.__abstractmethods__ = frozenset()\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    write_inputs(tmp_path, 9)
    flags = "--default-storage-provider", "far", "--default-storage-prefix", tmp_path / "far"
    assert "in scratch" in call(*SNAKEFILE, *flags, cwd=tmp_path, expect=2)
    assert not list(tmp_path.rglob("journal-*"))
