"""Task sizing, on a cluster whose clock is simulated."""

import heapq
from collections import defaultdict, deque
from functools import partial
from itertools import count
from types import SimpleNamespace

import pytest

from wfrecomb.execution import tasks, time_left
from wfrecomb.execution.backlog import Backlog
from wfrecomb.store.journal import Journal, journal_line

SWEEP = {"t": 20, "n": 3, "rho": 0.05, "claims": "lln", "engines": "individuals"}
SWEEP |= {"follow": {"pairs": []}}


@pytest.fixture
def run_on(monkeypatch, tmp_path):
    """Runs a plan whose calls take `seconds(run, samples)`, and checks that nothing is left out."""

    def run(plan, threads, seconds, queue=0.0, joining=0.0):
        """The threads come after `queue` seconds, and one by one in the course of `joining`."""
        clock, computed = [0.0], defaultdict(list)

        def line_of(run, samples, seed):
            clock[0] += seconds(run, len(samples)) if run.experiment.samples else 1e-3
            computed[run.key].append(samples)
            return b"."

        monkeypatch.setattr(tasks, "line_of", line_of)
        monkeypatch.setattr(tasks, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
        monkeypatch.setattr(time_left, "time", SimpleNamespace(monotonic=lambda: now))
        backlog = Backlog(partial(tasks.missing_samples, plan, Journal(tmp_path), 0, 1), 1, 0.5)
        now, waiting, running, lengths, order = queue, deque(), [], [], count()
        said = []
        while True:
            come = min(threads, 1 + int(threads * (now - queue) / joining)) if joining else threads
            while len(waiting) + len(running) < 2 * come and (task := backlog.take(come)):
                waiting.append(task)
            while waiting and len(running) < come:
                clock[0], task = now, waiting.popleft()
                result = tasks.perform(task)
                lengths.append(clock[0] - now)
                heapq.heappush(running, (clock[0], next(order), task, result))
            if not running:
                break
            now, _, task, result = heapq.heappop(running)
            backlog.settle(task, result)
            if not said or now > said[-1][0] + 0.5:
                said.append((now, *backlog.time_left.progress()))
        for each in plan.runs():
            parts = sorted(computed[each.key], key=lambda part: part.start)
            assert [0] + [part.stop for part in parts] == [p.start for p in parts] + [each.samples]
        assert backlog.time_left.progress().share == pytest.approx(1)
        busy = sum(lengths) / threads / now
        return SimpleNamespace(seconds=now, lengths=lengths, busy=busy, said=said)

    return run


@pytest.mark.parametrize("error", [1, 1000, 1 / 30])
def test_a_wide_cluster_stays_busy_with_few_tasks_whatever_the_estimate(plan_of, run_on, error):
    sweep = SWEEP | {"N": 10**6, "rho": [0.01, 0.05, 0.2]}
    each = error * max(run.cost.seconds for run in plan_of(sweep).runs() if run.experiment.samples)
    plan = plan_of(sweep | {"replicates": round(120 / each) * 512 // 3})
    done = run_on(plan, 512, lambda run, samples: 1e-3 + each * samples)
    assert done.busy > 0.9
    assert len(done.lengths) / done.seconds < 100
    assert max(done.lengths) < max(2 * 512 / 50, 1.1 * each)


@pytest.mark.parametrize(
    ("threads", "error", "joining"), [(2, 1, 0), (512, 1, 0), (512, 30, 0), (512, 1 / 5, 4)]
)
def test_the_time_left_is_right_from_the_start(plan_of, run_on, threads, error, joining):
    sweep = SWEEP | {"N": [300_000, 10**6], "rho": [0.01, 0.2]}
    each = error * sum(run.cost.seconds for run in plan_of(sweep).runs() if run.experiment.samples)
    plan = plan_of(sweep | {"replicates": round(100 / each * threads)})
    done = run_on(plan, threads, lambda run, n: 1e-3 + error * run.cost.seconds * n, 900, joining)
    told = [(now, left) for now, _, left in done.said if left and 908 < now < done.seconds - 10]
    assert told[0][0] < 925
    ratios = [left / (done.seconds - now) for now, left in told]
    assert 0.75 < min(ratios) <= max(ratios) < 1.33


def test_an_estimate_of_the_wrong_shape_leaves_no_tail(plan_of, run_on):
    plan = plan_of(SWEEP | {"N": [10, 11, 12], "replicates": 3000})
    done = run_on(
        plan, 16, lambda run, samples: samples * {10: 1e-6, 11: 0.2, 12: 1e-3}[run.setting.N]
    )
    assert done.busy > 0.9
    assert max(done.lengths) < 1


def test_a_dear_call_is_not_made_for_each_sample(plan_of, run_on):
    done = run_on(plan_of(SWEEP | {"N": 10**6, "replicates": 5000}), 2, lambda _, n: 2 + 1e-3 * n)
    assert sum(done.lengths) < 2 * 40  # so at most 40 calls


def test_tiny_cells_are_batched_and_huge_ones_split(plan_of, run_on):
    def estimated(run, samples):
        return tasks.seconds_of(run, range(samples))

    tiny = plan_of(SWEEP | {"N": list(range(2, 502)), "replicates": 10})
    assert len(run_on(tiny, 2, estimated).lengths) < 50
    assert run_on(plan_of(SWEEP | {"N": 10**8, "replicates": 10}), 10, estimated).busy > 0.95


def test_jobs_share_what_is_missing_between_them(plan_of, tmp_path):
    plan = plan_of(SWEEP | {"N": 10**6, "replicates": 200})
    [run] = (run for run in plan.runs() if run.experiment.samples)
    (tmp_path / "journal-0.txt").write_bytes(journal_line(run.key, range(30, 95), {}))
    shares = [
        [
            i
            for each, part in tasks.missing_samples(plan, Journal(tmp_path), job, 3)
            for i in part
            if each.key == run.key
        ]
        for job in range(3)
    ]
    assert all(shares)
    assert sorted(i for share in shares for i in share) == [*range(30), *range(95, 200)]
