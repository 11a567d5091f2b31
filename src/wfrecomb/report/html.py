"""The report: one HTML file that needs no network."""

import base64
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from wfrecomb.report.gallery import Opening, read_index
from wfrecomb.store.archive import provenance
from wfrecomb.validate.columns import COLUMNS
from wfrecomb.validate.stored_grid import AXES

_MOST_ROWS = 60_000  # in a sweep's table
_HEADLINE = ("mse", "p_coalescence")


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
    """Every row if they fit. Otherwise the plain quantities, and then the two headline ones."""
    rows = pd.read_csv(
        path, dtype={"rho": str, "engine": "category", "note": "category", "quantity": "category"}
    )
    total = len(rows)
    names = rows["quantity"].cat.categories
    for kept in ([name for name in names if not name.endswith("]")], _HEADLINE):
        if len(rows) > _MOST_ROWS and names.isin(kept).any():
            rows = rows[rows["quantity"].isin(kept)]
    rows = rows.head(_MOST_ROWS)
    measured = COLUMNS[COLUMNS.index("estimate") : COLUMNS.index("note")]
    columns = (*COLUMNS, *(name for name in AXES if rows[name].nunique() > 1))
    values = [
        [
            None if pd.isna(x) else float(f"{x:.5g}") if name in measured else x
            for x in rows[name].tolist()
        ]
        for name in columns
    ]
    return {"columns": columns, "rows": list(zip(*values, strict=True)), "total": total}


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
    sections = [_sweep(section) for section in sweeps]
    shown = controls and {
        "figures": _figures(controls),
        "rows": pd.read_csv(controls.folder / "figures" / "controls.csv").to_dict("records"),
    }
    return environment.get_template("report.html").render(
        sweeps=sections,
        all_single=all(
            sweep["grids"][0].get("crossovers", "single") == "single" for sweep in sections
        ),
        controls=shown,
        tally=Counter(
            verdict["verdict"] for sweep in sections for verdict in sweep["opening"].shown
        ),
        config=config,
        config_text=yaml.safe_dump(
            config, sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        command=command,
    )
