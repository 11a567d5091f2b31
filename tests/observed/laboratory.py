"""A small experiment from a plain simulation, written as a laboratory's files."""

import numpy as np

from wfrecomb.config.schema import Sweep
from wfrecomb.sweep.plan import make_plan

SITES, N, TIMES, RATE = 120, 60, (0, 4, 10), 5e-7
CHROMOSOMES = np.repeat(["1", "2", "3"], [50, 40, 30])
POSITIONS = np.cumsum(np.random.default_rng(0).integers(1000, 30_000, SITES))
FOUNDERS = np.random.default_rng(1).random((12, SITES // 4)).repeat(4, axis=1) < 0.4
FOUNDERS[0], FOUNDERS[1] = True, False
MODEL = {"ploidy": 2, "crossovers": "poisson", "rate": RATE, "initial": {"vcf": "founders.vcf"}}


def evolve(random, rate=RATE, selected=0, advantage=0.0):
    """The genomes of one population at the `TIMES`."""
    rho = np.where(CHROMOSOMES[1:] == CHROMOSOMES[:-1], rate * np.diff(POSITIONS), np.inf)
    switch, kept = np.append(0.5, -np.expm1(-2 * rho) / 2), []
    genomes = random.permutation(FOUNDERS.repeat(N // len(FOUNDERS), axis=0))
    for t in range(TIMES[-1] + 1):
        kept += [genomes] * (t in TIMES)
        fitness = (1 + advantage) ** genomes[:, selected].reshape(-1, 2).sum(axis=1)
        parents = 2 * random.choice(N // 2, (N, 1), p=fitness / fitness.sum())
        genomes = genomes[
            parents + np.cumsum(random.random((N, SITES)) < switch, 1) % 2, range(SITES)
        ]
    return np.array(kept)


def write_vcf(path, names, field, calls, alleles="A\tT", prefix=""):
    """`calls` are [site, sample]."""
    head = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
    rows = [
        "\t".join([f"{prefix}{c}\t{x}\ts{site}\t{alleles}\t.\t.\t.\t{field}", *own])
        for site, (c, x, own) in enumerate(zip(CHROMOSOMES, POSITIONS, calls, strict=True))
    ]
    path.write_text(head + "\n".join(["\t".join(names), *rows, ""]))


def write_experiment(folder, seed=0, **forces):
    """Three replicates, as pools and as genotypes. Returns the reads of T, depths and dosages."""
    random = np.random.default_rng(seed)
    founders = [[f"{a:d}|{b:d}" for a, b in site.reshape(-1, 2)] for site in FOUNDERS.T]
    write_vcf(folder / "founders.vcf", [f"f{i}" for i in range(6)], "GT", founders)
    genomes = np.array([evolve(random, **forces) for _ in range(3)])
    names = [(f"r{r}t{t}", r, t) for r in range(3) for t in TIMES]
    depths = random.poisson(60, (9, SITES)) * (random.random((9, SITES)) > 0.03)
    reads = random.binomial(depths, genomes.mean(axis=2).reshape(9, SITES))
    write_pools(folder, [name for name, _, _ in names], reads, depths)
    sheet = "".join(f"{name},{r},{t},{N}\n" for name, r, t in names)
    (folder / "pools.csv").write_text("sample,replicate,generation,genomes\n" + sheet)
    dosages = genomes[:, -1].reshape(-1, 2, SITES).sum(axis=1)
    dosages[random.random(dosages.shape) < 0.05] = -1
    typed = [f"m{i}" for i in range(len(dosages))]
    write_vcf(folder / "typed.vcf", typed, "GT", np.array(["0/0", "1|0", "1/1", "./."])[dosages.T])
    sheet = "".join(f"{name},{2 * i // N},{TIMES[-1]}\n" for i, name in enumerate(typed))
    (folder / "typed.csv").write_text("sample,replicate,generation\n" + sheet)
    return reads, depths, dosages


def write_pools(folder, names, reads, depths):
    """The VCF has the founders' alleles the other way round, and other names for chromosomes."""
    pairs = [[*zip(*own, strict=True)] for own in zip(reads.T, (depths - reads).T, strict=True)]
    lines = [
        "\t".join([f"{c}\t{x}\tA", *(f"{a}:{t}:0:0:0:0" for t, a in own)])
        for c, x, own in zip(CHROMOSOMES, POSITIONS, pairs, strict=True)
    ]
    (folder / "pools.sync").write_text("\n".join([*lines, ""]))
    calls = [[f"{t},{a}" if t + a else "." for t, a in own] for own in pairs]
    write_vcf(folder / "pools.vcf", names, "AD", calls, "T\tA", "chr")


def sweep_of(file="pools.sync", observed=None, **keys):
    samples = f"{file.partition('.')[0]}.csv"
    sweep = MODEL | {"N": [40, 90], "replicates": 99} | keys
    sweep["observed"] = {"file": file, "samples": samples} | (observed or {})
    return {key: value for key, value in sweep.items() if value is not None}


def grid_of(folder, *arguments, **keys):
    sweep = Sweep.model_validate(sweep_of(*arguments, **keys))
    return make_plan("", sweep, 1, folder, lambda *key: ".".join(key)).grids[0]
