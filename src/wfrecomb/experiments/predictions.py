"""The theory that the measurements are held against. It is stored beside them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.backward import needs_many_crossovers
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.experiment import Prediction, Setting, at_most, needs_single_crossover
from wfrecomb.experiments.forward import diversity, sees_every_generation, solution_path
from wfrecomb.experiments.scope import CUT_LINKS, PARTITION_SITES, TREE_LINKS
from wfrecomb.experiments.variables import Variables, tally
from wfrecomb.model import Array, Model
from wfrecomb.theory import recombinator, tree_probabilities
from wfrecomb.theory.finite import coalescence, moments
from wfrecomb.theory.finite.partitions import PartitionChain, coefficient_path
from wfrecomb.theory.infinite.dynamics import ld_decay
from wfrecomb.theory.infinite.fluctuations import mse_constant_path
from wfrecomb.theory.infinite.segmentation import first_cut_recursion, links_of
from wfrecomb.theory.meiosis.patterns import recombination_fraction
from wfrecomb.theory.numbers import survival

_ENDLESS = 10**30  # an N at which N·mse is its own limit
_LONGEST_STEPPED = {1: 20_000, 2: 2_000}  # generations of a chain too large to square, by ploidy
_SQUARED_LINKS, _SPLITS_STEPPED = 6, 2e9  # with many crossovers


def _varying_length(setting: Setting) -> float:
    """The distance between the outermost sites that vary, up to a Morgan."""
    alleles = setting.z0.alleles
    varying = np.flatnonzero((alleles != alleles[0]).any(axis=0))
    return (
        min(float(setting.model.rho[varying[0] : varying[-1]].sum()), 1.0) if len(varying) else 0.0
    )


def _limit(setting: Setting) -> Variables:
    models, N, times = setting.marginal_models, setting.N, setting.times
    every = range(setting.t[-1] + 1) if sees_every_generation(setting) else setting.t
    constants = np.sum([mse_constant_path(model, z / N, every) for model, z in models], axis=0)
    picks, solution = np.searchsorted(every, times), solution_path(models, times)
    start = np.concatenate([z.ravel() for _, z in models])
    rest = np.concatenate(
        [recombinator(z / N, np.flatnonzero(model.rho)).ravel() for model, z in models]
    )
    heterozygosity, ld = diversity(start, setting)
    variables = {
        "initial": tally(start / N, "haplotype"),
        "solution": tally(solution, "t", "haplotype"),
        "mse_constant": tally(constants[picks], "t"),
        "product_distance": tally(np.sqrt(((solution - rest) ** 2).sum(axis=1)), "t"),
        "heterozygosity": tally(heterozygosity * survival(1 / N, times), "t"),
        "varying_length": tally(np.array(_varying_length(setting))),
    }
    if sees_every_generation(setting):
        variables["mse_constant_max"] = tally(np.maximum.accumulate(constants)[picks], "t")
        variables["mse_constant_sum"] = tally(np.cumsum(constants)[picks], "t")
    neighbours = [pair for panel in setting.scope.panels for pair in pairwise(panel.sites)]
    if fractions := [recombination_fraction(setting.model, pair) for pair in neighbours]:
        variables["panel_rho"] = tally(np.array(fractions), "panel_link")
    if pairs := setting.scope.pairs:
        decay = np.array([ld_decay(setting.model, pair, times, N) for pair in pairs])
        first = (
            setting.z0.weights @ (setting.z0.alleles[:, np.array(pairs)] == 0).swapaxes(0, 1) / N
        )
        variables["initial_ld"] = tally(ld, "pair")
        variables["initial_rarity"] = tally(np.minimum(first, 1 - first).prod(axis=-1), "pair")
        variables["ld"] = tally(ld * decay.T, "t", "pair")
    return variables


def _means(setting: Setting) -> Variables:
    paths = [moments.expected_path(model, z, setting.t) for model, z in setting.marginal_models]
    start = np.concatenate([z.ravel() for _, z in setting.marginal_models]) / setting.N
    return {
        "expected_population": tally(np.concatenate(paths, axis=1), "t", "haplotype"),
        "expected_start": tally(start, "haplotype"),
        "expected_limit": tally(
            solution_path(setting.marginal_models, setting.times), "t", "haplotype"
        ),
    }


def _exact_mse(setting: Setting) -> Variables:
    """The exact error, and its limit by a route that shares nothing with `mse_constant`."""
    N, t = setting.N, setting.t
    panels = [(model, z / N) for model, z in setting.panel_models]
    exact, limits = (
        [moments.moments_path(model, p0, size, t) for model, p0 in panels] for size in (N, _ENDLESS)
    )
    mse = tally(np.sum([each.mse for each in exact], axis=0), "t")
    limit = tally(np.sum([each.mse for each in limits], axis=0) * float(_ENDLESS), "t")
    if not setting.scope.panels_suffice:
        constant = np.sum([mse_constant_path(model, p0, t) for model, p0 in panels], axis=0)
        return {
            "panel_mse": mse,
            "panel_mse_limit": limit,
            "panel_mse_constant": tally(constant, "t"),
        }
    return {
        "mse": mse,
        "mse_limit": limit,
        "squared_bias": tally(np.sum([each.squared_bias for each in exact], axis=0), "t"),
        "same_type": tally(exact[0].same_type, "t"),
    }


def _panel_sites(setting: Setting) -> int:
    return max(len(panel.sites) for panel in setting.scope.panels)


def _too_long_for_exact_mse(setting: Setting) -> str | None:
    is_stepped = _panel_sites(setting) > 3
    longest = _LONGEST_STEPPED[setting.model.ploidy]
    return at_most(setting.t[-1], longest, "generations") if is_stepped else None


def _has_coalescence_constant(setting: Setting) -> bool:
    """It depends on n alone, and not on the links, so that all models of a grid store the same."""
    n = setting.n
    if setting.model.is_single or n <= _SQUARED_LINKS:
        return True
    longest = replace(setting.model, rho=np.ones(n))
    return (
        not coalescence.why_no_constant(longest) and 3 ** (n + 1) * setting.t[-1] <= _SPLITS_STEPPED
    )


def _has_exact_coalescence(setting: Setting) -> bool:
    n, t = setting.n, setting.t[-1]
    if setting.model.is_single:
        return n <= 10 or (n <= 16 and t * 2**n <= 2**25)
    longest = replace(setting.model, rho=np.ones(n))
    is_short = n <= _SQUARED_LINKS or t <= _LONGEST_STEPPED[1]
    return is_short and not coalescence.why_no_probability(longest)


def _coalescence(setting: Setting) -> Variables:
    model, N, variables = setting.model, setting.N, {}
    means = np.minimum([coalescence.coalescence_bound(model, N, t) for t in setting.t], 1)
    if _has_coalescence_constant(setting):
        constants = coalescence.coalescence_constant_path(model, setting.t)
        means, variables["coalescence_constant"] = (
            np.minimum(constants / N, 1),
            tally(constants, "t"),
        )
    if _has_exact_coalescence(setting):
        means = coalescence.coalescence_path(model, N, setting.t)
        variables["coalescence_probability"] = tally(means, "t")
    squares = [
        coalescence.killed_mass_square_bound(model, N, t, mean)
        for t, mean in zip(setting.t, means, strict=True)
    ]
    return variables | {"killed_square_bound": tally(np.array(squares), "t")}


def _partitions(setting: Setting) -> Variables:
    chain = PartitionChain(setting.model, setting.N)
    limit, deviation = chain.deviations(setting.t)
    return {
        "partition_law": tally(chain.laws(setting.t), "t", "partition"),
        "partition_limit": tally(limit, "t", "partition"),
        "partition_excess": tally(deviation, "t", "partition"),
    }


def _spread(setting: Setting) -> Variables:
    chain = PartitionChain(setting.model.marginal(setting.scope.spread), setting.N)
    return {"spread_law": tally(chain.laws(setting.t), "t", "spread_partition")}


def _cuts(setting: Setting) -> Variables:
    def law(model: Model) -> Array:
        return first_cut_recursion(model, setting.t)

    variables = {}
    if setting.n <= CUT_LINKS:
        variables["coefficients"] = tally(law(setting.model), "t", "cuts")
    if windows := setting.scope.windows:
        laws = np.concatenate(
            [law(setting.model.marginal([*window, window.stop])) for window in windows], axis=1
        )
        variables["window_coefficients"] = tally(laws, "t", "window_cuts")
    return variables


def _trees(setting: Setting) -> Variables:
    sets = [links_of(index) for index in range(2**setting.n)]
    laws = [
        [p for G in sets for p in tree_probabilities(setting.model, G, t).values()]
        for t in setting.t
    ]
    return {"tree_probabilities": tally(np.array(laws), "t", "tree")}


def _short(setting: Setting) -> str | None:
    return at_most(setting.n + 1, PARTITION_SITES, "sites")


def _too_short(setting: Setting) -> str | None:
    return None if setting.n >= 2 else "a proper part of the chromosome needs n ≥ 2"


LIMIT = Prediction(name="limit", compute=_limit, cost=costs.limit, serves=FORWARD)
EXACT_MEANS = Prediction(
    name="means",
    compute=_means,
    cost=lambda setting: costs.partition_chains(
        setting, setting.scope.widest, len(setting.scope.marginals)
    ),
    why_not=lambda setting: at_most(setting.scope.widest, PARTITION_SITES, "sites"),
)
EXACT_MSE = Prediction(
    name="errors",
    compute=_exact_mse,
    cost=lambda setting: costs.partition_chains(
        setting, 2 * _panel_sites(setting), 2 * len(setting.scope.panels)
    ),
    why_not=_too_long_for_exact_mse,
)
COALESCENCE = Prediction(
    name="coalescence",
    compute=_coalescence,
    cost=lambda setting: costs.coalescence(setting, _has_exact_coalescence(setting)),
    uses_population=False,
)
PARTITION_LAW = Prediction(
    name="partitions",
    compute=_partitions,
    cost=lambda setting: costs.partition_chains(setting, setting.n + 1, 2),
    why_not=_short,
    uses_population=False,
)
SPREAD_LAW = Prediction(
    name="spread",
    compute=_spread,
    cost=lambda setting: costs.partition_chains(setting, len(setting.scope.spread)),
    why_not=_too_short,
    uses_population=False,
)
CUT_LAW = Prediction(
    name="cuts",
    compute=_cuts,
    cost=costs.cuts,
    why_not=needs_single_crossover,
    uses_N=False,
    uses_population=False,
)
TREE_LAW = Prediction(
    name="trees",
    compute=_trees,
    cost=costs.trees,
    why_not=lambda setting: (
        needs_single_crossover(setting) or at_most(setting.n, TREE_LINKS, "links")
    ),
    uses_N=False,
    uses_population=False,
)
UNMERGED_LAW = Prediction(
    name="unmerged_law",
    compute=lambda setting: {
        "partition_coefficients": tally(
            coefficient_path(setting.model, setting.t), "t", "partition"
        )
    },
    cost=lambda setting: costs.partition_chains(setting, setting.n + 1),
    why_not=needs_many_crossovers,
    uses_N=False,
    uses_population=False,
)
ALL = (
    *(LIMIT, EXACT_MEANS, EXACT_MSE, COALESCENCE),
    *(PARTITION_LAW, SPREAD_LAW, CUT_LAW, TREE_LAW, UNMERGED_LAW),
)
