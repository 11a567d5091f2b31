"""What each column of a genetic map may hold: by its name, or else by the layouts in use."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.settings import Undecided, setting
from wfrecomb.inputs.text.columns import ABSENT, Column, Selection, words
from wfrecomb.inputs.text.rows import Sheet, number
from wfrecomb.model import Array

_MEANINGS = {
    "distance": "cumulative",
    "rate": "a rate",
    "length": "the length of its interval, or from the row before",
}
MEASURES = tuple(_MEANINGS)
ROLES = ("chromosome", "marker", "position", "start", "end", *MEASURES)

RIVALS = {  # the roles that answer the same question
    "position": ("position", "start", "end"),
    "start": ("position", "start"),
    **dict.fromkeys(MEASURES, ("value", *MEASURES)),
}
MIDDLE = r".*(mid|cent(er|re)).*"  # of a window
CHROMOSOME = (
    r"(?i)(chr|lg)?(\d{1,2}(\.0|[A-Z])?|[XYZW]|XY|MT?|[IVX]+)|(chr|scaffold|contig|N[CW]_).+"
)

# The first match decides: "Rate(cM/Mb)" is no distance, and "genetic position" no position.
_NAMES = (
    ("rate", r"\brate|(?<!sepa)(?<!accu)rates?\b|\bc?m ?(per)? ?\d* ?([mk]bp?|bp)\b|\brho\b"),
    (None, r"\b(next|prev\w*|interval|delta|se|sd)\b(?! (start|end))|^chr\w* (length|size)"),
    ("distance", r"(?<![a-z])(cm|gpos\w*|gen ?pos\w*)(?![a-z])|poscm|genetic|morgan|^m$|\w m$"),
    ("start", r"start|begin|^(left|from)( (pos\w*|bp|snp))?$"),
    ("end", r"(\b|chrom|pos)end|\bstop\b|^(right|to)( (pos\w*|bp|snp))?$"),
    ("position", r"(?<![a-z])(bp|[km]bp?)(?![a-z])|physical"),
    ("distance", r"(?<![a-z])map(?![a-z])"),
    ("position", r"pos|coord"),
    ("chromosome", r"\b(chr|chrom\w*|chrs?\d*|contig|scaffold|seqname\w*|lg|linkage ?group)\b"),
    ("marker", r"marker|snp|locus|variant|\b(id|name|rs|rsid)\b"),
)
# A "value" is a measure whose kind its numbers must show.
_LAYOUTS = (
    "chromosome id distance position",  # PLINK
    "chromosome id distance position allele allele",
    "id chromosome distance position",  # EIGENSTRAT
    "id chromosome distance position allele allele",
    "chromosome start end value",  # bedGraph
    "start end value",  # pyrho
    "chromosome position value",
    "chromosome position value value",
    "position chromosome value",
    "position value value",
    "position value",
    "chromosome marker value",
    "marker chromosome value",
    "marker chromosome position value",
    "chromosome marker position value",
)
_PLAINLY = ("chr", "chrom", "chromosome")  # before a linkage group or a scaffold
SURELY_CUMULATIVE = 8  # rising values; rates rise so often in a row by a chance of 1 in 8!


@dataclass(frozen=True)
class MapOptions:
    """What the user said of a map: the config's keys, less their `map_`."""

    unit: str | None = None
    position_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    rows: Selection = field(default_factory=dict)

    def line(self, **roles: Column | None) -> str:
        """The line that gives columns these roles, and keeps what else was said."""
        rivals = {rival for role in roles for rival in RIVALS.get(role, ())}
        kept = {role: name for role, name in self.columns.items() if role not in rivals}
        said = {role: each.reference if each else ABSENT for role, each in roles.items()}
        return setting("map_columns", {**kept, **said})

    def measures(self, column: Column, roles: Sequence[str] = MEASURES) -> list[str]:
        return [f"{self.line(**{role: column})} if it is {_MEANINGS[role]}" for role in roles]


def role_of(name: str) -> str | None:
    return next((role for role, names in _NAMES if re.search(names, words(name))), None)


def is_header(named: set[str], cells: Sequence[str]) -> bool:
    roles = {role_of(cell) for cell in cells} - {None, "chromosome", "marker"}
    return bool(roles or named.intersection(cells)) and all(number(cell) is None for cell in cells)


def surely_cumulative(values: Array) -> bool:
    """Whether values, in the order of their positions, rise too steadily to be rates."""
    steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= SURELY_CUMULATIVE - 1)


