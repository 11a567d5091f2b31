"""Simulators that break the contract, as functions and as programs."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil
import pytest

from benchmarks.plain_simulator import Plain
from tests.running import ROOT, wait_until, wfrecomb
from wfrecomb import InputError
from wfrecomb.audit import SimulatorError, audit
from wfrecomb.external.call import Call
from wfrecomb.external.process import Process
from wfrecomb.external.program import Program

CALL = Call(np.array([[0, 11], [1, 300], [1, 0], [0, 0]]), np.array([np.inf]), 3, 5)
SHOWN = "simulate(np.array([[0, 11], [1, 300], [1, 0], [0, 0]]), np.array([np.inf]), 3, 5)"
HEAD = "import os, sys, time\ndef simulate(founders, rho, t, seed):\n    "
ANY_FUNCTION = [
    ("raise KeyError('lost')", r"raised KeyError: 'lost' \(at .*:3\)"),
    ("sys.exit(0)", "raised SystemExit"),
    ("return founders[:-1]", r"returned the shape \(\d+, \d\), not \(N, sites\)"),
    ("return founders[::2]", "N counts genomes, not individuals"),
    ("pass", "returned None, not an array"),
    ("return [[0], [0, 1]]", "not an array of integer alleles"),
    ("return founders + 0.5", "not whole numbers"),
    ("founders[:] = founders[::-1]; return founders", "changed its argument `founders`"),
    ("rho[0] = 0; return founders", "changed its argument `rho`"),
]


def answer(words, folder, call=CALL, timeout=60):
    with Process(Program.of(words, None, folder), timeout) as simulator:
        return simulator(call), simulator.printing


@pytest.mark.parametrize(
    ("body", "message"), [*ANY_FUNCTION, ("while True: pass", "gave no answer in 0.5 s")]
)
def test_a_function_in_this_process(body, message):
    exec(HEAD + body, names := {})
    before = signal.getsignal(signal.SIGALRM)
    with pytest.raises(SimulatorError, match=message) as caught:
        audit(names["simulate"], timeout=0.5 if "while" in body else 60)
    assert re.search(r"The call was:\n  simulate\(np.repeat\(.*, 1, 1\)", str(caught.value))
    assert signal.getsignal(signal.SIGALRM) == before
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        *ANY_FUNCTION[::3],
        ("print('last words'); os.kill(os.getpid(), 9)", r"(?s)crashed.*\| last words"),
        ("os._exit(0)", "exited with status 0"),
        ("input()", "raised EOFError"),
        ("return (", "could not be loaded: its file raised SyntaxError"),
        ("pass\ndel simulate", "has no function `simulate`"),
    ],
)
def test_a_function_in_a_process_of_its_own(body, message, tmp_path):
    (tmp_path / "mine.py").write_text(HEAD + body)
    with pytest.raises(SimulatorError, match=message) as caught:
        answer(["mine.py:simulate"], tmp_path)
    assert SHOWN in str(caught.value)
    assert "Traceback" not in str(caught.value)


def test_an_impossible_row_is_shown_with_the_smallest_call():
    def simulate(founders, rho, t, seed):
        genomes = Plain()(founders, rho, t, seed)
        genomes[-1, -1] = genomes[-1, max(founders.shape[1] - 2, 0)]
        return genomes

    with pytest.raises(SimulatorError, match=r"row 1 is \[1, 1\].*allele 1 at site 1") as caught:
        audit(simulate)
    code = str(caught.value).splitlines()[-1]
    founders, genomes = eval(code, {"np": np, "simulate": lambda *x: (x[0], simulate(*x))})
    assert founders.shape == (2, 2)
    assert genomes[1, 1] not in founders[:, 1]


def test_an_impossible_answer_is_shown_where_no_smaller_call_works(tmp_path):
    (tmp_path / "mine.sh").write_text(
        r"read N sites t rest; [ $N$sites$t = 423 ] || exit 1; printf '0 0\n0 0\n0 0\n0 7\nend\n'"
    )
    with pytest.raises(SimulatorError, match=r"row 3 is \[0, 7\]") as caught:
        answer(["sh", "mine.sh"], tmp_path)
    assert SHOWN in str(caught.value)


KEYWORDS = {"males": 0.25, "x_linked": True, "male_crossovers": {"m": 2.5, "p": 0.0}}


@pytest.mark.parametrize("sizes", [{}, {2: 12, 9: 4}])
def test_keywords_reach_a_function_in_its_own_process(sizes, tmp_path):
    keywords = KEYWORDS | {"male_rho": np.array([np.inf]), "sizes": sizes}
    (tmp_path / "mine.py").write_text(
        "def simulate(founders, rho, t, seed, **more):\n"
        "    print(sorted(more.items()))\n"
        "    return founders.repeat(3 if more['sizes'] else 1, axis=0)"
    )
    call = replace(CALL, keywords=keywords)
    genomes, printing = answer(["mine.py:simulate"], tmp_path, call)
    assert len(genomes) == (12 if sizes else 4)
    assert str(sorted(keywords.items())) in printing


def test_a_program_with_a_fixed_mating_reads_the_usual_call():
    assert replace(CALL, keywords=KEYWORDS).request() == CALL.request()


@pytest.mark.parametrize("N", [4, 100_000])
def test_printing_does_no_harm_and_no_pipe_fills(N, tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b" / "helper.py").write_text("STEP = -1")
    body = "print('hello'); os.write(1, b'end\\n' * len(founders)); return founders[::STEP]"
    (tmp_path / "a b" / "$(x).py").write_text(f"from helper import STEP\n{HEAD}{body}")
    call = Call(np.tile(CALL.founders, (N // 4, 1)), CALL.rho, 3, 5)
    genomes, printing = answer(["a b/$(x).py:simulate"], tmp_path, call)
    assert np.array_equal(genomes, call.founders[::-1])
    code = printing.partition("The call was:")[2].strip()
    founders, *rest = eval(code, {"np": np, "simulate": lambda *given: given})
    assert np.array_equal(founders, call.founders)
    assert rest == [np.inf, 3, 5]
    assert N > 4 or "printed 'hello'" in printing


def test_printing_is_noted_in_the_report(capsys):
    result = audit(lambda *given: print("hi") or Plain()(*given), only="meiosis", effort=0.01)
    assert "printed 'hi'" in result
    assert result.verdict == "inconclusive"
    assert not capsys.readouterr().out


READ = "for line in 1 2 3 4 5 6; do read line; done\n"


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (r"printf '0 0\n0 0\n0 0\nend\n'", r"the shape \(3, 2\)"),
        (r"printf '0 0\n0 0\n0 0\n0 0\n0 0\nend\n'", r"the shape \(5, 2\)"),
        (r"printf '0 0\n0\n0 0\n0 0\nend\n'", "lines of 1 to 2 alleles"),
        (r"printf 'starting\n0 0\n0 0\n0 0\n0 0\nend\n'", "wrote 'starting' to stdout"),
        (r"printf '0 0\n0 0\n0 0\n0 0\n'", "exited too early"),
        ("echo broken >&2; exit 4", r"(?s)exited with status 4.*\| broken"),
        ("exec yes 0 0", "far more than 4 genomes"),
    ],
)
def test_a_program(script, message, tmp_path):
    (tmp_path / "mine.sh").write_text(READ + script)
    with pytest.raises(SimulatorError, match=message) as caught:
        answer(["sh", "mine.sh"], tmp_path)
    assert SHOWN in str(caught.value)


def test_a_program_may_space_its_answer_freely(tmp_path):
    (tmp_path / "mine.sh").write_text(READ + r"printf ' 0\t11 \r\n\n1  0\n0 0\n1 300\nend\r\n'")
    assert answer(["sh mine.sh"], tmp_path)[0].tolist() == [[0, 11], [1, 0], [0, 0], [1, 300]]


def test_a_program_that_hangs_is_ended_with_its_children(tmp_path):
    (tmp_path / "mine.sh").write_text("sleep 600 & echo $! > child; wait")
    with pytest.raises(SimulatorError, match=r"gave no answer in 1 s.*flushed"):
        answer(["sh", "mine.sh"], tmp_path, timeout=1)
    assert not psutil.pid_exists(int((tmp_path / "child").read_text()))


SPAWN = (
    "import subprocess as s; child = s.Popen(['sleep', '99'], start_new_session=True); "
    "open('child', 'w').write(str(child.pid)); "
)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
@pytest.mark.parametrize("end", ["os._exit(0)", "return founders"])
def test_a_child_that_the_simulator_leaves_behind_is_ended(end, tmp_path):
    (tmp_path / "mine.py").write_text(HEAD + SPAWN + end)
    with suppress(SimulatorError):
        answer(["mine.py:simulate"], tmp_path)
    assert not psutil.pid_exists(int((tmp_path / "child").read_text()))


def test_a_simulator_ends_when_its_audit_is_killed(tmp_path):
    (tmp_path / "mine.sh").write_text("sleep 99 & echo $! > pid; mv pid child; wait")
    command = [sys.executable, "-m", "wfrecomb", "audit", "--", "sh", "mine.sh"]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as run:
        wait_until((tmp_path / "child").exists)
        os.killpg(run.pid, signal.SIGKILL)
    wait_until(lambda: not psutil.pid_exists(int((tmp_path / "child").read_text())), 20)


def test_a_program_that_cannot_start(tmp_path):
    (tmp_path / "mine").write_text("#!/no/such/shell")
    (tmp_path / "mine").chmod(0o755)
    with pytest.raises(SimulatorError, match="could not be started"):
        answer(["./mine"], tmp_path)


def test_a_finished_part_is_kept():
    def one_meiosis(founders, rho, t, seed):
        return Plain()(founders, rho, t, seed) if t == 1 else None

    with pytest.raises(SimulatorError, match=r"(?s), 2, \d+\).*Meiosis .*: inconclusive"):
        audit(one_meiosis, effort=0.01)


@pytest.mark.parametrize(
    ("words", "python", "message"),
    [
        (["absent.py:simulate"], None, "does not exist"),
        (["mine.py"], None, "Name the function too"),
        (["mine.py:"], None, "no function's name"),
        (["mine.py:simulate", "4"], None, "takes no arguments"),
        (["mine.py:simulate"], "no/python", "neither an interpreter nor an environment"),
        (["mine.R"], None, "Put its interpreter first"),
        (["true; touch made"], None, "There is no program 'true;'"),
        (["sh"], sys.executable, "python goes with a function"),
        ([""], None, "Name a function"),
    ],
)
def test_a_wrong_name_is_refused(words, python, message, tmp_path):
    for name in ("mine.py", "mine.R"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=message):
        Program.of(words, python, tmp_path)


@pytest.mark.slow
def test_the_command_exits_as_a_run_does(tmp_path):
    simulator = f"{ROOT}/examples/numpy_simulator.py:simulate"
    quick = "audit", "--only", "meiosis", "--effort", 0.2, "--ploidy", 2
    right = wfrecomb(*quick, simulator, "--crossovers", "poisson", cwd=tmp_path)
    assert right.startswith("confirmed: ")
    wrong = wfrecomb(*quick, simulator, "--crossovers", "m=4,p=0.1", cwd=tmp_path, expect=3)
    assert "Haldane's" in wrong
    assert "--crossovers" in wfrecomb(
        *quick, simulator, "--crossovers", "x", cwd=tmp_path, expect=2
    )
    assert "The call was" in wfrecomb(*quick, "--", "sh", "-c", "exit 1", cwd=tmp_path, expect=1)
