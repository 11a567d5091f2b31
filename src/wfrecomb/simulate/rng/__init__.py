"""Random numbers that are the same to the bit on every processor."""
