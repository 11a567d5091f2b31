# The default run: `make run`. `wfrecomb init` writes a config with every key explained.
seed: 1
controls: true

sweeps:
  grid:
    N: [100, 3000, 1e6, 1e9]
    t: [1, 5, 20]
    n: [1, 3]
    rho: [0.02, 0.1]
    replicates: 1000
    lineages: 5e4

  # 600 haplotypes of the 1000 Genomes Project at chr20:1002042, 2003963, 3000404 and 3901225
  # (GRCh37; 0 is REF), and the distances between them in the map of the International HapMap
  # Consortium (2007).
  chr20:
    N: [600, 6000, 6e6]
    t: [1, 10, 30]
    rho: [[0.02332843, 0.02513221, 0.01785588]]
    replicates: 1000
    claims: [lln, coalescence_bound, type_distribution]
    initial:
      counts: {"0000": 31, "0001": 46, "0010": 51, "0011": 36, "0100": 8, "0101": 23, "0110": 18,
               "0111": 17, "1000": 66, "1001": 66, "1010": 66, "1011": 55, "1100": 35, "1101": 23,
               "1110": 37, "1111": 22}

  fixation:
    N: [10, 40]
    t: [1, 3, 10, 30, 100, 300, 1000]
    rho: [[0.1, 0.2]]
    replicates: 1000
    claims: long_run
