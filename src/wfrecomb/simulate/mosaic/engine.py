"""Replicates of whole genomes, and the samples that are taken from them.

A replicate's population depends on the seed, the model, N and its number alone. Each sample draws
from a stream of its own, so taking one changes nothing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.records.bits import Bits
from wfrecomb.model.records.pedigree import Pedigree
from wfrecomb.simulate.cycle import numbers_in
from wfrecomb.simulate.mosaic import census as alleles
from wfrecomb.simulate.mosaic.census import Census
from wfrecomb.simulate.mosaic.gametes import Crossovers, Map, switches_of, windows_for
from wfrecomb.simulate.mosaic.parents import Brood, Family, choose, found, has_one_x, rows_of
from wfrecomb.simulate.mosaic.stretches import LISTED, PIECES, Genomes, begin, inherit, settle
from wfrecomb.simulate.mosaic.wide import LANES
from wfrecomb.simulate.rng import philox
from wfrecomb.simulate.rng.streams import Block

_NOTES, _NOTED_GENERATIONS = 2**19, 16  # before they are settled, whichever is more
_STREAM_OF_A_SAMPLE = 2**44  # the distance between their positions
_BYTES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class Sample:
    """Individuals of generation `t`: by default, all that it has."""

    t: int
    size: int | None = None  # so many of them, drawn without replacement
    members: Sequence[int] | Array | None = None  # these, by their numbers; females come first
    fresh: bool = False  # `size` more children of generation t - 1; at t = 0, with replacement
    genotypes: bool = False  # whether their alleles are wanted too


class Seen(NamedTuple):
    """Over [replicate, sample], or over [sample] for one replicate."""

    counts: Array  # [..., site]: the copies of alleles other than 0
    copies: Array  # of each site
    junctions: Array  # the mean of a genome
    founders: Array  # the mean of a site
    words: Array  # of the samples with `genotypes`, side by side; see `Engine.genotypes`


class _Steps(NamedTuple):
    """The samples, in the order in which they can be taken."""

    sample: Array
    after: Array  # the generation that must have been reached
    size: Array  # in individuals
    daughters: Array  # of fresh children; -1 if they are not
    replaces: Array
    bounds: Array  # of each one's `candidates`
    candidates: Array
    painted: Array  # its first column among the words, or -1


class _Room(NamedTuple):
    brood: Brood
    genomes: Genomes
    census: Census
    haplotype: Array  # of each founder
    rows: Array  # [3, ...]: a list of rows to keep, one of a sample's, and one of individuals
    patience: int  # notes that may wait to be settled
    streams: Array


@inlined
def _living(family: Family, now: int, rows: Array) -> int:
    """List the rows that may still be parents, and return their number."""
    first, size = rows_of(family, now)
    first, size = (0, first + size) if len(family.layers) else (first, size)
    for i in range(size):
        rows[i] = first + i
    return size


@inlined
def _pick(stream: Array, steps: _Steps, step: int, chosen: Array) -> None:
    candidates, size = (
        steps.candidates[steps.bounds[step] : steps.bounds[step + 1]],
        steps.size[step],
    )
    for i in range(size if steps.replaces[step] else len(candidates)):
        chosen[i] = candidates[philox.below(stream, len(candidates)) if steps.replaces[step] else i]
    for i in range(size if size < len(candidates) and not steps.replaces[step] else 0):
        other = i + philox.below(stream, len(candidates) - i)
        chosen[i], chosen[other] = chosen[other], chosen[i]


@inlined
def _rows_sampled(
    family: Family, steps: _Steps, step: int, first: int, chosen: Array, twice: bool, rows: Array
) -> int:
    """List them, with a male's X once or `twice`, and return their number."""
    ploidy, daughters, count = family.cycle.ploidy, steps.daughters[step], 0
    for individual in chosen[: steps.size[step]]:
        if daughters < 0:
            is_single = has_one_x(family, steps.after[step], individual)
        else:
            is_single = family.cycle.x_linked and individual >= daughters
        for copy in range(ploidy - (is_single and not twice)):
            rows[count], count = first + ploidy * individual + copy, count + 1
    return count


