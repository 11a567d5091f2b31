"""What a sweep's own simulator costs. A run measures it; `check` and `status` look it up."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfrecomb.experiments.engines import external
from wfrecomb.external.call import Call
from wfrecomb.external.pool import Pool
from wfrecomb.external.process import Process
from wfrecomb.external.simulator import Simulator
from wfrecomb.fingerprints import fingerprint
from wfrecomb.pipeline.folder import OWN
from wfrecomb.pipeline.project import Project
from wfrecomb.report.files import write_whole
from wfrecomb.report.terminal import tell
from wfrecomb.sweep.budget import Budget
from wfrecomb.sweep.plan import Grid

_FIRST_SIZE, _GENERATIONS = 1000, 8
_LONGEST_CALL = 2.0  # seconds; it may be a login node, so dearer sizes are scaled up from the last
_REPEATS, _ENOUGH_SECONDS = 7, 0.1


def _seconds(simulator: Simulator, call: Call) -> float:
    """Of the quickest of some calls, since the first may load or compile."""
    taken: list[float] = []
    while len(taken) < 2 or (len(taken) < _REPEATS and sum(taken[1:]) < _ENOUGH_SECONDS):
        start = time.perf_counter()
        simulator(replace(call, seed=len(taken) + 1))
        taken.append(time.perf_counter() - start)
    return min(taken)


def _measured(grid: Grid, simulator: Simulator, sizes: list[int]) -> Iterator[tuple[float, float]]:
    label = max(grid.family.rho, key=lambda each: np.minimum(grid.family.rho[each], 1).sum())
    t, random = max(min(grid.t[-1], _GENERATIONS), 1), np.random.default_rng(0)

    def at(N: int) -> tuple[int, float, float]:
        setting = grid.setting(N, label)
        call = external.first_call(setting.model, setting.z0, random)
        one = _seconds(simulator, call)
        several = _seconds(simulator, replace(call, t=t)) if t > 1 else one
        generation = min(max(several - one, 0) / max(t - 1, 1), one)
        return N, one - generation, generation

    size, call, generation = at(min(sizes[0], _FIRST_SIZE))
    for N in sizes:
        while size < N and (call + t * generation) * min(N / size, 10) <= _LONGEST_CALL:
            size, call, generation = at(min(N, 10 * size))
        yield call * N / size, generation * N / size


def with_timings(project: Project, root: Path, measure: bool = False) -> Project:
    """The project with its simulators' costs, as far as the results folder `root` knows them."""
    if not any(plan.sweep.simulator for plan in project.plans.values()):
        return project
    path = root / OWN / "timings.json"
    try:
        known = json.loads(path.read_bytes())
    except (OSError, ValueError):
        known = {}

    def timed(grid: Grid, pool: Pool) -> Grid:
        sizes = grid.sizes_of(external.ENGINE)
        key = fingerprint(pool.key, grid.scope.n, sizes, grid.t[-1])
        if measure and sizes and key not in known:
            with Process(pool.program, pool.timeout) as simulator:
                known[key] = list(_measured(grid, simulator, sizes))
                if simulator.printing:
                    tell(f"Note: {simulator.printing}")
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, json.dumps(known))
        timings = dict(zip(sizes, map(tuple, known.get(key, ())), strict=False))
        return replace(grid, simulator=replace(pool, timings=timings))

    plans, budgets = dict(project.plans), dict(project.budgets)
    for name, plan in project.plans.items():
        if plan.sweep.simulator:
            grids = tuple(timed(grid, grid.simulator) for grid in plan.grids if grid.simulator)
            plans[name] = replace(plan, grids=grids)
            budgets[name] = Budget.of(plans[name])
    return replace(project, plans=plans, budgets=budgets)
