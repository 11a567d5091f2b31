"""The mean squared error of whole haplotypes over time, each stretch by the best method in reach.

The error need not rise: recombination can spread it over more types. So no stretch is skipped.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wfrecomb.horizon.answer import Method, last_within, turns
from wfrecomb.horizon.sampling import FIXED_BY, LifeCycleSimulation, Simulation, between
from wfrecomb.horizon.start import CHAINED_POINTS, Start
from wfrecomb.model import Array, limits
from wfrecomb.theory.finite.diversity import lost_diversity
from wfrecomb.theory.finite.moments import heterozygosity_loss, moments_path
from wfrecomb.theory.infinite.fluctuations import link_lifetimes

_QUICKLY_EXACT = 300  # generations of four sites
_NEAR = 0.9  # of the tolerance
_UNBROKEN = 0.01  # crossovers in a lineage that change the error by a few times as much
_LIFETIMES = 10  # of the weakest link, after which p_t is at rest


class Stretch(NamedTuple):
    times: Array  # rising; the error is taken to be straight between them
    errors: Array  # [3, time]: the mean, and the ends of its 95% interval
    method: Method
    note: str = ""
    sites: str = ""  # in words, if they are not all

    @classmethod
    def certain(cls, times: Array, errors: Array, method: Method, note: str = "") -> "Stretch":
        return cls(times, np.tile(errors, (3, 1)), method, note)


def stretches(start: Start, N: int, most: float, seed: int, last: int) -> Iterator[Stretch]:
    """From generation 1 to `last`, or until nothing changes. They are finest near `most`."""
    done, error = 0, 0.0
    for stretch in _early(start, N, most, last):
        yield stretch
        done, error = int(stretch.times[-1]), stretch.errors[0, -1]
    last = int(min(last, max(FIXED_BY * N, link_lifetimes(start.model, _LIFETIMES))))
    while done < last:
        pace = max(error / done if done else start.heterozygosity / N, 1e-300)
        end = int(min(max(1.15 * most / pace + 2, (2 if error <= most else 8) * done), last))
        if start.is_listed and end <= start.exact_reach:
            is_far = start.exact_reach >= last and done > _QUICKLY_EXACT  # and as quick to the end
            stretch = _exact(start, N, most, done, last if is_far else end)
        else:
            stretch = _simulated(start, N, most, seed, done, end)
        yield stretch
        done, error = int(stretch.times[-1]), stretch.errors[0, -1]


def life_cycle_stretches(
    starts: Sequence[Start], N: int, most: float, seed: int, last: int
) -> Iterator[Stretch]:
    """The same, each on the first of `starts` that is in reach. They have ever fewer sites."""
    done, model = 0, starts[0].model
    lost = most / max(starts[0].heterozygosity, 1e-300)
    guess = last_within(partial(lost_diversity, model), lost, model, N)
    end = 16 if guess is None else int(1.15 * guess + 2)
    for start in starts:
        while done < last:
            end = min(end, last)
            if end <= start.exact_reach and (start.is_listed or start is starts[-1]):
                stretch = _exact(start, N, most, done, end)
            elif (simulation := LifeCycleSimulation(start, N, done, end)).is_within_reach:
                errors, note = simulation.errors(most, seed)
                stretch = Stretch(simulation.times, errors, "simulated", note)
            else:
                break
            yield stretch._replace(sites=start.sites)
            done, end = end, end * (2 if stretch.errors[0, -1] > most / 4 else 8)


def _early(start: Start, N: int, most: float, last: int) -> Iterator[Stretch]:
    """For as long as a limit is safe, and quicker than the exact error."""
    if not start.is_listed:
        length = float(start.model.rho.sum())
        if end := int(min(last, _UNBROKEN / max(length, 1e-300))):
            times = between(0, end, 400)
            errors = start.heterozygosity * heterozygosity_loss(N, times)
            note = "crossovers are too rare to matter"
            yield Stretch.certain(times, errors, "asymptotic" if length else "exact", note)
    elif start.exact_reach < limits.GENERATIONS:
        done, safe = 0, min(start.last_in_limit(N), last)
        soon = _limit(start, N, 0, min(_QUICKLY_EXACT, safe)) if start.exact_reach > 0 else ()
        if near := next((each for each in soon if each.errors.max() > _NEAR * most), None):
            done = min(2 * int(near.times[-1]) + 10, last)
            yield _exact(start, N, most, 0, done)
        yield from _limit(start, N, done, safe)


def _limit(start: Start, N: int, done: int, end: int) -> Iterator[Stretch]:
    """In short stretches, since each generation may take a second."""
    points, before = [], (0, 0.0)
    for i, (t, constant) in enumerate(start.limit() if done < end else ()):
        if t > end:
            t, constant = end, float(np.interp(end, (before[0], t), (before[1], constant)))
        before = t, constant
        points += [before] * (t > done)
        if t == end or len(points) > i // 8:
            times, constants = map(np.array, zip(*points, strict=True))
            yield Stretch.certain(times, constants / N, "asymptotic")
            if t == end:
                return
            points = []


def _exact(start: Start, N: int, most: float, done: int, end: int) -> Stretch:
    """With every generation around the first that passes `most`, and around peaks that might."""
    points = int(np.clip(2**22 // start.p0.size, 48, 400))
    points = points if start.model.is_standard else CHAINED_POINTS
    known: dict[int, float] = {}
    wanted = {max(done, 1), *between(done, end, points).tolist()}
    wanted |= {t for t in turns(start.model, N) if done < t < end}
    while new := sorted(wanted - known.keys()):
        found = moments_path(start.model, start.initial, N, new)
        known |= zip(new, found.mse.tolist(), strict=True)
        times, errors = map(np.array, zip(*sorted(known.items()), strict=True))
        first = int(np.append(errors > most, True).argmax())
        middle, sides = errors[1:-1], np.array([errors[:-2], errors[2:]])
        is_peak = (middle >= sides.max(axis=0)) & (2 * middle - sides.min(axis=0) > most)
        gaps = [(i, i + 2) for i in np.flatnonzero(is_peak).tolist() if i + 1 < first]
        gaps += [(first - 1, first)] * (0 < first < len(times))
        wanted = {t for i, j in gaps for t in between(times[i], times[j], points).tolist()}
    return Stretch.certain(times[times > done], errors[times > done], "exact")


def _simulated(start: Start, N: int, most: float, seed: int, done: int, end: int) -> Stretch:
    simulation = Simulation.within_reach(start, N, done, end, most)
    times, (errors, note) = simulation.times, simulation.errors(most, seed)
    passed = int(times[np.append(errors[0, :-1] > most, True).argmax()])
    if times[0] > done + 1 and 3 * passed < end:  # early, where the steps were too long to tell
        return _simulated(start, N, most, seed, done, passed + passed // 2)
    return Stretch(times, errors, "simulated", note)
