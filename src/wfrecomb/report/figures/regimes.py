"""The regimes of recombination."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullLocator

from wfrecomb.horizon import horizon
from wfrecomb.report.figures.plotting import Figure, Legend, log_ticks
from wfrecomb.report.outlook import HORIZON_TOLERANCE
from wfrecomb.report.results import Results, matching, size_label, spread

_RATE = 1e-8  # crossovers per base pair and generation
_EXAMPLES = np.array([1e3, 1e4, 1e6, 1e8])  # base pairs, from the paper's discussion
_WEAK, _FREE = 10, 0.5  # N Σρ below the first is weak, and Σρ above the second is free


def _regimes_table(results: Results) -> pd.DataFrame | None:
    grid = results.grids[-1]
    models = {label: model for label, model in grid.models.items() if model.rho.any()}
    totals = np.array([model.rho.sum() for model in models.values()])
    wide = len(set(totals)) == len(totals) >= 5 and totals.max() >= 1000 * totals.min()
    if not (
        wide
        and np.isfinite(totals).all()
        and (grid.t > 0).sum() >= 5
        and len(rows := results.rows("p_coalescence_paths"))
    ):
        return None
    N, tables = int(grid.N.max()), []
    cell = {"n": grid.n, "N": N} | results.options_of(grid)
    rows, counted = (
        matching(x, cell).query("t > 0") for x in (rows, results.rows("p_coalescence"))
    )
    for label in spread(sorted(models, key=lambda label: models[label].rho.sum()), 30):
        predicted, seen = (
            horizon(models[label], N, HORIZON_TOLERANCE),
            counted[counted["rho"] == label],
        )
        columns = {
            "predicted_horizon": predicted.coalescence.value,
            "bound_horizon": predicted.bound.value,
        }
        for name, end in (
            ("simulated_horizon", "estimate"),
            ("simulated_low", "high"),
            ("simulated_high", "low"),
        ):
            # The counts share their lineages, so they rise with t.
            chance, t = np.log(np.maximum(seen[end], 1e-300)), np.log(seen["t"])
            columns[name] = np.exp(np.interp(np.log(HORIZON_TOLERANCE), chance, t, np.nan, np.nan))
        cells = rows.loc[rows["rho"] == label, [*cell, "rho", "t", "estimate", "engine", "samples"]]
        tables.append(cells.assign(N_rho=N * models[label].rho.sum(), **columns))
    return pd.concat(tables, ignore_index=True)


def _edges(centres: pd.Index) -> np.ndarray:
    logs = np.log(centres.to_numpy(dtype=float))
    padded = np.concatenate([[2 * logs[0] - logs[1]], logs, [2 * logs[-1] - logs[-2]]])
    return np.asarray(np.exp((padded[1:] + padded[:-1]) / 2))


def _regimes(ax: Axes, table: pd.DataFrame) -> None:
    N, n, legend = table["N"].iloc[0], table["n"].iloc[0], Legend()
    cells = table.pivot(index="t", columns="N_rho", values="estimate")
    x, y = _edges(cells.columns), _edges(cells.index)
    mesh = ax.pcolormesh(
        x,
        y,
        cells.clip(lower=1e-6),
        norm=LogNorm(1e-6, 1),
        cmap="Blues",
        alpha=0.75,
        linewidth=0,
        rasterized=True,
    )
    beside = ax.inset_axes((1.02, 0, 0.025, 1))
    bar = ax.figure.colorbar(
        mesh, cax=beside, label="simulated chance of any coalescence", extend="min"
    )
    lines = table.drop_duplicates("N_rho")
    ax.plot(lines["N_rho"], lines["predicted_horizon"], color="black")
    ax.plot(
        lines["N_rho"],
        lines["bound_horizon"].where(lines["bound_horizon"] > 0),
        "--",
        color="black",
    )
    reach = np.abs(
        lines[["simulated_low", "simulated_high"]].to_numpy().T
        - lines["simulated_horizon"].to_numpy()
    )
    ax.errorbar(
        lines["N_rho"],
        lines["simulated_horizon"],
        reach,
        fmt="D",
        color="C4",
        markeredgecolor="black",
        markeredgewidth=0.4,
    )
    legend.line(f"predicted {HORIZON_TOLERANCE:.0%} horizon", "black")
    legend.marker("simulated horizon", "D", True, "C4")
    legend.line("the paper's bound", "black", "--")
    examples = [value for value in N * _RATE * _EXAMPLES if x[0] < value < x[-1]]
    on_top: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": "C1", "markersize": 6}
    ax.plot(examples, [0.98] * len(examples), "v", markeredgecolor="white", **on_top)
    legend.marker("the paper's examples", "v", True, "C1")
    borders = np.clip([x[0], min(_WEAK, _FREE * N), _FREE * N, x[-1]], x[0], x[-1])
    for low, high, name in zip(borders, borders[1:], ("weak", "strong", "free"), strict=False):
        if high > 1.5 * low:
            ax.text(
                np.sqrt(low * high),
                0.03,
                name,
                transform=ax.get_xaxis_transform(),
                ha="center",
            )
    for border in borders[1:-1]:
        ax.axvline(border, color="0.25", linewidth=0.6, linestyle=":")
    ax.set(xscale="log", yscale="log", xlim=x[[0, -1]], ylim=y[[0, -1]], ylabel="generation t")
    ax.set_xlabel(f"N · Σρ   ({size_label(N)}, {n + 1} sites)")
    top = ax.secondary_xaxis("top", functions=(lambda v: v / (N * _RATE), lambda v: v * N * _RATE))
    top.set_xlabel("length of the region in base pairs, at 10⁻⁸ crossovers a base pair")
    for axis in (ax.xaxis, ax.yaxis, bar.ax.yaxis):
        log_ticks(axis)
    top.xaxis.set_major_formatter(ax.xaxis.get_major_formatter())
    top.xaxis.set_minor_locator(NullLocator())
    legend.show(ax, 4)


FIGURE = Figure(
    "The regimes of recombination",
    "The chance of any coalescence in one individual's ancestry, over the strength of "
    "recombination and time. Below the horizon, it is under 5% and the mean over populations "
    "follows the infinite-population model; a single one may have drifted. Points are "
    "interpolated from counted coalescences, with 95% intervals. The borders "
    "between regimes, at N·Σρ = 10 and Σρ = ½, are conventions; the top axis gives the paper's "
    "examples.",
    _regimes_table,
    (_regimes,),
    height=1.15,
)
