"""The verdicts on real experiments, tried on experiments that SLiM made.

    python -m benchmarks.calibrate_observed [--experiments 200 --selected 100 --neutral 999]

It fails if a claim is refuted too often among the neutral ones, if the interval for N covers too
seldom, or if a CMH test finds a selected site more often. A right product fails with a chance of
about 1%. With known founders all experiments have one design, and share their neutral experiments.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from wfrecomb.config.schema import Sweep
from wfrecomb.experiments.observed.neutral import Neutral
from wfrecomb.experiments.observed.statistics import summarise, weights_of
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.sweep.plan import make_plan
from wfrecomb.validate.observed.evidence import Evidence

N, TIMES, REPLICATES, SAMPLED, FOUNDERS, SITES = 200, (0, 10, 20), 3, 40, 40, 400
CANDIDATES = [120, 170, 240, 340]  # the truth is none of them
CHROMOSOMES, MORGANS, SELECTION, LEVEL, ALARM = 4, 0.5, 0.15, 0.05, 0.0005
SAMPLES = [(r, t) for r in range(REPLICATES) for t in TIMES]
SCRIPT = """
initialize() {{
    initializeMutationRate(0);
    initializeMutationType("m1", 0.5, "f", 0.0).convertToSubstitution = F;
    initializeGenomicElementType("g1", m1, 1);
    initializeGenomicElement(g1, 0, {last});
    initializeRecombinationRate(c({rates}), 1:{last});
}}
1 late() {{
    for (r in 1:{replicates}) sim.addSubpop(r, {diploids});
    founder = sapply(1:{replicates}, "sample(rep(0:{founders}, {copies}), {genomes});");
    genomes = sim.subpopulations.haplosomes;
    lines = readFile("founders.txt");
    for (site in 0:{last}) {{
        carries = strsplit(lines[site], " ") == "1";
        genomes[carries[founder]].addNewMutation(m1, site == SITE ? S else 0.0, site);
    }}
}}
1:{end} late() {{
    for (population in sim.subpopulations[rep(any(community.tick - 1 == c({times})), {replicates})])
        for (genome in population.sampleIndividuals({sampled}).haplosomes)
            catn("G " + paste(genome.mutations.position));
}}
"""


class Laboratory:
    """One design, with founders in LD, uneven links, uneven depths and missing calls."""

    def __init__(self, folder, slim):
        self.folder, self.slim, self.random = folder, slim, np.random.default_rng(1)
        random, each = self.random, SITES // CHROMOSOMES
        ancestors = random.random((8, SITES)) < random.beta(0.8, 0.8, SITES).clip(0.15, 0.85)
        stretches = np.cumsum(random.random((FOUNDERS, SITES)) < 0.04, axis=1)
        chosen = np.take_along_axis(random.integers(8, size=(FOUNDERS, SITES)), stretches, axis=1)
        self.founders = ancestors[chosen, np.arange(SITES)].astype(int)
        fixed = np.flatnonzero(np.ptp(self.founders, axis=0) == 0)
        self.founders[random.integers(FOUNDERS, size=len(fixed)), fixed] ^= 1
        self.chromosome = np.arange(SITES) // each
        self.position = np.cumsum(random.integers(1, 20_000, (CHROMOSOMES, each)), axis=1).ravel()
        self.rate = MORGANS / 1e6
        rho = np.where(np.diff(self.chromosome), np.inf, self.rate * np.diff(self.position))
        mean = 50 * random.lognormal(0, 0.5, (SITES, 1)) * random.uniform(0.5, 1.5, len(SAMPLES))
        self.depths = random.poisson(mean).T * (random.random((len(SAMPLES), SITES)) > 0.02)
        self.missing = random.random((REPLICATES * SAMPLED, SITES)) < 0.03
        np.savetxt(folder / "founders.txt", self.founders.T, "%d")
        calls = np.char.add(
            np.char.add(self.founders[::2].astype(str), "|"), self.founders[1::2].astype(str)
        )
        self._vcf("founders.vcf", calls)
        script = SCRIPT.format(
            last=SITES - 1,
            rates=", ".join(map(str, -np.expm1(-2 * rho) / 2)),
            replicates=REPLICATES,
            diploids=N // 2,
            genomes=N,
            founders=FOUNDERS - 1,
            copies=N // FOUNDERS,
            end=TIMES[-1] + 1,
            times=", ".join(map(str, TIMES)),
            sampled=SAMPLED,
        )
        (folder / "model.slim").write_text(script)
        pools = (f"p{r}_{t},{r},{t},{2 * SAMPLED}\n" for r, t in SAMPLES)
        (folder / "pools.csv").write_text("sample,replicate,generation,genomes\n" + "".join(pools))
        typed = (f"i{i},{i // SAMPLED},{TIMES[-1]}\n" for i in range(REPLICATES * SAMPLED))
        (folder / "typed.csv").write_text("sample,replicate,generation\n" + "".join(typed))

    def _vcf(self, name, calls):
        names = "\t".join(f"i{i}" for i in range(len(calls)))
        lines = [
            f"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}"
        ]
        for c, x, own in zip(self.chromosome, self.position, calls.T.tolist(), strict=True):
            lines.append("\t".join([f"{c + 1}\t{x}\t.\tA\tT\t.\t.\t.\tGT", *own]))
        (self.folder / name).write_text("\n".join(lines) + "\n")

    def experiment(self, seed, site=-1):
        """Write its pools and its genotypes, and return the reads of T as [sample, site]."""
        defined = "-d", f"SITE={site}", "-d", f"S={2 * SELECTION}"
        command = self.slim, "-s", str(seed), *defined, "model.slim"
        output = subprocess.check_output(command, cwd=self.folder, text=True).splitlines()
        lines = [line[1:] for line in output if line.startswith("G")]
        genomes = np.zeros((len(lines), SITES), int)
        for genome, line in zip(genomes, lines, strict=True):
            genome[np.fromstring(line, int, sep=" ")] = 1
        genomes = genomes.reshape(len(TIMES), REPLICATES, 2 * SAMPLED, SITES)
        pools = genomes.mean(axis=2).swapaxes(0, 1).reshape(-1, SITES)
        reads = self.random.binomial(self.depths, pools)
        with (self.folder / "pools.sync").open("w") as file:
            for c, x, *own in zip(
                self.chromosome, self.position, self.depths.T, reads.T, strict=True
            ):
                cells = (f"{n - k}:{k}:0:0:0:0" for n, k in zip(*own, strict=True))
                print(f"chr{c + 1}", x, "A", *cells, sep="\t", file=file)
        dosages = np.where(self.missing, 3, genomes[-1].reshape(-1, 2, SITES).sum(axis=1))
        self._vcf("typed.vcf", np.array(["0/0", "0/1", "1/1", "./."])[dosages])
        return reads

    def grid(self, kind, sizes, experiments):
        files = ("typed.vcf", "typed.csv") if kind == "genotypes" else ("pools.sync", "pools.csv")
        sweep = {"N": sizes, "ploidy": 2, "crossovers": "poisson", "rate": self.rate}
        sweep["initial"] = "observed" if kind == "no haplotypes" else {"vcf": "founders.vcf"}
        sweep |= {"replicates": experiments, "observed": {"file": files[0], "samples": files[1]}}
        return make_plan("", Sweep.model_validate(sweep), 0, self.folder, lambda *_: "").grids[0]


def measured(grid, name, seed=0):
    runs = [run.measure(Block(seed, 0, run.samples)) for run in grid.runs(name)]
    return {key: np.array([each[key].values for each in runs]) for key in runs[0]}


def neutral_of(grid, size):
    return Neutral(grid.family.study, grid.setting(size).model, grid.start, size)


def neutral_counts(grid, size, experiments):
    neutral = neutral_of(grid, size)
    return (neutral.experiment(0, number)[0] for number in range(experiments))


class Judge:
    """The product's own statistics, without a store in between."""

    def __init__(self, laboratory, kind, sizes, experiments):
        self._design, self._neutral = (laboratory, kind, sizes, experiments), None

    def __call__(self, seed):
        laboratory, kind, sizes, experiments = self._design
        grid = laboratory.grid(kind, sizes, experiments)
        real, study = measured(grid, "real"), grid.family.study
        if not study.has_haplotypes:
            neutral = measured(grid, "neutral", seed)
        else:
            if not self._neutral:
                self._neutral, self._sizes = measured(grid, "neutral"), []
                for size in sizes:
                    weights = weights_of(study, neutral_of(grid, size).expected_drift())
                    every = neutral_counts(grid, size, experiments)
                    self._sizes.append([np.abs(summarise(weights, x).z) for x in every])
                self._sizes = np.array(self._sizes)
            exceeded = (self._sizes >= np.abs(real["z"])[:, None]).sum(axis=1)
            neutral = self._neutral | {"exceeded": exceeded}
        design = LEVEL, TIMES[-1], study.has_haplotypes
        return Evidence(np.array(sizes), real.get, neutral.get, *design)


