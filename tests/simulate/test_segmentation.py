"""The segmentation process, and the chance of a coalescence that its paths give."""

from collections import Counter

import numpy as np
import pytest

from tests import reference
from tests.checks import SEED, assert_close, assert_law, assert_mean, scaled, tally
from wfrecomb import simulate, theory
from wfrecomb.model import Model
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block


def links_in(row):
    return tuple(link for link, cut in enumerate(row) if cut)


def killed_mass(rho, N, times, paths):
    sizes, block = np.array([N]), Block(SEED, 0, paths)
    return kernels.segmentation.killed_mass(Model.of(rho), sizes, np.array(times), block)[:, 0]


@pytest.mark.parametrize(
    ("rho", "t"),
    [([0.2, 0.1, 0.3], 4), ([0.25] * 4, 3), ([0.0, 0.3, 0.0, 0.4, 0.0], 3), ([0.1] * 10, 1)],
)
def test_joint_law_of_the_path_and_its_tree(rho, t):
    """Definitions 1 and 2."""
    run = simulate.segmentation(rho, t, replicates=20_000, seed=SEED)
    paths = (tuple(map(links_in, rows)) for rows in run.cut.values.tolist())
    seen = Counter(zip(paths, run.tree.values, strict=True))
    law, wrong = (
        reference.image(
            reference.tree_paths(links, t),
            lambda path: (tuple(map(reference.nodes, path)), path[-1]),
        )
        for links in (rho, scaled(rho))
    )
    assert_law(seen, law, wrong=wrong)


def test_trees_after_a_million_generations():
    """Theorem 4."""
    rho, t = [1e-6, 2e-6, 5e-7], 10**6
    run = simulate.segmentation(rho, t, replicates=20_000, seed=SEED, generations=[t])
    law, wrong = (
        {
            tree: p
            for G in reference.subsets(range(3))
            for tree, p in theory.tree_probabilities(links, G, t).items()
        }
        for links in (rho, scaled(rho))
    )
    assert_law(Counter(run.tree.values), law, wrong=wrong)


def test_a_stretch_of_a_long_chromosome_is_the_short_process():
    """Proposition 3."""
    rho = np.full(128, 0.003)
    rho[62:65] = 0.1, 0.2, 0.15
    run = simulate.segmentation(rho, 3, replicates=10_000, seed=SEED, generations=[3])
    law, wrong = (reference.segmentation(rho[62:65], t) for t in (3, 2))
    assert_law(tally(run.cut[:, 0, 62:65], links_in), law, wrong=wrong)


@pytest.mark.parametrize(("rho", "t"), [([], 4), ([0.0, 0.0], 4), ([0.5, 0.5], 0)])
def test_nothing_to_cut(rho, t):
    run = simulate.segmentation(rho, t, replicates=2, seed=SEED)
    assert run.cut.shape == (2, t + 1, len(rho))
    assert not run.cut.any()
    assert run.tree.values.tolist() == [None, None]
    assert np.all(simulate.coalescence_estimate(rho, [1, 9], t, seed=SEED).estimate == 0)


@pytest.mark.parametrize("N", [1, 2, 10, 10**12])
def test_law_of_the_killed_mass(N):
    rho, times = [0.2, 0.1, 0.3], [0, 1, 4]
    masses = killed_mass(rho, N, times, 50_000)
    assert np.all(masses[:, 0] == 0)

    def name(mass):
        return f"{float(mass):.6e}"

    for when in 1, 2:
        law, wrong = (
            reference.image(reference.killed_mass(links, N, times[when]), name)
            for links in (rho, scaled(rho))
        )
        assert_law(tally(masses[:, when], name), law, wrong=wrong)


def test_killed_mass_on_a_thousand_links():
    rho, N, t = np.full(1000, 5e-4), 10**12, 100
    # The constant differs from N times the chance by less than one part in a million.
    expected = theory.coalescence_constant(rho, t) / N  # to one part in a million
    # A path has about 50 cuts. One with over 150 has a chance below 1e-29.
    largest = theory.coalescence_bound(150, N, t)
    masses = killed_mass(rho, N, [t], 20_000)[:, 0]
    assert_mean(masses, expected, largest=largest, wrong=0.85 * expected)


def test_the_estimate_is_the_mean_of_the_killed_mass():
    """Lemma 1."""
    rho, sizes, t, paths = [0.1, 0.2, 0.15], [2, 1000, 10**12], 5, 50_000
    run = simulate.coalescence_estimate(rho, sizes, t, replicates=paths, seed=SEED)
    for N in sizes:
        masses, found = killed_mass(rho, N, range(t + 1), paths), run.sel(N=N)
        assert_close(found.estimate, masses.mean(axis=0))
        assert_close(found.se, masses.std(axis=0, ddof=1) / np.sqrt(paths))
        exact, wrong = (theory.coalescence_probability(rho, N, when) for when in (t, t - 1))
        largest = min(1, theory.coalescence_bound(3, N, t))
        assert_mean(masses[:, t], exact, largest=largest, wrong=wrong)


def test_one_path_has_no_standard_error():
    run = simulate.coalescence_estimate([1.0], 4, 1, replicates=1, seed=SEED).sel(N=4, t=1)
    assert_close(run.estimate, 0.25)
    assert np.isnan(run.se)
