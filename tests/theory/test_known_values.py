"""Values computed beforehand from the definitions, in exact rationals."""

import json
from math import inf
from pathlib import Path

import numpy as np
import pytest

from tests import reference
from tests.checks import assert_close, assert_same_law, dense
from wfrecomb import theory
from wfrecomb.model import Model
from wfrecomb.theory.meiosis import patterns

RHO, T = [0.1, 0.2, 0.15], 5
P0 = dense({(0, 0, 0, 0): 0.4, (0, 1, 1, 0): 0.25, (1, 1, 1, 1): 0.35}, (2, 2, 2, 2))
COEFFICIENTS = {
    (): 0.0503284375,
    (0, 1): 0.130769168625,
    (0, 1, 2): 0.119130831375,
    (0, 2): 0.093909375,
    (0,): 0.065700625,
    (1, 2): 0.225512918625,
    (1,): 0.196907081375,
    (2,): 0.1177415625,
}
TREES = {
    (0, None, (1, None, (2, None, None))): 0.017625,
    (0, None, (1, None, None)): 0.065425,
    (0, None, (2, (1, None, None), None)): 0.0170475,
    (1, (0, None, None), (2, None, None)): 0.048068331375,
    (1, (0, None, None), None): 0.065344168625,
    (2, (0, None, (1, None, None)), None): 0.0176025,
    (2, (1, (0, None, None), None), None): 0.0187875,
}
SOLUTION = {
    (0, 0, 0, 0): 0.16030874241995,
    (0, 0, 0, 1): 0.04199465758005,
    (0, 0, 1, 0): 0.07545058570505,
    (0, 0, 1, 1): 0.06491461429495,
    (0, 1, 0, 0): 0.06682890445505,
    (0, 1, 0, 1): 0.01439749554495,
    (0, 1, 1, 0): 0.1313614869512,
    (0, 1, 1, 1): 0.0947435130488,
    (1, 0, 0, 0): 0.02940327633005,
    (1, 0, 0, 1): 0.00693652366995,
    (1, 0, 1, 0): 0.01108146429495,
    (1, 0, 1, 1): 0.00991013570505,
    (1, 1, 0, 0): 0.06557782054495,
    (1, 1, 0, 1): 0.01455257945505,
    (1, 1, 1, 0): 0.1099877192988,
    (1, 1, 1, 1): 0.1025504807012,
}
PARTITIONS = {
    ((0, 1), (2, 3)): 0.22612094307514408,
    ((0, 1), (2,), (3,)): 0.12285698891343418,
    ((0, 1, 2), (3,)): 0.15405907993264173,
    ((0, 1, 2, 3),): 0.16297313868719826,
    ((0, 1, 3), (2,)): 0.02546911049158174,
    ((0, 2), (1, 3)): 0.001752911559975071,
    ((0, 2), (1,), (3,)): 0.007747896492273189,
    ((0, 2, 3), (1,)): 0.01615828862791174,
    ((0, 3), (1, 2)): 0.010993361904772939,
    ((0, 3), (1,), (2,)): 0.006259501910410321,
    ((0,), (1, 2), (3,)): 0.05833982334733032,
    ((0,), (1, 2, 3)): 0.09516501532805674,
    ((0,), (1, 3), (2,)): 0.007608282611313189,
    ((0,), (1,), (2, 3)): 0.07562720682231418,
    ((0,), (1,), (2,), (3,)): 0.028868450295642313,
}
COALESCENCE = {
    2: 0.8972309264804688,
    10: 0.48621556418892525,
    1000: 0.007283769975020845,
    1000000000000: 7.316994068841664e-12,
}
MSE_CONSTANTS = {1: 0.7923559375, 5: 2.703515613, 20: 7.09403309133}
EXPECTED_OF_FOUR = {
    (0, 0, 0): 0.392578125,
    (0, 0, 1): 0.05859375,
    (0, 1, 0): 0.2138671875,
    (0, 1, 1): 0.0849609375,
    (1, 0, 0): 0.044921875,
    (1, 0, 1): 0.00390625,
    (1, 1, 0): 0.0986328125,
    (1, 1, 1): 0.1025390625,
}


@pytest.mark.parametrize("method", ["first_cut", "nonlinear", "chain", "trees"])
def test_coefficients(method):
    a = theory.coefficients(RHO, T, method=method)
    assert_same_law({G: a[sum(2**link for link in G)] for G in COEFFICIENTS}, COEFFICIENTS)


