"""What the battery says of right and wrong simulators.

A test of a right one fails with a chance of at most `ERROR_RATE`, apart from intervals that fall
several standard errors off.
"""

import re

import numpy as np
import pytest

from benchmarks.plain_simulator import Plain, dead
from tests.checks import ERROR_RATE, SEED
from wfrecomb import InputError
from wfrecomb.audit import audit
from wfrecomb.audit.battery import Battery
from wfrecomb.audit.parts import findings
from wfrecomb.external.function import Function
from wfrecomb.model import Haplotypes, Model
from wfrecomb.model.marginals import Marginal, every_type
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block

DIPLOID = {"crossovers": "poisson", "ploidy": 2}
HAPLOID = {"crossovers": "single", "ploidy": 1}
slow = pytest.mark.slow


def audited(simulator, law, **options):
    return audit(simulator, **{"seed": SEED, "level": ERROR_RATE, "effort": 0.2} | law | options)


def parts(result):
    return dict(re.findall(r"^(\w+) \(.*\): (\w+)$", result, re.M))


def causes(result):
    return " ".join(result.split("\n\n")[1].split())


def test_a_right_simulator_is_confirmed_with_what_could_hide():
    result = audited(Plain(**DIPLOID), DIPLOID, effort=0.4)
    assert result.verdict == "confirmed", result
    assert result
    assert parts(result) == dict.fromkeys(["Meiosis", "Drift", "Linkage"], "confirmed")
    assert 0.5 < float(re.search(r"a map off by ([\d.]+)%", result)[1]) < 5
    assert 1 < float(re.search(r"generations off by ([\d.]+)%", result)[1]) < 10


def test_few_calls_confirm_nothing():
    result = audited(Plain(), HAPLOID, effort=0.01)
    assert result.verdict == "inconclusive", result
    assert not result
    assert "Raise the effort" in result


def test_a_seed_decides_the_report():
    one, again, other = (
        audited(Plain(**DIPLOID), DIPLOID, only="meiosis", effort=0.02, seed=seed)
        for seed in (1, 1, 2)
    )
    assert one == again
    assert one.split("\n")[2:] != other.split("\n")[2:]


def as_chance(rho):
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(2 * rho, 1)) / 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"misread": lambda rho: np.append(rho[1:], 0)}, "a shifted map: each link has the next"),
        ({"misread": lambda rho: rho[::-1]}, "reversed"),
        ({"misread": lambda rho: rho / 100}, "Morgans taken for cM"),
        ({"misread": dead(2)}, "a dead link, which never recombines: link 2 of"),
        ({"misread": as_chance}, "a distance is used as a chance"),
        ({"misread": lambda rho: np.where(np.isinf(rho), 0.5, rho)}, "still linked"),
        ({"crossovers": "single"}, "at most a single crossover"),
        ({"ploidy": 1}, "no link ever recombines|pairs are not kept"),
        ({"generations": lambda t: t + 1}, "one generation too many"),
        ({"generations": lambda t: t - 1}, "one generation too few"),
        ({"drive": 0.55}, r"unequal segregation, or selection: 5[45].*allele 1 at site 0"),
    ],
)
def test_one_generation_names_a_fault_of_meiosis(fault, cause):
    result = audited(Plain(**DIPLOID | fault), DIPLOID, only="meiosis")
    assert result.verdict == "refuted"
    assert re.search(cause, causes(result)), result
    assert causes(result).count("Nearest") == 1, result
    assert list(parts(result)) == ["Meiosis"]


@pytest.mark.parametrize("law", [DIPLOID, pytest.param(HAPLOID, marks=slow)])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"mating": "no selfing"}, "no selfing"),
        ({"copies": 2}, "N is taken for diploid individuals"),
        pytest.param({"copies": 3}, r"the effective size is (2\.[6-9]|3\.[0-4])", marks=slow),
        pytest.param({"mating": "half the parents"}, "N is halved", marks=slow),
        pytest.param({"generations": lambda t: 1}, "t is ignored", marks=slow),
        pytest.param({"generations": lambda t: max(t - 1, 1)}, "generation too few", marks=slow),
    ],
)
def test_a_fault_of_drift_is_named_and_leaves_meiosis_confirmed(law, fault, cause):
    result = audited(Plain(**law, **fault), law, effort=0.25)
    assert result.verdict == "refuted"
    assert re.search(cause, causes(result)), result
    assert parts(result)["Meiosis"] == "confirmed"


