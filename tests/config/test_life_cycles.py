"""The keys and flags of a life cycle, and the files that they name."""

import math
from math import inf
from pathlib import Path

import numpy as np
import pytest

from tests.running import write_config
from wfrecomb import InputError, Model, open_store, read
from wfrecomb.commands.overview import check
from wfrecomb.commands.reading import read_model
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.validate.stored_grid import StoredGrid

HEAD = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT ann bea carl\n"


def vcf(*rows):
    lines = (f"{on} {at} . A C . . . GT {calls}\n" for on, at, calls in rows)
    return (HEAD + "".join(lines)).replace(" ", "\t")


def demes(*epochs, units="generations"):
    return f"time_units: {units}\ndemes:\n- name: cage\n  epochs: [{', '.join(epochs)}]\n"


M = 10**6
FILES = {
    "both.map": "chr pos female_cM male_cM\n1 0 0 0\n1 9000000 27 9\n2 0 0 0\n2 9000000 9 45\n"
    "X 0 0 0\nX 9000000 18 0\n",
    "flies.map": "chr pos female_cM male_cM\n1 0 0 0\n1 9000000 27 0\n",
    "three.map": "chr pos cM female male\n1 0 0 0 0\n1 9000000 18 27 9\n",
    "ped-sim.simmap": "#chr\tpos\tmale_cM\tfemale_cM\n1\t1\t0\t0\n1\t9000001\t9\t27\n",
    "with_average.csv": "snpID,chr,bp,fem_cM,mal_cM,ave_cM\na,1,0,0,0,0\nb,1,9000000,27,9,18\n",
    "maternal.txt": "Chr Begin End cMperMb cM\nchr1 0 3000000 3 9\nchr1 3000000 9000000 3 27\n",
    "paternal.txt": "Chr Begin End cMperMb cM\nchr1 0 4000000 1 4\nchr1 4000000 9000000 1 9\n",
    "rows.map": "sex chr pos cM\nF 1 0 0\nfemale 1 9000000 27\nM 1 0 0\nM 1 9000000 9\n",
    "female_chr1.txt": "chr pos rate cM\nchr1 0 3 0\nchr1 9000000 0 27\n",
    "male_chr1.txt": "chr pos rate cM\nchr1 0 1 0\nchr1 9000000 0 9\n",
    "linkage.csv": "marker,LG,female_cM,male_cM\na,1,0,0\nb,1,3,1\nc,1,12,4\nd,X,0,0\ne,X,5,0\n",
    "auto.vcf": vcf((1, M, "0|1 1|1 0|0"), (1, 2 * M, "1|0 1|0 0|0")),
    "x.vcf": vcf(("chrX", M, "0|1 1|1 1"), ("chrX", 2 * M, "1|0 1|0 0")),
    "twice.vcf": vcf(("chrX", M, "0|1 1|1 1/1"), ("chrX", 2 * M, "1|0 1|0 0/0")),
    "mixed.vcf": vcf(("X", M, "0|1 1|1 0|1"), ("X", 2 * M, "1|0 1|0 0")),
    "gap.vcf": vcf(("X", M, "0|1 . 1"), ("X", 2 * M, "1|0 1|0 0")),
    "par.vcf": vcf(("PAR1", M, "0|1 1|1 0|1"), ("PAR1", 2 * M, "1|0 1|0 0|0")),
    "genome.vcf": vcf((1, M, "0|1 1|1 0|1"), ("X", 2 * M, "1|0 1|0 0")),
    "males.txt": "carl\n",
    "neck.yaml": demes(
        "{start_size: 500, end_time: 20}", "{start_size: 20, end_time: 18}", "{start_size: 900}"
    ),
    "growth.yaml": demes(
        "{start_size: 100, end_time: 110}",
        "{start_size: 10, end_size: 1000, selfing_rate: 0.9}",
        units="years\ngeneration_time: 25",
    ),
    "two.yaml": demes("{start_size: 5}") + "- {name: wild, epochs: [{start_size: 9}]}\n",
    "clones.yaml": demes("{start_size: 5, cloning_rate: 0.1}"),
    "brief.yaml": demes(
        "{start_size: 9, end_time: 2.8}", "{start_size: 2, end_time: 2.2}", "{start_size: 9}"
    ),
    "list.yaml": "- demes\n",
}
SEXES = {"ploidy": 2, "males": 0.5, "crossovers": "poisson"}
ON_1 = SEXES | {"positions": [M, 2 * M, 5 * M], "chromosome": 1}
FEMALE = {"map": "both.map", "map_columns": {"distance": "female_cM"}}
BOTH = FEMALE | {"male_map_columns": {"distance": "male_cM"}}
GIVEN = SEXES | {"pairs": "given", "rho": 0.1}
ON_X = GIVEN | {"x_chromosome": "X"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def individuals(founders):
    z0 = founders.z0()
    rows = ["".join(map(str, row)) for row in z0.alleles]
    sexes = ["?"] * len(rows) if z0.male is None else ["FM"[int(each)] for each in z0.male]
    return {f"{sexes[i]} {rows[i]}/{rows[i + 1]}": z0.weights[i] for i in range(0, len(rows), 2)}


@pytest.mark.parametrize(
    "keys",
    [
        BOTH,
        {"map": "both.map", "male_map": "both.map"},
        FEMALE | {"male_map": "both.map"},
        {"map": "both.map", "male_rate": 1e-8},
        {"map": "rows.map", "male_map": "rows.map"},
        {"map": "ped-sim.simmap", "male_map": "ped-sim.simmap"},
        {"map": "with_average.csv", "male_map": "with_average.csv"},
        {"map": "maternal.txt", "male_map": "paternal.txt"},
        BOTH | {"map": "linkage.csv", "markers": [*"abc"], "positions": None, "chromosome": None},
        {"map": "female_chr1.txt", "male_map": "male_chr1.txt"},
        {"map": "rows.map", "map_rows": {"sex": ["F", "female"]}, "male_map_rows": {"sex": "M"}},
        {"map": "female_chr1.txt", "male_rate": 1e-8},
        {"rate": 3e-8, "male_map": "male_chr1.txt"},
        {"rate": 3e-8, "male_rho": [0.01, 0.03]},
    ],
)
def test_every_layout_gives_each_sex_its_map(keys):
    model = read(**ON_1 | keys).model
    assert model.rho == pytest.approx([0.03, 0.09])
    assert model.male_links == pytest.approx([0.01, 0.03])


@pytest.mark.parametrize(
    ("males", "links"),
    [(BOTH, [0.01, inf, 0.1]), *(({x: 0}, [0, inf, 0]) for x in ("male_map", "male_rate"))],
)
def test_chromosomes_assort_in_males_too(males, links):
    sites = {"positions": [M, 2 * M, M, 3 * M], "chromosome": [1, 1, 2, 2]}
    model = read(**SEXES | FEMALE | sites | males).model
    assert model.rho == pytest.approx([0.03, inf, 0.02])
    assert model.male_links == pytest.approx(links)


@pytest.mark.parametrize(
    ("keys", "links"),
    [({"male_rho": 0}, [0.03, 0.09]), ({"x_linked": True, "chromosome": "X"}, [0.02, 0.06])],
)
def test_where_only_females_use_the_map_it_is_theirs(keys, links):
    assert read(**ON_1 | {"map": "both.map"} | keys).model.rho == pytest.approx(links)


def test_x_chromosome_goes_by_where_the_sites_lie():
    keys = SEXES | BOTH | {"map": "linkage.csv", "x_chromosome": "chrX"}
    assert read(**keys, markers=[*"de"]).model == Model([0.05], **SEXES, x_linked=True)
    assert read(**keys, markers=[*"ab"]).model == Model([0.03], **SEXES, male_rho=0.01)


def test_the_samples_of_a_vcf_are_the_individuals():
    expected = {"? 01/10": 1, "? 10/11": 1, "? 00/00": 1}
    assert individuals(read(**GIVEN, vcf="auto.vcf")) == expected
    expected = {"F 01/10": 1, "F 10/11": 1, "M 00/00": 1}
    assert individuals(read(**GIVEN, vcf="auto.vcf", male_samples="carl")) == expected


@pytest.mark.parametrize(
    "keys",
    [{"vcf": "x.vcf"}, *({"vcf": x, "male_samples": "males.txt"} for x in ("x.vcf", "twice.vcf"))],
)
def test_a_male_has_one_x_however_it_is_written(keys):
    assert individuals(read(**ON_X | keys)) == {"F 01/10": 1, "F 10/11": 1, "M 10/10": 1}
    copies = read(**ON_X | keys | {"pairs": "random"}).p0.marginal() * 5
    assert copies == pytest.approx(np.array([[0, 1], [3, 1]]))


def test_a_missing_call_on_the_x_is_no_change_of_ploidy():
    founders = read(**ON_X, vcf="gap.vcf", drop_incomplete=True)
    assert individuals(founders) == {"F 01/10": 1, "M 10/10": 1}


def test_listed_individuals():
    f1 = read(individuals={"TG/AC": 1}, rho=0.1)
    assert f1.model == Model([0.1], ploidy=2, pairs="given")
    assert f1.z0(10).weights.tolist() == [5, 5]
    cross = SEXES | {"individuals": {"01/10": 3, "11": 2}, "rho": 0.1, "x_linked": True}
    assert individuals(read(**cross)) == {"F 01/10": 3, "M 11/11": 2}
    assert read(**cross, pairs="random").z0().marginal().tolist() == [[0, 3], [3, 2]]
    shares = read(individuals={"0/1": 0.25, "1/1": 0.75}, rho=0).z0(8)
    assert (shares.alleles.ravel().tolist(), shares.weights.tolist()) == (
        [0, 1, 1, 1],
        [1, 1, 3, 3],
    )


def test_a_demes_file_runs_forward_from_its_first_epoch():
    founders = read(rho=0.1, ploidy=2, sizes="neck.yaml")
    assert dict(founders.model.sizes) == {1: 40, 3: 1800}
    assert "t = 20" in founders.notes[0] and "N = 1,000" in founders.notes[0]
    scaled = read(rho=0.1, ploidy=2, sizes="neck.yaml", sizes_for=1000).model
    assert scaled.copies(100, [0, 1, 2, 3]).tolist() == [100, 4, 4, 180]


def test_growth_in_years():
    model = read(rho=0.1, ploidy=2, sizes="growth.yaml").model
    ago = [4, 3, 2, 1, 0, 0]
    expected = [2 * round(10 * math.exp(math.log(100) * (4.4 - each) / 4.4)) for each in ago]
    assert model.copies(200, range(1, 7)).tolist() == expected
    assert model.selfing == 0.9


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (GIVEN | {"vcf": "twice.vcf"}, "add `x_chromosome: chrX`"),
        (ON_X | {"vcf": "twice.vcf"}, "name them in `male_samples:`"),
        (SEXES | {"rho": 0.1, "vcf": "auto.vcf", "male_samples": "carl"}, "add `pairs: given`"),
        (ON_X | {"vcf": "auto.vcf"}, "all were taken for autosomal"),
        (ON_1 | {"map": "male_chr1.txt", "male_map": "female_chr1.txt"}, "Are they swapped"),
    ],
)
def test_what_was_assumed_is_said(keys, note):
    assert note in " ".join(read(**keys).notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            ON_1 | {"map": "maternal.txt", "male_map": "maternal.txt"},
            "females' map again",
        ),
        (ON_1 | {"rate": 1e-8, "male_map": "three.map"}, "`male_map_columns: {distance: male}`"),
        (ON_1 | {"map": "three.map", "male_map": "male_chr1.txt"}, "{distance: female}`"),
        (ON_1 | {"map": "both.map"}, "add `male_map: both.map`"),
        (ON_1 | {"map": "rows.map"}, "add `male_map: rows.map`"),
        (ON_1 | {"map": "flies.map", "male_map": "flies.map"}, "write `male_map: 0`"),
        (ON_1 | BOTH | {"males": None}, "needs two sexes"),
        (ON_1 | BOTH | {"male_rho": 0}, "Keep one"),
        (ON_1 | {"rate": 1e-8, "male_rho": [0.1]}, "male_rho: male_rho has 1 links"),
        (ON_1 | {"rho": 0.1, "male_rate": 1e-8}, "With rho, give male_rho"),
        (SEXES | {"rho": 0.1, "x_chromosome": "X"}, "nothing says which chromosome"),
        (GIVEN, "needs to know the individuals"),
        (GIVEN | {"vcf": "x.vcf"}, "carl is not diploid.*`x_chromosome: chrX`"),
        (ON_X | {"vcf": "mixed.vcf", "drop_incomplete": True}, "carl changes.*pseudoautosomal"),
        (ON_X | {"vcf": "twice.vcf", "male_samples": "ann"}, "ann is male, and heterozygous"),
        (ON_X | {"vcf": "x.vcf", "male_samples": "karl"}, "no sample 'karl'.*male_samples"),
        (ON_X | {"vcf": "x.vcf", "samples": "carl"}, "all of one sex"),
        (ON_X | {"vcf": "par.vcf"}, "pseudoautosomal"),
        (ON_X | {"vcf": "genome.vcf"}, "give each a sweep of its own"),
        ({"rho": 0.1, "individuals": {"00/11": 1, "11": 1}}, "Only a male on the X has one"),
        ({"rho": 0.1, "ploidy": 2, "selfing": "often"}, "or chance"),
        ({"rho": 0.1, "sizes": "two.yaml"}, r"2 demes \(cage, wild\)"),
        ({"rho": 0.1, "sizes": "clones.yaml"}, "cloning_rate"),
        ({"rho": 0.1, "sizes": "brief.yaml"}, "no whole generation"),
        ({"rho": 0.1, "sizes": "list.yaml"}, "not a valid Demes file"),
        ({"rho": 0.1, "sizes": "growth.yaml"}, "selfing_rate.*Set ploidy to 2"),
        ({"rho": 0.1, "ploidy": 2, "sizes": "growth.yaml", "selfing": 0}, "Remove that"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        read(**keys)


def test_every_option_is_a_flag():
    def model(**flags):
        return read_model({"ploidy": "2", "rho": "0.1,0.2"} | flags)[0]

    assert model(sizes="10=40,12=2000", selfing="0.9", pairs="inbred") == Model(
        [0.1, 0.2], ploidy=2, sizes={10: 40, 12: 2000}, selfing=0.9, pairs="inbred"
    )
    assert model(males="0.2", male_rho="0.3,0", male_crossovers="m=2.5") == Model(
        [0.1, 0.2], ploidy=2, males=0.2, male_rho=[0.3, 0], male_crossovers={"m": 2.5}
    )
    assert model(males="0.5", x_linked=True, individuals="000/111=1,111=1") == Model(
        [0.1, 0.2], ploidy=2, males=0.5, x_linked=True, pairs="given"
    )
    assert model(sizes="neck.yaml").sizes == {1: 40, 3: 1800}
    maps = {"rho": None, "map": ["female_chr1.txt"], "male_map": ["male_chr1.txt"]}
    assert model(males="0.5", positions="0,1000000", **maps).male_links == pytest.approx([0.01])


SWEEP = SEXES | {"N": 12, "t": 2, "claims": "lln"}


def test_the_default_can_be_one_value_of_an_axis(plan_of):
    plan = plan_of(SWEEP | {"rho": 0.1, "males": None, "selfing": [0, "chance", 0.5]})
    named = {grid.name: grid.family.meiosis.selfing for grid in plan.grids}
    assert named == {"n1_selfing-0.0": 0, "n1_selfing-chance": None, "n1_selfing-0.5": 0.5}
    assert plan.resolved["selfing"] == [0, "chance", 0.5]


def test_one_male_rho_serves_every_n_and_a_continuous_chromosome(plan_of):
    for keys, links in (({"rho": 0.1, "n": [1, 2]}, [1, 2]), ({"length": 2, "claims": None}, [1])):
        grids = plan_of(SWEEP | keys | {"male_rho": 0.3}).grids
        found = [grid.setting(12).model.male_links.tolist() for grid in grids]
        assert found == [[0.3] * n for n in links]


def test_the_keys_cover_the_males_map_and_the_founders(plan_of):
    keys = SWEEP | {"rho": [[0.1]], "pairs": "given", "initial": {"vcf": "auto.vcf"}}
    changes = [
        *({"male_rho": x} for x in ([0.2], [0.3], 0.4, 0.5)),
        *({"initial": {"vcf": "auto.vcf", "male_samples": x}} for x in ("ann", "carl")),
        *(
            {"initial": {"individuals": {x: 1, y: 1}}}
            for x, y in (("00/11",) * 2, ("00/00", "11/11"))
        ),
    ]
    grids = [plan_of(keys | each).grids[0] for each in [{}, *changes]]
    assert len({grid.fingerprint for grid in grids}) == len(grids)
    assert len({next(grid.runs("individuals")).key for grid in grids}) == len(grids)


def test_every_file_has_its_checksum(plan_of):
    start = {"initial": {"vcf": "auto.vcf", "male_samples": "males.txt"}, "sizes": "neck.yaml"}
    plan = plan_of(SWEEP | start | {"map": "female_chr1.txt", "male_map": "male_chr1.txt"})
    files = {"auto.vcf", "males.txt", "neck.yaml", "female_chr1.txt", "male_chr1.txt"}
    assert plan.checksums.keys() == files


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"N": 2}, "at least 4 genomes"),
        ({"sizes": {1: 10**12}, "sizes_for": 4}, "grows to 3,000,000,000,000"),
        ({"sizes": {1: 10**9}, "engines": "individuals"}, "individuals cannot run"),
        ({"rho": None, "length": 1, "t": 10**8, "sizes": {1: 10**8}}, "cannot be traced"),
    ],
)
def test_sizes_are_checked_before_any_work(plan_of, keys, message):
    with pytest.raises(ValueError, match=message):
        plan_of(SWEEP | {"rho": 0.1} | keys)


