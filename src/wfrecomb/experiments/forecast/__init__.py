"""The forecast: what becomes of some pairs of sites and haplotypes, population by population."""
