"""One call of a simulator, as a program reads it and as a person would type it."""

import tempfile
from dataclasses import dataclass, field

import numpy as np

from wfrecomb.errors import RunError
from wfrecomb.external.contract import Keywords
from wfrecomb.external.serve import as_lines, as_word, size_at
from wfrecomb.model import Array

SEEDS = 2**31 - 1  # they run from 1 to this
_LONGEST = 1500  # characters of founders in a message
_PER_CALL = "male_rho", "sizes", "founding_males"


class SimulatorError(RunError):
    """A simulator crashed, hung, or gave an answer that cannot be. The message has the call.

    Examples
    --------
    >>> from wfrecomb.audit import audit
    >>> def forgetful(founders, rho, t, seed):
    ...     pass
    >>> try:
    ...     audit(forgetful)
    ... except SimulatorError as error:
    ...     print(str(error).splitlines()[0])
    forgetful returned None, not an array of integer alleles.
    """


@dataclass(frozen=True, eq=False)
class Call:
    founders: Array
    rho: Array
    t: int
    seed: int
    keywords: Keywords = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The genomes in its answer."""
        return size_at(self.keywords, len(self.founders), self.t)

    @property
    def mating(self) -> str:
        """The keywords that a program gets once, so that one with a fixed mating can skip them."""
        return " ".join(
            as_word(*each) for each in self.keywords.items() if each[0] not in _PER_CALL
        )

    def request(self) -> bytes:
        """The call as the protocol spells it."""
        words = (as_word(*each) for each in self.keywords.items() if each[0] in _PER_CALL)
        header = [*self.founders.shape, self.t, self.seed, *words], self.rho.tolist()
        lines = "".join(" ".join(map(str, line)) + "\n" for line in header)
        return lines.encode() + as_lines(self.founders)

    def code(self, seed: str | None = None, t: str | None = None) -> str:
        """The call in Python. Founders that would fill the screen are put in a file."""
        rho = _in_python(self.rho)
        founders = _spelled(self.founders)
        if founders is None or len(founders) + len(rho) > _LONGEST:
            with tempfile.NamedTemporaryFile(prefix="call-", suffix=".txt", delete=False) as file:
                file.write(self.request())
            founders = f"np.loadtxt({file.name!r}, int, skiprows=2, ndmin=2)"
            if len(rho) > _LONGEST / 2:
                rho = f"np.loadtxt({file.name!r}, skiprows=1, max_rows=1, ndmin=1)"
        more = "".join(f", {name}={_in_python(value)}" for name, value in self.keywords.items())
        return f"simulate({founders}, {rho}, {t or self.t}, {seed or self.seed}{more})"


def _in_python(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"np.array({value.tolist()})".replace("inf", "np.inf")
    return repr(value)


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
