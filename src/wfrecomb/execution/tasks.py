"""Tasks: samples that a journal lacks, and how a worker computes them against the clock."""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import wfrecomb
from wfrecomb.experiments import MEASURE_VERSION
from wfrecomb.external.call import SimulatorError
from wfrecomb.fingerprints import source_fingerprint
from wfrecomb.jit import compiling
from wfrecomb.simulate.rng.streams import SAMPLER_VERSION, Block
from wfrecomb.store.journal import Journal, journal_line
from wfrecomb.sweep.budget import most_at_once
from wfrecomb.sweep.plan import Plan, Run

_CALL_SECONDS = 1e-3  # the estimate for calling an experiment at all
_OVERTIME = 1.5  # times a task's planned length, at which a worker hands back the rest
_WORK_TO_OVERHEAD = 4  # the least that makes a call worth its fixed cost

Piece = tuple[Run, range]


def code_version() -> str:
    source = source_fingerprint(
        "execution", "experiments", "external", "model", "simulate", "theory"
    )[:8]
    return f"{wfrecomb.__version__} (sampler {SAMPLER_VERSION}.{MEASURE_VERSION}, source {source})"


def seconds_of(run: Run, samples: range) -> float:
    """The plan's estimate."""
    return _CALL_SECONDS + run.cost.seconds * len(samples) if samples else 0.0


def missing_blocks(plan: Plan, journal: Journal, part: int = 0, parts: int = 1) -> Iterator[Piece]:
    """Blocks are dealt to the parts whether or not they are done, so that all jobs agree."""
    loads = [0.0] * parts
    for run in plan.runs():
        gaps = journal.gaps(run.key, run.samples)
        starts, stops = [gap.start for gap in gaps], [gap.stop for gap in gaps]
        for block in run.blocks() if gaps or parts > 1 else ():
            lightest = loads.index(min(loads))
            loads[lightest] += seconds_of(run, block)
            first, last = bisect_right(stops, block.start), bisect_left(starts, block.stop) - 1
            if lightest == part and first <= last:
                yield run, range(max(starts[first], block.start), min(stops[last], block.stop))


def missing_samples(plan: Plan, journal: Journal, part: int, parts: int) -> Iterator[Piece]:
    """A job that has a sweep to itself need not keep to its blocks."""
    if parts > 1:
        return missing_blocks(plan, journal, part, parts)
    return ((run, gap) for run in plan.runs() for gap in journal.gaps(run.key, run.samples))


def kind_of(run: Run) -> Hashable:
    """Runs of one kind differ only in their links, and take about as long as each other."""
    return run.name, run.setting.n, run.setting.N


@dataclass(frozen=True)
class Pace:
    """The measured cost of a kind of run: a line through its quickest call and its latest."""

    samples: int
    seconds: float
    quickest: float

    def after(self, samples: int, seconds: float) -> "Pace":
        quickest = min(self.quickest, seconds)
        if samples == 1 < self.samples:  # one sample cannot tell the slope
            return Pace(self.samples, self.seconds, quickest)
        return Pace(samples, seconds, quickest)

    @property
    def _slope(self) -> float:
        if self.samples == 1:
            return self.seconds
        # The second term keeps a noisy or flat line from being followed too far.
        slope = (self.seconds - self.quickest) / (self.samples - 1)
        return max(slope, self.seconds / self.samples / 2)

    @property
    def _overhead(self) -> float:
        return max(self.quickest - self._slope, 0)

    def seconds_for(self, samples: int) -> float:
        return self._overhead + self._slope * samples

    def samples_in(self, seconds: float) -> int:
        work = max(seconds - self._overhead, _WORK_TO_OVERHEAD * self._overhead)
        return max(int(work / self._slope), 2 if self.samples == 1 else 1)


@dataclass(frozen=True)
class Task:
    seed: int
    pieces: list[Piece]
    seconds: float  # its planned length
    paces: dict[Hashable, Pace]  # of those of its runs whose kind has been timed


class Result(NamedTuple):
    lines: bytes  # for the journal, so that workers need no shared disk
    done: list[tuple[int, float]]  # the samples and seconds of each piece
    paces: dict[Hashable, Pace]
    fault: str | None = None  # of a sweep's own simulator, which ended the task after `lines`


def line_of(run: Run, samples: range, seed: int) -> bytes:
    return journal_line(run.key, samples, run.measure(Block(seed, samples.start, samples.stop)))


def _clock() -> float:
    """It stands still while kernels compile, which says nothing of the samples to come."""
    return time.perf_counter() - compiling.seconds


def perform(task: Task) -> Result:
    """Compute as much of the task as its time allows, and at least one sample."""
    deadline = _clock() + _OVERTIME * task.seconds
    lines: list[bytes] = []
    done, paces, fault = [], dict(task.paces), None
    for run, samples in task.pieces:
        count, seconds = 0, 0.0
        while count < len(samples) and not fault:
            if (start := _clock()) >= deadline and lines:
                break
            pace = paces.get(kind_of(run))
            size = min(pace.samples_in(deadline - start), most_at_once(run)) if pace else 1
            step = samples[count : count + max(size, run.cost.fewest)]
            try:
                lines.append(line_of(run, step, task.seed))
            except SimulatorError as error:
                fault = str(error)
                break
            took = max(_clock() - start, 1e-6)
            paces[kind_of(run)] = pace.after(len(step), took) if pace else Pace(1, took, took)
            count, seconds = count + len(step), seconds + took
        done.append((count, seconds))
    return Result(b"".join(lines), done, paces, fault)
