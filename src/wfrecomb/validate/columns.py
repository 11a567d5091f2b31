"""The columns of a summary row, for a mean or for the share of an event."""

from typing import Any

import numpy as np

from wfrecomb.model import Array, Model, limits
from wfrecomb.validate.stats import statistics

COLUMNS = (
    *("engine", "N", "n", "rho", "t", "quantity", "samples"),
    *("estimate", "se", "low", "high", "expected", "bound", "note"),
    *("expected_kind", "total_rho"),
)


def total_rho(model: Model) -> float:
    """In Morgans, without the gaps between chromosomes."""
    return float(f"{model.rho[np.isfinite(model.rho)].sum():.15g}")


def expected_columns(expected: Any, is_exact: Any) -> dict[str, Any]:
    """For a prediction that may be only the limit for large N. All others are exact."""
    return {"expected": expected, "expected_kind": np.where(is_exact, "exact", "limit")}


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
