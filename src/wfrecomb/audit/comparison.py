"""A measured value beside its exact one, with a test that is valid at any number of calls."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.model import Array
from wfrecomb.validate.stats import statistics

Verdict = Literal["confirmed", "refuted", "inconclusive"]
TOLERANCE = 0.1  # the largest fault that a confirmation may leave hidden
_FOR_NONE = 0.1  # of a test's level, kept for the case that nothing at all was seen


@dataclass(frozen=True)
class Comparison:
    trial: Trial
    name: str
    expected: float
    measured: float
    low: float  # of the 95% interval
    high: float
    p: float
    is_listed: bool = True  # even where it holds
    links: tuple[int, ...] = ()  # those that it is about
    witness: int | None = None  # a seed that did the impossible

    @classmethod
    def counted(cls, trial: Trial, name: str, events: int, draws: int, chance: float) -> Self:
        """For an event that each call has or has not: the exact binomial test."""
        low, high = statistics.binomial_interval(np.array(events), draws)
        p = statistics.p_binomial(np.array(events), draws, chance)
        return cls(trial, name, chance, events / draws, float(low), float(high), float(p))

    @classmethod
    def averaged(
        cls,
        trial: Trial,
        name: str,
        values: Array,
        expected: float,
        most: float = 1,
        allowed: tuple[float, float] | None = None,
    ) -> Self:
        """For a value from each call, which a right simulator keeps from 0 to `most`: betting."""
        _, low, high = statistics.mean_interval(values.mean(), values.var(ddof=1), len(values))
        if np.ptp(values) < 1e-12:  # Student's interval would have no width
            rare = statistics.binomial_interval(np.array(0), len(values))[1]
            low, high = low - rare * low, high + rare * (most - high)
        p = float(not values.any())
        if expected:
            shares, bounds = np.minimum(values / most, 1), np.divide(allowed or expected, most)
            moments = shares.mean(), shares.var(ddof=1), len(shares)
            p = float(statistics.p_share(*moments, bounds.min(), bounds.max())) / (1 - _FOR_NONE)
            if not values.any():  # a share is above 0 with a chance of at least its mean
                p = min(p, (1 - min(float(bounds.min()), 1)) ** len(values) / _FOR_NONE)
        witness = trial.seeds[values.argmax()] if values.any() and not expected else None
        mean = float(values.mean())
        return cls(trial, name, expected, mean, float(low), float(high), p, witness=witness)

    def in_terms_of(self, convert: Callable[[Array], Array]) -> Self:
        """On another scale, by a monotone function."""
        values = convert(np.array([self.expected, self.measured, self.low, self.high]))
        expected, measured, *ends = values.tolist()
        return replace(self, expected=expected, measured=measured, low=min(ends), high=max(ends))

    def unlisted(self) -> Self:
        return replace(self, is_listed=False)

    @property
    def se(self) -> float:
        return max((self.high - self.low) / (2 * statistics.Z), 1e-9)

    @property
    def z(self) -> float:
        """The error in standard errors."""
        return math.inf if self.witness else (self.measured - self.expected) / self.se

    @property
    def reach(self) -> float:
        """The largest error that the interval allows."""
        return max(self.high - self.expected, self.expected - self.low)


def common_reach(comparisons: Sequence[Comparison], slopes: Sequence[float]) -> float:
    """The largest fault within the 95% interval, if it moves independent values at these slopes."""
    errors, se = np.array([(each.measured - each.expected, each.se) for each in comparisons]).T
    information = np.sum((slopes / se) ** 2)
    fault = np.sum(slopes * errors / se**2) / information
    return float(abs(fault) + statistics.Z / np.sqrt(information))


@dataclass(frozen=True)
class Finding:
    """One part of the battery, judged."""

    title: str
    trials: list[Trial]  # of the crosses, or of the populations
    comparisons: list[Comparison]
    level: float
    reach: float  # of the largest fault that could hide
    hidden: str  # the same in words

    def fails(self, comparison: Comparison) -> bool:
        return comparison.p <= self.level / len(self.comparisons)

    @property
    def failures(self) -> list[Comparison]:
        return [each for each in self.comparisons if self.fails(each)]

    @property
    def verdict(self) -> Verdict:
        if self.failures:
            return "refuted"
        calls = min(each.trial.case.calls for each in self.comparisons)
        is_pinned = calls >= statistics.FEWEST_SAMPLES and self.reach <= TOLERANCE
        return "confirmed" if is_pinned else "inconclusive"
