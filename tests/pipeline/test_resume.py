"""Runs that are killed, crowded or out of disk. Each ends equal to an undisturbed one."""

import os
import resource
import signal

import pytest

from tests.running import (
    LONG,
    ROOT,
    SNAKEMAKE,
    WFRECOMB,
    call,
    contents,
    journal_lines,
    samples_computed,
    session_of,
    start,
    wait_until,
    wfrecomb,
    write_config,
)

OURS = (*WFRECOMB, "run", "config.yaml", "--cores", "2")
THEIRS = (*SNAKEMAKE, "-s", str(ROOT / "Snakefile"), "--cores", "2", "--configfile", "config.yaml")


def has_more_blocks(folder):
    before = len(journal_lines(folder))
    return lambda: len(journal_lines(folder)) > before + 1


def stop(command, folder, moment, number, whole_group):
    run = start(*command, cwd=folder)
    wait_until(lambda: run.poll() is not None or moment())
    assert run.poll() is None, (folder / "output.txt").read_text()
    (os.killpg if whole_group else os.kill)(run.pid, number)
    assert run.wait(30) != 0
    wait_until(lambda: not session_of(run), 30)
    assert "Traceback" not in (folder / "output.txt").read_text()


def assert_undisturbed(folder, undisturbed):
    assert contents(folder / "results" / "long") == contents(undisturbed)
    assert samples_computed(folder) == samples_computed(undisturbed)  # nothing twice


@pytest.mark.slow
def test_a_killed_run_carries_on(tmp_path, undisturbed):
    write_config(tmp_path, {"long": LONG})
    stop(OURS, tmp_path, has_more_blocks(tmp_path), signal.SIGKILL, whole_group=False)
    assert "left on one core" in wfrecomb("status", cwd=tmp_path)
    call(*OURS, cwd=tmp_path)
    assert_undisturbed(tmp_path, undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("command", [OURS, THEIRS], ids=["wfrecomb", "snakemake"])
def test_a_run_survives_being_stopped_at_every_stage(tmp_path, undisturbed, command):
    write_config(tmp_path, {"long": LONG})
    work = tmp_path / "results" / "long" / "work"
    for number, whole_group in [
        (signal.SIGINT, True),
        (signal.SIGTERM, False),
        (signal.SIGKILL, True),
    ]:
        stop(command, tmp_path, has_more_blocks(tmp_path), number, whole_group)
    for sign in (
        "new.zarr/n2/counts",
        "logs/validate.log",
        "gallery/lln.svg",
        "../../.wfrecomb/logs/report.log",
    ):
        stop(command, tmp_path, lambda sign=sign: list(work.glob(sign)), signal.SIGKILL, True)
    call(*command, cwd=tmp_path)
    assert_undisturbed(tmp_path, undisturbed)


@pytest.mark.slow
def test_a_second_run_in_the_folder_is_refused(tmp_path, undisturbed):
    write_config(tmp_path, {"long": LONG})
    first = start(*OURS, cwd=tmp_path)
    wait_until(has_more_blocks(tmp_path))
    os.killpg(first.pid, signal.SIGSTOP)  # so that it is still there, however slow the others are
    try:
        for command in (OURS, THEIRS):
            assert "Another wfrecomb run" in call(*command, cwd=tmp_path, expect=1)
    finally:
        os.killpg(first.pid, signal.SIGCONT)
    assert first.wait(300) == 0
    assert_undisturbed(tmp_path, undisturbed)


@pytest.mark.slow
def test_a_full_disk_is_explained_and_harms_nothing(tmp_path, undisturbed):
    write_config(tmp_path, {"long": LONG})
    room = sum(map(len, journal_lines(undisturbed))) // 2

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    assert "is full" in call(*OURS, cwd=tmp_path, expect=1, preexec_fn=limit_files)
    call(*OURS, cwd=tmp_path)
    assert_undisturbed(tmp_path, undisturbed)


@pytest.mark.slow
def test_an_imported_module_is_locked_resumes_and_keeps_to_its_prefix(tmp_path, undisturbed):
    write_config(tmp_path, {"long": LONG}, name="recombination.yaml")
    (tmp_path / "Snakefile").write_text(
        "import wfrecomb\n"
        "rule mine:\n"
        "    input: 'a b/results/long/verdicts.json', 'a b/results/report.html'\n"
        "    output: 'copy.json'\n"
        "    default_target: True\n"
        "    shell: 'cp {input[0]:q} {output}'\n"
        "module recombination:\n"
        "    snakefile: wfrecomb.snakefile()\n"
        "    config: {'configfile': 'recombination.yaml'}\n"
        "    prefix: 'a b'\n"
        "use rule * from recombination as wf_*\n"
        "use rule simulate from recombination as wf_simulate with:\n"
        "    threads: 2\n"
    )
    command = (*SNAKEMAKE, "-c2", "--nolock", "--rerun-incomplete")
    call(*command, "--dry-run", cwd=tmp_path)
    assert not (tmp_path / "a b").exists()
    first = start(*command, cwd=tmp_path)
    wait_until(lambda: first.poll() is not None or list(tmp_path.glob("a b/*/long/work/logs/sim*")))
    os.killpg(first.pid, signal.SIGSTOP)
    try:
        assert "Another wfrecomb run" in call(*command, cwd=tmp_path, expect=1)
    finally:
        os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    call(*command, cwd=tmp_path)
    assert "confirmed" in (tmp_path / "copy.json").read_text()
    assert not (tmp_path / "results").exists()
    assert_undisturbed(tmp_path / "a b", undisturbed)
