import math
from itertools import pairwise

import numpy as np
import pytest

from tests import reference_meiosis as plain
from tests.checks import assert_close
from tests.reference_meiosis import Meiosis
from wfrecomb.errors import InputError
from wfrecomb.model import Model
from wfrecomb.theory import expected_segments
from wfrecomb.theory.finite.junctions import junction_moments, recombination_fractions
from wfrecomb.theory.meiosis.patterns import recombination_fraction

INTERFERENCE = {"m": 4, "p": 0.1}


def junctions(partition):
    labels = {site: label for label, part in enumerate(partition) for site in part}
    return sum(labels[a] != labels[b] for a, b in pairwise(sorted(labels)))


@pytest.mark.parametrize(("N", "t"), [(2, 0), (2, 1), (2, 5), (6, 4)])
@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize(
    ("rho", "law"),
    [
        ((0.1, 0.0, 0.9), "single"),
        ((0.02, 0.05, 0.01), "poisson"),
        ((0.3, math.inf, 0.05), "poisson"),
        ((0.1, 0.15, 0.02), (4, 0.1)),
        ((1.4, 0.2, 0.0), (2, 0)),
    ],
)
def test_sites_against_the_enumerated_ancestry(rho, law, ploidy, N, t):
    meiosis = Meiosis(rho, law, ploidy)
    exact = plain.ancestry(meiosis, N, t)
    mean, square = (sum(float(p) * junctions(x[0]) ** k for x, p in exact.items()) for k in (1, 2))
    assert_close(expected_segments(rho, N, t, **meiosis.keywords), 1 + mean)
    bound = junction_moments(Model.of(rho, **meiosis.keywords), N, [t], False).square_bound[0]
    assert square * (1 - 1e-12) <= bound <= 10 * square  # it holds, and is of use


@pytest.mark.parametrize("law", ["poisson", INTERFERENCE, {"m": 100}])
def test_recombination_fractions_agree_with_the_law_of_patterns(law):
    model = Model.of([1e-15, 0.2, 0, 3, 1e-6, math.inf, 0.2], law)
    expected = [recombination_fraction(model, (i, i + 1)) for i in range(model.n)]
    assert_close(recombination_fractions(model), expected)


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize("law", ["single", "poisson", INTERFERENCE])
def test_a_continuous_chromosome_is_the_limit_of_fine_grids(law, ploidy):
    options, links = {"crossovers": law, "ploidy": ploidy}, 90_000
    on_sites = expected_segments(np.full(links, 0.8 / links), 10, 7, **options)
    assert_close(expected_segments(0.8, 10, 7, **options), on_sites, 1e-4)


def test_known_values():
    options = {"crossovers": "poisson", "ploidy": 2}
    assert_close(expected_segments(2.93, 20_000, 10**9, **options), 58_601)
    assert_close(expected_segments(2.93, 20_000, 1, **options), 3.93)
    assert_close(expected_segments(0.5, 10**12, 1000), 501 - 0.5 * 500_500e-12, 1e-14)
    assert expected_segments(0.5, 1, 10) == expected_segments([], 10, 10) == 1
    assert expected_segments(0, 10, 10) == expected_segments([0.3], 1, 10) == 1


@pytest.mark.parametrize("length", [-0.1, math.nan, math.inf, 2.93, True])
def test_bad_lengths_are_refused(length):
    with pytest.raises(InputError, match="length"):
        expected_segments(length, 10, 10)
