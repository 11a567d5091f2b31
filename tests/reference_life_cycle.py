"""Life cycles in plain loops that share no code with the package: as samplers, and by enumeration.

An individual is (is_male, genomes), with its maternal genome first. A male on the X has only that.
"""

import math
from collections import Counter
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import NamedTuple

from tests.reference import image, independent, law_of, then
from tests.reference_meiosis import Meiosis, draw_sides, gamete, orderings, uniform


class Life(NamedTuple):
    rho: tuple
    law: object = "poisson"
    ploidy: int = 2
    sizes: tuple = ()  # of (generation, genomes)
    selfing: float | None = None
    males: float | None = None
    male_rho: tuple | None = None
    male_law: object = None
    x_linked: bool = False
    pairs: str = "random"

    def meiosis(self, is_male):
        own = (self.male_rho, self.male_law) if is_male else (None, None)
        return Meiosis(own[0] or self.rho, own[1] or self.law)

    @property
    def keywords(self):
        keywords = self._asdict() | {"sizes": dict(self.sizes) or None}
        keywords["crossovers"] = self.meiosis(False).keywords["crossovers"]
        keywords["male_crossovers"] = self.male_law and self.meiosis(True).keywords["crossovers"]
        return {k: x for k, x in keywords.items() if k not in ("rho", "law", "male_law")}

    def on(self, sites):
        """The same on neighbouring sites."""
        links = slice(sites[0], sites[-1])
        return self._replace(rho=self.rho[links], male_rho=self.male_rho and self.male_rho[links])

    def __str__(self):
        changed = (
            f"{k}={x}" for k, x in self._asdict().items() if x != self._field_defaults.get(k)
        )
        return " ".join(changed)


def sexes(life, N, generation):
    """Whether each individual of a generation is male."""
    n = ([N] + [size for first, size in life.sizes if first <= generation])[-1] // life.ploidy
    males = min(max(math.floor(n * life.males + 0.5), 1), n - 1) if life.males else 0
    return [False] * (n - males) + [True] * males


def couples(life, is_male):
    """The law of an individual's mother and father, by their places among these sexes."""
    every = range(len(is_male))
    if life.males:
        return uniform((a, b) for a in every for b in every if is_male[b] and not is_male[a])
    if life.selfing is None or len(every) == 1:
        return uniform(product(every, repeat=2))
    selfed = [((a, a), life.selfing / len(every)) for a in every]
    crossed = uniform(permutations(every, 2))
    return law_of(selfed + [(pair, (1 - life.selfing) * p) for pair, p in crossed.items()])


def draw(random, law):
    return random.choices(list(law), law.values())[0]


def founding(life, genomes, known=None):
    """The law of generation 0. Unless they are paired at random, neighbours are an individual."""
    n, males = len(genomes) // life.ploidy, sum(sexes(life, len(genomes), 0))
    shuffled = life.pairs == "random" and life.ploidy == 2
    orders = uniform(permutations(genomes)) if shuffled else {tuple(genomes): 1}

    def individual(order, i, is_male):
        own = order[life.ploidy * i :][: life.ploidy]
        kept = [(x,) for x in own] if is_male and life.x_linked else [tuple(sorted(own))]
        return uniform((is_male, x) for x in kept)

    def sexed(order):
        chosen = uniform([known] if known else combinations(range(n), males))
        return then(chosen, lambda m: independent(individual(order, i, i in m) for i in range(n)))

    return image(then(orders, sexed), lambda state: tuple(sorted(state)))


def gametes(life, parent):
    is_male, genomes = parent
    return gamete(life.meiosis(is_male), *genomes) if len(genomes) == 2 else {genomes[0]: 1}


@cache
def child(life, parents, is_male):
    def born(couple):
        mother, father = (parents[i] for i in couple)
        if life.ploidy == 1:
            return independent([gamete(life.meiosis(False), *mother[1], *father[1])])
        both = [mother] if is_male and life.x_linked else [mother, father]
        return independent(gametes(life, each) for each in both)

    genomes = then(couples(life, [each[0] for each in parents]), born)
    return image(genomes, lambda own: (is_male, tuple(sorted(own))))


@cache
def populations(life, genomes, t, known=None):
    """The law of the sorted genomes of generation t. `known` are the places of male founders."""

    def brood(law, size):
        return {
            born: orderings(born) * math.prod(map(law.get, born))
            for born in combinations_with_replacement(sorted(law), size)
        }

    def generation(parents, numbers):
        broods = (brood(child(life, parents, sex), numbers[sex]) for sex in (False, True))
        return image(independent(broods), lambda both: both[0] + both[1])

    law = founding(life, genomes, known)
    for now in range(1, t + 1):
        numbers = Counter(sexes(life, len(genomes), now))
        law = then(law, lambda parents, numbers=numbers: generation(parents, numbers))
    return image(law, lambda state: tuple(sorted(x for _, own in state for x in own)))


def draw_ancestors(random, life, N, t):
    """The founding genome of each site of a random copy, and whether any two shared a parent."""
    sites, coalesced = range(len(life.rho) + 1), False

    def genomes_of(is_male):
        return range(1 if life.ploidy == 1 or (is_male and life.x_linked) else 2)

    now = sexes(life, N, t)
    copy = random.choice([(i, side) for i, sex in enumerate(now) for side in genomes_of(sex)])
    ancestors = [copy for _ in sites]
    for generation in reversed(range(t)):
        before, law = sexes(life, N, generation), couples(life, sexes(life, N, generation))
        parents, sources = {i: draw(random, law) for i in sorted({i for i, _ in ancestors})}, {}
        for i, side in sorted(set(ancestors)):
            if life.ploidy == 1:
                sides = draw_sides(random, life.meiosis(False))
                sources[i, side] = [((parents[i][s], 0), (i, s)) for s in sides]
            else:
                parent = parents[i][side]
                sides = draw_sides(random, life.meiosis(before[parent]))
                held = len(genomes_of(before[parent]))
                sources[i, side] = [((parent, s % held), (i, side)) for s in sides]
        steps = [sources[genome][site] for site, genome in zip(sites, ancestors, strict=True)]
        ancestors = [genome for genome, _ in steps]
        coalesced |= len({i for i, _ in ancestors}) < len({chooser for _, chooser in steps})
    return ancestors, coalesced
