"""Bad arguments raise InputError, and sizes out of reach say what to use instead."""

import numpy as np
import pytest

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
