import json

import jsonschema
import pytest
import yaml

from tests.running import ROOT
from wfrecomb.config.schema import schema
from wfrecomb.errors import InputError
from wfrecomb.pipeline.project import load_project

GOOD = "sweeps:\n  a:\n    N: [1e2, 1e6]\n    t: 5\n    rho: 1e-3\n"


@pytest.fixture
def load(tmp_path):
    def project(text, encoding="utf-8"):
        (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
        return load_project([tmp_path / "my.yaml"])

    return project


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_numbers_and_single_values_in_any_encoding(load, encoding):
    sweep = load(("# Größe\n" + GOOD).replace("\n", "\r\n"), encoding).plans["a"].sweep
    assert (sweep.N, sweep.t, sweep.rho) == ([100, 1_000_000], [5], [0.001])


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("集団の設定、テスト", "shift_jis"),
        ("集団の設定", "iso2022_jp"),
        ("群体设置", "gbk"),
        ("ПОПУЛЯЦИЯ БЕЗ ОТБОРА", "cp866"),
        ("Öl für Åsa", "mac_roman"),
    ],
)
def test_a_comment_in_another_encoding(load, comment, encoding):
    text = f"# {comment}\n" + GOOD.replace("t: 5", f"t: 5  # {comment}")
    assert load(text, encoding).plans["a"].sweep.t == [5]


def test_a_value_in_another_encoding_is_named(load):
    with pytest.raises(InputError, match=r"line 6: .*Save the file as UTF-8"):
        load(GOOD + "    initial: {table: 集団、.csv}\n", "shift_jis")


def test_an_unquoted_haplotype_stays_that_haplotype(load):
    [grid] = load(GOOD + "    initial: {counts: {0011: 3, 1100: 1}}\n").plans["a"].grids
    assert grid.family.population.haplotypes.alleles.tolist() == [[0, 0, 1, 1], [1, 1, 0, 0]]


def test_a_haplotype_that_snakemake_made_a_number_is_refused():
    with pytest.raises(InputError, match="Quote it"):
        load_project([], yaml.safe_load(GOOD + "    initial: {counts: {0011: 3}}\n"))


def test_numbers_are_crossed_with_n_and_lists_fix_it(load):
    plan = load(GOOD.replace("1e-3", "[0.1, [0.2, 0.3], 0.1]") + "    n: [2, 1]\n").plans["a"]
    assert [list(grid.family.rho) for grid in plan.grids] == [["0.1"], ["0.1", "0.2 0.3"]]


def test_a_rate_and_positions_give_rho(load):
    text = GOOD.replace("rho: 1e-3", "rate: 1e-8\n    positions: [0, 1e6, 3e6]")
    [rho] = load(text).plans["a"].grids[0].family.rho.values()
    assert rho == pytest.approx([0.01, 0.02])


def test_the_resolved_config_is_a_config_that_gives_the_same_plan(load):
    project = load(GOOD + "    initial: {counts: {0011: 3, 1100: 1}}\n")
    assert (
        load(yaml.safe_dump(project.resolved)).plans["a"].fingerprint
        == project.plans["a"].fingerprint
    )