@slow
def test_a_fault_of_the_map_leaves_drift_confirmed():
    result = audited(Plain(**DIPLOID, misread=lambda rho: 2 * rho), DIPLOID, effort=0.4)
    assert parts(result) == {"Meiosis": "refuted", "Drift": "confirmed", "Linkage": "refuted"}
    assert re.search(r"every link is (1\.9\d|2(\.0\d)?) times its length \(twice\)", causes(result))


@pytest.mark.parametrize("law", [DIPLOID, HAPLOID])
def test_meiosis_holds_among_faithful_couples(law):
    result = audited(Plain(**law, mating="couples"), law, only="meiosis")
    assert result.verdict == "confirmed", result


def test_meiosis_holds_when_one_couple_has_all_offspring():
    """Their founders may be alike, so that every seed gives the same answer."""
    result = audited(Plain(mating="one couple"), HAPLOID, only="meiosis", effort=0.05)
    assert result.verdict == "inconclusive", result


@pytest.mark.parametrize("gametes", ["doubled", "shared crossovers", "all alike"])
def test_the_gametes_of_one_call_may_depend_on_each_other(gametes):
    """The 95% intervals must cover too. Taken for independent, as few as 15% of them do."""
    battery = Battery(Model([], **DIPLOID), SEED, 0.1)
    [found] = findings(Function(Plain(**DIPLOID, gametes=gametes), 60), battery, ERROR_RATE, True)
    assert not found.failures
    assert np.mean([x.low <= x.expected <= x.high for x in found.comparisons]) > 0.8


def test_an_ignored_seed_is_named_under_any_mating():
    def simulate(founders, rho, t, seed):
        return Plain()(founders, rho, t, seed % 2**16)

    assert "the seeds 1 and 65537" in causes(audited(simulate, HAPLOID, only="meiosis"))


def test_an_m_that_is_not_whole_is_not_taken_for_escapes():
    def simulate(founders, rho, t, seed):
        """Gamma gaps between chiasmata, begun far ahead of the first site."""
        random, (N, sites) = np.random.default_rng(seed), founders.shape
        places = np.append(0, np.minimum(rho, 6).cumsum())
        chiasmata = random.gamma(3.5, 1 / 7, (N, 32, 1)).cumsum(axis=1) - 3
        has_one = np.diff((chiasmata < places).sum(axis=1), prepend=-1) > 0
        side = (has_one & (random.random((N, sites)) < 0.5)).cumsum(axis=1) % 2
        return founders[side, np.arange(sites)]

    found = causes(audited(simulate, DIPLOID, only="meiosis", effort=0.1))
    assert float(re.search(r"m = ([\d.]+) and p = 0\.$", found)[1]) == pytest.approx(2.5, abs=0.3)


def test_one_wrong_link_is_not_taken_for_a_scaled_map():
    simulate = Plain(**DIPLOID, misread=lambda rho: np.where(rho == 0.11, 0.2, rho))
    assert causes(audited(simulate, DIPLOID, only="meiosis")).startswith("No known cause fits")


@slow
def test_a_cause_must_fit_the_populations_too():
    def simulate(founders, rho, t, seed):
        return Plain(**DIPLOID)(founders, rho * (2 if len(founders) == 120 else 1), t, seed)

    assert causes(audited(simulate, DIPLOID)).startswith("No known cause fits")


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (DIPLOID, "the last individual is never a parent"),
        pytest.param(HAPLOID, "No known cause fits", marks=slow),
    ],
)
def test_a_parent_that_is_left_out_is_not_taken_for_selfing(law, cause):
    assert cause in causes(audited(Plain(**law, mating="all but the last"), law, effort=0.15))


