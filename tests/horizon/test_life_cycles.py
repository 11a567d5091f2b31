"""The horizon and the spread under life cycles, against plain loops."""

import random
from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from benchmarks.plain_life_cycles import squared_errors
from tests import reference_life_cycle as plain
from tests.reference_life_cycle import Life
from wfrecomb import InputError, Model, theory
from wfrecomb.horizon import headline, horizon, required_size
from wfrecomb.horizon.error import Question
from wfrecomb.horizon.spread import spread
from wfrecomb.model import Haplotypes
from wfrecomb.model.marginals import Marginal
from wfrecomb.model.populations import reduced

F1 = Haplotypes([[0, 0], [1, 1]], [1, 1])
FLIES = Model([0.1], "poisson", 2, males=0.5, male_rho=0, pairs="given", sizes={3: 20, 5: 2000})
GENOMES = (0, 0), (0, 0), (1, 1), (1, 0)
TINY = [
    Life((0.4,), ploidy=1, sizes=((1, 6), (2, 3))),
    Life((0.4,), selfing=0.7, pairs="given"),
    Life((0.0,), males=0.5, male_rho=(0.6,), pairs="given"),
    Life((0.7,), males=0.5, x_linked=True),
]


@pytest.mark.parametrize("life", TINY, ids=str)
def test_the_spread_and_the_horizons_are_those_of_every_population_listed(life):
    model, z0 = Model(life.rho, **life.keywords), Haplotypes(GENOMES, [1] * 4)
    found, errors = spread(model, z0, Marginal.of((2, 2)), [1, 2]), []
    for when, t in enumerate([1, 2]):
        law = plain.populations(life, GENOMES, t)
        z = np.array([[x.count(type) / len(x) for type in product((0, 1), repeat=2)] for x in law])
        mean = np.average(z, 0, [*law.values()])
        assert found.mean[when] == pytest.approx(mean)
        assert found.sd[when] ** 2 == pytest.approx(np.average((z - mean) ** 2, 0, [*law.values()]))
        p = theory.solution(model, Haplotypes(GENOMES, [0.25] * 4), t).ravel()
        errors.append(np.average(((z - p) ** 2).sum(axis=1), 0, [*law.values()]) ** 0.5)
    for last, error in enumerate(errors):
        assert horizon(model, 4, error * 0.999, z0).error.value == last
        assert horizon(model, 4, error * 1.001, z0).error.value > last


@pytest.mark.parametrize("options", [{"pairs": "inbred", "selfing": 0.9}, {"males": 0.1}], ids=str)
def test_drift_follows_the_life_cycle(options):
    model = Model([], ploidy=2, sizes={4: 60, 7: 900}, **options)
    last = horizon(model, 1000, 0.2).drift.value
    kept = [2 * theory.heterozygosity(model, [500, 500], t).item() for t in (last, last + 1)]
    assert kept[0] >= 0.8 > kept[1]
    assert last < horizon([], 1000, 0.2).drift.value / 2


def test_a_peak_in_one_short_bottleneck_ends_the_horizon():
    """Free recombination then spreads the error over more types, and it falls back."""
    model, p0 = Model([1.0], sizes={37: 400, 38: 10**6}), np.ones((2, 2))
    peak, later = (theory.mse(model, p0 * 250_000, t) for t in (37, 39))
    assert later < 0.8 * peak
    assert horizon(model, 10**6, (0.9 * peak) ** 0.5, p0).error.value == 36


@pytest.mark.slow
def test_no_size_outgrows_a_fixed_bottleneck_but_one_outgrows_a_scaled_one():
    fixed = required_size(FLIES, 10, p0=F1)
    assert (fixed.error.value, fixed.drift.value, fixed.bound.value) == (None, None, None)
    assert "sizes_for" in headline(fixed, 0.05, None, 10, FLIES)
    scaled = FLIES.scaling_from(2000)
    answers = required_size(scaled, 10, p0=F1)
    for name in ("error", "drift", "bound", "coalescence"):
        N = getattr(answers, name).value
        last = [getattr(horizon(scaled, n, p0=F1), name).value for n in (N - 2, N)]
        assert last[0] < 10 <= last[1]
    assert f"{answers.error.value // 2:,} diploids" in headline(answers, 0.05, None, 10, scaled)


def test_selfing_is_no_departure_from_the_infinite_population():
    model = Model([0.2, 0.3], ploidy=2, selfing=0.9)
    answers = horizon(model, 10**5)
    assert answers.coalescence.value < 3
    assert "selfing" in answers.coalescence.note
    assert f"{answers.drift.value:,} generations" in headline(answers, 0.05, 10**5, model=model)


