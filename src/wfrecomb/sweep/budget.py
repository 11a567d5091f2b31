"""The time, memory and disk that a plan needs, and its refusal where they are not there."""

import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from wfrecomb.errors import InputError
from wfrecomb.machine import usable_memory
from wfrecomb.store.sites import CHUNK_SITES
from wfrecomb.sweep.plan import Plan, Run

_PROCESS_BYTES = 4e8  # Python and its libraries
_PACKER_BYTES = 6e8  # a process that packs a share of a store, and what it hands back
_MOST_BLOCKS = 20_000_000
_ROW_BYTES = 400  # of a summary row, while claims are judged
_ROWS_PER_CLAIM, _ROWS_PER_SUBJECT = 10, 4  # in a cell
_ROWS_PER_SITE = 2  # of a real experiment: its table, and that as text
_CALL_BYTES = 2**25  # for the samples of one call of an experiment


def most_at_once(run: Run) -> int:
    """The samples that one call may take, however quick they prove to be."""
    return min(max(run.block_size, int(_CALL_BYTES / max(run.cost.memory, 1))), run.samples)


@dataclass(frozen=True)
class Budget:
    seconds: float  # on one core
    blocks: int
    task_memory: float  # bytes of the largest task
    result_memory: float  # bytes to judge and draw the results
    disk: float

    @classmethod
    def of(cls, plan: Plan) -> "Budget":
        seconds = blocks = memory = disk = scratch = packing = 0.0
        stored: Counter[tuple[int, str]] = Counter()
        for run, weight in plan.typical_runs():
            cost, count = run.cost, run.block_count
            seconds += weight * (cost.seconds * run.samples + 1e-3 * count)
            blocks += weight * count
            memory = max(memory, cost.fixed_memory + cost.memory * most_at_once(run))
            kept = min(run.setting.keep, run.samples) * cost.kept_disk
            on_disk = min(run.samples, cost.disk_samples)
            scratch = max(scratch, cost.scratch_disk * on_disk)
            disk += weight * 2.4 * cost.later_disk * (run.samples - on_disk)
            # The journal holds the same as the store, as text, and sums for every block.
            disk += weight * (
                2.4 * (cost.disk * on_disk + kept) + cost.fixed_disk * (1 + 3 * count)
            )
            if run.experiment.is_by_site:  # which is stored and judged one run at a time
                chunk = min(cost.scratch_disk, 4 * CHUNK_SITES)
                packing = max(packing, cost.fixed_memory + chunk * on_disk)
            else:
                stored[run.setting.n, run.name] += int(weight * cost.fixed_disk)
        rows = plan.cells * len(plan.claims) * _ROWS_PER_CLAIM
        for grid in plan.grids:
            subjects = len(grid.subjects.pairs) + len(grid.subjects.haplotypes)
            rows += _ROWS_PER_SUBJECT * subjects * plan.cells // len(plan.grids)
            rows += _ROWS_PER_SITE * (grid.scope.n if grid.family.study else 0)
        largest = max(stored.values(), default=0)
        results = _PROCESS_BYTES + packing + 8 * largest + _ROW_BYTES * rows
        return cls(seconds, round(blocks), memory, results, disk + scratch)

    def memory(self, threads: int) -> float:
        return _PROCESS_BYTES + threads * self.task_memory

    def threads_within(self, memory: float) -> int:
        return max(1, int((memory - _PROCESS_BYTES) / max(self.task_memory, 1)))

    def threads_on(self, threads: int, memory: float | None) -> int:
        """Those of a worker's threads that can run at once. Its memory may have no limit."""
        return min(threads, self.threads_within(memory)) if memory else threads

    def packing_memory(self, processes: int) -> float:
        return self.result_memory + (processes > 1) * processes * _PACKER_BYTES

    def packers_within(self, cores: int, memory: float) -> int:
        return max(1, min(cores, int((memory - self.result_memory) / _PACKER_BYTES)))

    def check_worker(self, memory: float | None, worker: str) -> None:
        if memory and self.memory(1) > memory:
            raise InputError(
                f"{worker} has {size(memory)} of memory, and a task of this sweep needs about "
                f"{size(self.memory(1))}. Give each worker process more, or lower N."
            )

    def check_memory(self, memory: float, place: str) -> None:
        if (needed := max(self.memory(1), self.result_memory)) > memory:
            raise InputError(
                f"{place}: this sweep needs about {size(needed)} of memory, and there is "
                f"{size(memory)}. Lower N or list fewer values, or set cluster.memory_gb if it "
                "will run on larger machines."
            )
        if self.blocks > _MOST_BLOCKS:
            raise InputError(
                f"{place}: this sweep needs about {duration(self.seconds)} of one core and "
                f"{size(self.disk)} of disk. That is {self.blocks / _MOST_BLOCKS:,.1f} times the "
                "limit for one sweep. Lower replicates, lineages or N, or split it."
            )


def machine_memory(configured_gb: float | None) -> float:
    """Bytes of memory, within the limit that a container or a batch job sets."""
    return usable_memory() if configured_gb is None else configured_gb * 1e9


def check_disk(needed: float, folder: Path, place: str) -> None:
    free = shutil.disk_usage(
        next(p for p in (folder, *folder.absolute().parents) if p.exists())
    ).free
    if needed > free:
        raise InputError(
            f"{place}: the results need about {size(needed)} more disk, and {folder} has "
            f"{size(free)} free. Free some, choose another folder, or lower replicates or keep."
        )


def size(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} PB"


def duration(seconds: float) -> str:
    for length, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
