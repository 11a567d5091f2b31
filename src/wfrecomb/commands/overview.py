"""wfrecomb check and wfrecomb status: looking at a config without running it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wfrecomb.execution.tasks import missing_blocks, seconds_of
from wfrecomb.experiments import ENGINES
from wfrecomb.horizon.crossovers import largest_difference
from wfrecomb.machine import usable_cores
from wfrecomb.model.marginals import haplotype_text
from wfrecomb.pipeline.folder import Folder, last_project
from wfrecomb.pipeline.project import load_project
from wfrecomb.pipeline.timings import with_timings
from wfrecomb.pipeline.waiting import seconds_to_wait
from wfrecomb.report.terminal import say, show_table
from wfrecomb.store import archive
from wfrecomb.store.journal import Journal
from wfrecomb.sweep.budget import duration, size
from wfrecomb.sweep.plan import Grid, Plan
from wfrecomb.validate.skew import lost_diversity

_LISTED = 16
_NOTICEABLE, _NEGLIGIBLE = 0.005, 1e-4  # distances between two solutions


def _some(items: Sequence[object], most: int = _LISTED) -> str:
    shown = ", ".join(f"{item:,}" if isinstance(item, int) else str(item) for item in items[:most])
    return shown + (f", … ({len(items):,} in all)" if len(items) > most else "")


def check(config: Path, out: Path) -> None:
    project = with_timings(load_project([config]), out)
    folder = Folder(project, out)
    folder.check()
    for name, plan in project.plans.items():
        sweep, budget = plan.sweep, project.budgets[name]
        forward = "" if sweep.length else f"{sweep.replicates:,} replicates, "
        say(f"Sweep {name}: {plan.cells:,} cells, {forward}{sweep.lineages:,} lineages")
        say(
            f"  N: {_some(plan.grids[0].N)}\n  t: {_some(plan.grids[0].t)}\n  claims: "
            f"{_some(plan.claims)}\n  model: {sweep.meiosis.description}"
        )
        if simulator := plan.grids[0].simulator:
            say(f"  simulator: {simulator.program.name}, which a run will execute")
        for grid in plan.grids:
            _describe(grid)
        say(
            f"  It computes for about {duration(budget.seconds)} of one core, and needs "
            f"{size(max(budget.memory(1), budget.result_memory))} of memory "
            f"({size(budget.task_memory)} more for each further core) and {size(budget.disk)} of "
            f"disk{_untimed(plan)}.\n"
        )
    say(f"{config} is valid.")
    if project.config.cluster.kind == "local":
        cores = usable_cores()
        wait = duration(seconds_to_wait(folder, cores))
        untimed = max(map(_untimed, project.plans.values()))
        say(
            f"On {cores} core{'s' * (cores > 1)} here, expect to wait about {wait} for the "
            f"report{untimed}."
        )


def _untimed(plan: Plan) -> str:
    is_timed = all(grid.simulator.timings for grid in plan.grids if grid.simulator)
    return "" if is_timed else ", without the simulator's own time, which a run measures first"


def _describe(grid: Grid) -> None:
    if grid.scope.is_continuous:
        say(f"  {grid.family.description()}")
        say("    it has no sites, so only the claim segments can be judged")
    else:
        _describe_sites(grid)
    for engine in ENGINES:
        if sizes := [
            N for N, hindrance in grid.hindrances.get(engine, {}).items() if hindrance is None
        ]:
            say(f"    {engine} at N = {_some(sizes)}")


def _describe_sites(grid: Grid) -> None:
    population = grid.family.population
    haplotypes = population.haplotypes
    say(f"  n = {grid.scope.n}: {grid.family.description()}")
    say(f"    sites: {_some(population.site_names, 8)}")
    commonest = np.argsort(-haplotypes.weights, kind="stable")[:_LISTED]
    texts = haplotype_text(haplotypes.alleles[commonest], population.allele_names)
    listed = [
        f"{text[:60]}{'…' * (len(text) > 60)} ({weight:.6g})"
        for text, weight in zip(texts, haplotypes.weights[commonest], strict=True)
    ]
    say(f"    commonest haplotypes: {', '.join(listed if haplotypes.sites <= 12 else listed[:3])}")
    for rho in list(grid.family.rho.values())[:_LISTED]:
        say(f"    rho: {_some([f'{link:.8g}' for link in rho], 8)} (sum {rho.sum():.8g})")
    for note in population.notes:
        say(f"    note: {note}")
    if remark := _crossover_remark(grid):
        say(f"    {remark}")
    if not grid.scope.whole:
        say(
            "    judged on the marginals of sites "
            f"{'; '.join(each.name for each in grid.scope.marginals)}"
        )


def _crossover_remark(grid: Grid) -> str | None:
    """Whether the number of crossovers matters, for the longest model that one crossover allows."""
    rho, law = max(grid.family.rho.values(), key=np.sum), grid.family.meiosis.crossovers
    if not 0 < rho.sum() <= 1 or grid.t[-1] == 0:
        return None
    found = largest_difference(
        rho,
        "poisson" if law == "single" else law,
        grid.family.population.haplotypes,
        grid.scope.panels,
        grid.t,
    )
    drift = float(np.sqrt(lost_diversity(grid.N[-1], found.t))) / 2
    where = "" if grid.scope.whole and grid.scope.panels_suffice else " on four of the sites"
    other = "Poisson crossovers" if law == "single" else "these crossovers"
    remark = (
        f"the solutions under one crossover and under {other} differ by {found.distance:.2g} in "
        f"total variation{where}, at t = {found.t:,}: "
    )
    if found.distance >= _NOTICEABLE:
        remark += "that matters"
    elif found.distance >= max(drift, _NEGLIGIBLE):
        remark += f"that is small, but matters beside the drift at N = {grid.N[-1]:,}"
    else:
        return remark + "one crossover is enough"
    return remark + (". Consider `crossovers: poisson` or `{m: 4}`" if law == "single" else "")


def status(config: Path | None, out: Path) -> None:
    project = load_project([config]) if config else last_project(out)
    folder = Folder(with_timings(project, out), out)
    rows, judged = [], folder.verdicts()
    for name, plan in folder.project.plans.items():
        total = folder.project.budgets[name].blocks
        left, seconds = 0, 0.0
        if not folder.stored(name).exists():
            for run, samples in missing_blocks(plan, Journal(folder.work(name))):
                left, seconds = left + 1, seconds + seconds_of(run, samples)
        if left:
            state = f"{left:,} blocks left, about {duration(seconds)} of one core{_untimed(plan)}"
        elif not folder.stored(name).exists():
            problem = folder.store(name).exists() and archive.damage(folder.store(name))
            state = f"the store needs repair: {problem}" if problem else "simulated, not yet stored"
        else:
            state = "finished" if name in judged else "stored, not yet judged"
        rows.append((name, f"{plan.cells:,}", f"{total - left:,} of {total:,}", state))
    show_table(("sweep", "cells", "blocks done", "state"), rows, wrap="state")
    folder.show()
