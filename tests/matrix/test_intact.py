"""Intact copies and samples of individuals under every life cycle, against plain loops."""

import math
from collections import Counter
from random import Random

import numpy as np
import pytest

from tests import reference_life_cycle as plain
from tests.checks import SEED, assert_chance, assert_mean, assert_same_source
from tests.matrix.test_life_cycles import N, each_life, each_start, model_of, start
from wfrecomb import InputError, Model, simulate
from wfrecomb.model import Haplotypes
from wfrecomb.model.populations import as_counts
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.meiosis.intact import breaking_chances, intact_path

T = 2


def plain_intact(random, life, founders, broken, t):
    """Their number in generation t, and that of all copies."""
    state = plain.draw(random, founders)
    for now in range(1, t + 1):
        couples, children = plain.couples(life, [each[0] for each in state]), []
        for is_male in plain.sexes(life, N, now):
            parents = [state[i] for i in plain.draw(random, couples)]
            has_one = life.ploidy == 1 or (is_male and life.x_linked)
            gametes = [
                random.choice(own) and random.random() >= broken[sex] for sex, own in parents
            ]
            children.append((is_male, gametes[: 1 if has_one else 2]))
        state = children
    copies = [flag for _, own in state for flag in own]
    return sum(copies), len(copies)


@each_start
def test_intact_copies(life, known):
    model, (genomes, z0), random = model_of(life), start(life, known), Random(SEED)
    broken, z0 = breaking_chances(model), as_counts(model, z0)
    carriers = Haplotypes(z0.alleles.max(axis=1, keepdims=True), z0.weights, male=z0.male)
    founders = plain.founding(life, tuple(x == (0, 0) for x in genomes), known)
    right, wrong = (
        np.array([plain_intact(random, life, founders, chances.tolist(), T) for _ in range(size)])
        for chances, size in ((broken, 2000), (broken + 0.4 * (1 - broken), 500))
    )
    ours = kernels.intact.run(model, carriers, broken, np.array([T]), Block(SEED, 0, 100_000))[:, 0]
    assert_same_source(Counter(ours.tolist()), Counter(right[:, 0]), wrong=Counter(wrong[:, 0]))
    [exact] = intact_path(model, carriers, [T])
    assert_mean(ours / right[0, 1], exact, largest=1, wrong=exact + 0.02)


@each_life
def test_a_sample_of_all_is_the_population(life):
    model, (_, z0) = model_of(life.on((0, 1))), start(life)
    sexes = plain.sexes(life, N, T)
    found = simulate.sample(model, z0, T, len(sexes), replicate=3, seed=SEED)
    genomes = found["allele"].values.reshape(-1, 2)
    whole = simulate.final_population(model, z0, T, replicate=3, seed=SEED)
    assert Counter(map(tuple, genomes[genomes[:, 0] >= 0].tolist())) == dict(
        zip(map(tuple, whole.alleles.tolist()), whole.weights, strict=True)
    )
    assert (found["male"].sum() if life.males else 0) == sum(sexes)
    first = simulate.sample(model, z0, T, 1, replicate=3, seed=SEED)
    assert first.identical(found.isel(individual=[0]))
    with pytest.raises(InputError, match="size"):
        simulate.sample(model, z0, T, len(sexes) + 1)


def test_a_sample_keeps_each_individuals_pair_and_is_drawn_at_random():
    selfers = Model([math.inf], "poisson", 2, selfing=1, pairs="inbred")
    alleles = simulate.sample(selfers, [[20, 0], [0, 20]], 3, 20, seed=SEED)["allele"].values
    assert (alleles[:, 0] == alleles[:, 1]).all()
    first = simulate.sample([], [90_000, 10_000], 0, 1000, seed=SEED)["allele"].values.ravel()
    assert_chance(first, 0.1, wrong=0.02)  # a draw without replacement varies even less
