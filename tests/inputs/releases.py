"""What a release made of the generated tables.

To record a release, run this with its `src` first on PYTHONPATH, and save what it prints as
`recorded/COMMIT.txt`. A line has a table's kind, its seed, a checksum of its text, and one of the
population if that was the right one.
"""

import hashlib
import random
import tempfile
from pathlib import Path

import pytest

from tests.inputs.generated import plain_table, random_table, shares
from wfrecomb.errors import InputError
from wfrecomb.inputs.tables.reader import read_table

TABLES = [(write, seed) for write in (random_table, plain_table) for seed in range(900)]


def checksum(value):
    return hashlib.sha256(repr(value).encode()).hexdigest()[:8]


def answer(path, truth):
    """A checksum of all that a run takes from the table, or "-" unless it is read rightly."""
    try:
        population = read_table(path)
    except InputError:
        return "-"
    names, alleles = tuple(population.sites.alleles), population.haplotypes.alleles.tolist()
    weights = population.haplotypes.weights.tolist()
    spelled = [" ".join(names[site][a] for site, a in enumerate(row)) for row in alleles]
    if shares(dict(zip(spelled, weights, strict=True))) != pytest.approx(truth, rel=1e-3):
        return "-"
    return checksum((names, alleles, weights))


def answers(folder):
    for write, seed in TABLES:
        path, truth = write(random.Random(seed), folder / "table")
        yield write.__name__, str(seed), checksum(path.read_bytes()), answer(path, truth)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for line in answers(Path(folder)):
            print(*line)
