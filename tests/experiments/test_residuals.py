"""The residuals' moments, summed exactly over every next generation of a tiny population."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy import stats

from tests.checks import assert_close
from wfrecomb import theory
from wfrecomb.experiments import residuals
from wfrecomb.model import Haplotypes, Model
from wfrecomb.simulate.rng.streams import Block

RHO = np.array([0.1, 0.35])
Z0 = np.array([[[2, 0], [0, 1]], [[0, 0], [0, 1]]])


@pytest.fixture
def sums(monkeypatch):
    monkeypatch.setattr(residuals, "moments", lambda values, *dims: values[:, 0])

    def of(z0, after):
        path = np.stack([np.broadcast_to(z0.ravel(), after.shape).T, after.T])
        first = np.array([1])
        panels = [(Model.of(RHO), Haplotypes.of(z0))]
        found = residuals.residual_sums(panels, z0.sum(), path, first, first)
        return found["drift_moments"], found["link_moments"]

    return of


def test_the_sums_have_the_stated_moments(sums):
    N = Z0.sum()
    after = np.array([z for z in product(range(N + 1), repeat=8) if sum(z) == N])
    drift, links = sums(Z0, after)

    def law(rho):
        return stats.multinomial.pmf(after, N, theory.iterate(rho, Z0 / N, 1).ravel())

    assert_close(law(RHO) @ drift[:, 0], 0, absolute=1e-13)
    assert_close(law(RHO) @ drift[:, 1], drift[0, 2])
    assert drift[:, 0].min() >= -1
    assert_close(law(RHO) @ links[..., 0], [0, 0], absolute=1e-13)
    assert_close(law(RHO) @ links[..., 0] ** 2, links[0, :, 1])
    shifted = law(RHO + np.array([0.05, 0])) @ links[:, 0, 0]
    assert_close(shifted / np.sqrt(N) / links[0, 0, 2], 0.05)


def test_one_copy_in_a_trillion_keeps_its_digits(sums):
    z0 = np.zeros((2, 2, 2), dtype=int)
    z0[0, 0, :] = 10**12 - 1, 1
    copies = np.arange(25)
    after = np.zeros((25, 8), dtype=int)
    after[:, 0], after[:, 1] = 10**12 - copies, copies
    drift, _ = sums(z0, after)
    assert_close(drift[:, 0], (copies - 1.0) ** 2 - 1, absolute=1e-8)
    assert_close(drift[0, 2], stats.poisson.pmf(copies, 1) @ drift[:, 1], rel=1e-8)


def test_a_longer_run_tests_the_same_generations_and_more():
    short, long = residuals.tested_generations(300), residuals.tested_generations(10**9)
    assert short.tolist() == long[long <= 300].tolist()
    assert short[:3].tolist() == [1, 2, 3]
    assert len(long) < 130


@pytest.mark.parametrize("engine", ["counts", "individuals"])
def test_replicates_side_by_side_are_measured_as_they_are_alone(plan_of, engine):
    sweep = {"N": 30, "t": [0, 2, 20], "rho": [RHO.tolist()], "claims": "lln", "engines": engine}
    [run] = (run for run in plan_of(sweep).runs() if run.name == engine)
    cuts = 0, 1, 8, 170, 600
    whole, *parts = (run.measure(Block(1, *ends)) for ends in [(0, 600), *pairwise(cuts)])
    for name in ("drift_moments", "link_moments", "max_error_moments"):
        assert whole[name].values.any()
        assert (whole[name].values == sum(part[name].values for part in parts)).all()
