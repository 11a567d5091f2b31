"""What every figure shares. Points are simulation, lines are theory, a dashed line is a bound."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from wfrecomb.config.figures import CELL, View
from wfrecomb.experiments import ENGINES
from wfrecomb.model import Array
from wfrecomb.report.results import Results, number_label, power_of_ten
from wfrecomb.report.views.layout import OVER_SIZE, Layout, Wishes
from wfrecomb.report.views.sheet import Sheet, sheet_of
from wfrecomb.theory.finite.coalescence import bound_formulas

MARKERS = {"individuals": "o", "counts": "s", "ancestry": "D", "segmentation": "^", "paths": "x"}
MARKERS |= zip([engine for engine in ENGINES if engine not in MARKERS], cycle("v<>ph"))
FILLED = ("individuals", "segmentation")  # the engines whose markers are
GREY = "0.35"
MARKS = (
    "Points are simulated means with 95% confidence intervals. Strokes are the theory in a cell, "
    "and lines join such values; nothing is fitted."
)
_DENSE = 6  # values, from which straight lines between them pass for the curve
_MOST_GROUPS = 12
_ROUNDING = 1e-22  # which leaves 10⁻³² where 0 is meant
_STYLES = {"exact": "-", "limit": ":", "bound": "--"}

Plain = Callable[[Axes, pd.DataFrame], None]  # a panel that is given the whole table as it is


@dataclass(frozen=True)
class Panel:
    """A panel whose cells and axes follow from the sweep."""

    draw: Callable[[Axes, pd.DataFrame, Layout], "Legend"]
    caption: str = ""
    rows: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table  # all that it could show
    wishes: Wishes | None = OVER_SIZE  # with none, it shows all of them at once
    # Numbers that are worked out only for the rows that were chosen.
    detail: Callable[[Results, pd.DataFrame], pd.DataFrame] | None = None
    shares_limits: bool = True  # among its facets
    kind: str = ""  # where several panels are of one kind, each kind has rows of its own


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    table: Callable[[Results], pd.DataFrame | None]  # None or empty if it does not apply
    panels: tuple[Panel, ...] | tuple[Plain, ...]
    columns: int = 2
    height: float = 0.85  # of a row of panels with their labels, in column widths
    is_of_one_model: bool = True
    needs_sites: bool = True
    needs_haplotypes: bool = True
    sums_errors: bool = False  # over haplotypes, or on a long chromosome over its marginals
    axes: Sequence[str] = CELL  # those of the sweep whose values it uses

    def numbers(self, results: Results, view: View | None = None) -> Sheet | None:
        if results.grids[0].is_observed or (self.needs_sites and results.grids[0].is_continuous):
            return None
        if self.needs_haplotypes and not results.grids[0].has_haplotypes:
            return None
        return sheet_of(self, results, view or View())


def literal(text: str, longest: int = 44) -> str:
    """Text that Matplotlib will not read as mathematics, shortened in the middle if need be."""
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return text.replace("$", r"\$")


def text_width(text: str, size: float) -> float:
    """In points, roughly: to measure it would cost as much as to draw it."""
    return size * max(
        sum(0.36 if x in " ,.:;()[]|iljtfr" else 0.66 for x in line) for line in text.split("\n")
    )


def width_of(ax: Axes) -> float:
    """In points."""
    return float(ax.bbox.width * 72 / ax.figure.dpi)


def _gapped(*ends: Any) -> Array:
    """Many segments as one line, which is far quicker to draw."""
    return np.column_stack(np.broadcast_arrays(*ends, np.nan)).ravel()


def points(
    ax: Axes,
    x: Any,
    rows: pd.DataFrame,
    colour: Any,
    engine: str,
    scale: Any = 1.0,
    flip: bool = False,
) -> None:
    """Estimates with their intervals. With `flip`, the estimates run along the x axis."""
    x, (y, low, high) = np.asarray(x, float), (rows[k] / scale for k in ("estimate", "low", "high"))
    way = -1 if flip else 1
    ax.plot(*[_gapped(x, x), _gapped(low, high)][::way], color=colour, linewidth=0.6)
    ax.plot(
        *[x, y.to_numpy()][::way],
        MARKERS[engine],
        color=colour,
        markerfacecolor=colour if engine in FILLED else "none",
        markersize=4.2 if engine == "counts" else 3,
    )


def curve(ax: Axes, x: Any, y: Any, colour: Any, style: str = "-") -> None:
    """Theory. A single value gets a short stroke."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    x, first = np.unique(x[known := ~np.isnan(y)], return_index=True)
    marker = "_" if len(x) == 1 else ""
    ax.plot(x, y[known][first], linestyle=style, marker=marker, markersize=10, color=colour)


def positive(rows: pd.DataFrame, column: str = "estimate") -> pd.DataFrame:
    """The rows that a logarithmic axis can show."""
    return rows[rows[column] > _ROUNDING]


