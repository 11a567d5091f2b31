from pathlib import Path

from wfrecomb.pipeline.jobs.job import run_stage

if __name__ == "__main__":
    run_stage(
        "simulate",
        snakemake,
        sweep=snakemake.wildcards.sweep,
        part=int(snakemake.wildcards.part),
        done=Path(snakemake.output.done),
        threads=snakemake.threads,
    )
