"""A figure of one sweep before it is drawn: the rows and axes of each part, and its caption."""

import re
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import pandas as pd

from wfrecomb.config.figures import View
from wfrecomb.report.methods import initial_in_words, listed
from wfrecomb.report.results import Results
from wfrecomb.report.views.layout import Layout, choose, layout_of
from wfrecomb.report.views.names import Names
from wfrecomb.validate.stored_grid import axis_values

if TYPE_CHECKING:
    from wfrecomb.report.figures.plotting import Figure, Panel, Plain

_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NO_INTERVAL = "A point without a bar has too few samples for an interval."
_ON_MARGINALS = (
    "On long chromosomes, errors are summed over the sets of sites that the report lists."
)


@dataclass(frozen=True)
class Part:
    """What has a letter: one panel, or a row of facets."""

    panel: "Panel | Plain"
    rows: pd.DataFrame
    layout: Layout | None = None  # a plain panel has none
    caption: str = ""

    @property
    def facets(self) -> list[tuple[str, pd.DataFrame]]:
        rows = _printable(self.rows)
        return self.layout.each_facet(rows) if self.layout else [("", rows)]


@dataclass(frozen=True)
class Sheet:
    parts: list[Part]
    table: pd.DataFrame  # the plotted numbers
    caption: str
    model: str = ""  # where it is not the paper's

    @classmethod
    def plain(cls, figure: "Figure", table: pd.DataFrame) -> "Sheet":
        return cls([Part(panel, table) for panel in figure.panels], table, figure.caption)


def sheet_of(figure: "Figure", results: Results, view: View) -> Sheet | None:
    """None if the view's cells have no data for the figure."""
    names, chosen = Names(results), results.within(view)
    if (table := figure.table(chosen)) is None or table.empty:
        return None
    if callable(figure.panels[0]):
        sheet = Sheet.plain(figure, table)
    elif parts := [x for panel in figure.panels if (x := _part(panel, table, chosen, view, names))]:
        rows = pd.concat([part.rows for part in parts], ignore_index=True)
        rows = rows.drop(columns="interest", errors="ignore").drop_duplicates(ignore_index=True)
        sheet = Sheet(parts, rows, figure.caption)
    else:
        return None
    table, meioses = sheet.table, names.meioses(held := names.held(sheet.table))
    model = names.model(held) * figure.is_of_one_model
    caption = _caption(figure, sheet, chosen, names) + f" Model: {model}." * bool(model)
    if not results.varied and meioses[0].is_paper_model:
        model = ""
    elif len(meioses) == 1 and figure.is_of_one_model:
        table = table.assign(model=model, **axis_values(meioses[0]))
    return replace(sheet, table=table, caption=caption, model=model)


def _part(
    panel: Any, table: pd.DataFrame, results: Results, view: View, names: Names
) -> Part | None:
    rows, roles = panel.rows(table), dict[str, str]()
    if len(rows) and panel.wishes:
        rows, roles = choose(rows, panel.wishes, view, names)
    if len(rows) and panel.detail:
        rows = panel.detail(results, rows)
    return Part(panel, rows, layout_of(rows, roles, names), panel.caption) if len(rows) else None


def _caption(figure: "Figure", sheet: Sheet, results: Results, names: Names) -> str:
    parts, table = sheet.parts, sheet.table
    letters = [f"({letter})" for letter in ascii_lowercase[: len(parts)]] if parts[1:] else [""]
    sentences = [figure.caption]
    sentences += [f"{x} {part.caption}" for x, part in zip(letters, parts) if part.caption]  # noqa: B905
    lacking: dict[str, list[str]] = {}
    for letter, part in zip(letters, parts, strict=True):
        lacking.setdefault(names.left_out(_of_cells(part.rows), figure.axes), []).append(letter)
    for phrase, own in lacking.items():
        where = "" if len(lacking) == 1 else f" of {listed(own)}"
        sentences.append(f"Left out{where}: {phrase}." * bool(phrase))
    if "note" in table and table["note"].notna().any():
        sentences.append(_NO_INTERVAL)
    if "N" in figure.axes:
        sentences += [_samples(table, results), _symbols(table, names)]
    grids = [grid for grid in results.grids if "n" not in table or grid.n in set(table["n"])]
    if figure.sums_errors and not all(grid.attrs["whole_haplotypes"] for grid in grids):
        sentences.append(_ON_MARGINALS)
    if not names.is_continuous:
        sentences.append(f"Initial population: {initial_in_words(results.config, grids[-1])}.")
    return " ".join(filter(None, map(str.strip, sentences)))


def _of_cells(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the curves that the theory draws between the cells."""
    return rows[rows["engine"] != "theory"] if "engine" in rows else rows


def _samples(table: pd.DataFrame, results: Results) -> str:
    if not {"engine", "samples"} <= set(table):
        return f"Each cell has {results.config['replicates']:,} replicate populations."
    forward = {engine for grid in results.grids for engine in grid.forward} | {
        "individuals",
        "mosaic",
    }
    phrases = [
        f"{int(samples):,} {'replicate populations' if engine in forward else 'ancestries'}"
        for engine, samples in _of_cells(table).groupby("engine")["samples"].max().dropna().items()
    ]
    return f"Each cell has {listed(phrases)}." if phrases else ""


def _symbols(table: pd.DataFrame, names: Names) -> str:
    [meiosis, *others], N = names.meioses(names.held(table)), names.values["N"][0]
    example = f": N = {N:,} is {meiosis.size_in_words(N)}" * (meiosis.size_step > 1 and not others)
    links = " There are n links between neighbouring sites, and ρ gives their lengths in Morgans."
    if meiosis != meiosis.at_constant_size():
        N = names.held(table).get("N", N)
        example = f" in generation 0. N = {N:,} means {meiosis.history_in_words(N, sexes=False)}"
    return f"N counts genomes{example}.{links * (not names.is_continuous)}"


def _printable(table: pd.DataFrame) -> pd.DataFrame:
    """Characters that no font has, and that SVG forbids, are spelled out, as in \\x01."""

    def spelled(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], cell)

    table = table.rename(columns=spelled)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        if any(isinstance(x, str) and _UNPRINTABLE.search(x) for x in table[name].unique()):
            table[name] = table[name].map(spelled)
    return table
