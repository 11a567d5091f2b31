"""Filling a Zarr array in order, a chunk at a time, alone or beside other processes."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.errors import ContainsArrayError

from wfrecomb.model import Array

CHUNK_VALUES = 2**20

Rows = tuple[tuple[int, ...], Array]  # values that run along the last outer axis, from an index on


@dataclass(frozen=True)
class ArrayLayout:
    store: Path
    name: str  # its path within the store
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    outer: int  # the first axes, which may be cut into chunks; the rest stay whole

    @property
    def chunks(self) -> tuple[int, ...]:
        chunks = list(self.shape)
        room = CHUNK_VALUES // max(math.prod(self.shape[self.outer :]), 1)
        for axis in reversed(range(self.outer)):
            chunks[axis] = max(1, min(self.shape[axis], room))
            room //= max(self.shape[axis], 1)
        return tuple(chunks)

    def open(self) -> Any:
        """Processes that create it at the same moment write the same bytes.

        It is opened as a store of its own, or Zarr would write each group above it once more.
        """
        try:
            return zarr.create_array(
                self.store / self.name,
                shape=self.shape,
                chunks=self.chunks,
                dtype="f8",
                fill_value=np.nan,
                dimension_names=self.dims,
            )
        except ContainsArrayError:
            return zarr.open_array(self.store / self.name, mode="r+")


class ChunkWriter:
    """Takes rows in order, and writes a chunk once the rows have moved on to the next.

    Two writers in one chunk would lose rows. So a writer that has `neighbours` writes neither its
    first chunk nor its last, and returns their rows instead.
    """

    def __init__(self, layout: ArrayLayout, neighbours: bool) -> None:
        self._layout, self._chunks, self._neighbours = layout, layout.chunks, neighbours
        self._array: Any = None
        self._corner: tuple[int, ...] = ()
        self._rows: list[Rows] = []
        self._first: list[Rows] = []

    def put(self, index: tuple[int, ...], values: Array) -> None:
        while len(values):
            corner = tuple(i - i % size for i, size in zip(index, self._chunks, strict=False))
            if corner != self._corner:
                if self._neighbours and not self._first:
                    self._first = self._rows
                else:
                    self._write()
                self._corner, self._rows = corner, []
            count = min(len(values), corner[-1] + self._chunks[len(index) - 1] - index[-1])
            self._rows.append((index, values[:count].copy()))  # a view would keep its whole line
            index, values = (*index[:-1], index[-1] + count), values[count:]

    def close(self) -> list[Rows]:
        """The rows that are left for another to write."""
        if self._neighbours:
            return self._first + self._rows
        self._write()
        return []

    def _write(self) -> None:
        if not self._rows:
            return
        ends = zip(self._corner, self._chunks, self._layout.shape, strict=False)
        region = tuple(slice(base, min(base + size, length)) for base, size, length in ends)
        inner = self._layout.shape[len(region) :]
        chunk = np.full([*(span.stop - span.start for span in region), *inner], np.nan)
        for index, values in self._rows:
            *lead, start = (i - base for i, base in zip(index, self._corner, strict=True))
            chunk[tuple(lead)][start : start + len(values)] = values
        if self._array is None:
            self._array = self._layout.open()
        self._array[region] = chunk
