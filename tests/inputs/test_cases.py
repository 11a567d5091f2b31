"""The files in `cases`, through the command line."""

import csv
import io
import re
import shlex
import subprocess
import sys
from itertools import pairwise
from math import inf
from pathlib import Path

import pytest

from wfrecomb import cli
from wfrecomb.config.families import checksums
from wfrecomb.config.source import Source
from wfrecomb.pipeline.project import load_project

CASES = Path(__file__).parent / "cases"
TABLE = "solve --rho 0.1 --t 0 --format csv --table"
VCF = "solve --rate 1e-8 --t 0 --format csv --vcf"
TWO_SNPS = "AC=.3333333 AT=.1666667 GT=.5"
SIX_ROWS = "000=.1666667 101=.1666667 010=.1666667 011=.1666667 111=.3333333"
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
        (f"{TABLE} two-locus-matrix-as-counts/two12.csv", "11=.3333333 12=.1666667 22=.5"),
        (f"{TABLE} two-locus-matrix-as-counts/asr_h.csv", "00=.3333333 01=.1666667 11=.5"),
        *(
            (f"{TABLE} table-row-per-haplotype/{name}", SIX_ROWS)
            for name in (
                "asr_h3.csv",
                "asr_h3.csv --columns loci=m1,mx,m2",
                "asr_h3n.txt",
                "ap.txt",
            )
        ),
        (f"{TABLE} table-row-per-haplotype/acgt.csv", "ACG=.3333333 GTG=.3333333 ACT=.3333333"),
        (f"{TABLE} table-row-per-haplotype/one.csv", "00=.3333333 01=.1666667 11=.5"),
        (
            f"{TABLE} table-row-per-haplotype/str3.csv",
            "178~125~217=.5 182~133~219=.25 188~139~223=.25",
        ),
        (f"{VCF} vcf-contig-with-colon/colon.vcf --crossovers poisson", TWO_SNPS),
        (f"{VCF} vcf-contig-with-colon/colon.vcf --region HLA-B*07:02", TWO_SNPS),
        (f"{VCF} vcf-contig-with-colon/colon.vcf --region HLA-B*07:02:100-900", TWO_SNPS),
        (
            f"{VCF} vcf-contig-with-colon/colon.vcf --sites HLA-B*07:02:100,HLA-B*07:02:900",
            TWO_SNPS,
        ),
        (f"{VCF} vcf-numeric-ids/numid.vcf --sites 1,2", TWO_SNPS),
        (f"{VCF} vcf44-text-and-bcf-differ/v44.vcf", TWO_SNPS),
        (f"{VCF} vcf44-text-and-bcf-differ/v44.bcf", TWO_SNPS),
        (f"{VCF} samples-list-file/p.vcf --sites samples-list-file/sites.txt", TWO_SNPS),
        (
            f"{VCF} samples-list-file/p.vcf --samples samples-list-file/keep.txt",
            "AC=.5 AT=.25 GT=.25",
        ),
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


def links(run, arguments, folder):
    """Each rho between neighbours, and what was said."""
    rows, said = run(f"solve ld --t 1 --format csv --crossovers poisson {arguments}", 0, folder)
    sites = list(dict.fromkeys(row[key] for row in rows for key in ("site_1", "site_2")))
    rho = {(row["site_1"], row["site_2"]): float(row["rho"]) for row in rows}
    return [rho[pair] for pair in pairwise(sites)], said


LEPMAP = "--map lepmap.txt --map-columns marker=marker_number,distance=female_position"


