"""Where one population's root-mean-square distance from the solution passes the tolerance.

The distance is that of whole haplotypes. On a long chromosome these can all be rare, and so close
to their prediction, while single sites drift far. There, each site must stay close too.
A life cycle cannot be scaled down, so where whole haplotypes are out of reach, fewer sites serve.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from wfrecomb.horizon.answer import (
    Answer,
    Method,
    in_order,
    last_where,
    last_within,
    least_size_where,
    least_within,
    or_endless,
)
from wfrecomb.horizon.curve import life_cycle_stretches, stretches
from wfrecomb.horizon.start import Start
from wfrecomb.model import Array, Haplotypes, Model, check_sites, limits
from wfrecomb.model.marginals import WHOLE_TYPES
from wfrecomb.model.populations import reduced
from wfrecomb.theory.finite.moments import heterozygosity_loss, moments_path
from wfrecomb.theory.support import has_fixed_sizes

_FEW_SITES = 4
_FEWER_SITES = 8, 2, 1
_CUT_SHORT = "the interval ends where these sites are out of reach"
_ROUGHLY = 0.02  # the resolution of a size that is found by simulation
_INTERPOLATIONS = 8  # after which a search also halves its range


class _Course(NamedTuple):
    """What is seen of the whole haplotypes' error. Lists are for its mean, low and high end."""

    within: list[int | None]  # the last generation before it passes the tolerance, if it does
    peak: Array
    peak_time: int
    method: Method
    note: str
    sites: str = ""


