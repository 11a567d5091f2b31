"""Tables of haplotypes."""
