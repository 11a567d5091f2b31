"""Against a real Slurm: `make test-slurm`."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.execution.clusters import assert_complete, run_on
from tests.running import (
    LONG,
    LOOPBACK_JOBS,
    QUICK_SLURM,
    SMALL,
    WFRECOMB,
    contents,
    journal_lines,
    start,
    verdicts,
    wait_until,
    wfrecomb,
    write_config,
)
from wfrecomb.execution.batch.job_options import load_dask_jobqueue

pytestmark = pytest.mark.slurm

AWKWARD = "my data $HOME 100%j 'a'"


def queue(field="%i"):
    return subprocess.check_output(["squeue", "--noheader", f"--format={field}"], text=True).split()


@pytest.fixture(autouse=True)
def no_job_outlives_its_run():
    yield
    wait_until(lambda: not queue(), 60)


def jobqueue(wait=120, **options):
    return {
        "kind": "slurm",
        "workers": 2,
        "wait": wait,
        "options": LOOPBACK_JOBS | {"memory": "1GB"} | options,
    }


@contextmanager
def closed_queue():
    """Jobs wait, as on a busy cluster."""
    subprocess.run(["scontrol", "update", "PartitionName=debug", "State=DOWN"], check=True)
    try:
        yield
    finally:
        subprocess.run(["scontrol", "update", "PartitionName=debug", "State=UP"], check=True)


def test_snakemakes_executor_gives_the_local_result_of_the_config_as_launched(
    tmp_path, undisturbed
):
    folder, sweeps = tmp_path / "my data", {"long": LONG | {"jobs": 2}}
    config = write_config(folder, sweeps)
    with closed_queue():
        run = start(*WFRECOMB, "run", config, "--profile", "slurm", "--", *QUICK_SLURM, cwd=folder)
        wait_until(lambda: run.poll() is not None or len(queue()) == 2)
        write_config(folder, sweeps, seed=2)
    status, output = run.wait(400), (folder / "output.txt").read_text()
    assert status == 0, output
    assert output.count("has been submitted with SLURM jobid") == 6
    assert all(path.stat().st_size for path in folder.rglob("journal-[01].txt"))
    assert contents(folder / "results" / "long") == contents(undisturbed)
    write_config(folder, sweeps)
    assert "finished" in wfrecomb("status", config, cwd=folder)


def test_worker_processes_start_in_any_folder(tmp_path):
    cluster = jobqueue(processes=2, memory="2GB") | {"workers": 1}
    config = write_config(tmp_path / AWKWARD, {"small": SMALL}, cluster=cluster)
    wfrecomb("run", config, cwd=config.parent)
    assert set(verdicts(config.parent / "results" / "small").values()) == {"confirmed"}
    assert not list(tmp_path.rglob("*.pem"))


def test_a_job_that_is_cancelled_in_the_queue_is_replaced(tmp_path, plan_of, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("wfrecomb.execution.batch.jobqueue._QUEUE_SECONDS", 0.5)
    load_dask_jobqueue()  # only the main thread can
    plan, folder = plan_of(SMALL), tmp_path / AWKWARD
    with ThreadPoolExecutor() as pool:
        with closed_queue():
            run = pool.submit(run_on, plan, folder, **jobqueue() | {"workers": 1})
            wait_until(lambda: queue() or (run.done() and run.result()))
            subprocess.run(["scancel", *queue()], check=True)
        run.result()
    assert_complete(plan, folder)


def test_a_cancelled_jobqueue_worker_is_replaced(tmp_path, undisturbed):
    config = write_config(tmp_path, {"long": LONG}, cluster=jobqueue() | {"workers": 1})
    run = start(*WFRECOMB, "run", config, cwd=tmp_path)
    wait_until(lambda: len(journal_lines(tmp_path)) > 3)
    [first] = queue()
    assert "tls://" in subprocess.check_output(
        ["scontrol", "write", "batch_script", first, "-"], text=True
    )
    subprocess.run(["scancel", "--signal=KILL", "--full", first], check=True)
    assert len(journal_lines(tmp_path)) < len(journal_lines(undisturbed))
    wait_until(lambda: set(queue()) - {first})
    assert run.wait(300) == 0, (tmp_path / "output.txt").read_text()
    assert contents(tmp_path / "results" / "long") == contents(undisturbed)


def test_a_stopped_run_cancels_its_workers(tmp_path):
    config = write_config(tmp_path, {"long": LONG | {"replicates": 10**5}}, cluster=jobqueue())
    run = start(*WFRECOMB, "run", config, cwd=tmp_path)
    wait_until(lambda: journal_lines(tmp_path))
    run.kill()
    run.wait()


def test_a_rejected_submission_is_explained(tmp_path):
    config = write_config(tmp_path, {"long": LONG}, cluster=jobqueue(queue="no_such_partition"))
    output = wfrecomb("run", config, cwd=tmp_path, expect=1)
    assert "rejected the workers' job" in output
    assert "invalid partition" in output.lower()


def test_a_job_that_the_executor_cannot_submit_is_explained(tmp_path):
    config = write_config(tmp_path, {"long": LONG})
    nowhere = [*QUICK_SLURM, "--set-resources", "simulate:slurm_partition=no_such_partition"]
    output = wfrecomb("run", config, "--profile", "slurm", "--", *nowhere, cwd=tmp_path, expect=1)
    assert "invalid partition" in output.lower()


def test_workers_that_never_come_end_the_run(tmp_path):
    config = write_config(
        tmp_path, {"long": LONG}, cluster=jobqueue(3, job_extra_directives=["--hold"])
    )
    assert "No Dask worker came in 3 s" in wfrecomb("run", config, cwd=tmp_path, expect=1)
