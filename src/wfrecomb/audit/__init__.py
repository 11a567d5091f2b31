"""Judge any simulator against the exact law. docs/audit.md has the contract."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wfrecomb.audit.battery import Battery
from wfrecomb.audit.examination import examine
from wfrecomb.audit.result import Result
from wfrecomb.errors import InputError, suggestion
from wfrecomb.external.call import SimulatorError
from wfrecomb.external.function import Function
from wfrecomb.external.process import Process
from wfrecomb.external.program import Program
from wfrecomb.external.simulator import Simulator
from wfrecomb.model import OPTIONS, Crossovers, Model, as_whole
from wfrecomb.model.arguments import as_real
from wfrecomb.parameters import documented

__all__ = ["Result", "SimulatorError", "audit"]


@documented(
    simulator='A function `simulate(founders, rho, t, seed)`, a name such as "mine.py:simulate", '
    "which runs it in a process of its own, or the words of a command. `founders` holds integer "
    "alleles as (N, sites), and at ploidy 2 rows 2i and 2i + 1 are one individual. It returns the "
    "genomes of generation `t` in the same form.",
    seed="A whole number that decides the calls. The same seed gives the same report.",
    only='"meiosis" makes only calls of one generation, and allows any choice of parents.',
    level="The most that the chance of refuting a right simulator can be.",
    effort="Multiplies the number of calls.",
    python="The interpreter or environment that runs a named function.",
    timeout="Seconds for one call.",
    options="The other options of `Model`, such as `selfing`, `males`, `male_rho`, `x_linked` and "
    "`sizes`. The simulator gets them as keywords, which docs/audit.md describes.",
)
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
    **options: Any,
) -> Result:
    """Test whether a simulator follows the exact law of a model, and name its fault if not.

    Returns
    -------
    Result
        The report as text, with its `verdict`. A simulator that crashes, hangs or gives an
        impossible answer raises `SimulatorError` instead.

    Examples
    --------
    >>> def idle(founders, rho, t, seed):
    ...     return founders
    >>> audit(idle, crossovers="poisson", ploidy=2, only="meiosis", effort=0.01).verdict
    'refuted'
    """
    if not (only is None or (isinstance(only, str) and only == "meiosis")):
        raise InputError(f"only can be 'meiosis', not {only!r}.")
    battery = Battery(
        _law(crossovers, ploidy, options),
        as_whole(seed, "seed", 0, 2**63 - 1),
        as_real(effort, "effort", 0.001, 1000),
    )
    level, timeout = as_real(level, "level", 1e-12, 0.5), as_real(timeout, "timeout", 0.01, 1e7)
    with _opened(simulator, python, timeout) as opened:
        return examine(opened, battery, level, only == "meiosis")


def _law(crossovers: Crossovers, ploidy: int, options: dict[str, Any]) -> Model:
    """The audit brings its own maps, so this one only has to go with `male_rho`."""
    for name in options.keys() - OPTIONS.keys():
        raise InputError(f"audit has no option {name!r}. {suggestion(name, OPTIONS)}")
    male, rho = options.get("male_rho"), np.zeros(1)
    if male is not None and isinstance(
        male := OPTIONS["male_rho"].metadata["check"](male), np.ndarray
    ):
        if not np.isfinite(male).any():
            raise InputError("male_rho needs a length in Morgans, such as 0.1, to give the males.")
        rho = np.where(np.isinf(male), np.inf, 0)
    return Model(rho, crossovers, ploidy, **options)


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
