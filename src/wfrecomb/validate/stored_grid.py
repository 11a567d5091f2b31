"""One grid of a store, as plain arrays over [N, rho, t, ...], and summary rows made from them."""

import json
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.experiments.engines import FORWARD, WITNESSES
from wfrecomb.model import OPTIONS, Array, Haplotypes, Model
from wfrecomb.model.records.bits import Bits
from wfrecomb.theory.finite.coalescence import coalescence_bounds, meeting_bounds
from wfrecomb.theory.finite.diversity import lost_diversity
from wfrecomb.theory.finite.moments import heterozygosity_loss

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


Rows = Iterator["pd.DataFrame"]

WITNESS_NAMES = [engine.name for engine in WITNESSES]  # the forward engines that can confirm
# The options of a model that a sweep can vary: the crossover law, and every number.
AXES = ["crossovers", "ploidy", "selfing", "males"]


def axis_values(model: Model) -> dict[str, Any]:
    """As a table's columns have them: numbers, text, or None for an option that is not in use."""
    values = {name: getattr(model, name) for name in AXES}
    return {name: x if isinstance(x, int | float | None) else str(x) for name, x in values.items()}


class StoredGrid:
    def __init__(self, node: "xr.DataTree") -> None:
        self.node, self.attrs = node, node.attrs
        self.n = int(node.attrs["n"])
        self.N = self.labels("N").astype(float)[:, None, None]
        self.t = self.labels("t").astype(float)[None, None, :]

    def labels(self, axis: str) -> Array:
        return np.asarray(self.node.coords[axis].values.tolist())

    def has(self, group: str, variable: str | None = None) -> bool:
        children = self.node.children
        return group in children and (variable is None or variable in children[group].data_vars)

    def variable(self, group: str, name: str) -> "xr.Variable":
        return self.node.children[group].variables[name]

    def values(self, group: str, name: str) -> Array:
        """With an axis of length 1 for N or t, where it does not depend on them."""
        variable = self.variable(group, name)
        values = variable.values if "N" in variable.dims else variable.values[None]
        return np.asarray(values if "t" in variable.dims else values[:, :, None])

    def theory(self, name: str) -> Array:
        return self.values("theory", name)

    def moments(self, group: str, name: str) -> tuple[Array, Array, int]:
        """The mean, the variance and the number of samples."""
        values = self.values(group, f"{name}_moments")
        return values[..., 0], values[..., 1], self.samples(group)

    def samples(self, group: str) -> int:
        return int(self.node.children[group].attrs["samples"])

    @cached_property
    def forward(self) -> list[str]:
        return [engine.name for engine in FORWARD if self.has(engine.name)]

    @cached_property
    def models(self) -> dict[str, Model]:
        """By label."""
        names = [name for name in ("link_rho", "link_male_rho") if name in self.node.variables]
        maps = (self.node.variables[name].values for name in names)
        links = zip(self.labels("rho").tolist(), *maps, strict=True)
        return {label: self.meiosis.with_links(*each) for label, *each in links}

    @cached_property
    def meiosis(self) -> Model:
        """The options of all its models. Format 1 knew only the paper's."""
        return Model([], **{name: self.attrs[name] for name in OPTIONS if name in self.attrs})

    @cached_property
    def options(self) -> dict[str, Any]:
        """Its place on the `AXES`. With n, that tells it from the sweep's other grids."""
        return axis_values(self.meiosis)

    @property
    def has_haplotypes(self) -> bool:
        """Whether any were followed. A sweep of whole genomes looks at single sites and pairs."""
        return bool(self.attrs["marginals"])

    @property
    def is_observed(self) -> bool:
        """Whether it holds a real experiment and its neutral ones."""
        return "observed" in self.attrs

    @property
    def is_continuous(self) -> bool:
        """Whether the chromosome has no sites. Its length is then its one link."""
        return bool(self.attrs.get("continuous"))

    @cached_property
    def scaled_cells(self) -> list[dict[str, Array]]:
        """The N, rho and t at each scale of a continuous chromosome, for `rows`."""

        def labels(k: int) -> Array:
            shorter = [repr(float(f"{length / k:.15g}")) for length in self.lengths.ravel()]
            return np.array(shorter if k > 1 else self.labels("rho"))[:, None]

        return [{"N": k * self.N, "rho": labels(k), "t": k * self.t} for k in self.labels("scale")]

    def scaled_moments(self, name: str, place: int) -> tuple[Array, Array, int]:
        mean, variance, samples = self.moments("chromosome", name)
        return mean[..., place], variance[..., place], samples

    def _by_size(self, path: Callable[[int, list[int]], Array]) -> Array:
        return np.array([path(N, self.labels("t").tolist()) for N in self.labels("N").tolist()])[
            :, None
        ]

    @cached_property
    def founders(self) -> Haplotypes:
        """The initial population as it was given, before it was rounded to any N."""
        found = (self.node.variables.get(f"initial_{x}") for x in ("alleles", "weights", "male"))
        alleles, weights, male = (None if each is None else each.values for each in found)
        if "initial_bits" in self.node.variables:
            words, codes = (self.node.variables[x].values for x in ("initial_bits", "site_alleles"))
            bits: Any = Bits(words, np.arange(words.shape[2]), self.n + 1)
            sizes = np.array([*map(len, json.loads(self.attrs["allele_sets"]))])
            return Haplotypes(bits, np.asarray(weights), tuple(sizes[codes].tolist()), male)
        shape = tuple(map(len, json.loads(self.attrs["allele_names"])))
        return Haplotypes(np.asarray(alleles), np.asarray(weights), shape, male)

    @cached_property
    def copies(self) -> Array:
        """Of each site."""
        if self.meiosis.has_standard_ancestry:
            return self.N
        return self._by_size(
            lambda N, t: 1.0 * self.meiosis.copies(N, t, self.founders.males_among(N))
        )

    @cached_property
    def lost_diversity(self) -> Array:
        if self.meiosis.has_standard_ancestry:
            return heterozygosity_loss(self.N, self.t)
        return self._by_size(partial(lost_diversity, self.meiosis))

    @property
    def effective_size(self) -> Array:
        """The constant N of random mating that would lose as much diversity by t."""
        if self.meiosis.has_standard_ancestry:
            return self.N
        rate = -np.log1p(-self.lost_diversity.clip(1e-300, 1 - 1e-15)) / np.maximum(self.t, 1)
        return np.asarray(np.where(self.t > 0, -1 / np.expm1(-rate), self.N))

    @property
    def meeting_bound(self) -> Array:
        def bounds(N: int, t: list[int]) -> Array:
            return meeting_bounds(
                self.meiosis, self.n, N, np.array(t, float), self.founders.males_among(N)
            )

        return self._by_size(bounds)

    @property
    def recombines(self) -> Array:
        """Whether each model has any crossover."""
        return np.array([[model.mean_rho.any()] for model in self.models.values()])

    @property
    def lengths(self) -> Array:
        """Σρ of each model."""
        return np.asarray([[model.rho.sum()] for model in self.models.values()])

    @property
    def recombining_size(self) -> Array:
        """The N from which a population has had, on average, a crossover between varying sites."""
        known = self.has("theory", "varying_length")
        length = self.theory("varying_length") if known else self.lengths.clip(max=1)
        return np.asarray(1 / np.maximum(self.t * length, 1e-300))

    @property
    def coalescence_bound(self) -> Array:
        return np.asarray(coalescence_bounds(self.meiosis, self.n, self.N, self.t))

    def rows(self, engine: str, quantity: str | Array, **columns: Any) -> "pd.DataFrame":
        """A row for each cell that has an estimate.

        Beside the summary's columns, `p` is the row's test, and `pinned` is 1 if its interval lies
        within the tolerance, 0 if not, and NaN if the cell could not tell right from wrong. It is
        `missed` if the cell should lie within the tolerance, and clearly does not. For
        `shows_size`, see `finite_size`.
        """
        import pandas as pd

        N = np.nan if engine == "segmentation" else self.N
        cell = {"N": N, "rho": self.labels("rho")[:, None], "t": self.t, "quantity": quantity}
        arrays = dict(
            zip(cell | columns, np.broadcast_arrays(*(cell | columns).values()), strict=True)
        )
        ran = ~np.isnan(arrays["estimate"])
        return pd.DataFrame(
            {"engine": engine, "n": self.n} | {k: v[ran] for k, v in arrays.items()}
        )
