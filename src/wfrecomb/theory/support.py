"""What holds for which model, and how far each exact result reaches.

Code beyond the theory and the engines asks here, and never tests the ploidy or the crossover law.
"""

import math
from collections.abc import Sequence

import numpy as np

from wfrecomb.model import Array, Model, limits
from wfrecomb.model.marginals import WHOLE_TYPES
from wfrecomb.theory.finite.coalescence import why_no_constant, why_no_probability

_PARTITIONS = 1, 1, 2, 5, 15, 52, 203, 877, 4140, 21147  # by the number of slots
_SQUARED_LINKS = 6  # with many crossovers, whose chain of partitions can be squared


def has_cut_sets(model: Model) -> bool:
    """Whether an ancestry without coalescence is the set of links that it has cut (Definition 1).

    Only then do the coefficients a_G and the trees exist, and is every such partition ordered.
    """
    return model.is_single and model.has_standard_splits


def is_multinomial(model: Model) -> bool:
    """Whether a generation is Multinomial(N, Φ) given the counts before it."""
    return model.ploidy == 1


def multinomial_generations(model: Model) -> int:
    """For how long it is so at each site alone, and with the same N."""
    return min(model.sizes or [limits.GENERATIONS + 1]) - 1 if model.mates_at_random else 0


def has_fixed_sizes(model: Model) -> bool:
    """Whether some generations keep their size as N grows, so that nothing falls as 1/N."""
    return bool(model.sizes and not model.sizes_for)


def reaches_equilibrium(model: Model) -> bool:
    """Whether an infinite population ends in linkage equilibrium. Selfed lines fix before that."""
    return model.selfing != 1


def has_constant(model: Model) -> bool:
    """Whether `mse_constant` has a recursion of its own, which reaches beyond a few sites."""
    return model.is_standard


def is_coalescence_drift(model: Model) -> bool:
    """Whether an infinite population has none. A selfed individual's two parents are one."""
    return not model.selfing


def ancestry_depends_on_size(model: Model) -> bool:
    """Whether that of one genome does. A line that only selfs never meets another."""
    return model.selfing != 1


def needs_founders(model: Model) -> bool:
    """Whether drift and ancestries depend on who the founding individuals are."""
    return model.pairs == "given"


def has_killed_paths(model: Model) -> bool:
    """Whether the chance of coalescence can be estimated from ancestries that have none."""
    return model.has_standard_ancestry


def crossover_patterns(model: Model) -> Array:
    """Those that a meiosis can have beside none, with link i as bit i."""
    return 2 ** np.arange(model.n) if model.is_single else np.arange(1, 2**model.n)


def pattern_slopes(model: Model, law: Array) -> Array:
    """[link, pattern]: how each of those grows in `law` with the link's recombination fraction."""
    patterns, links = crossover_patterns(model), 2 ** np.arange(model.n)[:, None]
    crosses = (patterns & links) > 0
    # With many crossovers, the other links stay as they are while this one changes.
    others = law[patterns] + law[patterns ^ links]
    return np.asarray(crosses * 1.0 if model.is_single else np.where(crosses, others, -others))


# How far the results reach in a sweep. It depends on n and not on the links, so that all models of
# a grid store the same.


def error_sites(model: Model) -> int:
    """Those on which the exact error takes seconds."""
    return 3 if model.males else 4


def whole_types(model: Model) -> int:
    """Up to so many, the solution is quick enough for a sweep to observe every type."""
    return WHOLE_TYPES // 4 if model.selfing else WHOLE_TYPES


def law_sites(model: Model) -> int:
    """The same for the exact mean, and for the law of partitions."""
    return 7 if model.is_standard else 6


def stepped_generations(model: Model, slots: int = 8) -> int:
    """Those that a chain on so many slots follows in under a minute. A small one leaps."""
    if model.is_standard:
        return limits.GENERATIONS if slots <= 7 else 20_000 if model.ploidy == 1 else 2000
    return limits.GENERATIONS if slots <= 4 else int(20 / chain_seconds(model, slots))


def reaches_coalescence_constant(model: Model, t: int) -> bool:
    if not model.has_standard_ancestry:
        return False
    if model.is_single or model.n <= _SQUARED_LINKS:
        return True
    return not why_no_constant(model.with_links(np.ones(model.n))) and 3 ** (model.n + 1) * t <= 2e9


def reaches_coalescence_probability(model: Model, t: int) -> bool:
    n = model.n
    if not model.has_standard_ancestry:
        return n < law_sites(model) and t <= stepped_generations(model, n + 1)
    if model.is_single:
        return n <= 10 or (n <= 16 and t * 2**n <= 2**25)
    is_short = n <= _SQUARED_LINKS or t <= 20_000
    return is_short and not why_no_probability(model.with_links(np.ones(n)))


def is_coalescence_quick(model: Model, t: int) -> bool:
    """Whether the exact chance takes so little time up to `t` that it can be searched."""
    if not model.has_standard_ancestry:
        return model.n <= 3
    leaping, most, states = (8, 16, 2) if model.is_single else (_SQUARED_LINKS, 8, 4)
    return model.n <= leaping or (model.n <= most and states**model.n * t <= 2**22)


# Seconds on one core of a recent server. They plan work, and change no exact result.


def chain_seconds(model: Model, slots: int) -> float:
    """For one generation of a chain on so many slots."""
    states = _PARTITIONS[slots]
    if model.is_standard:
        return 2e-5 + 1e-7 * states * (1 if model.ploidy == 1 else 8)
    return slots * (1e-4 + 3e-8 * states * 2 ** (slots if model.males else slots / 2))


def covariance_seconds(model: Model, shape: Sequence[int]) -> float:
    """For one generation of the recursion for `mse_constant`."""
    if not has_constant(model):  # there is only the solution to follow
        return 1e-4 + 2e-8 * math.prod((4 if model.selfing else 2) * (a - 1) + 1 for a in shape)
    step = 5e-5 + 5e-9 * len(shape) * math.prod(shape) ** 2
    if model.is_paper_model:
        return step
    pairs_all_splits = model.ploidy == 2 and not model.is_single
    return 2 * step + 4e-4 + 1.3e-10 * pairs_all_splits * math.prod(2 * a - 1 for a in shape) ** 2
