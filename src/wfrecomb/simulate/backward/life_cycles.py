"""The ancestry through any life cycle, on sites or on a continuous chromosome.

An ancestor's sex changes with every generation, so none can be skipped: the cost is that of the
segments times t. The chromosome is one list of segments, each with the genome that holds it. A
generation passes along that list, and gives each genome its parent and crossovers on first sight.

An individual is labelled 2 × (its number among the ancestors of its sex) + its sex, and a genome
2 × its individual, plus 1 if it is the paternal one.
"""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.backward.continuous.splitting import Law, list_crossovers
from wfrecomb.simulate.cycle import BY_CHANCE, Cycle, numbers_in
from wfrecomb.simulate.meiosis.crossovers import Meiosis, busy_chance, place
from wfrecomb.simulate.meiosis.links import link_of
from wfrecomb.simulate.rng.draws import Draws, below, restart, uniform
from wfrecomb.simulate.rng.philox import Bits
from wfrecomb.simulate.rng.streams import Block

_ENDLESS = 2**60  # stands for N = ∞: no run is long enough to see it coalesce
_UNCHOSEN = -1
_SEGMENTS, _FEMALES, _MALES, _COALESCED, _MET, _TICK = range(6)

# Where a genome's material begins and ends. Its next crossover, and where its list of them stops.
# The genome that its material goes to, and the one after that crossover.
_GENOME = np.dtype(
    [("first", "f8"), ("last", "f8")]
    + [(name, "i8") for name in ("seen", "rank", "cut", "stop", "target", "other")]
)


class Ancestry(NamedTuple):
    starts: Array  # [buffer, segment], and then the chromosome's end
    owners: Array
    genomes: Array  # by label
    cuts: Array
    samples: Array  # by individual: the sampled genome, of two, whose ancestor it was first
    tally: Array

    @classmethod
    def empty(cls, room: int) -> Self:
        starts, owners = np.zeros((2, room + 1)), np.zeros((2, room), np.int64)
        by_label = np.zeros(4 * room + 8, _GENOME), np.zeros(room), np.zeros(2 * room + 4, np.int64)
        return cls(starts, owners, *by_label, np.zeros(_TICK + 1, np.int64))


class Records(NamedTuple):
    """Arrays over [replicate, time], but for the last three."""

    parent: Array  # and over the chosen places
    coalesced: Array
    met: Array
    ancestors: Array
    segments: Array
    trapped: Array
    histogram: Array  # [time, bin]: the segments of all replicates, by length
    starts: Array  # [replicate, segment] in the last generation, and then NaN
    owners: Array


@inlined
def _survey(ancestry: Ancestry, buffer: int) -> int:
    """Find where each genome's material begins and ends, and return the number of genomes."""
    starts, tally, count = ancestry.starts[buffer], ancestry.tally, 0
    tally[_TICK] += 1
    for segment in range(tally[_SEGMENTS]):
        genome = ancestry.genomes[ancestry.owners[buffer, segment]]
        if genome.seen != tally[_TICK]:
            genome.seen, genome.rank, genome.first = tally[_TICK], count, starts[segment]
            count += 1
        genome.last = starts[segment + 1]
    return count


@inlined
def _parent(
    draws: Draws, cycle: Cycle, numbers: tuple[int, int], ancestry: Ancestry, label: int, at: float
) -> int:
    """The individual that a genome comes from. Any number that is not yet taken is a new one."""
    tally, mate = ancestry.tally, ancestry.genomes[label ^ 1]
    sex = label & cycle.has_sexes
    if cycle.selfing != BY_CHANCE and mate.seen == tally[_TICK] and mate.first < at:
        number = mate.target >> 2
        if numbers[0] > 1 and uniform(draws) >= cycle.selfing:
            other = below(draws, numbers[0] - 1)
            number = other + (other >= number)
    else:
        number = below(draws, numbers[sex])
    if number < tally[_FEMALES + sex]:
        tally[_COALESCED] = 1
        tally[_MET] |= ancestry.samples[2 * number + sex] != int(at) % 2
    else:
        number = tally[_FEMALES + sex]
        tally[_FEMALES + sex] += 1
        ancestry.samples[2 * number + sex] = int(at) % 2
    return int(2 * number + sex)


