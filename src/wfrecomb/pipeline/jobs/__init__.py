"""The jobs of Snakemake's rules: their work, their processes and what they ask for."""
