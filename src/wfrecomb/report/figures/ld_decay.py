"""The decay of linkage disequilibrium."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import Figure, Legend, Panel, curve, log_axes, points
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.theory.infinite.dynamics import ld_decay
from wfrecomb.validate.stored_grid import AXES

_LEAST_LD = 0.005  # below this, D_t/D_0 is mostly noise


def _table(results: Results) -> pd.DataFrame:
    rows = results.rows("ld[").query("n >= 2 and t > 0 and total_rho > 0")
    # Two engines would hide each other among so many points.
    return rows.drop_duplicates(["N", "t", "n", "rho", *results.varied, "quantity"], keep="last")


def _with_distances(results: Results, chosen: pd.DataFrame) -> pd.DataFrame:
    tables = [chosen[:0]]
    for grid, j, model, own in results.models(chosen):
        pairs, times = grid.labels("pair"), sorted(own["t"].unique().tolist())
        lengths = [model.marginal(list(map(int, pair.split()))).rho[0] for pair in pairs]
        for N, rows in own.groupby("N"):
            initial = grid.theory("initial_ld")[grid.labels("N").tolist().index(N), j, 0]
            known = pd.DataFrame({"quantity": [f"ld[{pair}]" for pair in pairs]})
            known = known.assign(distance=lengths, initial=initial)
            known = known[(known["initial"].abs() >= _LEAST_LD) & np.isfinite(known["distance"])]
            if (rows := rows.merge(known[known["distance"] > 0])).empty:
                continue
            longest = min(rows["distance"].max() * 1.2, model.longest_map)
            distances = np.geomspace(rows["distance"].min() / 1.2, longest, 25)
            decay = [
                ld_decay(replace(model, rho=np.array([d])), (0, 1), times, int(N))
                for d in distances
            ]
            cell = results.key(grid, own["rho"].iloc[0]) | {"engine": "theory", "N": N}
            theory = {"t": np.tile(times, len(distances)), "decay": np.ravel(decay)}
            tables += [
                rows,
                pd.DataFrame(cell | theory | {"distance": distances.repeat(len(times))}),
            ]
    return pd.concat(tables, ignore_index=True)


def _ld_decay(ax: Axes, table: pd.DataFrame, layout: Layout) -> Legend:
    legend = Legend()
    for _, colour, label, rows in layout.each(table):
        is_theory = rows["engine"] == "theory"
        curve(ax, rows.loc[is_theory, "distance"], rows.loc[is_theory, "decay"], colour)
        legend.colour(label, colour)
        for engine, found in rows[~is_theory].groupby("engine"):
            points(ax, found["distance"], found, colour, engine, found["initial"])
    legend.line("exact")
    legend.engines(table)
    ax.set(xlabel="distance (Morgans)", ylabel="mean Dₜ / D₀")
    log_axes(ax, y=False)
    return legend


FIGURE = Figure(
    "The decay of linkage disequilibrium",
    "The mean of D over populations, relative to its initial value, against the distance between "
    f"two sites. Pairs that start with |D| below {_LEAST_LD} are left out. Bars are 95% confidence "
    "intervals of that mean: single populations spread far more. Lines are its exact value.",
    _table,
    (Panel(_ld_decay, wishes=Wishes((), ("t", "N"), AXES, ("N", "t")), detail=_with_distances),),
    columns=1,
)
