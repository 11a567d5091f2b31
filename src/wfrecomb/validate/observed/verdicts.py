"""The four claims about a real experiment, each with its answer in words."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wfrecomb.validate.columns import COLUMNS, total_rho
from wfrecomb.validate.observed import OBSERVED_CLAIMS
from wfrecomb.validate.observed.evidence import Evidence, Fit, Ranked
from wfrecomb.validate.observed.sites import TestedSites
from wfrecomb.validate.stored_grid import StoredGrid

Verdict = dict[str, Any]

_SOURCE = "The rank of the real experiment among neutral ones of the same design."
_TOO_SHALLOW = "It needs sites with two reads or called genomes in the samples that it compares."
_CAUSES = {
    "observed_drift": "Selection lowers the fitted N. So do unequal families, bottlenecks, and "
    "pools that are smaller or less even than stated. Migration and equal families raise it.",
    "observed_outliers": "Selection can cause this, at a hit or at a site that is linked to it. So "
    "can faults of typing or mapping, migrants, inversions, and an X among autosomes.",
    "observed_parallel": "Selection that the replicates share can cause this. So can migration "
    "between them, generations that they spent together, founders that differ from those given, "
    "and a bias that is common to one batch of sequencing.",
    "observed_linkage": "Selection can cause this. So can a wrong map or count of generations, "
    "faults of typing, inversions, and wrong phases in the founders.",
}
_WITHOUT_HAPLOTYPES = {
    "observed_drift": "The founders' haplotypes are unknown, so the interval is approximate: it is "
    "widened by how much the stretches of your genome differ, and is too narrow if LD spans them.",
    "observed_outliers": "The founders' haplotypes are unknown. The neutral genomes have more "
    "independent sites than yours, so the threshold is cautious. No hit is checked for typing.",
    "observed_parallel": "The founders' haplotypes are unknown, so p is approximate: it allows for "
    "linkage by how much the stretches of your genome differ.",
}


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _skipped(reason: str) -> Verdict:
    words = {"answer": "Not tested.", "finding": reason, "reason": reason}
    return {"verdict": "skipped", **words, "out_of_reach": True}


def _rounded(fit: Fit) -> tuple[int | None, ...]:
    ways: tuple[Callable[[float], int], ...] = round, math.floor, math.ceil
    return tuple(None if N is None else way(N) for way, N in zip(ways, fit, strict=True))


def distances_of(grid: StoredGrid) -> list[str]:
    return list(grid.labels("distance"))


class Trial:
    """A store's real experiment, held against its neutral ones."""

    def __init__(self, grid: StoredGrid) -> None:
        self.grid, self.evidence = grid, Evidence.of(grid)
        self.sites, self.t = TestedSites(grid, self.evidence), int(grid.labels("t")[-1])
        self._about = grid.attrs["observed"]

    def verdict(self, claim: str) -> Verdict:
        found: Verdict = getattr(self, claim.removeprefix("observed"))()
        if "verdict" not in found:
            found = self._concluded(claim, **found)
        model = "the recorded pedigree; " * (not self.evidence.has_size)
        about = {"statement": OBSERVED_CLAIMS[claim], "source": _SOURCE}
        return {"claim": claim} | found | about | {"model": model + self.grid.meiosis.description}

    def _concluded(self, claim: str, p: float, answer: str, power: str, **more: Any) -> Verdict:
        evidence = self.evidence
        is_refuted = p <= evidence.level
        is_least = p <= (1 + (claim == "observed_drift")) / (evidence.experiments + 1) + 1e-12
        is_fitted = claim == "observed_drift" and len(evidence.N) > 1 and not is_refuted
        shown = "" if is_fitted else f" (p {'≤' if is_least else '='} {p:.2g})"
        words = [f"{answer}{shown}.", more.pop("detail", "")]
        words.append(_CAUSES[claim] if is_refuted else power)
        if claim != "observed_drift" and evidence.has_size and evidence.p_drift <= evidence.level:
            words.append(
                f"No candidate N fits the drift, and this rests on N = "
                f"{evidence.N[evidence.best]:,}. Add candidates around the estimate."
            )
        words.append("" if evidence.has_haplotypes else _WITHOUT_HAPLOTYPES[claim])
        return {
            "verdict": "refuted" if is_refuted else "consistent",
            "answer": f"{answer}.",
            "finding": " ".join(filter(None, words)),
            "p_value": p,
            "level": evidence.level,
            "experiments": evidence.experiments,
            "out_of_reach": False,
        } | more

    def _drift(self) -> Verdict:
        if not self.evidence.is_measured[:-1].any():
            return _skipped(_TOO_SHALLOW) | dict.fromkeys(("N_estimate", "N_low", "N_high"))
        evidence, drift = self.evidence, self.evidence.drift
        (estimate, low, high), p = _rounded(evidence.fit), evidence.p_drift
        found = {"p": p, "N_estimate": estimate, "N_low": low, "N_high": high}
        found["drift"], fits = drift.real[0], p > evidence.level
        if not evidence.has_size:
            ends = np.quantile(drift.neutral[0], [evidence.level / 2, 1 - evidence.level / 2])
            than = "more than" if drift.real[0] > ends.mean() else "less than"
            return found | {
                "answer": f"Frequencies changed {'as much as' if fits else than} the pedigree "
                "leads one to expect",
                "detail": f"The variance of their change is {drift.real[0]:.3g} times p(1 − p).",
                "power": "Below {:.3g} or above {:.3g} would have been detected.".format(*ends),
            }
        in_words, sure = self.grid.meiosis.size_in_words, f"{100 * (1 - evidence.level):g}%"
        step = self.grid.meiosis.size_step
        answer = "Frequencies changed no more than sampling alone explains"
        if estimate:
            size = in_words(max(round(estimate / step), 1) * step)
            answer = f"Frequencies changed as drift moves them among about {size}"
        span = f"from {low:,} to {high:,}" if high else f"{low:,} or more" if low else "empty"
        detail = f"The {sure} interval for N, in genomes, is {span}."
        if low and (low < evidence.N[0] or (high or math.inf) > evidence.N[-1]):
            detail += " Beyond the candidates it is extrapolated."
        elif fits and evidence.p_drift_by_size.max() <= evidence.level:
            detail += " It lies between two candidates, and is interpolated."
        return found | {
            "answer": answer + ("" if fits else ", which no candidate N does"),
            "detail": detail,
            "power": "Any N outside it would have been rejected.",
            "N_by_replicate": [N and round(N) for N in evidence.size_by_replicate],
        }

    @cached_property
    def threshold(self) -> float:
        """Of |z|, for the whole genome."""
        evidence = self.evidence
        critical = evidence.largest.critical(evidence.level - evidence.beta)
        return float(critical[evidence.deciding(evidence.largest)])

    def _detectable_change(self) -> str:
        evidence, i = self.evidence, self.evidence.deciding(self.evidence.largest)
        chord = self.threshold * evidence.scales.real[i] * math.sqrt(evidence.real("variance")[i])
        if (angle := 2 * math.asin(min(chord / 4, 1))) >= math.pi / 4:
            return (
                "This says little: at a typical site, not even an allele that rose from 0.5 to "
                "fixation would have stood out. More replicates or a larger N would help."
            )
        reached = math.sin(math.pi / 4 + angle) ** 2
        return (
            f"At a typical site, an allele would have stood out had it gone from 0.5 to "
            f"{reached:.2f} in the mean of the replicates. Selection of roughly "
            f"{math.log(reached / (1 - reached)) / self.t:.2g} a copy and generation does that "
            "half of the time; weaker selection would mostly be missed."
        )

    def _outliers(self) -> Verdict:
        sites, answer, detail = self.sites, "No site changed more than drift allows", ""
        if len(sites.hits):
            answer = f"{_counted(len(sites.hits), 'site')} changed more than drift allows"
        if regions := sites.regions:
            answer += f", in {_counted(len(regions), 'region')}"
            detail = f"The strongest is at {regions[0]['peak']}. "
        if faults := [sites.name(site) for site in sites.faults]:
            them = "them" if len(faults) > 1 else "it"
            answer += "" if regions else f", but other data contradict {them}"
            names = ", ".join(faults[:5]) + ", …" * (len(faults) > 5)
            detail += f"Likely faults of typing, and in no region: {names}."
        return {
            "p": float(self.evidence.p_genome.min()),
            "answer": answer,
            "detail": detail.strip(),
            "power": self._detectable_change(),
            "threshold": self.threshold,
            "hits": len(sites.hits),
            "regions": regions,
            "likely_faults": faults,
        }

    def _parallel(self) -> Verdict:
        if self._about["replicates"] < 2:
            return _skipped("It needs two replicate populations, and there is one.")
        if not self.evidence.is_measured[-1]:
            return _skipped(_TOO_SHALLOW)
        evidence, ranked = self.evidence, self.evidence.parallel
        p = float(evidence.allowing_for_size(ranked.p_above))
        least = ranked.critical(evidence.level - evidence.beta)[evidence.plausible].max()
        moved = "moved together more" if p <= evidence.level else "did not move together more"
        return {
            "p": p,
            "answer": f"The replicates {moved} than drift allows",
            "detail": f"Their changes correlate by {ranked.real[0]:z.2f}, once the noise of "
            "sampling is taken out.",
            "power": f"A correlation above {least:.2f} would have been detected."
            if least < 1
            else "This says little: not even a correlation of 1 would have stood out.",
            "correlation": ranked.real[0],
        }

    def _linkage(self) -> Verdict:
        if not self.evidence.has_haplotypes:
            return _skipped("It needs the founders' haplotypes, which say what LD there was.")
        if self._about["are_pools"]:
            return _skipped("It needs the genotypes of individuals: a pool's reads show no LD.")
        evidence, ranked = self.evidence, self.evidence.linkage
        i, p = evidence.deciding(ranked), float(evidence.allowing_for_size(ranked.p_above))
        seen, neutral = evidence.real("linkage")[i], evidence.neutral("linkage")[i]
        if np.isnan(seen).all():
            return _skipped("It needs sites within 50 cM of each other that the founders link.")
        expected, names = neutral.mean(axis=0), distances_of(self.grid)
        worst = int(np.where(np.isnan(seen), -1, np.abs(evidence.linkage_scores[i, 0])).argmax())
        margins = ranked.critical(evidence.level - evidence.beta)[i] * neutral.std(axis=0)
        pace = "faster than" if seen[worst] < expected[worst] else "more slowly than"
        return {
            "p": p,
            "answer": f"LD decayed {pace if p <= evidence.level else 'as'} the map says",
            "detail": f"It departs most between sites {names[worst]} apart, where "
            f"{seen[worst]:.0%} of the founders' LD is left and {expected[worst]:.0%} expected.",
            "power": f"There, a departure of {100 * margins[worst]:.2g} percentage points would "
            "have been detected.",
        }

    def _statistics(self) -> Iterator[tuple[str, Ranked]]:
        evidence = self.evidence
        yield "observed_drift", evidence.drift
        yield "observed_largest_z", evidence.largest
        if self._about["replicates"] > 1:
            yield "observed_correlation", evidence.parallel
        for k, name in enumerate(distances_of(self.grid) * self.grid.has("neutral", "linkage")):
            real, neutral = evidence.real("linkage"), evidence.neutral("linkage")
            yield f"observed_ld_left[{name}]", Ranked(real[:, k], neutral[..., k])

    def summary(self) -> pd.DataFrame:
        """The real experiment is the `estimate`. The neutral ones give all other columns."""
        [(label, model)], level = self.grid.models.items(), self.evidence.level
        cell = {"engine": "mosaic", "N": self.evidence.N, "n": self.grid.n, "rho": label}
        cell |= {"t": self.t, "samples": self.evidence.experiments, "total_rho": total_rho(model)}
        cell["note"] = (
            "the estimate is observed; se, low, high and expected are of neutral experiments"
        )
        tables = []
        for name, (real, neutral) in self._statistics():
            low, high = np.quantile(neutral, [level / 2, 1 - level / 2], axis=1)
            own = {"quantity": name, "estimate": real, "low": low, "high": high}
            own |= {"se": neutral.std(axis=1), "expected": neutral.mean(axis=1)}
            tables.append(pd.DataFrame(cell | own))
        rows = pd.concat(tables, ignore_index=True).dropna(subset="estimate")
        return rows.reindex(columns=COLUMNS).assign(**self.grid.options)
