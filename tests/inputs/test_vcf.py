import ctypes
import gzip
import os
import random
import re
from pathlib import Path

import cyvcf2
import pytest

from wfrecomb.errors import InputError
from wfrecomb.inputs.vcf.file import VcfFile
from wfrecomb.inputs.vcf.reader import read_vcf
from wfrecomb.model import limits

HEADER = """##fileformat=VCFv4.2
##contig=<ID=20>
##contig=<ID=21>
##contig=<ID=22>
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Phase set, with ID=1,IDX=9">
##FORMAT=<ID=PSL,Number=.,Type=String,Description="Phase sets">
##FORMAT=<ID=PID,Number=1,Type=String,Description="Phase set of GATK">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tann\tbob
"""
RECORDS = (
    "20 100 rs1 A C 0|1 1/1",
    "20 200 . G T,GA 2|0 0|1",
    "20 300 rs3 T C 0|1 0|0",
    "20 300 rs4 TG T 1|0 0|0",
    "20 400 rs5 C A 0|0 0|0",
    "20 900000 rs6;old6 C G 1|0 1|0",
    "21 900000 rs7 A T 0|1 0|0",
)


@pytest.fixture
def vcf(tmp_path):
    def vcf(*records, fields="GT"):
        lines = [record.split() for record in records or RECORDS]
        body = "".join("\t".join([*f[:5], ".", ".", ".", fields, *f[5:]]) + "\n" for f in lines)
        path = tmp_path / "my calls.vcf"
        path.write_text(HEADER + body)
        return path

    return vcf


def converted(path, form):
    """The same records as "vcf.gz", "bcf" and so on; "bcf.csi" adds that index."""
    if form == "vcf":
        return path
    if form == "gz":
        path.write_bytes(gzip.compress(path.read_bytes()))
        return path
    target = path.with_suffix(".bcf" if form.startswith("bcf") else ".vcf.gz")
    reader = cyvcf2.VCF(str(path))
    writer = cyvcf2.Writer(str(target), reader)
    for record in reader:
        writer.write_record(record)
    writer.close()
    if form.endswith(("tbi", "csi")):
        # cyvcf2 has no call that builds an index, but the htslib inside it has.
        htslib = ctypes.CDLL(cyvcf2.cyvcf2.__file__)
        if not hasattr(htslib, "bcf_index_build"):
            pytest.skip("this cyvcf2 does not export htslib's indexer")
        assert htslib.bcf_index_build(bytes(target), 14 if form.endswith("csi") else 0) == 0
    return target


def counts(population):
    rows = ["".join(map(str, row)) for row in population.haplotypes.alleles]
    return dict(zip(rows, population.haplotypes.weights.tolist(), strict=True))


