"""Tests the theory of single-crossover recombination against the Wright–Fisher model."""

__version__ = "0.1.0"
