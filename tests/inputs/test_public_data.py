"""Other people's files, which are kept beside the repository and not in it."""

from pathlib import Path

import pytest

from tests.inputs.readings import rho_from_map
from wfrecomb.errors import InputError
from wfrecomb.inputs.tables.reader import read_table
from wfrecomb.inputs.vcf.reader import read_vcf

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
PHASED = DATA / "vcf/1kg_chr20_1-4Mb.phased.vcf.gz"
SITES = (1002042, 2003963, 3000404, 3901225)

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=f"no public data in {DATA}")


def test_known_haplotypes():
    found = read_vcf(PHASED, sites=SITES)
    known = read_table(DATA / "haplotypes/chr20_4site_counts.csv").haplotypes
    assert (*found.sites.chromosomes.distinct, tuple(found.sites.positions)) == ("20", SITES)
    assert found.haplotypes.marginal().tolist() == known.marginal().tolist()
    assert known.weights.sum() == 600


@pytest.mark.parametrize(
    "name",
    [
        "genetic_map_GRCh37_chr20.txt.gz",
        "shapeit_chr20.b37.gmap.gz",
        "chr20_b37.plink.map.gz",
        "chr20_b37.impute.txt.gz",
        "chr20_b37.eagle.txt.gz",
    ],
)
def test_known_distances(name):
    rho = rho_from_map(DATA / "maps" / name, SITES, "20")
    assert 100 * rho == pytest.approx([2.332843, 2.513221, 1.785588], abs=1e-6)


def test_the_whole_chromosome_is_too_long():
    with pytest.raises(InputError, match=r"108\.267 cM"):
        rho_from_map(DATA / "maps/shapeit_chr20.b37.gmap.gz", [61795, 62949445], "20")


def test_common_sites_of_a_region():
    population = read_vcf(PHASED, region="20:1000000-4000000", count=500, min_maf=0.05)
    haplotypes = population.haplotypes
    alt = haplotypes.weights @ haplotypes.alleles
    assert len(alt) == 500
    assert 30 <= alt.min() <= alt.max() <= 570
    assert "1029573" in population.notes[0]


def test_a_repeated_position():
    with pytest.raises(InputError, match="20:1029573:T:C, 20:1029573:TG:T"):
        read_vcf(PHASED, sites=[1029573])


def test_a_partly_phased_file():
    path = DATA / "vcf/1kg_chr20_1-4Mb.partly_phased.vcf.gz"
    with pytest.raises(InputError, match="NA20544 has a missing call at site 20:1000838"):
        read_vcf(path, count=4)
    population = read_vcf(path, count=4, drop_incomplete=True)
    assert population.notes[-1].startswith("Dropped 98 of 203")
    assert population.haplotypes.weights.sum() == 2 * (203 - 98)


@pytest.mark.parametrize(
    ("name", "choice", "genomes", "sites"),
    [
        ("complexfile_passed_000", {"region": "1"}, 200, 26),
        ("passed_body_alt", {}, 4, 20),
        ("passed_body_samples", {"sites": [100]}, 4, 1),
        ("passed_ploidy_000", {"drop_incomplete": True}, 2, 2),
        ("passed_ploidy_001", {"region": "X"}, 3, 2),
    ],
)
def test_usable_examples_of_the_specification(name, choice, genomes, sites):
    haplotypes = read_vcf(DATA / f"vcf_spec/{name}.vcf", **choice).haplotypes
    assert (haplotypes.weights.sum(), haplotypes.sites) == (genomes, sites)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("complexfile_passed_000", "several chromosomes"),
        ("passed_body_samples", "1:200 has no genotypes"),
        ("passed_fileformat_header_000", "no samples"),
        ("passed_ploidy_000", "HG00096 has a change of ploidy at site 1:61480"),
        ("passed_ploidy_001", "several chromosomes"),
    ],
)
def test_refused_examples_of_the_specification(name, cause):
    with pytest.raises(InputError, match=cause):
        read_vcf(DATA / f"vcf_spec/{name}.vcf")


def test_a_plink_map_without_a_final_newline():
    path = DATA / "maps/plink_chr22_head.map"
    assert rho_from_map(path, [12994, 21833], "chr22") == pytest.approx([0.002202 / 100])
    with pytest.raises(InputError, match="another chromosome"):
        rho_from_map(path, SITES, "20")


def test_a_bim_in_morgans():
    path, positions = DATA / "maps/eagle_EUR_test.bim", [38347375, 40247834]
    with pytest.raises(InputError, match="Morgans"):
        rho_from_map(path, positions, "21")
    assert rho_from_map(path, positions, "21", "M") == pytest.approx([0.445789 - 0.415634])


def test_a_table_written_by_r():
    population = read_table(DATA / "haplotypes/hapPower.demo.tab")
    assert tuple(population.sites.names) == ("loc.1", "loc.2", "loc.3", "loc.4", "loc.5")
    assert tuple(population.sites.alleles) == (("1", "2"),) * 5
    assert population.haplotypes.marginal()[0, 1, 1, 0, 1] == pytest.approx(0.170020121)
    assert population.notes == ("The frequencies summed to 0.999999998 and were rescaled.",)
