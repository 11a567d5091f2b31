"""The pairs of sites and the haplotypes that a forecast follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wfrecomb.model import Haplotypes
from wfrecomb.model.genome import Sites
from wfrecomb.model.marginals import Marginal, haplotype_text

CHOSEN_SITES, _CHOSEN_HAPLOTYPES = 5, 3
_SPELLED_OUT = 3  # named sites, up to which a label has each with its allele
_COMMON = 0.1  # the least share of the minor alleles, at a site that we would choose


@dataclass(frozen=True)
class Subject:
    """One allele at each of some sites, which rise. A pair's D is that of its two alleles."""

    label: str
    sites: tuple[int, ...]
    alleles: tuple[int, ...]

    def marginal(self, shape: dict[int, int]) -> Marginal:
        """For a population on only the sites in `shape`. Its first type has all these alleles."""
        classes = (
            tuple(int(other != allele) for other in range(shape[site]))
            for site, allele in zip(self.sites, self.alleles, strict=True)
        )
        return Marginal(tuple(np.searchsorted(list(shape), self.sites).tolist()), tuple(classes))


@dataclass(frozen=True)
class Subjects:
    pairs: tuple[Subject, ...] = ()
    haplotypes: tuple[Subject, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.pairs or self.haplotypes)

    @cached_property
    def sites(self) -> list[int]:
        return sorted({site for each in (*self.pairs, *self.haplotypes) for site in each.sites})

    @classmethod
    def chosen(cls, population: Haplotypes, sites: Sites) -> Self:
        """Our own: a near, a farther and the widest pair, and the commonest local haplotypes."""
        candidates = _informative(population)
        first = max(len(candidates) - CHOSEN_SITES, 0) // 2
        near = candidates[first : first + CHOSEN_SITES]
        ends = [near[:2], [near[0], near[-1]], [candidates[0], candidates[-1]]] * (len(near) > 1)
        pairs = (pair(population, sites, {x: name_of(sites, x) for x in each}) for each in ends)
        local = Haplotypes(population.alleles[:, near], population.weights).merged()
        commonest = local.alleles[np.argsort(-local.weights, kind="stable")[:_CHOSEN_HAPLOTYPES]]
        names = {site: name_of(sites, site) for site in near}
        found = [haplotype(sites, names, each) for each in commonest.tolist()]
        is_whole = len(near) == population.sites
        if is_whole or len(near) > _SPELLED_OUT or not sites.are_named:
            place = "" if is_whole else f" at sites {' '.join(names.values())}"
            texts = haplotype_text(commonest, [sites.alleles[site] for site in near])
            found = [replace(x, label=text + place) for x, text in zip(found, texts, strict=True)]
        return cls(tuple(dict.fromkeys(pairs)), tuple(found))


NO_SUBJECTS = Subjects()


def _informative(population: Haplotypes) -> list[int]:
    """All of a few sites. Of many, those whose alleles are common, or else vary at all."""
    if population.sites <= CHOSEN_SITES:
        return list(range(population.sites))
    varying, shares = population.varying_sites(), population.weights / population.weights.sum()
    commonest = population.alleles[population.weights.argmax()]
    unlike = sum(x * (row != commonest) for x, row in zip(shares, population.alleles, strict=True))
    common = np.flatnonzero(np.minimum(unlike, 1 - unlike) >= _COMMON).tolist()
    return common if len(common) > 1 else varying


def name_of(sites: Sites, site: int) -> str:
    """Its ID, else its position, else its number."""
    if sites.are_named or not len(sites.positions):
        return str(sites.names[site])
    on = f"{sites.chromosomes[site]}:" if len(sites.chromosomes.distinct) > 1 else ""
    return f"{on}{sites.positions[site]}"


def pair(population: Haplotypes, sites: Sites, names: dict[int, str]) -> Subject:
    """Of two sites, given with their names. Of many alleles, it has the first that is present."""
    words, alleles = [], {}
    for site, name in names.items():
        has_many = population.shape[site] > 2
        present = population.alleles[population.weights > 0, site] if has_many else [0]
        alleles[site] = int(min(present))
        words.append(f"{name}={sites.alleles[site][alleles[site]]}" if has_many else name)
    return _subject(" ".join(words), alleles)


def haplotype(sites: Sites, names: dict[int, str], alleles: Sequence[int]) -> Subject:
    by_site = dict(zip(names, alleles, strict=True))
    label = " ".join(f"{names[site]}={sites.alleles[site][x]}" for site, x in by_site.items())
    return _subject(label, by_site)


def _subject(label: str, alleles: dict[int, int]) -> Subject:
    order = tuple(sorted(alleles))
    return Subject(label, order, tuple(alleles[site] for site in order))
