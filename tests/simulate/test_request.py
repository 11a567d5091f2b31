"""Bad arguments raise InputError before any work."""

import numpy as np
import pytest

from wfrecomb import simulate
from wfrecomb.errors import InputError

Z0 = np.array([[3, 0], [1, 4]])
GOOD = {"rho": [0.1], "t": 2, "N": 8, "z0": Z0, "replicates": 2, "seed": 1, "generations": [1]}
GOOD |= {"marginals": [[0]], "sites": [1], "individuals": 2, "replicate": 1}
BAD = {
    "rho": [[1.01], [-0.1], [np.nan], 0.1],
    "t": [-1, 2.5, None],
    "N": [0, 2.5, "8", 10**12 + 1],
    "z0": [Z0 / 8, [4, 4], [[9, 0], [0, -1]], [[np.nan, 0], [0, 1]], 0 * Z0, 8, Z0 * 10**12],
    "replicates": [0, 1.5, 10**10],
    "seed": [-1, 1.5, "1"],
    "generations": [[], [3], [-1], [0.5]],
    "marginals": [[], [[]], [[2]]],
    "sites": [[2], [-1]],
    "individuals": [0, 3],
    "replicate": [-1, 0.5],
}
SHARED = "rho t seed replicates generations"
SIGNATURES = {
    "individuals": f"{SHARED} z0 marginals",
    "counts": f"{SHARED} z0 marginals",
    "founders": f"{SHARED} N",
    "ancestry": f"{SHARED} N sites",
    "ancestral_types": f"{SHARED} z0 individuals",
    "segmentation": SHARED,
    "coalescence_estimate": f"{SHARED} N",
    "final_population": "rho t seed z0 replicate",
}


@pytest.mark.parametrize(
    ("name", "argument"),
    [(name, argument) for name, arguments in SIGNATURES.items() for argument in arguments.split()],
)
def test_bad_argument(name, argument):
    function, good = getattr(simulate, name), {key: GOOD[key] for key in SIGNATURES[name].split()}
    function(**good)
    for value in BAD[argument]:
        with pytest.raises(InputError):
            function(**good | {argument: value})


def test_an_estimate_needs_a_population_size():
    with pytest.raises(InputError, match="N"):
        simulate.coalescence_estimate([0.1], [], 2)


def test_two_individuals_need_a_population_of_two():
    with pytest.raises(InputError, match="at least 2"):
        simulate.ancestral_types([], [1], 2, individuals=2)


def test_too_large():
    long = simulate.Haplotypes(np.array([[0] * 40, [1] * 40]), np.array([5, 5]))
    with pytest.raises(InputError, match="N must be"):
        simulate.individuals([0.1], Z0 * 10**8, 1)
    with pytest.raises(InputError, match="too many haplotypes"):
        simulate.counts([0.01] * 39, long, 1)
    with pytest.raises(InputError, match="generations="):
        simulate.ancestry([1e-6] * 9999, 100, 10**6)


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
