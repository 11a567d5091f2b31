"""The files in `cases`, through the command line."""

import csv
import io
import re
import shlex
import sys
from pathlib import Path

import pytest

from wfrecomb import cli
from wfrecomb.pipeline.project import load_project

CASES = Path(__file__).parent / "cases"
TABLE = "solve --rho 0.1 --t 0 --format csv --table"
VCF = "solve --rate 1e-8 --t 0 --format csv --vcf"
MAP = "solve ld --positions 1000000,2000000 --t 1 --format csv --map"


@pytest.fixture
def run(monkeypatch, capsys):
    def run(command, status=0, folder=CASES):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "argv", ["wfrecomb", *shlex.split(command)])
        with pytest.raises(SystemExit, match=str(status)):
            cli.main()
        out, err = capsys.readouterr()
        return list(csv.DictReader(io.StringIO(out))), err

    return run


def frequencies(rows):
    return {row["haplotype"]: x for row in rows if (x := float(row["frequency"]))}


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (f"{TABLE} extra-column-as-locus/t.csv", "A1~B1=.4 A1~B2=.1 A2~B1=.11 A2~B2=.39"),
        (f"{TABLE} extra-column-as-locus/hla.csv", "A*01:01~B*08:01=.6 A*02:01~B*07:02=.4"),
        (f"{TABLE} extra-column-as-locus/samples.csv", "AG=.6666667 CT=.3333333"),
        (
            f"{TABLE} label-column-as-haplotype/t.csv --t 1",
            "TC=.78112 CC=.13888 TT=.07888 CT=.00112",
        ),
        (f"{TABLE} label-column-as-haplotype/ranked.csv", "AGT=.6 CTT=.3 CGA=.1"),
        (f"{TABLE} ldhap-deletion-allele/t.tsv", "C~-~AT~G=.6 T~GA~-~A=.4"),
        (f"{TABLE} locus-named-F-dropped/t.csv", "112=.6 221=.4"),
        (f"{TABLE} populations-pooled/t.csv --rows population=YRI", "00=.1 11=.9"),
        (f"{TABLE} table-expected-counts/t.csv", "01:01~08:01=.602 02:01~07:02=.398"),
        (f"{TABLE} table-label-and-sequence/t.csv", "ACGT=.6 ACCA=.4"),
        (f"{TABLE} table-two-line-note/t.csv", "00=.6 11=.4"),
        (f"{TABLE} uniq-c-swapped/t.txt", "1100=.6 1011=.4"),
        (f"{VCF} vcf-44-leading-phase/in.vcf", "AA=.25 AT=.25 TA=.25 TT=.25"),
    ],
)
def test_populations(run, command, expected):
    pairs = (item.split("=") for item in expected.split())
    assert frequencies(run(command)[0]) == pytest.approx({name: float(x) for name, x in pairs})


@pytest.mark.parametrize(
    ("arguments", "rho"),
    [
        ("map-23-vs-x/m.txt --chromosome 23", 0.02),
        ("map-chromosome-column-ignored/m.csv --chromosome 2", 0.0105),
        ("map-chromosome-column-ignored/falls.csv --chromosome 2", 0.035),
        ("map-decode-intervals/m.tsv", 0.02),
        ("map-decode-intervals/renamed.tsv", 0.02),
        ("map-eigenstrat-snp/m.snp --map-unit M --chromosome 1", 0.01),
        ("map-header-taken-for-data/mb.csv --map-position-unit Mb", 0.02),
        ("map-rate-read-as-distance/m.txt", 0.02),
        ("map-rate-read-as-distance/both.csv", 0.02),
        ("map-rates-only/hapmap3.txt", 0.02),
        ("map-rates-only/pyrho.rmap", 0.02),
        ("map-rates-only/rates.bedgraph", 0.02),
        ("map-shapeit2-header/m.txt", 0.02),
        ("map-three-columns/m.txt", 0.02),
        ("map-x-is-autosome-23/cow.map --chromosome X --map-rows 1=30", 0.005),
    ],
)
def test_maps(run, arguments, rho):
    [row], _ = run(f"{MAP} {arguments}")
    assert float(row["rho"]) == pytest.approx(rho)


