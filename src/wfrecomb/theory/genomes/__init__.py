"""Exact moments of allele frequencies along whole genomes."""
