"""One generation of a cross: which sites an offspring takes from which parental genome.

The gametes of one call may be copies of each other, or share their parents or their crossovers. So
each call gives one value, and only its mean and its range enter a test.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from wfrecomb.audit.battery import Trial
from wfrecomb.audit.comparison import Comparison, Finding, common_reach
from wfrecomb.model import Array, Model
from wfrecomb.theory.meiosis.patterns import pattern_law, recombination_fraction
from wfrecomb.validate.stats import statistics

SEGREGATION, TWO_COPIES = "segregation", "males whose two rows differ"
FIRST_GENOME = "the first genome"
# A haploid that mates with itself is cloned, which cannot be told from having no crossover.
_MOST_SELFING = 0.01


@dataclass(frozen=True, eq=False)
class Gametes:
    """Those of a cross that one sex made, or else all."""

    trial: Trial
    rows: Array
    are_paternal: bool = False

    @property
    def meiosis(self) -> Model:
        return self.trial.case.model.meioses[self.are_paternal]

    @property
    def whose(self) -> str:
        return f" in {'fe' * (not self.are_paternal)}males" if self.trial.case.model.males else ""

    @property
    def are_from_one_x(self) -> bool:
        return self.are_paternal and self.trial.case.model.x_linked

    @property
    def informative(self) -> float:
        """The share whose two parental genomes differ, under random mating."""
        return self.trial.case.model.ploidy / 2

    @cached_property
    def shares(self) -> Array:
        """[call, type]."""
        return self.trial.counts_in(self.rows) / len(self.rows)

    @cached_property
    def patterns(self) -> Array:
        """[call, pattern], as shares."""
        n = self.meiosis.n
        of_types = np.abs(np.diff(self.trial.case.types)) @ 2 ** np.arange(n)
        return np.asarray(self.shares @ np.eye(2**n)[of_types])


def gametes(trial: Trial) -> list[Gametes]:
    rows = np.arange(trial.case.N)
    if not trial.case.model.males:
        return [Gametes(trial, rows)]
    with_father = len(rows) - 2 * trial.case.lone_copies[1]
    return [Gametes(trial, rows[::2]), Gametes(trial, rows[1:with_father:2], are_paternal=True)]


def crossed(n: int) -> Array:
    """[pattern, link]."""
    return np.asarray(np.arange(2**n)[:, None] >> np.arange(n) & 1 == 1)


def _allowed(made: Gametes, chance: float) -> tuple[float, float]:
    """The least and the greatest share of offspring that show what a meiosis has by this chance."""
    if made.informative == 1:
        return chance, chance
    N = made.trial.case.N
    differ = N / (2 * (N - 1))  # two different haploids
    return (1 - _MOST_SELFING) * differ * chance, differ * chance


def _share(made: Gametes, name: str, values: Array, chance: float) -> Comparison:
    expected, allowed = chance * made.informative, _allowed(made, chance)
    found = Comparison.averaged(made.trial, name + made.whose, values, expected, allowed=allowed)
    return found.in_terms_of(lambda share: share / made.informative)


def _on_all_maps(made: list[Gametes]) -> Comparison:
    """One bet on the calls of every map, each against its own mean: a map that is a little off."""
    values = np.array([each.patterns[:, 1:].sum(axis=1) for each in made])
    chances = [float(pattern_law(each.meiosis)[1:].sum()) for each in made]
    low, high = np.array(list(map(_allowed, made, chances))).T[:, :, None]
    gains = values / (high + 1e-9) - 1, (1 - values) / (1 - low + 1e-9) - 1
    p = statistics.both_sides(*(statistics.p_sum_above(y.sum(), np.sum(y**2)) for y in gains))
    name, links = "recombinants, on this map and the others", tuple(range(made[0].meiosis.n))
    found = _share(made[0], name, values.mean(axis=0), float(np.mean(chances)))
    return replace(found, p=float(p), is_listed=False, links=links, witness=None)


def _crossovers(made: Gametes) -> Iterator[Comparison]:
    model = made.meiosis
    law, every, has = pattern_law(model), tuple(range(model.n)), crossed(model.n)

    def share(name: str, patterns: Array, links: tuple[int, ...] = every) -> Comparison:
        found = _share(made, name, made.patterns @ patterns, float(law[patterns].sum()))
        return replace(found, links=links)

    for link in every:
        yield share(f"recombination fraction of link {link}", has[:, link], (link,))
    if model.n == 1:
        return
    on_chromosomes = has[:, np.isfinite(model.rho)].sum(axis=1)
    yield share("double crossovers (2 links or more)", on_chromosomes > 1)
    yield share("recombinants", np.arange(len(law)) > 0).unlisted()
    for a, b in combinations(every, 2):
        name = f"double crossovers in links {a} and {b}"
        yield share(name, has[:, a] & has[:, b], (a, b)).unlisted()
    for pattern in range(1, len(law)):
        name = f"crossovers in just the links {np.flatnonzero(has[pattern]).tolist()}"
        yield share(name, np.arange(len(law)) == pattern).unlisted()


def _segregation(made: Gametes) -> Iterator[Comparison]:
    trial = made.trial
    for site, ones in enumerate((made.shares @ trial.case.types).T):
        kinds = {"allele 1": ones}
        if made.informative == 1:
            kinds[FIRST_GENOME] = np.where(trial.first_allele, ones, 1 - ones)
        for what, values in kinds.items():
            name = f"{SEGREGATION}: {what} at site {site}{made.whose}"
            found = Comparison.averaged(trial, name, values, 0.5)
            found = found.in_terms_of(lambda share: 0.5 + (share - 0.5) / made.informative)
            yield replace(found, is_listed=site == 0)


def _of_gametes(made: Gametes) -> list[Comparison]:
    if not made.are_from_one_x:
        return [*_crossovers(made), *_segregation(made)]
    trial = made.trial
    sons = trial.genomes[:, 2 * len(made.rows) :]
    differ = (sons[:, ::2] != sons[:, 1::2]).mean(axis=1)
    return [*_crossovers(made), Comparison.averaged(trial, TWO_COPIES, differ, 0)]


def comparisons(trial: Trial) -> list[Comparison]:
    return [each for made in gametes(trial) for each in _of_gametes(made)]


def _stretch(made: Gametes, link: Comparison) -> float:
    """How fast a link's recombination fraction grows with the logarithm of its length."""
    model = made.meiosis.marginal([link.links[0], link.links[0] + 1])
    shorter = recombination_fraction(replace(model, rho=0.99 * model.rho), (0, 1))
    return (link.expected - shorter) / 0.01


