"""A partition of the sites among ancestors, whose parts can be split and united cheaply.

A part is a linked list of segments, and a segment is named by its first site. The parts in use
fill the slots 0..k-1. A tournament tree over the slots gives the part that splits next.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined
from wfrecomb.model import Array

END = -1
SLOT_BITS = 20
IDLE = 1 << 62  # the tree's entry for a slot that never splits


class Parts(NamedTuple):
    end: Array  # by segment: its last site
    following: Array  # by segment: the next in its part, or END
    first: Array  # by slot, and then by its twin: the part's first site, or END
    last: Array
    tree: Array  # entries are (generation << SLOT_BITS) + slot, and tree[1] is the least

    @classmethod
    def empty(cls, sites: int) -> Self:
        tree = np.full(2 << (sites - 1).bit_length(), IDLE, dtype=np.int64)
        end, following = np.zeros((2, sites), dtype=np.int64)
        first, last = np.full((2, 2 * sites), END, dtype=np.int64)
        return cls(end, following, first, last, tree)


@inlined
def set_due(parts: Parts, slot: int, entry: int) -> None:
    node = uint64(len(parts.tree) // 2 + slot)
    parts.tree[node] = entry
    while node > 1:
        entry = min(entry, parts.tree[node ^ uint64(1)])
        node >>= uint64(1)
        parts.tree[node] = entry


@inlined
def clear(parts: Parts, k: int) -> None:
    """Make the first `k` slots idle."""
    low = len(parts.tree) // 2
    high = low + k - 1
    while low:
        for node in range(low, high + 1):
            parts.tree[uint64(node)] = IDLE
        low, high = low >> 1, high >> 1


@inlined
def split(parts: Parts, slot: int, link: int, new: int) -> None:
    """Move the part's sites after `link` to the slot `new`."""
    end, following = parts.end, parts.following
    segment = parts.first[slot]
    while END < following[segment] <= link:
        segment = following[segment]
    if link < end[segment]:
        end[link + 1], following[link + 1] = end[segment], following[segment]
        end[segment], following[segment] = link, link + 1
    parts.first[new], parts.last[new] = following[segment], parts.last[slot]
    parts.last[slot], following[segment] = end[segment], END


@inlined
def unite(parts: Parts, slot: int, other: int) -> None:
    """Add the sites of `other` to `slot`, fusing segments that touch."""
    end, following = parts.end, parts.following
    tail = min(parts.first[slot], parts.first[other])
    a, b = following[tail], max(parts.first[slot], parts.first[other])
    parts.first[slot] = tail
    while a != END or b != END:
        if a == END or END < b < a:
            a, b = b, a
        if a == end[tail] + 1:
            end[tail] = end[a]
        else:
            following[tail] = a
            tail = a
        a = following[a]
    following[tail], parts.last[slot] = END, end[tail]


@inlined
def move(parts: Parts, source: int, target: int) -> None:
    parts.first[target], parts.last[target] = parts.first[source], parts.last[source]
    entry = parts.tree[len(parts.tree) // 2 + source]
    set_due(parts, target, entry if entry == IDLE else entry - source + target)
    set_due(parts, source, IDLE)
