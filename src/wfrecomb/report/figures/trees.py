"""Ancestral recombination trees."""

from itertools import pairwise

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from wfrecomb.experiments.scope import Scope
from wfrecomb.model.trees import Tree, height, newick, nodes
from wfrecomb.report.figures.plotting import GREY, Figure
from wfrecomb.report.results import Results, model_label, typical_model
from wfrecomb.validate.columns import event_columns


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
        "engine": "segmentation",
        **results.key(grid, label),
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


FIGURE = Figure(
    "Ancestral recombination trees",
    "The two topologies of the paper's Example 1 and the five of three cuts, with their "
    "probabilities from Theorem 4 and from simulated ancestries without coalescence (95% "
    "confidence intervals).",
    _trees_table,
    (_trees,),
    height=1.45,
)
