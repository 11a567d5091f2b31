"""The ancestry of a continuous chromosome at finite N, from event to event.

A generation splits the ancestors that have crossovers, and then lets all choose their parents.
Each step runs on an exponential clock, so that quiet generations, and the ancestors to whom nothing
happens, are skipped exactly. An event takes a constant time, and nothing has the size of N or t.

Halves that choose their parent together are twins until they have.
"""

from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Model, limits
from wfrecomb.simulate.backward import life_cycles
from wfrecomb.simulate.backward.continuous.lineages import (
    WIDE,
    Lineages,
    assign,
    begin,
    enrol,
    material_of,
    total_units,
    withdraw,
)
from wfrecomb.simulate.backward.continuous.material import (
    NONE,
    Gaps,
    clear,
    give_back,
    list_segments,
    signed,
    unite,
)
from wfrecomb.simulate.backward.continuous.splitting import SPARE_ROOM, Law, split
from wfrecomb.simulate.backward.parents import Parents, hazard_between, next_to_join
from wfrecomb.simulate.meiosis.links import link_of
from wfrecomb.simulate.rng.draws import Draws, below, exponential, restart
from wfrecomb.simulate.rng.philox import Bits
from wfrecomb.simulate.rng.streams import Block

_LONGEST = float(limits.GENERATIONS)
_HEADROOM = 1.3  # over the mean number of segments, so that a costly replicate seldom starts again


class Traced(NamedTuple):
    ancestors: Array  # [replicate, time]
    segments: Array
    trapped: Array  # Morgans between the segments of an ancestor, summed over ancestors
    histogram: Array  # [time, bin]: the segments of all replicates, by length
    starts: Array  # [replicate, segment] in the last generation, in no order, and then NaN
    lengths: Array
    owners: Array  # equal labels share an ancestor


@inlined
def _share(gaps: Gaps, lineages: Lineages, one: int, other: int) -> int:
    """Two ancestors, of which either may be NONE, have come to one genome. Return its number."""
    if one == NONE or other == NONE:
        return one + other
    withdraw(lineages, one)
    withdraw(lineages, other)
    assign(lineages, one, unite(gaps, material_of(lineages, one), material_of(lineages, other)))
    give_back(lineages.spare, other)
    enrol(lineages, one)
    return one


@inlined
def _coalesce(
    draws: Draws,
    parents: Parents,
    gaps: Gaps,
    lineages: Lineages,
    k: int,
    count: int,
    clock: float,
) -> tuple[int, int, float]:
    """Step (C) for the `k` ancestors `alive`. Those that gain a twin are added to `busy`."""
    d, alive = 1, lineages.alive
    while clock < hazard_between(parents, d, k):
        d = next_to_join(parents, d, k, clock)
        host, guest = signed(alive[np.uint64(below(draws, d))]), signed(alive[np.uint64(d)])
        k -= 1
        alive[np.uint64(d)] = alive[np.uint64(k)]
        own, hosting = lineages.ancestor[np.uint64(guest)], lineages.ancestor[np.uint64(host)]
        beside, own.twin = signed(own.twin), NONE
        if parents.together and below(draws, 2):
            guest, beside = beside, guest
        _share(gaps, lineages, host, guest)
        if beside != NONE:
            hosting.twin = _share(gaps, lineages, signed(hosting.twin), beside)
            lineages.busy[np.uint64(count)], count = host, count + 1
        clock = exponential(draws)
    return k, count, clock - hazard_between(parents, d, k)


@inlined
def _part_twins(lineages: Lineages, k: int, count: int) -> int:
    for i in range(count):
        ancestor = lineages.ancestor[lineages.busy[i]]
        lineages.alive[np.uint64(k)] = ancestor.twin
        k, ancestor.twin = k + (ancestor.twin != NONE), NONE
    return k


@inlined
def _list(gaps: Gaps, lineages: Lineages, k: int, out: Traced, row: int) -> int:
    starts, lengths, count = out.starts[row], out.lengths[row], 0
    for label in range(k):
        material, before = material_of(lineages, signed(lineages.alive[label])), count
        count = list_segments(gaps, material, lineages.busy, starts, lengths, count)
        for segment in range(before, count):
            out.owners[row, segment] = label
    for segment in range(count, len(starts)):
        starts[segment] = np.nan
    return count


@inlined
def _generation(
    draws: Draws,
    law: Law,
    parents: Parents,
    gaps: Gaps,
    lineages: Lineages,
    k: int,
    splits: float,
    meetings: float,
) -> tuple[int, float, float]:
    """The number of ancestors one generation back, or 0 for want of room, and the two clocks."""
    count, splits = split(draws, law, gaps, lineages, splits)
    if count < 0:
        return 0, splits, meetings
    for number in lineages.busy[:count]:
        enrol(lineages, signed(number))
        if lineages.ancestor[number].twin != NONE:
            enrol(lineages, signed(lineages.ancestor[number].twin))
    if not parents.together:
        k, count = _part_twins(lineages, k, count), 0
    k, count, meetings = _coalesce(draws, parents, gaps, lineages, k, count, meetings)
    return _part_twins(lineages, k, count), splits, meetings