@pytest.mark.parametrize(
    "form", ["vcf", "gz", "vcf.gz", "vcf.gz.tbi", "vcf.gz.csi", "bcf", "bcf.csi"]
)
@pytest.mark.parametrize(
    "choice",
    [
        {"sites": ["20:900000", 100, "200"]},
        {"sites": ["chr20:100", "chr20:200", "chr20:900000"]},
        {"sites": ["rs1", "20:200:G:T,GA", "old6"]},
        {"region": "chr20", "min_maf": 0.25},
        {"region": "20:100-900,000", "count": 3, "min_maf": 0.1},
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_form_and_way_to_choose(vcf, form, choice, capfd):
    path = converted(vcf(), form)
    population = read_vcf(path, **choice)
    assert (VcfFile.open(path).index is not None) == form.endswith(("tbi", "csi"))
    assert counts(population) == {"021": 1, "100": 1, "101": 1, "110": 1}
    assert tuple(population.sites.names) == ("rs1", "20:200", "rs6;old6")
    assert tuple(population.sites.alleles) == (("A", "C"), ("G", "T", "GA"), ("C", "G"))
    assert (*population.sites.chromosomes.distinct, tuple(population.sites.positions)) == (
        "20",
        (100, 200, 900000),
    )
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("form", ["vcf.gz.tbi", "bcf.csi"])
def test_an_index_is_used_unless_older_than_its_file(vcf, form):
    path = converted(vcf(), form)
    found = VcfFile.open(path).records("20", [(301, 400)])
    assert [record.position for record in found] == [400]
    os.utime(VcfFile.open(path).index, (0, 0))
    assert VcfFile.open(path).index is None


def test_a_damaged_index_is_named(vcf):
    path = converted(vcf(), "vcf.gz.tbi")
    Path(f"{path}.tbi").write_text("damaged")
    with pytest.raises(InputError, match=r"rebuild my calls\.vcf\.gz\.tbi"):
        read_vcf(path, sites=[100])


def test_a_region_says_what_it_left_out(vcf):
    several, rare = read_vcf(vcf(), region="20", min_maf=0.1).notes
    assert several.endswith("several records (1): 300.")
    assert rare.endswith("below 0.1 (1).")


def test_count_spreads_the_sites(vcf):
    path = vcf(*(f"20 {position} . A C 0|1 0|0" for position in range(1, 10)))
    assert tuple(read_vcf(path, count=3).sites.positions) == (1, 5, 9)
    assert len(read_vcf(path).sites.positions) == 9


@pytest.mark.parametrize("site", ["rs4", "300:TG:T", "20:300:TG:T"])
def test_a_repeated_position_can_be_settled(vcf, site):
    assert tuple(read_vcf(vcf(), sites=[site]).sites.alleles) == (("TG", "T"),)


def test_samples_decide_the_haplotypes_and_the_frequencies(vcf):
    population = read_vcf(vcf(), region="20", min_maf=0.1, samples=["bob"])
    assert tuple(population.sites.positions) == (200, 900000)
    assert counts(population) == {"01": 1, "10": 1}


def test_haploid_calls_and_unsorted_records(vcf):
    population = read_vcf(vcf("20 2 . A C 0 1|0", "20 1 . A C 1 0|0"))
    assert counts(population) == {"00": 1, "01": 1, "10": 1}


@pytest.mark.parametrize(
    ("first", "second", "fault"),
    [
        ("0|1", "0/1", "an unphased heterozygote"),
        ("0|0|1", "0|1/1", "an unphased heterozygote"),
        ("0|1", "./.", "a missing call"),
        ("0|1", "1|.", "a missing call"),
        ("0|1", ".", "a missing call"),
        ("0|1", "1", "a change of ploidy"),
    ],
)
@pytest.mark.parametrize("form", ["vcf", "bcf"])
def test_incomplete_samples_are_named_or_dropped(vcf, first, second, fault, form):
    path = converted(vcf(f"20 1 . A C 0|1 {first}", f"20 2 . A C 1|0 {second}"), form)
    with pytest.raises(InputError, match=f"sample bob has {fault} at site 20:2.*drop_incomplete"):
        read_vcf(path)
    population = read_vcf(path, drop_incomplete=True)
    assert counts(population) == {"01": 1, "10": 1}
    assert population.notes == ("Dropped 1 of 2 samples whose haplotypes are incomplete: bob.",)
    with pytest.raises(InputError, match="leaves no sample"):
        read_vcf(path, samples=["bob"], drop_incomplete=True)


def test_phase_holds_only_within_a_phase_set(vcf):
    path = vcf("20 1 . A C 0|1:1 0|1:1", "20 2 . A C 1/1 1|0:2", fields="GT:PS")
    with pytest.raises(InputError, match=r"sample bob has a new phase set \(PS\) at site 20:2"):
        read_vcf(path)


@pytest.mark.parametrize("form", ["vcf", "vcf.gz.tbi", "bcf.csi"])
@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"sites": [300]}, "2 records.*20:300:T:C, 20:300:TG:T"),
        ({"sites": [900000]}, "2 records.*21:900000:A:T"),
        ({"sites": [101]}, "no site 101"),
        ({"sites": ["100:A:G"]}, "it has 20:100:A:C"),
        ({"sites": [100, "rs1"]}, "the same site"),
        ({"sites": ["rs1", "rs7"]}, "several chromosomes"),
        ({"sites": []}, "list from 1"),
        ({"sites": [100], "count": 1}, "either `sites:`"),
        ({}, "several chromosomes.*`region:`"),
        ({"region": "22"}, "no records in 22.*20, 21"),
        ({"region": "X"}, "no records in X"),
        ({"region": "20:9-1"}, "must look like"),
        ({"region": "20", "count": 5}, "4 usable sites in 20, fewer than 5"),
        ({"region": "20", "min_maf": 5}, "from 0 to 0.5"),
        ({"samples": ["Bob"]}, "Did you mean 'bob'"),
        ({"samples": ["bob", "bob"]}, "List it once"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_choices_are_named(vcf, form, choice, cause, capfd):
    with pytest.raises(InputError, match=f"my calls.*{cause}"):
        read_vcf(converted(vcf(), form), **choice)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        (["20 1 . A C 0|0 0|2"], "sample bob has allele 2"),
        (["20 1 . A C 0|0 0|x"], "malformed"),
        (["20 1 . A C 0|0 0|1"] * 2, "repeated, with the same alleles"),
    ],
)
def test_bad_records_are_named(vcf, records, cause, capfd):
    with pytest.raises(InputError, match=cause):
        read_vcf(vcf(*records), sites=[1])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("form", "cut"), [("vcf", 5), ("gz", 12), ("vcf.gz", 28), ("bcf", 40)])
