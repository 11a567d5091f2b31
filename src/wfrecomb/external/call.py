"""One call of a simulator, and what every way of making it has in common."""

import tempfile
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from wfrecomb.errors import RunError
from wfrecomb.external.serve import Fault, as_lines
from wfrecomb.model import Array

SEEDS = 2**31 - 1  # they run from 1 to this
_LONGEST = 1500  # characters of founders in a message


class SimulatorError(RunError):
    """A simulator broke the contract. The message has the call that did it."""


@dataclass(frozen=True, eq=False)
class Call:
    founders: Array
    rho: Array
    t: int
    seed: int

    def request(self) -> bytes:
        """The call as the protocol spells it."""
        header = [*self.founders.shape, self.t, self.seed], self.rho.tolist()
        lines = "".join(" ".join(map(repr, line)) + "\n" for line in header)
        return lines.encode() + as_lines(self.founders)

    def code(self, seed: str | None = None) -> str:
        """The call in Python. Founders that would fill the screen are put in a file."""
        rho = repr(self.rho.tolist()).replace("inf", "np.inf")
        founders = _spelled(self.founders)
        if founders is None or len(founders) + len(rho) > _LONGEST:
            with tempfile.NamedTemporaryFile(prefix="call-", suffix=".txt", delete=False) as file:
                file.write(self.request())
            founders = f"np.loadtxt({file.name!r}, int, skiprows=2, ndmin=2)"
            if len(rho) > _LONGEST / 2:
                rho = f"np.loadtxt({file.name!r}, skiprows=1, max_rows=1)"
        return f"simulate({founders}, np.array({rho}), {self.t}, {seed or self.seed})"


def _spelled(genomes: Array) -> str | None:
    if genomes.size > 10 * _LONGEST:
        return None
    if len(genomes) <= 6:
        return f"np.array({genomes.tolist()})"
    if np.array_equal(genomes, np.tile(genomes[:2], (len(genomes) // 2, 1))):
        return f"np.tile({genomes[:2].tolist()}, ({len(genomes) // 2}, 1))"
    distinct, which = np.unique(genomes, axis=0, return_inverse=True)
    if np.all(np.diff(which.ravel()) >= 0):
        return f"np.repeat({distinct.tolist()}, {np.bincount(which.ravel()).tolist()}, axis=0)"
    if len(distinct) <= 10:
        digits = "".join(map(str, which.ravel().tolist()))
        return f"np.array({distinct.tolist()})[list(map(int, {digits!r}))]"
    return f"np.array({genomes.tolist()})".replace(" ", "")


def _check_alleles(founders: Array, answer: Array) -> None:
    """Each allele must be one that a founder had at that site."""
    most, sites = int(founders.max()), np.arange(founders.shape[1])
    had = np.zeros((most + 2, len(sites)), dtype=bool)  # the last row stands for all others
    had[founders, sites] = True
    known = had[np.minimum(np.maximum(answer, -1), most + 1), sites]
    if not known.all():
        row, site = np.argwhere(~known)[0]
        raise Fault(
            f"returned the allele {answer[row, site]} at site {site}, which no founder had there. "
            "The model has no mutation"
        )


class Simulator(ABC):
    """Makes calls one by one, and turns every way of misbehaving into a `SimulatorError`."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name, self.timeout = name, timeout
        self.calls = 0
        self.printing: str | None = None  # about the first call in which it printed
        self._printed = ""  # the end of what it printed in this call

    @abstractmethod
    def _answer(self, call: Call) -> Array:
        """An integer array of the founders' shape, or a `Fault`."""

    @abstractmethod
    def close(self) -> None: ...

    def __call__(self, call: Call) -> Array:
        self.calls, self._printed = self.calls + 1, ""
        try:
            answer = self._answer(call)
            _check_alleles(call.founders, answer)
        except Fault as fault:
            self.close()
            message = f"{self.name} {str(fault).rstrip('.')}.\nThe call was:\n  {call.code()}"
            if last := self._printed.strip().splitlines()[-10:]:
                message += "\nIt printed:" + "".join(f"\n  | {line[:200]}" for line in last)
            raise SimulatorError(message) from fault.__cause__
        if self.printing is None and (printed := self._printed.strip()):
            self.printing = (
                f"{self.name} printed {printed.splitlines()[0][:200]!r}. That does no harm, and "
                f"the rest is not shown. The call was:\n  {call.code()}"
            )
        return answer

    def _heard(self, text: str) -> None:
        self._printed = (self._printed + text)[-4000:]

    def _hung(self, more: str = "") -> Fault:
        return Fault(
            f"gave no answer in {self.timeout:g} s. If it needs longer, raise the timeout{more}"
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
