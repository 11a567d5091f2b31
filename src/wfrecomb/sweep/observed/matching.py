"""Which of the observed sites are the founders', and which of their alleles."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.observed.data import Data
from wfrecomb.model import Array
from wfrecomb.model.genome import Sites

FIRST, OTHER, FOREIGN = range(3)  # an observed allele is the founders' allele 0, another, or none
_bare = cache(bare)


class Omissions:
    """Why sites were left out, and how many."""

    def __init__(self, total: int) -> None:
        self._total, self._counts = total, dict[str, int]()

    def add(self, reason: str, count: int) -> None:
        if count:
            self._counts[reason] = self._counts.get(reason, 0) + int(count)

    def kept(self, fit: Array, reason: str, is_left_out: Array) -> Array:
        self.add(reason, (fit & is_left_out).sum())
        return np.asarray(fit & ~is_left_out)

    def __str__(self) -> str:
        tested = self._total - sum(self._counts.values())
        reasons = "; ".join(f"{reason} ({count:,})" for reason, count in self._counts.items())
        left_out = f" Left out are those that {reasons}." * bool(reasons)
        return f"Of the {self._total:,} observed sites, {tested:,} are tested.{left_out}"


def _keys(data: Data, sites: Sites) -> tuple[Sequence[Hashable], Sequence[Hashable]]:
    """What tells the sites apart, in the data and among the founders."""
    if data.positions and len(sites.positions):
        positions = sites.positions.tolist()
        if data.chromosomes and any(sites.chromosomes.distinct):
            theirs = zip(map(_bare, data.chromosomes), data.positions, strict=True)
            return [*theirs], [*zip(map(_bare, sites.chromosomes), positions, strict=True)]
        if len({*data.chromosomes}) <= 1 and len(sites.chromosomes.distinct) <= 1:
            return data.positions, positions
    if data.ids and sites.are_named:
        return data.ids, list(sites.names)
    if sites.are_named or len(sites.positions) or len(data.counts) != len(sites.names):
        raise InputError(
            "the observed sites cannot be matched with the founders'. Give both their "
            "chromosomes and positions, or both their IDs."
        )
    return range(len(data.counts)), range(len(data.counts))


@cache
def _roles(seen: tuple[str, ...], known: tuple[str, ...], width: int) -> tuple[int, ...] | None:
    """Of each observed allele, or None if the two cannot be one site."""
    seen, known = (tuple(map(str.upper, each)) for each in (seen, known))
    shared, real = len({*seen} & {*known}), sum(name[:1] not in "<*." for name in seen)
    if shared < min(2, len(known), real):
        return None
    roles = [FOREIGN if name not in known else int(name != known[0]) for name in seen]
    return *roles, *[FOREIGN] * (width - len(roles))


def _commonest(counts: Array, keeps_reference: bool) -> Array:
    """The roles where only the data say which alleles there are: the earlier of two is first."""
    totals = counts.sum(axis=1)
    if keeps_reference:  # where it was lost, one wrong read would else swap the alleles
        totals[:, 0] = totals.max()
    order = np.argsort(-totals, axis=1, kind="stable")[:, :2]
    roles = np.full(counts.shape[::2], FOREIGN)
    np.put_along_axis(roles, np.sort(order), np.array([[FIRST, OTHER]]), axis=1)
    return roles


def are_numbered(sites: Sites) -> bool:
    return all(name.isdecimal() for alleles in sites.alleles.distinct for name in alleles)


def match(
    data: Data, wanted: Array, sites: Sites, omissions: Omissions, is_preset: bool
) -> tuple[Array, ...]:
    """The founders' sites that were observed, their rows in the data, and [site, allele] roles."""
    theirs, ours = _keys(data, sites)
    places: dict[Hashable, list[int]] = defaultdict(list)
    for site, key in enumerate(ours):
        places[key].append(site)
    width, found = data.counts.shape[2], dict[int, tuple[int, tuple[int, ...]]]()
    by_number = not data.alleles or are_numbered(sites)
    plain = (FIRST, *[OTHER] * (width - 1))
    for row in np.flatnonzero(wanted).tolist():
        reason = "are not among the founders' sites, or not on the map"
        for site in places.get(theirs[row], ()):
            roles = plain if by_number else _roles(data.alleles[row], sites.alleles[site], width)
            if roles and site not in found:
                found[site] = row, roles
                break
            reason = "are listed twice" if roles else "have other alleles than the founders'"
        else:
            omissions.add(reason, 1)
    if not found:
        examples = (listed(map(_shown, keys[:3])) for keys in (theirs, ours))
        raise InputError(
            "no observed site is one of the founders'. {} The data begin with {}, and the founders "
            "with {}. Give both the same names and the same assembly.".format(omissions, *examples)
        )
    chosen = sorted(found)
    rows, every = (np.array([found[site][i] for site in chosen]) for i in range(2))
    if by_number:
        every = _commonest(data.counts[rows], data.are_pools and not is_preset)
    return np.array(chosen), rows, every


def _shown(key: Hashable) -> str:
    return ":".join(map(str, key)) if isinstance(key, tuple) else str(key)
