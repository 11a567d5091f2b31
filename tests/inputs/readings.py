"""Reading a file as a config would, and following the lines that a refusal or a note offers."""

import re

import pytest
import yaml

from tests.inputs.generated import shares
from wfrecomb.config.families import families
from wfrecomb.config.source import Source
from wfrecomb.errors import InputError
from wfrecomb.inputs.maps.reader import Sites, place
from wfrecomb.inputs.maps.roles import MapOptions


def written(population):
    """The weight of each haplotype, spelled with its allele names."""
    haplotypes, names = population.haplotypes, tuple(population.sites.alleles)
    spelled = [" ".join(names[i][a] for i, a in enumerate(row)) for row in haplotypes.alleles]
    return dict(zip(spelled, haplotypes.weights.tolist(), strict=True))


def family_of(folder, **keys):
    [family] = families(Source(**keys), folder, 0, lambda *_: "config")
    return family


def table_reader(path):
    def read(**keys):
        initial = {"table": path.name, **keys}
        population = family_of(path.parent, rho=0, initial=initial).population
        return shares(written(population)), population.notes

    return read


def map_reader(path, **sites):
    def read(**keys):
        family = family_of(path.parent, map=path.name, **(sites | keys))
        [rho] = family.rho.values()
        return rho.tolist(), family.population.notes

    return read


def rho_from_map(path, positions, chromosome, unit=None):
    return place(path, MapOptions(unit), Sites(positions, chromosome, (), True), []).rho


def offered(message):
    """The lines that a refusal lists or a note offers, each as the keys that it sets."""
    lines = re.findall(r"(?:^  |wrong, add |` or )`(.*?)(?=`)", str(message), re.MULTILINE)
    return [yaml.load(line, yaml.BaseLoader) for line in lines]


def reachable(read, keys, steps=3):
    """Every result that a user can come to by adding offered lines. None may be a dead end."""
    try:
        found, notes = read(**keys)
        lines = offered(" ".join(notes))
        yield found
    except InputError as error:
        lines = offered(error)
        assert lines or not keys, (keys, error)
    for line in lines if steps else ():
        yield from reachable(read, keys | line, steps - 1)


def outcome(read, truth):
    """A file is "read" or "refused", or else "settled" by a line that its refusal offers.

    It is misread only if it is "noted", with a line that gives the truth.
    """
    right = pytest.approx(truth, rel=1e-3, abs=1e-9)
    can_be_right = right in list(reachable(read, {}))
    try:
        found, _ = read()
    except InputError:
        return "settled" if can_be_right else "refused"
    assert can_be_right, found
    return "read" if found == right else "noted"
