"""The results folder: where things go, whose they are, and which of them still stand.

Snakemake deletes a job's declared outputs before it runs, so resumable work cannot be one. The
declared outputs are markers instead. A marker's name holds a checksum of all that its stage
depends on, so a stale marker is simply not the one that is asked for.
"""

import json
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wfrecomb import __version__
from wfrecomb.errors import InputError
from wfrecomb.fingerprints import fingerprint, source_fingerprint
from wfrecomb.pipeline.project import Project, load_project
from wfrecomb.report.files import is_complete
from wfrecomb.report.gallery import INDEX
from wfrecomb.report.terminal import show_verdicts
from wfrecomb.store import archive
from wfrecomb.store.journal import journal_files
from wfrecomb.store.locks import exclusive
from wfrecomb.sweep.budget import check_disk

OWN = ".wfrecomb"  # the folder for what belongs to no sweep
TABLES = ("summary.csv", "verdicts.json", "verdicts.tex")


@dataclass(frozen=True, repr=False)
class Folder:
    project: Project
    root: Path
    _stored: dict[str, Path] = field(default_factory=dict)

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    def work(self, name: str) -> Path:
        return self.root / name / "work"

    def store(self, name: str) -> Path:
        return self.root / name / "data.zarr"

    def lock(self) -> AbstractContextManager[None]:
        return lock(self.root)

    def stored(self, name: str) -> Path:
        """The marker of a sweep's store. It exists only if the store is current and sound."""

        def is_sound(marker: Path) -> bool:
            store, plan = self.store(name), self.project.plans[name]
            found = archive.provenance(store)
            return (
                (found.get("seed"), found.get("config")) == (plan.seed, json.dumps(plan.resolved))
                and found.get("input_checksums") == plan.checksums
                and not archive.damage(store)
                and marker.read_text() == archive.seal(store)
            )

        if name not in self._stored:
            wanted = fingerprint(self.project.plans[name].fingerprint, archive.FORMAT_VERSION)
            self._stored[name] = _marker(self.work(name), "stored", wanted, is_sound)
        return self._stored[name]

    def level(self) -> float:
        """Each sweep's share of the chance of a false refutation."""
        return self.project.config.level / len(self.project.plans)

    def judging(self, name: str) -> Path:
        """A stamp that stands for the rules by which a sweep is judged."""
        rules = self.level(), self.project.config.tolerance, source_fingerprint("validate")
        return self.work(name) / f"judging.{fingerprint(*rules, self.stored(name).name)[:12]}"

    def gallery(self, name: str) -> Path:
        """The folder of embedded figures, which is also the marker of the published ones."""
        config = self.project.config
        data: object = config.seed, config.level, source_fingerprint("")
        if name in self.project.plans:
            data = self.judging(name).name
        wanted = fingerprint(data, self.project.figure_options, source_fingerprint("report"))

        def is_sound(gallery: Path) -> bool:
            return (gallery / INDEX).exists() and is_complete(self.root / name / "figures")

        return _marker(self.work(name), "gallery", wanted, is_sound)

    def galleries(self) -> list[Path]:
        controls = ["controls"] if self.project.config.controls else []
        return [self.gallery(name) for name in (*self.project.plans, *controls)]

    def reporting(self) -> Path:
        """A stamp that stands for what the report covers."""
        covered = (
            self.project.resolved,
            self.project.command,
            [path.name for path in self.galleries()],
        )
        return self.root / OWN / f"reporting.{fingerprint(*covered, __version__)[:12]}"

    def gathered(self) -> Path:
        """The marker of the paper's numbered figures."""
        wanted = fingerprint(self.reporting().name)
        return _marker(
            self.work("paper"), "gathered", wanted, lambda _: is_complete(self.root / "paper")
        )

    def token(self, stage: str, name: str) -> str:
        """What follows the dot in the name of a stage's current marker or stamp."""
        marker = {
            "simulated": lambda: self.stored(name),
            "stored": lambda: self.stored(name),
            "judging": lambda: self.judging(name),
            "gallery": lambda: self.gallery(name),
            "reporting": self.reporting,
            "gathered": self.gathered,
        }[stage]()
        return marker.name.partition(".")[2]

    def verdicts(self) -> dict[str, list[dict[str, Any]]]:
        """Of the sweeps whose verdicts are up to date."""
        found = {}
        for name in self.project.plans:
            path, stamp = self.root / name / "verdicts.json", self.judging(name)
            if path.exists() and stamp.exists() and path.stat().st_mtime >= stamp.stat().st_mtime:
                found[name] = json.loads(path.read_bytes())
        return found

    def show(self) -> bool:
        """Print the results that are up to date, and return whether any claim is refuted."""
        judged, is_reported = self.verdicts(), self.report.exists() and self.reporting().exists()
        galleries = {name: self.gallery(name) for name in judged}
        return show_verdicts(judged, galleries, self.report if is_reported else None)

    def check(self) -> None:
        """Refuse, before any work, to overwrite what is not ours or to outgrow the disk."""
        config = self.project.config
        if self.report.exists() and not is_our_report(self.report):
            raise _not_ours(self.report)
        extras = [name for name in ("controls", "paper") if getattr(config, name)]
        for name in (*self.project.plans, *extras):
            if (self.root / name).is_file():
                raise _not_ours(self.root / name)
            archive.check_format(self.store(name))
            if not ((self.work(name) / OWN).exists() or archive.provenance(self.store(name))):
                for output in ("data.zarr", *TABLES, "figures", "work"):
                    path = self.root / name / output
                    if path.is_file() or (path.is_dir() and any(path.iterdir())):
                        raise _not_ours(path)
        needed = 0.0
        for name, budget in self.project.budgets.items():
            if not self.stored(name).exists():
                done = sum(path.stat().st_size for path in journal_files(self.work(name)))
                needed += max(budget.disk - done, budget.disk * 0.4)  # the store is written anew
        check_disk(needed, self.root, self.project.name)

    def remember(self) -> None:
        """Note which config this run has, for `wfrecomb status`."""
        last = {"files": self.project.files, "overrides": self.project.overrides}
        (self.root / OWN / "last.json").write_text(json.dumps(last))

    def claim(self, name: str) -> None:
        """Mark a sweep's folder as ours, before anything else is written there."""
        self.work(name).mkdir(parents=True, exist_ok=True)
        (self.work(name) / OWN).touch()


