"""Any crossover law and either ploidy, in plain loops that share no code with the package.

Each process is here twice: as a sampler that places crossovers along the chromosome, and as an
exact law by enumeration. A `Meiosis` gives each site the parent, 0 or 1, that it comes from.
"""

import decimal
import math
from bisect import bisect_left
from decimal import Decimal
from functools import cache
from itertools import accumulate, combinations_with_replacement, permutations, product
from typing import NamedTuple

from tests.reference import after, image, independent, law_of, one_link, sample, then


class Meiosis(NamedTuple):
    rho: tuple
    law: object = "poisson"  # "single", "poisson" or (m, p)
    ploidy: int = 1

    @property
    def keywords(self):
        law = self.law if isinstance(self.law, str) else dict(zip("mp", self.law, strict=True))
        return {"crossovers": law, "ploidy": self.ploidy}

    @property
    def m_and_p(self):
        return (0, 0) if self.law == "poisson" else self.law

    def __str__(self):
        return f"{self.law} ploidy {self.ploidy} {self.rho[:4]}"


def rival(meiosis):
    """A wrong model: haploids for diploids, no interference, or too few crossovers."""
    if meiosis.ploidy == 2:
        return meiosis._replace(ploidy=1)
    if meiosis.law == "poisson":
        return meiosis._replace(rho=tuple(0.7 * x for x in meiosis.rho))
    return meiosis._replace(law="poisson")


# Samplers


def poisson_points(random, rate, length):
    points, x = [], 0
    while rate and (x := x + random.expovariate(rate)) < length:
        points.append(x)
    return points


def crossovers(random, meiosis, length):
    """The crossovers on one chromosome, in Morgans from its start."""
    if meiosis.law == "single":
        return [x] if (x := random.random()) < length else []
    if meiosis.law == "poisson":
        return poisson_points(random, 1, length)
    m, p = meiosis.law
    points = poisson_points(random, 2 * (m + 1) * (1 - p), length)
    chiasmata = points[random.randrange(m + 1) :: m + 1] + poisson_points(random, 2 * p, length)
    return sorted(x for x in chiasmata if random.random() < 0.5)


@cache
def chromosomes(rho):
    """The positions of each one's sites."""
    links = [[]]
    for x in rho:
        links.append([]) if x == math.inf else links[-1].append(x)
    return [list(accumulate(each, initial=0)) for each in links]


def draw_sides(random, meiosis):
    sides = []
    for positions in chromosomes(meiosis.rho):
        first, places = random.randrange(2), crossovers(random, meiosis, positions[-1])
        sides += [(first + bisect_left(places, x)) % 2 for x in positions]
    return sides


