import numpy as np
import pytest

from tests.inputs.readings import written
from wfrecomb.errors import InputError
from wfrecomb.inputs.tables.reader import from_haplotypes, read_table
from wfrecomb.model import limits

FREQUENCIES = {"0 0 1": 0.25, "1 1 0": 0.75}
COUNTS = {"0 0 1": 10, "1 1 0": 30}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **keys):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, **keys)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "haplotype,count\n001,10\n110,30\n",
        "110,20\n001,10\n110,10",
        "     30 110\n     10 001\n",
        "COUNT , Haplotype\r\n10 , 001\r\n\r\n30 , 110\r\n,\r\n",
        "haplotype\tcount\n001\t\t10\n110\t30\n",
        "haplotype count\n001\t10\n110\t30\n",
        "#haplotype,n\n001,1e1\n110,30.0\n",
        "# counts from Smith\n0 0 1 10\n1 1 0 30\n",
        "Haplotype counts\n001,10\n110,30\n",
        "Haplotype counts, 2024\nSamples,20\n\nhaplotype,count\n001,10\n110,30\n",
        "Haplotype counts\nhaplotype count\n001 10\n110 30\n",
        "sep=;\nHaplotyp;Anzahl\n001;10\n110;30\nTotal;40\n",
        "haplotype,count\n001,10\nhaplotype,count\n110,30\n",
        '"haplotype","count",\n"001","10",\n"110","30",\n',
        '"","Var1","Freq"\n"1","001",10\n"2","110",30\n',
        '"haplotype" "count"\n"1" "001" 10\n"2" "110" 30\n',
        "haplotype count\n7 001 10\n9 110 30\n",
        "haplotype;count;\n1;001;10;\n2;110;30;\n",
        ",count\n001,10\n110,30\n",
        "haplotype,count,frequency,colour\n001,10,0.25,red\n110,30,0.75,\n",
        "haplotype,a,b,c,count\nH1,0,0,1,10\nH2,1,1,0,30\n",
        "100,200,300,count\n0,0,1,10\n1,1,0,30\n",
        "0-0-1,10\n1-1-0,30\n",
        "haplotype,count\n0 0 1,10\n1 1 0,30\n",
    ],
)
def test_counts_as_people_save_them(read, text):
    population = read(text)
    assert written(population) == COUNTS
    assert population.haplotypes.weights.dtype == np.int64


