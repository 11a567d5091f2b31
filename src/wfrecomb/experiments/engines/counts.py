"""The counts engine: a multinomial from Φ, whose cost follows the types and not N."""

from wfrecomb.experiments.experiment import Setting, at_most
from wfrecomb.experiments.forward import forward_engine
from wfrecomb.model import limits
from wfrecomb.simulate import kernels

_MOST_SITES, _MOST_TYPES, _CHEAP_TYPES = 32, 2**20, 2**12
_SECONDS_A_TYPE = 2.5e-8
_LANE_BYTES, _BYTES_A_TYPE, _BYTES_AN_ALLELE = 2**24, 100, 2


def _obstacle(setting: Setting) -> str | None:
    too_long = at_most(setting.n + 1, _MOST_SITES, "sites")
    return too_long or at_most(setting.population.types, _MOST_TYPES, "types")


def _dear(setting: Setting) -> str | None:
    if setting.population.types > _CHEAP_TYPES and setting.N <= limits.INDIVIDUALS:
        return f"by default it takes at most {_CHEAP_TYPES:,} types"
    return None


def _memory(setting: Setting) -> float:
    return _LANE_BYTES + setting.population.types * (_BYTES_A_TYPE + _BYTES_AN_ALLELE * setting.n)


ENGINE = forward_engine(
    "counts",
    kernels.counts.run,
    generation_seconds=lambda setting: _SECONDS_A_TYPE * setting.population.types,
    memory=_memory,
    obstacle=_obstacle,
    dear=_dear,
    echoes_theory=True,
)
