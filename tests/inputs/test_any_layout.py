"""A known population or map, written in any layout, comes back equal or says why not."""

import random
from collections import Counter

import pytest

from tests.inputs.generated import SITES, plain_table, random_map, random_table, unweighted_table
from tests.inputs.readings import map_reader, outcome, table_reader


def outcomes(write, reader, path, seeds):
    found = Counter()
    for seed in seeds:
        path, truth = write(random.Random(seed), path)
        try:
            found[outcome(reader(path), truth)] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed} is misread:\n{path.read_text()}") from error
    return found


def read_map(path):
    return map_reader(path, positions=SITES, chromosome="2")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "reader", "files"),
    [
        (random_table, table_reader, 300),
        (plain_table, table_reader, 100),
        (unweighted_table, table_reader, 100),
        (random_map, read_map, 200),
    ],
)
def test_no_file_is_misread_in_silence(tmp_path, write, reader, files):
    found = outcomes(write, reader, tmp_path / "file", range(files))
    # Refusing everything would also never misread.
    assert found["read"] > files / 3 and found["refused"] < files / 20, found
    # Without a header, a last column of repeats is taken for counts, as by the first release.
    assert found["noted"] < files / (10 if write is unweighted_table else 50), found
