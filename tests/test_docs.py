"""The manual's examples run, and what it names exists."""

import re
import shlex
import sys
from operator import attrgetter

import pytest
import yaml

import wfrecomb
import wfrecomb.simulate
import wfrecomb.theory
from tests.running import ROOT
from wfrecomb import cli
from wfrecomb.config import cluster, source
from wfrecomb.config import schema as config
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.pipeline.project import load_project
from wfrecomb.validate import CLAIMS

PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def pages_with(language):
    return [page for page in sorted(PAGES) if blocks(page, language)]


def words(text):
    """With numbers to ten digits, since the last ones may depend on the processor."""
    pieces = re.findall(r"(\d+\.?\d*(?:e[+-]?\d+)?)|([^\d\s]+)", text)
    return [f"{float(number):.10g}" if number else word for number, word in pieces]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    """Each prints what the page shows below it."""
    monkeypatch.chdir(tmp_path)
    if "results/example" in PAGES[page]:
        template = yaml.safe_load((ROOT / "src/wfrecomb/commands/template.yaml").read_bytes())
        simulate_and_judge(template["sweeps"]["example"], 1, tmp_path / "results" / "example")
    names = {}
    examples = re.findall(r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", PAGES[page], re.DOTALL)
    for code, shown in examples:
        exec(code, names)
        assert words(capsys.readouterr().out) == words(shown)
    assert any(shown for _, shown in examples), "the page shows no output to compare"


@pytest.mark.parametrize(
    "line",
    [
        line
        for text in PAGES.values()
        for line in re.findall(r"^wfrecomb (?:solve|horizon) [^#\n]*", text, re.M)
    ],
)
def test_commands_run(line, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", shlex.split(line))
    with pytest.raises(SystemExit, match="0"):
        cli.main()
    assert capsys.readouterr().out


def test_configs_are_valid(tmp_path):
    for text in blocks("config.md", "yaml"):
        (tmp_path / "my.yaml").write_text(text)
        assert load_project([tmp_path / "my.yaml"]).plans
    assert (
        cluster.Cluster(**yaml.safe_load(*blocks("clusters.md", "yaml"))["cluster"]).kind == "slurm"
    )


def test_every_key_claim_and_function_is_documented():
    manual = "".join(PAGES.values())
    sections = config.Config, config.Sweep, source.Initial, config.Figures, cluster.Cluster
    names = [key for section in sections for key in section.model_fields]
    names += [*CLAIMS, *config.WRONG_MODELS, *wfrecomb.theory.__all__, *wfrecomb.simulate.__all__]
    assert [name for name in names if not re.search(rf"[`{{]{name}\b", manual)] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        folder = ROOT if page == "README.md" else ROOT / "docs"
        for target, heading in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
            assert (folder / target).exists(), (page, target)
            assert (
                not heading
                or f"# {heading.replace('-', ' ')}\n" in (folder / target).read_text().lower()
            )


def test_the_map_of_the_paper_names_real_functions_and_tests():
    tests = re.findall(r"`([\w/]+\.py)::(\w+)`", PAGES["paper.md"])
    assert len(tests) >= 20
    for path, name in tests:
        assert f"def {name}(" in (ROOT / "tests" / path).read_text()
    for function in re.findall(r"`((?:theory|simulate)\.\w+)`", PAGES["paper.md"]):
        assert callable(attrgetter(function)(wfrecomb))
