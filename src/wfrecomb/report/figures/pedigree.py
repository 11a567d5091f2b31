"""A pedigree and two ancestries."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb import simulate
from wfrecomb.model import Array
from wfrecomb.report.figures.plotting import GREY, Figure
from wfrecomb.report.results import Results, typical_model
from wfrecomb.report.views.layout import MODEL

_PEDIGREE_N, _PEDIGREE_T, _PEDIGREES_TRIED = 6, 4, 400


def _lineage(parent: Array, individual: int) -> tuple[Array, int, bool]:
    """[t, site]: the ancestor that carries each site; the number of founders; any coalescence."""
    carriers = [np.full(parent.shape[-1], individual)]
    for generation in parent[:0:-1]:
        carriers.append(generation[carriers[-1], np.arange(parent.shape[-1])])
    merged = any(len(set(zip(a, b, strict=True))) > len(set(b)) for a, b in pairwise(carriers))
    return np.array(carriers[::-1]), len(set(carriers[-1])), merged


def _pedigree_table(results: Results) -> pd.DataFrame | None:
    grids = [grid for grid in results.grids if 2 <= grid.n <= 5 and grid.has("founders")]
    if not (grids := [grid for grid in grids if grid.meiosis.is_paper_model]):
        return None
    _, label, model = typical_model(grids[0])
    seed = int(results.store.attrs["seed"])
    pedigrees = simulate.founders(
        model, _PEDIGREE_N, _PEDIGREE_T, replicates=_PEDIGREES_TRIED, seed=seed
    )
    for replicate, (parent, crossover) in enumerate(
        zip(pedigrees["parent"].values, pedigrees["crossover"].values, strict=True)
    ):
        lineages = [(*_lineage(parent, i), crossover[-1, i].sum()) for i in range(_PEDIGREE_N)]
        # In a tree, every crossover has led to one more founder.
        trees = [
            path
            for path, founders, merged, cuts in lineages
            if not merged and founders == cuts + 1 > 2
        ]
        loops = [path for path, founders, merged, _ in lineages if merged and founders > 1]
        if trees and loops:
            table = (
                pedigrees[["founder", "parent"]]
                .isel(replicate=replicate)
                .to_dataframe()
                .reset_index()
            )
            for name, path in (("in_tree", trees[0]), ("in_coalescence", loops[0])):
                table[name] = path[table["t"], table["site"]] == table["individual"]
            return table.assign(**results.key(grids[0], label))
    return None


def _pedigree(column: str | None, title: str, ax: Axes, table: pd.DataFrame) -> None:
    sites = table["site"].max() + 1
    shown = table[column] if column else pd.Series(True, table.index)
    x = table["individual"] + 0.8 * (table["site"] / sites - 0.5)
    colours = [
        f"C{founder}" if on else "0.92" for founder, on in zip(table["founder"], shown, strict=True)
    ]
    ax.bar(
        x,
        0.24,
        0.8 / sites,
        table["t"] - 0.12,
        align="edge",
        color=colours,
        edgecolor="white",
        linewidth=0.3,
    )
    edges = table[shown & (table["t"] > 0)].groupby(["t", "individual", "parent"])["site"].mean()
    for (t, child, parent), site in edges.items():
        offset = 0.8 * ((site + 0.5) / sites - 0.5)
        ax.plot([child + offset, parent + offset], [t - 0.12, t - 0.88], color=GREY, linewidth=0.6)
    ax.set(
        title=title, xlabel="individual", xticks=range(_PEDIGREE_N), yticks=range(_PEDIGREE_T + 1)
    )
    ax.set(ylabel="generation t", ylim=(_PEDIGREE_T + 0.3, -0.3))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


FIGURE = Figure(
    "A pedigree and two ancestries",
    "(a) A simulated population of six, with each site coloured by its founder and lines to its "
    "parents. (b) An ancestry without coalescence is a tree. (c) In this one, two parts find the "
    "same parent. The pedigree is the first replicate that shows both.",
    _pedigree_table,
    (
        partial(_pedigree, None, "the population"),
        partial(_pedigree, "in_tree", "a tree"),
        partial(_pedigree, "in_coalescence", "a coalescence"),
    ),
    height=0.8,
    axes=MODEL,
)