@inlined
def _crossovers(
    draws: Draws,
    on_sites: tuple[Meiosis, Meiosis] | None,
    continuum: tuple[tuple[Law, float], tuple[Law, float]] | None,
    sex: int,
    span: tuple[float, float],
    out: Array,
) -> int:
    """List the places of one meiosis's, and return their number, or -1 for want of room."""
    count = 0
    if on_sites is not None:
        meiosis, first, last = on_sites[sex], int(span[0]), int(span[1]) - 1
        if first < last and uniform(draws) < busy_chance(meiosis, first, last):
            count = place(draws.stream, meiosis, first, last)
        if count > len(out):
            return -1
        for i in range(count):
            out[i] = meiosis.switches[i] + 1
    if continuum is not None:
        law, length = continuum[sex]
        count = list_crossovers(draws, law, span[0] * length, span[1] * length, out)
        for i in range(count):
            out[i] /= length
    return count


@kernel
def _generation(
    draws: Draws,
    cycle: Cycle,
    numbers: tuple[int, int],
    on_sites: tuple[Meiosis, Meiosis] | None,
    continuum: tuple[tuple[Law, float], tuple[Law, float]] | None,
    ancestry: Ancestry,
    buffer: int,
) -> bool:
    """Fill the other buffer with the parents' segments, if there is room."""
    _survey(ancestry, buffer)
    starts, tally, cuts = ancestry.starts[buffer], ancestry.tally, ancestry.cuts
    earlier, owners = ancestry.starts[1 - buffer], ancestry.owners[1 - buffer]
    tally[_FEMALES] = tally[_MALES] = listed = count = 0
    for segment in range(tally[_SEGMENTS]):
        label, at = ancestry.owners[buffer, segment], starts[segment]
        genome, sex = ancestry.genomes[label], label & cycle.has_sexes
        if at == genome.first:
            genome.target = 2 * _parent(draws, cycle, numbers, ancestry, label, at)
            if cycle.ploidy == 2 and not (cycle.x_linked and sex):
                genome.target += below(draws, 2)
            genome.other = genome.target ^ 1 if cycle.ploidy == 2 else _UNCHOSEN
            new = _crossovers(draws, on_sites, continuum, sex, (at, genome.last), cuts[listed:])
            if new < 0:
                return False
            genome.cut, genome.stop, listed = listed, listed + new, listed + new
        while at < starts[segment + 1]:
            while genome.cut < genome.stop and cuts[genome.cut] <= at:
                genome.target, genome.other, genome.cut = (
                    genome.other,
                    genome.target,
                    genome.cut + 1,
                )
            if genome.target == _UNCHOSEN:  # a haploid's second parent, now that it gives material
                genome.target = 2 * _parent(draws, cycle, numbers, ancestry, label, at)
            if not count or owners[count - 1] != genome.target:
                if count == len(owners):
                    return False
                earlier[count], owners[count], count = at, genome.target, count + 1
            at = cuts[genome.cut] if genome.cut < genome.stop else np.inf
    earlier[count], tally[_SEGMENTS] = starts[tally[_SEGMENTS]], count
    return True


@inlined
def _sample(
    draws: Draws, cycle: Cycle, numbers: tuple[int, int], genomes: int, end: int, ancestry: Ancestry
) -> None:
    """One copy of the generation or two different ones, whose slots then alternate."""
    paired = cycle.ploidy * numbers[0] + (0 if cycle.x_linked else 2 * numbers[1])
    copies, tally = paired + numbers[1] * cycle.x_linked, ancestry.tally
    first = copy = below(draws, copies)
    tally[_SEGMENTS], tally[_COALESCED], tally[_MET] = 1 if genomes == 1 else end, 0, 0
    for which in range(genomes):
        if which:
            copy = below(draws, copies - 1)
            copy += copy >= first
        has_mate = cycle.ploidy == 2 and copy < paired
        number = which * (not has_mate or copy != first ^ 1)
        label = 4 * number + 2 * (copy >= cycle.ploidy * numbers[0]) + (copy & has_mate)
        for slot in range(which, tally[_SEGMENTS], 2):
            ancestry.starts[0, slot], ancestry.owners[0, slot] = slot, label
    ancestry.starts[0, tally[_SEGMENTS]] = end


