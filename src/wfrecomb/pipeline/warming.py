"""Filling the kernel cache ahead of a run: `python -m wfrecomb.pipeline.warming CONFIG...`."""

import sys
from pathlib import Path

from wfrecomb.errors import InputError
from wfrecomb.execution.compiling import compile_kernels
from wfrecomb.machine import usable_cores
from wfrecomb.pipeline.project import load_project

_MOST_PROCESSES = 8  # more would compile the same kernels


def warm(configs: list[Path]) -> None:
    plans = [plan for config in configs for plan in load_project([config]).plans.values()]
    compile_kernels(plans, min(usable_cores(), _MOST_PROCESSES))


if __name__ == "__main__":
    try:
        warm([Path(name) for name in sys.argv[1:]])
    except InputError as error:
        sys.exit(f"Error: {error}")
