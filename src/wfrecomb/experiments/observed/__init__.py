"""A real experiment, the statistics of one, and neutral experiments of the same design."""