def suggested_roles(
    sheet: Sheet, sample: Sequence[Column], options: MapOptions
) -> list[str | None]:
    """The role of each column, as far as the header or the first rows tell."""
    roles = [role_of(column.name) for column in sample]

    def narrow(role: str, likely: Callable[[Column], object], always: bool = False) -> None:
        """If some columns of this role are the likely ones, the others lose it."""
        others = [each for each in sample if roles[each.index] == role and not likely(each)]
        for each in others if always or len(others) < roles.count(role) else ():
            roles[each.index] = None

    for each in () if {"position", "start"} & set(roles) else sample:
        if each.whole and re.fullmatch(MIDDLE, words(each.name)):
            roles[each.index] = "position"
    windows = any(re.fullmatch(r".+:[\d,]+(\.\.|-)[\d,]+", each.cells[-1]) for each in sample)
    if windows and len(sample) < 4 and {*roles, *options.columns} <= {None, "rate"}:
        raise InputError(
            f"{sheet.path} gives each window in one cell. Split that into three columns, named "
            "chromosome, start and end."
        )
    if set(roles) & {"position", "start", *MEASURES}:
        narrow("position", lambda each: each.whole and each.values.max() >= 1e4)
        narrow("chromosome", lambda each: words(each.name) in _PLAINLY)
        if "marker" in roles and not set(roles) & set(MEASURES):  # a small "position" may be cM
            narrow("position", lambda each: not each.values.max() < 1e3, always=True)
        return roles
    fitting = [layout.split() for layout in _LAYOUTS if _fits(layout.split(), sample)]
    # A column that repeats one small number is a chromosome, before it is a constant rate.
    fitting = [layout for layout in fitting if "chromosome" in layout] or fitting
    if len(fitting) > 1:
        fitting = [each for each in fitting if "id" not in each or _is_position(sample[3])]
    readings = [["marker" if role == "id" else role for role in layout] for layout in fitting]
    if len(readings) == 1:
        # Under a header that says otherwise, the numbers alone prove nothing.
        unnamed = sheet.header is None or all(re.fullmatch(r"[VX]?\d*", n) for n in sheet.header)
        keep = ROLES if not unnamed else (*ROLES, "value")
        return [role if role in keep else None for role in readings[0]]
    if options.columns:
        return roles
    doubt = f"{sheet.path} has no header that names a position or a distance"
    if readings:
        found = [dict(zip(reading, sample, strict=True)) for reading in readings]
        for named in (x for x in found if "value" in x):
            named["rate" if "start" in named else "distance"] = named["value"]
        lines = (options.line(**{r: x[r] for r in x if r in ROLES}) for x in found)
        raise Undecided(f"{doubt}, and fits several layouts", lines)
    raise InputError(
        f"{doubt}, and fits no usual layout. Say what its columns hold, by name or by number, as "
        "in `map_columns: {chromosome: 1, position: 2, distance: 3}`. A distance is cumulative; "
        "for other values write `rate` or `length`. Cells must be plain numbers, without "
        "thousands separators."
    )


def _fits(layout: Sequence[str], sample: Sequence[Column]) -> bool:
    if len(layout) != len(sample):
        return False
    column = dict(zip(layout, sample, strict=True))
    tests = dict(_CAN_BE)
    if "id" in column and not column["id"].numeric:
        tests["position"] = _is_whole  # PLINK's unplaced variants, all at 0, come first
    if not all(tests[role](each) for role, each in zip(layout, sample, strict=True)):
        return False
    if "start" in column:
        return bool((column["start"].values < column["end"].values).all())
    return not (layout[0] == "id" and column["id"].numeric)  # that is PLINK's chromosome


def _is_numeric(column: Column) -> bool:
    """A few faulty cells do not change the layout. They are refused when they are read."""
    return bool(np.isnan(column.values).mean() <= 0.5)


def _is_whole(column: Column) -> bool:
    return _is_numeric(column) and not (column.values % 1 > 0).any()


def _is_position(column: Column) -> bool:
    return _is_whole(column) and np.nanmax(column.values) >= 100


def _is_chromosome(column: Column) -> bool:
    share = 0.999 if column.matches(CHROMOSOME) else 0.75
    repeats = len(column.distinct) <= max(share * len(column.cells), 1)
    return repeats and column.matches(r".*[^\W\d].*|\d{1,4}(\.0)?")


_CAN_BE: dict[str, Callable[[Column], bool]] = {
    "chromosome": _is_chromosome,
    "id": lambda column: column.whole or not column.numeric,
    "marker": lambda column: not _is_numeric(column) and not _is_chromosome(column),
    "position": _is_position,
    "start": lambda column: column.whole,
    "end": _is_position,
    "distance": _is_numeric,
    "value": lambda column: _is_numeric(column) and np.nanmax(column.values) < 1e4,
    "allele": lambda column: column.matches(r"\D.*|\d{1,3}"),
}
