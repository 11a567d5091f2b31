"""The material of one ancestor on a continuous chromosome: its two ends, and a tree of its gaps.

The tree is in order along the chromosome, with the widest gap at its root. Most crossovers fall
into that gap, and most coalescences join material that lies far apart, which makes a new widest
one. So both take a step or two, however many segments the ancestor has.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined
from wfrecomb.model import Array

Material = tuple[float, float, int]  # where it begins and ends, and the root of its gaps

NONE = 0  # as a gap, it has no width, and its two children hold the roots of trees being built
EMPTY = (0.0, -1.0, NONE)


class Gaps(NamedTuple):
    """Gap g has its two sides, and its two children, at 2g and 2g + 1."""

    side: Array
    child: Array
    spare: Array  # spare[0] counts the gaps in use, and the numbers of the others follow theirs
    trapped: Array  # [0]: the width of all in use

    @classmethod
    def empty(cls, room: int) -> Self:
        child, spare = np.zeros(2 * room, dtype=np.uint32), np.zeros(room, dtype=np.uint32)
        return cls(np.zeros(2 * room), child, spare, np.zeros(1))


@inlined
def signed(number: Any) -> int:
    """Numbers are stored in 32 bits, and worked with in 64."""
    return int(np.int64(number))


@inlined
def renew(spare: Array) -> None:
    for i in range(len(spare)):
        spare[i] = i


@inlined
def take(spare: Array) -> int:
    spare[0] += 1
    return signed(spare[spare[0]])


@inlined
def give_back(spare: Array, number: int) -> None:
    spare[spare[0]] = number
    spare[0] -= 1


@inlined
def clear(gaps: Gaps) -> None:
    renew(gaps.spare)
    gaps.trapped[0] = 0.0


@inlined
def is_empty(material: Material) -> bool:
    return material[1] < 0


@inlined
def _sides(gaps: Gaps, gap: int) -> tuple[float, float]:
    return gaps.side[np.uint64(2 * gap)], gaps.side[np.uint64(2 * gap + 1)]


@inlined
def _width(gaps: Gaps, gap: int) -> float:
    left, right = _sides(gaps, gap)
    return right - left


@inlined
def _child(gaps: Gaps, place: int) -> int:
    return signed(gaps.child[np.uint64(place)])


@inlined
def _hang(gaps: Gaps, place: int, gap: int) -> None:
    gaps.child[np.uint64(place)] = gap


@inlined
def cut(gaps: Gaps, material: Material, x: float) -> tuple[Material, Material]:
    """The material before and after `x`, which lies strictly between its ends."""
    first, last, gap = material
    before, after, left, right = 0, 1, x, x  # the places where the two trees go on
    while gap != NONE:
        start, stop = _sides(gaps, gap)
        if start <= x <= stop:
            left, right = start, stop
            give_back(gaps.spare, gap)
            gaps.trapped[0] -= stop - start
            break
        is_before = stop < x
        _hang(gaps, before if is_before else after, gap)
        place = 2 * gap + is_before
        before, after = (place, after) if is_before else (before, place)
        gap = _child(gaps, place)
    _hang(gaps, before, _child(gaps, 2 * gap) if gap != NONE else NONE)
    _hang(gaps, after, _child(gaps, 2 * gap + 1) if gap != NONE else NONE)
    return (first, left, _child(gaps, 0)), (right, last, _child(gaps, 1))


@inlined
def join(gaps: Gaps, head: Material, tail: Material) -> Material:
    """`head`, which may be empty, and `tail` after it. Segments that touch become one."""
    if is_empty(head):
        return tail
    (first, left, before), (right, last, after) = head, tail
    place, gap = 0, NONE
    while max(_width(gaps, before), _width(gaps, after)) > right - left:
        is_before = _width(gaps, before) > _width(gaps, after)
        wider = before if is_before else after
        _hang(gaps, place, wider)
        place = 2 * wider + is_before
        inner = _child(gaps, place)
        before, after = (inner, after) if is_before else (before, inner)
    if left < right:
        gap = take(gaps.spare)
        gaps.side[np.uint64(2 * gap)], gaps.side[np.uint64(2 * gap + 1)] = left, right
        _hang(gaps, 2 * gap, before)
        _hang(gaps, 2 * gap + 1, after)
        gaps.trapped[0] += right - left
    _hang(gaps, place, gap)
    return first, last, _child(gaps, 0)


@inlined
def unite(gaps: Gaps, one: Material, other: Material) -> Material:
    """The material of two ancestors, where either may lie in gaps of the other."""
    if other[0] < one[0]:
        one, other = other, one
    done = EMPTY
    while other[0] < one[1]:
        head, rest = cut(gaps, one, other[0])
        done, one, other = join(gaps, done, head), other, rest
    return join(gaps, join(gaps, done, one), other)


@inlined
def list_segments(
    gaps: Gaps, material: Material, path: Array, starts: Array, lengths: Array, count: int
) -> int:
    """Add the segments to the `count` that are listed, and return the new count."""
    start, last, gap = material
    depth = 0
    while gap != NONE or depth:
        if gap != NONE:
            path[depth], depth, gap = gap, depth + 1, _child(gaps, 2 * gap)
        else:
            depth -= 1
            gap = signed(path[depth])
            left, right = _sides(gaps, gap)
            starts[count], lengths[count] = start, left - start
            start, count, gap = right, count + 1, _child(gaps, 2 * gap + 1)
    starts[count], lengths[count] = start, last - start
    return count + 1
