"""The installed package, away from the repository: `make test-package`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.running import ROOT, call, verdicts

pytestmark = pytest.mark.package


def newest_python():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [sys.executable, *pyenv.glob("versions/3.*/bin/python")]
    candidates += filter(None, (shutil.which(f"python3.{minor}") for minor in range(12, 20)))

    def version(python):
        done = subprocess.run(
            [python, "-c", "import sys; print(sys.hexversion)"], capture_output=True
        )
        return int(done.stdout or 0)

    return max(candidates, key=version)


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("python", ["ours", "newest"])
def test_init_and_run_work_in_an_empty_folder(tmp_path, python, source):
    call(
        sys.executable if python == "ours" else newest_python(),
        "-m",
        "venv",
        "my env",
        cwd=tmp_path,
    )
    scripts = tmp_path / "my env" / "bin"
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(scripts / "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        [package] = tmp_path.glob("wfrecomb-*.whl")
    call(scripts / "pip", "install", package, cwd=tmp_path)
    folder = tmp_path / "my analysis"
    folder.mkdir()
    call(scripts / "wfrecomb", "init", cwd=folder)
    assert "Warning" not in call(scripts / "wfrecomb", "run", "config.yaml", cwd=folder)
    assert set(verdicts(folder / "results" / "example").values()) == {"confirmed"}
    opening = "import xarray; xarray.open_datatree('results/example/data.zarr').load()"
    call(scripts / "python", "-W", "error", "-c", opening, cwd=folder)
    shutil.rmtree(tmp_path / "my env")
