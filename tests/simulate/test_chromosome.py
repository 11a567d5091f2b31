"""The continuous chromosome, against exact laws, a plain loop, the site engine and msprime."""

import tracemalloc
from bisect import bisect
from collections import Counter
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from benchmarks import peers
from tests import reference_meiosis as plain
from tests.checks import (
    SEED,
    assert_close,
    assert_law,
    assert_mean,
    assert_same_source,
    partition_of,
    tally,
)
from tests.reference import image
from tests.reference_meiosis import Meiosis, rival
from wfrecomb import simulate, theory
from wfrecomb.errors import InputError
from wfrecomb.model.genome import continuous
from wfrecomb.simulate.backward.continuous import chromosome as engine
from wfrecomb.simulate.rng.streams import Block

LAWS = "single", "poisson", (4, 0.0), (2, 0.3)


def trace(meiosis, N, t, replicates, **options):
    options = {"generations": [t], "seed": SEED, **meiosis.keywords, **options}
    return simulate.chromosome(sum(meiosis.rho), N, t, replicates=replicates, **options)


def plain_chromosome(random, meiosis, N, t):
    """Each segment as (start, stop, its ancestor), from left to right."""
    (length,), segments = meiosis.rho, [(0, meiosis.rho[0], 0)]
    for _ in range(t):
        births, earlier = {}, []
        for start, stop, genome in segments:
            if genome not in births:
                parents = random.sample(plain.draw_parents(random, meiosis, N), 2)
                births[genome] = parents, plain.crossovers(random, meiosis, length)
            parents, places = births[genome]
            for left, right in pairwise([start, *(x for x in places if start < x < stop), stop]):
                parent = parents[bisect(places, left) % 2]
                if earlier and earlier[-1][2] == parent:
                    left = earlier.pop()[0]
                earlier.append((left, right, parent))
        segments = earlier
    return segments


def sites_alone(state):
    return tuple(tuple(site for _, site in part) for part in state[0])


def measures(segments):
    ends = {}
    for start, stop, genome in segments:
        ends[genome] = ends.get(genome, (start,))[0], stop
    trapped = sum(stop - start for start, stop in ends.values()) - segments[-1][1]
    return len(ends), len(segments), max(stop - start for start, stop, _ in segments), trapped


def measured(traced):
    last = traced.isel(t=-1)
    longest = last["segment_lengths"].max("segment")
    return np.array([last["ancestors"], last["segments"], longest, last["trapped"]]).T


def assert_alike(ours, theirs, wrong):
    """Each column is cut at the quantiles of a part of ours, which is then left out."""
    pilot, ours, columns = ours[:1000], ours[1000:], np.shape(theirs)[1]
    cuts = np.quantile(pilot, [0.03, 0.2, 0.5, 0.8, 0.97], axis=0) + 1e-6

    def classes(sample):
        # A replicate gives one outcome, so that those of a tally are independent.
        column = np.arange(len(sample)) % columns
        rank = (np.array(sample)[np.arange(len(sample)), column] > cuts[:, column]).sum(axis=0)
        return Counter(zip(column.tolist(), rank.tolist(), strict=True))

    assert_same_source(classes(theirs), classes(ours), wrong=classes(wrong))


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize(
    ("law", "rho", "N", "t"),
    [
        *((law, (0.1, 0.55, 0.3), 4, 3) for law in LAWS),
        *((law, (0.15, 0.04, 0.25), 6, 6) for law in LAWS),
        ("poisson", (0.2, 1.9, 0.6), 2, 3),
        ((4, 0.1), (0.3, 1.6, 0.4), 4, 2),
    ],
)
def test_points_of_it_have_the_exact_law_of_sites(law, rho, N, t, ploidy):
    meiosis = Meiosis(rho, law, ploidy)
    traced = trace(meiosis, N, t, 60_000)
    stops = traced["segment_lengths"].values.cumsum(axis=1)
    points = np.cumsum([0, *rho]) * (1 - 1e-12)
    index = np.array([(stops <= x).sum(axis=1) for x in points]).T
    seen = tally(np.take_along_axis(traced["parent"].values, index, axis=1), partition_of)
    right, wrong = (
        image(plain.ancestry(each, N, t), sites_alone) for each in (meiosis, rival(meiosis))
    )
    assert_law(seen, right, wrong=wrong)


@pytest.mark.parametrize(
    "meiosis",
    [Meiosis((0.9,), "single"), Meiosis((2.5,), "poisson", 2), Meiosis((1.5,), (4, 0.1), 2)],
    ids=str,
)
def test_it_agrees_with_a_plain_loop(meiosis):
    random, N, t = Random(SEED), 8, 8
    theirs = [measures(plain_chromosome(random, meiosis, N, t)) for _ in range(4000)]
    shorter = meiosis._replace(rho=(0.8 * meiosis.rho[0],))
    assert_alike(
        measured(trace(meiosis, N, t, 20_000)), theirs, measured(trace(shorter, N, t, 9000))
    )


@pytest.mark.parametrize(
    ("meiosis", "N", "t"),
    [
        (Meiosis((0.6,), "single"), 30, 50),
        (Meiosis((1.5,), "poisson", 2), 20, 30),
        (Meiosis((0.8,), (3, 0.1)), 20, 30),
        (Meiosis((2e-7,), "poisson", 2), 10**8, 2 * 10**8),  # nearly every generation is quiet
    ],
    ids=str,
)
def test_it_agrees_with_the_site_engine_on_a_fine_grid(meiosis, N, t):
    """Two junctions share a link in under 1% of replicates, which these samples cannot see."""
    links, (length,) = 80_000, meiosis.rho
    options = {"replicates": 4000, "seed": SEED, "generations": [t], "sites": [0]}
    grid = simulate.ancestry([length / links] * links, N, t, **options, **meiosis.keywords).isel(
        t=0
    )
    theirs = np.array([grid["ancestors"], grid["segments"], grid["trapped"] * length / links]).T
    ours, wrong = (
        measured(trace(meiosis._replace(rho=(x,)), N, t, 5000))[:, [0, 1, 3]]
        for x in (length, 0.85 * length)
    )
    assert_alike(ours, theirs, wrong)


