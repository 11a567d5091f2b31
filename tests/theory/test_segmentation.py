import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference
from tests.checks import assert_close, quick
from tests.theory.strategies import rhos
from wfrecomb import theory
from wfrecomb.model import Model
from wfrecomb.theory.infinite.segmentation import first_cut_recursion

METHODS = ["first_cut", "nonlinear", "chain", "trees"]


def as_law(a):
    n = len(a).bit_length() - 1
    sets = reference.subsets(range(n))
    return reference.law_of((G, a[sum(2**link for link in G)]) for G in sets)


@quick
@given(rhos(), st.integers(0, 5))
def test_four_routes_equal_the_segmentation_process_exactly(rho, t):
    """Theorems 1 and 3, Definition 1 and Corollary 1."""
    law = reference.segmentation(rho, t)
    for method in METHODS:
        assert as_law(theory.coefficients(rho, t, method=method)) == law
    for G in reference.subsets(range(len(rho))):
        assert theory.coefficient(rho, G, t) == law.get(G, 0)


@quick
@given(rhos(fewest=2, most=5), st.integers(0, 4), st.data())
def test_marginalisation(rho, t, data):
    """Proposition 3."""
    first = data.draw(st.integers(0, len(rho) - 1))
    stop = data.draw(st.integers(first + 1, len(rho)))
    whole = as_law(theory.coefficients(rho, t))
    part = reference.image(whole, lambda G: tuple(a - first for a in G if first <= a < stop))
    assert part == as_law(theory.coefficients(rho[first:stop], t))


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("t", [7, 1000])
def test_floats_keep_every_coefficient_to_a_relative_error(method, t):
    rho = [1e-3, 1e-8, 0.0, 2e-3, 1e-5]
    expected = theory.coefficients(rho, t, method="trees")
    assert_close(theory.coefficients(rho, t, method=method), expected)


def test_one_pass_serves_every_time():
    rho, times = [0.1, 0.2, 0.15], [0, 1, 1, 4, 30]
    expected = [theory.coefficients(rho, t, method="chain") for t in times]
    assert_close(first_cut_recursion(Model.of(rho), times), expected)


def test_links_may_come_in_any_order_and_collection():
    rho = [0.1, 0.2, 0.15]
    expected = theory.coefficients(rho, 5)[0b101]
    for G in [{2, 0}, (2, 0, 2), np.array([0, 2]), iter([2, 0])]:
        assert_close(theory.coefficient(rho, G, 5), expected)


def test_fifty_cuts_among_a_thousand_links():
    """At small rho each cut happens about once in t generations, and nothing else does."""
    rho, G, t = np.full(1000, 1e-7), range(10, 1000, 20), 100
    independent = (1 - (1 - 1e-7) ** t) ** 50 * (1 - 1e-7) ** (950 * t)
    # Cuts fall in different generations, or else in different segments.
    in_turn = math.perm(t, 50) * 1e-7**50 * (1 - 1e-4) ** t
    assert in_turn < theory.coefficient(rho, G, t) < independent * 1.001


def test_few_cuts_among_a_thousand_links():
    rho = np.random.default_rng(1).dirichlet(np.ones(1000)) / 50
    G = [0, 17, 18, 500, 999]
    expected = sum(theory.tree_probabilities(rho, G, 100).values())
    assert_close(theory.coefficient(rho, G, 100), expected)


def test_all_coefficients_of_sixteen_links():
    rho = np.linspace(0.01, 0.1, 16)
    a = theory.coefficients(rho, 20)
    assert_close(a.sum(), 1)
    assert_close(a[2**15 + 2**8 + 5], theory.coefficient(rho, [0, 2, 8, 15], 20))


@pytest.mark.parametrize("method", METHODS)
def test_edges(method):
    assert_close(theory.coefficients([], 3, method=method), [1])
    assert_close(theory.coefficients([0.2, 0.3], 0, method=method), [1, 0, 0, 0])
    assert_close(theory.coefficients([0.0, 0.0], 9, method=method), [1, 0, 0, 0])
    assert_close(theory.coefficients([1.0], 1, method=method), [0, 1])
    assert_close(theory.coefficients([0.5, 0.5], 2, method=method), [0, 0.25, 0.25, 0.5])


@pytest.mark.parametrize("method", METHODS[:3])
def test_ten_times_a_tenth(method):
    expected = theory.coefficients([Fraction(1, 10)] * 10, 2, method="chain")
    a = theory.coefficients([0.1] * 10, 2, method=method)
    assert a.min() >= 0
    assert_close(a, expected, absolute=1e-16)


def test_a_billion_generations_keep_their_digits():
    """The closed form of the trees shares nothing with the powers of the chain's matrix."""
    rho, t = [1e-8, 3e-10, 0.2, 1e-12, 2e-9], 10**9
    by_trees = theory.coefficients(rho, t, method="trees")
    assert_close(theory.coefficients(rho, t), by_trees, rel=1e-9)
    assert_close(theory.coefficient(rho, [0, 2, 4], t), by_trees[0b10101], rel=1e-9)
    p0 = theory.Haplotypes([[0] * 6, [1] * 6, [0, 1, 1, 0, 0, 1]], [0.5, 0.3, 0.2])
    x = (0, 1, 1, 0, 1, 1)
    terms = [theory.recombinator(p0, np.flatnonzero(G >> np.arange(5) & 1))[x] for G in range(32)]
    assert_close(theory.haplotype_frequency(rho, p0, t, x), by_trees @ terms, rel=1e-9)
