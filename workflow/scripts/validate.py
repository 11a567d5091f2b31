from pathlib import Path

from wfrecomb.pipeline.jobs.job import run_stage

if __name__ == "__main__":
    run_stage(
        "validate",
        snakemake,
        sweep=snakemake.wildcards.sweep,
        level=snakemake.params.level,
        tolerance=snakemake.params.tolerance,
        summary=Path(snakemake.output.summary),
        verdicts=Path(snakemake.output.verdicts),
        latex=Path(snakemake.output.latex),
        forecast=Path(snakemake.output.forecast),
    )
