"""Where tasks run: every cluster gives the same store, or says what is wrong with it."""

import errno
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import psutil
import pytest
from distributed import Client, Security, get_worker
from distributed.core import Status

from tests.execution.clusters import (
    DaskProcesses,
    assert_complete,
    in_this_process,
    link_to,
    run_on,
)
from tests.running import LONG, SMALL, journal_lines, wait_until
from wfrecomb.config.cluster import Cluster
from wfrecomb.errors import InputError, RunError
from wfrecomb.execution import dispatch, execute
from wfrecomb.execution.backlog import Backlog
from wfrecomb.execution.cluster import connect
from wfrecomb.execution.shipping import Shipper
from wfrecomb.execution.tasks import Task
from wfrecomb.sweep.budget import Budget
from wfrecomb.sweep.plan import Run

TINY = SMALL | {"replicates": 200, "claims": "lln"}


@pytest.fixture(autouse=True)
def a_cluster_however_little_the_work(monkeypatch):
    monkeypatch.setattr(execute, "_WORTH_A_CLUSTER", 0)


@pytest.fixture
def processes(tmp_path):
    yield (started := DaskProcesses(tmp_path))
    started.stop()


@pytest.fixture
def before_measuring(monkeypatch):
    """Has workers in this process call a function before each measurement."""
    measure = Run.measure

    def patch(function):
        monkeypatch.setattr(Run, "measure", lambda *both: function() or measure(*both))
        return lambda: monkeypatch.setattr(Run, "measure", measure)

    return patch


@pytest.mark.slow
@pytest.mark.parametrize(
    ("threads", "processes", "jobs"), [(1, False, 1), (3, False, 2), (2, True, 1)]
)
def test_workers_and_jobs_change_nothing(plan_of, tmp_path, threads, processes, jobs):
    plan = plan_of(SMALL | {"jobs": jobs})
    run_on(plan, tmp_path, threads, processes=processes)
    assert_complete(plan, tmp_path)


def test_the_local_cluster_keeps_to_loopback_and_to_its_threads(plan_of, tmp_path):
    from threadpoolctl import threadpool_info

    with connect(Cluster(), 2, tmp_path, tmp_path, Budget.of(plan_of(TINY))) as connection:
        hosts = {
            each.laddr.ip for each in psutil.Process().net_connections() if each.status == "LISTEN"
        }
        assert hosts == {"127.0.0.1"}
        assert sum(connection.client.nthreads().values()) == 2
        assert {
            pool["num_threads"] for pool in connection.client.submit(threadpool_info).result()
        } == {1}


def test_the_local_cluster_lets_in_only_those_with_its_keys(plan_of, tmp_path):
    with connect(Cluster(), 1, tmp_path, tmp_path, Budget.of(plan_of(TINY))) as connection:
        ours = connection.client
        address = ours.scheduler.address
        assert all(each.startswith("tls://") for each in (address, *ours.nthreads()))
        with pytest.raises(OSError):
            Client(address.replace("tls:", "tcp:"), timeout=0.5, set_as_default=False)
        # One who trusts our scheduler, but has keys of their own.
        other = Security.temporary()
        other.tls_ca_file = ours.security.tls_ca_file
        with pytest.raises(OSError):
            Client(address, security=other, timeout=0.5, set_as_default=False)
        Client(address, security=ours.security, set_as_default=False).close()


def test_an_adaptive_cluster_starts_and_is_left_clean(plan_of, tmp_path):
    with in_this_process(0) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        run_on(plan_of(TINY), tmp_path, address=cluster.scheduler_address, wait=60)
        assert not [name for name in cluster.scheduler.worker_plugins if "wfrecomb" in name]
        wait_until(lambda: not cluster.scheduler.tasks)
    assert_complete(plan_of(TINY), tmp_path)


