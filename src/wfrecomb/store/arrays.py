"""From journal lines to the arrays of a group, in one process or several.

The lines are cut into shares. A share writes the chunks and the runs that are wholly its own, and
hands back its edges, which the first process joins. The bytes do not depend on the cuts.
"""

import multiprocessing
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import zarr

from wfrecomb.experiments.variables import Variables, mean_and_variance
from wfrecomb.forks import end_with
from wfrecomb.store.chunks import ArrayLayout, ChunkWriter, Rows
from wfrecomb.store.journal import Entry
from wfrecomb.store.sites import write_sites

_BYTES_A_PROCESS = 2**28  # of journal, below which another process does not repay its start
_LINE_BYTES = 2**14  # a line, however short, costs as much as this many bytes
_SHARE_BYTES = 2**28


@dataclass(frozen=True)
class Results:
    """What one experiment found on one grid."""

    group: str  # its path within the store
    axes: Mapping[str, int]  # that its runs lie on, with their lengths
    samples: int
    kept: int
    runs: Mapping[tuple[int, ...], list[Entry]]  # by their index on the axes, in order
    is_by_site: bool = False


class _Sum(NamedTuple):
    """The variables that are added up, over some of a run's samples."""

    run: tuple[int, ...]
    start: int
    stop: int
    variables: Variables


class _Edges(NamedTuple):
    opening: _Sum | None  # of a run that began in an earlier share
    rows: dict[ArrayLayout, list[Rows]]
    closing: _Sum | None  # of a run that begins here, and ends in a later share


class _Writer:
    def __init__(self, store: Path, results: Results, neighbours: bool) -> None:
        self._store, self._results, self._neighbours = store, results, neighbours
        self.arrays: dict[ArrayLayout, ChunkWriter] = {}
        self._opening: _Sum | None = None
        self._sum: _Sum | None = None

    def read(self, run: tuple[int, ...], entry: Entry) -> None:
        lengths = dict.fromkeys(["replicate", "experiment"], self._results.samples)
        lengths["kept"] = self._results.kept
        summed = {}
        for name, variable in entry.read().items():
            dims, values = variable.dims, variable.values
            if variable.kind not in ("rows", "sites"):
                summed[name] = variable
            elif variable.kind == "rows" and len(values):
                layout = self._layout(name, dims, (lengths[dims[0]], *values.shape[1:]), 1)
                self._array(layout).put((*run, entry.start), values)
        self._add(_Sum(run, entry.start, entry.stop, summed))

    def join(self, edges: _Edges) -> None:
        if edges.opening:
            self._add(edges.opening)
        for layout, rows in edges.rows.items():
            for index, values in rows:
                self._array(layout).put(index, values)
        if edges.closing:
            self._add(edges.closing)

    def close(self) -> _Edges:
        rows = {layout: array.close() for layout, array in self.arrays.items()}
        if self._sum and self._sum.start:
            return _Edges(self._sum, rows, None)
        return _Edges(self._opening, rows, self._sum)

    def _add(self, more: _Sum) -> None:
        if self._sum:
            variables = self._sum.variables | {
                name: replace(each, values=self._sum.variables[name].values + each.values)
                for name, each in more.variables.items()
                if each.kind != "centre"
            }
            more = more._replace(start=self._sum.start, variables=variables)
        self._sum = more if more.stop < self._results.samples else None
        if self._sum is None and more.start:
            self._opening = more
        elif self._sum is None:
            self._put_total(more)

    def _put_total(self, whole: _Sum) -> None:
        for name, variable in whole.variables.items():
            if variable.kind != "centre":
                total = np.asarray(variable.values + 0)  # a copy, and without negative zeros
                if variable.kind == "moments":
                    total = mean_and_variance(total, self._results.samples)
                if centre := whole.variables.get(f"{name}_centre"):
                    total[..., 0] += centre.values
                layout = self._layout(name, variable.dims, total.shape, 0)
                self._array(layout).put(whole.run, total[None])

    def _layout(
        self, name: str, dims: tuple[str, ...], shape: tuple[int, ...], row_axes: int
    ) -> ArrayLayout:
        axes, path = self._results.axes, f"{self._results.group}/{name}"
        outer = len(axes) + row_axes
        return ArrayLayout(self._store, path, (*axes, *dims), (*axes.values(), *shape), outer)

    def _array(self, layout: ArrayLayout) -> ChunkWriter:
        if layout not in self.arrays:
            self.arrays[layout] = ChunkWriter(layout, self._neighbours)
        return self.arrays[layout]


def _lines(results: Results) -> Iterator[tuple[tuple[int, ...], Entry]]:
    return ((run, entry) for run, entries in results.runs.items() for entry in entries)


def _shares(results: Results, size: float) -> Iterator[Results]:
    runs: dict[tuple[int, ...], list[Entry]] = {}
    weight = 0
    for run, entry in _lines(results):
        if weight >= size:
            yield replace(results, runs=runs)
            runs, weight = {}, 0
        runs.setdefault(run, []).append(entry)
        weight += entry.size + _LINE_BYTES
    yield replace(results, runs=runs)


def _write_share(store: Path, share: Results) -> _Edges:
    writer = _Writer(store, share, neighbours=True)
    with zarr.config.set({"threading.max_workers": 1}):
        for line in _lines(share):
            writer.read(*line)
        return writer.close()


def _write_shares(
    store: Path, shares: Iterable[tuple[int, Results]], processes: int
) -> Iterator[tuple[int, _Edges]]:
    """In order, and never far ahead of the reader."""
    running: deque[tuple[int, Future[_Edges]]] = deque()
    pool = ProcessPoolExecutor(
        processes, multiprocessing.get_context("spawn"), end_with, (os.getpid(),)
    )
    try:
        for number, share in shares:
            running.append((number, pool.submit(_write_share, store, share)))
            if len(running) > processes:
                number, future = running.popleft()
                yield number, future.result()
        while running:
            number, future = running.popleft()
            yield number, future.result()
    finally:
        pool.shutdown(wait=not running, cancel_futures=True)


def write_results(store: Path, every: list[Results], processes: int) -> list[set[str]]:
    """Write to groups that exist. Returns the axes that each of `every` has used."""
    weight = sum(entry.size + _LINE_BYTES for each in every for _, entry in _lines(each))
    processes = min(processes, weight // _BYTES_A_PROCESS)
    size = min(weight / max(4 * processes, 1), _SHARE_BYTES)
    shares = ((i, share) for i, each in enumerate(every) for share in _shares(each, size))
    written = groupby(_write_shares(store, shares, processes), key=itemgetter(0))
    used = []
    for results in every:
        writer = _Writer(store, results, neighbours=False)
        if processes > 1:
            for _, edges in next(written)[1]:
                writer.join(edges)
        else:
            for line in _lines(results):
                writer.read(*line)
        writer.close()
        used.append({axis for layout in writer.arrays for axis in layout.dims})
        if results.is_by_site:
            used[-1] |= write_sites(store, results)
    return used
