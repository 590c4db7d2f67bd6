"""Compiling with Numba: the `kernel` decorator, and where its machine code is cached."""

import functools
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_config_lock = threading.Lock()


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function, cached and without the interpreter lock. `options` go to `numba.njit`.

    Numba notices edits only to a kernel's own file. So each module is cached in a folder named by
    a hash of the modules whose kernels it imports, and by name, not through a module attribute.
    """
    if function is None:
        return functools.partial(kernel, **options)
    root = _cache_root()
    options = {"nogil": True, "error_model": "numpy", "cache": root is not None, **options}
    with _config_lock:
        before = numba.config.CACHE_DIR
        if root is not None:
            numba.config.CACHE_DIR = str(root / _imports_hash(function.__module__))
        try:
            return numba.njit(**options)(function)
        finally:
            numba.config.CACHE_DIR = before


@contextmanager
def watch_compiling(
    started: Callable[[], None], ended: Callable[[], None], *, loading: bool = False
) -> Iterator[None]:
    """Report each compilation; with `loading`, also each kernel that is loaded from the cache."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            started()

        def on_end(self, _: object) -> None:
            ended()

    with event.install_listener(f"numba:{'compiler_lock' if loading else 'compile'}", Listener()):
        yield


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that can be written; without one, every process compiles for itself."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(user_cache) / "plantopt", Path(__file__).parent / "__pycache__"]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR))
    for folder in filter(Path.is_absolute, folders):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@functools.cache
def _imports_hash(module: str) -> str:
    """A hash of a module's source, and of those that define the kernels and tuples it imports."""
    digest = hashlib.sha256(Path(sys.modules[module].__file__ or __file__).read_bytes())
    sources = {
        value.__module__
        for value in vars(sys.modules[module]).values()
        if hasattr(value, "py_func") or (isinstance(value, type) and issubclass(value, tuple))
    }
    for source in sorted(sources - {module}):
        if source.startswith("plantopt."):
            digest.update(_imports_hash(source).encode())
    return digest.hexdigest()[:16]
