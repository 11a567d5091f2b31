"""A small sweep, simulated and judged in this process: for controls, calibration and tests."""

from pathlib import Path
from typing import Any

from wfrecomb.config.schema import Sweep
from wfrecomb.execution.execute import execute_here
from wfrecomb.execution.packing import pack
from wfrecomb.store.archive import open_store
from wfrecomb.sweep.plan import make_plan
from wfrecomb.validate.judge import Judgement, judge


def simulate_and_judge(
    sweep: dict[str, Any], seed: int, folder: Path, level: float = 0.001, tolerance: float = 0.1
) -> Judgement:
    """Leaves a journal and data.zarr in `folder`. The journal serves later trials there."""
    plan = make_plan("trial", Sweep.model_validate(sweep), seed, folder, lambda *_: "trial")
    pack(plan, execute_here(plan, folder), folder / "data.zarr")
    with open_store(folder) as store:
        return judge(store, level, tolerance)
