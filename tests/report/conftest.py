import json
from functools import cache

import pytest

from wfrecomb.config.figures import Figures
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.gallery import write_gallery
from wfrecomb.report.html import Section, render_report
from wfrecomb.report.results import Results
from wfrecomb.report.tables import as_csv

# Names that HTML, SVG, Matplotlib and spreadsheets would each like to interpret.
AWKWARD = ["=1+1~a~b~c", "</script><b id=x>~$\\nope$~b~d", "_z~a\x01\ufffe~&amp;~c"]
# Between them, these have data for every figure of a sweep.
SHAPES = {
    "short": {
        "N": [20, 2000],
        "t": [0, 2, 9],
        "rho": 0.15,
        "initial": {"counts": dict.fromkeys(AWKWARD, 1)},
    },
    "long": {"N": [50, 500], "t": [3, 30], "n": 40, "rho": 0.002, "initial": "random"},
    "one": {
        "N": 400,
        "t": [3, 60],
        "rho": [[0.01, 0.002]],
        "initial": {"frequencies": {"000": 0.6, "111": 0.3949, "010": 0.005, "101": 0.0001}},
    },
    "many": {
        "N": [10, 20],
        "t": 2,
        "rho": [[0.1, 0.3]],
        "crossovers": "poisson",
        "claims": "coefficients",
    },
    "continuous": {"N": 20, "t": [0, 3, 100], "length": 0.7, "scales": 50, "lineages": 300},
    "genomes": {"N": [20, 60], "t": [0, 4], "n": 150, "rho": 0.004, "engines": "mosaic"},
    "wide": {
        "N": 500,
        "t": [1, 10, 100, 1000, 5000],
        "rho": [1e-4, 1e-3, 0.01, 0.1, 1],
        "claims": "coalescence_bound",
    },
}
QUICK = {"claims": "lln", "engines": "counts"}
GRIDS = {
    "crossed": QUICK | {"N": [20, 60, 200], "t": [2, 4, 8], "rho": [0.01, 0.1], "n": [1, 2]},
    "maps": QUICK
    | {"N": [20, 60], "t": 2, "rho": [[0.01, 0.05], [0.05, 0.01], [0.002, 0.03, 0.1]]},
    "options": {"N": 100, "t": 3, "rho": 0.1, "ploidy": [1, 2], "claims": "lln"},
}


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """The folder and results of one of those above, which is run when a test first asks for it."""

    @cache
    def run(name):
        folder = tmp_path_factory.mktemp(name)
        judgement = simulate_and_judge(
            {"replicates": 200, "lineages": 3000} | (SHAPES | GRIDS)[name], 1, folder
        )
        (folder / "summary.csv").write_text(as_csv(judgement.summary))
        (folder / "verdicts.json").write_text(json.dumps(judgement.verdicts))
        return folder, Results(folder, judgement.summary)

    return run


@pytest.fixture(scope="session")
def sweeps(sweep):
    return {name: sweep(name) for name in SHAPES}


@pytest.fixture(scope="session")
def report(sweep):
    folder, results = sweep("short")
    tables = {"type_distribution": lambda: FIGURES["type_distribution"].numbers(results)}
    write_gallery(tables, Figures(formats=["svg"]), None, folder / "figures", folder / "gallery")
    config = {
        "level": 0.001,
        "tolerance": 0.1,
        "sweeps": {"short": json.loads(results.store.attrs["config"])},
    }
    page = render_report(
        [Section("short", folder, folder / "gallery", 6)],
        None,
        config,
        "wfrecomb run 'my <i>config.yaml'",
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    return folder / "report.html"
