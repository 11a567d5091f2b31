"""Options as axes of a grid, sizes in diploids, and ranges of t."""

import json

import pandas as pd
import pytest

from tests.running import write_config
from wfrecomb.commands.overview import check
from wfrecomb.errors import InputError
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.pipeline.project import load_project
from wfrecomb.store import archive
from wfrecomb.validate.judge import _weakest

BASE = {"N": [400, 4000], "t": 2, "rho": [[0.1, 0.3]], "replicates": 50, "claims": "lln"}


def test_diploids_and_a_range_stand_for_their_plain_forms(plan_of):
    plain = plan_of({"N": [1000, 40], "ploidy": 2, "t": [1, 0, 5, 10], "rho": 0.1})
    short = plan_of({"diploids": [500, 20], "t": [1, {"to": "1.2e1", "step": 5}], "rho": 0.1})
    assert json.dumps(short.resolved) == json.dumps(plain.resolved)
    assert short.fingerprint == plain.fingerprint
    assert plan_of(BASE | {"t": {"from": 3, "to": 5}}).sweep.t == [3, 4, 5]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"diploids": 5, "N": 10}, "either N or diploids"),
        ({"diploids": 5, "ploidy": [1, 2]}, "diploids have ploidy 2"),
        ({"diploids": 0.5}, r"^[^\n]*diploids[^\n]*whole number[^\n]*$"),
        ({}, r"\.N: this key is required"),
        ({"N": 11, "ploidy": [1, 2]}, "must be even"),
        ({"N": 10, "ploidy": [1, 3]}, r"ploidy.*3 is not a whole number"),
        ({"N": 10, "ploidy": []}, "empty"),
        ({"N": 10, "crossovers": ["poisson", "single"], "rho": 1.5}, "cannot exceed 1"),
        ({"N": 10, "t": {"from": 5, "to": 1}}, "Swap its ends"),
        ({"N": 10, "t": {"from": 5}}, r"t\.to: this key is required"),
        ({"N": 10, "t": {"to": 5, "step": 0}}, r"t\.step: 0 is not"),
        ({"N": 10, "t": {"to": 5, "by": 1}}, r"t\.by: unknown key"),
        ({"N": 10, "t": {"to": 10**9}}, "larger step"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        load_project([], {"sweeps": {"a": {"t": 1, "rho": 0.1} | keys}})


def test_a_grid_for_each_combination_and_the_finished_work_is_kept(plan_of):
    laws = ["single", {"m": 4, "p": 0.05}, "poisson", {"m": 0}]
    before, wide = plan_of(BASE | {"ploidy": [1]}), plan_of(BASE | {"crossovers": laws})
    assert [grid.name for grid in before.grids] == ["n2"]
    assert [grid.name for grid in wide.grids] == [
        f"n2_crossovers-{law}" for law in ("single", "m4-p0.05", "poisson")
    ]
    keys = [run.key for run in wide.runs()]
    assert {run.key for run in before.runs()} < set(keys)
    assert len(set(keys)) == len(keys)
    assert wide.cells == 3 * before.cells


@pytest.mark.slow
def test_each_combination_is_judged_as_if_alone(tmp_path):
    both = simulate_and_judge(BASE | {"ploidy": [1, 2]}, 1, tmp_path / "both", level=0.002)
    [verdict] = both.verdicts
    for ploidy in (1, 2):
        alone = simulate_and_judge(BASE | {"ploidy": ploidy}, 1, tmp_path / "both")
        own = both.summary[both.summary["ploidy"] == ploidy].reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone.summary, check_dtype=False)
        assert verdict["by_model"][ploidy - 1] == alone.verdicts[0]
    assert verdict["level"] == 0.002


def test_a_claim_gets_its_weakest_verdict():
    def verdict(word, p):
        about = {"finding": word, "model": word, "statement": "", "out_of_reach": False}
        return about | {"verdict": word, "p_value": p, "level": 0.01, "tests": 3}

    found = _weakest([verdict("confirmed", 0.9), verdict("refuted", 0.004)])
    assert (found["verdict"], found["p_value"], found["level"]) == ("refuted", 0.008, 0.02)
    assert found["finding"].startswith("Refuted under 1 of 2 models.")


def test_such_a_store_is_all_ours(tmp_path):
    simulate_and_judge(BASE | {"crossovers": ["single", {"m": 2, "p": 1e-5}]}, 1, tmp_path)
    archive.remove(tmp_path / "data.zarr")
    assert not (tmp_path / "data.zarr").exists()


def test_check_names_each_combination(tmp_path, capsys):
    check(write_config(tmp_path, {"a": BASE | {"ploidy": [1, 2]}}), tmp_path / "results")
    said = capsys.readouterr().out
    assert "4 cells" in said
    assert "With a single crossover, diploid:" in said
