"""A sample of individuals from one simulated population."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.jit import kernel
from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_counts, as_whole, limits
from wfrecomb.parameters import documented
from wfrecomb.simulate import kernels
from wfrecomb.simulate.cycle import Cycle
from wfrecomb.simulate.populations import largest_size
from wfrecomb.simulate.request import Request
from wfrecomb.simulate.rng.philox import Bits, below, new_stream, start

if TYPE_CHECKING:
    import xarray as xr


@kernel
def _shuffle_first(key: Bits, replicate: int, size: int, stream: Array, order: Array) -> None:
    start(stream, key, replicate, 0)
    for i in range(size):
        j = i + below(stream, len(order) - i)
        order[i], order[j] = order[j], order[i]


@documented(
    size="The number of individuals. A larger sample begins with the smaller one.",
)
def sample(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    size: int = 1,
    *,
    replicate: int = 0,
    seed: int | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Draw individuals without replacement from one replicate of `individuals`, as a study would.

    Returns
    -------
    A dataset with `allele(individual, genome, site)`, numbered from 0, with one genome for a
    haploid and two for a diploid. With sexes, the coordinate `male` tells them apart, and the
    second X that a male lacks has the alleles -1.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> z0 = [[60, 0], [0, 40]]  # two sites, with the haplotypes 00 and 11
    >>> simulate.sample([0.1], z0, t=5, size=20, seed=1, ploidy=2)["allele"].shape
    (20, 2, 2)
    """
    request = Request.of(Model.of(rho, crossovers, ploidy, "sample"), t, 1, seed, [t])
    model, t, block = request.model, request.generations[0], request.block
    population = as_counts(model, z0)
    N, replicate = (
        int(population.weights.sum()),
        as_whole(replicate, "replicate", 0, limits.SAMPLES),
    )
    held = largest_size(request, N) * (1 + population.sites / 16)
    females, males = Cycle.of(model, N, population.males_among(N)).numbers_at(t)
    size = as_whole(size, "size, in individuals,", 1, int(females + males))
    request.check_size(held + size * model.ploidy * population.sites)
    order = np.arange(females + males, dtype=np.int32)
    _shuffle_first(
        block.key(f"sample {t}", model, population), replicate, size, new_stream(), order
    )
    chosen = order[:size, None].astype(int)
    has_one = model.x_linked & (chosen >= females)  # the engine then lists only his first genome
    places = np.where(has_one, females + chosen, model.ploidy * chosen + np.arange(model.ploidy))
    fields, genomes = kernels.individuals.last_genomes(model, population, t, block.seed, replicate)
    alleles = fields.unpack(genomes[places.ravel()]).astype(np.int32).reshape(*places.shape, -1)
    alleles[has_one[:, 0], 1:] = -1
    coords: dict[str, Any] = {"individual": np.arange(size), "site": np.arange(population.sites)}
    if model.males:
        coords["male"] = "individual", chosen[:, 0] >= females
    answer = request.answer({"allele": (("individual", "genome", "site"), alleles)}, coords, N=N)
    return answer.assign_coords(replicate=replicate, t=t)
