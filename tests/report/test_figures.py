from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

from wfrecomb import InputError
from wfrecomb.report import draw, draw_tree
from wfrecomb.report.drawing import compose, styled
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.results import read_summary
from wfrecomb.report.tables import as_csv, verdicts_as_latex
from wfrecomb.theory import Tree

SUMMARY = "engine N n rho t quantity samples estimate se low high expected bound note"
RELEASED_COLUMNS = {
    "ancestors": f"{SUMMARY} length",
    "coalescence_bound": f"{SUMMARY} panel looseness",
    "coefficients": SUMMARY,
    "crossover_laws": "crossovers cM t distance",
    "diffusion_limit": f"{SUMMARY} t_over_N N_times_length",
    "forecast": "N n rho haplotype t solution mean sd low high simulated_low simulated_high",
    "grid": "n total_rho rho t N quantity estimate",
    "ld_decay": f"{SUMMARY} distance initial decay",
    "lln": f"{SUMMARY} constant",
    "lln_uniform": f"{SUMMARY} largest_mse",
    "long_run": f"{SUMMARY} needed",
    "marginalisation": f"{SUMMARY} panel",
    "pair_covariance": SUMMARY,
    "partition_law": f"{SUMMARY} panel",
    "pedigree": "t individual site founder parent replicate in_tree in_coalescence n rho",
    "regimes": "N n rho t estimate N_rho predicted_horizon bound_horizon simulated_horizon "
    "simulated_low simulated_high",
    "segments": f"{SUMMARY} length",
    "trajectories": "engine N n rho haplotype t replicate frequency solution",
    "tree_probabilities": f"{SUMMARY} panel",
    "trees": "n rho t tree samples estimate se low high expected",
    "type_distribution": f"{SUMMARY} panel",
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [x for x in FIGURES if not x.startswith(("controls", "observed"))])
def test_a_figure_fits_its_column_and_is_legible(sweeps, name):
    sheets = (FIGURES[name].numbers(results) for _, results in sweeps.values())
    check_page(name, sheet := next(filter(None, sheets)), None)
    assert set(RELEASED_COLUMNS.get(name, "").split()) <= set(sheet.table)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "width"), [("lln", None), ("lln", 70), ("grid", 120)])
def test_facets_fit_any_width(sweep, name, width):
    check_page(name, FIGURES[name].numbers(sweep("crossed")[1]), width)


def check_page(name, sheet, width_mm):
    with styled():
        figure = compose(name, sheet, 84, width_mm)
        box, boxes = figure.get_tightbbox(), [ax.get_window_extent() for ax in figure.axes]
    width, height = figure.get_size_inches()
    assert round(width * 25.4) in ([width_mm] if width_mm else [84, 174])
    assert min(box.x0, box.y0, width - box.x1, height - box.y1) >= -0.005
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    assert all(each.count_overlaps(boxes) == 1 for each in boxes)
    for ax in figure.axes:
        assert ax.has_data()
        assert ax.get_xlabel() or not ax.axison


def test_a_figure_is_redrawn_from_the_store_on_the_users_axes(sweep):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert draw("lln", sweep("short")[0] / "data.zarr", left) is figure
    assert left.get_ylabel() == "mean squared error"
    assert not right.has_data()
    with pytest.raises(InputError, match="no data for the figure"):
        draw("lln", sweep("wide")[0])


def test_a_figure_keeps_our_colours_outside_our_style(sweep):
    ax = draw("lln", sweep("short")[0]).axes[0]
    assert "#0072b2" in {to_hex(line.get_color()) for line in ax.lines}
    assert {line.get_markerfacecolor() for line in ax.lines if line.get_marker() == "s"} == {"none"}


def test_a_control_character_in_a_name_is_spelled_out_in_a_valid_svg(report):
    path = report.parent / "figures" / "type_distribution.svg"
    assert ElementTree.parse(path).getroot().tag.endswith("svg")
    assert r"a\x01\ufffe" in path.read_text(encoding="utf-8")


def test_a_tree_is_drawn_with_its_links_and_sites():
    ax = Figure().subplots()
    draw_tree(Tree(2, Tree(0)), 3, ax)
    assert sorted(text.get_text() for text in ax.texts) == sorted("02" + "0123")


@pytest.mark.filterwarnings("error")
def test_a_summary_is_read_back_to_the_bit(sweep):
    folder, results = sweep("short")
    assert read_summary(folder / "summary.csv")["estimate"].equals(results.summary["estimate"])


def test_names_stay_text_in_csv_and_latex():
    assert (
        as_csv(pd.DataFrame({"a": ["=1+1", "0011"], "b": [-1.5, 2]}))
        == "a,b\n'=1+1,-1.5\n0011,2.0\n"
    )
    verdict = {"claim": "long_run", "verdict": "confirmed", "finding": r"5% of \input{x} is −1"}
    assert (
        r"a\_b & long\_run & confirmed & 5\% of \textbackslash{}input\{x\} is $-$1 \\"
        in verdicts_as_latex({"a_b": [verdict]})
    )
