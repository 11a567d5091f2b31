"""Life cycles against reference values and the results of the textbooks."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import gammaincc

from tests.checks import SEED, assert_close, assert_law, assert_same_law, tally
from wfrecomb import InputError, Model, simulate, theory
from wfrecomb.model import Haplotypes
from wfrecomb.theory.finite.junctions import recombination_fractions
from wfrecomb.theory.finite.moments import variance_path
from wfrecomb.theory.meiosis.patterns import pattern_law

REFERENCE = json.loads((Path(__file__).parent / "reference-lifecycle.json").read_text())
F1 = Haplotypes([[0, 0], [1, 1]], [1, 1])


def times(population, factor):
    return replace(population, weights=population.weights * factor)


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: str(case["model"]))
def test_the_reference_values(case):
    model, t = Model(REFERENCE["rho"], "poisson", 2, **case["model"]), REFERENCE["t"]
    z0 = Haplotypes([[*map(int, each)] for each in REFERENCE["founders"]], np.ones(8, int))
    p0 = times(z0, 1 / 8)
    for route in theory.solution, theory.iterate:
        assert_close(route(model, p0, t).ravel(), [*case["solution"].values()])
    mean = theory.expected_population(model, z0, t)
    assert_close(mean.ravel(), [*case["expected_population"].values()])
    law = {tuple(map(tuple, json.loads(key))): p for key, p in case["partition_law"].items()}
    assert_same_law(theory.partition_law(model, 8, t), law)
    p, error = (
        theory.solution(model, p0, t, sites=[0, 1]),
        theory.mse(model.marginal([0, 1]), z0.on_sites([0, 1]), t),
    )
    assert_close(
        error + (p * (2 * mean.sum(axis=2) - p)).sum(), case["homozygosity_of_sites_0_and_1"]
    )


@pytest.mark.parametrize("r", [0.01, 0.3])
def test_haldane_and_waddingtons_inbred_lines(r):
    selfed, sibs = (
        Model([r], ploidy=2, selfing=1, pairs="given"),
        Model([r], ploidy=2, males=0.5, pairs="given"),
    )
    for found, share in [
        (theory.solution(selfed, times(F1, 0.5), 10**9), 2 * r / (1 + 2 * r)),
        (theory.expected_population(selfed, F1, 100), 2 * r / (1 + 2 * r)),
        (theory.expected_population(sibs, times(F1, 2), 10**6), 4 * r / (1 + 6 * r)),
    ]:
        assert_close(found[0, 1] + found[1, 0], share)


def test_heterozygosity_under_sib_mating():
    before, after = (
        theory.heterozygosity(Model([], ploidy=2, males=0.5), [1, 3], t) for t in (300, 301)
    )
    assert_close(after / before, [(1 + math.sqrt(5)) / 4])


@pytest.mark.parametrize(
    ("options", "individuals"),
    [
        ({"males": 0.2}, 4 * 2e5 * 8e5 / 1e6),
        ({"males": 0.2, "x_linked": True}, 9 * 2e5 * 8e5 / (4 * 2e5 + 2 * 8e5)),
        ({"selfing": 0.6}, 1e6 * (1 - 0.6 / 2)),
    ],
)
def test_wrights_effective_sizes(options, individuals):
    model, z0 = Model([], ploidy=2, **options), [500_000, 1_500_000]
    before, after = (theory.heterozygosity(model, z0, t)[0] for t in (100, 101))
    assert_close(1 - after / before, 1 / (2 * individuals), rel=1e-5)


def test_disequilibrium_through_a_bottleneck_and_from_an_f1():
    p0, r = times(F1, 0.5), 0.1
    found = theory.linkage_disequilibrium(Model([r], sizes={2: 5, 4: 70}), p0, 5, (0, 1), N=30)
    assert_close(found[0, 0], math.prod((1 - r) * (1 - 1 / N) for N in (30, 5, 5, 70, 70)) / 4)
    crossed = Model([r], ploidy=2, pairs="given")
    assert_close(theory.linkage_disequilibrium(crossed, p0, 1, (0, 1))[0, 0], (1 - 2 * r) / 4)


def test_selfing_by_chance_is_a_share_of_one_over_the_individuals():
    chance, named = (Model([0.2, 0.5, 0.1], "poisson", 2, selfing=s) for s in (None, 1 / 8))
    z0 = np.random.default_rng(SEED).multinomial(16, [1 / 16] * 16).reshape((2,) * 4)
    assert_close(*(variance_path(x, z0 / 16, 16, [3]) for x in (named, chance)))
    assert_close(*(theory.coalescence_probability(x, 16, 4) for x in (named, chance)))
    assert_same_law(*(theory.partition_law(x, 16, 4) for x in (named, chance)))


def test_more_sites_than_the_chain_takes():
    model, random = (
        Model([0.1, 0.4, 0.0, 0.2, 0.3], "poisson", 2, selfing=0.8, pairs="given"),
        np.random.default_rng(SEED),
    )
    p0 = Haplotypes(random.integers(2, size=(12, 6)), np.full(12, 1 / 12))
    assert_close(
        theory.solution(model, p0, 6).sum(axis=(1, 4)),
        theory.solution(model, p0, 6, sites=[0, 2, 3, 5]),
        absolute=1e-14,
    )


@pytest.mark.parametrize("m", [0.05, 1.6, 7.3])
def test_one_link_under_the_gamma_model(m):
    nu, d = m + 1, np.array([1e-4, 0.2, 0.55, 3.0])
    exact = (1 - gammaincc(nu + 1, 2 * nu * d) + 2 * d * gammaincc(nu, 2 * nu * d)) / 2
    assert_close(recombination_fractions(Model(d, {"m": m})), exact)
    assert_close([pattern_law(Model([x], {"m": m}))[1] for x in d], exact, absolute=1e-12)
    if m == 1.6:
        assert_close(exact[1:3], [0.19058228, 0.39954737], absolute=5e-9)


def test_the_gamma_model_lies_between_whole_values_of_m():
    rho = [0.2, 0.05, math.inf, 0.4]
    for m in (3 - 1e-11, 3 + 1e-11):
        near, whole = (pattern_law(Model(rho, {"m": x, "p": 0.1})) for x in (m, 3))
        assert_close(near, whole, absolute=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("rho", [(0.25, 0.15, 0.3), (0.5, 0.9, 0.4)])
def test_engines_draw_the_gamma_model(rho):
    """Proposals serve the short chromosome, and the long one is walked from its start."""
    model, wrong = (Model(rho, {"m": m, "p": 0.1}, 2) for m in (1.5, 1))
    law, wrong = (
        {(*(C >> i & 1 for i in range(3)),): p for C, p in enumerate(pattern_law(x))}
        for x in (model, wrong)
    )
    born = simulate.founders(model, 1000, 1, replicates=300, seed=SEED, generations=[1])
    assert_law(tally(born.crossover.values.reshape(-1, 3)), law, wrong=wrong)
    f1 = Haplotypes([[0] * 4, [1] * 4], [150_000] * 2)
    counts = simulate.individuals(replace(model, pairs="given"), f1, 1, seed=SEED).counts[0, 1]
    patterns = tally(np.diff(np.argwhere(np.ones((2,) * 4))).repeat(counts, axis=0) % 2)
    assert_law(patterns, law, wrong=wrong)
    whole = model.with_links([sum(rho)])
    traced = simulate.chromosome(whole, 10**12, 1, replicates=300_000, seed=SEED, generations=[1])
    places = np.nancumsum(traced.segment_lengths, axis=1)[:, None]
    sides = (places < np.cumsum([0, *rho])[:, None] - 1e-12).sum(axis=2)
    assert_law(tally(np.diff(sides) % 2), law, wrong=wrong)
    z0, haploid = np.array([6, *[0] * 14, 4]).reshape((2,) * 4) * 10**11, replace(model, ploidy=1)
    mean = simulate.counts(haploid, z0, 2, seed=SEED).counts[0, 2] / 1e12
    assert_close(mean, theory.solution(haploid, z0 / 1e12, 2).ravel(), absolute=5e-6)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"ploidy": 1, "selfing": 0.5}, "only for diploids"),
        ({"ploidy": 1, "pairs": "inbred"}, "only for diploids"),
        ({"selfing": 0.5, "males": 0.5}, "nobody can self"),
        ({"x_linked": True}, "needs two sexes"),
        ({"male_rho": 0}, "need two sexes"),
        ({"males": 0.5, "male_rho": [0.1]}, "has 1 links, and rho has 2"),
        ({"males": 0.5, "male_rho": [0.1, math.inf]}, "inf exactly where rho is"),
        ({"males": 0.5, "male_rho": [0.7, 0.7]}, "In males, rho sums to 1.4"),
        ({"males": 0.5, "male_rho": [0.1, 0], "x_linked": True}, "cannot cross over"),
        ({"males": 1}, "above 0 and below 1"),
        ({"males": 0.5, "sizes": {3: 2}}, "a female and a male"),
        ({"sizes": {3: 5}}, "generation 3 counts genomes"),
        ({"sizes": {0: 4}}, "Generation 0 has N"),
        ({"sizes": [4, 6]}, "map generations to genomes"),
        ({"pairs": "inbread"}, "inbred"),
    ],
)
def test_a_model_without_a_meaning_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        Model([0.1, 0.2], **{"ploidy": 2} | options)


def test_a_result_without_a_meaning_is_refused():
    selfed, given = Model([0.1], ploidy=2, selfing=0.5), Model([0.1], ploidy=2, pairs="given")
    for call, reason in [
        (lambda: theory.coefficients(selfed, 2), "nobody selfs"),
        (lambda: simulate.segmentation(selfed, 2), "nobody selfs"),
        (lambda: theory.coalescence_constant(selfed, 2), "does not fall with N"),
        (lambda: simulate.coalescence_estimate(selfed, 10, 2), "needs random mating"),
        (lambda: theory.solution(given, np.eye(2) / 2, 2), "how they are paired"),
        (lambda: simulate.individuals(given, replace(F1, weights=[1, 3]), 2), "same weight"),
        (lambda: theory.mse(replace(given, pairs="inbred"), F1, 2), "must be even"),
    ]:
        with pytest.raises(InputError, match=reason):
            call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options", [{"selfing": 1}, {"selfing": 0.6}, {"males": 0.3, "x_linked": True}]
)
def test_the_solution_on_many_sites_stops_once_it_is_at_rest(options):
    model = Model([0.1, 0.3, 0, 0.2], "poisson", 2, pairs="given", **options)
    p0 = Haplotypes([[0] * 5, [1] * 5, [0, 1, 1, 0, 1], [0, 0, 1, 0, 1]], [0.4, 0.4, 0.1, 0.1])
    whole = theory.solution(model, p0, 10**9)
    assert whole.sum(axis=2) == pytest.approx(
        theory.solution(model, p0, 10**9, sites=[0, 1, 3, 4]), abs=1e-11
    )


def test_founders_that_are_all_alike_have_no_error_at_all():
    model = Model([0.3], "poisson", 2, males=0.1, male_rho=0, pairs="given")
    alike = Haplotypes([[0, 1], [0, 1]], [5, 5])
    assert not any(theory.mse(model, alike, t) for t in range(1, 9))


@pytest.mark.parametrize(("first", "meant_for"), [(1, 10**6), (1, 1), (9, 1)])
def test_sizes_that_are_scaled_past_the_limit_are_refused(first, meant_for):
    model = Model([], sizes={first: 10**12}, sizes_for=meant_for)
    with pytest.raises(InputError, match="sizes"):
        simulate.counts(model, [10**9, 10**9], 2)
