"""The axes of a sweep: their values in order, and the words for them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from wfrecomb.model import Model
from wfrecomb.report.methods import listed
from wfrecomb.report.results import Results, model_label, number_label, size_label
from wfrecomb.validate.columns import total_rho

_TITLES = {"N": "population size N (genomes)", "t": "generation t", "n": "links n"}
_MOST_NAMED = 4  # of the values that a caption says were left out


def _natural(text: str) -> tuple[bool, Any]:
    return (True, float(text)) if re.fullmatch(r"[\d.e+-]+|inf", text) else (False, text)


class Names:
    """Where each `rho` comes with an `n` of its own, the two are one axis: the genetic map."""

    def __init__(self, results: Results) -> None:
        grids = results.grids
        self.is_continuous = grids[0].is_continuous
        self._meioses = [(results.options_of(grid), grid.meiosis) for grid in grids]
        maps = {(x, grid.n): total_rho(m) for grid in grids for x, m in grid.models.items()}
        self._n = dict(sorted(maps, key=lambda key: (key[1], maps[key])))  # by label
        are_numbers = all(_natural(label)[0] for label in self._n)
        self.is_tied = len(self._n) == len(maps) and len(set(self._n.values())) > 1
        self.is_rho_a_number = are_numbers and not self.is_tied
        self.values: dict[str, list[Any]] = {
            "N": sorted(grids[0].labels("N").tolist()),
            "t": sorted(grids[0].labels("t").tolist()),
            "rho": sorted(self._n, key=float) if self.is_rho_a_number else list(self._n),
            "n": sorted({grid.n for grid in grids}),
        }
        for name in results.varied:
            self.values[name] = sorted({key[name] for key, _ in self._meioses}, key=_natural)
        self.axes = [axis for axis in self.values if axis != "n" or not self.is_tied]
        self._maps = {label: self._map(label, n) for label, n in self._n.items()}
        alike = Counter(self._maps.values())
        for place, (label, words) in enumerate(self._maps.items(), start=1):
            self._maps[label] += f" (map {place})" * (alike[words] > 1)

    def _map(self, label: str, n: int) -> str:
        if not _natural(label)[0] or self.is_tied:
            return model_label(n, label)
        number = number_label(float(f"{float(label):.6g}"))
        return f"{number} Morgans" if self.is_continuous else f"ρ = {number}"

    def axis(self, name: str | None) -> str | None:
        """The axis that a user means by `name`."""
        return "rho" if name == "n" and self.is_tied else name

    def is_number(self, axis: str | None) -> bool:
        return axis in _TITLES or (axis == "rho" and self.is_rho_a_number)

    def title(self, axis: str) -> str:
        if axis != "rho":
            return _TITLES.get(axis, axis)
        if not self.is_rho_a_number:
            return "genetic map"
        return "length (Morgans)" if self.is_continuous else "ρ (Morgans a link)"

    def tick(self, axis: str, value: Any) -> str:
        if self.is_number(axis):
            return number_label(float(f"{float(value):.13g}"))
        return self._maps[value].removeprefix("ρ = ") if axis == "rho" else str(value)

    def meioses(self, held: Mapping[str, Any]) -> list[Model]:
        """The combinations of options that agree with the `held` values."""
        agree = (m for key, m in self._meioses if all(held.get(k, x) == x for k, x in key.items()))
        return list(dict.fromkeys(agree))

    def label(self, axis: str, value: Any, held: Mapping[str, Any]) -> str:
        if axis == "N":
            sizes = {m.size_step > 1 and m.size_in_words(int(value)) for m in self.meioses(held)}
            return (len(sizes) == 1 and sizes.pop()) or size_label(value)
        if axis == "rho":
            return self._maps[value]
        return f"{axis} = {self.tick(axis, value)}" if axis in _TITLES else f"{axis}: {value}"

    def cell(self, held: Mapping[str, Any]) -> str:
        """Such as `N = 200, t = 5, n = 3, ρ = 0.1`. A list of links tells its own n."""
        says_n = self.is_continuous or ("rho" in held and not _natural(held["rho"])[0])
        shown = [
            axis
            for axis in dict.fromkeys(["N", "t", "n", *self.axes])
            if axis in held and axis in self.axes
        ]
        return ", ".join(self.label(x, held[x], held) for x in shown if x != "n" or not says_n)

    def model(self, held: Mapping[str, Any]) -> str:
        """What the models that agree with `held` have in common, in words."""
        first, *others = (meiosis.description.split(", ") for meiosis in self.meioses(held))
        return ", ".join(words for words in first if all(words in other for other in others))

    def ordered(self, axis: str, values: "pd.Series[Any]") -> list[Any]:
        present = dict.fromkeys(values.dropna().tolist())
        return [x for x in self.values[axis] if x in present] if axis in self.values else [*present]

    def held(self, rows: pd.DataFrame) -> dict[str, Any]:
        """The values that all the rows share."""
        found = {axis: self.ordered(axis, rows[axis]) for axis in self.values if axis in rows}
        return {axis: values[0] for axis, values in found.items() if len(values) == 1}

    def left_out(self, rows: pd.DataFrame, axes: Sequence[str]) -> str:
        """The values of the sweep that the rows lack."""
        phrases = []
        for axis in (axis for axis in self.axes if axis in axes and axis in rows):
            shown, every = set(rows[axis].dropna()), self.values[axis]
            missing = [value for value in every if value not in shown]
            if not (shown and missing):
                continue
            if axis == "rho" and not self.is_rho_a_number:
                phrases.append(f"{len(missing):,} of the {len(every):,} genetic maps")
                continue
            name = axis.replace("rho", "length" if self.is_continuous else "ρ")
            if len(missing) > _MOST_NAMED:
                phrases.append(f"{len(missing):,} of the {len(every):,} values of {name}")
            else:
                phrases.append(f"{name} = {listed(self.tick(axis, x) for x in missing)}")
        return "; ".join(phrases)
