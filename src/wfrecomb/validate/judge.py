"""From a store to its summary and verdicts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wfrecomb.experiments.predictions import LIMIT
from wfrecomb.validate import CLAIMS
from wfrecomb.validate.claim import Claim, axes_of, place_of
from wfrecomb.validate.columns import COLUMNS
from wfrecomb.validate.descriptions import describe
from wfrecomb.validate.stored_grid import StoredGrid

_WORKING_COLUMNS = (
    *COLUMNS,
    "p",
    "pinned",
    "missed",
    "shows_size",
    "limit",
    "large",
    "recombining",
)
_FAILURES_LISTED = 10


@dataclass(frozen=True)
class Judgement:
    summary: pd.DataFrame
    verdicts: list[dict[str, Any]]


def grids_of(store: xr.DataTree) -> list[StoredGrid]:
    return sorted(map(StoredGrid, store.children.values()), key=lambda grid: grid.n)


def judge(store: xr.DataTree, level: float, tolerance: float) -> Judgement:
    """The chance that a right model has any claim refuted is at most `level`."""
    grids, claims = grids_of(store), store.attrs["claims"]
    tables, verdicts, meiosis = [], [], grids[0].meiosis
    for name in claims:
        claim = CLAIMS[name]
        by_grid = [[rows for rows in claim.rows(grid, tolerance) if len(rows)] for grid in grids]
        skipped = [
            _why_skipped(claim, grid)
            for grid, found in zip(grids, by_grid, strict=True)
            if not found
        ]
        verdict: dict[str, Any] = {
            "verdict": "skipped",
            "finding": " ".join(skipped),
            "reason": " ".join(skipped),
            "out_of_reach": True,
        }
        if any(by_grid):
            rows = _joined([rows for found in by_grid for rows in found])
            verdict = _verdict(claim, rows, level / len(claims), tolerance)
            verdict |= {"skipped": skipped} if skipped else {}
            verdict |= _marginals(claim, grids)
            tables.append(_compact(rows))
        statement = (
            claim.statement if meiosis.is_paper_model else claim.beyond_paper or claim.statement
        )
        about = {"statement": statement, "source": claim.source, "model": meiosis.description}
        verdicts.append(_plain({"claim": name} | verdict | about))
    tables += [_compact(_joined(found)) for grid in grids if (found := list(describe(grid)))]
    summary = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
    order = ["n", "rho", "N", "t", "engine", "quantity"]
    summary = summary.drop_duplicates(order)  # claims share some tests
    return Judgement(summary.sort_values(order, ignore_index=True), verdicts)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(tables, ignore_index=True)
    return rows.assign(**{name: np.nan for name in _WORKING_COLUMNS if name not in rows})


def _compact(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[list(COLUMNS)].astype({"N": "Int64", "t": "int64", "samples": "Int64"})


def _verdict(claim: Claim, rows: pd.DataFrame, level: float, tolerance: float) -> dict[str, Any]:
    conclusion, tested = claim.conclude(rows, tolerance), rows.dropna(subset="p")
    p = (tested["p"] * len(tested)).clip(upper=1)  # Bonferroni's correction
    remedy = conclusion.remedy
    verdict: dict[str, Any] = {
        "verdict": conclusion.verdict,
        "finding": f"At {place_of(conclusion.cells)}: {conclusion.finding}",
        "remedy": remedy and remedy.text,
        "out_of_reach": bool(remedy and remedy.needs_other_cells),
        "rests_on": axes_of(conclusion.cells),
    }
    if len(failed := tested[p <= level]):
        # Several p-values can underflow to 0; the grossest miss then goes first.
        miss = (failed["estimate"] - failed["expected"]).abs()
        failures = _compact(
            failed.assign(miss=-miss).sort_values(["p", "miss"]).head(_FAILURES_LISTED)
        )
        worst = _cell(failures.iloc[0])
        verdict = {
            "verdict": "refuted",
            "finding": f"{len(failed)} of {len(tested)} tests fail. The worst: {worst}.",
            "remedy": None,
            "out_of_reach": False,
            "rests_on": axes_of(failed),
            "failures": failures.drop(columns="note").to_dict("records"),
        }
    tests = {"tests": len(tested), "p_value": p.min(), "level": level, "tolerance": tolerance}
    return verdict | conclusion.evidence | tests


def _cell(row: "pd.Series[Any]") -> str:
    size = "" if pd.isna(row["N"]) else f"N = {row['N']:,}, "
    seen, expected = row["estimate"], row["expected"]
    digits = next((k for k in range(4, 17) if f"{seen:.{k - 1}g}" != f"{expected:.{k - 1}g}"), 4)
    against = f" against {expected:.{digits}g}" if pd.notna(expected) else ""
    model = "length" if row["engine"] == "chromosome" else f"n = {row['n']}, rho"
    return (
        f"{row['quantity']} of {row['engine']} is {seen:.{digits}g}{against} at "
        f"{size}{model} = {row['rho']}, t = {row['t']:,}"
    )


def _why_skipped(claim: Claim, grid: StoredGrid) -> str:
    not_run = grid.attrs["not_run"]
    if grid.is_continuous:
        return f"For a continuous chromosome, {not_run[claim.measurements[0].name]}."
    reason = next(filter(None, (not_run.get(each.name) for each in claim.needs)), claim.otherwise)
    return f"For n = {grid.n}, {reason}."


def _marginals(claim: Claim, grids: list[StoredGrid]) -> dict[str, Any]:
    """The sites on which a claim about types was judged, where that was not all of them."""
    partial = [grid for grid in grids if grid.forward and not grid.attrs["whole_haplotypes"]]
    if LIMIT not in claim.predictions or not partial:
        return {}
    return {"marginals": [{"n": grid.n, "sites": grid.attrs["marginals"]} for grid in partial]}


def _plain(value: Any) -> Any:
    """Fit for strict JSON."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (
        None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
    )
