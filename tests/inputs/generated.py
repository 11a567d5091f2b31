"""Tables and maps in many layouts, each with the answer that it was written from."""

import csv
import io
from collections import Counter

import numpy as np

ALLELES = {
    "bits": lambda site: "01",
    "codes": lambda site: "12",
    "bases": lambda site: "ACGT",
    "repeats": lambda site: ["9", "12", "13", "15"],
    "hla": lambda site: [f"{'ABCDE'[site]}*0{i}:01" for i in (1, 2, 7)],
}
LOCI = ["rs429358 rs7412 rs13 rs4680 rs53576", "A B C D E", "D E F P G", "m1 m2 m3 m4 m5"]
LABELS = ["H{}", "Hap{}", "e{}", "{}", "Hap_{}", "*{}", "Haplotype {}"]
SITES = [1_200_000, 2_500_000, 2_900_000]


def shares(weights):
    return {haplotype: weight / sum(weights.values()) for haplotype, weight in weights.items()}


def saved(rng, path, columns, header=True):
    """`columns` are pairs of a name and its cells."""
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=rng.choice(",;\t"), quoting=quoting)
    if header:
        case = rng.choice([str, str, str.upper, str.lower])
        writer.writerow(case(name) for name, _ in columns)
    writer.writerows(zip(*(cells for _, cells in columns), strict=True))
    path.write_text(text.getvalue(), newline="")
    return path


def scattered(rng, ordered, others):
    """`others` put anywhere among `ordered`."""
    columns = list(ordered)
    for column in others:
        columns.insert(rng.randint(0, len(columns)), column)
    return columns


def random_table(rng, path):
    style, sites = rng.choice(list(ALLELES)), rng.randint(2, 5)
    rows = set()
    while len(rows) < 3:
        rows = {tuple(rng.choice(ALLELES[style](i)) for i in range(sites)) for _ in range(7)}
    rows = rng.sample(sorted(rows), len(rows))
    counts, n = rng.sample(range(5, 200), len(rows)), len(rows)
    total, label = sum(counts), rng.choice(LABELS)
    labels = [label.format(i) for i in rng.sample(range(1, n + 1), n)]
    weights = [
        (rng.choice(["count", "n", "Observed", "Anzahl", "CEU"]), counts),
        (rng.choice(["freq", "Frequency", "F", "EUR"]), [f"{x / total:.7f}" for x in counts]),
        (rng.choice(["%", "Percent"]), [f"{100 * x / total:.5f}" for x in counts]),
    ]
    extras = [
        (rng.choice(["Haplotype", "ID", "Name", "Code", "Nr"]), labels),
        (rng.choice(["Expected", "SE", "OR", "D"]), [f"{rng.uniform(0, 9):.2f}" for _ in rows]),
        (rng.choice(["Sample size", "Year", "Size"]), [2019] * n),
        (rng.choice(["Population", "Origin", "Study"]), ["Finland"] * n),
        (rng.choice(["Notes", "Effect"]), rng.choices(["risk", "none, so far", "low"], k=n)),
    ]
    if rng.random() < 0.5:
        alleles = list(zip(rng.choice(LOCI).split(), zip(*rows, strict=True), strict=False))
    else:
        join = rng.choice(["~", "-", "_", " ", "|", *[""] * 5 * (len(ALLELES[style](0)[-1]) == 1)])
        alleles = [(rng.choice(["haplotype", "Sequence", "Alleles"]), list(map(join.join, rows)))]
    others = rng.sample(weights, rng.choice([1, 1, 2])) + rng.sample(extras, rng.randint(0, 3))
    truth = shares(dict(zip(map(" ".join, rows), counts, strict=True)))
    if rng.random() < 0.15:  # without a header, only the usual orders can be told
        columns = [*rng.choice([[], [("", labels)]]), *alleles, rng.choice(weights)]
        return saved(rng, path, columns, header=False), truth
    return saved(rng, path, scattered(rng, alleles, others)), truth


