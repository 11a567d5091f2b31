"""The key `follow`: the pairs of sites and the haplotypes of a sweep's forecast."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import combinations, compress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, TypeAdapter, WrapValidator, model_validator

from wfrecomb.config.fields import Section, Text
from wfrecomb.errors import InputError, suggestion
from wfrecomb.experiments.forecast import subjects
from wfrecomb.experiments.forecast.subjects import Subject, Subjects
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.population import Population
from wfrecomb.model.genome import Sites

MOST_PAIRS, MOST_HAPLOTYPES, MOST_HAPLOTYPE_SITES = 5000, 200, 16
_PAIRS: TypeAdapter[list[list[str]]] = TypeAdapter(list[list[Text]])
_ALLELES: TypeAdapter[dict[str, str]] = TypeAdapter(dict[Text, Text])


def _pairs(value: Any, _: Any) -> Any:
    if value == "all":
        return value
    is_one = isinstance(value, list) and value and not isinstance(value[0], list)
    pairs = [value] if is_one else value
    if not isinstance(pairs, list) or any(not isinstance(x, list) or len(x) != 2 for x in pairs):
        raise ValueError("give `all`, or two sites for each pair, as in [[rs1, rs2], [rs1, rs3]].")
    return _PAIRS.validate_python(pairs)


def _haplotype(value: Any, _: Any) -> Any:
    if not (value and isinstance(value, str | dict)):
        raise ValueError('give sites with their alleles, as in {rs1: T, rs2: G}, or all, as "011".')
    return value if isinstance(value, str) else _ALLELES.validate_python(value)


Haplotype = Annotated[dict[Text, Text] | str, WrapValidator(_haplotype)]
_LISTED = BeforeValidator(
    lambda value: value if isinstance(value, list) else [value],
    json_schema_input_type=list[Haplotype] | Haplotype,
)


class Follow(Section):
    """A site is named by its ID or position, else by its number from 0."""

    pairs: (
        Annotated[Literal["all"] | list[list[Text]] | list[Text], WrapValidator(_pairs)] | None
    ) = None
    """Pairs of sites, or `all`."""
    haplotypes: Annotated[list[Haplotype], _LISTED] | None = None
    """Each as sites with their alleles, or as the text of a whole haplotype."""

    @model_validator(mode="before")
    @classmethod
    def _has_keys(cls, value: Any) -> Any:
        if not isinstance(value, dict | cls):
            raise ValueError("give `pairs` or `haplotypes`, as in {pairs: [[rs1, rs2]]}.")
        return value


def followed(follow: Follow | None, population: Population, place: Callable[..., str]) -> Subjects:
    """Our own choice, unless `follow` has pairs or haplotypes."""
    if follow is None or follow.pairs is follow.haplotypes is None:
        return Subjects.chosen(population.haplotypes, population.sites)
    finder, found = SiteFinder(population.sites), []
    for key, read in (("pairs", _read_pairs), ("haplotypes", _read_haplotypes)):
        try:
            listed = read(getattr(follow, key) or [], population, finder)
        except InputError as error:
            raise InputError(f"{place('follow', key)}: {error}") from None
        found.append(tuple({(each.sites, each.alleles): each for each in listed}.values()))
    return Subjects(*found)


class SiteFinder:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self._known: dict[str, set[int]] = defaultdict(set)
        for site, position in enumerate(sites.positions.tolist()):
            self._known[str(position)].add(site)
            if sites.chromosomes:
                self._known[f"{bare(sites.chromosomes[site])}:{position}"].add(site)
        names = list(sites.names) if sites.are_named else []
        for site, name in enumerate(names):
            for each in name.split(";"):  # a VCF may give a site several IDs
                self._known[each].add(site)
        # A site's own name comes first, unless it is a number that is another's position.
        is_clear = (not (name.isdigit() and sites.chromosomes) for name in names)
        self._known |= {name: {site} for site, name in compress(enumerate(names), is_clear)}

    def names(self, given: list[str]) -> dict[int, str]:
        """The sites, each with the name to show."""
        found = [self._find(name) for name in given]
        site, times = Counter(site for site, _ in found).most_common(1)[0]
        if times > 1:
            raise InputError(f"{', '.join(given)} names site {site} twice. Give different sites.")
        return dict(found)

    def _other_name(self, site: int, unclear: str) -> str:
        sites, name = self._sites, subjects.name_of(self._sites, site)
        is_placed = name == unclear and sites.chromosomes
        return f"{sites.chromosomes[site]}:{sites.positions[site]}" if is_placed else name

    def _find(self, name: str) -> tuple[int, str]:
        count, (chromosome, colon, position) = len(self._sites.names), name.rpartition(":")
        if re.fullmatch(r"\d{1,9}(\.\d+)?[eE]\d", position):
            position = f"{float(position):.15g}"
        place = f"{bare(chromosome)}:{position}" if colon else position
        if fitting := sorted(self._known.get(name) or self._known.get(place) or ()):
            if len(fitting) > 1:
                both = " and ".join(self._other_name(site, name) for site in fitting[:2])
                raise InputError(f"'{name}' fits both {both}. Give one of those, or its number.")
            return fitting[0], name
        if re.fullmatch("[0-9]{1,9}", name) and int(name) < count:
            return int(name), subjects.name_of(self._sites, int(name))
        hint = suggestion(name, (subjects.name_of(self._sites, site) for site in range(count)))
        raise InputError(
            f"'{name}' is not among the {count:,} sites of the population. Give an ID, a position, "
            f"or a number from 0 to {count - 1}. {hint}"
        )


def _read_pairs(given: Any, population: Population, finder: SiteFinder) -> list[Subject]:
    sites, count = population.sites, population.haplotypes.sites
    if (total := count * (count - 1) // 2 if given == "all" else len(given)) > MOST_PAIRS:
        raise InputError(
            f"these are {total:,} pairs, and the limit is {MOST_PAIRS:,}. List those that you need."
        )
    if given == "all":
        names = [(site, subjects.name_of(sites, site)) for site in range(count)]
        pairs = [dict(each) for each in combinations(names, 2)]
    else:
        pairs = [finder.names(each) for each in given]
    return [subjects.pair(population.haplotypes, sites, each) for each in pairs]


def _read_haplotypes(given: Any, population: Population, finder: SiteFinder) -> list[Subject]:
    if len(given) > MOST_HAPLOTYPES:
        raise InputError(
            f"these are {len(given):,}, and the limit is {MOST_HAPLOTYPES}. Drop some."
        )
    return [_read_haplotype(each, population.sites, finder) for each in given]


def _read_haplotype(given: str | dict[str, str], sites: Sites, finder: SiteFinder) -> Subject:
    if isinstance(given, str):
        count = len(sites.names)
        alleles = given.split("~") if "~" in given or count == 1 else list(given)
        if len(alleles) != count:
            raise InputError(
                f"'{given}' has {len(alleles)} alleles, and there are {count:,} sites. For some of "
                "them, give each with its allele, as in {rs1: T, rs2: G}."
            )
        names = {site: subjects.name_of(sites, site) for site in range(count)}
    else:
        names, alleles = finder.names(list(given)), list(given.values())
    if len(names) > MOST_HAPLOTYPE_SITES:
        raise InputError(
            f"this haplotype has {len(names):,} sites, and the limit is {MOST_HAPLOTYPE_SITES}. "
            "Give its two outermost sites, and those between that tell it from the others."
        )
    numbers = []
    for (site, name), allele in zip(names.items(), alleles, strict=True):
        if allele not in (known := sites.alleles[site]):
            raise InputError(
                f"the site {name} has no allele '{allele}'. {suggestion(allele, known)}"
            )
        numbers.append(known.index(allele))
    found = subjects.haplotype(sites, names, numbers)
    return Subject(given, found.sites, found.alleles) if isinstance(given, str) else found
