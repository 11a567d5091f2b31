"""A meiosis of one part of an ancestry, under any law: it falls into two interleaved halves.

The half without the part's first site waits in a twin slot, since among diploids the two halves
choose one parent together.
"""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.backward.parents import choose_together
from wfrecomb.simulate.backward.partition import END, Parts, unite
from wfrecomb.simulate.meiosis.crossovers import Meiosis, coin, place


class Halving(NamedTuple):
    meiosis: Meiosis
    together: bool  # whether the halves wait to choose their parent as one
    pending: Array  # their number, then the slots whose twins may be in use

    @classmethod
    def of(cls, model: Model, individuals: int = 1) -> Self:
        meiosis = Meiosis.of(model, individuals)
        # Each part is noted once when it splits, and two are for each that joins another.
        return cls(
            meiosis, choose_together(model), np.zeros(3 * len(meiosis.end) + 1, dtype=np.int64)
        )


@inlined
def _twin(parts: Parts, slot: int) -> int:
    return slot + len(parts.end)


@inlined
def _note(halving: Halving, slot: int) -> None:
    halving.pending[0] += 1
    halving.pending[halving.pending[0]] = slot


@kernel
def halve(stream: Array, halving: Halving, parts: Parts, slot: int) -> None:
    """Every switch may cancel out in a gap of the part, and then the twin stays empty."""
    switches, end, following = halving.meiosis.switches, parts.end, parts.following
    count = place(stream, halving.meiosis, parts.first[slot], parts.last[slot])
    if count == 0:
        return
    segment, passed = parts.first[slot], 0
    half, other, tail, other_tail = slot, _twin(parts, slot), END, END
    while segment != END:
        while passed < count and switches[passed] < segment:
            half, other, tail, other_tail, passed = other, half, other_tail, tail, passed + 1
        if passed < count and switches[passed] < end[segment]:
            link = switches[passed]
            end[link + 1], following[link + 1] = end[segment], following[segment]
            end[segment], following[segment] = link, link + 1
        if tail == END:
            parts.first[half] = segment
        else:
            following[tail] = segment
        parts.last[half], tail, segment = end[segment], segment, following[segment]
    for closed in (tail, other_tail):
        if closed != END:
            following[closed] = END
    _note(halving, slot)


@inlined
def _pour(parts: Parts, source: int, target: int) -> None:
    """Empty one slot into another. Either may be empty."""
    if parts.first[source] != END:
        if parts.first[target] == END:
            parts.first[target], parts.last[target] = parts.first[source], parts.last[source]
        else:
            unite(parts, target, source)
        parts.first[source] = END


@kernel
def share_parent(
    stream: Array, halving: Halving, parts: Parts, slot: int, other: int, last: int
) -> None:
    """The part `other` joins `slot`. Among diploids its halves do, either way round.

    The caller then moves the `last` part to the slot `other`. Its twin moves here.
    """
    if not halving.together:
        unite(parts, slot, other)
        return
    own, twin = (slot, _twin(parts, slot)) if coin(stream) else (_twin(parts, slot), slot)
    _pour(parts, other, own)
    _pour(parts, _twin(parts, other), twin)
    _pour(parts, _twin(parts, last), _twin(parts, other))
    _note(halving, slot)
    _note(halving, other)


@inlined
def next_half(halving: Halving, parts: Parts, k: int) -> bool:
    """Make a waiting half the part in slot `k`, if there is one."""
    pending = halving.pending
    while pending[0]:
        twin = _twin(parts, pending[pending[0]])
        pending[0] -= 1
        if parts.first[twin] != END:
            parts.first[k] = END
            _pour(parts, twin, k)
            return True
    return False
