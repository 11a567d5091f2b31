"""The answer for someone with one population: what will become of it, in words and a table."""

from typing import Any

import numpy as np

from wfrecomb import horizon
from wfrecomb.horizon.error import most_diverse_site
from wfrecomb.model import Array, Model
from wfrecomb.model.populations import canonical
from wfrecomb.report.outlook_tables import followed_tables, missing_haplotypes
from wfrecomb.report.results import Results, marginals_of, model_label
from wfrecomb.theory.finite.diversity import lost_at_a_site
from wfrecomb.theory.finite.moments import moments_path
from wfrecomb.theory.support import needs_founders
from wfrecomb.validate.stored_grid import StoredGrid

HORIZON_TOLERANCE = 0.05
_MOST_MODELS = 4
_ROUNDING = 1e-16  # of a squared error; one generation's drift is far more at any N

Outlook = dict[str, Any]


def outlooks(results: Results) -> list[Outlook]:
    """One for each N and model, if they are few. Several N get them only by the key `follow`."""
    grids, store = results.grids, results.store
    if grids[0].N.size > 1 and "follow" not in results.config:
        return []
    if sum(grid.N.size * len(grid.labels("rho")) for grid in grids) > _MOST_MODELS:
        return []
    return [
        _outlook(StoredGrid(grid.node.sel(N=[N])), j, label, model, int(store.attrs["seed"]))
        for grid in grids
        if grid.has_haplotypes
        if grid.t.max() > 0 and (grid.has("chromosome") or not grid.is_continuous)
        for N in grid.labels("N")
        for j, (label, model) in enumerate(grid.models.items())
    ]


def _outlook(grid: StoredGrid, j: int, label: str, model: Model, seed: int) -> Outlook:
    if grid.is_continuous:
        return _ancestry(grid, j, model)
    N, population = int(grid.N.item()), grid.founders
    columns = {"t": [f"{t:,}" for t in grid.labels("t")]}
    remarks, tables = _history(model, N, population.males_among(N)), followed_tables(grid, j)
    site, times = most_diverse_site(population)[0], grid.labels("t").tolist()
    at_site = canonical(model, population.on_sites([site]))
    ran = (each for each in grid.forward if not np.isnan(grid.moments(each, "error")[0]).all())
    if engine := next(ran, None):
        is_whole = grid.attrs["whole_haplotypes"]
        name = "typical distance from the prediction" if is_whole else "distance on a few sites"
        columns[name] = [f"{x:.2g}" for x in _distances(grid, j, engine)]
        remarks.append(_DISTANCE if is_whole else _DISTANCE_ON_MARGINALS)
        if not is_whole:
            errors = np.sqrt(moments_path(model.marginal([site]), at_site, N, times).mse)
            columns[f"at site {grid.labels('site')[site]}"] = [f"{x:.2g}" for x in errors]
    lost = lost_at_a_site(model, at_site, N, times).round(14)
    columns["heterozygosity lost"] = [f"{100 * x:z.3g}%" for x in lost]
    if needs_founders(model):
        remarks.append(
            f"The heterozygosity lost is what drift takes at site {grid.labels('site')[site]}."
        )
    if engine and grid.has(engine, "absent"):
        marginals = marginals_of(grid)
        gone, named = missing_haplotypes(grid, j, engine, population, marginals)
        columns["initial haplotypes absent, on average"] = gone
        tables += named
        remarks += [_POOLED] * any(each.pooled().any() for each in marginals)
    return {
        "model": f"{model.size_in_words(N)}, {model_label(grid.n, label)}; {model.description}",
        "headline": horizon.headline_for(model, N, HORIZON_TOLERANCE, population, seed),
        "columns": list(columns),
        "rows": list(zip(*columns.values(), strict=True)),
        "remarks": remarks,
        "tables": tables,
    }


def _history(model: Model, N: int, founding_males: int | None = None) -> list[str]:
    words = f"The population has {model.history_in_words(N, founding_males)}."
    return [words] * (not model.has_standard_ancestry)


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
    size = model.size_in_words(int(grid.N.item()))
    return {
        "model": f"{size}, {model.rho[0]:.6g} Morgans; {model.description}",
        "headline": f"At t = {t}, a genome has a mean of {segments} segments, which come from "
        f"{ancestors} ancestors.",
        "columns": list(columns),
        "rows": list(zip(*columns.values(), strict=True)),
        "remarks": [
            *_history(model, int(grid.N.item())),
            f"These are means of {grid.samples('chromosome'):,} ancestries. Trapped material lies "
            "between the segments of one ancestor.",
        ],
        "tables": [],
    }


_DISTANCE = (
    "The prediction is the haplotype frequencies of an infinite population. The distance is that "
    "of all haplotypes together, as a root mean square over populations."
)
_DISTANCE_ON_MARGINALS = (
    "There are too many types to list, so distances and haplotypes are those of a few sites at a "
    "time. The distance is the root mean square over populations and those marginals. They can "
    "miss the sites that drift most, so the exact distance at the most diverse site is beside it."
)


_POOLED = (
    "Only the two commonest alleles of a site were followed, and the rest pooled. The rarer ones "
    "are lost sooner, and add to the distance."
)


def _distances(grid: StoredGrid, j: int, engine: str) -> Array:
    exact = grid.has("theory", "mse")
    errors = grid.theory("mse") if exact else grid.moments(engine, "error")[0]
    return np.asarray(
        np.sqrt(errors[0, j] * (errors[0, j] > _ROUNDING) / len(grid.attrs["marginals"]))
    )
