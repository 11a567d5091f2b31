"""The glue between the package and its Snakemake workflow."""
