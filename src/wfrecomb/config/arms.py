"""Arms that files name as chromosomes, such as 2L and 2R, and that the user says are one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare, listed
from wfrecomb.inputs.maps.reader import Placed
from wfrecomb.inputs.settings import Undecided, setting

_ARM = re.compile(r"(.*\d[a-k]?|.*[xyzw]|[ivx]+)[_.-]?([lrpqs]|left|right|part[12])")
_ORDER = ("s", "p", "q", "l", "r", "left", "right", "part1", "part2")
_X = ("par1", "x", "par2")  # as PLINK 2 splits it


class Arms:
    def __init__(self, groups: Sequence[Sequence[str]] | None) -> None:
        self.groups = groups or []
        # Of each arm, the number of its chromosome and its place there.
        self.places = {
            bare(arm): (i, j) for i, arms in enumerate(self.groups) for j, arm in enumerate(arms)
        }

    def _chromosome(self, name: str) -> int | str:
        return self.places[bare(name)][0] if bare(name) in self.places else bare(name)

    def join(self, one: str, other: str) -> bool:
        return self._chromosome(one) == self._chromosome(other)

    def chromosomes(self, names: Sequence[str]) -> int:
        return len(set(map(self._chromosome, names)))

    def check(self, names: Sequence[str], notes: list[str], by_rate: bool = False) -> None:
        """Joined arms must come in their order. Others that look like arms get a note."""
        runs = [list(run) for _, run in groupby(names, self._chromosome)]
        places = [[self.places.get(bare(name), (0, 0)) for name in run] for run in runs]
        if len(runs) > self.chromosomes(names) or any(each != sorted(each) for each in places):
            raise InputError(
                f"the sites lie on {listed(names)}. List those of one chromosome's arms together, "
                "in the order of `arms:`."
            )
        if self.groups and not self.places.keys() & set(map(bare, names)):
            notes.append("No site lies on the arms in `arms:`. Check their names.")
        alike = defaultdict(list)
        for name in (name for name in names if bare(name) not in self.places):
            if bare(name) in _X:
                alike["par"].append((_X.index(bare(name)), name))
            elif arm := _ARM.fullmatch(bare(name)):
                alike[arm[1]].append((_ORDER.index(arm[2]), name))
        if found := [[name for _, name in sorted(x)] for x in alike.values() if len(x) > 1]:
            needs = ", and give a map in place of the rate" * (by_rate and [*alike] != ["par"])
            notes.append(
                f"{' and '.join(found[0])} were taken for unlinked chromosomes. If they are parts "
                f"of one, add {setting('arms', [*self.groups, *found])}{needs}."
            )

    def link(self, left: str, before: Placed, right: str, after: Placed, notes: list[str]) -> float:
        """The Morgans from the last site on one arm to the first on the next."""
        if any((np.diff(each.sites) < 0).any() for each in (before, after)):
            raise InputError(f"list the sites on {left} and {right} in the order of the map.")
        if before.first > 0.9 * after.last > 0:
            turned = [arms[::-1] if self.join(arms[0], left) else arms for arms in self.groups]
            raise Undecided(f"the map has {right} before {left}", [setting("arms", turned)])
        if after.first > 0.9 * before.last:
            notes.append(f"The map's distances were read as running on from {left} to {right}.")
            return max(float(after.sites[0] - before.sites[-1]), 0)
        if self.places[bare(right)][1] > self.places[bare(left)][1] + 1:
            raise InputError(f"an arm between {left} and {right} has no site. Choose one on it.")
        notes.append(f"The map of {right} was taken to begin where that of {left} ends.")
        return float(before.last - before.sites[-1] + after.sites[0])
