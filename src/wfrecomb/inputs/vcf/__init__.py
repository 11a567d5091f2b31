"""Populations from VCF and BCF files."""
