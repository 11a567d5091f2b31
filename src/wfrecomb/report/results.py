"""A finished sweep, as the figures see it."""

import copy
import json
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from wfrecomb.experiments.scope import Scope
from wfrecomb.model import Array, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.store.archive import open_store
from wfrecomb.validate.columns import total_rho
from wfrecomb.validate.judge import grids_of, judge
from wfrecomb.validate.stored_grid import AXES, StoredGrid

if TYPE_CHECKING:
    from wfrecomb.config.figures import View

_COORDINATES = ("N", "rho", "t")


def read_summary(path: Path) -> pd.DataFrame:
    types = {"rho": str, "note": str, "expected_kind": str, "N": "Int64", "samples": "Int64"}
    # Before 3.1, pandas loses a number's last bit unless it is asked not to.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    return pd.read_csv(path, dtype=types, **({"float_precision": "round_trip"} if is_old else {}))


class Results:
    """Without a `summary`, it is worked out from the store."""

    def __init__(self, path: Path, summary: pd.DataFrame | None = None) -> None:
        self.store = open_store(path)
        self.grids = grids_of(self.store)
        self.summary = judge(self.store, 0.001, 0.1).summary if summary is None else summary
        self.varied = [k for k in AXES if len({grid.options[k] for grid in self.grids}) > 1]
        self._narrowed: dict[str, list[Any]] = {}

    def within(self, view: "View") -> Self:
        """As if the sweep had only the view's cells."""
        if not view.cells:
            return self
        part = copy.copy(self)
        offered = [
            {axis: grid.labels(axis).tolist() for axis in _COORDINATES}
            | {axis: [value] for axis, value in ({"n": grid.n} | grid.options).items()}
            for grid in self.grids
        ]
        part.grids = [
            StoredGrid(grid.node.sel({axis: values[axis] for axis in _COORDINATES}))
            for grid, values in zip(self.grids, view.narrow(offered), strict=True)
            if values
        ]
        cells = pd.concat(
            part.cells_of(grid, "theory", **scale)
            for grid in part.grids
            for scale in (grid.scaled_cells if grid.has("chromosome") else [{}])
        )
        part._narrowed = {axis: list(cells[axis].unique()) for axis in view.cells if axis in cells}
        return part

    @cached_property
    def config(self) -> dict[str, Any]:
        return dict(json.loads(self.store.attrs["config"]))

    @cached_property
    def _by_quantity(self) -> dict[str, Array]:
        return dict(self.summary.groupby("quantity").indices)

    def rows(self, *quantities: str) -> pd.DataFrame:
        """The rows of some quantities. One that ends in `[` stands for all of its categories."""
        found = [
            index
            for name, index in self._by_quantity.items()
            if name in quantities or name[: name.find("[") + 1] in quantities
        ]
        rows = self.summary.iloc[np.sort(np.concatenate(found)) if found else []]
        rows = rows.astype({"N": float})
        rows = rows.assign(**{name: rows[name].map(_as_text) for name in self.varied})
        for axis, values in self._narrowed.items():
            rows = having(rows, axis, values)
        return rows.reset_index(drop=True)

    def options_of(self, grid: StoredGrid) -> dict[str, str]:
        """Its columns for the options that the sweep varies."""
        return {name: _as_text(grid.options[name]) for name in self.varied}

    def key(self, grid: StoredGrid, label: str) -> dict[str, Any]:
        """The columns that name a model."""
        return {"n": grid.n, "rho": label} | self.options_of(grid)

    def cells_of(self, grid: StoredGrid, engine: str = "theory", **columns: Any) -> pd.DataFrame:
        """A row for each cell, or for each that has an `estimate`."""
        rows = grid.rows(engine, columns.pop("quantity", ""), **({"estimate": 0.0} | columns))
        return rows.astype({"t": int}).assign(**self.options_of(grid))

    def models(self, rows: pd.DataFrame) -> Iterator[tuple[StoredGrid, int, Model, pd.DataFrame]]:
        """Each model that has rows: its grid, its place there, itself and its rows."""
        for grid in self.grids:
            own = matching(rows, {"n": grid.n} | self.options_of(grid))
            labels = set(own["rho"])
            for j, (label, model) in enumerate(grid.models.items()):
                if label in labels:
                    yield grid, j, model, own[own["rho"] == label]


def _as_text(option: Any) -> str:
    if isinstance(option, str):
        return option
    return "default" if pd.isna(option) else f"{option:.15g}"


def having(rows: pd.DataFrame, axis: str, values: Sequence[Any]) -> pd.DataFrame:
    """A row that has no N, as the ancestry without coalescence, belongs to every N."""
    return rows[rows[axis].isin(values) | rows[axis].isna()]


def matching(rows: pd.DataFrame, key: dict[str, Any]) -> pd.DataFrame:
    return rows[np.logical_and.reduce([rows[axis] == value for axis, value in key.items()])]


def places(grid: StoredGrid, row: dict[str, Any]) -> tuple[int, int]:
    """Those of a row's N and t in the grid's arrays."""
    return grid.labels("N").tolist().index(row["N"]), grid.labels("t").tolist().index(row["t"])


def marginals_of(grid: StoredGrid) -> tuple[Marginal, ...]:
    """Those whose types the sweep counted."""
    return Scope.of(grid.founders, grid.meiosis).marginals


def typical_model(grid: StoredGrid) -> tuple[int, str, Model]:
    """The place, label and value of the model whose Σρ is the upper median."""
    lengths = [total_rho(model) for model in grid.models.values()]
    j = int(np.argsort(lengths, kind="stable")[len(lengths) // 2])
    return j, *list(grid.models.items())[j]


def spread(items: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of the items, evenly spaced, and always the last."""
    picks = np.linspace(len(items) - 1, 0, min(count, len(items))).round().astype(int)
    return [items[i] for i in sorted(picks.tolist())]


def model_label(n: int, rho: str) -> str:
    rho = rho.split(" #")[0]
    if rho.startswith("sum"):
        total, *chromosomes = rho[4:].split(maxsplit=1)
        return " ".join([f"n = {n:,}, Σρ = {float(total):.3g}", *chromosomes])
    links = [float(link) for link in rho.split()]
    if len(links) > 3:
        gaps = links.count(math.inf)
        total = f"{sum(filter(math.isfinite, links)):.3g}"
        return f"n = {n}, Σρ = {total}" + f" on {gaps + 1} chromosomes" * bool(gaps)
    listed = ", ".join(f"{link:.3g}" for link in links).replace("inf", "∞")
    return f"ρ = ({listed})" if len(links) > 1 else f"n = {n:,}, ρ = {listed}"


def power_of_ten(value: float) -> str:
    if value <= 0 or (exponent := round(np.log10(value))) in (0, 1):
        return f"{value:g}"
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def number_label(x: float) -> str:
    """Such as 0.05, 2,500, 10⁴ and 6·10⁹. Nothing is rounded."""
    if x == 0 or math.isinf(x):
        return "∞" if x else "0"
    digits, exponent = f"{x:.14e}".split("e")
    digits, power = digits.rstrip("0").rstrip("."), power_of_ten(10.0 ** int(exponent))
    if digits == "1" and abs(int(exponent)) >= 4:
        return power
    is_plain = 1e-4 <= x < 1e5 or (x >= 1 and len(digits) > 3)
    return f"{x:,.15g}" if is_plain else f"{digits}·{power}"


def size_label(N: float) -> str:
    return f"N = {number_label(N)}"
