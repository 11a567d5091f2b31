"""Every public function and class has help: its parameters, its result, and a true example."""

import doctest
import inspect
import re

import pytest
import yaml

import wfrecomb
from tests.running import ROOT
from wfrecomb import audit, horizon, report, simulate, theory
from wfrecomb.execution.in_process import simulate_and_judge

PUBLIC = {
    name: getattr(module, name)
    for module in (wfrecomb, theory, simulate, report, audit, horizon)
    for name in module.__all__
}
SLOW = (
    "chromosome",
    "final_population",
    "sample",
    "mosaic",
    "tree_sequence",
    "audit",
)  # to compile or to run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a small run of the config that `init` writes."""
    config = yaml.safe_load((ROOT / "src/wfrecomb/commands/template.yaml").read_bytes())
    sweep = config["sweeps"]["example"] | {"replicates": 100, "claims": "lln"}
    folder = tmp_path_factory.mktemp("examples")
    simulate_and_judge(sweep, 1, folder / "results" / "example")
    return folder


@pytest.mark.parametrize("name", PUBLIC)
def test_the_help_is_whole(name):
    public, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert ">>> " in text
    if inspect.isclass(public) and issubclass(public, Exception | str):
        return
    signature = inspect.signature(public)
    assert [x for x in signature.parameters if not re.search(rf"(?m)^(\w+, )*\**{x}\b", text)] == []
    assert "Returns\n---" in text or inspect.isclass(public) or not public.__annotations__["return"]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in PUBLIC]
)
def test_the_example_runs(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = dict(vars(inspect.getmodule(PUBLIC[name])))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
