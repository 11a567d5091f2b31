"""The work of each Snakemake rule. Libraries are imported late, as each job needs only a few."""

import errno
import gc
import json
import logging
import sys
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from wfrecomb.errors import InputError, RunError
from wfrecomb.machine import usable_cores, usable_memory
from wfrecomb.pipeline.folder import Folder
from wfrecomb.pipeline.jobs.processes import exit_now, stop_with
from wfrecomb.pipeline.launch import Launch, thaw
from wfrecomb.report.files import publish, published, write_whole
from wfrecomb.report.gallery import read_index, write_gallery, write_sweep_gallery
from wfrecomb.report.tables import as_csv, verdicts_as_latex
from wfrecomb.store import archive
from wfrecomb.store.journal import journal_files
from wfrecomb.store.locks import exclusive

log = logging.getLogger("wfrecomb")


def _log_to(log_file: Path) -> None:
    logging.basicConfig(filename=log_file, filemode="w", format="%(asctime)s %(name)s: %(message)s")
    log.setLevel(logging.INFO)
    # If Dask was imported before there was a log, it has sent these to the terminal instead.
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado", "bokeh"):
            logging.getLogger(name).handlers.clear()
            logging.getLogger(name).propagate = True


def run_job(
    job: tuple[str, dict[str, Any], Path, Path, int],
    announce: Callable[[int], None] = lambda status: None,
) -> NoReturn:
    """Do a rule's work, `announce` its status, and end the process with it."""
    stage, arguments, plan, log_file, owner = job
    status = 1
    try:
        stop_with(owner)
        gc.set_threshold(50_000)  # collections would take a fifth of a short job
        _log_to(log_file)
        doing, work = STAGES[stage]
        print(doing.format_map(arguments), file=sys.stderr)
        if "threads" in arguments:
            arguments["threads"] = min(arguments["threads"], usable_cores())
        work(thaw(plan), **arguments)
        status = 0
    except KeyboardInterrupt:
        log.info("interrupted")
    except Exception as error:
        message = _explain(error, stage, plan.parents[1], log_file)
        print(f"Error: {message}", file=sys.stderr)
        logging.raiseExceptions = False  # the log may be on the full disk
        log.exception("Error: %s", message)
    finally:
        sys.stderr.flush()
        logging.shutdown()
        with suppress(OSError):
            announce(status)
        exit_now(status)


def _explain(error: Exception, stage: str, root: Path, log_file: Path) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"The disk or quota of {root.absolute()} is full ({error.strerror}). Free "
            "some space and run the same command again: finished simulations are kept."
        )
    if isinstance(error, MemoryError | BrokenProcessPool):  # a fork is seldom killed for less
        return "Memory ran out. Use fewer cores, or a smaller N; finished simulations are kept."
    return f"The {stage} stage failed: {error!r}. The details are in {log_file.absolute()}."


def simulate(launch: Launch, sweep: str, part: int, done: Path, threads: int) -> None:
    from wfrecomb.execution.execute import execute

    folder, project = launch.folder, launch.folder.project
    if launch.afresh:
        _discard_once(folder, sweep, launch.id)
    if not folder.is_current("store", sweep):
        threads = project.budgets[sweep].threads_on(threads, usable_memory())
        plan, cluster = project.plans[sweep], project.config.cluster
        execute(plan, folder.work(sweep), part, cluster, threads, project.folder)
    write_whole(done, "")


def _discard_once(folder: Folder, sweep: str, launch_id: str) -> None:
    """The first of a sweep's jobs discards for all, since each reads the others' journals.

    The store stays until it is replaced, but a stopped run cannot fall back on it.
    """
    work = folder.work(sweep)
    record = work / "discarded-by"
    with exclusive(work / "locks" / "discard", patience=600):
        if not (record.exists() and record.read_bytes() == launch_id.encode()):
            folder.distrust_store(sweep)
            for journal in journal_files(work):
                journal.unlink()
            write_whole(record, launch_id)


