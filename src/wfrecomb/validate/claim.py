"""What a claim is made of, and the rule for confirming that most claims share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from wfrecomb.validate.grid import Rows, StoredGrid

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Conclusion:
    """What the evidence says, unless one of the claim's tests refutes it."""

    verdict: Literal["confirmed", "inconclusive", "vacuous"]
    finding: str
    remedy: str | None = None  # what would settle it
    evidence: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def unless(cls, remedy: str | None, finding: str, evidence: dict[str, Any]) -> "Conclusion":
        return cls("inconclusive" if remedy else "confirmed", finding, remedy, evidence)

    @classmethod
    def vacuous(cls, cells: "pd.DataFrame", **evidence: Any) -> "Conclusion":
        """For cells whose bound, which falls as 1/N, says nothing."""
        N = int((cells["bound"] * cells["N"])[cells["bound"] > 0].min())
        remedy = f"The bound says something only for N above {N:,}, or a smaller n or t."
        return cls("vacuous", "The bound is 1 or more in every cell.", remedy, evidence)


@dataclass(frozen=True)
class Claim:
    statement: str
    source: str  # in the paper
    measurements: tuple[str, ...]  # experiments of the sweep; any one lets the claim be judged
    predictions: tuple[str, ...]
    rows: Callable[[StoredGrid, float], Rows]  # given the tolerance
    conclude: Callable[["pd.DataFrame", float], Conclusion]
    needs: tuple[str, ...]  # the experiments whose absence explains why it was skipped
    otherwise: str = ""  # the explanation where they all ran


def pinned_cells(rows: "pd.DataFrame") -> tuple[int, int]:
    """How many comparisons lie within the tolerance, and how many were informative."""
    informative = rows["pinned"].dropna()
    return int(informative.sum()), len(informative)


def pinning_remedy(rows: "pd.DataFrame", uninformative: str) -> str | None:
    """None if at least half of the informative comparisons lie within the tolerance."""
    pinned, informative = pinned_cells(rows)
    if not informative:
        return uninformative
    if 2 * pinned >= informative:
        return None
    loose = rows[rows["pinned"] == 0]
    backward = loose["engine"].isin(["ancestry", "segmentation"])
    key, usual, rows = (
        ("lineages", 10**5, loose[backward]) if backward.any() else ("replicates", 2000, loose)
    )
    return (
        f"The intervals are too wide. Raise {key} to "
        f"{max(10 * int(rows['samples'].max()), usual):,}, or drop the cells where next to "
        "nothing happens."
    )
