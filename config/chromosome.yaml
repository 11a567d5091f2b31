# A long chromosome: 500 sites over 7.5 cM, from 64 random haplotypes. The error is judged on
# marginals. For your own data, replace n, rho and initial with:
#   initial: {vcf: chr20.vcf.gz, region: "20:1000000-4000000", count: 500, min_maf: 0.05}
#   map: chr20.gmap.gz
seed: 1

sweeps:
  chromosome:
    N: [1e3, 1e4, 1e5]
    t: [5, 20, 50]
    n: 499
    rho: 1.5e-4
    initial: random
    replicates: 400
    claims: [lln, lln_uniform, marginalisation]

  # The paper's bound says something about 500 sites only where N is in the millions.
  ancestries:
    N: [1e3, 1e6, 1e9]
    t: [5, 20, 50, 200, 1000]
    n: 499
    rho: 1.5e-4
    lineages: 5e4
    claims: coalescence_bound
