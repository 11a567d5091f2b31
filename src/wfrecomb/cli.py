"""The command line. It only declares options; the work is in `commands`."""

import os
import sys
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from wfrecomb import __version__
from wfrecomb.commands.model_flags import MODEL_FLAGS, declare, option_flags
from wfrecomb.errors import InputError, RunError
from wfrecomb.waits import LongWait

FAILED, BAD_INPUT = 1, 2


def _examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  wfrecomb {command}" for command in commands)


app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_examples("init", "run config.yaml --cores 8", "horizon --rho 0.01 --n 3 --N 2e4"),
)


def _whole(text: str) -> int:
    try:
        if float(text) % 1 == 0 and float(text) >= 0:
            return int(float(text))
    except ValueError:
        pass
    raise typer.BadParameter(f"{text} is not a whole number such as 20 or 1e6.")


def _number(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help, parser=_whole, metavar="INTEGER")


class Form(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class What(StrEnum):
    solution = "solution"
    coefficients = "coefficients"
    trees = "trees"
    ld = "ld"
    segments = "segments"


Config = Annotated[Path, typer.Argument(help="The config, a YAML file.", show_default=False)]
Out = Annotated[Path, typer.Option(help="The folder of results.")]
Diploids = Annotated[
    int | None, _number("--diploids", help="In place of --N: the size in diploid individuals.")
]
Format = Annotated[Form, typer.Option("--format", help="How to print the answer.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wfrecomb {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Predict and simulate recombination and drift in a finite population.

    For a quick answer, use solve or horizon. For a study with a report, use init, check and run.

    The exit status is 0 when the run finished and nothing was refuted, 1 on a failed run, 2 on bad
    input, and 3 when a claim was refuted.
    """


@app.command(epilog=_examples("init", "init my.yaml"))
def init(
    config: Annotated[Path, typer.Argument(help="The file to write.")] = Path("config.yaml"),
) -> None:
    """Write a commented config to start from."""
    if config.exists():
        raise InputError(
            f"{config} already exists. Give another name, as in `wfrecomb init my.yaml`."
        )
    config.parent.mkdir(parents=True, exist_ok=True)
    config.write_bytes((Path(__file__).parent / "commands" / "template.yaml").read_bytes())
    print(f"Wrote {config}. Edit it, then give it to `wfrecomb check` and `wfrecomb run`.")


@app.command(epilog=_examples("check config.yaml"))
def check(config: Config, out: Out = Path("results")) -> None:
    """Show what a config means, and what it will cost."""
    from wfrecomb.commands import overview

    overview.check(config, out)


@app.command(
    epilog=_examples(
        "run config.yaml --cores 8",
        "run config.yaml --profile slurm",
        "run config.yaml -- --dry-run",
    )
)
def run(
    config: Config,
    snakemake_args: Annotated[
        list[str] | None, typer.Argument(help="After --, arguments for Snakemake.")
    ] = None,
    out: Out = Path("results"),
    cores: Annotated[int | None, typer.Option(min=1, help="Threads to use. [default: all]")] = None,
    profile: Annotated[
        str | None, typer.Option(help="To run on a cluster: slurm, or a Snakemake profile.")
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Discard finished work, and simulate again.")
    ] = False,
) -> None:
    """Simulate a config, and write its report.

    If it was stopped, the same command carries on. After a change to the config, it simulates only
    what is new.
    """
    from wfrecomb.commands.run import run

    raise typer.Exit(run(config, out, cores, profile, snakemake_args or [], recompute))


@app.command(epilog=_examples("status", "status config.yaml --out results"))
def status(
    config: Annotated[
        Path | None, typer.Argument(help="A config. [default: the last run's]")
    ] = None,
    out: Out = Path("results"),
) -> None:
    """Show what is done, what is left, and the verdicts."""
    from wfrecomb.commands import overview

    overview.status(config, out)


@app.command(
    epilog=_examples(
        "export config.yaml sample.vcf.gz --individuals 50",
        "export config.yaml seventh.trees --replicate 7 --t 20",
    )
)
def export(
    config: Config,
    file: Annotated[Path, typer.Argument(help="To write: NAME.trees, NAME.vcf or NAME.vcf.gz.")],
    replicate: Annotated[int, typer.Option(min=0, help="Its number, from 0.")] = 0,
    individuals: Annotated[
        int | None, _number("--individuals", help="The size of a random sample. [default: all]")
    ] = None,
    t: Annotated[int | None, _number("--t", "-t", help="The generation. [default: last]")] = None,
    sweep: Annotated[str | None, typer.Option(help="Where the config has several.")] = None,
    size: Annotated[int | None, _number("--N", "-N", help="Where the sweep has several.")] = None,
    rho: Annotated[str | None, typer.Option(help="Where the sweep has several.")] = None,
) -> None:
    """Write one replicate of the engine mosaic as a tree sequence or a phased VCF."""
    from wfrecomb.commands.export import export

    export(config, file, sweep, size, rho, t, replicate, individuals)


@app.command(epilog=_examples("clean", "clean grid --out results", "clean --dry-run"))
def clean(
    sweeps: Annotated[
        list[str] | None, typer.Argument(help="The sweeps' names. [default: all]")
    ] = None,
    out: Out = Path("results"),
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="Only say what would be deleted.")
    ] = False,
) -> None:
    """Delete results and simulated data. Your own files stay."""
    from wfrecomb.pipeline.cleaning import clean

    for name in clean(out, sweeps or [], dry_run):
        print(f"{'Would delete' if dry_run else 'Deleted'} the results in {out / name}")


@app.command(
    epilog=_examples(
        "solve --rho 0.1,0.2 --frequencies 000=0.6,111=0.4 --t 5",
        "solve ld --rho 0.01 --diploids 500 --t from=0,to=50,step=10",
        "solve trees --rho 0.1,0.2,0.15 --t 5 --links 0,1",
        "solve ld --vcf chr20.vcf.gz --sites 1002042,2003963 --map chr20.map --t 50 --format csv",
        "solve segments --length 2.93 --N 2e4 --t 2000 --ploidy 2",
    )
)
def solve(
    t: Annotated[
        list[str],
        typer.Option("--t", "-t", help="Generations: 20, or 1,5,20, or from=0,to=50,step=5."),
    ],
    what: Annotated[What, typer.Argument(help="What to print: see above.")] = What.solution,
    links: Annotated[
        str | None,
        typer.Option(
            help="For coefficients and trees: the cut links, as in 0,2. [default: all sets]"
        ),
    ] = None,
    marginal: Annotated[str | None, typer.Option(help="Only these sites, numbered from 0.")] = None,
    size: Annotated[
        int | None,
        _number("--N", "-N", help="The population size in haploid genomes. [default: infinite]"),
    ] = None,
    diploids: Diploids = None,
    form: Format = Form.table,
    **flags: Any,
) -> None:
    """Print haplotype frequencies, LD and more from the theory.

    \b
    solution      the haplotype frequencies after t generations
    ld            the linkage disequilibrium D of each pair of sites
    segments      the mean number of ancestral segments in one genome
    coefficients  the chance that crossovers have cut an ancestry at each set of links
    trees         the same, for each order of the cuts

    Give the distances between sites with --rho, --map or --rate. A link is the interval between two
    neighbouring sites. Give the initial population with --frequencies, --table or --vcf, or an F1
    with --individuals.

    The column `frequency` is for an infinite population. With --N or --diploids, `mean` and `sd`
    say how that frequency varies among populations of your size.
    """
    from wfrecomb.commands import answers
    from wfrecomb.commands.reading import read_generations

    flags, size = answers.in_genomes(flags, size, diploids)
    answers.solve(flags, what, read_generations(t), links, marginal, size, form)


@app.command(
    epilog=_examples(
        "horizon --rho 0.01 --n 3 --N 2e4",
        "horizon --rho 0.01 --n 3 --t 100 --tolerance 0.01",
        "horizon --vcf chr20.vcf.gz --region 20 --count 50 --map chr20.map --N 2e4",
    )
)
def horizon(
    size: Annotated[
        int | None,
        _number("--N", "-N", help="The size in haploid genomes, to find the last generation."),
    ] = None,
    diploids: Diploids = None,
    t: Annotated[
        int | None,
        _number("--t", "-t", help="In place of a size: generations, to find the least N."),
    ] = None,
    tolerance: Annotated[float, typer.Option(help="The largest chance or error to accept.")] = 0.05,
    seed: Annotated[int, typer.Option(min=0, help="For the answers that need a simulation.")] = 0,
    form: Format = Form.table,
    **flags: Any,
) -> None:
    """Say for how long drift can be ignored, or at what size.

    It compares a finite population with the prediction for an infinite one. Give the distances
    between sites with --rho, --map or --rate, and if you can, the initial population with
    --frequencies, --table or --vcf.
    """
    from wfrecomb.commands import answers

    flags, size = answers.in_genomes(flags, size, diploids)
    answers.find_horizon(flags, size, t, tolerance, seed, form)


@app.command(
    epilog=_examples(
        "audit mine.py:simulate --crossovers poisson --ploidy 2",
        "audit mine.py:simulate --crossovers poisson --ploidy 2 --males 0.5 --x-linked",
        "audit mine.py:simulate --python .venv/bin/python",
        "audit --crossovers m=4,p=0.1 --ploidy 2 --only meiosis -- Rscript mine.R",
    )
)
def audit(
    simulator: Annotated[
        list[str], typer.Argument(help="FILE.py:FUNCTION, or after -- a program and its arguments.")
    ],
    only: Annotated[
        str | None, typer.Option(help="meiosis: one generation, under any mating.")
    ] = None,
    python: Annotated[
        str | None, typer.Option(help="The interpreter or environment that runs the function.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the battery.")] = 0,
    level: Annotated[float, typer.Option(help="The chance of a false `refuted`.")] = 0.001,
    effort: Annotated[float, typer.Option(help="Multiplies the number of calls.")] = 1,
    timeout: Annotated[float, typer.Option(help="Seconds for one call.")] = 60,
    **flags: Any,
) -> None:
    """Judge your own simulator against the exact law. This runs the code that you name."""
    from wfrecomb.commands.audit import audit

    options = {"only": only, "python": python, "level": level, "effort": effort, "timeout": timeout}
    raise typer.Exit(audit(simulator, flags, seed=seed, **options))


def _as_note(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> str:
    is_ours = issubclass(category, LongWait)
    return f"Note: {message}\n" if is_ours else f"{category.__name__}: {message}\n"


def main() -> None:
    warnings.formatwarning = _as_note
    # Dask supplies the threads. This has to be set before NumPy loads.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for command, flags in ((solve, MODEL_FLAGS), (horizon, MODEL_FLAGS), (audit, {})):
        # The model's options need NumPy, for which `wfrecomb --help` should not wait.
        declare(command, flags | option_flags() if command.__name__ in sys.argv else {})
    try:
        app(prog_name="wfrecomb")
    except (InputError, RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
