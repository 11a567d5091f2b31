"""Reading a file as a config would, and following the lines that a refusal offers."""

import re

import pytest
import yaml

from wfrecomb.config.families import families
from wfrecomb.config.source import Source
from wfrecomb.errors import InputError


def written(population):
    """The weight of each haplotype, spelled with its allele names."""
    haplotypes, names = population.haplotypes, population.allele_names
    spelled = [" ".join(names[i][a] for i, a in enumerate(row)) for row in haplotypes.alleles]
    return dict(zip(spelled, haplotypes.weights.tolist(), strict=True))


def shares(weights):
    return {haplotype: weight / sum(weights.values()) for haplotype, weight in weights.items()}


def family_of(folder, **keys):
    [family] = families(Source(**keys), folder, 0, lambda *_: "config")
    return family


def table_reader(path):
    def read(**keys):
        initial = {"table": path.name, **keys}
        return shares(written(family_of(path.parent, rho=0, initial=initial).population))

    return read


def map_reader(path, **sites):
    def read(**keys):
        [rho] = family_of(path.parent, map=path.name, **(sites | keys)).rho.values()
        return rho.tolist()

    return read


def offered(error):
    """The lines that a refusal lists, each as the keys that it sets."""
    lines = re.findall(r"^  `(.*?)`", str(error), re.MULTILINE)
    return [yaml.load(line, yaml.BaseLoader) for line in lines]


def reachable(read, keys, steps=3):
    """Every result that a user can come to by adding offered lines."""
    try:
        yield read(**keys)
    except InputError as error:
        for line in offered(error) if steps else ():
            yield from reachable(read, keys | line, steps - 1)


def outcome(read, truth):
    """A file is "read", "settled" by a line that is offered, or "refused". It is never misread."""
    right = pytest.approx(truth, rel=1e-3, abs=1e-9)
    try:
        found = read()
    except InputError:
        return "settled" if any(each == right for each in reachable(read, {})) else "refused"
    assert found == right
    return "read"
