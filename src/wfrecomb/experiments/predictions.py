"""The theory that the measurements are held against. It is stored beside them."""

from itertools import combinations, pairwise

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.backward import needs_many_crossovers
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.experiment import (
    Prediction,
    Setting,
    at_most,
    beyond_the_chain,
    needs_single_crossover,
)
from wfrecomb.experiments.forward import diversity, sees_every_generation, solution_path
from wfrecomb.experiments.scope import CUT_LINKS, TREE_LINKS
from wfrecomb.experiments.variables import Variables, tally
from wfrecomb.model import Array, Model
from wfrecomb.model.populations import shares_of
from wfrecomb.theory import support, tree_probabilities
from wfrecomb.theory.finite import coalescence, moments
from wfrecomb.theory.finite.diversity import heterozygosity_path
from wfrecomb.theory.finite.life_cycles import ENDLESS
from wfrecomb.theory.finite.partitions import coefficient_path, partition_deviations, partition_path
from wfrecomb.theory.infinite.dynamics import equilibrium, ld_decay, ld_path
from wfrecomb.theory.infinite.fluctuations import mse_constant_path
from wfrecomb.theory.infinite.segmentation import first_cut_recursion, links_of
from wfrecomb.theory.meiosis.patterns import recombination_fraction


def _varying_length(setting: Setting) -> float:
    """The distance between the outermost sites that vary, up to a Morgan."""
    sites = setting.z0.varying_sites()
    return min(float(setting.model.mean_rho[sites[0] : sites[-1]].sum()), 1.0)


def _initial(setting: Setting) -> Array:
    return np.concatenate([shares_of(model, z).ravel() for model, z in setting.marginal_models])


def _constants(setting: Setting) -> Variables:
    every = range(setting.t[-1] + 1) if sees_every_generation(setting) else setting.t
    paths = [mse_constant_path(x, shares_of(x, z), every) for x, z in setting.marginal_models]
    constants, picks = np.sum(paths, axis=0), np.searchsorted(every, setting.times)
    variables = {"mse_constant": tally(constants[picks], "t")}
    if sees_every_generation(setting):
        variables["mse_constant_max"] = tally(np.maximum.accumulate(constants)[picks], "t")
        variables["mse_constant_sum"] = tally(np.cumsum(constants)[picks], "t")
    return variables


def _diversity(setting: Setting) -> tuple[Array, Array, Array]:
    """The mean heterozygosity over time, and D for each pair: at first, and over time."""
    N, times, pairs = setting.N, setting.times, setting.scope.pairs
    if setting.model.is_standard:  # all sites and pairs then decay by a formula
        start = np.concatenate([z.marginal().ravel() for _, z in setting.marginal_models])
        heterozygosity, ld = diversity(start, N, setting)
        decay = np.array([ld_decay(setting.model, pair, times, N) for pair in pairs])
        return heterozygosity * moments.heterozygosity_decay(N, times), ld, ld * decay.T
    by_site, by_pair = [], {}
    for marginal, (model, z) in zip(setting.scope.marginals, setting.marginal_models, strict=True):
        by_site.append(heterozygosity_path(model, z, N, setting.t))
        for places in combinations(range(z.sites), 2):
            path = ld_path(model.marginal(places), z.on_sites(places), setting.t, N)
            by_pair[tuple(marginal.sites[i] for i in places)] = path[:, 0, 0]
    ld = diversity(_initial(setting), 1, setting)[1]
    return np.hstack(by_site).mean(axis=1), ld, np.transpose([by_pair[pair] for pair in pairs])


def _limit(setting: Setting) -> Variables:
    models, N = setting.marginal_models, setting.N
    solution = solution_path(models, setting.times)
    rest = np.concatenate([equilibrium(model, z).ravel() for model, z in models])
    heterozygosity, initial_ld, ld = _diversity(setting)
    variables = {
        "initial": tally(_initial(setting), "haplotype"),
        "solution": tally(solution, "t", "haplotype"),
        "product_distance": tally(np.sqrt(((solution - rest) ** 2).sum(axis=1)), "t"),
        "heterozygosity": tally(heterozygosity, "t"),
        "varying_length": tally(np.array(_varying_length(setting))),
        **(_constants(setting) if support.has_constant(setting.model) else {}),
    }
    neighbours = [pair for panel in setting.scope.panels for pair in pairwise(panel.sites)]
    if fractions := [recombination_fraction(setting.model, pair) for pair in neighbours]:
        variables["panel_rho"] = tally(np.array(fractions), "panel_link")
    if pairs := setting.scope.pairs:
        first = (
            setting.z0.weights @ (setting.z0.alleles[:, np.array(pairs)] == 0).swapaxes(0, 1) / N
        )
        variables["initial_ld"] = tally(initial_ld, "pair")
        variables["initial_rarity"] = tally(np.minimum(first, 1 - first).prod(axis=-1), "pair")
        variables["ld"] = tally(ld, "t", "pair")
    return variables


