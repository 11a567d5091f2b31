"""Tasks: the blocks that a journal lacks, in batches worth sending to a worker."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import wfrecomb
from wfrecomb.errors import RunError
from wfrecomb.experiments import MEASURE_VERSION
from wfrecomb.simulate.streams import SAMPLER_VERSION, Block
from wfrecomb.store.journal import Journal, journal_line
from wfrecomb.sweep.plan import Plan, Run

_TASK_SECONDS, _TASK_BYTES = 0.3, 2**23
_BLOCK_OVERHEAD = 1e-3


def code_version() -> str:
    return f"{wfrecomb.__version__} (sampler {SAMPLER_VERSION}.{MEASURE_VERSION})"


@dataclass
class Task:
    seed: int
    version: str
    blocks: list[tuple[Run, range]] = field(default_factory=list)
    seconds: float = 0.0
    size: float = 0.0  # of the result, in bytes


class Result(NamedTuple):
    lines: bytes  # for the journal, so that workers need no shared disk
    seconds: float  # spent in experiments


def seconds_of(run: Run, samples: range) -> float:
    return _BLOCK_OVERHEAD + run.cost.seconds * len(samples) if samples else 0.0


def missing_blocks(
    plan: Plan, journal: Journal, part: int = 0, parts: int = 1
) -> Iterator[tuple[Run, range]]:
    """Blocks are dealt to the parts whether or not they are done, so that all jobs agree."""
    loads = [0.0] * parts
    for run in plan.runs():
        for block in run.blocks():
            lightest = loads.index(min(loads))
            loads[lightest] += seconds_of(run, block)
            if lightest == part and (missing := journal.missing(run.key, block)):
                yield run, missing


def batches(blocks: Iterator[tuple[Run, range]], seed: int) -> Iterator[Task]:
    task = Task(seed, code_version())
    for run, samples in blocks:
        task.blocks.append((run, samples))
        task.seconds += seconds_of(run, samples)
        task.size += run.cost.fixed_disk + (run.cost.disk + run.cost.kept_disk) * len(samples)
        if task.seconds >= _TASK_SECONDS or task.size >= _TASK_BYTES:
            yield task
            task = Task(seed, code_version())
    if task.blocks:
        yield task


def perform(task: Task) -> Result:
    """Run on a worker."""
    if task.version != code_version():
        raise RunError(
            f"A worker has wfrecomb {code_version()}, but this run has {task.version}. "
            "Install the same version on every worker."
        )
    lines, seconds = [], 0.0
    for run, samples in task.blocks:
        block = Block(task.seed, samples.start, samples.stop)
        start = time.perf_counter()
        variables = run.measure(block)
        seconds += time.perf_counter() - start
        lines.append(journal_line(run.key, samples, variables))
    return Result(b"".join(lines), seconds)
