"""Packing a large store with one process and with two."""

import tempfile
import time
from pathlib import Path

from wfrecomb.config.schema import Sweep
from wfrecomb.execution.execute import execute_here
from wfrecomb.execution.packing import pack
from wfrecomb.sweep.plan import make_plan

SWEEP = {
    "N": 10**12,
    "t": list(range(1, 21)),
    "rho": [[0.1, 0.2, 0.15]],
    "initial": "random",
    "engines": "counts",
    "claims": "lln",
    "replicates": 10**6,
    "keep": 10**6,
}


def report() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan = make_plan("large", Sweep.model_validate(SWEEP), 1, folder, lambda *_: "large")
        journal = execute_here(plan, folder)
        size = sum(path.stat().st_size for path in folder.glob("journal-*")) / 1e9
        print(
            f"\n| Packing {size:.1f} GB of journal | Time | CPU of the first process |"
            "\n|---|---|---|"
        )
        for processes in (1, 2):
            start, cpu = time.perf_counter(), time.process_time()
            pack(plan, journal, folder / f"{processes}.zarr", processes)
            seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
            print(f"| {processes} at a time | {seconds:.1f} s | {cpu:.1f} s |", flush=True)


if __name__ == "__main__":
    report()