@slow
def test_genomes_out_of_their_pairs_are_noticed():
    def simulate(*arguments):
        genomes = Plain(**DIPLOID)(*arguments)
        return genomes[np.argsort(genomes[:, 0], kind="stable")]

    result = audited(simulate, DIPLOID, effort=0.15)
    assert "not returned in their pairs" in causes(result), result


@pytest.mark.parametrize(
    ("seed", "cause"),
    [
        (lambda seed: 7, "the seeds 1 and 2 give the same answer"),
        (lambda seed: seed % 2**16, "the seeds 1 and 65537 give the same answer"),
        (lambda seed: None, "the same call gives two answers"),
    ],
)
def test_an_ignored_seed_is_named(seed, cause):
    result = audited(lambda *given: Plain()(*given[:3], seed(given[3])), HAPLOID, effort=0.01)
    assert result.verdict == "refuted"
    assert f"an ignored seed: {cause}" in causes(result)


def shown_call(result, simulate, seed=None):
    code = re.search(r"shows it:\n  (.*)", result)[1]
    return eval(code, {"np": np, "simulate": simulate, "seed": seed})


def test_the_smallest_call_shows_an_impossible_crossover():
    simulate = Plain(**DIPLOID, misread=lambda rho: rho + 1e-3)
    genomes = shown_call(audited(simulate, DIPLOID, only="meiosis"), simulate)
    assert genomes.shape[1] == 2
    assert len(genomes) < 120
    assert (genomes[:, 0] != genomes[:, 1]).any()


def test_the_smallest_call_shows_what_the_report_says():
    simulate = Plain(**DIPLOID, misread=lambda rho: 2 * rho)
    result = audited(simulate, DIPLOID, only="meiosis")
    said = re.search(r"should be ([\d.]+), and is ([\d.]+)", " ".join(result.split()))
    genomes = np.concatenate([shown_call(result, simulate, seed) for seed in range(1, 100)])
    fraction = np.mean(genomes[:, 0] != genomes[:, 1])
    assert genomes.shape[1] == 2
    assert abs(fraction - float(said[2])) < 0.025 < abs(fraction - float(said[1]))


@pytest.mark.parametrize(
    "options",
    [
        {"only": "drift"},
        {"level": 2},
        {"effort": 0},
        {"seed": -1},
        {"ploidy": 3},
        {"python": "x"},
        {"selfng": 0},
        {"males": 0.5},
        {"male_rho": "x"},
    ],
)
def test_bad_options_are_refused_before_any_call(options):
    with pytest.raises(InputError, match=next(iter(options))):
        audit(lambda *_: pytest.fail("it was called"), **options)


def counted(run, **options):
    """Offspring are independent, so shuffling them pairs diploids as the model does."""

    def simulate(model, founders, t, seed):
        z0 = Haplotypes(founders, np.ones(len(founders), np.int64), (2,) * (model.n + 1))
        if model.ploidy == 1:
            z0 = z0.merged()
        counts = run(
            model, z0, np.array([t]), [Marginal.of(z0.shape)], Block(seed, 0, 1), **options
        )
        genomes = np.repeat(every_type(z0.shape), counts[0, 0], axis=0)
        return np.random.default_rng(seed).permutation(genomes)

    return simulate


def by_pedigree(model, founders, t, seed):
    pedigree = kernels.founders.run(model, len(founders), np.array([t]), Block(seed, 0, 1))
    return np.take_along_axis(founders, pedigree.founder[0, 0], axis=0)


@slow
@pytest.mark.parametrize(
    ("engine", "law"),
    [
        (counted(kernels.individuals.run), HAPLOID),
        (counted(kernels.individuals.run, random_pairs=False), DIPLOID),
        (counted(kernels.counts.run), {"crossovers": "poisson"}),
        (by_pedigree, {"crossovers": {"m": 4, "p": 0.1}, "ploidy": 2}),
        (by_pedigree, {"ploidy": 2}),
    ],
)
def test_our_own_engines_pass(engine, law):
    def simulate(founders, rho, t, seed):
        return engine(Model.of(rho, **law), founders, t, seed)

    result = audited(simulate, law, effort=0.4, timeout=600)
    assert result.verdict == "confirmed", result
