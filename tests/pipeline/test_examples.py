"""The shipped configs, the model's edges and public data, through the whole workflow."""

import json

import pytest

from tests.running import ROOT, verdicts, wfrecomb, write_config
from wfrecomb.pipeline.project import load_project
from wfrecomb.validate import CLAIMS

DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data files are not here")

BASE = {"N": [4, 1000], "t": [1, 6], "rho": [[0.1, 0.2]], "replicates": 300, "lineages": 3000}
EDGES = {
    "no_time": {"t": 0},
    "no_links": {"n": 0, "rho": 0.1},
    "tiny": {"N": [1, 2]},
    "a_zero_link": {"rho": [[0.1, 0, 0.2], [0, 0, 0]]},
    "certain_crossover": {"rho": [[1], [0.1] * 10], "N": [3, 1000]},
    "one_type": {"initial": {"counts": {"010": 7}}},
    "one_allele": {"initial": {"counts": {"AAC": 2, "TAG": 1, "GAG": 1}}},
    "unrepresentable": {"initial": {"frequencies": {"000": 0.3333, "111": 0.6666, "010": 0.0001}}},
    "one_cell": {"N": 10**12, "t": 3, "replicates": 1, "lineages": 1, "keep": 0},
}


@pytest.mark.parametrize(
    "config", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name
)
def test_shipped_configs_are_valid(config):
    assert load_project([config]).plans


@pytest.mark.slow
def test_the_default_run_confirms_every_claim(tmp_path):
    wfrecomb("run", ROOT / "config" / "config.yaml", cwd=tmp_path)
    found = {
        path.parent.name: verdicts(path.parent) for path in tmp_path.glob("results/*/verdicts.json")
    }
    assert {
        claim for each in found.values() for claim in each if each[claim] == "confirmed"
    } == set(CLAIMS)
    assert {verdict for each in found.values() for verdict in each.values()} == {"confirmed"}


@pytest.mark.slow
def test_every_edge_runs_and_none_is_refuted(tmp_path):
    config = write_config(tmp_path, {name: BASE | edge for name, edge in EDGES.items()})
    assert "Warning" not in wfrecomb("run", config, cwd=tmp_path)
    assert all(set(verdicts(tmp_path / "results" / name)) == set(CLAIMS) for name in EDGES)


@pytest.mark.slow
@needs_data
def test_real_haplotypes_on_a_real_map_are_confirmed(tmp_path):
    vcf = str(DATA / "vcf" / "1kg_chr20_1-4Mb.phased.vcf.gz")
    shared = {"map": str(DATA / "maps" / "shapeit_chr20.b37.gmap.gz"), "N": [10**3, 10**4, 10**5]}
    four = {"initial": {"vcf": vcf, "sites": [1002042, 2003963, 3000404, 3901225]}, "t": 10}
    many = {"initial": {"vcf": vcf, "region": "20", "count": 500, "min_maf": 0.05}, "t": [10, 50]}
    sweeps = {
        "four": shared | four | {"claims": ["lln", "coalescence_bound"]},
        "many": shared | many | {"claims": "lln", "replicates": 400},
    }
    wfrecomb("run", write_config(tmp_path, sweeps), cwd=tmp_path)
    assert set(verdicts(tmp_path / "results" / "four").values()) == {"confirmed"}
    [lln] = json.loads((tmp_path / "results" / "many" / "verdicts.json").read_bytes())
    assert lln["verdict"] == "confirmed"
    assert len(lln["marginals"][0]["sites"]) == 6


@pytest.mark.slow
@needs_data
def test_a_whole_chromosome_and_two_together_are_confirmed(tmp_path):
    real = DATA / "maps" / "genetic_map_GRCh37_chr20.txt.gz"
    (tmp_path / "other.map").write_text("chr pos cM\n21 0 0\n21 48000000 63\n")
    along = list(range(100_000, 62_900_000, 620_000))
    shared = {"N": [1000, 4000], "t": 4, "initial": "random", "claims": "lln", "replicates": 400}
    sweeps = {
        "whole": {"positions": along, "chromosome": 20, "map": str(real), "crossovers": "poisson"},
        "two": {
            "positions": [along[0], along[-1], 10**6, 2 * 10**7],
            "chromosome": [20, 20, 21, 21],
            "map": [str(real), "other.map"],
            "crossovers": {"m": 5, "p": 0.07},
            "ploidy": 2,
        },
    }
    config = write_config(tmp_path, {name: shared | keys for name, keys in sweeps.items()})
    wfrecomb("run", config, cwd=tmp_path)
    assert 1 < load_project([config]).plans["whole"].grids[0].setting(1000).model.rho.sum() < 1.09
    for name in sweeps:
        assert verdicts(tmp_path / "results" / name) == {"lln": "confirmed"}
