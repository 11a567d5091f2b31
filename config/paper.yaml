# `make paper`: numbered figures and a table of verdicts, in results/paper.
seed: 1
controls: true

paper:
  - decades/lln
  - four_sites/trajectories
  - bound/coalescence_bound
  - four_sites/coefficients
  - four_sites/trees
  - four_sites/pedigree
  - partitions/partition_law
  - drift/long_run
  - regimes/regimes
  - meiosis/crossover_laws
  - chromosome_1/diffusion_limit
  - chromosome_1/segments
  - controls/controls

sweeps:
  decades:
    N: [1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12]
    t: [1, 5, 20]
    rho: &four_sites [[0.1, 0.2, 0.15]]
    initial: &start {frequencies: {"0000": 0.4, "0110": 0.25, "1111": 0.35}}
    replicates: 20000
    claims: [lln, lln_uniform, pair_covariance]

  four_sites:
    N: [40, 400, 4e4]
    t: [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20]
    rho: *four_sites
    initial: *start
    replicates: 4000
    lineages: 1e6
    claims: [coefficients, tree_probabilities, marginalisation, type_distribution]

  bound:
    N: [10, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8]
    t: [1, 2, 5, 10, 20, 50, 100]
    n: [1, 3, 9]
    rho: [0.01, 0.1]
    lineages: 1e6
    claims: coalescence_bound

  partitions:
    N: [10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5]
    t: 5
    rho: *four_sites
    replicates: 4000
    lineages: 2e7
    claims: partition_law

  drift:
    N: [10, 40, 160]
    t: [1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000, 2000]
    rho: *four_sites
    initial: *start
    replicates: 4000
    claims: long_run

  meiosis:
    N: [40, 400, 4e4]
    t: [1, 5, 20]
    rho: *four_sites
    initial: *start
    crossovers: {m: 4, p: 0.1}
    ploidy: 2
    claims: [lln, coalescence_bound, coefficients, partition_law, type_distribution]

  # The example of the paper's Discussion, and the same N × length at larger N. Its length of
  # 293 cM is our assumption.
  chromosome_1:
    N: 20000
    t: [100, 200, 500, 1000, 2000, 3000, 5000, 1e4, 2e4, 3e4, 5e4, 1e5]
    length: 2.93
    scales: [1, 10, 1000]
    crossovers: poisson
    ploidy: 2
    lineages: 4
    claims: segments

  # As in regimes.yaml.
  regimes:
    N: 20000
    n: 4
    rho: [2.5e-6, 7.9e-6, 2.5e-5, 7.9e-5, 2.5e-4, 7.9e-4, 2.5e-3, 7.9e-3, 0.025, 0.079, 0.25]
    t: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 1e4, 2e4, 5e4, 1e5]
    lineages: 1e5
    claims: coalescence_bound
