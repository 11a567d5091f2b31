"""The counts engine: a multinomial from Φ, whose cost follows the types and not N."""

from functools import partial

from wfrecomb.experiments.experiment import Setting, at_most
from wfrecomb.experiments.forward import forward_engine
from wfrecomb.model import limits
from wfrecomb.simulate import costs, kernels
from wfrecomb.theory import support

_MOST_SITES, _MOST_TYPES, _CHEAP_TYPES = 32, 2**20, 2**12
_CHEAP_PATTERN_TYPES, _CHEAP_SIZE = 2**8, 10**5
_LANE_BYTES, _BYTES_A_TYPE, _BYTES_AN_ALLELE = 2**24, 100, 2


def _why_not(setting: Setting) -> str | None:
    too_long = at_most(setting.n + 1, _MOST_SITES, "sites")
    too_many = at_most(setting.population.types, _MOST_TYPES, "types")
    return too_long or too_many or kernels.counts.why_not(setting.model, setting.population.shape)


def _why_not_by_default(setting: Setting) -> str | None:
    if setting.population.types > _CHEAP_TYPES and setting.largest_size <= limits.INDIVIDUALS:
        return f"by default it takes at most {_CHEAP_TYPES:,} haplotypes"
    is_patterned = not support.has_cut_sets(setting.model) and setting.largest_size <= _CHEAP_SIZE
    if is_patterned and setting.population.types > _CHEAP_PATTERN_TYPES:
        return f"with many crossovers, it takes at most {_CHEAP_PATTERN_TYPES} types by default"
    return None


def _memory(setting: Setting) -> float:
    return _LANE_BYTES + setting.population.types * (_BYTES_A_TYPE + _BYTES_AN_ALLELE * setting.n)


ENGINE = forward_engine(
    "counts",
    partial(kernels.counts.run, replicates_last=True),
    generation_seconds=lambda setting: costs.counts_generation(
        setting.model, setting.population.shape
    ),
    memory=_memory,
    why_not=_why_not,
    why_not_by_default=_why_not_by_default,
    echoes_theory=True,
)
