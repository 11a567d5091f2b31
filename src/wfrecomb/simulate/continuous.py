"""The ancestry of a chromosome without sites."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from wfrecomb.model import Crossovers
from wfrecomb.model.chromosome import continuous
from wfrecomb.simulate.kernels import chromosome as engine
from wfrecomb.simulate.request import Request

if TYPE_CHECKING:
    import xarray as xr


def chromosome(
    length: float,
    N: int,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """The ancestry of one continuous chromosome of `length` Morgans, among N ≤ 10¹² genomes.

    Over (replicate, t), for `generations` (default: 0..t), the answer has the numbers of
    `ancestors` and of `segments`, and `trapped`: the Morgans that lie between the segments of one
    ancestor, summed over the ancestors.

    Over (replicate, segment), it lists the segments of the last of these generations from left to
    right: `segment_lengths` in Morgans, and `parent`, where equal labels share an ancestor. A
    replicate with fewer segments than the others ends in NaN and -1.
    """
    request = Request.of(continuous(length, crossovers, ploidy), t, replicates, seed, generations)
    model, times = request.model, request.times
    N = model.check_size(N)
    engine.check(model, N, int(times[-1]))
    request.check_size(3 + 3 * int(engine.most_segments(model, N, int(times[-1]))) // len(times))
    traced = engine.run(model, N, times, request.block)
    counts = traced.segments[:, -1:]
    every = np.arange(counts.max())
    order, is_there = np.argsort(traced.starts[:, : len(every)], axis=1), every < counts
    lengths, owners = (np.take_along_axis(x, order, 1) for x in (traced.lengths, traced.owners))
    over_time, along = ("replicate", "t"), ("replicate", "segment")
    variables = {
        "ancestors": (over_time, traced.ancestors),
        "segments": (over_time, traced.segments),
        "trapped": (over_time, traced.trapped),
        "segment_lengths": (along, np.where(is_there, lengths, np.nan)),
        "parent": (along, np.where(is_there, owners, -1)),
    }
    answer = request.answer(variables, {"segment": every}, N=N)
    answer.attrs["length"] = float(answer.attrs.pop("rho")[0])
    return answer
