"""Known ways to get meiosis wrong, and the simplest one that explains the patterns seen.

A suspect is a misreading of the map, a law of crossovers, or one of each. It fits if its deviance
is no surprise. That only names a cause: no verdict rests on it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.audit.meiosis import informative, patterns_of
from wfrecomb.model import Array, Interference, Model
from wfrecomb.theory.infinite.dynamics import phi
from wfrecomb.theory.meiosis.patterns import pattern_law, side_law

SURPRISE = 1e-5  # a suspect whose misfit is less likely than this does not fit
FITTED = 12.0  # the deviance that a fitted number must save
ONE_MORE = "one generation too many"
_SCALES = np.geomspace(0.003, 300, 26)
_UNITS = {0.01: "Morgans taken for cM", 0.5: "half", 2: "twice", 100: "cM taken for Morgans"}


@dataclass(frozen=True)
class Step:
    """From a map to another map, or to the law of patterns."""

    words: str  # none if it is right
    apply: Callable[[Array], Array]
    fitted: int = 0  # how many numbers


def _law(crossovers: str | Interference, rho: Array) -> Array:
    if crossovers == "single":
        rho = np.diff(np.minimum(np.cumsum(rho), 1), prepend=0)
    return pattern_law(Model(rho, crossovers))


def _independent(chance: Callable[[Array], Array], rho: Array) -> Array:
    chances = np.where(np.isinf(rho), 0.5, chance(rho))
    return reduce(np.kron, [np.array([1 - each, each]) for each in chances[::-1]])


def _twice(law: Model, rho: Array, N: int) -> Array:
    """The patterns of the second generation."""
    model = Model(rho, law.crossovers)
    sides = side_law(model)
    if law.ploidy == 1:
        sides /= 2
        sides.flat[[0, -1]] += 1 / 4
    selfed = (law.ploidy == 1) / N
    sides = (1 - selfed) * phi(model, sides) + selfed * sides
    types = np.indices(sides.shape).reshape(sides.ndim, -1).T
    patterns = np.bincount(np.abs(np.diff(types)) @ 2 ** np.arange(len(rho)), sides.ravel())
    return np.asarray(patterns * 2 / law.ploidy)


def _laws(law: Model) -> Iterator[Step]:
    right, other = partial(_law, law.crossovers), "another map function: "
    yield Step("", right)
    if law.crossovers != "poisson":
        yield Step(f"{other}Haldane's, of Poisson crossovers", partial(_law, "poisson"))
    if not law.is_single:
        yield Step(f"{other}at most a single crossover", partial(_law, "single"))
    as_chance = "a distance is used as a chance"
    for words, chance in (
        (as_chance, lambda rho: np.minimum(rho, 1)),
        (as_chance, lambda rho: np.minimum(rho, 0.5)),
        ("any crossovers in a link count as one", lambda rho: -np.expm1(-rho)),
        ("Kosambi's", lambda rho: np.tanh(2 * rho) / 2),
    ):
        yield Step(f"{other}{words}, and links cross independently", partial(_independent, chance))
    if isinstance(law.crossovers, Interference):
        fractions = np.vectorize(lambda length: right(np.array([length]))[1])
        yield Step("no interference between links", partial(_independent, fractions))
        m, p = law.crossovers.m, law.crossovers.p
        if p:
            doubled = Interference(m, 2 * p / (1 + p))
            words = "too many escapes: crossovers that escape interference come twice as often"
            yield Step(words, lambda rho: _law(doubled, rho * (1 + p)))


def _lone_laws(law: Model, N: int) -> Iterator[Step]:
    """Those that are not tried together with a misread map."""
    yield Step(ONE_MORE, partial(_twice, law, N=N))
    if law.ploidy == 2:
        words = "the founders' pairs are not kept, or the simulator is haploid"
        yield Step(words, lambda rho: _law(law.crossovers, rho) / 2)
    own = law.interference
    for m, p in product({*range(1, 11), own.m or 1}, {0, 0.05, 0.1, 0.2, 0.3, 0.5, own.p % 1}):
        words = f"another map function: interference near m = {m} and p = {p:g}"
        yield Step(words, partial(_law, Interference(m, p)), fitted=1)


def _evened(rho: Array) -> Array:
    return np.where(np.isinf(rho), rho, rho[np.isfinite(rho)].mean())


def _maps(dead: dict[bytes, Array]) -> Iterator[Step]:
    yield Step("", lambda rho: rho)
    words = "a shifted map: links of length zero are dropped, and the later ones move up"
    yield Step(words, lambda rho: rho[np.argsort(rho == 0, kind="stable")])
    later, earlier = (
        f"a shifted map: each link has the {w} one's length" for w in ("next", "previous")
    )
    yield Step(later, lambda rho: np.roll(rho, -1))
    yield Step(later, lambda rho: np.append(rho[1:], 0))
    yield Step(later, lambda rho: np.append(rho[1:], rho[-1]))
    yield Step(earlier, lambda rho: np.roll(rho, 1))
    yield Step(earlier, lambda rho: np.append(0, rho[:-1]))
    yield Step(earlier, lambda rho: np.append(rho[0], rho[:-1]))
    yield Step("the map is reversed", lambda rho: rho[::-1])
    yield Step("the map is evened out: every link has the mean length", _evened)
    words = "the second chromosome never recombines"
    yield Step(words, lambda rho: np.where(np.isfinite(rho) & np.isinf(np.cumsum(rho)), 0, rho))
    yield Step("chromosomes do not assort", lambda rho: np.where(np.isinf(rho), 0, rho))
    words = "chromosomes are 50 cM apart, and so still linked"
    yield Step(words, lambda rho: np.where(np.isinf(rho), 0.5, rho))
    if any(links.any() for links in dead.values()):
        yield Step(_dead_words(dead), lambda rho: np.where(dead[rho.tobytes()], 0, rho), fitted=1)


def _dead_words(dead: dict[bytes, Array]) -> str:
    places = {
        f"link {' and '.join(map(str, np.flatnonzero(links)))} of {np.frombuffer(rho).tolist()}": 0
        for rho, links in dead.items()
        if links.any()
    }
    if all(np.array_equal(links, np.frombuffer(rho) > 0) for rho, links in dead.items()):
        return "no link ever recombines. Is rho used, and are rows 2i and 2i + 1 one individual?"
    return f"a dead link, which never recombines: {', '.join(places)}"


class _Evidence:
    def __init__(self, trials: list[Trial]) -> None:
        self.cases = [trial.case for trial in trials]
        self.counts = [
            np.bincount(patterns_of(trial.case), trial.counts.sum(axis=0)) for trial in trials
        ]

    def dead_links(self) -> dict[bytes, Array]:
        """For each map, the links that should have recombined often, and never did."""
        dead = {}
        for case, counts in zip(self.cases, self.counts, strict=True):
            crossed = np.arange(len(counts))[:, None] >> np.arange(case.model.n) & 1
            due = counts.sum() * informative(case) * pattern_law(case.model) @ crossed
            dead[case.model.rho.tobytes()] = (counts @ crossed == 0) & (due > 20)
        return dead

    def deviance(self, misread: Step, law: Step) -> float:
        total = 0.0
        for case, counts in zip(self.cases, self.counts, strict=True):
            chances = informative(case) * law.apply(misread.apply(case.model.rho))
            chances[0] = 1 - chances[1:].sum()
            seen = counts > 0
            expected = counts.sum() * np.maximum(chances[seen], 1e-30)
            total += 2 * float(counts[seen] @ np.log(counts[seen] / expected))
        return total

    def fits(self, deviance: float) -> bool:
        from scipy.special import chdtrc

        cells = sum(np.count_nonzero(counts) - 1 for counts in self.counts)
        return bool(chdtrc(max(cells, 1), max(deviance, 0)) > SURPRISE)

    def scaled(self, law: Step) -> Step:
        from scipy.optimize import minimize_scalar

        def misfit(factor: float) -> float:
            return self.deviance(Step("", lambda rho: factor * rho), law)

        near = min(_SCALES.tolist(), key=misfit)
        factor = minimize_scalar(
            misfit, bounds=(near / 1.6, near * 1.6), options={"xatol": near / 1e3}
        ).x
        words = f"the map is scaled: every link is {factor:.3g} times its length"
        words += "".join(f" ({why})" for at, why in _UNITS.items() if abs(factor / at - 1) < 0.05)
        if factor < 1 and self.cases[0].model.ploidy == 1:
            words += ", unless parents mate with themselves or their like beyond chance"
        return Step(words, lambda rho: factor * rho, fitted=1)


def causes(trials: list[Trial]) -> list[str]:
    evidence, first = _Evidence(trials), trials[0].case
    dead = evidence.dead_links()
    (right_map, *maps), (right_law, *laws) = _maps(dead), _laws(first.model)

    def single_faults() -> Iterator[tuple[Step, Step]]:
        yield from product([*maps, evidence.scaled(right_law)], [right_law])
        yield from product([right_map], [*laws, *_lone_laws(first.model, first.N)])

    def double_faults() -> Iterator[tuple[Step, Step]]:
        yield from product(maps, laws)
        yield from ((evidence.scaled(law), law) for law in laws)

    for suspects in single_faults(), double_faults():
        scored = [(evidence.deviance(*steps), steps) for steps in suspects]
        if fitting := [each for each in scored if evidence.fits(each[0])]:
            _, steps = min(
                fitting, key=lambda each: each[0] + FITTED * sum(s.fitted for s in each[1])
            )
            return [step.words for step in steps if step.words]
    return [_dead_words(dead)] if any(links.any() for links in dead.values()) else []
