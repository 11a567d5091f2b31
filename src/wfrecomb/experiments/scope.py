"""What a sweep looks at on a chromosome of a given size, and the labels of those axes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import Self

import numpy as np

from wfrecomb.experiments.genomes.survey import LABELS
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import (
    AlleleNames,
    Marginal,
    choose_marginals,
    haplotype_labels,
    panel_sites,
)
from wfrecomb.model.trees import Tree, newick, topologies
from wfrecomb.theory import support
from wfrecomb.theory.finite.partitions import Partition, partitions
from wfrecomb.theory.infinite.segmentation import links_of

# The longest chromosomes whose laws a sweep tallies in full.
PARTITION_SITES = 7
CUT_LINKS = 12
TREE_LINKS = 6
_WINDOW_LINKS = 3
MOST_PANELS = len(panel_sites(range(1000)))
# Each class of segment on a continuous chromosome begins at this share of its length.
SHARE_BINS = np.append(0, np.outer(2.0 ** np.arange(-32, 0), [1, np.sqrt(2)]))


@dataclass(frozen=True)
class Scope:
    n: int
    marginals: tuple[Marginal, ...] = ()  # the error is summed over these
    panels: tuple[Marginal, ...] = ()  # small enough for the exact theory at finite N
    panels_suffice: bool = True  # whether the panels' error is that of the marginals

    @classmethod
    def of(cls, population: Haplotypes, model: Model) -> Self:
        n, widest = population.sites - 1, support.error_sites(model)
        marginals = choose_marginals(population, widest, support.whole_types(model))
        if max(len(each.sites) for each in marginals) <= widest:
            return cls(n, marginals, marginals)
        varying = population.varying_sites()
        panels = (Marginal.of(population.shape, sites) for sites in panel_sites(varying, widest))
        return cls(n, marginals, tuple(panels), len(varying) <= widest)

    @cached_property
    def columns(self) -> int:
        return sum(marginal.size for marginal in self.marginals)

    @property
    def whole(self) -> bool:
        """Whether whole haplotypes are counted, with no site left out and no alleles pooled."""
        return any(
            len(each.sites) == self.n + 1 and each.shape == tuple(map(len, each.classes))
            for each in self.marginals[:1]
        )

    @property
    def widest(self) -> int:
        return max(len(marginal.sites) for marginal in self.marginals)

    @cached_property
    def pairs(self) -> list[tuple[int, ...]]:
        """The pairs of sites whose linkage disequilibrium is followed."""
        return sorted({pair for each in self.marginals for pair in combinations(each.sites, 2)})

    @cached_property
    def windows(self) -> list[range]:
        """Runs of links at the ends and the middle, each shorter than the chromosome."""
        size = min(_WINDOW_LINKS, self.n - 1)
        starts = sorted({0, (self.n - size) // 2, self.n - size})
        return [range(start, start + size) for start in starts] if size > 0 else []

    @cached_property
    def spread(self) -> list[int]:
        """Up to four sites from end to end, with at least one left out."""
        size = min(4, self.n)
        return np.linspace(0, self.n, size).round().astype(int).tolist() if size > 1 else []

    @cached_property
    def trees(self) -> list[Tree | None]:
        return [tree for index in range(2**self.n) for tree in topologies(links_of(index))]

    @property
    def length_bins(self) -> Array:
        """The least number of sites in each class of segment."""
        return 2 ** np.arange((self.n + 1).bit_length())

    def labels(self, axis: str, names: AlleleNames, scales: Sequence[int]) -> list[str] | Array:
        match axis:
            case "haplotype":
                return haplotype_labels(self.marginals, names)
            case "pair":
                return [f"{a} {b}" for a, b in self.pairs]
            case "panel_link":
                return [
                    f"{a} {b}" + (f" of {panel.name}" if len(self.panels) > 1 else "")
                    for panel in self.panels
                    for a, b in pairwise(panel.sites)
                ]
            case "drift_sum":
                return ["excess", "squares", "variance", "generations"]
            case "link_sum":
                return ["score", "variance", "information"]
            case "partition":
                return [
                    partition_label(sigma, range(self.n + 1)) for sigma in partitions(self.n + 1)
                ]
            case "spread_partition":
                return [
                    partition_label(sigma, self.spread) for sigma in partitions(len(self.spread))
                ]
            case "cuts":
                return [_cuts(index, 0) for index in range(2**self.n)]
            case "window_cuts":
                return [
                    f"{_cuts(index, window[0])} of {window[0]}-{window[-1]}"
                    for window in self.windows
                    for index in range(2 ** len(window))
                ]
            case "tree":
                return [newick(tree, self.n) for tree in self.trees]
            case "length":
                return self.length_bins
            case "share":
                return SHARE_BINS
            case "scale":
                return np.array(scales)
            case "moment":
                return ["mean", "variance"]
        return LABELS[axis]


def partition_label(sigma: Partition, sites: Sequence[int]) -> str:
    return " | ".join(" ".join(str(sites[slot]) for slot in part) for part in sigma)


def _cuts(index: int, first: int) -> str:
    return links_label(first + link for link in links_of(index))


def links_label(links: Iterable[int]) -> str:
    return "{" + " ".join(map(str, links)) + "}"