def _hidden_scale(found: dict[Gametes, list[Comparison]]) -> float:
    """From the most telling link of each map."""
    telling = [
        max(
            ((each, _stretch(made, each)) for each in own if each.name.startswith("recombination")),
            key=lambda pair: pair[1],
        )
        for made, own in found.items()
    ]
    links, slopes = zip(*telling, strict=True)
    return common_reach(links, slopes)


def judge(trials: list[Trial], level: float) -> Finding:
    by_gametes = {made: _of_gametes(made) for trial in trials for made in gametes(trial)}
    found = [each for own in by_gametes.values() for each in own]
    for are_paternal in sorted({made.are_paternal for made in by_gametes}):
        found.append(_on_all_maps([x for x in by_gametes if x.are_paternal == are_paternal]))
    scale = _hidden_scale(by_gametes)
    fraction, double, bias = (
        max(each.reach for each in found if each.name.startswith(kind))
        for kind in ("recombination", "double", SEGREGATION)
    )
    hidden = (
        f"a map off by {scale:.1%}, one recombination fraction off by {fraction:.2g}, double "
        f"crossovers off by {double:.2g}, or segregation of {0.5 + bias:.1%}"
    )
    title = "Meiosis (one generation, under any mating)"
    return Finding(title, trials, found, level, max(scale, fraction, double, 2 * bias), hidden)
