"""The individuals engine: every offspring chooses its parents and its crossovers."""

from functools import lru_cache

from wfrecomb.experiments import costs
from wfrecomb.experiments.engines import counts
from wfrecomb.experiments.experiment import Setting, at_most
from wfrecomb.experiments.forward import forward_engine
from wfrecomb.model import limits
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate import kernels
from wfrecomb.simulate.forward.bitfields import BitFields, bits_of, is_short
from wfrecomb.simulate.forward.census import narrow_type, observed_sites, windows_of
from wfrecomb.simulate.forward.offspring import sorts_by_link

_CHEAP_SIZE = 10**5
_WORD_BYTES = 8
# In seconds: for each offspring, and then for each generation.
_NARROW_OFFSPRING, _A_WINDOW, _WIDE_OFFSPRING, _A_WORD, _A_MARGINAL = 1e-9, 1e-9, 3e-9, 1e-9, 1.5e-9
_A_POINT, _A_CROSSOVER = 1.5e-8, 5e-8
_A_GENERATION, _A_LINK = 2e-7, 5e-8


@lru_cache(maxsize=64)
def _carried(shape: tuple[int, ...], marginals: tuple[Marginal, ...], N: int) -> tuple[int, float]:
    """The bytes of a haplotype, and the seconds to copy and count it."""
    if windows := windows_of(shape, marginals, N):
        bits = sum(bits_of(shape, window.sites) for window in windows)
        return narrow_type(bits).itemsize, _NARROW_OFFSPRING + _A_WINDOW * len(windows)
    words = BitFields.of(shape, observed_sites(marginals)).words
    return _WORD_BYTES * words, _WIDE_OFFSPRING + _A_WORD * words + _A_MARGINAL * len(marginals)


def _crossing_seconds(setting: Setting) -> float:
    model, population, N = setting.model, setting.population, setting.N
    if not model.is_paper_model:
        return 0 if is_short(population.shape) else _A_CROSSOVER * costs.morgans(setting) * N
    if sorts_by_link(model.rho, population, N):
        return _A_LINK * setting.n
    return _A_POINT * costs.morgans(setting) * N


def _generation_seconds(setting: Setting) -> float:
    _, offspring = _carried(setting.population.shape, setting.scope.marginals, setting.N)
    return _A_GENERATION + _crossing_seconds(setting) + offspring * setting.N * setting.model.ploidy


def _memory(setting: Setting) -> float:
    """Of the parents and their children."""
    size, _ = _carried(setting.population.shape, setting.scope.marginals, setting.N)
    return 2 * setting.N * size


def _why_not_by_default(setting: Setting) -> str | None:
    counts_run = not (counts.ENGINE.why_not(setting) or counts.ENGINE.why_not_by_default(setting))
    if setting.N > _CHEAP_SIZE and counts_run:
        return f"by default, counts stand in for it above N = {_CHEAP_SIZE:,}"
    return None


ENGINE = forward_engine(
    "individuals",
    kernels.individuals.run,
    generation_seconds=_generation_seconds,
    memory=_memory,
    why_not=lambda setting: at_most(setting.N, limits.INDIVIDUALS, "individuals"),
    why_not_by_default=_why_not_by_default,
)