def cmh(reads, depths):
    """The plain statistic, and that of Spitzer, Pelizzola and Futschik (2020) with the true N."""
    reads, depths = (each.reshape(REPLICATES, len(TIMES), -1) for each in (reads, depths))
    p = reads / depths.clip(min=1)
    a, b, pool = depths[:, 0], depths[:, -1], 2 * SAMPLED
    both, n = (a > 0) & (b > 0), (a + b).clip(min=2)
    mean, excess = (reads[:, 0] + reads[:, -1]) / n, both * a * b / n * (p[:, 0] - p[:, -1])
    plain = a * b * mean * (1 - mean) / (n - 1)
    lost = 1 - (1 - 1 / N) ** np.diff(TIMES)[:, None]
    drift = (p[:, :-1] * (1 - p[:, :-1]) * lost).sum(axis=1)
    usual = p.sum(axis=1) / (depths > 0).sum(axis=1).clip(min=1)
    first = a * p[:, 0] * (1 - p[:, 0]) * (1 + (a - 1) / pool)
    last = b * (usual * (1 - usual) * (1 + (b - 1) / pool) + (b - 1) * (1 - 1 / pool) * drift)
    adapted = both * ((b / n) ** 2 * first + (a / n) ** 2 * last)
    return np.array([excess.sum(0) ** 2 / x.sum(0).clip(min=1e-9) for x in (plain, adapted)])


