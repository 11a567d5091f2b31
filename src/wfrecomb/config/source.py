"""The keys that give a model and its initial population."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from wfrecomb.config.fields import Section, Several, Text, one_of, real, whole
from wfrecomb.model import limits

PRESETS = ("coupled", "equilibrium", "random")
Probability = Annotated[float, real(0, 1)]
_LINK, _LINKS = TypeAdapter(Probability), TypeAdapter(list[Probability])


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


class Initial(Section):
    """An initial population: exactly one of preset, frequencies, counts, table and vcf."""

    preset: Annotated[str, one_of(PRESETS)] | None = None
    frequencies: Weights | None = None
    counts: Weights | None = None
    table: str | None = None
    vcf: str | None = None
    sites: Several[Text] | None = None
    """Positions or IDs in the VCF."""
    region: Text | None = None
    count: Annotated[int, whole(1, limits.SITES)] | None = None
    """How many sites to take from the region."""
    min_maf: Annotated[float, real(0, 0.5)] = 0.0
    samples: Several[Text] | None = None
    drop_incomplete: bool = False
    """Drop samples with a missing call or an unphased heterozygote at a chosen site."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = ("preset", "frequencies", "counts", "table", "vcf")
        if sum(getattr(self, source) is not None for source in sources) != 1:
            raise ValueError("give exactly one of frequencies, counts, table and vcf.")
        if self.vcf is None and (stray := self.model_fields_set - set(sources)):
            raise ValueError(f"{', '.join(sorted(stray))} can only go with vcf.")
        return self


def _preset(value: Any) -> Any:
    return {"preset": value} if isinstance(value, str) else value


class Source(Section):
    """Where the models of a sweep come from."""

    n: Several[Annotated[int, whole(0, limits.SITES - 1)]] | None = None
    """Numbers of links. There are n + 1 sites."""
    rho: (
        Several[Annotated[Probability | list[Probability], WrapValidator(_link_or_links)]] | None
    ) = None
    """Crossover probabilities: a number for every link, or a list with one for each link."""
    map: str | None = None
    """A genetic map, which gives rho."""
    map_unit: Literal["cM", "M"] | None = None
    rate: Probability | None = None
    """Crossovers per base pair and generation, which give rho."""
    positions: Several[Annotated[int, whole(0, 10**12)]] | None = None
    """The sites in base pairs, for map or rate, where no VCF gives them."""
    chromosome: Text | None = None
    initial: Annotated[
        Initial,
        BeforeValidator(
            _preset, json_schema_input_type=Initial | Literal["coupled", "equilibrium", "random"]
        ),
    ] = Initial(preset="coupled")

    @model_validator(mode="after")
    def _one_source_of_rho(self) -> Self:
        if [self.rho, self.map, self.rate].count(None) != 2:
            raise ValueError("give exactly one of rho, map and rate.")
        if self.map is None and self.map_unit is not None:
            raise ValueError("map_unit can only go with map.")
        if self.initial.vcf and (self.positions or self.chromosome):
            raise ValueError("the VCF gives positions and chromosome. Remove those keys.")
        if self.rho is None and not (self.positions or self.initial.vcf):
            raise ValueError("map and rate need positions, or an initial population from a vcf.")
        return self
