"""What every way of calling a simulator has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from wfrecomb.external.call import Call, SimulatorError
from wfrecomb.external.impossible import Check, Impossible, new_allele, shrunk
from wfrecomb.external.serve import Fault, wrong_shape
from wfrecomb.model import Array

_MOST_SHRINKING = 60.0  # seconds


class Simulator(ABC):
    """Makes calls one by one, and turns every way of misbehaving into a `SimulatorError`."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name, self.timeout = name, timeout
        self.calls = 0
        self.printing: str | None = None  # about the first call in which it printed
        self._printed = ""  # the end of what it printed in this call

    @abstractmethod
    def _answer(self, call: Call) -> Array:
        """Rows of integers with the founders' sites, or a `Fault`."""

    @abstractmethod
    def close(self) -> None: ...

    def __call__(self, call: Call) -> Array:
        with self._watching(call):
            answer = self._whole_answer(call)
        if found := new_allele(call, answer):
            found = self.shrunk(found, new_allele)
            self.close()
            raise SimulatorError(
                f"{self.name} gave an impossible answer: {found.words}.\nInheritance alone cannot "
                "give that. Look for mutation, or for an allele that is copied from the wrong site "
                "or genome.\nThe smallest call that gives it shows whether the simulator or its "
                f"adapter does that:\n  {found.call.code()}"
            )
        return answer

    def rows_returned(self, call: Call) -> int:
        """However many there should be."""
        with self._watching(call):
            return len(self._answer(call))

    def shrunk(self, found: Impossible, check: Check) -> Impossible:
        def answer(call: Call) -> Array:
            try:
                return self._whole_answer(call)
            except Fault:
                self.close()
                raise

        return shrunk(found, check, answer, min(self.timeout, _MOST_SHRINKING))

    def _whole_answer(self, call: Call) -> Array:
        if len(answer := self._answer(call)) != call.size:
            raise wrong_shape(answer.shape, call.size, call.founders.shape[1])
        return answer

    @contextmanager
    def _watching(self, call: Call) -> Iterator[None]:
        self.calls, self._printed = self.calls + 1, ""
        try:
            yield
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
