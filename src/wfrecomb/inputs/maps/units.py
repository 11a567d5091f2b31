"""The units of a map's columns: from the config or the header, and checked against its size."""

import re

from wfrecomb.errors import InputError
from wfrecomb.inputs.maps.file import MapFile
from wfrecomb.inputs.maps.roles import MapOptions
from wfrecomb.inputs.settings import Undecided, setting
from wfrecomb.inputs.text.columns import Column, words

BASE_PAIRS = {"bp": 1, "kb": 10**3, "Mb": 10**6}
PER_MORGAN = {"cM": 100, "M": 1}
CM_PER_MB = {"cM/Mb": 1.0, "cM/kb": 1e3, "cM/bp": 1e6, "M/bp": 1e8}

# In cM/Mb. Mammals have about 1, so their maps in Morgans show about 0.01; yeast has 350.
_LEAST, _HIGH, IMPOSSIBLE = 0.1, 1e3, 1e5
_USUAL_RATES = {"cM/Mb": (0.05, 100), "M/bp": (0.01, 30)}
_LONGEST = 10  # Morgans, of a chromosome


def base_pairs(path: str, column: Column, options: MapOptions) -> int:
    """How many base pairs a unit of `column` is."""
    if options.position_unit:
        return BASE_PAIRS[options.position_unit]
    named = re.search(r"(?<![a-z])([km]b)p?(?![a-z])", words(column.name))
    unit = {"kb": "kb", "mb": "Mb"}[named[1]] if named else "bp"
    # Whole megabases are coarse for a map, and large numbers are base pairs under a wrong name.
    if unit == "Mb" and column.whole:
        raise Undecided(
            f"{path}: no column gives base pairs, and {column.title} has only whole numbers, "
            "which may be rounded or in another unit",
            [setting("map_position_unit", "Mb" if column.values.max() < 1e4 else "bp")],
        )
    return BASE_PAIRS[unit]


def per_morgan(
    file: MapFile, column: Column, total: float, span: float, reach: str | None
) -> float:
    """How much of `total`, the map's length, is a Morgan. Its `span` in base pairs is 0 if unknown.

    For rates, `reach` says where each holds.
    """
    path = str(file.sheet.path)
    if reach:
        scale = 1e8 / CM_PER_MB[unit := _rate_unit(path, column, file.options, total / span)]
        file.notes.append(
            f"The map's {column.title} was read as rates in {unit}, each holding {reach}."
        )
    else:
        scale = PER_MORGAN[_distance_unit(path, column, file.options, total, span)]
    if (density := span and round(1e8 * total / scale / span, 6)) > IMPOSSIBLE:
        hint = " If the positions are not in base pairs, give `map_position_unit:`."
        hint *= total < _LONGEST * scale
        raise InputError(
            f"{path} would have {density:,.0f} cM/Mb, which is no genetic map: {column.title} may "
            f"repeat the positions. Give a real map, or a uniform `rate:`.{hint}"
        )
    if density >= _HIGH:
        file.notes.append(f"The map has {density:,.0f} cM/Mb, more than usual. Check its units.")
    return scale


def _distance_unit(
    path: str, column: Column, options: MapOptions, total: float, span: float
) -> str:
    if options.unit and options.unit not in PER_MORGAN:
        raise InputError(
            f"{path}: {column.title} holds genetic distances, and {options.unit} is the unit of a "
            f"rate. Remove `map_unit:`, or name the rates, as in `map_columns: {{rate: NAME}}`."
        )
    if options.unit:
        return options.unit
    lines = setting("map_unit", "M"), setting("map_unit", "cM")
    in_morgans = re.search(r"(?i)(?<![a-z])(?<!\bc )(?<!centi[ -])(m$|m\)|morgan)", column.name)
    if not span:
        in_cm = re.search(r"(?<![a-z])cm(?![a-z])|centi", words(column.name))
        if in_morgans or not (in_cm or total > _LONGEST):
            raise Undecided(f"{path}: {column.title} could be in Morgans or in cM", lines)
    elif 1e6 * total / span < _LEAST / 1e4:
        doubt = f"{path}: {column.title} is far too small for distances"
        raise Undecided(doubt, options.measures(column, ["rate"]))
    elif in_morgans or 1e6 * total / span < _LEAST:
        doubt = f"looks like a map in Morgans: read as cM, it has {1e6 * total / span:.2g} cM/Mb"
        rates = ["rate"] * bool(column.name and not in_morgans and column.values.min() > 0)
        raise Undecided(f"{path} {doubt}", (*lines, *options.measures(column, rates)))
    return "cM"


def _rate_unit(path: str, column: Column, options: MapOptions, mean: float) -> str:
    if options.unit in CM_PER_MB and options.unit:
        return options.unit
    name = words(column.name)
    possible = [unit for unit, scale in CM_PER_MB.items() if 1e-3 <= mean * scale <= _HIGH]
    lines = [
        f"{setting('map_unit', unit)} for a mean of {mean * CM_PER_MB[unit]:.3g} cM/Mb"
        for unit in possible or CM_PER_MB
    ]
    if options.unit:
        doubt = f"{path}: {column.title} holds rates, which are not in {options.unit}"
        raise Undecided(doubt, lines)
    if re.search(r"rho|4 ?n|std|standard|relative|scaled|norm|\d ?([mk]b|bp)", name):
        raise InputError(
            f"{path}: {column.title} may be scaled by the population size, as 4Nr is, or by "
            "another factor. Convert it to cM/Mb if so, and give its unit in `map_unit:`."
        )
    named = re.search(r"(?<![a-z])(c?m) ?(?:per)? ?([mk]b|bp)", name)
    said = [unit for unit in CM_PER_MB if named and unit.lower() == f"{named[1]}/{named[2]}"]
    usual = [u for u, (low, high) in _USUAL_RATES.items() if low <= mean * CM_PER_MB[u] <= high]
    fitting = [unit for unit in said if unit in possible] if named else usual
    if len(fitting) != 1 or (not named and re.search(r"kb|per mb", name)):
        raise Undecided(f"{path}: the unit of the rates in {column.title} is in doubt", lines)
    return fitting[0]