def _means(setting: Setting) -> Variables:
    paths = [moments.expected_path(model, z, setting.t) for model, z in setting.marginal_models]
    return {
        "expected_population": tally(np.concatenate(paths, axis=1), "t", "haplotype"),
        "expected_start": tally(_initial(setting), "haplotype"),
        "expected_limit": tally(
            solution_path(setting.marginal_models, setting.times), "t", "haplotype"
        ),
    }


def _exact_mse(setting: Setting) -> Variables:
    """The exact error, and its limit by a route that shares nothing with `mse_constant`."""
    N, t, panels = setting.N, setting.t, setting.panel_models
    exact, limits = (
        [moments.moments_path(model.scaling_from(N), z, size, t) for model, z in panels]
        for size in (N, ENDLESS)
    )
    mse = tally(np.sum([each.mse for each in exact], axis=0), "t")
    limit = tally(np.sum([each.mse for each in limits], axis=0) * float(ENDLESS), "t")
    if not setting.scope.panels_suffice:
        variables = {"panel_mse": mse, "panel_mse_limit": limit}
        if support.has_constant(setting.model):
            paths = [mse_constant_path(model, shares_of(model, z), t) for model, z in panels]
            variables["panel_mse_constant"] = tally(np.sum(paths, axis=0), "t")
        return variables
    return {
        "mse": mse,
        "mse_limit": limit,
        "squared_bias": tally(np.sum([each.squared_bias for each in exact], axis=0), "t"),
        "same_type": tally(exact[0].same_type, "t"),
    }


def _panel_sites(setting: Setting) -> int:
    return max(len(panel.sites) for panel in setting.scope.panels)


def _too_long_for_exact_mse(setting: Setting) -> str | None:
    longest = support.stepped_generations(setting.model, 2 * _panel_sites(setting))
    return at_most(setting.t[-1], longest, "generations")


def _has_exact_coalescence(setting: Setting) -> bool:
    return support.reaches_coalescence_probability(setting.model, setting.t[-1])


def _coalescence(setting: Setting) -> Variables:
    model, N, variables = setting.model, setting.N, {}
    if not support.has_killed_paths(model):
        chances = (
            coalescence.coalescence_path(model.scaling_from(N), x, setting.t) for x in (N, ENDLESS)
        )
        names = "coalescence_probability", "coalescence_limit"
        return {name: tally(each, "t") for name, each in zip(names, chances, strict=True)}
    means = np.minimum([coalescence.coalescence_bound(model, N, t) for t in setting.t], 1)
    if support.reaches_coalescence_constant(model, setting.t[-1]):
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
    limit, deviation = partition_deviations(setting.model, setting.N, setting.t)
    return {
        "partition_law": tally(
            partition_path(setting.model, setting.N, setting.t), "t", "partition"
        ),
        "partition_limit": tally(limit, "t", "partition"),
        "partition_excess": tally(deviation, "t", "partition"),
    }


def _spread(setting: Setting) -> Variables:
    law = partition_path(setting.model.marginal(setting.scope.spread), setting.N, setting.t)
    return {"spread_law": tally(law, "t", "spread_partition")}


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
    return beyond_the_chain(setting, setting.n + 1)


def _too_short(setting: Setting) -> str | None:
    return None if setting.n >= 2 else "it needs at least three sites"


LIMIT = Prediction(name="limit", compute=_limit, cost=costs.limit, serves=FORWARD)
EXACT_MEANS = Prediction(
    name="means",
    compute=_means,
    cost=lambda setting: costs.partition_chains(
        setting, setting.scope.widest, len(setting.scope.marginals)
    ),
    why_not=lambda setting: beyond_the_chain(setting, setting.scope.widest),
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
    why_not=lambda setting: None if support.has_killed_paths(setting.model) else _short(setting),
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
