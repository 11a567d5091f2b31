"""The manual's examples run, and what it names exists."""

import re
from operator import attrgetter

import pytest
import yaml

import wfrecomb
import wfrecomb.simulate
import wfrecomb.theory
from tests.manual import PAGES, blocks, command, follow, is_shown, read
from tests.running import ROOT
from wfrecomb.config import cluster, source
from wfrecomb.config import schema as config
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.pipeline.project import load_project
from wfrecomb.report.tables import as_csv
from wfrecomb.validate import EVERY_CLAIM


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * page.startswith(("tutorial", "how-to/")))
        for page in PAGES
        if blocks(page, "python") or blocks(page, "console")
    ],
)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "results/example" in read(page):
        template = yaml.safe_load((ROOT / "src/wfrecomb/commands/template.yaml").read_bytes())
        folder = tmp_path / "results" / "example"
        judged = simulate_and_judge(template["sweeps"]["example"], 1, folder)
        (folder / "summary.csv").write_text(as_csv(judged.summary), encoding="utf-8")
    examples = list(follow(page, tmp_path))
    for shown, printed in examples:
        assert is_shown(shown, printed), f"The page shows\n{shown}\nand this is printed:\n{printed}"
    assert any(shown for shown, _ in examples), "the page shows no output to compare"


def test_only_an_ellipsis_may_differ():
    assert is_shown("in ... s\nD  0.5\n...", "in 12 s D 0.50 and more")
    assert not is_shown("in ... s\nD  0.5\n...", "in 12 s D 0.51 and more")
    assert not is_shown("D 0.5", "D 0.5 and more")


@pytest.mark.parametrize(
    "line",
    [
        line
        for page in PAGES
        for line in re.findall(r"^wfrecomb (?:solve|horizon) [^#\n]*", read(page), re.M)
    ],
)
def test_commands_run(line, tmp_path):
    assert command(line, tmp_path)


def test_configs_are_valid(tmp_path):
    for text in blocks("config.md", "yaml"):
        (tmp_path / "my.yaml").write_text(text)
        assert load_project([tmp_path / "my.yaml"]).plans
    assert (
        cluster.Cluster(**yaml.safe_load(*blocks("clusters.md", "yaml"))["cluster"]).kind == "slurm"
    )


def test_every_key_claim_and_function_is_documented():
    manual = "".join(map(read, PAGES))
    sections = config.Config, config.Sweep, source.Initial, config.Figures, cluster.Cluster
    names = [key for section in sections for key in section.model_fields]
    names += [
        *EVERY_CLAIM,
        *config.WRONG_MODELS,
        *wfrecomb.theory.__all__,
        *wfrecomb.simulate.__all__,
    ]
    assert [name for name in names if not re.search(rf"[`{{]{name}\b", manual)] == []


def test_links_lead_somewhere():
    for page, path in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", read(page)):
            linked = path.parent / target if target else path
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall("^#+ (.*)", linked.read_text(encoding="utf-8").lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in anchors, (page, target, anchor)


def test_the_map_of_the_paper_names_real_functions_and_tests():
    tests = re.findall(r"`([\w/]+\.py)::(\w+)`", read("paper.md"))
    assert len(tests) >= 20
    for path, name in tests:
        assert f"def {name}(" in (ROOT / "tests" / path).read_text()
    for function in re.findall(r"`((?:theory|simulate)\.\w+)`", read("paper.md")):
        assert callable(attrgetter(function)(wfrecomb))