@dataclass(frozen=True)
class Question:
    start: Start
    most: float  # the square of the tolerance
    seed: int
    sites: int
    worst_site: tuple[int, float] | None  # and its heterozygosity, on a long chromosome
    fewer: tuple[Start, ...] = ()  # under a life cycle: on ever fewer sites

    @classmethod
    def of(cls, model: Model, population: Haplotypes, tolerance: float, seed: int) -> Self:
        check_sites(model, population.sites)
        model, varying = model.in_floats(), population.varying_sites()
        start, worst = Start(*reduced(model, population)), None
        if population.types > WHOLE_TYPES and len(varying) > _FEW_SITES:
            worst = most_diverse_site(population)
        counts = [] if model.is_standard else [k for k in _FEWER_SITES if k < len(varying)]
        fewer = tuple(_on_some_sites(model, population, count) for count in counts)
        return cls(start, max(tolerance**2, 1e-200), seed, population.sites, worst, fewer)

    def last_generation(self, N: int, enough: int = limits.GENERATIONS) -> Answer:
        """The error is followed no further than `enough` generations."""
        by_site = self._last_by_site(N)
        course = self._follow(N, int(min(enough, or_endless(by_site))))
        value, *ends = (by_site if end is None else end for end in course.within)
        if course.within[0] is None and enough < min(or_endless(by_site), limits.GENERATIONS):
            return Answer(enough, course.method, note="at least this long", at_least=True)
        return self._answer(course, value, ends, course.within[0] is None and by_site is not None)

    def least_size(self, t: int) -> Answer:
        """The least N whose `last_generation` is at least `t`, since it follows the same course."""
        model, step = self.start.model, self.start.model.size_step
        if self.worst_site and self.fewer:
            least = least_within(self._at_worst_site, self.most, model, t)
        else:
            least = least_size_where(lambda N: or_endless(self._last_by_site(N)) >= t, model)
        if least is None or t == 0:
            return Answer.on(self._subject(is_site=t > 0), least, "exact")
        tried: dict[int, _Course] = {}
        fails, holds = least - step, limits.POPULATION + step
        guess = self._size_for(self.start.heterozygosity, t)
        while True:
            N = min(max(model.size_from(guess), fails + step), holds - step)
            course = tried[N] = self._follow(N, self._last_by_site(N), until=t)
            is_within = or_endless(course.within[0]) >= t
            fails, holds = (fails, N) if is_within else (N, holds)
            is_rough = any(tried[n].method == "simulated" for n in (fails, holds) if n in tried)
            is_near = is_within and course.peak[2] > self.most
            is_mixed = len({tried[n].sites for n in (fails, holds) if n in tried}) > 1
            if is_near or holds - fails <= max(step, is_rough * _ROUGHLY * holds, is_mixed * fails):
                break
            guess = self._next_size(tried, fails, holds)
        if holds not in tried:
            return self._answer(course, None, [None, None], is_site=False)
        ends = self._range_of_sizes(tried, holds, least, t)
        answer = self._answer(tried[holds], holds, ends, holds == least and bool(self.worst_site))
        if is_mixed and not is_near:
            more = f"on more sites, {fails:,} genomes are too few, and this N is out of reach"
            return replace(answer, note=f"{answer.note}; {more}", at_least=True)
        return answer

    def _range_of_sizes(
        self, tried: dict[int, _Course], N: int, least: int, t: int
    ) -> list[int | None]:
        """The 95% interval around the `N` that was found."""
        model = self.start.model
        if not has_fixed_sizes(model):
            low, high = (self._resized(N, tried[N], end) for end in tried[N].peak[1:])
            return [model.size_from(size) for size in (np.clip(low, least, N), max(high, N))]
        # Part of the error stays as N grows, so only sizes that were tried can tell.
        if tried[N].method == "simulated":
            near = map(model.size_from, (max(N / 1.5, least), min(1.5 * N, limits.POPULATION)))
            tried = tried | {n: self._follow(n, self._last_by_site(n), until=t) for n in near}
        too_few = (n for n, course in tried.items() if n < N and course.peak[1] > self.most)
        enough = (n for n, course in tried.items() if n >= N and course.peak[2] <= self.most)
        return [max(too_few, default=least), min(enough, default=None)]

    def _at_worst_site(self, N: int, times: Sequence[int]) -> Array:
        site = self.fewer[-1]
        return moments_path(site.model, site.population, N, times).mse

    def _last_by_site(self, N: int) -> int | None:
        """Under random mating, a site's error is H (1 - (1 - 1/N)^t), whatever the crossovers."""
        if self.worst_site is None:
            return None
        if self.fewer:
            return last_within(self._at_worst_site, self.most, self.start.model, N)
        unlike = self.worst_site[1]
        return last_where(
            lambda t: bool(unlike * heterozygosity_loss(N, t) <= self.most), limits.GENERATIONS
        )

    @cached_property
    def _is_always_within(self) -> bool:
        """Let q add up the chances that a site lacks its commonest allele.

        The type of those alleles has a frequency of at least 1 - q in p_t, and of 1 - U in the
        population, with E U ≤ q. The squared distance is at most 2 max(U, q)². Where the founders'
        sexes are known, the rarer sex counts for more than its share.
        """
        q = sum(1 - p.max() for p in _allele_frequencies(self.start.population))
        return self.start.population.male is None and bool(2 * q * (1 + q) <= self.most)

    def _follow(self, N: int, last: int | None, until: int | None = None) -> _Course:
        """Until the error has surely passed the tolerance, or else through generation `until`."""
        course = _Course([None] * 3, np.zeros(3), 1, "exact", "")
        times, errors = np.zeros(1, int), np.zeros((3, 1))
        last = 0 if self._is_always_within else limits.GENERATIONS if last is None else last
        asked = N, self.most, self.seed, last
        for stretch in (
            stretches(self.start, *asked)
            if self.start.model.is_standard
            else life_cycle_stretches([self.start, *self.fewer], *asked)
        ):
            if stretch.sites != course.sites and course.within[0] is not None:
                ends = [int(times[-1]) if end is None else end for end in course.within]
                return course._replace(within=[*ends], note=f"{course.note}; {_CUT_SHORT}")
            times = np.append(times[-1], stretch.times)
            errors = np.hstack([errors[:, -1:], stretch.errors])
            seen = np.minimum(times, until or last)
            values = np.array([np.interp(seen, times, each) for each in errors])
            is_new = stretch.sites != course.sites and times[0] < (until or last)
            if is_new or values[0].max() > course.peak[0] or stretch.method == "simulated":
                course = course._replace(method=stretch.method, note=stretch.note)
            if is_new:
                course = course._replace(sites=stretch.sites)
            if values[0].max() > course.peak[0]:
                peak_time = int(seen[values[0].argmax()])
                course = course._replace(peak=values.max(axis=1), peak_time=peak_time)
            for i, each in enumerate(errors):
                if course.within[i] is None and (first := int((each > self.most).argmax())):
                    near = slice(first - 1, first + 1)
                    within = min(np.interp(self.most, each[near], times[near]), times[first] - 1)
                    course.within[i] = int(within) if within < last else None
            if times[-1] > until if until else course.within[1] is not None:
                break
        return course

    def _size_for(self, scale: float, t: int) -> float:
        """Where an error of `scale` (1 - (1 - 1/N)^t) meets the tolerance."""
        if scale <= self.most:
            return 1
        return min(-1 / math.expm1(math.log1p(-self.most / scale) / t), 2 * limits.POPULATION)

    def _resized(self, N: int, course: _Course, error: float) -> float:
        """The size that would bring an `error` at the peak to the tolerance, were it a site's."""
        return self._size_for(
            error / float(heterozygosity_loss(N, course.peak_time)), course.peak_time
        )

    def _next_size(self, tried: dict[int, _Course], fails: int, holds: int) -> float:
        N, course = next(reversed(tried.items()))
        if fails not in tried or holds not in tried:
            # Ever bolder, until the answer lies between two sizes.
            ratio = self._resized(N, course, course.peak[[0, 2]].mean()) / N
            aim = N * math.exp(np.clip(1.5 ** (len(tried) - 1) * math.log(ratio), -40, 40))
            least_move = 2 ** (len(tried) - 1)
            return float(max(aim, N + least_move) if N == fails else min(aim, N - least_move))
        if len(tried) > _INTERPOLATIONS and len(tried) % 2:
            return math.sqrt(fails * holds)
        peaks = [tried[size].peak[0] for size in (holds, fails)]
        return float(1 / np.interp(self.most, peaks, [1 / holds, 1 / fails]))

    def _answer(
        self, course: _Course, value: int | None, ends: Sequence[int | None], is_site: bool
    ) -> Answer:
        subject = self._subject(is_site) if is_site else course.sites or self._subject(is_site)
        if is_site and (course.method != "simulated" or set(ends) == {value}):
            others = f"haplotypes stayed closer, on {course.sites}" * bool(course.sites)
            return Answer.on(subject, value, "exact", note=others)
        interval = in_order(ends) if course.method == "simulated" else None
        return Answer.on(subject, value, course.method, interval, course.note)

    def _subject(self, is_site: bool) -> str:
        if self.sites <= _FEW_SITES:
            return ""
        if is_site and self.worst_site:
            which = "is the most diverse" if self.fewer else "drifts most"
            return f"site {self.worst_site[0]}, which {which} of all {self.sites:,}"
        return f"whole haplotypes of all {self.sites:,} sites"


def _on_some_sites(model: Model, population: Haplotypes, count: int) -> Start:
    """The most diverse site in each of so many stretches of the chromosome."""
    unlike, varying = _diversities(population), np.array(population.varying_sites())
    sites = [int(each[unlike[each].argmax()]) for each in np.array_split(varying, count)]
    named = f"site{'s' * (count > 1)} {', '.join(map(str, sites))} alone"
    words = f"{named}, since all {population.sites:,} are out of reach"
    return Start(*reduced(model.marginal(sites), population.on_sites(sites)), words)


def _diversities(population: Haplotypes) -> Array:
    return np.array([(p * (1 - p)).sum() for p in _allele_frequencies(population)])


def most_diverse_site(population: Haplotypes) -> tuple[int, float]:
    """The one that drifts most, and its heterozygosity."""
    unlike = _diversities(population)
    return int(unlike.argmax()), float(unlike.max())


def _allele_frequencies(population: Haplotypes) -> Iterator[Array]:
    weights = population.weights.astype(float)
    weights /= weights.sum()
    return (np.bincount(alleles, weights) for alleles in population.alleles.T)
