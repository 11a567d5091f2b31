"""Whatever a public function is given, it answers rightly or raises InputError."""

import inspect
import signal
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from tests.checks import SEED, assert_close
from wfrecomb import InputError, Model, horizon, open_store, report, simulate, theory, waits
from wfrecomb.theory import Haplotypes, Tree

Z0 = np.array([[[200, 0], [3, 1]], [[0, 4], [8, 40]]])
GOOD = {"rho": [0.125, 0.25], "t": 2, "N": 8, "G": [1], "p0": Z0 / 256, "p": Z0 / 256, "z0": Z0}
GOOD |= {"haplotype": [0, 1, 1], "sites": [0, 2], "n": 2, "tree": Tree(1, Tree(0)), "length": 0.5}
GOOD |= {"replicates": 2, "seed": 1, "generations": [1, 2], "marginals": [[0, 2]], "replicate": 1}
GOOD |= {
    "individuals": 2,
    "size": 3,
    "tolerance": 0.25,
    "method": "chain",
    "crossovers": "single",
    "ploidy": 1,
}
GOOD |= {"alleles": [[0, 1], [2, 0]], "weights": [200, 100], "shape": (3, 2)}
GOOD |= dict.fromkeys(["male", "male_rho", "male_crossovers", "sizes_for", "selfing", "males"])
GOOD |= {"pedigree": None, "positions": [3, 30, 100]}
GOOD |= {"sizes": {3: 4}, "x_linked": False, "pairs": "random", "continuous": False}
FUNCTIONS = {"Model": Model} | {
    name: getattr(module, name)
    for module in (theory, simulate, horizon)
    for name in module.__all__
    if name not in ("Tree", "Answer", "Answers")
}
# None of these is right for any argument.
NONSENSE = [
    *(True, np.True_, -1, -0.5, np.nan, np.inf, 1j, 10**400, "", "two", b"\x00\x01", object()),
    *([-1], [np.nan], [1j], ["a"], [None], [[0], [0, 1]], {0: 1}, [True, True], len),
    *(np.array([True, False, True]), np.array([0.5j, 0]), np.ma.array([0, 1], mask=[0, 1])),
    *(np.timedelta64(2), np.array(["a", "b"]), -Z0, Z0 * np.nan, Z0 * 1j, Decimal("NaN")),
]
BUT_FOR = {"weights": [[True, True]], "seed": [10**400], "marginals": [[[0], [0, 1]]]}
BUT_FOR |= {"male": [[True, True]], "continuous": [True, np.True_]}
# Each of these is right for some argument.
ODD = [None, 0, 1, 3, 0.5, [], (), [0], [2, 1], [[]], {1, 0}, range(2), np.array(1), Fraction(1, 3)]


def arguments(function):
    return {name: GOOD[name] for name in inspect.signature(function).parameters}


def plain(answer):
    if isinstance(answer, Haplotypes):
        return plain(answer.marginal())
    if isinstance(answer, xr.Dataset):
        return {name: str(values.values.tolist()) for name, values in answer.items()}
    if hasattr(answer, "genotype_matrix"):
        return answer.genotype_matrix().tolist(), answer.sites_position.tolist()
    if isinstance(answer, np.ndarray):
        return answer.astype(float).round(12).tolist()
    return list(answer) if inspect.isgenerator(answer) else answer


def respelled(value):
    """The same value in other types."""
    if isinstance(value, str | Tree | bool | dict | None):
        return []
    if np.ndim(value) == 0:
        return [np.float32(value), np.float16(value), Fraction(value), np.array(value)] + [
            kind(value) for kind in (np.uint8, np.int8, float) if value % 1 == 0
        ]
    array = np.array(value)
    kinds = [np.float32, np.float16, object, ">f8"] + [np.uint8, np.uint64] * (array.dtype == int)
    others = [tuple(array.tolist()), np.asfortranarray(array), xr.DataArray(array), iter(value)]
    others += [pd.Series(array, index=range(9, 9 - len(array), -1))] if array.ndim == 1 else []
    others += [Haplotypes.of(array)] if array.ndim == 3 else []
    return [array.astype(kind) for kind in kinds] + others


SLOW = "chromosome", "mosaic", "tree_sequence", "final_population", "sample"  # to compile
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in FUNCTIONS]


@pytest.mark.parametrize("name", NAMES)
def test_nonsense_is_refused(name):
    good = arguments(FUNCTIONS[name])
    for argument, value in product(good, NONSENSE):
        if not any(repr(value) == repr(each) for each in BUT_FOR.get(argument, [])):
            with pytest.raises(InputError):
                FUNCTIONS[name](**good | {argument: value})
                pytest.fail(f"{argument}={value!r} was answered")


@pytest.mark.parametrize("name", NAMES)
def test_a_value_in_another_type_gets_the_same_answer_or_is_refused(name):
    good = arguments(FUNCTIONS[name])
    expected, answered = plain(FUNCTIONS[name](**good)), 0
    for argument in good:
        for value in respelled(good[argument]):
            try:
                answer = plain(FUNCTIONS[name](**good | {argument: value}))
            except InputError:
                continue
            assert answer == expected, f"{argument}={value!r}"
            answered += 1
    assert answered or name == "subtree_decompositions"


