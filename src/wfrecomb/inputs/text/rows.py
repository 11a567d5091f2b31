"""Rows and columns of a text file, as people, R and spreadsheets save them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from wfrecomb.errors import InputError
from wfrecomb.inputs.text.decoding import text_and_encoding

_SAMPLE = 200  # lines from which the layout is told
SPACES = " "  # as a separator: any run of spaces and tabs
_INVISIBLE = "\ufeff\u200b"
# A spreadsheet's #N/A or #REF! is a broken cell, not a comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|```|sep=.$)")
_PROSE = re.compile(r"[a-z]{2}|[^\W\d]{2}\s+[^\W\d]{2}")
_NAME = re.compile(r"(?i)(?!(n/?a|nan|n\.?d\.?|null|none|inf|missing|unknown)$)[^\W\d]")
# A quote opens a cell only at the cell's start. One that ends its line is a ditto mark.
_RECORD = re.compile(r'( *#.*|(?:(?<![^\n,;\t])"(?!\n)(?:[^"]|"")*+"(?![^\n,;\t])|[^\n"]+|")*+)\n?')
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|bp|[km]bp?|c?m|c?m/[km]?bp?|%")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?%?")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A table whose rows are split only as they are read, since a map may have millions."""

    path: Path
    text: str = field(repr=False)
    encoding: str
    separator: str
    header: list[str] | None  # a column of row names is called ""
    width: int
    start: int  # the first line after the titles and the header

    def rows(self, beginning: str = "") -> Iterator[Row]:
        """The rows, each of `width` cells; only those whose line matches `beginning`, if given."""
        wanted = re.compile(beginning, re.IGNORECASE).match
        for line, text in islice(_lines(self.text), self.start - 1, None):
            if not wanted(text) or _COMMENT.match(text):
                continue
            cells = _split(self.path, line, text, self.separator)
            # A header recurs where files were concatenated.
            if not cells or cells == self.header:
                continue
            missing = self.width - len(cells)
            if missing < 0 or (missing and self.separator == SPACES):
                raise InputError(
                    f"{self.at(line)}: expected {self.width} fields, found {len(cells)}. Give "
                    "every row the same columns, start comments with #, and use decimal commas "
                    "only where commas do not separate the columns."
                )
            yield Row(line, cells + [""] * missing)

    def at(self, line: int) -> str:
        return f"{self.path}, line {line}"


