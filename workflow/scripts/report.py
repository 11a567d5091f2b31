from pathlib import Path

from wfrecomb.pipeline.jobs.job import run_stage

if __name__ == "__main__":
    run_stage("report", snakemake, command=snakemake.params.command, page=Path(snakemake.output[0]))
