"""The compiled engines. Each module ends in a driver that takes a Model and returns arrays."""

from wfrecomb.simulate.backward import ancestry, segmentation
from wfrecomb.simulate.backward.continuous import chromosome
from wfrecomb.simulate.forward import counts, founders, individuals, intact

__all__ = ["ancestry", "chromosome", "counts", "founders", "individuals", "intact", "segmentation"]
