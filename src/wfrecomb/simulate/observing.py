"""From simulated genomes to what a laboratory would see of them: reads, and calls with gaps."""

from dataclasses import replace
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import int32, uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.populations import founding
from wfrecomb.model.records.bits import TILE, Bits, runs_of_sites
from wfrecomb.simulate.mosaic.wide import weigh
from wfrecomb.simulate.rng import philox
from wfrecomb.simulate.rng.binomial import binomial

_LANES, _COINS, _DEEPEST = 256, 32, 1024  # sites at once, reads in a word, and reads at a site
_ROUNDS, _DIGITS = 2, 5  # the digits of a round stay in registers
_GENOMES_A_FREQUENCY = 50  # for each haplotype, where founders are given as frequencies


def founded(model: Model, population: Haplotypes, N: int) -> tuple[Model, Haplotypes]:
    """Generation 0 has the founders equally often, and `N` holds from generation 1 on.

    Rounding them to `N` genomes would shift every frequency, alike in all replicates.
    """
    weights = population.weights
    are_counts = not np.any(weights % 1) and weights.sum() <= 10**5
    unit = int(weights.sum()) if are_counts else 2 * _GENOMES_A_FREQUENCY * len(weights)
    unit *= 2 if model.pairs == "inbred" or unit % model.ploidy else 1
    size = -(-N // unit) * unit
    if size != N:
        sizes = {1: N} | {
            epoch.first: model.ploidy * (epoch.females + epoch.males)
            for epoch in model.epochs(N)[1:]
        }
        model = replace(model, sizes=sizes, sizes_for=None)
    return model, founding(model, population, size)


@kernel
def _deal(stream: Array, carriers: Array, order: Array, alleles: Array) -> None:
    for site, count in enumerate(carriers):
        for i in range(count):
            other = i + philox.below(stream, len(order) - i)
            order[i], order[other] = order[other], order[i]
            alleles[site, order[i]] = 1


def in_equilibrium(frequencies: Array, genomes: int) -> Haplotypes:
    """Haplotypes with these frequencies, whose alleles are dealt out site by site."""
    carriers = np.rint(frequencies * genomes).astype(int).clip(1, genomes - 1)
    stream, order = philox.new_stream(), np.arange(genomes)
    _start(stream, uint64(0), 0, 0)

    def part(run: slice) -> Array:
        alleles = np.zeros((len(carriers[run]), genomes), np.uint8)
        _deal(stream, carriers[run], order, alleles)
        return alleles.T

    bits: Any = Bits.joined(map(part, runs_of_sites(genomes, len(carriers))))
    return Haplotypes(bits, np.ones(genomes, int))


@kernel
def _start(stream: Array, key: philox.Bits, replicate: int, position: int) -> None:
    philox.start(stream, key, replicate, position)


@intrinsic  # type: ignore[untyped-decorator]
def _heads(_: Any, word: Any, coins: Any) -> Any:
    """The ones among so many of a word's 32 bits. Numba would widen each step to 64 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, coins = arguments
        kept = builder.and_(word, builder.not_(builder.shl(word.type(-1), coins)))
        kept = builder.select(builder.icmp_signed(">", coins, coins.type(31)), word, kept)
        kept = builder.select(builder.icmp_signed(">", coins, coins.type(0)), kept, word.type(0))
        return builder.ctpop(kept)

    return types.int32(types.uint32, types.int32), generate


@inlined
def _compare(undecided: Any, heads: Any, rest: Any, found: Any, copies: Any) -> tuple[Any, Any]:
    """With the next digit of rest/copies. Returns the new rest, and the reads found so far."""
    is_one = ~(int32(rest + rest - copies) >> 31)  # as a mask
    return int32(rest + rest - (copies & is_one)), int32(found + ((undecided - heads) & is_one))


@kernel
def _sequence(
    stream: Array,
    carriers: Array,
    copies: int,
    depths: Array,
    room: Array,
    words: Array,
    out: Array,
) -> None:
    """A read has the allele if a uniform number is below its frequency.

    The two are compared digit by digit, in binary, for all of a site's reads at once. Each digit
    settles half of them, and the few that stay open are drawn as any binomial is.
    """
    undecided, rest, found, heads = room[0], room[1], room[2], room[3]
    bits, whole, zero = words.view(np.uint32), int32(copies), int32(0)
    for first in range(0, len(out), _LANES):
        own, deep, size = carriers[first:], depths[first:], min(_LANES, len(out) - first)
        most, target = zero, out[first:]
        for i in range(_LANES):
            undecided[i] = found[i] = heads[i] = 0
        for i in range(size):
            undecided[i], rest[i] = deep[i] if deep[i] <= _DEEPEST else zero, own[i]
        for i in range(_LANES):
            most = int32(max(most, undecided[i]))
        while most > _COINS:
            for done in range(0, most, _COINS):
                philox.fill_bulk(stream, words, _LANES // 2)
                for i in range(_LANES):
                    heads[i] += _heads(bits[i], int32(undecided[i] - done))
            for i in range(_LANES):
                rest[i], found[i] = _compare(undecided[i], heads[i], rest[i], found[i], whole)
            most = zero
            for i in range(_LANES):
                most = int32(max(most, heads[i]))
                undecided[i], heads[i] = heads[i], zero
        for _ in range(_ROUNDS):  # from here on, a word has coins for all of a site's reads
            philox.fill_bulk(stream, words, _DIGITS * _LANES // 2)
            for i in range(_LANES):
                left, share, settled = undecided[i], rest[i], found[i]
                for digit in range(_DIGITS):
                    still = _heads(bits[digit * _LANES + i], left)
                    share, settled = _compare(left, still, share, settled, whole)
                    left = still
                undecided[i], rest[i], found[i] = left, share, settled
        for i in range(size):
            target[i], heads[i] = found[i], undecided[i] | (deep[i] > _DEEPEST)
        for start in range(0, size, 8):  # most runs of eight have nothing open
            if _any_of_eight(heads.view(np.uint64), start // 2):
                for i in range(start, min(start + 8, size)):
                    if heads[i]:
                        n, share = (undecided[i], rest[i]) if undecided[i] else (deep[i], own[i])
                        target[i] += binomial(stream, int(n), 1.0 * share, 1.0 * (copies - share))


@inlined
def _any_of_eight(pairs: Array, at: int) -> bool:
    return bool(pairs[at] | pairs[at + 1] | pairs[at + 2] | pairs[at + 3])


def sequence(
    key: np.uint64,
    numbers: tuple[int, int],
    carriers: Array,
    copies: int,
    depths: Array,
    out: Array,
) -> None:
    """Write the reads that show an allele which `carriers` of a pool's `copies` have.

    `numbers` are those of the experiment and of the pool, which choose the random stream.
    """
    stream, room = philox.new_stream(), np.zeros((4, _LANES), np.int32)
    _start(stream, key, numbers[0], numbers[1] * 2**40)
    _sequence(
        stream, carriers, int(copies), depths, room, np.zeros(_DIGITS * _LANES, np.uint64), out
    )


@kernel
def _count(words: Array, called: Array, both: Array, ones: Array, out: Array) -> None:
    for tile in range(len(words)):
        for genome in range(len(both)):
            both[genome] = words[tile, genome] & called[tile, genome]
        weigh(both, ones, uint64(len(both)), out, tile * TILE)


def count_called(genomes: Bits, called: Bits) -> Array:
    """The copies of allele 1 at each site, among the genomes that have a call there."""
    words = np.ascontiguousarray(genomes.words[0][:, genomes.columns])
    out, size = np.empty(len(words) * TILE, np.int32), len(genomes)
    _count(words, called.words[0], np.zeros(size, np.uint64), np.ones(size, np.int32), out)
    return out[: genomes.sites]
