"""The faults of `make mutants` must keep up with the source that they are planted in."""

from pathlib import Path

import pytest

from benchmarks.faults import FAULTS

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.description)
def test_a_fault_has_one_place_in_the_source(fault):
    source = (ROOT / "src" / "wfrecomb" / fault.file).read_text()
    assert source.count(fault.right) == 1
    assert fault.wrong != fault.right
    compile(source.replace(fault.right, fault.wrong), fault.file, "exec")
    if fault.test:
        file, _, name = fault.test.partition("::")
        assert f"def {name.partition('[')[0]}(" in (ROOT / file).read_text()
