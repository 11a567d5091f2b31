import gzip

import pytest

from tests.inputs.readings import rho_from_map
from wfrecomb.errors import InputError
from wfrecomb.inputs.maps.reader import rho_from_rate

# Position, cM/Mb and cM: there is a flat stretch, and the last rate is not zero.
POINTS = [(1_000_000, 2.0, 0.5), (2_000_000, 0.0, 2.5), (3_000_000, 4.0, 2.5), (4_000_000, 1, 6.5)]
SITES = (1_500_000, 2_200_000, 2_800_000, 4_000_000)
RHO = pytest.approx([0.01, 0, 0.04], abs=1e-15)
LAYOUTS = {
    "hapmap": ("Chromosome\tPosition(bp)\tRate(cM/Mb)\tMap(cM)\n", "chr20\t{0}\t{1}\t{2}\n"),
    "plink": ("", "20 . {2} {0}\n"),
    "plink with numbers for IDs": ("", "20 {0} {2} {0}\n"),
    "bim": ("", "20\trs{0}\t{2}\t{0}\tA\tG\n"),
    "shapeit": ("pos\tchr\tcM\n", "{0}\t20\t{2}\n"),
    "eagle": ("chr position COMBINED_rate(cM/Mb) Genetic_Map(cM)\n", "20 {0} {1} {2}\n"),
    "impute": ("position COMBINED_rate(cM/Mb) Genetic_Map(cM)\n", "{0} {1} {2}\n"),
    "commented": ("# A map\n#CHROM POS CM\n", "20 {0} {2}\n"),
    "R": ('"chr" "pos" "cM"\n', '"7" "chr20" {0:.0e} {2}\n'),
}


def laid_out(layout, points=POINTS):
    header, row = LAYOUTS[layout]
    return header + "".join(row.format(*point) for point in points)


@pytest.fixture
def rho(tmp_path):
    def rho(content, positions=SITES, chromosome="20", unit=None):
        path = tmp_path / "map.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rho_from_map(path, positions, chromosome, unit)

    return rho


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("chromosome", ["20", "chr20", None])
def test_layouts(rho, layout, chromosome):
    assert rho(laid_out(layout), chromosome=chromosome) == RHO


def test_gzipped_and_out_of_order(rho):
    assert rho(gzip.compress(laid_out("plink", POINTS[::-1]).encode())) == RHO


def test_saved_by_a_spreadsheet(rho):
    text = laid_out("hapmap").upper().replace("\t", ";").replace(".", ",")
    assert rho(f"Map of positions;;;\n;;;\n{text}".replace("\n", "\r\n").encode("utf-16")) == RHO


def test_one_chromosome_of_several(rho):
    text = laid_out("hapmap", [(1, 0, 0), (9_000_000, 0, 90)]).replace("chr20", "chr2")
    text += laid_out("hapmap")
    assert rho(text) == RHO
    assert rho(text, [1, 9_000_000], "2") == pytest.approx([0.9])
    with pytest.raises(InputError, match=r"several chromosomes \(chr2, chr20\).*`chromosome:`"):
        rho(text, chromosome=None)


def test_x_may_be_called_23(rho):
    assert rho(laid_out("eagle").replace("20 ", "23 "), chromosome="chrX") == RHO


def test_morgans_must_be_declared(rho):
    text = laid_out("bim", [(bp, rate, cM / 100) for bp, rate, cM in POINTS])
    with pytest.raises(InputError, match=r"(?s)Morgans.*`map_unit: M`"):
        rho(text)
    assert rho(text, unit="M") == RHO
    assert 100 * rho(text, unit="cM") == RHO


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("22 . 0 1000\n22 . 9 9000000\n", r"another chromosome \(22\)"),
        ("pos cM\n2000000 0\n9000000 9\n", "outside the map: 1500000"),
        ("pos cM\n1 0\n3000000 9\n", "outside the map: 4000000"),
        ("20 a 0 1000\n20 b 0 9000000\n", "all zero"),
        ("pos cM\n1 0\n2000000 5\n9000000 4\n", "line 4: the genetic distance decreases"),
        ("pos cM\n1500000 0\n4000000 101\n", "101 cM.*cannot exceed 100 cM"),
        ("pos cM\n1 0\n4000000 4\n4000000 5\n", "lines 3 and 4.*two genetic distances"),
        ("pos cM\n1 0\n4000000 NA\n", "line 3: expected a genetic distance"),
        ("pos;cM\n1,500;0\n4000000;4\n", "line 2: .*thousands"),
        ("pos Map(M)\n1 0\n4000000 0.9\n", "Morgans"),
        ("pos male_cM female_cM\n1 0 0\n4000000 1 2\n", "several columns of distances"),
        ("20 1 1.5 0\n20 4000000 1.5 6.5\n", "no column is named as a genetic distance"),
        ("pos cM\n1 0\n", "fewer than two"),
    ],
)
def test_faults_are_named(rho, text, cause):
    with pytest.raises(InputError, match=rf"map\.txt.*{cause}"):
        rho(text)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("pos rate\n1 1\n4000000 1\n", "cM", "holds rates, which are not in cM"),
        ("pos cM\n1 0\n4000000 1\n", "cM/Mb", "is the unit of a rate"),
        ("pos cM\n1 1\n4000000 4000000\n", "cM", "no genetic map"),
    ],
)
def test_a_unit_cannot_force_a_wrong_reading(rho, text, unit, cause):
    with pytest.raises(InputError, match=cause):
        rho(text, unit=unit)


def test_unplaced_variants_may_come_first(rho):
    assert rho("".join(f"0 rs{i} 0 0\n" for i in range(300)) + laid_out("plink")) == RHO


def test_uniform_rate():
    assert rho_from_rate(1e-8, [100, 1_000_100, 3_000_100]) == pytest.approx([0.01, 0.02])
    assert rho_from_rate(1e-8, [0, 10**8]) == pytest.approx([1])


@pytest.mark.parametrize(
    ("rate", "positions", "cause"),
    [
        (1e-8, [1, 2 * 10**8], "cannot exceed 100 cM"),
        (-1e-8, [1, 2], "rate: give"),
        (float("nan"), [1, 2], "rate: give"),
        (1e-8, [5, 3], "positions: 3 comes after 5"),
    ],
)
def test_faults_of_a_uniform_rate(rate, positions, cause):
    with pytest.raises(InputError, match=cause):
        rho_from_rate(rate, positions)
