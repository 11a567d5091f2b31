import ast
import dataclasses
import inspect
import pickle
import re
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfrecomb
from tests.checks import assert_close, quick
from wfrecomb import horizon, model, simulate, theory
from wfrecomb.errors import InputError
from wfrecomb.model import Haplotypes, Model
from wfrecomb.model.options import option
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.coalescence import coalescence_bounds


@pytest.mark.parametrize("rho", [[], [0.0], [1], [0.1] * 10, [0.001] * 1000, [Fraction(1, 3)] * 3])
def test_rho_may_sum_to_one(rho):
    assert_close(model.as_rho(rho), rho)


@pytest.mark.parametrize(
    "rho",
    [[0.5, 0.500001], [-1e-300], [np.nan], 0.1, [[0.1]], None, ["low"], [0.1, [0.2]]],
    ids=str,
)
def test_bad_rho(rho):
    with pytest.raises(InputError, match="rho"):
        model.as_rho(rho)


@pytest.mark.parametrize("N", [10**6, 1e6, np.int32(10**6), np.float64(1e6)])
def test_a_whole_number_may_have_any_type(N):
    assert model.as_size(N) == 10**6
    assert type(model.as_size(N)) is int


@pytest.mark.parametrize("N", [0, 2.5, np.inf, "10", None, pytest.param(10**400, id="huge")])
def test_bad_size(N):
    with pytest.raises(InputError, match="N must be a whole number"):
        model.as_size(N)


def test_marginal_rho_sums_the_links_between_sites():
    assert_close(model.marginal_rho([0.1, 0.2, 0.05, 0.3], [1, 3, 4]), [0.25, 0.3])
    assert_close(model.marginal_rho([0.1, 0.2], [1]), [])


def test_a_model_is_a_frozen_value():
    rho = np.array([0.1, 0.0, 0.25])
    one = Model.of(rho)
    rho[0] = 0.5
    copy = pickle.loads(pickle.dumps(one))
    assert len({one, copy, Model.of([0.1, -0.0, 0.25])}) == 1
    assert one != Model.of(rho)
    assert one.marginal([1, 3]) == Model.of([0.25])
    for each in (one, copy):
        with pytest.raises(ValueError, match="read-only"):
            each.rho[0] = 0.2


@pytest.mark.parametrize("rho", [[0.6, 0.48], [0.1, np.inf], [1e308, 1e308]], ids=str)
def test_a_long_region_is_refused_with_the_key_that_fixes_it(rho):
    with pytest.raises(InputError, match="crossovers: poisson"):
        Model.of(rho)
    assert Model.of(rho, "poisson").rho.tolist() == rho


@pytest.mark.parametrize(
    "crossovers",
    [
        "Poisson",
        "",
        None,
        4,
        [4, 0.1],
        {},
        {"p": 0.1},
        {"m": 4, "q": 0},
        {"m": -1},
        {"m": -0.5},
        {"m": True},
        {"m": 101},
        {"m": "4"},
        {"m": 4, "p": 1.5},
        {"m": 4, "p": np.nan},
        {"m": 4, "p": None},
    ],
    ids=str,
)
def test_bad_crossovers(crossovers):
    with pytest.raises(InputError, match="crossovers"):
        Model.of([0.1], crossovers)


@pytest.mark.parametrize("ploidy", [0, 3, 1.5, "2", None, True])
def test_bad_ploidy(ploidy):
    with pytest.raises(InputError, match="ploidy"):
        Model.of([0.1], ploidy=ploidy)


def test_every_law_has_one_name_and_a_digest_of_its_own():
    laws = ["single", "poisson", {"m": 4}, {"m": 4, "p": 0.1}, {"m": 5, "p": 0.1}]
    models = [Model.of([0.1, 0.2], law, ploidy) for law in laws for ploidy in (1, 2)]
    assert len({each.digest for each in models}) == len({each.description for each in models}) == 10
    for each in models:
        assert pickle.loads(pickle.dumps(each)) == Model.of(each.rho, **each.keywords) == each
        assert each.marginal([0, 2]).keywords == each.keywords
    for law in {"m": 0, "p": 0.3}, {"m": 4, "p": 1}:
        assert Model.of([0.1, 0.2], law) == models[2]
    assert Model.of([0.1, 0.2], {"m": 4.0, "p": 0}) == models[4]
    with pytest.raises(InputError, match="The model has Poisson crossovers, haploid"):
        Model.of(models[2], ploidy=2)


def test_the_constructor_checks_as_the_functions_do():
    assert wfrecomb.Model([0.1, 0.2], crossovers={"m": 4}).interference.m == 4
    for bad in {"ploidy": 3}, {"crossovers": "Poisson"}, {"rho": [0.6, 0.6]}:
        with pytest.raises(InputError, match=next(iter(bad))):
            Model(**{"rho": [0.1]} | bad)
        with pytest.raises(InputError):
            dataclasses.replace(Model([0.1]), **bad)


def test_released_digests_stay():
    links = np.array([0.1, 0.2], "<f8").tobytes()
    assert Model([0.1, 0.2]).digest == b"2 " + links
    assert Model([0.1, 0.2], ploidy=2).digest == b"single ploidy 2 2 " + links
    assert Model([0.1, 0.2], {"m": 4}).digest == b"{m: 4, p: 0.0} ploidy 1 2 " + links