def draw_parents(random, meiosis, N):
    if meiosis.ploidy == 1:
        return random.randrange(N), random.randrange(N)
    individual = random.randrange(N // 2)
    return 2 * individual, 2 * individual + 1


def draw_population(random, meiosis, population, t):
    population = random.sample(population, len(population))
    for _ in range(t):
        children = []
        for _ in population:
            parents, sides = (
                draw_parents(random, meiosis, len(population)),
                draw_sides(random, meiosis),
            )
            children.append(tuple(population[parents[s]][i] for i, s in enumerate(sides)))
        population = children
    return population


def draw_ancestors(random, meiosis, N, t):
    """The genome that each site of one genome comes from, t generations ago."""
    ancestors = [0] * (len(meiosis.rho) + 1)
    for _ in range(t):
        births = {
            genome: (draw_parents(random, meiosis, N), draw_sides(random, meiosis))
            for genome in sorted(set(ancestors))
        }
        ancestors = [births[g][0][births[g][1][site]] for site, g in enumerate(ancestors)]
    return ancestors


# Exact laws


def no_chiasma(meiosis, links):
    """z(S), from a matrix over the phases for each link."""
    m, p = meiosis.m_and_p
    p, phases = Decimal(p), range(m + 1)
    law = [Decimal(1) / (m + 1) for _ in phases]
    for link, length in enumerate(meiosis.rho):
        if length == math.inf:
            law = [sum(law) / (m + 1) * (link not in links) for _ in phases]
            continue
        mean = 2 * (m + 1) * (1 - p) * Decimal(length)
        most = m if link in links else int(3 * mean) + 100
        weight = (-mean - 2 * p * Decimal(length) * (link in links)).exp()
        moved = [Decimal(0) for _ in phases]
        for points in range(most + 1):
            for phase in phases:
                if link not in links or phase + points <= m:
                    moved[(phase + points) % (m + 1)] += law[phase] * weight
            weight *= mean / (points + 1)
        law = moved
    return sum(law)


@cache
def patterns(meiosis):
    """The law of the parity on each link. The alternating sum is taken with digits to spare."""
    links = range(len(meiosis.rho))
    if meiosis.law == "single":
        return image(one_link(meiosis.rho, links), lambda cut: tuple(int(a == cut) for a in links))
    every = list(product((0, 1), repeat=len(links)))
    with decimal.localcontext(prec=250):
        z = {S: no_chiasma(meiosis, [a for a in links if S[a]]) for S in every}
        sums = {C: sum((-1) ** sum(map(min, S, C)) * z[S] for S in every) for C in every}
    return law_of((C, float(x) / len(every)) for C, x in sums.items() if x > 1e-200)


@cache
def sides(meiosis):
    return law_of(
        (tuple(x % 2 for x in accumulate(C, initial=first)), p / 2)
        for C, p in patterns(meiosis).items()
        for first in (0, 1)
    )


@cache
def gamete(meiosis, *parents):
    return image(sides(meiosis), lambda sides: tuple(parents[s][i] for i, s in enumerate(sides)))


def uniform(items):
    items = list(items)
    return law_of((x, 1 / len(items)) for x in items)


def deterministic(meiosis, p, t):
    for _ in range(t):
        p = then(independent([p, p]), lambda pair: gamete(meiosis, *pair))
    return p


@cache
def orderings(items):
    return len(set(permutations(items)))


def wright_fisher(meiosis, population, t):
    return _wright_fisher(meiosis, tuple(population), t)


@cache
def _wright_fisher(meiosis, population, t):
    """The law of the sorted population. A state holds individuals of one or two genomes."""
    size, ploidy = len(population) // meiosis.ploidy, meiosis.ploidy

    def individuals(genomes):
        return tuple(sorted(tuple(sorted(genomes[i * ploidy :][:ploidy])) for i in range(size)))

    def generation(state):
        pairs = state if ploidy == 2 else product(sum(state, ()), repeat=2)
        genome = then(uniform(pairs), lambda pair: gamete(meiosis, *pair))
        child = image(independent([genome] * ploidy), lambda genomes: tuple(sorted(genomes)))
        return {
            born: orderings(born) * math.prod(map(child.get, born))
            for born in combinations_with_replacement(sorted(child), size)
        }

    law = image(uniform(permutations(population)), individuals)
    for _ in range(t):
        law = then(law, generation)
    return image(law, lambda state: tuple(sorted(sum(state, ()))))


@cache
def parents_of(meiosis, N, partition):
    """The parts a generation earlier, whether any met, and whether two individuals' did."""

    def halves(part):
        return image(
            sides(meiosis), lambda s: tuple(tuple(x for x in part if s[x[1]] == h) for h in (0, 1))
        )

    def choose(chosen, genomes):
        """`chosen` holds the parents so far, each with what it has in each of its genomes."""
        places = N // meiosis.ploidy
        pairs = [((*chosen, genomes), (places - len(chosen)) / places)]
        for i, held in enumerate(chosen):
            joined = tuple(a + b for a, b in zip(held, genomes, strict=True))
            pairs.append(((*chosen[:i], joined, *chosen[i + 1 :]), 1 / places))
        return law_of(pairs)

    def outcome(choosers, chosen):
        parts = tuple(sorted(tuple(sorted(half)) for parent in chosen for half in parent if half))
        mixed = any(len({who for half in parent for who, _ in half}) > 1 for parent in chosen)
        return parts, len(chosen) < len(choosers), mixed

    def coalesce(split):
        choosers = split if meiosis.ploidy == 2 else [(h,) for pair in split for h in pair if h]
        law = {(): 1}
        for genomes in choosers:
            law = then(law, lambda chosen, genomes=genomes: choose(chosen, genomes))
        return image(law, lambda chosen: outcome(choosers, chosen))

    return then(independent(map(halves, partition)), coalesce)


def ancestry(meiosis, N, t, individuals=1):
    """The law of (partition, any coalescence so far, any between the individuals so far)."""

    def step(state):
        law = parents_of(meiosis, N, state[0])
        return image(law, lambda new: (new[0], new[1] or state[1], new[2] or state[2]))

    return after(t, sample(len(meiosis.rho), individuals), step)
