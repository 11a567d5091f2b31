"""The compiled engines. Each module ends in a driver that takes and returns plain arrays."""

from wfrecomb.simulate.kernels import ancestry, counts, individuals, pedigree, segmentation

__all__ = ["ancestry", "counts", "individuals", "pedigree", "segmentation"]
