"""Running wfrecomb as a user does, and comparing what it leaves."""

import hashlib
import json
import os
import subprocess
import sys
import time
import zlib
from collections import Counter
from pathlib import Path

import psutil
import yaml

ROOT = Path(__file__).parents[1]
WFRECOMB = [sys.executable, "-m", "wfrecomb"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]

# Three engines, both headline claims, and about a second of work.
SMALL = {
    "N": [1000, 100_000_000],
    "t": [1, 5],
    "rho": [[0.1, 0.2]],
    "replicates": 1500,
    "lineages": 30_000,
    "claims": ["lln", "coalescence_bound"],
}
TINY = SMALL | {"N": [100, 1000], "replicates": 50, "claims": "lln"}
# Some tens of blocks, so that a run can be disturbed in the middle.
LONG = SMALL | {"N": [1000, 100_000], "t": [20], "replicates": 3000, "claims": "lln"}
QUICK_FIGURES = {"figures": {"formats": "png", "dpi": 60}}
LOOPBACK_JOBS = {  # options of dask-jobqueue
    "scheduler_options": {"host": "127.0.0.1"},
    "worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
}
QUICK_SLURM = ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]


def write_config(folder, sweeps, name="config.yaml", **settings):
    folder.mkdir(parents=True, exist_ok=True)
    config = {"seed": 1, **QUICK_FIGURES, **settings, "sweeps": sweeps}
    (folder / name).write_text(yaml.safe_dump(config), encoding="utf-8")
    return folder / name


def call(*command, cwd, expect=0, **options):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=900, **options
    )
    output = done.stdout + done.stderr
    assert done.returncode == expect, output
    assert "Traceback" not in output, output
    return output


def wfrecomb(*arguments, cwd, **options):
    return call(*WFRECOMB, *arguments, cwd=cwd, **options)


def start(*command, cwd):
    """In a session of its own, so that a signal to its group reaches nothing else."""
    with (cwd / "output.txt").open("w") as output:
        return subprocess.Popen(
            command, cwd=cwd, stdout=output, stderr=output, start_new_session=True
        )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def session_of(leader):
    """The live processes that descend from a process made by `start`."""
    found = []
    for process in psutil.process_iter():
        try:
            if os.getsid(process.pid) == leader.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
        except (psutil.Error, ProcessLookupError):
            continue
    return found


def contents(folder):
    """A checksum of every file of a sweep's results, apart from its work in progress."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    names = {path.relative_to(folder).as_posix(): path for path in paths}
    found = {
        name: hashlib.sha256(path.read_bytes()).hexdigest()
        for name, path in names.items()
        if not name.startswith("work/")
    }
    assert found, f"{folder} is empty"
    return found


def journal_lines(folder):
    return [
        line
        for path in sorted(folder.rglob("journal-*.txt"))
        for line in path.read_bytes().splitlines()
    ]


def samples_computed(folder):
    """By run, counting twice what was computed twice. A kill may leave half a line."""
    counts = Counter()
    for line in journal_lines(folder):
        if line[:8] == b"%08x" % zlib.crc32(line[9:]) and line[9:]:
            _, key, start, stop, _ = line.split()
            counts[key] += int(stop) - int(start)
    return counts


def verdicts(folder):
    return {
        each["claim"]: each["verdict"]
        for each in json.loads((folder / "verdicts.json").read_bytes())
    }
