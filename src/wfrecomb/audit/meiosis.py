"""One generation of a cross: which sites an offspring takes from which parental genome.

A diploid's gametes are independent draws from the exact law. A haploid shows its crossovers only if
its parents differ, and its siblings may share those parents. So there, whole calls are the samples.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from wfrecomb.audit.battery import Case, Trial
from wfrecomb.audit.comparison import Comparison, Finding, common_reach
from wfrecomb.model import Array
from wfrecomb.theory.meiosis.patterns import pattern_law, recombination_fraction
from wfrecomb.validate.stats import statistics

SEGREGATION = "segregation"
# A haploid that mates with itself is cloned, which cannot be told from having no crossover.
_MOST_SELFING = 0.01
_NEGLIGIBLE = 1e-13  # far inside the slack that the betting test leaves for rounding


def informative(case: Case) -> float:
    """The share of offspring whose two parental genomes differ, under random mating."""
    return case.model.ploidy / 2


def patterns_of(case: Case) -> Array:
    """The pattern of each type."""
    return np.asarray(np.abs(np.diff(case.types)) @ 2 ** np.arange(case.model.n))


def _share(trial: Trial, name: str, patterns: Array, chance: float) -> Comparison:
    """Of the meioses that have one of some `patterns` with a crossover."""
    case = trial.case
    events = trial.counts @ patterns[patterns_of(case)].astype(int)
    if case.model.ploidy == 2:
        found = Comparison.counted(trial, name, int(events.sum()), case.calls * case.N, chance)
    else:
        differ = case.N / (2 * (case.N - 1))
        allowed = (1 - _MOST_SELFING) * differ * chance, differ * chance
        # Even if all parents differ, no call has more than this.
        most = np.sum(statistics.p_too_many(np.arange(1, case.N + 1), case.N, chance) > _NEGLIGIBLE)
        found = Comparison.averaged(
            trial, name, events / case.N, chance * informative(case), most / case.N, allowed
        ).in_terms_of(lambda share: share / informative(case))
    is_impossible = chance == 0 and events.any()
    return replace(found, witness=trial.seeds[events.argmax()]) if is_impossible else found


def _crossovers(trial: Trial) -> Iterator[Comparison]:
    model = trial.case.model
    law, every = pattern_law(model), tuple(range(model.n))
    crossed = np.arange(len(law))[:, None] >> np.arange(model.n) & 1 == 1  # [pattern, link]

    def share(name: str, patterns: Array, links: tuple[int, ...] = every) -> Comparison:
        return replace(_share(trial, name, patterns, float(law[patterns].sum())), links=links)

    for link in every:
        yield share(f"recombination fraction of link {link}", crossed[:, link], (link,))
    if model.n == 1:
        return
    on_chromosomes = crossed[:, np.isfinite(model.rho)].sum(axis=1)
    yield share("double crossovers (2 links or more)", on_chromosomes > 1)
    yield share("recombinants", crossed.any(axis=1)).unlisted()
    for a, b in combinations(every, 2):
        name = f"double crossovers in links {a} and {b}"
        yield share(name, crossed[:, a] & crossed[:, b], (a, b)).unlisted()
    for pattern in range(1, len(law)):
        name = f"crossovers in just the links {np.flatnonzero(crossed[pattern]).tolist()}"
        yield share(name, np.arange(len(law)) == pattern).unlisted()


def _segregation(trial: Trial) -> Iterator[Comparison]:
    case = trial.case
    for site, ones in enumerate((trial.counts @ case.types).T):
        name = f"{SEGREGATION}: allele 1 at site {site}"
        if case.model.ploidy == 1:
            found = Comparison.averaged(trial, name, ones / case.N, 0.5)
            both = [found.in_terms_of(lambda share: 0.5 + (share - 0.5) / informative(case))]
        else:
            firsts = np.where(trial.first_allele, ones, case.N - ones)
            both = [
                Comparison.counted(trial, words, int(events.sum()), case.calls * case.N, 0.5)
                for words, events in (
                    (name, ones),
                    (f"{SEGREGATION}: the first genome at site {site}", firsts),
                )
            ]
        yield from (replace(each, is_listed=site == 0) for each in both)


def comparisons(trial: Trial) -> list[Comparison]:
    return [*_crossovers(trial), *_segregation(trial)]


def _stretch(link: Comparison) -> float:
    """How fast a link's recombination fraction grows with the logarithm of its length."""
    model = link.trial.case.model.marginal([link.links[0], link.links[0] + 1])
    shorter = recombination_fraction(replace(model, rho=0.99 * model.rho), (0, 1))
    return (link.expected - shorter) / 0.01


def judge(trials: list[Trial], level: float) -> Finding:
    found = [each for trial in trials for each in comparisons(trial)]
    links = [each for each in found if each.name.startswith("recombination")]
    telling = [
        max((each for each in links if each.trial is trial), key=_stretch) for trial in trials
    ]
    scale = common_reach(telling, [_stretch(each) for each in telling])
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
