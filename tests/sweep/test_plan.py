import numpy as np
import pytest

from tests.running import SMALL, write_config
from wfrecomb.commands.overview import check
from wfrecomb.errors import InputError
from wfrecomb.execution.execute import execute_here
from wfrecomb.experiments import EXPERIMENTS, MEASUREMENTS
from wfrecomb.horizon import crossovers
from wfrecomb.model import limits
from wfrecomb.pipeline.project import load_project
from wfrecomb.simulate.rng.streams import Block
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
    simulated |= {"forecast"}
    assert changed(before, plan_of(SMALL, seed=2)) == simulated
    assert changed(before, plan_of(SMALL | {"initial": "random"})) == {
        "individuals",
        "counts",
        "limit",
        "errors",
        "forecast",
        "forecast_means",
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
        | {"follow": {"pairs": []}}  # a forecast of all sites has the engine's own populations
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


SIZES = sorted({2 * int(N) for N in np.geomspace(1, 5e11, 150)})


@pytest.mark.parametrize("n", [2, 9, 14, 40])
@pytest.mark.parametrize("model", [{}, {"crossovers": "poisson"}, {"ploidy": 2}], ids=str)
def test_bisecting_the_sizes_finds_each_skip_reason(plan_of, n, model):
    sizes = SIZES if "ploidy" in model else [1, *SIZES]
    [grid] = plan_of({"N": sizes, "t": 70, "n": n, "rho": 0.01} | model).grids
    for name, reasons in grid.skip_reasons.items():
        assert reasons == [grid._skip_reason(EXPERIMENTS[name], N) for N in sizes]


@pytest.mark.parametrize("sizes", [SIZES[::3], [*range(10, 60), 10**5]], ids=["decades", "skewed"])
def test_a_few_runs_give_the_cost_of_all(plan_of, sizes):
    plan = plan_of({"N": sizes, "t": [3, 20], "n": 3, "rho": np.geomspace(1e-5, 0.3, 12).tolist()})
    typical, runs = list(plan.typical_runs()), list(plan.runs())
    assert sum(weight for _, weight in typical) == pytest.approx(len(runs))
    assert {run.key for run, _ in typical} < {run.key for run in runs}
    seconds = sum(run.cost.seconds * run.samples + 1e-3 * run.block_count for run in runs)
    assert Budget.of(plan).seconds == pytest.approx(seconds, rel=0.1)


def test_check_looks_at_few_cells_and_few_generations(tmp_path, monkeypatch, capsys):
    made, reached = [], []
    run, trajectory = planning.Run, crossovers.trajectory
    monkeypatch.setattr(planning, "Run", lambda *fields: made.append(1) or run(*fields))
    monkeypatch.setattr(
        crossovers, "trajectory", lambda *given: reached.extend(given[2]) or trajectory(*given)
    )
    sweep = {
        "N": list(range(1, 51)),
        "t": [*range(99), 10**9],
        "rho": [k * 1e-12 for k in range(1, 21)],
        "claims": "segments",
        "lineages": 10,
    }
    check(write_config(tmp_path, {"s": sweep}), tmp_path / "results")
    assert "100,000 cells" in capsys.readouterr().out
    assert 0 < len(made) < 200
    assert len(reached) < 70
    assert max(reached) <= 10**4


@pytest.mark.parametrize(
    ("sweeps", "message"),
    [
        ([{}] * 201, "more than 200 sweeps"),
        ([{"n": list(range(101))}] * 2, "202 values of n"),
        ([{"n": 99_999}] * 11, "1,100,000 sites"),
        ([{"n": list(range(200)), "rho": [1e-6] * 501}], "100,200 models"),
        ([{"n": 99_999, "rho": [1e-6] * 101}], "10,099,899 links"),
    ],
)
def test_a_config_too_large_to_plan_is_refused(tmp_path, sweeps, message):
    sweeps = {f"s{i}": {"N": 10, "t": 2, "rho": 1e-6} | each for i, each in enumerate(sweeps)}
    with pytest.raises(InputError, match=message):
        check(write_config(tmp_path, sweeps), tmp_path / "results")


def test_a_run_has_none_of_those_limits(tmp_path, monkeypatch):
    for name in ("CONFIG_VALUES", "GRIDS", "LINKS"):
        monkeypatch.setattr(limits, name, 1)
    config = write_config(tmp_path, {name: {"N": 10, "t": 2, "rho": 0.1} for name in "ab"})
    with pytest.raises(InputError, match="wfrecomb run"):
        check(config, tmp_path / "results")
    assert len(load_project([config]).plans) == 2


def test_a_long_list_is_refused_before_its_end_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CONFIG_VALUES", 1000)
    (tmp_path / "c.yaml").write_text("seed: 1\nsweeps: {s: {t: [" + "1, " * 10**6 + "}{ unread")
    with pytest.raises(InputError, match="line 2: the config has more than 1,000 values"):
        check(tmp_path / "c.yaml", tmp_path / "results")
