"""forecast.csv: how the followed pairs and haplotypes are spread across populations."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wfrecomb.model import Array
from wfrecomb.validate.judge import grids_of
from wfrecomb.validate.stored_grid import StoredGrid

GROUP = "forecast"
QUANTILES = {"q025": 25, "q25": 250, "q50": 500, "q75": 750, "q975": 975}  # in thousandths
FEWEST_FOR_A_RANGE = 40  # populations. Among fewer, q025 and q975 are just the extremes.
_COLUMNS = ("quantity", "subject", "samples", "mean", "exact_mean", *QUANTILES)
_HELD = 2**22  # stored values in memory at once
_DIGIT = 16  # bits

Quantities = Callable[[Array], dict[str, Array]]


def _linkage(gametes: Array) -> dict[str, Array]:
    """From counts of the four kinds of genome. D′ and r² are NaN unless both sites vary."""
    both, first, second, neither = np.moveaxis(gametes, -1, 0)
    has, lacks = (both + first, both + second), (second + neither, first + neither)
    D = both * neither - first * second
    largest = np.where(
        D > 0,
        np.minimum(has[0] * lacks[1], lacks[0] * has[1]),
        np.minimum(has[0] * has[1], lacks[0] * lacks[1]),
    )
    with np.errstate(invalid="ignore"):
        return {
            "D": D / (has[0] + lacks[0]) ** 2,
            "D_prime": D / largest,
            "r2": D / (has[0] * lacks[1]) * (D / (lacks[0] * has[1])),
        }


def _presence(name: str, gone: str, frequency: Array) -> dict[str, Array]:
    return {name: frequency, gone: 1.0 * (frequency == 0)}


# Each stored array over (replicate, t, subject), with its axis of subjects and what it gives.
_ARRAYS: dict[str, tuple[str, Quantities]] = {
    "gametes": ("followed_pair", _linkage),
    "frequency": ("followed_haplotype", partial(_presence, "frequency", "absent")),
    "intact": ("followed_haplotype", partial(_presence, "intact", "intact_lost")),
}
GONE = ("absent", "intact_lost")  # shares of populations, so they have no spread across them


def forecast_table(store: xr.DataTree) -> pd.DataFrame:
    """A row for each cell, quantity and subject."""
    grids = grids_of(store)
    tables = [forecast_of(grid, i, j) for grid in grids for i, j in forecast_cells(grid)]
    columns = ["N", "n", "rho", "t", *grids[0].options, *_COLUMNS]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def forecast_cells(grid: StoredGrid) -> list[tuple[int, int]]:
    """The places on the axes N and rho that have a forecast."""
    sizes = grid.node.children[GROUP].attrs["sizes"] if grid.has(GROUP) else []
    places = np.flatnonzero(np.isin(grid.labels("N"), sizes)).tolist()
    return [(i, j) for i in places for j in range(len(grid.models))]


def forecast_of(grid: StoredGrid, i: int, j: int, most: int | None = None) -> pd.DataFrame:
    """The rows of one N and rho, for the first `most` pairs and as many haplotypes."""
    times, rows = grid.labels("t").tolist(), []
    for name, (axis, quantities) in _ARRAYS.items():
        if not grid.has(GROUP, name):
            continue
        labels = grid.labels(axis).tolist()[:most]
        stored = grid.variable(GROUP, name)[i, j, :, :, : len(labels)]
        for quantity, spreads in _spreads(stored, quantities).items():
            known = f"followed_{quantity}"
            exact = (
                grid.variable("theory", known)[i, j].values if grid.has("theory", known) else None
            )
            for k, when in np.ndindex(len(labels), len(times)):
                samples, mean, *quantiles = spreads[when, k]
                exactly = np.nan if exact is None else exact[when, k]
                rows.append((times[when], quantity, labels[k], samples, mean, exactly, *quantiles))
    return _in_cell(rows, grid, i, j)


def _start_of(grid: StoredGrid, i: int, j: int, most: int | None = None) -> pd.DataFrame:
    """The same rows for generation 0, from the initial frequencies."""
    rows = []
    for name, (axis, quantities) in _ARRAYS.items():
        if grid.has(GROUP, name):
            start = grid.variable("theory", f"initial_{name.replace('intact', 'frequency')}")
            for quantity, values in quantities(start[i, j, :most].values).items():
                for label, x in zip(grid.labels(axis).tolist(), values, strict=False):
                    spread = [np.nan if quantity in GONE else x] * len(QUANTILES)
                    exact = x if grid.has("theory", f"followed_{quantity}") else np.nan
                    samples = 0 if np.isnan(x) else grid.samples(GROUP)
                    rows.append((0, quantity, label, samples, x, exact, *spread))
    return _in_cell(rows, grid, i, j)


def course_of(grid: StoredGrid, i: int, j: int, most: int) -> pd.DataFrame:
    """`forecast_of`, from generation 0 on."""
    rows = forecast_of(grid, i, j, most)
    return rows if grid.t.min() == 0 else pd.concat([_start_of(grid, i, j, most), rows])


def deviations_of(grid: StoredGrid, i: int, j: int, most: int) -> Array:
    """[t, haplotype]: the standard deviation of its frequency across populations."""
    stored = grid.variable(GROUP, "frequency")[i, j, :, :, :most]
    first, count = stored[0].values, len(stored)
    sums, squares, step = 0 * first, 0 * first, max(_HELD // first.size, 1)
    for start in range(0, count, step):
        apart = stored[start : start + step].values - first  # or rounding would swamp a large N's
        sums, squares = sums + apart.sum(axis=0), squares + (apart**2).sum(axis=0)
    return np.asarray(np.sqrt((squares - sums**2 / count).clip(0) / max(count - 1, 1)))


def _in_cell(rows: list[tuple[Any, ...]], grid: StoredGrid, i: int, j: int) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["t", *_COLUMNS]).astype({"samples": "int64"})
    cell = {"N": grid.labels("N")[i], "n": grid.n, "rho": grid.labels("rho")[j]}
    return table.assign(**cell, **grid.options)[[*cell, "t", *grid.options, *_COLUMNS]]


def _spreads(stored: xr.Variable, quantities: Quantities) -> dict[str, Array]:
    """[t, subject]: the number of samples, their mean and their quantiles, for each quantity."""
    replicates, times, subjects, *inner = stored.shape
    names = quantities(np.ones((1, *inner)))
    found = {name: np.full((times, subjects, 2 + len(QUANTILES)), np.nan) for name in names}
    fitting = _HELD // (replicates * math.prod(inner))  # columns
    across, down = max(min(fitting, subjects), 1), max(fitting // subjects, 1)
    for when in range(0, times, down):
        for k in range(0, subjects, across):
            box = slice(when, when + down), slice(k, k + across)
            part = stored[:, box[0], box[1]]
            held = quantities(part.values) if fitting else {}
            for name, spreads in found.items():
                batches = partial(_batches, part, quantities, name)
                spreads[box] = _of_held(held[name]) if fitting else _of_streamed(batches)
                if name in GONE:
                    spreads[box][..., 2:] = np.nan
    return found


def _ranks(samples: Any) -> Array:
    """From 0, of the least value that each share of the samples does not exceed."""
    return np.asarray((np.multiply.outer(list(QUANTILES.values()), samples) - 1) // 1000)


def _of_held(values: Array) -> Array:
    ordered, samples = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    quantiles = np.take_along_axis(ordered, _ranks(samples), axis=0)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(values, axis=0) / samples
    # Rounding must not move the mean of equal values.
    mean = mean.clip(ordered[0], np.fmax.reduce(ordered, axis=0))
    return np.asarray(np.stack([samples, mean, *quantiles], axis=-1) + 0.0)


def _batches(column: xr.Variable, quantities: Quantities, name: str) -> Iterator[Array]:
    step = _HELD // math.prod(column.shape[1:])
    for start in range(0, len(column), step):
        values = quantities(column[start : start + step].values)[name]
        yield values[~np.isnan(values)] + 0.0


def _of_streamed(batches: Callable[[], Iterator[Array]]) -> list[float]:
    """The same for more values than memory holds. Each pass finds more bits of each quantile."""
    sums = [(len(values), values.sum()) for values in batches()]
    if not (samples := sum(count for count, _ in sums)):
        return [0, *[np.nan] * (1 + len(QUANTILES))]
    ranks, known = _ranks(samples), np.zeros(len(QUANTILES), np.int64)
    for shift in range(64 - _DIGIT, -1, -_DIGIT):
        # Only the first digit has a sign.
        least = (known << _DIGIT) - (2 ** (_DIGIT - 1) if shift == 64 - _DIGIT else 0)
        counts = np.zeros((len(ranks), 2**_DIGIT), np.int64)
        for values in batches():
            leading = _in_order(values.view(np.int64)) >> shift
            for row, first in zip(counts, least.tolist(), strict=True):
                fitting = leading[(first <= leading) & (leading < first + 2**_DIGIT)]
                row += np.bincount(fitting - first, minlength=2**_DIGIT)
        passed = counts.cumsum(axis=1) <= ranks[:, None]
        ranks, known = ranks - (counts * passed).sum(axis=1), least + passed.sum(axis=1)
    mean = math.fsum(total for _, total in sums) / samples
    return [samples, mean, *_in_order(known).view(float)]


def _in_order(bits: Array) -> Array:
    """The bits of floats as integers that sort as the floats do, and back."""
    return np.asarray(np.where(bits < 0, bits ^ (2**63 - 1), bits))
