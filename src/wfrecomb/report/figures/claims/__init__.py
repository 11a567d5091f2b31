"""A figure for each claim, under its name."""
