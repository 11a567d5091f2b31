"""Against a real Slurm: `make test-slurm`."""

import subprocess

import pytest

from tests.running import (
    LONG,
    WFRECOMB,
    contents,
    journal_lines,
    start,
    wait_until,
    wfrecomb,
    write_config,
)

pytestmark = pytest.mark.slurm

LOOPBACK = {
    "scheduler_options": {"host": "127.0.0.1"},
    "worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
}


def queue(field="%i"):
    return subprocess.check_output(["squeue", "--noheader", f"--format={field}"], text=True).split()


def jobqueue(wait=120, **options):
    return {
        "kind": "slurm",
        "workers": 2,
        "wait": wait,
        "options": LOOPBACK | {"memory": "1GB"} | options,
    }


def test_snakemakes_executor_gives_the_local_result(tmp_path, undisturbed):
    config = write_config(tmp_path, {"long": LONG | {"jobs": 2}})
    quick = ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]
    output = wfrecomb("run", config, "--profile", "slurm", "--", *quick, cwd=tmp_path)
    assert output.count("has been submitted with SLURM jobid") == 6
    assert all(path.stat().st_size for path in tmp_path.rglob("journal-[01].txt"))
    assert contents(tmp_path / "results" / "long") == contents(undisturbed)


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
    wait_until(lambda: not queue(), 60)


def test_a_stopped_run_cancels_its_workers(tmp_path):
    config = write_config(tmp_path, {"long": LONG | {"replicates": 10**5}}, cluster=jobqueue())
    run = start(*WFRECOMB, "run", config, cwd=tmp_path)
    wait_until(lambda: journal_lines(tmp_path))
    run.kill()
    run.wait()
    wait_until(lambda: not queue(), 30)


def test_a_rejected_submission_is_explained(tmp_path):
    config = write_config(tmp_path, {"long": LONG}, cluster=jobqueue(queue="no_such_partition"))
    output = wfrecomb("run", config, cwd=tmp_path, expect=1)
    assert "rejected the workers' job" in output
    assert "invalid partition" in output.lower()


def test_a_job_that_the_executor_cannot_submit_is_explained(tmp_path):
    config = write_config(tmp_path, {"long": LONG})
    nowhere = ["--set-resources", "simulate:slurm_partition=no_such_partition"]
    output = wfrecomb("run", config, "--profile", "slurm", "--", *nowhere, cwd=tmp_path, expect=1)
    assert "invalid partition" in output.lower()


def test_workers_that_never_come_end_the_run(tmp_path):
    config = write_config(
        tmp_path, {"long": LONG}, cluster=jobqueue(3, job_extra_directives=["--hold"])
    )
    assert "No Dask worker came in 3 s" in wfrecomb("run", config, cwd=tmp_path, expect=1)
    wait_until(lambda: not queue(), 30)
