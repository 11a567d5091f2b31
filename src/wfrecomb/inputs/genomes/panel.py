"""One file's genomes as bits, checked as `inputs/vcf` checks, and kept for later runs."""

import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import compress, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.fingerprints import fingerprint, source_fingerprint
from wfrecomb.inputs.genomes.batch import IN_PHASE_SETS, PLAIN, Batch, GenomeFile, alleles_of
from wfrecomb.inputs.vcf.calls import Calls
from wfrecomb.inputs.vcf.record import ABSENT
from wfrecomb.jit import cache_folder
from wfrecomb.machine import usable_memory
from wfrecomb.model import Array, limits
from wfrecomb.model.records.bits import Bits

Filter = Callable[[str, Array], Array]  # which positions of a chromosome are wanted

_WORTH_KEEPING, _KEPT_BYTES = 50_000, 2**33  # sites of one file, and the size of all that is kept
_BYTES_A_SITE = 400  # of names and links, while a plan is made


class Panel(NamedTuple):
    words: Array  # of `Bits`, with two columns for each sample
    positions: Array
    ploidy: Array  # of each sample
    complete: Array
    chromosomes: list[tuple[str, int]]  # in runs, with their lengths
    ids: list[str]
    changes: list[str]

    @property
    def bits(self) -> Bits:
        return Bits(self.words, np.arange(self.words.shape[2]), len(self.positions))


def _checked(batch: Batch, rows: Array, calls: Calls) -> Array:
    """[record, 2·sample + copy] of records on one chromosome. `calls` sees the doubtful."""
    first, second = batch.alleles[:, rows][..., calls.columns]
    phased, kinds = batch.phased[rows][:, calls.columns], batch.kinds[rows]

    def look_closely(i: int) -> None:
        calls.add(batch.record(int(rows[i])))
        found, site = calls.alleles.pop(), calls.sites[-1]
        del calls.sites[1:]
        if (
            more := (found[:, 2:] != ABSENT).any(axis=1) & calls.complete
        ).any() or found.max() >= 2**15:
            raise InputError(
                f"{calls.vcf.path}: sample {calls.name(more.argmax())} has over two copies, or "
                f"too many alleles, at site {site.place}. Leave it out of `samples:`."
            )
        first[i], second[i] = found[:, 0], found[:, 1] if found.shape[1] > 1 else ABSENT

    doubtful = np.ones(len(rows), bool)
    if not calls.sites:
        look_closely(0)  # which tells the ploidy
    if not ((kinds == IN_PHASE_SETS).any() or (calls.phase_set != b"").any()):
        sizes = {change: len(alleles_of(change)) for change in set(batch.changes)}
        listed = np.array([*map(sizes.__getitem__, batch.changes)])[rows]
        differ = (first != second) & (second != ABSENT)
        faulty = (first < 0) | np.where(calls.ploidy == 2, second < 0, second != ABSENT)
        faulty |= differ & ~phased
        if calls.on_x and calls.male is not None:
            faulty |= np.where(calls.male, differ, second == ABSENT)
        doubtful = (kinds != PLAIN) | (faulty & calls.complete).any(axis=1)
        doubtful |= np.maximum(first, second).max(axis=1) >= listed
        calls.has_phase |= differ[~doubtful].any(axis=0)
    for i in np.flatnonzero(doubtful).tolist():
        look_closely(i)
    return np.stack([first, second], axis=2).reshape(len(rows), -1).clip(min=0)


def _read(file: GenomeFile, wanted: Filter, calls_on: Callable[[str], Calls]) -> Panel:
    runs: list[tuple[str, int]] = []
    positions, ids, changes, made = [np.zeros(0, np.int64)], list[str](), list[str](), list[Calls]()

    def alleles() -> Iterator[Array]:
        for batch in file.batches():
            start = 0
            for name, group in groupby(batch.chromosomes):
                own = slice(start, start := start + len(list(group)))
                if not (chosen := wanted(name, batch.positions[own])).any():
                    continue
                if not made:
                    made.append(calls_on(name))
                if not runs or runs[-1][0] != name:
                    runs.append((name, 0))
                    made[0].begin_chromosome()
                runs[-1] = name, runs[-1][1] + int(chosen.sum())
                positions.append(batch.positions[own][chosen])
                ids.extend(compress(batch.ids[own], chosen.tolist()))
                changes.extend(compress(batch.changes[own], chosen.tolist()))
                check_size(file.path, len(ids), 2 * len(made[0].columns))
                yield _checked(batch, own.start + np.flatnonzero(chosen), made[0]).T

    words = Bits.joined(alleles()).words
    ploidy, complete = (made[0].ploidy, made[0].complete) if made else (np.zeros(0), np.zeros(0))
    return Panel(words, np.concatenate(positions), ploidy, complete, runs, ids, changes)


def check_size(path: Path, sites: int, haplotypes: int) -> None:
    remedy = "Take fewer with `region:`, or one chromosome at a time"
    if sites > limits.GENOME_SITES:
        raise InputError(f"{path} brings the sites to over {limits.GENOME_SITES:,}. {remedy}.")
    if (size := sites * (haplotypes / 2 + _BYTES_A_SITE)) > 2**28 and size > usable_memory():
        raise InputError(
            f"{path}: {sites:,} sites of {haplotypes:,} haplotypes need {size / 1e9:.1f} GB of "
            f"memory, and there is {usable_memory() / 1e9:.1f} GB. {remedy}, or fewer `samples:`."
        )


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the files of a folder."""
    if path.is_dir():
        files = sorted(each for each in path.rglob("*") if each.is_file())
        return fingerprint([(x.relative_to(path).as_posix(), checksum(x)) for x in files])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_panel(
    file: GenomeFile, wanted: Filter, calls_on: Callable[[str], Calls], options: object
) -> Panel:
    """`options` stands for all that the two functions depend on."""
    if (folder := cache_folder()) is None:
        return _read(file, wanted, calls_on)
    key = fingerprint(checksum(file.path), options, source_fingerprint("inputs", "model"))
    kept = Path(folder).parent / "genomes" / f"{key}.npz"
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(kept) as saved,
    ):
        runs, ids, changes = (saved[name].tobytes().decode() for name in Panel._fields[4:])
        arrays = (saved[name] for name in Panel._fields[:4])
        panel = Panel(
            *arrays, [*map(tuple, json.loads(runs))], ids.split("\n"), changes.split("\n")
        )  # type: ignore[call-arg]
        if len(panel.ids) == len(panel.changes) == len(panel.positions):
            return panel
    panel = _read(file, wanted, calls_on)
    if len(panel.positions) >= _WORTH_KEEPING:
        with suppress(OSError):  # a full disk costs only time
            _keep(panel, kept)
    return panel


def _keep(panel: Panel, path: Path) -> None:
    """Whole or not at all, and at the cost of the oldest."""
    texts = json.dumps(panel.chromosomes), "\n".join(panel.ids), "\n".join(panel.changes)
    arrays = *panel[:4], *(np.frombuffer(text.encode(), np.uint8) for text in texts)
    path.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        np.savez(Path(scratch, path.name), **dict(zip(Panel._fields, arrays, strict=True)))  # type: ignore[arg-type]
        Path(scratch, path.name).replace(path)
    total = 0
    for each in sorted(path.parent.glob("*.npz"), key=os.path.getmtime, reverse=True):
        if (total := total + each.stat().st_size) > _KEPT_BYTES and each != path:
            each.unlink()
