"""BitFields a journal into a Zarr store, a chunk at a time. docs/results.md gives the format."""

import json
import math
import warnings
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from wfrecomb import __version__
from wfrecomb.experiments import EXPERIMENTS
from wfrecomb.experiments.variables import mean_and_variance
from wfrecomb.model import Array
from wfrecomb.simulate.streams import SAMPLER_VERSION
from wfrecomb.store.archive import FORMAT_VERSION, chunk_checksums
from wfrecomb.store.journal import Journal
from wfrecomb.sweep.plan import Grid, Plan, Run

_CHUNK_VALUES = 2**20
_LIBRARIES = ("numpy", "numba", "scipy", "zarr", "xarray", "dask", "distributed", "snakemake")


class _ChunkWriter:
    """Fills an array in order, and holds one chunk at a time."""

    def __init__(
        self, group: Any, name: str, dims: Sequence[str], shape: Sequence[int], outer: int
    ) -> None:
        """The first `outer` axes may be cut into chunks; the rest stay whole."""
        chunks, room = list(shape), _CHUNK_VALUES // max(math.prod(shape[outer:]), 1)
        for axis in reversed(range(outer)):
            chunks[axis] = max(1, min(shape[axis], room))
            room = room // max(shape[axis], 1)
        self._array = group.create_array(
            name, shape=shape, chunks=chunks, dtype="f8", fill_value=np.nan, dimension_names=dims
        )
        self._chunks, self._buffer = chunks[:outer], np.empty(chunks)
        self._corner: tuple[int, ...] | None = None

    def put(self, index: tuple[int, ...], values: Array) -> None:
        """Write `values` along the last outer axis, from `index` on."""
        while len(values):
            corner = tuple(i - i % size for i, size in zip(index, self._chunks, strict=True))
            if corner != self._corner:
                self.flush()
                self._corner = corner
                self._buffer.fill(np.nan)
            *lead, start = (i - base for i, base in zip(index, corner, strict=True))
            count = min(len(values), self._chunks[-1] - start)
            self._buffer[tuple(lead)][start : start + count] = values[:count]
            index, values = (*index[:-1], index[-1] + count), values[count:]

    def flush(self) -> None:
        if self._corner is not None:
            ends = zip(self._corner, self._chunks, self._array.shape, strict=False)
            region = [slice(base, min(base + size, length)) for base, size, length in ends]
            self._array[tuple(region)] = self._buffer[
                tuple(slice(s.stop - s.start) for s in region)
            ]


def _pack_runs(group: Any, grid: Grid, runs: Iterator[Run], journal: Journal) -> set[str]:
    """Write one experiment's variables to `group`, and return the axes that they use."""
    writers: dict[str, _ChunkWriter] = {}
    axes: set[str] = set()

    def writer(
        run: Run, name: str, dims: tuple[str, ...], shape: Sequence[int], rows: bool
    ) -> _ChunkWriter:
        if name not in writers:
            lead = list({"N": len(grid.N), "rho": len(grid.family.rho)}.items())[-len(run.index) :]
            names, sizes = [axis for axis, _ in lead], [size for _, size in lead]
            writers[name] = _ChunkWriter(
                group, name, [*names, *dims], [*sizes, *shape], len(lead) + rows
            )
            axes.update(dims)
        return writers[name]

    for run in runs:
        lengths = {"replicate": run.samples, "kept": min(grid.keep, run.samples)}
        totals: dict[str, Any] = {}
        for block in run.blocks():
            for variables in journal.read(run.key, block):
                for name, variable in variables.items():
                    dims, values = variable.dims, variable.values
                    if variable.kind != "rows":
                        totals[name] = totals.get(name, 0) + values
                    elif len(values):
                        shape, done = (lengths[dims[0]], *values.shape[1:]), totals.get(name, 0)
                        writer(run, name, dims, shape, True).put((*run.index, done), values)
                        totals[name] = done + len(values)
        for name, variable in variables.items():
            if variable.kind in ("tally", "moments"):
                total = np.asarray(totals[name])
                if variable.kind == "moments":
                    total = mean_and_variance(total, run.samples)
                if centre := variables.get(f"{name}_centre"):
                    total[..., 0] += centre.values
                writer(run, name, variable.dims, total.shape, False).put(run.index, total[None])
    for each in writers.values():
        each.flush()
    return axes


def _add(group: Any, name: str, values: Any, *dims: str) -> None:
    array = np.asarray(values, dtype=object if isinstance(next(iter(values), 0), str) else None)
    dtype = str if array.dtype == object else array.dtype
    chunks = [max(size, 1) for size in array.shape]
    created = group.create_array(
        name, shape=array.shape, chunks=chunks, dtype=dtype, dimension_names=dims or [name]
    )
    created[...] = array


def _pack_grid(root: Any, grid: Grid, journal: Journal) -> None:
    population, scope = grid.family.population, grid.scope
    reasons = {name: list(by_N.values()) for name, by_N in grid.hindrances.items()}
    group = root.create_group(
        f"n{scope.n}",
        attributes={
            "n": scope.n,
            "whole_haplotypes": scope.whole,
            "marginals": [list(marginal.sites) for marginal in scope.marginals],
            "allele_names": json.dumps(population.allele_names),
            "chromosome": population.chromosome or "",
            "notes": list(population.notes),
            "not_run": {name: why[0] for name, why in reasons.items() if all(why)},
        },
    )
    axes: set[str] = set()
    for name in (name for name, why in reasons.items() if not all(why)):
        experiment, samples = EXPERIMENTS[name], grid.samples(name)
        if experiment.samples:
            child = group.create_group(
                name, attributes={"engine": experiment.engine, "samples": samples}
            )
        else:
            child = group.require_group("theory")
        used = _pack_runs(child, grid, grid.runs(name), journal)
        if "replicate" in used:
            kept = min(grid.keep, samples)
            note = (
                f"frequency holds the first {kept} of {samples} replicates; the moments cover all"
            )
            child.attrs.update({"kept": kept, "note": note})
        axes |= used
    coordinates = {
        "N": grid.N,
        "rho": list(grid.family.rho),
        "t": grid.t,
        "site": population.site_names,
    }
    for axis in sorted(axes - {"t", "replicate", "kept"}):
        coordinates[axis] = scope.labels(axis, population.allele_names)
    for axis, labels in coordinates.items():
        _add(group, axis, labels)
    _add(group, "link_rho", np.array(list(grid.family.rho.values())), "rho", "link")
    _add(group, "initial_alleles", population.haplotypes.alleles, "initial_haplotype", "site")
    _add(group, "initial_weights", population.haplotypes.weights, "initial_haplotype")
    if population.positions:
        _add(group, "position", population.positions, "site")


def pack(plan: Plan, journal: Journal, path: Path) -> None:
    """Write a new store at `path`. Its checksums go in last, so a torn store never passes."""
    with zarr.config.set({"threading.max_workers": 1}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata")
        root = zarr.create_group(path, overwrite=True)
        for grid in plan.grids:
            _pack_grid(root, grid, journal)
        root.attrs.update(
            {
                "format": "wfrecomb",
                "format_version": FORMAT_VERSION,
                "sweep": plan.name,
                "seed": plan.seed,
                "generator": f"Philox4x32-10, sampler version {SAMPLER_VERSION}",
                "claims": plan.claims,
                "config": json.dumps(plan.resolved),
                "input_checksums": plan.checksums,
                "versions": {"wfrecomb": __version__}
                | {name: version(name) for name in _LIBRARIES},
                "checksums": json.dumps(chunk_checksums(path)),
            }
        )
        zarr.consolidate_metadata(path)
