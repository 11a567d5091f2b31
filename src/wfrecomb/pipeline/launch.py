"""A launch: the plan, with the inputs that it has read, frozen in the results folder.

A job on a cluster reads the Snakefile anew, perhaps hours later. It takes its plan from here, and
never from the config or the input files, which may have been edited meanwhile.
"""

import mmap
import os
import pickle
import time
import uuid
from dataclasses import dataclass, field, replace
from pathlib import Path

from wfrecomb.errors import RunError
from wfrecomb.fingerprints import source_fingerprint
from wfrecomb.pipeline.folder import OWN, Folder
from wfrecomb.report.files import write_whole
from wfrecomb.store.archive import check_file_system

PLAN = f"{OWN}/launch.pickle"
_PAGE = 2**16  # An array of this many bytes is mapped, so a job reads only what it uses of it.


@dataclass(frozen=True, repr=False)
class Launch:
    folder: Folder
    afresh: bool = False  # whether a sweep that is simulated first loses its finished work
    # It also keeps Snakemake from taking a new plan for the last one, by its checksum.
    id: str = field(default_factory=lambda: uuid.uuid4().hex)


def freeze(launch: Launch) -> None:
    """Only for the holder of the folder's lock. It changes no simulated data."""
    folder, project = launch.folder, launch.folder.project
    for name in project.folders:
        folder.claim(name)
    for name in project.plans:
        if launch.afresh or not folder.is_current("store", name):
            check_file_system(folder.work(name), folder.store(name))
    folder.remember()
    if project.style_file is not None:
        style = (folder.root / OWN / "launch.mplstyle").absolute()
        write_whole(style, project.style_file)
        project = replace(project, style=str(style))
    launch = replace(launch, folder=Folder(project, folder.root))  # jobs look for themselves
    write_whole(folder.root / PLAN, *_pickled(launch))
    # Snakemake runs a job only if the plan is newer than its outputs, whatever clock dated them.
    launched = (folder.root / PLAN).stat().st_mtime
    for path in folder.outputs():
        if path.exists() and path.stat().st_mtime >= launched:
            os.utime(path, (time.time(), launched - 2))


def _pickled(launch: Launch) -> list[bytes | memoryview]:
    """The header, the pickle, and its large arrays, each from the start of a page."""
    arrays: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if (raw := buffer.raw()).nbytes >= _PAGE:
            arrays.append(raw)
        return raw.nbytes < _PAGE

    data = pickle.dumps(launch, 5, buffer_callback=is_small)
    head = memoryview(_header() + pickle.dumps((data, list(map(len, arrays)))))
    return [each for part in (head, *arrays) for each in (part, bytes(-len(part) % _PAGE))]


def thaw(path: Path) -> Launch:
    try:
        with path.open("rb") as file:
            if file.readline() != _header():
                raise RunError(
                    f"{path.absolute()} was written by another wfrecomb than this job has. Install "
                    "the same version on every node, and run the same command again."
                )
            (data, sizes), end = pickle.load(file), file.tell()
            # A private copy, since Numba would compile again for an array that is read-only.
            whole = memoryview(mmap.mmap(file.fileno(), 0, mmap.MAP_PRIVATE) if sizes else b"")
    except OSError as error:
        raise RunError(
            f"This job cannot read its plan ({error}). The nodes must see the results folder."
        ) from None
    ends = [end := end + -end % _PAGE + size for size in sizes]
    arrays = [whole[end - size : end] for end, size in zip(ends, sizes, strict=True)]
    launch: Launch = pickle.loads(data, buffers=arrays)
    return launch


def _header() -> bytes:
    return f"wfrecomb {source_fingerprint('')}\n".encode()
