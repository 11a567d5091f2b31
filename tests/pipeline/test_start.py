"""What makes a short run quick: the job server, the forks, and compiling beforehand."""

import os
import stat
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.running import SMALL, wait_until
from wfrecomb.execution import compiling, execute
from wfrecomb.forks import in_forks
from wfrecomb.pipeline.jobs.job import SERVER
from wfrecomb.pipeline.jobs.server import job_server


def test_forks_keep_the_order_and_pass_on_errors():
    results = in_forks([lambda i=i: (i, os.getpid()) for i in range(5)], 2)
    assert [i for i, _ in results] == list(range(5))
    assert os.getpid() not in {pid for _, pid in results}
    with pytest.raises(ZeroDivisionError):
        in_forks([lambda: 1, lambda: 1 / 0], 2)


def test_forks_end_when_their_parent_is_killed():
    code = "import time, wfrecomb.forks as f; f.in_forks([lambda: time.sleep(99)] * 2, 2)"
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        forks = wait_until(lambda: (found := psutil.Process(parent.pid).children())[1:] and found)
        parent.kill()

    def has_ended(fork):
        try:
            return fork.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(has_ended, forks)), 30)


def test_the_job_server_is_private_and_leaves_nothing_behind():
    before = set(psutil.Process().children())
    with job_server():
        folder = Path(os.environ[SERVER]).parent
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        [server] = set(psutil.Process().children()) - before
    assert not server.is_running()
    assert not folder.exists()
    assert SERVER not in os.environ


def test_kernels_are_compiled_once_for_each_kind_of_run(plan_of, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda: str(tmp_path))
    plan = plan_of(SMALL | {"claims": "coalescence_bound"})
    assert {run.name for run in compiling.uncompiled(plan)} == {"ancestry", "paths", "coalescence"}
    compiling.compile_kernels([plan], 1)
    assert not compiling.uncompiled(plan)
    assert compiling.uncompiled(plan_of(SMALL | {"claims": "coalescence_bound", "ploidy": 2}))


def test_kernels_compile_while_jobs_wait_in_their_queue(plan_of, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda: str(tmp_path))
    plan, before = plan_of(SMALL | {"claims": "coalescence_bound"}), psutil.Process().children()
    with compiling.compiling_meanwhile(plan):
        wait_until(lambda: not compiling.uncompiled(plan))
    assert psutil.Process().children() == before


def test_a_log_gets_the_time_left_now_and_then(monkeypatch, capsys):
    clock = iter([200, 202, 210, 211])
    monkeypatch.setattr(execute, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with execute._progress("s", SimpleNamespace(progress=lambda: (0.51, 10))) as show:
        for _ in range(4):
            show()
    assert capsys.readouterr().err == "Simulating s: 51%, about 10 s left\n"
