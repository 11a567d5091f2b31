"""The plan of a sweep: which experiments run on which cells, and what that will cost."""
