# Life cycles beyond random mating: `wfrecomb run config/life-cycles.yaml`.
# `make mutants` plants faults in their engines and theory, and shows which sweep refutes each.
seed: 1
controls: true

sweeps:
  # A plant that mostly selfs, from inbred lines and through a bottleneck.
  plant:
    N: [6, 900, 6000]
    sizes: {2: 2, 3: 4}
    sizes_for: 6
    selfing: 0.7
    pairs: inbred
    t: [1, 4]
    rho: [[0.15, 0.9]]
    crossovers: {m: 1.6}
    ploidy: 2
    initial: {frequencies: {"000": 0.5, "111": 0.3, "010": 0.2}}
    replicates: 2000
    lineages: 200000
    claims: [lln, lln_uniform, coalescence_bound, coefficients, partition_law, marginalisation,
             type_distribution, pair_covariance, segments]

  # An F1 with few males, whose map is shorter than the females'.
  sexes:
    N: [6, 900, 6000]
    males: 0.3
    t: [1, 4]
    rho: [[0.15, 0.9]]
    male_rho: [0.1, 0.02]
    crossovers: poisson
    ploidy: 2
    initial: {individuals: {"000/111": 5, "010/010": 1}}
    replicates: 2000
    lineages: 200000
    claims: [lln, lln_uniform, coalescence_bound, coefficients, partition_law, marginalisation,
             type_distribution, pair_covariance, segments]

  x:
    N: [6, 900, 6000]
    males: 0.3
    x_linked: true
    t: [1, 4]
    rho: [[0.15, 0.9]]
    crossovers: poisson
    ploidy: 2
    initial: {frequencies: {"000": 0.5, "111": 0.3, "010": 0.2}}
    replicates: 2000
    lineages: 200000
    claims: [lln, lln_uniform, coalescence_bound, coefficients, partition_law, marginalisation,
             type_distribution, pair_covariance, segments]
