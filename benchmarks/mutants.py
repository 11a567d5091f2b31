"""Planted faults: `make mutants`.

Each fault goes into a copy of the source, which then runs a sweep of a shipped config at its
usual seed and level. A verdict must refute it. A fault that no such sweep can show names the unit
test that must fail instead, and says why. The source as it stands must pass both.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.faults import FAULTS, Fault
from wfrecomb.jit import cache_folder
from wfrecomb.machine import usable_cores

ROOT = Path(__file__).parents[1]
CONFIGS = "config.yaml", "life-cycles.yaml"


def refuting_claims(name: str, claims: list[str]) -> list[str]:
    """Of some claims of a default sweep. Each gets the samples and level that it has there."""
    from wfrecomb.execution.in_process import simulate_and_judge
    from wfrecomb.pipeline.project import load_project

    projects = (load_project([ROOT / "config" / file]) for file in CONFIGS)
    project = next(each for each in projects if name in each.plans)
    plan, config = project.plans[name], project.config
    assert set(claims) <= set(plan.claims), f"{name} does not judge all of {claims}"
    level = config.level / len(project.plans) * len(claims) / len(plan.claims)
    with tempfile.TemporaryDirectory() as folder:
        sweep = plan.resolved | {"claims": claims}
        judged = simulate_and_judge(sweep, config.seed, Path(folder), level, config.tolerance)
    return [
        f"`{each['claim']}` in `{name}`, by `{each['failures'][0]['quantity']}`"
        for each in judged.verdicts
        if each["verdict"] == "refuted"
    ]


def caught_by(fault: Fault, cache: str | None) -> list[str]:
    """It is planted if there is a `cache` for its kernels."""
    with tempfile.TemporaryDirectory() as folder:
        source, environment = ROOT / "src", os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        if cache:
            source = shutil.copytree(source, Path(folder, "src"))
            fault.plant(source / "wfrecomb")
            environment["NUMBA_CACHE_DIR"] = cache
        environment["PYTHONPATH"] = str(source)
        command = ["pytest", "-qx", "-m", "", "-p", "no:cacheprovider", fault.test]
        if not fault.test:
            command = [__spec__.name, "--judge", fault.sweep, *fault.claims]
        done = subprocess.run(
            [sys.executable, "-m", *command],
            cwd=ROOT,
            env=environment,
            capture_output=True,
            text=True,
        )
    if fault.test and done.returncode == 1:
        return [f"{fault.why}; the unit test `{fault.test.partition('::')[2]}`"]
    if done.returncode:
        raise RuntimeError(f"{fault.description}:\n{done.stdout}{done.stderr}")
    return [] if fault.test else json.loads(done.stdout)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="?", default="", help="only faults with these words")
    parser.add_argument("--judge", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.judge:
        print(json.dumps(refuting_claims(arguments.judge[0], arguments.judge[1:])))
        return 0
    faults = [fault for fault in FAULTS if arguments.words in fault.description]
    checks = {(fault.sweep, fault.claims): fault for fault in faults if not fault.test}.values()
    with ThreadPoolExecutor(usable_cores()) as pool, tempfile.TemporaryDirectory() as cache:
        false_alarms = list(pool.map(partial(caught_by, cache=None), checks))
        passed = [not alarm for alarm in false_alarms]
        for alarm in filter(None, false_alarms):
            print(f"The source as it stands is refuted: {alarm}")
        # A fault then compiles only the kernels that it changes, and leaves none of them about.
        if kernels := cache_folder():
            shutil.copytree(kernels, Path(cache, "wfrecomb", Path(kernels).name))
        caught = pool.map(partial(caught_by, cache=cache), faults)
        print("| Planted fault | Caught by |\n|---|---|")
        for fault, catchers in zip(faults, caught, strict=True):
            print(f"| {fault.description} | {'; '.join(catchers) or '**nothing**'} |", flush=True)
            passed.append(bool(catchers))
    print(f"\nmutants: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
