"""The chance of coalescence and its bound."""

import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.plotting import (
    GREY,
    Figure,
    Legend,
    against_N,
    coalescence_bound_label,
    generation_axis,
    log_axes,
    positive,
)
from wfrecomb.report.results import (
    SERIES,
    Results,
    model_label,
    size_label,
    some_series,
    spread,
)


def _bound_table(results: Results) -> pd.DataFrame | None:
    counted = results.rows("p_coalescence")
    if counted.empty:
        return None
    shown = some_series(counted)
    paths = results.rows("p_coalescence_paths").merge(shown[SERIES].drop_duplicates(), on=SERIES)
    largest = positive(counted[counted["N"] == counted["N"].max()], "expected")
    largest = largest.assign(looseness=largest["bound"] / largest["expected"])
    order = largest.groupby(["n", "rho"])["looseness"].max().sort_values(kind="stable")
    models = pd.DataFrame(spread(list(order.index), 6), columns=["n", "rho"])
    loose = largest.merge(models, on=["n", "rho"]) if len(models) else largest
    return pd.concat(
        [shown.assign(panel="a"), paths.assign(panel="a"), loose.assign(panel="b")],
        ignore_index=True,
    )


def _probabilities(ax: Axes, table: pd.DataFrame) -> None:
    rows = table[table["panel"] == "a"]
    is_paths = rows["quantity"] == "p_coalescence_paths"
    # Without an exact value, a counted row may expect the paths' estimate, which is no theory.
    theory = rows["expected"].where(is_paths)
    rows = rows.assign(
        engine=rows["engine"].mask(is_paths, "paths"),
        expected=theory,
    )
    against_N(ax, rows, "chance of any coalescence", "theory", coalescence_bound_label(table)).show(
        ax
    )


def _looseness(ax: Axes, table: pd.DataFrame) -> None:
    rows, legend = table[table["panel"] == "b"], Legend()
    for i, ((n, rho), model) in enumerate(rows.groupby(["n", "rho"])):
        ax.plot(
            model["t"], model["looseness"], ".-" if len(model) < 4 else "-", color=f"C{(i + 3) % 8}"
        )
        legend.line(model_label(n, rho), f"C{(i + 3) % 8}")
    ax.axhline(1, color=GREY, linestyle="--")
    legend.line("bound attained", style="--")
    generation_axis(ax, table["t"])
    ax.set(ylabel="bound / probability", title=size_label(table["N"].max()))
    log_axes(ax, x=False)
    legend.show(ax)


FIGURE = Figure(
    "The chance of coalescence and its bound",
    "(a) The chance of any coalescence in one individual's ancestry: counted in simulated "
    "ancestries, where any was seen, and averaged over segmentation paths, with 95% intervals. "
    "Solid lines are theory, dashed lines are the paper's bound. (b) How many times too high the "
    "bound is.",
    _bound_table,
    (_probabilities, _looseness),
    height=1.1,
)
