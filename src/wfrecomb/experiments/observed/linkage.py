"""The share of the founders' LD that is left among individuals, by distance on the map."""

from typing import Any

import numpy as np

from wfrecomb.experiments.observed.study import Study
from wfrecomb.model import Array, Haplotypes

EDGES = np.array([0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5])  # of the classes of distance, in Morgans
CLASSES = len(EDGES) - 1


def founders_covariance(founders: Haplotypes, sites: Any) -> Array:
    """D between these sites. It is exact, and so the same whichever library multiplies."""
    alleles = founders.alleles[:, sites].astype(float)
    weights = np.rint(founders.weights / founders.weights.sum() * 2**30)
    both = (alleles.T * weights) @ alleles / weights.sum()
    return np.asarray(both - np.outer(both.diagonal(), both.diagonal()))


class Linkage:
    """The slope of the dosages' covariance on the founders', which needs no phase."""

    def __init__(self, study: Study, founders: Haplotypes) -> None:
        self._parts = []
        chromosomes = study.chromosomes[study.panel]
        for own in (np.flatnonzero(chromosomes == each) for each in np.unique(chromosomes)):
            sites = study.panel[own]
            distance = study.morgans[sites] - study.morgans[sites, None]
            pairs = np.nonzero(np.triu(distance < EDGES[-1], 1))
            classes = np.searchsorted(EDGES, distance[pairs] + 1e-12, side="right") - 1
            before = founders_covariance(founders, sites)[pairs]
            self._parts.append((own, pairs, classes.clip(max=CLASSES - 1), before))
        self._groups = [study.groups[k] for k in study.lasts]

    def __call__(self, dosages: list[Array]) -> Array:
        """From those of each replicate's last group. The real calls say which are missing."""
        sums = np.zeros((2, CLASSES))
        for group, all_dosages in zip(self._groups, dosages, strict=True):
            assert group.dosages is not None and group.genomes and group.individuals
            for own, (i, j), classes, before in self._parts:
                called = (group.dosages[:, own] >= 0).astype(np.float32)
                x = all_dosages[:, own] * called  # whole numbers, whose products are exact
                if called.all():
                    n, totals = np.full(len(i), len(x), float), x.sum(axis=0, dtype=float)
                    first, second = totals[i], totals[j]
                else:
                    n, totals = (called.T @ called)[i, j], (x.T @ called).astype(float)
                    first, second = totals[i, j], totals[j, i]
                after = (x.T @ x)[i, j] - first * second / n.clip(min=1)
                expected = (n - 1).clip(min=0) * group.genomes / group.individuals * before
                sums += [np.bincount(classes, before * y, CLASSES) for y in (after, expected)]
        return np.asarray(sums[0] / np.where(sums[1] > 0, sums[1], np.nan))
