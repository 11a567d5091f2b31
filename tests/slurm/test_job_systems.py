"""dask-jobqueue with every kind of job system. Its scripts are real; who runs them is not."""

import sys

import dask
import pytest

from tests.execution.clusters import assert_complete, run_on
from tests.running import LOOPBACK_JOBS, TINY, call, write_config
from wfrecomb.config.cluster import JOB_SYSTEMS, Cluster
from wfrecomb.errors import InputError, RunError
from wfrecomb.execution.batch.job_options import job_options, load_dask_jobqueue
from wfrecomb.pipeline.project import load_project
from wfrecomb.sweep.budget import Budget

pytestmark = pytest.mark.slurm

SUBMIT = r'''
import os, re, shlex, subprocess, sys

name = os.path.basename(sys.argv[0])
if name == "oarsub":
    script = sys.argv[-1]
else:
    script = open(sys.argv[-1]).read() if sys.argv[1:] else sys.stdin.read()
with open(os.path.join(os.path.dirname(sys.argv[0]), "scripts.txt"), "a") as record:
    record.write(script)
for path in re.findall(r"^(?:#\S+ -[eo]|LogDirectory =) (.*)", script, re.M):
    [path] = shlex.split(path)
    assert os.path.isdir(path) or os.path.isdir(os.path.dirname(path)), path
command = ["bash", "-c", script]
if re.search(r"^#(\$|PBS) ", script, re.M):
    assert re.search(r"^#\S+ -S /bin/bash$", script, re.M), "the queue's shell is csh"
if name == "condor_submit":
    [quoted] = re.findall(r"""^Arguments = "-c '(.*)'"$""", script, re.M)
    command = ["/bin/sh", "-c", quoted.replace("''", "'").replace('""', '"')]
nowhere = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
job = subprocess.Popen(command, cwd="/", start_new_session=True, **nowhere).pid
before = {"oarsub": "OAR_JOB_ID=", "condor_submit": "submitted to cluster "}.get(name, "")
print(before + str(job) + " on cluster far" * ("--clusters" in script))
'''


@pytest.fixture
def submitted(tmp_path, monkeypatch):
    """Stand-ins that run a job at once. Cancelling does nothing, so workers must end themselves."""
    (commands := tmp_path / "bin").mkdir()
    for name in ("sbatch", "qsub", "msub", "bsub", "oarsub", "condor_submit"):
        (commands / name).write_text(f"#!{sys.executable}\n{SUBMIT}")
    for name in ("scancel", "qdel", "canceljob", "bkill", "oardel", "condor_rm"):
        (commands / name).write_text("#!/bin/sh\n")
    (commands / "squeue").write_text("#!/bin/sh\nexit 1\n")
    for command in commands.iterdir():
        command.chmod(0o755)
    monkeypatch.setenv("PATH", str(commands), prepend=":")
    monkeypatch.chdir(tmp_path)
    return (commands / "scripts.txt").read_text


def jobs(kind="pbs", **options):
    return {"kind": kind, "workers": 1, "wait": 120, "options": LOOPBACK_JOBS | options}


