"""The keys that give a model and its initial population."""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field as Option
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
    create_model,
    field_serializer,
    field_validator,
    model_validator,
)

from wfrecomb.config.fields import Section, Several, Text, one_of, real, whole
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.maps.roles import MEASURES, ROLES
from wfrecomb.inputs.maps.units import BASE_PAIRS, CM_PER_MB, PER_MORGAN
from wfrecomb.inputs.tables.layout import COLUMN_ROLES
from wfrecomb.inputs.vcf.file import only_one_vcf
from wfrecomb.model import OPTIONS, Model, limits
from wfrecomb.model.life_cycle import PAIRS
from wfrecomb.validate.stored_grid import AXES

PRESETS = ("coupled", "equilibrium", "random")
VCF_KEYS = {"sites", "region", "count", "min_maf", "samples", "drop_incomplete"}
_CONTINUOUS_KEYS = {"length", "scales", *OPTIONS}
Probability = Annotated[float, real(0, 1)]


def _length(value: Any, check: Callable[[Any], float]) -> float:
    is_gap = str(value).lower().lstrip("+.") in ("inf", "infinity")
    return math.inf if is_gap else check(value)


Length = Annotated[
    float,
    real(0),
    WrapValidator(_length),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0}),
]
_LINK, _LINKS = TypeAdapter(Length), TypeAdapter(list[Length])


def _link_or_links(value: Any, _: Any) -> Any:
    return (_LINKS if isinstance(value, list | tuple) else _LINK).validate_python(value)


def _quoted_keys(mapping: Any) -> Any:
    for key in mapping if isinstance(mapping, dict) else ():
        if not isinstance(key, str):
            raise ValueError(f'a haplotype was read as the number {key}. Quote it, as in "0011".')
    return mapping


Weights = Annotated[
    dict[str, Annotated[float, real(0)]], Field(min_length=1), BeforeValidator(_quoted_keys)
]


def _one_or_several(kind: Any) -> WrapValidator:
    """A list of one is its value."""
    several: TypeAdapter[list[Any]] = TypeAdapter(Several[kind])
    one: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: Any, _: Any) -> Any:
        if not isinstance(value, list | tuple):
            return one.validate_python(value)
        values = several.validate_python(value)
        return values if len(values) > 1 else values[0]

    return WrapValidator(check)


OneOrSeveral = Annotated[Text | list[Text], _one_or_several(Text)]


