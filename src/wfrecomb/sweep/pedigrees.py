"""A sweep's recorded pedigree, which stands in place of N, t and the mating."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfrecomb.config.families import Family, families
from wfrecomb.config.schema import Sweep
from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.pedigree import read_pedigree
from wfrecomb.model import Array, Haplotypes
from wfrecomb.model.records.pedigree import OwnGenomes, Pedigree


def with_families(
    sweep: Sweep, folder: Path, seed: int, place: Callable[..., str]
) -> tuple[Sweep, list[Family]]:
    """A pedigree fills in `t`, and as `N` the genomes of its largest generation."""
    if sweep.pedigree is None:
        return sweep, families(sweep, folder, seed, place)
    pedigree = pedigree_of(sweep, folder, place)
    found = families(sweep, folder, seed, place, pedigree.ids[: pedigree.founders])
    try:
        pedigree.check_generations(sweep.t)
        found = [on_pedigree(family, pedigree, sweep) for family in found]
    except InputError as error:
        raise InputError(f"{place('pedigree')}: {error}") from None
    largest = int(np.unique(pedigree.generation, return_counts=True)[1].max())
    filled = {"N": [2 * max(largest, 2)], "t": sweep.t or pedigree.generations}
    return sweep.model_copy(update=filled), found


def pedigree_of(sweep: Sweep, folder: Path, place: Callable[..., str]) -> Pedigree:
    try:
        sexes = sweep.pedigree_sexes or "recorded"
        return read_pedigree(folder / str(sweep.pedigree), sweep.pedigree_columns, sexes)
    except InputError as error:
        raise InputError(f"{place('pedigree')}: {error}") from None


def _as_numbered(
    numbers: Mapping[str, Sequence[int]], names: Sequence[str], start: Haplotypes
) -> OwnGenomes:
    if odd := sorted(numbers.keys() ^ set(names)):
        raise InputError(
            f"`pedigree_founders:` must list just the founders, which are {listed(names)}. Add or "
            f"remove {listed(odd)}."
        )
    rows, distinct = [row for name in names for row in numbers[name]], start.merged()
    if max(rows) >= len(distinct.weights):
        raise InputError(
            f"`pedigree_founders:` names the haplotype {max(rows)}, but the initial population has "
            f"{len(distinct.weights):,}. They are numbered from 0."
        )
    return OwnGenomes.of_rows(distinct.rows(rows))


def _check_sexes(male: Array, pedigree: Pedigree) -> None:
    """Those of the founders' rows, where the file of genomes tells them."""
    differ = np.flatnonzero(male[::2] != pedigree.male[: pedigree.founders]).tolist()
    if names := [pedigree.ids[i] for i in differ if pedigree.ids[i] not in pedigree.unsexed]:
        raise InputError(
            f"the sex of {listed(names)} is not the same in the pedigree and among the samples, "
            "where a male has one X. Check for swapped samples, or name all the males in "
            "`male_samples:`."
        )


def on_pedigree(family: Family, pedigree: Pedigree, sweep: Sweep) -> Family:
    start, names = family.population.haplotypes, pedigree.ids[: pedigree.founders]
    note = f"The pedigree has {len(pedigree.ids):,} individuals. Its founders ({listed(names)}) "
    if sweep.pedigree_founders:
        start = _as_numbered(sweep.pedigree_founders, names, start)
        note += "have the haplotypes that the config gives them."
    elif isinstance(start, OwnGenomes):
        if family.meiosis.x_linked and start.male is not None:
            _check_sexes(start.male, pedigree)
        start = OwnGenomes.of_rows(start)
        note += "have the genomes of the samples of their names."
    else:
        note += (
            "are dealt the initial haplotypes at random, anew in each replicate. To give each its "
            "own, list them in `pedigree_founders:`, or name the samples of a VCF after them and "
            "set `pairs: given`."
        )
    pedigree.founding(family.meiosis, start)
    notes = *family.notes, *pedigree.notes, note
    return replace(family, haplotypes=start, pedigree=pedigree, notes=notes)
