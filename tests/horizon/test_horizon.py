from itertools import islice

import numpy as np
import pytest
from scipy import stats

from wfrecomb import InputError, simulate, theory
from wfrecomb.horizon import headline, headline_for, horizon, required_size
from wfrecomb.horizon.error import Question
from wfrecomb.horizon.spread import spread
from wfrecomb.horizon.start import Start
from wfrecomb.model import Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.theory.infinite import fluctuations

ERROR_RATE = 1e-6
Z = stats.norm.isf(ERROR_RATE / 2)
P0 = np.array([[0.5, 0.0], [0.1, 0.4]])


def is_borne_out(below, above, tolerance):
    """Whether samples from either side of a horizon are compatible with crossing there."""
    (low, high), (low_se, high_se) = (
        [f(each) for each in (below, above)] for f in (np.mean, stats.sem)
    )
    return low - Z * low_se <= tolerance < high + Z * high_se


@pytest.mark.parametrize(
    ("n", "rho", "method"), [(3, 0.01, "exact"), (12, 0.01, "exact"), (400, 0.0002, "simulated")]
)
def test_counted_coalescences_bear_out_the_horizon(n, rho, method):
    answers = horizon([rho] * n, 20_000)
    t, bound = answers.coalescence.value, answers.bound.value
    assert answers.coalescence.method == method
    assert bound == 2000 // (n * (n + 1)) < t
    early = int(0.9 * t)
    times = [early, early + 1, t, t + 1]
    seen = simulate.ancestry(
        [rho] * n, 20_000, t + 1, replicates=300_000, seed=1, generations=times, sites=[]
    )
    seen = seen["coalesced"].values.T
    assert is_borne_out(seen[2], seen[3], 0.05)
    assert not is_borne_out(seen[0], seen[1], 0.05)


@pytest.mark.parametrize(("n", "method"), [(1, "exact"), (5, "asymptotic")])
def test_simulated_errors_bear_out_the_horizon(n, method):
    z0 = np.zeros((2,) * (n + 1), dtype=int)
    z0.flat[[0, -1]] = 10_000
    answer = horizon([0.01] * n, 20_000, 0.03, z0 / 20_000).error
    assert answer.method == method
    t, early = answer.value, int(0.75 * answer.value)
    times = [early, early + 1, t, t + 1]
    counts = simulate.counts([0.01] * n, z0, t + 1, replicates=8000, seed=1, generations=times)[
        "counts"
    ]
    solution = [theory.solution([0.01] * n, z0 / 20_000, each).ravel() for each in times]
    errors = ((counts.values / 20_000 - solution) ** 2).sum(axis=-1).T
    assert is_borne_out(errors[2], errors[3], 0.03**2)
    assert not is_borne_out(errors[0], errors[1], 0.03**2)


def test_the_required_size_turns_the_horizon_round():
    needed = required_size([0.01], 200, 0.02, P0)
    for measure in ("coalescence", "bound", "drift"):
        N = getattr(needed, measure).value
        reached = [getattr(horizon([0.01], size, 0.02), measure).value for size in (N - 1, N)]
        assert reached[0] < 200 <= reached[1]
    assert horizon([0.01], needed.error.value, 0.02, P0).error.value == pytest.approx(200, abs=1)


def test_a_horizon_of_millions_of_generations_is_extrapolated_right():
    p0 = np.random.default_rng(0).dirichlet(np.ones(32)).reshape((2,) * 5)
    t = horizon([0.1] * 4, 10**11, 0.005, p0).error.value
    assert theory.mse_constant([0.1] * 4, p0, t) / 1e11 == pytest.approx(0.005**2, rel=1e-6)


def test_without_recombination_or_variation_there_is_no_limit():
    answers = horizon([0.0], 100, 0.05, np.array([[1.0, 0], [0, 0]]))
    assert answers.coalescence.value is None
    assert answers.error.value is None
    with pytest.raises(InputError, match="tolerance"):
        horizon([0.1], 100, 5)


def test_drift_leads_where_ancestors_hardly_ever_coalesce():
    answers = horizon([1e-6], 10**4)
    assert answers.coalescence.value > 60_000
    assert 0.9999 ** (answers.drift.value + 1) < 0.95 <= 0.9999**answers.drift.value
    assert "512 generations" in headline(answers, 0.05, 10**4)
    assert "97,480 genomes or more" in headline(required_size([1e-5], 5000), 0.05, None, 5000)


