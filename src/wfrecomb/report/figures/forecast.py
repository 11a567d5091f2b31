"""What one population may do: the spread of its followed haplotypes and pairs of sites."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from wfrecomb.model import Array
from wfrecomb.report.figures.plotting import GREY, Figure, Legend, Panel, generation_axis, literal
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.validate.forecast import (
    FEWEST_FOR_A_RANGE,
    GROUP,
    QUANTILES,
    course_of,
    deviations_of,
    forecast_cells,
)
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
    if (i, j) not in forecast_cells(grid):
        return _without_forecast(grid, i, j)
    course = course_of(grid, i, j, _SUBJECTS).drop(columns=list(grid.options))
    if not grid.has(GROUP, "frequency"):
        return course
    labels, t = grid.labels("followed_haplotype")[:_SUBJECTS], grid.labels("t")
    more = {"t": t.repeat(len(labels)), "subject": np.tile(labels, len(t)), "quantity": "frequency"}
    more["solution"] = grid.theory("followed_solution")[i, j, :, :_SUBJECTS].ravel()
    more["sd"] = deviations_of(grid, i, j, _SUBJECTS).ravel()
    course = course.merge(pd.DataFrame(more), how="left")
    start = course.query("t == 0 and quantity == 'frequency'")
    course.update(start.assign(solution=start["mean"], sd=0.0)[["solution", "sd"]])
    own = course[course["quantity"] == "frequency"]
    return course.assign(
        haplotype=own["subject"], simulated_low=own["q025"], simulated_high=own["q975"]
    )


def _without_forecast(grid: StoredGrid, i: int, j: int) -> pd.DataFrame:
    """Such a store still has the moments of its haplotypes, and the first replicates themselves."""
    ran = (each for each in grid.forward if not np.isnan(grid.moments(each, "error")[0][i, j, 0]))
    if (engine := next(ran, None)) is None:
        return pd.DataFrame(columns=["t", "quantity", "subject", "samples", "mean", *QUANTILES])
    means, variances, samples = grid.moments(engine, "frequency")
    labels, solution = grid.labels("haplotype").tolist(), grid.theory("solution")[i, j]
    widest = "" if grid.attrs["whole_haplotypes"] else labels[-1].partition(":")[0] + ":"
    order = np.argsort(-solution.max(axis=0), kind="stable")
    levels, tables = np.divide(list(QUANTILES.values()), 1000), []
    for x in [x for x in order if labels[x].startswith(widest)][:_SUBJECTS]:
        has_kept = grid.has(engine, "frequency")
        kept = grid.variable(engine, "frequency")[i, j, :, :, x].values if has_kept else np.empty(0)
        mean, sd = means[i, j, :, x], np.sqrt(variances[i, j, :, x])
        if len(kept) >= FEWEST_FOR_A_RANGE:
            seen = quantiles = np.quantile(kept, levels, axis=0)
            source = f" (spread of {len(kept):,} populations)" * (len(kept) < samples)
        else:
            seen, quantiles = np.full(2, np.nan), _of_beta_law(mean, sd, levels)
            source = " (spread approximated by a beta law)" * (samples >= FEWEST_FOR_A_RANGE)
        fixed = {"quantity": "frequency", "subject": labels[x] + source, "haplotype": labels[x]}
        fixed |= {"samples": samples, "exact_mean": np.nan}
        course = {"mean": mean, "solution": solution[:, x]}
        course |= {"simulated_low": seen[0], "simulated_high": seen[-1]}
        course |= zip(QUANTILES, quantiles, strict=True)
        if grid.t.min() > 0:
            start = dict.fromkeys(course, grid.theory("initial")[i, j, 0, x])
            tables.append(pd.DataFrame({"t": [0], "sd": 0.0} | fixed | start))
        tables.append(pd.DataFrame({"t": grid.labels("t"), "sd": sd} | fixed | course))
    return pd.concat(tables)


def _of_beta_law(mean: Array, sd: Array, levels: Array) -> Array:
    """[level, t]: the quantiles of the one with these moments, which stays between 0 and 1."""
    from scipy.special import betaincinv

    with np.errstate(all="ignore"):
        size = np.maximum(mean * (1 - mean) / sd**2 - 1, 1e-6)
        return np.where(
            sd > 1e-9, betaincinv(mean * size, (1 - mean) * size, levels[:, None]), mean
        )


def _rows(kind: str, place: int, results: Results, cells: pd.DataFrame) -> pd.DataFrame:
    """Those of one quantity, for the subject in this place."""
    tables = []
    for grid, j, _, own in results.models(cells):
        for N in own["N"].unique():
            course = _course(grid, grid.labels("N").tolist().index(N), j)
            rows = course[course["quantity"].isin(list(_GONE) if kind == "gone" else [kind])]
            rows = rows[rows["subject"].isin(rows["subject"].unique()[place : place + 1])]
            tables.append(rows.assign(N=int(N), **results.key(grid, own["rho"].iloc[0])))
    rows = pd.concat(tables, ignore_index=True).sort_values("t", kind="stable")
    if kind == "gone" and not rows["mean"].any():
        return rows[:0]
    rows.loc[rows["samples"] < FEWEST_FOR_A_RANGE, list(QUANTILES)] = np.nan
    if kind != "frequency" or rows.empty:
        return rows
    mean, sd, *ends = rows[["mean", "sd", "q025", "q975"]].to_numpy(float).T
    low, high = np.where(np.isnan(ends), _of_beta_law(mean, sd, np.array([0.025, 0.975])), ends)
    return rows.assign(low=low, high=high)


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
    # Late on, r² may rest on a handful of populations.
    is_thin = rows["samples"] < min(FEWEST_FOR_A_RANGE, rows["samples"].max())
    if (thin := rows["mean"].where(is_thin)).notna().any():
        ax.plot(t, thin, "x", color=GREY, markersize=2.5)
        legend.marker(f"mean of under {FEWEST_FOR_A_RANGE} populations", "x")
    ax.plot(t, rows["mean"].mask(is_thin), "o", color=GREY, markersize=2.5 if len(t) < 30 else 1)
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
    if kind in ("frequency", "r2"):  # a constant gets a margin that no frequency can reach
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, -0.05 * min(high, 1)), min(high, 1 + 0.05 * (1 - max(low, 0))))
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
            partial(_draw, kind),
            wishes=Wishes(("t",), (), ()),
            detail=partial(_rows, kind, place),
            kind=kind,
        )
        for kind in ("frequency", "gone", "D", "r2")
        for place in range(_SUBJECTS)
    ),
    height=0.62,
)
