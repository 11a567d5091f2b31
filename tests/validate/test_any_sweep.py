"""A valid sweep ends in verdicts, and the right model is not refuted.

Each sweep is judged at the level 10⁻⁶, which is these tests' error rate.
"""

import json
import random

import pytest

from wfrecomb.config.schema import Figures, Sweep
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.experiments.wrong_models import WRONG_MODELS, lacking_keys
from wfrecomb.report.gallery import write_sweep_gallery
from wfrecomb.report.html import Section, render_report
from wfrecomb.report.results import Results, read_summary
from wfrecomb.report.tables import as_csv, verdicts_as_latex
from wfrecomb.validate import CLAIMS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

LAWS = ["poisson", {"m": 3}, {"m": 100, "p": 0.5}]


def some(draw, choices, most=3):
    return draw.sample(list(choices), draw.randint(1, min(most, len(choices))))


def links(draw, n, is_single):
    lengths = [0, 1e-300, 1e-9, 0.003, 0.07, 0.3, 1] + [4, "inf"] * (not is_single)
    rho = draw.choices(lengths, k=n)
    total = max(sum(rho), 1) if is_single else 0
    return [link / total for link in rho] if total else rho


def population(draw, sites):
    if draw.random() < 0.4:
        return draw.choice(["coupled", "random", "equilibrium"][: 3 if sites < 6 else 2])
    alleles = [draw.choice(["A", "AC", "AC", "ACGT"]) for _ in range(sites)]
    types = ("".join(map(draw.choice, alleles)) for _ in range(draw.randint(1, 5)))
    return {"counts": {each: draw.choice([1, 2, 7, 10**5]) for each in types}}


def sweep_from(seed):
    draw = random.Random(seed)
    ploidy, crossovers = draw.choice([1, 1, 2]), draw.choice(["single"] * 4 + LAWS)
    sizes = [1, 2, 3, 20, 300]
    sweep = {
        "t": some(draw, [0, 1, 2, 5, 40]),
        "crossovers": crossovers,
        "ploidy": ploidy,
        "replicates": draw.choice([1, 2, 30, 200]),
        "lineages": draw.choice([1, 2, 50, 3000]),
        "keep": draw.choice([None, 0, 1]),
        "claims": draw.choice([None, some(draw, CLAIMS), some(draw, CLAIMS)]),
    }
    if draw.random() < 0.1:
        sweep |= {
            "length": some(draw, [0, 1e-9, 0.4, 1]),
            "scales": draw.choice([None, 10]),
            "lineages": min(sweep["lineages"], 50),
        }
    else:
        n = draw.choice([0, 1, 1, 2, 2, 2, 3, 4, 7, 14, 40])
        fitting = ["individuals", "ancestry"] + ["counts"] * (n < 5 and ploidy == 1)
        engines = draw.choice([None, some(draw, fitting, 2), some(draw, fitting, 1)])
        sizes += [10**9, 5 * 10**11] * (not engines or "individuals" not in engines)
        sweep |= {
            "rho": [links(draw, n, crossovers == "single") for _ in range(draw.randint(1, 2))],
            "initial": population(draw, n + 1),
            "engines": engines,
        }
        if engines == ["ancestry"] and n < 3 and draw.random() < 0.5:
            sweep |= {"t": [*sweep["t"], 3000], "lineages": min(sweep["lineages"], 50)}
    sweep["N"] = [ploidy * N for N in some(draw, sizes)]
    control = draw.choice(list(WRONG_MODELS))
    if draw.random() < 0.2 and not lacking_keys(control, Sweep.model_validate(sweep).meiosis):
        sweep["control"] = control
    return sweep


def judged(sweep, folder, tolerance=0.1):
    judgement = simulate_and_judge(sweep, 1, folder, 1e-6, tolerance)
    (folder / "summary.csv").write_text(as_csv(judgement.summary))
    (folder / "verdicts.json").write_text(json.dumps(judgement.verdicts, allow_nan=False))
    verdicts_as_latex({"any": judgement.verdicts})
    assert {each["claim"] for each in judgement.verdicts} == set(sweep.get("claims") or CLAIMS)
    for each in judgement.verdicts:
        assert each["verdict"] != "refuted" or "control" in sweep, each["finding"]
        assert (each["verdict"] in ("inconclusive", "vacuous")) == bool(each.get("remedy"))
        assert not {"nan", "None", "<NA>"} & set(each["finding"].replace(".", " ").split())
    return judgement.verdicts


def reported(folder):
    results = Results(folder, read_summary(folder / "summary.csv"))
    gallery = folder / "gallery"
    write_sweep_gallery(results, Figures(formats=["svg"]), None, folder / "figures", gallery)
    sweeps = {"any": json.loads(results.store.attrs["config"])}
    config = {"level": 1e-6, "tolerance": 0.1, "sweeps": sweeps}
    return render_report([Section("any", folder, gallery)], None, config, "wfrecomb run")


def marked(seed):
    """Only the paper's model on a few sites has kernels that are quick to compile."""
    sweep = Sweep.model_validate(sweep_from(seed))
    is_quick = sweep.meiosis.is_paper_model and sweep.rho and len(sweep.rho[0]) < 4
    return pytest.param(seed, marks=() if is_quick and seed < 20 else pytest.mark.slow)


@pytest.mark.parametrize("seed", [marked(seed) for seed in range(36)])
def test_any_sweep_ends_in_verdicts(seed, tmp_path):
    judged(sweep_from(seed), tmp_path, tolerance=[0.1, 0.5, 0.001][seed % 3])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36, 40))
def test_any_sweep_ends_in_a_report(seed, tmp_path):
    verdicts, page = judged(sweep_from(seed), tmp_path), reported(tmp_path)
    assert all(each["claim"] in page for each in verdicts)


def test_the_individuals_engine_alone_judges_the_law_of_partitions(tmp_path):
    sweep = {"N": 200, "t": 5, "n": 2, "rho": 0.04, "replicates": 100, "engines": "individuals"}
    found = {each["claim"]: each for each in judged(sweep, tmp_path)}
    assert found["partition_law"]["verdict"] == "inconclusive"
    assert found["partition_law"]["tests"] > 0


def test_the_shortest_link_that_a_float_holds_is_never_cut(tmp_path):
    sweep = {"N": 40, "t": 2, "rho": 5e-324, "lineages": 50, "engines": "ancestry"}
    [verdict] = judged(sweep | {"claims": ["partition_law"]}, tmp_path)
    assert verdict["largest_deviation"] < 1e-12


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize(
    "edge",
    [
        {"t": 0},
        {"n": 0, "rho": 0.1},
        {"N": 2, "rho": [["inf", 0, "inf"]]},
        {"N": [10, 10**10], "rho": [[1e-8, 40]]},
        {"n": 8, "rho": 0.3, "initial": "random", "N": 100, "t": 2},
        {"n": 80, "rho": 0.04, "initial": "random", "N": [100, 10**5], "t": 3, "replicates": 20},
    ],
    ids=str,
)
def test_no_edge_is_refuted(edge, ploidy, tmp_path):
    sweep = {"N": [4, 100], "t": [1, 5], "rho": [[0.1, 0.6]], "replicates": 200, "lineages": 2000}
    sweep |= {"crossovers": "poisson", "ploidy": ploidy} | edge
    verdicts = simulate_and_judge(sweep, 1, tmp_path, level=1e-6).verdicts
    assert "refuted" not in {each["verdict"] for each in verdicts}
