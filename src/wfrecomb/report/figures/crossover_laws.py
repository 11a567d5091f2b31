"""How far the solution under one crossover lies from those under many."""

from dataclasses import replace
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.horizon.crossovers import distance_from_single
from wfrecomb.model import Array, Interference
from wfrecomb.report.figures.plotting import (
    GREY,
    Figure,
    Legend,
    curve,
    generation_axis,
    log_axes,
    positive,
)
from wfrecomb.report.results import Results, typical_model
from wfrecomb.theory.infinite.dynamics import has_standard_solution

_LAWS: dict[str, str | Interference] = {
    "Poisson": "poisson",
    "m = 4, p = 0.1": Interference(4, 0.1),
}
_MOST_TYPES, _MOST_LINKS = 256, 3
_CM = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)
_FOLLOWED_CM = (1, 10, 100)
_TIMES = np.unique(np.geomspace(1, 2e4, 45).round().astype(int)).tolist()
_FLOOR = 1e-7


def _table(results: Results) -> pd.DataFrame | None:
    if not (grids := [grid for grid in results.grids if not grid.meiosis.is_single]):
        return None
    grid = grids[-1]
    (_, label, model), population = typical_model(grid), grid.founders
    longest = max(each.rho.sum() for each in model.meioses)
    if grid.n > _MOST_LINKS or population.types > _MOST_TYPES or not 0 < longest < np.inf:
        return None

    def distances(law: str | Interference, cM: float) -> Array:
        many = replace(model, crossovers=law, male_crossovers=None)
        stretched = many.remapped(lambda rho: rho / longest * cM / 100)
        return distance_from_single(stretched, population, _TIMES)

    table = pd.concat(
        pd.DataFrame({"crossovers": name, "cM": cM, "t": _TIMES} | {"distance": distances(law, cM)})
        for name, law in _LAWS.items()
        for cM in _CM
    )
    table = table.assign(n=grid.n, rho=label)
    table = (
        table
        if has_standard_solution(model)
        else table.assign(life_cycle=model.at_constant_size().mating)
    )
    return table.reset_index(drop=True) if table["distance"].max() > _FLOOR else None


def _by_length(ax: Axes, table: pd.DataFrame) -> None:
    legend = Legend()
    for i, (name, rows) in enumerate(table.groupby("crossovers", sort=False)):
        largest = positive(rows.groupby("cM", as_index=False)["distance"].max(), "distance")
        curve(ax, largest["cM"], largest["distance"], f"C{i}")
        legend.line(str(name), f"C{i}")
    ax.axvline(1, color=GREY, linewidth=0.6, linestyle=":")
    legend.line("the paper's 1 cM", style=":")
    ax.set(xlabel="length of the region (cM)", ylabel="largest distance")
    if "life_cycle" in table:
        ax.set_title(fill(table["life_cycle"].iloc[0], 40))
    log_axes(ax)
    legend.show(ax, 3)


def _by_time(ax: Axes, table: pd.DataFrame) -> None:
    shown = table[table["cM"].isin(_FOLLOWED_CM) & (table["distance"] > _FLOOR / 100)]
    for i, (_, law) in enumerate(shown.groupby("crossovers", sort=False)):
        for cM, rows in law.groupby("cM"):
            curve(ax, rows["t"], rows["distance"], f"C{i}")
            peak = rows.loc[rows["distance"].idxmax()]
            if i == 0 and peak["distance"] > _FLOOR:
                ax.text(peak["t"], 1.3 * peak["distance"], f"{cM:g} cM", va="bottom")
    generation_axis(ax, table["t"])
    ax.set_ylabel("distance from one crossover")
    log_axes(ax, x=False)
    ax.set_ylim(_FLOOR, 6 * table["distance"].max())


FIGURE = Figure(
    "Is one crossover enough?",
    "The distance in total variation between the infinite-population solution under a single "
    "crossover and that under many, without and with interference. The sweep's population, its "
    "life cycle and the proportions of its links are kept, and the region is stretched. With two "
    "maps, its length is that of the longer. (a) The largest distance over all generations. "
    "(b) Its course for three lengths.",
    _table,
    (_by_length, _by_time),
    is_of_one_model=False,
    axes=("n", "rho"),
)
