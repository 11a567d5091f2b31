"""Every form of the same data gives the same study, and a wrong one says how to go on."""

import re

import numpy as np
import pytest

from tests.observed.laboratory import (
    FOUNDERS,
    POSITIONS,
    SITES,
    grid_of,
    write_experiment,
    write_pools,
    write_vcf,
)
from wfrecomb.errors import InputError

LATER = np.arange(9) % 3 > 0
NAMES = [f"r{r}t{t}" for r in range(3) for t in (0, 4, 10)]


@pytest.mark.parametrize("file", ["pools.sync", "pools.vcf"])
def test_reads_are_matched_with_the_founders_alleles_and_chromosomes(tmp_path, file):
    reads, depths, _ = write_experiment(tmp_path)
    grid = grid_of(tmp_path, file)
    study = grid.family.study
    assert np.array_equal(study.counts, reads[LATER])
    assert np.array_equal(study.depths, depths[LATER])
    assert study.start == pytest.approx(FOUNDERS.mean(axis=0))
    assert (grid.t, study.replicates) == ((4, 10), [[0, 1], [2, 3], [4, 5]])
    assert not study.belied.any()


@pytest.mark.parametrize("by_site", [False, True])
@pytest.mark.parametrize(
    "codes", ["0 1 2 NA", "1 2 3 0", "A H B -", "AA TA TT --", "0/0 0|1 1/1 ./.", "0.0 1.0 2.0 ."]
)
def test_a_table_of_genotypes_equals_their_vcf(tmp_path, codes, by_site):
    dosages = write_experiment(tmp_path)[2]
    cells = np.array(codes.split())[dosages]
    names = [[f"m{i}"] for i in range(len(cells))]
    table = np.vstack([["id", *(f"s{i}" for i in range(SITES))], np.hstack([names, cells])])
    np.savetxt(tmp_path / "typed.txt", table.T if by_site else table, "%s", ",")
    study = grid_of(tmp_path, "typed.txt").family.study
    assert np.array_equal(np.vstack([group.dosages for group in study.groups]), dosages)
    assert study.digest == grid_of(tmp_path, "typed.vcf").family.study.digest


def test_it_says_how_many_sites_were_left_out_and_why(tmp_path):
    reads, depths, _ = write_experiment(tmp_path)
    reads[:, 3] = depths[:, 3] = 0
    write_pools(tmp_path, NAMES, reads, depths)
    lines = (tmp_path / "pools.sync").read_text().splitlines()
    lines[0] = lines[0].replace(f"\t{POSITIONS[0]}\t", "\t7\t")
    lines[1] = lines[1].replace(":0:0:0:0", ":90:0:0:0")
    (tmp_path / "pools.sync").write_text("\n".join([*lines[::-1], lines[2]]))
    leave_out = {"chromosomes": "chr3", "sites": ["s5", f"1:{POSITIONS[6]}"]}
    family = grid_of(tmp_path, observed={"leave_out": leave_out}).family
    assert (
        "Of the 121 observed sites, 85 are tested. Left out are those that are listed in leave_out "
        "(32); are not among the founders' sites, or not on the map (1); are listed twice (1); "
        "have many reads or calls of a further allele (1); have no data after generation 0 (1)."
    ) in family.notes
    kept = [2, 4, *range(7, 90)]
    assert np.array_equal(family.study.counts, reads[LATER][:, kept])
    assert family.study.morgans[2] == pytest.approx(5e-7 * (POSITIONS[7] - POSITIONS[2]))


def test_what_leave_out_does_not_find_is_named(tmp_path):
    write_experiment(tmp_path)
    leave_out = {"chromosomes": ["chr3", "X"], "sites": ["s5", "s500", f"chr1:{POSITIONS[6]}"]}
    notes = grid_of(tmp_path, observed={"leave_out": leave_out}).family.notes
    assert any("match X, s500 of leave_out" in note for note in notes)


def test_a_failed_pool_and_copies_of_generation_0_are_left_out(tmp_path):
    reads, depths, _ = write_experiment(tmp_path)
    for each in reads, depths:
        each[3], each[8] = each[0], 0
    write_pools(tmp_path, NAMES, reads, depths)
    family = grid_of(tmp_path, initial="observed").family
    assert [group.name for group in family.study.groups] == NAMES[:3] + NAMES[4:8]
    assert any("r1t0 repeats" in note and "r2t10 has no reads" in note for note in family.notes)


def test_a_header_in_another_order_is_not_overruled_for_one_wrong_name(tmp_path):
    write_experiment(tmp_path)
    header = "\t".join(["chr", "pos", "ref", "r2_t10", *NAMES[-2::-1]])
    (tmp_path / "pools.sync").write_text(f"{header}\n{(tmp_path / 'pools.sync').read_text()}")
    with pytest.raises(InputError, match="lacks the samples r2t10"):
        grid_of(tmp_path)


