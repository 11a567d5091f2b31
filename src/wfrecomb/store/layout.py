"""Writing a new store from a description of its contents. docs/results.md gives the format."""

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from wfrecomb.store.archive import FORMAT_VERSION, chunk_checksums
from wfrecomb.store.arrays import Results, write_results

_LIBRARIES = ("numpy", "numba", "scipy", "zarr", "xarray", "dask", "distributed", "snakemake")


@dataclass(frozen=True)
class GridContents:
    """A child of the root, with a group for each of its results."""

    name: str
    attributes: Mapping[str, Any]
    arrays: Mapping[str, tuple[tuple[str, ...], Any]]  # the dimensions and values of each
    labels: Callable[[str], Any]  # of any other axis that the results turn out to use
    groups: Mapping[str, Mapping[str, Any]]  # the attributes of each, by its path in the store
    results: Sequence[Results]


def write_store(
    path: Path, attributes: Mapping[str, Any], grids: Sequence[GridContents], processes: int
) -> None:
    """The checksums go in last, so a torn store never passes."""
    with zarr.config.set({"threading.max_workers": 1}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata")
        root = zarr.create_group(path, overwrite=True)
        groups = {}
        for grid in grids:
            for name, own in {grid.name: grid.attributes, **grid.groups}.items():
                groups[name] = root.create_group(name, attributes=dict(own))
        every = [results for grid in grids for results in grid.results]
        used = iter(write_results(path, every, processes))
        for grid in grids:
            labelled: set[str] = set()
            for results in grid.results:
                axes = next(used)
                if "replicate" in axes:
                    groups[results.group].attrs.update(_kept(results))
                labelled |= axes - {"replicate", "kept", *grid.arrays}
            coordinates = {axis: ((axis,), grid.labels(axis)) for axis in sorted(labelled)}
            for name, (dims, values) in {**grid.arrays, **coordinates}.items():
                _add(path / grid.name / name, dims, values)
        versions = attributes["versions"] | {name: version(name) for name in _LIBRARIES}
        root.attrs.update(
            {
                "format": "wfrecomb",
                "format_version": FORMAT_VERSION,
                **attributes,
                "versions": versions,
                "checksums": json.dumps(chunk_checksums(path, processes)),
            }
        )
        zarr.consolidate_metadata(path)


def _kept(results: Results) -> dict[str, Any]:
    note = (
        f"frequency holds the first {results.kept} of {results.samples} replicates; the moments "
        "cover all"
    )
    return {"kept": results.kept, "note": note}


def _add(path: Path, dims: tuple[str, ...], values: Any) -> None:
    array = np.asarray(values, dtype=object if isinstance(next(iter(values), 0), str) else None)
    dtype = str if array.dtype == object else array.dtype
    chunks = tuple(max(size, 1) for size in array.shape)
    created = zarr.create_array(
        path, shape=array.shape, chunks=chunks, dtype=dtype, dimension_names=dims
    )
    created[...] = array
