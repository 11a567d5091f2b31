"""The one definition of the config. The JSON schema and docs/config.md follow it."""

import json
import re
from collections.abc import Callable
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    create_model,
    field_validator,
    model_validator,
)

from wfrecomb.config.cluster import Cluster
from wfrecomb.config.families import check_reach
from wfrecomb.config.fields import Section, Several, Text, one_of, real, whole
from wfrecomb.config.figures import Figures
from wfrecomb.config.follow import Follow
from wfrecomb.config.observed import Observed, with_defaults
from wfrecomb.config.simulator import SimulatorOrRun
from wfrecomb.config.source import MALE_KEYS, Source
from wfrecomb.errors import InputError
from wfrecomb.experiments import ENGINES
from wfrecomb.experiments.wrong_models import OF_MEIOSIS, WRONG_MODELS, lacking_keys
from wfrecomb.inputs import pedigree as pedigrees
from wfrecomb.inputs.text.yaml_file import Document
from wfrecomb.model import limits
from wfrecomb.validate import CLAIMS, EVERY_CLAIM, GENOME_CLAIMS
from wfrecomb.validate.observed import OBSERVED_CLAIMS

Samples = Annotated[int, whole(1, limits.SAMPLES)]
HaplotypeNumber = Annotated[int, whole(0, limits.HAPLOTYPES)]
_NOT_GIVEN: list[int] = []
_MOST_PLANNED = {
    "values of n": limits.GRIDS,
    "sites": limits.ALL_SITES,
    "models": limits.MODELS,
    "links": limits.LINKS,
}


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_]([\w.-]{0,98}\w)?", name) or name.lower() == "report.html":
        raise ValueError(
            f"the name {name!r} is unfit for a folder. Use up to 100 letters, digits, '_', '-' "
            "and '.', starting with a letter or digit."
        )
    return name


Generation = Annotated[int, whole(0, limits.GENERATIONS)]
_ENDS: dict[str, Any] = {"from": (Generation, 0), "to": (Generation, ...)}
Range: Any = create_model(
    "Range", __base__=Section, **_ENDS, step=(Annotated[int, whole(1, limits.GENERATIONS)], 1)
)


def _spelled_out(t: Any) -> Any:
    """With each range replaced by its generations."""
    generations: list[Any] = []
    for each in t if isinstance(t, list | tuple) else [t]:
        if not isinstance(each, dict):
            generations.append(each)
            continue
        first, last, step = Range.model_validate(each).model_dump().values()
        if first > last:
            raise ValueError(f"this range runs from {first:,} back to {last:,}. Swap its ends.")
        if len(generations) + len(steps := range(first, last + 1, step)) > limits.CELLS:
            raise ValueError(f"there are over {limits.CELLS:,} generations. Give a larger step.")
        generations += steps
    return generations


Generations = Annotated[
    list[Generation],
    Field(min_length=1),
    BeforeValidator(_spelled_out, json_schema_input_type=Several[Generation | Range]),
]


