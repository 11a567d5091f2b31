"""Step (S), from event to event: each part knows the generation of its next split."""

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.backward.halving import Halving, halve, next_half
from wfrecomb.simulate.backward.partition import END, IDLE, SLOT_BITS, Parts, clear, set_due, split
from wfrecomb.simulate.meiosis.crossovers import busy_chance
from wfrecomb.simulate.meiosis.links import link_at, waiting_time
from wfrecomb.simulate.rng.philox import exponential, uniform


@inlined
def schedule(
    stream: Array, distance: Array, halving: Halving | None, parts: Parts, slot: int, now: int
) -> None:
    if halving is None:
        chance = distance[parts.last[slot]] - distance[parts.first[slot]]
    else:
        chance = busy_chance(halving.meiosis, parts.first[slot], parts.last[slot])
    entry = IDLE
    if chance > 0:
        entry = ((now + waiting_time(chance, exponential(stream))) << SLOT_BITS) + slot
    set_due(parts, slot, entry)


@inlined
def begin(
    stream: Array, distance: Array, halving: Halving | None, parts: Parts, individuals: int
) -> None:
    sites = len(distance)
    if individuals == 1:
        parts.end[0], parts.following[0] = sites - 1, END
    else:
        for site in range(sites):
            parts.end[site] = site
            parts.following[site] = site + 2 if site + 2 < sites else END
    for slot in range(individuals):
        parts.first[slot], parts.last[slot] = slot, sites - individuals + slot
        schedule(stream, distance, halving, parts, slot, 0)


@inlined
def release_halves(
    stream: Array, distance: Array, halving: Halving, parts: Parts, k: int, now: int
) -> int:
    """Make every waiting half a part of its own, and return the number of parts."""
    while next_half(halving, parts, k):
        schedule(stream, distance, halving, parts, k, now)
        k += 1
    return k


@inlined
def split_due(
    stream: Array, distance: Array, halving: Halving | None, parts: Parts, k: int, now: int
) -> int:
    """Split the parts that are due `now`, and return the number that go on to choose a parent."""
    while parts.tree[1] >> SLOT_BITS == now:
        slot = parts.tree[1] & ((1 << SLOT_BITS) - 1)
        if halving is None:
            split(
                parts,
                slot,
                link_at(distance, parts.first[slot], parts.last[slot], uniform(stream)),
                k,
            )
            schedule(stream, distance, halving, parts, slot, now)
            schedule(stream, distance, halving, parts, k, now)
            k += 1
        else:
            halve(stream, halving, parts, slot)
            schedule(stream, distance, halving, parts, slot, now)
            if not halving.together:
                k = release_halves(stream, distance, halving, parts, k, now)
    return k


@kernel
def split_times(stream: Array, halving: Halving, parts: Parts, t: int, out: Array) -> int:
    """List the generation of each split up to `t` if nothing coalesces, and return their number."""
    distance, k = halving.meiosis.distance, 1
    begin(stream, distance, halving, parts, 1)
    while parts.tree[1] >> SLOT_BITS <= t:
        now, before = parts.tree[1] >> SLOT_BITS, k
        k = split_due(stream, distance, halving, parts, k, now)
        k = release_halves(stream, distance, halving, parts, k, now)
        for new in range(before, k):
            out[new - 1] = now
    clear(parts, k)
    return k - 1
