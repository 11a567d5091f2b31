"""Measuring one `wfrecomb run`, from start to report, in a fresh folder."""

import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu: float  # seconds, of all its processes
    peak_mb: float  # of the largest process
    files: int
    disk_mb: float
    computing: float  # seconds in kernels and their measurements, summed over workers


def measure(sweep: dict[str, Any], cores: int = 2, **settings: Any) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        config = {"sweeps": {"sweep": sweep}, **settings}
        Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "wfrecomb", "run", "config.yaml", "--cores", str(cores)]
        with Path(folder, "output.txt").open("w+") as output:
            start = time.perf_counter()
            run = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
            _, status, usage = os.wait4(run.pid, 0)  # it covers the jobs too
            seconds, run.returncode = time.perf_counter() - start, status
            if status:
                output.seek(0)
                raise RuntimeError(output.read())
        sizes = [
            path.stat().st_size for path in Path(folder, "results").rglob("*") if path.is_file()
        ]
        [log] = Path(folder).glob("results/sweep/work/logs/simulate.*")
        [computing] = re.findall(r"([\d.]+) s of computing", log.read_text())
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cpu = usage.ru_utime + usage.ru_stime
    return Measured(seconds, cpu, peak, len(sizes), sum(sizes) / 1e6, float(computing))
