"""The adapters in examples/, on the releases that docs/audit.md lists."""

import subprocess

import pytest

from benchmarks.peers import interpreter
from tests.checks import ERROR_RATE, SEED
from tests.running import ROOT
from wfrecomb.audit import audit

pytestmark = pytest.mark.peers
EXAMPLES, OPTIONS = ROOT / "examples", {"seed": SEED, "level": ERROR_RATE, "timeout": 600}


def of_peer(environment, **options):
    adapter = f"{EXAMPLES}/{environment.partition('-')[0]}_adapter.py:simulate"
    python = interpreter(environment)
    return audit(adapter, python=python, crossovers="poisson", ploidy=2, **OPTIONS, **options)


def of_qtl(p):
    command = ["Rscript", EXAMPLES / "qtl_adapter.R", 4, p]
    return audit(command, crossovers={"m": 4, "p": p}, ploidy=2, only="meiosis", **OPTIONS)


def assert_refuted(result, *causes):
    assert result.verdict == "refuted", result
    named = " ".join(result.split("\n\n")[1].split()).split("Nearest known cause: ")[1:]
    assert len(named) == len(causes), result
    assert all(cause in name for cause, name in zip(causes, named, strict=True)), result


@pytest.mark.parametrize("peer", ["msprime", "fwdpy11"])
def test_current_releases_are_confirmed(peer, monkeypatch):
    # Or else msprime spends half of its time getting back the memory that it has just freed.
    monkeypatch.setenv("MALLOC_TOP_PAD_", str(2**26))
    result = of_peer(peer)
    assert result.verdict == "confirmed", result


def test_an_earlier_fwdpy11_has_a_shifted_map():
    assert_refuted(
        of_peer("fwdpy11-shifted", only="meiosis"), "a shifted map: links of length zero"
    )


def test_chromax_has_two_faults():
    causes = "the second chromosome never recombines", "a distance is used as a chance"
    assert_refuted(of_peer("chromax", only="meiosis"), *causes)


def test_qtl_is_confirmed_without_escapes():
    result = of_qtl(0)
    assert result.verdict == "confirmed", result


def test_qtl_has_too_many_escapes():
    assert_refuted(of_qtl(0.1), "too many escapes")


def test_the_program_in_cpp_is_confirmed(tmp_path):
    subprocess.run(["c++", "-O1", "-o", tmp_path / "program", EXAMPLES / "program.cpp"], check=True)
    result = audit(tmp_path / "program", **OPTIONS)
    assert result.verdict == "confirmed", result
