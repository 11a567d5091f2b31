"""Genomes that come as arrays: VCF Zarr, and tskit's tree sequences."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.genomes.batch import CALLS_AT_ONCE, Batch, change_of
from wfrecomb.inputs.vcf.record import ABSENT

TREES = b"\x89KAS\r\n\x1a\n"
_NEEDED = [
    "call_genotype",
    "variant_position",
    "variant_contig",
    "variant_allele",
    "contig_id",
    "sample_id",
]


def _texts(values: Any) -> Any:
    array = np.asarray(values)
    return (np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array).tolist()


class VcfZarr:
    def __init__(self, path: Path) -> None:
        import zarr

        self.path = path
        try:
            group = zarr.open_group(path, mode="r")
            self._arrays: dict[str, Any] = dict(group.arrays())
        except (OSError, ValueError, TypeError, KeyError):
            self._arrays = {}
        if missing := [name for name in _NEEDED if name not in self._arrays]:
            raise InputError(
                f"{path} is a folder, but not VCF Zarr with genotypes: it has no array "
                f"{missing[0]}. Give a VCF, or what `vcf2zarr convert` makes of one."
            )
        calls = self._arrays["call_genotype"]
        if calls.nchunks_initialized < calls.nchunks and calls.fill_value is None:
            raise self._damaged()
        self.samples: list[str] = _texts(self._read("sample_id", slice(None)))

    def _damaged(self) -> InputError:
        return InputError(f"{self.path} is damaged or incomplete. Copy or convert it again.")

    def _read(self, name: str, records: slice) -> Any:
        try:
            return self._arrays[name][records] if name in self._arrays else None
        except (OSError, ValueError, RuntimeError):
            raise self._damaged() from None

    def piped(self, *command: str) -> str:
        return ""

    def batches(self) -> Iterator[Batch]:
        calls, contigs = self._arrays["call_genotype"], _texts(self._read("contig_id", slice(None)))
        step = calls.chunks[0] * max(1, CALLS_AT_ONCE // (calls.chunks[0] * len(self.samples)))
        for first in range(0, calls.shape[0], step):
            own = slice(first, first + step)
            genotypes, positions, on, named = (self._read(name, own) for name in _NEEDED[:4])
            phased, ids, sets = (
                self._read(name, own) for name in ("call_genotype_phased", "variant_id", "call_PS")
            )
            names = ["."] * len(on) if ids is None else [name or "." for name in _texts(ids)]
            changes = [change_of([*filter(None, each)] or ["N"]) for each in _texts(named)]
            sites = [contigs[i] for i in on.tolist()], positions.astype(np.int64), names, changes
            phased = np.zeros(genotypes.shape[:2], bool) if phased is None else phased
            yield Batch.of_arrays(sites, genotypes, phased, sets)


class Trees:
    """Its samples are the individuals that have sample nodes, and each sample node without one."""

    def __init__(self, path: Path) -> None:
        import tskit

        self.path = path
        try:
            self._trees = trees = tskit.load(path)
        except (tskit.FileFormatError, tskit.LibraryError, EOFError) as error:
            raise InputError(
                f"{path} is a damaged tree sequence ({error}). Copy it again."
            ) from None
        if not (trees.num_sites and trees.num_samples):
            raise InputError(
                f"{path} has no {'sites' if trees.num_samples else 'samples'}. Give a tree "
                "sequence with samples and mutations, which msprime.sim_mutations can add."
            )
        genomes: dict[int, list[int]] = {}
        for i, node in enumerate(trees.samples().tolist()):
            owner = int(trees.nodes_individual[node])
            genomes.setdefault(owner if owner >= 0 else -1 - node, []).append(i)
        width = max(map(len, genomes.values()))
        self._places = np.array([own + [-1] * (width - len(own)) for own in genomes.values()])
        self.samples = [self._name(owner) for owner in genomes]

    def _name(self, owner: int) -> str:
        if owner < 0:
            return f"node_{-1 - owner}"
        return str(_entry(self._trees.individual(owner).metadata, "name") or f"tsk_{owner}")

    def piped(self, *command: str) -> str:
        return ""

    def batches(self) -> Iterator[Batch]:
        listed = _entry(self._trees.metadata, "chromosomes")  # as `simulate.tree_sequence` has them
        is_ours = (
            listed
            and isinstance(listed, list)
            and all(_entry(x, "start") is not None for x in listed)
        )
        names = [str(each["name"]) for each in listed] if is_ours else [""]
        starts = np.array([each["start"] for each in listed] if is_ours else [0])
        variants = self._trees.variants(copy=False)
        found = ((x.site.position, x.alleles, np.append(x.genotypes, ABSENT)) for x in variants)
        while some := list(islice(found, max(1, CALLS_AT_ONCE // len(self.samples)))):
            places, named, genotypes = zip(*some, strict=True)
            on = np.searchsorted(starts, np.array(places), side="right") - 1
            positions = np.floor(places - starts[on]).astype(np.int64)
            # SLiM's alleles are lists of mutations, with commas, and its ancestral one is empty.
            plain = ([x.replace(",", "+") or "0" for x in own if x is not None] for own in named)
            sites = [names[i] for i in on], positions, ["."] * len(on), [*map(change_of, plain)]
            calls = np.array(genotypes)[:, self._places]
            yield Batch.of_arrays(sites, calls, np.ones(calls.shape[:2], bool))


def _entry(metadata: Any, key: str) -> Any:
    return metadata.get(key) if isinstance(metadata, dict) else None