@pytest.mark.peers
@pytest.mark.parametrize(("length", "N", "t"), [(2.93, 6, 4), (1.2, 40, 60), (0.05, 400, 300)])
def test_it_agrees_with_msprime(length, N, t):
    asked = {"ask": "chromosome", "rho": [length], "N": N, "t": t, "seed": SEED}
    theirs = peers.run("msprime", replicates=4000, **asked)["chromosome"]
    ours, wrong = (
        measured(trace(Meiosis((x,), "poisson", 2), N, t, 20_000))[:, :3]
        for x in (length, 0.85 * length)
    )
    assert_alike(ours, theirs, wrong)


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize("law", LAWS)
def test_the_mean_number_of_segments_is_exact(law, ploidy):
    meiosis, N, t = Meiosis((0.7,), law, ploidy), 6, 9
    expected, wrong = (
        theory.expected_segments(0.7, N, t, **meiosis._replace(ploidy=each).keywords)
        for each in (ploidy, 3 - ploidy)
    )
    assert_mean(trace(meiosis, N, t, 30_000)["segments"][:, 0], expected, largest=40, wrong=wrong)


def test_the_listed_segments_bear_out_the_counts():
    traced = trace(Meiosis((2.93,), (4, 0.1), 2), 200, 300, 5)
    for row, lengths, parents in zip(
        measured(traced), traced["segment_lengths"].values, traced["parent"].values, strict=True
    ):
        lengths, parents = lengths[parents >= 0], parents[parents >= 0]
        stops = np.cumsum(lengths)
        assert (lengths > 0).all()
        assert (parents[1:] != parents[:-1]).all()
        assert_close(stops[-1], 2.93)
        assert_close(row, measures(list(zip(stops - lengths, stops, parents, strict=True))), 1e-9)


def test_a_replicate_depends_on_its_seed_and_number_alone():
    meiosis = Meiosis((0.02,), "poisson", 2)
    whole = trace(meiosis, 500, 400, 6, generations=None)
    part = trace(meiosis, 500, 250, 3, generations=[7, 250])
    for name in ("ancestors", "segments", "trapped"):
        assert (whole[name][:3, [7, 250]].values == part[name].values).all()
    assert not whole.equals(trace(meiosis, 500, 400, 6, generations=None, seed=SEED + 1))


def test_blocks_and_running_out_of_room_change_nothing(monkeypatch):
    model, times, edges = (
        continuous(3, "poisson"),
        np.array([0, 3, 40]),
        np.array([0, 0.01, 0.1, 1]),
    )
    whole = engine.run(model, 30, times, Block(SEED, 0, 9), edges)
    monkeypatch.setattr(engine, "most_segments", lambda *_: 1)
    parts = [engine.run(model, 30, times, Block(SEED, *ends), edges) for ends in ((0, 4), (4, 9))]
    assert (np.concatenate([part.trapped for part in parts]) == whole.trapped).all()
    assert (sum(part.histogram for part in parts) == whole.histogram).all()
    lengths = whole.lengths[~np.isnan(whole.starts)]
    assert (whole.histogram[-1] == np.histogram(lengths, [*edges, 4])[0]).all()
    assert (whole.histogram.sum(axis=1) == whole.segments.sum(axis=0)).all()


@pytest.mark.parametrize(
    ("length", "N", "t"), [(0, 10, 5), (0.5, 10, 0), (3, 1, 5), (1e-300, 9, 9)]
)
def test_where_nothing_can_part_there_is_one_segment(length, N, t):
    traced = simulate.chromosome(length, N, t, replicates=3, crossovers="poisson")
    assert (traced["segments"] == 1).all()
    assert (traced["trapped"] == 0).all()
    assert (traced["segment_lengths"] == length).all()
    assert traced.attrs["length"] == length


def test_a_morgan_always_has_its_single_crossover():
    assert (simulate.chromosome(1, 2, 1, replicates=500, ploidy=2)["ancestors"][:, 1] == 2).all()


def test_memory_follows_the_segments_and_not_N_or_t():
    trace(Meiosis((1,)), 2, 1, 1)
    tracemalloc.start()
    segments = trace(Meiosis((1e-6,)), 10**12, 10**9, 1)["segments"].item()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 800 < segments < 1200  # six standard deviations
    assert peak < 1000 * segments


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((2.93, 100, 5), {}, "crossovers: poisson"),
        ((-1, 100, 5), {}, "length must be"),
        ((np.inf, 100, 5), {"crossovers": "poisson"}, "length must be"),
        ((np.nan, 100, 5), {}, "length must be"),
        (([0.1, 0.2], 100, 5), {}, "length must be"),
        ((0.5, 101, 5), {"ploidy": 2}, "even"),
        ((1, 10**12, 10**9), {"generations": [10**9]}, "Lower length, N or t"),
        ((1, 10**6, 10**6), {"generations": [10**6], "replicates": 10**5}, "Ask for fewer"),
    ],
)
def test_bad_input_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        simulate.chromosome(*arguments, **options)
