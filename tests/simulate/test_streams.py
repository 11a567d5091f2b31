"""A replicate depends on the seed, the model and its own number, and on nothing else."""

import hashlib
import importlib
import os
import pkgutil
import subprocess
import sys
from functools import partial
from itertools import pairwise
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.extending import is_jitted

from tests.checks import SEED, assert_chance
from wfrecomb import simulate
from wfrecomb.jit import kernel
from wfrecomb.model import Haplotypes, Model, as_counts
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block

RHO = np.array([0.1, 0.2, 0.15])
MODEL = Model.of(RHO)
Z0 = np.arange(16).reshape(2, 2, 2, 2) ** 2  # counts on both sides of the binomial's switch
WIDE = Haplotypes(np.array([[0] * 70, [1] * 70]), np.array([30, 20]))

ENGINES = {
    "individuals": lambda t, **more: simulate.individuals(RHO, Z0, t, **more),
    "wide individuals": lambda t, **more: simulate.individuals([0.01] * 69, WIDE, t, **more),
    "counts": lambda t, **more: simulate.counts(RHO, Z0, t, **more),
    "founders": lambda t, **more: simulate.founders(RHO, 5, t, **more),
    "ancestry": lambda t, **more: simulate.ancestry(RHO, 5, t, **more).drop_vars("segment_lengths"),
    "one type": lambda t, **more: simulate.ancestral_types(RHO, Z0, t, **more),
    "two types": lambda t, **more: simulate.ancestral_types(RHO, Z0, t, individuals=2, **more),
    "segmentation": lambda t, **more: simulate.segmentation(RHO, t, **more).drop_vars("tree"),
}
DIPLOID = {"crossovers": {"m": 3, "p": 0.2}, "ploidy": 2}
ENGINES |= {
    f"diploid {name}": partial(ENGINES[name], **DIPLOID)
    for name in ("individuals", "wide individuals", "two types")
}
ENGINES |= {
    f"poisson {name}": partial(ENGINES[name], crossovers="poisson")
    for name in ("individuals", "wide individuals", "counts", "founders", "ancestry")
}
EACH_ENGINE = pytest.mark.parametrize(  # the wide ones have kernels of their own to compile
    "name", [pytest.param(x, marks=[pytest.mark.slow] * ("wide" in x)) for x in ENGINES]
)


@EACH_ENGINE
def test_a_replicate_is_the_same_however_it_is_asked_for(name):
    engine = ENGINES[name]
    whole = engine(9, replicates=300, seed=SEED)
    assert engine(4, replicates=300, seed=SEED).equals(whole.sel(t=range(5)))
    assert engine(30, replicates=300, seed=SEED, generations=[7, 2]).equals(whole.sel(t=[2, 7]))
    assert engine(9, replicates=3, seed=SEED).equals(whole.sel(replicate=range(3)))
    assert not engine(9, replicates=300, seed=SEED + 1).equals(whole)


@EACH_ENGINE
def test_a_run_without_a_seed_can_be_repeated(name):
    run, other = ENGINES[name](3, replicates=5), ENGINES[name](3, replicates=5)
    assert run.attrs["seed"] != other.attrs["seed"]
    assert ENGINES[name](3, replicates=5, seed=run.attrs["seed"]).equals(run)


@pytest.mark.parametrize("law", [{}, DIPLOID], ids=str)
def test_the_estimate_does_not_depend_on_the_other_sizes_or_times(law):
    whole = simulate.coalescence_estimate(RHO, [4, 1000], 9, replicates=100, seed=SEED, **law)
    part = simulate.coalescence_estimate(
        RHO, 1000, 4, replicates=100, seed=SEED, generations=[4], **law
    )
    np.testing.assert_allclose(part.estimate, whole.estimate.sel(N=[1000], t=[4]), rtol=1e-13)


def drivers():
    z0, times, sites = as_counts(MODEL, Z0), np.array([1, 6]), np.arange(4)
    marginals, diploid = [Marginal.of(Z0.shape)], Model.of(RHO, **DIPLOID)

    def alleles(block):
        traced = kernels.ancestry.run(MODEL, int(Z0.sum()), times, sites, block, 2)
        return kernels.ancestry.alleles(MODEL, z0, times, traced, block)

    return {
        "individuals": lambda block: kernels.individuals.run(MODEL, z0, times, marginals, block),
        "counts": lambda block: kernels.counts.run(MODEL, z0, times, marginals, block),
        "pedigree": lambda block: kernels.founders.run(MODEL, 5, times, block).founder,
        "ancestry": lambda block: kernels.ancestry.run(MODEL, 5, times, sites, block).parent,
        "alleles": alleles,
        "cuts": lambda block: kernels.segmentation.cut_times(MODEL, 6, sites[:3], block),
        "killed": lambda block: kernels.segmentation.killed_mass(MODEL, sites + 2, times, block),
        "diploids": lambda block: kernels.individuals.run(diploid, z0, times, marginals, block),
        "their ancestry": lambda block: (
            kernels.ancestry.run(diploid, 6, times, sites, block).parent
        ),
        "their paths": lambda block: kernels.segmentation.killed_mass(
            diploid, 2 * sites + 2, times, block
        ),
    }


