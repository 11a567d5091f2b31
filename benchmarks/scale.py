"""How a run grows with its cells, its replicates and its cores: `make bench-scale`."""

from typing import Any

import numpy as np

from benchmarks import packing, wide
from benchmarks.runs import measure


def many_cells(models: int) -> dict[str, Any]:
    """100 cells for each model, with every claim."""
    return {
        "N": [10, 30, 100, 300, 10**6, 10**7, 10**8, 10**9, 10**10, 10**12],
        "t": list(range(1, 11)),
        "n": 2,
        "rho": np.linspace(0.004, 0.4, models).round(6).tolist(),
        "replicates": 100,
        "lineages": 1000,
    }


def many_replicates(replicates: int) -> dict[str, Any]:
    claims = ["lln", "coalescence_bound"]
    sweep = {"N": [100, 10**6], "t": [1, 5, 20], "n": 3, "rho": 0.05, "claims": claims}
    return sweep | {"replicates": replicates, "lineages": replicates}


def main() -> None:
    measure(many_cells(1))  # compiles the kernels
    print("| Sweep | Time | Peak memory of a process | Files | Disk |\n|---|---|---|---|---|")
    for unit, count, small, large in (
        ("cells", 10**4, many_cells(10), many_cells(100)),
        ("replicates", 10**6, many_replicates(10**5), many_replicates(10**6)),
    ):
        tenth, whole = measure(small), measure(large)
        for size, run in ((count // 10, tenth), (count, whole)):
            print(
                f"| {size:,} {unit} | {run.seconds:.0f} s | {run.peak_mb:.0f} MB | {run.files} | "
                f"{run.disk_mb:.0f} MB |"
            )
        ratios = (
            getattr(whole, name) / getattr(tenth, name)
            for name in ("seconds", "peak_mb", "files", "disk_mb")
        )
        print(f"| ratio | {' | '.join(f'{ratio:.1f}×' for ratio in ratios)} |", flush=True)
    wide.report()
    packing.report()


if __name__ == "__main__":
    main()
