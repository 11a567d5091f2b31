"""Whole genomes, from VCF, BCF, VCF Zarr or a tree sequence, read in one pass and held as bits."""
