"""The lists of an outlook: the followed pairs and haplotypes, and those that may be missing."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wfrecomb.model import Haplotypes
from wfrecomb.model.marginals import Marginal
from wfrecomb.model.populations import shares_of
from wfrecomb.report.results import spread
from wfrecomb.validate.forecast import FEWEST_FOR_A_RANGE, GONE, GROUP, course_of, forecast_cells
from wfrecomb.validate.stored_grid import StoredGrid

_MOST_SUBJECTS, _MOST_TIMES, _MOST_NAMED = 4, 4, 8
_LIKELY = 0.5
_RANGE = "95% of populations"

Table = dict[str, Any]


def _table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], note: str) -> Table:
    return {"title": title, "columns": list(columns), "rows": list(rows), "note": note}


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{share:.0%}"


def _mean_and_range(row: "pd.Series[Any]") -> tuple[str, str]:
    """With the digits that tell the two ends apart."""
    if not row["samples"]:
        return "-", "-"
    low, high = row["q025"], row["q975"]
    mean = row["mean"] if np.isnan(row["exact_mean"]) else row["exact_mean"]
    scale = (high - low) or abs(mean) or 1
    digits = int(np.clip(1 - np.floor(np.log10(scale)), 3, 12)) if scale > 1e-15 else 3
    mean, low, high = (f"{x:z.{digits}f}" for x in (mean, low, high))
    ends = low if low == high else f"{low} to {high}"
    return mean, ends if row["samples"] >= FEWEST_FOR_A_RANGE else "too few to tell"


def followed_tables(grid: StoredGrid, j: int) -> list[Table]:
    """For a grid of one N."""
    if (0, j) not in forecast_cells(grid):
        return []
    course, samples = course_of(grid, 0, j, _MOST_SUBJECTS), grid.samples(GROUP)
    times = sorted(set(course["t"]))
    course = course[course["t"].isin([0, *spread(times, _MOST_TIMES)])]
    pairs, haplotypes = [], []
    for subject in course["subject"].unique():
        for t, rows in course[course["subject"] == subject].groupby("t"):
            cell, of = (
                ("" if t else subject, f"{t:,}"),
                {row["quantity"]: row for _, row in rows.iterrows()},
            )
            if "D" in of:
                spreads = *_mean_and_range(of["D"]), *_mean_and_range(of["r2"])
                pairs.append((*cell, *spreads, _percent(of["r2"]["samples"] / samples)))
            if "frequency" in of:
                gone = (_percent(of[name]["mean"]) for name in GONE)
                intact = _mean_and_range(of["intact"])[0]
                haplotypes.append((*cell, *_mean_and_range(of["frequency"]), intact, *gone))

    def source(axis: str) -> str:
        rest = len(grid.labels(axis)) - _MOST_SUBJECTS
        more = f", and {rest:,} more of these" * (rest > 0)
        return (
            f" Ranges and shares are those of {samples:,} simulated populations, and means are "
            f"exact where that is known. forecast.csv has every generation{more}."
        )

    tables = []
    if pairs:
        columns = (
            "sites",
            "t",
            "mean D",
            _RANGE,
            "mean r²",
            _RANGE,
            "both vary",
        )
        note = "r² is taken over the populations in which both sites still vary."
        tables.append(
            _table("Linkage disequilibrium", columns, pairs, note + source("followed_pair"))
        )
    if haplotypes:
        names = ["haplotype", "t", "mean frequency", _RANGE, "mean intact"]
        names += ["absent", "no intact copy"]
        note = (
            "An intact copy descends from generation 0 with no crossover between its outermost "
            "sites. The last two columns are shares of populations. Recombination can bring an "
            "absent haplotype back, but never an intact copy."
        )
        shares = (course.loc[course["quantity"] == name, "mean"].to_numpy() for name in GONE)
        if np.greater(*shares).any():
            note += " Intact copies are simulated apart, so chance can put the last column lower."
        tables.append(_table("Haplotypes", names, haplotypes, note + source("followed_haplotype")))
    return tables


def missing_haplotypes(
    grid: StoredGrid, j: int, engine: str, population: Haplotypes, marginals: Sequence[Marginal]
) -> tuple[list[str], list[Table]]:
    """How many of the initial haplotypes are absent at each t, and tables that name some."""
    times, alleles = grid.labels("t"), json.loads(grid.attrs["allele_names"])
    labels = [label for each in marginals for label in each.labels(alleles)]
    names, whole = grid.labels("site"), grid.attrs["whole_haplotypes"]
    places = [" ".join(names[list(each.sites)]) for each in marginals for _ in range(each.size)]
    is_pool = np.concatenate([each.pooled() for each in marginals])
    shares = (shares_of(grid.meiosis, each.restrict(population)).ravel() for each in marginals)
    given = np.concatenate([*shares]) * ~is_pool
    held = (grid.theory("initial")[0, j, 0] > 0) & (given > 0)
    absent = grid.values(engine, "absent")[0, j] / grid.samples(engine)
    counts = [f"{row[given > 0].sum():.2g} of {np.count_nonzero(given):,}" for row in absent]

    def listed(title: str, chosen: Any, more: dict[str, list[str]], note: str) -> list[Table]:
        order = sorted(np.flatnonzero(chosen), key=given.__getitem__)
        columns = {"haplotype": labels} | ({} if whole else {"at the sites": places})
        columns |= {"frequency at the start": [f"{x:.2g}" for x in given], **more}
        rows = [[each[x] for each in columns.values()] for x in order[:_MOST_NAMED]]
        rest = f" These are the {len(rows)} rarest of {len(order):,}." * (len(order) > len(rows))
        return [_table(title, list(columns), rows, note + rest)] if rows else []

    is_likely = absent >= _LIKELY
    fates = {
        "likely absent from t": [f"{t:,}" for t in times[is_likely.argmax(axis=0)]],
        f"chance of absence at t = {times[-1]:,}": [_percent(x) for x in absent[-1]],
    }
    comes_back = "Absent is not lost for good: recombination can make a haplotype again."
    too_rare = "Rounded to this N, they have no copy in generation 0."
    return counts, [
        *listed("Haplotypes likely to be absent", held & is_likely.any(axis=0), fates, comes_back),
        *listed("Haplotypes too rare for one copy", (given > 0) & ~held, {}, too_rare),
    ]
