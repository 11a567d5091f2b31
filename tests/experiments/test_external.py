"""A sweep's own simulator, as the engine `external`."""

import json
import re

import numpy as np
import pytest
from pydantic import ValidationError

from tests.checks import ERROR_RATE, SEED
from tests.running import ROOT, contents, journal_lines, verdicts, wfrecomb, write_config
from wfrecomb import InputError, open_store
from wfrecomb.commands import overview
from wfrecomb.config.simulator import Simulator
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.execution.tasks import Task, perform
from wfrecomb.experiments.engines import external
from wfrecomb.model import Haplotypes, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.pipeline.project import load_project
from wfrecomb.pipeline.timings import with_timings
from wfrecomb.simulate.rng.streams import Block

RIGHT = (ROOT / "examples" / "numpy_simulator.py").read_text()
PLAIN = (ROOT / "benchmarks" / "plain_simulator.py").read_text()
HAPLOID = {"crossovers": "single", "ploidy": 1}
LOGGED = f"""{RIGHT}
import json, pathlib, time
right, log = simulate, open("calls.txt", "a", buffering=1)
def simulate(founders, rho, t, seed):
    print(json.dumps([t, seed, founders[:, 0].tolist()]), file=log)
    if pathlib.Path("broken").exists() and len(founders) == 800:
        raise ValueError("too large")
    return right(founders, rho, t, seed)
"""
SWEEP = {
    "N": 200,
    "t": [1, 4],
    "rho": [[0.1, 0.3]],
    "crossovers": "poisson",
    "ploidy": 2,
    "engines": "external",
    "simulator": "mine.py:simulate",
    "claims": ["lln", "lln_uniform"],
    "replicates": 200,
}


def calls(folder):
    return [json.loads(line) for line in (folder / "calls.txt").read_text().splitlines()]


def external_run(plan):
    return next(run for run in plan.runs() if run.name == "external")


def judged(folder, source, **changes):
    (folder / "mine.py").write_text(source)
    judgement = simulate_and_judge(SWEEP | changes, SEED, folder, ERROR_RATE)
    return {each["claim"]: each for each in judgement.verdicts}, judgement.summary


@pytest.mark.slow
def test_a_right_simulator_is_confirmed_beside_our_own(tmp_path):
    changes = {"N": [200, 1600], "replicates": 2000, "engines": ["individuals", "external"]}
    found, summary = judged(tmp_path, RIGHT, **changes)
    assert [each["verdict"] for each in found.values()] == ["confirmed"] * 2
    quantities = set(summary.query("engine == 'external'")["quantity"])
    assert {"mse", "max_error", "drift"} <= quantities
    assert "individuals/external" in set(summary["engine"])


@pytest.mark.parametrize("t", [[1, 4], pytest.param([1, 2, 3], marks=pytest.mark.slow)])
def test_a_simulator_that_ignores_t_is_refuted(t, tmp_path):
    found, _ = judged(tmp_path, RIGHT.replace("range(t)", "range(1)"), t=t, N=1000)
    assert found["lln"]["verdict"] == "refuted"
    assert found["lln"]["rests_on"]["t"] == t[-1:]


def test_single_steps_refute_a_wrong_map(tmp_path):
    found, _ = judged(
        tmp_path, f"{PLAIN}simulate = Plain(misread=lambda rho: 0.7 * rho)", **HAPLOID
    )
    failures = {each["quantity"] for each in found["lln_uniform"]["failures"]}
    assert "recombination[1 2]" in failures


@pytest.mark.slow
def test_a_control_applies_to_it(tmp_path):
    found, _ = judged(tmp_path, RIGHT, control="one_generation_short")
    assert found["lln"]["verdict"] == "refuted"


