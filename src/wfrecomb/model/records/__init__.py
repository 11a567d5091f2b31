"""What is recorded of a real population: the alleles of whole genomes, and a pedigree."""
