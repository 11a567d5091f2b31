"""The claims of the paper, and how a store's numbers become verdicts on them."""

from importlib import import_module

from wfrecomb.validate.claim import Claim

# Each is a module in `claims`.
_NAMES = (
    "lln",
    "coalescence_bound",
    "lln_uniform",
    "coefficients",
    "tree_probabilities",
    "partition_law",
    "marginalisation",
    "type_distribution",
    "pair_covariance",
    "long_run",
    "segments",
)

CLAIMS: dict[str, Claim] = {
    name: import_module(f"{__name__}.claims.{name}").CLAIM for name in _NAMES
}
# Each is a module in `genomes`. A sweep has these by default where its engine is `mosaic`.
GENOME_CLAIMS: dict[str, Claim] = {
    name: import_module(f"{__name__}.genomes.{name}").CLAIM
    for name in ("site_variance", "site_covariance", "junctions")
}
EVERY_CLAIM = CLAIMS | GENOME_CLAIMS
