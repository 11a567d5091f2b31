"""Drawings of trees and pedigrees."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from wfrecomb import simulate
from wfrecomb.experiments.scope import Scope
from wfrecomb.model import Array
from wfrecomb.model.trees import Tree, height, newick, nodes
from wfrecomb.report.figures.plotting import GREY, Figure
from wfrecomb.report.results import Results, model_label, typical_model
from wfrecomb.validate.grid import event_columns

_PEDIGREE_N, _PEDIGREE_T, _PEDIGREES_TRIED = 6, 4, 400


def tree_at(ax: Axes, tree: Tree | None, n: int, x: float = 0, y: float = 0) -> None:
    """Draw a topology in the unit square at (x, y): the root below, the founders above."""
    bounds = [0, *(link + 1 for link in nodes(tree)), n + 1]

    step = 0.8 / max(height(tree) + 0.5, 1)

    def branch(node: Tree | None, first: int, stop: int, depth: int) -> tuple[float, float]:
        if node is None:
            return x + (first + stop) / 2 / (n + 1), y + 0.82
        left = branch(node.left, first, node.link + 1, depth + 1)
        right = branch(node.right, node.link + 1, stop, depth + 1)
        here = (left[0] + right[0]) / 2, y + (depth + 0.6) * step
        ax.plot(
            [left[0], left[0], right[0], right[0]],
            [left[1], here[1], here[1], right[1]],
            color=GREY,
        )
        box = {
            "boxstyle": "circle,pad=0.15",
            "facecolor": "white",
            "edgecolor": GREY,
            "linewidth": 0.6,
        }
        ax.text(*here, str(node.link), ha="center", va="center", fontsize=7, bbox=box)
        return here

    root = branch(tree, 0, n + 1, 0)
    ax.plot([root[0]] * 2, [y, root[1]], color=GREY)
    for i, (first, stop) in enumerate(pairwise(bounds)):
        corner, width = (x + first / (n + 1) + 0.01, y + 0.82), (stop - first) / (n + 1) - 0.02
        ax.add_patch(Rectangle(corner, width, 0.18, facecolor=f"C{i % 6}", alpha=0.45, linewidth=0))
        for site in range(first, stop) if n < 12 else ():
            ax.text(
                x + (site + 0.5) / (n + 1), y + 0.9, str(site), ha="center", va="center", fontsize=7
            )


def _trees_table(results: Results) -> pd.DataFrame | None:
    grids = [g for g in results.grids if g.n >= 3 and g.has("theory", "tree_probabilities")]
    if not grids or not grids[0].has("segmentation", "trees"):
        return None
    grid = grids[0]
    j, label, _ = typical_model(grid)
    chosen = [i for i, tree in enumerate(Scope(grid.n).trees) if nodes(tree) in ((0, 1), (0, 1, 2))]
    law = grid.theory("tree_probabilities")[0, j][:, chosen]
    when = int(law.min(axis=1).argmax())
    counts = grid.values("segmentation", "trees")[0, j, when, chosen]
    cell = {
        "n": grid.n,
        "rho": label,
        "t": grid.labels("t")[when],
        "tree": grid.labels("tree")[chosen],
    }
    return pd.DataFrame(
        cell | event_columns(counts, grid.samples("segmentation")) | {"expected": law[when]}
    )


def _trees(ax: Axes, table: pd.DataFrame) -> None:
    n = int(table["n"].iloc[0])
    by_name = {newick(tree, n): tree for tree in Scope(n).trees}
    for y, cuts, words in (
        (1.75, 2, "Example 1: links 0 and 1 are cut"),
        (0.0, 3, "Links 0, 1 and 2 are cut"),
    ):
        rows = [row for row in table.itertuples() if len(nodes(by_name[row.tree])) == cuts]
        ax.text(0, y + 1.07, words)
        for i, row in enumerate(rows):
            tree_at(ax, by_name[row.tree], n, 1.3 * i, y)
            numbers = (
                f"theory {row.expected:.3g}\nsimulated {row.estimate:.3g}\n[{row.low:.3g}, "
                f"{row.high:.3g}]"
            )
            ax.text(1.3 * i + 0.5, y - 0.04, numbers, ha="center", va="top", fontsize=7)
    key = f"{model_label(n, table['rho'].iloc[0])}, t = {table['t'].iloc[0]:,}\n"
    ax.text(
        3.1,
        2.25,
        key + "Boxes: the sites of each founder\nCircles: links, the first cut lowest",
        va="center",
        linespacing=1.6,
    )
    ax.set(xlim=(-0.1, 6.3), ylim=(-0.5, 3.0))
    ax.set_axis_off()


def _lineage(parent: Array, individual: int) -> tuple[Array, int, bool]:
    """[t, site]: the ancestor that carries each site; the number of founders; any coalescence."""
    carriers = [np.full(parent.shape[-1], individual)]
    for generation in parent[:0:-1]:
        carriers.append(generation[carriers[-1], np.arange(parent.shape[-1])])
    merged = any(len(set(zip(a, b, strict=True))) > len(set(b)) for a, b in pairwise(carriers))
    return np.array(carriers[::-1]), len(set(carriers[-1])), merged


def _pedigree_table(results: Results) -> pd.DataFrame | None:
    grids = [grid for grid in results.grids if 2 <= grid.n <= 5 and grid.has("founders")]
    if not grids:
        return None
    _, label, rho = typical_model(grids[0])
    seed = int(results.store.attrs["seed"])
    pedigrees = simulate.founders(
        rho, _PEDIGREE_N, _PEDIGREE_T, replicates=_PEDIGREES_TRIED, seed=seed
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
            return table.assign(n=len(rho), rho=label)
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


TREES = Figure(
    "Ancestral recombination trees",
    "The two topologies of the paper's Example 1 and the five of three cuts, with their "
    "probabilities from Theorem 4 and from simulated segmentation paths (95% intervals).",
    _trees_table,
    (_trees,),
    height=1.15,
)
PEDIGREE = Figure(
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
    height=0.75,
)