def test_coefficient():
    assert_same_law({G: theory.coefficient(RHO, G, T) for G in COEFFICIENTS}, COEFFICIENTS)


def test_tree_probabilities():
    trees = theory.tree_probabilities(RHO, [0, 1], T) | theory.tree_probabilities(RHO, [0, 1, 2], T)
    assert_same_law(trees, TREES)


@pytest.mark.parametrize("route", [theory.solution, theory.iterate])
def test_solution(route):
    assert_close(route(RHO, P0, T), dense(SOLUTION, P0.shape))


@pytest.mark.parametrize("N", COALESCENCE)
def test_coalescence_probability(N):
    assert_close(theory.coalescence_probability(RHO, N, T), COALESCENCE[N])


def test_coalescence_constant():
    assert_close(theory.coalescence_constant(RHO, T), 7.316994068875)


@pytest.mark.parametrize("t", MSE_CONSTANTS)
def test_mse_constant(t):
    assert_close(theory.mse_constant(RHO, P0, t), MSE_CONSTANTS[t])


def test_partition_law():
    assert_same_law(theory.partition_law(RHO, 10, T), PARTITIONS)


def test_small_rho():
    rho, t, G, expected = [1e-06, 2e-06, 3e-06, 4e-06, 5e-06], 10, range(5), 5.9109167829045654e-24
    assert_close(theory.coefficient(rho, G, t), expected)
    assert_close(theory.coefficients(rho, t)[-1], expected)
    assert_close(sum(theory.tree_probabilities(rho, G, t).values()), expected)


def test_four_individuals():
    rho, z0 = [1 / 4, 1 / 3], dense({(0, 0, 0): 2, (0, 1, 0): 1, (1, 1, 1): 1}, (2, 2, 2), np.int64)
    assert_close(theory.expected_population(rho, z0, 2), dense(EXPECTED_OF_FOUR, z0.shape))
    assert_close(theory.mse(rho, z0, 2), 0.3045440897529508)


def test_the_plain_loops_give_the_same_values():
    assert_same_law(reference.segmentation(RHO, T), COEFFICIENTS)
    assert_same_law({tree: reference.theorem_4(RHO, tree, T) for tree in TREES}, TREES)
    assert_same_law(reference.deterministic(RHO, dict(np.ndenumerate(P0)), T), SOLUTION)
    assert_same_law(reference.partition_law(RHO, 10, T), PARTITIONS)
    assert_close(reference.mean(reference.ancestry(RHO, 10, T), lambda s: s[1]), COALESCENCE[10])


BY_MODEL = json.loads(
    Path(__file__).with_name("reference-meiosis.json").read_text(encoding="utf-8")
)


@pytest.mark.parametrize("case", BY_MODEL["cases"], ids=lambda case: str([*case.values()][:3]))
def test_known_values_under_each_law_and_ploidy(case):
    rho, t = [float(x) for x in case["rho"]], BY_MODEL["t"]
    law = {key: case[key] for key in ("crossovers", "ploidy")}

    def array(values, shape=(2, 2, 2)):
        return dense({tuple(map(int, x)): value for x, value in values.items()}, shape)

    z0 = array(BY_MODEL["z0"])
    N, p0 = z0.sum(), z0 / z0.sum()
    found = patterns.pattern_law(Model.of(rho, **law)).reshape(2, 2).T
    assert_close(found, array(case["patterns"], (2, 2)))
    for route in theory.solution, theory.iterate:
        assert_close(route(rho, p0, t, **law), array(case["solution"]))
    assert_close(theory.expected_population(rho, z0, t, **law), array(case["expected_population"]))
    for name, start in {"mse_constant": p0, "mse": z0, "coalescence_probability": N}.items():
        assert_close(getattr(theory, name)(rho, start, t, **law), case[name])
    for name, given in {"partition_law": (N, t), "partition_coefficients": (t,)}.items():
        known = {tuple(map(tuple, json.loads(sigma))): p for sigma, p in case[name].items()}
        assert_same_law(getattr(theory, name)(rho, *given, **law), known)


def test_stahls_map_function():
    model = Model.of([0.05, 0.15, inf], {"m": 4, "p": 0.1})
    assert patterns.recombination_fraction(model, (0, 2)) == pytest.approx(0.1912367, abs=1e-7)
    assert patterns.recombination_fraction(model, (3, 1)) == pytest.approx(0.5, rel=1e-15)
