"""Placing the panels of a figure, with their titles and legends. All lengths are in points.

Matplotlib's constrained layout would measure everything several times, and squeeze a panel to make
room for a legend. Labels keep their size as their axes move, so here they are measured once.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from wfrecomb.report.figures.plotting import Legend, Panel, log_ticks, text_width, width_of
from wfrecomb.report.views.sheet import Part, Sheet

_MM = 72 / 25.4
_EDGE, _GAP, _LABELS, _A_LABEL, _LEADING = 3, 9, 40, 9, 1.25
_NARROWEST_PANEL, _NARROWEST_FACET = 52 * _MM, 40 * _MM


def wrap(text: Text, room: float) -> float:
    """Break the text after commas, or failing that at spaces, and return its height."""
    size, lines = float(text.get_fontsize()), list[str]()
    for line in filter(None, text.get_text().split("\n")):
        lines.append("")
        for phrase in re.split(r"(?<=[,;]) (?![^(]*\))", line):
            for word in phrase.split(" ") if text_width(phrase, size) > room else [phrase]:
                if lines[-1] and text_width(f"{lines[-1]} {word}", size) > room:
                    lines.append("")
                lines[-1] = f"{lines[-1]} {word}".lstrip()
    text.set_text("\n".join(lines))
    return _LEADING * size * len(lines)


def _draw(part: Part, axes: Sequence[Axes]) -> Legend:
    """Facets get the same limits, so that they can be compared."""
    legend = Legend()
    for ax, (title, rows) in zip(axes, part.facets, strict=False):
        if isinstance(part.panel, Panel) and part.layout:
            legend.add(part.panel.draw(ax, rows, part.layout))
            ax.set_title("\n".join(filter(None, [ax.get_title(loc="left"), title])), loc="left")
        elif callable(part.panel):
            part.panel(ax, rows)
    if len(axes) > 1 and isinstance(part.panel, Panel) and part.panel.shares_limits:
        for name in "xy":
            own = [getattr(ax, f"{name}axis") for ax in axes]
            if len({axis.get_scale() for axis in own}) == 1:
                ends = [axis.get_view_interval() for axis in own]
                for axis in own:
                    axis.axes.set(**{f"{name}lim": (np.min(ends), np.max(ends))})
                    if axis.get_scale() == "log" and not isinstance(
                        axis.major.locator, FixedLocator
                    ):
                        log_ticks(axis)
    return legend


def _cell(part: Part) -> str:
    return part.layout.names.cell(part.layout.held) if part.layout else ""


def draw_on(sheet: Sheet, axes: Sequence[Axes]) -> None:
    """On the user's own axes, as far as they go."""
    for part in sheet.parts:
        own, axes = axes[: len(part.facets)], axes[len(part.facets) :]
        if own:
            _draw(part, own).show(own[0])
        for ax in own:
            title = ", ".join(filter(None, [ax.get_title(loc="left"), _cell(part)]))
            wrap(ax.set_title(title, loc="left"), width_of(ax))


@dataclass
class _Row:
    columns: int
    axes: list[Axes] = field(default_factory=list)
    heading: str = ""


