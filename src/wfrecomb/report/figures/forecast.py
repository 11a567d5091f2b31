"""What one population may do: the spread of its followed haplotypes and pairs of sites."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from wfrecomb.report.figures.plotting import GREY, Figure, Legend, Panel, generation_axis, literal
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.validate.forecast import FEWEST_FOR_A_RANGE, QUANTILES, course_of, forecast_cells
from wfrecomb.validate.stored_grid import StoredGrid

_SUBJECTS = 3  # of each kind
_JOINED = 6  # generations, from which lines between them pass for the course
_LABELS = {"frequency": "frequency", "D": "D", "r2": "r²", "gone": "share of populations"}
_GONE = {"absent": ("haplotype absent", "s"), "intact_lost": ("no intact copy", "^")}


def _table(results: Results) -> pd.DataFrame | None:
    """The cells. A grid of several N has this figure only if it names what to follow."""
    tables = []
    for grid in results.grids:
        if grid.t.max() > 0 and (grid.N.size == 1 or "follow" in results.config):
            cells = results.cells_of(grid)[["N", "t", "n", "rho", *results.varied]]
            tables += [cells] * bool(forecast_cells(grid) or grid.forward)
    return pd.concat(tables) if tables else None


@lru_cache(maxsize=4)
def _course(grid: StoredGrid, i: int, j: int) -> pd.DataFrame:
    if (i, j) in forecast_cells(grid):
        return course_of(grid, i, j, _SUBJECTS).drop(columns=list(grid.options))
    # A store without a forecast still has the frequencies of its first replicates.
    ran = (each for each in grid.forward if not np.isnan(grid.moments(each, "error")[0][i, j, 0]))
    if (engine := next(ran, None)) is None:
        return pd.DataFrame(columns=["t", "quantity", "subject", "samples", "mean", *QUANTILES])
    means, tables = grid.moments(engine, "frequency")[0][i, j], []
    for x in np.argsort(-means.max(axis=0), kind="stable")[:_SUBJECTS]:
        has_kept = grid.has(engine, "frequency")
        kept = grid.variable(engine, "frequency")[i, j, :, :, x].values if has_kept else np.empty(0)
        label, is_shown = grid.labels("haplotype")[x], len(kept) >= FEWEST_FOR_A_RANGE
        if is_shown and len(kept) < grid.samples(engine):
            label += f" (spread of {len(kept):,} populations)"
        columns: dict[str, Any] = {"t": grid.labels("t"), "quantity": "frequency", "subject": label}
        columns |= {"samples": grid.samples(engine), "mean": means[:, x], "exact_mean": np.nan}
        for name, level in QUANTILES.items():
            columns[name] = np.quantile(kept, level / 1000, axis=0) if is_shown else np.nan
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _rows(kind: str, place: int, results: Results, cells: pd.DataFrame) -> pd.DataFrame:
    """Those of one quantity, for the subject in this place."""
    tables = []
    for grid, j, _, own in results.models(cells):
        for N in own["N"].unique():
            course = _course(grid, grid.labels("N").tolist().index(N), j)
            rows = course[course["quantity"].isin(list(_GONE) if kind == "gone" else [kind])]
            rows = rows[rows["subject"].isin(rows["subject"].unique()[place : place + 1])]
            tables.append(rows.assign(N=N, **results.key(grid, own["rho"].iloc[0])))
    rows = pd.concat(tables, ignore_index=True).sort_values("t", kind="stable")
    if kind == "gone" and not rows["mean"].any():
        return rows[:0]
    rows.loc[rows["samples"] < FEWEST_FOR_A_RANGE, list(QUANTILES)] = np.nan
    released = {"haplotype": rows["subject"], "low": rows["q025"], "high": rows["q975"]}
    return rows.assign(**released) if kind == "frequency" else rows


def _tint(strength: float) -> tuple[float, ...]:
    return tuple(1 - strength * (1 - x) for x in to_rgb("C0"))


def _spread(ax: Axes, rows: pd.DataFrame, is_joined: bool, legend: Legend) -> None:
    t, bands = rows["t"].to_numpy(), [("95%", "q025", "q975", 0.3), ("50%", "q25", "q75", 0.7)]
    for share, low, high, strength in bands if rows["q50"].notna().any() else ():
        if is_joined:
            ax.fill_between(t, rows[low], rows[high], color=_tint(strength), linewidth=0)
        else:
            ax.vlines(t, rows[low], rows[high], color=_tint(strength), linewidth=6)
        legend.colour(f"{share} of populations", _tint(strength))
    if rows["exact_mean"].notna().any():
        style: dict[str, Any] = {} if is_joined else {"ls": "", "marker": "_", "markersize": 10}
        ax.plot(t, rows["exact_mean"], color="black", linewidth=0.8, **style)
        legend.line("exact mean", "black")
    ax.plot(t, rows["mean"], "o", color=GREY, markersize=2.5 if len(t) < 30 else 1)
    legend.marker("simulated mean", "o", filled=True)


def _draw(kind: str, ax: Axes, rows: pd.DataFrame, layout: Layout) -> Legend:
    legend, t = Legend(), rows["t"].unique()
    is_joined = len(t) >= min(_JOINED, t.max() + 1)
    if kind == "gone":
        for quantity, (label, marker) in _GONE.items():
            own = rows[rows["quantity"] == quantity]
            style = marker + "-" * is_joined
            ax.plot(own["t"], own["mean"], style, color=GREY, mfc="none", ms=3.5, linewidth=0.6)
            legend.marker(label, marker)
        ax.set_ylim(*np.array([-0.04, 1.06]) * max(rows["mean"].max(), 0.1))
    else:
        _spread(ax, rows, is_joined, legend)
    generation_axis(ax, t)
    ax.update_datalim([(0, 0), (t.max(), 0)], updatey=False)  # r² may end early
    ax.autoscale_view()
    ax.set_ylabel(_LABELS[kind])
    ax.yaxis.set_major_formatter(lambda y, _: f"{round(y, 14):z.12g}".replace("-", "−", int(y < 0)))
    subject = literal(rows["subject"].iloc[0], 90)
    ax.set_title(f"sites {subject}" if kind in ("D", "r2") else subject, loc="left")
    return legend


FIGURE = Figure(
    "The forecast for one population",
    "How populations differ by chance, in the frequency of a haplotype and in the linkage "
    "disequilibrium of a pair of sites. The shading holds the middle 95% and 50% of the simulated "
    f"populations, where there are {FEWEST_FOR_A_RANGE} or more; it is no interval for their mean. "
    "r² is taken over those in which both sites still vary. An intact copy descends from "
    "generation 0 with no crossover between its outermost sites; an absent haplotype can come back "
    "by recombination. Those two shares are left out where they stay 0. Up to three haplotypes "
    "and three pairs are shown, and forecast.csv has all that were followed.",
    _table,
    tuple(
        Panel(
            partial(_draw, kind), wishes=Wishes(("t",), (), ()), detail=partial(_rows, kind, place)
        )
        for kind in ("frequency", "gone", "D", "r2")
        for place in range(_SUBJECTS)
    ),
    height=0.62,
)
