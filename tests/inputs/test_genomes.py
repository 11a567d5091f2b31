"""Whole genomes from every format, against the reader of a few sites and against plain lists."""

import gzip
from random import Random

import numpy as np
import pytest
import zarr

import wfrecomb
from tests.checks import SEED
from wfrecomb import InputError, Model, simulate
from wfrecomb.inputs.genomes import panel
from wfrecomb.inputs.genomes.reader import read_genomes
from wfrecomb.inputs.vcf import file as vcf_file
from wfrecomb.inputs.vcf.reader import read_vcf
from wfrecomb.model import Haplotypes, limits

HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
ALTS = ",".join("C" * k for k in range(1, 12))


def write(path, records, samples="abc", end="\n"):
    """A record is a chromosome, a position, its FORMAT and its calls."""
    lines = [HEADER + "\t".join(samples)]
    lines += [
        f"{c}\t{at}\t.\tA\t{ALTS}\t.\t.\t.\t{keys}\t" + "\t".join(x) for c, at, keys, x in records
    ]
    text = end.join(lines).encode()
    path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


def plain(population):
    sites, founders = population.sites, population.haplotypes
    about = (
        list(sites.names),
        list(sites.chromosomes),
        sites.positions.tolist(),
        list(sites.alleles),
    )
    rows = np.asarray(founders.alleles).tolist(), founders.weights.tolist(), str(founders.male)
    return *about, *rows, founders.shape, population.notes


def outcome(read, path, **options):
    try:
        return plain(read(path, **options))
    except InputError as error:
        return str(error)


def records_of(random, count, chromosomes="12", odd=0.0):
    usual, others = ["0|0", "0|1", "1|0", "2|1"], ["1/1", "0/1", ".|.", "1", "11|0", "|1|0", "x|1"]
    for chromosome in chromosomes:
        for at in range(10, 10 + count):
            keys = random.choice(["GT:PS", "GT:PL"]) if random.random() < 2 * odd else "GT"
            calls = [random.choice(others if random.random() < odd else usual) for _ in range(3)]
            more = [random.choice([":.", ":.", ":7"]) * (keys != "GT") for _ in calls]
            yield chromosome, at, keys, [a + b for a, b in zip(calls, more, strict=True)]


def test_it_reads_and_refuses_what_the_reader_of_a_few_sites_does(tmp_path, monkeypatch):
    monkeypatch.setattr(vcf_file, "_BLOCK_CALLS", 100)
    random, kinds = Random(SEED), []
    for _ in range(150):
        records = list(records_of(random, 9, odd=random.choice([0, 0.01, 0.04])))
        path = write(tmp_path / "a.vcf", records, end=random.choice(["\n", "\r\n"]))
        options = {name: random.random() < 0.5 for name in ("drop_incomplete", "paired")}
        options |= random.choice([{}, {"samples": ["c", "a"]}, {"region": "2:12-15"}])
        ours = outcome(read_genomes, [path], **options)
        assert ours == outcome(read_vcf, path, several=True, **options)
        kinds.append(isinstance(ours, str))
    assert 10 < sum(kinds) < 140


def test_a_file_for_each_chromosome_zarr_and_bits_agree_with_one_file(tmp_path, monkeypatch):
    records = list(records_of(Random(SEED), 101))
    whole = plain(read_genomes([write(tmp_path / "all.vcf", records)], paired=True))
    monkeypatch.setattr(limits, "SITES", 10)
    second = [(*about, calls[::-1]) for *about, calls in records[101:]]
    parts = [write(tmp_path / "1.vcf.gz", records[:101]), write(tmp_path / "2.vcf", second, "cba")]
    assert plain(read_genomes(parts, paired=True)) == whole
    calls = np.array([[call.split("|") for call in each[3]] for each in records]).astype(np.int8)
    arrays = {
        "call_genotype": calls,
        "call_genotype_phased": np.ones(calls.shape[:2], bool),
        "variant_position": np.array([each[1] for each in records]),
        "variant_contig": np.repeat([0, 1], 101),
        "variant_allele": np.array([["A", *ALTS.split(","), ""]] * 202, "T"),
        "contig_id": np.array(["1", "2"], "T"),
        "sample_id": np.array(["a", "b", "c"], "T"),
    }
    group = zarr.open_group(tmp_path / "all.vcz", mode="w", zarr_format=2)
    for name, values in arrays.items():
        group.create_array(name, data=values, chunks=(50, *values.shape[1:]))
    assert plain(read_genomes([tmp_path / "all.vcz"], paired=True)) == whole
    with pytest.raises(InputError, match="chromosome 1 comes 2 times"):
        read_genomes([parts[0], tmp_path / "all.vcf"])
    with pytest.raises(InputError, match=r"differ in their samples \(c\)"):
        read_genomes([parts[0], write(tmp_path / "2.vcf", second, "abd")])


def test_every_record_counts_and_is_read_only_once(tmp_path, monkeypatch):
    records = [("1", at, "GT", ["0|1", "1|1", "0|0"]) for at in (9, 5, 5, 7)]
    keys = {"vcf": write(tmp_path / "a.vcf", records), "sites": "all", "rate": 1e-3}
    monkeypatch.setattr(panel, "_WORTH_KEEPING", 1)
    monkeypatch.setattr(panel, "cache_folder", lambda: tmp_path / "kernels")
    first = wfrecomb.read(**keys).sites
    assert first["position"].tolist() == [5, 5, 7, 9]
    assert first["id"].is_unique
    with monkeypatch.context() as patch:
        patch.setattr(panel, "_read", None)
        assert wfrecomb.read(**keys).sites.equals(first)
    [kept] = (tmp_path / "genomes").iterdir()
    kept.write_bytes(kept.read_bytes()[:-40])
    assert wfrecomb.read(**keys).sites.equals(first)
    write(keys["vcf"], records[:3])
    assert len(wfrecomb.read(**keys).sites) == 3


def test_a_tree_sequence_can_be_the_initial_population(tmp_path):
    model, z0 = Model([0.5, 0.2], "poisson", 2), Haplotypes([[0, 0, 1], [1, 1, 0]], [6, 4])
    trees = simulate.tree_sequence(model, z0, 2, seed=SEED, positions=[10, 510, 710])
    trees.dump(tmp_path / "a.trees")
    keys = {"rate": 1e-3, "crossovers": "poisson", "ploidy": 2, "pairs": "given"}
    read = wfrecomb.read(trees=tmp_path / "a.trees", **keys)
    assert read.model.rho == pytest.approx(model.rho)
    counts = simulate.mosaic(model, z0, 2, seed=SEED)["count"][0, 2]
    assert np.array_equal(read.z0().weights @ read.z0().alleles, counts)
    (tmp_path / "a.trees").write_bytes((tmp_path / "a.trees").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged tree sequence"):
        wfrecomb.read(trees=tmp_path / "a.trees", **keys)