def test_a_file_cut_after_the_chosen_site_is_refused(vcf, form, cut):
    path = converted(vcf(), form)
    path.write_bytes(path.read_bytes()[:-cut])
    with pytest.raises(InputError, match="truncated"):
        read_vcf(path, sites=[100])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "not a VCF"), ("haplotype,count\n00,1\n", "not a VCF"), (HEADER, "no records")],
)
def test_files_without_genotypes(tmp_path, text, cause):
    (tmp_path / "a.vcf").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_vcf(tmp_path / "a.vcf")


def test_a_name_like_an_address_is_a_local_file(vcf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert tuple(read_vcf(vcf().rename("data:calls.vcf"), sites=[100]).sites.positions) == (100,)


@pytest.mark.parametrize("limit", ["SITES", "GENOTYPES"])
def test_limits(vcf, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="limit of 3"):
        read_vcf(vcf(), region="20")


@pytest.mark.parametrize("declared", ["", "##contig=<ID=20>\n"])
def test_a_malformed_call_on_an_undeclared_contig(vcf, declared):
    path = vcf("X 1 . A C 0|1 1|x")
    path.write_text(re.sub(r"(##contig.*\n)+", declared, path.read_text()))
    with pytest.raises(InputError, match=r"site X:1 has the call '1\|x'"):
        read_vcf(path)


@pytest.mark.parametrize("form", ["vcf", "bcf"])
def test_homozygotes_need_no_phase_set(vcf, form):
    records = "20 1 . A C 1/1 0|1:.", "20 2 . A C 0|1:2 1|0", "20 3 . A C 1|0:2 0/0:7"
    path = vcf(*records, fields="GT:PS")
    assert counts(read_vcf(converted(path, form))) == {"101": 1, "110": 1, "010": 1, "100": 1}


@pytest.mark.parametrize("form", ["vcf", "bcf"])
@pytest.mark.parametrize(("key", "name"), [("PS", "1"), ("PSL", "a,a"), ("PID", "1_A_C")])
def test_calls_without_a_phase_set_form_their_own(vcf, key, name, form):
    records = f"20 1 . A C 0|1:{name} 0|1", f"20 2 . A C 1|0:{name} 0|1:{name}"
    path = converted(vcf(*records, fields=f"GT:{key}"), form)
    assert counts(read_vcf(path, samples=["ann"])) == {"01": 1, "10": 1}
    with pytest.raises(InputError, match=rf"bob has a new phase set \({key}\)"):
        read_vcf(path)


def test_positions_past_32_bits(vcf):
    path = vcf("20 5 . A C 0|1 0|0", "20 4294967301 . A C 1|1 0|1")
    assert tuple(read_vcf(path, sites=["20:4294967301"]).sites.positions) == (2**32 + 5,)
    assert tuple(read_vcf(path, region="20:6-5,000,000,000").sites.positions) == (2**32 + 5,)


@pytest.mark.parametrize("form", ["vcf.gz.tbi", "vcf.gz.csi", "bcf.csi"])
def test_an_index_finds_what_a_scan_finds(vcf, form):
    rng = random.Random(1)
    places = [(c, p) for c in ("20", "22") for p in sorted(rng.sample(range(1, 10**7), 1500))]
    # Long, random records fill many blocks, and long deletions fall into the upper bins.
    records = (
        f"{c} {p} {rng.randbytes(300).hex()} {'A' * rng.choice([1] * 99 + [20_000])} C 0|1 0|0"
        for c, p in places
    )
    file = VcfFile.open(converted(vcf(*records), form))
    for chromosome, first in [places[0], places[-1], *rng.sample(places, 20)]:
        found = file.records(chromosome, [(first, first + 30_000)])
        inside = [p for c, p in places if c == chromosome and first <= p <= first + 30_000]
        assert [record.position for record in found] == inside


@pytest.mark.parametrize("form", ["vcf", "bcf", "bcf.csi", "vcf.gz.tbi"])
def test_damage_never_ends_in_a_crash(vcf, form):
    rng, path = random.Random(1), converted(vcf(), form)
    target = VcfFile.open(path).index or path
    whole = target.read_bytes() if form == "vcf" else gzip.decompress(target.read_bytes())
    refused = 0
    for _ in range(150):
        at = rng.randrange(len(whole))
        damaged = whole[:at] + bytes([rng.choice(b"\t\n\0\1\x7f\xff|:-9")]) + whole[at + 1 :]
        target.write_bytes(damaged if target == path else gzip.compress(damaged))
        try:
            read_vcf(path, region="20", min_maf=0.1)
        except InputError:
            refused += 1
    assert 0 < refused < 150


def test_count_says_which_of_its_sites_are_not_snps(vcf):
    note = "Chose sites that are not SNPs (1): 20:200."
    assert read_vcf(vcf(), region="20:100-200", count=2).notes == (note,)
    assert read_vcf(vcf(), sites=[100, 200]).notes == ()