@pytest.mark.parametrize(
    ("folder", "arguments", "rho"),
    [
        ("chromosome-arms-unlinked", "--vcf fly.vcf --map fly.map --arms 2L,2R", [0.03]),
        ("chromosome-arms-unlinked", "--vcf par.vcf --rate 1e-8 --arms PAR1,X", [0.01, 0.01, 0.02]),
        ("map-chromosome-break-as-rate", "--positions 1e6,2e6,3e6 --map joined.txt", [0.01, inf]),
        ("map-groups-in-comment-lines", "--markers m1,m2,m5 --map groups.txt", [0.075, inf]),
        ("map-groups-in-comment-lines", f"--markers 7,5,31 {LEPMAP}", [inf, 0.15]),
        (
            "map-one-chromosome-all-zero",
            "--vcf e.vcf --map mf.simmap --map-columns distance=male_cM",
            [0.012, inf, 0],
        ),
        ("map-reversed-linkage-group", "--vcf p.vcf --map rev.csv", [0.05]),
        (
            "map-units-row",
            "--positions 1e6,3e6 --map units.csv --map-columns distance=Female",
            [0.06],
        ),
        ("map-window-midpoints", "--positions 1e5,2e5 --map comeron.txt", [0.005]),
        ("map-zero-cm-by-marker-name", "--markers rs3,rs4 --map partial.bim", [0.02]),
    ],
)
def test_links(run, folder, arguments, rho):
    assert links(run, arguments, CASES / folder)[0] == pytest.approx(rho)


@pytest.mark.parametrize("sites", ["--markers rs2,rs3", "--positions 1e6,3e6"])
def test_a_map_is_checked_however_its_sites_are_found(run, sites):
    _, said = run(f"solve --t 1 --map map-zero-cm-by-marker-name/partial.bim {sites}", 2)
    assert "line 2: the genetic distance decreases" in said


def offer(said):
    """The flag that a note offers, or the last that a refusal lists."""
    return re.findall(r"(?m)(?:add |^  )(--.*?)\.?$", said)[-1]


def test_arms_are_pointed_out(run):
    folder, given = CASES / "chromosome-arms-unlinked", "--vcf fly.vcf --map fly.map"
    rho, said = links(run, given, folder)
    assert rho == [inf]
    assert links(run, f"{given} {offer(said)}", folder)[0] == pytest.approx([0.03])


def write_vcf(folder, *records, keys="GT"):
    """Of one sample. A record is its chromosome, position, ALT and call."""
    header = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a"
    lines = ["{0} {1} . A {2} . . . {keys} {3}".format(*x.split(), keys=keys) for x in records]
    (folder / "v.vcf").write_text("\n".join([header, *lines, ""]).replace(" ", "\t"))


def test_arms_that_the_map_has_in_the_other_order(run, tmp_path):
    write_vcf(tmp_path, "Ag_2R 2000000 G 0|1", "Ag_2L 2000000 T 0|1")
    rows = "Ag_2R 1e6 0\nAg_2R 3e6 10\nAg_2L 1e6 11\nAg_2L 3e6 13"
    (tmp_path / "m.txt").write_text(f"chr pos Map(cM)\n{rows}")
    given = "--vcf v.vcf --map m.txt"
    line = offer(links(run, given, tmp_path)[1])
    line = offer(run(f"solve --t 1 {given} {line}", 2, tmp_path)[1])
    assert links(run, f"{given} {line}", tmp_path)[0] == pytest.approx([0.07])


@pytest.mark.parametrize(
    ("name", "rho"),
    [
        ("vcf-mixed-chr-prefix/mixed.vcf", [0.01, 0.01, 0.02]),
        ("vcf-pgt-contradicts-gt/p.vcf", [3e-7]),
    ],
)
def test_a_command_that_mends_a_vcf(run, tmp_path, name, rho):
    (tmp_path / "it's.vcf").write_bytes((CASES / name).read_bytes())
    command = run(f'{VCF} "it\'s.vcf"', 2, tmp_path)[1].splitlines()[-1]
    subprocess.run(["sh", "-c", command], cwd=tmp_path, check=True)
    assert links(run, '--rate 1e-8 --vcf "mended-it\'s.vcf"', tmp_path)[0] == pytest.approx(rho)


@pytest.mark.parametrize(
    ("record", "status"),
    [("T,C 0|2:1|0:5_A_G:5", 2), ("T,C 2|0:1|0:5_A_G:5", 0), ("T 0|1:1|0:9_A_T:5", 0)],
)
def test_pgt_holds_within_its_own_phase_set(run, tmp_path, record, status):
    write_vcf(tmp_path, "1 5 G 0|1:0|1:5_A_G:5", f"1 9 {record}", keys="GT:PGT:PID:PS")
    assert ("contradicts PGT" in run(f"{VCF} v.vcf", status, tmp_path)[1]) == bool(status)


