# A wfrecomb config. `wfrecomb check` shows what it means, and `wfrecomb run` runs it.
# Paths are relative to this file.

seed: 1

# A sweep is one study. It covers every combination of the values that you list.
sweeps:
  # This one tests the theory: does drift shrink with N as predicted?
  example:                  # the name of its folder in the results
    N: [100, 1e4, 1e6]      # haploid genomes: twice the number of diploids
    t: [1, 5, 20]           # the generations to look at
    n: 3                    # links: the intervals between 4 sites
    rho: 0.1                # the length of every link in Morgans; or [[0.1, 0.2, 0.15]]
    initial: coupled        # half 0000 and half 1111; or equilibrium, random, or as below
    replicates: 1000        # populations to simulate for each combination
    lineages: 1e5           # ancestries to trace back for each combination
    claims: [lln, coalescence_bound]    # what to test; leave this out to test everything

  # This one forecasts a population of your own. Uncomment it, and name your files.
  # mine:
  #   diploids: 500
  #   t: {from: 0, to: 100, step: 10}
  #   initial: {vcf: chr20.vcf.gz, sites: [1002042, 2003963]}
  #   # initial: {table: haplotypes.csv}
  #   # initial: {frequencies: {"00": 0.4, "11": 0.35, "01": 0.25}}
  #   map: chr20.gmap.gz    # or `rate: 1e-8`, in crossovers per base pair; or rho
  #   crossovers: poisson   # or {m: 4, p: 0.05} for interference; the default is at most one
  #   follow:               # the pairs of sites and the haplotypes to report on
  #     pairs: [[1002042, 2003963]]
  #     haplotypes: [{1002042: G, 2003963: T}]

# level: 0.001              # the highest chance of calling a right model `refuted`
# tolerance: 0.1            # how close to the theory a result must be to confirm it
# figures: {formats: [pdf, png], column_mm: 84}
# cluster: {kind: slurm, workers: 8, options: {queue: short, cores: 4, memory: 8GB}}