def read_sheet(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Sheet:
    """Find the table in a file. `is_header` tells column names from titles and data."""
    text, encoding = text_and_encoding(path)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    filled = ((n, line) for n, line in _lines(text) if re.search(r'[^\s,;"]', line))
    sample = dict(islice(filled, _SAMPLE))
    plain = [n for n, line in sample.items() if not _COMMENT.match(line)]
    if not plain:
        raise InputError(f"{path} is empty, or has only comments. Give a file with rows of data.")

    # Titles are at the top, so the lower half shows what a row looks like.
    body = plain[len(plain) // 2 :]
    separator = _separator([sample[n] for n in body], [sample[n] for n in plain])
    rows = {n: _split(path, n, sample[n], separator) for n in plain}
    width = Counter(len(rows[n]) for n in reversed(body)).most_common(1)[0][0]
    for n, line in sample.items():
        # "#chr pos cM" may be a header, whereas "# counts from Smith" is a sentence.
        if n not in rows and (separator != SPACES or re.match(r"#\S", line)):
            rows[n] = _split(path, n, line.lstrip("# "), separator)

    for above, n in pairwise(plain[:10] if _is_data(rows[plain[-1]], width) else ()):
        if len(rows[n]) <= width <= len(rows[above]) and _gives_units(rows[above], rows[n]):
            units = (
                f" ({unit.strip('()[]')})" * bool(_UNIT.fullmatch(unit))
                for unit in rows[n] + [""] * width
            )
            rows[n] = [name + unit for name, unit in zip(rows[above], units, strict=False)]

    header_line = 0
    for n, cells in sorted(rows.items()):
        fits = len(cells) >= max(width - 1, min(width, 2)) and (
            separator != SPACES or len(cells) <= width
        )
        if fits and is_header(cells):
            # A comment never displaces a header.
            if n in plain or header_line not in plain:
                header_line = n
        elif n in plain and _is_data(cells, width):
            # "Samples,20" is a row below a header, but not below a title like "Counts,2024".
            settled = header_line and not _is_data(rows[header_line], width)
            if settled or not _is_prose(cells):
                break
    if not header_line:
        titles = {n for n in plain if _is_prose(rows[n]) and len(rows[n]) != width}
        start = min(set(plain) - titles, default=plain[0])
        if not _names_values(rows[start], [rows[n] for n in plain if n > start], width):
            return Sheet(path, text, encoding, separator, None, width, start)
        header_line = start

    header = rows[header_line]
    below = [n for n in plain if n > header_line]
    if not below:
        raise InputError(f"{path} has a header but no rows below it. Add the rows.")
    # Rows that end in a separator have, unless the header does too, an empty last column.
    if width == len(header) and not sample[header_line].endswith(separator):
        width += separator != SPACES and all(sample[n].endswith(separator) for n in below)
    if width == len(header) + 1 and _has_row_names([sample[n] for n in below], separator):
        header = ["", *header]
    return Sheet(path, text, encoding, separator, header, len(header), header_line + 1)


def number(cell: str) -> float | None:
    """The finite number in `cell`, written with a decimal point or comma, if it is one."""
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in cell else None


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    return f"'{cell[:40]}{'…' if len(cell) > 40 else ''}'" if cell else "an empty cell"


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. The lines of a quoted cell are joined, and leave empty ones."""
    if '"' not in text:
        return enumerate((match[1] for match in re.finditer(r"(.*)\n?", text)), start=1)
    records = (match[1] for match in _RECORD.finditer(text))
    joined = (
        line for each in records for line in (each.replace("\n", " "), *[""] * each.count("\n"))
    )
    return enumerate(joined, start=1)


def _names_values(cells: Sequence[str], below: Sequence[Sequence[str]], width: int) -> bool:
    """Whether a row is a header in words unknown to us: it has one over numbers or alleles."""

    def is_value(cell: str) -> bool:
        return number(cell.rstrip("%")) is not None or bool(re.fullmatch(r"[ACGT]|.*\*\d.*", cell))

    if len(cells) not in (width, max(width - 1, 2)) or _is_data(cells, len(cells)):
        return False
    columns = zip(*(row[-len(cells) :] for row in below if len(row) == width), strict=True)
    pairs = zip(cells, columns, strict=False)
    over = [(name, column) for name, column in pairs if name and all(map(is_value, column))]
    names = [name for name, column in over if not is_value(name) or number(column[0]) is not None]
    return bool(names) and all(map(_NAME.match, names))


def _gives_units(names: Sequence[str], cells: Sequence[str]) -> bool:
    # A plain "bp,cM" is a header. Units have brackets, gaps or repeats.
    marked = any(cell[:1] in "([-" for cell in cells) or len(set(cells)) < len(cells)
    units = (
        sum(map(bool, map(_UNIT.fullmatch, cells))) >= sum(x.strip("-") != "" for x in cells) / 2
    )
    return marked and units and not _is_data([*names, *cells], len(names) + len(cells))


def _is_data(cells: Sequence[str], width: int) -> bool:
    return len(cells) == width and any(number(cell.rstrip("%")) is not None for cell in cells)


def _is_prose(cells: Sequence[str]) -> bool:
    return bool(_PROSE.search(" ".join(cells)))


def _has_row_names(lines: Sequence[str], separator: str) -> bool:
    """R starts each row with a name, quoted or a plain number, and gives that column no header."""
    first = [line.split(None if separator == SPACES else separator)[0].strip() for line in lines]
    # A stray decimal comma also lengthens a row by one.
    numbered = separator != "," and all(re.fullmatch(r"[1-9]\d*", name) for name in first)
    return numbered or first[0].startswith('"') or first[0] in ("1", "1.0")


def _separator(body: Sequence[str], lines: Sequence[str]) -> str:
    body = [re.sub(r'"[^"]*"', "x", line) for line in body]

    def usual(separator: str) -> bool:
        return sum(separator in line for line in body) > len(body) / 2

    if usual("\t"):
        # Tabs typed to line columns up, or mixed with spaces, count as spaces.
        fields = {len(line.rstrip().split("\t")) for line in lines if "\t" in line}
        words = {len(line.split()) for line in lines if "\t" in line}
        spaced_header = "\t" not in lines[0] and {len(lines[0].split())} == words
        return SPACES if len(words) == 1 and (len(fields) > 1 or spaced_header) else "\t"
    if usual(";"):
        return ";"
    if usual(","):
        spaced = all(len(line.split()) > 1 for line in body)
        commas = [word for line in lines for word in line.split() if "," in word]
        if not (spaced and all(map(_DECIMAL_COMMA.fullmatch, commas))):
            return ","
    return SPACES


def _split(path: Path, line: int, text: str, separator: str) -> list[str]:
    """The trimmed cells of a line, less any empty ones at its end."""
    if '"' not in text:
        cells = text.split(None if separator == SPACES else separator)
    elif separator == SPACES:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    else:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {line}: {error}. Save it without quotes.") from None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