def test_samples_from_a_panel(run, tmp_path):
    (tmp_path / "panel").write_text("a\tCEU\nb\tYRI\n")
    rows, _ = run(f"{VCF} samples-list-file/p.vcf --samples {shlex.quote(str(tmp_path))}/panel")
    assert frequencies(rows) == {"AC": 0.5, "AT": 0.25, "GT": 0.25}


def test_a_scaffold_beside_a_linkage_group(run):
    folder, given = CASES / "map-reversed-linkage-group", "--vcf p.vcf --map allmaps.csv"
    line = offer(run(f"solve --t 1 {given}", 2, folder)[1])
    assert links(run, f"{given} {line}", folder)[0] == pytest.approx([0.05])


def test_an_id_that_is_another_position(run):
    given = f"{VCF} vcf-id-looks-like-position/lift.vcf"
    rows, said = run(f"{given} --sites 1:1500000,1:3500000")
    assert frequencies(rows)["AG"] == pytest.approx(2 / 3)
    by_id = frequencies(run(f"{given} {offer(said)}")[0])
    assert by_id == pytest.approx({"AC": 1 / 3, "AT": 1 / 6, "GT": 1 / 2})


@pytest.mark.parametrize("typed", ["North", "NORTH.", ""])
def test_rows_that_are_left_out_for_their_spelling(run, tmp_path, typed):
    rows = f"north,00,1\n{typed},11,3\nsouth,01,9"
    (tmp_path / "t.csv").write_text(f"population,haplotype,n\n{rows}")
    rows, said = run(f"{TABLE} t.csv --rows population=north", 0, tmp_path)
    assert frequencies(rows) == {"00": 1}
    rows, said = run(f"{TABLE} t.csv {offer(said)}", 0, tmp_path)
    assert frequencies(rows) == {"00": 0.25, "11": 0.75}
    assert "Left out the rows whose population is south." in said


def test_a_key_that_is_left_empty():
    [remark] = [
        x for x in load_project([CASES / "config-empty-crossovers/c.yaml"]).remarks() if "note" in x
    ]
    assert "crossovers is empty" in remark


def test_a_file_of_names_is_an_input():
    folder = CASES / "samples-list-file"
    initial = {"vcf": "p.vcf", "samples": "keep.txt", "sites": "sites.txt"}
    assert set(checksums(Source(rho=0.1, initial=initial), folder)) == set(initial.values())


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
        (f"{MAP} map-region-in-one-cell/mimicree.txt", "window in one cell.*start and end"),
        (f"{MAP} map-chromosome-break-as-rate/joined.txt --positions 1e6,3e6", "line 3.*a break"),
        (f"{VCF} vcf-mixed-chr-prefix/mixed.vcf --crossovers poisson", "two ways: 1 and chr1"),
        (f"{VCF} vcf-mixed-chr-prefix/mixed.vcf --region chr1", "two ways: 1 and chr1"),
        (f"{VCF} p.vcf,x.vcf", "p.vcf does not exist"),
        (f"{VCF} chr*.vcf", "several files need a list"),
        (f"{VCF} vcf-pgt-contradicts-gt/p.vcf", "sample a .* contradicts PGT.* 3:530"),
        (f"{VCF} other-genotype-formats/p.pgen", r"\n  plink2 --pfile \S+/p --export vcf"),
        (f"{VCF} other-genotype-formats/p.bed", r"unphased.*\n  plink2 --bfile"),
        (f"{VCF} other-genotype-formats/p.haps", r"\n  plink2 --haps \S+/p.haps"),
        (f"{TABLE} other-genotype-formats/p.haps", r"\n  plink2 --haps \S+/p.haps"),
        (f"{TABLE} other-genotype-formats/p.hap", r"IMPUTE.*\n.*--legend"),
        (f"{TABLE} other-genotype-formats/p.ped", r"\n  plink2 --pedmap"),
        (f"{TABLE} other-genotype-formats/p.bim", "without genotypes"),
        (f"{TABLE} other-genotype-formats/h.hmp.txt", "HapMap.*\n  run_pipeline.pl"),
        (f"{TABLE} other-genotype-formats/rqtl.csv", "R/qtl"),
        (f"{TABLE} samples-list-file/p.vcf", "but a VCF. Give it in --vcf"),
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