class Sweep(Source):
    observed: Observed | None = None
    """A real experiment, which the sweep then judges in place of the theory. It gives t."""
    pedigree: str | None = None
    """A recorded pedigree: PLINK's .fam, or a table. It stands in place of N, t and the mating."""
    pedigree_columns: dict[Annotated[str, one_of(pedigrees.ROLES)], Text] | None = None
    """Its columns, by name or number, as in {id: animal, father: sire, mother: dam}."""
    pedigree_sexes: Annotated[str, one_of(pedigrees.SEXES)] | None = None
    """roles: a mother is female and a father is male, whatever the pedigree records."""
    pedigree_founders: dict[Text, tuple[HaplotypeNumber, HaplotypeNumber]] | None = None
    """Each founder's two haplotypes, numbered from 0 in alphabetical order, as in {a: [0, 0]}."""
    # It becomes N, so that a store does not depend on which of the two was written.
    diploids: Several[Annotated[int, whole(1, limits.POPULATION // 2)]] | None = Field(
        None, exclude=True
    )
    """Population sizes, in diploid individuals. It stands for twice that N, and ploidy 2."""
    N: Several[Annotated[int, whole(1, limits.POPULATION)]] = Field(
        default_factory=lambda: _NOT_GIVEN, validate_default=True
    )
    """Population sizes, in haploid genomes."""
    t: Generations = Field(default_factory=lambda: _NOT_GIVEN, validate_default=True)
    """Generations: a list, or a range such as {from: 0, to: 50, step: 5}."""
    replicates: Samples = 2000
    """Forward populations in each cell. With observed, neutral experiments: 999 by default."""
    lineages: Samples = 100_000
    """Backward ancestries in each cell. With length, as many as replicates by default."""
    engines: Several[Annotated[str, one_of(ENGINES)]] | None = None
    """By default, those that fit each cell."""
    simulator: SimulatorOrRun | None = None
    """Your own simulator, as the engine `external`. A run executes it."""
    claims: Several[Annotated[str, one_of([*EVERY_CLAIM, *OBSERVED_CLAIMS])]] | None = None
    """By default, all."""
    follow: Follow | None = None
    """The pairs of sites and the haplotypes of the forecast. By default, we choose some."""
    keep: Annotated[int, whole(0, limits.SAMPLES)] | None = None
    """Replicates whose frequencies are stored. By default, 2 MB of them for each N and rho."""
    jobs: Annotated[int, whole(1, 1000)] = 1
    """Snakemake jobs that share the simulation."""
    control: Annotated[str, one_of(WRONG_MODELS)] | None = None
    """Simulate this wrong model, to see it refuted."""

    @field_validator("N", mode="wrap")
    @classmethod
    def _in_genomes(cls, N: Any, check: Callable[[Any], list[int]], info: ValidationInfo) -> Any:
        if "diploids" not in info.data:  # it has an error of its own
            return N
        if info.data.get("pedigree"):
            if N is not _NOT_GIVEN or info.data["diploids"]:
                raise ValueError("the pedigree gives the sizes. Remove N and diploids.")
            return []
        if diploids := info.data["diploids"]:
            if N is not _NOT_GIVEN:
                raise ValueError("give either N or diploids.")
            return [2 * each for each in diploids]
        if N is _NOT_GIVEN:
            raise ValueError("this key is required. Add it, or diploids.")
        return check(N)

    @field_validator("t", mode="wrap")
    @classmethod
    def _generations(cls, t: Any, check: Callable[[Any], list[int]], info: ValidationInfo) -> Any:
        if t is _NOT_GIVEN and not (info.data.get("pedigree") or info.data.get("observed", True)):
            raise ValueError(_REMEDIES["missing"])
        return [] if t is _NOT_GIVEN else check(t)

    @property
    def takes_whole_genomes(self) -> bool:
        return self.is_of_genomes_alone

    @property
    def is_of_genomes_alone(self) -> bool:
        """Whether nothing is asked of it but what the engine `mosaic` gives."""
        return not self.follow and {*GENOME_CLAIMS, *OBSERVED_CLAIMS} >= set(self.chosen_claims)

    @property
    def chosen_claims(self) -> list[str]:
        if self.observed:
            return self.claims or [*OBSERVED_CLAIMS]
        engines = set(self.engines or ())
        if not engines and (self.pedigree or self.initial.takes_every_record):
            engines = {"mosaic"}
        usual = [*CLAIMS] * (engines != {"mosaic"}) + [*GENOME_CLAIMS] * ("mosaic" in engines)
        return self.claims or usual

    @model_validator(mode="before")
    @classmethod
    def _in_a_pedigree(cls, data: Any) -> Any:
        """Its individuals are diploid, and have sexes where the sites need them."""
        if not (isinstance(data, dict) and data.get("pedigree")):
            return data
        for key in {"sizes", "selfing", "males", "length", "simulator", "follow"} & data.keys():
            raise ValueError(f"{key} cannot go with a pedigree. Remove one of them.")
        is_sexed = any(
            data.get(key) is not None for key in (*MALE_KEYS, "x_linked", "x_chromosome")
        )
        is_sexed |= isinstance(data.get("initial"), dict) and "male_samples" in data["initial"]
        return {"ploidy": 2} | ({"males": 0.5} if is_sexed else {}) | data

    @model_validator(mode="after")
    def _fits_the_pedigree(self) -> Self:
        for key in ("pedigree_columns", "pedigree_sexes", "pedigree_founders"):
            if getattr(self, key) and not self.pedigree:
                raise ValueError(f"{key} can only go with pedigree.")
        if self.pedigree and not (self.is_of_genomes_alone and self.engines in (None, ["mosaic"])):
            raise ValueError(
                "only the engine mosaic follows a pedigree, for the claims "
                f"{', '.join(GENOME_CLAIMS)}. Remove engines and claims."
            )
        if self.pedigree and self.control not in (None, *OF_MEIOSIS):
            raise ValueError(
                f"with a pedigree, the control must be one of {', '.join(OF_MEIOSIS)}."
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _with_data(cls, data: Any) -> Any:
        return with_defaults(data) if isinstance(data, dict) and data.get("observed") else data

    @model_validator(mode="after")
    def _fits_the_data(self) -> Self:
        for claim in self.claims or ():
            if (claim in OBSERVED_CLAIMS) != bool(self.observed):
                need = "cannot go with" if self.observed else "needs"
                raise ValueError(f"the claim {claim} {need} the key observed. Remove the claim.")
        if self.observed:
            models = len(self.combinations) * len(self.rho or "1")
            self.observed.check(self.initial.preset, bool(self.pedigree), models, self.replicates)
        return self

    @property
    def has_positions(self) -> bool:
        return super().has_positions or bool(self.observed and self.initial.preset)

    @model_validator(mode="before")
    @classmethod
    def _diploid(cls, data: Any) -> Any:
        is_implied = isinstance(data, dict) and data.get("diploids") and not data.get("ploidy")
        return data | {"ploidy": 2} if is_implied else data

    @model_validator(mode="after")
    def _fits_the_model(self) -> Self:
        for meiosis in self.combinations:
            if self.diploids and meiosis.keywords["ploidy"] != 2:
                raise ValueError("diploids have ploidy 2. With ploidy 1, give N, in genomes.")
            for N in self.N:
                if N % meiosis.size_step or N < 4:
                    meiosis.check_size(N)
            if self.control and (keys := lacking_keys(self.control, meiosis)):
                raise ValueError(f"the control {self.control} needs {keys}.")
        if self.engines and ("external" in self.engines) != bool(self.simulator):
            raise ValueError(
                "the engine `external` is the sweep's simulator. "
                + ("Add it to engines." if self.simulator else "Add simulator: mine.py:simulate.")
            )
        if self.follow and self.length:
            raise ValueError("follow needs sites. Give rho in place of length.")
        if self.follow and self.control:
            raise ValueError("a wrong model has no forecast. Remove follow or control.")
        if self.length and self.simulator:
            raise ValueError("a simulator needs sites. Give rho in place of length.")
        if self.length and set(self.engines or ()) - {"chromosome"}:
            raise ValueError("only the engine chromosome runs without sites. Remove engines.")
        check_reach(self, max(self.N, default=1), max(self.t, default=1))
        return self

    @model_validator(mode="before")
    @classmethod
    def _fewer_chromosomes(cls, data: Any) -> Any:
        """A continuous chromosome can take seconds, so its lineages default to `replicates`."""
        if not (isinstance(data, dict) and "length" in data):
            return data
        return {"lineages": data.get("replicates", cls.model_fields["replicates"].default)} | data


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

    @field_validator("sweeps", mode="before")
    @classmethod
    def _few_enough_to_check(cls, sweeps: Any) -> Any:
        if isinstance(sweeps, dict) and limits.is_too_slow(len(sweeps), limits.GRIDS):
            raise ValueError(
                f"there are more than {limits.GRIDS} sweeps. {limits.TOO_SLOW_TO_CHECK}."
            )
        return sweeps

    @model_validator(mode="after")
    def _small_enough_to_plan(self) -> Self:
        totals = map(sum, zip(*(sweep.extent for sweep in self.sweeps.values()), strict=True))
        for total, (what, most) in zip(totals, _MOST_PLANNED.items(), strict=True):
            if limits.is_too_slow(total, most):
                raise ValueError(
                    f"the sweeps have {total:,} {what} in all. {limits.TOO_SLOW_TO_CHECK}."
                )
        return self


Model = TypeVar("Model", bound=Section)

_FAULTS_LISTED = 20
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
        for error in failure.errors()[:_FAULTS_LISTED]:
            location = [key for key in error["loc"] if key not in ("[key]", "preset")]
            if error["type"] == "unknown_key":
                location.append(error["ctx"]["key"])
            message = _REMEDIES.get(error["type"], error["msg"].removeprefix("Value error, "))
            faults.append(f"{document.place(*location)}: {message}")
        raise InputError("\n".join(faults)) from None


def schema() -> str:
    """The JSON schema, for editors. `make schema` writes it to workflow/schemas."""
    return json.dumps(Config.model_json_schema(), indent=2) + "\n"
