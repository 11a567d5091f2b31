# A map of 100 cM should give 1 crossover in a meiosis, whatever p is. This prints 1.1.

library(qtl)
set.seed(1)
map <- sim.map(100, n.mar = 201, include.x = FALSE, eq.spacing = TRUE)
genotypes <- pull.geno(sim.cross(map, n.ind = 20000, type = "bc", m = 4, p = 0.1))
cat(round(mean(rowSums(genotypes[, -1] != genotypes[, -201])), 1), "\n")
