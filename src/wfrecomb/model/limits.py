"""Limits on input, checked before anything is allocated. docs/config.md lists them."""

SITES = 100_000
ALLELES = 65_535  # at one site
HAPLOTYPES = 1_000_000  # distinct ones in an initial population
GENOTYPES = 500_000_000  # haplotypes × sites read from one file
DENSE_TYPES = 2**24  # a type space that is listed in full
CELLS = 1_000_000  # in one sweep
GENERATIONS = 10**9
POPULATION = 10**12
INDIVIDUALS = 10**8  # N of the engines that hold every individual
SEGMENTS = 10**7  # of a continuous chromosome, as length × min(t, N)
INTERFERENCE = 100  # m of the chi-square model
SAMPLES = 10**9  # replicates or lineages of one cell
CONFIG_BYTES = 16 * 2**20
CONFIG_VALUES = 500_000
# In all sweeps of a config, since each takes some time to plan. A grid is a sweep at one n.
GRIDS, ALL_SITES, MODELS, LINKS = 200, 10**6, 100_000, 10**7
TEXT_BYTES = 512 * 2**20  # a table or a map, after decompression
