"""Goodness of fit to a law with many categories, some of them rare.

Each category gets an exact test of its own, so none has to be pooled.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.model import Array
from wfrecomb.validate.claim import (
    Conclusion,
    Remedy,
    informative_cells,
    pinned_cells,
    pinning_remedy,
    share_of,
    support,
)
from wfrecomb.validate.columns import event_columns, expected_columns, mean_columns
from wfrecomb.validate.finite_size import shows_size
from wfrecomb.validate.stats import skew, statistics
from wfrecomb.validate.stored_grid import WITNESS_NAMES, Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd

SHOWN = 8  # the likeliest categories get a row of their own in the summary


def margin(tolerance: float) -> float:
    """The tolerance for a probability, in absolute terms."""
    return tolerance / 5


def tally_rows(
    grid: StoredGrid,
    engine: str,
    name: str,
    axis: str,
    counts: Array,
    samples: int,
    law: Array,
    tolerance: float,
    moved: Any = np.inf,
    infinite: Array | None = None,
) -> Rows:
    """Independent samples, counted by category.

    The law has `moved` so far from one under which the claim would say nothing. `infinite` is the
    law at N = ∞, for a claim that must be told from it.
    """
    share, p = counts / samples, statistics.p_binomial(counts, samples, law)
    reach = statistics.Z * np.sqrt(share * (1 - share) / samples) + 4 / samples
    margins = _margins(law, moved, tolerance)
    size = _shows_size(share, law, infinite, law * (1 - law), samples)
    yield _worst(grid, engine, name, samples, share, law, reach, p, margins, size)
    for labels, (counted, expected) in _likeliest(grid, name, axis, law, counts):
        yield grid.rows(engine, labels, **event_columns(counted, samples), expected=expected)


def share_rows(
    grid: StoredGrid,
    engine: str,
    name: str,
    axis: str,
    moments: tuple[Array, Array, int],
    law: Array,
    tolerance: float,
    slack: Array | None = None,
    moved: Any = np.inf,
    infinite: Array | None = None,
) -> Rows:
    """The shares of whole populations, whose means may be off the law by up to `slack`."""
    mean, variance, samples = moments
    is_exact, slack = slack is None, np.zeros(1) if slack is None else slack
    p = statistics.p_share(mean, variance, samples, law - slack, law + slack)
    reach = statistics.Z * np.sqrt(variance / samples) + 4 / samples
    # Counts only echo Φ: they can refute, but not confirm.
    fair = (np.max(slack + 0 * mean, axis=-1) <= margin(tolerance) / 2) & (engine in WITNESS_NAMES)
    margins = np.where(fair, _margins(law, moved, tolerance), np.nan)
    spread = np.maximum(
        variance, law * (1 - law) / grid.copies[..., None]
    )  # the last draw adds this
    size = np.where(fair, _shows_size(mean, law, infinite, spread, samples), np.nan)
    worst = _worst(grid, engine, name, samples, mean, law, reach, p, margins, size)
    yield worst.assign(expected_kind="exact" if is_exact else "limit")
    for labels, (m, v, expected) in _likeliest(grid, name, axis, law, mean, variance):
        needed = skew.samples_for_share(expected, grid.lost_diversity)
        columns = mean_columns(m, v, samples, needed) | expected_columns(expected, is_exact)
        yield grid.rows(engine, labels, **columns)


def is_uncertain(law: Array, tolerance: float) -> Array:
    return np.asarray(np.minimum(law, 1 - law).max(axis=-1) > 2 * margin(tolerance))


def _margins(law: Array, moved: Any, tolerance: float) -> Array:
    """How closely each cell must meet its law; NaN where many a wrong model would meet it too."""
    widest = margin(tolerance)
    telling = is_uncertain(law, tolerance) & (moved >= widest)
    return np.where(telling, np.minimum(widest, moved / 2), np.nan)


def _shows_size(
    share: Array, law: Array, infinite: Array | None, variance: Array, samples: int
) -> Any:
    """In the category that, by the theory, is the likeliest to show it."""
    if infinite is None:
        return np.nan
    shown = shows_size(share, law, infinite, variance, samples)
    clarity = (law - infinite) ** 2 / (law * (1 - law) + 1 / samples)
    return np.take_along_axis(shown, clarity.argmax(axis=-1, keepdims=True), axis=-1)[..., 0]


def _worst(
    grid: StoredGrid,
    engine: str,
    name: str,
    samples: int,
    share: Array,
    law: Array,
    reach: Array,
    p: Array,
    margins: Array,
    size: Any,
) -> "pd.DataFrame":
    deviation = np.abs(share - law)
    high = (deviation + reach).max(axis=-1)
    return grid.rows(
        engine,
        f"{name}_deviation",
        samples=samples,
        estimate=deviation.max(axis=-1),
        low=0.0,
        high=high,
        expected=0.0,
        p=np.minimum(p.min(axis=-1) * p.shape[-1], 1),
        pinned=np.where(np.isnan(margins), np.nan, high <= margins),
        missed=(deviation - 2 * reach).max(axis=-1) > margins,
        shows_size=size,
    )


def _likeliest(
    grid: StoredGrid, name: str, axis: str, law: Array, *observed: Array
) -> list[tuple[Array, list[Array]]]:
    arrays = np.broadcast_arrays(*observed, law)
    order = np.argsort(-arrays[-1], axis=-1, kind="stable")[..., :SHOWN]
    labels = np.array([f"{name}[{label}]" for label in grid.labels(axis)], dtype=object)
    picked = [np.take_along_axis(array, order, axis=-1) for array in arrays]
    return [
        (labels[order[..., rank]], [array[..., rank] for array in picked])
        for rank in range(order.shape[-1])
    ]


def conclude_fit(
    rows: "pd.DataFrame",
    tolerance: float,
    takes: str = "a distribution that recombination has changed enough (try longer links)",
    lacking: Remedy | None = None,
) -> Conclusion:
    """An informative cell `takes` something, and the claim may be `lacking` more than the fit."""
    pinned, informative = pinned_cells(rows)
    deviations = rows[rows["quantity"].str.endswith("_deviation")]
    largest = float(
        (informative_cells(deviations) if informative else deviations)["estimate"].max()
    )
    count = (
        f" In {share_of(pinned, informative, 'comparison')}, the 95% intervals too are all within "
        f"{margin(tolerance):g} of it."
    )
    remedy = pinning_remedy(
        rows,
        f"No cell could tell right from wrong. That takes t ≥ 2, {takes}, and the ancestry or "
        "individuals engine.",
    )
    return Conclusion.confirmed_unless(
        remedy or lacking,
        f"No simulated probability is more than {largest:.2g} from the theory."
        + count * bool(informative),
        support(deviations),
        {"largest_deviation": largest, "pinned": pinned, "informative": informative},
    )
