"""The results folder: where things go, whose they are, and which of them still stand.

A stage that has finished leaves a receipt, with a checksum of all that it depended on and of each
file that it wrote. Its results are current while both still hold. Snakemake's own records cannot
tell that: they miss a damaged file, and do not travel with the folder.
"""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wfrecomb import __version__
from wfrecomb.errors import InputError
from wfrecomb.fingerprints import fingerprint, source_fingerprint
from wfrecomb.pipeline.project import Project, load_project
from wfrecomb.report.files import published, restore_record, write_whole
from wfrecomb.report.terminal import show_verdicts
from wfrecomb.store import archive
from wfrecomb.store.journal import journal_files
from wfrecomb.store.locks import exclusive
from wfrecomb.sweep.budget import check_disk

OWN = ".wfrecomb"  # the folder for what belongs to no sweep
TABLES = ("summary.csv", "verdicts.json", "verdicts.tex", "forecast.csv")
_GENERATOR = b'<meta name="generator" content="wfrecomb"'
_REPORT_OPENING = (
    b'<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n' + _GENERATOR
)


@dataclass(frozen=True, repr=False)
class Folder:
    project: Project
    root: Path
    _current: dict[tuple[str, str], bool] = field(default_factory=dict)

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    def work(self, name: str) -> Path:
        return self.root / name / "work"

    def store(self, name: str) -> Path:
        return self.root / name / "data.zarr"

    def gallery(self, name: str) -> Path:
        """The figures that the reports embed."""
        return self.work(name) / "gallery"

    def outputs(self) -> Iterator[Path]:
        """Those that Snakemake dates."""
        yield self.report
        for name in self.project.folders:
            yield from (self.root / name / table for table in TABLES)
            yield from self.work(name).glob("*.done")
            yield self.gallery(name) / ".snakemake_timestamp"

    def lock(self) -> AbstractContextManager[None]:
        return lock(self.root)

    def is_current(self, stage: str, name: str = "") -> bool:
        """Whether the results of a rule, for the sweep `name`, fit the config and are undamaged."""
        if (stage, name) not in self._current:
            self._current[stage, name] = (
                self._is_store_current(name)
                if stage == "store"
                else all(self.is_current(*each) for each in self._sources(stage, name))
                and self.receipt(stage, name).get("basis") == self._basis(stage, name)
                and self.is_intact(stage, name)
            )
        return self._current[stage, name]

    def is_intact(self, stage: str, name: str = "") -> bool:
        """Whether a stage's files are as it left them, under whichever config."""
        return self.receipt(stage, name).get("files") == self._checksums(stage, name)

    def receipt(self, stage: str, name: str = "") -> dict[str, Any]:
        return _record(self._receipt_path(stage, name), files=dict)

    @contextmanager
    def making(self, stage: str, name: str = "", **notes: Any) -> Iterator[None]:
        """Write the stage's receipt, with `notes`, once its work has succeeded."""
        basis = self._basis(stage, name)
        earlier = self.receipt(stage, name).get("files", {})
        restore_record({self.root / path: checksum for path, checksum in earlier.items()})
        yield
        receipt = {"basis": basis, "files": self._checksums(stage, name), **notes}
        write_whole(self._receipt_path(stage, name), json.dumps(receipt))

    def _receipt_path(self, stage: str, name: str) -> Path:
        folder = self.root / OWN if stage == "report" else self.work(name or stage)
        return folder / f"{stage}.json"

    def _sources(self, stage: str, name: str) -> list[tuple[str, str]]:
        """The stages whose results `stage` reads."""
        controls = [("controls", "")] * self.project.config.controls
        return {
            "validate": [("store", name)],
            "figures": [("validate", name)],
            "controls": [],
            "report": [("figures", sweep) for sweep in self.project.plans] + controls,
            "paper": [("report", "")],
        }[stage]

    def _basis(self, stage: str, name: str) -> str:
        """A checksum of a stage's settings and code, and of its sources as they are on disk."""
        project, config = self.project, self.project.config
        if stage == "validate":
            rules = project.sweep_level, config.tolerance, source_fingerprint("validate")
            return fingerprint(*rules, archive.seal(self.store(name)))
        settings: object
        if stage == "figures":
            settings = project.figure_options, source_fingerprint("report")
        elif stage == "controls":
            settings = project.figure_options, config.seed, config.level, source_fingerprint("")
        else:
            settings = project.resolved, project.command, __version__
        return fingerprint(settings, [self.receipt(*each) for each in self._sources(stage, name)])

    def _checksums(self, stage: str, name: str) -> dict[str, str | None]:
        if stage == "validate":
            paths = [self.root / name / table for table in TABLES]
            paths += published(self.root / name)
        elif stage == "report":
            paths = [self.report]
        elif stage == "paper":
            paths = published(self.root / stage)
        else:
            name = name or stage
            paths = [*self.gallery(name).glob("[!.]*"), *published(self.root / name / "figures")]
        return {
            str(path.relative_to(self.root)): archive.checksum(path) if path.is_file() else None
            for path in sorted(paths)
        }

    def _store_receipt(self, name: str) -> Path:
        """Its name holds the checksum of the plan, and its text the store's seal."""
        wanted = fingerprint(self.project.plans[name].fingerprint, archive.FORMAT_VERSION)
        return self.work(name) / f"stored.{wanted[:12]}"

    def _is_store_current(self, name: str) -> bool:
        store, plan = self.store(name), self.project.plans[name]
        receipts = self.work(name).glob(f"{self._store_receipt(name).name}*")
        found = archive.provenance(store)
        return (
            (found.get("seed"), found.get("config")) == (plan.seed, json.dumps(plan.resolved))
            and found.get("input_checksums") == plan.checksums
            and any(path.read_bytes() == archive.seal(store).encode() for path in receipts)
            and not archive.damage(store)
        )

    def accept_store(self, name: str) -> None:
        self.distrust_store(name)
        write_whole(self._store_receipt(name), archive.seal(self.store(name)))

    def distrust_store(self, name: str) -> None:
        for receipt in self.work(name).glob("stored.*"):
            receipt.unlink()

    def verdicts(self) -> dict[str, list[dict[str, Any]]]:
        """Of the sweeps whose verdicts are current."""
        return {
            name: json.loads((self.root / name / "verdicts.json").read_bytes())
            for name in self.project.plans
            if self.is_current("validate", name)
        }

    def show(self) -> bool:
        """Print the results that are current, and return whether any claim is refuted."""
        judged = self.verdicts()
        drawn = {name: self.gallery(name) for name in judged if self.is_current("figures", name)}
        return show_verdicts(judged, drawn, self.report if self.is_current("report") else None)

    def check(self) -> None:
        """Refuse, before any work, to overwrite what is not ours or to outgrow the disk."""
        if self.report.exists() and not is_our_report(self.report):
            raise _not_ours(self.report)
        for name in self.project.folders:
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
            if not self.is_current("store", name):
                done = sum(path.stat().st_size for path in journal_files(self.work(name)))
                needed += max(budget.disk - done, budget.disk * 0.4)  # the store is written anew
        check_disk(needed, self.root, self.project.name)

    def remember(self) -> None:
        """Note which config this run has, for `wfrecomb status`."""
        last = {"files": self.project.files, "overrides": self.project.overrides}
        write_whole(self.root / OWN / "last.json", json.dumps(last))

    def claim(self, name: str) -> None:
        """Mark a sweep's folder as ours, before anything else is written there."""
        self.work(name).mkdir(parents=True, exist_ok=True)
        (self.work(name) / OWN).touch()


def lock(root: Path) -> AbstractContextManager[None]:
    return exclusive(root / OWN / "lock", patience=1)


def last_project(root: Path) -> Project:
    path = root / OWN / "last.json"
    if not (last := _record(path, files=list, overrides=dict)):
        if path.exists():
            raise InputError(f"{path} is damaged. Name the config.")
        raise InputError(f"No run has started in {root}. Name a config, or give --out.")
    return load_project([Path(name) for name in last["files"]], last["overrides"])


def _record(path: Path, **fields: type) -> dict[str, Any]:
    """What we noted there, or nothing if it is absent or damaged."""
    try:
        found = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    return found if all(isinstance(found.get(key), fields[key]) for key in fields) else {}


def is_our_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(400).rstrip(b"\0")  # a crash can leave zeros in place of the text
    return _REPORT_OPENING.startswith(head.lstrip()) or _GENERATOR in head


def _not_ours(path: Path) -> InputError:
    return InputError(
        f"{path.absolute()} was not written by wfrecomb, and a run would replace it. Move it, or "
        "choose another folder or sweep name."
    )