def test_a_task_carries_neither_population_nor_links(plan_of):
    plan = plan_of({"N": 20, "t": 1, "n": 4999, "rho": 1e-5, "initial": "random", "claims": "lln"})
    runs = list(plan.runs())
    assert all(run.setting.z0.sites == 5000 for run in runs)  # which they now have cached
    task = Task(1, [(run, range(1)) for run in runs], 1, {})
    assert len(Shipper(plan, Budget.of(plan), "name").pack(task)) < 4999


@pytest.mark.slow
def test_a_population_is_sent_once(plan_of, tmp_path):
    sweep = {"N": [20, 30, 40], "t": 1, "n": 4999, "rho": [1e-5, 2e-5], "initial": "random"}
    plan = plan_of(sweep | {"claims": "lln", "replicates": 4})
    population = plan.grids[0].family.population.haplotypes.alleles.nbytes
    with in_this_process(2) as cluster, link_to(cluster.scheduler_address, 1e9) as (link, crossed):
        run_on(plan, tmp_path, address=link, wait=60)
    assert population < crossed["up"] < 1.5 * population
    assert_complete(plan, tmp_path)


@pytest.mark.slow
def test_a_result_crosses_a_slow_link_once(plan_of, tmp_path, monkeypatch):
    sizes, settle = [], Backlog.settle
    monkeypatch.setattr(
        Backlog, "settle", lambda *given: sizes.append(len(given[2].lines)) or settle(*given)
    )
    monkeypatch.setattr("wfrecomb.execution.backlog._SHORTEST", 60)
    monkeypatch.setattr(execute, "_REMOTE_SECONDS", 60)
    sweep = {"N": 10**9, "t": [1, 5, 9], "n": 6, "rho": 0.05, "initial": "random", "claims": "lln"}
    plan = plan_of(sweep | {"replicates": 3000, "keep": 3000})
    with (
        in_this_process(1) as cluster,
        link_to(cluster.scheduler_address, 1.25e6) as (link, crossed),
    ):
        run_on(plan, tmp_path, address=link, wait=60)
    assert max(sizes) > 2.5 * 1.25e6
    assert crossed["down"] < 1.1 * sum(sizes)
    assert_complete(plan, tmp_path)


def test_workers_that_are_all_paused_end_the_run(plan_of, tmp_path):
    with (
        dask.config.set({"distributed.worker.memory.pause": 0.001}),
        in_this_process(1, memory="4GB") as cluster,
    ):
        [worker] = cluster.scheduler.workers.values()
        wait_until(lambda: worker.status == Status.paused)
        with pytest.raises(RunError, match="paused for want of memory for 1 s"):
            run_on(plan_of(TINY), tmp_path, address=cluster.scheduler_address, wait=1)


def test_a_paused_workers_tasks_go_to_the_others(plan_of, tmp_path, before_measuring, monkeypatch):
    def pause():
        if (worker := get_worker()).name == 0:
            wait_until(lambda: worker.state.ready or worker.status == Status.paused)
            worker.loop.add_callback(setattr, worker, "status", Status.paused)
            wait_until(lambda: worker.status == Status.paused)

    plan, restore = plan_of(TINY | {"N": 10**5}), before_measuring(pause)
    monkeypatch.setattr(execute, "_REMOTE_SECONDS", 0.02)
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        in_this_process(2) as cluster,
    ):
        run_on(plan, tmp_path, address=cluster.scheduler_address, wait=60)
        assert cluster.workers[0].status == Status.paused
    restore()
    assert_complete(plan, tmp_path)


def test_a_tasks_own_error_is_not_blamed_on_the_scheduler(plan_of, tmp_path, before_measuring):
    def fail():
        raise OSError(errno.EDQUOT, "Disk quota exceeded", "/home/me/.cache")

    before_measuring(fail)
    with pytest.raises(RunError, match=r"task failed on the worker .* quota exceeded: '/home/me"):
        run_on(plan_of(TINY), tmp_path, threads=2)


