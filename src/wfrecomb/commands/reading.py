"""From the flags of a command to its model and population."""

from pathlib import Path
from typing import Any

from wfrecomb.config.families import families
from wfrecomb.config.schema import validated
from wfrecomb.config.source import Source
from wfrecomb.errors import InputError
from wfrecomb.inputs.population import Population
from wfrecomb.inputs.yaml_file import Document
from wfrecomb.model import Array

_INITIAL_KEYS = (
    "frequencies",
    "counts",
    "table",
    "vcf",
    "sites",
    "region",
    "count",
    "min_maf",
    "samples",
    "drop_incomplete",
)


class _Flags(Document):
    def place(self, *location: str | int) -> str:
        keys = [key for key in location if isinstance(key, str)]
        return (
            f"--{keys[-1].replace('_', '-')}" if keys and keys[-1] != "initial" else "The options"
        )


def items(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _weights(text: str, flag: str) -> dict[str, str]:
    pairs = [item.rpartition("=") for item in items(text)]
    weights = {haplotype: weight for haplotype, _, weight in pairs}
    if "" in weights or len(weights) < len(pairs):
        raise InputError(f"--{flag}: give each haplotype once, as in 00=0.4,11=0.6.")
    return weights


def read_model(flags: dict[str, Any]) -> tuple[Array, Population, bool]:
    """rho, the population, and whether the user gave one. The flags are the config's keys."""
    data = {key: value for key, value in flags.items() if value not in (None, False)}
    for key in {"sites", "positions", "samples"} & set(data):
        data[key] = items(data[key])
    for key in {"frequencies", "counts"} & set(data):
        data[key] = _weights(data[key], key)
    if "rho" in data:
        links = items(data["rho"])
        data["rho"] = links if len(links) == 1 else [links]
    if initial := {key: data.pop(key) for key in _INITIAL_KEYS if key in data}:
        data["initial"] = initial | ({"preset": data["initial"]} if "initial" in data else {})
    document = _Flags("", data)
    [family] = families(validated(Source, document), Path(), 0, document.place)
    [rho] = family.rho.values()
    return rho, family.population, "initial" in data
