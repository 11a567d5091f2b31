"""Everything that a sweep can measure or compute. A claim lists the experiments that it needs."""

from wfrecomb.experiments import backward, founders, predictions, segments
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.experiment import Experiment

# Raise this when a measurement changes, so that stored blocks are made again.
MEASURE_VERSION = 2

_MEASURED = *FORWARD, founders.FOUNDERS, *backward.ALL, segments.CHROMOSOME
_PREDICTED = *predictions.ALL, segments.JUNCTIONS

MEASUREMENTS = {each.name: each for each in _MEASURED}
EXPERIMENTS: dict[str, Experiment] = MEASUREMENTS | {each.name: each for each in _PREDICTED}
ENGINES = tuple(dict.fromkeys(each.engine for each in MEASUREMENTS.values()))
