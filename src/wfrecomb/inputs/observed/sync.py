"""Pooled reads in PoPoolation2's sync format: chromosome, position, base, and A:T:C:G:N:del."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import listed
from wfrecomb.inputs.observed.data import Data
from wfrecomb.inputs.text.rows import Row, Sheet, number, quoted
from wfrecomb.model import Array

POOL = re.compile(r"(?:(?:\d{1,8}|\.):){5}(?:\d{1,8}|\.)", re.ASCII)
_BASES = "ATCG"
_ORDERS = {base: (base, *_BASES.replace(base, "")) for base in _BASES}  # the reference first
_FIXED, _ROWS_AT_ONCE = 3, 2**14


def _columns(sheet: Sheet, names: Sequence[str], samples: Path | None) -> list[int]:
    named = (sheet.header or [])[_FIXED:]
    if any(map(POOL.fullmatch, named)):  # a first row with a faulty position looks like a header
        position_in(sheet, sheet.start - 1, (sheet.header or [])[1])
    if set(names) <= set(named):
        return [named.index(name) for name in names]
    if any(name in named and named[i : i + 1] != [name] for i, name in enumerate(names)):
        lacking = listed(name for name in names if name not in named)
        raise InputError(
            f"the header of {sheet.path} lacks the samples {lacking}, and has others in another "
            f"order than {samples}. Give both the same names."
        )
    if (pools := sheet.width - _FIXED) != len(names):
        raise InputError(
            f"{sheet.path} has {pools} pools, and {samples} lists {len(names)}. List one sample "
            "for each column, in their order."
        )
    return list(range(pools))


def _reads(sheet: Sheet, rows: list[Row]) -> Array:
    """[site, pool, base]"""
    cells = [cell for row in rows for cell in row.cells[_FIXED:]]
    if wrong := {cell for cell in set(cells) if not POOL.fullmatch(cell)}:
        line, cell = next((n, x) for n, row in rows for x in row[_FIXED:] if x in wrong)
        raise InputError(
            f"{sheet.at(line)}: found {quoted(cell)} in place of a pool's reads. Write six counts, "
            "of A:T:C:G:N:deletion, as in 0:12:0:31:0:0."
        )
    numbers = np.fromstring(":".join(cells).replace(".", "0"), np.int32, sep=":")
    return numbers.reshape(len(rows), -1, 6)[:, :, : len(_BASES)]


def position_in(sheet: Sheet, line: int, cell: str) -> int:
    value = number(cell)  # R writes 1e+05
    if value is None or value % 1 or not 0 <= value <= 10**12 or re.search(r"[.,]\d{3}$", cell):
        raise InputError(f"{sheet.at(line)}: the position is {quoted(cell)}. Give base pairs.")
    return int(value)


def read_sync(sheet: Sheet, names: Sequence[str], samples: Path | None) -> Data:
    """The columns are the samples `names` in order, unless a header has them all."""
    columns, rows = _columns(sheet, names, samples), sheet.rows()
    parts, alleles, chromosomes, positions = [], [], [], []
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        orders = [_ORDERS.get(row.cells[2].upper(), _ORDERS["A"]) for row in some]
        places = np.array([[_BASES.index(base) for base in x] for x in _ORDERS.values()])
        order = places[[_BASES.index(each[0]) for each in orders]]
        parts.append(np.take_along_axis(_reads(sheet, some)[:, columns], order[:, None], axis=2))
        alleles += orders
        chromosomes += [row.cells[0] for row in some]
        positions += [position_in(sheet, line, cells[1]) for line, cells in some]
    return Data(np.concatenate(parts), True, alleles, chromosomes, positions, [])