@kernel
def _record(
    ancestry: Ancestry,
    buffer: int,
    view: tuple[Array, Array, bool],
    out: Records,
    row: int,
    when: int,
) -> None:
    (chosen, edges, ranked), tally, starts = view, ancestry.tally, ancestry.starts[buffer]
    out.ancestors[row, when], out.segments[row, when] = _survey(ancestry, buffer), tally[_SEGMENTS]
    out.coalesced[row, when], out.met[row, when] = tally[_COALESCED], tally[_MET]
    spanned, shown = 0.0, 0
    for segment in range(tally[_SEGMENTS]):
        label, start, stop = ancestry.owners[buffer, segment], starts[segment], starts[segment + 1]
        genome = ancestry.genomes[label]
        spanned += genome.last - start if start == genome.first else 0.0
        while shown < len(chosen) and chosen[shown] < stop:
            out.parent[row, when, shown], shown = genome.rank if ranked else label, shown + 1
        if len(edges):
            out.histogram[when, link_of(edges, 0, len(edges), stop - start)] += 1
        if out.starts.shape[1] and when == out.ancestors.shape[1] - 1:
            out.starts[row, segment], out.owners[row, segment] = start, genome.rank
    has_gaps = out.ancestors[row, when] < tally[_SEGMENTS]
    out.trapped[row, when] = max(spanned - starts[tally[_SEGMENTS]], 0.0) * has_gaps


@kernel
def _trace(
    key: Bits,
    first: int,
    cycle: Cycle,
    on_sites: tuple[Meiosis, Meiosis] | None,
    continuum: tuple[tuple[Law, float], tuple[Law, float]] | None,
    sample: tuple[int, int],
    times: Array,
    view: tuple[Array, Array, bool],
    ancestry: Ancestry,
    draws: Draws,
    out: Records,
) -> bool:
    """Whether there was room. Where the size changes, each time has an ancestry of its own."""
    spent = now = 0
    for row in range(len(out.parent)):
        for when in range(len(times)):
            if not when or len(cycle.firsts) > 1:
                restart(draws, key, first + row)
                _sample(
                    draws, cycle, numbers_in(cycle, times[when]), sample[0], sample[1], ancestry
                )
                now = 0
            while now < times[when]:
                numbers = numbers_in(cycle, times[when] - now - 1)
                if not _generation(draws, cycle, numbers, on_sites, continuum, ancestry, now % 2):
                    return False
                now, spent = now + 1, interruptible(spent + 50 * ancestry.tally[_SEGMENTS])
            _record(ancestry, now % 2, view, out, row, when)
    return True


def run(
    model: Model,
    N: float,
    times: Array,
    key: Bits,
    block: Block,
    edges: Array,
    chosen: Array | None = None,
    genomes: int = 1,
    founding_males: int | None = None,
    ranked: bool = True,
) -> Records:
    """Trace one genome or two, and show who holds the `chosen` slots: by rank, or else by label.

    With none chosen, the one link is a continuous chromosome, whose places run from 0 to 1.
    `edges` begin the histogram's bins.
    """
    model, N = (model, int(N)) if N < np.inf else (model.at_constant_size(), _ENDLESS)
    cycle, (female, male) = Cycle.of(model, N, founding_males), model.meioses
    on_sites, continuum, end = None, None, 1
    if chosen is None:
        continuum = (Law.of(female), float(female.rho[0])), (Law.of(male), float(male.rho[0]))
    else:
        on_sites = Meiosis.of(female, genomes), Meiosis.of(male, genomes)
        end = genomes * (model.n + 1)
    view = np.zeros(0, np.int64) if chosen is None else chosen, edges.astype(float), ranked
    shape, room = (len(block), len(times)), end + 64
    while True:  # what is drawn does not depend on the room
        (coalesced, met), counted = np.zeros((2, *shape), bool), np.zeros((2, *shape), np.int64)
        labels, listed = np.zeros((*shape, len(view[0])), np.int32), room * (chosen is None)
        totals = counted[0], counted[1], np.zeros(shape), np.zeros((len(times), len(edges)), int)
        starts, owners = np.full((len(block), listed), np.nan), np.full((len(block), listed), -1)
        out = Records(labels, coalesced, met, *totals, starts, owners.astype(np.int32))
        laws = cycle, on_sites, continuum
        state = Ancestry.empty(room), Draws.empty()
        if _trace(key, block.start, *laws, (genomes, end), times, view, *state, out):
            return out
        room *= 4
