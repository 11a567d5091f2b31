"""Keeping a cluster's threads fed from a backlog, whatever happens to its workers.

Results are fetched a few at a time. `as_completed(with_results=True)` is as quick, but fetches all:
while the journal's disk stalled for 25 s, 64 threads took the coordinator to 710 MB, not 310.
"""

import asyncio
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, NamedTuple

from distributed import KilledWorker, as_completed

from wfrecomb.errors import RunError
from wfrecomb.execution.backlog import Backlog, result_bytes
from wfrecomb.execution.cluster import MOST_DEATHS, Connection
from wfrecomb.execution.shipping import Shipper
from wfrecomb.execution.tasks import Result, Task
from wfrecomb.sweep.budget import Budget, size

_TASKS_A_THREAD = 2  # in flight, so that no thread waits
_SPARE_TASKS = 2  # an adaptive cluster starts workers only for tasks that wait
_FETCH_BYTES = 2**26  # of results on their way, which keeps the coordinator's memory flat


class _Sent(NamedTuple):
    task: Task
    size: float  # of its result, by estimate
    deaths: int = 0  # of workers that held it


class Dispatcher:
    def __init__(
        self,
        connection: Connection,
        backlog: Backlog,
        shipper: Shipper,
        budget: Budget,
        wait: float,
    ) -> None:
        self._client: Any = connection.client
        self._tend = connection.tend
        self._backlog, self._shipper, self._budget, self._wait = backlog, shipper, budget, wait
        self._function = shipper.function()
        self._sent: dict[Any, _Sent] = {}  # by Dask's future
        self._finished = as_completed(loop=self._client.loop)
        self._fetches: dict[Any, Any] = {}  # of the finished futures' results
        self._threads, self._next_poll, self._last_seen = 0, 0.0, time.monotonic()

    def results(self) -> Iterator[Result]:
        """As they arrive, until the backlog is empty."""
        try:
            self._register()
            while True:
                if time.monotonic() >= self._next_poll:
                    self._poll()
                self._feed()
                if not self._sent:
                    return
                self._start_fetches()
                arrived = [future for future, fetch in self._fetches.items() if fetch.done()]
                yield from filter(None, map(self._settle, arrived))
                if not arrived:
                    time.sleep(0.01)
        except (OSError, CancelledError) as error:
            raise RunError(
                f"The Dask scheduler was lost ({error}). Finished simulations are kept: run the "
                "same command again."
            ) from None

    def close(self, cluster_runs_on: bool) -> None:
        """Leave nothing of ours behind."""
        for fetch in self._fetches.values():
            fetch.cancel()
        if cluster_runs_on and self._client.status == "running":
            with suppress(Exception):  # it would hide why the run has ended
                self._client.cancel(list(self._sent))
                self._client.unregister_worker_plugin(self._shipper.name)

    def _register(self) -> None:
        for attempts_left in reversed(range(3)):
            try:
                self._client.register_plugin(self._shipper.plugin(), name=self._shipper.name)
                return
            except OSError:  # also raised when a worker dies meanwhile
                if not attempts_left or self._client.status != "running":
                    raise

    def _poll(self) -> None:
        start = time.monotonic()
        self._tend()
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
        for address, worker in workers.items():
            self._budget.check_worker(worker["memory_limit"], f"The worker {address}")
        stuck = [address for address, worker in workers.items() if _is_stuck(worker)]
        self._threads = sum(
            self._budget.threads_on(worker["nthreads"], worker["memory_limit"])
            for worker in workers.values()
            if not _is_stuck(worker)
        )
        if stuck:
            self._rescue(stuck)
        now = time.monotonic()
        self._next_poll = now + max(1 if self._threads else 0.1, min(10 * (now - start), 10))
        if self._threads:
            self._last_seen = now
        elif now - self._last_seen > self._wait:
            raise RunError(self._why_idle(stuck))

    def _why_idle(self, stuck: list[str]) -> str:
        if stuck:
            return (
                f"Every Dask worker has been paused for want of memory for {self._wait:g} s "
                f"(cluster.wait), such as {stuck[0]}. Restart them with more: one task needs about "
                f"{size(self._budget.memory(1))}. Finished simulations are kept."
            )
        return (
            f"No Dask worker came in {self._wait:g} s. Check the queue and the workers' logs, or "
            "raise cluster.wait. Finished simulations are kept."
        )

    def _rescue(self, stuck: list[str]) -> None:
        """Dask leaves a paused worker the tasks that it has not begun."""
        held = {key for keys in self._client.processing(stuck).values() for key in keys}
        futures = [future for future in self._sent if future.key in held]
        for future in futures:
            self._backlog.take_back(self._sent.pop(future).task)
            if fetch := self._fetches.pop(future, None):
                fetch.cancel()
        if futures:
            self._client.cancel(futures)

    def _feed(self) -> None:
        due = _TASKS_A_THREAD * self._threads + _SPARE_TASKS - len(self._sent)
        batch: list[_Sent] = []
        while len(batch) < due and (task := self._backlog.take(self._threads)):
            batch.append(_Sent(task, sum(result_bytes(*piece) for piece in task.pieces)))
        if batch:
            self._submit(batch)

    def _submit(self, batch: list[_Sent]) -> None:
        packed = [self._shipper.pack(each.task) for each in batch]
        futures = self._client.map(self._function, packed, pure=False)
        self._sent.update(zip(futures, batch, strict=True))
        self._finished.update(futures)

    def _start_fetches(self) -> None:
        """In the client's loop, while this one watches the workers.

        A fetch has no time limit: the link may be slow, or Dask may be making the result again.
        """
        room = _FETCH_BYTES - sum(self._sent[future].size for future in self._fetches)
        while room > 0 and self._finished.has_ready():
            if (future := next(self._finished)) in self._sent:
                loop, room = self._client.loop.asyncio_loop, room - self._sent[future].size
                fetch = asyncio.wait_for(future, timeout=None)
                self._fetches[future] = asyncio.run_coroutine_threadsafe(fetch, loop)

    def _settle(self, future: Any) -> Result | None:
        sent = self._sent.pop(future)
        try:
            result: Result | str = self._fetches.pop(future).result()
        except KilledWorker as error:
            # A user's own scheduler gives up after a few deaths, which pre-emption soon reaches.
            if (deaths := sent.deaths + error.allowed_failures + 1) > MOST_DEATHS:
                raise RunError(
                    f"{deaths} workers were lost while they held the same task, the last being "
                    f"{error.last_worker.address}. Their logs tell why: they may be pre-empted, or "
                    f"lack the {size(self._budget.memory(1))} of memory that a task needs. "
                    "Finished simulations are kept."
                ) from None
            self._submit([sent._replace(deaths=deaths)])
            return None
        finally:
            future.release()
        if isinstance(result, str):
            raise RunError(result)
        self._backlog.settle(sent.task, result)
        return result


def _is_stuck(worker: dict[str, Any]) -> bool:
    """Paused, and not by a task that is still running and will free its memory."""
    executing = worker["metrics"].get("task_counts", {}).get("executing")
    return worker["status"] == "paused" and not executing
