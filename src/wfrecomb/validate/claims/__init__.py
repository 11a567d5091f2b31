"""One module a claim."""
