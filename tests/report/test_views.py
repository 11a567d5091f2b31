"""A figure takes its axes from what varies, follows the user, and says what it leaves out."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

from wfrecomb import InputError
from wfrecomb.config.figures import Figures, View
from wfrecomb.pipeline.project import load_project
from wfrecomb.report import draw
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.results import number_label

ALL = {"N": [20, 60, 200], "t": [2, 4, 8], "rho": [0.01, 0.1], "n": [1, 2]}


def first_part(results, name="lln", **choices):
    return FIGURES[name].numbers(results, View(**choices)).parts[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "varied", [x for k in range(5) for x in itertools.combinations(ALL, k)], ids=str
)
def test_curves_differ_in_one_thing_and_panels_in_another(sweep, varied):
    cells = {axis: values[-1] for axis, values in ALL.items() if axis not in varied}
    part = first_part(sweep("crossed")[1], cells=cells)
    layout = part.layout
    roles = [axis for axis in (layout.x, layout.series, layout.facets) if axis]
    assert len(set(roles)) == len(roles) == min(len(varied), 3)
    assert set(roles) <= set(varied)
    assert set(layout.held) == set(ALL) - set(roles)
    for _, facet in part.facets:
        for *_, rows in layout.each(facet):
            assert [axis for axis in ALL if rows[axis].nunique() > 1] == roles[:1]


def test_the_points_are_the_summarys_at_their_own_x(sweep):
    folder, results = sweep("crossed")
    ax = Figure().subplots()
    draw("lln", folder, ax, cells={"N": np.array([60]), "rho": 0.1, "n": "2"})
    assert ax.get_xlabel() == "generation t"
    assert ax.get_title(loc="left") == "N = 60, n = 2, ρ = 0.1"
    rows = results.rows("mse").query("N == 60 and rho == '0.1' and n == 2")
    [drawn] = (line.get_xydata() for line in ax.lines if line.get_marker() == "s")
    assert drawn.tolist() == rows[["t", "estimate"]].to_numpy().tolist()


def test_a_value_keeps_its_colour_where_others_are_left_out(sweep):
    def colours(t):
        part = first_part(sweep("crossed")[1], series="t", cells={"t": t})
        return {label: colour for _, colour, label, _ in part.layout.each(part.rows)}

    assert colours([4, 8]).items() < colours([2, 4, 8]).items()


def test_a_caption_counts_all_replicates_and_not_only_those_drawn(sweep):
    sheet = FIGURES["trajectories"].numbers(sweep("crossed")[1])
    assert "Each cell has 200 replicate populations" in sheet.caption
    assert sheet.table["N"].dtype.kind == sheet.table["replicate"].dtype.kind == "i"


def test_the_user_chooses_axes_and_width(sweep):
    figure = draw("lln", sweep("crossed")[0], x="rho", series="n", facets="t", width_mm=130)
    assert figure.get_figwidth() * 25.4 == pytest.approx(130)
    assert [ax.get_title(loc="left") for ax in figure.axes] == ["t = 2", "t = 4", "t = 8"] * 2
    assert {ax.get_xlabel()[0] for ax in figure.axes} == {"ρ"}
    [legend] = filter(None, (ax.get_legend() for ax in figure.axes))
    assert [text.get_text() for text in legend.texts][:2] == ["n = 1", "n = 2"]


def test_the_caption_says_what_is_left_out_and_what_was_simulated(sweep):
    results = sweep("crossed")[1]
    caption = FIGURES["lln"].numbers(results, View(cells={"t": [2, 8]})).caption
    assert "Left out: t = 4; n = 1." in caption
    assert "200 replicate populations" in caption
    assert "two complementary haplotypes" in caption


def test_the_grid_shows_the_effect_of_each_axis(sweep):
    parts = FIGURES["grid"].numbers(sweep("crossed")[1]).parts
    assert [part.layout.x for part in parts] == list(ALL)


def test_trajectories_start_at_0_and_follow_the_solution_between_generations(sweep):
    results = sweep("crossed")[1]
    rows = first_part(results, "trajectories", cells={"N": 20, "n": 1, "rho": 0.1}).rows
    theory = rows[rows["engine"] == "theory"]
    assert theory["t"].tolist() == list(range(9))
    sign = 1 if rows["haplotype"].iloc[0] in ("00", "11") else -1
    assert theory["solution"].to_numpy() == pytest.approx((1 + sign * 0.9 ** np.arange(9)) / 4)


def test_lists_of_links_are_one_axis_with_their_n(sweep):
    results = sweep("maps")[1]
    layout = first_part(results, series="n").layout
    labels = [layout.names.label("rho", value, {}) for value in layout.values[layout.series]]
    assert labels == ["ρ = (0.01, 0.05)", "ρ = (0.05, 0.01)", "ρ = (0.002, 0.03, 0.1)"]
    assert set(first_part(results, cells={"rho": [[0.05, 0.01]]}).rows["rho"]) == {"0.05 0.01"}


@pytest.mark.slow
def test_an_option_is_one_more_axis(sweep):
    results = sweep("options")[1]
    assert first_part(results).layout.x == "ploidy"
    layout = first_part(results, cells={"ploidy": 2}).layout
    assert layout.names.cell(layout.held).startswith("50 diploids (100 genomes), t = 3")


def test_the_narrowest_choice_of_the_config_wins():
    views = {"lln": {"x": "t", "series": "N"}, "a/*": {"x": "n"}, "a/grid": {"width_mm": 90}}
    figures = Figures(width_mm=120, views=views)
    assert figures.view_of("a", "lln") == View(x="n", series="N", width_mm=120)
    assert figures.view_of("b", "lln") == View(x="t", series="N", width_mm=120)
    assert figures.view_of("a", "grid") == View(x="n", width_mm=90)


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"cells": {"N": 30}}, r"figures.cells: in the sweep a, no cell has N = 30. .* 20, 200\."),
        ({"views": {"a/lln": {"cells": {"rho": 0.5}}}}, r"a/lln.cells: .*from 0.3, \[0.1, 0.2\]"),
        ({"cells": {"n": 1, "rho": [[0.1, 0.2]]}}, "no cell has all of these"),
        ({"views": {"a/lnl": {}}}, "not figure, sweep/.*lln"),
        ({"views": {"b/*": {}}}, "not figure, sweep/"),
        ({"series": "size"}, "'size' is not known"),
    ],
)
def test_a_wrong_choice_is_refused_before_any_work(figures, message):
    sweeps = {"a": {"N": [20, 200], "t": 2, "rho": [[0.1, 0.2], [0.3, 0.3], [0.3]]}}
    with pytest.raises(InputError, match=message):
        load_project([], {"sweeps": sweeps, "figures": figures})


def test_draw_refuses_a_cell_that_was_not_run(sweep):
    with pytest.raises(InputError, match=r"no cell has t = 3\. Choose from 2, 4, 8"):
        draw("lln", sweep("crossed")[0], cells={"t": 3})


def test_a_label_rounds_nothing():
    numbers = 0, 0.05, 2500, 1e4, 20_000, 6e9, 123_456, 2.5e-6
    labels = "0 0.05 2,500 10⁴ 20,000 6·10⁹ 123,456 2.5·10⁻⁶"
    assert list(map(number_label, numbers)) == labels.split()
