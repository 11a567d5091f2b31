"""What a claim is made of, and the rule for confirming that most claims share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from wfrecomb.experiments import MEASUREMENTS
from wfrecomb.experiments.experiment import Experiment, Measurement, Prediction
from wfrecomb.validate.stored_grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd

_COUNTED_IN_LINEAGES = [name for name, each in MEASUREMENTS.items() if each.samples == "lineages"]


@dataclass(frozen=True)
class Remedy:
    """What would settle an open verdict."""

    text: str
    needs_other_cells: bool = True  # so that no number of samples would do


@dataclass(frozen=True)
class Conclusion:
    """What the evidence says, unless one of the claim's tests refutes it."""

    verdict: Literal["confirmed", "inconclusive", "vacuous"]
    finding: str
    cells: "pd.DataFrame"  # the rows that the finding rests on
    remedy: Remedy | None
    evidence: dict[str, Any]

    @classmethod
    def confirmed_unless(
        cls, remedy: Remedy | None, finding: str, cells: "pd.DataFrame", evidence: dict[str, Any]
    ) -> "Conclusion":
        return cls("inconclusive" if remedy else "confirmed", finding, cells, remedy, evidence)

    @classmethod
    def vacuous(cls, cells: "pd.DataFrame", **evidence: Any) -> "Conclusion":
        """For cells whose bound says nothing. In the standard life cycle, it falls as 1/N."""
        bounded = cells[cells["bound"] > 0]
        N = int((bounded["bound"] * bounded["N"] * np.maximum(2 / bounded["t"], 1)).min())
        remedy = Remedy(f"The bound says something only for N above {N:,}, or a smaller n or t.")
        if not cells["standard"].all():
            remedy = Remedy(
                "Every generation adds to the bound, and most where parents are few or self. Use a "
                "smaller n or t, more parents in the smallest generations, or less selfing."
            )
        return cls("vacuous", "The bound is 1 or more in every cell.", cells, remedy, evidence)


@dataclass(frozen=True)
class Claim:
    statement: str
    source: str  # in the paper
    measurements: tuple[Measurement, ...]  # any one lets the claim be judged
    predictions: tuple[Prediction, ...]
    rows: Callable[[StoredGrid, float], Rows]  # given the tolerance
    # The rows also say whether the ancestry is `standard`, and whether it is `sized` by N at all.
    conclude: Callable[["pd.DataFrame", float], Conclusion]
    needs: tuple[Experiment, ...]  # those whose absence explains why it was skipped
    otherwise: str = ""  # the explanation where they all ran
    beyond_paper: str = ""  # the statement under other models, where it differs


def informative_cells(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Those that could tell right from wrong. The first generation alone never can."""
    return rows[rows["pinned"].notna() & (rows["t"] > 1)]


def pinned_cells(rows: "pd.DataFrame") -> tuple[int, int]:
    """How many comparisons lie within the tolerance, and how many were informative."""
    informative = informative_cells(rows)["pinned"]
    return int(informative.sum()), len(informative)


def share_of(part: int, whole: int, noun: str) -> str:
    """Such as `all 6 cells` or `31 of 48 cells`."""
    if part == whole:
        return {1: f"the one {noun}", 2: f"both {noun}s"}.get(whole, f"all {whole:,} {noun}s")
    return f"{part:,} of {whole:,} {noun}{'s' * (whole != 1)}"


def support(rows: "pd.DataFrame") -> "pd.DataFrame":
    """The pinned cells or, failing those, the cells that came nearest."""
    informative = informative_cells(rows)
    choices = informative[informative["pinned"] == 1], informative
    return next((cells for cells in choices if len(cells)), rows)


def missed_remedy(rows: "pd.DataFrame") -> Remedy | None:
    """None unless a cell that should lie within the tolerance clearly does not."""
    if (missed := rows[rows["missed"].eq(True)]).empty:
        return None
    return Remedy(
        f"The theory should hold at {place_of(missed)}, and misses. More samples there would "
        "refute it or clear it.",
        needs_other_cells=False,
    )


def pinning_remedy(rows: "pd.DataFrame", uninformative: str) -> Remedy | None:
    """None if no comparison misses, and at least half of the informative ones are pinned."""
    pinned, informative = pinned_cells(rows)
    if not informative:
        return missed_remedy(rows) or Remedy(uninformative)
    if 2 * pinned >= informative:
        return missed_remedy(rows)
    loose = informative_cells(rows).query("pinned == 0")
    backward = loose[loose["engine"].isin(_COUNTED_IN_LINEAGES)]
    key, rows = ("lineages", backward) if len(backward) else ("replicates", loose)
    usual = 10**5 if rows["engine"].isin(["ancestry", "segmentation"]).any() else 2000
    return Remedy(
        f"The intervals are too wide. Raise {key} to "
        f"{max(10 * int(rows['samples'].max()), usual):,}, or drop the cells where next to "
        "nothing happens.",
        needs_other_cells=False,
    )


def axes_of(cells: "pd.DataFrame") -> dict[str, list[int]]:
    return {axis: sorted(set(map(int, cells[axis].dropna()))) for axis in ("N", "t")}


def place_of(cells: "pd.DataFrame") -> str:
    """Such as `N = 100 to 10,000 and t = 20`. The segmentation process has no finite N."""

    def span(values: list[int]) -> str:
        ends = [f"{value:,}" for value in dict.fromkeys(values[:1] + values[-1:])]
        return " to ".join(ends) or "∞"

    return " and ".join(f"{axis} = {span(values)}" for axis, values in axes_of(cells).items())
