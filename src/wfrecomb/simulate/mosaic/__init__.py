"""Whole genomes, forward in time, as mosaics of the founders' genomes.

`parents` and `gametes` draw a generation, `stretches` hands the founders' stretches down, and
`census` looks at their alleles. `engine` runs replicates, and `trees` records one for tskit.
"""