def test_anchors_and_merges_work(load):
    plans = load(GOOD.replace("a:", "a: &base") + "  b:\n    <<: *base\n    t: 7\n").plans
    assert (plans["b"].sweep.N, plans["b"].sweep.t) == (plans["a"].sweep.N, [7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GOOD + "    replicate: 5\n",
            r"line 6: sweeps.a.replicate: unknown key. Did you mean 'replicates'",
        ),
        (GOOD + "    vcf: a.vcf\n", r"unknown key. It belongs under `initial:`"),
        (GOOD + "    generations: 5\n", r"Did you mean 't'"),
        (GOOD + "    mutation_rate: 1e-8\n", r"The model has no mutation"),
        (GOOD + "Seed: 5\n", r"line 6: Seed: unknown key. Did you mean 'seed'"),
        (GOOD + "    t: 6\n", r"line 6: the key 't' is a duplicate of the one on line 4"),
        (
            GOOD.replace("1e-3", "0.3") + "    n: [1, 4]\n",
            r"line 5: .*n = 4, rho = 0.3: rho sums to 1.2",
        ),
        (GOOD.replace("1e6", "2.5"), r"line 3: sweeps.a.N: 2.5 is not a whole number"),
        (GOOD.replace("1e6", "1e13"), r"from 1 to 1,000,000,000,000"),
        (GOOD.replace("1e6", "1e999999999"), r"not a whole number"),
        (GOOD.replace("1e6", "true"), r"'true' is not a number"),
        (GOOD.replace("t: 5", "t: -5"), r"line 4: sweeps.a.t: -5"),
        (GOOD.replace("t: 5", "t: []"), r"sweeps.a.t: this is empty"),
        (GOOD.replace("    t: 5\n", ""), r"sweeps.a.t: this key is required"),
        (GOOD.replace("1e-3", "-0.1"), r"line 5: sweeps.a.rho: -0.1 is out of range"),
        (GOOD.replace("1e-3", ".nan"), r"not finite"),
        (GOOD.replace("1e-3", "[[0.1, inf]]"), r"crossovers: poisson"),
        (GOOD.replace("1e-3", "0,1"), r"decimal point"),
        (GOOD.replace("1e-3", "[[0.1, 0.2]]") + "    n: 3\n", r"2 links here, but n is \[3\]"),
        (GOOD.replace("    rho: 1e-3\n", ""), r"exactly one of rho, map and rate"),
        (GOOD.replace("rho: 1e-3", "map: m.txt"), r"need positions"),
        (GOOD.replace("  a:", "  ../up:"), r"line 2: .*unfit for a folder"),
        (GOOD.replace("  a:", "  report.html:"), r"unfit for a folder"),
        (GOOD + GOOD.replace("sweeps:\n  a", "  A"), r"share the folder"),
        (GOOD + "    engines: [count]\n", r"Did you mean 'counts'"),
        (GOOD + "    claims: LLN\n", r"Did you mean 'lln'"),
        (GOOD + "    initial: couple\n", r"line 6: sweeps.a.initial: .*Did you mean 'coupled'"),
        (GOOD + "    initial: {table: absent.csv}\n", r"absent.csv does not exist"),
        (GOOD + "    initial: {table: h.csv, sites: 5}\n", r"sites can only go with vcf"),
        (GOOD + "    n: 2\n    initial: {counts: {'00': 1}}\n", r"2 sites, so n must be 1"),
        (GOOD + "    n: 30\n    initial: equilibrium\n", r"at most 16 sites"),
        (GOOD + "    n: 1e6\n", r"from 0 to 99,999"),
        (GOOD + "cluster: {kind: scheduler}\n", r"exactly one of address"),
        (GOOD + "cluster: {workers: 3}\n", r"needs a job system"),
        (GOOD + "figures: {style: ggplott}\n", r"Did you mean 'ggplot'"),
        (GOOD + "paper: [a/lnn]\n", r"Did you mean 'lln'"),
        (GOOD.replace("    t", "\tt"), r"line 4: .*not tabs"),
        (GOOD.replace("1e6]", "1e6"), r"line 4: not valid YAML"),
        ("a: &a [*a]\n", r"nested too deeply"),
        ("a: " + "[" * 5000, r"line 1: nested too deeply, past 20 levels"),
        ("".join(f"{' ' * i}a:\n" for i in range(900)), r"line 21: nested too deeply"),
        (
            "a0: &a0 [x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(10)),
            r"line 6: the aliases expand to more than 100,000 values",
        ),
        (GOOD + "    map_rows: {sex: f}\n", r"map_rows can only go with map"),
        (GOOD + "    initial: {counts: {'00': 1}, rows: {a: b}}\n", r"rows can only go with table"),
        (GOOD + "    initial: {table: t, columns: {locus: a}}\n", r"Did you mean 'loci'"),
        (GOOD + "    initial: {table: t, columns: {count: a, percent: b}}\n", r"only one of count"),
        (GOOD + "    map_columns: {rate: 1, distance: 2}\n", r"only one of distance"),
        ("", r"sweeps: this key is required"),
        ("- 1\n", r"expected keys with values"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_fault_is_named_with_its_file_line_and_remedy(load, text, message):
    with pytest.raises(InputError, match=r"my\.yaml.*" + message):
        load(text)


def test_the_shipped_schema_is_current_and_fits_the_shipped_configs():
    assert (ROOT / "workflow" / "schemas" / "config.schema.json").read_text() == schema(), (
        "run `make schema`"
    )
    for path in (ROOT / "config").glob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_bytes()), json.loads(schema()))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(GOOD + "    replicate: 5\n"), json.loads(schema()))
