"""How kernels are compiled and cached."""

import gc
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, compiler, typing
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from wfrecomb.fingerprints import fingerprint, source_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counts (_nrt), which would dominate the
# small ones. There is no fastmath: it would let results depend on the processor.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_WORK_BETWEEN_SIGNALS = 2**27  # rarely, since it takes the GIL


class _Stopwatch(threading.local):
    seconds = 0.0


compiling = _Stopwatch()  # how long this thread has compiled, or waited for another that does


def _processor() -> str:
    """What Numba compiles for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell them on every platform
            features = llvm.get_host_cpu_features().flatten()
    return fingerprint(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features)


@cache
def cache_folder() -> str | None:
    """A folder named after the processor and the compiler, since nodes may share a home."""
    versions = sys.version, numba.__version__, np.__version__, source_fingerprint("jit.py")
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    name = fingerprint(_processor(), versions)[:16]
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home).absolute() / "wfrecomb" / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None  # a read-only home: compile at each start
    return str(folder)


def _content(value: Any, seen: set[Any]) -> Any:
    """All that a value puts into machine code. For a function, that includes what it refers to."""
    if isinstance(value, FunctionType) and value not in seen:
        seen.add(value)
        codes = [value.__code__]
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        names = sorted({name for code in codes for name in code.co_names})
        spaces = [value.__globals__]
        for module in map(value.__globals__.get, names):  # `module.name` counts too, if it is ours
            if isinstance(module, ModuleType) and module.__name__.startswith("wfrecomb"):
                spaces.append(vars(module))
        used = [space.get(name) for space in spaces for name in names]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        return _content((*codes, value.__defaults__, *used), seen)
    match value:
        case CPUDispatcher():
            return value.targetoptions, _content(value.py_func, seen)
        case _ if hasattr(value, "_defn"):  # an intrinsic
            return _content(value._defn, seen)
        case CodeType():
            return value.co_code, value.co_names, value.co_varnames, _content(value.co_consts, seen)
        case tuple() | numba.types.BaseTuple():
            return getattr(value, "fields", None), [_content(each, seen) for each in value]
        case frozenset():
            return sorted(map(repr, value))
        case np.ndarray():
            return value.dtype, value.shape, value.tobytes()
        case Number() | str() | np.generic() | np.dtype() | numba.types.Type():
            return str(value), type(value).__name__
    return getattr(value, "__name__", None), getattr(value, "_fields", None)


class _Cache(NullCache):  # type: ignore[misc]
    """A cache that many processes may fill at once, and that a full quota does not break.

    Each file is named after its content. Numba's own cache goes stale when a kernel calls a changed
    one in another file, and it writes one index for all signatures without a lock.
    """

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        self._function, self._folder = function, folder

    def _file(self, signature: Any) -> Any:
        name = f"{self._function.__module__}.{self._function.__name__}"
        content = fingerprint(str(signature), _content((self._function, *signature), set()))
        return IndexDataCacheFile(self._folder, f"{name}-{content[:20]}", None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # the rest of Numba's set-up is only needed to compile
        with suppress(OSError):
            if data := self._file(signature).load("code"):
                return compiler.CompileResult._rebuild(context, *data)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            if not compiled.library.has_dynamic_globals:
                self._file(signature).save("code", compiled._reduce())


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """LLVM's code of a function that only kernels call. It never becomes machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function that is optimised once, within the kernel that Python calls.

    Numba would optimise and assemble each function with all that it calls, at every level of the
    calls and for every constant argument. That takes up to seven times as long.
    """

    @cached_property
    def parts(self) -> dict[tuple[Any, ...], Any]:
        """By the types of their arguments."""
        return {}

    def compile(self, signature: Any) -> Any:
        """For a call from Python."""
        collects, start = gc.isenabled(), time.perf_counter()
        gc.disable()  # it would search all loaded libraries again and again
        try:
            return super().compile(signature)
        finally:
            compiling.seconds += time.perf_counter() - start
            if collects:
                gc.enable()

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """For a call from another kernel."""
        parameters, folded = self._compiler.fold_argument_types(arguments, keywords)
        kinds, name = tuple(map(numba.types.unliteral, folded)), self.py_func.__qualname__
        if kinds not in self.parts:
            flags = self.targetdescr.options.parse_as_flags(compiler.Flags(), self.targetoptions)
            flags.no_compile = flags.no_cpython_wrapper = True
            library = _Part(self.targetctx.codegen(), name)
            contexts = self.typingctx, self.targetctx
            part = compiler.compile_extra(*contexts, self.py_func, kinds, None, flags, {}, library)
            self.targetctx.insert_user_function(part.fndesc, part.fndesc, [library])
            self.parts[kinds] = part
        template = typing.make_concrete_template(name, name, [self.parts[kinds].signature])
        return template, parameters, kinds, {}

    def get_overload(self, kinds: Any) -> Any:
        return self.parts[tuple(kinds)].fndesc


def kernel(function: Function) -> Function:
    """Compile `function` to machine code that releases the GIL."""
    compiled = _Kernel(function, targetoptions={**_OPTIONS, "forceinline": False})
    if folder := cache_folder():
        compiled._cache = _Cache(function, folder)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops can vectorise."""
    return cast(Function, _Kernel(function, targetoptions={**_OPTIONS, "forceinline": True}))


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
