"""Judge any simulator against the exact law. docs/audit.md has the contract."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from wfrecomb.audit.battery import Battery
from wfrecomb.audit.examination import examine
from wfrecomb.audit.result import Result
from wfrecomb.errors import InputError
from wfrecomb.external.call import Simulator, SimulatorError
from wfrecomb.external.function import Function
from wfrecomb.external.process import Process
from wfrecomb.external.program import Program
from wfrecomb.model import Crossovers, Model, as_whole
from wfrecomb.model.arguments import as_real

__all__ = ["Result", "SimulatorError", "audit"]


def audit(
    simulator: Callable[..., Any] | str | Sequence[str | Path],
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
    seed: int = 0,
    only: Literal["meiosis"] | None = None,
    level: float = 0.001,
    effort: float = 1,
    python: str | Path | None = None,
    timeout: float = 60,
) -> Result:
    """Run the battery on `simulator(founders, rho, t, seed)`, and give its verdict and report.

    `founders` holds integer alleles as (N, sites), and at ploidy 2 rows 2i and 2i + 1 are one
    individual. The simulator returns the N genomes of generation `t` in the same form.

    `"mine.py:simulate"` runs a function in a process of its own, under `python` if that is given.
    A list of words runs a program. A right simulator is refuted with a chance of at most `level`.
    `effort` multiplies the number of calls, and `timeout` is in seconds for each. One that
    misbehaves raises `SimulatorError`.
    """
    if not (only is None or (isinstance(only, str) and only == "meiosis")):
        raise InputError(f"only can be 'meiosis', not {only!r}.")
    battery = Battery(
        Model.of([], crossovers, ploidy),
        as_whole(seed, "seed", 0, 2**63 - 1),
        as_real(effort, "effort", 0.001, 1000),
    )
    level, timeout = as_real(level, "level", 1e-12, 0.5), as_real(timeout, "timeout", 0.01, 1e7)
    with _opened(simulator, python, timeout) as opened:
        return examine(opened, battery, level, only == "meiosis")


def _opened(simulator: Any, python: str | Path | None, timeout: float) -> Simulator:
    if callable(simulator):
        if python:
            raise InputError("python needs the function by name, as in 'mine.py:simulate'.")
        return Function(simulator, timeout)
    words = [simulator] if isinstance(simulator, str | Path) else simulator
    if not isinstance(words, Sequence):
        raise InputError(
            "The simulator must be a function, a name such as 'mine.py:simulate', or a command "
            f"such as ['Rscript', 'mine.R'], not {simulator!r:.60}."
        )
    program = Program.of(list(map(str, words)), str(python) if python else None, Path())
    return Process(program, timeout)
