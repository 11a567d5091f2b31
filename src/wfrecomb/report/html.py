"""The report: one HTML file that needs no network."""

import base64
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from wfrecomb.report import observed
from wfrecomb.report.gallery import Opening, answer, read_index
from wfrecomb.store.archive import provenance
from wfrecomb.validate.columns import COLUMNS
from wfrecomb.validate.stored_grid import AXES

_ENOUGH_ROWS, _MOST_ROWS = 60_000, 300_000  # in a sweep's table
_HEADLINE = ("mse", "p_coalescence", "segments")
_MEASURED = ("estimate", "se", "low", "high", "expected", "bound")
_MEANINGS = {
    "mse": "mean squared error",
    "n_mse": "N times the mean squared error",
    "panel_mse": "mean squared error on sets of four sites",
    "max_error": "largest squared error up to t",
    "drift": "variance added by a generation, over that of a multinomial",
    "p_coalescence": "chance of any coalescence, counted",
    "p_coalescence_paths": "chance of any coalescence, averaged over histories of crossovers",
    "p_met": "chance that two ancestries meet",
    "p_same_type": "chance that two genomes have the same haplotype",
    "p_unfixed": "share of populations that still vary",
    "product_distance": "distance from linkage equilibrium",
    "ld": "mean D over populations",
    "trapped": "material between the segments of one ancestor",
}


@dataclass(frozen=True)
class Section:
    """A sweep, or the controls."""

    name: str
    folder: Path
    gallery: Path
    cells: int = 0


def _figures(section: Section) -> dict[str, dict[str, Any]]:
    return {
        name: entry
        | {"image": base64.b64encode((section.gallery / f"{name}.svg").read_bytes()).decode()}
        for name, entry in read_index(section.gallery).items()
    }


def _table(path: Path) -> dict[str, Any]:
    """Every row if they fit. Otherwise fewer quantities, so that every cell keeps a row."""
    texts = dict.fromkeys(["rho", "engine", "note", "quantity", "expected_kind"], "category")
    rows = pd.read_csv(path, dtype=texts)
    total, names = len(rows), rows["quantity"].cat.categories
    options = [name for name in AXES if name in rows and rows[name].nunique(dropna=False) > 1]
    axes = ["N", "t", "n", "rho", *options]
    for kept in ([name for name in names if not name.endswith("]")], _HEADLINE):
        if len(rows) > _ENOUGH_ROWS and names.isin(kept).any():
            rows = rows[rows["quantity"].isin(kept)]
    if len(rows) > _MOST_ROWS:
        rows = rows.drop_duplicates(axes).head(_MOST_ROWS)
    columns = {name: _column(rows[name]) for name in (*COLUMNS, *options)}
    return {"columns": columns, "axes": axes, "total": total, "held": len(rows)}


def _column(values: "pd.Series[Any]") -> dict[str, list[Any]]:
    """Values that repeat are listed once, and each row has a `code` for its own."""
    if values.name in _MEASURED:
        return {"values": [float(f"{x:.5g}") if math.isfinite(x) else None for x in values]}
    codes, distinct = pd.factorize(values)
    return {"values": distinct.tolist(), "codes": codes.tolist()}


def _sweep(section: Section) -> dict[str, Any]:
    store = section.folder / "data.zarr"
    nodes = sorted(store.glob("n*/zarr.json"), key=lambda x: int(x.parent.name.split("_")[0][1:]))
    verdicts = json.loads((section.folder / "verdicts.json").read_text(encoding="utf-8"))
    return {
        "name": section.name,
        "cells": section.cells,
        "verdicts": verdicts,
        "opening": Opening.of(section.gallery, verdicts),
        "figures": _figures(section),
        "table": _table(section.folder / "summary.csv"),
        "provenance": provenance(store),
        "grids": [json.loads(path.read_bytes())["attributes"] for path in nodes],
    }


def render_report(
    sweeps: list[Section], controls: Section | None, config: dict[str, Any], command: str
) -> str:
    """`config` is the resolved config, and `command` reproduces the results."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wfrecomb.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    every = [_sweep(section) for section in sweeps]
    sections = [each for each in every if not observed.is_observed(each["verdicts"])]
    shown = controls and {
        "figures": _figures(controls),
        "rows": pd.read_csv(controls.folder / "figures" / "controls.csv").to_dict("records"),
    }
    return environment.get_template("report.html").render(
        sweeps=sections,
        experiments=[each for each in every if observed.is_observed(each["verdicts"])],
        observed=observed,
        all_single=all(
            grid.get("crossovers", "single") == "single" for x in sections for grid in x["grids"]
        ),
        controls=shown,
        answer=answer(sweep["opening"] for sweep in sections),
        meanings=_MEANINGS,
        config=config,
        config_text=yaml.safe_dump(
            config, sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        command=command,
    )
