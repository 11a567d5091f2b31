"""The manual's fly cross gives what its page shows."""

import re
import shlex
import sys

import pytest
import yaml

from tests.running import ROOT
from wfrecomb import cli
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.report.figures import FIGURES
from wfrecomb.report.outlook import outlooks
from wfrecomb.report.results import Results

PAGE = (ROOT / "docs/how-to/fly-cross.md").read_text(encoding="utf-8")


def test_the_exact_mean_is_as_shown(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", shlex.split(re.search("^wfrecomb solve .*", PAGE, re.M)[0]))
    with pytest.raises(SystemExit, match="0"):
        cli.main()
    assert f"```text\n{capsys.readouterr().out}```" in PAGE


@pytest.mark.slow
def test_the_config_confirms_its_claims_and_gives_the_figure(tmp_path):
    config = yaml.safe_load(re.search("```yaml\n(.*?)```", PAGE, re.S)[1])
    judged = simulate_and_judge(config["sweeps"]["flies"], config["seed"], tmp_path)
    shown = dict(re.findall(r"^\| `(\w+)` \| (\w+) \|", PAGE, re.M))
    assert {each["claim"]: each["verdict"] for each in judged.verdicts} == shown
    assert set(shown.values()) == {"confirmed"}

    results = Results(tmp_path, judged.summary)
    [outlook] = outlooks(results)
    assert outlook["headline"] in PAGE
    assert all(" ".join(row) in " ".join(PAGE.split()) for row in outlook["rows"])
    decay = FIGURES["ld_decay"].numbers(results).table.query("engine == 'theory' and t == 20")
    assert decay["decay"].min() == pytest.approx(0.01714707814 / 0.25)
