"""Carrying out a plan: its tasks, the clusters that run them, and the packing of its store."""
