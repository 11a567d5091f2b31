"""From the keys of a sweep to its models: values of rho, and a population for each n."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.config.arms import Arms
from wfrecomb.config.life_cycles import (
    for_females,
    lies_on_x,
    male_links,
    on_chromosomes,
    with_history,
)
from wfrecomb.config.links import (
    across_chromosomes,
    chromosomes_by_map,
    chromosomes_of,
    markers_of_maps,
    measured_links,
)
from wfrecomb.config.source import MALE_KEYS, VCF_KEYS, Source, as_list
from wfrecomb.errors import InputError
from wfrecomb.experiments.observed.study import Study
from wfrecomb.inputs.genomes.panel import checksum
from wfrecomb.inputs.genomes.reader import is_vcf, open_genomes, read_genomes
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.tables.reader import from_haplotypes, from_individuals, read_table
from wfrecomb.inputs.vcf.reader import name_files, read_names, read_vcf
from wfrecomb.model import Array, Haplotypes, Model, limits
from wfrecomb.model.genome import Continuum, Genome, Sites, continuous
from wfrecomb.model.marginals import WHOLE_TYPES
from wfrecomb.model.populations import canonical
from wfrecomb.model.records.pedigree import Pedigree
from wfrecomb.simulate.backward.continuous.chromosome import check

_EQUILIBRIUM_SITES = 16
_RANDOM_HAPLOTYPES = 64


@dataclass(frozen=True)
class Family:
    """The models of one sweep that have the same number of links, and the same options."""

    genome: Genome
    rho: dict[str, Array]  # by label
    meiosis: Model  # their options
    notes: tuple[str, ...]  # what the readers did
    haplotypes: Haplotypes | None = None  # the initial population, where there are sites
    male_rho: list[float] | None = None  # where they are listed; `meiosis` then has an empty list
    pedigree: Pedigree | None = None
    study: Study | None = None  # the real experiment, whose sites these are

    @property
    def population(self) -> Population:
        assert self.haplotypes and isinstance(self.genome, Sites), "there are no sites"
        return Population(self.haplotypes, self.genome, self.notes)

    @cached_property
    def labels(self) -> list[str]:
        return list(self.rho)

    @cached_property
    def models(self) -> dict[str, Model]:
        return {label: self.meiosis.with_links(x, self.male_rho) for label, x in self.rho.items()}

    @cached_property
    def male_links(self) -> Array | None:
        """[rho, link], if the males have a map of their own."""
        if self.meiosis.male_rho is None:
            return None
        return np.array([model.male_links for model in self.models.values()])

    def check(self) -> None:
        """Refuse links that fit the females' meiosis, and not the males' or the X."""
        if self.meiosis.sexes_differ or self.meiosis.x_linked:
            _ = self.models

    def description(self) -> str:
        """One line on the sites, the haplotypes and the distances."""
        if isinstance(self.genome, Continuum):
            lengths, more = _span(list(self.rho.values()), ".6g"), self.genome.scales[1:]
            scales = f"; also at k·N, k·t and length/k for k = {', '.join(map(str, more))}"
            males = "" if self.male_links is None else f" ({self.male_links.max():.6g} in males)"
            return f"a continuous chromosome of {lengths} Morgans{males}{scales * bool(more)}."
        names, haplotypes = self.genome.names, self.population.haplotypes
        sites = _counted(len(names), "site")
        if self.genome.are_named:
            sites += f" ({', '.join(names if len(names) <= 4 else (names[0], '…', names[-1]))})"
        several = len(chromosomes := self.genome.chromosomes.distinct) > 1
        if len(self.genome.positions) and not several:
            sites += f" at {_span(self.genome.positions, ',')} bp"
        if any(chromosomes):
            sites += f" on chromosome{'s' * several} {', '.join(chromosomes)}"
        types = self._founders_in_words(haplotypes)
        if len(names) == 1:
            return f"{sites}; {types}."
        if all(np.isinf(rho).all() for rho in self.rho.values()):
            return f"{sites}; {types}; all unlinked."
        males = "" if self.male_links is None else f"; in males {_lengths(self.male_links)}"
        return f"{sites}; {types}; rho {_lengths(list(self.rho.values()))}{males}."

    def _founders_in_words(self, haplotypes: Haplotypes) -> str:
        is_paired, weights = self.meiosis.pairs == "given", haplotypes.weights
        words = _counted(
            len((haplotypes.merged() if is_paired else haplotypes).weights), "haplotype"
        )
        if weights.dtype.kind != "i":
            return words
        if not is_paired:
            return f"{words} in {_counted(int(weights.sum()), 'genome')}"
        words += f" in {_counted(int(weights.sum()) // 2, 'individual')}"
        if haplotypes.male is None:
            return words
        return f"{words} ({_counted(int(weights[haplotypes.male].sum()) // 2, 'male')})"


def _lengths(maps: Array | list[Array]) -> str:
    links, sums = np.concatenate(maps), [rho[np.isfinite(rho)].sum() for rho in maps]
    return f"{_span(links[np.isfinite(links)], '.4g')} a link, {_span(sums, '.4g')} in all"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _span(values: ArrayLike, form: str) -> str:
    ends = (format(end, form) for end in (np.min(values), np.max(values)))
    return " to ".join(dict.fromkeys(ends))


def families(
    source: Source, folder: Path, seed: int, place: Callable[..., str], founders: Sequence[str] = ()
) -> list[Family]:
    """Read the files that `source` names, relative to `folder`. `place` locates a key.

    Where the population has individuals by the names of a pedigree's `founders`, it is those.
    """

    @contextmanager
    def blaming(key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{place(key)}: {error}") from None

    notes, arms = _empty_keys(source), Arms(source.arms)
    with blaming("sizes"):
        combinations = with_history(source, folder, notes)
    male_rho = source.male_rho if isinstance(source.male_rho, list) else None
    if source.length:
        with blaming("length"):
            return [_continuous_family(source, each, male_rho, notes) for each in combinations]
    with blaming("initial"):
        population = _read_population(source, folder)
    own = population.named(founders, notes) if population and founders else None
    if source.markers == ["all"]:
        with blaming("markers"):
            source = source.model_copy(update={"markers": markers_of_maps(source, folder)})
    read, read_notes = (population.sites, population.notes) if population else (Sites(()), ())
    positions = read.positions.tolist() or source.positions or []
    names = source.markers or (list(read.names) if read.are_named else [])
    entries: list[float | list[float]] = source.rho or []
    sites = len(read.names or positions or names)
    if source.markers and not len(source.markers) == len(set(source.markers)) == sites:
        raise InputError(
            f"{place('markers')}: give a different name for each of the {sites} sites."
        )
    located = list(read.chromosomes) or as_list(source.chromosome)
    with blaming("chromosome"):
        chromosomes = chromosomes_of(located, sites or len(located))
        located = [str(each.name) for each in chromosomes for _ in located[each.sites]]
        if arms.chromosomes(located) > 1 and source.meiosis.longest_map < np.inf:
            raise InputError(
                "a single crossover cannot assort several chromosomes. Set `crossovers: poisson`."
            )
    key = "rho" if source.rho else "map" if source.map else "rate"
    with blaming(key):
        source = for_females(source, folder, notes)
        if source.map and not located and names and (source.markers or not positions):
            chromosomes = chromosomes_by_map(source, folder, names, notes) or chromosomes
    with blaming("x_chromosome" if source.x_chromosome else "x_linked"):
        known = [each.name for each in chromosomes if each.name]
        combinations = on_chromosomes(source, combinations, known, notes)
    with blaming(key):
        entries = [across_chromosomes(entry, chromosomes, arms) for entry in entries]
        if source.rho:
            arms.check([str(each.name) for each in chromosomes], notes)
        else:
            entries = [measured_links(source, folder, chromosomes, positions, names, notes)]
        by_n = _cross(entries, source.n, sites, Model([], source.meiosis.crossovers))
    male_key = next((x for x in MALE_KEYS if getattr(source, x) is not None), key)
    if source.measures_males and not combinations[0].x_linked:
        with blaming(male_key):
            male_rho = male_links(source, folder, chromosomes, positions, names, notes)
    found = []
    for n, models in sorted(by_n.items()):
        if positions and len(positions) != n + 1:
            raise InputError(f"{place('positions')}: give one for each of the {n + 1} sites.")
        on = located * (n + 1) if len(located) == 1 else located
        genome = Sites(read.alleles or [("0", "1")] * (n + 1), names, on, positions)
        start = population.haplotypes if population else _preset(source, n + 1, seed, place)
        rho = {rho_label(links): np.array(links) for links in sorted(models)}
        for each in combinations:
            with blaming("initial"):
                first = own or _as_founders(each, start)
            said = *read_notes, *notes
            family = Family(genome, rho, each, said, first, male_rho)
            with blaming(male_key):
                family.check()
            found.append(family)
    return found


def _as_founders(model: Model, start: Haplotypes) -> Haplotypes:
    """The readers have merged the haplotypes, unless they come in pairs."""
    return canonical(model, start) if model.pairs == "given" else start


def _empty_keys(source: Source) -> list[str]:
    return [
        f"The key {key} is empty, so its default was taken."
        for section in (source, source.initial)
        for key, value in section
        if value is None and key in section.model_fields_set
    ]


def _continuous_family(
    source: Source, meiosis: Model, male_rho: list[float] | None, notes: list[str]
) -> Family:
    lengths = sorted(set(source.length or ()))
    rho = {repr(each): continuous(each, meiosis.crossovers).rho for each in lengths}
    genome = Continuum(tuple(sorted({1, *(source.scales or ())})))
    family = Family(genome, rho, meiosis, tuple(notes), male_rho=male_rho)
    family.check()
    return family


def check_reach(source: Source, N: int, t: int) -> None:
    """Refuse a continuous chromosome that cannot be traced to the largest `N` and `t`."""
    if source.length:
        check(Model.of([max(source.length)], "poisson"), N, t)
    k = max(source.scales or [1])
    if k * N > limits.POPULATION or k * t > limits.GENERATIONS:
        raise InputError(
            f"the scale {k:,} takes N to {k * N:,} and t to {k * t:,}, but they end at "
            f"{limits.POPULATION:,} and {limits.GENERATIONS:,}. Lower scales."
        )


def check_sizes(family: Family, N: int, t: int) -> None:
    """Refuse a life cycle that outgrows the limits, from the largest `N` until `t`."""
    is_continuous = isinstance(family.genome, Continuum)
    k = max(family.genome.scales) if isinstance(family.genome, Continuum) else 1
    if (size := k * family.meiosis.largest_size(N, t)) > limits.POPULATION:
        raise InputError(
            f"from N = {k * N:,} the population grows to {size:,} genomes, and the limit is "
            f"{limits.POPULATION:,}. Lower N or sizes."
        )
    if is_continuous:
        check(family.models[family.labels[-1]], N, t)


def checksums(source: Source, folder: Path) -> dict[str, str]:
    """The SHA-256 of each input file, by its name in the config."""
    sums, initial = {}, source.initial
    lists = _lists_in_files(source, folder).values()
    maps = [*as_list(source.map), *(as_list(source.male_map) if source.measures_males else ())]
    history = source.sizes if isinstance(source.sizes, str) else None
    pedigree = getattr(source, "pedigree", None)
    for name in filter(
        None, (*as_list(initial.vcf), initial.table, *maps, *lists, history, pedigree)
    ):
        sums[name] = checksum(folder / name)
    return sums


def rho_label(rho: tuple[float, ...]) -> str:
    """The value that all links share, a short list of values, or the sum and a checksum."""
    if len(set(rho)) <= 1:
        return repr(rho[0] if rho else 0.0)
    if len(rho) <= 8 and all(float(f"{x:.12g}") == x for x in rho):
        return " ".join(map(repr, rho))
    digest = hashlib.sha256(np.array(rho, dtype="<f8").tobytes()).hexdigest()
    several = f" on {rho.count(math.inf) + 1} chromosomes" * (math.inf in rho)
    return f"sum {sum(filter(math.isfinite, rho)):.6g}{several} #{digest[:8]}"


def _cross(
    entries: list[float | list[float]], ns: list[int] | None, sites: int, meiosis: Model
) -> dict[int, set[tuple[float, ...]]]:
    if sites and ns and set(ns) != {sites - 1}:
        raise InputError(f"there are {sites} sites, so n must be {sites - 1}. Remove n.")
    crossed = ns or [sites - 1 if sites else 1]
    if sites and limits.is_too_slow(len(entries) * (sites - 1), limits.LINKS):
        raise InputError(f"there are over {limits.LINKS:,} links. {limits.TOO_SLOW_TO_CHECK}.")
    by_n: dict[int, set[tuple[float, ...]]] = {}
    for entry in entries:
        for rho in [entry] if isinstance(entry, list) else [[entry] * n for n in crossed]:
            if (sites or ns) and len(rho) not in crossed:
                raise InputError(
                    f"there are {len(rho)} links here, but "
                    + (f"{sites} sites need {sites - 1}." if sites else f"n is {ns}. Remove n.")
                )
            try:
                meiosis.with_links(rho)
            except InputError as error:
                raise InputError(f"in the cell n = {len(rho)}, rho = {entry}: {error}") from None
            by_n.setdefault(len(rho), set()).add(tuple(rho))
    if ns and (unused := set(ns) - set(by_n)):
        raise InputError(f"no rho has n = {min(unused)} links. Remove that n, or add a rho.")
    return by_n


def _read_population(source: Source, folder: Path) -> Population | None:
    initial, is_paired = source.initial, source.meiosis.pairs == "given"
    if initial.frequencies is not None:
        return from_haplotypes(initial.frequencies, "frequencies", "frequencies", initial.separator)
    if initial.counts is not None:
        return from_haplotypes(initial.counts, "counts", "counts", initial.separator)
    if initial.individuals is not None:
        on_x = lies_on_x(source, as_list(source.chromosome) or [source.x_chromosome or "X"])
        return from_individuals(initial.individuals, initial.separator, on_x, is_paired)
    if initial.table is not None:
        return read_table(
            folder / initial.table,
            columns=initial.columns,
            rows=initial.rows,
            separator=initial.separator,
        )
    return None if initial.vcf is None else _read_genotypes(source, folder)


def _lists_in_files(source: Source, folder: Path) -> dict[str, str]:
    keys, paths = source.initial.model_dump(include=VCF_KEYS), as_list(source.initial.vcf)
    keys["sites"] = None if source.initial.takes_every_record else keys["sites"]
    return name_files(folder, keys, lambda: open_genomes(folder / paths[0]).samples)


def _read_genotypes(source: Source, folder: Path) -> Population:
    initial = source.initial
    keys, paths = initial.model_dump(include=VCF_KEYS), [folder / x for x in as_list(initial.vcf)]
    for key, name in _lists_in_files(source, folder).items():
        keys[key] = read_names(folder / name, ":" if key == "sites" else None)
    is_paired, is_whole = source.meiosis.pairs == "given", source.takes_whole_genomes
    keys |= {"arms": source.arms or (), "paired": is_paired, "is_x": partial(lies_on_x, source)}
    takes_all = initial.takes_every_record or (is_whole and not (initial.sites or initial.count))
    if len(paths) == 1 and is_vcf(paths[0]) and not takes_all:
        several = bool(source.arms) or source.meiosis.longest_map == np.inf
        return read_vcf(paths[0], several=several, **keys)
    keys["sites"] = None if takes_all else keys["sites"]
    most = limits.GENOME_SITES if is_whole else limits.SITES
    return read_genomes(paths, x_options=(source.x_linked, source.x_chromosome), most=most, **keys)


def _preset(source: Source, sites: int, seed: int, place: Callable[..., str]) -> Haplotypes:
    if (name := source.initial.preset) == "observed":
        raise InputError(f"{place('initial')}: `observed` needs a sweep with the key observed.")
    # A hash and not NumPy's generator, whose draws may change from one version to the next.
    noise = hashlib.shake_128(f"{seed} {sites}".encode())
    if name == "coupled":
        alleles = np.repeat([[0], [1]], sites, axis=1)
    elif name == "random" and 2**sites > WHOLE_TYPES:
        bits = np.frombuffer(noise.digest(_RANDOM_HAPLOTYPES * (sites + 2)), dtype=np.uint8)
        alleles = bits[2 * _RANDOM_HAPLOTYPES :].reshape(-1, sites) & 1
    elif sites <= _EQUILIBRIUM_SITES:
        alleles = np.indices((2,) * sites).reshape(sites, -1).T
    else:
        raise InputError(
            f"{place('initial')}: equilibrium lists every type, so it takes at most "
            f"{_EQUILIBRIUM_SITES} sites, not {sites}. Use random."
        )
    weights = np.ones(len(alleles), dtype=np.int64)
    if name == "random":
        weights += np.frombuffer(noise.digest(2 * len(alleles)), dtype="<u2")
    return Haplotypes(alleles, weights / weights.sum(), (2,) * sites).merged()
