"""Where one population's main haplotypes are heading, and how far it may stray."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.errors import InputError
from wfrecomb.horizon.spread import spread
from wfrecomb.model import Array
from wfrecomb.model.marginals import choose_marginals
from wfrecomb.report.figures.plotting import Figure, Legend, curve, generation_axis, literal
from wfrecomb.report.results import (
    Results,
    initial_population,
    model_label,
    size_label,
    typical_model,
)
from wfrecomb.theory.infinite.dynamics import trajectory

_HAPLOTYPES, _POINTS = 5, 30
_ENDS = (0.025, 0.975)
_FEWEST_KEPT = 100  # for their quantiles to be shown


def _band(mean: Array, sd: Array) -> list[Array]:
    """The ends of the beta law with these moments, which stays between 0 and 1."""
    from scipy.special import betaincinv

    varies = (sd > 1e-9) & (mean > 0) & (mean < 1)
    m, variance = np.where(varies, mean, 0.5), np.where(varies, sd, 0.1) ** 2
    size = np.maximum(m * (1 - m) / variance - 1, 1e-6)
    return [np.where(varies, betaincinv(m * size, (1 - m) * size, end), mean) for end in _ENDS]


def _table(results: Results) -> pd.DataFrame | None:
    grid = results.grids[-1]
    if grid.N.size > 1 or grid.t.max() == 0 or not grid.forward:
        return None
    (j, label, model), N, listed = typical_model(grid), int(grid.N.item()), grid.labels("t")
    population = initial_population(grid)
    marginal, z0 = choose_marginals(population)[-1], population.rounded(N).merged()
    steps = np.linspace(0, 1, _POINTS) ** 2 * listed[-1]
    times = np.unique(np.concatenate([steps.round(), listed]).astype(int)).tolist()
    try:
        found = spread(model, z0, marginal, times, int(results.store.attrs["seed"]), quickly=True)
        mean, sd = found.mean, found.sd
    except InputError:  # too costly between the sweep's own generations
        means, variances, _ = grid.moments(grid.forward[0], "frequency")
        times, mean = listed.tolist(), means[0, j, :, -marginal.size :]
        sd = np.sqrt(variances[0, j, :, -marginal.size :])
    path = trajectory(model.marginal(marginal.sites), marginal.project(z0) / N, times)
    solution, (low, high) = path.reshape(len(times), -1), _band(mean, sd)
    engine, tables = grid.forward[0], []
    for x in np.argsort(-solution.max(axis=0), kind="stable")[:_HAPLOTYPES]:
        column = x - marginal.size
        cell = {"N": N, "n": grid.n, "rho": label, "haplotype": grid.labels("haplotype")[column]}
        curves = {"solution": solution, "mean": mean, "sd": sd, "low": low, "high": high}
        table = pd.DataFrame(cell | {"t": times} | {k: v[:, x] for k, v in curves.items()})
        if grid.has(engine, "frequency"):
            kept = grid.variable(engine, "frequency")[0, j, :, :, column].values
            for name, end in zip(("low", "high"), _ENDS, strict=True):
                seen = np.quantile(kept, end, axis=0) if len(kept) >= _FEWEST_KEPT else np.nan
                table[f"simulated_{name}"] = table["t"].map(pd.Series(seen, listed))
        tables.append(table)
    return pd.concat(tables, ignore_index=True).query("solution > 0 or t == 0")


def _forecast(ax: Axes, table: pd.DataFrame) -> None:
    legend, first = Legend(), table.iloc[0]
    for i, (haplotype, rows) in enumerate(table.groupby("haplotype", sort=False)):
        ax.fill_between(rows["t"], rows["low"], rows["high"], color=f"C{i}", alpha=0.2, linewidth=0)
        curve(ax, rows["t"], rows["solution"], f"C{i}")
        legend.line(literal(str(haplotype), 36), f"C{i}")
        if "simulated_low" in rows and rows["simulated_low"].notna().any():
            ends = rows[["simulated_low", "simulated_high"]].to_numpy()
            ax.plot(rows["t"], ends, "_", color=f"C{i}", markersize=6, clip_on=False)
    if "simulated_low" in table and table["simulated_low"].notna().any():
        legend.marker("95% of simulated populations", "_")
    generation_axis(ax, [0, min(table["t"].max(), 100)])
    ax.set(
        ylabel="frequency, with 95% of populations",
        title=f"{size_label(first['N'])}, {model_label(first['n'], first['rho'])}",
    )
    ax.set_ylim(bottom=0)
    legend.show(ax)


FIGURE = Figure(
    "The forecast for one population",
    "The main haplotypes. Lines are the infinite-population solution. A band holds about 95% of "
    "finite populations: it is that of a beta law with their mean and variance. Strokes mark the "
    "same range among the simulated populations. On a long chromosome, these are the haplotypes "
    "of the widest marginal.",
    _table,
    (_forecast,),
    height=1.05,
)