@pytest.mark.parametrize("name", drivers())
@pytest.mark.parametrize("first", [0, 10**9 - 600])
def test_blocks_may_be_cut_anywhere(name, first):
    driver, cuts = drivers()[name], [first + cut for cut in (0, 1, 8, 265, 600)]
    pieces = [driver(Block(SEED, start, stop)) for start, stop in pairwise(cuts)]
    assert np.array_equal(np.concatenate(pieces), driver(Block(SEED, cuts[0], cuts[-1])))


@pytest.mark.parametrize("engine", [simulate.individuals, simulate.counts])
@pytest.mark.parametrize("lag", [1, 256])
def test_replicates_are_independent(engine, lag):
    """Two replicates agree half of the time on which of two equally common types is ahead."""
    z0 = [50, 50, 1]
    counts = engine([], z0, 1, replicates=256 * 100, seed=SEED).counts.values[:, 1]
    pairs = np.sign(counts[:, 0] - counts[:, 1]).reshape(-1, 2, lag)
    agreement = (pairs[:, 0] * pairs[:, 1]).ravel()
    assert_chance(agreement[agreement != 0] > 0, 0.5, wrong=0.55)


def test_every_engine_draws_with_a_key_of_its_own(monkeypatch):
    keys, key = [], Block.key

    def recorded(*arguments):
        keys.append(key(*arguments))
        return keys[-1]

    monkeypatch.setattr(Block, "key", recorded)
    for driver in drivers().values():
        driver(Block(SEED, 0, 1))
    assert len(set(keys)) == len(keys) >= len(drivers())


def test_every_cell_has_a_key_of_its_own():
    block = Block(SEED, 0, 1)
    populations = [5, 6, *(as_counts(MODEL, z) for z in (Z0, 2 * Z0, Z0[::-1], Z0.T))]
    rhos = [RHO, RHO[::-1], RHO[:2], np.append(RHO, 0), np.nextafter(RHO, 1)]
    keys = [
        Block(seed, 0, 1).key(engine, Model.of(rho), population)
        for seed in (0, 1, 2**64)
        for engine in ("individuals", "counts")
        for rho in rhos
        for population in populations
    ]
    assert len(set(keys)) == len(keys)
    assert block.key("counts", Model.of([0.0])) == Block(SEED, 7, 9).key("counts", Model.of([-0.0]))


def test_the_form_of_a_population_does_not_matter():
    sparse = Haplotypes(np.array([[1, 1], [0, 0], [1, 1]]), np.array([2.0, 4.0, 3.0]))
    for engine in simulate.individuals, simulate.counts:
        runs = [engine([0.2], z0, 3, replicates=9, seed=SEED) for z0 in (sparse, [[4, 0], [0, 5]])]
        assert runs[0].equals(runs[1])


_holds_gil = numba.types.ExternalFunction("PyGILState_Check", numba.intc())


def holds_gil():
    return _holds_gil()


def test_kernels_release_the_gil():
    assert numba.njit(holds_gil)() == 1
    assert kernel(holds_gil)() == 0
    names = (each.name for each in pkgutil.walk_packages(simulate.__path__, "wfrecomb.simulate."))
    compiled = [f for name in names for f in vars(importlib.import_module(name)).values()]
    compiled = list(filter(is_jitted, compiled))
    assert compiled
    assert all(function.targetoptions["nogil"] for function in compiled)


def fingerprints():
    runs = [engine(9, replicates=300, seed=SEED) for engine in ENGINES.values()]
    runs.append(simulate.counts(RHO, Z0 * 10**8, 9, replicates=300, seed=SEED))
    runs.append(simulate.individuals(RHO, Z0 * 150, 3, replicates=3, seed=SEED))
    runs.append(simulate.coalescence_estimate(RHO, [3, 10**12], 9, seed=SEED))
    arrays = (variable.values for run in runs for variable in run.data_vars.values())
    return [hashlib.sha256(array.tobytes()).hexdigest() for array in arrays]


@pytest.mark.slow
def test_results_do_not_depend_on_the_processor(tmp_path):
    script = "from tests.simulate.test_streams import fingerprints; print(*fingerprints())"
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    found = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | generic,
        text=True,
    )
    assert found.split() == fingerprints()
