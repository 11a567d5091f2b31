"""A population of N genomes, exactly."""