def test_a_map_of_markers(run):
    [row], _ = run(
        "solve ld --t 1 --format csv --markers m2,m3 --map map-header-taken-for-data/linkage.csv"
    )
    assert (row["site_1"], row["site_2"], float(row["rho"])) == ("m2", "m3", pytest.approx(0.175))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{TABLE} labels-only-table/t.csv", "look like labels, which give no alleles"),
        (f"{TABLE} populations-pooled/t.csv", "several populations.*\n  --rows population=CEU\n"),
        (f"{TABLE} table-haploview-ms/haploview.txt", "not a haplotype table"),
        (f"{TABLE} table-haploview-ms/ms.txt", "not a haplotype table"),
        (f"{MAP} map-bp-in-cm-column/m.map --positions 1000000,1000020", "repeat the positions"),
        (f"{MAP} map-chromosome-column-ignored/one.csv --chromosome 2", r"another chromosome \(19"),
        (f"{MAP} map-header-taken-for-data/mb.csv", "no column gives base pairs"),
        (f"{MAP} map-header-taken-for-data/linkage.csv", "no column gives base pairs.*--markers"),
        (f"{MAP} map-x-is-autosome-23/cow.map --chromosome X", "X is not 23.*--map-rows 1=NAME"),
        (f"{VCF} vcf-gatk-pid-blocks/in.vcf", r"S1 has a new phase set \(PID\).*--drop-incomplete"),
        (f"{VCF} vcf-more-calls-than-samples/in.vcf", "3 calls.* 2 samples"),
        (f"{VCF} vcf-phase-set-absent/ps.vcf", "S1 has a new phase set"),
        (f"{VCF} vcf-phase-set-absent/psl.vcf", "S1 has a new phase set"),
        (f"{VCF} vcf-pos-scientific/in.vcf", r"POS is '1e\+05'"),
    ],
)
def test_refusals(run, command, cause):
    assert re.search(cause, run(command, status=2)[1])


@pytest.mark.parametrize("command", ["solve --t 0", "horizon --N 100"])
def test_what_was_read_goes_to_stderr(run, command):
    _, said = run(f"{command} --vcf notes-hidden-in-solve/in.vcf --drop-incomplete --rate 1e-8")
    assert said.splitlines() == [
        "Read 2 sites (a, b) at 100 to 200 bp on chromosome 1; 2 haplotypes in 2 genomes; "
        "rho 1e-06 a link, 1e-06 in all.",
        "Note: Left out positions that have several records (1): 300.",
        "Note: Dropped 1 of 2 samples whose haplotypes are incomplete: S2.",
    ]


def test_nothing_is_said_without_a_file_or_a_note(run):
    assert run("solve --t 0 --rho 0.1 --counts 00=1,11=2")[1] == ""
    assert "rescaled" in run("solve --t 0 --rho 0.1 --frequencies 00=0.5,11=0.49")[1]


def test_a_list_is_not_cut_short_in_silence(run):
    rows, said = run(f"{TABLE} solve-lists-only-ten/t.csv")
    assert "20 haplotypes" in said
    assert len(rows) == 20 or re.search(r"\b10\b", said)


def test_a_comment_in_shift_jis():
    sweep = load_project([CASES / "config-shift-jis-comment/c.yaml"]).plans["s"].sweep
    assert (sweep.N, sweep.rho) == ([1000], [0.1])


def test_positions_past_two_to_the_31():
    [grid] = load_project([CASES / "vcf-position-over-2e31/c.yaml"]).plans["s"].grids
    [rho] = grid.family.rho.values()
    assert rho == pytest.approx([0.01] * 3)


def test_an_offered_flag_can_be_typed_as_it_stands(run, tmp_path):
    rows = ['"Han, `north` = it\'s",00,1', '"Han, `north` = it\'s",11,3', "$HOME,00,1"]
    (tmp_path / "t.csv").write_text("\n".join(["my pop,haplotype,n", *rows]))
    offers = run(f"{TABLE} t.csv", 2, tmp_path)[1].splitlines()[1:3]
    found = [frequencies(run(f"{TABLE} t.csv {offer}", 0, tmp_path)[0]) for offer in offers]
    assert found == [{"00": 0.25, "11": 0.75}, {"00": 1}]
