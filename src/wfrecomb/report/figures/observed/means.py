"""Means over the genome: the amount of drift against N, and LD against distance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.report.figures.observed.genome import BAND
from wfrecomb.report.figures.plotting import GREY
from wfrecomb.validate.observed.verdicts import Trial, distances_of


def drift(trial: Trial) -> pd.DataFrame | None:
    evidence, level = trial.evidence, trial.evidence.level
    if not (evidence.has_size and evidence.is_measured.any()):
        return None
    low, middle, high = np.quantile(evidence.drift.neutral, [level / 2, 0.5, 1 - level / 2], axis=1)
    columns = {"observed": evidence.drift.real, "neutral": middle, "low": low, "high": high}
    interval = {f"N_{name}": N or np.nan for name, N in evidence.fit._asdict().items()}
    return pd.DataFrame({"N": evidence.N, **columns, "p": evidence.p_drift_by_size} | interval)


def fit(ax: Axes, table: pd.DataFrame) -> None:
    N, first = table["N"], table.iloc[0]
    ax.fill_between(N, table["low"], table["high"], color=BAND, linewidth=0)
    ax.vlines(N, table["low"], table["high"], color=GREY)
    ax.plot(N, table["neutral"], "_", color=GREY, label="neutral")
    ax.axhline(first["observed"], color="C0", linewidth=0.7, label="observed")
    ends = first[["N_low", "N_high"]].to_numpy(float)
    ax.plot(ends, [first["observed"]] * 2, "|-", color="C0", linewidth=2, markersize=7)
    ax.plot(first["N_estimate"], first["observed"], "o", color="C0")
    ax.set(xscale="log", xlabel="N (genomes)", ylabel="variance of change / p(1 − p)")
    ticks = N[:: 1 + len(N) // 8]
    ax.set_xticks(ticks, [f"{each:,}" for each in ticks])
    ax.set_xticks([], minor=True)
    ax.legend(loc="upper left", ncols=2)


def linkage(trial: Trial) -> pd.DataFrame | None:
    if not trial.grid.has("neutral", "linkage"):
        return None
    evidence, i = trial.evidence, trial.evidence.best
    low, middle, high = np.quantile(evidence.neutral("linkage")[i], [0.025, 0.5, 0.975], axis=0)
    columns = {"observed": evidence.real("linkage")[i], "neutral": middle, "low": low, "high": high}
    return pd.DataFrame({"distance": distances_of(trial.grid)} | columns).dropna()


def decay(ax: Axes, table: pd.DataFrame) -> None:
    x = np.arange(len(table))
    ax.bar(x, table["high"] - table["low"], 0.5, table["low"], color=BAND, label="neutral")
    ax.plot(x, table["neutral"], "_", color=GREY, markersize=12)
    ax.plot(x, table["observed"], "o", color="C0", label="observed")
    ax.set_xticks(x, [name.removesuffix(" cM").replace(" to ", "–") for name in table["distance"]])
    ax.set(xlabel="distance (cM)", ylabel="share of the founders' LD")
    ax.set_ylim(min(table["low"].min(), table["observed"].min(), 0), None)
    ax.legend(loc="upper left", ncols=2)
