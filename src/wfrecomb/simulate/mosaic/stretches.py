"""Genomes as stretches of the founders', of which only those that survive are ever listed.

A genome has a *piece* for each window, and most of a child's pieces are simply its parent's. A
crossover makes a new one, which at first is only a note: this piece up to here, and then that one.
Most notes soon have no descendants. `settle` finds the others, and lists their stretches.

The first pieces are the founders, whole. Then come those that are listed, and then the notes.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import int64, uint32, uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.mosaic.gametes import Crossovers, Map, draw, expect, site_after
from wfrecomb.simulate.mosaic.parents import REPEAT, Brood, Family, has_one_x
from wfrecomb.simulate.mosaic.wide import LANES, STRIDE, after, blend, move

LISTED, PIECES = range(2)  # in `Genomes.used`
_AHEAD = 12  # notes whose place on the map is fetched early
_SITE, _FOUNDER = uint64(32), uint64(0xFFFFFFFF)


class Genomes(NamedTuple):
    pieces: Array  # [row, window]
    masks: Array  # scratch: for each 32 windows of a child, where it changes parent
    founders: int
    used: Array  # how many pieces are listed, and how many there are
    before: Array  # of a note
    after: Array
    span: Array  # twice that of its crossover, and one more in a sperm
    point: Array
    bounds: Array  # a listed piece has the `stretches` from its own bound to the next
    stretches: Array  # the first site, or 0 from the window's start, and the founder, as one number
    marks: Array  # scratch, by piece: all 0 between uses
    alive: Array  # scratch: a list of pieces
    work_bounds: Array
    work: Array

    @classmethod
    def of(cls, rows: int, brood: int, windows: int, founders: int, room: tuple[int, int]) -> Self:
        """With `room` for so many pieces and stretches."""
        groups = -(-windows // LANES)
        before, after, span, marks, alive = np.zeros((5, founders + room[0]), np.uint32)
        bounds, work_bounds = np.zeros((2, len(span) + 1), np.int64)
        stretches, work = np.zeros((2, founders + room[1] + STRIDE), np.uint64)
        bounds[: founders + 1] = work_bounds[: founders + 1] = np.arange(founders + 1)
        stretches[:founders] = work[:founders] = np.arange(founders)
        raw = np.zeros((rows * groups + 1) * LANES, np.uint32)  # to begin on a line of the cache
        pieces = raw[-raw.ctypes.data % 64 // 4 :][: rows * groups * LANES].reshape(rows, -1)
        masks, used = np.zeros((brood, groups), np.uint32), np.zeros(2, int)
        notes = before, after, span, np.zeros(len(span))
        lists = bounds, stretches, marks, alive, work_bounds, work
        return cls(pieces, masks, founders, used, *notes, *lists)


@inlined
def site_of(stretch: uint64) -> int:
    return int(int64(stretch >> _SITE))


@inlined
def founder_of(stretch: uint64) -> uint64:
    return stretch & _FOUNDER


@inlined
def begin(family: Family, genomes: Genomes) -> None:
    genomes.used[LISTED] = genomes.used[PIECES] = genomes.founders
    for row in range(genomes.founders):
        founder = row - (row % 2 and has_one_x(family, 0, row // 2))
        for window in range(genomes.pieces.shape[1]):
            genomes.pieces[row, window] = founder


@inlined
def _copy_pieces(genomes: Genomes, brood: Brood, row: int, start: int, stop: int) -> None:
    """Each window from the parent in which the child begins it."""
    width, masks = genomes.pieces.shape[1], genomes.masks
    for i in range(start, stop):
        target, carried = (row + i) * width, uint32(0)
        first, second = int64(brood.first[i]) * width, int64(brood.second[i]) * width
        for group in range(masks.shape[1]):
            mask, at = masks[uint64(i), uint64(group)] ^ carried, group * LANES
            blend(genomes.pieces, target + at, first + at, second + at, mask)
            masks[uint64(i), uint64(group)] = 0
            carried = uint32(_FOUNDER * uint64(mask >> uint32(LANES - 1)))


@kernel
def inherit(
    stream: Array,
    chart: Map,
    crossovers: Crossovers,
    brood: Brood,
    genomes: Genomes,
    row: int,
    size: int,
) -> bool:
    """Make the brood's genomes, from `row` on. Returns whether there was room."""
    pieces, start = genomes.pieces, 0
    while start < size:
        stop, count = draw(stream, crossovers, brood, start, size)
        new = genomes.used[PIECES]
        if new + count > len(genomes.span):
            return False
        for at in range(count):
            window = uint64(chart.window[uint64(crossovers.span[at])])
            flipped = uint32(_FOUNDER << window % uint64(LANES))
            genomes.masks[uint64(crossovers.child[at]), window // uint64(LANES)] ^= flipped
        _copy_pieces(genomes, brood, row, start, stop)
        previous, side, latest = uint64(size), uint32(0), uint64(0)
        for at in range(count):
            i, span, piece = uint64(crossovers.child[at]), crossovers.span[at], uint64(new + at)
            window, child = uint64(chart.window[uint64(span)]), uint64(row) + i
            is_same = i == previous
            side = side * is_same ^ uint32(1)
            first, both = brood.first[i], brood.first[i] ^ brood.second[i]
            source = uint64(first ^ both * side)
            fresh = pieces[source ^ uint64(both), window]
            genomes.before[piece] = uint32(new + at - 1) if is_same & (window == latest) else fresh
            genomes.after[piece] = pieces[source, window]
            genomes.span[piece] = 2 * span + brood.kind[i]
            genomes.point[piece], pieces[child, window] = crossovers.point[at], piece
            previous, latest = i, window
        genomes.used[PIECES], start = new + count, stop
    for second in range(1, size, 2):
        if brood.kind[second] == REPEAT:
            twin = (row + second - 1) * pieces.shape[1]
            for at in range(twin, twin + pieces.shape[1], LANES):
                blend(pieces, at + pieces.shape[1], at, at, 0)
    return True


@inlined
def _splice(work: Array, bounds: Array, first: int, second: int, site: int, end: int) -> int:
    """List one piece up to `site` and another from there, from `end` on. Returns the new end."""
    cut, start, stop = uint64(site) << _SITE, bounds[first], bounds[first + 1]
    if site:
        end = move(work, start, after(work, start, stop, cut - uint64(1)), work, end)
    stop = bounds[second + 1]
    start = after(work, bounds[second], stop, cut | _FOUNDER)
    founder = founder_of(work[uint64(start - 1)])
    work[uint64(end)] = cut | founder
    end += int((site == 0) | (founder != founder_of(work[uint64(end - 1)])))
    return move(work, start, stop, work, end)


@inlined
def _locate(chart: Map, genomes: Genomes, notes: Array) -> None:
    """Replace each note's span by its site, or by 0 if that begins the window."""
    span, point, last = genomes.span, genomes.point, len(notes) - 1
    for i, piece in enumerate(notes):
        far, near = notes[uint64(min(i + 2 * _AHEAD, last))], notes[uint64(min(i + _AHEAD, last))]
        expect(chart, span[far] & 1, point[far], False)
        expect(chart, span[near] & 1, point[near], True)
        mark = int(int64(span[piece] >> 1))
        site = site_after(chart, span[piece] & 1, mark, point[piece])
        span[piece] = site * (site > chart.windows[chart.window[mark]])


@kernel
def settle(chart: Map, genomes: Genomes, rows: Array) -> bool:
    """List the pieces of these rows, and forget all others. Returns whether there was room."""
    pieces, marks, alive, founders = genomes.pieces, genomes.marks, genomes.alive, genomes.founders
    listed, total, windows = genomes.used[LISTED], genomes.used[PIECES], len(chart.windows) - 1
    if listed == total:
        return True
    for row in rows:
        for window in range(windows):
            marks[pieces[row, window]] = 2  # it is kept; 1 is for one that is needed on the way
    count = 0
    for piece in range(total - 1, listed - 1, -1):
        if marks[uint64(piece)]:
            marks[genomes.before[uint64(piece)]] |= 1
            marks[genomes.after[uint64(piece)]] |= 1
            alive[uint64(count)], count = piece, count + 1
    _locate(chart, genomes, alive[:count])
    # The pieces that are needed get new numbers, in order, and are listed in `work`.
    work, bounds, number = genomes.work, genomes.work_bounds, founders
    for piece in range(founders):
        marks[piece] = piece << 1
    for piece in range(founders, listed):
        if marks[piece]:
            start, stop = genomes.bounds[piece], genomes.bounds[piece + 1]
            bounds[number + 1] = move(genomes.stretches, start, stop, work, bounds[number])
            marks[piece], number = number << 1 | marks[piece] >> 1, number + 1
    for piece in alive[:count][::-1]:
        a, b = marks[genomes.before[piece]] >> 1, marks[genomes.after[piece]] >> 1
        most = bounds[a + 1] - bounds[a] + bounds[b + 1] - bounds[b]
        if bounds[number] + most + STRIDE >= len(work):
            return False
        bounds[number + 1] = _splice(work, bounds, a, b, genomes.span[piece], bounds[number])
        marks[piece], number = number << 1 | marks[piece] >> 1, number + 1
    _keep(genomes, rows, windows)
    return True


@inlined
def _keep(genomes: Genomes, rows: Array, windows: int) -> None:
    """Move the pieces that rows refer to out of `work`, under their final numbers."""
    marks, alive, number, count = genomes.marks, genomes.alive, genomes.founders, 0
    for piece in range(number):
        marks[piece] = piece
    for piece in range(number, genomes.used[PIECES]):
        alive[uint64(count)], count = piece, count + (marks[uint64(piece)] & 1)
    end = number
    for piece in alive[:count]:
        old = marks[piece] >> 1
        start, stop = genomes.work_bounds[old], genomes.work_bounds[old + 1]
        end = move(genomes.work, start, stop, genomes.stretches, end)
        marks[piece], genomes.bounds[number + 1], number = number, end, number + 1
    for row in rows:
        for window in range(windows):
            genomes.pieces[row, window] = marks[genomes.pieces[row, window]]
    for piece in range(genomes.used[PIECES]):
        marks[piece] = 0
    genomes.used[LISTED] = genomes.used[PIECES] = number
