"""The models that every engine and every exact result is tested on. A new model is one more row.

The columns are the tests in this folder. They hold the package against the plain loops of
tests/reference_meiosis.py, which must know the model too.
"""

from math import inf

import numpy as np
import pytest

from tests.checks import SEED
from tests.reference_life_cycle import Life
from tests.reference_meiosis import Meiosis
from wfrecomb.model import Model

# A row meets every column: the groups that it names in the quick suite, the others among the slow
# tests. Stretches under a Morgan get proposals, and longer ones are walked from their start.
MODELS = {
    Meiosis((0.15, 0.1, 0.6), "single", 1): "",
    Meiosis((0.15, 0.0, 0.6), "single", 2): "theory backward loop",
    Meiosis((0.3, 0.9, 0.55), "poisson", 1): "theory backward",
    Meiosis((inf, 0.15, 0.4), "poisson", 1): "loop",
    Meiosis((0.2, 0.1, 1.4), "poisson", 2): "theory backward",
    Meiosis((0.35, 0.1, 0.5), (4, 0.0), 1): "backward forward",
    Meiosis((0.8, 3.0, 0.4), (9, 0.1), 1): "theory loop",
    Meiosis((0.3, inf, 0.45), (7, 0.3), 2): "theory backward forward types",
    Meiosis((0.5, 0.3, inf), (3, 0.1), 2): "loop sweep",
}
# Those beyond random mating at a constant size, for test_life_cycles.py.
LIFE_CYCLES = [
    Life((0.2, 0.1, 0.5), "single", 1, sizes=((1, 2), (2, 5))),
    Life((0.3, inf, 0.6), ploidy=1, sizes=((2, 3),)),
    Life((0.3, 0.1, 0.4), "single", sizes=((2, 4),), pairs="inbred"),
    Life((0.4, 0.2, 1.3), (3, 0.1), pairs="given"),
    Life((0.3, 0.9, 0.2), selfing=0.0),
    Life((0.5, inf, 0.3), (4, 0.0), selfing=0.7, sizes=((1, 2), (2, 4)), pairs="given"),
    Life((0.6, 0.2, 0.4), males=0.3, male_rho=(0.05, 0.0, 0.9), male_law=(2, 0.0)),
    Life((0.3, 0.2, 0.4), "single", males=0.6, male_rho=(0.0,) * 3, sizes=((2, 4),), pairs="given"),
    Life((0.7, 0.3, 0.4), males=0.6, x_linked=True, sizes=((1, 4), (2, 6))),
    Life((0.4, 0.3, 0.2), males=0.3, x_linked=True, pairs="given"),
]
FOUNDERS = [(0, 0, 0), (0, 0, 0), (1, 1, 1), (1, 0, 1)]
SHAPE = (2, 2, 2)


def each_model(group, sites=4, also=()):
    """Makes a test a column. With three `sites`, the rows lose their middle link."""
    cases = [
        pytest.param(
            meiosis if sites == 4 else meiosis._replace(rho=meiosis.rho[::2]),
            marks=() if group in quick.split() else pytest.mark.slow,
        )
        for meiosis, quick in MODELS.items()
    ]
    return pytest.mark.parametrize("meiosis", [*cases, *also], ids=str)


def model_of(meiosis):
    return Model.of(meiosis.rho, **meiosis.keywords)


def random_start(shape):
    p0 = np.random.default_rng(SEED).random(shape) ** 4
    return p0 / p0.sum()


def simulated(engine, meiosis, start, t, replicates, **options):
    answer = engine(
        meiosis.rho,
        start,
        t,
        replicates=replicates,
        seed=SEED,
        generations=[t],
        **meiosis.keywords,
        **options,
    )
    return answer.isel(t=0)


def stretched(meiosis, sites):
    """The model on many sites, which is `meiosis` on those chosen."""
    rho = np.zeros(sites[-1] + 3)
    for first, last, length in zip(sites, sites[1:], meiosis.rho, strict=False):
        rho[first:last] = (
            0 if length == inf else length * np.diff(np.linspace(0, 1, last - first + 1) ** 2)
        )
        rho[(first + last) // 2] += inf if length == inf else 0
    rho[0] = 0.1
    return meiosis._replace(rho=tuple(rho))
