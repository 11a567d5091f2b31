"""What every figure shares. Points are simulation, lines are theory, a dashed line is a bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from wfrecomb.experiments import ENGINES
from wfrecomb.model import Model
from wfrecomb.report.results import SERIES, Results, model_label, power_of_ten
from wfrecomb.theory.finite.coalescence import bound_formulas

MARKERS = {"individuals": "o", "counts": "s", "ancestry": "D", "segmentation": "^", "paths": "x"}
MARKERS |= zip([engine for engine in ENGINES if engine not in MARKERS], cycle("v<>ph"))
FILLED = ("individuals", "segmentation")  # the engines whose markers are
GREY = "0.35"

Panel = Callable[[Axes, pd.DataFrame], None]


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    table: Callable[
        [Results], pd.DataFrame | None
    ]  # the plotted numbers; None if it does not apply
    panels: tuple[Panel, ...]
    columns: int = 2
    height: float = 0.85  # in column widths
    is_of_one_model: bool = True
    needs_sites: bool = True

    def numbers(self, results: Results) -> pd.DataFrame | None:
        """The table, with its model of meiosis where that is not the paper's."""
        if self.needs_sites and results.grids[0].is_continuous:
            return None
        table, meiosis = self.table(results), results.grids[0].meiosis
        if table is None or meiosis.is_paper_model or not self.is_of_one_model:
            return table
        return table.assign(model=meiosis.description, ploidy=meiosis.ploidy)


def mating_of(table: pd.DataFrame) -> Model:
    """A model with the life cycle that `Figure.numbers` has recorded."""
    return Model([], "poisson", int(table["ploidy"].iloc[0]) if "ploidy" in table else 1)


def coalescence_bound_label(table: pd.DataFrame) -> str:
    return f"bound {bound_formulas(mating_of(table))[0]}"


def literal(text: str, longest: int = 44) -> str:
    """Text that Matplotlib will not read as mathematics, shortened in the middle if need be."""
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return text.replace("$", r"\$")


def each_series(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """A colour, a label and the rows of each combination of n, rho and t."""
    for i, ((n, rho, t), rows) in enumerate(table.groupby(SERIES)):
        model = "" if _one_model(table) else f"{model_label(n, rho)}, "
        yield f"C{i}", f"{model}t = {t:,}", rows


def _one_model(table: pd.DataFrame) -> str:
    models = table[["n", "rho"]].drop_duplicates()
    return model_label(*models.iloc[0]) if len(models) == 1 else ""


def points(
    ax: Axes,
    x: Any,
    rows: pd.DataFrame,
    colour: str,
    engine: str,
    scale: Any = 1.0,
    flip: bool = False,
) -> None:
    """Estimates with their intervals. With `flip`, the estimates run along the x axis."""
    y = (rows["estimate"] / scale).to_numpy()
    reach = np.nan_to_num(np.abs([y - rows["low"] / scale, rows["high"] / scale - y]))
    face = colour if engine in FILLED else "none"
    style: dict[str, Any] = {
        "fmt": MARKERS[engine],
        "color": colour,
        "markerfacecolor": face,
        "elinewidth": 0.6,
    }
    style["markersize"] = 5 if engine == "counts" else 3.2
    if flip:
        ax.errorbar(y, x, xerr=reach, **style)
    else:
        ax.errorbar(x, y, yerr=reach, **style)


def curve(ax: Axes, x: Any, y: Any, colour: str, style: str = "-") -> None:
    """Theory. A single value gets a short stroke."""
    values = pd.Series(np.asarray(y, dtype=float), np.asarray(x, dtype=float)).dropna()
    values = values[~values.index.duplicated()].sort_index()
    if len(values) == 1 and values.index[0] > 0:
        values = pd.Series(values.iloc[0], values.index[0] * np.array([0.85, 1.15]))
    ax.plot(values.index, values.to_numpy(), linestyle=style, color=colour)


def positive(rows: pd.DataFrame, column: str = "estimate") -> pd.DataFrame:
    """The rows that a logarithmic axis can show. Rounding leaves 10⁻³² where 0 is meant."""
    return rows[rows[column] > 1e-22]


def log_axes(ax: Axes, x: bool = True, y: bool = True) -> None:
    """Logarithmic axes, where there is something positive to show. Call it after drawing."""
    for wanted, axis, set_scale in ((x, ax.xaxis, ax.set_xscale), (y, ax.yaxis, ax.set_yscale)):
        if wanted and axis.get_data_interval()[1] > 0:
            set_scale("log")
            log_ticks(axis)


def log_ticks(axis: Axis) -> None:
    """Powers of ten as plain text: Matplotlib's mathematics would double the time to draw."""
    low, high = axis.get_view_interval()
    axis.set_minor_locator(NullLocator())
    if low > 0 and np.floor(np.log10(high)) <= np.ceil(np.log10(low)):  # one power of ten at most
        is_short = high < 12 * low
        axis.set_major_locator(
            MaxNLocator(4, steps=[1, 2, 5, 10]) if is_short else LogLocator(subs=(1, 3))
        )
        axis.set_major_formatter(lambda value, _: f"{value:g}")
    else:
        axis.set_major_formatter(lambda value, _: power_of_ten(value))


def generation_axis(ax: Axes, t: Any) -> None:
    ax.set_xlabel("generation t")
    if max(t) > 100 * max(min(t), 1):
        ax.set_xscale("log") if min(t) > 0 else ax.set_xscale("symlog", linthresh=1, linscale=0.5)
        log_ticks(ax.xaxis)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


class Legend:
    """Entries gathered while drawing, and shown below the axes, where they hide nothing."""

    def __init__(self) -> None:
        self._handles: dict[str, Line2D] = {}

    def line(self, label: str, colour: str = GREY, style: Any = "-") -> None:
        self._handles[label] = Line2D([], [], color=colour, linestyle=style)

    def marker(self, label: str, marker: str, filled: bool = False, colour: str = GREY) -> None:
        face = colour if filled else "none"
        self._handles[label] = Line2D(
            [], [], color=colour, marker=marker, markerfacecolor=face, linestyle=""
        )

    def engines(self, rows: pd.DataFrame) -> None:
        for engine in MARKERS:
            if (rows["engine"] == engine).any():
                self.marker(engine, MARKERS[engine], engine in FILLED)

    def show(self, ax: Axes, columns: int | None = None) -> None:
        if not self._handles:
            return
        longest = max(map(len, self._handles))
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-30, units="points")
        ax.legend(
            self._handles.values(),
            self._handles,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=below,
            borderpad=0,
            ncols=columns or (1 if longest > 28 else 2 if longest > 13 else 3),
        )


def against_N(ax: Axes, table: pd.DataFrame, ylabel: str, theory: str, bound: str = "") -> Legend:
    """A quantity over N for each series, with its `expected` and `bound`, on logarithmic axes."""
    legend = Legend()
    for colour, label, series in each_series(table):
        legend.line(label, colour)
        for engine, rows in positive(series).groupby("engine"):
            points(ax, rows["N"], rows, colour, engine)
        for column, style in (("expected", "-"), ("bound", "--")):
            shown = positive(series, column)
            curve(ax, shown["N"], shown[column], colour, style)
    legend.engines(table)
    if theory and table["expected"].notna().any():
        legend.line(theory)
    if bound:
        legend.line(bound, style="--")
    ax.set(xlabel="population size N", ylabel=ylabel, title=_one_model(table))
    log_axes(ax)
    return legend


def or_none(table: pd.DataFrame) -> pd.DataFrame | None:
    return table.reset_index(drop=True) if len(table) else None
