"""Clocks, and the tables that show them."""

import os
import platform
import time
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from wfrecomb.model import Array

ROUNDS = 5
_LEAST_SECONDS = 0.2  # quicker calls are repeated

Timer = Callable[[], float]  # takes one measurement, in seconds


def timer(call: Callable[[], object], units: float = 1, clock: Timer = time.perf_counter) -> Timer:
    """Times `call`, for each of the `units` of work in it. The call made here is the warm-up."""
    call()

    def measure() -> float:
        calls, start = 0, clock()
        while (elapsed := clock() - start) < _LEAST_SECONDS or not calls:
            call()
            calls += 1
        return elapsed / calls / units

    return measure


def alternately(*timers: Timer) -> Array:
    """[timer, round]. Taking turns lets a change in the machine's load fall on all alike."""
    return np.array([[measure() for measure in timers] for _ in range(ROUNDS)]).T


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds / 1e-9)} ns"


def ratio_cells(ratios: Array) -> tuple[str, str]:
    """The median and the spread."""
    return f"{figure(np.median(ratios))}×", f"{figure(ratios.min())} to {figure(ratios.max())}"


def verdict(met: bool) -> str:
    return "met" if met else "missed"


def print_table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    """Markdown, with each row shown as soon as it is measured."""
    names = list(header)
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    packages = ", ".join(f"{name} {version(name)}" for name in ("wfrecomb", "NumPy", "Numba"))
    # OPENBLAS_CORETYPE can hold NumPy to a slow kernel, which would show here.
    blas = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    return (
        f"{_processor()} ({get_host_cpu_name()}), {os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}; "
        f"BLAS kernel {', '.join(sorted(blas)) or 'unknown'}."
    )