def cmh_thresholds(laboratory, experiments):
    """What a neutral genome's largest statistic passes as often as the level allows."""
    grid, random, largest = laboratory.grid("pools", [N], experiments), laboratory.random, []
    is_early = np.array([t == 0 for _, t in SAMPLES])
    for later in neutral_counts(grid, N, experiments):
        pools = laboratory.founders[random.integers(FOUNDERS, size=(REPLICATES, 2 * SAMPLED))]
        reads = np.zeros_like(laboratory.depths)
        reads[is_early] = random.binomial(laboratory.depths[is_early], pools.mean(axis=1))
        reads[~is_early] = later
        largest.append(cmh(reads, laboratory.depths).max(axis=1))
    return np.quantile(largest, 1 - LEVEL, axis=0)


def covers(evidence):
    return (evidence.fit.low or np.inf) <= N <= (evidence.fit.high or np.inf)


def errors(evidence, kind):
    found = {
        "drift refuted": evidence.p_drift <= LEVEL,
        "interval misses N": not covers(evidence),
        "outliers refuted": evidence.p_genome.min() <= LEVEL,
        "parallel refuted": evidence.allowing_for_size(evidence.parallel.p_above) <= LEVEL,
    }
    if kind == "genotypes":
        found["linkage refuted"] = evidence.allowing_for_size(evidence.linkage.p_above) <= LEVEL
    return found


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--experiments", type=int, default=16, help="neutral ones")
    parser.add_argument("--selected", type=int, default=6, help="with a site under selection")
    parser.add_argument("--neutral", type=int, default=199, help="simulated for each N")
    parser.add_argument("--slim", type=Path, default=Path(".venv-slim/bin/slim"))
    options, failures = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as folder:
        laboratory = Laboratory(Path(folder), options.slim.absolute())
        judges = {
            "pools": Judge(laboratory, "pools", CANDIDATES, options.neutral),
            "pools, N given": Judge(laboratory, "pools", [N], options.neutral),
            "genotypes": Judge(laboratory, "genotypes", CANDIDATES[1:3], options.neutral),
            "no haplotypes": Judge(laboratory, "no haplotypes", CANDIDATES[1:3], 89),
        }
        wrong, naive, thresholds = defaultdict(list), [], None
        for seed in range(1, options.experiments + 1):
            reads = laboratory.experiment(seed)
            if thresholds is None:
                thresholds = cmh_thresholds(laboratory, options.neutral)
            passed = cmh(reads, laboratory.depths).max(axis=1) > thresholds
            for name, is_wrong in zip(("plain CMH", "adapted CMH"), passed, strict=True):
                wrong[name, "outliers refuted"].append(is_wrong)
            for kind, judge in judges.items():
                for name, is_wrong in errors(evidence := judge(seed), kind).items():
                    wrong[kind, name].append(is_wrong)
            naive.append(not covers(replace(evidence, has_haplotypes=True)))
        print(f"Of {options.experiments} neutral experiments, at the level {LEVEL}:")
        for (kind, name), each in wrong.items():
            is_high = stats.binom.sf(sum(each) - 1, len(each), LEVEL) < ALARM
            failures += is_high
            print(f"  {kind:15} {name:18} {np.mean(each):6.1%}{'  TOO OFTEN' * int(is_high)}")
        print(f"  Without its widening, the last interval would miss N in {np.mean(naive):.1%}.")

        found, placed = defaultdict(list), defaultdict(list)
        start = laboratory.founders.mean(axis=0)
        for seed in range(options.selected):
            site = laboratory.random.choice(np.flatnonzero((start >= 0.1) & (start <= 0.5)))
            scores = cmh(laboratory.experiment(10**6 + seed, site), laboratory.depths)
            tests = zip(("plain CMH", "adapted CMH"), scores, thresholds, strict=True)
            outcomes = {name: (x.max() > least, x.argmax()) for name, x, least in tests}
            for kind in ("pools", "pools, N given", "no haplotypes"):
                evidence = judges[kind](seed)
                outcomes[kind] = evidence.p_genome.min() <= LEVEL, np.abs(evidence.z).argmax()
            for name, (is_found, peak) in outcomes.items():
                gap = laboratory.rate * abs(laboratory.position[peak] - laboratory.position[site])
                is_near = laboratory.chromosome[peak] == laboratory.chromosome[site] and gap < 0.05
                found[name].append(is_found)
                placed[name].append(is_found and is_near)
    print(f"Of {options.selected} with one site under selection of {SELECTION} a copy:")
    for name, each in found.items():
        print(f"  {name:15} finds {np.mean(each):6.1%}, {np.mean(placed[name]):6.1%} within 5 cM")
    for rival in ("plain CMH", "adapted CMH"):
        lead = np.array(found["pools, N given"], int) - found[rival]
        failures += stats.binom.cdf((lead > 0).sum(), (lead != 0).sum(), 0.5) < ALARM
    sys.exit(bool(failures or not any(placed["pools"])))


if __name__ == "__main__":
    main()
