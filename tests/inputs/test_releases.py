"""A table that a release read rightly is still read, to the same bits."""

from pathlib import Path

import pytest

from tests.inputs.releases import answers


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return list(answers(tmp_path_factory.mktemp("tables")))


@pytest.mark.slow
@pytest.mark.parametrize(("release", "least"), [("279183d", 1200), ("57deb80", 1200)])
def test_what_a_release_read(today, release, least):
    text = Path(__file__).with_name("recorded").joinpath(f"{release}.txt").read_text()
    recorded = [tuple(line.split()) for line in text.splitlines()]
    assert [each[:3] for each in today] == [each[:3] for each in recorded], "the tables changed"
    right = {each for each in recorded if each[3] != "-"}
    assert len(right) > least
    assert not right - set(today)
