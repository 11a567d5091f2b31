"""wfrecomb run: the workflow, in this process."""

import gc
import json
import os
import sys
import time
from contextlib import chdir, nullcontext
from importlib.util import find_spec
from pathlib import Path

from wfrecomb import snakefile
from wfrecomb.errors import InputError, RunError
from wfrecomb.machine import usable_cores
from wfrecomb.pipeline.jobs.server import job_server

REFUTED = 3


def run(
    config: Path,
    out: Path,
    cores: int | None,
    profile: str | None,
    extra: list[str],
    afresh: bool = False,
) -> int:
    gc.set_threshold(200_000)  # collections would take a fifth of the time to import
    # It starts first, and loads its libraries while this process loads Snakemake.
    with nullcontext() if profile or _has_other_executor(extra) else job_server():
        status = _run(config, out, cores, profile, extra, afresh)
    gc.freeze()  # or Python spends half a second collecting on its way out
    return status


def _has_other_executor(extra: list[str]) -> bool:
    elsewhere = ("--prof", "--exec", "-e", "--sdm", "--software-dep", "--use-", "--workflow-prof")
    return "SNAKEMAKE_PROFILE" in os.environ or any(word.startswith(elsewhere) for word in extra)


def _run(
    config: Path, out: Path, cores: int | None, profile: str | None, extra: list[str], afresh: bool
) -> int:
    from snakemake.cli import parse_args, parse_config

    from wfrecomb.pipeline.folder import Folder
    from wfrecomb.pipeline.project import load_project
    from wfrecomb.pipeline.workflow import Workflow

    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file. Give a folder.")
    arguments = _arguments(config.absolute(), out.absolute(), cores, profile, extra)
    parser, parsed = parse_args(arguments)
    if afresh:
        parsed.forcerun = {*(parsed.forcerun or ()), "simulate"}
    if parsed.configfile:
        raise InputError("Give the config as `wfrecomb run CONFIG`, and not with --configfile.")
    try:
        overrides = parse_config(parsed.config)
    except ValueError:
        raise InputError("--config: give KEY=VALUE pairs, as in --config seed=2.") from None
    del overrides["configfile"], overrides["results"]
    project, started = load_project([config], overrides), time.time()
    folder = Folder(project, out)
    folder.check()
    with folder.lock():
        from snakemake.cli import args_to_api

        # Snakemake works inside `out`, so no character of that path can be taken for a wildcard.
        Workflow.launched = Folder(project, Path())
        with chdir(Path.cwd()):
            try:
                finished = args_to_api(parsed, parser)
            except KeyboardInterrupt:
                finished = False
        if not finished:
            raise RunError(_failure(out, started))
        if parsed.delete_all_output:
            print("The simulated data remain. `wfrecomb clean` deletes them.", file=sys.stderr)
        return REFUTED if Folder(project, out).show() else 0


def _arguments(
    config: Path, out: Path, cores: int | None, profile: str | None, extra: list[str]
) -> list[str]:
    from wfrecomb.pipeline.project import NEEDS_CLUSTER_EXTRA

    arguments = ["--snakefile", snakefile(), "--directory", str(out), "--workflow-profile", "none"]
    arguments += ["--scheduler", "greedy"]  # a few jobs do not repay starting a solver
    if profile:
        shipped = Path(snakefile()).parent / "workflow" / "profiles" / profile
        if not (shipped.is_dir() or Path(profile).exists()):
            raise InputError(
                f"--profile: {profile} does not exist. Give slurm, or a profile's path."
            )
        if profile == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
            raise InputError(f"--profile slurm {NEEDS_CLUSTER_EXTRA}")
        arguments += ["--profile", str(shipped) if shipped.is_dir() else profile]
    if cores or not (profile or "--profile" in extra):
        arguments += ["--cores", str(cores or usable_cores())]
    if not (extra or profile):
        arguments += ["--quiet", "all"]
    # Jobs on a cluster read the Snakefile anew, and learn of the config from here.
    ours = [f"configfile={json.dumps(str(config), ensure_ascii=False)}", "results=."]
    at = next((i + 1 for i, word in enumerate(extra) if word in ("--config", "-C")), None)
    own_flags = ["--nolock", "--rerun-incomplete"]  # our own lock ends with its holder
    if at is None:
        return [*arguments, "--config", *ours, *own_flags, *extra]
    return [*arguments, *own_flags, *extra[:at], *ours, *extra[at:]]


def _failure(out: Path, started: float) -> str:
    """What the jobs of this run said, which may have scrolled away or been said on another node."""
    from wfrecomb.pipeline.folder import OWN

    for log in sorted([*out.glob("*/work/logs/*.log"), *out.glob(f"{OWN}/logs/*.log")]):
        if log.stat().st_mtime >= started:
            said = log.read_text(errors="replace").partition("wfrecomb: Error: ")[2]
            if said:
                return said.partition("\nTraceback")[0]
    return (
        "The run did not finish. Finished simulations are kept, and the same command carries on. "
        f"Snakemake's log is in {out / '.snakemake' / 'log'}."
    )