@pytest.mark.slow
@pytest.mark.parametrize(("sites", "method"), [(3, "exact"), (5, "simulated")])
def test_where_the_limit_is_not_safe_the_error_is_exact_or_simulated(sites, method):
    rho, N, tolerance = [0.2, 0.05, 0.3, 0.1][: sites - 1], 96, 0.35
    z0 = np.full((2,) * sites, N // 2**sites)
    answer = horizon(rho, N, tolerance, z0 / N).error
    assert answer.method == method
    t = answer.value
    hopeful = max(s for s in range(200) if theory.mse_constant(rho, z0 / N, s) <= tolerance**2 * N)
    assert method == "exact" or answer.interval[0] <= t <= answer.interval[1] < hopeful
    times = [t - 1, t + 2]
    runs = simulate.individuals(rho, z0, t + 2, replicates=4000, seed=2, generations=times)
    errors = ((runs["counts"].values / N - z0.ravel() / N) ** 2).sum(axis=-1).T
    assert is_borne_out(*errors, tolerance**2)
    needed = required_size(rho, t, tolerance, z0 / N).error
    assert needed.method == method
    assert needed.value == pytest.approx(N, rel=0.1)


@pytest.mark.parametrize(
    ("varying", "N", "method"), [(3, 30, "exact"), (5, 30, "simulated"), (5, 10**6, "asymptotic")]
)
def test_the_spread_of_each_type_is_borne_out(varying, N, method):
    rho, alleles = np.array([0.1, 0.02, 0.3, 0.05, 0.1]), np.ones((3, 6), dtype=int)
    alleles[0, -varying:], alleles[2, -2] = 0, 0
    z0 = simulate.Haplotypes(alleles, np.array([5, 3, 2]) * N // 10).merged()
    found = spread(Model.of(rho), z0, Marginal.of(z0.shape), [0, 6])
    assert found.method.startswith(method)
    assert found.mean_method == "exact"
    assert not found.sd[0].any()
    runs = simulate.counts(rho, z0, 6, replicates=4000, seed=5, generations=[6])
    seen = runs["counts"].values[:, 0] / N
    assert np.all(
        np.abs(seen.mean(axis=0) - found.mean[1]) <= Z * found.sd[1] / 4000**0.5 + 1e-3 / N
    )
    assert (seen.var(axis=0).sum() / (found.sd[1] ** 2).sum()) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_a_long_horizon_of_weak_links_is_not_cut_short():
    p0 = np.zeros((2,) * 5)
    p0.flat[[0, -1]] = 0.5
    answer = horizon([1e-6] * 4, 10**8, 0.05, p0).error
    few = horizon([4e-6], 10**8, 0.05, np.eye(2) / 2).error
    assert not answer.at_least
    assert 0.7 * few.value < answer.value < 1.6 * few.value


def test_many_alleles_at_few_loci_are_not_pooled():
    fewer, more = (horizon([0.01], 4224, 0.05, np.eye(k) / k).error for k in (32, 48))
    assert (more.method, more.note) == ("exact", "")
    assert abs(more.value - fewer.value) <= 1


@pytest.mark.parametrize("law", [{}, {"crossovers": {"m": 2}, "ploidy": 2}], ids=str)
def test_the_resting_step_is_the_recursions(law):
    model = Model.of([0.3, 0.0, 0.45], **law)
    p0 = np.random.default_rng(1).dirichlet(np.ones(24)).reshape(2, 3, 2, 2)
    rest = fluctuations.resting_generation(model, p0)
    before, last = islice(fluctuations.mse_constants(model, p0), rest, rest + 2)
    assert fluctuations.resting_step(model, p0) == pytest.approx(last - before, rel=1e-9)


@pytest.fixture
def five_sites():
    alleles = [[0, 0, 0, 0, 0], [1, 1, 1, 1, 1], [0, 1, 1, 0, 1]]
    return Model.of([0.05, 0.2, 0.1, 0.07]), theory.Haplotypes(alleles, [0.5, 0.3, 0.2])


@pytest.mark.parametrize(("reach", "tolerance"), [(110, 2e-5), (300, 4e-5)])
def test_a_recursion_that_goes_on_in_longer_steps_gives_the_same_horizon(
    five_sites, monkeypatch, reach, tolerance
):
    model, p0 = five_sites
    whole = Question.of(model, p0, tolerance, 0).last_generation(10**11)
    monkeypatch.setattr(Start, "limit_reach", reach)
    stopped = Question.of(model, p0, tolerance, 0).last_generation(10**11)
    assert whole.value > reach
    assert not stopped.at_least
    assert stopped.value == pytest.approx(whole.value, rel=0.01)


@pytest.mark.parametrize(
    ("N", "tolerance", "leader"), [(20_000, 0.05, "share a parent"), (10**5, 0.004, "frequencies")]
)
def test_the_short_way_to_the_headline_gives_the_same(five_sites, N, tolerance, leader):
    model, p0 = five_sites
    short = headline_for(model, N, tolerance, p0, 0)
    assert short == headline(horizon(model, N, tolerance, p0), tolerance, N)
    assert leader in short


@pytest.mark.slow
@pytest.mark.parametrize("crossovers", ["single", "poisson"])
def test_coalescence_where_hardly_any_path_has_a_crossover(crossovers):
    """So rare a crossover might as well fall in one link."""
    rho, law = np.linspace(0, 2e-10, 21), {"crossovers": crossovers}
    for ask, given in (horizon, 10), (required_size, 1000):
        many, one = (ask(links, given, 1e-6, **law).coalescence for links in (rho, [rho.sum()]))
        assert many.value == pytest.approx(one.value, abs=1)
        assert (many.method, one.method) == ("asymptotic", "exact")


def test_a_few_links_stand_for_many_near_the_end_of_their_range():
    rho, t = np.random.default_rng(1).dirichlet([0.5] * 10) * 1e-5, 9500
    N = required_size(rho, t, 0.001).coalescence
    assert N.method == "asymptotic"
    assert theory.coalescence_probability(rho, N.value, t) == pytest.approx(0.001, rel=0.02)
