"""wfrecomb check and wfrecomb status: looking at a config without running it."""

import gc
import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import shorten, wrap

import numpy as np

from wfrecomb.execution.tasks import missing_blocks, seconds_of
from wfrecomb.experiments import ENGINES, MEASUREMENTS
from wfrecomb.experiments.forecast.populations import FORECAST
from wfrecomb.experiments.forecast.subjects import name_of
from wfrecomb.horizon.crossovers import largest_difference
from wfrecomb.machine import usable_cores
from wfrecomb.model import Haplotypes, limits
from wfrecomb.model.genome import Continuum
from wfrecomb.model.marginals import haplotype_text
from wfrecomb.pipeline.folder import Folder, last_project
from wfrecomb.pipeline.project import load_project
from wfrecomb.pipeline.timings import with_timings
from wfrecomb.pipeline.waiting import seconds_to_wait
from wfrecomb.report.terminal import say, show_table
from wfrecomb.store import archive
from wfrecomb.store.journal import Journal
from wfrecomb.sweep.budget import Budget, duration, size
from wfrecomb.sweep.plan import Grid, Plan
from wfrecomb.theory.finite.diversity import lost_diversity
from wfrecomb.theory.support import needs_founders

_LISTED = 16
_COMPARED = 32  # generations, at most, at which two solutions are worked out
_LATEST = 10**4  # two solutions differ by about 1/t at most, so any later difference is negligible
_NOTICEABLE, _NEGLIGIBLE = 0.005, 1e-4  # distances between two solutions


def _some(items: Sequence[object], most: int = _LISTED, form: str = "") -> str:
    shown = ", ".join(format(item, "," if isinstance(item, int) else form) for item in items[:most])
    return shown + (f", … ({len(items):,} in all)" if len(items) > most else "")


def check(config: Path, out: Path) -> None:
    gc.set_threshold(200_000)  # collections would take half of the time to read long lists
    with limits.checking():
        project = load_project([config])
    project = with_timings(project, out)
    folder = Folder(project, out)
    folder.check()
    say(f"{config} is valid.")
    if project.config.cluster.kind == "local":
        cores = usable_cores()
        wait = duration(seconds_to_wait(folder, cores))
        untimed = max(map(_untimed, project.plans.values()))
        say(
            f"On {cores} core{'s' * (cores > 1)} here, expect to wait about {wait} for the "
            f"report{untimed}."
        )
    for name, plan in project.plans.items():
        say(f"\nSweep {name}: {plan.cells:,} cell{'s' * (plan.cells > 1)}")
        _describe_sweep(plan, project.budgets[name])


def _row(label: str, text: str) -> None:
    """Only a terminal gets wrapped lines, so that a log can be searched."""
    start = f"  {label:<12} "
    width = max(shutil.get_terminal_size().columns - len(start), 20)
    lines = wrap(text, width, break_long_words=False, break_on_hyphens=False)
    say(start + (f"\n{'':{len(start)}}".join(lines) if sys.stdout.isatty() else text))


def _describe_sweep(plan: Plan, budget: Budget) -> None:
    sweep, sizes = plan.sweep, plan.grids[0].N
    if all(each.ploidy == 2 for each in sweep.combinations):
        _row("N", _some([*map(sweep.meiosis.size_in_words, sizes)]))
    else:
        _row("N", f"{_some(sizes)} genomes")
    _row("t", _some(plan.grids[0].t))
    _row("model", "; ".join(dict.fromkeys(grid.family.meiosis.description for grid in plan.grids)))
    _row("claims", _some(plan.claims))
    forward = "" if sweep.length else f"{sweep.replicates:,} populations and "
    both = f"{forward}{sweep.lineages:,} ancestries a cell, where they are needed"
    alone = "neutral experiments at each N" if sweep.observed else "populations"
    _row("samples", f"{sweep.replicates:,} {alone}" if sweep.is_of_genomes_alone else both)
    if simulator := plan.grids[0].simulator:
        _row("simulator", f"{simulator.program.name}, which a run will execute")
    _row("time", f"about {duration(budget.seconds)} of simulation on one core{_untimed(plan)}")
    memory = size(max(budget.memory(1), budget.result_memory))
    _row("memory", f"{memory}, and {size(budget.task_memory)} more for each further core")
    _row("disk", size(budget.disk))
    for grid in plan.grids[:_LISTED]:
        say()
        if len(sweep.combinations) > 1:
            say(f"  With {grid.family.meiosis.description}:")
        _describe(grid)
    if others := list(dict.fromkeys(grid.scope.n for grid in plan.grids[_LISTED:])):
        say(f"\n  {len(plan.grids) - _LISTED} more are not shown, with n = {_some(others)}.")


