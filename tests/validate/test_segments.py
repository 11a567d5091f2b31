"""The claim `segments`, and sweeps of a continuous chromosome. The error rate is 10⁻⁶."""

import json
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from tests.checks import assert_close
from wfrecomb import cli, simulate, theory
from wfrecomb.config.schema import Sweep
from wfrecomb.errors import InputError
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.outlook import outlooks
from wfrecomb.report.results import Results

DIPLOID = {"crossovers": "poisson", "ploidy": 2}
CONTINUOUS = {"N": 10, "t": [0, 1, 4, 50], "length": [0.4, 1.5], "lineages": 500, **DIPLOID}
SITES = {"N": [4, 40], "t": [1, 6], "rho": [[0.02, "inf", 0.0, 0.3]], "lineages": 20_000, **DIPLOID}


@pytest.fixture
def judged(tmp_path):
    def verdicts(sweep):
        judgement = simulate_and_judge(sweep, 1, tmp_path, level=1e-6)
        verdicts.summary, verdicts.results = judgement.summary, Results(tmp_path, judgement.summary)
        return {each["claim"]: each for each in judgement.verdicts}

    return verdicts


@pytest.mark.filterwarnings("error")
def test_without_sites_segments_is_confirmed_and_the_rest_skipped(judged):
    verdicts = judged(CONTINUOUS | {"scales": 100})
    assert verdicts.pop("segments")["verdict"] == "confirmed"
    assert all("it needs sites" in each["reason"] for each in verdicts.values())
    drawn = {name for name, each in FIGURES.items() if each.numbers(judged.results) is not None}
    assert drawn == {"segments", "diffusion_limit"}
    assert all("ancestors" in each["headline"] for each in outlooks(judged.results))

    # A scale is the public engine at another N, t and length.
    cell = judged.summary.query("N == 1000 and t == 5000 and rho == '0.015'").set_index("quantity")
    options = {"replicates": 500, "seed": 1, "generations": [5000], **DIPLOID}
    traced = simulate.chromosome(0.015, 1000, 5000, **options)
    for name in ("ancestors", "segments", "trapped"):
        assert_close(cell["estimate"][name], traced[name].mean())
    assert_close(
        cell["expected"]["segments"], theory.expected_segments(0.015, 1000, 5000, **DIPLOID)
    )
    assert set(judged.summary.query("quantity == 'stationary_ancestors'")["t"]) == {50, 5000}


def test_a_wrong_model_is_refuted_and_nothing_is_stationary_before_5N(judged):
    refuted = judged(CONTINUOUS | {"t": 49, "control": "junctions_never_heal"})["segments"]
    assert refuted["verdict"] == "refuted"
    assert "length = 1.5" in refuted["finding"]
    assert "stationary_ancestors" not in set(judged.summary["quantity"])


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [CONTINUOUS, SITES], ids=["continuous", "sites"])
@pytest.mark.parametrize(
    "control", ["junctions_never_heal", "half_the_parents", "rho_5_percent_low", None]
)
def test_too_many_and_too_few_segments_are_refuted(judged, sweep, control):
    more = {"t": 6, "lineages": 60_000, "claims": "segments", "control": control}
    assert judged(sweep | more)["segments"]["verdict"] == ("refuted" if control else "confirmed")


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change", [{"t": 1}, {"t": 0}, {"length": 0}, {"lineages": 1}, {"N": 1, "ploidy": 1}]
)
def test_nothing_is_confirmed_without_evidence(judged, change):
    assert judged(CONTINUOUS | {"scales": 1} | change)["segments"]["verdict"] == "inconclusive"


def test_a_sweep_with_nothing_to_run_says_so(judged):
    assert judged(CONTINUOUS | {"claims": "lln"})["lln"]["verdict"] == "skipped"
    assert outlooks(judged.results) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rho": 0.1}, "give length instead"),
        ({"n": 3}, "no sites, and no n"),
        ({"initial": "random"}, "no sites, and no initial"),
        ({"length": None, "rho": 0.1, "scales": 10}, "only go with length"),
        ({"crossovers": "single"}, "crossovers: poisson"),
        ({"engines": "ancestry"}, "only the engine chromosome"),
        ({"length": None, "rho": 0.1, "engines": "chromosome"}, "needs `length`"),
        ({"scales": 1e8}, "Lower scales"),
        ({"N": 1e8, "t": 1e8}, "Lower length, N or t"),
    ],
)
def test_bad_sweeps_are_refused(plan_of, change, message):
    with pytest.raises((InputError, ValidationError), match=message):
        plan_of(CONTINUOUS | change)


def test_lineages_default_to_replicates_without_sites():
    sweep = {"N": 10, "t": 3, "length": 0.5}
    found = [Sweep(**sweep, **more).lineages for more in ({}, {"replicates": 7}, {"lineages": 9})]
    assert found == [2000, 7, 9]


def run(monkeypatch, capsys, line):
    monkeypatch.setattr(sys, "argv", ["wfrecomb", *line.split()])
    with pytest.raises(SystemExit) as stop:
        cli.main()
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--length 2.93 --N 2e4 --t 2000 --ploidy 2", 1 + 58_600 * (1 - np.power(0.99995, 2000))),
        ("segments --length 0.5 --N 10 --t 2", 1 + 4.5 * 0.19),
        ("segments --rho 0.1,0.2 --N 10 --t 1", 1 + 0.3 * 0.9),
    ],
)
def test_solve_gives_the_expected_segments(monkeypatch, capsys, line, expected):
    code, out, _ = run(monkeypatch, capsys, f"solve {line} --format json")
    assert code == 0
    assert_close(json.loads(out)[0]["segments"], expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --length 0.5 --t 3", "Give --N"),
        ("solve ld --length 0.5 --t 3", "solve segments"),
        ("horizon --length 0.5 --N 10", "solve segments"),
        ("solve --length 3 --crossovers single --N 10 --t 3", "--crossovers poisson"),
        ("solve --length 3 --ploidy 2 --N 11 --t 3", "even"),
    ],
)
def test_solve_refuses(monkeypatch, capsys, line, message):
    code, _, error = run(monkeypatch, capsys, line)
    assert code == 2
    assert message in error
