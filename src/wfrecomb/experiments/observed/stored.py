"""What a store says of a study's design, beside the numbers of its experiments."""

from itertools import pairwise
from typing import Any

import numpy as np

from wfrecomb.experiments.observed.linkage import EDGES
from wfrecomb.experiments.observed.measurements import TOP_SITES
from wfrecomb.experiments.observed.statistics import STRETCHES, ranks_of
from wfrecomb.experiments.observed.study import Study


def attributes_of(study: Study) -> dict[str, Any]:
    return {
        "replicates": len(study.replicates),
        "are_pools": study.are_pools,
        "has_haplotypes": study.has_haplotypes,
        "has_pedigree": study.pedigree is not None,
    }


def arrays_of(study: Study, experiments: int) -> dict[str, tuple[tuple[str, ...], Any]]:
    labels = {
        "experiment": np.arange(experiments),
        "group": [group.name for group in study.groups],
        "stretch": np.arange(STRETCHES),
        "line": [*(f"replicate {r + 1}" for r in range(len(study.replicates))), "pairs"],
        "term": ["change", "diversity"],
        "rank": ranks_of(study.sites),
        "top": np.arange(min(TOP_SITES, study.sites)),
        "distance": [f"{100 * a:g} to {100 * b:g} cM" for a, b in pairwise(EDGES)],
    }
    return {axis: ((axis,), values) for axis, values in labels.items()} | {
        "group_replicate": (("group",), [group.replicate + 1 for group in study.groups]),
        "group_t": (("group",), [group.t for group in study.groups]),
        "site_start": (("site",), study.start),
        "site_morgans": (("site",), study.morgans),
        "site_belied": (("site",), study.belied),
        "linkage_group": (("site",), study.chromosomes),
    }