def as_list(value: str | list[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else value or []


class Interference(Section):
    """The chi-square model, with Stahl's escapes."""

    m: Annotated[
        float,
        real(0, limits.INTERFERENCE),
        AfterValidator(lambda m: m if m % 1 else int(m)),
        PlainSerializer(lambda m: m),
    ]
    p: Probability = 0.0


def _crossovers(value: Any, _: Any) -> Any:
    if isinstance(value, Mapping):
        return Interference.model_validate(value)
    if value not in ("single", "poisson"):
        raise ValueError(f"'{value}' is not known. Give single, poisson, or {{m: 4, p: 0.05}}.")
    return value


Crossovers = Annotated[Literal["single", "poisson"] | Interference, WrapValidator(_crossovers)]
Selection = dict[Text, Several[Text]]


class Initial(Section):
    """An initial population: exactly one of preset, frequencies, counts, table and vcf."""

    preset: Annotated[str, one_of(PRESETS)] | None = None
    frequencies: Weights | None = None
    counts: Weights | None = None
    table: str | None = None
    columns: dict[Annotated[str, one_of(COLUMN_ROLES)], Several[Text]] | None = None
    """Columns of the table, by name or number, as in {loci: [A, B], count: n}."""
    rows: Selection | None = None
    """Only the rows of the table with these values, as in {population: CEU}."""
    separator: Annotated[str, Field(min_length=1)] | None = None
    """What joins the alleles of a haplotype: a character, space or none."""
    vcf: str | None = None
    sites: Several[Text] | None = None
    """Positions or IDs in the VCF, or a file that lists them."""
    region: OneOrSeveral | None = None
    count: Annotated[int, whole(1, limits.SITES)] | None = None
    """How many sites to take from each region."""
    min_maf: Annotated[float, real(0, 0.5)] = 0.0
    samples: Several[Text] | None = None
    """Their names, or a file that lists them."""
    drop_incomplete: bool = False
    """Drop samples with a missing call or an unphased heterozygote at a chosen site."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = ("preset", "frequencies", "counts", "table", "vcf")
        if sum(getattr(self, source) is not None for source in sources) != 1:
            raise ValueError("give exactly one of frequencies, counts, table and vcf.")
        for keys, owners in (
            (VCF_KEYS, ["vcf"]),
            ({"columns", "rows"}, ["table"]),
            ({"separator"}, ["table", "counts", "frequencies"]),
        ):
            stray = sorted(self.model_fields_set & keys)
            if stray and all(getattr(self, owner) is None for owner in owners):
                raise ValueError(f"{', '.join(stray)} can only go with {' or '.join(owners)}.")
        return self

    @field_validator("vcf", mode="before")
    @classmethod
    def _one_file(cls, vcf: Any) -> Any:
        if isinstance(vcf, list):
            raise ValueError(only_one_vcf(map(str, vcf)))
        return vcf

    @field_validator("columns")
    @classmethod
    def _one_reading(cls, columns: dict[str, list[str]] | None) -> dict[str, list[str]] | None:
        _at_most_one(columns, "haplotype", "loci")
        _at_most_one(columns, "count", "frequency", "percent")
        for role, names in (columns or {}).items():
            if role != "loci" and len(names) > 1:
                raise ValueError(f"give one column for {role}.")
        return columns


def _at_most_one(columns: Mapping[str, Any] | None, *roles: str) -> None:
    if sum(role in (columns or {}) for role in roles) > 1:
        raise ValueError(f"give only one of {', '.join(roles[:-1])} and {roles[-1]}.")


def _preset(value: Any) -> Any:
    return {"preset": value} if isinstance(value, str) else value


def _groups(value: Any) -> Any:
    nested = isinstance(value, list) and any(isinstance(each, list) for each in value)
    groups = value if nested else [value]
    names = [bare(str(name)) for each in groups if isinstance(each, list) for name in each]
    if len(set(names)) < len(names) or any(not isinstance(x, list) or len(x) < 2 for x in groups):
        raise ValueError("list two or more arms for a chromosome, each once, as in [2L, 2R].")
    return groups


Links = Annotated[Length | list[Length], WrapValidator(_link_or_links)]
_SYNTAX: dict[str, Any] = {
    "crossovers": Crossovers,
    "male_crossovers": Crossovers,
    "male_rho": Links,
    "sizes": dict[
        Annotated[int, whole(0, limits.GENERATIONS)], Annotated[int, whole(1, limits.POPULATION)]
    ],
    "pairs": Annotated[str, one_of(PAIRS)],
}


def _key(option: Option[Any]) -> Any:
    """The key for an option of the model. One that is no number may have a syntax of its own."""
    kind: Any = _SYNTAX.get(option.name, option.type)
    if within := option.metadata["within"]:
        is_whole = kind in (int, int | None)
        kind = Annotated[int, whole(*within)] if is_whole else Annotated[float, real(*within)]
    if option.name in AXES:
        kind = Annotated[kind | list[kind], _one_or_several(kind)]
    default = "" if option.default is None else f" By default, {option.default}."
    return kind | None, Field(None, description=option.metadata["help"] + default)


class _Links(Section):
    n: Several[Annotated[int, whole(0, limits.SITES - 1)]] | None = None
    """Numbers of links. There are n + 1 sites."""
    rho: Several[Links] | None = None
    """Morgans: a number for every link, or a list with one for each; inf between chromosomes."""
    length: Several[Annotated[float, real(0)]] | None = None
    """Morgans of a continuous chromosome, which has no sites. It stands in place of rho."""
    scales: Several[Annotated[int, whole(1, limits.POPULATION)]] | None = None
    """With length: also run each cell at k·N, k·t and length/k, towards the diffusion limit."""


if TYPE_CHECKING:
    _Options = _Links
else:
    _Options = create_model("_Options", __base__=_Links, **{k: _key(v) for k, v in OPTIONS.items()})


class Source(_Options):
    """Where the models of a sweep come from."""

    map: OneOrSeveral | None = None
    """A genetic map, which gives rho, or one for each chromosome."""
    map_unit: Annotated[str, one_of([*PER_MORGAN, *CM_PER_MB])] | None = None
    """The unit of the map's distances or rates."""
    map_position_unit: Annotated[str, one_of(BASE_PAIRS)] | None = None
    map_columns: dict[Annotated[str, one_of(ROLES)], Text] | None = None
    """Columns of the map, by name or number, as in {position: bp, distance: female_cM}."""
    map_rows: Selection | None = None
    """Only the rows of the map with these values, as in {sex: female}."""
    markers: Several[Text] | None = None
    """The names of the sites, by which they are found in the map."""
    rate: Probability | None = None
    """Crossovers per base pair and generation, which give rho."""
    positions: Several[Annotated[int, whole(0, 10**12)]] | None = None
    """The sites in base pairs, for map or rate, where no VCF gives them."""
    chromosome: OneOrSeveral | None = None
    """That of all sites, or that of each."""
    arms: (
        Annotated[
            list[list[Text]],
            BeforeValidator(_groups, json_schema_input_type=list[list[Text]] | list[Text]),
        ]
        | None
    ) = None
    """The arms that make one chromosome, in their order, as in [[2L, 2R], [3L, 3R]]."""
    initial: Annotated[
        Initial,
        BeforeValidator(
            _preset, json_schema_input_type=Initial | Literal["coupled", "equilibrium", "random"]
        ),
    ] = Initial(preset="coupled")

    @property
    def combinations(self) -> list[Model]:
        """Each combination of the options, as a model without links."""
        given = self.model_dump(include=set(OPTIONS), exclude_none=True)
        axes = {k: v if k in AXES and isinstance(v, list) else [v] for k, v in given.items()}
        if (count := math.prod(map(len, axes.values()))) > limits.GRIDS:
            raise ValueError(
                f"the options have {count:,} combinations, and the limit is {limits.GRIDS}. Split "
                "the sweep."
            )
        models = (Model([], **dict(zip(axes, x, strict=True))) for x in product(*axes.values()))
        distinct = list(dict.fromkeys(models))
        if not all(model.is_standard for model in distinct):
            raise ValueError("this life cycle is supported only by the Python functions.")
        return distinct

    @property
    def meiosis(self) -> Model:
        """The combination that allows the shortest map. Links that fit it fit all."""
        return min(self.combinations, key=lambda model: model.longest_map)

    @property
    def extent(self) -> tuple[int, int, int, int]:
        """The numbers of grids, of their sites, of models and of links, without any file."""
        entries: list[Any] = self.rho or self.length or [0.0]
        listed = [len(entry) for entry in entries if isinstance(entry, list)]
        even = len(entries) - len(listed)
        ns = set(self.n or [1]) if even else set()
        sites = [n + 1 for n in ns | set(listed)]
        models, links = len(listed) + even * len(ns), sum(listed) + even * sum(ns)
        k = len(self.combinations)
        return k * len(sites), k * sum(sites), k * models, k * links

    @field_serializer("rho")
    def _without_infinity(self, rho: Any) -> Any:
        """JSON has none."""
        if isinstance(rho, list):
            return [self._without_infinity(each) for each in rho]
        return "inf" if rho == math.inf else rho

    @model_validator(mode="after")
    def _one_source_of_rho(self) -> Self:
        if [self.rho, self.map, self.rate, self.length].count(None) != 3:
            raise ValueError("give exactly one of rho, map and rate, or else length.")
        if self.length:
            return self._without_sites()
        if self.scales:
            raise ValueError("scales can only go with length.")
        for key in ("map_unit", "map_position_unit", "map_columns", "map_rows", "markers"):
            if self.map is None and getattr(self, key) is not None:
                raise ValueError(f"{key} can only go with map.")
        if self.markers and self.positions:
            raise ValueError("give either markers or positions.")
        if self.initial.vcf and (self.positions or self.chromosome):
            raise ValueError("the VCF gives positions and chromosome. Remove those keys.")
        named = self.map and (self.markers or self.initial.table)
        if self.rho is None and not (self.positions or self.initial.vcf or named):
            raise ValueError(
                "map and rate need positions, or an initial population from a vcf. A map can also "
                "find the sites by name, from markers or the header of a table."
            )
        return self

    def _without_sites(self) -> Self:
        for key, field in Source.model_fields.items():
            if key not in _CONTINUOUS_KEYS and getattr(self, key) != field.default:
                raise ValueError(
                    f"with length there are no sites, and no {key}. Remove one of them."
                )
        return self

    @field_validator("map_columns")
    @classmethod
    def _one_reading(cls, columns: dict[str, str] | None) -> dict[str, str] | None:
        _at_most_one(columns, *MEASURES)
        _at_most_one(columns, "position", "start")
        return columns
