"""Everything that a sweep can measure or compute. A claim lists the experiments that it needs."""

from wfrecomb.experiments import backward, founders, predictions, segments
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.experiment import Experiment
from wfrecomb.experiments.forecast.populations import FORECAST, FORECAST_MEANS
from wfrecomb.experiments.genomes.mosaic import GENOMES, MOSAIC
from wfrecomb.experiments.observed.measurements import NEUTRAL, REAL

# Raise this when a measurement changes, so that stored blocks are made again.
MEASURE_VERSION = 2

_MEASURED = *FORWARD, founders.FOUNDERS, *backward.ALL, segments.CHROMOSOME, MOSAIC
_PREDICTED = *predictions.ALL, segments.JUNCTIONS, GENOMES
FORECASTING = FORECAST, FORECAST_MEANS  # which serve no claim, and choose their own engine
OBSERVING = REAL, NEUTRAL  # all that a sweep with a real experiment runs

MEASUREMENTS = {each.name: each for each in _MEASURED}
EXPERIMENTS: dict[str, Experiment] = MEASUREMENTS | {
    each.name: each for each in (*_PREDICTED, *FORECASTING, *OBSERVING)
}
ENGINES = tuple(dict.fromkeys(each.engine for each in MEASUREMENTS.values()))
