"""The first call of each engine, in a new process with an empty kernel cache."""

import os
import subprocess
import sys
import tempfile

from benchmarks.timing import duration, print_table, verdict

TARGET = 10  # seconds
CALLS = (
    "counts(paper, z0, 2)",
    "individuals(paper, z0, 2)",
    "individuals(diploid, z0, 2)",
    "final_population(diploid, z0, 2)",
    "final_population(sexes, z0, 2)",
    "mosaic(diploid, z0, 2)",
    "founders(sexes, 8, 2)",
    "ancestry(paper, 8, 2)",
    "ancestry(diploid, 8, 2)",
    "ancestry(sexes, 8, 2)",
    "chromosome(1.0, 8, 2, crossovers='poisson')",
)
SCRIPT = """
import time, numpy, xarray
from wfrecomb import Model, simulate
paper, diploid = Model([0.1]), Model([0.1], "poisson", 2)
sexes = Model([0.1], "poisson", 2, males=0.5)
z0, start = numpy.full((2, 2), 2), time.process_time()
simulate.{}
print(time.process_time() - start)
"""


def row(call: str) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", SCRIPT.format(call)]
        seconds = float(
            subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        )
    return f"`{call}`", duration(seconds), f"{TARGET} s", verdict(seconds <= TARGET)


def report() -> None:
    print_table(("First call", "CPU time", "Target", ""), map(row, CALLS))


if __name__ == "__main__":
    report()
