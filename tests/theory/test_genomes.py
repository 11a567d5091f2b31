"""The exact moments along whole genomes, against every outcome of small cases."""

from itertools import permutations

import numpy as np
import pytest

from tests import reference_life_cycle as plain
from tests.checks import SEED, assert_close, assert_law, tally
from tests.matrix.test_life_cycles import each_start, model_of, start
from tests.reference import image, independent, then
from tests.reference_meiosis import Meiosis, gamete, uniform
from wfrecomb import Model, simulate
from wfrecomb.model import Haplotypes, as_counts
from wfrecomb.model.records.pedigree import OwnGenomes, Pedigree
from wfrecomb.theory.genomes import frequencies

PAIR = np.array([[0, 1]])
# Founders 0, 1 and 2. Generations overlap: 5 is of a daughter and her father, and 6 of an aunt.
PARENTS = [(-1, -1)] * 3 + [(0, 1), (2, 1), (3, 1), (4, 5)]
MALE, GENERATION = [0, 1, 0, 0, 0, 1, 0], [0, 0, 1, 1, 2, 2, 2]
PEDIGREE = Pedigree(tuple("abcdefg"), np.array(PARENTS), np.array(MALE, bool), np.array(GENERATION))
RHO, MALE_RHO = 0.3, 0.1
OWN = (0, 0), (1, 1), (1, 0), (0, 1), (1, 1), (1, 1)


def assert_moments(law, model, z0, t, pedigree=None):
    """`law` is that of the genomes."""
    p, chances = np.array([np.mean(z, axis=0) for z in law]), np.array([*law.values()])
    mean, variance = frequencies.site_moments(model, z0, [t], pedigree)
    assert_close(mean[0], chances @ p)
    assert_close(variance[0], chances @ (p - chances @ p) ** 2, absolute=1e-13)
    products = frequencies.mean_products(model, z0, [t], PAIR, pedigree)
    assert_close(products[0, 0], chances @ p.prod(axis=1))


@each_start
def test_the_moments_in_a_life_cycle(life, known):
    (genomes, z0), model = start(life, known), model_of(life)
    assert_moments(plain.populations(life, genomes, 2, known), model, as_counts(model, z0), 2)


def dropped(founders, x_linked, rho=RHO):
    """The law of the genomes of generation 2, from that of the founders' pairs."""

    def kept(pairs):
        return independent(
            uniform([(x,) for x in own] if x_linked and male else [own])
            for own, male in zip(pairs, MALE, strict=False)
        )

    def grown(living):
        sides = zip(PARENTS[len(living)], (rho, MALE_RHO), strict=True)
        laws = [
            gamete(Meiosis((r,), "poisson"), *living[i]) if living[i][1:] else {living[i][0]: 1}
            for i, r in sides
        ]
        born = independent(laws[: 1 if x_linked and MALE[len(living)] else 2])
        return image(born, lambda own: (*living, tuple(sorted(own))))

    law = then(founders, kept)
    for _ in PARENTS[3:]:
        law = then(law, grown)
    return image(law, lambda living: tuple(sorted(x for own in living[4:] for x in own)))


def model_in_pedigree(x_linked, pairs):
    own = {"x_linked": True} if x_linked else {"male_rho": MALE_RHO}
    return Model([RHO], "poisson", 2, males=0.5, pairs=pairs, **own)


@pytest.mark.parametrize("x_linked", [False, True])
@pytest.mark.parametrize("dealt", ["own", "given", "random"])
def test_kinship_and_the_engine_follow_the_pedigree(x_linked, dealt):
    genomes = OWN if dealt != "random" else ((0, 0),) * 4 + ((1, 1),) * 2
    pairs = tuple(zip(genomes[::2], genomes[1::2], strict=True))
    founders = {
        "own": {pairs: 1},
        "given": uniform(permutations(pairs)),
        "random": image(
            uniform(permutations(genomes)),
            lambda z: tuple(tuple(sorted(z[i : i + 2])) for i in (0, 2, 4)),
        ),
    }[dealt]
    model = model_in_pedigree(x_linked, "random" if dealt == "random" else "given")
    z0 = Haplotypes(genomes, np.full(6, 1 if dealt == "own" else 2))
    laws = [dropped(founders, x_linked, rho) for rho in (RHO, 0.02)]
    first = OwnGenomes.of_rows(z0) if dealt == "own" else PEDIGREE.founding(model, z0)
    assert_moments(laws[0], model, first, 2, PEDIGREE)
    law, wrong = (image(x, lambda z: (*np.sum(z, axis=0),)) for x in laws)
    options = {"seed": SEED, "generations": [2], "pedigree": PEDIGREE}
    counts = simulate.mosaic(model, z0, 2, replicates=30_000, **options)["count"].values[:, 0]
    assert_law(tally(counts), law, wrong=wrong)
    trees = simulate.tree_sequence(model, z0, 2, replicate=7, seed=SEED, pedigree=PEDIGREE)
    assert np.array_equal(trees.genotype_matrix(alleles=("0", "1")).sum(axis=1), counts[7])
    assert [each.metadata["name"] for each in trees.individuals()] == ["e", "f", "g"]


@pytest.mark.parametrize("x_linked", [False, True])
def test_junctions_in_a_pedigree(x_linked):
    labelled = {tuple(((i, i), (i + 1, i + 1)) for i in (0, 2, 4)): 1}
    exact = [
        sum(p * np.mean([a != b for a, b in z]) for z, p in dropped(labelled, x_linked, r).items())
        for r in (RHO, 0.07)
    ]
    model = model_in_pedigree(x_linked, "given")
    model = model.with_links([RHO, 0.07])
    mean, _ = frequencies.junctions(model, Haplotypes([[0] * 3], [6]), [2], PEDIGREE)
    assert_close(mean[0], sum(exact))