def test_founders_of_one_rare_sex_count_as_they_are():
    model = Model([0.3], ploidy=2, males=0.5, pairs="given")
    rows = [[0, 0], [1, 1], [0, 0], [1, 1]]
    one_male = Haplotypes(rows, [999, 999, 1, 1], male=[0, 0, 1, 1])
    answers, even = (horizon(model, 2000, 0.05, p0) for p0 in (one_male, F1))
    assert answers.bound.value == 0 < even.bound.value
    assert answers.coalescence.value < even.coalescence.value


def test_a_change_that_an_infinite_population_shares_is_not_drift():
    """Where mothers and fathers are of two lines, the X's heterozygosity swings at first."""
    model = Model([], ploidy=2, males=0.5, x_linked=True, pairs="given")
    lines = Haplotypes([[0], [0], [1], [1]], [1, 1, 3, 3], male=[0, 0, 1, 1])
    assert horizon(model, 10**6, 0.01, lines).drift.value > 1000


def test_given_pairs_are_needed_and_kept_with_the_males_map():
    with pytest.raises(InputError, match="paired"):
        horizon(FLIES, 2000, p0=np.eye(2))
    model = Model([0, 0], ploidy=2, males=0.5, male_rho=[0.2, 0], pairs="given")
    rows = [[0, 0, 0], [1, 1, 1], [0, 0, 0], [0, 0, 0]]
    small, founders = reduced(model, Haplotypes(rows, [3, 3, 1, 1], male=[0, 0, 1, 1]))
    assert small.male_links.tolist() == [0.2]
    assert founders.alleles.tolist() == [[0, 0], [1, 1], [0, 0], [0, 0]]
    assert founders.male.tolist() == [False, False, True, True]


def test_beyond_reach_the_answer_names_the_sites_that_it_took():
    model, rows = Model([0.01] * 5, ploidy=2, males=0.3), [[0] * 6, [1] * 6, [0, 1, 0, 0, 1, 0]]
    error = Question.of(model, Haplotypes(rows, [6, 3, 1]), 0.01, 0).last_generation(10**9)
    pair = horizon(model.marginal([1, 4]), 10**9, 0.01, np.diag([6, 4])).error
    assert (error.value, error.method) == (pair.value, "exact")
    assert error.measured_on.startswith("sites 1, 4 alone")


@pytest.mark.slow
def test_simulated_coalescence_agrees_with_plain_ancestries():
    """Each of the three looks errs with a chance below 10⁻⁴."""
    life = Life((0.3, 0.1, 0.2, 0.4, 0.1), males=0.25, male_rho=(0.0,) * 5, sizes=((2, 24),))
    answer = horizon(Model(life.rho, **life.keywords), 40, 0.3).coalescence
    draws, stream = 1500, random.Random(1)

    def p_value(t, side):
        seen = Counter(plain.draw_ancestors(stream, life, 40, t)[1] for _ in range(draws))
        return stats.binomtest(seen[True], draws, 0.3, side).pvalue

    assert answer.method == "simulated"
    assert p_value(answer.interval[0], "greater") > 1e-4
    assert p_value(answer.interval[1] + 1, "less") > 1e-4
    assert p_value(answer.interval[1] + 3, "greater") < 1e-4


@pytest.mark.slow
def test_a_simulated_error_agrees_with_a_plain_simulation():
    """Each look errs with a chance of about 10⁻⁴."""
    life = {"males": 0.3, "x_linked": True, "sizes": {3: 100, 5: 600}}
    genomes = np.repeat([[0] * 5, [1] * 5, [0, 1, 1, 0, 1]], [200, 120, 80], axis=0)
    model, most = Model([0.1, 0.02, 0.3, 0.1], "poisson", 2, **life), 0.03
    answer = horizon(model, 400, most**0.5, Haplotypes(genomes, [1] * 400)).error
    low, high = answer.interval
    errors = squared_errors(genomes, model.rho, [low, high + 1, 2 * high], 20, 30, 1, **life)
    reach = stats.t.isf(1e-4, 19) * stats.sem(errors)
    lower, upper = np.mean(errors, axis=0) + np.array([-reach, reach])
    assert (answer.method, answer.measured_on) == ("simulated", "whole haplotypes of all 5 sites")
    assert lower[0] <= most <= upper[1]
    assert lower[2] > most
