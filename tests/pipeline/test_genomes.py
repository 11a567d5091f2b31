"""Sweeps of whole genomes: their stores, their refusals, and what they hand to other programs."""

import shutil
import subprocess

import numpy as np
import pytest
import tskit

import wfrecomb
from benchmarks import peers
from tests.checks import assert_close
from tests.running import ROOT, verdicts, write_config
from tests.running import wfrecomb as run
from wfrecomb import InputError, open_store, simulate
from wfrecomb.commands.export import export
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.experiments.genomes import mosaic
from wfrecomb.model import limits
from wfrecomb.pipeline.project import load_project
from wfrecomb.report.drawing import compose
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.results import Results
from wfrecomb.store import sites
from wfrecomb.validate.judge import grids_of

DATA = ROOT.parent / "shared" / "data"
MODEL = {"n": 149, "rho": 0.01, "initial": "random", "crossovers": "poisson", "ploidy": 2}
MODEL |= {"males": 0.3, "x_linked": True}
SWEEP = MODEL | {"N": 20, "t": [0, 5], "engines": "mosaic", "replicates": 300}
PLACED = {"positions": [1, 50, 50, 900, 4, 70], "chromosome": [*"aaaabb"], "rate": 1e-3}
PLACED |= {"crossovers": "poisson", "diploids": 10, "t": 4, "engines": "mosaic"}


def counts_of(plan, **options):
    setting = plan.grids[0].setting(plan.grids[0].N[0])
    options = {"seed": plan.seed, "generations": setting.t} | options
    return simulate.mosaic(setting.model, setting.z0, setting.t[-1], **options)


@pytest.mark.slow
@pytest.mark.parametrize(("keep", "most_sites"), [(None, limits.SITES), (7, 149)])
def test_the_store_summarises_every_site(tmp_path, plan_of, monkeypatch, keep, most_sites):
    sweep = SWEEP | {"keep": keep}
    monkeypatch.setattr(sites, "CHUNK_SITES", 64)
    monkeypatch.setattr(mosaic, "_RANKED_COUNTS", 250 * 300)
    monkeypatch.setattr(limits, "SITES", most_sites)
    simulate_and_judge(sweep | {"replicates": 110}, 1, tmp_path)  # which the next one widens
    judged = simulate_and_judge(sweep, 1, tmp_path, level=1e-6)
    assert "refuted" not in {each["verdict"] for each in judged.verdicts}
    answer = counts_of(plan := plan_of(sweep), replicates=300)
    shares = (answer["count"] / answer["copies"]).values
    with open_store(tmp_path) as store:
        stored = store["n149/mosaic"].to_dataset().isel(N=0, rho=0)
        assert_close(stored["site_mean"], shares.mean(axis=0))
        assert_close(stored["site_variance"], shares.var(axis=0, ddof=1), absolute=1e-14)
        quantiles = np.quantile(shares[:250], stored["quantile"].values, axis=0)
        assert_close(stored["site_quantiles"], quantiles.swapaxes(0, 1))
        assert stored.attrs["quantile_samples"] == 250
        assert stored["site_quantiles"].encoding["chunks"][-1] == 64
        assert (
            np.array_equal(stored["count"], answer["count"][:7]) if keep else "count" not in stored
        )
        assert np.array_equal(grids_of(store)[0].founders.alleles, plan.grids[0].start.alleles)