def _untimed(plan: Plan) -> str:
    is_timed = all(grid.simulator.timings for grid in plan.grids if grid.simulator)
    return "" if is_timed else ", without the simulator's own time, which a run measures first"


def _describe(grid: Grid) -> None:
    _row("input", grid.family.description())
    if isinstance(grid.start, Continuum):
        _row("note", "It has no sites, so only the claim segments can be judged.")
    if isinstance(grid.start, Continuum) or grid.family.study:
        _describe_history(grid)
    else:
        _describe_sites(grid)
    for engine in ENGINES:
        if engine in grid.skip_reasons and (sizes := grid.sizes_of(MEASUREMENTS[engine])):
            _row("engine", f"{engine}, at N = {_some(sizes)}")
    if not (isinstance(grid.start, Continuum) or grid.sweep.is_of_genomes_alone):
        _describe_forecast(grid)


def _describe_history(grid: Grid, founders: Haplotypes | None = None) -> None:
    """The sizes through time, and then what the readers did."""
    if not ((model := grid.family.meiosis).has_standard_ancestry or grid.family.pedigree):
        for N in sorted({grid.N[0], grid.N[-1]}):
            males = founders.males_among(N) if founders else None
            _row("history", f"at N = {N:,}: {model.history_in_words(N, males)}")
    for note in grid.family.notes:
        _row("note", note)


def _describe_forecast(grid: Grid) -> None:
    if not (sizes := grid.sizes_of(FORECAST)):
        if not grid.sweep.follow and not grid.sweep.control:
            _row("forecast", "none. Add the key `follow` to get one.")
        return
    _row("forecast", f"at N = {_some(sizes)}")
    for kind in ("pairs", "haplotypes"):
        if labels := [f"[{each.label}]" for each in getattr(grid.subjects, kind)]:
            _row("", f"of the {kind} {_some(labels, 6)}")


def _describe_sites(grid: Grid) -> None:
    population = grid.family.population
    founders = population.haplotypes
    if founders.male is not None and grid.family.meiosis.x_linked:  # a male's X is listed twice
        founders = replace(founders, weights=founders.weights / (1 + founders.male))
    haplotypes = founders.merged() if needs_founders(grid.family.meiosis) else founders
    _row("sites", _some(population.sites.names, 8))
    if grid.sweep.is_of_genomes_alone:
        _describe_history(grid, founders)
        return
    commonest = np.argsort(-haplotypes.weights, kind="stable")[
        : _LISTED if haplotypes.sites <= 12 else 3
    ]
    texts = haplotype_text(haplotypes.alleles[commonest], population.sites.alleles)
    listed = [
        f"{text[:60]}{'…' * (len(text) > 60)} ({weight:.6g})"
        for text, weight in zip(texts, haplotypes.weights[commonest], strict=True)
    ]
    _row("haplotypes", ", ".join(listed) + ", …" * (len(listed) < len(haplotypes.weights)))
    for links in list(grid.family.rho.values())[:_LISTED]:
        model = grid.family.meiosis.with_links(links, grid.family.male_rho)
        maps = {"rho": model.rho} | (
            {"rho in males": model.male_links} if model.sexes_differ else {}
        )
        for name, rho in maps.items():
            _row(name, f"{_some(rho.tolist(), 8, '.8g')} Morgans (sum {rho.sum():.8g})")
    _describe_history(grid, founders)
    if remark := _crossover_remark(grid):
        _row("crossovers", remark)
    if not grid.scope.whole:
        _row("judged on", "these sets of sites, since there are too many haplotypes to list:")
        for each in grid.scope.marginals:
            _row("", ", ".join(name_of(population.sites, site) for site in each.sites))


