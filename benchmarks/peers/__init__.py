"""Other simulators. Each script runs in its peer's own environment, and prints JSON."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).resolve().parent
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def interpreter(peer: str) -> Path:
    python = _FOLDER.parents[1] / f".venv-{peer}" / "bin" / "python"
    if not python.exists():
        raise FileNotFoundError(f"{peer} is not installed. Run: make .venv-{peer}/installed")
    return python


def version(peer: str) -> str:
    code = f"from importlib.metadata import version; print(version({peer!r}))"
    return subprocess.check_output([interpreter(peer), "-c", code], text=True).strip()


def run(peer: str, **arguments: Any) -> dict[str, Any]:
    """The answer of the peer's script. Its `seconds` cover all replicates, and no imports."""
    command = [interpreter(peer), _FOLDER / f"{peer}_run.py", json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | _ONE_THREAD))
