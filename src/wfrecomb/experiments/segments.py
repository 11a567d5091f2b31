"""The experiment on a continuous chromosome, and the number of segments that the theory predicts.

Both have the axis `scale`. At the scale k, a cell has k times its N and t, and 1/k of its length.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wfrecomb.experiments import costs
from wfrecomb.experiments.experiment import Measurement, Prediction, Setting, Simulator
from wfrecomb.experiments.scope import SHARE_BINS
from wfrecomb.experiments.variables import Variables, moments, tally
from wfrecomb.model import Array, Model
from wfrecomb.simulate import kernels
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.finite import junctions

LATE = 0.8  # of the last t: from there on, the ancestors are also averaged over time
_LATE_RECORDS = 32


def _shorter(k: int, rho: Array) -> Array:
    return rho / k


def _scaled(setting: Setting, times: Array) -> Iterator[tuple[Model, int, Array]]:
    for k in setting.scales:
        yield setting.model.magnified(k).remapped(partial(_shorter, k)), k * setting.N, k * times


def _observe(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    late = np.linspace(LATE * setting.t[-1], setting.t[-1], _LATE_RECORDS).round().astype(int)
    times = np.union1d(setting.times, late)
    own, late = np.searchsorted(times, setting.times), np.searchsorted(times, late)
    by_scale = [
        simulator(model, N, scaled, block, SHARE_BINS * model.rho[0])
        for model, N, scaled in _scaled(setting, times)
    ]

    def stacked(name: str) -> Array:
        return np.stack([getattr(traced, name) for traced in by_scale], axis=-1)

    variables = {
        f"{name}_moments": moments(stacked(name)[:, own], "t", "scale")
        for name in ("ancestors", "segments", "trapped")
    }
    return variables | {
        "late_ancestors_moments": moments(stacked("ancestors")[:, late].mean(axis=1), "scale"),
        "lengths": tally(stacked("histogram")[own], "t", "share", "scale"),
    }


def _predict(setting: Setting) -> Variables:
    by_scale = [
        junctions.junction_moments(model, N, times.tolist(), setting.is_continuous)
        for model, N, times in _scaled(setting, setting.times)
    ]
    names = "junctions", "junctions_square_bound", "junctions_spread"
    values = np.stack(by_scale, axis=-1)
    return {name: tally(each, "t", "scale") for name, each in zip(names, values, strict=True)}


CHROMOSOME = Measurement(
    name="chromosome",
    engine="chromosome",
    samples="lineages",
    observe=_observe,
    simulator=kernels.chromosome.run,
    cost=lambda setting: costs.chromosome(setting, len(setting.t) + _LATE_RECORDS),
    why_not=lambda setting: None if setting.is_continuous else "it needs `length`, not sites",
    needs_sites=False,
)
JUNCTIONS = Prediction(name="junctions", compute=_predict, cost=costs.junctions, needs_sites=False)
