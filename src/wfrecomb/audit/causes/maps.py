"""Known ways to get meiosis wrong, and the simplest one that explains the patterns seen.

A suspect is a misreading of the map, a law of crossovers, one of each, or a mix-up of the sexes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product

import numpy as np

from wfrecomb.audit.causes import FAR, FITTED, is_usual
from wfrecomb.audit.causes.drift import ONE_MORE
from wfrecomb.audit.comparison import Finding
from wfrecomb.audit.meiosis import SEGREGATION, Gametes, crossed, gametes
from wfrecomb.errors import InputError
from wfrecomb.model import Array, Interference, Model
from wfrecomb.theory.infinite.dynamics import phi
from wfrecomb.theory.meiosis.patterns import pattern_law, side_law

_SCALES = np.geomspace(0.003, 300, 26)
_UNITS = {0.01: "Morgans taken for cM", 0.5: "half", 2: "twice", 100: "cM taken for Morgans"}
_OTHER = "another map function: "
_AS_READ = "", np.asarray
_STRONGEST = 20  # interference that is looked for

Outcome = Model | Array  # a meiosis or, if no model has it, its law of patterns
Misreading = Callable[[Array], Array]
Law = Callable[[Model, Array], Outcome]  # from the right meiosis, and the map as it was read


@dataclass(frozen=True)
class Suspect:
    words: tuple[str, ...]  # none if nothing is wrong
    apply: Callable[[tuple[Model, Model], bool], Outcome]  # to both sexes' meioses, for a male's
    fitted: float = 0  # how many numbers

    def as_model(self, model: Model) -> Model | None:
        female, male = (self.apply(model.meioses, is_male) for is_male in (False, True))
        if not (isinstance(female, Model) and isinstance(male, Model)):
            return None
        options = {"rho": female.rho, "crossovers": female.crossovers}
        if model.males and not model.x_linked:
            options |= {"male_rho": male.rho, "male_crossovers": male.crossovers}
        try:
            return replace(model, **options)  # type: ignore[arg-type]
        except InputError:
            return None

    def only_in(self, males: bool) -> "Suspect":
        def apply(both: tuple[Model, Model], is_male: bool) -> Outcome:
            return self.apply(both, is_male) if is_male == males else both[is_male]

        def reworded(words: str) -> str:
            """`--crossovers` would change both sexes, and the females have no flag of their own."""
            if males:
                return f"in males, {words.replace('`--crossovers', '`--male-crossovers')}"
            return f"in females, {words.partition('. This fits')[0]}"

        return Suspect(tuple(map(reworded, self.words)), apply, self.fitted)


RIGHT = Suspect((), lambda both, is_male: both[is_male])


def _under(crossovers: str | Interference | None, right: Model, rho: Array) -> Model:
    if (crossovers := crossovers or right.crossovers) == "single":
        rho = np.diff(np.minimum(np.cumsum(rho), 1), prepend=0)
    return Model(rho, crossovers)


_right_law = partial(_under, None)


def _suspect(misread: tuple[str, Misreading], law: tuple[str, Law], fitted: float = 0) -> Suspect:
    def apply(both: tuple[Model, Model], is_male: bool) -> Outcome:
        return law[1](both[is_male], misread[1](both[is_male].rho))

    return Suspect(tuple(filter(None, [misread[0], law[0]])), apply, fitted)


def _independent(chance: Law, right: Model, rho: Array) -> Outcome:
    chances = np.where(np.isinf(rho), 0.5, np.asarray(chance(right, rho)))
    if chances.max() < 0.5:
        return Model(-np.log1p(-2 * chances) / 2, "poisson")
    return reduce(np.kron, [np.array([1 - each, each]) for each in chances[::-1]])


def _fractions(right: Model, rho: Array) -> Array:
    return np.array([pattern_law(_right_law(right, each))[1] for each in rho[:, None]])


def _too_many_escapes(right: Model, rho: Array) -> Model:
    m, p = right.interference.m, right.interference.p
    return Model(rho * (1 + p), Interference(m, 2 * p / (1 + p)))


def _laws(right: Model) -> Iterator[tuple[str, Law]]:
    words = f"{_OTHER}Haldane's, of Poisson crossovers. This fits `--crossovers poisson`"
    yield words, partial(_under, "poisson")
    words = f"{_OTHER}at most a single crossover. This fits `--crossovers single`"
    yield words, partial(_under, "single")
    as_chance = "a distance is used as a chance"
    chances: list[tuple[str, Law]] = [
        (as_chance, lambda _, rho: np.minimum(rho, 1)),
        (as_chance, lambda _, rho: np.minimum(rho, 0.5)),
        ("any crossovers in a link count as one", lambda _, rho: -np.expm1(-rho)),
        ("Kosambi's", lambda _, rho: np.tanh(2 * rho) / 2),
    ]
    for words, chance in chances:
        yield f"{_OTHER}{words}, and links cross independently", partial(_independent, chance)
    if isinstance(right.crossovers, Interference):
        yield "no interference between links", partial(_independent, _fractions)
        if right.crossovers.p:
            words = "too many escapes: crossovers that escape interference come twice as often"
            yield words, _too_many_escapes


def _twice(ploidy: int, N: int, right: Model, rho: Array) -> Array:
    """The patterns of the second generation."""
    sides = side_law(right)
    if ploidy == 1:
        sides /= 2
        sides.flat[[0, -1]] += 1 / 4
    selfed = (ploidy == 1) / N
    sides = (1 - selfed) * phi(right, sides) + selfed * sides
    types = np.indices(sides.shape).reshape(sides.ndim, -1).T
    patterns = np.bincount(np.abs(np.diff(types)) @ 2 ** np.arange(len(rho)), sides.ravel())
    return np.asarray(patterns * 2 / ploidy)


def _of_the_cross(model: Model, N: int) -> Iterator[Suspect]:
    """Those that lie outside meiosis, and so cannot be in one sex alone."""
    yield _suspect(_AS_READ, (ONE_MORE, partial(_twice, model.ploidy, N)))
    if model.ploidy == 2:
        words = "the founders' pairs are not kept, or the simulator is haploid"
        yield _suspect(_AS_READ, (words, lambda right, _: pattern_law(right) / 2))


def _interfering(m: float, p: float, fitted: float) -> Suspect:
    words = f"{_OTHER}interference near m = {m:g} and p = {p:g}"
    return _suspect(_AS_READ, (words, partial(_under, Interference(m, p))), fitted)


def _whole_strengths(own: Interference) -> Iterator[Suspect]:
    strengths = {*range(1, 11), *(m for m in (own.m - 1, own.m, own.m + 1) if 0 < m < _STRONGEST)}
    for m, p in product(sorted(strengths), sorted({0, 0.05, 0.1, 0.2, 0.3, 0.5, own.p % 1})):
        yield _interfering(m, p, fitted=1 if p in (0, own.p) else 2)


def _interpolated(m: float, p: float, right: Model, rho: Array) -> Array:
    """From the four nearest whole m, whose patterns take a hundredth of the time."""
    whole = max(int(m) - 1, 0) + np.arange(4)
    laws = np.array([pattern_law(Model(rho, Interference(int(each), p))) for each in whole])
    cubic = np.polyfit(np.log1p(whole) - np.log1p(m), np.log(laws.clip(1e-15)), 3)
    return np.asarray(np.exp(cubic[-1]))


def _evened(rho: Array) -> Array:
    return np.where(np.isinf(rho), rho, rho[np.isfinite(rho)].mean())


def _misreadings() -> Iterator[tuple[str, Misreading]]:
    words = "a shifted map: links of length zero are dropped, and the later ones move up"
    yield words, lambda rho: rho[np.argsort(rho == 0, kind="stable")]
    later, earlier = (
        f"a shifted map: each link has the {w} one's length" for w in ("next", "previous")
    )
    yield later, lambda rho: np.roll(rho, -1)
    yield later, lambda rho: np.append(rho[1:], 0)
    yield later, lambda rho: np.append(rho[1:], rho[-1])
    yield earlier, lambda rho: np.roll(rho, 1)
    yield earlier, lambda rho: np.append(0, rho[:-1])
    yield earlier, lambda rho: np.append(rho[0], rho[:-1])
    yield "the map is reversed", lambda rho: rho[::-1]
    yield "the map is evened out: every link has the mean length", _evened
    words = "the second chromosome never recombines"
    yield words, lambda rho: np.where(np.isfinite(rho) & np.isinf(np.cumsum(rho)), 0, rho)
    yield "chromosomes do not assort", lambda rho: np.where(np.isinf(rho), 0, rho)
    words = "chromosomes are 50 cM apart, and so still linked"
    yield words, lambda rho: np.where(np.isinf(rho), 0.5, rho)


def _of_sexes() -> Iterator[Suspect]:
    def mapped(words: str, links: Callable[[Array, Array, bool], Array]) -> Suspect:
        return Suspect((words,), lambda x, y: _right_law(x[y], links(x[0].rho, x[1].rho, y)))

    or_order = ", or the mother's genome is not returned first"
    swapped = f"the sexes' maps are swapped{or_order}"
    yield Suspect((swapped,), lambda both, is_male: both[not is_male])
    yield mapped(swapped, lambda female, male, is_male: female if is_male else male)
    yield mapped("the sexes' maps are averaged", lambda female, male, _: (female + male) / 2)
    words = f"the sexes' maps are averaged, as if each meiosis took either{or_order}"
    yield Suspect((words,), lambda both, _: (pattern_law(both[0]) + pattern_law(both[1])) / 2)
    words = "males recombine as females do. This fits two sexes without `--male-rho`"
    yield Suspect((f"{words} and `--male-crossovers`",), lambda both, _: both[0])
    yield Suspect(("females recombine as males should",), lambda both, _: both[1])
    words = "no crossing over in males. This fits `--male-rho 0`"
    yield mapped(words, lambda rho, _, is_male: np.where(np.isfinite(rho) & is_male, 0, rho))


class _Sample:
    """The patterns of some gametes, counted as the independent ones that they are worth."""

    def __init__(self, made: Gametes) -> None:
        self.made, self.both = made, made.trial.case.model.meioses
        plain = made.patterns[:, 0]
        one_gamete = plain.mean() * (1 - plain.mean())
        worth = min(len(made.rows), (one_gamete + 1e-12) / (plain.var() + 1e-15))
        self.counts = made.patterns.sum(axis=0) * worth
        self.links = crossed(made.meiosis.n)

    def expected(self, suspect: Suspect) -> Array:
        outcome = suspect.apply(self.both, self.made.are_paternal)
        chances = self.made.informative * (
            pattern_law(outcome) if isinstance(outcome, Model) else outcome
        )
        chances[0] = 1 - chances[1:].sum()
        return np.asarray(self.counts.sum() * np.maximum(chances, 1e-30))

    def deviance(self, suspect: Suspect) -> float:
        seen = self.counts[self.counts > 0]
        return 2 * float(seen @ np.log(seen / self.expected(suspect)[self.counts > 0]))

    def fits_each_link(self, suspect: Suspect) -> bool:
        seen, due = self.counts @ self.links, self.expected(suspect) @ self.links
        return bool(np.all((seen - due) ** 2 <= FAR**2 * (due * (1 - due / self.counts.sum()) + 1)))

    @property
    def dead_links(self) -> Array:
        """Those that should have recombined often, and never did."""
        due = self.expected(RIGHT) @ self.links
        return np.asarray((self.counts @ self.links == 0) & (due > 20))


def _deviance(samples: list[_Sample], suspect: Suspect) -> float:
    return sum(each.deviance(suspect) for each in samples)


def _cells(samples: list[_Sample]) -> int:
    return sum(int(np.count_nonzero(each.counts)) - 1 for each in samples)


def _fitted_strength(samples: list[_Sample]) -> Iterator[Suspect]:
    """An m that is not whole, which would otherwise pass for a greater one with escapes."""
    from scipy.optimize import minimize_scalar

    def misfit(m: float, p: float) -> float:
        return _deviance(samples, _suspect(_AS_READ, ("", partial(_interpolated, m, p))))

    for p in {0, samples[0].made.meiosis.interference.p % 1}:
        fit = minimize_scalar(misfit, bounds=(0, _STRONGEST), args=(p,), options={"xatol": 0.003})
        if is_usual(fit.fun, _cells(samples)) and misfit(round(fit.x), p) > fit.fun + FITTED / 2:
            yield _interfering(round(float(fit.x), 2), p, fitted=1.5)


def _dead(samples: list[_Sample], law: tuple[str, Law]) -> Iterator[Suspect]:
    dead = {each.made.meiosis: each.dead_links for each in samples}
    places = [
        f"link {' and '.join(map(str, np.flatnonzero(links)))} of {model.rho.tolist()}"
        for model, links in dead.items()
        if links.any()
    ]
    words = f"a dead link, which never recombines: {', '.join(places)}"
    if all(np.array_equal(links, model.rho > 0) for model, links in dead.items()):
        words = "no link ever recombines. Is rho used, and are rows 2i and 2i + 1 one individual?"

    def apply(both: tuple[Model, Model], is_male: bool) -> Array:
        """As patterns, since it says nothing of other maps."""
        right = both[is_male]
        outcome = law[1](right, np.where(dead.get(right, False), 0, right.rho))
        return pattern_law(outcome) if isinstance(outcome, Model) else outcome

    if places:
        yield Suspect(tuple(filter(None, [words, law[0]])), apply, fitted=1)


def _scaled(samples: list[_Sample], law: tuple[str, Law]) -> Suspect:
    from scipy.optimize import minimize_scalar

    def misfit(factor: float) -> float:
        return _deviance(samples, _suspect(("", lambda rho: factor * rho), law))

    near = min(_SCALES.tolist(), key=misfit)
    bounds, options = (near / 1.6, near * 1.6), {"xatol": near / 1e4}
    factor = minimize_scalar(misfit, bounds=bounds, options=options).x
    digits = 3 if abs(factor - 1) > 0.02 else 5
    words = f"the map is scaled: every link is {factor:.{digits}g} times its length"
    words += "".join(f" ({why})" for at, why in _UNITS.items() if abs(factor / at - 1) < 0.05)
    if factor < 1 and samples[0].made.informative < 1:
        words += ", unless parents mate with themselves or their like beyond chance"
    return _suspect((words, lambda rho: factor * rho), law, fitted=1)


def _tiers(samples: list[_Sample]) -> Iterator[list[Suspect]]:
    """One fault, one fault in one sex, and then two faults."""
    case, right = samples[0].made.trial.case, ("", _right_law)
    laws = list(_laws(case.model))
    simple = [_suspect(each, right) for each in _misreadings()]
    simple += [_suspect(_AS_READ, law) for law in laws]
    simple += _whole_strengths(case.model.interference)
    sexes = {each.made.are_paternal for each in samples}
    of_sexes = list(_of_sexes()) if len(sexes) == 2 else []
    fitted = *_dead(samples, right), _scaled(samples, right), *_fitted_strength(samples)
    yield [*simple, *_of_the_cross(case.model, case.N), *of_sexes, *fitted]
    for males in sorted(sexes) if of_sexes else ():
        own = [each for each in samples if each.made.are_paternal == males]
        yield [
            each.only_in(males) for each in (*simple, _scaled(own, right), *_fitted_strength(own))
        ]
    both = [_suspect(each, law) for each, law in product(_misreadings(), laws)]
    yield both + [each for law in laws for each in (*_dead(samples, law), _scaled(samples, law))]


def best(finding: Finding) -> Suspect | None:
    """`RIGHT` if the crossovers are, and None if nothing fits every map."""
    if all(each.name.startswith(SEGREGATION) for each in finding.failures):
        return RIGHT
    made = (each for trial in finding.trials for each in gametes(trial))
    samples = [_Sample(each) for each in made if not each.are_from_one_x]
    cells, without_fault = _cells(samples), _deviance(samples, RIGHT)
    for suspects in _tiers(samples):
        fitting = [
            (score, suspect)
            for suspect in suspects
            if is_usual(deviance := _deviance(samples, suspect), cells)
            if (score := deviance + FITTED * suspect.fitted) + FITTED < without_fault
            if all(each.fits_each_link(suspect) for each in samples)
        ]
        if fitting:
            return min(fitting, key=lambda each: each[0])[1]
    return None
