"""The work that is left, cut into tasks by its measured time and the cluster's width.

The wider the cluster, the longer the tasks, since a scheduler passes only so many a second. They
shorten as the work runs out, so that all threads end together. The plan's estimate serves only
until a kind of run has been timed, and a worker hands back what it cannot finish in time.

With an estimate 100 times too high, tasks cut by it kept 256 threads 4% busy, and these about 90%
(the stand-in threads of benchmarks/wide.py).
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator

from wfrecomb.execution.tasks import Pace, Piece, Result, Task, kind_of, seconds_of
from wfrecomb.execution.time_left import TimeLeft
from wfrecomb.sweep.plan import Run

_TASKS_A_SECOND, _TASKS_A_SECOND_AT_THE_END = 50, 200
_SHORTEST, _LONGEST = 0.1, 60.0  # seconds
_RESULT_BYTES = 2**23
_CALLS_TO_LEARN = 4


class Backlog:
    def __init__(self, pieces: Callable[[], Iterator[Piece]], seed: int, seconds: float) -> None:
        """`seconds` is the length of a task on a narrow cluster."""
        self._pieces, self._seed, self._seconds = pieces(), seed, seconds
        self._returned: deque[Piece] = deque()
        self._paces: dict[Hashable, Pace] = {}
        self._ratios: dict[str, float] = {}  # by experiment: measured time over its estimate
        self._left: dict[str, float] = {}  # by experiment: estimated seconds that no task holds
        self.time_left = TimeLeft()
        for piece in pieces():
            self._count(*piece, +1)
            self.time_left.expect(*piece)
        self.estimate = sum(self._left.values())

    def take(self, threads: int) -> Task | None:
        """The next task for a cluster of this many threads, if any work is left."""
        left = sum(seconds * self._ratios.get(name, 1) for name, seconds in self._left.items())
        share = left / max(threads, 1)  # the seconds of work that remain for each thread
        longest = min(max(self._seconds, threads / _TASKS_A_SECOND), _LONGEST)
        seconds = min(longest, max(_SHORTEST, threads / _TASKS_A_SECOND_AT_THE_END, share / 2))
        pieces: list[Piece] = []
        room, space = seconds, float(_RESULT_BYTES)
        while room > 0 and space > 0 and (piece := self._next()):
            run, samples = piece
            count, needed = self._fit(run, samples, room, space, share)
            if pieces and needed > seconds:  # it would be handed back
                self._put_back(run, samples)
                break
            pieces.append((run, samples[:count]))
            room, space = room - needed, space - result_bytes(run, samples[:count])
            if count < len(samples):
                self._put_back(run, samples[count:])
                break
        kinds = {kind_of(run) for run, _ in pieces}
        paces = {kind: self._paces[kind] for kind in kinds if kind in self._paces}
        task = Task(self._seed, pieces, seconds, paces) if pieces else None
        self.time_left.hand_out(task, threads)
        return task

    def settle(self, task: Task, result: Result) -> None:
        """Learn from a task's timings, and take back what it left undone."""
        self._paces |= result.paces
        self.time_left.settle(task, result)
        timed: dict[str, list[tuple[float, float]]] = {}
        for (run, samples), (count, seconds) in zip(
            task.pieces[::-1], result.done[::-1], strict=True
        ):
            self._put_back(run, samples[count:])
            if count:
                timed.setdefault(run.name, []).append((seconds, seconds_of(run, samples[:count])))
        for name, pairs in timed.items():
            measured, estimated = map(sum, zip(*pairs, strict=True))
            self._ratios[name] = measured / estimated

    def take_back(self, task: Task) -> None:
        self.time_left.settle(task, None)
        for piece in reversed(task.pieces):
            self._put_back(*piece)

    def _fit(
        self, run: Run, samples: range, seconds: float, space: float, share: float
    ) -> tuple[int, float]:
        """How many of the samples fit into so much time and result, and the time they take."""
        pace, ratio = self._paces.get(kind_of(run)), self._ratios.get(run.name, 1)
        count = pace.samples_in(seconds) if pace else int(seconds / ratio / run.cost.seconds)
        if run.name not in self._ratios:  # however low the estimate is, every thread gets some
            count = min(count, int(share / 2 / run.cost.seconds))
        if pace and pace.samples == 1 and share < _CALLS_TO_LEARN * pace.seconds:
            count = int(seconds / pace.seconds)  # it is too late to see whether two cost less
        each = run.cost.disk + run.cost.kept_disk * (samples.start < run.setting.keep)
        if result_bytes(run, samples[:count]) > space and each:
            count = min(count, int(max(space, run.cost.fixed_disk) / each))
        taken = samples[: max(count, run.cost.fewest)]
        return len(taken), pace.seconds_for(len(taken)) if pace else ratio * seconds_of(run, taken)

    def _next(self) -> Piece | None:
        piece = self._returned.popleft() if self._returned else next(self._pieces, None)
        if piece:
            self._count(*piece, -1)
        return piece

    def _put_back(self, run: Run, samples: range) -> None:
        if samples:
            self._returned.appendleft((run, samples))
            self._count(run, samples, +1)

    def _count(self, run: Run, samples: range, sign: int) -> None:
        self._left[run.name] = self._left.get(run.name, 0) + sign * seconds_of(run, samples)


def result_bytes(run: Run, samples: range) -> float:
    kept = len(range(samples.start, min(samples.stop, run.setting.keep)))
    return run.cost.fixed_disk + run.cost.disk * len(samples) + run.cost.kept_disk * kept
