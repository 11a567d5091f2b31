import pytest

from tests.running import LONG, wfrecomb, write_config
from wfrecomb.config.schema import Sweep
from wfrecomb.sweep.plan import make_plan


@pytest.fixture
def plan_of(tmp_path):
    def plan(sweep, seed=1):
        return make_plan("test", Sweep.model_validate(sweep), seed, tmp_path, lambda *_: "test")

    return plan


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The results of the sweep LONG, run locally and left in peace."""
    folder = tmp_path_factory.mktemp("undisturbed")
    wfrecomb("run", write_config(folder, {"long": LONG}), "--cores", 2, cwd=folder)
    return folder / "results" / "long"
