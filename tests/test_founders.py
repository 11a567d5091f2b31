import numpy as np
import pytest

from wfrecomb import InputError, Model, read, simulate, theory

VCF = """##fileformat=VCFv4.2
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c
1 1000000 rs7 A G . . . GT 0|1 1|1 .|.
1 3000000 rs9 T C . . . GT 0|1 0|1 0|0
""".replace(" ", "\t")


@pytest.fixture
def files(tmp_path):
    (tmp_path / "p.vcf").write_text(VCF)
    (tmp_path / "m.csv").write_text("position,cM\n0,0\n4000000,20\n")
    return {"vcf": tmp_path / "p.vcf", "map": tmp_path / "m.csv", "drop_incomplete": True}


def test_from_a_vcf_and_a_map_to_theory_and_simulation(files, plan_of):
    found = read(**files, sites=np.array([1000000, 3000000]), ploidy=2)
    assert found.model.rho == pytest.approx([0.1])
    assert found.model == Model(found.model.rho, ploidy=2)
    assert found.sites.to_dict("list") == {
        "id": ["rs7", "rs9"],
        "chromosome": ["1", "1"],
        "position": [1000000, 3000000],
        "alleles": [("A", "G"), ("T", "C")],
    }
    assert found.z0().marginal().tolist() == [[1, 0], [1, 2]]
    assert found.notes[0] in repr(found)
    D = theory.linkage_disequilibrium(found.model, found.p0, 1, (0, 1))
    assert D[0, 0] == pytest.approx(0.9 * (1 / 4 - 1 / 4 * 1 / 2))
    counts = simulate.individuals(found.model, found.z0(40), 0, seed=1)["counts"]
    assert counts.values.ravel().tolist() == [10, 0, 10, 20]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"regoin": "1"}, "Did you mean 'region'"),
        ({"vcf": "none.vcf"}, "none.vcf"),
        ({"ploidy": [1, 2]}, "one model"),
        ({"count": -1}, "^count: "),
        ({"rate": 1e-8}, "exactly one of rho, map and rate"),
    ],
)
def test_refusals(files, keys, message):
    with pytest.raises(InputError, match=message):
        read(**files | {"region": "1", "count": 2} | keys)


def test_frequencies_have_no_size():
    with pytest.raises(InputError, match="Give N"):
        read(frequencies={"00": 0.3, "11": 0.7}, rho=[0.1]).z0()
