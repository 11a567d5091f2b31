"""Drawing a figure, on the user's axes or into files. Matplotlib is imported only when needed."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfrecomb.errors import InputError, as_path, suggestion
from wfrecomb.model import as_whole, limits
from wfrecomb.model.arguments import as_plain
from wfrecomb.model.trees import Tree, as_tree
from wfrecomb.parameters import documented

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from wfrecomb.config.figures import Figures
    from wfrecomb.report.views.sheet import Sheet

_COLUMN_MM, _GUTTER_MM, _LABELS_MM = 84, 6, 25


def styled(style: str | None = None) -> AbstractContextManager[None]:
    from wfrecomb.report.views import saving

    return saving.styled(style)


@documented(
    name='The figure, such as "lln".',
    sweep="The sweep's folder or its data.zarr. For \"controls\", the controls' folder.",
    ax="One of your own axes for each panel, in your own style. With fewer, the first panels "
    "are drawn. There are then no facets unless you ask for them.",
    cells='The values to show, by axis, as in {"N": [100, 1000], "t": 20}.',
    x="The axis that runs from left to right, in panels that can take it.",
    series='The axis in which the curves of a panel differ, or "none".',
    facets='The axis in which the panels of a row differ, or "none".',
    width_mm="The figure's width in millimetres, if you give no `ax`. By default, 84 or 174.",
)
def draw(
    name: str,
    sweep: str | Path,
    ax: "Axes | Iterable[Axes] | None" = None,
    *,
    cells: Mapping[str, Any] | None = None,
    x: str | None = None,
    series: str | None = None,
    facets: str | None = None,
    width_mm: float | None = None,
) -> "Figure":
    """Draw a figure from a sweep's store.

    The axes of a sweep are "N", "t", "rho", "n" and the model's options, such as "ploidy". What you
    leave open follows from which of them vary.

    Returns
    -------
    The Matplotlib figure.

    Examples
    --------
    >>> from wfrecomb.report import draw
    >>> figure = draw("lln", "results/example", x="N")
    >>> figure.savefig("lln.pdf")
    """
    import pandas as pd

    from wfrecomb.config.figures import View
    from wfrecomb.config.schema import validated
    from wfrecomb.inputs.text.yaml_file import Document
    from wfrecomb.report.figures import FIGURES
    from wfrecomb.report.results import Results
    from wfrecomb.report.views.page import draw_on
    from wfrecomb.report.views.sheet import Sheet

    folder, axes = as_path(sweep, "sweep"), [] if ax is None else _as_axes(ax)
    if not isinstance(name, str) or name not in FIGURES:
        raise InputError(f"There is no figure '{name}'. {suggestion(str(name), FIGURES)}")
    if isinstance(cells, Mapping):
        cells = {axis: as_plain(values) for axis, values in cells.items()}
    choices = Document("draw")
    choices.data = {"cells": cells, "x": x, "series": series, "width_mm": width_mm}
    choices.data["facets"] = "none" if axes and facets is None else facets
    view = validated(View, choices)
    if name == "controls":
        if not (numbers := folder / "figures" / "controls.csv").is_file():
            raise InputError(
                f"{numbers} is missing. Give the folder `controls` of a run with them."
            )
        sheet: Sheet | None = Sheet.plain(FIGURES[name], pd.read_csv(numbers))
    else:
        sheet = FIGURES[name].numbers(Results(folder), view)
    if sheet is None:
        where = " in these cells" * bool(cells)
        raise InputError(f"The sweep in {sweep} has no data for the figure '{name}'{where}.")
    if not axes:
        with styled():
            return _with_its_colours(compose(name, sheet, _COLUMN_MM, view.width_mm))
    draw_on(sheet, axes)
    figure: Figure = axes[0].get_figure(root=True)
    return figure


def _with_its_colours(figure: "Figure") -> "Figure":
    """A line looks up a colour such as "C0" only when it is saved, which is outside our style."""
    from matplotlib.colors import to_rgba
    from matplotlib.lines import Line2D

    for line in figure.findobj(Line2D):
        line.set_color(to_rgba(line.get_color()))
        if (face := line.get_markerfacecolor()) != "none":
            line.set_markerfacecolor(to_rgba(face))
    return figure


@documented(
    n="The number of links of the chromosome.",
    ax="The Matplotlib axes to draw on.",
)
def draw_tree(tree: Tree | None, n: int, ax: "Axes") -> None:
    """Draw one ancestral recombination tree.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from wfrecomb.report import draw_tree
    >>> from wfrecomb.theory import Tree
    >>> draw_tree(Tree(1, Tree(0)), n=3, ax=Figure().subplots())
    """
    from wfrecomb.report.figures.trees import tree_at

    n, ax = as_whole(n, "n", 0, limits.SITES - 1), _as_axes(ax)[0]
    tree_at(ax, as_tree(tree, n), n)
    ax.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))
    ax.set_axis_off()


def _as_axes(ax: Any) -> list[Any]:
    import numpy as np
    from matplotlib.axes import Axes

    axes = list(np.ravel(np.array(list(ax) if np.iterable(ax) else ax, dtype=object)))
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be Matplotlib axes, as from plt.subplots(), not {ax!r:.60}.")
    return axes


def compose(name: str, sheet: "Sheet", column_mm: float, width_mm: float | None = None) -> "Figure":
    from wfrecomb.report.figures import FIGURES
    from wfrecomb.report.views import page

    spec, panels = FIGURES[name], sum(len(part.facets) for part in sheet.parts)
    columns = spec.columns if panels == len(spec.panels) == 1 else min(panels, 2)
    # Text keeps its size in a narrow column, so the height does too.
    height = spec.height * max(column_mm, _COLUMN_MM) - _LABELS_MM
    return page.compose(sheet, width_mm or columns * (column_mm + _GUTTER_MM) - _GUTTER_MM, height)


def render(
    name: str, sheet: "Sheet", options: "Figures", style: str | None, width_mm: float | None
) -> tuple[dict[str, bytes], float]:
    """The figure in each format that was asked for and as SVG for the report, and its width."""
    from wfrecomb.report.views import saving

    with saving.styled(style, quickly=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = compose(name, sheet, options.column_mm, width_mm)
        images = saving.save(figure, ["svg", *options.formats], options.dpi)
    return images, round(figure.get_figwidth() * 25.4, 1)
