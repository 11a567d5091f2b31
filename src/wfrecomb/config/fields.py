"""The kinds of value in a config, and the messages that refuse a wrong one."""

import math
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from wfrecomb.errors import suggestion

# Snakemake's own YAML reader leaves 1e6 as text, so the schema has to allow that.
_NUMERAL = {"type": "string", "pattern": r"^[0-9_.]+([eE][-+]?[0-9]+)?$"}

Item = TypeVar("Item")

# What other programs call our keys.
_USUAL_NAMES = {
    "generations": "t",
    "ne": "diploids",
    "population_size": "diploids",
    "recombination_rate": "rate",
}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                context = {"key": str(key), "hint": cls._hint(str(key))}
                raise PydanticCustomError("unknown_key", "unknown key. {hint}", context)
        return data

    @classmethod
    def _hint(cls, key: str) -> str:
        for name, field in cls.model_fields.items():
            for kind in (field.annotation, *get_args(field.annotation)):
                if key in getattr(kind, "model_fields", ()):
                    return f"It belongs under `{name}:`."
        if (force := key.lower().partition("_")[0]) in ("selection", "mutation", "migration"):
            return f"The model has no {force}. Remove it."
        usual = _USUAL_NAMES.get(key.lower())
        return suggestion(usual if usual in cls.model_fields else key, cls.model_fields)


def _decimal(value: Any) -> Decimal:
    if value is None:
        raise ValueError("this is empty. Give a number, or remove the key.")
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        if str(value).lower().lstrip("+-") in (".inf", ".nan"):
            raise ValueError(f"{value} is not finite. Give a finite number.") from None
        hint = "Write a number such as 1000, 0.01 or 1e6"
        if isinstance(value, str) and "," in value:
            hint = "Use a decimal point and no thousands separator, and put a list in [brackets]"
        raise ValueError(f"{value!r} is not a number. {hint}.") from None
    if not number.is_finite():
        raise ValueError(f"{value} is not finite. Give a finite number.")
    return number


def whole(least: int, most: int) -> Any:
    """Metadata for an int, which may be written as 1e6."""

    def parse(value: Any) -> int:
        number = _decimal(value)
        if not least <= number <= most or number != number.to_integral_value():
            raise ValueError(f"{value} is not a whole number from {least:,} to {most:,}.")
        return int(number)

    schema = {"anyOf": [{"type": "integer", "minimum": least, "maximum": most}, _NUMERAL]}
    return _Both(BeforeValidator(parse), WithJsonSchema(schema))


def real(least: float, most: float = math.inf) -> Any:
    def parse(value: Any) -> float:
        number = float(_decimal(value)) + 0.0
        if not least <= number <= most or math.isinf(number):
            allowed = f"from {least:g} to {most:g}" if most < math.inf else f"at least {least:g}"
            raise ValueError(f"{value} is out of range. Give a finite number {allowed}.")
        return number

    bounds = {"minimum": least} | ({"maximum": most} if most < math.inf else {})
    return _Both(
        BeforeValidator(parse), WithJsonSchema({"anyOf": [{"type": "number"} | bounds, _NUMERAL]})
    )


def one_of(choices: Collection[str]) -> Any:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"'{value}' is not known. {suggestion(value, choices)}")
        return value

    return _Both(AfterValidator(check), WithJsonSchema({"enum": list(choices)}))


class _Both:
    """A validator and its schema, as one piece of `Annotated` metadata."""

    def __init__(self, validator: Any, schema: WithJsonSchema) -> None:
        self.__get_pydantic_core_schema__ = validator.__get_pydantic_core_schema__
        self.__get_pydantic_json_schema__ = schema.__get_pydantic_json_schema__


class _OrSingle:
    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        listed = handler(schema)
        return {"anyOf": [listed["items"], listed]}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Several = Annotated[list[Item], Field(min_length=1), BeforeValidator(_listed), _OrSingle()]
Text = Annotated[str, BeforeValidator(_text), WithJsonSchema({"type": ["string", "integer"]})]
