"""From a store to its summary and verdicts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wfrecomb.experiments.engines import FORWARD
from wfrecomb.experiments.predictions import LIMIT
from wfrecomb.model import Model
from wfrecomb.theory.finite.coalescence import bound_formulas
from wfrecomb.theory.support import ancestry_depends_on_size
from wfrecomb.validate import EVERY_CLAIM
from wfrecomb.validate.claim import Claim, axes_of, place_of
from wfrecomb.validate.columns import COLUMNS, total_rho
from wfrecomb.validate.descriptions import describe
from wfrecomb.validate.observed.verdicts import Trial
from wfrecomb.validate.stored_grid import Rows, StoredGrid

_WORKING_COLUMNS = (
    *COLUMNS,
    "p",
    "pinned",
    "missed",
    "shows_size",
    "limit",
    "large",
    "recombining",
    "has_limit",
    "scales",
)
_FAILURES_LISTED, _MODELS_LISTED = 10, 2
_WEAKEST_FIRST = ("refuted", "inconclusive", "confirmed", "vacuous", "skipped")


@dataclass(frozen=True)
class Judgement:
    summary: pd.DataFrame
    verdicts: list[dict[str, Any]]
    sites: pd.DataFrame | None = None  # of a real experiment


def grids_of(store: xr.DataTree) -> list[StoredGrid]:
    grids = map(StoredGrid, store.children.values())
    return sorted(grids, key=lambda grid: (grid.n, grid.node.name))


def judge(store: xr.DataTree, level: float, tolerance: float) -> Judgement:
    """The chance that a right model has any claim refuted is at most `level`.

    Each combination of options is judged on its own, with an equal share of that. A real
    experiment has a level of its own, for each claim.
    """
    if (first := grids_of(store)[0]).is_observed:
        trial = Trial(first)
        found = [_plain(trial.verdict(claim)) for claim in store.attrs["claims"]]
        return Judgement(trial.summary(), found, trial.sites.table())
    by_model: dict[Model, list[StoredGrid]] = {}
    for grid in grids_of(store):
        by_model.setdefault(grid.meiosis, []).append(grid)
    claims, share = store.attrs["claims"], level / len(by_model)
    parts = [_judge_model(grids, claims, share, tolerance) for grids in by_model.values()]
    if len(parts) == 1:
        return parts[0]
    summary = pd.concat([part.summary for part in parts], ignore_index=True)
    verdicts = zip(*(part.verdicts for part in parts), strict=True)
    return Judgement(summary, [_weakest(list(each)) for each in verdicts])


def _weakest(verdicts: list[dict[str, Any]]) -> dict[str, Any]:
    """One verdict on a claim, from those under each combination of options."""
    weakest = min(verdicts, key=lambda each: _WEAKEST_FIRST.index(each["verdict"]))
    alike = [each for each in verdicts if each["verdict"] == weakest["verdict"]]
    findings = [f"With {each['model']}: {each['finding']}" for each in alike[:_MODELS_LISTED]]
    count = f"{weakest['verdict'].capitalize()} under {len(alike)} of {len(verdicts)} models."
    whole = weakest | {
        "finding": " ".join([count, *findings]),
        "statement": max((each["statement"] for each in verdicts), key=len),
        "model": "; ".join(each["model"] for each in verdicts),
        "out_of_reach": all(each["out_of_reach"] for each in verdicts),
        "by_model": verdicts,
    }
    if tested := [each for each in verdicts if "tests" in each]:
        p = min((each["p_value"] for each in tested if each["p_value"] is not None), default=None)
        whole["p_value"] = p and min(p * len(verdicts), 1)
        whole["level"] = weakest["level"] * len(verdicts)
        whole["tests"] = sum(each["tests"] for each in tested)
    return whole


def _judge_model(
    grids: list[StoredGrid], claims: list[str], level: float, tolerance: float
) -> Judgement:
    tables, verdicts, meiosis = [], [], grids[0].meiosis
    for name in claims:
        claim = EVERY_CLAIM[name]
        by_grid = [_of_grid(grid, claim.rows(grid, tolerance)) for grid in grids]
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
            verdict = _verdict(claim, rows, level / len(claims), tolerance, meiosis)
            verdict |= {"skipped": skipped} if skipped else {}
            verdict |= _marginals(claim, grids)
            tables.append(_compact(rows))
        statement = (
            claim.statement if meiosis.is_paper_model else claim.beyond_paper or claim.statement
        )
        bounds = dict(
            zip(("coalescence_bound", "meeting_bound"), bound_formulas(meiosis), strict=True)
        )
        statement = statement.format(**bounds) if claim.beyond_paper else statement
        about = {"statement": statement, "source": claim.source, "model": meiosis.description}
        verdicts.append(_plain({"claim": name} | verdict | about))
    described = (_of_grid(grid, describe(grid)) for grid in grids)
    tables += [_compact(_joined(found)) for found in described if found]
    summary = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
    order = ["n", "rho", "N", "t", "engine", "quantity"]
    summary = summary.drop_duplicates(order)  # claims share some tests
    summary = summary.sort_values(order, ignore_index=True).assign(**grids[0].options)
    return Judgement(summary, verdicts)


def _of_grid(grid: StoredGrid, tables: Rows) -> list[pd.DataFrame]:
    """The rows as one table, with the length of each map; or no table, if there are none."""
    if not (found := [rows for rows in tables if len(rows)]):
        return []
    rows = pd.concat(found, ignore_index=True)
    if grid.is_continuous:  # its scales have lengths of their own
        return [rows.assign(total_rho=rows["rho"].map(float))]
    totals = {label: total_rho(model) for label, model in grid.models.items()}
    return [rows.assign(total_rho=rows["rho"].map(totals))]


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(tables, ignore_index=True)
    rows = rows.assign(**{name: np.nan for name in _WORKING_COLUMNS if name not in rows})
    kind = np.where(rows["expected_kind"].isna(), "exact", rows["expected_kind"].astype(object))
    return rows.assign(expected_kind=np.where(rows["expected"].notna(), kind, np.nan))


def _compact(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[list(COLUMNS)].astype({"N": "Int64", "t": "int64", "samples": "Int64"})


def _verdict(
    claim: Claim, rows: pd.DataFrame, level: float, tolerance: float, model: Model
) -> dict[str, Any]:
    traits = {"standard": model.has_standard_ancestry, "sized": ancestry_depends_on_size(model)}
    conclusion, tested = claim.conclude(rows.assign(**traits), tolerance), rows.dropna(subset="p")
    p = (tested["p"] * len(tested)).clip(upper=1)  # Bonferroni's correction
    remedy = conclusion.remedy
    verdict: dict[str, Any] = {
        "verdict": conclusion.verdict,
        "finding": f"{conclusion.finding} The verdict rests on {_place(conclusion.cells, model)}.",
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


def _place(cells: pd.DataFrame, model: Model) -> str:
    """A single size is also given in individuals, where those are not the genomes."""
    place, sizes = place_of(cells), axes_of(cells)["N"]
    if len(sizes) == 1 and model.size_step > 1:
        return place.replace(f"N = {sizes[0]:,}", model.size_in_words(sizes[0]))
    return place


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
    needs = [each for each in claim.needs if not (grid.forward and each in FORWARD)]  # one will do
    reason = next(filter(None, (not_run.get(each.name) for each in needs)), claim.otherwise)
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