def _crossover_remark(grid: Grid) -> str | None:
    """Whether the number of crossovers matters, for the longest model that one crossover allows."""
    family = grid.family
    model = family.meiosis.with_links(max(family.rho.values(), key=np.sum), family.male_rho)
    if not 0 < max(each.rho.sum() for each in model.meioses) <= 1 or grid.t[-1] == 0:
        return None
    is_single = all(each.is_single for each in model.meioses)
    times = sorted({min(t, _LATEST) for t in grid.t})
    found = largest_difference(
        replace(model, crossovers="poisson") if is_single else model,
        grid.family.population.haplotypes,
        grid.scope.panels,
        [*times[: -1 : 1 + len(times) // _COMPARED], times[-1]],
    )
    drift = float(np.sqrt(lost_diversity(model, grid.N[-1], [found.t])[0])) / 2
    some = "four" if len(grid.scope.panels[0].sites) == 4 else "some"
    where = "" if grid.scope.whole and grid.scope.panels_suffice else f" on {some} of the sites"
    other = "Poisson crossovers" if is_single else "those of this model"
    evidence = (
        f"The predictions{where} under one crossover and under {other} differ by "
        f"{found.distance:.2g} in total variation, at t = {found.t:,}."
    )
    if found.distance < min(_NOTICEABLE, max(drift, _NEGLIGIBLE)):
        return f"At these distances, one crossover is enough. {evidence}"
    if found.distance < _NOTICEABLE:
        evidence += f" That is small, but more than the drift at N = {grid.N[-1]:,}."
    advice = ": consider `crossovers: poisson`" if is_single else ", and your model allows for that"
    return f"Multiple crossovers matter here{advice}. {evidence}"


def status(config: Path | None, out: Path) -> None:
    project = load_project([config]) if config else last_project(out)
    folder = Folder(with_timings(project, out), out)
    rows, judged = [], folder.verdicts()
    for name, plan in folder.project.plans.items():
        total = sum(run.cost.seconds * run.samples for run in plan.runs())
        left, seconds = 0.0, 0.0
        if not folder.is_current("store", name):
            for run, samples in missing_blocks(plan, Journal(folder.work(name))):
                left += run.cost.seconds * len(samples)
                seconds += seconds_of(run, samples)
        if left:
            state = f"about {duration(seconds)} left on one core{_untimed(plan)}"
        elif not folder.is_current("store", name):
            problem = folder.store(name).exists() and archive.damage(folder.store(name))
            state = f"the store needs repair: {problem}" if problem else "simulated, not yet stored"
        elif name not in judged:
            state = "stored, not yet judged"
        else:
            state = "finished" if folder.is_current("figures", name) else "judged, not yet drawn"
        rows.append((name, f"{plan.cells:,}", f"{int(100 * (1 - left / (total or 1)))}%", state))
    show_table(("sweep", "cells", "simulated", "state"), rows, wrap="state")
    folder.show()
    if folder.report.exists() and not folder.is_current("report"):
        say(_about_old_report(folder))


def _about_old_report(folder: Folder) -> str:
    path, receipt = folder.report.absolute(), folder.receipt("report")
    if "config" not in receipt:
        return f"{path} is from an earlier run. Its config is at its end, under Provenance."
    if not folder.is_intact("report"):
        return f"{path} is damaged. Run again, which repairs it."
    now = json.loads(json.dumps(folder.project.resolved))
    changes = _some(list(_changes(receipt["config"], now)), 8)
    which = f"an earlier config, with {changes}" if changes else "an earlier run of these settings"
    return (
        f"{path} is out of date. It belongs to {which}. It was made by `{receipt['command']}`, "
        "and has its whole config under Provenance. Run again to replace it."
    )


def _changes(old: object, new: object, *keys: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(old.get(key), new.get(key), *keys, key)
    elif old != new:
        was, now = (
            shorten("absent" if each is None else json.dumps(each), 60) for each in (old, new)
        )
        yield f"{'.'.join(keys)}: {was} (now {now})"
