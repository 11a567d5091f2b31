"""The forecast, against a plain simulation that shares nothing with it."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.checks import assert_close, assert_mean, assert_same_source
from wfrecomb import Model, open_store
from wfrecomb.errors import InputError
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.experiments.forecast.populations import FORECAST, FORECAST_MEANS
from wfrecomb.pipeline.project import load_project
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.meiosis.intact import breaking_chance
from wfrecomb.validate import forecast

START = {"ACAT": 8, "GCGT": 4, "GTGC": 3, "ATGC": 1}
FOLLOW = {"pairs": [[3, 0]], "haplotypes": [{0: "G", 2: "G", 3: "T"}]}
SWEEP = {"t": [0, 3], "initial": {"counts": START}, "follow": FOLLOW, "claims": "coefficients"}
SWEEP |= {"lineages": 1, "engines": "ancestry"}
R = 6000


def crossovers(random, law, length, size):
    """Their places on a chromosome, as [meiosis, k], with inf for none."""
    if law == "single":
        return random.random((size, 1))
    if law == "poisson":
        return random.exponential(size=(size, 12)).cumsum(axis=1)
    phases = law["m"] + 1
    points = random.exponential(1 / (2 * phases), (size, 60)).cumsum(axis=1)
    is_chiasma = (np.arange(60) + random.integers(phases, size=(size, 1))) % phases == 0
    return np.where(is_chiasma & (random.random((size, 60)) < 0.5), points, np.inf)


def plain(rho, law, ploidy, N, t, replicates):
    """D, D′, r², and the copies and the intact copies of the haplotype, in each population."""
    random, at = np.random.default_rng(5), np.append(0, np.cumsum(rho))
    start = np.array([list(x) for x, k in START.items() for _ in range(k * N // 16)])
    genomes = start[random.permuted(np.tile(np.arange(N), (replicates, 1)), axis=1)]
    rows = np.arange(replicates)[:, None]
    whole = (genomes[..., [0, 2, 3]] == list("GGT")).all(axis=-1)
    for _ in range(t):
        one, other = random.integers(N, size=(2, replicates, N))
        other = other if ploidy == 1 else one ^ 1
        cuts = crossovers(random, law, at[-1], replicates * N).reshape(replicates, N, -1, 1)
        passed = (cuts < at).sum(axis=2)
        genomes = np.where(passed % 2, genomes[rows, other], genomes[rows, one])
        whole = whole[rows, one] & (passed[..., -1] == 0)
    a, b = genomes[..., 0] == "A", genomes[..., 3] == "C"
    p, q = a.mean(axis=1), b.mean(axis=1)
    D = (a & b).mean(axis=1) - p * q
    largest = np.where(
        D > 0, np.minimum(p * (1 - q), q * (1 - p)), np.minimum(p * q, (1 - p) * (1 - q))
    )
    with np.errstate(invalid="ignore"):
        linkage = {"D": D, "D_prime": D / largest, "r2": D**2 / (p * (1 - p) * q * (1 - q))}
    frequency = (genomes[..., [0, 2, 3]] == list("GGT")).all(axis=-1).mean(axis=1)
    return linkage | {"frequency": frequency, "intact": whole.mean(axis=1)}


def run(folder, **keys):
    simulate_and_judge(SWEEP | keys, 1, folder)
    return open_store(folder)


@pytest.mark.parametrize(
    ("law", "ploidy"),
    [("single", 1), ("poisson", 2), pytest.param({"m": 3}, 2, marks=pytest.mark.slow)],
)
def test_it_agrees_with_a_plain_simulation(tmp_path, law, ploidy):
    rho = [0.05, 0.02, 0.2]
    store = run(tmp_path, N=16, rho=[rho], crossovers=law, ploidy=ploidy, replicates=R)
    table = forecast.forecast_table(store).query("t == 3").set_index("quantity")
    right, wrong = plain(rho, law, ploidy, 16, 3, R), plain(rho, law, ploidy, 16, 4, R)
    stored = store["n3/forecast"].isel(N=0, rho=0, t=1)
    ours = forecast._linkage(stored["gametes"].values[:, 0])
    ours |= {name: stored[name].values[:, 0] for name in ("frequency", "intact")}
    for name, values in ours.items():
        row, varying = table.loc[name], values[~np.isnan(values)]
        assert row["samples"] == len(varying)
        assert_close(row["mean"], varying.mean())
        levels = [0.025, 0.25, 0.5, 0.75, 0.975]
        quantiles = np.quantile(varying, levels, method="inverted_cdf")
        assert row[list(forecast.QUANTILES)].tolist() == quantiles.tolist()

        def classes(x, edges=quantiles + 1e-9):
            return Counter(np.where(np.isnan(x), -1, np.searchsorted(edges, x)).tolist())

        assert_same_source(classes(values), classes(right[name]), wrong=classes(wrong[name]))
    for name, gone in (("frequency", "absent"), ("intact", "intact_lost")):
        exact = table.loc[name, "exact_mean"]
        assert_mean(right[name], exact, largest=1, wrong=exact + 0.04)
        assert table.loc[gone, "mean"] == (ours[name] == 0).mean()
        assert table.loc[gone, list(forecast.QUANTILES)].isna().all()
    exact = table.loc["D", "exact_mean"]
    assert_mean(right["D"] + 0.25, exact + 0.25, largest=0.5, wrong=0.25 - exact)


def test_a_huge_population_keeps_to_its_exact_means(tmp_path):
    store = run(tmp_path, N=1e12, rho=[[0.05, 0.02, 0.2]], replicates=20)
    table = forecast.forecast_table(store).dropna(subset="exact_mean")
    assert set(table["quantity"]) == {"D", "frequency", "intact"}
    for column in ("mean", "q025", "q975"):  # 20 standard deviations
        assert_close(table[column], table["exact_mean"], absolute=2e-5)
    assert (table["q025"] < table["q975"]).tolist() == (table["t"] > 0).tolist()


@pytest.mark.parametrize(
    "options",
    [{"sizes": {2: 6}, "selfing": 0.5}, {"males": 0.25, "x_linked": True}, {"pairs": "inbred"}],
    ids=str,
)
def test_the_means_are_exact_under_a_life_cycle(plan_of, options):
    [grid] = plan_of(SWEEP | {"N": 16, "rho": 0.1}).grids
    model = Model([0.05, 0.02, 0.2], ploidy=2, **options)
    setting, block = replace(grid.setting(16), model=model), Block(1, 0, 50_000)
    seen, exact = FORECAST.measure(setting, block), FORECAST_MEANS.measure(setting, block)
    D = forecast._linkage(seen["gametes"].values)["D"]
    for name, values in ("D", D), *((x, seen[x].values) for x in ("frequency", "intact")):
        mean = exact[f"followed_{name}"].values[-1, 0] + 0.25
        assert_mean(values[:, -1, 0] + 0.25, mean, largest=1.25, wrong=mean + 0.015)


def test_the_chance_of_a_break():
    assert breaking_chance(Model([0.1, 0.3])) == 0.4
    for length in (1e-12, 0.3, 7):
        assert_close(breaking_chance(Model([length], "poisson")), -math.expm1(-length))
    halfway = breaking_chance(Model([0.8], {"m": 3.5}))
    assert (
        breaking_chance(Model([0.8], {"m": 3})) < halfway < breaking_chance(Model([0.8], {"m": 4}))
    )
    apart = Model([0.1, math.inf, 0.2], "poisson")
    assert_close(breaking_chance(apart), 1 - math.exp(-0.3) / 2)
    seen = crossovers(np.random.default_rng(1), {"m": 3}, 0.8, 20_000).min(axis=1) < 0.8
    assert_mean(seen, breaking_chance(Model([0.8], {"m": 3})), largest=1, wrong=1 - math.exp(-0.8))


def test_it_does_not_depend_on_the_blocks(plan_of):
    [grid] = plan_of(SWEEP | {"N": 16, "rho": 0.1}).grids
    whole, *parts = (
        FORECAST.measure(grid.setting(16), Block(1, *ends)) for ends in ((0, 9), (0, 2), (2, 9))
    )
    for name, variable in whole.items():
        assert (variable.values == np.concatenate([x[name].values for x in parts])).all()


@pytest.mark.parametrize("held", [100, 700])
def test_little_memory_gives_the_same_table(tmp_path, monkeypatch, held):
    store = run(tmp_path, N=16, rho=0.1, t=[1, 200], replicates=150)
    whole = forecast.forecast_table(store)
    assert whole["samples"].min() == 0
    monkeypatch.setattr(forecast, "_HELD", held)
    pd.testing.assert_frame_equal(forecast.forecast_table(store), whole, rtol=1e-12, atol=1e-15)


def test_following_more_keeps_the_other_work(plan_of):
    sweep = {"N": [16, 32], "t": 2, "rho": 0.1, "n": 3, "claims": "lln"}
    known = {run.key for run in plan_of(sweep).runs()}
    runs = plan_of(sweep | {"follow": {"pairs": "all"}}).runs()
    assert {run.name for run in runs if run.key not in known} == {"forecast", "forecast_means"}


def test_a_forecast_that_nobody_asked_for_is_made_where_it_is_cheap(plan_of):
    def sizes(**keys):
        sweep = {"N": [100, 10**6], "t": 50, "rho": 0.1, "claims": "lln"}
        return plan_of(sweep | keys).grids[0].sizes_of(FORECAST)

    assert sizes() == sizes(ploidy=2, follow={}) == [100, 10**6]
    assert sizes(ploidy=2) == [100]
    assert sizes(replicates=10**6) == sizes(follow={"pairs": []}) == []
    assert sizes(claims="coefficients") == []


VCF = """##fileformat=VCFv4.2
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b
1 2 rs7 A G . . . GT 0|1 1|1
1 500 . C T,G . . . GT 2|1 1|1
2 500 rs9;rs10 T C . . . GT 0|1 0|0
2 2000000 rs11 T . . . . GT 0|0 0|0
""".replace(" ", "\t")


@pytest.fixture
def subjects_of(tmp_path):
    def subjects(follow, last_id="rs11"):
        (tmp_path / "p.vcf").write_text(VCF.replace("rs11", last_id))
        (tmp_path / "c.yaml").write_text(
            "sweeps:\n  a:\n    N: 4\n    t: 1\n    rate: 1e-8\n    crossovers: poisson\n"
            "    initial: {vcf: p.vcf, sites: [rs7, '1:500', rs9, '2:2000000']}\n"
            f"    follow: {follow}\n"
        )
        found = load_project([tmp_path / "c.yaml"]).plans["a"].grids[0].subjects
        return [(x.label, x.sites, x.alleles) for x in (*found.pairs, *found.haplotypes)]

    return subjects


def test_sites_go_by_id_or_position_else_by_number(subjects_of):
    assert subjects_of("{pairs: [[rs10, 2], [2e6, 'chr1:500'], [0, 3]]}") == [
        ("rs10 2", (0, 2), (0, 0)),
        ("2e6 chr1:500=T", (1, 3), (1, 0)),
        ("rs7 rs11", (0, 3), (0, 0)),
    ]
    assert subjects_of("{haplotypes: [{rs9: C, rs7: A}, GTTT]}") == [
        ("rs9=C rs7=A", (0, 2), (0, 1)),
        ("GTTT", (0, 1, 2, 3), (1, 1, 0, 0)),
    ]
    assert len(subjects_of("{pairs: all}")) == 6


def test_an_id_that_is_another_sites_position_is_not_guessed(subjects_of):
    with pytest.raises(InputError, match="'2' fits both rs7 and 2:2000000"):
        subjects_of("{pairs: [rs9, 2]}", last_id="2")
    assert subjects_of("{pairs: [rs9, 1]}", last_id="1") == [("rs9 1", (2, 3), (0, 0))]


@pytest.mark.parametrize(
    ("follow", "message"),
    [
        ("{pairs: [rs7, rs12]}", r"line 8: sweeps.a.follow.pairs: 'rs12' is not.*'rs11'"),
        ("{pairs: [rs7, 500]}", "fits both 1:500 and rs9"),
        ("{pairs: [rs7, 2]}", "twice"),
        ("{pairs: [[rs7, rs9, rs11]]}", "two sites for each pair"),
        ("{haplotypes: {rs7: T}}", "no allele 'T'. Choose from: A, G"),
        ("{haplotypes: GT}", "has 2 alleles, and there are 4 sites"),
        ("{haplotypes: [{}]}", "sites with their alleles"),
        ("[rs7, rs9]", "follow: give `pairs` or `haplotypes`"),
        ("{pair: all}", "Did you mean 'pairs'"),
    ],
)
def test_refusals(subjects_of, follow, message):
    with pytest.raises(InputError, match=message):
        subjects_of(follow)