@pytest.mark.filterwarnings("ignore:.*OAR")
@pytest.mark.parametrize("kind", JOB_SYSTEMS)
def test_the_script_starts_a_worker_from_any_path(plan_of, tmp_path, submitted, monkeypatch, kind):
    folder = tmp_path / "my data $HOME 'a'"
    folder.mkdir()
    (folder / "my python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (folder / "my python").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(folder / "my python"))
    run_on(plan_of(TINY), folder, **jobs(kind))
    assert "tls://127.0.0.1" in submitted()
    assert "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False" in submitted()
    assert_complete(plan_of(TINY), folder)


def test_a_jobs_own_error_is_shown_at_once(plan_of, tmp_path, submitted):
    with pytest.raises(
        RunError, match=r"(?s)3 pbs jobs in a row ended.*no_such_module: .*not found"
    ):
        run_on(plan_of(TINY), tmp_path, **jobs(job_script_prologue=["set -e", "no_such_module"]))


def test_a_job_that_dies_before_it_connects_is_replaced(plan_of, tmp_path, submitted, capsys):
    once = f"if mkdir {tmp_path}/first; then echo a bad node; exit 1; fi"
    run_on(plan_of(TINY), tmp_path, **jobs(job_script_prologue=once))
    assert "a bad node" in capsys.readouterr().err
    assert submitted().count(once) == 2
    assert_complete(plan_of(TINY), tmp_path)


def test_a_job_on_another_cluster_is_awaited_and_cancelled_there(
    plan_of, tmp_path, submitted, monkeypatch
):
    monkeypatch.setattr("wfrecomb.execution.batch.jobqueue._QUEUE_SECONDS", 0.1)
    (tmp_path / "bin" / "squeue").write_text("#!/bin/sh\n")
    (tmp_path / "bin" / "scancel").write_text('#!/bin/sh\necho "$@" > cancelled\n')
    far = {"job_extra_directives": ["--clusters=far"], "job_script_prologue": "sleep 2"}
    run_on(plan_of(TINY), tmp_path, **jobs("slurm", **far))
    assert submitted().count("sleep 2") == 1
    assert (tmp_path / "cancelled").read_text().startswith("--clusters=far ")


def test_names_among_the_options_stay_text(plan_of):
    names = {"project": "0042", "queue": "true", "job_extra_directives": {"+Group": "007"}}
    given = Cluster(kind="sge", options=names | {"cores": "4", "nanny": "no"})
    options = job_options(given, Budget.of(plan_of(TINY)))
    assert options.items() >= (names | {"cores": 4, "nanny": False}).items()


def test_the_sites_settings_come_before_our_defaults(plan_of, tmp_path, submitted):
    load_dask_jobqueue()
    site = {
        "cores": 3,
        "memory": "7GB",
        "job-script-prologue": ["echo module load python"],
        "log-directory": str(tmp_path / "site logs"),
        "scheduler-options": LOOPBACK_JOBS["scheduler_options"],
        "worker-extra-args": LOOPBACK_JOBS["worker_extra_args"],
    }
    with dask.config.set({f"jobqueue.pbs.{key}": value for key, value in site.items()}):
        mine = job_options(Cluster(kind="pbs", options={"cores": "5"}), Budget.of(plan_of(TINY)))
        assert (mine["cores"], mine["memory"]) == (5, "7GB")
        assert mine["scheduler_options"]["host"] == "127.0.0.1"
        assert mine["worker_extra_args"][:2] == ["--host", "127.0.0.1"]
        run_on(plan_of(TINY), tmp_path, kind="pbs", workers=1, wait=120)
    assert "ncpus=3:mem=6676MB" in submitted()
    assert (tmp_path / "site logs").is_dir()
    [log] = tmp_path.glob("work/dask/*/job0.log")
    assert log.read_text().startswith("module load python\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"memory": "1GB"},
            r"config.yaml.*options: a worker has 1 GB of memory, .* needs about 1.",
        ),
        ({"memory": "4GB", "processes": 4}, "a worker has 1 GB"),
        ({"memory": "lots"}, "lots is no size"),
        ({"cores": 2, "processes": 3}, "2 cores cannot run 3 processes"),
    ],
)
def test_workers_that_cannot_run_the_plan_are_refused_before_any_work(tmp_path, options, message):
    sweep = {"N": 10**8, "t": 2, "n": 50, "rho": 0.001, "claims": "lln", "replicates": 2}
    with pytest.raises(InputError, match=message):
        load_project([write_config(tmp_path, {"big": sweep}, cluster=jobs(**options))])
    project = load_project([write_config(tmp_path, {"big": sweep}, cluster=jobs(processes=2))])
    assert job_options(project.config.cluster, project.budgets["big"])["memory"] == "4GB"


def test_ctrl_c_still_interrupts_once_a_config_has_named_a_job_system(tmp_path):
    write_config(tmp_path, {"tiny": TINY}, cluster=jobs())
    program = (
        "import pathlib, signal; from wfrecomb.pipeline.project import load_project\n"
        "signal.signal(signal.SIGINT, lambda *_: print('our handler'))\n"
        "load_project([pathlib.Path('config.yaml')]); signal.raise_signal(signal.SIGINT)"
    )
    assert "our handler" in call(sys.executable, "-c", program, cwd=tmp_path)
