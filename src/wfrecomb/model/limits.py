"""Limits on input, checked before anything is allocated. docs/config.md lists them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SITES = 100_000
GENOME_SITES = 10**7  # of the engine that carries stretches, and not sites
ALLELES = 65_535  # at one site
HAPLOTYPES = 1_000_000  # distinct ones in an initial population
GENOTYPES = 500_000_000  # haplotypes × sites read from one file
DENSE_TYPES = 2**24  # a type space that is listed in full
CELLS = 1_000_000  # in one sweep
GENERATIONS = 10**9
POPULATION = 10**12
SIZES = 10_000  # generations in which a Demes file changes the size
INDIVIDUALS = 10**8  # N of the engines that hold every individual
SEGMENTS = 10**7  # of a continuous chromosome, as length × min(t, N)
INTERFERENCE = 100  # m of the chi-square model
SAMPLES = 10**9  # replicates or lineages of one cell
CONFIG_BYTES = 16 * 2**20
TEXT_BYTES = 512 * 2**20  # a table or a map, after decompression

# What `check` can plan in seconds, in all sweeps of a config. A grid is a sweep at one n.
CONFIG_VALUES, GRIDS, ALL_SITES, MODELS, LINKS = 500_000, 200, 10**6, 100_000, 10**7
TOO_SLOW_TO_CHECK = (
    "That is too many for `check` to answer in seconds. Check a part of the config, or give it to "
    "`wfrecomb run`, which checks it too, in more time"
)
_IS_CHECKING = ContextVar("is_checking", default=False)


@contextmanager
def checking() -> Iterator[None]:
    """Turn those limits on. A run has none of them."""
    before = _IS_CHECKING.set(True)
    try:
        yield
    finally:
        _IS_CHECKING.reset(before)


def is_too_slow(count: int, most: int) -> bool:
    return count > most and _IS_CHECKING.get()
