"""The ancestry engine: the partition process Σ at finite N, from event to event.

Each part knows the generation of its next split, and coalescence runs on the clock of `parents`.

Two individuals are one chromosome with their sites interleaved, and rho = 0 between the two copies
of a site.

Under any model but the paper's, `halving` splits the parts. For the paper's it is None, and is
never compiled.
"""

from typing import NamedTuple

import numpy as np

from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.simulate.backward import life_cycles
from wfrecomb.simulate.backward.halving import Halving, share_parent
from wfrecomb.simulate.backward.parents import Parents, hazard_between, next_to_join
from wfrecomb.simulate.backward.partition import (
    END,
    SLOT_BITS,
    Parts,
    clear,
    move,
    unite,
)
from wfrecomb.simulate.backward.splitting import begin, release_halves, schedule, split_due
from wfrecomb.simulate.rng.philox import Bits, below, exponential, new_stream, start
from wfrecomb.simulate.rng.streams import Block

_WANTED = -2


class Ancestries(NamedTuple):
    """Arrays over [replicate, time], but for the last."""

    parent: Array  # and over the chosen sites; equal labels share an ancestor
    coalesced: Array
    met: Array  # whether ancestors of the two individuals have coalesced
    ancestors: Array
    segments: Array
    trapped: Array  # sites that lie between a part's segments, summed over parts
    lengths: Array  # [time, sites]: segments of that length, in all replicates


@kernel
def _coalesce(
    stream: Array,
    distance: Array,
    halving: Halving | None,
    parents: Parents,
    parts: Parts,
    k: int,
    now: int,
    clock: float,
) -> tuple[int, float, bool]:
    """Step (C), given that the clock runs out in it."""
    d, met = 1, False
    while clock < hazard_between(parents, d, k):
        d = next_to_join(parents, d, k, clock)
        slot = below(stream, d)
        met |= (parts.first[slot] + parts.first[d]) % 2 == 1
        k -= 1
        if halving is None:
            unite(parts, slot, d)
        else:
            share_parent(stream, halving, parts, slot, d, k)
        move(parts, k, d)
        schedule(stream, distance, halving, parts, slot, now)
        clock = exponential(stream)
    return k, clock - hazard_between(parents, d, k), met


@inlined
def _record(parts: Parts, k: int, rank: Array, out: Ancestries, replicate: int, when: int) -> None:
    labels, lengths = out.parent[replicate, when], out.lengths[when]
    segments, spanned = 0, 0
    for slot in range(k):
        segment = parts.first[slot]
        spanned += parts.last[slot] + 1 - segment
        while segment != END:
            stop = parts.end[segment] + 1
            for chosen in range(rank[segment], rank[stop]):
                labels[np.uint64(chosen)] = slot
            lengths[stop - segment] += 1
            segment, segments = parts.following[segment], segments + 1
    out.ancestors[replicate, when], out.segments[replicate, when] = k, segments
    out.trapped[replicate, when] = spanned - len(parts.end)


@kernel
def _trace(
    key: Bits,
    first: int,
    individuals: int,
    distance: Array,
    halving: Halving | None,
    parents: Parents,
    times: Array,
    rank: Array,
    parts: Parts,
    stream: Array,
    out: Ancestries,
) -> None:
    hazards, spent = parents.hazards, 0
    for replicate in range(len(out.parent)):
        start(stream, key, first + replicate, 0)
        begin(stream, distance, halving, parts, individuals)
        k, now, clock, coalesced, met = individuals, 0, exponential(stream), False, False
        for when in range(len(times)):
            while True:
                spent = interruptible(spent + 50 + k)
                quiet = (parts.tree[1] >> SLOT_BITS) - now - 1
                if clock < quiet * hazards[k]:
                    quiet = min(quiet, int(clock / hazards[k]))
                if now + quiet >= times[when]:
                    break
                if quiet:
                    clock = max(0.0, clock - quiet * hazards[k])
                now += quiet + 1
                k = split_due(stream, distance, halving, parts, k, now)
                if clock < hazards[k]:
                    k, clock, across = _coalesce(
                        stream, distance, halving, parents, parts, k, now, clock
                    )
                    coalesced, met = True, met or (across and individuals == 2)
                else:
                    clock -= hazards[k]
                if halving is not None:
                    k = release_halves(stream, distance, halving, parts, k, now)
            out.coalesced[replicate, when], out.met[replicate, when] = coalesced, met
            _record(parts, k, rank, out, replicate, when)
        clear(parts, k)


