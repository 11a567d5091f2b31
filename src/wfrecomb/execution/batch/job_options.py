"""The arguments of a dask-jobqueue cluster: the user's, then the site's, then our defaults."""

import math
import os
import shlex
import signal
import socket
import sys
from contextlib import suppress
from functools import cache
from ipaddress import ip_address
from typing import Any

import dask
import psutil
from dask.utils import parse_bytes

from wfrecomb.config.cluster import Cluster
from wfrecomb.errors import InputError
from wfrecomb.sweep.budget import Budget

# The options that are no text.
_WHOLE = ("cores", "processes", "n_workers", "job_cpu", "ncpus", "mem", "death_timeout")
_SWITCHES = ("nanny", "security", "use_stdin", "asynchronous", "silence_logs")
_LEAST_MEMORY = 2e9
_HEADROOM = 1.5  # a worker pauses at 80% of its memory, and the estimate may be low
_ENVIRONMENT = (
    "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]' "
    # On Python 3.11, the profiler can deadlock with any thread that starts or ends.
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False"
)
_GUARD = "wfrecomb.execution.batch.worker_guard"


@cache
def load_dask_jobqueue() -> Any:
    """Importing it makes Ctrl-C exit at once with status 0, which this undoes."""
    handler = signal.getsignal(signal.SIGINT)
    import dask_jobqueue

    signal.signal(signal.SIGINT, handler)
    return dask_jobqueue


def job_options(config: Cluster, budget: Budget, place: str = "cluster.options") -> dict[str, Any]:
    """Those that need no folder. `place` locates the user's, for a refusal."""
    load_dask_jobqueue()  # which adds its own defaults to Dask's config
    given: dict[str, Any] = {key: _typed(key, value) for key, value in config.options.items()}

    def chosen(key: str, default: Any = None) -> Any:
        site = f"jobqueue.{given.get('config_name', config.kind)}.{key.replace('_', '-')}"
        found = given.get(key), dask.config.get(site, None), default
        return next((value for value in found if value is not None), None)

    processes = chosen("processes", 1)
    if "processes" not in given and isinstance(given.get("cores"), int):
        processes = min(processes, given["cores"])  # the site's number goes with the site's cores
    cores = chosen("cores", processes)
    if not (isinstance(cores, int) and isinstance(processes, int) and 1 <= processes <= cores):
        raise InputError(
            f"{place}: {cores} cores cannot run {processes} processes. Give whole numbers, with at "
            "least one core for each process."
        )
    needed = _HEADROOM * processes * budget.memory(1)
    memory = chosen("memory", f"{math.ceil(max(needed, _LEAST_MEMORY) / 1e9)}GB")
    try:
        each = parse_bytes(memory) / processes
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{place}: memory: {memory} is no size. Write one such as 4GB.") from None
    budget.check_worker(each, f"{place}: a worker")
    nanny = given.get("nanny", processes > 1)
    if processes > 1 and not nanny:
        raise InputError(f"{place}: several processes need Dask's nanny. Remove `nanny`.")
    guards = ["--preload", _GUARD, *(["--preload-nanny", _GUARD] if nanny else [])]
    if chosen("worker_command") != "distributed.cli.dask_worker":
        guards = []
    prologue = chosen("job_script_prologue") or chosen("env_extra", [])
    arguments = chosen("worker_extra_args") or chosen("extra", [])
    options = given | {
        "cores": cores,
        "processes": processes,
        "memory": memory,
        "nanny": nanny,
        "python": chosen("python", shlex.quote(sys.executable)),
        "security": bool(given.get("security", config.tls)),
        "log_directory": chosen("log_directory"),
        "shared_temp_directory": chosen("shared_temp_directory"),
        "interface": chosen("interface"),
        "scheduler_options": {
            "dashboard_address": "127.0.0.1:0",
            **chosen("scheduler_options", {}),
        },
        "job_script_prologue": [_ENVIRONMENT, *_listed(prologue)],
        "worker_extra_args": [*_listed(arguments), *guards],
    }
    return options | ({"disk": chosen("disk", "1GB")} if config.kind == "htcondor" else {})


def own_address() -> str:
    """Where nodes can reach this machine. Dask would ask for a route to a public address."""
    named = []
    with suppress(OSError):
        named.append(socket.gethostbyname(socket.gethostname()))
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    others = [
        each.address
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if name in up and each.family == socket.AF_INET
    ]
    candidates = [address for address in named if address in others] + others
    return next((each for each in candidates if not ip_address(each).is_loopback), "127.0.0.1")


def expanded(folder: str) -> str:
    return os.path.expandvars(os.path.expanduser(folder))  # noqa: PTH111


def _listed(value: Any) -> list[str]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _typed(key: str, value: Any) -> Any:
    """The config keeps every scalar as text. So do we, where it could be a name such as 0042."""
    if key == "scheduler_options" and isinstance(value, dict):
        return {inner: _number_or_switch(item) for inner, item in value.items()}
    return _number_or_switch(value) if key in _WHOLE + _SWITCHES else value


def _number_or_switch(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    switches = dict.fromkeys(["true", "yes", "on"], True) | dict.fromkeys(
        ["false", "no", "off"], False
    )
    return int(value) if value.isdecimal() else switches.get(value.lower(), value)
