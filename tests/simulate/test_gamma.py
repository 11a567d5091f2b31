"""The gamma sampler, against SciPy's quantiles."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from tests.checks import SEED, assert_law
from wfrecomb.simulate.rng import philox
from wfrecomb.simulate.rng.gamma import gamma

QUANTILES = np.array([1e-4, 1e-3, 0.01, *np.linspace(0.05, 0.95, 10), 0.99, 0.999, 0.9999])


@pytest.mark.parametrize("shape", [1.0, 1.05, 2.6, 300.5])
def test_it_has_the_gamma_law(shape):
    stream, edges = philox.new_stream(), stats.gamma.ppf(QUANTILES, shape)
    philox.start(stream, np.uint64(SEED), 0, 0)
    seen = Counter(np.searchsorted(edges, [gamma(stream, shape) for _ in range(200_000)]).tolist())
    law, wrong = (
        dict(enumerate(np.diff([0, *stats.gamma.cdf(edges, x), 1])))
        for x in (shape, shape + 0.03 * shape**0.5)
    )
    assert_law(seen, law, wrong=wrong)
