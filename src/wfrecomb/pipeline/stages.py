"""The work of each Snakemake rule. Libraries are imported late, as each job needs only a few."""

import errno
import gc
import json
import logging
import pickle
import sys
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from wfrecomb.errors import InputError, RunError
from wfrecomb.machine import usable_cores, usable_memory
from wfrecomb.pipeline.folder import Folder, remove_other_markers
from wfrecomb.pipeline.job import Job
from wfrecomb.pipeline.processes import exit_now, stop_with
from wfrecomb.report.files import publish, write_whole
from wfrecomb.report.gallery import read_index, write_gallery, write_sweep_gallery
from wfrecomb.report.tables import as_csv, verdicts_as_latex
from wfrecomb.store import archive
from wfrecomb.store.locks import exclusive

log = logging.getLogger("wfrecomb")


def run_job(snakemake: Any, announce: Callable[[int], None] = lambda status: None) -> NoReturn:
    """Do a rule's work, `announce` its status, and end the process with it."""
    job: Job = snakemake.params.job
    folder: Folder = pickle.loads(job.pickled_folder)
    status = 1
    try:
        stop_with(job.owner)
        gc.set_threshold(50_000)  # collections would take a fifth of a short job
        logging.basicConfig(
            filename=snakemake.log[0], filemode="w", format="%(asctime)s %(name)s: %(message)s"
        )
        log.setLevel(logging.INFO)
        doing, stage = STAGES[job.stage]
        print(doing.format(snakemake.wildcards.get("sweep")), file=sys.stderr)
        _check_marker(folder, Path(snakemake.output[0]), snakemake.wildcards.get("token"))
        stage(folder, snakemake)
        status = 0
    except KeyboardInterrupt:
        log.info("interrupted")
    except Exception as error:
        message = _explain(error, job.stage, folder, Path(snakemake.log[0]))
        print(f"Error: {message}", file=sys.stderr)
        logging.raiseExceptions = False  # the log may be on the full disk
        log.exception("Error: %s", message)
    finally:
        sys.stderr.flush()
        logging.shutdown()
        with suppress(OSError):
            announce(status)
        exit_now(status)


def _check_marker(folder: Folder, output: Path, token: str | None) -> None:
    """A job that an earlier launch left in the queue must not pass this plan's work off as its."""
    if token is None:
        return
    current = folder.token(output.name.partition(".")[0], output.parents[1].name)
    if token.partition("-")[0] != current.partition("-")[0]:
        raise RunError(
            f"{output} belongs to another config than the one that was last launched in this "
            "folder, so this job has done nothing. Run the config that you want again."
        )


def _explain(error: Exception, stage: str, folder: Folder, log_file: Path) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"The disk or quota of {folder.root.absolute()} is full ({error.strerror}). Free "
            "some space and run the same command again: finished blocks are kept."
        )
    if isinstance(error, MemoryError | BrokenProcessPool):  # a fork is seldom killed for less
        return "Memory ran out. Use fewer cores, or a smaller N; finished blocks are kept."
    return f"The {stage} stage failed: {error!r}. The details are in {log_file.absolute()}."


def _cores(snakemake: Any) -> int:
    return min(int(snakemake.threads), usable_cores())


def simulate(folder: Folder, snakemake: Any) -> None:
    from wfrecomb.execution.execute import execute

    project, name = folder.project, snakemake.wildcards.sweep
    threads = project.budgets[name].threads_on(_cores(snakemake), usable_memory())
    folder.claim(name)
    execute(
        project.plans[name],
        folder.work(name),
        int(snakemake.wildcards.part),
        project.config.cluster,
        threads,
        project.folder,
    )
    remove_other_markers(Path(snakemake.output[0]))
    write_whole(snakemake.output[0], "")


