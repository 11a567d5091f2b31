"""Drift along the chromosome."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.model import Array
from wfrecomb.report.figures.plotting import Figure, Legend, Panel, literal, text_width, width_of
from wfrecomb.report.results import Results, places
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.validate.genomes.site_variance import changes_by_site
from wfrecomb.validate.stored_grid import StoredGrid

_WINDOWS, _SINGLE_SITES = 120, 60
_BLANK = dict.fromkeys(["se", "low", "high"], np.nan) | {"note": None}


def _drifted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["t"] >= min(1, table["t"].max())]


def _places(grid: StoredGrid, rho: Array) -> pd.DataFrame:
    """Each site's chromosome and place, with chromosomes end to end."""
    variables, number = grid.node.variables, np.append(0, np.cumsum(np.isinf(rho)))
    firsts = np.flatnonzero(np.diff(number, prepend=-1))
    names = (1 + np.arange(len(firsts))).astype(str)
    if "site_chromosome" in variables:
        names = variables["site_chromosome"][firsts].values
    is_placed = "position" in variables
    x = variables["position"].values / 1e6 if is_placed else np.arange(len(number))
    ends = np.append(0, np.where(np.diff(x) < 0, x[:-1], 0))
    table = {"chromosome": pd.Categorical(names)[number], "place": x + np.cumsum(ends)}
    return pd.DataFrame(
        table | {"unit": pd.Categorical(["Mb" if is_placed else "site"])[0 * number]}
    )


def _windows(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for grid, j, model, own in results.models(rows):
        sites = _places(grid, model.rho)
        window = np.arange(len(sites)) * _WINDOWS // len(sites)
        for row in own.to_dict("records"):
            i, when = places(grid, row)
            _, seen, exact = changes_by_site(grid, (i, j, when))
            table = sites.assign(estimate=seen, expected=exact, window=window)
            means = table.groupby(["window", "chromosome", "unit"], observed=True).mean()
            means = means.reset_index().drop(columns="window").sort_values("place")
            tables.append(pd.DataFrame(row | _BLANK | means.to_dict("list")))
    return pd.concat(tables, ignore_index=True)


def _some_sites(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for grid, j, model, own in results.models(rows):
        chosen = np.unique(np.linspace(0, grid.n, _SINGLE_SITES).round().astype(int))
        sites = _places(grid, model.rho).iloc[chosen].to_dict("list")
        for row in own.to_dict("records"):
            i, when = places(grid, row)
            quantiles = grid.variable("mosaic", "site_quantiles")[i, j, when].values[:, chosen]
            values = dict(zip(("q025", "q25", "estimate", "q75", "q975"), quantiles, strict=True))
            values["expected"] = grid.variable("theory", "site_mean")[i, j, when].values[chosen]
            tables.append(pd.DataFrame(row | _BLANK | sites | values | {"quantity": "median"}))
    return pd.concat(tables, ignore_index=True)


def _position_axis(ax: Axes, table: pd.DataFrame) -> None:
    middles = table.groupby("chromosome")["place"].mean().sort_values()
    if len(middles) > 1:
        ticks: dict[float, str] = {}
        scale, free = width_of(ax) / np.ptp(ax.get_xlim()), -np.inf
        for name, middle in middles.items():  # those that have room
            half = text_width(f" {(label := literal(str(name), 8))}", 7) / scale / 2
            if middle - half >= free:
                ticks[middle], free = label, middle + half
        ax.set_xticks([*ticks], [*ticks.values()])
        ax.set_xlabel("chromosome")
    else:
        ax.set_xlabel("position (Mb)" if table["unit"].iloc[0] == "Mb" else "site")


def _variances(ax: Axes, table: pd.DataFrame, layout: Layout) -> Legend:
    legend = Legend()
    for _, colour, label, rows in layout.each(table):
        for _, own in rows.groupby("chromosome"):
            ax.plot(own["place"], own["expected"], color=colour, linewidth=0.6)
        ax.plot(rows["place"], rows["estimate"], ".", color=colour, markersize=2.5)
        legend.colour(label, colour)
    legend.line("exact")
    legend.marker("mosaic", ".", True)
    ax.set(ylabel="variance of the frequency", ylim=(0, None))
    _position_axis(ax, table)
    return legend


def _spreads(ax: Axes, rows: pd.DataFrame, _: Layout) -> Legend:
    legend = Legend()
    ax.vlines(rows["place"], rows["q025"], rows["q975"], color="0.6", linewidth=0.6)
    ax.vlines(rows["place"], rows["q25"], rows["q75"], color="0.6", linewidth=2.2)
    ax.plot(rows["place"], rows["expected"], "_", color="0.1", markersize=4)
    legend.marker("exact mean", "_")
    legend.colour("50% and 95% of replicates", "0.6")
    ax.set(ylabel="allele frequency", ylim=(-0.02, 1.02))
    _position_axis(ax, rows)
    return legend


FIGURE = Figure(
    "Drift along the chromosome",
    "How the frequency of the alleles other than the first varies among replicate populations.",
    lambda results: results.rows("site_variance[all]"),
    (
        Panel(
            _variances,
            "Its mean squared change since the founders, in windows of equally many sites. Points "
            "are simulation, and lines are the theory.",
            _drifted,
            Wishes(x=(), facets=()),
            _windows,
        ),
        Panel(
            _spreads,
            f"Its range at up to {_SINGLE_SITES} evenly spaced sites.",
            _drifted,
            Wishes(x=(), series=(), facets=()),
            _some_sites,
        ),
    ),
    needs_haplotypes=False,
)
