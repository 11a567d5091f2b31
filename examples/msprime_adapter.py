"""msprime's discrete-time Wright–Fisher model, traced back to the founders.

wfrecomb audit examples/msprime_adapter.py:simulate --crossovers poisson --ploidy 2 --python VENV
"""

from functools import cache

import msprime
import numpy as np

SPACING = 10**6  # bases between sites, since at most one crossover falls between two bases
EVERY_ANCESTOR = (
    msprime.NodeType.RECOMBINANT | msprime.NodeType.PASS_THROUGH | msprime.NodeType.COMMON_ANCESTOR
)


@cache
def recombination_map(rho):
    """A link is a stretch at one rate, and a new chromosome is one base at the rate log 2."""
    position, rate = [0], []
    for link, length in enumerate(rho):
        start = link * SPACING
        if np.isinf(length):
            position += [start + 1, start + 2]
            rate += [0, np.log(2)]
        position.append(start + SPACING)
        rate.append(0 if np.isinf(length) else length / SPACING)
    return msprime.RateMap(position=[*position, position[-1] + SPACING], rate=[*rate, 0])


@cache
def demography(individuals):
    # msprime stops when all samples have met. One that lives apart keeps it going until t.
    return msprime.Demography.isolated_model([individuals, 1])


def founder_rows(children, parents, trees, N, seed):
    """The row of each node at time t. msprime does not say which founders they are.

    The two parents of one child are the genomes of one individual. All placements that respect
    this are equally likely.
    """
    first = {}
    pairs = {
        (min(parent, other), max(parent, other))
        for child, parent in zip(children.tolist(), parents.tolist(), strict=True)
        if (other := first.setdefault(child, parent)) != parent
    }
    paired = [node for pair in sorted(pairs) for node in pair]
    nodes = paired + sorted(set(parents.tolist()) - set(paired))
    random = np.random.default_rng(seed)
    rows = random.permuted(random.permutation(np.arange(N).reshape(-1, 2)), axis=1).ravel()
    random.shuffle(rows[len(paired) :])
    row = np.zeros(trees.num_nodes, int)
    row[nodes] = rows[: len(nodes)]
    return row


def simulate(founders, rho, t, seed):
    N, sites = founders.shape
    trees = msprime.sim_ancestry(
        [msprime.SampleSet(N // 2, population=0), msprime.SampleSet(1, population=1, ploidy=1)],
        demography=demography(N // 2),
        recombination_rate=recombination_map(tuple(rho)),
        model="dtwf",
        end_time=t,
        random_seed=seed,
        record_provenance=False,
        additional_nodes=EVERY_ANCESTOR,
        coalescing_segments_only=False,
    )
    child, parent = trees.edges_child, trees.edges_parent
    is_founder = (trees.nodes_time == t) & (trees.nodes_population == 0)
    row = founder_rows(child[is_founder[parent]], parent[is_founder[parent]], trees, N, seed)
    genomes = np.empty_like(founders)
    for site in range(sites):
        here = (trees.edges_left <= site * SPACING) & (site * SPACING < trees.edges_right)
        above, nodes = np.arange(trees.num_nodes), np.arange(N)
        above[child[here]] = parent[here]
        for _ in range(t):
            nodes = above[nodes]
        genomes[:, site] = founders[row[nodes], site]
    return genomes