@kernel
def _run(
    key: philox.Bits,
    first: int,
    family: Family,
    chart: Map,
    crossovers: Crossovers,
    words: Array,
    columns: Array,
    steps: _Steps,
    room: _Room,
    seen: Seen,
) -> int:
    """Returns how many replicates were done before there was no more room."""
    genomes, brood, census, spent = room.genomes, room.brood, room.census, 0
    kept, rows, chosen = room.rows[0], room.rows[1], room.rows[2]
    for replicate in range(len(seen.counts)):
        philox.start(room.streams[0], key, first + replicate, 0)
        found(room.streams[0], family, room.haplotype)
        for founder, haplotype in enumerate(room.haplotype):
            census.column[founder] = columns[haplotype]
        begin(family, genomes)
        now = step = 0
        while step < len(steps.sample):
            sample, is_due = steps.sample[step], steps.after[step] == now
            stream, is_fresh = room.streams[int(is_due)], is_due and steps.daughters[step] >= 0
            if is_due:
                philox.start(stream, key, first + replicate, (1 + sample) * _STREAM_OF_A_SAMPLE)
            row = 0 if len(family.layers) else rows_of(family, now)[0]
            if is_fresh or not is_due:
                (row, size), daughters = rows_of(family, now + 1), steps.daughters[step]
                if is_fresh:
                    size = family.cycle.ploidy * steps.size[step]
                else:
                    daughters = numbers_in(family.cycle, now + 1)[0]
                choose(stream, family, now, size, daughters, brood)
                if not inherit(stream, chart, crossovers, brood, genomes, row, size):
                    return replicate
                now += not is_due
                spent = interruptible(spent + size * genomes.pieces.shape[1])
            if is_due or genomes.used[PIECES] - genomes.used[LISTED] > room.patience:
                count = _living(family, now, kept)
                for i in range(family.cycle.ploidy * steps.size[step] * is_fresh):
                    kept[count], count = row + i, count + 1
                if not settle(chart, genomes, kept[:count]):
                    return replicate
            if is_due:
                _pick(stream, steps, step, chosen)
                count = _rows_sampled(family, steps, step, row, chosen, False, rows)
                out = seen.counts[replicate, sample]
                junctions, founders = alleles.count(
                    census, genomes, chart.windows, rows[:count], out
                )
                seen.copies[replicate, sample] = count
                seen.junctions[replicate, sample] = junctions / count
                seen.founders[replicate, sample] = founders / len(out)
                if steps.painted[step] >= 0:
                    count = _rows_sampled(family, steps, step, row, chosen, True, rows)
                    out_words = seen.words[replicate, :, :, steps.painted[step] :]
                    alleles.paint(
                        words, census.column, genomes, chart.windows, rows[:count], out_words
                    )
                step, spent = step + 1, interruptible(spent + 2 * len(out) + 64 * count)
    return len(seen.counts)


def _capacity(births: int, rows: int, windows: int, switches: float, t: int) -> tuple[int, ...]:
    """The patience, and a first guess at the room for pieces and for stretches."""
    a_generation = math.ceil(births * switches)
    patience = min(max(_NOTES, _NOTED_GENERATIONS * a_generation), 2 * t * a_generation + 64)
    pieces = patience + 2 * a_generation + min(rows * windows, t * a_generation) + 256
    return patience, pieces, 2 * pieces + math.ceil(rows * switches * min(t, births))


def memory(switches: float, sites: int, genomes: int, t: int) -> float:
    """About the bytes that an engine needs, beside its founders and its answers."""
    windows = windows_for(switches, sites)
    _, pieces, stretches = _capacity(genomes, genomes, windows, min(switches, sites), t)
    return genomes * (8 * (windows + LANES) + 100) + 44 * pieces + 36 * stretches + 50 * sites


