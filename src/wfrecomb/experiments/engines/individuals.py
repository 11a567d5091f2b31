"""The individuals engine: every offspring chooses its parents and its crossovers."""

from wfrecomb.experiments import costs
from wfrecomb.experiments.engines import counts
from wfrecomb.experiments.experiment import Setting, at_most
from wfrecomb.experiments.forward import forward_engine
from wfrecomb.model import limits
from wfrecomb.simulate import kernels
from wfrecomb.simulate.kernels.individuals import is_narrow

_CHEAP_SIZE = 10**5
_BITS_A_WORD = 60  # a few are lost where a site would straddle two
_NARROW_BYTES, _WORD_BYTES = 2, 8
# In seconds: for each offspring, and then for each generation.
_NARROW_OFFSPRING, _WIDE_OFFSPRING, _A_WORD, _A_MARGINAL = 2e-9, 3e-9, 1e-9, 1.5e-9
_A_CROSSOVER = 4e-8
_A_GENERATION, _A_LINK = 2e-7, 5e-8


def _words(setting: Setting) -> int:
    """Of a haplotype; 0 if it is narrower than one."""
    shape = setting.population.shape
    bits = sum((alleles - 1).bit_length() for alleles in shape)
    return 0 if is_narrow(shape, setting.N) else bits // _BITS_A_WORD + 1


def _generation_seconds(setting: Setting) -> float:
    offspring = _NARROW_OFFSPRING
    if words := _words(setting):
        offspring = _WIDE_OFFSPRING + _A_WORD * words + _A_MARGINAL * len(setting.scope.marginals)
        offspring += 0 if setting.model.is_papers else _A_CROSSOVER * costs.morgans(setting)
    return _A_GENERATION + _A_LINK * setting.n + offspring * setting.N * setting.model.ploidy


def _memory(setting: Setting) -> float:
    """Of the parents and their children."""
    return 2 * setting.N * (_WORD_BYTES * _words(setting) or _NARROW_BYTES)


def _dear(setting: Setting) -> str | None:
    counts_run = not (counts.ENGINE.obstacle(setting) or counts.ENGINE.dear(setting))
    if setting.N > _CHEAP_SIZE and counts_run:
        return f"by default, counts stand in for it above N = {_CHEAP_SIZE:,}"
    return None


ENGINE = forward_engine(
    "individuals",
    kernels.individuals.run,
    generation_seconds=_generation_seconds,
    memory=_memory,
    obstacle=lambda setting: at_most(setting.N, limits.INDIVIDUALS, "individuals"),
    dear=_dear,
)
