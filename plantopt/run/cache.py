"""The cache of compiled kernels: one file for each kernel and signature, named by its content.

It replaces Numba's cache, which misses an edit to a function or constant in another file, fails on
a damaged file or a full disk, and can mix up its index when two processes write at once. Here a
file appears whole or not at all and starts with a checksum. A file that cannot be read or written
only means that the kernel is compiled.
"""

import contextlib
import functools
import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
import uuid
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import caching, compiler, runtime, serialize
from numba.extending import is_jitted

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if there is no intact file for it."""
        path = self._path(signature, context)
        if path is None:
            return None
        function = self._dispatcher.py_func
        if function.__closure__:
            # Machine code is linked by name, so two closures of one function need two names.
            function.__qualname__ = f"{function.__code__.co_qualname}_{path.stem[-16:]}"
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        # Machine code needs only Numba's runtime. The rest of the compiler is slow to import.
        runtime.rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel, unless it holds addresses valid only in this process."""
        path = self._path(signature, compiled.target_context)
        if path is None or compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(hashlib.sha256(payload).digest() + payload)
            unfinished.replace(path)
        except OSError as error:
            _warn_once(f"The compile cache {path.parent} cannot be written: {error.strerror}.")
            with contextlib.suppress(OSError):
                unfinished.unlink()

    def _path(self, signature: Any, context: Any) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        target = context.codegen().magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = describe((self._dispatcher, signature, versions, target))
        digest = hashlib.sha256(key.encode()).hexdigest()[:32]
        return folder / "kernels" / f"{self._dispatcher.__name__.strip('<>')}-{digest}.bin"


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can be written; without one, every process compiles for itself."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(user_cache) / "plantopt", Path(__file__).parent / "__pycache__"]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR).absolute())
    for folder in filter(Path.is_absolute, folders):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@functools.cache
def _warn_once(message: str) -> None:
    logging.getLogger("plantopt").warning(message)


# --------------------------------------------------------------------------------------------------
# A text that changes whenever the machine code of a kernel would: the key of the compile cache.
#
# It covers the kernel's bytecode and options and, recursively, every kernel, constant and named
# tuple that it refers to. Paths, dates, comments and line numbers do not count.

_LIBRARIES = {"llvmlite", "numba", "numpy", "scipy", *sys.stdlib_module_names}

Callers = tuple[FunctionType, ...]  # the functions being described, to end a recursion


def describe(value: Any, callers: Callers = ()) -> str:
    """Describe a kernel, a Numba type, or anything that a kernel refers to."""
    if is_jitted(value):
        return describe(value.targetoptions) + _function(value.py_func, callers)
    if isinstance(value, types.Type):
        return _numba_type(value)
    if isinstance(value, dict):
        return describe(sorted(value.items(), key=lambda item: str(item[0])), callers)
    if isinstance(value, set | frozenset):
        return str(sorted(describe(each, callers) for each in value))
    if isinstance(value, tuple | list):
        entries = ",".join(describe(each, callers) for each in value)
        return f"{describe(type(value))}({entries})"
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{_digest(value.tobytes())}"
    if isinstance(value, ModuleType):
        return value.__name__
    if callable(value) and hasattr(value, "__qualname__"):
        return _class_or_function(inspect.unwrap(value), callers)
    return repr(value)


def _numba_type(kind: Any) -> str:
    """A type's name, with the fields of the named tuples in it."""
    if isinstance(kind, types.BaseTuple):
        return describe((getattr(kind, "instance_class", tuple), *kind.types))
    return str(kind)


def _class_or_function(value: Any, callers: Callers) -> str:
    module = getattr(value, "__module__", None) or "builtins"
    name = f"{module}.{value.__qualname__}"
    if _is_library(module):
        return name
    if hasattr(value, "_fields"):
        return name + describe((value._fields, value._field_defaults))
    # An intrinsic, or a function whose compiled form is given elsewhere in its module.
    body = _function(value, callers) if isinstance(value, FunctionType) else ""
    return name + _source_digest(module) + body


def _function(function: FunctionType, callers: Callers) -> str:
    name = f"{function.__module__}.{function.__code__.co_qualname}"
    if function in callers:
        return name
    code, names = _code(function.__code__, function.__doc__)
    used = [function.__globals__[each] for each in names if each in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [each for each in used if isinstance(each, ModuleType)]
    for module in modules:
        if not _is_library(module.__name__):
            used += [vars(module)[each] for each in names if each in vars(module)]
    text = name + code + describe((function.__defaults__, used), (*callers, function))
    return _digest(text.encode())


def _code(code: CodeType, docstring: str | None = None) -> tuple[str, list[str]]:
    """The bytecode and constants of a function and those nested in it, and the names they use."""
    parts = [code.co_code.hex(), str((code.co_names, code.co_varnames, code.co_argcount))]
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            nested, nested_names = _code(constant)
            parts.append(nested)
            names += nested_names
        elif docstring is None or constant is not docstring:
            parts.append(describe(constant))
    return ";".join(parts), names


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


@functools.cache
def _source_digest(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    return _digest(Path(path).read_bytes()) if path else ""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