class Engine:
    """Draws any replicates of one design. It is built once, and serves one thread at a time.

    `z0` comes from `as_counts`, or has two genomes for each founder of the `pedigree`.
    """

    def __init__(
        self,
        model: Model,
        z0: Haplotypes,
        samples: Sequence[Sample],
        pedigree: Pedigree | None = None,
    ) -> None:
        self.model, self.samples, self.pedigree = model, samples, pedigree
        self._z0 = z0
        self.N, self.bits = int(z0.weights.sum()), Bits.of(z0.alleles)
        self._known_males, self._carriers = z0.males_among(self.N), self.bits.carriers()
        self._steps = steps = self._plan()
        self.last = int(steps.after[-1])  # the last generation, or layer, that is made
        if pedigree is None:
            largest = model.largest_size(self.N, self.last)
            self._births = max(largest, model.ploidy * int(steps.size.max()))
        else:
            self._births = 2 * int(np.diff(pedigree.layers).max())
        self.family = Family.of(model, z0, self._births, pedigree)
        self.chart = Map.of(model)
        self.crossovers = Crossovers.of(model, self.chart)
        self._switches, self._factor = switches_of(model), 1
        self._room: _Room | None = None  # none while it is in use, or after an interruption
        self._keys: dict[int, np.uint64] = {}

    def with_samples(self, samples: Sequence[Sample]) -> "Engine":
        return Engine(self.model, self._z0, samples, self.pedigree)

    @property
    def members(self) -> Array:
        """The individuals from which its one sample is taken."""
        return self._steps.candidates

    def who(self) -> tuple[list[str], list[str]]:
        """The names of those, and their sexes: F, M, or nothing."""
        members, t = self.members.tolist(), self.samples[0].t
        if self.pedigree:
            names, male = [self.pedigree.ids[i] for i in members], self.pedigree.male[members]
            unsexed = set(self.pedigree.unsexed)
        else:
            names, male = [f"t{t}_{i}" for i in members], self.members >= self.numbers(t)[0]
            unsexed = set(() if self.model.males else names)
        return names, [
            "FM"[x] * (name not in unsexed) for name, x in zip(names, male.tolist(), strict=True)
        ]

    def copies(self) -> Array:
        """That each of those has of a site."""
        is_male = np.array(self.who()[1]) == "M"
        return np.asarray(self.model.ploidy - self.model.x_linked * is_male)

    def key(self, block: Block) -> np.uint64:
        if block.seed not in self._keys:  # a long map takes longer to hash than to simulate
            name = "mosaic" + (self.pedigree.digest if self.pedigree else "")
            self._keys[block.seed] = block.key(name, self.model, self.N)
        return self._keys[block.seed]

    def numbers(self, t: int) -> tuple[int, int]:
        """Of females and of males."""
        epochs = self.model.epochs(self.N, self._known_males)
        epoch = next(each for each in reversed(epochs) if each.first <= t)
        return epoch.females, epoch.males

    def _step(self, sample: Sample) -> tuple[int, int, int, bool, Array]:
        if self.pedigree:
            assert not sample.fresh, "a pedigree has no children but those that it records"
            members = self.pedigree.members(sample.t) if sample.members is None else sample.members
            after = int(np.searchsorted(self.pedigree.layers, np.max(members), side="right")) - 1
            every = len(self.pedigree.ids)
        else:
            females, males = self.numbers(after := sample.t)
            every = females + males
            members = np.arange(every) if sample.members is None else sample.members
        size = len(members) if sample.size is None else sample.size
        assert size > 0 and (sample.fresh or size <= len(members)), "too many or too few"
        assert 0 <= np.min(members) <= np.max(members) < every, "there is no such individual"
        assert len(np.unique(members)) == len(members), "an individual is listed twice"
        if sample.fresh and sample.t:
            return after - 1, size, round(size * females / every), False, np.arange(size)
        return after, size, -1, sample.fresh, np.asarray(members, int)

    def _plan(self) -> _Steps:
        steps = [self._step(sample) for sample in self.samples]
        widths = [x.genotypes * step[1] for x, step in zip(self.samples, steps, strict=True)]
        self._columns = self.model.ploidy * np.cumsum([0, *widths])
        order = np.argsort([step[0] for step in steps], kind="stable")
        *numbers, candidates = zip(*(steps[i] for i in order), strict=True)
        after, size, daughters, replaces = map(np.array, numbers)
        listed = np.cumsum([0, *map(len, candidates)]), np.concatenate(candidates)
        painted = np.where(widths, self._columns[:-1], -1)[order]
        return _Steps(order, after, size, daughters, replaces, *listed, painted)

    def _make_room(self, factor: int) -> _Room:
        windows, rows = len(self.chart.windows) - 1, self.family.rows
        living = rows if self.pedigree else self._births
        patience, pieces, stretches = _capacity(
            self._births, living, windows, self._switches, self.last + 1
        )
        if factor * max(pieces, stretches) + self.N >= 2**31:
            raise MemoryError("These genomes have too many stretches. Lower N or t.")
        room = factor * pieces, factor * stretches
        genomes = Genomes.of(rows, self._births, windows, self.N, room)
        census = Census.of(self._carriers, self.N, len(genomes.stretches))
        lists, streams = np.zeros((3, rows), np.uint32), np.array([philox.new_stream()] * 2)
        haplotype = np.zeros(self.N, int)
        return _Room(Brood.of(self._births), genomes, census, haplotype, lists, patience, streams)

    def run(self, block: Block) -> Seen:
        """All of a block at once."""
        shape, (planes, tiles, _) = (len(block), len(self.samples)), self.bits.words.shape
        seen = Seen(
            np.empty((*shape, self.bits.sites), np.int32),
            np.empty(shape, np.int32),
            np.empty(shape),
            np.empty(shape),
            np.zeros((len(block), planes, tiles, self._columns[-1]), np.uint64),
        )
        design = self.family, self.chart, self.crossovers, self.bits.words, self.bits.columns
        key, done = self.key(block), 0
        while done < len(block):
            self._room = self._room or self._make_room(self._factor)
            room, self._room, rest = self._room, None, Seen(*(each[done:] for each in seen))
            done += _run(key, block.start + done, *design, self._steps, room, rest)
            if done < len(block):  # that replicate starts again, and draws the same
                self._factor *= 2
            else:
                self._room = room
        return seen

    def batches(self, block: Block) -> Iterator[Seen]:
        """A few megabytes at a time, so that nothing of the size sites × replicates is held."""
        size = 4 * len(self.samples) * self.bits.sites + self._columns[-1] * self.bits.sites // 8
        step = max(1, _BYTES_AT_ONCE // int(size))
        for start in range(block.start, block.stop, step):
            yield self.run(Block(block.seed, start, min(start + step, block.stop)))

    def replicates(self, block: Block) -> Iterator[Seen]:
        return (Seen(*each) for seen in self.batches(block) for each in zip(*seen, strict=True))

    def genotypes(self, seen: Seen, sample: int) -> Bits:
        """[genome, site] of one replicate. Rows 2i and 2i + 1 are a diploid, or a male's X."""
        return Bits(seen.words, np.arange(*self._columns[sample : sample + 2]), self.bits.sites)
