"""The infinite population, and the first term by which a finite one strays from it."""
