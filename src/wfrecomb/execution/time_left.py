"""How far a sweep has come, and how long the rest will take.

On a wide cluster, much of the work is always under way. Counting only what has come back would
make the first minutes seem many times slower than they are.
"""

import time
from collections import defaultdict, deque
from collections.abc import Hashable
from typing import NamedTuple

from wfrecomb.execution.tasks import Result, Task, kind_of
from wfrecomb.sweep.plan import Run

_LEAST_RESULTS = 8  # that a ratio remembers; otherwise about one from each thread
_LEAST_SECONDS = 2  # over which a pace is taken


class Progress(NamedTuple):
    share: float  # of the work
    seconds_left: float | None  # unknown until some has come back


class TimeLeft:
    def __init__(self) -> None:
        self._unsettled: dict[Hashable, float] = defaultdict(float)  # estimated seconds, by kind
        self._names: dict[Hashable, str] = {}
        # By kind and by experiment: the measured and the estimated seconds of recent results.
        self._timed: dict[Hashable, tuple[float, float]] = {}
        self._waiting: dict[int, Task] = {}
        self._running: dict[int, tuple[Task, float]] = {}  # with the time at which each began
        self._history: deque[tuple[float, float]] = deque()  # times, and the work done by then
        self._threads, self._first_look = 0, 0.0
        self.measured = 0.0  # seconds that workers have spent

    def expect(self, run: Run, samples: range) -> None:
        self._unsettled[kind_of(run)] += run.cost.seconds * len(samples)
        self._names[kind_of(run)] = run.name

    def hand_out(self, task: Task | None, threads: int) -> None:
        self._threads = threads
        if task:
            self._waiting[id(task)] = task
        self._begin_tasks()

    def settle(self, task: Task, result: Result | None) -> None:
        """Without a result, the task will be handed out again."""
        self._waiting.pop(id(task), None)
        self._running.pop(id(task), None)
        self._begin_tasks()
        fading = 1 - 1 / max(self._threads, _LEAST_RESULTS)
        if result is None:
            return
        for (run, _), (count, seconds) in zip(task.pieces, result.done, strict=True):
            estimate = run.cost.seconds * count
            self._unsettled[kind_of(run)] -= estimate
            self.measured += seconds
            for key in (kind_of(run), run.name) if count else ():
                measured, estimated = self._timed.get(key, (0, 0))
                self._timed[key] = fading * measured + seconds, fading * estimated + estimate

    def progress(self) -> Progress:
        """The pace is that of the later half of the run, since a cluster may grow or shrink."""
        now, under_way, longest = time.monotonic(), 0.0, 0.0
        for task, began in self._running.values():
            length = sum(self._seconds(*piece) for piece in task.pieces)
            under_way += min(now - began, length)
            longest = max(longest, min(length, task.seconds) - (now - began))
        work = sum(seconds * self._ratio(kind) for kind, seconds in self._unsettled.items())
        done, left = self.measured + under_way, max(work - under_way, 0.0)
        if not self._history:
            self._first_look = now
        self._history.append((now, done))
        while len(self._history) > 2 and self._history[1][0] < (self._first_look + now) / 2:
            self._history.popleft()
        then, earlier = self._history[0]
        share = done / (done + left) if left else 1.0
        if now - then < _LEAST_SECONDS or done <= earlier:
            return Progress(share, None)
        return Progress(share, max(left * (now - then) / (done - earlier), longest))

    def _begin_tasks(self) -> None:
        """A cluster takes them about in the order in which it got them."""
        while self._waiting and len(self._running) < self._threads:
            key = next(iter(self._waiting))
            self._running[key] = self._waiting.pop(key), time.monotonic()

    def _seconds(self, run: Run, samples: range) -> float:
        return self._ratio(kind_of(run)) * run.cost.seconds * len(samples)

    def _ratio(self, kind: Hashable) -> float:
        measured, estimated = self._timed.get(kind) or self._timed.get(self._names[kind], (1, 1))
        return measured / estimated
