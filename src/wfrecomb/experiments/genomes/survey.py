"""Where a sweep looks along a whole genome: regions, and pairs of sites by their distance.

Only whole numbers and sums in a fixed order enter, so every worker chooses alike.
"""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.records.bits import runs_of_sites

REGIONS = 8  # of equally many sites
DISTANCES = np.array([0, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1])  # where classes begin
QUANTILES = 0.025, 0.25, 0.5, 0.75, 0.975
PAIRS = 16  # of a class, at most
_CANDIDATES, _COMMON = 512, 0.05


class Survey(NamedTuple):
    start: Array  # each site's frequency among the founders, from which changes are taken
    regions: Array  # the first site of each, and then the number of sites
    pairs: Array  # [pair, 2]
    signs: Array  # of their linkage disequilibrium among the founders
    classes: Array
    distances: Array  # in Morgans; inf between chromosomes

    @classmethod
    def of(cls, model: Model, z0: Haplotypes) -> Self:
        N, runs = int(z0.weights.sum()), runs_of_sites(len(z0.weights), z0.sites)
        weights = z0.weights.astype(float)  # whose sums are whole, and so exact in any order
        start = np.concatenate([weights @ (z0.alleles[:, run] > 0) for run in runs]) / N
        rarer = np.minimum(start, 1 - start)
        common = np.flatnonzero((rarer >= min(_COMMON, rarer.max() / 2)) & (rarer > 0))
        along = np.append(0, np.cumsum(model.mean_rho.clip(max=2)))[common]
        firsts = np.unique(np.arange(_CANDIDATES) * len(common) // _CANDIDATES)[: len(common)]
        found = []
        for kind, (least, most) in enumerate(zip(DISTANCES, [*DISTANCES[1:], np.inf], strict=True)):
            seconds = np.maximum(np.searchsorted(along, along[firsts] + least), firsts + 1)
            fits = np.append(along, np.inf)[seconds] - along[firsts] < most
            pairs = common[np.column_stack([firsts[fits], seconds[fits]])]
            has = z0.alleles[:, pairs] > 0
            D = weights @ has.all(axis=2) / N - start[pairs].prod(axis=1)
            # The strongest in each part of the genome, since neighbours would repeat each other.
            for part in filter(len, np.array_split(np.arange(len(D)), PAIRS)):
                best = part[np.abs(D[part]).argmax()]
                found.append((*pairs[best], 1 if D[best] >= 0 else -1, kind))
        table = np.array(found, int).reshape(-1, 4)
        distances = np.array([model.mean_rho[a:b].sum() for a, b in table[:, :2]])
        regions = np.arange(REGIONS + 1) * z0.sites // REGIONS
        return cls(start, regions, table[:, :2], table[:, 2], table[:, 3], distances)

    def by_class(self, values: Array) -> Array:
        """Means over the last axis, which are 0 for a class without pairs."""
        sums = np.zeros((len(DISTANCES), *values.shape[:-1]))
        np.add.at(sums, self.classes, np.moveaxis(values, -1, 0))
        sizes = np.bincount(self.classes, minlength=len(DISTANCES))
        return np.asarray(np.moveaxis(sums, 0, -1) / np.maximum(sizes, 1))

    def by_region(self, sums: Array) -> Array:
        """Means from the regions' sums, after that of the whole genome."""
        whole = np.cumsum(sums, axis=-1)[..., -1:] / len(self.start)
        return np.concatenate([whole, sums / np.maximum(np.diff(self.regions), 1)], axis=-1)


LABELS: dict[str, list[str] | Array] = {
    "region": ["all", *(f"{k + 1} of {REGIONS}" for k in range(REGIONS))],
    "distance": DISTANCES,
    "quantile": np.array(QUANTILES),
}