@inlined
def _tally(lengths: Array, edges: Array, counts: Array) -> None:
    for length in lengths:
        counts[link_of(edges, 0, len(edges), length)] += 1


@kernel
def _trace(
    key: Bits,
    first: int,
    length: float,
    law: Law,
    parents: Parents,
    times: Array,
    edges: Array,
    gaps: Gaps,
    lineages: Lineages,
    draws: Draws,
    out: Traced,
    done: int,
) -> int:
    """Fill in the records of `out`, by replicate and time, of which some may be `done` already.

    Return how many are done when all are, or when a replicate runs out of room.
    """
    spent = 0
    for row in range(done // len(times), len(out.ancestors)):
        restart(draws, key, first + row)
        clear(gaps)
        begin(lineages, (0.0, length, NONE))
        k, now, splits, meetings = 1, 0, exponential(draws), exponential(draws)
        for when in range(len(times)):
            while True:
                spent = interruptible(spent + 50 + 4 * k)
                rate, hazard, quiet = total_units(lineages) * lineages.unit, parents.hazards[k], 0
                if not lineages.sizes[WIDE] and splits >= rate and meetings >= hazard:
                    quiet = int(min(splits / rate, meetings / hazard, _LONGEST))
                if now + quiet >= times[when]:
                    break
                if quiet:
                    splits = max(0.0, splits - quiet * rate)
                    meetings = max(0.0, meetings - quiet * hazard)
                now += quiet + 1
                k, splits, meetings = _generation(
                    draws, law, parents, gaps, lineages, k, splits, meetings
                )
                if not k:
                    return done
            if done > row * len(times) + when:
                continue
            out.ancestors[row, when], out.segments[row, when] = k, k + gaps.spare[0]
            out.trapped[row, when] = max(gaps.trapped[0], 0.0) if gaps.spare[0] else 0.0
            if len(edges) or when == len(times) - 1:
                count = _list(gaps, lineages, k, out, row)
                _tally(out.lengths[row, : count if len(edges) else 0], edges, out.histogram[when])
            done += 1
    return done


def most_segments(model: Model, N: int, t: int) -> float:
    """A bound on their mean: each generation adds `length` of them, which last for about N."""
    length = max(float(each.rho.sum()) for each in model.meioses)
    return 1 + length * min(t, model.largest_size(N, t))


def why_not(model: Model, N: int, t: int) -> str | None:
    if (segments := most_segments(model, N, t)) <= limits.SEGMENTS:
        return None
    return f"it holds at most {limits.SEGMENTS:,} segments, and there could be {segments:.2g}"


def check(model: Model, N: int, t: int) -> None:
    if reason := why_not(model, N, t):
        raise InputError(f"The chromosome cannot be traced: {reason}. Lower length, N or t.")


def _in_a_life_cycle(model: Model, N: int, times: Array, block: Block, edges: Array) -> Traced:
    """Lengths are on the females' map."""
    length, key = float(model.rho[0]), block.key("chromosome", model, N)
    out = life_cycles.run(model, N, times, key, block, edges / (length or 1))
    lengths = np.diff(np.nan_to_num(out.starts, nan=1), append=1)
    counted = out.ancestors, out.segments, out.trapped * length, out.histogram
    return Traced(*counted, out.starts * length, lengths * length, out.owners)


def run(model: Model, N: int, times: Array, block: Block, edges: Array | None = None) -> Traced:
    """The chromosome is the one link of `model`. `edges`, from 0 up, begin the histogram's bins."""
    edges, length = np.zeros(0) if edges is None else edges, float(model.rho[0])
    if not model.has_standard_ancestry:
        return _in_a_life_cycle(model, N, times, block, edges)
    shape, bins = (len(block), len(times)), (len(times), len(edges))
    ancestors, segments = np.zeros((2, *shape), dtype=np.int64)
    counted = ancestors, segments, np.zeros(shape), np.zeros(bins, dtype=np.int64)
    listed = [np.zeros((len(block), 0), dtype=kind) for kind in (float, float, np.int32)]
    done, room = 0, int(_HEADROOM * most_segments(model, N, int(times[-1]))) + 2 * SPARE_ROOM
    key = block.key("chromosome", model, N)
    # What is drawn does not depend on the room, so a replicate that outgrows it can start again.
    while done < ancestors.size:
        listed = [
            np.pad(each, [(0, 0), (0, room - each.shape[1])], constant_values=blank)
            for each, blank in zip(listed, (np.nan, np.nan, -1), strict=True)
        ]
        out = Traced(*counted, *listed)
        parents = Parents.of(model, N, room)
        given = length, Law.of(model), parents, times, edges
        state = Gaps.empty(room), Lineages.empty(room, model), Draws.empty()
        done, room = _trace(key, block.start, *given, *state, out, done), 2 * room
    return out