def test_a_workers_memory_is_held_against_the_plan(
    plan_of, tmp_path, before_measuring, monkeypatch
):
    plan, inside, most = plan_of(TINY | {"N": 10**5}), set(), []

    def count():
        inside.add(threading.get_ident())
        time.sleep(0.02)
        most.append(len(inside))
        inside.remove(threading.get_ident())

    before_measuring(count)
    monkeypatch.setattr(execute, "_REMOTE_SECONDS", 0.05)
    with in_this_process(1, threads=4, memory="16GB") as cluster:
        monkeypatch.setattr(Budget, "of", lambda _: Budget(1, 1, 20e9, 0, 0))
        with pytest.raises(InputError, match=r"has 16 GB of memory, .* needs about 20.4 GB"):
            run_on(plan, tmp_path, address=cluster.scheduler_address)
        monkeypatch.setattr(Budget, "of", lambda _: Budget(1, 1, 7e9, 0, 0))
        run_on(plan, tmp_path, address=cluster.scheduler_address)
    assert max(most) == 2


@pytest.mark.slow
def test_a_pre_empted_worker_loses_nothing(plan_of, tmp_path, processes, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(execute, "_REMOTE_SECONDS", 0.2)
    plan, scheduler, victim = (
        plan_of(LONG | {"replicates": 1000}),
        processes.scheduler(),
        processes.worker(),
    )
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_on, plan, tmp_path, scheduler_file="scheduler.json", wait=120)
        wait_until(lambda: run.done() or len(journal_lines(tmp_path / "work")) > 1)
        victim.kill()
        left = len(journal_lines(tmp_path / "work"))
        processes.worker()
        run.result()
    assert left < len(journal_lines(tmp_path / "work"))
    assert scheduler.poll() is None
    assert_complete(plan, tmp_path)


@pytest.mark.slow
def test_a_task_that_kills_every_worker_ends_the_run(plan_of, tmp_path, processes, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(dispatch, "MOST_DEATHS", 1)
    processes.scheduler()
    fatal = "import os, wfrecomb.sweep.plan as p; p.Run.measure = lambda *_: os._exit(1)"
    for _ in range(3):
        processes.worker("--preload", fatal)
    with pytest.raises(RunError, match=r"2 workers were lost .* may be pre-empted, or lack"):
        run_on(
            plan_of(TINY | {"N": 10, "replicates": 2}),
            tmp_path,
            scheduler_file="scheduler.json",
            wait=120,
        )


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_run(plan_of, tmp_path, processes):
    scheduler, plan = processes.scheduler(), plan_of(LONG | {"replicates": 10**5})
    processes.worker()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_on, plan, tmp_path, scheduler_file="scheduler.json", wait=20)
        wait_until(lambda: run.done() or journal_lines(tmp_path / "work"))
        scheduler.kill()
        with pytest.raises(RunError, match="scheduler was lost"):
            run.result()


def test_a_worker_of_another_version_is_refused(plan_of, tmp_path, processes):
    processes.scheduler()
    processes.worker("--preload", "import wfrecomb; wfrecomb.__version__ = '0.0.1'")
    with pytest.raises(RunError, match=r"another version of wfrecomb: 0\.0\.1"):
        run_on(plan_of(SMALL), tmp_path, scheduler_file="scheduler.json", wait=120)
    assert not journal_lines(tmp_path / "work")


def test_a_scheduler_without_workers_ends_in_an_error(plan_of, tmp_path):
    with in_this_process(0) as cluster, pytest.raises(RunError, match="No Dask worker came in 1 s"):
        run_on(plan_of(SMALL), tmp_path, address=cluster.scheduler_address, wait=1)


def test_a_scheduler_that_never_starts_ends_in_an_error(plan_of, tmp_path):
    with pytest.raises(RunError, match="No scheduler wrote"):
        run_on(plan_of(SMALL), tmp_path, scheduler_file="absent.json", wait=1)
