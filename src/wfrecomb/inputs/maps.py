"""Crossover probabilities from a genetic map or a uniform rate.

The model allows one crossover at most, so a link's `rho` is its length in Morgans, with no
mapping function.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.rows import Row, Sheet, number, quoted, read_sheet
from wfrecomb.model import Array

# Mammals have about 1 cM/Mb, so their maps in Morgans show about 0.01 units a megabase.
_LEAST_CM_PER_MB = 0.1

# The first match decides: "Rate(cM/Mb)" is no distance, and "genetic position" no position.
_ROLES = {
    "rate": r"rate|cm/mb",
    "distance": r"(?<![a-z])(cm|map|gpos)(?![a-z])|genetic|morgan|^m$",
    "position": r"pos|(?<![a-z])bp(?![a-z])",
    "chromosome": r"^(chr|chrom|chromosome|contig)$",
}


@dataclass(frozen=True)
class _Layout:
    chromosome: int | None
    position: int
    distance: int


_PLINK = _Layout(chromosome=0, distance=2, position=3)


def rho_from_map(
    path: Path,
    positions: Sequence[int],
    chromosome: str | None,
    unit: Literal["cM", "M"] | None = None,
) -> Array:
    """The `rho` of each link between `positions` (base pairs), by linear interpolation."""
    sites = _rising(positions)
    sheet = read_sheet(path, _is_header)
    layout = _layout(sheet)
    lines, bp, distance = _points(sheet, layout, chromosome)
    _check_distances(sheet, lines, bp, distance, sites)
    if outside := [f"{site:.0f}" for site in sites if not bp[0] <= site <= bp[-1]]:
        raise InputError(
            f"{path} covers positions {bp[0]:.0f} to {bp[-1]:.0f}, and these sites lie outside "
            f"the map: {listed(outside)}. Choose sites within it, and check that the map and "
            "the sites are on the same genome build."
        )
    if unit is None:
        _refuse_morgans(sheet, layout, 1e6 * float(np.ptp(distance) / np.ptp(bp)))
    # Interpolation can round a flat stretch to just below 0.
    lengths = np.maximum(np.diff(np.interp(sites, bp, distance)), 0)
    return _within_one_morgan(lengths if unit == "M" else lengths / 100, str(path), "")


def rho_from_rate(rate: float, positions: Sequence[int]) -> Array:
    """The `rho` of each link, given crossovers per base pair and generation."""
    if not 0 <= rate <= 1:
        raise InputError(f"rate: give crossovers per base pair, such as 1e-8, not {rate}.")
    hint = " The rate is per base pair and generation: 1 cM/Mb is 1e-8."
    return _within_one_morgan(rate * np.diff(_rising(positions)), f"rate: {rate:g}", hint)


def _rising(positions: Sequence[int]) -> Array:
    sites = np.array(positions, dtype=float)
    if (falls := np.flatnonzero(np.diff(sites) < 0)).size:
        before, after = positions[falls[0]], positions[falls[0] + 1]
        raise InputError(f"positions: {after} comes after {before}. List them in rising order.")
    return sites


def _within_one_morgan(rho: Array, source: str, hint: str) -> Array:
    if (total := math.fsum(rho)) > 1 + 1e-12:
        raise InputError(
            f"{source} puts {100 * total:.6g} cM between the first site and the last. With at "
            f"most one crossover, a region cannot exceed 100 cM. Choose closer sites.{hint}"
        )
    return rho


def _role(name: str) -> str | None:
    return next((role for role, names in _ROLES.items() if re.search(names, name.lower())), None)


def _is_header(cells: Sequence[str]) -> bool:
    return "position" in map(_role, cells) and all(number(cell) is None for cell in cells)


def _layout(sheet: Sheet) -> _Layout:
    if sheet.header is None:
        sample = [row.cells for row in islice(sheet.rows(), 100)]
        # An Eagle map that lost its header has four columns too, with positions in the second.
        if sheet.width in (4, 6) and (
            any(number(cells[1]) is None for cells in sample)
            or all(cells[3].isdigit() and len(cells[3]) > 2 for cells in sample[1:])
        ):
            return _PLINK
        raise InputError(
            f"{sheet.path} has no header that names a position, and is not a PLINK .map or .bim "
            "(chromosome, ID, cM, position). Add a header that names the columns pos and cM, "
            "and chr if there is one."
        )
    roles = [_role(name) for name in sheet.header]
    for role, name in (("position", "pos"), ("distance", "cM")):
        if roles.count(role) != 1:
            raise InputError(
                f"{sheet.at(sheet.start - 1)}: a map needs one column of {role}s from the start "
                f"of the chromosome, and this has {roles.count(role)} among "
                f"{listed(sheet.header)}. Keep one, and name it {name}."
            )
    if re.search(r"(?i)(?<![a-z])[km]bp?(?![a-z])", name := sheet.header[roles.index("position")]):
        raise InputError(f"{sheet.path}: the column {quoted(name)} must be in base pairs.")
    chromosome = roles.index("chromosome") if "chromosome" in roles else None
    return _Layout(chromosome, roles.index("position"), roles.index("distance"))


def _rows_on(sheet: Sheet, column: int | None, chromosome: str | None) -> Iterator[Row]:
    if column is None:
        yield from sheet.rows()
        return

    def present() -> str:
        return listed(row.cells[column] for row in sheet.rows())

    if chromosome is None:
        first = None
        for row in sheet.rows():
            first = first or bare(row.cells[column])
            if bare(row.cells[column]) != first:
                raise InputError(
                    f"{sheet.path} has several chromosomes ({present()}). Say which the sites "
                    "are on with `chromosome:`."
                )
            yield row
        return
    # PLINK and Eagle call the human X chromosome 23.
    for name in ("x", "23") if bare(chromosome) == "x" else (bare(chromosome),):
        # Leaving other chromosomes unsplit is what makes a genome-wide map quick.
        beginning = rf'[\s"]*(chr)?{re.escape(name)}(?!\w)' if column == 0 else ""
        rows = (row for row in sheet.rows(beginning) if bare(row.cells[column]) == name)
        if found := next(rows, None):
            yield found
            yield from rows
            return
    raise InputError(
        f"{sheet.path} is a map of another chromosome ({present()}): the sites are on "
        f"{chromosome}. Point `map:` to a map of that chromosome."
    )


def _points(sheet: Sheet, layout: _Layout, chromosome: str | None) -> tuple[Array, Array, Array]:
    """The line, position and distance of each point on the chromosome, in position order."""
    points = []
    for line, cells in _rows_on(sheet, layout.chromosome, chromosome):
        bp, distance = number(cells[layout.position]), number(cells[layout.distance])
        if bp is None or bp % 1:
            raise InputError(
                f"{sheet.at(line)}: expected a position, found {quoted(cells[layout.position])}. "
                "Write whole base pairs, without thousands separators."
            )
        if distance is None:
            raise InputError(
                f"{sheet.at(line)}: expected a genetic distance, found "
                f"{quoted(cells[layout.distance])}. Write a number, or remove the row."
            )
        if bp >= 0:  # PLINK marks excluded variants by a negative position
            points.append((line, bp, distance))
    if len({bp for _, bp, _ in points}) < 2:
        raise InputError(f"{sheet.path} has fewer than two positions. Give a longer map.")
    lines, bps, distances = np.array(points).T
    order = np.lexsort((distances, bps))
    return lines[order].astype(int), bps[order], distances[order]


def _check_distances(sheet: Sheet, lines: Array, bp: Array, distance: Array, sites: Array) -> None:
    steps = np.diff(distance)
    if not steps.any():
        raise InputError(
            f"{sheet.path}: the genetic distances are all {'equal' if distance[0] else 'zero'}, "
            "as in PLINK files made without a map. Give a real map, or a uniform `rate:`."
        )
    if (falls := np.flatnonzero(steps < 0)).size:
        i = falls[0]
        raise InputError(
            f"{sheet.at(lines[i + 1])}: the genetic distance decreases from {distance[i]} at "
            f"position {bp[i]:.0f} to {distance[i + 1]} at {bp[i + 1]:.0f}. Distances must "
            "accumulate along one chromosome: correct or remove the row."
        )
    if (jumps := np.flatnonzero((np.diff(bp) == 0) & (steps > 0) & np.isin(bp[1:], sites))).size:
        i = jumps[0]
        raise InputError(
            f"{sheet.path}, lines {lines[i]} and {lines[i + 1]}: the site at {bp[i]:.0f} has two "
            "genetic distances. Remove one."
        )


def _refuse_morgans(sheet: Sheet, layout: _Layout, per_megabase: float) -> None:
    name = sheet.header[layout.distance] if sheet.header else ""
    named = re.search(r"(?i)(?<![a-z])(?<!\bc )(?<!centi[ -])(m$|m\)|morgan)", name)
    if named or per_megabase < _LEAST_CM_PER_MB:
        raise InputError(
            f"{sheet.path} looks like a map in Morgans: read as cM, it has {per_megabase:.2g} "
            "cM/Mb. Say which it is with `map_unit: M` or `map_unit: cM`."
        )
