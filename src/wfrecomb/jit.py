"""How kernels are compiled and cached."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts (_nrt), which would dominate the
# small ones. There is no fastmath: it would let results depend on the processor.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


@cache
def _cache_folder() -> str | None:
    """A folder named after the kernels' source.

    Numba's own cache goes stale when a kernel calls a changed one in another file.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        if re.search(rb"@(kernel|inlined|intrinsic)", source := path.read_bytes()):
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "wfrecomb" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None  # a read-only home: compile at each start
    return str(folder)


def kernel(function: Function) -> Function:
    """Compile `function` to machine code that releases the GIL."""
    folder, usual = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or usual
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops can vectorise."""
    options = {"forceinline": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))
