"""One replicate's genealogy, as a tree sequence of tskit.

It makes the same draws as the engine, but writes every gamete down as edges, and lets tskit forget
those without descendants. The founders' alleles are mutations on the roots.
"""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wfrecomb.jit import kernel
from wfrecomb.model import Array
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.bits import runs_of_sites
from wfrecomb.simulate.mosaic.engine import Engine
from wfrecomb.simulate.mosaic.gametes import Crossovers, Map, draw, site_after
from wfrecomb.simulate.mosaic.parents import REPEAT, Brood, Family, choose, found
from wfrecomb.simulate.rng.philox import Bits, new_stream, start
from wfrecomb.simulate.rng.streams import Block

if TYPE_CHECKING:
    import tskit

_EDGES = 2**21  # that may gather between two simplifications
_SIMPLIFY: dict[str, Any] = {"keep_input_roots": True, "record_provenance": False}


class Line(NamedTuple):
    """tskit has one axis, so chromosomes lie on it end to end."""

    places: Array  # of the sites
    length: float
    chromosomes: list[dict[str, Any]]  # the name of each, and the place of its position 0

    @classmethod
    def of(cls, sites: Sites) -> "Line":
        count, named = len(sites.alleles), sites.chromosomes
        positions = sites.positions if len(sites.positions) else np.arange(count)
        firsts = np.append(0, np.flatnonzero(np.diff(named.codes)) + 1)
        starts = np.cumsum(np.append(0, positions[np.append(firsts[1:], count) - 1] + 1))
        places = positions + np.repeat(starts[:-1], np.diff(firsts, append=count))
        # Each site needs a place of its own. Those at one position get fractions below a half.
        _, first, index, sharing = np.unique(places, True, True, True)
        fractions = (np.arange(count) - first[index]) / (2 * sharing[index])
        listed = zip(firsts.tolist() if len(named) else [], starts.tolist(), strict=False)
        chromosomes = [{"name": named[site], "start": at} for site, at in listed]
        return cls(places + fractions, float(starts[-1]), chromosomes)


@kernel
def _draw(
    key: Bits,
    replicate: int,
    stream: Array,
    design: tuple[Family, Map, Crossovers, Brood],
    births: tuple[int, int, int],
    done: int,
    haplotype: Array,
    sites: Array,
) -> tuple[int, int]:
    """The next of a generation's `births`, as `gametes.draw`, with each crossover's site."""
    (family, chart, crossovers, brood), (generation, size, daughters) = design, births
    if generation < 0:
        start(stream, key, replicate, 0)
        found(stream, family, haplotype)
        return size, 0
    if not done:
        choose(stream, family, generation, size, daughters, brood)
    done, count = draw(stream, crossovers, brood, done, size)
    for i in range(count):
        is_sperm = brood.kind[crossovers.child[i]]
        sites[i] = site_after(chart, is_sperm, crossovers.span[i], crossovers.point[i])
    return done, count


def _breakpoints(chart: Map, line: Line, is_sperm: Array, sites: Array, points: Array) -> Array:
    """Whole base pairs, in proportion to the map between the two sites."""
    sex = np.minimum(is_sperm, len(chart.scale) - 1)
    before, after = chart.distance[sex, sites - 1], chart.distance[sex, sites]
    left, right = line.places[sites - 1], line.places[sites]
    with np.errstate(all="ignore"):
        within = np.floor(left + (points - before) / (after - before) * (right - left)) + 1
    starts = np.array([0, *(each["start"] for each in line.chromosomes)])
    begun = starts[np.searchsorted(starts, right, side="right") - 1]
    between = np.where(begun > left, begun, right)
    return np.where(after > before, np.minimum(within, right), between)


def _generations(engine: Engine, last: int) -> Iterator[tuple[int, int, int]]:
    """The first row, the genomes and the females of each, from the founders on."""
    for t in range(last + 1):
        if engine.pedigree:
            first, stop = 2 * engine.pedigree.layers[t : t + 2]
            yield int(first), int(stop - first), 0
        else:
            females, males = engine.numbers(t)
            yield t % 2 * engine.family.half, engine.model.ploidy * (females + males), females


def _edges(
    brood: Brood, size: int, child: Array, breaks: Array, length: float
) -> tuple[Array, Array, Array, Array]:
    """Left, right, the parent's row and the child's place in the brood."""
    counts = np.bincount(child, minlength=size) + 1
    owner, firsts = np.repeat(np.arange(size), counts), np.cumsum(counts) - counts
    rank = np.arange(len(owner)) - firsts[owner]
    left, right = np.zeros(len(owner)), np.full(len(owner), length)
    left[rank > 0] = right[np.flatnonzero(rank) - 1] = breaks
    parent = np.where(rank % 2, brood.second[owner], brood.first[owner])
    real = (left < right) & (brood.kind[owner] != REPEAT)
    return left[real], right[real], parent[real], owner[real]


