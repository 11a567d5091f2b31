"""How a config writes the options of a model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field as Option
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
    WrapValidator,
)

from wfrecomb.config.fields import Section, Several, one_of, real, whole
from wfrecomb.model import limits
from wfrecomb.model.life_cycle import PAIRS
from wfrecomb.validate.stored_grid import AXES

UNSET = {"selfing": "chance", "males": "none"}  # so that the default can be one value of an axis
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


def one_or_several(kind: Any) -> WrapValidator:
    """A list of one is its value."""
    several: TypeAdapter[list[Any]] = TypeAdapter(Several[kind])
    one: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: Any, _: Any) -> Any:
        if not isinstance(value, list | tuple):
            return one.validate_python(value)
        values = several.validate_python(value)
        return values if len(values) > 1 else values[0]

    return WrapValidator(check)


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


_Sizes = dict[
    Annotated[int, whole(0, limits.GENERATIONS)], Annotated[int, whole(1, limits.POPULATION)]
]
_SIZES = TypeAdapter(_Sizes)


def _sizes(value: Any) -> Any:
    if isinstance(value, str) and value.strip():
        return value
    if not isinstance(value, Mapping):
        raise ValueError("give generations and their genomes, as in {10: 40}, or a Demes file.")
    if any(isinstance(size, list) for size in value.values()):
        raise ValueError("give each generation one size, without thousands separators.")
    if len(sizes := _SIZES.validate_python(value)) < len(value):
        raise ValueError("this names a generation twice. Remove one of them.")
    return sizes


def _or_word(kind: Any, word: str) -> Any:
    number: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: Any, _: Any) -> Any:
        if isinstance(value, str) and value.isalpha() and value.lower() != word:
            raise ValueError(f"'{value}' is not known. Give a share from 0 to 1, or {word}.")
        return (
            word if value is None or str(value).lower() == word else number.validate_python(value)
        )

    return Annotated[kind | Literal[word], WrapValidator(check)]


Links = Annotated[Length | list[Length], WrapValidator(_link_or_links)]
_SYNTAX: dict[str, Any] = {
    "crossovers": Crossovers,
    "male_crossovers": Crossovers,
    "male_rho": Links,
    "sizes": Annotated[
        _Sizes | str,
        PlainValidator(_sizes, json_schema_input_type=_Sizes | str),
        PlainSerializer(lambda sizes: sizes),
    ],
    "pairs": Annotated[str, one_of(PAIRS)],
}


def option_key(option: Option[Any]) -> Any:
    """The key for an option of the model. One that is no number may have a syntax of its own."""
    kind: Any = _SYNTAX.get(option.name, option.type)
    if within := option.metadata["within"]:
        is_whole = kind in (int, int | None)
        kind = Annotated[int, whole(*within)] if is_whole else Annotated[float, real(*within)]
    if option.name in UNSET:
        kind = _or_word(kind, UNSET[option.name])
    if option.name in AXES:
        kind = Annotated[kind | list[kind], one_or_several(kind)]
    default = "" if option.default is None else f" By default, {option.default}."
    return kind | None, Field(None, description=option.metadata["help"] + default)