def test_a_wrong_read_does_not_swap_alleles_that_the_founders_only_number(tmp_path):
    (tmp_path / "lines.csv").write_text("haplotype,count\n00,1\n11,9\n")
    (tmp_path / "pools.sync").write_text("1 5 A 0:50:0:1:0:0\n1 9 C 0:41:9:0:0:0\n")
    (tmp_path / "pools.csv").write_text("sample,generation\na,3\n")
    family = grid_of(tmp_path, initial={"table": "lines.csv"}, positions=[5, 9]).family
    assert family.study.counts.tolist() == [[50, 41]]
    assert any("their 0 was taken for the reference" in note for note in family.notes)


def test_genotypes_that_are_listed_as_pools_are_remarked_on(tmp_path):
    write_experiment(tmp_path)
    (tmp_path / "typed.csv").write_text("sample,generation,genomes\nm1,10,100\n")
    assert any("Pools need their" in note for note in grid_of(tmp_path, "typed.vcf").family.notes)


def test_generation_0_can_contradict_the_founders(tmp_path):
    reads, depths, _ = write_experiment(tmp_path)
    write_pools(tmp_path, NAMES, depths - reads, depths)
    family = grid_of(tmp_path).family
    assert any("Generation 0 differs from the founders" in note for note in family.notes)
    assert family.study.belied[FOUNDERS.mean(axis=0) < 0.2].all()


def test_unknown_haplotypes_get_the_observed_frequencies(tmp_path):
    write_experiment(tmp_path)
    family = grid_of(tmp_path, initial="observed", rate=None).family
    assert family.haplotypes.alleles.mean(axis=0) == pytest.approx(family.study.start, abs=0.002)
    assert np.abs(family.study.start - FOUNDERS.mean(axis=0)).mean() < 0.05


def test_a_pedigree_keeps_the_ancestors_of_the_samples_and_one_x_for_a_male(tmp_path):
    rows = "id,mother,father,sex a,x,y,F b,x,y,M c,a,b,F d,a,b,M e,a,z,F f,e,b,M"
    (tmp_path / "family.csv").write_text(rows.replace(" ", "\n"))
    calls = [["0/1", "1" if site else "0/1", "0/0"] for site in range(SITES)]
    write_vcf(tmp_path / "typed.vcf", ["c", "d", "f"], "GT", calls)
    observed = {"samples": None, "leave_out": {"samples": "z", "chromosomes": [2, 3]}}
    keys = {"pedigree": "family.csv", "N": None, "initial": "coupled", "x_linked": True}
    text = (tmp_path / "typed.vcf").read_text()
    (tmp_path / "typed.vcf").write_text(text.replace("\n1\t", "\nX\t"))
    family = grid_of(tmp_path, "typed.vcf", observed, **keys).family
    assert sorted(family.pedigree.ids) == [*"abcdxy"]
    assert [family.pedigree.ids[i] for i in family.pedigree.parents[-1]] == ["a", "b"]
    assert (family.study.counts[0, :2].tolist(), family.study.depths[0, :2].tolist()) == (
        [1, 3],
        [2, 4],
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "keys", "message"),
    [
        ("pools.sync", ":0:0:0:0\n", ":0:0\n", {}, "line 1: found"),
        ("pools.csv", "r2t10,2,10,60\n", "", {}, "has 9 pools, and"),
        ("pools.csv", "r0t4,0,4", "r0t4,0,four", {}, "line 3: the generation is 'four'"),
        ("pools.csv", "r0t4,", "r0t10,", {}, "listed twice"),
        ("pools.csv", "genomes", "size", {}, "individuals or genomes"),
        ("pools.csv", "replicate", "cage", {}, "call it replicate"),
        ("pools.csv", ",60", ",61", {}, "two for each diploid"),
        ("pools.vcf", "r1t4", "r1t5", {}, "no sample 'r1t4'"),
        ("pools.vcf", "\tT\tA\t", "\tT\tA,C\t", {}, "a count of reads for each allele"),
        ("pools.vcf", "\nchr", "\nscaffold", {}, "The data begin with scaffold1:"),
        ("typed.vcf", "", "", {"ploidy": 1}, "set `ploidy: 2`"),
        ("typed.vcf", "", "", {"initial": "observed"}, "generation 0, which has no sample"),
        ("pools.sync", "", "", {"initial": None}, "needs the founders"),
        ("pools.sync", "", "", {"t": 3}, "The samples give the generations"),
        ("pools.sync", "", "", {"replicates": 38}, "Raise replicates to 39"),
        ("pools.sync", "", "", {"claims": "lln"}, "cannot go with the key observed"),
        ("pools.sync", "", "", {"selfing": [0, 0.5]}, "only N can have several"),
        ("pools.sync", "", "", {"observed": {"min_depth": 999}}, "no site is left"),
    ],
)
def test_a_fault_is_named(tmp_path, file, old, new, keys, message):
    write_experiment(tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises((InputError, ValueError), match=re.escape(message)):
        grid_of(tmp_path, file.replace(".csv", ".sync"), **keys)
