"""The answer for someone with one population: what will become of it, in words and a table."""

from typing import Any

import numpy as np

from wfrecomb import horizon
from wfrecomb.horizon.error import most_diverse_site
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import choose_marginals
from wfrecomb.report.results import Results, initial_population, model_label
from wfrecomb.validate.judge import grids_of
from wfrecomb.validate.stored_grid import StoredGrid

HORIZON_TOLERANCE = 0.05
_MOST_MODELS, _MOST_NAMED = 4, 8
_LIKELY = 0.5
_ROUNDING = 1e-16  # of a squared error; one generation's drift is far more at any N

Outlook = dict[str, Any]


def outlooks(results: Results) -> list[Outlook]:
    """One for each model of a sweep that has a single N and few models."""
    models = [
        (grid, j, label, model)
        for grid in grids_of(results.store)
        for j, (label, model) in enumerate(grid.models.items())
        if grid.N.size == 1
        and grid.t.max() > 0
        and (grid.has("chromosome") or not grid.is_continuous)
    ]
    seed = int(results.store.attrs["seed"])
    return [_outlook(*model, seed) for model in models] if len(models) <= _MOST_MODELS else []


def _outlook(grid: StoredGrid, j: int, label: str, model: Model, seed: int) -> Outlook:
    if grid.is_continuous:
        return _ancestry(grid, j, model)
    N, population = int(grid.N.item()), initial_population(grid)
    columns = {"t": [f"{t:,}" for t in grid.labels("t")]}
    remarks = []
    if grid.forward:
        is_whole = grid.attrs["whole_haplotypes"]
        name = "typical distance from p_t" if is_whole else "distance on a few sites"
        columns[name] = [f"{x:.2g}" for x in _distances(grid, j)]
        remarks.append(_DISTANCE if is_whole else _DISTANCE_ON_MARGINALS)
        if not is_whole:
            site, unlike = most_diverse_site(population)
            errors = np.sqrt(unlike * grid.lost_diversity.ravel())
            columns[f"at site {site}"] = [f"{x:.2g}" for x in errors]
    columns["heterozygosity lost"] = [f"{100 * x:.3g}%" for x in grid.lost_diversity.ravel()]
    if grid.forward and grid.has(grid.forward[0], "absent"):
        gone, named = _losses(grid, j, population)
        columns["haplotypes gone, on average"] = gone
        remarks += named
    return {
        "model": f"N = {N:,}, {model_label(grid.n, label)}; {model.description}",
        "headline": horizon.headline_for(model, N, HORIZON_TOLERANCE, population, seed),
        "columns": list(columns),
        "rows": list(zip(*columns.values(), strict=True)),
        "remarks": remarks,
    }


def _ancestry(grid: StoredGrid, j: int, model: Model) -> Outlook:
    """What a continuous chromosome is traced back to."""
    names = {"ancestors": "ancestors", "segments": "segments", "trapped": "trapped Morgans"}
    means = {shown: grid.scaled_moments(name, 0)[0][0, j] for name, shown in names.items()}
    means["exact mean of segments"] = 1 + grid.theory("junctions")[0, j, :, 0]
    columns = {"t": [f"{t:,}" for t in grid.labels("t")]} | {
        name: [f"{x:,.0f}" if x >= 1000 else f"{x:.4g}" for x in values]
        for name, values in means.items()
    }
    t, ancestors, segments = (columns[name][-1] for name in ("t", "ancestors", "segments"))
    return {
        "model": f"N = {int(grid.N.item()):,}, {model.rho[0]:.6g} Morgans; {model.description}",
        "headline": f"At t = {t}, a genome has a mean of {segments} segments, which come from "
        f"{ancestors} ancestors.",
        "columns": list(columns),
        "rows": list(zip(*columns.values(), strict=True)),
        "remarks": [
            f"These are means of {grid.samples('chromosome'):,} ancestries. Trapped material lies "
            "between the segments of one ancestor."
        ],
    }


_DISTANCE = "The distance is the root mean square over populations, with all haplotypes together."
_DISTANCE_ON_MARGINALS = (
    "There are too many types to list, so distances and haplotypes are those of a few sites at a "
    "time. The distance is the root mean square over populations and those marginals. They can "
    "miss the sites that drift most, so the exact distance at the worst single site is beside it."
)


_POOLED = (
    "Only the two commonest alleles of a site were followed, and the rest pooled. The rarer ones "
    "are lost sooner, and add to the distance."
)


def _distances(grid: StoredGrid, j: int) -> Array:
    exact = grid.has("theory", "mse")
    errors = grid.theory("mse") if exact else grid.moments(grid.forward[0], "error")[0]
    return np.asarray(
        np.sqrt(errors[0, j] * (errors[0, j] > _ROUNDING) / len(grid.attrs["marginals"]))
    )


def _losses(grid: StoredGrid, j: int, population: Haplotypes) -> tuple[list[str], list[str]]:
    """How many of the initial haplotypes are absent at each t, and sentences that name some."""
    engine, labels, times = grid.forward[0], grid.labels("haplotype"), grid.labels("t")
    weights = np.concatenate(
        [each.project(population).ravel() for each in choose_marginals(population)]
    )
    given, held = weights / population.weights.sum(), grid.theory("initial")[0, j, 0] > 0
    is_pool = np.concatenate([each.pooled() for each in choose_marginals(population)])
    given, held = given * ~is_pool, held & ~is_pool
    absent = grid.values(engine, "absent")[0, j] / grid.samples(engine)
    counts = [f"{row[given > 0].sum():.2g} of {np.count_nonzero(given):,}" for row in absent]

    def named(chosen: Array, more: Any) -> str:
        order = sorted(np.flatnonzero(chosen), key=given.__getitem__)
        shown = [f"{labels[x]} ({more(x)})" for x in order[:_MOST_NAMED]]
        rest = len(order) - len(shown)
        return ", ".join(shown) + (f", and {rest:,} more." if rest else ".")

    def fate(x: int) -> str:
        when = int((absent[:, x] >= _LIKELY).argmax())
        return f"from {given[x]:.2g}; {absent[when, x]:.0%} at t = {times[when]:,}"

    sentences = [_POOLED] * bool(is_pool.any())
    if (unheld := (given > 0) & ~held).any():
        sentences.append(f"Too rare for one copy: {named(unheld, lambda x: f'{given[x]:.2g}')}")
    if (doomed := held & (absent >= _LIKELY).any(axis=0)).any():
        sentences.append(f"Likely to be gone, with the chance of it: {named(doomed, fate)}")
    else:
        sentences.append(
            f"No haplotype that was followed is likely to be gone by t = {times[-1]:,}."
        )
    return counts, sentences
