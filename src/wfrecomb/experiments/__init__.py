"""Everything that a sweep can measure or compute. A claim names the experiments that it needs."""

from wfrecomb.experiments import backward, forward
from wfrecomb.experiments.predictions import PREDICTIONS

# Raise this when a measurement changes, so that stored blocks are made again.
MEASURE_VERSION = 2

MEASUREMENTS = {
    "individuals": forward.INDIVIDUALS,
    "counts": forward.COUNTS,
    "founders": forward.FOUNDERS,
    "ancestry": backward.ANCESTRY,
    "paths": backward.PATHS,
    "types": backward.TYPES,
    "pairs": backward.PAIRS,
    "segmentation": backward.SEGMENTATION,
}
EXPERIMENTS = MEASUREMENTS | PREDICTIONS
ENGINES = tuple(dict.fromkeys(experiment.engine for experiment in MEASUREMENTS.values()))
