"""The one definition of the config. The JSON schema and docs/config.md follow it."""

import json
import re
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from wfrecomb import limits
from wfrecomb.errors import InputError
from wfrecomb.inputs.fields import Section, Several, Text, one_of, real, whole
from wfrecomb.inputs.yaml_file import Document
from wfrecomb.simulate.wrong import WRONG_MODELS
from wfrecomb.sweep.experiments import ENGINES
from wfrecomb.validate import CLAIMS

PRESETS = ("coupled", "equilibrium", "random")
JOB_SYSTEMS = {  # and their classes in dask-jobqueue
    name.lower(): f"{name}Cluster"
    for name in ("SLURM", "PBS", "SGE", "LSF", "HTCondor", "Moab", "OAR")
}

Probability = Annotated[float, real(0, 1)]
Samples = Annotated[int, whole(1, limits.SAMPLES)]
_LINK, _LINKS = TypeAdapter(Probability), TypeAdapter(list[Probability])


def _link_or_links(value: Any, _: Any) -> Any:
    return (_LINKS if isinstance(value, list | tuple) else _LINK).validate_python(value)


def _quoted_keys(mapping: Any) -> Any:
    for key in mapping if isinstance(mapping, dict) else ():
        if not isinstance(key, str):
            raise ValueError(f'a haplotype was read as the number {key}. Quote it, as in "0011".')
    return mapping


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_]([\w.-]{0,98}\w)?", name) or name.lower() == "report.html":
        raise ValueError(
            f"the name {name!r} is unfit for a folder. Use up to 100 letters, digits, '_', '-' "
            "and '.', starting with a letter or digit."
        )
    return name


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


class Sweep(Source):
    N: Several[Annotated[int, whole(1, limits.POPULATION)]]
    """Population sizes, in haploid genomes."""
    t: Several[Annotated[int, whole(0, limits.GENERATIONS)]]
    """Generations."""
    replicates: Samples = 2000
    """Forward populations in each cell."""
    lineages: Samples = 100_000
    """Backward ancestries in each cell."""
    engines: Several[Annotated[str, one_of(ENGINES)]] | None = None
    """By default, those that fit each cell."""
    claims: Several[Annotated[str, one_of(CLAIMS)]] | None = None
    """By default, all."""
    keep: Annotated[int, whole(0, limits.SAMPLES)] | None = None
    """Replicates whose frequencies are stored. By default, 2 MB of them for each N and rho."""
    jobs: Annotated[int, whole(1, 1000)] = 1
    """Snakemake jobs that share the simulation."""
    control: Annotated[str, one_of(WRONG_MODELS)] | None = None
    """Simulate this wrong model, to see it refuted."""


class Figures(Section):
    formats: Several[Annotated[str, one_of(("pdf", "svg", "png"))]] = Field(["pdf", "svg", "png"])
    column_mm: Annotated[float, real(60, 300)] = 84.0
    """The width of one column. A figure of several panels takes two."""
    dpi: Annotated[int, whole(50, 1200)] = 300
    style: str | None = None
    """A Matplotlib style, by name or as a file, applied over ours."""


class Cluster(Section):
    kind: Annotated[str, one_of(("local", "scheduler", *JOB_SYSTEMS))] = "local"
    processes: bool = False
    """Run the local workers as processes, not threads."""
    address: str | None = None
    scheduler_file: str | None = None
    workers: Annotated[int, whole(1, 10_000)] = 2
    """Jobs that dask-jobqueue keeps running."""
    options: dict[str, Any] = Field({})
    """Arguments of the dask-jobqueue cluster, such as queue, cores, memory and walltime."""
    tls: bool = True
    wait: Annotated[float, real(1)] = 600.0
    """Seconds without any worker before the run gives up."""
    memory_gb: Annotated[float, real(0.1)] | None = None
    """Memory of the machines that simulate. By default, that of this one."""

    @model_validator(mode="before")
    @classmethod
    def _implied_kind(cls, data: Any) -> Any:
        if isinstance(data, dict) and {"address", "scheduler_file"} & set(data):
            return {"kind": "scheduler"} | data
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if 2 - [self.address, self.scheduler_file].count(None) != (self.kind == "scheduler"):
            raise ValueError("kind: scheduler goes with exactly one of address and scheduler_file.")
        stray = self.model_fields_set & {"workers", "options", "tls"}
        if stray and self.kind not in JOB_SYSTEMS:
            raise ValueError(f"{min(stray)} needs a job system. Add kind: slurm, or remove it.")
        return self


class Config(Section):
    """The config of a wfrecomb run."""

    seed: Annotated[int, whole(0, 2**63 - 1)] = 0
    level: Annotated[float, real(1e-12, 0.5)] = 0.001
    """The chance of any false `refuted` in the run."""
    tolerance: Annotated[float, real(0.001, 0.5)] = 0.1
    """How close to the theory an interval must lie to confirm it."""
    sweeps: Annotated[
        dict[
            Annotated[Text, AfterValidator(_folder_name), WithJsonSchema({"type": "string"})], Sweep
        ],
        Field(min_length=1),
    ]
    controls: bool = False
    """Also run the wrong models, and show in the report that they are refuted."""
    paper: Several[str] | None = None
    """Figures, as sweep/figure, to number and gather in the folder `paper`."""
    figures: Figures = Figures()
    cluster: Cluster = Cluster()

    @model_validator(mode="after")
    def _distinct_folders(self) -> Self:
        folders = [name.lower() for name in self.sweeps]
        folders += [name for name in ("controls", "paper") if getattr(self, name)]
        for name in folders:
            if folders.count(name) > 1:
                raise ValueError(f"two results would share the folder '{name}'. Rename the sweep.")
        return self


Model = TypeVar("Model", bound=Section)

_REMEDIES = {
    "missing": "this key is required. Add it.",
    "too_short": "this is empty. Give at least one value.",
    "model_type": "expected keys with values here, such as `N: 1000`.",
    "dict_type": "expected keys with values here.",
    "string_type": "expected text here.",
}


def validated(model: type[Model], document: Document) -> Model:
    """The document as `model`, or an error that names the line and key of every fault."""
    try:
        return model.model_validate({} if document.data is None else document.data)
    except ValidationError as failure:
        faults = []
        for error in failure.errors():
            location = [key for key in error["loc"] if key not in ("[key]", "preset")]
            if error["type"] == "unknown_key":
                location.append(error["ctx"]["key"])
            message = _REMEDIES.get(error["type"], error["msg"].removeprefix("Value error, "))
            faults.append(f"{document.place(*location)}: {message}")
        raise InputError("\n".join(faults[:20])) from None


def schema() -> str:
    """The JSON schema, for editors. `make schema` writes it to workflow/schemas."""
    return json.dumps(Config.model_json_schema(), indent=2) + "\n"
