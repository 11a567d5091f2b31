"""The definitions of Baake and von Wangenheim in plain loops, sharing no code with the package.

A *law* is a dictionary from outcomes to probabilities. Each process is written once, as the law of
one step, and its law at any time follows by enumeration: exactly, when given fractions.

Link `i` joins sites `i` and `i + 1`. A type is a tuple of alleles, a population is a sorted tuple
of individuals, and a tree is `None` or `(link, left, right)`.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, product
from math import prod

# Laws


def law_of(pairs):
    """The law with these (outcome, probability) pairs; equal outcomes add up."""
    law = defaultdict(int)
    for outcome, p in pairs:
        if p:
            law[outcome] += p
    return dict(law)


def image(law, f):
    return law_of((f(x), p) for x, p in law.items())


def mean(law, f):
    return sum(f(x) * p for x, p in law.items())


def independent(laws):
    """The law of a tuple with one independent draw from each law."""
    draws = product(*(law.items() for law in laws))
    return law_of((tuple(x for x, _ in d), prod(p for _, p in d)) for d in draws)


def then(law, step):
    """The law of a draw from `step(x)`, with `x` drawn from `law`."""
    return law_of((y, p * q) for x, p in law.items() for y, q in step(x).items())


def after(t, start, step):
    law = {start: 1}
    for _ in range(t):
        law = then(law, step)
    return law


def paths(t, start, step):
    """The joint law of the states at times 0 to t."""
    return after(t, (start,), lambda path: image(step(path[-1]), lambda x: (*path, x)))


def subsets(items):
    return [G for size in range(len(items) + 1) for G in combinations(items, size)]


def one_link(rho, links):
    """No link (None), or exactly one of `links`."""
    return law_of([(None, 1 - sum(rho[a] for a in links)), *((a, rho[a]) for a in links)])


# The Wright–Fisher model (Section 2.1)


def splice(first, second, link):
    return first[: link + 1] + second[link + 1 :]


def offspring(rho, population, cross=splice):
    """One offspring: a copy of one parent, or two parents joined at one link."""
    N = len(population)
    pairs = [(x, (1 - sum(rho)) / N) for x in population]
    for link, first, second in product(range(len(rho)), population, population):
        pairs.append((cross(first, second, link), rho[link] / N**2))
    return law_of(pairs)


def generation(rho, population, cross=splice):
    """The next population: N independent offspring."""
    child = offspring(rho, population, cross)

    def one_more(born):
        return image(child, lambda x: tuple(sorted((*born, x))))

    return after(len(population), (), one_more)


def wright_fisher(rho, population, t):
    return after(t, tuple(sorted(population)), lambda z: generation(rho, z))


def wright_fisher_paths(rho, population, t):
    return paths(t, tuple(sorted(population)), lambda z: generation(rho, z))


def splice_untyped(first, second, link):
    """An individual without types is (the founder of each site, its crossover links)."""
    left = [a for a in first[1] if a < link]
    right = [a for a in second[1] if a > link]
    return splice(first[0], second[0], link), (*left, link, *right)


def untyped_paths(rho, N, t):
    """Step (F1): the model without types."""
    start = tuple(((founder,) * (len(rho) + 1), ()) for founder in range(N))
    return paths(t, start, lambda z: generation(rho, z, splice_untyped))


# The infinite population (Sections 2.2 and 2.3)


def frequencies(population):
    return law_of((x, Fraction(1, len(population))) for x in population)


def marginal(p, sites):
    return image(p, lambda x: tuple(x[i] for i in sites))


def marginal_rho(rho, sites):
    return [sum(rho[a:b]) for a, b in pairwise(sites)]


def ordered_partition(G, n):
    """The parts that the links of G cut the sites 0..n into."""
    ends = [-1, *sorted(G), n]
    return tuple(tuple(range(ends[k] + 1, ends[k + 1] + 1)) for k in range(len(ends) - 1))


def recombinator(p, G):
    """R_G(p): the product of the marginals between the links of G."""
    parts = ordered_partition(G, len(next(iter(p))) - 1)
    return image(independent(marginal(p, part) for part in parts), lambda pieces: sum(pieces, ()))


def phi(rho, p):
    links = one_link(rho, range(len(rho)))
    return then(links, lambda a: p if a is None else recombinator(p, [a]))


def deterministic(rho, p, t):
    for _ in range(t):
        p = phi(rho, p)
    return p


def squared_error(population, p):
    z = frequencies(population)
    return sum((z.get(x, 0) - p.get(x, 0)) ** 2 for x in z.keys() | p.keys())


# The partitioning process (Section 3.1)
#
# A part is a sorted tuple of (individual, site), so that one process serves any sample.


def split_part(rho, part):
    sites = [site for _, site in part]

    def pieces(link):
        if link is None:
            return (part,)
        return tuple(x for x in part if x[1] <= link), tuple(x for x in part if x[1] > link)

    return image(one_link(rho, range(min(sites), max(sites))), pieces)


def split(rho, partition):
    """Step (S)."""
    outcomes = independent(split_part(rho, part) for part in partition)
    return image(outcomes, lambda pieces: tuple(sorted(sum(pieces, ()))))


@cache
def coalesce(N, partition):
    """Step (C). Each part in turn picks one of the parents taken so far, or one of the rest."""

    def pick(taken, part):
        pairs = [(tuple(sorted((*taken, part))), Fraction(N - len(taken), N))]
        for k, other in enumerate(taken):
            united = tuple(sorted(other + part))
            pairs.append((tuple(sorted((*taken[:k], united, *taken[k + 1 :]))), Fraction(1, N)))
        return law_of(pairs)

    law = {(): 1}
    for part in partition:
        law = then(law, lambda taken, part=part: pick(taken, part))
    return law


def ancestry_step(rho, N, state):
    """A state is (partition, any coalescence so far, any between different individuals so far)."""
    partition, coalesced, shared = state

    def choose_parents(pieces):
        def flagged(parts):
            mixed = any(len({who for who, _ in part}) > 1 for part in parts)
            return parts, coalesced or len(parts) < len(pieces), shared or mixed

        return image(coalesce(N, pieces), flagged)

    return then(split(rho, partition), choose_parents)


def sample(n, individuals):
    """Distinct individuals of the present, before any coalescence."""
    parts = tuple(tuple((who, site) for site in range(n + 1)) for who in range(individuals))
    return parts, False, False


def ancestry(rho, N, t, individuals=1):
    return after(t, sample(len(rho), individuals), lambda s: ancestry_step(rho, N, s))


def partition_law(rho, N, t):
    """The law of Σ_t alone."""
    law = {sample(len(rho), 1)[0]: 1}
    for _ in range(t):
        law = then(then(law, lambda parts: split(rho, parts)), lambda parts: coalesce(N, parts))
    return image(law, sites_of)


def ancestry_paths(rho, N, t, individuals=1):
    return paths(t, sample(len(rho), individuals), lambda s: ancestry_step(rho, N, s))


def sites_of(partition):
    """A single individual's partition, as a partition of the sites."""
    return tuple(tuple(site for _, site in part) for part in partition)


