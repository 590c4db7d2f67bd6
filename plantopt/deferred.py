"""Slow imports, made on first use and kept off the clock of the run that needs them."""

import builtins
import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")


class Pausable(Protocol):
    """A run's clock."""

    def pause(self) -> None:
        """Stop the clock."""

    def resume(self) -> None:
        """End one pause."""


# The clock of the run that this thread works for.
own_clock: ContextVar[Pausable | None] = ContextVar("own_clock", default=None)


@contextmanager
def loading() -> Iterator[None]:
    """Stop the clock of this thread's run, if there is one, during a slow import."""
    clock = own_clock.get()
    if clock:
        clock.pause()
    try:
        yield
    finally:
        if clock:
            clock.resume()


@dataclass(frozen=True)
class _Deferred:
    """Stands for `from module import name` until it is called or passed to `loaded`."""

    module: str
    name: str

    def load(self) -> Any:
        """The object itself."""
        with loading():
            module = importlib.import_module(self.module)
            if hasattr(module, self.name):
                return getattr(module, self.name)
            return importlib.import_module(f"{self.module}.{self.name}")

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.load()(*arguments, **keywords)


@contextmanager
def imported_on_use(importer: str) -> Iterator[None]:
    """Put off each `from ... import ...` in the block, as `lazy` does from Python 3.15.

    Editors, mypy and import-linter see ordinary imports. A function that is imported so can be
    called as usual. Anything else must go through `loaded` first.

    Args:
        importer: The `__name__` of the module with the block. No other module is affected.
    """
    ordinary_import = builtins.__import__

    def deferring_import(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if fromlist and globals and globals.get("__name__") == importer:
            return SimpleNamespace(**{each: _Deferred(name, each) for each in fromlist})
        return ordinary_import(name, globals, locals, fromlist, level)

    builtins.__import__ = deferring_import
    try:
        yield
    finally:
        builtins.__import__ = ordinary_import


def loaded(value: T) -> T:
    """The object itself, for a name from `imported_on_use`. Any other value stays as it is."""
    return cast(T, value.load()) if isinstance(value, _Deferred) else value


def on_use(value: T) -> Callable[[], T]:
    """A function that gives `loaded(value)`."""
    return lambda: loaded(value)


def linear_sum_assignment(cost: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """SciPy's function of this name, whose import would be a quarter of a short command's time."""
    with loading():
        from scipy import optimize

    return optimize.linear_sum_assignment(cost)