@pytest.mark.parametrize("name", NAMES)
def test_odd_values_together_end_in_no_other_error(name):
    good, random = arguments(FUNCTIONS[name]), Random(SEED)
    for _ in range(150):
        odd = {
            key: random.choice(ODD) for key in random.choices(list(good), k=random.randint(1, 2))
        }
        try:
            plain(FUNCTIONS[name](**good | odd))
        except InputError:
            continue
        except Exception as error:
            raise AssertionError(f"{odd} raised another error") from error


def test_the_disequilibrium_of_two_sites_follows_their_order():
    p0 = np.array([[0.3, 0.1, 0.0], [0.05, 0.15, 0.4]])
    D = p0 - np.outer(p0.sum(axis=1), p0.sum(axis=0))
    assert_close(theory.linkage_disequilibrium([0.1], p0, 2, (1, 0)), 0.81 * D.T)


def test_weights_of_a_small_type_do_not_overflow_or_drift():
    assert Haplotypes([[0], [0]], np.array([200, 100], np.uint8)).marginal().tolist() == [300]
    boxed = np.array([np.uint8(200), np.uint8(100)], object)
    assert Haplotypes([[0], [0]], boxed).marginal().tolist() == [300]
    many = Haplotypes(np.arange(30_000)[:, None] % 2, np.full(30_000, 1 / 30_000, np.float32))
    assert_close(theory.solution([], many, 1), [0.5, 0.5])


def test_a_recombinator_takes_frequencies_only():
    with pytest.raises(InputError, match="Divide counts"):
        theory.recombinator(Z0, [0])


@pytest.mark.parametrize("tree", [Tree(0, Tree(1)), Tree(2), Tree(0.5), Tree(1, (0,))], ids=repr)
def test_a_tree_must_fit_its_links(tree):
    with pytest.raises(InputError):
        theory.newick(tree, 2)


def test_nonsense_is_refused_before_anything_is_opened_or_drawn(tmp_path):
    ax = Figure().subplots()
    calls = {
        open_store: {"path": tmp_path},
        report.draw: {"name": "controls", "sweep": tmp_path, "ax": ax},
        report.draw_tree: {"tree": GOOD["tree"], "n": 2, "ax": ax},
    }
    for function, good in calls.items():
        for argument, value in product(good, NONSENSE):
            with pytest.raises(InputError):
                function(**good | {argument: value})
    assert not ax.lines
    report.draw_tree(**calls[report.draw_tree])
    assert ax.lines


def test_an_answer_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr("wfrecomb.simulate.request.usable_memory", lambda: 24 * 2**30)
    for engine in simulate.counts, simulate.individuals:
        with pytest.raises(InputError, match=r"would take 27\.2 GB"):
            engine(GOOD["rho"], Z0, 3, replicates=10**8)
        with pytest.raises(InputError, match="generations="):
            engine(GOOD["rho"], Z0, 10**9)


def test_a_long_loop_warns_once_and_loses_no_generation(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(waits.time, "monotonic", lambda: clock[0])
    with pytest.warns(waits.LongWait, match="about 17 minutes") as warned:
        for stride in waits.strides(10**9):
            assert stride <= 10**5 + 1
            clock[0] += stride * 1e-6
    assert len(warned) == 1
    assert clock[0] == pytest.approx(1000, rel=1e-9)


ENDLESS = """if True:
    import signal
    import numpy as np
    from wfrecomb import simulate, theory

    z0, t = np.full((2, 2), 10**5), 10**9
    calls = [
        lambda t: theory.coefficients([1e-8] * 13, t),
        lambda t: theory.coefficient([1e-8] * 40, range(30), t),
        lambda t: theory.coalescence_constant([1e-8] * min(t, 90_000), t),
        lambda t: theory.iterate([1e-8], z0 / z0.sum(), t),
        lambda t: simulate.individuals([0.1], z0, t, generations=[t]),
        lambda t: simulate.counts([0.1], z0, t, generations=[t]),
        lambda t: simulate.founders([0.1], 1000, t, generations=[t]),
        lambda t: simulate.ancestry([1e-3] * 999, 1000, t, generations=[t]),
        lambda t: simulate.chromosome(1, 1000, t, generations=[t]),
        lambda t: simulate.coalescence_estimate(
            [1e-5] * 90_000, 1000, t, replicates=min(t, 10**6), generations=[t]
        ),
    ]
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for call in calls:
        call(1)
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        try:
            call(t)
        except KeyboardInterrupt:
            print("stopped", flush=True)
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs timers")
def test_calls_that_would_take_hours_can_be_interrupted():
    said = subprocess.check_output([sys.executable, "-c", ENDLESS], text=True, timeout=900)
    assert said.split() == ["stopped"] * ENDLESS.count("lambda")
