"""What is stored for every site of a genome, in chunks along it.

A journal's lines have all sites of a few replicates, and a quantile needs all replicates of one
site. So the counts pass through a file that is laid out by chunk, and never through memory whole.
"""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import zarr

from wfrecomb.experiments.genomes.mosaic import power_sums
from wfrecomb.experiments.genomes.survey import QUANTILES
from wfrecomb.experiments.variables import Variables
from wfrecomb.model import Array

if TYPE_CHECKING:
    from wfrecomb.store.arrays import Results

CHUNK_SITES = 2**16
_VALUES_AT_ONCE = 2**24


class _Group:
    def __init__(self, store: Path, results: "Results") -> None:
        self.zarr, self.axes = zarr.open_group(store, path=results.group, mode="r+"), results.axes

    def array(self, name: str, dims: dict[str, int], dtype: Any = "f8") -> Any:
        if name in self.zarr:
            return self.zarr[name]
        dims = {**self.axes, **dims}
        chunks = {"site": CHUNK_SITES, "quantile": len(QUANTILES)}
        chunks["kept"] = 2**20 // min(dims.get("site", 1), CHUNK_SITES)
        return self.zarr.create_array(
            name,
            shape=tuple(dims.values()),
            chunks=tuple(min(size, chunks.get(axis, 1)) for axis, size in dims.items()),
            dtype=dtype,
            fill_value=np.nan if dtype == "f8" else 0,
            dimension_names=tuple(dims),
        )


class _Counts:
    """[replicate, t, site] in a file, as one piece for each line, generation and chunk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.replicates = file, 0
        self._pieces: dict[tuple[int, int], list[tuple[int, int]]] = {}

    def add(self, counts: Array) -> None:
        self.replicates, self.dtype = self.replicates + len(counts), counts.dtype
        for t in range(counts.shape[1] * bool(len(counts))):
            for first in range(0, counts.shape[2], CHUNK_SITES):
                self._pieces.setdefault((t, first), []).append((self._file.tell(), len(counts)))
                self._file.write(counts[:, t, first : first + CHUNK_SITES].tobytes())

    def chunk(self, t: int, first: int, sites: int) -> Array:
        counts, done = np.empty((self.replicates, sites), self.dtype), 0
        for offset, rows in self._pieces[t, first]:
            self._file.seek(offset)
            self._file.readinto(counts[done : done + rows].data)  # type: ignore[attr-defined]
            done += rows
        return counts


def _quantiles(counts: Array) -> Array:
    """[quantile, site], interpolated as NumPy's are. Sorting small integers is far quicker."""
    places = np.multiply(QUANTILES, len(counts) - 1)
    below, found = places.astype(int), []
    for part in np.array_split(counts, 1 + counts.size * 16 // _VALUES_AT_ONCE, axis=1):
        ordered = part.T.astype(np.uint32, order="C")
        ordered.sort()
        low, high = (ordered[:, at].astype(float) for at in (below, np.ceil(places).astype(int)))
        found.append(low + (high - low) * (places - below))
    return np.concatenate(found).T


def _summarise(
    group: _Group,
    run: tuple[int, ...],
    results: "Results",
    lines: Iterable[Variables],
    file: IO[bytes],
) -> None:
    counts, samples, others = _Counts(file), results.samples, list[Array]()
    for line in lines:
        counts.add(line["counts"].values)
        if len(more := line["other_sums"].values):  # of replicates whose counts are not there
            others = [sum(others, more)]
    copies, dims = line["copies"].values, dict(zip(("t", "site"), more.shape[1:], strict=True))
    sums = sum(others, np.zeros((2, *more.shape[1:]), np.int64))
    quantiles = group.array("site_quantiles", {"t": dims["t"], "quantile": len(QUANTILES)} | dims)
    for t in range(dims["t"]):
        for first in range(0, dims["site"], CHUNK_SITES):
            sites = slice(first, min(first + CHUNK_SITES, dims["site"]))
            chunk = counts.chunk(t, first, sites.stop - first)
            sums[:, t, sites] += power_sums(chunk)
            quantiles[*run, t, :, sites] = _quantiles(chunk) / copies[t]
            if results.kept:
                kept = group.array("count", {"kept": results.kept} | dims, "i4")
                kept[*run, :, t, sites] = chunk[: results.kept]
    variance = np.maximum(sums[1] - sums[0] / samples * sums[0], 0) / max(samples - 1, 1)
    group.array("copies", {"t": dims["t"]})[run] = copies[:, 0]
    group.array("site_mean", dims)[run] = sums[0] / samples / copies
    group.array("site_variance", dims)[run] = variance / copies.astype(float) ** 2
    group.zarr.attrs["quantile_samples"] = counts.replicates


def write_sites(store: Path, results: "Results") -> set[str]:
    """To a group that exists. Returns the axes that it has used."""
    group = _Group(store, results)
    for run, entries in results.runs.items():
        if "counts" in (first := entries[0].read()):
            with tempfile.TemporaryFile(dir=store.parent) as file:
                _summarise(group, run, results, (each.read() for each in entries), file)
            continue
        for name, variable in first.items():
            if variable.kind == "sites":
                dims = dict(zip(variable.dims, variable.values.shape, strict=True))
                group.array(name, dims)[run] = variable.values
    return {"quantile"}
