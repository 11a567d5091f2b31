"""The floor of the individuals engine: its random numbers and gathers, and nothing else."""

from collections.abc import Callable

import numpy as np

from wfrecomb.jit import kernel
from wfrecomb.model import Array
from wfrecomb.simulate.forward.offspring import STRETCH, ZONE, Work, _first_parents
from wfrecomb.simulate.rng.philox import new_stream


@kernel
def _gather(
    stream: Array, share: float, t: int, parents: Array, children: Array, work: Work
) -> None:
    for _ in range(t):
        for base in range(0, len(parents), STRETCH):
            family = children[base : base + STRETCH]
            _first_parents(stream, parents[base : base + STRETCH], family, work)
            # Second parents come from a larger zone, and here overwrite the first.
            zone = parents[base - base % ZONE :][:ZONE]
            _first_parents(stream, zone, family[: round(share * len(family))], work)
        parents, children = children, parents


def gathers(rho: Array, N: int, t: int) -> Callable[[], None]:
    """A call that fetches as many parents as one replicate does on average, in the same way."""
    # Not zeros, whose untouched pages would all be one page in the cache.
    parents, children = np.ones((2, N), dtype=np.uint16)
    stream, work = new_stream(), Work.of(N)
    return lambda: _gather(stream, float(rho.sum()), t, parents, children, work)
