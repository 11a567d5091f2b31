"""Only [1, 2) has crossovers, so every breakpoint should lie there. This prints {0}, not {1}."""

import fwdpy11

links = [fwdpy11.PoissonInterval(0, 1, 0.0), fwdpy11.PoissonInterval(1, 2, 1.0)]
demography = fwdpy11.ForwardDemesGraph.tubes([100], burnin=1, burnin_is_exact=True)
options = {"rates": (0, 0, None), "gvalue": fwdpy11.Multiplicative(2.0), "simlen": 1}
model = fwdpy11.ModelParams(recregions=links, demography=demography, **options)
population = fwdpy11.DiploidPopulation(100, 2)
fwdpy11.evolvets(fwdpy11.GSLrng(1), population, model, 10, preserve_first_generation=True)
print({int(edge.left) for edge in population.tables.edges if edge.left > 0})