def test_each_option_enters_the_digest():
    sexes = {"males": 0.5}
    options = [{}, {"selfing": 0}, {"selfing": 0.5}, {"pairs": "inbred"}, sexes]
    options += [{"sizes": {2: 4}}, {"sizes": {3: 4}}, {"sizes": {2: 4}, "sizes_for": 8}]
    options += [sexes | x for x in ({"x_linked": True}, {"male_crossovers": "single"})]
    options += [sexes | {"male_rho": x} for x in (0, [0.2])]
    models = [Model([0.1], "poisson", 2, **each) for each in options]
    assert len({each.digest for each in models}) == len(models)
    assert {name for each in models for name in each.changes} == model.OPTIONS.keys()
    for each in models:
        assert pickle.loads(pickle.dumps(each)) == Model(each.rho, **each.keywords) == each


def test_a_new_option_is_refused_wherever_it_is_not_declared(monkeypatch, plan_of):
    known = "coalescence_constant ancestry partitions"
    monkeypatch.setitem(
        model.OPTIONS, "ploidy", option(1, int, "As if it were new.", only_in=known)
    )
    diploid, given = Model([0.1], ploidy=2), {"N": 4, "t": 2, "G": [0], "haplotype": [0, 0]}
    given |= {"p0": np.eye(2) / 2, "z0": np.eye(2), "sites": [0, 1]}
    assert theory.coalescence_constant(diploid, 2) > 0
    for module in theory, simulate, horizon:
        for name in set(module.__all__) - set(known.split()):
            first, *rest = inspect.signature(function := getattr(module, name)).parameters
            if first in ("rho", "n", "length"):
                with pytest.raises(InputError, match=f"{name} cannot take this model: ploidy"):
                    function(diploid, **{key: given[key] for key in given.keys() & rest})
    assert coalescence_bounds(Model([0.1], ploidy=2, selfing=0), 1, 10**6, 2) >= 1
    with pytest.raises(InputError, match="expected_segments cannot take"):
        theory.expected_segments(diploid, 4, 2, continuous=True)
    plan = plan_of({"N": 4, "t": 2, "rho": 0.1, "ploidy": 2, "claims": ["lln", "partition_law"]})
    assert {run.name for run in plan.runs()} == {"ancestry", "partitions"}


def test_a_new_option_brings_its_own_help():
    @documented()
    @dataclass
    class Extended:
        barren: float = option(0, float, "The share that never breeds.")

    assert "barren\n    The share that never breeds." in Extended.__doc__


def test_a_model_keeps_its_fractions():
    exact = Model.of([Fraction(1, 3), 0, Fraction(1, 7)])
    assert pickle.loads(pickle.dumps(exact)).marginal([0, 3]).fractions == (Fraction(10, 21),)
    assert exact != exact.in_floats()
    assert exact.digest == exact.in_floats().digest


@quick
@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=8).filter(any),
    st.sampled_from([1, 2, 7, 100, 10**12 - 1]),
)
def test_largest_remainder(weights, N):
    counts = model.largest_remainder(np.array(weights), N).tolist()
    shares = [Fraction(weight) * N / sum(map(Fraction, weights)) for weight in weights]
    errors = [count - share for count, share in zip(counts, shares, strict=True)]
    assert sum(counts) == N
    assert max(map(abs, errors)) < 1
    assert max(errors) - min(errors) <= 1  # moving one individual would not help


def test_ties_go_to_the_earlier_type():
    assert model.largest_remainder(np.array([0, 1, 1, 1]) / 3, 5).tolist() == [0, 2, 2, 1]


def test_sparse_and_dense_forms_agree():
    z0 = np.random.default_rng(1).integers(0, 3, (2, 1, 3, 4))
    z0[..., 3] = 0
    sparse = Haplotypes.of(z0)
    assert (sparse.shape, sparse.sites, sparse.types) == (z0.shape, 4, 24)
    assert np.array_equal(sparse.marginal(), z0)
    assert np.array_equal(sparse.marginal([0, 3]), z0.sum(axis=(1, 2)))
    assert sparse.rounded(1000).weights.sum() == 1000


def test_counts_have_one_canonical_form():
    alleles = np.array([[256, 0], [1, 1], [0, 1], [256, 0], [2, 0]])
    z0 = model.as_counts(Model.of([0.1]), Haplotypes(alleles, np.array([1.0, 2, 0, 4, 3])))
    assert z0.alleles.tolist() == [[1, 1], [2, 0], [256, 0]]
    assert z0.weights.tolist() == [2, 3, 5]
    assert z0.shape == (257, 2)


@pytest.mark.parametrize(
    "arguments",
    [
        ([0, 1], [1, 1]),
        ([[0, 1]], [1, 1]),
        ([[0.5, 1]], [1]),
        ([[-1, 1]], [1]),
        ([[0, 70_000]], [1]),
        ([[0, 1]], [0]),
        ([[0, 1]], [np.nan]),
        ([[0, 1], [1, 1]], [2, -1]),
        ([[0, 2]], [1], (2, 2)),
        ([[0, 1]], [1], (2,)),
    ],
)
def test_bad_haplotypes(arguments):
    with pytest.raises(InputError):
        Haplotypes(*arguments)


@pytest.mark.parametrize(("one", "other"), [("simulate", "theory"), ("theory", "simulate")])
def test_simulate_and_theory_never_import_each_other(one, other):
    script = f"import sys, wfrecomb.{one}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert f"wfrecomb.{one}" in loaded
    assert f"wfrecomb.{other}" not in loaded
    # An import inside a function would not have run yet.
    for path in (Path(model.__file__).parent / one).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert other not in re.findall(r"\w+", ast.unparse(node)), path


def test_a_size_is_said_in_individuals_and_genomes():
    assert Model([], ploidy=2).size_in_words(1000) == "500 diploids (1,000 genomes)"
    assert Model([], ploidy=2).size_in_words(2) == "1 diploid (2 genomes)"
    assert Model([]).size_in_words(1000) == "1,000 genomes"
