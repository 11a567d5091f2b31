import pytest

from tests.running import SMALL
from wfrecomb.errors import InputError
from wfrecomb.execution.execute import execute_here
from wfrecomb.experiments import MEASUREMENTS
from wfrecomb.simulate.streams import Block
from wfrecomb.sweep import plan as planning
from wfrecomb.sweep.budget import Budget, check_disk


def engines(plan):
    return {
        (run.name, run.setting.N) for run in plan.runs() if run.name in ("individuals", "counts")
    }


def changed(before, after):
    known = {run.key for run in before.runs()}
    return {run.name for run in after.runs() if run.key not in known}


def test_each_cell_gets_the_engines_that_fit(plan_of):
    sweep = {"t": 5, "rho": 0.01, "claims": "lln"}
    assert engines(plan_of(sweep | {"N": [10**6, 10**7]})) == {
        ("individuals", 10**6),
        ("counts", 10**6),
        ("counts", 10**7),
    }
    assert engines(plan_of(sweep | {"N": [10**7, 10**9], "n": 99})) == {("individuals", 10**7)}
    with pytest.raises(InputError, match=r"individuals cannot run N = 1,000,000,000"):
        plan_of(sweep | {"N": 10**9, "engines": "individuals"})


def test_a_change_redoes_what_depends_on_it(plan_of, monkeypatch):
    before, simulated = plan_of(SMALL), {"individuals", "counts", "ancestry", "paths"}
    assert changed(before, plan_of(SMALL, seed=2)) == simulated
    assert changed(before, plan_of(SMALL | {"initial": "random"})) == {
        "individuals",
        "counts",
        "limit",
        "errors",
    }
    known = {run.key for run in before.runs()}
    monkeypatch.setattr(planning, "SAMPLER_VERSION", -1)
    assert {run.name for run in plan_of(SMALL).runs() if run.key not in known} == simulated


def test_a_changed_file_changes_the_plan(plan_of, tmp_path):
    plans = []
    for count in (5, 6):
        (tmp_path / "h.csv").write_text(f"haplotype,count\nAAA,4\nCCC,{count}\n")
        plans.append(plan_of(SMALL | {"initial": {"table": "h.csv"}}))
    assert plans[0].checksums != plans[1].checksums
    assert "counts" in changed(*plans)


def test_no_two_runs_share_a_stream(plan_of, tmp_path, monkeypatch):
    keys, key = [], Block.key
    monkeypatch.setattr(Block, "key", lambda *arguments: keys.append(key(*arguments)) or keys[-1])
    plan = plan_of(
        {"N": [10, 11], "t": 2, "n": [1, 2], "rho": [0.1, 0.2], "replicates": 2, "lineages": 2}
    )
    execute_here(plan, tmp_path)
    assert len(set(keys)) == len(keys) >= sum(run.name in MEASUREMENTS for run in plan.runs())


def test_a_plan_that_cannot_fit_is_refused_with_its_figures(plan_of, tmp_path):
    budget = Budget.of(
        plan_of({"N": 10**8, "t": 5, "n": 9999, "rho": 1e-5, "claims": "lln", "replicates": 2})
    )
    with pytest.raises(InputError, match=r"needs about 1\.\d+ GB of memory, and there is 1 GB"):
        budget.check_memory(1e9, "here")
    with pytest.raises(InputError, match="need about 1,000 PB more disk"):
        check_disk(1e18, tmp_path / "not yet", "here")
