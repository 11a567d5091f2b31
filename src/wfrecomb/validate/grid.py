"""One grid of a store, as plain arrays over [N, rho, t, ...], and summary rows made from them."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.model import Array, limits
from wfrecomb.validate import skew, statistics

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

COLUMNS = (
    *("engine", "N", "n", "rho", "t", "quantity", "samples"),
    *("estimate", "se", "low", "high", "expected", "bound", "note"),
)
FORWARD = ("individuals", "counts")

Rows = Iterator["pd.DataFrame"]


class StoredGrid:
    def __init__(self, node: "xr.DataTree") -> None:
        self.node, self.attrs = node, node.attrs
        self.n = int(node.attrs["n"])
        self.N = self.labels("N").astype(float)[:, None, None]
        self.t = self.labels("t").astype(float)[None, None, :]

    def labels(self, axis: str) -> Array:
        return np.asarray(self.node.coords[axis].values.tolist())

    def has(self, group: str, variable: str | None = None) -> bool:
        children = self.node.children
        return group in children and (variable is None or variable in children[group].data_vars)

    def variable(self, group: str, name: str) -> "xr.Variable":
        return self.node.children[group].variables[name]

    def values(self, group: str, name: str) -> Array:
        """With an axis of length 1 for N or t, where it does not depend on them."""
        variable = self.variable(group, name)
        values = variable.values if "N" in variable.dims else variable.values[None]
        return np.asarray(values if "t" in variable.dims else values[:, :, None])

    def theory(self, name: str) -> Array:
        return self.values("theory", name)

    def moments(self, group: str, name: str) -> tuple[Array, Array, int]:
        """The mean, the variance and the number of samples."""
        values = self.values(group, f"{name}_moments")
        return values[..., 0], values[..., 1], self.samples(group)

    def samples(self, group: str) -> int:
        return int(self.node.children[group].attrs["samples"])

    @cached_property
    def forward(self) -> list[str]:
        return [engine for engine in FORWARD if self.has(engine)]

    @property
    def lost_diversity(self) -> Array:
        return skew.lost_diversity(self.N, self.t)

    @property
    def lengths(self) -> Array:
        """Σρ of each model."""
        return np.asarray(self.node.variables["link_rho"].values.sum(axis=1)[:, None])

    @property
    def recombines(self) -> Array:
        """Whether a population has had, on average, a crossover between two sites that vary."""
        known = self.has("theory", "varying_length")
        length = self.theory("varying_length") if known else self.lengths
        return np.asarray(self.N * self.t * length >= 1)

    @property
    def coalescence_bound(self) -> Array:
        """The paper's n(n+1)t/2N."""
        return np.asarray(self.n * (self.n + 1) * self.t / (2 * self.N))

    def rows(self, engine: str, quantity: str | Array, **columns: Any) -> "pd.DataFrame":
        """A row for each cell that has an estimate.

        Beside the summary's columns, `p` is the row's test, and `pinned` is 1 if its interval lies
        within the tolerance, 0 if not, and NaN if the cell could not tell right from wrong. It is
        `missed` if the cell should lie within the tolerance, and clearly does not.
        """
        import pandas as pd

        N = np.nan if engine == "segmentation" else self.N
        cell = {"N": N, "rho": self.labels("rho")[:, None], "t": self.t, "quantity": quantity}
        arrays = dict(
            zip(cell | columns, np.broadcast_arrays(*(cell | columns).values()), strict=True)
        )
        ran = ~np.isnan(arrays["estimate"])
        return pd.DataFrame(
            {"engine": engine, "n": self.n} | {k: v[ran] for k, v in arrays.items()}
        )


def mean_columns(
    mean: Array, variance: Array, samples: int, needed: Any, least: float = 0.0
) -> dict[str, Any]:
    """`needed` samples make the interval trustworthy; see `skew`."""
    se, low, high = statistics.mean_interval(mean, variance, samples)
    interval = interval_columns(np.maximum(low, least), high, samples, np.maximum(needed, 2))
    return {"samples": samples, "estimate": mean, "se": se, **interval}


def interval_columns(low: Array, high: Array, samples: int, needed: Any) -> dict[str, Any]:
    """An interval, or else the reason that there is none."""
    needed = np.broadcast_to(needed, np.shape(low))
    lacking, notes = needed > samples, np.full(np.shape(low), None, dtype=object)
    counts, index = np.unique(rounded_up(needed[lacking]), return_inverse=True)
    notes[lacking] = np.array([_why_no_interval(count) for count in counts], dtype=object)[index]
    low, high = (np.where(lacking, np.nan, end) for end in (low, high))
    return {"low": low, "high": high, "note": notes, "needed": needed}


def rounded_up(count: Any) -> Any:
    """To one significant digit."""
    unit = 10 ** np.floor(np.log10(np.clip(count, 1, 1e300)))
    return np.ceil(count / unit) * unit


def _why_no_interval(needed: float) -> str:
    if needed > limits.SAMPLES:
        return "no interval: the samples show too little of its variation"
    return f"no interval: it would not cover with fewer than about {needed:.0f} samples"


def event_columns(events: Array, samples: int) -> dict[str, Any]:
    share, (low, high) = events / samples, statistics.binomial_interval(events, samples)
    se = np.sqrt(share * (1 - share) / samples)
    return {"samples": samples, "estimate": share, "se": se, "low": low, "high": high}


def scaled(columns: dict[str, Any], factor: Any, offset: Any = 0.0) -> dict[str, Any]:
    """The columns of factor × quantity + offset, for a positive factor."""
    moved = {name: columns[name] * factor + offset for name in ("estimate", "low", "high")}
    return columns | moved | {"se": columns["se"] * factor}
