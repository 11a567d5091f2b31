"""The adapters in examples/, on the releases that docs/audit.md lists."""

import subprocess
from itertools import permutations

import pytest

from benchmarks.peers import interpreter
from tests.checks import ERROR_RATE, SEED
from tests.running import ROOT
from wfrecomb.audit import SimulatorError, audit

pytestmark = pytest.mark.peers
EXAMPLES, OPTIONS = ROOT / "examples", {"seed": SEED, "level": ERROR_RATE, "timeout": 600}
DIPLOID = {"crossovers": "poisson", "ploidy": 2}


def of_peer(environment, **options):
    adapter = f"{EXAMPLES}/{environment.partition('-')[0]}_adapter.py:simulate"
    python = interpreter(environment)
    return audit(adapter, python=python, **DIPLOID, **OPTIONS, **options)


def of_qtl(p, **options):
    command = ["Rscript", EXAMPLES / "qtl_adapter.R", 4, p]
    return audit(
        command, crossovers={"m": 4, "p": p}, ploidy=2, only="meiosis", **OPTIONS, **options
    )


def assert_refuted(result, *causes):
    assert result.verdict == "refuted", result
    named = " ".join(result.split("\n\n")[1].split()).split("Nearest known cause: ")[1:]
    assert len(named) == len(causes), result
    assert all(cause in name for cause, name in zip(causes, named, strict=True)), result


@pytest.mark.parametrize("peer", ["msprime", "fwdpy11"])
def test_current_releases_are_confirmed(peer, monkeypatch):
    # Or else msprime spends half of its time getting back the memory that it has just freed.
    monkeypatch.setenv("MALLOC_TOP_PAD_", str(2**26))
    result = of_peer(peer, effort=0.5)
    assert result.verdict == "confirmed", result


def test_an_earlier_fwdpy11_has_a_shifted_map():
    assert_refuted(
        of_peer("fwdpy11-shifted", only="meiosis", effort=0.3),
        "a shifted map: links of length zero",
    )


def test_chromax_has_two_faults():
    causes = "the second chromosome never recombines", "a distance is used as a chance"
    assert_refuted(of_peer("chromax", only="meiosis", effort=0.3), *causes)


def test_qtl_is_confirmed_without_escapes():
    result = of_qtl(0, effort=0.2)
    assert result.verdict == "confirmed", result


def test_qtl_has_too_many_escapes():
    assert_refuted(of_qtl(0.1), "too many escapes")


def test_haptools_gives_an_impossible_answer():
    adapter, python = f"{EXAMPLES}/haptools_adapter.py:simulate", interpreter("haptools")
    with pytest.raises(SimulatorError, match=r"impossible answer: row \d is \[1, 1\]"):
        audit(adapter, python=python, crossovers="poisson", only="meiosis", **OPTIONS)


@pytest.mark.parametrize(
    ("peer", "script", "printed"),
    [
        ("haptools", "haptools_0.6.2.py", "[1, 1]"),
        ("fwdpy11-shifted", "fwdpy11_0.24.5.py", "{0}"),
        ("fwdpy11", "fwdpy11_0.24.5.py", "{1}"),
        ("chromax", "chromax_0.0.4a0.py", "[0.3, 0.0]"),
        (None, "qtl_1.58.R", "1.1"),
    ],
)
def test_each_fault_shows_without_us(peer, script, printed):
    command = [interpreter(peer) if peer else "Rscript", EXAMPLES / "faults" / script]
    assert subprocess.check_output(command, text=True).strip() == printed


def slim(*words):
    return [interpreter("slim").with_name("slim"), "-l", "0", *words]


def test_slims_first_parent_shows_without_us():
    commands = (slim("-s", str(7**k), EXAMPLES / "faults" / "slim_5.2.slim") for k in range(11))
    assert {subprocess.check_output(each).strip() for each in commands} == {b"0"}


MATINGS = {  # as keywords, as SLiM's adapter reads them, and as the diagnosis offers them
    "hermaphrodites": ({}, "", "This fits the default"),
    "no selfing": ({"selfing": 0}, "selfing=0", "This fits `--selfing 0`"),
    "two sexes": ({"males": 0.5}, "males=0.5", "This fits `--males 0.5`"),
    "X": ({"males": 0.5, "x_linked": True}, "males=0.5 x_linked=1", "`--males 0.5 --x-linked`"),
}
EVERYTHING = {"males": 0.3, "male_rho": [0.05, 0.3, 0.15], "sizes": {3: 20, 5: 200}}


@pytest.mark.parametrize(
    "options", [*(each[0] for each in MATINGS.values()), {"selfing": 0.3}, EVERYTHING], ids=str
)
def test_slim_is_confirmed(options):
    command = slim(EXAMPLES / "slim_adapter.slim")
    result = audit(command, **DIPLOID, **options, **OPTIONS, effort=0.6)
    assert result.verdict == "confirmed", result


@pytest.mark.parametrize(("real", "named"), list(permutations(MATINGS, 2)))
def test_slim_is_told_how_it_really_mates(real, named):
    _, mating, advice = MATINGS[real]
    command = ["env", f"WFRECOMB_MATING={mating}", *slim(EXAMPLES / "slim_adapter.slim")]
    # Two sexes differ from no selfing only in how many full sibs there are.
    effort = 0.6 if {real, named} == {"no selfing", "two sexes"} else 0.2
    assert_refuted(audit(command, **DIPLOID, **MATINGS[named][0], **OPTIONS, effort=effort), advice)


@pytest.mark.parametrize("options", [{}, {"selfing": 0}, {"males": 0.5, "sizes": {3: 20}}], ids=str)
def test_simupop_is_confirmed(options):
    adapter, python = f"{EXAMPLES}/simupop_adapter.py:simulate", interpreter("slim")
    result = audit(adapter, python=python, **DIPLOID, **options, **OPTIONS, effort=0.4)
    assert result.verdict == "confirmed", result


def test_the_program_in_cpp_is_confirmed(tmp_path):
    subprocess.run(["c++", "-O1", "-o", tmp_path / "program", EXAMPLES / "program.cpp"], check=True)
    result = audit(tmp_path / "program", **OPTIONS)
    assert result.verdict == "confirmed", result
