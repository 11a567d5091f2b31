"""From the flags of a command to its model and population."""

import math
import os
import re
import shlex
from pathlib import Path
from typing import Any

import yaml

from wfrecomb.commands.model_flags import MODEL_FLAGS, REPEATABLE, flag, option_flags
from wfrecomb.config.families import Family, families
from wfrecomb.config.fields import Section
from wfrecomb.config.schema import Generations, validated
from wfrecomb.config.source import Initial, Source
from wfrecomb.errors import InputError
from wfrecomb.inputs.text.yaml_file import Document
from wfrecomb.model import Model
from wfrecomb.report.terminal import tell

_FLAGS = MODEL_FLAGS | option_flags()
_SETTING = re.compile(rf"`({'|'.join(_FLAGS)}):( [^`\n]+)?`")
# A comma or an equals sign within a name or a value follows a backslash.
_COMMA, _EQUALS = re.compile(r"(?<!\\),"), re.compile(r"(?<!\\)=")


class _Flags(Document):
    def place(self, *location: str | int) -> str:
        keys = [key for key in location if key in _FLAGS and key != "initial"]
        if location == ("initial",):
            keys = [
                key
                for key in ("table", "vcf", "individuals")
                if key in self.data.get("initial", ())
            ]
        return flag(str(keys[0])) if keys else "The options"


def items(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _sites(text: str) -> list[str]:
    """As `items`, but the ALT alleles of 100:A:C,T stay together."""
    site = r"[^,\s]*\d:[A-Za-z]+:[^,\s]+(?:,[ACGTN*]+(?![^,\s]))*"
    return re.findall(rf"{site}|[^,\s]+", text.replace("\\,", ","))


def _weights(text: str, key: str) -> dict[str, str]:
    pairs = [item.rpartition("=") for item in items(text)]
    weights = {haplotype: weight for haplotype, _, weight in pairs}
    if "" in weights or len(weights) < len(pairs):
        if key == "individuals":
            raise InputError("--individuals: give each kind once, as in 00/11=40,00/00=10.")
        raise InputError(f"--{key}: give each haplotype once, as in 00=0.4,11=0.6.")
    return weights


def _mapping(text: str, key: str) -> dict[str, list[str] | str]:
    """`loci=A,B,count=n` as {loci: [A, B], count: n}."""
    mapping: dict[str, list[str]] = {}
    values = None
    for item in _COMMA.split(text):
        *name, value = (re.sub(r"\\([,=])", r"\1", part.strip()) for part in _EQUALS.split(item, 1))
        values = mapping.setdefault(name[0], []) if name else values
        if values is None:
            raise InputError(f"{flag(key)}: give NAME=VALUE. {_FLAGS[key]}")
        values.append(value)
    return {name: each[0] if len(each) == 1 else each for name, each in mapping.items()}


def _flag_value(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{_flag_value(name)}={_flag_value(each)}" for name, each in value.items())
    if isinstance(value, list):
        return ",".join(map(_flag_value, value))
    return re.sub("([,=])", r"\\\1", value)


def _as_flag(line: re.Match[str]) -> str:
    """A config line that a message offers, as it is typed on the command line."""
    if line[2] in (None, " true"):
        return flag(line[1])
    try:
        value = yaml.load(line[2], yaml.BaseLoader)
    except yaml.YAMLError:  # the user's own text, quoted in the message
        return line[0]
    text = value if isinstance(value, str) else _flag_value(value)
    if line[1] == "arms":
        text = " ".join(map(_flag_value, value))
    return f"{flag(line[1])} {shlex.quote(text)}"


def _keys(flags: dict[str, Any]) -> dict[str, Any]:
    data = {key: value for key, value in flags.items() if value not in (None, False, [])}
    for key in REPEATABLE.keys() & set(data):
        data[key] = REPEATABLE[key].join(data[key]) if isinstance(data[key], list) else data[key]
    for key in {"sites", "positions", "samples", "male_samples"} & set(data):
        is_file = key != "positions" and os.path.isfile(data[key])  # noqa: PTH113, long lists too
        data[key] = [data[key]] if is_file else _sites(data[key])
    if "arms" in data:
        data["arms"] = [
            items(each) for each in re.split(r"(?<![,\s])\s+(?![,\s])", data["arms"].strip())
        ]
    for key in {"frequencies", "counts", "individuals"} & set(data):
        data[key] = _weights(data[key], key)
    for key in {
        "columns",
        "rows",
        "map_columns",
        "map_rows",
        "male_map_columns",
        "male_map_rows",
    } & set(data):
        data[key] = _mapping(data[key], key)
    for key in {"map", "male_map", "vcf"} & set(data):
        data[key] = data[key] if Path(data[key]).exists() else data[key].split(",")
    for key in {"region", "chromosome"} & set(data):
        # A comma is part of a region where it separates thousands.
        data[key] = re.split(r"\s+(?![-–\s])(?<![-–]\s)|,(?!\d{3}(?![\d:]))\s*", data[key].strip())
    for key in {"crossovers", "male_crossovers", "sizes"} & set(data):
        if re.search("[=:]", data[key]) and not os.path.isfile(data[key]):  # noqa: PTH113
            data[key] = _mapping(data[key].strip("{} ").replace(":", "="), key)
    if "markers" in data:
        data["markers"] = [name.strip() for name in data["markers"].split(",")]
    if "rho" in data:
        links = items(data["rho"])
        data["rho"] = links if len(links) == 1 else [links]
    if "male_rho" in data:
        links = items(data["male_rho"])
        data["male_rho"] = links[0] if len(links) == 1 else links
    if initial := {key: data.pop(key) for key in Initial.model_fields if key in data}:
        data["initial"] = initial | ({"preset": data["initial"]} if "initial" in data else {})
    return data


class _Times(Section):
    t: Generations


def read_generations(texts: list[str]) -> list[int]:
    """In rising order, from each use of --t."""
    listed: list[Any] = []
    for text in texts:
        if "=" in text:
            listed.append(dict(item.partition("=")[::2] for item in items(text)))
        elif re.search(r",0\d", text):
            raise InputError(f"--t: commas part several generations. Write {text} without any.")
        else:
            listed += items(text)
    return sorted(set(validated(_Times, Document("--t", {"t": listed})).t))


def read_model(flags: dict[str, Any]) -> tuple[Model, Family, bool]:
    """The model, its genome, and whether a population was given. What was read goes to stderr."""
    document = _Flags("", _keys(flags))
    try:
        source = validated(Source, document)
        [family] = families(source, Path(), 0, document.place)
    except InputError as error:
        raise InputError(_SETTING.sub(_as_flag, str(error))) from None
    if family.notes or source.map or source.initial.table or source.initial.vcf:
        tell(f"Read {family.description()}")
        for note in family.notes:
            tell(f"Note: {_SETTING.sub(_as_flag, note)}")
    [model] = family.models.values()
    if source.rho and (long := [x for x in model.rho if 1 < x < math.inf]):
        tell(
            f"Note: --rho is in Morgans, so {long[0]:g} is {100 * long[0]:g} cM. If you meant cM, "
            "divide by 100."
        )
    return model, family, "initial" in document.data