@pytest.mark.parametrize(
    "text",
    [
        "001,0.25\n110,.75\n",
        "haplotype;frequency\n001;0,25\n110;0,75\n",
        "001 0,25\n110 0,75\n",
        'haplotype,freq\n001,"0,25"\n110,"0,75"\n',
        "haplotype,Frequency (%)\n001,25\n110,75\n",
        "001,25%\n110,75%\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_frequencies_as_people_save_them(read, text, encoding):
    population = read(text, encoding)
    assert written(population) == FREQUENCIES
    assert population.notes == ()


@pytest.mark.parametrize("join", ["~", "-", "|", " "])
def test_joined_alleles_in_natural_order(read, join):
    population = read(f"haplotype,n\nHLA-A*10{join}B*08:01,3\nHLA-A*2{join}B*07:02,1\n")
    assert tuple(population.sites.alleles) == (("HLA-A*2", "HLA-A*10"), ("B*07:02", "B*08:01"))
    assert population.haplotypes.marginal().tolist() == [[1, 0], [0, 3]]


def test_columns_name_their_sites(read):
    population = read("MN,Ss,count,rank\nM,S,5,1\nN,s,3,2\n")
    assert tuple(population.sites.names) == ("MN", "Ss")
    assert written(population) == {"M S": 5, "N s": 3}
    assert population.notes == ("Columns not used: rank.",)


def test_the_allele_n_is_not_a_header(read):
    assert written(read("N,S,5\nM,s,3\n")) == {"N S": 5, "M s": 3}


def test_a_guessed_code_page_is_recorded(read):
    population = read("Größe,b,count\nx,y,1\n", "cp1252")
    assert tuple(population.sites.names) == ("Größe", "b")
    assert "cp1252" in population.notes[0]


def test_rounding_is_rescaled_and_recorded(read):
    population = read("AC,0.33\nAT,0.33\nGT,0.33\n")
    assert population.haplotypes.weights == pytest.approx([1 / 3] * 3, rel=1e-15)
    assert population.notes == ("The frequencies summed to 0.99 and were rescaled.",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("haplotype,count\n11,5\n1111,3\n", "line 2: .*stripped leading zeros"),
        ("haplotype,count\n1.10011E+15,5\n", "line 2: a spreadsheet"),
        ("haplotype,count\nACG,5\nAC,3\n", "line 3: 'AC' has 2 sites"),
        ("haplotype,count\nA*01~B*08,5\nA*02B*07,3\n", "cannot tell the alleles"),
        ("haplotype,count\nACGTA,5\nOther,3\n", "line 3: 'Other' is not a haplotype"),
        ("haplotype,freq\n00,0.5\n11,0.3\n", "sum to 0.8, too far from 1"),
        ("haplotype,percent\n00,50\n11,30\n", "sum to 80, too far from 100"),
        ("haplotype,count\n00,2.5\n", "line 2: .*not a whole number"),
        ("haplotype,count\n00,-2\n11,5\n", "line 2: counts cannot be -2"),
        ("haplotype,count\n00,0\n", "counts sum to 0"),
        ("haplotype,count\n00,1e300\n", "counts cannot be"),
        ("haplotype;count\n00;1.000\n11;5\n", "line 2: .*thousands"),
        ("haplotype,freq\n00,0,5\n11,0,5\n", "line 2: .*decimal commas"),
        ("ACGT,n/a\nAGGT,3\nAGGA,3\n", "line 1: .*found 'n/a'"),
        ("ACGT,\nAGGT,3\nAGGA,3\n", "line 1: .*found an empty cell"),
        ("haplotype,count\n#N/A,3\n00,1\n", "line 2"),
        ("a,b,count\n1,NA,3\n", "line 2: the allele at site 1 is missing"),
        ("a,a,count\n1,2,3\n", "same name"),
        ("a,b,lower,freq\n1,2,0.9,1\n", "lower .* holds measurements, not alleles"),
        ("a,b,EUR_freq,AFR_freq\n1,2,1,1\n", "EUR_freq, AFR_freq"),
        ("a,b,CEU\n1,2,30\n", "line 1: no column is named count"),
        ('"a"\t"b"\t"freq"\n"1"\t1\t2\t\n"2"\t2\t1\t\n', "line 2: .*an empty cell"),
        ("1 A C 5\n2 A T 7\n3 G T 9\n", "a locus or row names"),
        ("0 0 1\n1 1 0\n", "a locus or counts"),
        ("0011,31,5.2\n1111,7,1.2\n", "its last column holds no weights"),
        ("haplotype,count\n", "no rows"),
        ("\n", "empty"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read(text)


@pytest.mark.parametrize("limit", ["SITES", "HAPLOTYPES", "GENOTYPES", "ALLELES"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit of 2 "):
        read("AAA,1\nCCC,1\nGGG,1\n")


def test_columns_by_name_number_and_range(read):
    text = "x,a,b,c,y\n10,0,0,1,7\n30,1,1,0,9\n"
    for loci in ["a", "B", "4"], ["a..c"], ["2..4"]:
        assert written(read(text, columns={"loci": loci, "count": ["x"]})) == COUNTS
    assert tuple(read(text, columns={"loci": ["c..a"], "count": ["x"]}).sites.names) == (
        "c",
        "b",
        "a",
    )


def test_populations_are_pooled_only_on_request(read):
    text = "pop,haplotype,n\nA,001,4\nA,110,30\nB,001,6\nC,001,9\n"
    assert written(read(text, rows={"pop": ["A", "B"]})) == COUNTS
    assert written(read(text, rows={"pop": ["*"]})) == {"0 0 1": 19, "1 1 0": 30}
    assert "Pooled the 2 groups in pop" in read("pop,haplotype,n\nA,01,4\nB,10,3\n").notes[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"columns": {"count": ["cuont"]}}, "no column 'cuont'.*Did you mean 'count'"),
        ({"columns": {"count": ["3"], "haplotype": ["count"]}}, "names a column twice"),
        ({"rows": {"pop": ["ceu"]}}, "no row with 'ceu'.*Did you mean 'CEU'"),
    ],
)
def test_faults_in_what_the_user_says(read, keys, cause):
    with pytest.raises(InputError, match=cause):
        read("pop,haplotype,count\nCEU,001,4\n", **keys)


def test_long_haplotypes(read):
    alleles = np.random.default_rng(1).integers(2, size=(20, 10_000))
    population = read("".join(f"{''.join(map(str, row))},1\n" for row in alleles))
    assert population.haplotypes.alleles.tolist() == sorted(alleles.tolist())


def test_binary_sites_always_have_both_alleles():
    population = from_haplotypes({"01": 0.4, "11": 0.6}, "frequencies", "initial")
    assert tuple(population.sites.alleles) == (("0", "1"), ("0", "1"))
    assert tuple(population.sites.names) == ("0", "1")
    assert population.haplotypes.marginal().tolist() == [[0, 0.4], [0, 0.6]]


def test_rows_of_weight_zero_name_alleles():
    population = from_haplotypes({"A*01~B*08": 3, "A*02~B*08": 0}, "counts", "initial")
    assert tuple(population.sites.alleles) == (("A*01", "A*02"), ("B*08",))
    assert written(population) == {"A*01 B*08": 3}


@pytest.mark.parametrize("weights", [{}, {"01": 3}, {"01": float("nan")}, {"01": 0.5, "1": 0.5}])
def test_inline_faults_name_their_source(weights):
    with pytest.raises(InputError, match=r"^my\.yaml: initial"):
        from_haplotypes(weights, "frequencies", "my.yaml: initial")


def test_a_locus_that_is_named_like_counts_is_offered_as_one(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("M,N,O\n0,1,0\n1,1,1\n0,0,1\n0,1,0\n")
    assert "loci: [M, N, O], count: none" in " ".join(read_table(path).notes)
    assert read_table(path, columns={"loci": ["M..O"], "count": ["none"]}).haplotypes.sites == 3
