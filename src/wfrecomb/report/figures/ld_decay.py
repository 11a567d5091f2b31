"""The decay of linkage disequilibrium."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.populations import founding
from wfrecomb.report.figures.plotting import Figure, Legend, Panel, curve, log_axes, points
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, Wishes
from wfrecomb.theory.infinite.dynamics import ld_decay, ld_path
from wfrecomb.validate.stored_grid import AXES

_LEAST_LD = 0.005  # below this, D_t/D_0 is mostly noise
_UNSEEN = 0.002  # a difference in D_t/D_0 that a line's width covers


def _table(results: Results) -> pd.DataFrame:
    rows = results.rows("ld[").query("n >= 2 and t > 0 and total_rho > 0")
    # Two engines would hide each other among so many points.
    return rows.drop_duplicates(["N", "t", "n", "rho", *results.varied, "quantity"], keep="last")


def _exact_curve(
    model: Model, z0: Haplotypes, times: list[int], rows: pd.DataFrame
) -> pd.DataFrame:
    """E D_t/D_0 along the distance, or nothing where the pairs do not lie on one curve.

    Under a life cycle, the founders' pairs and the males' map matter too. The curve is then that of
    the widest pair, as its sites move together, and must meet the exact value of all others.
    """
    N, seen = int(z0.weights.sum()), rows["distance"]
    if model.is_standard:
        distances = np.geomspace(seen.min() / 1.2, min(seen.max() * 1.2, model.longest_map), 25)
        decay = [ld_decay(model.with_links([d]), (0, 1), times, N) for d in distances]
    else:
        widest = rows.iloc[seen.argmax()]
        sites = list(map(int, widest["quantity"][3:-1].split()))
        pair, founders = model.marginal(sites), z0.on_sites(sites)

        def at(d: float) -> Array:
            closer = pair.remapped(lambda rho: rho * (d / seen.max()))
            return np.asarray(ld_path(closer, founders, times, N)[:, 0, 0] / widest["initial"])

        distances = np.union1d(np.geomspace(seen.min() / 1.2, seen.max(), 16), seen)
        decay = [at(d) for d in distances]
        on_curve = np.array(decay)[distances.searchsorted(seen), np.searchsorted(times, rows["t"])]
        if not np.allclose(on_curve, rows["expected"] / rows["initial"], rtol=0, atol=_UNSEEN):
            return pd.DataFrame()
    theory = {"t": np.tile(times, len(distances)), "decay": np.ravel(decay)}
    return pd.DataFrame(theory | {"distance": distances.repeat(len(times))})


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
            theory = _exact_curve(model, founding(model, grid.founders, int(N)), times, rows)
            cell = results.key(grid, own["rho"].iloc[0]) | {"engine": "theory", "N": N}
            tables += [rows, theory.assign(**cell)]
    return pd.concat(tables, ignore_index=True)


def _ld_decay(ax: Axes, table: pd.DataFrame, layout: Layout) -> Legend:
    legend = Legend()
    for _, colour, label, rows in layout.each(table):
        is_theory = rows["engine"] == "theory"
        if is_theory.any():
            curve(ax, rows.loc[is_theory, "distance"], rows.loc[is_theory, "decay"], colour)
        else:
            exact = rows["expected"] / rows["initial"]
            ax.plot(rows["distance"], exact, "_", markersize=10, color=colour)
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
    "intervals of that mean: single populations spread far more. Lines are its exact value; "
    "where that depends on more than the distance, each pair has a stroke. With two sexes, "
    "distances are the females'.",
    _table,
    (Panel(_ld_decay, wishes=Wishes((), ("t", "N"), AXES, ("N", "t")), detail=_with_distances),),
    columns=1,
)
