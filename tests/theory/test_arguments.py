"""Bad arguments raise InputError, and sizes out of reach say what to use instead."""

import numpy as np
import pytest

from tests.matrix.models import random_start
from wfrecomb import theory
from wfrecomb.errors import InputError

Z0 = np.array([[3, 0], [1, 4]])
GOOD = {"rho": [0.1], "t": 2, "N": 8, "G": [0], "p0": Z0 / 8, "z0": Z0}
GOOD |= {"haplotype": [0, 1], "sites": [0, 1]}
BAD = {
    "rho": [[1.01], [-0.1], [np.nan], [np.inf], 0.1, [[0.1]]],
    "t": [-1, 2.5, np.nan, np.inf, "3", None, 10**9 + 1],
    "N": [0, -1, 2.5, np.nan, "8", 10**12 + 1],
    "G": [[1], [-1], [0.5]],
    "p0": [Z0, Z0 / 9, [0.5, 0.5], [[1.5, 0], [0, -0.5]], [[np.nan, 0], [0, 1]], 0 * Z0, 1.0],
    "z0": [Z0 / 8, [4, 4], [[9, 0], [0, -1]], [[np.nan, 0], [0, 1]], 0 * Z0, 8],
    "haplotype": [[0], [0, 1, 0], [0.5, 1], "01"],
    "sites": [[0], [0, 0], [0, 2], [-1, 0]],
}
SIGNATURES = {
    "coefficients": "rho t",
    "coefficient": "rho G t",
    "tree_probabilities": "rho G t",
    "solution": "rho p0 t",
    "iterate": "rho p0 t",
    "haplotype_frequency": "rho p0 t haplotype",
    "linkage_disequilibrium": "rho p0 t sites N",
    "coalescence_probability": "rho N t",
    "coalescence_constant": "rho t",
    "mse_constant": "rho p0 t",
    "partition_law": "rho N t",
    "expected_population": "rho z0 t",
    "mse": "rho z0 t",
}


@pytest.mark.parametrize(
    ("name", "argument"),
    [(name, argument) for name, arguments in SIGNATURES.items() for argument in arguments.split()],
)
def test_bad_argument(name, argument):
    function, good = getattr(theory, name), {key: GOOD[key] for key in SIGNATURES[name].split()}
    function(**good)
    for value in BAD[argument]:
        with pytest.raises(InputError):
            function(**good | {argument: value})


@pytest.mark.parametrize("sites", [[], [2], [-1]])
def test_bad_sites_of_a_solution(sites):
    with pytest.raises(InputError):
        theory.solution([0.1], Z0 / 8, 2, sites=sites)


def test_an_unknown_method_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'chain'"):
        theory.coefficients([0.1], 2, method="chian")


def coupled(sites, weight):
    return theory.Haplotypes(np.array([[0] * sites, [1] * sites]), np.array([weight, weight]))


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: theory.coefficients([0.01] * 40, 2), "Use coefficient"),
        (lambda: theory.coalescence_probability([0.01] * 40, 9, 2), "coalescence_estimate"),
        (lambda: theory.tree_probabilities([0.01] * 40, range(20), 2), "Use coefficient"),
        (lambda: theory.solution([0.01] * 40, coupled(41, 0.5), 2), "fewer sites"),
        (lambda: theory.mse_constant([0.01] * 14, coupled(15, 0.5), 2), "marginal"),
        (lambda: theory.partition_law([0.01] * 12, 9, 2), "marginal"),
        (lambda: theory.mse([0.01] * 5, coupled(6, 3), 2), "marginal"),
    ],
)
def test_too_large(call, advice):
    with pytest.raises(InputError, match=advice):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda **law: theory.coefficients([0.1], 2, **law), "only under"),
        (lambda **law: theory.coefficient([0.1], [0], 2, **law), "only under"),
        (lambda **law: theory.tree_probabilities([0.1], [0], 2, **law), "only under"),
        (lambda **law: theory.partition_law([0.1], 5, 2, **law), "even"),
        (lambda **law: theory.mse([0.1], [[1, 0], [0, 2]], 2, **law), "even"),
        (lambda **law: theory.coalescence_probability([0.1], 5, 2, **law), "even"),
        (lambda **law: theory.coalescence_bound(1, 5, 2, **law), "even"),
        (
            lambda **law: theory.linkage_disequilibrium(
                [0.1], np.eye(2) / 2, 2, (0, 1), N=5, **law
            ),
            "even",
        ),
        (lambda **law: theory.partition_coefficients([0.1] * 9, 2, **law), "9 sites"),
        (lambda **law: theory.coalescence_probability([0.1] * 9, 6, 2, **law), "8 links"),
        (lambda **law: theory.coalescence_constant([0.1] * 14, 2, **law), "13 links"),
        (lambda **law: theory.iterate([0.1] * 16, random_start((2,) * 17), 1, **law), "16 sites"),
        (
            lambda **law: theory.mse_constant([0.1] * 11, random_start((2,) * 12), 1, **law),
            "11 sites",
        ),
    ],
)
def test_refusals_give_their_reason(call, message):
    with pytest.raises(InputError, match=message):
        call(crossovers="poisson", ploidy=2)
