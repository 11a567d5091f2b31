"""Simulators that live in packages, or answer in unusual but right ways."""

import sys

import numpy as np
import pytest

from wfrecomb.external.call import Call
from wfrecomb.external.function import Function
from wfrecomb.external.process import Process
from wfrecomb.external.program import Program
from wfrecomb.external.serve import Fault, answer_of

FOUNDERS = np.array([[0, 1], [1, 1]])
CORE = "def simulate(founders, rho, t, seed):\n    return founders[::-1]\n"


@pytest.mark.parametrize(
    ("entry", "source", "is_package"),
    [
        ("lib/entry.py", "from .core import simulate", True),
        ("lib/entry.py", "from lib.core import simulate", True),
        ("entry.py", "from lib.core import simulate", False),
    ],
)
def test_a_simulator_in_a_package_loads_and_is_watched(tmp_path, entry, source, is_package):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/core.py").write_text(CORE)
    (tmp_path / entry).write_text(source)
    if is_package:
        (tmp_path / "lib/__init__.py").touch()
    program = Program.of([f"{entry}:simulate"], None, tmp_path)
    assert "lib/core.py" in program.checksums()
    process = Process(program, 60)
    try:
        assert process._answer(Call(FOUNDERS, np.array([0.1]), 1, 1)).tolist() == [[1, 1], [0, 1]]
    finally:
        process.close()


def test_modules_and_options_of_a_command_are_watched(tmp_path):
    for name in ("base.py", "settings.txt"):
        (tmp_path / name).touch()
    program = Program.of([sys.executable, "-m", "base", "--with=settings.txt"], None, tmp_path)
    assert {"base.py", "settings.txt"} <= set(program.checksums())


def test_a_function_may_answer_with_objects_and_write_bytes():
    def simulate(founders, rho, t, seed):
        sys.stdout.buffer.write(b"hello")
        return founders.astype(object)

    function = Function(simulate, 60)
    assert function._answer(Call(FOUNDERS, np.array([0.1]), 1, 1)).tolist() == FOUNDERS.tolist()
    function.close()


def test_a_panic_is_a_fault():
    def simulate(founders, rho, t, seed):
        raise BaseException("panicked")

    with pytest.raises(Fault, match="panicked"):
        answer_of(simulate, FOUNDERS, [0.1], 1, 1)
