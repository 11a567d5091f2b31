# Ten SNPs in two tight blocks, which drift like two sites of 32 alleles.
seed: 1
sweeps:
  blocks:
    N: 40000
    t: 200
    rho: [[1e-6, 1e-6, 1e-6, 1e-6, 0.5, 1e-6, 1e-6, 1e-6, 1e-6]]
    initial: equilibrium
    claims: lln
    engines: counts
    replicates: 10000
