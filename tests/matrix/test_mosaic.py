"""The engine of whole genomes under every model, against plain loops, `individuals` and tskit."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests import reference
from tests import reference_life_cycle as plain
from tests.checks import SEED, assert_law, assert_mean, assert_same_source, tally
from tests.matrix.models import LIFE_CYCLES, MODELS
from tests.matrix.test_life_cycles import N, each_start, last, loosened, model_of, start
from wfrecomb import Model, simulate, theory
from wfrecomb.model import Haplotypes

MEIOSES = [Model.of(each.rho, **each.keywords) for each in MODELS]
each_model = pytest.mark.parametrize("model", [*MEIOSES, *map(model_of, LIFE_CYCLES)], ids=repr)


def spread(model, sites):
    """The same map, unevenly divided, so that `sites` are the model's own."""

    def divided(rho):
        links = np.zeros(sites[-1])
        for first, stop, length in zip(sites, sites[1:], rho, strict=False):
            shares = np.diff(np.linspace(0, 1, stop - first + 1) ** 2)
            links[first:stop] = 0 if length == np.inf else length * shares
            links[(first + stop) // 2] += np.inf if length == np.inf else 0
        return links

    return model.remapped(divided)


def founders(model, sites, size, alleles=2):
    rows = np.random.default_rng(SEED).integers(alleles, size=(size // 2, sites))
    return Haplotypes(rows.repeat(2, axis=0), np.ones(size, int))


@pytest.mark.slow
@each_start
def test_counts_have_the_exact_law(life, known):
    genomes, z0 = start(life, known)
    law, wrong = (
        reference.image(plain.populations(x, genomes, 2, known), lambda z: (*np.sum(z, axis=0),))
        for x in (life, loosened(life))
    )
    alleles = np.zeros((N, 70), int)
    alleles[:, [0, 69]] = genomes
    wide = replace(z0, alleles=alleles, shape=(2,) * 70)
    answer = last(simulate.mosaic, spread(model_of(life), [0, 69]), wide, 2, 40_000)
    assert_law(tally(answer["count"].values[:, [0, 69]]), law, wrong=wrong)


@pytest.mark.slow
@each_model
def test_counts_agree_with_individuals(model):
    z0, sites = Haplotypes([[0, 0, 0, 0], [1, 1, 1, 1]], [2, 2]), [0, 40, 41, 130]
    counted = last(simulate.individuals, model, z0, 3, 40_000, marginals=[range(4)]).counts.values
    theirs = tally(counted @ np.array(list(np.ndindex(2, 2, 2, 2))))
    wide = Haplotypes(z0.alleles[:, :1].repeat(131, axis=1), z0.weights)
    ours, wrong = (
        tally(last(simulate.mosaic, spread(x, sites), wide, 3, 15_000)["count"].values[:, sites])
        for x in (model, model.remapped(lambda rho: rho / 2))
    )
    assert_same_source(theirs, ours, wrong=wrong)


@pytest.mark.slow
@each_model
def test_junctions_have_the_exact_mean(model):
    long = spread(model, [0, 9, 10, 30])
    answer = last(simulate.mosaic, long, founders(model, 31, 6), 3, 10_000)
    exact, early = (theory.expected_segments(long, 6, t) - 1 for t in (3, 1))
    assert_mean(answer["junctions"], exact, largest=30, wrong=early)


@each_model
def test_tskit_finds_the_same_counts_junctions_and_founders(model):
    long, z0 = spread(model, [0, 90, 91, 200]), founders(model, 201, 12, alleles=3)
    positions = np.sort(np.random.default_rng(SEED).integers(3000, size=201))
    answer = simulate.mosaic(long, z0, 9, replicates=3, seed=SEED, generations=[0, 4, 9])
    for t in (0, 9):
        ours = answer.sel(replicate=2, t=t)
        trees = simulate.tree_sequence(long, z0, t, replicate=2, seed=SEED, positions=positions)
        alleles = trees.genotype_matrix(alleles=("0", "1", "2"))
        assert alleles.min() == 0
        assert np.array_equal((alleles > 0).sum(axis=1), ours["count"])
        assert np.array_equal(trees.sites_position.round(), positions)
        assert trees.num_samples == ours["copies"][0]
        roots = []
        for tree in trees.trees():
            root = {x: top for top in tree.roots for x in tree.samples(top)}
            roots += [[root[x] for x in trees.samples()]] * tree.num_sites
        junctions = np.count_nonzero(np.diff(roots, axis=0)) / trees.num_samples
        assert ours["junctions"] == pytest.approx(junctions)
        assert ours["founders"] == pytest.approx(np.mean([len(Counter(row)) for row in roots]))
