"""The compiled engines. Each module ends in a driver that takes a Model and returns arrays."""

from wfrecomb.simulate.kernels import (
    ancestry,
    chromosome,
    counts,
    individuals,
    pedigree,
    segmentation,
)

__all__ = ["ancestry", "chromosome", "counts", "individuals", "pedigree", "segmentation"]
