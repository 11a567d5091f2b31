"""The coefficients."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.claims.law_panels import category
from wfrecomb.report.figures.plotting import (
    Figure,
    Legend,
    Panel,
    curve,
    generation_axis,
    generations_up_to,
    points,
)
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.theory.finite.partitions import coefficient_path
from wfrecomb.theory.infinite.segmentation import first_cut_recursion
from wfrecomb.theory.support import has_cut_sets

_SHOWN = 8


def _with_theory(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """The likeliest coefficients, which have the same `colour` in every facet."""
    times, tables, seen = generations_up_to(rows["t"]), [], []
    for grid, _, model, own in results.models(rows):
        if has_cut_sets(model):
            law, name, axis = first_cut_recursion(model, times), "cuts", "cuts"
        else:
            law, name, axis = coefficient_path(model, times), "coefficient", "partition"
        cell = results.key(grid, own["rho"].iloc[0]) | {"engine": "theory", "t": times}
        labels = grid.labels(axis)
        shown = np.sort(np.argsort(-law.max(axis=0), kind="stable")[:_SHOWN])
        curves = {f"{name}[{labels[G]}]": law[:, G] for G in shown}
        tables += [pd.DataFrame(cell | {"quantity": x, "expected": y}) for x, y in curves.items()]
        seen.append(own[own["quantity"].isin(curves)])
    theory = pd.concat(tables)
    likeliest = theory.groupby("quantity", sort=False)["expected"].max().nlargest(_SHOWN)
    colours = {
        name: i for i, name in enumerate(x for x in theory["quantity"].unique() if x in likeliest)
    }
    table = pd.concat([theory, pd.concat(seen).sort_index()], ignore_index=True)
    return table.assign(colour=table["quantity"].map(colours)).dropna(subset="colour")


def _coefficients(ax: Axes, table: pd.DataFrame, _: Layout) -> Legend:
    legend = Legend()
    for (i, quantity), rows in table.groupby(["colour", "quantity"]):
        for engine, found in rows.groupby("engine"):
            if engine == "theory":
                curve(ax, found["t"], found["expected"], f"C{i:.0f}")
            else:
                points(ax, found["t"], found, f"C{i:.0f}", engine)
        index = "G" if quantity.startswith("cuts") else "σ"
        legend.colour(f"{index} = {category(quantity)}", f"C{i:.0f}")
    legend.engines(table)
    legend.line("infinite population")
    generation_axis(ax, table["t"])
    ax.set_ylabel("probability")
    return legend


FIGURE = Figure(
    "The coefficients",
    "The chance that crossovers have cut exactly the links G by generation t, for up to eight "
    "likely G. With many crossovers, selfing or sexes that differ, a partition σ of the sites "
    "among ancestors takes the place of G. "
    "Lines are the theory for an infinite population, and those of equal links coincide. "
    "Points, with 95% confidence intervals, "
    "are ancestries without coalescence (segmentation) and shares of finite populations "
    "(individuals), which meet the lines only at a large N.",
    lambda results: results.rows("cuts[", "coefficient["),
    (Panel(_coefficients, wishes=Wishes(("t",), (), largest=("N",)), detail=_with_theory),),
    columns=1,
)
