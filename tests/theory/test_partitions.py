from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference
from tests.checks import assert_close, assert_same_law, partition_of, quick
from tests.theory.strategies import rhos
from wfrecomb import theory


@quick
@given(rhos(fewest=0), st.sampled_from([2, 3, 1, 10, 10**12]), st.integers(0, 3))
def test_partition_law_equals_splitting_and_coalescing(rho, N, t):
    expected = reference.partition_law(rho, N, t)
    # Where rho sums to 1, rounding leaves a trace of mass that should have been cut.
    trace = 1e-15 if sum(rho) == 1 else 0
    assert_same_law(theory.partition_law(rho, N, t), expected, absolute=trace)


def test_seven_sites():
    rho = [0.1, 0.02, 0.2, 0.05, 0.15, 0.3]
    law = theory.partition_law(rho, 8, 4)
    assert len(law) == 877
    assert_same_law(law, reference.partition_law(rho, 8, 4))


def test_backward_partitions_are_the_founders_of_a_forward_individual():
    rho = [Fraction(1, 4), Fraction(1, 3)]

    def any_individual(path):
        return reference.image(reference.frequencies(path[-1]), lambda x: partition_of(x[0]))

    forward = reference.then(reference.untyped_paths(rho, 2, 2), any_individual)
    assert forward == reference.partition_law(rho, 2, 2)
    assert_same_law(theory.partition_law(rho, 2, 2), forward)


def test_distance_from_the_segmentation_process_falls_as_one_over_n():
    """Proposition 2."""
    rho, t = [0.1, 0.2, 0.15], 5
    limit = reference.segmentation(rho, t)
    limit = reference.image(limit, lambda G: reference.ordered_partition(G, 3))
    scaled = []
    for N in 10**5, 10**7:
        law = theory.partition_law(rho, N, t)
        distance = sum(abs(p - limit.get(sigma, 0)) for sigma, p in law.items()) / 2
        unordered = sum(p for sigma, p in law.items() if sigma not in limit)
        assert 0 < unordered <= distance <= theory.coalescence_probability(rho, N, t)
        scaled.append([N * distance, N * unordered])
    assert_close(*scaled, rel=1e-3)


@pytest.mark.parametrize("t", [1, 64, 65, 1001, 10**6])
def test_two_sites_over_long_times(t):
    rho, N = 1e-3, 500
    leave, rejoin = rho * (1 - 1 / N), 1 / N
    apart = leave / (leave + rejoin) * (1 - (1 - leave - rejoin) ** t)
    expected = {((0, 1),): 1 - apart, ((0,), (1,)): apart}
    assert_same_law(theory.partition_law([rho], N, t), expected, rel=1e-12 + t * 1e-15)


def test_a_chain_that_is_stepped_stops_at_rest_and_no_sooner(monkeypatch):
    cases = ([0.1, 0.03], 10**9), ([0.1, 1e-13], 20_000)
    leapt = [theory.partition_law(rho, 50, t) for rho, t in cases]
    monkeypatch.setattr("wfrecomb.theory.numbers._MOST_SQUARED", 0)
    for (rho, t), law in zip(cases, leapt, strict=True):
        assert theory.partition_law(rho, 50, t) == pytest.approx(law, rel=1e-9, abs=0)
