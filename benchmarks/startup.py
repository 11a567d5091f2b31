"""The config that `wfrecomb init` writes, beside the time that importing our libraries takes."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

LIBRARIES = (
    "distributed, matplotlib.pyplot, numba, pandas, pydantic, scipy.sparse, scipy.special, "
    "snakemake.cli, xarray, zarr"
)
ROUNDS = 3


def seconds(*arguments: str, **options: object) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, **options)
    return time.perf_counter() - start


def one_round() -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": folder}}
        seconds("-m", "wfrecomb", "init", **options)
        first, later = (
            seconds("-m", "wfrecomb", "run", "config.yaml", "--cores", "2", "--out", out, **options)
            for out in ("first", "later")
        )
    return seconds("-c", f"import {LIBRARIES}"), later, first


def report() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    imports, *runs = zip(*(one_round() for _ in range(ROUNDS)), strict=True)
    print(f"\nImporting the libraries takes {median(imports):.1f} s.\n")
    print("| The `init` config | Time | Times the import | Target | |\n|---|---|---|---|---|")
    names = "with cached kernels", "with no kernel cache"
    for name, times, target in zip(names, runs, (2.5, 4), strict=True):
        ratio = median(run / load for run, load in zip(times, imports, strict=True))
        outcome = "met" if ratio <= target else "missed"
        print(f"| {name} | {median(times):.1f} s | {ratio:.2f}× | {target}× | {outcome} |")


if __name__ == "__main__":
    report()