# The segmentation process (Definition 1) and its trees (Definition 2)


def grow(rho, tree, links):
    """One step of the augmented process on a stretch of links: every leaf is a segment."""
    if tree is None:
        return image(one_link(rho, links), lambda a: None if a is None else (a, None, None))
    link, left, right = tree
    below, above = [a for a in links if a < link], [a for a in links if a > link]
    sides = independent([grow(rho, left, below), grow(rho, right, above)])
    return image(sides, lambda pair: (link, *pair))


def trees(rho, t):
    return after(t, None, lambda tree: grow(rho, tree, range(len(rho))))


def tree_paths(rho, t):
    return paths(t, None, lambda tree: grow(rho, tree, range(len(rho))))


def killed_mass(rho, N, t):
    """The law of 1 - Π q along a segmentation path, where k links make k + 1 parts."""

    def q(tree):
        return prod(Fraction(max(N - k, 0), N) for k in range(len(nodes(tree)) + 1))

    return image(tree_paths(rho, t), lambda path: 1 - prod(q(tree) for tree in path[1:]))


def nodes(tree):
    return () if tree is None else (*nodes(tree[1]), tree[0], *nodes(tree[2]))


def segmentation(rho, t):
    """The law of F_t."""
    return image(trees(rho, t), nodes)


def topologies(G):
    if not G:
        return [None]
    return [
        (link, left, right)
        for k, link in enumerate(G)
        for left, right in product(topologies(G[:k]), topologies(G[k + 1 :]))
    ]


# Subtrees (Definition 3) and Theorem 4


def ancestors(tree, above=()):
    """For each node β, the nodes α ≺ β."""
    if tree is None:
        return {}
    link, left, right = tree
    return {link: above} | ancestors(left, (*above, link)) | ancestors(right, (*above, link))


def subtree_nodes(tree, alpha, H):
    """G_α(H). The paper prints h ⊀ β, but its figure and proof also leave out β = h."""
    before = ancestors(tree)

    def at_or_before(a, b):
        return a == b or a in before[b]

    return tuple(
        beta
        for beta in nodes(tree)
        if at_or_before(alpha, beta)
        and not any(at_or_before(h, beta) for h in H if alpha in before[h])
    )


def segments(links, G):
    """What is left of a stretch of links when it is cut at G."""
    runs = [[]]
    for a in links:
        if a in G:
            runs.append([])
        else:
            runs[-1].append(a)
    return runs


def nothing_happens(rho, links, G):
    """λ_G on a stretch of links."""
    return prod(1 - sum(rho[a] for a in segment) for segment in segments(links, G))


def theorem_4(rho, tree, t):
    L = range(len(rho))
    if tree is None:
        return nothing_happens(rho, L, ()) ** t
    gamma, G, before = tree[0], nodes(tree), ancestors(tree)

    def g(alpha, H):
        (links,) = (segment for segment in segments(L, before[alpha]) if alpha in segment)
        cut = nothing_happens(rho, links, subtree_nodes(tree, alpha, H))
        return rho[alpha] / (cut - nothing_happens(rho, links, ()))

    def term(H):
        cut = nothing_happens(rho, L, subtree_nodes(tree, gamma, H))
        bracket = cut**t - nothing_happens(rho, L, ()) ** t
        return (-1) ** (len(H) - 1) * bracket * prod(g(alpha, H) for alpha in G)

    return sum(term(H) for H in subsets(G) if gamma in H)
