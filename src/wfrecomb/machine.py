"""The memory and cores that this process may use, within the limits of its control groups.

A batch job or a login session has a group of its own, deep in the tree, and the limit may be set on
that group or on any above it.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_PROCESS = Path("/proc/self")


def usable_memory(process: Path = _PROCESS) -> float:
    """In bytes."""
    limits = [
        limit
        for group in _groups(process, "memory")
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes")
        for limit in _numbers(group / name)
    ]
    return float(min([psutil.virtual_memory().total, *limits]))


def usable_cores(process: Path = _PROCESS) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for group in _groups(process, "cpu"):
        names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
        match [number for name in names for number in _numbers(group / name)]:
            case [quota, period]:  # without a limit, the quota is `max` or -1
                limits.append(math.ceil(quota / period))
    return min(limits)


def _numbers(path: Path) -> list[int]:
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape")
    return ""


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and those above it, in both versions of cgroups."""
    for line in _text(process / "cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        for mount in _text(process / "mountinfo").splitlines():
            fields = mount.split(" ")
            root, place, system, options = fields[3], Path(fields[4]), fields[-3], fields[-1]
            is_v1 = system == "cgroup" and controller in options.split(",")
            if is_v1 if controllers else system == "cgroup2":
                # A container sees only its own part of the tree.
                inner = Path(name).relative_to(root) if Path(name).is_relative_to(root) else Path()
                yield from (place / group for group in (inner, *inner.parents))