def store(launch: Launch, sweep: str, done: Path, threads: int) -> None:
    from wfrecomb.execution.execute import execute_here
    from wfrecomb.execution.packing import pack

    folder = launch.folder
    plan, work = folder.project.plans[sweep], folder.work(sweep)
    processes = folder.project.budgets[sweep].packers_within(threads, usable_memory())
    with exclusive(work / "locks" / "store"):
        if not folder.is_current("store", sweep):
            # The journal may have been damaged since it was filled.
            pack(plan, execute_here(plan, work), work / "new.zarr", processes)
            archive.install(work / "new.zarr", folder.store(sweep), work / "old.zarr")
            folder.accept_store(sweep)
        write_whole(done, archive.seal(folder.store(sweep)))


def validate(
    launch: Launch,
    sweep: str,
    level: float,
    tolerance: float,
    summary: Path,
    verdicts: Path,
    latex: Path,
    forecast: Path,
) -> None:
    from wfrecomb.validate.forecast import forecast_table
    from wfrecomb.validate.judge import judge

    with launch.folder.making("validate", sweep):
        with archive.open_store(launch.folder.store(sweep)) as opened:
            judgement, forecasts = judge(opened, level, tolerance), forecast_table(opened)
        sites = {} if judgement.sites is None else {"sites.csv": as_csv(judgement.sites).encode()}
        if sites or published(summary.parent)[1:]:
            publish(sites, summary.parent)
        write_whole(forecast, as_csv(forecasts))
        write_whole(summary, as_csv(judgement.summary))
        write_whole(latex, verdicts_as_latex({sweep: judgement.verdicts}))
        write_whole(verdicts, json.dumps(judgement.verdicts, indent=2, allow_nan=False) + "\n")


def figures(launch: Launch, sweep: str, summary: Path, gallery: Path, threads: int) -> None:
    from wfrecomb.report.results import Results, read_summary

    folder, project = launch.folder, launch.folder.project
    with folder.making("figures", sweep):
        results = Results(folder.store(sweep), read_summary(summary))
        shown = folder.root / sweep / "figures"
        write_sweep_gallery(results, project.config.figures, project.style, shown, gallery, threads)


def controls(launch: Launch, seed: int, level: float, gallery: Path, threads: int) -> None:
    from wfrecomb.controls import controls_table
    from wfrecomb.validate import GENOME_CLAIMS

    folder, project = launch.folder, launch.folder.project
    with folder.making("controls"):
        models = [grid.family.meiosis for plan in project.plans.values() for grid in plan.grids]
        life_cycles = not all(model.is_standard for model in models)
        genomes = any(GENOME_CLAIMS.keys() & set(plan.claims) for plan in project.plans.values())
        tables = {"controls": lambda: controls_table(seed, level, threads, life_cycles, genomes)}
        shown = folder.root / "controls" / "figures"
        write_gallery(tables, project.config.figures, project.style, shown, gallery)


def report(launch: Launch, command: str, page: Path) -> None:
    from wfrecomb.report.html import Section, render_report

    folder, project = launch.folder, launch.folder.project

    def section(name: str, cells: int = 0) -> Section:
        return Section(name, folder.root / name, folder.gallery(name), cells)

    sweeps = [section(name, plan.cells) for name, plan in project.plans.items()]
    shown = section("controls") if project.config.controls else None
    with folder.making("report", command=command, config=project.resolved):
        write_whole(page, render_report(sweeps, shown, project.resolved, command))


def paper(launch: Launch, chosen: list[str], verdicts: list[Path]) -> None:
    folder = launch.folder
    with folder.making("paper"):
        judged = {path.parent.name: json.loads(path.read_bytes()) for path in verdicts}
        files = {"verdicts.tex": verdicts_as_latex(judged).encode()}
        for number, entry in enumerate(chosen, start=1):
            sweep, _, figure = entry.partition("/")
            if figure not in (index := read_index(folder.gallery(sweep))):
                known = ", ".join(index)
                raise RunError(f"paper: {sweep} has no data for '{figure}'. It has {known}.")
            source = folder.root / sweep / "figures"
            for name in index[figure]["files"]:
                files[f"figure{number:02}_{name}"] = (source / name).read_bytes()
        publish(files, folder.root / "paper")


STAGES: dict[str, tuple[str, Callable[..., None]]] = {
    "simulate": ("Simulating {sweep}", simulate),
    "store": ("Storing {sweep}", store),
    "validate": ("Judging {sweep}", validate),
    "figures": ("Drawing {sweep}", figures),
    "controls": ("Running the controls", controls),
    "paper": ("Gathering the paper's figures", paper),
    "report": ("Writing the report", report),
}