def not_zero(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that are positive in theory or simulation; all, if none is."""
    found = positive(rows.assign(most=rows[["estimate", "expected"]].max(axis=1)), "most")
    return found.drop(columns="most") if len(found) else rows


def roots(rows: pd.DataFrame) -> pd.DataFrame:
    columns = ("estimate", "low", "high", "expected")
    return rows.assign(
        **{name: np.sqrt(rows[name].astype(float).clip(lower=0)) for name in columns}
    )


def of(*quantities: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    return lambda table: table[table["quantity"].isin(quantities)]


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
    if 0 < low < high < 150 * low:
        steps = LogLocator(subs=(1, 2, 5) if high < 25 * low else (1, 3))
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]) if high < 5 * low else steps)
        axis.set_major_formatter(lambda value, _: number_label(float(f"{max(value, 0):.6g}")))
        return
    if low > 0:
        axis.set_major_locator(LogLocator(numticks=7))
    axis.set_major_formatter(lambda value, _: power_of_ten(value))


def number_axis(ax: Axes, values: Iterable[float], log: bool = False) -> None:
    """Logarithmic where the values span decades. A few values are themselves the ticks."""
    x = np.unique(np.asarray(values, dtype=float))
    least = x[x > 0].min(initial=np.inf)
    if x[0] > 0 and (log or x[-1] >= 100 * least):
        log_axes(ax, y=False)
        labels, gaps = [number_label(each) for each in x], np.diff(np.log(x))
        widths = np.array([text_width(f" {label}", 7) for label in labels])
        is_clear = (widths[1:] + widths[:-1]) / 2 * gaps.sum() <= 0.9 * width_of(ax) * gaps
        if len(x) < _DENSE and is_clear.all():
            ax.set_xticks(x, labels)
    elif x[-1] >= 100 * least:
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
        log_ticks(ax.xaxis)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=least >= 1))


def generations_up_to(t: Iterable[int]) -> list[int]:
    """From 0 on: those given, and enough between them for a smooth curve on either scale."""
    last = max(given := [int(each) for each in t])
    between = [*np.linspace(0, last, 40), *np.geomspace(1, max(last, 1), 30).clip(max=last)]
    return sorted({*given, *(round(each) for each in between)})


def generation_axis(ax: Axes, t: Any) -> None:
    ax.set_xlabel("generation t")
    number_axis(ax, t)


class Legend:
    """Entries gathered while drawing, and shown below the axes, where they hide nothing."""

    def __init__(self) -> None:
        self._colours: dict[str, dict[str, Any]] = {}
        self._marks: dict[str, dict[str, Any]] = {}

    def colour(self, label: str, colour: Any) -> None:
        if label:
            self._colours[label] = {"color": colour, "linewidth": 4, "solid_capstyle": "butt"}

    def line(self, label: str, colour: str = GREY, style: Any = "-") -> None:
        self._marks[label] = {"color": colour, "linestyle": style}

    def marker(self, label: str, marker: str, filled: bool = False, colour: str = GREY) -> None:
        face = colour if filled else "none"
        entries = self._marks if colour == GREY else self._colours
        entries[label] = {"color": colour, "marker": marker, "mfc": face, "linestyle": ""}

    def engines(self, rows: pd.DataFrame) -> None:
        present = set(rows["engine"])
        for engine in (engine for engine in MARKERS if engine in present):
            self.marker(engine, MARKERS[engine], engine in FILLED)

    def add(self, other: "Legend") -> None:
        self._colours |= other._colours
        self._marks |= other._marks

    def is_like(self, other: "Legend") -> bool:
        """Whether the two could be one: no colour means two things."""
        fewer, more = sorted((self._colours, other._colours), key=len)
        return all(more.get(label) == style for label, style in fewer.items())

    def show(self, ax: Axes, columns: int | None = None, room: float | None = None) -> None:
        """In as many columns as fit the `room`, in points, or else the axes."""
        if not (entries := self._colours | self._marks):
            return
        size = FontProperties(size=rcParams["legend.fontsize"]).get_size_in_points()
        widths = np.array([text_width(label, size) + 3.8 * size for label in entries])
        fitting = [
            count
            for count in range(1, min(columns or len(entries), len(entries)) + 1)
            if sum(map(max, np.array_split(widths, count))) <= (room or width_of(ax))
        ]
        count = min(fitting, key=lambda count: -(-len(entries) // count), default=1)  # by its rows
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-4 * size, units="points")
        ax.legend(
            [Line2D([], [], **style) for style in entries.values()],
            entries,
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=below,
            borderpad=0,
            borderaxespad=0,
            ncols=count,
        )


def bound_label(layout: Layout, which: int = 0) -> str:
    """That on coalescence, or with `which` = 1 that on meetings."""
    formula, *others = {bound_formulas(each)[which] for each in layout.names.meioses(layout.held)}
    return "bound" if others else f"bound {formula}"


def curves(
    ax: Axes,
    rows: pd.DataFrame,
    layout: Layout,
    ylabel: str,
    log: bool = False,
    apart: bool = False,
    lines: Mapping[str, str] = {},
) -> Legend:
    """A quantity along the layout's x, with a colour for each series.

    `lines` gives the label of each further column to draw as theory, such as `limit` or `bound`.
    A few values of x, or any that should stand `apart`, become labelled groups and not positions on
    a scale. Series then stand side by side, and no line suggests a course between the values.
    """
    legend, names, axis = Legend(), layout.names, layout.x or "engine"
    kind = rows.get("expected_kind", pd.Series("exact", rows.index))
    theory = {"exact": rows["expected"].where(kind == "exact")}
    theory["limit"] = rows["expected"].where(kind == "limit")
    rows = rows.assign(**{name: values for name, values in theory.items() if name not in lines})
    lines = {"exact": "exact", "limit": "limit for large N", **lines}
    used = [axis, layout.series or axis, "engine", "estimate", "low", "high", *lines]
    rows = rows[list(dict.fromkeys(used))]  # each column makes every selection slower
    if log := log and (rows[["estimate", *lines]] > _ROUNDING).any(axis=None):
        rows = rows.assign(**{k: rows[k].where(rows[k] > _ROUNDING) for k in ("estimate", *lines)})
    simulated = rows[rows["estimate"].notna()]
    engines = [engine for engine in MARKERS if engine in set(simulated["engine"])]
    values: list[Any] = layout.values.get(axis) or engines or list(rows["engine"].unique())
    is_scale = names.is_number(axis) and (
        ((rows["engine"] == "theory").any() and axis == "t")
        or rows[axis].nunique() > _MOST_GROUPS
        or (not apart and (len(values) >= _DENSE or (log and float(values[0]) > 0)))
    )
    slot = 0.8 / len(layout.values.get(layout.series or "", [0]))

    def place(own: pd.DataFrame, i: float) -> Array:
        if is_scale:
            return np.asarray(own[axis], dtype=float)
        return np.asarray(pd.Index(values).get_indexer(own[axis]) - 0.4 + slot * i)

    for column, label in lines.items():
        if (known := rows[rows[column].notna() & (is_scale | rows[axis].isin(values))]).empty:
            continue
        style = _STYLES.get(column, "-.")
        legend.line(label, style=style)
        is_shared = is_scale and _is_shared(known, axis, column, layout)
        for i, colour, _, own in [(0, GREY, "", known)] if is_shared else layout.each(known):
            if is_scale:
                curve(ax, place(own, 0), own[column], colour, style)
            else:
                own = own.drop_duplicates(axis)
                x, y = _gapped(place(own, i), place(own, i + 1)), _gapped(own[column], own[column])
                ax.plot(x, y, color=colour, linestyle=style, solid_capstyle="butt")
    for i, colour, label, own in layout.each(rows):
        legend.colour(label, colour)
        for engine, found in own[own["estimate"].notna()].groupby("engine"):
            within = (engines.index(engine) + 1) / (len(engines) + 1) if layout.x else 0.5
            points(ax, place(found, i + within), found, colour, engine)
    legend.engines(simulated)
    is_narrow = text_width(title := names.title(axis), 8) > width_of(ax)
    ax.set(xlabel=title.removeprefix("population size " * is_narrow), ylabel=ylabel)
    log_axes(ax, x=False, y=log)
    if is_scale:
        number_axis(ax, values, log)
    else:
        _groups(ax, [names.tick(axis, value) for value in values])
    return legend


def _is_shared(rows: pd.DataFrame, axis: str, column: str, layout: Layout) -> bool:
    """Whether all series have the same line, which the last one's colour would claim for itself."""
    if not layout.series:
        return False
    counts = rows.groupby(axis)[[column, layout.series]].nunique()
    return bool((counts == [1, len(layout.values[layout.series])]).all(axis=None))


def _groups(ax: Axes, labels: list[str]) -> None:
    room = 0.95 * width_of(ax) / len(labels)
    if max(text_width(label, 7) for label in labels) > room:
        labels = [label.replace(", ", ",\n") for label in labels]
    is_tight = max(text_width(label, 7) for label in labels) > room
    ax.set_xticks(range(len(labels)), labels, rotation=90 * is_tight)
    ax.set_xlim(-0.5, len(labels) - 0.5)
    ax.tick_params(axis="x", length=0)
    borders = np.arange(1, len(labels)) - 0.5
    x, y = _gapped(borders, borders), _gapped(0 * borders, 1)
    ax.plot(x, y, color="0.88", linewidth=0.5, zorder=0, transform=ax.get_xaxis_transform())
