"""The statistics against plain formulas, and neutral experiments against their design."""

import numpy as np
import pytest
from scipy import stats

from tests.observed.laboratory import FOUNDERS, SITES, grid_of, write_experiment
from wfrecomb.experiments.observed.linkage import EDGES, Linkage
from wfrecomb.experiments.observed.neutral import Neutral
from wfrecomb.experiments.observed.statistics import summarise, weights_of
from wfrecomb.model import Haplotypes, Model
from wfrecomb.simulate.observing import founded, sequence
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.validate.observed.evidence import Evidence


def test_reads_are_binomial_at_any_depth():
    """A right sampler fails with a chance below 10⁻⁵."""
    cases = np.array([(0, 40), (70, 40), (9, 0), (1, 300), (23, 1), (23, 33), (35, 64), (51, 2000)])
    carriers, depths = np.tile(cases, (20_001, 1)).T.astype(np.int32, order="C")
    sequence(np.uint64(5), (1, 2), carriers, 70, depths, out := np.empty_like(depths))
    for (count, depth), reads in zip(cases, out.reshape(-1, len(cases)).T, strict=True):
        steps = np.arange(depth + 1)
        seen = np.searchsorted(np.sort(reads), steps, side="right") / len(reads)
        right, wrong = (
            np.abs(seen - stats.binom.cdf(steps, depth, count / n)).max() for n in (70, 77)
        )
        assert right < 0.02  # by the inequality of Dvoretzky, Kiefer and Wolfowitz
        assert wrong > 0.02 or not count * depth


@pytest.mark.parametrize("initial", [{"vcf": "founders.vcf"}, "observed"])
def test_the_statistics_are_their_plain_formulas(tmp_path, initial):
    write_experiment(tmp_path)
    study = grid_of(tmp_path, initial=initial).family.study
    t, line = np.array([(group.t, group.replicate) for group in study.groups]).T
    drift, sums = t / 70, np.zeros((4, 2))
    found = summarise(weights_of(study, drift), study.counts)
    for site in range(SITES):
        depths = study.depths[:, site]
        p, noise = study.counts[:, site] / depths.clip(min=1), 1 / 60 + 59 / 60 / depths.clip(min=1)
        early, late = (depths > 0) & (t == 0), (depths > 0) & (t > 0)
        shared = 1 / (1 / noise[early]).sum() if early.any() else 0
        a = shared * (p / noise)[early].sum() if early.any() else study.start[site]
        C = np.minimum.outer(drift, drift) * np.equal.outer(line, line) + np.diag(noise)
        w = np.linalg.solve(C := C[np.ix_(late, late)], drift[late])
        b, half = (w := w / w.sum()) @ p[late], (w**2 @ noise[late] + shared) / 2
        chord = np.linalg.norm(
            np.sqrt([b + half, 1 - b + half]) - np.sqrt([a + half, 1 - a + half])
        )
        z = 2 * np.sign(b - a) * chord / np.sqrt(w @ C @ w + shared)
        assert found.z[site] == pytest.approx(z, abs=1e-4)

        h, weight = a * (1 - a) / (1 - shared), (depths > 1) / (noise + 0.05)
        own = p * (1 - p) * noise / (1 - noise).clip(min=1e-9)
        for r, k in enumerate(study.lasts):
            sums[r] += weight[k] ** 2 * np.array([(p[k] - a) ** 2 - own[k] - h * shared, h])
            for j in set(study.lasts) - {k}:
                sums[3] += (
                    weight[j] * weight[k] * np.array([(p[j] - a) * (p[k] - a) - h * shared, h])
                )
    assert found.sums.sum(axis=0) == pytest.approx(sums, rel=1e-3)


