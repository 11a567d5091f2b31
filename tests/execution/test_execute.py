"""Where blocks run: every cluster gives the same journal."""

import subprocess
import sys
import threading

import psutil
import pytest

from tests.running import LONG, SMALL, journal_lines, wait_until
from wfrecomb.config.cluster import Cluster
from wfrecomb.errors import RunError
from wfrecomb.execution.cluster import connect
from wfrecomb.execution.execute import execute, execute_here

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """Starts a scheduler, and yields a function that starts workers."""
    processes = []

    def launch(*arguments):
        command = [*DASK, *arguments, *LOOPBACK, "--scheduler-file", tmp_path / "scheduler.json"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1]

    scheduler = launch("scheduler", "--port", "0")
    yield lambda *arguments: launch("worker", "--nthreads", "1", "--no-nanny", *arguments)
    was_left_running = scheduler.poll() is None
    for process in processes:
        process.kill()
        process.wait()
    assert was_left_running


def run_on(plan, folder, threads=2, **cluster):
    for part in range(plan.sweep.jobs):
        execute(plan, folder / "work", part, Cluster(**cluster), threads, folder)
    return sorted(journal_lines(folder / "work"))


def expected(plan, folder):
    execute_here(plan, folder / "plain")
    return sorted(journal_lines(folder / "plain"))


@pytest.mark.parametrize(
    ("threads", "processes", "jobs"), [(1, False, 1), (3, False, 2), (2, True, 1)]
)
def test_workers_and_jobs_change_nothing(plan_of, tmp_path, threads, processes, jobs):
    plan = plan_of(SMALL | {"jobs": jobs})
    assert run_on(plan, tmp_path, threads, processes=processes) == expected(plan, tmp_path)


def test_the_local_cluster_keeps_to_loopback_and_to_its_threads(tmp_path):
    from threadpoolctl import threadpool_info

    with connect(Cluster(), 2, tmp_path, tmp_path) as connection:
        hosts = {
            each.laddr.ip for each in psutil.Process().net_connections() if each.status == "LISTEN"
        }
        assert hosts == {"127.0.0.1"}
        assert sum(connection.client.nthreads().values()) == 2
        assert {
            pool["num_threads"] for pool in connection.client.submit(threadpool_info).result()
        } == {1}


def test_a_killed_worker_loses_nothing(plan_of, tmp_path, dask):
    plan, victim, left = plan_of(LONG | {"replicates": 1500}), dask(), []

    def kill_and_replace():
        wait_until(lambda: len(journal_lines(tmp_path / "work")) > 1)
        victim.kill()
        left.append(len(journal_lines(tmp_path / "work")))
        dask()

    killer = threading.Thread(target=kill_and_replace)
    killer.start()
    lines = run_on(plan, tmp_path, scheduler_file="scheduler.json", wait=120)
    killer.join()
    assert left[0] < len(lines)
    assert lines == expected(plan, tmp_path)


def test_a_worker_of_another_version_is_refused(plan_of, tmp_path, dask):
    dask("--preload", "import wfrecomb; wfrecomb.__version__ = '0.0.1'")
    with pytest.raises(RunError, match=r"another version of wfrecomb: 0\.0\.1"):
        run_on(plan_of(SMALL), tmp_path, scheduler_file="scheduler.json", wait=120)
    assert not journal_lines(tmp_path / "work")


def test_a_scheduler_without_workers_ends_in_an_error(plan_of, tmp_path, dask):
    wait_until((tmp_path / "scheduler.json").exists)
    with pytest.raises(RunError, match="No Dask worker came in 3 s"):
        run_on(plan_of(SMALL), tmp_path, scheduler_file="scheduler.json", wait=3)


def test_a_scheduler_that_never_starts_ends_in_an_error(plan_of, tmp_path):
    with pytest.raises(RunError, match="No scheduler wrote"):
        run_on(plan_of(SMALL), tmp_path, scheduler_file="absent.json", wait=1)
