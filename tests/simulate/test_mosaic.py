"""What the engine of whole genomes does beyond the law: samples, bits, room and tree sequences."""

import json
import pickle

import numpy as np
import pytest
import tskit

from tests.checks import SEED, assert_binomial, assert_law, tally
from wfrecomb import InputError, Model, simulate
from wfrecomb.model import Haplotypes, as_counts, limits
from wfrecomb.model.records.bits import Bits
from wfrecomb.simulate.mosaic import engine as engines
from wfrecomb.simulate.mosaic import trees
from wfrecomb.simulate.mosaic.engine import Engine, Sample
from wfrecomb.simulate.rng.streams import Block

RANDOM = np.random.default_rng(SEED)
# Some 20 Morgans on 9 chromosomes, with links of every length, so there are hundreds of windows.
RHO = np.insert(RANDOM.random(4991) ** 8 / 30, [1, 2, 300, 301, 900, 2000, 3000, 4991], np.inf)
MODEL = Model(RHO, {"m": 2, "p": 0.1}, 2, males=0.4, male_rho=RHO * np.linspace(0, 1, 4999))
Z0 = as_counts(MODEL, Haplotypes(RANDOM.integers(3, size=(10, 5000)), np.arange(1, 11) * 2))


def test_a_replicate_is_the_same_however_it_is_asked_for(monkeypatch):
    whole = Engine(MODEL, Z0, [Sample(t) for t in (3, 40)]).run(Block(SEED, 0, 4))
    # With no room at first, settled in every generation, and after other samples.
    monkeypatch.setattr(engines, "_capacity", lambda *_: (0, 8, 8))
    others = Engine(MODEL, Z0, [Sample(40), Sample(7, 200, fresh=True), Sample(9, 4)])
    for replicate, seen in enumerate(others.replicates(Block(SEED, 2, 4)), 2):
        for ours, theirs in zip(seen[:4], whole, strict=False):
            assert np.array_equal(ours[0], theirs[replicate, 1])
    assert not np.array_equal(whole.counts[2], whole.counts[3])


@pytest.mark.parametrize(("linked", "unlinked"), [(0, 100), (10, 100), (0, 20_000)])
def test_many_unlinked_sites_fit_in_the_room_that_was_foreseen(linked, unlinked):
    model = Model([0.1] * linked + [np.inf] * unlinked, "poisson", 2)
    engine = Engine(model, Haplotypes(np.ones((1, model.n + 1), int), [10]), [Sample(4)])
    assert (engine.run(Block(SEED, 0, 1)).counts == 10).all()
    assert engine._factor == 1


def test_genotypes_are_those_of_the_tree_sequence(monkeypatch):
    monkeypatch.setattr(trees, "_EDGES", 1000)
    recorded = simulate.tree_sequence(MODEL, Z0, 40, replicate=1, seed=SEED, individuals=7)
    members = [int(each.metadata["name"].split("_")[1]) for each in recorded.individuals()]
    samples = [Sample(2, 3, genotypes=True), Sample(40, members=members, genotypes=True)]
    engine = Engine(MODEL, Z0, samples)
    [seen] = engine.replicates(Block(SEED, 1, 2))
    theirs = recorded.genotype_matrix(alleles=("0", "1", "2")).T
    assert np.array_equal(engine.genotypes(seen, 1), theirs)
    for i in range(2):
        assert np.array_equal((engine.genotypes(seen, i) > 0).sum(axis=0), seen.counts[i])
    tskit.validate_provenance(json.loads(recorded.provenance(0).record))
    again = recorded.simplify(keep_input_roots=True)
    assert (again.num_nodes, again.num_edges) == (recorded.num_nodes, recorded.num_edges)
    assert {tree.time(root) for tree in recorded.trees() for root in tree.roots} == {40}


def test_a_pool_is_fresh_offspring_and_a_sample_is_drawn_without_replacement():
    model, z0 = Model([0.3], ploidy=2, pairs="inbred"), Haplotypes([[0, 0], [1, 1]], [4, 2])
    samples = [Sample(2), Sample(3, 20, fresh=True), Sample(0, 2), Sample(0, 5, fresh=True)]
    counts = Engine(model, z0, samples).run(Block(SEED, 0, 20_000)).counts[..., 0]
    before = counts[:, 0] / 6
    assert_binomial(counts[:, 1], 40, before, wrong=(before + 1 / 3) / 2)
    replaced = {(0,): 4 / 9, (2,): 4 / 9, (4,): 1 / 9}
    assert_law(tally(counts[:, 2:3]), {(0,): 1 / 3, (2,): 2 / 3}, wrong=replaced)
    assert_binomial(counts[:, 3] // 2, 5, 1 / 3, wrong=0.3)


def test_a_pool_on_the_x_has_one_copy_for_each_son():
    model = Model([0.3], ploidy=2, males=0.25, x_linked=True)
    engine = Engine(model, Haplotypes([[1, 1]], [8]), [Sample(2, 12, fresh=True, genotypes=True)])
    [seen] = engine.replicates(Block(SEED, 0, 1))
    assert seen.counts.tolist() == [[21, 21]]
    assert engine.genotypes(seen, 0).shape == (24, 2)


@pytest.mark.parametrize("index", [3, (slice(None), 70), (1, slice(60, 131)), ([0, 2], [64, -1])])
def test_bits_read_as_the_array(index):
    alleles = np.random.default_rng(SEED).integers(5, size=(4, 200))
    assert np.array_equal(Bits.of(alleles)[index], alleles[index])
    assert np.array_equal(
        Bits.of(alleles).rows([3, 1])[:, [[1, 99]]], alleles[[3, 1]][:, [[1, 99]]]
    )


def test_long_haplotypes_are_held_as_bits_and_behave_as_short_ones(monkeypatch):
    alleles = np.random.default_rng(SEED).integers(2, size=(3, 300))[[0, 1, 0, 2, 1, 1]]
    alleles[2, 299], alleles[5, 100] = 2, 1 - alleles[5, 100]
    short = Haplotypes(alleles, [1, 2, 3, 0, 4, 5])
    monkeypatch.setattr(limits, "SITES", 10)
    long = pickle.loads(pickle.dumps(Haplotypes(alleles, short.weights)))
    merged = long.merged()
    assert isinstance(merged.alleles, Bits)
    assert (long.shape, long.varying_sites()) == (short.shape, short.varying_sites())
    assert np.array_equal(long.marginal([5, 299]), short.marginal([5, 299]))
    monkeypatch.undo()
    assert np.array_equal(merged.alleles, short.merged().alleles)
    assert np.array_equal(merged.weights, short.merged().weights)


def test_what_cannot_fit_is_refused_with_its_size():
    z0 = Haplotypes(np.zeros((1, 1001), int), [10**8])
    with pytest.raises(InputError, match=r"100,000,000 such genomes need about [\d,.]+ GB"):
        simulate.mosaic(Model(np.ones(1000), "poisson"), z0, 1000, generations=[1000])
