"""Carrying only the observed sites changes no count, however they are packed."""

import numpy as np
import pytest

from tests.checks import SEED
from wfrecomb import simulate
from wfrecomb.model import Haplotypes, Model, as_counts
from wfrecomb.model.marginals import Marginal, panel_sites
from wfrecomb.simulate.forward import individuals
from wfrecomb.simulate.forward.bitfields import BitFields, bits_of
from wfrecomb.simulate.forward.census import narrow_type, observed_sites, windows_of
from wfrecomb.simulate.forward.offspring import STRETCH, ZONE, sorts_by_link
from wfrecomb.simulate.rng.streams import Block

LONG = (2, 2, 3, 2, 1, 2) * 50
INTERFERENCE = {"m": 3, "p": 0.2}
# Morgans, links between chromosomes, and the law.
MODELS = {
    "single": (0.6, [], {}),
    "diploid single": (0.6, [], {"ploidy": 2}),
    "poisson": (0.4, [], {"crossovers": "poisson"}),
    "diploid interference": (0.8, [], {"crossovers": INTERFERENCE, "ploidy": 2}),
    "chromosomes": (4.0, [0, 2, -3], {"crossovers": INTERFERENCE}),
}
PACKINGS = {
    "uint16": [[70, 71, 200], [71, 130]],
    "uint32": panel_sites(range(3, 290)),
    "uint64": [range(start, start + 8) for start in range(5, 280, 50)],
    "1 words": [range(100, 280, 11), [0]],
    "2 words": [range(start, start + 6) for start in range(0, 280, 20)],
    "5 words": [range(start, start + 6) for start in range(0, 294, 6)],
}


def models(names):
    """Beyond the paper's model, whole genomes have a kernel that is slow to compile."""
    cases = [pytest.param(x, marks=[pytest.mark.slow] * (x != "single")) for x in names]
    return pytest.mark.parametrize("name", cases)


def cell(name, shape, N):
    morgans, breaks, law = MODELS[name]
    generator = np.random.default_rng(SEED)
    rho = morgans * generator.dirichlet(np.full(len(shape) - 1, 0.3))
    rho[breaks] = np.inf
    model, alleles = Model.of(rho, **law), generator.integers(0, shape, (20, len(shape)))
    return model, as_counts(model, Haplotypes(alleles, np.full(20, N // 20), shape))


def packing(shape, marginals, N):
    if windows := windows_of(shape, marginals, N):
        return narrow_type(sum(bits_of(shape, window.sites) for window in windows)).name
    return f"{BitFields.of(shape, observed_sites(marginals)).words} words"


def assert_counts_of_whole_genomes(model, z0, marginals, t=4):
    counts = individuals.run(model, z0, np.array([0, t]), marginals, Block(SEED, 2, 4))[1]
    whole = simulate.final_population(model, z0, t, replicate=3, seed=SEED)
    for counted, population in zip(counts, (z0, whole), strict=True):
        expected = np.concatenate([each.project(population).ravel() for each in marginals])
        assert np.array_equal(counted, expected)
    assert not np.array_equal(*counts)


@models(MODELS)
@pytest.mark.parametrize(  # each packing is compiled anew
    "kind",
    [pytest.param(x, marks=[pytest.mark.slow] * (x in ("uint32", "uint64"))) for x in PACKINGS],
)
def test_observed_sites_have_the_counts_of_whole_genomes(name, kind):
    marginals = [Marginal.of(LONG, sites) for sites in PACKINGS[kind]]
    for N in 300, 3000:
        model, z0 = cell(name, LONG, N)
        assert packing(LONG, marginals, N) == kind
        assert name != "single" or sorts_by_link(model.rho, z0, N) == (N == 3000)
        assert_counts_of_whole_genomes(model, z0, marginals)


@models(MODELS)
@pytest.mark.parametrize("shape", [(2, 3, 1, 5, 2, 2), (2,) * 16, (16, 1, 16, 16, 16)], ids=len)
def test_so_do_those_of_a_short_haplotype(name, shape):
    last = len(shape) - 1
    for N in 60, STRETCH // 3:
        for chosen in [None, [last]], [[2, last]], [[0, 2], [3, last], [2, 3]]:
            marginals = [Marginal.of(shape, sites) for sites in chosen]
            assert_counts_of_whole_genomes(*cell(name, shape, N), marginals)


@pytest.mark.parametrize(
    "shape", [(2,) * 64, (2,) * 65, (2,) * 63 + (3, 2), (2,) * 64 + (1, 1, 3)], ids=len
)
@models(["single", "poisson"])
def test_so_do_sites_at_the_edge_of_a_word(name, shape):
    marginals = [Marginal.of(shape, [0, *range(61, len(shape))])]
    assert_counts_of_whole_genomes(*cell(name, shape, 2000), marginals, t=12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["single", "poisson"])
def test_so_do_those_of_a_population_of_several_zones(name):
    model, z0 = cell(name, LONG, ZONE + STRETCH + 1000)
    marginals = [Marginal.of(LONG, sites) for sites in PACKINGS["uint32"]]
    for share in 1, 0.01:
        shorter = Model.of(share * model.rho, model.crossovers)
        assert_counts_of_whole_genomes(shorter, z0, marginals, t=2)