def test_calls_have_the_real_gaps_and_random_pairs_however_blocks_are_cut(plan_of, tmp_path):
    (tmp_path / "mine.py").write_text(LOGGED)
    run = external_run(plan_of(SWEEP | {"t": [0, 2, 7]}))
    run.measure(Block(SEED, 0, 2))
    whole = calls(tmp_path)
    assert [t for t, _, _ in whole] == [2, 5] * 2 + [1] * 14
    assert len({seed for _, seed, _ in whole}) == len(whole)
    # Of 100 random pairs, half are heterozygous. Sorted founders would give none.
    assert 25 < np.ptp(np.reshape(whole[0][2], (-1, 2)), axis=1).sum() < 75
    assert whole[0][2] != whole[2][2]
    run.measure(Block(SEED, 1, 2))
    assert calls(tmp_path)[len(whole) :] == whole[2:4] + whole[-7:]


def calls_under(model, z0, times, tmp_path):
    """The counts at `times`, and the founders, t and keywords of each call."""
    (tmp_path / "mine.py").write_text(
        f"{PLAIN}\nimport json\ndef simulate(founders, rho, t, seed, **more):\n"
        "    with open('calls.txt', 'a') as log:\n"
        "        print(json.dumps([founders[:, 0].tolist(), t, more]), file=log)\n"
        "    return Plain('poisson', 2)(founders, rho, t, seed, **more)"
    )
    source = Simulator(run="mine.py:simulate").pool(tmp_path), True
    counts = external.ENGINE.simulator(
        model, z0, np.array(times), [Marginal.of(z0.shape)], source, Block(SEED, 0, 1)
    )
    return counts[0], calls(tmp_path)


def test_each_call_gets_the_sizes_from_its_own_start(tmp_path):
    model = Model([0.1], "poisson", 2, males=0.25, x_linked=True, sizes={2: 8, 5: 32})
    z0 = Haplotypes([[0, 0], [1, 1]], [8, 8])
    counts, made = calls_under(model, z0, [0, 3, 6], tmp_path)
    assert counts.sum(axis=1).tolist() == [14, 7, 28]
    assert [(len(founders), t, more) for founders, t, more in made] == [
        (16, 3, {"males": 0.25, "x_linked": True, "sizes": {"2": 8, "5": 32}}),
        (8, 3, {"males": 0.25, "x_linked": True, "sizes": {"2": 32}}),
    ]
    assert made[0][0][-4::2] == made[0][0][-3::2]


def test_given_founders_keep_their_pairs_and_sexes(tmp_path):
    model = Model([], "poisson", 2, males=0.5, pairs="given")
    z0 = Haplotypes([[0], [1], [2], [2]], [5, 5, 1, 1], male=[0, 0, 1, 1])
    _, [(founders, _, more), (_, _, later)] = calls_under(model, z0, [2, 4], tmp_path)
    assert np.sort(np.reshape(founders, (-1, 2))).tolist() == [[0, 1]] * 5 + [[2, 2]]
    assert (more["founding_males"], later["founding_males"]) == (1, 3)


def test_only_its_own_files_rerun_it(plan_of, tmp_path):
    simulator = {"run": "mine.py:simulate", "files": "table.txt"}
    files = {"mine.py": "import helper", "helper.py": "", "table.txt": "", "other.py": ""}
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def keys(**more):
        plan = plan_of(SWEEP | {"engines": None, "simulator": simulator | more})
        return {run.name: run.key for run in plan.runs()}

    for name, text in files.items():
        before = keys()
        (tmp_path / name).write_text(f"{text} # edited")
        changed = [engine for engine, key in keys().items() if key != before[engine]]
        assert changed == ["external"] * (name != "other.py")
    assert keys(timeout=5) == keys()


def test_an_edit_during_a_run_is_not_taken_for_the_old_simulator(plan_of, tmp_path):
    (tmp_path / "mine.py").write_text(RIGHT)
    run = external_run(plan_of(SWEEP))
    (tmp_path / "mine.py").write_text(LOGGED)
    with pytest.raises(RuntimeError, match=r"mine\.py has changed since this run began"):
        run.measure(Block(SEED, 0, 1))


