from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wfrecomb.errors import RunError
from wfrecomb.experiments.variables import mean_and_variance, moments, tally
from wfrecomb.store.journal import Journal, appending, journal_line


def line(start, stop):
    return journal_line("key", range(start, stop), {"x": tally(np.array([start, stop]), "t")})


def test_a_line_cut_anywhere_is_missing_and_spoils_no_other(tmp_path):
    for end in range(len(line(0, 5)) - 1):
        (tmp_path / "journal-0.txt").write_bytes(line(10, 20) + line(0, 5)[:end])
        assert Journal(tmp_path).gaps("key", 20) == [range(10)]
        with appending(tmp_path, 0) as append:
            append(line(0, 10))
        [first, second] = (entry.read() for entry in Journal(tmp_path).entries("key", 20))
        assert [*first["x"].values, *second["x"].values] == [0, 10, 10, 20]


def test_any_changed_byte_is_noticed(tmp_path):
    for at in range(len(line(0, 5)) - 1):
        damaged = bytearray(line(0, 5))
        damaged[at] ^= 4
        (tmp_path / "journal-0.txt").write_bytes(damaged)
        assert Journal(tmp_path).gaps("key", 5) == [range(5)]


def test_a_run_is_pieced_together_from_what_fits_it(tmp_path):
    (tmp_path / "journal-0.txt").write_bytes(line(4, 9) + line(0, 4) + line(11, 13))
    journal = Journal(tmp_path)
    assert journal.gaps("key", 15) == [range(9, 11), range(13, 15)]
    assert journal.gaps("key", 6) == [range(4, 6)]
    with pytest.raises(RunError, match="missing"):
        journal.entries("key", 12)


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 12)), max_size=10), st.integers(1, 5))
def test_filling_the_gaps_leaves_each_sample_once(tmp_path_factory, earlier, step):
    folder = tmp_path_factory.mktemp("journal")
    with appending(folder, 0) as append:
        append(b"".join(line(start, start + length) for start, length in earlier))
        for gap in Journal(folder).gaps("key", 30):
            append(b"".join(line(at, min(at + step, gap.stop)) for at in gap[::step]))
    entries = Journal(folder).entries("key", 30)
    assert [i for entry in entries for i in range(entry.start, entry.stop)] == list(range(30))


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(
    st.lists(st.floats(1e-25, 1e9) | st.floats(-1, -1e-25), min_size=2, max_size=20),
    st.integers(1, 19),
)
def test_sums_are_exact_and_so_do_not_depend_on_their_order(values, cut):
    values, cut = np.array(values), min(cut, len(values) - 1)
    limbs = moments(values).values
    assert np.array_equal(limbs, moments(values[cut:]).values + moments(values[:cut]).values)
    total = sum(int(limb) * Fraction(2) ** (30 - 30 * i) for i, limb in enumerate(limbs[0]))
    assert total == sum(map(Fraction, values))
    mean, variance = mean_and_variance(limbs, len(values))
    assert mean == pytest.approx(values.mean(), abs=1e-14 * np.abs(values).max())
    assert variance == pytest.approx(values.var(ddof=1), abs=1e-13 * (values**2).max() + 1e-52)