def _genealogy(
    engine: Engine, block: Block, line: Line, tables: "tskit.TableCollection"
) -> tuple[Array, Array, Array]:
    """Fill in nodes and edges. Returns each row's node, and each founder's node and haplotype."""
    family, chart, crossovers = engine.family, engine.chart, engine.crossovers
    brood, last, simplified = Brood.of(family.half), engine.last, 0
    node, haplotype = np.zeros(family.rows, np.int32), np.zeros(engine.N, int)
    sites, roots = np.zeros(len(crossovers.span), int), np.arange(engine.N)
    fixed = engine.key(block), block.start, new_stream(), (family, chart, crossovers, brood)
    for t, (row, size, females) in enumerate(_generations(engine, last)):
        done, parts = 0, []
        while done < size:
            done, count = _draw(*fixed, (t - 1, size, females), done, haplotype, sites)
            child = crossovers.child[:count].copy()
            at = _breakpoints(
                chart, line, brood.kind[child], sites[:count], crossovers.point[:count]
            )
            parts.append((child, at))
        rows = slice(row, row + size)
        node[rows] = np.arange(size) + len(tables.nodes)
        flags, times = np.zeros(size, np.uint32), np.full(size, float(last - t))
        tables.nodes.append_columns(flags, times, population=np.zeros(size, np.int32))
        if t:
            child, at = map(np.concatenate, zip(*parts, strict=True))
            left, right, parent, child = _edges(brood, size, child, at, line.length)
            tables.edges.append_columns(left, right, node[parent], node[row + child])
        if engine.model.x_linked:
            single = (
                engine.pedigree.male[row // 2 :] if engine.pedigree else np.arange(size) >= females
            )
            sons = row + 2 * np.flatnonzero(single[: size // 2])
            node[sons + 1] = node[sons]
        if len(tables.edges) > _EDGES + 2 * simplified and not engine.pedigree:
            tables.sort()
            moved = np.append(tables.simplify(np.unique(node[rows]), **_SIMPLIFY), -1)
            node[rows], roots, simplified = moved[node[rows]], moved[roots], len(tables.edges)
    return node, roots, haplotype


def _mutations(
    engine: Engine, line: Line, tables: "tskit.TableCollection", roots: Array, founders: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """The sites, nodes and alleles at which a founder with descendants differs from allele 0.

    A founder that is itself a sample gets all its alleles, since tskit would take them as missing.
    """
    haplotype, alone = np.full(len(tables.nodes), -1), tables.nodes.flags > 0
    haplotype[roots[roots >= 0]] = founders[roots >= 0]
    edges, samples = tables.edges, np.flatnonzero(alone & (haplotype >= 0))
    own = (haplotype[edges.parent] >= 0) & ~alone[edges.parent]
    nodes = np.append(edges.parent[own], samples)
    firsts = np.append(np.searchsorted(line.places, edges.left[own]), 0 * samples)
    stops = np.append(
        np.searchsorted(line.places, edges.right[own]), 0 * samples + engine.bits.sites
    )
    for run in runs_of_sites(engine.N, engine.bits.sites):
        meets = (firsts < run.stop) & (stops > run.start)
        present, index = np.unique(nodes[meets], return_inverse=True)
        changes = np.zeros((run.stop - run.start + 1, len(present)), np.int32)
        for ends, step in ((firsts, 1), (stops, -1)):
            np.add.at(changes, (ends[meets].clip(run.start, run.stop) - run.start, index), step)
        alleles = engine.bits[haplotype[present], run].T
        site, at = np.nonzero((changes.cumsum(axis=0)[:-1] > 0) & ((alleles > 0) | alone[present]))
        yield site + run.start, present[at], alleles[site, at]


def _states(sites: Sites, site: Array, allele: Array) -> tuple[Array, Array]:
    """The names of these alleles, as tskit's ragged columns."""
    names = [name.encode() for each in sites.alleles.distinct for name in each]
    firsts = np.cumsum([0, *map(len, sites.alleles.distinct)])
    bounds = np.cumsum([0, *map(len, names)])
    number = firsts[sites.alleles.codes[site]] + allele
    offsets = np.append(0, np.cumsum(lengths := np.diff(bounds)[number]))
    places = np.repeat(bounds[number] - offsets[:-1], lengths) + np.arange(offsets[-1])
    return np.frombuffer(b"".join(names), np.int8)[places], offsets.astype(np.uint64)


def record(
    engine: Engine, block: Block, sites: Sites, provenance: dict[str, Any]
) -> "tskit.TreeSequence":
    """Of the block's first replicate, for the engine's one sample."""
    import tskit

    line, ploidy, [sample] = Line.of(sites), engine.model.ploidy, engine.samples
    tables, schema = tskit.TableCollection(line.length), tskit.MetadataSchema.permissive_json()
    tables.time_units, tables.metadata_schema = "generations", schema
    tables.metadata = {"chromosomes": line.chromosomes}
    tables.populations.metadata_schema = tables.individuals.metadata_schema = schema
    tables.populations.add_row({"name": "pop_0", "description": engine.model.description})
    node, roots, founders = _genealogy(engine, block, line, tables)
    row = 0 if engine.pedigree else sample.t % 2 * engine.family.half
    own = node[row + ploidy * engine.members[:, None] + np.arange(ploidy)]
    individual = np.full(len(tables.nodes), -1, np.int32)
    individual[own] = np.arange(len(own))[:, None]
    tables.nodes.individual = individual
    for name, sex in zip(*engine.who(), strict=True):
        tables.individuals.add_row(metadata={"name": name} | ({"sex": sex} if sex else {}))
    tables.sort()
    moved = tables.simplify(list(dict.fromkeys(own.ravel().tolist())), **_SIMPLIFY)
    found = _mutations(engine, line, tables, np.append(moved, -1)[roots], founders)
    site, nodes, allele = map(np.concatenate, zip(*found, strict=True))
    every = np.arange(len(line.places))
    tables.sites.set_columns(line.places, *_states(sites, every, 0 * every))
    states, offsets = _states(sites, site, allele)
    tables.mutations.set_columns(
        site=site.astype(np.int32),
        node=nodes.astype(np.int32),
        time=tables.nodes.time[nodes],
        derived_state=states,
        derived_state_offset=offsets,
    )
    environment = tskit.provenance.get_environment()
    document = {"schema_version": "1.0.0", **provenance, "environment": environment}
    tables.provenances.add_row(json.dumps(document))
    return tables.tree_sequence()