def _rows(figure: Figure, sheet: Sheet, width: float) -> tuple[list[_Row], list[list[Axes]]]:
    """The rows of the page, and the axes of each part. Facets have rows to themselves."""

    def columns(count: int, narrowest: float) -> int:
        return -(-count // -(-count // max(1, int(width // narrowest))))  # evenly filled

    counts = [len(part.facets) for part in sheet.parts]
    kinds = [getattr(part.panel, "kind", "") for part in sheet.parts]
    if len(set(kinds)) == len(kinds):
        kinds = [""] * len(kinds)
    shapes = list(zip(counts, kinds, strict=True))
    most = max(shapes.count((1, kind)) for kind in kinds)
    alone = columns(max(most, 1 + (max(counts) > 1)), _NARROWEST_PANEL)
    rows: list[_Row] = []
    by_part: list[list[Axes]] = []
    for (count, kind), before in zip(shapes, [None, *shapes], strict=False):
        by_part.append([])
        across = alone if count == 1 else columns(count, _NARROWEST_FACET)
        for i in range(count):
            is_new = i == 0 and (count > 1 or before != (1, kind))
            if is_new or len(rows[-1].axes) == across:
                rows.append(_Row(across))
            share = (width / across - (_LABELS if count == 1 else _LABELS / across + _GAP)) / width
            rows[-1].axes.append(ax := figure.add_axes((0, 0, share, 1)))
            by_part[-1].append(ax)
    return rows, by_part


def compose(sheet: Sheet, width_mm: float, height_mm: float) -> Figure:
    """`height_mm` is that of a panel's axes. The figure is as high as it needs to be."""
    is_faceted = any(len(part.facets) > 1 for part in sheet.parts)
    width, height = width_mm * _MM, height_mm * _MM * (0.85 if is_faceted else 1)
    figure = Figure((width / 72, height / 72))
    figure.set_layout_engine("none")  # whatever the user's style says
    renderer = FigureCanvasAgg(figure).get_renderer()  # type: ignore[no-untyped-call]
    rows, by_part = _rows(figure, sheet, width)
    legends = [_draw(part, axes) for part, axes in zip(sheet.parts, by_part, strict=True)]

    listed = (ax.yaxis.get_major_locator() for ax in figure.axes)
    height = max([height, *(_A_LABEL * len(x()) for x in listed if isinstance(x, FixedLocator))])

    headings = [figure.text(0, 0, common)] if (common := _name_parts(sheet, rows, by_part)) else []
    if sheet.model:
        headings.insert(0, figure.suptitle(sheet.model[0].upper() + sheet.model[1:], x=0, y=0))
    _hide_repeated_labels(sheet, rows, by_part)
    boxes = _across(rows, width, height, renderer)
    _show_legends(legends, rows, by_part, boxes, width)
    _down(figure, headings, rows, boxes, height, renderer)
    return figure


def _name_parts(sheet: Sheet, rows: list[_Row], by_part: list[list[Axes]]) -> str:
    """Give each its letter and its cell. A cell that all panels share is returned instead."""
    cells = [_cell(part) for part in sheet.parts]
    common = cells[0] if len(set(cells)) == 1 and sum(map(len, by_part)) > 1 else ""
    for letter, cell, (first, *facets) in zip(ascii_lowercase, cells, by_part, strict=False):
        words = [f"({letter})" * (len(cells) > 1), "" if common else cell]
        if facets:
            next(row for row in rows if first in row.axes).heading = " ".join(words).strip()
        else:
            words.append(first.get_title(loc="left"))
            first.set_title(" ".join(filter(None, words)), loc="left")
    return common


def _hide_repeated_labels(sheet: Sheet, rows: list[_Row], by_part: list[list[Axes]]) -> None:
    firsts = [row.axes[0] for row in rows]
    for part, (first, *others) in zip(sheet.parts, by_part, strict=True):
        for ax in (ax for ax in others if ax not in firsts):
            if ax.get_ylabel() == first.get_ylabel():
                ax.set_ylabel("")
            if getattr(part.panel, "shares_limits", False) and ax.get_ylim() == first.get_ylim():
                ax.tick_params(labelleft=False)


@dataclass(frozen=True)
class _Box:
    """Where the axes lie across the page, and the room that their labels take."""

    start: float  # of its labels
    left: float
    width: float
    end: float
    above: float
    below: float


def _across(rows: list[_Row], width: float, height: float, renderer: Any) -> dict[Axes, _Box]:
    """Rows of as many columns line up."""
    margins, words = {}, {}
    for ax in (ax for row in rows for ax in row.axes):
        words[ax] = ax.get_title(loc="left")
        ax.set_title("", loc="left")
        wrap(ax.xaxis.label, width_of(ax) + _GAP)
        wrap(ax.yaxis.label, height + _GAP)
        texts = [text for text in ax.texts if text.get_visible()]
        tight = (
            ax.get_tightbbox(
                renderer, bbox_extra_artists=[*texts, *ax.child_axes], for_layout_only=True
            )
            or ax.bbox
        )
        margins[ax] = np.abs(np.subtract(tight.extents, ax.bbox.extents)) * 72 / ax.figure.dpi
    boxes = {}
    for row in rows:
        sides = np.zeros((row.columns, 4))
        for other in (other for other in rows if other.columns == row.columns):
            for i, ax in enumerate(other.axes):
                sides[i] = np.maximum(sides[i], margins[ax])
        lefts, rights = sides[:, 0], np.maximum(sides[:, 2], _GAP / 2) + _GAP / 2
        own = (width - _EDGE - lefts.sum() - rights.sum()) / row.columns
        starts = _EDGE + np.cumsum([0, *(lefts + own + rights)])
        for i, ax in enumerate(row.axes):
            _, below, _, above = margins[ax]
            title = ax.set_title(words[ax], loc="left")
            above += wrap(title, own + rights[i] - _EDGE) + _EDGE * bool(words[ax])
            boxes[ax] = _Box(starts[i], starts[i] + lefts[i], own, starts[i + 1], above, below)
    return boxes


def _down(
    figure: Figure,
    headings: list[Text],
    rows: list[_Row],
    boxes: dict[Axes, _Box],
    height: float,
    renderer: Any,
) -> None:
    """Everything gets its distance from the top first, since the page's height follows from it."""
    placed: list[tuple[Any, float, float]] = []
    width, y = figure.get_figwidth() * 72, float(_EDGE)
    for row in rows:
        headings += [figure.text(0, 0, row.heading)] if row.heading else []
        while headings:
            placed.append((text := headings.pop(0), _EDGE, y))
            text.set(ha="left", va="top", fontsize="medium")
            y += wrap(text, width - 2 * _EDGE) + 2
        y += max(boxes[ax].above for ax in row.axes)
        placed += [(ax, boxes[ax].left, y) for ax in row.axes]
        y += height + max(boxes[ax].below for ax in row.axes) + _GAP / 2
        legends = {legend: ax for ax in row.axes if (legend := ax.get_legend())}
        placed += [(legend, boxes[ax].start, y) for legend, ax in legends.items()]
        pixels = max((each.get_window_extent(renderer).height for each in legends), default=0)
        y += pixels * 72 / figure.dpi + _GAP / 2 * (1 + bool(legends))
    total = y - _GAP / 2
    figure.set_figheight(total / 72)
    for artist, x, top in placed:
        corner = x / width, 1 - top / total
        if isinstance(artist, Axes):
            size = boxes[artist].width / width, height / total
            artist.set_position((corner[0], corner[1] - size[1], *size))
        elif isinstance(artist, Text):
            artist.set_position(corner)
        else:
            artist.set_bbox_to_anchor(corner, figure.transFigure)


def _show_legends(
    legends: list[Legend],
    rows: list[_Row],
    by_part: list[list[Axes]],
    boxes: dict[Axes, _Box],
    width: float,
) -> None:
    """One at the foot of the page if the parts' colours agree, and else one below each part."""
    if all(one.is_like(other) for one in legends for other in legends):
        for legend in legends[1:]:
            legends[0].add(legend)
        legends[0].show(rows[-1].axes[0], room=width - 2 * _EDGE)
        return
    for legend, axes in zip(legends, by_part, strict=True):
        row = next(row for row in rows if axes[-1] in row.axes)
        first = next(ax for ax in row.axes if ax in axes)
        end = width if axes[-1] is row.axes[-1] else boxes[axes[-1]].end
        legend.show(first, room=end - boxes[first].start - _EDGE)
