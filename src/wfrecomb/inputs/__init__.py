"""Readers of users' files: YAML, haplotype tables, VCF and genetic maps."""