@pytest.mark.slow
def test_a_pedigree_takes_its_founders_from_a_vcf_by_their_names(tmp_path):
    (tmp_path / "p.csv").write_text("id,mother,father\nc,a,b\nd,a,b\ne,c,d\nf,c,e\ng,c,e\n")
    lines = ["##fileformat=VCFv4.2", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT z b a"]
    lines += [f"1 {at} . A C . . . GT 1|1 0|0 0|1" for at in (1, 20, 900)]
    (tmp_path / "f.vcf").write_text("\n".join(lines).replace(" ", "\t"))
    sweep = {"pedigree": "p.csv", "initial": {"vcf": "f.vcf"}, "pairs": "given", "rate": 1e-3}
    judged = simulate_and_judge(sweep | {"replicates": 6000}, 1, tmp_path, level=1e-6)
    assert {each["verdict"] for each in judged.verdicts} == {"confirmed"}
    with open_store(tmp_path) as store:
        assert_close(store["n2/theory"]["site_mean"][0, 0], np.full((4, 3), 0.25))
    wrong = simulate_and_judge(sweep | {"control": "map_doubled"}, 1, tmp_path, level=1e-6)
    assert wrong.verdicts[2]["verdict"] == "refuted"


def test_founders_whose_x_belies_their_sex_are_refused(tmp_path, plan_of):
    lines = ["##fileformat=VCFv4.2", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT b a"]
    lines += [f"X {at} . A C . . . GT 1 0|1" for at in (1, 20)]
    (tmp_path / "f.vcf").write_text("\n".join(lines).replace(" ", "\t"))
    sweep = {"pedigree": "p.csv", "initial": {"vcf": "f.vcf"}, "pairs": "given", "rate": 1e-3}
    (tmp_path / "p.csv").write_text("id,mother,father,sex\nc,a,b,F\n")
    assert plan_of(sweep | {"x_linked": True}).grids[0].start.alleles[:, 0].tolist() == [0, 1, 1, 1]
    (tmp_path / "p.csv").write_text("id,mother,father,sex\nc,b,a,F\n")
    with pytest.raises(InputError, match="the sex of a, b is not the same"):
        plan_of(sweep | {"x_linked": True})


def test_a_sweep_that_is_too_large_is_refused_with_the_figures(tmp_path):
    sweep = SWEEP | {"N": 10**6, "t": 500, "rho": 0.2}
    with pytest.raises(InputError, match=r"needs about [\d.]+ [GT]B of memory, and there is 8 GB"):
        load_project([write_config(tmp_path, {"a": sweep}, cluster={"memory_gb": 8})])


@pytest.mark.parametrize("sweep", [SWEEP, PLACED])
def test_exports_are_the_sweeps_replicate(tmp_path, plan_of, sweep):
    config = write_config(tmp_path, {"a": sweep})
    for name, size in (("all.trees", None), ("some.trees", 4), ("some.vcf.gz", 4)):
        export(config, tmp_path / name, None, None, None, None, 3, size)
    every, some = (tskit.load(tmp_path / f"{name}.trees") for name in ("all", "some"))
    counts = counts_of(plan_of(sweep), replicates=4)["count"][3, -1]
    assert np.array_equal(every.genotype_matrix().sum(axis=1), counts)
    keys = {"sites": "all", "rho": 0.0, "crossovers": "poisson"}
    ours, theirs = (wfrecomb.read(vcf=tmp_path / f"some.{x}", **keys) for x in ("vcf.gz", "trees"))
    assert ours.z0().weights.sum() == some.num_samples
    assert np.array_equal(ours.z0().alleles, theirs.z0().alleles)
    if sweep is PLACED:
        assert (
            ours.sites["position"].tolist()
            == theirs.sites["position"].tolist()
            == sweep["positions"]
        )
    with pytest.raises(InputError, match="already exists"):
        export(config, tmp_path / "all.trees", None, None, None, None, 3, None)


@pytest.mark.peers
def test_bcftools_reads_our_vcf_and_msprime_recapitates_our_trees(tmp_path):
    config = write_config(tmp_path, {"a": PLACED})
    for name in ("a.trees", "a.vcf.gz"):
        export(config, tmp_path / name, None, None, None, None, 0, None)
    code = (
        "import msprime, tskit; before = tskit.load('a.trees')\n"
        "after = msprime.sim_ancestry(initial_state=before, population_size=10, random_seed=1,"
        " recombination_rate=1e-3)\n"
        "assert (before.genotype_matrix() == after.genotype_matrix()).all()\n"
        "print(before.first().num_roots > 1, max(tree.num_roots for tree in after.trees()))"
    )
    python = peers.interpreter("msprime")
    assert subprocess.check_output([python, "-c", code], cwd=tmp_path).split() == [b"True", b"1"]
    if not shutil.which("bcftools"):
        pytest.skip("bcftools is not installed")
    subprocess.run(["bcftools", "index", "a.vcf.gz"], cwd=tmp_path, check=True)
    query = ["bcftools", "query", "-f", "[%GT]\n", "a.vcf.gz"]
    read = subprocess.run(query, cwd=tmp_path, check=True, capture_output=True, text=True)
    theirs = [[int(x) for x in line.replace("|", "")] for line in read.stdout.split()]
    assert theirs == tskit.load(tmp_path / "a.trees").genotype_matrix().tolist()
    assert not read.stderr


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason=f"the public data are not in {DATA}")
def test_chromosome_20_and_the_mice_are_confirmed(tmp_path):
    chr20 = {
        "initial": {"vcf": str(DATA / "vcf" / "1kg_chr20_1-4Mb.phased.vcf.gz")},
        "map": str(DATA / "maps" / "chr20_b37.plink.map.gz"),
        **{"diploids": 300, "t": 20, "engines": "mosaic", "replicates": 1000},
    }
    mice = {
        "pedigree": str(DATA / "mice" / "pedigree.csv"),
        "pedigree_sexes": "roles",
        "pedigree_founders": {"1i": [0, 0], "2i": [1, 1], "32089": [0, 1]},
        "map": str(DATA / "mice" / "map.csv"),
        **{"map_columns": {"distance": "dist"}, "map_unit": "cM", "markers": "all"},
        **{"crossovers": "poisson", "t": 8, "replicates": 1000},
    }
    printed = run("run", write_config(tmp_path, {"chr20": chr20, "mice": mice}), cwd=tmp_path)
    assert all(word in printed for word in ("24,990 sites", "32089 (line", "'32889' is recorded"))
    for name in ("chr20", "mice"):
        assert set(verdicts(tmp_path / "results" / name).values()) == {"confirmed"}
        assert (tmp_path / "results" / name / "figures" / "site_variance.png").exists()


SMALL = {"N": [4, 12], "t": [0, 3], "rho": 0.1, "n": 3, "engines": "mosaic", "replicates": 200}
EDGES = {
    "one_site": {"n": 0},
    "no_time": {"t": 0, "replicates": 1},
    "one_genome": {"N": 1},
    "no_crossovers": {"rho": [0, 0.2], "initial": {"counts": {"0110": 1}}},
    "unlinked": {"rho": "inf", "n": [1, 70], "crossovers": "poisson", "ploidy": [1, 2]},
    "by_claim": {"engines": None, "claims": "junctions", "sizes": {2: 300}, "keep": 500},
    "sexes_known": {"initial": {"individuals": {"0000/1111": 3, "0101": 1}}, "males": 0.6}
    | {"x_linked": True},
    "selfing": {"ploidy": 2, "selfing": 0.6, "pairs": "inbred", "initial": "random"},
    "beside_others": {"engines": ["mosaic", "counts"], "claims": ["lln", "site_variance"]},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edge", EDGES)
def test_no_edge_is_refuted_and_each_is_drawn(tmp_path, edge):
    judged = simulate_and_judge(SMALL | EDGES[edge], 1, tmp_path, level=1e-6)
    for each in judged.verdicts:
        assert each["verdict"] != "refuted" and "nan" not in each["finding"].split(), each
        sheet = FIGURES[each["claim"]].numbers(Results(tmp_path, judged.summary))
        assert (sheet is None) == (each["verdict"] == "skipped")
        assert sheet is None or compose(each["claim"], sheet, 84).axes
