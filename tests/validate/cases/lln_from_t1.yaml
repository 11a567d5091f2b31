# Only t = 1 is in the limit, as it is at every N.
seed: 1
sweeps:
  tiny: {N: [10, 50], t: [1, 100], rho: [[0.1, 0.35]], claims: lln}
