# Where weak, strong and free recombination lie: see results/regimes/figures/regimes.pdf.
# Five sites span a region of 10³ to 10⁸ base pairs, at 10⁻⁸ crossovers a base pair.
seed: 1

sweeps:
  regimes:
    N: 20000
    n: 4
    rho: [2.5e-6, 7.9e-6, 2.5e-5, 7.9e-5, 2.5e-4, 7.9e-4, 2.5e-3, 7.9e-3, 0.025, 0.079, 0.25]
    t: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 1e4, 2e4, 5e4, 1e5]
    lineages: 1e5
    claims: coalescence_bound
