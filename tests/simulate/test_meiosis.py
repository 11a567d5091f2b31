"""Every engine under many crossovers and among diploids, against plain loops and exact laws."""

import subprocess
import sys
from collections import Counter
from itertools import permutations
from math import comb, inf
from random import Random

import numpy as np
import pytest

from tests import reference
from tests import reference_meiosis as plain
from tests.checks import (
    SEED,
    assert_binomial,
    assert_chance,
    assert_law,
    assert_mean,
    assert_same_source,
    counts_of,
    partition_of,
    tally,
)
from tests.reference_meiosis import Meiosis, rival
from wfrecomb import InputError, simulate, theory
from wfrecomb.model import Haplotypes, Model, as_counts
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import kernels
from wfrecomb.simulate.forward import gametes
from wfrecomb.simulate.forward.offspring import STRETCH, ZONE
from wfrecomb.simulate.meiosis.patterns import pattern_chances
from wfrecomb.simulate.rng.streams import Block

# Stretches under a Morgan get proposals, and longer ones are walked from their start.
MODELS = [
    Meiosis((0.15, 0.6), "single", 2),
    Meiosis((0.3, 0.55), "poisson", 1),
    Meiosis((0.2, 1.4), "poisson", 2),
    Meiosis((inf, 0.4), "poisson", 1),
    Meiosis((0.35, 0.5), (4, 0.0), 1),
    Meiosis((0.3, 0.45), (7, 0.3), 2),
    Meiosis((0.8, 0.4), (9, 0.1), 1),
    Meiosis((0.5, inf), (3, 0.1), 2),
]
FOUR_SITES = [
    Meiosis((0.15, 0.0, 0.6), "single", 2),
    Meiosis((0.2, 0.1, 0.4), "poisson", 2),
    Meiosis((0.3, 0.9, 0.15), "poisson", 1),
    Meiosis((0.25, 0.3, 0.4), (4, 0.2), 1),
    Meiosis((0.4, inf, 0.3), (2, 0.0), 2),
]
FOUNDERS = [(0, 0, 0), (0, 0, 0), (1, 1, 1), (1, 0, 1)]
SHAPE = (2, 2, 2)


def each(models, quick=None):
    """With `quick`, only the models at those places are in the quick suite."""
    slow = [() if quick is None or i in quick else pytest.mark.slow for i in range(len(models))]
    cases = [pytest.param(model, marks=marks) for model, marks in zip(models, slow, strict=True)]
    return pytest.mark.parametrize("meiosis", cases, ids=str)


def run(engine, meiosis, start, t, replicates, **options):
    answer = engine(
        meiosis.rho,
        start,
        t,
        replicates=replicates,
        seed=SEED,
        generations=[t],
        **meiosis.keywords,
        **options,
    )
    return answer.isel(t=0)