def test_the_ld_that_is_left_is_its_plain_formula(tmp_path):
    write_experiment(tmp_path)
    grid = grid_of(tmp_path, "typed.vcf")
    study, D, sums = grid.family.study, np.cov(FOUNDERS.T, bias=True), np.zeros((2, 6))
    for i, j in np.transpose(np.triu_indices(SITES, 1)):
        if study.chromosomes[i] == study.chromosomes[j]:
            k = np.searchsorted(EDGES, study.morgans[j] - study.morgans[i]) - 1
            for pair in (group.dosages[:, [i, j]] for group in study.groups):
                x, y = pair[pair.min(axis=1) >= 0].T.astype(float)
                sums[:, k] += D[i, j] * (x - x.mean()) @ y, 2 * (len(x) - 1) * D[i, j] ** 2
    found = Linkage(study, grid.start)([group.dosages for group in study.groups])
    assert found == pytest.approx(sums[0] / sums[1])


def test_neutral_genotypes_have_the_missing_calls_of_the_real_ones(tmp_path):
    write_experiment(tmp_path)
    grid = grid_of(tmp_path, "typed.vcf")
    study = grid.family.study
    counts, dosages = Neutral(study, grid.setting(40).model, grid.start, 40).experiment(1, 0)
    for group, own, every in zip(study.groups, counts, dosages, strict=True):
        assert np.array_equal(own, (every * (group.dosages >= 0)).sum(axis=0))
        assert not np.array_equal(own, every.sum(axis=0))


def test_later_samples_descend_from_an_earlier_one_that_fits_in_the_population(tmp_path):
    """An allele that a whole generation lacks cannot come back."""
    write_experiment(tmp_path)
    sheet = "".join(f"m{i},{1 + i // 3}\n" for i in range(6))
    (tmp_path / "typed.csv").write_text("sample,generation\n" + sheet)
    grid = grid_of(tmp_path, "typed.vcf", N=[4, 6])
    study = grid.family.study
    for N in 4, 6:
        neutral = Neutral(study, grid.setting(N).model, grid.start, N)
        counts = np.array([neutral.experiment(1, number)[0] for number in range(10)])
        is_lost = (counts[:, 0] == 0) & (study.depths[0] == 6)
        assert is_lost.any() and counts[:, 1][is_lost].any() == (N < 6)


@pytest.mark.parametrize("N", [4, 14, 60])
def test_the_founders_keep_their_frequencies_at_any_n(N):
    model = Model([0.1] * (SITES - 1), "poisson", 2, sizes={3: 10}, sizes_for=20)
    changed, z0 = founded(model, Haplotypes(FOUNDERS, np.ones(12, int)), N)
    assert np.average(z0.alleles, 0, z0.weights) == pytest.approx(FOUNDERS.mean(axis=0))
    times = [1, 2, 3, 4]
    assert np.array_equal(changed.copies(z0.weights.sum(), times), model.copies(N, times))


def test_blocks_can_be_cut_anywhere(tmp_path):
    write_experiment(tmp_path)
    run = next(grid_of(tmp_path).runs("neutral"))
    whole, *parts = (run.measure(Block(1, *ends)) for ends in ((0, 5), (0, 2), (2, 5)))
    for name, each in whole.items():
        join = np.concatenate if each.kind == "rows" else sum
        assert np.array_equal(each.values, join([x[name].values for x in parts]), equal_nan=True)
        assert each.kind == "tally" or "site" not in each.dims


def test_each_neutral_experiment_in_turn_is_refuted_as_often_as_the_level_says(tmp_path):
    """That is exact for exchangeable experiments, whatever the seed."""
    write_experiment(tmp_path)
    every = next(grid_of(tmp_path, "typed.vcf").runs("neutral")).measure(Block(1, 0, 40))
    refuted = 0
    for k in range(40):
        real = {name: x.values[None, k] for name, x in every.items()} | {"variance": np.ones(1)}
        others = {name: np.delete(x.values, k, 0)[None] for name, x in every.items()}
        evidence = Evidence(np.array([40]), real.get, others.get, 0.1, 10)
        ranked = evidence.largest, evidence.parallel, evidence.linkage
        refuted += np.array([evidence.p_drift, *(each.p_above[0] for each in ranked)]) <= 0.1
        low, high = evidence.fit[1:]
        assert (low <= 40 <= high) == (evidence.p_drift > 0.1)
    assert refuted.tolist() == [4] * 4
