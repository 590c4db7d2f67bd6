"""Exact and heuristic solvers for factory design.

The names listed here are the public interface; everything else in the package may change.
They are imported on first use, which keeps start-up short.
"""

import importlib
from typing import TYPE_CHECKING, Any

from plantopt.errors import InputError
from plantopt.version import VERSION as __version__

if TYPE_CHECKING:
    from plantopt.api import Verdict, bound, check, solve
    from plantopt.instances.files import generate, read, write
    from plantopt.instances.layout.problem import Layout, LayoutSolution
    from plantopt.run.result import Result

_HOMES = {
    "api": ("Verdict", "bound", "check", "solve"),
    "instances.files": ("generate", "read", "write"),
    "instances.layout.problem": ("Layout", "LayoutSolution"),
    "run.result": ("Result",),
}

__all__ = [
    "InputError",
    "Layout",
    "LayoutSolution",
    "Result",
    "Verdict",
    "__version__",
    "bound",
    "check",
    "generate",
    "read",
    "solve",
    "write",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"plantopt.{home}"), name)
    raise AttributeError(f"module 'plantopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