def stretched(meiosis, sites):
    """The model on many sites, which is `meiosis` on those chosen."""
    rho = np.zeros(sites[-1] + 3)
    for first, last, length in zip(sites, sites[1:], meiosis.rho, strict=False):
        rho[first:last] = (
            0 if length == inf else length * np.diff(np.linspace(0, 1, last - first + 1) ** 2)
        )
        rho[(first + last) // 2] += inf if length == inf else 0
    rho[0] = 0.1
    return meiosis._replace(rho=tuple(rho))


def forward_counts(engine, meiosis, t, replicates):
    if engine != "wide":
        return run(
            getattr(simulate, engine), meiosis, counts_of(FOUNDERS, SHAPE), t, replicates
        ).counts
    sites = [5, 64, 200]  # in the first word, at the start of the second, and beyond a whole one
    alleles = np.zeros((len(FOUNDERS), 204), dtype=int)
    alleles[:, sites] = FOUNDERS
    z0 = Haplotypes(alleles, np.ones(len(FOUNDERS)), (2,) * 204)
    return run(
        simulate.individuals, stretched(meiosis, sites), z0, t, replicates, marginals=[sites]
    ).counts


def flat_counts(population):
    return tuple(counts_of(population, SHAPE).ravel().tolist())


@each(MODELS)
def test_the_plain_loop_has_the_exact_law_of_patterns(meiosis):
    random = Random(SEED)
    seen = Counter(tuple(plain.draw_sides(random, meiosis)) for _ in range(10_000))
    wrong = meiosis._replace(rho=tuple(0.7 * x for x in meiosis.rho))
    assert_law(seen, plain.sides(meiosis), wrong=plain.sides(wrong))


@each(MODELS, quick=(4, 5))
def test_forward_engines_have_the_exact_law(meiosis):
    law, wrong = (
        reference.image(plain.wright_fisher(m, FOUNDERS, 2), flat_counts)
        for m in (meiosis, rival(meiosis))
    )
    for engine in ["individuals", "wide", "counts"][: 4 - meiosis.ploidy]:
        assert_law(tally(forward_counts(engine, meiosis, 2, 150_000)), law, wrong=wrong)


@each(MODELS, quick=(0, 3, 6, 7))
def test_forward_engines_agree_with_the_plain_loop(meiosis):
    random = Random(SEED)
    theirs = Counter(
        flat_counts(plain.draw_population(random, meiosis, FOUNDERS, 2)) for _ in range(3000)
    )
    without = meiosis._replace(rho=(0.0, 0.0))
    for engine in ["individuals", "wide", "counts"][: 4 - meiosis.ploidy]:
        ours, wrong = (tally(forward_counts(engine, m, 2, 10_000)) for m in (meiosis, without))
        assert_same_source(theirs, ours, wrong=wrong)


@each(FOUR_SITES)
def test_ancestries_and_pedigrees_agree_with_the_plain_loop(meiosis):
    random, N, t = Random(SEED), 4, 3
    theirs = Counter(partition_of(plain.draw_ancestors(random, meiosis, N, t)) for _ in range(5000))
    for labels in (
        lambda N: run(simulate.ancestry, meiosis, N, t, 20_000).parent,
        lambda N: run(simulate.founders, meiosis, N, t, 20_000).founder[:, -1],
    ):
        assert_same_source(
            theirs, tally(labels(N), partition_of), wrong=tally(labels(2 * N), partition_of)
        )


@each(FOUR_SITES)
@pytest.mark.parametrize(
    ("N", "t"),
    [(6, 4), *(pytest.param(*cell, marks=pytest.mark.slow) for cell in [(2, 3), (40, 12)])],
)
def test_ancestries_have_the_exact_law(meiosis, N, t):
    def law(meiosis):
        return reference.image(
            plain.ancestry(meiosis, N, t), lambda s: (reference.sites_of(s[0]), s[1])
        )

    sites = [2, 3, 9, 30]
    short, long = (
        run(simulate.ancestry, meiosis, N, t, 200_000),
        run(simulate.ancestry, stretched(meiosis, sites), N, t, 40_000, sites=sites),
    )
    samples = np.column_stack([short.parent, short.coalesced])
    wrong = law(meiosis._replace(rho=tuple(x / 4 for x in meiosis.rho)))
    assert_law(
        tally(samples, lambda row: (partition_of(row[:-1]), bool(row[-1]))),
        law(meiosis),
        wrong=wrong,
    )
    partitions = (reference.image(each, lambda state: state[0]) for each in (law(meiosis), wrong))
    assert_law(tally(long.parent, partition_of), next(partitions), wrong=next(partitions))
    labels = short.parent.values
    assert np.array_equal(short.segments, 1 + (labels[:, 1:] != labels[:, :-1]).sum(axis=1))
    assert np.array_equal(short.ancestors, 1 + labels.max(axis=1))


@each(MODELS, quick=(5,))
def test_two_genomes_have_the_exact_joint_ancestry_and_types(meiosis):
    z0, t = counts_of(FOUNDERS, SHAPE), 2
    drawn = run(simulate.ancestral_types, meiosis, z0, t, 100_000, individuals=2)

    def joint(meiosis):
        def read(state):
            return tuple(tuple(3 * who + site for who, site in part) for part in state[0]), state[2]

        return reference.image(plain.ancestry(meiosis, 4, t, 2), read)

    def types(meiosis):
        def two(z):
            return plain.uniform(x + y for x, y in permutations(z, 2))

        return reference.then(plain.wright_fisher(meiosis, FOUNDERS, t), two)

    samples = np.column_stack([drawn.parent.values.reshape(-1, 6), drawn.met])
    seen = tally(samples, lambda row: (partition_of(row[:-1]), bool(row[-1])))
    assert_law(seen, joint(meiosis), wrong=joint(rival(meiosis)))
    assert_law(
        tally(drawn.allele.values.reshape(-1, 6)), types(meiosis), wrong=types(rival(meiosis))
    )


@each(FOUR_SITES)
def test_a_pedigree_records_each_meiosis(meiosis):
    born = run(simulate.founders, meiosis, 1000, 1, 100)
    wrong = meiosis._replace(rho=tuple(0.9 * x for x in meiosis.rho))
    crossover, parent = born.crossover.values.reshape(-1, 3), born.parent.values.reshape(-1, 4)
    assert_law(tally(crossover), plain.patterns(meiosis), wrong=plain.patterns(wrong))
    assert np.array_equal(born.founder, born.parent)
    if meiosis.ploidy == 2:
        assert np.array_equal(parent[:, 1:] ^ parent[:, :-1], crossover)


@each(FOUR_SITES)
def test_an_infinite_population_and_the_path_estimate(meiosis):
    model, t, block = Model.of(meiosis.rho, **meiosis.keywords), 4, Block(SEED, 0, 100_000)
    traced = kernels.ancestry.run(model, inf, np.array([t]), np.arange(4), block)
    assert not traced.coalesced.any()
    law, wrong = (theory.partition_coefficients(model, time) for time in (t, t - 1))
    assert_law(tally(traced.parent[:, 0], partition_of), law, wrong=wrong)
    sizes = np.array([2, 10, 10**12])
    killed = kernels.segmentation.killed_mass(model, sizes, np.array([0, 1, t]), block)
    assert not killed[:, :, : model.ploidy].any()
    for N, values in zip(sizes.tolist(), killed[..., -1].T, strict=True):
        mean, wrong = (theory.coalescence_probability(model, N, time) for time in (t, t - 1))
        assert_mean(
            values, mean, largest=min(1, theory.coalescence_bound(model, N, t)), wrong=wrong
        )


@each([*FOUR_SITES, Meiosis((1e-8, 3.0, 1e-3), (2, 0.0)), Meiosis((60.0, 0.1, 20.0), (3, 0.5))])
def test_the_table_of_masks_has_the_exact_law(meiosis):
    second, chances = pattern_chances(Model.of(meiosis.rho, **meiosis.keywords), (2, 3, 2, 2))
    exact = [2 * plain.sides(meiosis)[tuple(row)] for row in second.tolist()]
    assert chances == pytest.approx(exact, rel=1e-12, abs=0)
    masks = gametes.Masks.of(np.arange(len(chances), dtype=np.uint16), chances)
    slots = np.bincount(masks.table, minlength=2**16)
    found = slots[: len(chances)] + slots[-1] * np.diff(masks.leftover) / (masks.leftover[-1] or 1)
    assert found / len(masks.table) == pytest.approx(exact, rel=1e-9, abs=1e-18)


@pytest.mark.slow
@pytest.mark.parametrize("ploidy", [1, 2])
def test_patterns_too_rare_for_a_slot_are_drawn(ploidy):
    """Five or more crossovers come from the search here, and a table alone would lose them."""
    meiosis, N = Meiosis((0.1,) * 15, "poisson", ploidy), 400_000
    z0 = Haplotypes(np.array([[0] * 16, [1] * 16]), np.array([N // 2] * 2))
    born = simulate.final_population(meiosis.rho, z0, 1, seed=SEED, **meiosis.keywords)
    many = born.weights[np.count_nonzero(np.diff(born.alleles), axis=1) >= 5].sum()
    r = (1 - np.exp(-0.2)) / 2
    chance = sum(comb(15, k) * r**k * (1 - r) ** (15 - k) for k in range(5, 16)) / 2
    assert_chance(np.arange(N) < many, chance, wrong=0.8 * chance)


@pytest.mark.parametrize("N", [STRETCH + 1000, 2 * ZONE + 70_000])
def test_a_large_haploid_population_is_multinomial(N):
    meiosis = Meiosis((0.3, 0.5), (4, 0.1))
    z0 = np.zeros(SHAPE, dtype=int)
    z0[0, 0, 0], z0[1, 1, 1] = N - N // 5, N // 5
    counts = run(simulate.individuals, meiosis, z0, 1, 100).counts.values
    p0 = {(0, 0, 0): 1 - N // 5 / N, (1, 1, 1): N // 5 / N}
    p, wrong = (plain.deterministic(m, p0, 1) for m in (meiosis, rival(meiosis)))
    for x, drawn in zip(np.ndindex(SHAPE), counts.T, strict=True):
        assert_binomial(drawn, N, p[x], wrong=wrong[x])


@pytest.mark.slow
def test_large_diploid_populations_pair_at_random():
    """Pairs that are alike would recombine to no effect, in the first generation or later."""
    model, N, t = Model.of([0.3], "poisson", 2), 2 * STRETCH + 10, 3
    z0 = as_counts(model, np.diag([N // 2] * 2))
    expected = theory.expected_population(model, z0, t)[0, 1]
    sorted_start = theory.expected_population(model, z0, t - 1)[0, 1]
    cell = model, z0, np.array([t]), [Marginal.of((2, 2))], Block(SEED, 0, 1000)
    for random_pairs, mean, wrong in (
        (True, expected, sorted_start),
        (False, sorted_start, expected),
    ):
        counts = kernels.individuals.run(*cell, random_pairs=random_pairs)[:, 0, 1]
        assert_mean(counts / N, mean, largest=0.2, wrong=wrong)


@each([Meiosis((0.3, 2.2, inf), "poisson", 2), Meiosis((0.45, 0.4, 2.5), (5, 0.07), 1)])
def test_whole_chromosomes(meiosis):
    sites, N, t = [10, 1000, 6000, 9996], 20, 3
    long = stretched(meiosis, sites)
    law, wrong = (
        theory.partition_law(m.rho, N, t, **m.keywords)
        for m in (meiosis, meiosis._replace(rho=(0.1, 0.1, 0.1)))
    )
    traced = run(simulate.ancestry, long, N, t, 20_000, sites=sites)
    assert_law(tally(traced.parent, partition_of), law, wrong=wrong)
    z0 = Haplotypes(np.array([[0] * 10_000, [1] * 10_000]), np.array([14, 6]))
    counts = run(simulate.individuals, long, z0, t, 10_000, marginals=[sites]).counts.values
    mean = theory.expected_population(
        meiosis.rho, z0.marginal(sites), t, **meiosis.keywords
    ).ravel()
    for x in 0, 1, 15:
        assert_mean(counts[:, x] / N, mean[x], largest=1, wrong=z0.marginal(sites).flat[x] / N)


@pytest.mark.parametrize("ploidy", [1, 2])
def test_many_parts_have_the_mean_number_of_segments(ploidy):
    """Dozens of parts crowd into few parents, and each link is a chain on two sites."""
    rho, N, t = (0.01, 0.0, 0.2, 0.05, 0.1) * 7 + (inf,) + (0.03,) * 20, 12, 15

    def segments(ploidy):
        total = 1
        for length in rho:
            r, u = plain.patterns(Meiosis((length,), (4, 0.1))).get((1,), 0), 0
            for _ in range(t):
                u = u * (1 - 1 / N) + (1 - u) * r * (1 - 1 / N if ploidy == 1 else 1)
            total += u
        return total

    traced = run(simulate.ancestry, Meiosis(rho, (4, 0.1), ploidy), N, t, 10_000)
    assert_mean(traced.segments, segments(ploidy), largest=len(rho) + 1, wrong=segments(3 - ploidy))
    assert np.array_equal(traced.segments, 1 + np.count_nonzero(np.diff(traced.parent), axis=1))


@pytest.mark.slow
@each(MODELS)
def test_the_last_population_is_that_of_the_counts(meiosis):
    z0 = np.arange(12).reshape(2, 3, 2) * 2
    last = simulate.final_population(meiosis.rho, z0, 5, replicate=2, seed=SEED, **meiosis.keywords)
    assert np.array_equal(
        last.marginal().ravel(), run(simulate.individuals, meiosis, z0, 5, 3).counts[2]
    )


@pytest.mark.parametrize("crossovers", ["poisson", {"m": 3}])
@pytest.mark.parametrize("engine", [simulate.individuals, simulate.counts])
def test_sites_with_one_allele_cost_nothing(engine, crossovers):
    shape = (1,) * 9 + (3,) + (1,) * 20 + (2, 1)
    z0 = np.array([[5, 0], [0, 2], [1, 0]])
    counts = engine(
        [0.03] * 31, z0.reshape(shape), 1, replicates=20_000, seed=SEED, crossovers=crossovers
    ).counts
    p, wrong = (theory.iterate([x], z0 / 8, 1, crossovers=crossovers)[0, 1] for x in (0.63, 0.4))
    assert_binomial(counts[:, 1, 1], 8, p, wrong=wrong)


@pytest.mark.parametrize("rho", [[], [0.0], [inf], [1e300, 1e-300]], ids=str)
@pytest.mark.parametrize("crossovers", ["poisson", {"m": 2, "p": 0.5}])
@pytest.mark.parametrize("ploidy", [1, 2])
def test_edges(rho, crossovers, ploidy):
    """In the smallest population, and in one of two complementary haplotypes."""
    options = {"crossovers": crossovers, "ploidy": ploidy, "replicates": 2000, "seed": SEED}
    sites, r = len(rho) + 1, 0.5 if rho and rho[0] else 0.0  # only the first link can recombine
    ancestors = simulate.ancestry(rho, ploidy, 3, **options).ancestors.values[:, -1]
    assert set(ancestors) == {1, ploidy if r else 1}
    assert (simulate.founders(rho, ploidy, 3, **options).founder < ploidy).all()
    estimate = simulate.coalescence_estimate(rho, ploidy, 3, **options).estimate.values[0, -1]
    assert estimate == pytest.approx(1 - (1 - r) ** (4 - ploidy), abs=5 * 0.5 / 2000**0.5)

    z0 = counts_of([(0,) * sites] * 3 + [(1,) * sites], (2,) * sites)
    counts = simulate.individuals(rho, z0, 1, **options).counts.values[:, 1]
    assert (counts.sum(axis=1) == 4).all()
    assert (counts[:, -1] + counts[:, 0] < 4).any() == (r > 0)
    # Haploids draw their parents with replacement, and a diploid's two genomes are different ones.
    both = 1 / 16 if ploidy == 1 else 0
    chance = (1 - r) / 4 + r * both
    assert_mean(counts[:, -1], 4 * chance, largest=4, wrong=4 * ((0.5 + r) / 4 + (0.5 - r) * both))


def test_what_has_no_meaning_is_refused():
    with pytest.raises(InputError, match="not multinomial"):
        simulate.counts([0.1], [[2, 0], [0, 2]], 1, ploidy=2)
    with pytest.raises(InputError, match="only under crossovers: single"):
        simulate.segmentation([0.1], 1, crossovers="poisson")
    for engine in simulate.ancestry, simulate.founders, simulate.coalescence_estimate:
        with pytest.raises(InputError, match="even at ploidy 2"):
            engine([0.1], 5, 1, ploidy=2)
    for engine in simulate.individuals, simulate.ancestral_types, simulate.final_population:
        with pytest.raises(InputError, match="even at ploidy 2"):
            engine([0.1], [[2, 0], [0, 3]], 1, ploidy=2)


@pytest.mark.slow
def test_the_papers_model_compiles_nothing_of_the_others(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = """if True:
        import numpy as np
        from numba.extending import is_jitted
        from wfrecomb import simulate, theory
        from wfrecomb.simulate.backward import halving
        from wfrecomb.simulate.forward import counts, gametes, mating, offspring
        from wfrecomb.simulate.meiosis import crossovers
        from wfrecomb.theory.infinite import contrasts
        z0 = np.ones((2, 2))
        for engine in simulate.individuals, simulate.counts, simulate.ancestral_types:
            engine([0.1], z0, 2)
        simulate.final_population([0.1], z0, 2)
        for engine in simulate.founders, simulate.coalescence_estimate:
            engine([0.1], 4, 2)
        theory.mse_constant([0.1], z0 / 4, 2)
        new = [counts._recombine_patterns, mating.pair_founders]
        for module in crossovers, gametes, halving, contrasts, theory.meiosis.offspring:
            jitted = filter(is_jitted, vars(module).values())
            new += [f for f in jitted if f.__module__ == module.__name__]
        print(len(new), sum(len(f.signatures) for f in new), len(offspring.reproduce.signatures))
    """
    kernels, compiled, old = map(
        int, subprocess.check_output([sys.executable, "-c", script]).split()
    )
    assert (kernels > 10, compiled, old > 0) == (True, 0, True)
