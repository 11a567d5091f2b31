"""What was seen of a real experiment: its samples, and their reads or genotypes."""
