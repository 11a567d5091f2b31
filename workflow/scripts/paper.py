from pathlib import Path

from wfrecomb.pipeline.jobs.job import run_stage

if __name__ == "__main__":
    run_stage(
        "paper",
        snakemake,
        chosen=snakemake.params.figures,
        verdicts=list(map(Path, snakemake.input.verdicts)),
    )
