# The default run: `make run`. `wfrecomb init` writes a config with every key explained.
# `make mutants` plants faults in the source and shows which of these sweeps refutes each.
seed: 1
controls: true

sweeps:
  # Uneven links and an asymmetric start, since symmetry hides faults. So does a middling N: the
  # least shows a slip of one parent, and the largest outgrows the processor's cache.
  grid:
    N: [3, 100, 3000, 3e5]
    t: [1, 4, 8]
    rho: [[0.02, 0.05, 0.2]]
    initial: {frequencies: {"0000": 0.5, "1111": 0.3, "0110": 0.2}}
    engines: [individuals, counts, ancestry]
    replicates: 1000
    lineages: 2e5
    claims: [lln, coalescence_bound, lln_uniform, coefficients, tree_probabilities, partition_law,
             marginalisation, type_distribution, pair_covariance, segments]

  # Small populations are cheap. Many of them show a slip that touches only the recombinants.
  small:
    N: [3, 1000]
    t: [1, 4]
    rho: [[0.02, 0.05, 0.2]]
    initial: {frequencies: {"0000": 0.5, "1111": 0.3, "0110": 0.2}}
    engines: [individuals, counts]
    replicates: 10000
    claims: lln

  # 600 haplotypes of the 1000 Genomes Project at chr20:1002042, 2003963, 3000404 and 3901225
  # (GRCh37; 0 is REF), and the distances between them in the map of the International HapMap
  # Consortium (2007).
  chr20:
    N: [600, 6000, 6e6, 6e9]
    t: [1, 10, 30]
    rho: [[0.02332843, 0.02513221, 0.01785588]]
    replicates: 1000
    claims: [lln, coalescence_bound]
    initial:
      counts: {"0000": 31, "0001": 46, "0010": 51, "0011": 36, "0100": 8, "0101": 23, "0110": 18,
               "0111": 17, "1000": 66, "1001": 66, "1010": 66, "1011": 55, "1100": 35, "1101": 23,
               "1110": 37, "1111": 22}

  # 150 sites, of which only the observed ones are carried.
  wide:
    N: [500, 5000]
    t: 6
    n: 149
    rho: 0.002
    initial: random
    replicates: 1000
    claims: lln

  # Real meiosis: diploids, many crossovers with interference, and a second chromosome.
  meiosis:
    N: [6, 400, 4000]
    t: [1, 5]
    rho: [[0.15, 0.9, inf]]
    crossovers: {m: 4, p: 0.05}
    ploidy: 2
    initial: {frequencies: {"0000": 0.5, "1111": 0.3, "0110": 0.2}}
    replicates: 1500
    claims: [lln, coalescence_bound, type_distribution]

  fixation:
    N: [10, 40]
    t: [1, 3, 10, 30, 100, 300, 1000]
    rho: [[0.1, 0.2]]
    initial: {frequencies: {"000": 0.5, "111": 0.3, "011": 0.2}}
    replicates: 1000
    claims: long_run
