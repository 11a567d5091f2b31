"""The keys that give a model and its initial population."""

import math
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    create_model,
    field_serializer,
    field_validator,
    model_validator,
)

from wfrecomb.config.fields import Section, Several, Text, one_of, real, whole
from wfrecomb.config.options import UNSET, Links, Probability, one_or_several, option_key
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.maps.roles import MEASURES, ROLES
from wfrecomb.inputs.maps.units import BASE_PAIRS, CM_PER_MB, PER_MORGAN
from wfrecomb.inputs.tables.layout import COLUMN_ROLES
from wfrecomb.model import OPTIONS, Model, limits
from wfrecomb.validate.stored_grid import AXES

PRESETS = ("coupled", "equilibrium", "random", "observed")
VCF_KEYS = {"sites", "region", "count", "min_maf", "samples", "male_samples", "drop_incomplete"}
_CONTINUOUS_KEYS = {"length", "scales", *OPTIONS} - {"pairs"}
_MALE_MAP_KEYS = ("male_map", "male_map_columns", "male_map_rows")
MALE_KEYS = ("male_rho", "male_rate", *_MALE_MAP_KEYS, "male_crossovers")


def _quoted_keys(mapping: Any) -> Any:
    for key in mapping if isinstance(mapping, dict) else ():
        if not isinstance(key, str):
            raise ValueError(f'a haplotype was read as the number {key}. Quote it, as in "0011".')
    return mapping


Weights = Annotated[
    dict[str, Annotated[float, real(0)]], Field(min_length=1), BeforeValidator(_quoted_keys)
]


OneOrSeveral = Annotated[Text | list[Text], one_or_several(Text)]


