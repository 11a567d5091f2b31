"""The individuals engine: every offspring chooses its parents and its crossovers."""

from functools import lru_cache

from wfrecomb.experiments.engines import counts
from wfrecomb.experiments.experiment import Setting, at_most
from wfrecomb.experiments.forward import forward_engine
from wfrecomb.model import limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import costs, kernels
from wfrecomb.simulate.forward.bitfields import BitFields, bits_of
from wfrecomb.simulate.forward.census import narrow_type, observed_sites, windows_of

_CHEAP_SIZE = 10**5
_WORD_BYTES = 8
# In seconds: for each offspring.
_NARROW_OFFSPRING, _A_WINDOW, _WIDE_OFFSPRING, _A_WORD, _A_MARGINAL = 1e-9, 1e-9, 3e-9, 1e-9, 1.5e-9


@lru_cache(maxsize=64)
def _carried(shape: tuple[int, ...], marginals: tuple[Marginal, ...], N: int) -> tuple[int, float]:
    """The bytes of a haplotype, and the seconds to copy and count it."""
    if windows := windows_of(shape, marginals, N):
        bits = sum(bits_of(shape, window.sites) for window in windows)
        return narrow_type(bits).itemsize, _NARROW_OFFSPRING + _A_WINDOW * len(windows)
    words = BitFields.of(shape, observed_sites(marginals)).words
    return _WORD_BYTES * words, _WIDE_OFFSPRING + _A_WORD * words + _A_MARGINAL * len(marginals)


def _generation_seconds(setting: Setting) -> float:
    _, offspring = _carried(setting.population.shape, setting.scope.marginals, setting.N)
    return costs.individuals_generation(
        setting.model, setting.population, setting.largest_size, offspring
    )


def _memory(setting: Setting) -> float:
    """Of the parents and their children."""
    size, _ = _carried(setting.population.shape, setting.scope.marginals, setting.N)
    return 2 * setting.largest_size * size


def _why_not_by_default(setting: Setting) -> str | None:
    counts_run = not (counts.ENGINE.why_not(setting) or counts.ENGINE.why_not_by_default(setting))
    if setting.largest_size > _CHEAP_SIZE and counts_run:
        return f"by default, the engine counts is used above N = {_CHEAP_SIZE:,}"
    return None


ENGINE = forward_engine(
    "individuals",
    kernels.individuals.run,
    generation_seconds=_generation_seconds,
    memory=_memory,
    why_not=lambda setting: at_most(setting.largest_size, limits.INDIVIDUALS, "individuals"),
    why_not_by_default=_why_not_by_default,
)
