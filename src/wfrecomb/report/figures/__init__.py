"""Every figure is a module of its name. One in `claims` is drawn where its claim was judged."""

from importlib import import_module

from wfrecomb.report.figures import observed
from wfrecomb.report.figures.plotting import Figure
from wfrecomb.validate import CLAIMS, GENOME_CLAIMS

_NAMES = (
    "forecast",
    *GENOME_CLAIMS,
    "lln",
    "trajectories",
    "coalescence_bound",
    "lln_uniform",
    "coefficients",
    "tree_probabilities",
    "trees",
    "pedigree",
    "partition_law",
    "marginalisation",
    "type_distribution",
    "pair_covariance",
    "long_run",
    "ld_decay",
    "ancestors",
    "segments",
    "diffusion_limit",
    "regimes",
    "crossover_laws",
    "grid",
    "controls",
)

_FOLDERS = dict.fromkeys(CLAIMS, "claims.") | dict.fromkeys(GENOME_CLAIMS, "genomes.")

FIGURES: dict[str, Figure] = {
    name: import_module(f"{__name__}.{_FOLDERS.get(name, '')}{name}").FIGURE for name in _NAMES
} | observed.FIGURES
