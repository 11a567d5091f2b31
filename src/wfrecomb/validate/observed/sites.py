"""The table of sites, and the regions that its hits make."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wfrecomb.experiments.observed.measurements import REACH
from wfrecomb.model import Array
from wfrecomb.validate.observed.evidence import Evidence
from wfrecomb.validate.stored_grid import StoredGrid

_CONTRADICTED = "likely a fault of typing: its close neighbours did not move with it"
_BELIED = "likely a fault of typing: generation 0 disagrees with the founders"
_NEARLY = 1.0  # less than a peak's |z|


class TestedSites:
    def __init__(self, grid: StoredGrid, evidence: Evidence) -> None:
        self._grid, self._evidence = grid, evidence
        self._reach = REACH / grid.labels("t")[-1]

    def _of_sites(self, name: str, otherwise: Any = None) -> Array:
        variable = self._grid.node.variables.get(name)
        return np.full(self._grid.n + 1, otherwise) if variable is None else variable.values

    @cached_property
    def places(self) -> pd.DataFrame:
        is_named = self._grid.attrs["observed"]["has_ids"] or "position" not in self._grid.node
        chromosomes = self._of_sites("site_chromosome", self._grid.attrs["chromosome"])
        return pd.DataFrame(
            {
                "chromosome": chromosomes.astype(object),
                "position": pd.array(self._of_sites("position"), "Int64"),
                "id": self._of_sites("site").astype(object) if is_named else "",
            }
        )

    def name(self, site: int) -> str:
        chromosome, position, name = self.places.iloc[site]
        return str(name or f"{chromosome}:{position}".lstrip(":"))

    @cached_property
    def hits(self) -> Array:
        return np.flatnonzero(self._evidence.p_genome <= self._evidence.level)

    @cached_property
    def faults(self) -> dict[int, str]:
        """The hits that other data contradict, and how."""
        contradicted = self._evidence.real("contradicted")[self._evidence.best]
        found = {int(site): _CONTRADICTED for site in self.hits if contradicted[site]}
        belied = self._of_sites("site_belied")
        return found | {int(site): _BELIED for site in self.hits if belied[site]}

    @cached_property
    def _runs(self) -> list[Array]:
        """Of sound hits that are close on the map, with the strongest run first."""
        hits = np.setdiff1d(self.hits, list(self.faults)).astype(int)
        groups, morgans = self._of_sites("linkage_group"), self._of_sites("site_morgans")
        chromosomes = self.places["chromosome"].to_numpy()[hits]
        apart = (np.diff(groups[hits]) > 0) | (np.diff(morgans[hits]) > self._reach)
        runs = np.split(hits, np.flatnonzero(apart | (chromosomes[1:] != chromosomes[:-1])) + 1)
        return sorted(filter(len, runs), key=lambda run: -np.abs(self._evidence.z[run]).max())

    @cached_property
    def regions(self) -> list[dict[str, Any]]:
        """Each spans its hits, and the sites near its peak that moved nearly as far."""
        found, z, positions = [], self._evidence.z, self.places["position"]
        size, morgans = np.abs(z), self._of_sites("site_morgans")
        groups, names = self._of_sites("linkage_group"), pd.factorize(self.places["chromosome"])[0]
        for run in self._runs:
            peak = int(run[size[run].argmax()])
            rivals = np.flatnonzero(size >= size[peak] - _NEARLY)
            is_near = (groups[rivals] == groups[peak]) & (names[rivals] == names[peak])
            is_near &= np.abs(morgans[rivals] - morgans[peak]) <= self._reach
            spanned = positions.iloc[np.union1d(run, rivals[is_near])]
            found.append(
                {
                    "chromosome": self.places["chromosome"].iloc[peak],
                    "start": spanned.min(),
                    "end": spanned.max(),
                    "hits": len(run),
                    "peak": self.name(peak),
                    "statistic": float(z[peak]),
                    "p_genome": float(self._evidence.p_genome[peak]),
                }
            )
        return found

    def table(self) -> pd.DataFrame:
        notes = np.full(len(self.places), "", object)
        for number, run in enumerate(self._runs, start=1):
            notes[run] = f"region {number}"
        notes[list(self.faults)] = list(self.faults.values())
        return self.places.assign(
            statistic=self._evidence.z.round(4) + 0.0,
            p_value=self._evidence.p_sites,
            p_genome=self._evidence.p_genome,
            note=notes,
        )
