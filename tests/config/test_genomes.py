"""Sites on several chromosomes, and the keys of meiosis."""

from math import inf

import pytest

from tests.running import write_config
from wfrecomb import InputError
from wfrecomb.pipeline.project import load_project

VCF = """##fileformat=VCFv4.2
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b
1 1000000 r1 A C . . . GT:PS 0|1:5 1|1:5
1 151000000 r2 A G . . . GT:PS 0|1:5 0|1:5
2 2000000 r3 C T . . . GT:PS 1|0:9 0|0:9
2 12000000 r4 G T . . . GT:PS 0|1:9 0|1:9
"""
FILES = {
    "v.vcf": VCF.replace(" ", "\t"),
    "both.map": "chr pos cM\n1 0 0\n1 200000000 200\n2 0 0\n2 20000000 60\n",
    "one.map": "chr pos cM\nchr1 0 0\nchr1 200000000 200\n",
    "two.map": "chr pos cM\nchr2 0 0\nchr2 20000000 60\n",
    "bare1.map": "pos cM\n0 0\n200000000 200\n",
    "bare2.map": "pos cM\n0 0\n20000000 60\n",
    "map_chr1.txt": "pos cM\n0 0\n200000000 200\n",
    "map_chr2.txt": "pos cM\n0 0\n200000000 600\n",
    "groups.map": "LG pos cM\nA 0 0\nA 200000000 200\nB 0 0\nB 20000000 60\n",
    "linkage.csv": "Marker,LG,cM\na,1A,0\nb,1A,150\nc,2B,3\nd,2B,33\n",
    "1A.csv": "Marker,LG,cM\na,1A,0\nb,1A,150\n",
    "2B.csv": "Marker,LG,cM\nc,2B,3\nd,2B,33\n",
    "runs_on.map": "chr pos cM\n1 0 0\n1 200000000 200\n2 0 201\n2 20000000 261\n",
    "rates.map": "chr start end cM/Mb\n1 0 200000000 1\n2 0 20000000 3\n",
    "x.map": "chr pos cM\nX 0 0\nX 9000000 18\n",
    "table.csv": "a,b,c,d,count\n0,0,1,1,5\n1,1,0,1,3\n",
}
TABLE_START = {"initial": {"table": "table.csv"}}
VCF_START = {"initial": {"vcf": "v.vcf"}}
POISSON = {"crossovers": "poisson"}


