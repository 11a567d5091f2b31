from wfrecomb.pipeline.stages import run_job

if __name__ == "__main__":
    run_job(snakemake)  # noqa: F821
