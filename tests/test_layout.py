"""The promises of docs/architecture.md."""

import ast
import json
import os
import re
import shutil
import sys

import pytest

from tests.running import ROOT, call
from wfrecomb.model import OPTIONS
from wfrecomb.report.figures import FIGURES
from wfrecomb.validate import CLAIMS

PACKAGE = ROOT / "src" / "wfrecomb"

ENGINE = """
import numpy as np

from wfrecomb.experiments.forward import forward_engine


def run(model, z0, times, marginals, block):
    N, sites, out = z0.weights.sum(), np.arange(z0.sites), []
    for replicate in range(block.start, block.stop):
        random = np.random.default_rng([int(block.key("plain", model, z0)), replicate])
        genomes, seen = np.repeat(z0.alleles, z0.weights, axis=0), []
        for _ in range(times[-1] + 1):
            seen.append([np.bincount(m.index(genomes), minlength=m.size) for m in marginals])
            link = np.searchsorted(np.cumsum(model.rho), random.random((N, 1)))
            genomes = np.where(sites <= link, *genomes[random.integers(N, size=(2, N))])
        out.append([np.concatenate(seen[t]) for t in times])
    return np.array(out)


ENGINE = forward_engine("plain", run, lambda setting: 1e-7 * setting.N)
"""
USE = """
import json, pathlib
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.model import OPTIONS
from wfrecomb.report import draw

sweep = {"N": [100, 400], "t": 2, "rho": [[0.1, 0.3]], "claims": "lln", "replicates": 1500}
found = {}
for name, more in {"all": {}, "alone": {"engines": "plain"}}.items():
    judged = simulate_and_judge(sweep | more, 1, pathlib.Path(name), level=1e-6)
    found[name] = judged.verdicts[0]["verdict"], sorted(set(judged.summary["engine"]))
wrong = sweep | {"engines": "plain", "control": "twice_the_population", "replicates": 200}
found["wrong"] = simulate_and_judge(wrong, 1, pathlib.Path("wrong")).verdicts[0]["verdict"]
found["legend"] = [text.get_text() for text in draw("lln", "all").axes[0].get_legend().texts]
print(json.dumps(found))
"""


@pytest.mark.slow
def test_a_forward_engine_is_one_file_and_one_line(tmp_path):
    engines = shutil.copytree(PACKAGE, tmp_path / "wfrecomb") / "experiments" / "engines"
    (engines / "plain.py").write_text(ENGINE)
    listed = (engines / "__init__.py").read_text()
    (engines / "__init__.py").write_text(listed.replace('"counts",\n', '"counts",\n    "plain",\n'))
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    found = json.loads(call(sys.executable, "-c", USE, cwd=tmp_path, env=environment))
    assert found["all"][0] == found["alone"][0] == "confirmed"
    assert {"plain", "individuals/plain", "counts/plain"} <= set(found["all"][1])
    assert found["alone"][1] == ["plain", "theory"]
    assert found["wrong"] == "refuted"
    assert "plain" in found["legend"]


def test_no_import_hides_from_the_check_of_the_layers():
    """import-linter sees late imports, but not those by name. Only lists of siblings use them."""
    for path in PACKAGE.rglob("*.py"):
        for use in re.findall(r"(?:import_module|__import__)\(.{0,14}", path.read_text()):
            assert use.startswith('import_module(f"{__name__}.'), path


def test_each_claim_has_a_module_and_a_figure_of_its_name():
    for name in CLAIMS:
        assert name in FIGURES
        assert (PACKAGE / "report" / "figures" / "claims" / f"{name}.py").exists()


def test_no_folder_holds_more_than_a_dozen_modules():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert len(list(folder.glob("[!_]*.py"))) <= 12, folder


COMMON_WORDS = "pairs", "sizes", "males"  # that other things than models have too
# Beyond the model, the theory and the engines, these may look at a model's options.
NAMING = {
    "commands/answers.py": "names any model but the paper's",
    "commands/overview.py": "says how far the law is from a single crossover",
    "config/families.py": "adds what the files say",
    "config/life_cycles.py": "adds what the files say",
    "sweep/observed/design.py": "fits the calls to the ploidy and the X",
    "sweep/pedigrees.py": "holds the sexes in a VCF of the X against the pedigree's",
    "sweep/observed/study.py": "notes an X that is simulated as an autosome",
    "config/source.py": "reads the options",
    "experiments/wrong_models.py": "departs from them",
    "external/contract.py": "hands them to other simulators",
    "report/figures/crossover_laws.py": "compares the laws",
    "report/figures/pedigree.py": "is the paper's own figure",
    "report/views/sheet.py": "names any model but the paper's",
    "validate/judge.py": "words a claim beyond the paper",
}


def test_downstream_code_asks_the_theory_and_not_the_options():
    options = {*OPTIONS, "is_single", "is_paper_model", "interference"}
    readers = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in options
        if node.attr not in COMMON_WORDS or re.search("model|meiosis", ast.unparse(node))
    }
    free = "model/", "theory/", "simulate/", "inputs/", "audit/"  # which diagnoses others' models
    assert "simulate/forward/mating.py" in readers
    assert {name for name in readers if not name.startswith(free)} <= NAMING.keys()
