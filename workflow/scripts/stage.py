from wfrecomb.pipeline.job import run_script

if __name__ == "__main__":
    run_script(snakemake)  # noqa: F821
