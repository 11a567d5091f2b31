"""What a job may use of its node, and the kernel cache that nodes share."""

import os
import resource
import sys
from collections import namedtuple

import pytest

from tests.running import call
from wfrecomb import jit
from wfrecomb.machine import usable_cores, usable_memory

JOB = "slurm/uid_7/job_42"
LAYOUTS = {
    "v2": {
        "cgroup": f"0::/{JOB}/step_0",
        "mountinfo": "30 23 0:26 / {root}/v2 rw shared:4 - cgroup2 cgroup2 rw",
        f"v2/{JOB}/step_0/memory.max": "max",
        f"v2/{JOB}/step_0/cpu.max": "max 100000",
        f"v2/{JOB}/memory.max": "700000000",
        f"v2/{JOB}/cpu.max": "250000 100000",
        "v2/slurm/memory.max": "900000000",
        "v2/slurm/uid_7/job_43/memory.max": "1000",
    },
    "v1": {
        "cgroup": f"4:memory:/{JOB}/step_0\n2:cpu,cpuacct:/{JOB}\n1:cpuset:/other\n0::/",
        "mountinfo": "1 0 0:1 / {root}/m rw - cgroup cgroup rw,memory\n"
        "2 0 0:2 / {root}/c rw - cgroup cgroup rw,cpu,cpuacct\n"
        "3 0 8:1 / / rw - ext4 /dev/sda1 rw",
        f"m/{JOB}/step_0/memory.limit_in_bytes": "9223372036854771712",
        f"m/{JOB}/memory.limit_in_bytes": "700000000",
        f"c/{JOB}/cpu.cfs_quota_us": "250000",
        f"c/{JOB}/cpu.cfs_period_us": "100000",
        "c/cpu.cfs_quota_us": "-1",
        "c/cpu.cfs_period_us": "100000",
    },
    "container": {
        "cgroup": "0::/pod/box",
        "mountinfo": "30 23 0:26 /pod/box {root}/v2 ro - cgroup2 cgroup rw",
        "v2/memory.max": "700000000",
        "v2/cpu.max": "300000 100000",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_limits_of_a_jobs_cgroup_are_seen(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert usable_cores(tmp_path) == 64
    assert usable_memory(tmp_path) > 7e8
    for name, text in LAYOUTS[layout].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.format(root=tmp_path) + "\n")
    assert (usable_cores(tmp_path), usable_memory(tmp_path)) == (3, 7e8)


KERNEL = """
from wfrecomb.jit import kernel

@kernel
def twice(x):
    return 2 * x

print(twice(2), twice(0.25), "compiled", sum(twice.stats.cache_misses.values()))
"""


def run_kernel(folder, limit=None, **environment):
    (folder / "twice.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), **environment}
    return call(sys.executable, "twice.py", cwd=folder, env=environment, preexec_fn=limit)


@pytest.mark.slow
def test_each_processor_and_signature_has_a_cache_of_its_own(tmp_path):
    assert "4 0.5 compiled 2" in run_kernel(tmp_path)
    assert "4 0.5 compiled 2" in run_kernel(tmp_path, NUMBA_CPU_NAME="generic")
    assert "4 0.5 compiled 0" in run_kernel(tmp_path)
    folders = list(tmp_path.glob("cache/wfrecomb/*"))
    assert [len(list(folder.rglob("*.nbi"))) for folder in folders] == [2, 2]


def test_a_full_quota_under_the_cache_stops_nothing(tmp_path):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    assert "4 0.5" in run_kernel(tmp_path, no_room)
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_cached_kernel_follows_all_that_it_uses(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: str(tmp_path))
    source = """if True:
        Pair = namedtuple("Pair", "a b")
        STEP = 1.0
        inner = jit.inlined(lambda pair: pair.a + STEP * 2)
        outer = jit.kernel(lambda pair: inner(pair))
    """

    def run(old="", new=""):
        space = {"__name__": __name__, "jit": jit, "namedtuple": namedtuple}
        exec(source.replace(old, new), space)
        return space["outer"](space["Pair"](10.0, 20.0)), len(space["outer"].stats.cache_misses)

    assert [run(), run(), run("STEP =", "UNUSED = STEP =")] == [(12, 1), (12, 0), (12, 0)]
    changes = ("1.0", "1.5"), ("* 2", "* 4"), (" + ", " - "), ("a b", "b a"), (".a", ".b")
    assert [run(*change)[0] for change in changes] == [13, 14, 8, 22, 22]
