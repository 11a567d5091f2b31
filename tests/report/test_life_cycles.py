"""The figures and the report under life cycles."""

import numpy as np
import pytest

from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.methods import methods
from wfrecomb.report.results import Results

pytestmark = pytest.mark.slow
SMALL = {"males": 0.3, "ploidy": 2, "crossovers": "poisson", "replicates": 40, "lineages": 200}


def sheets(folder, sweep):
    results = Results(folder, simulate_and_judge(SMALL | sweep, 1, folder).summary)
    return results, {name: figure.numbers(results) for name, figure in FIGURES.items()}


def test_an_f1_with_two_maps_through_a_bottleneck(tmp_path):
    results, drawn = sheets(
        tmp_path,
        {"N": [20, 60], "t": [1, 2, 4], "sizes": {2: 8}, "rho": 0.1, "n": 2, "male_rho": [0.5, 0]}
        | {"initial": {"individuals": {"000/111": 1}}},
    )
    assert all(drawn[name] for name in ("lln", "lln_uniform", "coalescence_bound", "segments"))
    assert "from generation 2, 4 diploids (8 genomes)" in drawn["lln"].caption
    # The two links are alike only in females, so no one curve holds for both.
    assert set(drawn["ld_decay"].table["engine"]) == {"individuals"}
    paths = drawn["trajectories"].table
    unbroken = np.mean([np.prod((1 + np.exp(-2 * np.array(x))) / 2) for x in ([0.1] * 2, [0.5])])
    assert paths.query("t == 1")["solution"].to_numpy() == pytest.approx(unbroken / 2)
    for words in ("stayed the same at every N", "In males, the span was 0.5", "000/111"):
        assert words in methods(results)["text"]


def test_the_scales_of_a_chromosome_scale_its_bottleneck_and_its_males_map(tmp_path):
    sweep = {"N": 20, "t": [2, 9], "sizes": {3: 4}, "length": 1, "male_rho": 0.2, "scales": [1, 3]}
    table = sheets(tmp_path, sweep)[1]["diffusion_limit"].table
    curves, cells = (table[table["quantity"] == name] for name in ("exact_segments", "segments"))
    both = cells.merge(curves, on=["N", "t"])
    assert len(both) == 4
    assert both["expected_x"].to_numpy() == pytest.approx(both["expected_y"].to_numpy())