def test_check_describes_what_the_files_added(tmp_path, capsys):
    on_x = SWEEP | ON_X | {"initial": {"vcf": "x.vcf"}}
    continuous = SWEEP | {"length": 1, "sizes": "neck.yaml", "claims": "segments"}
    check(write_config(tmp_path, {"x": on_x, "continuous": continuous}), tmp_path / "out")
    said = " ".join(capsys.readouterr().out.split())
    for words in ("males, on the X", "3 individuals (1 male)", "20 diploids", "thus t = 20"):
        assert words in said
    assert "CA (3), AC (1), CC (1)" in said  # a male has one X


@pytest.mark.slow
def test_a_store_has_the_males_map_and_the_founders(tmp_path):
    males = {"male_rho": [0.2, "inf"], "pairs": "given", "sizes": {1: 6}, "replicates": 20}
    Path("v.vcf").write_text(FILES["auto.vcf"] + vcf((2, M, "0|1 1|1 0|0")).splitlines()[-1] + "\n")
    start = {"vcf": str(tmp_path / "v.vcf"), "male_samples": "carl"}
    simulate_and_judge(SWEEP | males | {"rho": [0.1, 0.3], "initial": start}, 1, tmp_path / "out")
    grid = StoredGrid(open_store(tmp_path / "out")["n2"])
    options = SEXES | {"male_rho": [0.2, inf], "pairs": "given", "sizes": {1: 6}}
    assert list(grid.models.values()) == [Model([x, inf], **options) for x in (0.1, 0.3)]
    assert grid.node["initial_alleles"].values[4:].tolist() == [[0, 0, 0]] * 2
    assert grid.node["initial_male"].values.tolist() == [False] * 4 + [True] * 2
