# One meiosis of R/qtl, as a program that speaks the protocol. Its arguments are m and p.
#
#   wfrecomb audit --crossovers m=4,p=0 --ploidy 2 --only meiosis -- Rscript examples/qtl_adapter.R 4 0

library(qtl)
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))

as_map <- function(rho) {
  chromosome <- cumsum(c(1, is.infinite(rho)))
  cM <- 100 * c(0, ifelse(is.infinite(rho), 0, rho))
  names(cM) <- paste0("site", seq_along(cM))
  map <- lapply(split(cM, chromosome), function(steps) structure(cumsum(steps), class = "A"))
  structure(map, class = "map")
}

input <- file("stdin", "r")
while (length(header <- scan(input, integer(), nlines = 1, quiet = TRUE))) {
  N <- header[1]
  sites <- header[2]
  rho <- scan(input, double(), nlines = 1, quiet = TRUE)
  founders <- matrix(scan(input, integer(), nlines = N, quiet = TRUE), N, byrow = TRUE)
  if (header[3] != 1) stop("R/qtl simulates one meiosis, so t must be 1")
  set.seed(header[4])

  # A backcross's genotype, 1 or 2, says which genome of the parent each site came from.
  cross <- sim.cross(as_map(rho), n.ind = N, type = "bc", m = arguments[1], p = arguments[2])
  rows <- 2 * (sample.int(N / 2, N, replace = TRUE) - 1) + pull.geno(cross)
  genomes <- matrix(founders[cbind(c(rows), rep(seq_len(sites), each = N))], N)

  writeLines(c(do.call(paste, as.data.frame(genomes)), "end"))
  flush(stdout())
}
