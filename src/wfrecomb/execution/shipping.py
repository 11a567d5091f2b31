"""Getting tasks to workers. Populations and models go to each worker once, and tasks refer to them.

On 5,000 sites a task so takes 400 bytes, not 730 kB. They go in a plugin, which Dask also gives to
workers that come later. What `scatter` sends is lost with the last worker that holds it.

What Dask itself unpickles is defined inside functions, and so is sent whole. A scheduler then needs
no wfrecomb, and a worker that has another version, or none, can say so.
"""

import io
import pickle
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from distributed import WorkerPlugin, get_worker

from wfrecomb.errors import RunError
from wfrecomb.execution.tasks import Result, Task, code_version, perform
from wfrecomb.sweep.budget import Budget
from wfrecomb.sweep.plan import Plan, Run

# On a worker, with what they have worked out: that saves a task 12 ms for each 5,000 sites.
_RUNS_KEPT = 4
_UNPACKING = threading.Lock()


class Shipper:
    """The coordinator's side. Its plugin must be registered under `name`."""

    def __init__(self, plan: Plan, budget: Budget, name: str) -> None:
        self.name, self._budget = name, budget
        self._shared: list[object] = []
        for grid in plan.grids:
            self._shared += [
                grid.start,
                grid.scope,
                grid.t,
                grid.subjects,
                *filter(None, [grid.family.pedigree, grid.family.study]),
                *grid.family.models.values(),
            ]
        self._numbers = {id(each): number for number, each in enumerate(self._shared)}

    def plugin(self) -> WorkerPlugin:
        class Cargo(WorkerPlugin):
            def __init__(self, payload: bytes) -> None:
                self.payload = payload

        return Cargo(pickle.dumps((self._shared, self._budget)))

    def pack(self, task: Task) -> bytes:
        numbers, file = self._numbers, io.BytesIO()

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: object) -> int | None:
                return numbers.get(id(value))

        # A copy of a run lacks its cached properties, which may be as large as its population.
        pieces = [(replace(run, setting=replace(run.setting)), part) for run, part in task.pieces]
        Pickler(file).dump(replace(task, pieces=pieces))
        return file.getvalue()

    def function(self) -> Callable[[bytes], Any]:
        """For a worker to call on a packed task. It returns a result, or a refusal as text."""
        name, wanted = self.name, code_version()

        def simulate(packed: bytes) -> Any:
            from distributed import get_worker

            try:
                from wfrecomb.execution.shipping import receive
                from wfrecomb.execution.tasks import code_version as their_version

                found = their_version()
            except ImportError as error:
                found = f"none that loads ({error})"
            if found != wanted:
                return (
                    f"The worker {get_worker().address} has another version of wfrecomb: {found}, "
                    f"and not {wanted}. Install the same version on every worker."
                )
            return receive(name, packed)

        return simulate


class _Receiver:
    """A worker's side, which lives as long as the plugin."""

    def __init__(self, payload: bytes, worker: Any) -> None:
        self._shared, budget = pickle.loads(payload)
        threads = budget.threads_on(worker.state.nthreads, worker.memory_manager.memory_limit)
        self.room = threading.Semaphore(threads)
        self._runs: dict[str, Run] = {}

    def unpack(self, packed: bytes) -> Task:
        shared = self._shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> object:
                return shared[number]

        task: Task = Unpickler(io.BytesIO(packed)).load()
        pieces = [(self._runs.setdefault(run.key, run), part) for run, part in task.pieces]
        self._runs = dict(list(self._runs.items())[-_RUNS_KEPT:])
        return replace(task, pieces=pieces)


def receive(name: str, packed: bytes) -> Result:
    worker = get_worker()
    with _UNPACKING:
        cargo: Any = worker.plugins[name]
        if not hasattr(cargo, "receiver"):
            cargo.receiver, cargo.payload = _Receiver(cargo.payload, worker), None
        task = cargo.receiver.unpack(packed)
    try:
        with cargo.receiver.room:
            return perform(task)
    except OSError as error:  # which would look like a lost connection, or our own full disk
        raise RunError(
            f"A task failed on the worker {worker.address}: {error}. Mend that and run the same "
            "command again: finished simulations are kept."
        ) from error
