# A wfrecomb config. Try `wfrecomb check` on it, then `wfrecomb run`.
# Paths are relative to this file. A single value stands for a list of one.

seed: 1
# level: 0.001      # the chance of any false `refuted` in the run
# tolerance: 0.1    # how close to the theory an interval must lie to confirm it

sweeps:
  example:                  # the name of its folder in the results
    N: [100, 1e4, 1e6]      # haploid genomes: twice the number of diploids
    t: [1, 5, 20]           # generations
    n: 3                    # links; there are n + 1 sites
    rho: 0.1                # the crossover probability of every link; or [[0.1, 0.2, 0.15]]
    replicates: 1000        # forward populations in each cell
    lineages: 1e5           # backward ancestries in each cell
    claims: [lln, coalescence_bound]    # leave this out to judge them all
    initial: coupled        # or equilibrium, random, or your own, as below

  # mine:
  #   diploids: 1e4         # one size opens the report with that population's forecast
  #   t: {from: 0, to: 100, step: 10}
  #   initial: {vcf: chr20.vcf.gz, sites: [1002042, 2003963]}
  #   # initial: {table: haplotypes.csv}
  #   # initial: {frequencies: {"00": 0.4, "11": 0.35, "01": 0.25}}
  #   map: chr20.gmap.gz    # or `rate: 1e-8` a base pair, or rho
  #   crossovers: poisson   # or {m: 4, p: 0.05}; the default, single, allows up to 100 cM
  #   follow: {pairs: [[1002042, 2003963]], haplotypes: [{1002042: G, 2003963: T}]}

# figures: {formats: [pdf, png], column_mm: 84}
# cluster: {kind: slurm, workers: 8, options: {queue: short, cores: 4, memory: 8GB}}
