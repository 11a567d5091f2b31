"""Drawing a figure, on the user's axes or into files. Matplotlib is imported only when needed."""

import io
import re
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfrecomb.errors import InputError, as_path, suggestion
from wfrecomb.model import as_whole, limits
from wfrecomb.model.trees import Tree, as_tree

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from wfrecomb.config.figures import Figures

_GUTTER_MM = 6
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Dates and versions would make two runs differ.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None, "Creator": "wfrecomb", "Producer": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
}


def styled(style: str | None = None) -> AbstractContextManager[None]:
    """Our style over Matplotlib's defaults, whatever the user's matplotlibrc says, then `style`."""
    import matplotlib.style

    ours = Path(__file__).with_name("wfrecomb.mplstyle")
    return matplotlib.style.context(["default", ours, *filter(None, [style])])


def draw(name: str, sweep: str | Path, ax: "Axes | Iterable[Axes] | None" = None) -> "Figure":
    """Draw the figure `name` from a sweep's store, and return its Matplotlib figure.

    `sweep` is the sweep's folder or its data.zarr; for "controls", it is the controls' folder.
    `ax` is one of your own axes for each panel, in your own style; with fewer, the first panels
    are drawn. Without it, you get the figure as the workflow makes it.
    """
    import pandas as pd

    from wfrecomb.report.figures import FIGURES
    from wfrecomb.report.results import Results

    folder, axes = as_path(sweep, "sweep"), [] if ax is None else _as_axes(ax)
    if not isinstance(name, str) or name not in FIGURES:
        raise InputError(f"There is no figure '{name}'. {suggestion(str(name), FIGURES)}")
    if name == "controls":
        if not (numbers := folder / "figures" / "controls.csv").is_file():
            raise InputError(
                f"{numbers} is missing. Give the folder `controls` of a run with them."
            )
        table = pd.read_csv(numbers)
    elif (table := FIGURES[name].numbers(Results(folder))) is None:
        raise InputError(f"The sweep in {sweep} has no data for the figure '{name}'.")
    if ax is None:
        with styled():
            return compose(name, table, column_mm=84)
    for panel, own in zip(FIGURES[name].panels, axes, strict=False):
        panel(own, _printable(table))
    figure: Figure = axes[0].get_figure(root=True)
    return figure


def draw_tree(tree: Tree | None, n: int, ax: "Axes") -> None:
    """Draw one ancestral recombination tree of a chromosome with `n` links."""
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


def _printable(table: "pd.DataFrame") -> "pd.DataFrame":
    """Characters that no font has, and that SVG forbids, are spelled out, as in \\x01."""

    def spelled(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], cell)

    table = table.rename(columns=spelled)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        if any(isinstance(cell, str) and _UNPRINTABLE.search(cell) for cell in table[name]):
            table[name] = table[name].map(spelled)
    return table


def compose(name: str, table: "pd.DataFrame", column_mm: float) -> "Figure":
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    from wfrecomb.report.figures import FIGURES

    spec, table = FIGURES[name], _printable(table)
    width = spec.columns * (column_mm + _GUTTER_MM) - _GUTTER_MM
    # Text keeps its size in a narrow column, so the height does too.
    figure = Figure((width / 25.4, spec.height * max(column_mm, 84) / 25.4), layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots(1, len(spec.panels), squeeze=False)[0]
    for letter, panel, ax in zip("abc", spec.panels, axes, strict=False):
        panel(ax, table)
        if len(axes) > 1:
            ax.set_title(f"({letter})  {ax.get_title(loc='left')}".strip(), loc="left")
    if "model" in table:
        model = str(table["model"].iloc[0])
        figure.suptitle(model[0].upper() + model[1:], x=0.01, ha="left", fontsize="medium")
    # Laid out once, for every format alike. Legends hang outside the axes, and need two passes.
    for _ in range(2):
        ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    return figure


def render(
    name: str, table: "pd.DataFrame", options: "Figures", style: str | None
) -> dict[str, bytes]:
    """The figure in each format that was asked for, and as SVG for the report."""
    images = {}
    with styled(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = compose(name, table, options.column_mm)
        for kind in dict.fromkeys(["svg", *options.formats]):
            figure.savefig(
                image := io.BytesIO(), format=kind, dpi=options.dpi, metadata=_METADATA[kind]
            )
            images[kind] = image.getvalue()
    return images