@pytest.fixture
def family(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def read(keys):
        project = load_project([write_config(tmp_path, {"s": {"N": 10, "t": 1} | keys})])
        return project.plans["s"].grids[0].family

    return read


@pytest.mark.parametrize(
    "keys",
    [
        VCF_START | {"map": "both.map"},
        VCF_START | {"map": ["two.map", "one.map"]},
        VCF_START | {"map": ["bare1.map", "bare2.map"]},
        {"initial": {"vcf": "v.vcf", "region": ["1", "2:1-5000000", "2"]}, "map": "both.map"},
        {"initial": {"vcf": "v.vcf", "sites": ["r2", "r4", "1:1000000", "r3"]}, "map": "both.map"},
        {"positions": [1e6, 151e6, 2e6, 12e6], "chromosome": [1, 1, 2, 2], "map": "both.map"},
        VCF_START | {"map": ["map_chr1.txt", "map_chr2.txt"]},
        VCF_START | {"map": "groups.map", "map_rows": {"LG": ["A", "B"]}},
        VCF_START | {"map": "both.map", "map_rows": {"chr": [2, 1]}},
        TABLE_START | {"map": "linkage.csv"},
        TABLE_START | {"map": ["2B.csv", "1A.csv"]},
        {"markers": ["a", "b", "d", "c"], "map": "linkage.csv"},
        VCF_START | {"rho": [[1.5, "inf", 0.3]]},
        {"rho": [[1.5, inf, 0.3]]},
    ],
    ids=str,
)
def test_a_new_chromosome_begins_at_an_infinite_link(family, keys):
    [model] = family(keys | POISSON).models.values()
    assert model.rho.tolist() == pytest.approx([1.5, inf, 0.3])


@pytest.mark.parametrize(
    ("keys", "rho"),
    [
        (VCF_START | {"map": "both.map", "arms": [1, 2]}, [1.5, 0.49 + 0.06, 0.3]),
        (VCF_START | {"map": "rates.map", "arms": [[1, 2], [3, 4]]}, [1.5, 0.55, 0.3]),
        (VCF_START | {"map": ["bare1.map", "bare2.map"], "arms": [1, 2]}, [1.5, 0.55, 0.3]),
        (VCF_START | {"map": "runs_on.map", "arms": [1, 2]}, [1.5, 0.56, 0.3]),
        (VCF_START | {"map": "both.map", "arms": [2, 1]}, [0.3, 0.24 + 0.01, 1.5]),
        (VCF_START | {"rho": 0.1, "arms": [1, 2], "crossovers": "single"}, [0.1] * 3),
        (TABLE_START | {"map": "linkage.csv", "arms": ["1A", "2B"]}, [1.5, 0.03, 0.3]),
        (
            {
                "positions": [1e6, 4e6],
                "chromosome": ["PAR1", "X"],
                "map": "x.map",
                "arms": ["PAR1", "X"],
            },
            [0.06],
        ),
    ],
    ids=str,
)
def test_arms_are_one_chromosome(family, keys, rho):
    [found] = family(POISSON | keys).rho.values()
    assert found.tolist() == pytest.approx(rho)


def test_one_rho_or_rate_holds_within_each_chromosome(family):
    found = family(VCF_START | POISSON | {"rho": 0.1})
    assert list(found.rho) == ["0.1 inf 0.1"]
    assert found.population.haplotypes.alleles.tolist() == [
        [0, 0, 1, 0],
        [1, 0, 0, 0],
        [1, 1, 0, 1],
    ]
    assert "on chromosomes 1, 2" in found.description()
    [rho] = family(VCF_START | POISSON | {"rate": 1e-8}).rho.values()
    assert rho.tolist() == pytest.approx([1.5, inf, 0.1])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (VCF_START | {"map": "both.map"}, "crossovers: poisson"),
        (
            {"initial": {"vcf": "v.vcf", "region": "1"}, "map": "both.map"},
            "150 cM.*crossovers: poisson",
        ),
        ({"rho": [[0.1, "inf"]]}, "crossovers: poisson"),
        ({"rho": 1.5}, "crossovers: poisson"),
        (VCF_START | POISSON | {"map": "bare1.map"}, "one map for each chromosome"),
        (VCF_START | POISSON | {"map": "one.map"}, "no map has chromosome 2"),
        (VCF_START | POISSON | {"map": ["one.map", "both.map"]}, "Keep one"),
        (VCF_START | POISSON | {"rho": [[0.1, 0.1, 0.1]]}, "link 1 is inf"),
        (POISSON | {"positions": [1, 2, 3], "chromosome": [1, 2, 1], "rate": 0.1}, "together"),
        (VCF_START | POISSON | {"map": ["map_chr2.txt", "map_chr1.txt"]}, "not the map of 1"),
        (VCF_START | POISSON | {"map": "both.map", "map_rows": {"chr": 1}}, "in their order: 1, 2"),
        (VCF_START | POISSON | {"map": "groups.map"}, "other names.*map_rows"),
        (VCF_START | POISSON | {"rate": 1}, "no chromosome has.*1 cM/Mb is 1e-8"),
        (POISSON | {"positions": [1, 2], "map": ["bare1.map", "bare2.map"]}, "must say where"),
        (TABLE_START | {"map": "linkage.csv"}, "crossovers: poisson"),
        (TABLE_START | {"map": ["1A.csv", "2B.csv"]}, "crossovers: poisson"),
        (POISSON | {"markers": ["a", "c", "b"], "map": "linkage.csv"}, "together: a, b, c"),
        (POISSON | {"markers": ["a", "z"], "map": ["1A.csv", "2B.csv"]}, "no map puts z"),
        (VCF_START | POISSON | {"rate": 1e-8, "arms": [1, 2]}, "a rate cannot join arms"),
        (VCF_START | {"rho": 0.1, "arms": [[1, 2], [2, 3]]}, "each once"),
        (VCF_START | {"rho": 0.1, "arms": [1, 3]}, "crossovers: poisson"),
        (
            {"positions": [1, 2], "chromosome": [2, 1], "map": "both.map", "arms": [1, 2]},
            "order of",
        ),
        ({"rho": 0.1, "initial": {"vcf": ["a.vcf", "b.vcf"]}}, "a.vcf does not exist"),
        ({"rho": 0.1, "ploidy": 2, "N": [10, 11]}, "must be even"),
        ({"rho": 0.1, "crossovers": "haldane"}, "single, poisson"),
        ({"rho": 0.1, "crossovers": {"m": -1}}, "crossovers.m"),
        ({"rho": 0.1, "ploidy": 2, "engines": "counts"}, "counts cannot run"),
        ({"rho": 0.1, "control": "haploid_mating"}, "needs ploidy: 2"),
    ],
)
def test_refusals_name_the_remedy(family, keys, message):
    with pytest.raises(InputError, match=message):
        family(keys)
