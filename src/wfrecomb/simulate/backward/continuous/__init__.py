"""The ancestry of a chromosome without sites."""