def test_a_task_hands_back_what_it_did_before_a_fault(plan_of, tmp_path):
    (tmp_path / "mine.py").write_text(LOGGED)
    (tmp_path / "broken").touch()
    runs = [run for run in plan_of(SWEEP | {"N": [200, 800]}).runs() if run.name == "external"]
    result = perform(Task(SEED, [(run, range(1)) for run in runs], 1e6, {}))
    assert result.lines.split()[1:4] == [runs[0].key.encode(), b"0", b"1"]
    assert "raised ValueError: too large" in result.fault


def test_its_cost_is_measured_by_a_run_alone(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        LOGGED.replace("    return right", "    time.sleep(0.02)\n    return right")
    )
    config, out = write_config(tmp_path, {"mine": SWEEP}), tmp_path / "results"
    overview.check(config, out)
    overview.status(config, out)
    assert "without the simulator's own time" in capsys.readouterr().out
    assert not (tmp_path / "calls.txt").exists()

    untimed = load_project([config])
    timed = with_timings(untimed, out, measure=True)
    assert untimed.budgets["mine"].seconds < 200 * 6 * 0.02 < timed.budgets["mine"].seconds
    assert timed.plans["mine"].fingerprint == untimed.plans["mine"].fingerprint
    made = calls(tmp_path)
    overview.check(config, out)
    assert "without the simulator's" not in capsys.readouterr().out
    assert with_timings(untimed, out, measure=True).budgets == timed.budgets
    assert calls(tmp_path) == made


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulator": None}, "Add simulator"),
        ({"engines": "individuals"}, "Add it to engines"),
        ({"simulator": "absent.py:simulate"}, "does not exist"),
        ({"simulator": {"run": "mine.py:simulate", "files": "absent"}}, "cannot be read"),
        ({"simulator": {"run": "mine.py:simulate", "pyton": "x"}}, "Did you mean 'python'"),
        ({"rho": None, "length": 1, "engines": None}, "a simulator needs sites"),
        ({"claims": "coalescence_bound"}, "no claim needs it"),
        ({"N": 10**9, "engines": None}, "Add a smaller N"),
    ],
)
def test_a_sweep_that_cannot_run_it_is_refused(changes, message, plan_of, tmp_path):
    (tmp_path / "mine.py").touch()
    with pytest.raises((InputError, ValidationError), match=message):
        plan_of(SWEEP | changes)


@pytest.mark.slow
def test_a_run_keeps_its_work_through_a_fault_and_follows_edits(tmp_path):
    (tmp_path / "mine.py").write_text(LOGGED)
    sweep = SWEEP | {"N": [200, 800], "claims": "lln", "replicates": 100}
    config, results = write_config(tmp_path, {"mine": sweep}), tmp_path / "results" / "mine"
    wfrecomb("run", config, "--", "--dry-run", cwd=tmp_path)
    assert not (tmp_path / "calls.txt").exists()

    with_timings(load_project([config]), results.parent, measure=True)
    (tmp_path / "broken").touch()
    output = wfrecomb("run", config, "--cores", 1, cwd=tmp_path, expect=1)
    assert re.search(r"(?s)mine.py:simulate raised ValueError: too large.*The call was", output)
    kept = journal_lines(results)
    assert kept

    (tmp_path / "broken").unlink()
    wfrecomb("run", config, "--cores", 1, cwd=tmp_path)
    assert journal_lines(results)[: len(kept)] == kept
    with open_store(results) as store:
        assert "mine.py" in store.attrs["input_checksums"]
    spread = write_config(tmp_path, {"mine": sweep | {"jobs": 2}}, cluster={"processes": True})
    (tmp_path / "broken").touch()
    assert "too large" in wfrecomb("run", spread, "--out", "spread", cwd=tmp_path, expect=1)
    (tmp_path / "broken").unlink()
    wfrecomb("run", spread, "--out", "spread", cwd=tmp_path)
    assert contents(tmp_path / "spread" / "mine") == contents(results)

    (tmp_path / "mine.py").write_text(LOGGED.replace("range(t)", "range(t + 1)"))
    wfrecomb("run", spread, cwd=tmp_path, expect=3)
    assert verdicts(results) == {"lln": "refuted"}
