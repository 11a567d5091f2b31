from pathlib import Path

from wfrecomb.pipeline.jobs.job import run_stage

if __name__ == "__main__":
    run_stage(
        "controls",
        snakemake,
        seed=snakemake.params.seed,
        level=snakemake.params.level,
        gallery=Path(snakemake.output.gallery),
        threads=snakemake.threads,
    )