def pack(folder: Folder, snakemake: Any) -> None:
    from wfrecomb.execution import packing
    from wfrecomb.execution.execute import execute_here

    name = snakemake.wildcards.sweep
    plan, work = folder.project.plans[name], folder.work(name)
    processes = folder.project.budgets[name].packers_within(_cores(snakemake), usable_memory())
    with exclusive(work / "locks" / "store"):
        # The journal may have been damaged since it was filled.
        packing.pack(plan, execute_here(plan, work), work / "new.zarr", processes)
        archive.install(work / "new.zarr", folder.store(name), work / "old.zarr")
        write_whole(snakemake.output[0], archive.seal(folder.store(name)))
        remove_other_markers(Path(snakemake.output[0]))


def validate(folder: Folder, snakemake: Any) -> None:
    from wfrecomb.validate.judge import judge

    name = snakemake.wildcards.sweep
    with archive.open_store(folder.store(name)) as opened:
        judgement = judge(opened, folder.level(), folder.project.config.tolerance)
    write_whole(snakemake.output.summary, as_csv(judgement.summary))
    write_whole(snakemake.output.latex, verdicts_as_latex({name: judgement.verdicts}))
    write_whole(
        snakemake.output.verdicts, json.dumps(judgement.verdicts, indent=2, allow_nan=False) + "\n"
    )


def figures(folder: Folder, snakemake: Any) -> None:
    from wfrecomb.report.results import Results, read_summary

    project, name, gallery = folder.project, snakemake.wildcards.sweep, Path(snakemake.output[0])
    results = Results(folder.store(name), read_summary(Path(snakemake.input.summary)))
    published = folder.root / name / "figures"
    write_sweep_gallery(
        results, project.config.figures, project.style, published, gallery, _cores(snakemake)
    )
    remove_other_markers(gallery)


def controls(folder: Folder, snakemake: Any) -> None:
    from wfrecomb.controls import controls_table

    config, gallery = folder.project.config, Path(snakemake.output[0])
    folder.claim("controls")
    tables = {"controls": lambda: controls_table(config.seed, config.level, _cores(snakemake))}
    published = folder.root / "controls" / "figures"
    write_gallery(tables, config.figures, folder.project.style, published, gallery)
    remove_other_markers(gallery)


def _galleries(snakemake: Any) -> dict[str, Path]:
    return {Path(path).parents[1].name: Path(path) for path in snakemake.input.galleries}


def report(folder: Folder, snakemake: Any) -> None:
    from wfrecomb.report.html import Section, render_report

    project = folder.project
    cells = {name: plan.cells for name, plan in project.plans.items()}
    sections = {
        name: Section(name, folder.root / name, gallery, cells.get(name, 0))
        for name, gallery in _galleries(snakemake).items()
    }
    shown = sections.pop("controls") if project.config.controls else None
    page = render_report(list(sections.values()), shown, project.resolved, project.command)
    write_whole(snakemake.output[0], page)


def paper(folder: Folder, snakemake: Any) -> None:
    files, galleries = (
        {"verdicts.tex": verdicts_as_latex(folder.verdicts()).encode()},
        _galleries(snakemake),
    )
    for number, entry in enumerate(folder.project.config.paper or (), start=1):
        sweep, _, figure = entry.partition("/")
        if figure not in (index := read_index(galleries[sweep])):
            raise RunError(f"paper: {sweep} has no data for '{figure}'. It has {', '.join(index)}.")
        source = folder.root / sweep / "figures"
        for name in index[figure]["files"]:
            files[f"figure{number:02}_{name}"] = (source / name).read_bytes()
    folder.claim("paper")
    publish(files, folder.root / "paper")
    write_whole(snakemake.output[0], "")
    remove_other_markers(Path(snakemake.output[0]))


STAGES = {
    "simulate": ("Simulating {}", simulate),
    "store": ("Storing {}", pack),
    "validate": ("Judging {}", validate),
    "figures": ("Drawing {}", figures),
    "controls": ("Running the controls", controls),
    "paper": ("Gathering the paper's figures", paper),
    "report": ("Writing the report", report),
}
