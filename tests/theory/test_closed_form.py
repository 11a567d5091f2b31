"""Theorem 4, and the trees that it speaks of."""

import decimal
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import reference
from tests.checks import assert_same_law, quick
from tests.theory.strategies import rhos
from wfrecomb import theory
from wfrecomb.model.trees import tree_of_cuts
from wfrecomb.theory import Tree


@quick
@given(rhos(), st.integers(0, 5))
def test_tree_probabilities_equal_the_augmented_process_exactly(rho, t):
    law = reference.trees(rho, t)
    for G in reference.subsets(range(len(rho))):
        expected = {tree: law.get(tree, 0) for tree in reference.topologies(G)}
        found = theory.tree_probabilities(rho, G, t)
        assert found == expected
        assert all(isinstance(p, Fraction) for p in found.values())
        if all(rho[link] for link in G):
            assert {tree: reference.theorem_4(rho, tree, t) for tree in expected} == expected


@pytest.mark.parametrize("t", [1, 3, 10, 1000, 10**6])
@pytest.mark.parametrize(
    "rho",
    [
        [1e-8] * 5,
        [1e-8, 3e-7, 0.0, 2e-6, 1e-8],
        [0.3, 1e-8, 1e-7, 0.2, 1e-8],
        [0.125, 0.25, 0.125, 0.25, 0.25],
    ],
)
def test_floats_survive_the_cancellation(rho, t):
    G = (0, 1, 3, 4)
    with decimal.localcontext(prec=400):
        precise = [Decimal(x) for x in rho]
        expected = {tree: reference.theorem_4(precise, tree, t) for tree in reference.topologies(G)}
    assert_same_law(theory.tree_probabilities(rho, G, t), expected, absolute=1e-300)


def test_a_link_that_is_never_cut():
    found = theory.tree_probabilities([0.1, 0.0, 0.2], [0, 1], 5)
    assert found == dict.fromkeys(reference.topologies((0, 1)), 0.0)


@pytest.mark.parametrize("t", [0, 1, 2, 7])
def test_example_1(t):
    a, b, c = rho = [Fraction(1, 10), Fraction(1, 5), Fraction(3, 20)]
    whole, both = 1 - a - b - c, 1 - c

    def double_sum(between):
        steps = [(k, i) for k in range(t - 1) for i in range(t - 1 - k)]
        return sum(whole**k * between**i * both ** (t - 2 - k - i) for k, i in steps)

    assert theory.tree_probabilities(rho, [0, 1], t) == {
        Tree(0, None, Tree(1)): a * b * double_sum(1 - b - c),
        Tree(1, Tree(0), None): a * b * (1 - c) * double_sum((1 - a) * (1 - c)),
    }


@pytest.mark.parametrize(("cuts", "catalan"), list(enumerate([1, 1, 2, 5, 14, 42, 132])))
def test_topologies(cuts, catalan):
    G = tuple(range(1, 2 * cuts, 2))
    found = theory.topologies(reversed(G))
    assert len(found) == len(set(found)) == catalan
    assert set(found) == set(reference.topologies(G))


def test_subtree_decompositions():
    """Definition 3."""
    G = (0, 2, 3, 5, 6)
    for tree in theory.topologies(G):
        found = list(theory.subtree_decompositions(tree))
        roots = [tuple(sorted(subtree.link for subtree in subtrees)) for subtrees in found]
        assert sorted(roots) == sorted(H for H in reference.subsets(G) if tree.link in H)
        order = reference.ancestors(tree)
        for H, subtrees in zip(roots, found, strict=True):
            assert subtrees[0].link == tree.link
            for subtree in subtrees:
                nodes = reference.subtree_nodes(tree, subtree.link, H)
                restricted = {b: tuple(a for a in order[b] if a in nodes) for b in nodes}
                assert reference.ancestors(subtree) == restricted


def test_the_decomposition_that_the_paper_draws():
    tree = Tree(2, Tree(1), Tree(4, Tree(3), Tree(5)))
    drawn = {Tree(2, Tree(1)), Tree(4, Tree(3)), Tree(5)}
    assert drawn in map(set, theory.subtree_decompositions(tree))


def test_newick():
    tree = Tree(1, Tree(0))
    assert theory.newick(tree, 3) == "((0,1)0,2-3)1;"
    assert theory.newick(Tree(0, None, Tree(2)), 4) == "(0,(1-2,3-4)2)0;"
    assert theory.newick(tree) == str(tree) == "((,)0,)1;"
    assert [theory.newick(None, n) for n in (None, 0, 3)] == [";", "0;", "0-3;"]


def test_tree_of_cuts():
    assert tree_of_cuts({}) is None
    assert tree_of_cuts({0: 4, 1: 2, 2: 7, 3: 4}) == Tree(1, Tree(0), Tree(3, Tree(2)))