def random_map(rng, path):
    """A map of one or two chromosomes, and the distances between SITES on chromosome 2."""
    cells = {}
    chromosomes = rng.choice([["2"], ["1", "2"], ["2", "3"]])
    prefix = rng.choice(["", "chr"])
    for chromosome in chromosomes:
        inner = rng.sample(range(1_101_000, 3_000_000, 1000), rng.randint(2, 12))
        bp = np.array(
            [rng.randrange(1000, 10**6, 1000), 1_100_000, *sorted(inner), 3_100_500, 3_200_000]
        )
        rates = np.array([round(rng.uniform(0.3, 6), 3) for _ in bp[1:]])
        cM = np.append(0, np.cumsum(rates * np.diff(bp) / 1e6))
        if chromosome == "2":
            truth = (np.diff(np.interp(SITES, bp, cM)) / 100).tolist()
        n = len(rates)
        found = {
            "chr": [prefix + chromosome] * n,
            "id": [f"rs{chromosome}{i}" for i in range(n)],
            "bp": bp[:-1],
            "end": bp[1:],
            "kb": bp[:-1] / 1e3,
            "Mb": bp[:-1] / 1e6,
            "cM": cM[:-1].round(8),
            "M": (cM[:-1] / 100).round(10),
            "cM_end": cM[1:].round(8),
            "other": (0.6 * cM[:-1]).round(8),
            "rate": rates,
            "per_bp": [f"{rate * 1e-8:.4g}" for rate in rates],
            "allele": rng.choices("ACGT", k=n),
            "score": [rng.randint(1, 60) for _ in rates],
            "maf": [round(rng.uniform(0, 0.5), 2) for _ in rates],
        }
        for key, values in found.items():
            cells.setdefault(key, []).extend(map(str, values))
    if rng.random() < 0.3:
        layouts = ["chr id cM bp", "chr id M bp allele allele", "id chr M bp", "chr bp cM"]
        layouts += ["chr bp end rate", "chr bp rate cM", "chr bp rate", "chr bp other cM"]
        layouts += ["bp end per_bp", "bp rate cM", "bp cM"] * (len(chromosomes) == 1)
        columns = [("", cells[key]) for key in rng.choice(layouts).split()]
        return saved(rng, path, columns, header=False), truth

    def named(key, names):
        return rng.choice(names.split("|")), cells[key]

    position = rng.choice(
        [named("bp", "pos|Position(bp)|bp|pposition|Ort"), named("kb", "kb"), named("Mb", "pos_Mb")]
    )
    distance = rng.choice([named("cM", "cM|Map(cM)|gposition|avg"), named("M", "Morgans|gpos")])
    rate = rng.choice([named("rate", "rate|cM/Mb|cM.Mb|cMperMb"), named("per_bp", "recomb_rate")])
    interval = [named("bp", "start|Begin|pos"), named("end", "end|Stop")]
    columns = rng.choice(
        [
            [position, distance],
            [position, rate],
            [position, distance, rate],
            [position, named("cM", "female_cM"), named("other", "male_cM")],
            [*interval, rate],
            [*interval, named("cM_end", "cM"), named("rate", "cMperMb")],
            [*interval, named("cM_end", "cM")],
        ]
    )
    if len(chromosomes) > 1 or rng.random() < 0.5:
        columns.append(named("chr", "chr|Chr.|#CHROM|LG|chr_b38|Kr"))
    extras = [named("id", "Marker|Assay"), named("allele", "A1"), named("score", "LOD")]
    columns += rng.sample([*extras, named("maf", "MAF")], rng.randint(0, 2))
    return saved(rng, path, rng.sample(columns, len(columns))), truth


UNUSUAL_LOCI = [
    "rs1 rs22 rs333 rs4444 rs5",
    "A B C DRB1 DQB1",
    "locus1 locus2 locus3 locus4 locus5",
    "ABO Rh Kell Duffy Kidd",
    "eye wing body bristle leg",
    "rs12 ACE VNTR D5S818 TNFa",
    "BM1824 ETH10 TGLA53 INRA23 SPS115",
    "snpA snpB snpC snpD snpE",
    "x y z w v",
    "Adh Est6 Pgm Sod Gpdh",
]
UNUSUAL_ALLELES = [
    *("0 1", "1 2", "1 2 3 4", "A C G T", "a b", "A B C", "F S", "+ -", "I D", "wt mut"),
    *("A AT", "ins del", "7 9 9.3 12", "101 111 145 147", "0101 0301 0702", "01:01 02:01 07:02"),
    *("A1 A2 A3", "red white", "2 10 27", "ACG TTT"),
]
SPELLED = ["01", "12", "1234", "ACGT", "AB", "ab", "Aa", "+-", "DEKLRSV", "acgt"]


def plain_table(rng, path):
    """Nothing but loci and weights, with the names and alleles of many fields."""
    sites, whole = rng.randint(2, 5), rng.random() < 0.3
    pools = [rng.choice(SPELLED)] if whole else [x.split() for x in rng.sample(UNUSUAL_ALLELES, 2)]
    pools = [rng.choice(pools[: rng.choice([1, 1, 2])]) for _ in range(sites)]
    rows = set()
    while len(rows) < 2:
        rows = {tuple(map(rng.choice, pools)) for _ in range(rng.randint(2, 8))}
    rows = rng.sample(sorted(rows), len(rows))
    counts = [rng.randint(1, rng.choice([9, 60, 400])) for _ in rows]
    total = sum(counts)
    weight = rng.choice(
        [
            (rng.choice(["count", "n", "copies"]), counts),
            (rng.choice(["freq", "frequency", "p"]), [f"{x / total:.7f}" for x in counts]),
        ]
    )
    if whole:
        join = rng.choice(["", "", "_" if "-" in pools[0] else "-", "~", " "])
        alleles = [(rng.choice(["haplotype", "hap", "combination"]), list(map(join.join, rows)))]
    else:
        names = rng.choice(UNUSUAL_LOCI).split()
        alleles = list(zip(names, zip(*rows, strict=True), strict=False))
    truth = shares(dict(zip(map(" ".join, rows), counts, strict=True)))
    return saved(rng, path, [*alleles, weight], header=rng.random() < 0.7), truth


def unweighted_table(rng, path):
    """A row for each genome."""
    style, sites = rng.choice(list(ALLELES)), rng.randint(2, 5)
    rows = [
        [rng.choice(ALLELES[style](i)) for i in range(sites)] for _ in range(rng.randint(4, 30))
    ]
    columns = list(zip(rng.choice(LOCI).split(), zip(*rows, strict=True), strict=False))
    columns = [("id", [f"s{i // 2}" for i in range(len(rows))])] * (rng.random() < 0.3) + columns
    truth = shares(Counter(map(" ".join, rows)))
    return saved(rng, path, columns, header=rng.random() < 0.8), truth
