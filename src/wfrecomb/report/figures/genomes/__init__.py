"""The figures of the claims about whole genomes."""