def as_list(value: str | list[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else value or []


Selection = dict[Text, Several[Text]]


class Initial(Section):
    """An initial population: a preset, frequencies, counts, individuals, a table or a vcf."""

    preset: Annotated[str, one_of(PRESETS)] | None = None
    frequencies: Weights | None = None
    counts: Weights | None = None
    individuals: Weights | None = None
    """Diploids and their numbers, as in {"000/111": 1}. On the X, one haplotype is a male."""
    table: str | None = None
    columns: dict[Annotated[str, one_of(COLUMN_ROLES)], Several[Text]] | None = None
    """Columns of the table, by name or number, as in {loci: [A, B], count: n}."""
    rows: Selection | None = None
    """Only the rows of the table with these values, as in {population: CEU}."""
    separator: Annotated[str, Field(min_length=1)] | None = None
    """What joins the alleles of a haplotype: a character, space or none."""
    vcf: OneOrSeveral | None = None
    """A phased VCF or BCF, VCF Zarr or a tree sequence; or a list with one for each chromosome."""
    trees: str | None = Field(None, exclude=True)
    """A tree sequence of tskit, whose samples are the population."""
    sites: Several[Text] | None = None
    """Positions or IDs in the VCF, a file that lists them, or `all` for every record."""
    region: OneOrSeveral | None = None
    count: Annotated[int, whole(1, limits.SITES)] | None = None
    """How many sites to take from each region."""
    min_maf: Annotated[float, real(0, 0.5)] = 0.0
    samples: Several[Text] | None = None
    """Their names, or a file that lists them."""
    male_samples: Several[Text] | None = None
    """The names of those that are male, or a file that lists them. All others are female."""
    drop_incomplete: bool = False
    """Drop samples with a missing call or an unphased heterozygote at a chosen site."""

    @property
    def takes_every_record(self) -> bool:
        return self.sites == ["all"]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = ("preset", "frequencies", "counts", "individuals", "table", "vcf")
        if sum(getattr(self, source) is not None for source in sources) != 1:
            raise ValueError("give exactly one of frequencies, counts, individuals, table and vcf.")
        for keys, owners in (
            (VCF_KEYS, ["vcf"]),
            ({"columns", "rows"}, ["table"]),
            ({"separator"}, ["table", "counts", "frequencies", "individuals"]),
        ):
            stray = sorted(self.model_fields_set & keys)
            if stray and all(getattr(self, owner) is None for owner in owners):
                raise ValueError(f"{', '.join(stray)} can only go with {' or '.join(owners)}.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _trees_as_genomes(cls, data: Any) -> Any:
        """The readers tell formats by their content."""
        if not (isinstance(data, dict) and isinstance(data.get("trees"), str)):
            return data
        if "vcf" in data:
            raise ValueError("give either vcf or trees.")
        return data | {"vcf": data["trees"]}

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


class _Links(Section):
    n: Several[Annotated[int, whole(0, limits.GENOME_SITES - 1)]] | None = None
    """Numbers of links. There are n + 1 sites."""
    rho: Several[Links] | None = None
    """Morgans: a number for every link, or a list with one for each; inf between chromosomes."""
    length: Several[Annotated[float, real(0)]] | None = None
    """Morgans of a continuous chromosome, which has no sites. It stands in place of rho."""
    scales: Several[Annotated[int, whole(1, limits.POPULATION)]] | None = None
    """With length: also run each cell at k·N, k·t and length/k, towards the diffusion limit."""


if TYPE_CHECKING:

    class _Options(_Links):
        """Those that are looked at before there is a model."""

        crossovers: Any
        male_crossovers: Any
        male_rho: float | list[float] | None
        sizes: dict[int, int] | str | None
        sizes_for: int | None
        selfing: Any
        males: Any
        x_linked: bool | None

else:
    _KEYS = {name: option_key(option) for name, option in OPTIONS.items()}
    _Options = create_model("_Options", __base__=_Links, **_KEYS)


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
    """The names of the sites, by which they are found in the map, or `all` for the map's own."""
    rate: Probability | None = None
    """Crossovers per base pair and generation, which give rho."""
    male_map: OneOrSeveral | None = None
    """The males' genetic map, or 0 for no crossing over in males. map is then the females'."""
    male_map_columns: dict[Annotated[str, one_of(ROLES)], Text] | None = None
    """Where the males' columns differ from map_columns, as in {distance: male_cM}."""
    male_map_rows: Selection | None = None
    """Where the males' rows differ from map_rows, as in {sex: male}."""
    male_rate: Probability | None = None
    """Crossovers per base pair and generation in males."""
    positions: Several[Annotated[int, whole(0, 10**12)]] | None = None
    """The sites in base pairs, for map or rate, where no VCF gives them."""
    chromosome: OneOrSeveral | None = None
    """That of all sites, or that of each."""
    x_chromosome: Text | None = None
    """The name of the X. Sites that lie on it are x_linked."""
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
            _preset,
            json_schema_input_type=Initial
            | Literal["coupled", "equilibrium", "random", "observed"],
        ),
    ] = Initial(preset="coupled")

    @property
    def combinations(self) -> list[Model]:
        """Each combination of the options, as a model without links. No file is read for it."""
        given = self.model_dump(include=set(OPTIONS), exclude_none=True)
        if self.initial.individuals:
            given = {"ploidy": 2, "pairs": "given"} | given
        if isinstance(self.sizes, str):
            given |= {"sizes": None, "sizes_for": None}
        if self.measures_males or isinstance(self.male_rho, list):
            given["male_rho"] = []
        elif self.male_map == "0" or self.male_rate == 0:
            given["male_rho"] = 0
        axes = {k: v if k in AXES and isinstance(v, list) else [v] for k, v in given.items()}
        axes |= {k: [None if x == UNSET[k] else x for x in axes[k]] for k in axes.keys() & UNSET}
        if (count := math.prod(map(len, axes.values()))) > limits.GRIDS:
            raise ValueError(
                f"the options have {count:,} combinations, and the limit is {limits.GRIDS}. Split "
                "the sweep."
            )
        models = (Model([], **dict(zip(axes, x, strict=True))) for x in product(*axes.values()))
        return list(dict.fromkeys(models))

    @property
    def takes_whole_genomes(self) -> bool:
        """Whether it may have more sites than the engines that carry each of them can take."""
        return self.initial.takes_every_record

    @property
    def has_positions(self) -> bool:
        return bool(self.positions or self.initial.vcf)

    @property
    def measures_males(self) -> bool:
        """Whether a map or a rate gives the males' links."""
        has_map = any(getattr(self, key) for key in _MALE_MAP_KEYS)
        return bool(self.male_rate) or (has_map and self.male_map != "0")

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

    @field_serializer("rho", "male_rho", check_fields=False)
    def _without_infinity(self, rho: Any) -> Any:
        """JSON has none."""
        if isinstance(rho, list):
            return [self._without_infinity(each) for each in rho]
        return "inf" if rho == math.inf else rho

    @model_validator(mode="after")
    def _one_source_of_rho(self) -> Self:
        if [self.rho, self.map, self.rate, self.length].count(None) != 3:
            raise ValueError(
                "say how far apart the sites are, with exactly one of rho, map and rate. For a "
                "chromosome without sites, give length instead."
            )
        if self.length:
            return self._without_sites()
        if self.scales:
            raise ValueError("scales can only go with length.")
        for key in ("map_unit", "map_position_unit", "map_columns", "map_rows", "markers"):
            if self.map is None and getattr(self, key) is not None:
                raise ValueError(f"{key} can only go with map.")
        if self.markers and self.positions:
            raise ValueError("give either markers or positions.")
        if self.initial.vcf and (self.positions or (self.chromosome and not self.initial.trees)):
            raise ValueError("the VCF gives positions and chromosome. Remove those keys.")
        named = self.map and (self.markers or self.initial.table)
        if self.rho is None and not (self.has_positions or named):
            raise ValueError(
                "map and rate need positions, or an initial population from a vcf. A map can also "
                "find the sites by name, from markers or the header of a table."
            )
        return self

    @model_validator(mode="after")
    def _few_enough_sites(self) -> Self:
        if max(self.n or [0]) >= limits.SITES and not self.takes_whole_genomes:
            raise ValueError(
                f"n must be a whole number from 0 to {limits.SITES - 1:,}. Only a sweep with "
                "`engines: mosaic` takes more."
            )
        return self

    @model_validator(mode="after")
    def _fits_the_life_cycle(self) -> Self:
        maps = [key for key in _MALE_MAP_KEYS if getattr(self, key) is not None]
        given = [key for key in ("male_rho", "male_rate") if getattr(self, key) is not None]
        if len(given + maps[:1]) > 1 or (self.male_map == "0" and len(maps) > 1):
            raise ValueError(f"{' and '.join(given + maps)} give the males' links. Keep one.")
        sexed = [*given, *maps, *["x_chromosome"] * bool(self.x_chromosome)]
        sexed += ["male_samples"] * bool(self.initial.male_samples)
        if sexed and self.males in (None, UNSET["males"]):
            raise ValueError(f"{sexed[0]} needs two sexes. Set `males: 0.5`, or another share.")
        if self.measures_males:
            if self.x_linked:
                raise ValueError(f"a male has one X, which cannot cross over. Remove {sexed[0]}.")
            if self.rho:
                raise ValueError(f"{sexed[0]} goes with map or rate. With rho, give male_rho.")
            if maps and not (self.male_map or self.map):
                raise ValueError(f"{maps[0]} can only go with map or male_map.")
            if self.male_rate and not self.has_positions:
                raise ValueError("male_rate needs positions, or an initial population from a vcf.")
        if self.x_chromosome and self.x_linked is False:
            raise ValueError("x_chromosome decides x_linked. Remove one of them.")
        if self.meiosis.pairs == "given" and not (self.initial.vcf or self.initial.individuals):
            raise ValueError(
                "`pairs: given` needs to know the individuals. Give a vcf, or list them, as in "
                '`individuals: {"00/11": 1}` for an F1.'
            )
        return self

    def _without_sites(self) -> Self:
        for key, field in Source.model_fields.items():
            if key not in _CONTINUOUS_KEYS and getattr(self, key) != field.default:
                raise ValueError(
                    f"with length there are no sites, and no {key}. Remove one of them."
                )
        return self

    @field_validator("map_columns", "male_map_columns")
    @classmethod
    def _one_reading(cls, columns: dict[str, str] | None) -> dict[str, str] | None:
        _at_most_one(columns, *MEASURES)
        _at_most_one(columns, "position", "start")
        return columns
