"""The p-values of a real experiment, at each candidate N and allowing for N being fitted.

Where there are several candidates, a p-value is the largest over those that bracket a confidence
set of level 1 - β for N, plus β (Berger and Boos, JASA 89, 1994).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from wfrecomb.model import Array
from wfrecomb.validate.stored_grid import StoredGrid

_BETA = 0.1  # of the level
_SIZES = np.geomspace(1, 1e8, 3700)  # half a percent apart
_LEAST_DRIFT = 1e-3  # below which a correlation of changes would be a ratio of noises

Numbers = Callable[[str], Array]  # a variable by its name, with N as its first axis


class Ranked(NamedTuple):
    """A statistic at each candidate N."""

    real: Array
    neutral: Array  # [N, experiment]

    @property
    def p_above(self) -> Array:
        exceeding = (~(self.neutral < self.real[:, None])).sum(axis=1)
        return np.asarray((1 + exceeding) / (1 + self.neutral.shape[1]))

    def critical(self, level: float) -> Array:
        """What the real one must exceed for a p-value within the level."""
        rank = int(level * (self.neutral.shape[1] + 1) + 1e-9)
        return np.sort(self.neutral)[:, -rank] if rank else np.full(len(self.real), np.inf)


class Fit(NamedTuple):
    """Of N. An end is None where the data set no limit."""

    estimate: float | None
    low: float | None
    high: float | None


def _ratios(sums: Array) -> Array:
    return np.asarray(sums[..., 0] / np.where(sums[..., 1] > 0, sums[..., 1], np.inf))


def drift_of(sums: Array) -> Array:
    """The variance of a change over p(1 - p), as the mean of the replicates."""
    return np.asarray(_ratios(sums)[..., :-1].mean(axis=-1))


def correlation_of(sums: Array) -> Array:
    return np.asarray(_ratios(sums)[..., -1] / np.maximum(drift_of(sums), _LEAST_DRIFT))


def _jackknife(statistic: Callable[[Array], Array], sums: Array) -> Array:
    """Its standard error, from leaving out each stretch of the genome."""
    values = statistic(sums.sum(axis=-3, keepdims=True) - sums)
    return np.asarray(values.std(axis=-1) * np.sqrt(values.shape[-1] - 1))


def _as_rate(drift: Array) -> Array:
    """Nearly t/N. It goes on as a line where few sites can take the drift to 1 or beyond."""
    return np.asarray(-np.log1p(-drift.clip(max=0.9)) + 10 * (drift - 0.9).clip(min=0))


@dataclass(frozen=True)
class Evidence:
    N: Array  # the candidates, in rising order
    real: Numbers
    neutral: Numbers
    level: float
    t: int
    has_haplotypes: bool = True
    has_size: bool = True  # unlike a pedigree

    @classmethod
    def of(cls, grid: StoredGrid) -> Self:
        about: Mapping[str, float] = grid.attrs["observed"]
        real, neutral = (
            cache(lambda name, group=group: grid.variable(group, name).values[:, 0])
            for group in ("theory", "neutral")
        )
        flags = bool(about["has_haplotypes"]), not about["has_pedigree"]
        return cls(
            grid.labels("N"), real, neutral, about["level"], int(grid.labels("t")[-1]), *flags
        )

    @property
    def experiments(self) -> int:
        return int(self.neutral("largest").shape[1])

    @property
    def beta(self) -> float:
        return _BETA * self.level * (len(self.N) > 1)

    @property
    def is_measured(self) -> Array:
        """Whether any site is deep enough for the drift of each replicate; and last, for pairs."""
        return np.asarray(self.real("sums")[0].sum(axis=0)[:, 1] > 0)

    def _mean_over_sites(self, statistic: Callable[[Array], Array]) -> Ranked:
        """Founders without LD make it vary too little. So there the neutral values are spread to
        the real genome's standard error, as in a studentised bootstrap.
        """
        real, neutral = self.real("sums"), self.neutral("sums")
        values = statistic(neutral.sum(axis=-3))
        if not self.has_haplotypes:
            errors, centre = _jackknife(statistic, neutral), np.median(values, 1, keepdims=True)
            wanted = np.maximum(_jackknife(statistic, real), np.median(errors, axis=1))[:, None]
            factor = np.divide(wanted, errors, out=np.ones_like(errors), where=errors > 0)
            values = centre + (values - centre) * factor
        return Ranked(statistic(real.sum(axis=-3)), values)

    @cached_property
    def drift(self) -> Ranked:
        return self._mean_over_sites(drift_of)

    @cached_property
    def parallel(self) -> Ranked:
        return self._mean_over_sites(correlation_of)

    @cached_property
    def _rates(self) -> Array:
        return _as_rate(np.sort(self.drift.neutral))

    def _rates_at(self, N: float) -> Array:
        """The neutral ones: linear in 1/N between candidates, and cautiously wide beyond them."""
        above = int(np.searchsorted(self.N, N))
        if 0 < above < len(self.N):
            share = (1 / self.N[above - 1] - 1 / N) / (1 / self.N[above - 1] - 1 / self.N[above])
            return np.asarray((1 - share) * self._rates[above - 1] + share * self._rates[above])
        rates, factor = self._rates[end := min(above, len(self.N) - 1)], self.N[end] / N
        middle = rates[len(rates) // 2]
        return np.asarray(
            middle + (rates - middle) * max(factor, 1) + self._own(end) * (factor - 1)
        )

    def _own(self, i: int) -> float:
        """The part of a candidate's rate that grows as N falls. Noise may hide it."""
        rates = self._rates[i]
        middle = rates[len(rates) // 2]
        return float(middle if middle > rates.std() else self.t / self.N[i])

    def _size_for(self, drift: Array) -> float | None:
        """The N whose median experiment has this much."""
        medians = np.maximum.accumulate(self._rates[::-1, self.experiments // 2].clip(min=1e-12))
        inverse, rate = 1 / self.N[::-1], float(_as_rate(drift))
        if not (self.has_size and rate > 0):
            return None
        found = np.interp(rate, [0, *medians], [0, *inverse])
        found *= 1 + max(rate - medians[-1], 0) / self._own(0)
        return float(max(1 / found, 1))

    @cached_property
    def _profile(self) -> tuple[Array, Array]:
        """Many sizes, and the two-sided p-value of the drift at each."""
        estimate = self._size_for(self.drift.real[0])
        sizes = np.unique([*self.N, *_SIZES, estimate or 1]) if self.has_size else self.N
        rate, tails = _as_rate(self.drift.real[0]), []
        for rates in map(self._rates_at, sizes):
            below, above = rates.searchsorted(rate, "right"), len(rates) - rates.searchsorted(rate)
            tails.append(min(below, above))
        return sizes, (2 * (1 + np.array(tails)) / (1 + self.experiments)).clip(max=1)

    @cached_property
    def p_drift_by_size(self) -> Array:
        sizes, p = self._profile
        return np.asarray(p[np.searchsorted(sizes, self.N)])

    @cached_property
    def p_drift(self) -> float:
        """The sizes between two candidates are candidates too."""
        sizes, p = self._profile
        return float(p[(self.N[0] <= sizes) & (sizes <= self.N[-1])].max())

    @cached_property
    def fit(self) -> Fit:
        sizes, p = self._profile
        estimate, held = self._size_for(self.drift.real[0]), sizes[p > self.level]
        if not (self.has_size and len(held)):
            return Fit(estimate, None, None)
        return Fit(estimate, float(held[0]), float(held[-1]) if held[-1] < sizes[-1] else None)

    @property
    def size_by_replicate(self) -> list[float | None]:
        return [self._size_for(each) for each in _ratios(self.real("sums")[0].sum(axis=0))[:-1]]

    @cached_property
    def best(self) -> int:
        """The place of the candidate that is nearest to the estimate."""
        return int(np.abs(np.log(self.N / (self.fit.estimate or self.N[-1]))).argmin())

    @cached_property
    def plausible(self) -> Array:
        """The places of the candidates that other claims must allow for."""
        sizes, p = self._profile
        held = sizes[(p > self.beta) & (self.N[0] <= sizes) & (sizes <= self.N[-1])]
        around = np.searchsorted(self.N, held), np.searchsorted(self.N, held, side="right") - 1
        return np.unique([self.best, *around[0], *around[1]])

    def allowing_for_size(self, p: Array) -> Array:
        return np.asarray(np.minimum(p[self.plausible].max(axis=0) + self.beta, 1).round(12))

    def deciding(self, ranked: Ranked) -> int:
        """The place of the plausible candidate under which the real experiment is least unusual."""
        margins = (ranked.real - ranked.critical(self.level - self.beta))[self.plausible]
        return int(self.plausible[margins.argmin()])

    @cached_property
    def scales(self) -> Ranked:
        """How far each experiment's sites moved on the whole, within what the candidates allow.

        In these units the largest |z| hardly depends on N, so allowing for N costs little power.
        """
        sizes = np.column_stack([self.real("size"), self.neutral("size")])
        spread, usual = np.sqrt(self.real("variance"))[:, None], np.median(sizes, 1, keepdims=True)
        scales = (sizes / usual.clip(min=1e-9)).clip(spread.min() / spread, spread.max() / spread)
        return Ranked(scales[:, 0], scales[:, 1:])

    @cached_property
    def largest(self) -> Ranked:
        real, neutral = self.scales
        return Ranked(self.real("largest") / real, self.neutral("largest") / neutral)

    @cached_property
    def z(self) -> Array:
        return np.asarray(self.real("z")[i := self.deciding(self.largest)] / self.scales.real[i])

    @cached_property
    def p_sites(self) -> Array:
        return self.allowing_for_size((1 + self.neutral("exceeded")) / (1 + self.experiments))

    @cached_property
    def p_genome(self) -> Array:
        sizes = np.abs(self.real("z")) / self.scales.real[:, None]
        below = [*map(np.searchsorted, np.sort(self.largest.neutral), sizes)]
        p = self.allowing_for_size(
            (1 + self.experiments - np.array(below)) / (1 + self.experiments)
        )
        return np.asarray(np.maximum(p, self.p_sites))

    @cached_property
    def linkage_scores(self) -> Array:
        """[N, experiment, distance], with the real one first. It counts in the mean and the spread
        as any other does, which keeps them all exchangeable.
        """
        values = np.concatenate([self.real("linkage")[:, None], self.neutral("linkage")], axis=1)
        spread = values.std(axis=1, keepdims=True).clip(min=1e-9)
        return np.asarray(np.nan_to_num((values - values.mean(axis=1, keepdims=True)) / spread))

    @cached_property
    def linkage(self) -> Ranked:
        worst = np.abs(self.linkage_scores).max(axis=2)
        return Ranked(worst[:, 0], worst[:, 1:])
