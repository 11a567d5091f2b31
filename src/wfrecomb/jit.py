"""How kernels are compiled and cached."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import intrinsic

from wfrecomb.fingerprints import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts (_nrt), which would dominate the
# small ones. There is no fastmath: it would let results depend on the processor.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_WORK_BETWEEN_SIGNALS = 2**27  # rarely, since it takes the GIL


def _processor() -> str:
    """What Numba compiles for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell them on every platform
            features = llvm.get_host_cpu_features().flatten()
    return fingerprint(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features)


@cache
def cache_folder() -> str | None:
    """A folder named after the kernels' source and the processor, since nodes may share a home.

    Numba's own cache goes stale when a kernel calls a changed one in another file.
    """
    digest = hashlib.sha256(_processor().encode())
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


class _SharedCache(FunctionCache):  # type: ignore[misc]
    """A cache that many processes may fill at once, and that a full quota does not break."""

    def _select(self, signature: Any) -> None:
        # Numba writes an index without a lock, so signatures that share one can swap their code.
        name = f"{self._impl.filename_base}-{fingerprint(str(signature))[:12]}"
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._select(signature)
        with suppress(OSError):
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._select(signature)
        with suppress(OSError):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile `function` to machine code that releases the GIL."""
    compiled = numba.njit(**_OPTIONS)(function)
    if folder := cache_folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            with suppress(RuntimeError):  # Numba could make no folder of its own there
                compiled._cache = _SharedCache(function)
        finally:
            numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops can vectorise."""
    options = {"forceinline": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


@intrinsic  # type: ignore[untyped-decorator]
def _handle_signals(typing_context: Any) -> Any:
    """Run Python's signal handlers, and leave the kernel with what they raise."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python, kind = context.get_python_api(builder), ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals")
        state = python.gil_ensure()
        failed = builder.call(check, [])
        python.gil_release(state)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, failed)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return numba.none(), build


@inlined
def interruptible(work: int) -> int:
    """Let Ctrl-C through now and then, in a long loop: `work = interruptible(work + cost)`.

    The cost is in about nanoseconds.
    """
    if work < _WORK_BETWEEN_SIGNALS:
        return work
    _handle_signals()
    return 0
