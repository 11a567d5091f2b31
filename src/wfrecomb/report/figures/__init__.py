"""Every figure, by name. One that is named after a claim is drawn where that claim was judged."""

from wfrecomb.report.figures import coalescence, diagrams, drift, errors, forecast, laws, maps

FIGURES = {
    "forecast": forecast.FORECAST,
    "lln": errors.LLN,
    "trajectories": errors.TRAJECTORIES,
    "coalescence_bound": coalescence.COALESCENCE_BOUND,
    "lln_uniform": errors.LLN_UNIFORM,
    "coefficients": laws.COEFFICIENTS,
    "tree_probabilities": laws.TREE_PROBABILITIES,
    "trees": diagrams.TREES,
    "pedigree": diagrams.PEDIGREE,
    "partition_law": laws.PARTITION_LAW,
    "marginalisation": laws.MARGINALISATION,
    "type_distribution": laws.TYPE_DISTRIBUTION,
    "pair_covariance": coalescence.PAIR_COVARIANCE,
    "long_run": drift.LONG_RUN,
    "ld_decay": drift.LD_DECAY,
    "ancestors": coalescence.ANCESTORS,
    "regimes": maps.REGIMES,
    "grid": maps.GRID,
    "controls": maps.CONTROLS,
}
