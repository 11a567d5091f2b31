"""A finished sweep, as the figures see it."""

import json
import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.store.archive import open_store
from wfrecomb.validate.judge import grids_of, judge
from wfrecomb.validate.stored_grid import StoredGrid

SERIES = ["n", "rho", "t"]


def read_summary(path: Path) -> pd.DataFrame:
    return pd.read_csv(
        path,
        dtype={"rho": str, "note": str, "N": "Int64", "samples": "Int64"},
        float_precision="round_trip",
    )


class Results:
    """Without a `summary`, it is worked out from the store."""

    def __init__(self, path: Path, summary: pd.DataFrame | None = None) -> None:
        self.store = open_store(path)
        self.summary = judge(self.store, 0.001, 0.1).summary if summary is None else summary
        for name, value in self.grids[0].options.items():
            if name in self.summary and self.summary[name].nunique() > 1:
                self.summary = self.summary[self.summary[name] == value]

    @cached_property
    def grids(self) -> list[StoredGrid]:
        """Those of the first combination of options, which the figures name."""
        grids = grids_of(self.store)
        return [grid for grid in grids if grid.meiosis == grids[0].meiosis]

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
        return rows.astype({"N": float}).reset_index(drop=True)


def initial_population(grid: StoredGrid) -> Haplotypes:
    """As it was given, before it was rounded to any N."""
    alleles, weights = (
        grid.node.variables[f"initial_{name}"].values for name in ("alleles", "weights")
    )
    return Haplotypes(alleles, weights, tuple(map(len, json.loads(grid.attrs["allele_names"]))))


def typical_model(grid: StoredGrid) -> tuple[int, str, Model]:
    """The place, label and value of the model whose Σρ is the upper median."""
    j = int(np.argsort(grid.lengths.ravel(), kind="stable")[len(grid.models) // 2])
    return j, *list(grid.models.items())[j]


def spread(items: Sequence[Any], count: int) -> list[Any]:
    """At most `count` of the items, evenly spaced, and always the last."""
    picks = np.linspace(len(items) - 1, 0, min(count, len(items))).round().astype(int)
    return [items[i] for i in sorted(picks.tolist())]


def some_series(rows: pd.DataFrame, count: int = 3) -> pd.DataFrame:
    """The rows of a few combinations of n, rho and t, from the smallest values to the largest."""
    if rows.empty:
        return rows
    size = rows["expected"].fillna(rows["estimate"])
    sizes = size.groupby([rows[key] for key in SERIES]).mean().sort_values(kind="stable")
    chosen = spread(list((sizes[sizes > 1e-22] if (sizes > 1e-22).any() else sizes).index), count)
    return rows.merge(pd.DataFrame(chosen, columns=SERIES), on=SERIES)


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
    listed = ", ".join(f"{link:.3g}" for link in links)
    return f"ρ = ({listed})" if len(links) > 1 else f"n = {n:,}, ρ = {listed}"


def power_of_ten(value: float) -> str:
    if value <= 0 or (exponent := round(np.log10(value))) in (0, 1):
        return f"{value:g}"
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def size_label(N: float) -> str:
    is_power = N >= 10**4 and 10 ** round(np.log10(N)) == N
    return f"N = {power_of_ten(N)}" if is_power else f"N = {int(N):,}"