def run(
    model: Model,
    N: float,
    times: Array,
    sites: Array,
    block: Block,
    individuals: int = 1,
    z0: Haplotypes | None = None,
) -> Ancestries:
    """Trace one individual, or two different ones, whose labels then alternate in `parent`.

    Ancestries that will get their types from `z0` have streams of their own. With N = inf nothing
    coalesces.
    """
    key = block.key(f"ancestry of {individuals}", model, z0 or N)
    if not (model.is_standard if z0 else model.has_standard_ancestry):
        slots = (individuals * sites[:, None] + np.arange(individuals)).ravel().astype(np.int64)
        edges, males = (
            np.arange(individuals * (model.n + 1) + 1),
            z0.males_among(int(N)) if z0 else None,
        )
        found = life_cycles.run(
            model, N, times, key, block, edges, slots, individuals, males, not z0
        )
        return Ancestries(*found[:5], found.trapped.astype(np.int64), found.histogram)
    halving = Halving.of(model, individuals)
    distance = halving.meiosis.distance
    chosen = np.zeros(model.n + 1, dtype=np.int64)
    chosen[sites] = 1
    rank = np.cumsum(np.concatenate([[0], np.repeat(chosen, individuals)]))
    shape = len(block), len(times)
    coalesced, met = np.zeros((2, *shape), dtype=bool)
    ancestors, segments, trapped = np.zeros((3, *shape), dtype=np.int64)
    parent = np.zeros((*shape, rank[-1]), dtype=np.int32)
    lengths = np.zeros((len(times), len(distance) + 1), dtype=np.int64)
    out = Ancestries(parent, coalesced, met, ancestors, segments, trapped, lengths)
    parts = Parts.empty(len(distance))
    is_plain = model.is_single and model.ploidy == 1
    laws = distance, None if is_plain else halving, Parents.of(model, N, len(distance))
    _trace(key, block.start, individuals, *laws, times, rank, parts, new_stream(), out)
    return out


@kernel
def _choose_founders(
    key: Bits, first: int, ends: Array, paired: int, times: Array, stream: Array, out: Array
) -> None:
    """Step (A2): a different founder for each ancestor that is marked `_WANTED`.

    Even and odd ancestors draw a genome between the `ends` of their own. Where founders are
    `paired`, ancestors are individuals, and the genome that is drawn becomes the maternal one.
    """
    for replicate in range(len(out)):
        for when in range(len(times)):
            start(stream, key, first + replicate, times[when] << 32)
            founders = out[replicate, when]
            for ancestor in range(len(founders)):
                low, high = ends[ancestor % 2]
                while founders[ancestor] == _WANTED:
                    drawn, is_new = low + below(stream, high - low), True
                    for earlier in range(ancestor):
                        is_new &= founders[earlier] >> paired != drawn >> paired
                    founders[ancestor] = drawn if is_new else _WANTED


def alleles(model: Model, z0: Haplotypes, times: Array, traced: Ancestries, block: Block) -> Array:
    """Steps (A2) and (A3): the allele at each site of ancestries that were traced on all sites."""
    individuals, paired = traced.parent.shape[-1] // z0.sites, int(model.pairs != "random")
    ancestors, N = traced.parent >> paired, int(z0.weights.sum())
    founders = np.full((*ancestors.shape[:-1], ancestors.max() + 1), -1)
    np.put_along_axis(founders, ancestors, _WANTED, axis=-1)
    females = N - 2 * (z0.males_among(N) or 0)  # their genomes come first
    ends = np.array([(0, females), (females % N, N)])
    key = block.key(f"founders of {individuals}", model, z0)
    _choose_founders(key, block.start, ends, paired, times, new_stream(), founders)
    founder = np.take_along_axis(founders, ancestors, axis=-1) ^ traced.parent & paired
    rows = 2 if model.pairs == "given" else 1
    kind = np.searchsorted(np.cumsum(z0.weights[::rows]), founder // rows, side="right")
    sites = np.repeat(np.arange(z0.sites), individuals)
    return np.asarray(z0.alleles[rows * kind + founder % rows, sites])