def lock(root: Path) -> AbstractContextManager[None]:
    return exclusive(root / OWN / "lock", patience=1)


def last_project(root: Path) -> Project:
    try:
        last = json.loads((root / OWN / "last.json").read_bytes())
    except (OSError, ValueError):
        raise InputError(f"No run has started in {root}. Name a config, or give --out.") from None
    return load_project([Path(name) for name in last["files"]], last["overrides"])


def _marker(work: Path, stage: str, wanted: str, is_sound: Callable[[Path], bool]) -> Path:
    """The marker that stands, or else a name that does not exist yet."""
    prefix = f"{stage}.{wanted[:12]}-"
    numbers = [int(path.name.removeprefix(prefix)) for path in work.glob(f"{prefix}[0-9]*")]
    if numbers and is_sound(latest := work / f"{prefix}{max(numbers)}"):
        return latest
    return work / f"{prefix}{max(numbers, default=0) + 1}"


def remove_other_markers(marker: Path) -> None:
    """Those of the same stage, which stand for other settings."""
    stage, token = marker.name.split(".")[:2]
    for other in marker.parent.glob(f"{stage}.*"):
        if other.name.split(".")[1] != token:
            shutil.rmtree(other) if other.is_dir() else other.unlink(missing_ok=True)


def is_our_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(400)
    return not head or b'name="generator" content="wfrecomb"' in head


def _not_ours(path: Path) -> InputError:
    return InputError(
        f"{path.absolute()} was not written by wfrecomb, and a run would replace it. Move it, or "
        "choose another folder or sweep name."
    )
