"""Readers of users' files: configs, haplotype tables, VCF and genetic maps."""
