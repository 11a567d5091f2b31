"""Single sites: along the genome, by their quantiles, and over the generations."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wfrecomb.experiments.observed.measurements import TOP_SITES
from wfrecomb.report.figures.plotting import GREY, literal
from wfrecomb.validate.observed.verdicts import Trial

BAND = "0.85"
_SHOWN, _MOST_LABELS = 1000, 24  # sites of each of three kinds; chromosomes


def sites(trial: Trial) -> pd.DataFrame:
    table = trial.sites.table().assign(threshold=trial.threshold)
    size, count = table["statistic"].abs(), len(table)
    if table["position"].notna().all():
        along, unit = table["position"].astype(float) / 1e6, "Mb"
    else:
        along, unit = pd.Series(100 * trial.grid.node.variables["site_morgans"].values), "cM"
    along = along if along.any() else pd.Series(np.arange(count, dtype=float))
    chromosomes = along.groupby(table["chromosome"], sort=False)
    first, lengths = chromosomes.min(), chromosomes.max() - chromosomes.min()
    starts = (lengths + lengths.sum() / 200).cumsum() - lengths - first
    offset = table["chromosome"].map(starts) if len(lengths) > 1 else 0
    peaks = size.groupby(np.arange(count) * _SHOWN // count).idxmax()
    shown = np.unique([*peaks, *size.nlargest(_SHOWN).index, *range(0, count, count // _SHOWN + 1)])
    hit = table["p_genome"] <= trial.evidence.level
    return table.assign(x=along + offset, unit=unit, hit=hit).iloc[shown]


def manhattan(ax: Axes, table: pd.DataFrame) -> None:
    size, is_fault = table["statistic"].abs(), table["note"].str.startswith("likely")
    number, names = pd.factorize(table["chromosome"])
    for rows, marker, colour, points in (
        (~table["hit"] & (number % 2 == 0), ".", "C0", 2.5),
        (~table["hit"] & (number % 2 == 1), ".", "C5", 2.5),
        (table["hit"] & ~is_fault, ".", "C1", 4),
        (is_fault, "x", "C6", 4),
    ):
        ax.plot(table["x"][rows], size[rows], marker, color=colour, markersize=points, mew=0.7)
    ax.axhline(table["threshold"].iloc[0], color=GREY)
    ax.set(ylabel="|z|", ylim=(0, None), xlabel=f"position ({table['unit'].iloc[0]})")
    if len(names) > 1:
        ends = table.groupby(number)["x"].agg(["min", "max"])
        step = 1 + (len(names) - 1) // _MOST_LABELS
        ax.set_xticks(ends.mean(axis=1)[::step], [literal(str(x), 8) for x in names[::step]])
        ax.set_xlabel("chromosome")
    ax.margins(x=0.01)


def quantiles(trial: Trial) -> pd.DataFrame:
    evidence, i = trial.evidence, trial.evidence.best
    neutral = evidence.neutral("quantiles")[i] / evidence.scales.neutral[i, :, None]
    low, middle, high = np.quantile(neutral, [0.025, 0.5, 0.975], axis=0)
    observed = evidence.real("quantiles")[i] / evidence.scales.real[i]
    columns = {"observed": observed, "neutral": middle, "low": low, "high": high}
    return pd.DataFrame({"share_above": trial.grid.labels("rank")} | columns)


def qq(ax: Axes, table: pd.DataFrame) -> None:
    ax.fill_between(table["neutral"], table["low"], table["high"], color=BAND, linewidth=0)
    ax.plot(table["neutral"], table["neutral"], color=GREY)
    ax.plot(table["neutral"], table["observed"], "o", color="C0")
    ax.set(xlabel="neutral quantile of |z|", ylabel="observed quantile of |z|")


def paths(trial: Trial) -> pd.DataFrame:
    evidence, node, tables = trial.evidence, trial.grid.node.variables, []
    groups = pd.DataFrame({name: node[f"group_{name}"].values for name in ("replicate", "t")})
    real, neutral = (each("paths")[evidence.best] for each in (evidence.real, evidence.neutral))
    for top, site in enumerate(evidence.real("top_site")[evidence.best].astype(int)):
        with warnings.catch_warnings(action="ignore"):  # a generation may lack this site
            bands = {
                t: np.nanquantile(neutral[:, top, own], [0.025, 0.975])
                for t, own in groups.groupby("t").indices.items()
            }
        low, high = np.transpose([bands[t] for t in groups["t"]])
        rows = groups.assign(frequency=real[top], low=low, high=high)
        if evidence.has_haplotypes:
            start = dict.fromkeys(["frequency", "low", "high"], node["site_start"].values[site])
            rows = pd.concat([pd.DataFrame([{"replicate": 1, "t": 0} | start]), rows])
        about = {"site": trial.sites.name(site), "p_genome": evidence.p_genome[site]}
        tables.append(rows.dropna().assign(panel=top + 1, **about))
    return pd.concat(tables, ignore_index=True)


def _path(panel: int, ax: Axes, table: pd.DataFrame) -> None:
    rows = table[table["panel"] == panel].sort_values("t", kind="stable")
    ax.fill_between(rows["t"], rows["low"], rows["high"], color=BAND, linewidth=0)
    early, later = rows[rows["t"] == 0], rows[rows["t"] > 0]
    ax.plot(early["t"], early["frequency"], "o", color=GREY)
    for replicate, own in later.groupby("replicate"):
        line = [0, *own["t"]], [early["frequency"].mean(), *own["frequency"]]
        ax.plot(*line, "o-", color=f"C{replicate - 1}", markevery=slice(1, None), linewidth=0.7)
    name, p = rows[["site", "p_genome"]].iloc[0]
    ax.set_title(f"{literal(name, 24)}, genome-wide p = {p:.2g}", loc="left")
    ax.set(xlabel="generation", ylabel="frequency", ylim=(-0.03, 1.03))


PATHS = tuple(partial(_path, panel + 1) for panel in range(TOP_SITES))
