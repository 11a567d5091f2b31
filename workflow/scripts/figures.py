from pathlib import Path

from wfrecomb.pipeline.jobs.job import run_stage

if __name__ == "__main__":
    run_stage(
        "figures",
        snakemake,
        sweep=snakemake.wildcards.sweep,
        summary=Path(snakemake.input.summary),
        gallery=Path(snakemake.output.gallery),
        threads=snakemake.threads,
    )
