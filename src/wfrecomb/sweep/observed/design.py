"""The samples of a study, as pools or as groups of individuals."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.experiments.observed.study import Group
from wfrecomb.inputs.observed.sheet import Entry
from wfrecomb.model import Array, Model
from wfrecomb.model.records.bits import Bits, runs_of_sites
from wfrecomb.model.records.pedigree import FOUNDER, Pedigree


class Design(NamedTuple):
    groups: list[Group]
    columns: list[list[int]]  # the samples of each

    def totals(self, values: Array) -> Array:
        """[site, sample] as [group, site]."""
        return np.array([values[:, own].sum(axis=1) for own in self.columns], np.int32)


def descendants(pedigree: Pedigree, names: Sequence[str]) -> set[str]:
    """With these individuals themselves."""
    found = np.isin(pedigree.ids, names)
    for first, stop in zip(pedigree.layers[1:], pedigree.layers[2:], strict=False):
        found[first:stop] |= found[pedigree.parents[first:stop]].any(axis=1)
    return set(compress(pedigree.ids, found))


def with_ancestors(pedigree: Pedigree, names: Sequence[str]) -> Pedigree:
    """The part of a pedigree that gave these individuals their genes."""
    kept = np.isin(pedigree.ids, names)
    for first, stop in zip(pedigree.layers[-2:0:-1], pedigree.layers[:1:-1], strict=True):
        kept[pedigree.parents[first:stop][kept[first:stop]]] = True
    parents, ids = pedigree.parents[kept], tuple(compress(pedigree.ids, kept))
    return replace(
        pedigree,
        ids=ids,
        parents=np.where(parents == FOUNDER, FOUNDER, (np.cumsum(kept) - 1)[parents]),
        male=pedigree.male[kept],
        generation=pedigree.generation[kept],
        unsexed=tuple(sorted(set(pedigree.unsexed) & set(ids))),
    )


def contributions(pedigree: Pedigree, members: Array) -> Array:
    """The share of these individuals' autosomes that each founder's genome is expected to give."""
    shares = np.bincount(members, minlength=len(pedigree.ids)) / len(members)
    for first, stop in zip(pedigree.layers[-2:0:-1], pedigree.layers[:1:-1], strict=True):
        np.add.at(shares, pedigree.parents[first:stop], shares[first:stop, None] / 2)
    return np.repeat(shares[: pedigree.founders] / 2, 2)


def design_of(
    entries: Sequence[Entry], are_pools: bool, model: Model, pedigree: Pedigree | None
) -> Design:
    if are_pools and pedigree:
        raise InputError("a pedigree needs the genotypes of individuals, and these are pools.")
    if model.x_linked and not (are_pools or pedigree):
        raise InputError("genotypes on the X need a pedigree, which gives the individuals' sexes.")
    replicates = list(dict.fromkeys(entry.replicate for entry in entries if entry.generation))
    together: dict[tuple[int, int, int], list[int]] = {}
    for column, entry in enumerate(entries):
        replicate = replicates.index(entry.replicate) if entry.generation else 0
        together.setdefault((replicate, entry.generation, column * are_pools), []).append(column)
    number = {name: i for i, name in enumerate(pedigree.ids if pedigree else ())}
    groups = []
    for (replicate, t, _), own in together.items():
        name, genomes = entries[own[0]].name, entries[own[0]].genomes
        if not are_pools:
            name, genomes = f"{replicates[replicate]}, generation {t}", model.ploidy * len(own)
        elif genomes and genomes % model.ploidy:
            raise InputError(f"{name} has {genomes:,} genomes. Count two for each diploid.")
        members = np.array([number[entries[i].name] for i in own]) if pedigree else None
        groups.append(
            Group(name, replicate, t, genomes and genomes // model.ploidy, genomes, members)
        )
    return Design(groups, list(together.values()))


def as_calls(
    design: Design, counts: Array, depths: Array, model: Model, pedigree: Pedigree | None
) -> int:
    """Make each call whole or missing, in place. Returns the heterozygotes on a male's X."""
    if depths.max() > model.ploidy:
        raise InputError(
            f"the individuals have up to {depths.max()} alleles at a site, and the model's ploidy "
            f"is {model.ploidy}. For diploids, set `ploidy: 2`."
        )
    if model.ploidy == 2 and not model.x_linked and depths.max() == 1:
        raise InputError("the individuals have one allele at each site. Set `ploidy: 1`.")
    impossible = 0
    for group, columns in zip(design.groups, design.columns, strict=True):
        if model.x_linked and pedigree:
            males = np.array(columns)[pedigree.male[group.members]]
            is_mixed = (counts[:, males] == 1) & (depths[:, males] == 2)
            impossible += int(is_mixed.sum())
            depths[:, males] = 2 * ((depths[:, males] > 0) & ~is_mixed)  # his one X stands twice
            counts[:, males] = 2 * (counts[:, males] > 0)
    depths *= depths == model.ploidy
    counts *= depths > 0
    return impossible


def with_calls(group: Group, dosages: Array, panel: Array, model: Model) -> Group:
    """`dosages` are [site, individual], with -1 where a call is missing."""
    called = None
    if model.x_linked or dosages.min() < 0:
        shape = model.ploidy * dosages.shape[1], len(dosages)
        parts = ((dosages[run].T >= 0).repeat(model.ploidy, 0) for run in runs_of_sites(*shape))
        called = Bits.joined(parts)
    return replace(group, called=called, dosages=dosages[panel].T.copy() if len(panel) else None)
