"""The installed package, away from the repository: `make test-package` and `make test-lowest`.

The first leaves the versions to pip, and so runs on the newest of each library.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.running import LOOPBACK_JOBS, QUICK_SLURM, ROOT, SMALL, call, verdicts, write_config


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


@pytest.mark.package
@pytest.mark.parametrize(("python", "source"), [("ours", "git"), ("newest", "wheel")])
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
    call(scripts / "pip", "install", "--no-compile", package, cwd=tmp_path)
    folder = tmp_path / "my analysis"
    folder.mkdir()
    call(scripts / "wfrecomb", "init", cwd=folder)
    assert "Warning" not in call(scripts / "wfrecomb", "run", "config.yaml", cwd=folder)
    assert set(verdicts(folder / "results" / "example").values()) == {"confirmed"}
    opening = "import xarray; xarray.open_datatree('results/example/data.zarr').load()"
    call(scripts / "python", "-W", "error", "-c", opening, cwd=folder)
    shutil.rmtree(tmp_path / "my env")


def floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    required = project["dependencies"] + project["optional-dependencies"]["cluster"]
    return dict(each.partition(",")[0].split(">=") for each in required)


def test_the_workflow_asks_for_the_snakemake_that_the_package_does():
    least = re.findall(r'min_version\("(.*)"\)', (ROOT / "Snakefile").read_text(encoding="utf-8"))
    assert least == [floors()["snakemake[reports]"]]


@pytest.mark.lowest
def test_the_lowest_versions_run_sweeps_here_and_on_slurm(tmp_path):
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    scripts = tmp_path / "env" / "bin"
    exactly = [f"{name}=={version}" for name, version in floors().items()]
    call(scripts / "pip", "install", "--no-compile", ROOT, *exactly, cwd=tmp_path)
    call(scripts / "wfrecomb", "init", cwd=tmp_path)
    call(scripts / "wfrecomb", "run", "--help", cwd=tmp_path)
    call(scripts / "wfrecomb", "solve", "--rho", "0.1,0.2", "--t", 5, cwd=tmp_path)
    # The Slurm plugin asks for its controller at every start, so both runs have one beside them.
    run = [ROOT / "tests" / "slurm" / "with-slurm", scripts / "wfrecomb", "run"]
    call(*run, "config.yaml", cwd=tmp_path)
    assert set(verdicts(tmp_path / "results" / "example").values()) == {"confirmed"}
    cluster = {"kind": "slurm", "workers": 1, "options": LOOPBACK_JOBS}
    small = SMALL | {"claims": "coalescence_bound", "lineages": 100}
    config = write_config(tmp_path, {"small": small}, name="slurm.yaml", cluster=cluster)
    call(*run, config, "--profile", "slurm", "--", "--until", "store", *QUICK_SLURM, cwd=tmp_path)
    assert list(tmp_path.glob("results/small/work/stored.*"))
    shutil.rmtree(tmp_path / "env")
