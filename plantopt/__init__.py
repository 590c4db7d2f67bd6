"""Exact and heuristic solvers for factory design.

The names listed here are the public interface; everything else in the package may change.
They are imported on first use, which keeps start-up short.
"""

import importlib
from typing import TYPE_CHECKING, Any

from plantopt.errors import InputError
from plantopt.version import VERSION as __version__

if TYPE_CHECKING:
    from plantopt.api import Result, bound, check, key_evaluator, sequence_evaluator, solve
    from plantopt.decisions.front import Front, pareto
    from plantopt.decisions.scenarios import WhatIf, what_if
    from plantopt.files import generate, read, write
    from plantopt.instances.cells.problem import Cells, CellsSolution
    from plantopt.instances.custom import Custom, CustomSolution, Integers, Permutation
    from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
    from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
    from plantopt.instances.grouping import Grouping, GroupingSolution
    from plantopt.instances.layout.problem import Layout, LayoutSolution
    from plantopt.instances.location.problem import Location, LocationSolution
    from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
    from plantopt.instances.rules import Rule
    from plantopt.modelling import Model, export
    from plantopt.reporting import report
    from plantopt.run.verdict import Verdict
    from plantopt.studies.comparison import Comparison, compare
    from plantopt.studies.tuning import Tuning, tune

_HOMES = {
    "run.verdict": ("Verdict",),
    "api": ("Result", "bound", "check", "key_evaluator", "sequence_evaluator", "solve"),
    "instances.cells.problem": ("Cells", "CellsSolution"),
    "instances.custom": ("Custom", "CustomSolution", "Integers", "Permutation"),
    "decisions.front": ("Front", "pareto"),
    "decisions.scenarios": ("WhatIf", "what_if"),
    "files": ("generate", "read", "write"),
    "instances.floorplan.problem": ("FloorPlan", "FloorPlanSolution"),
    "instances.flowshop.problem": ("FlowShop", "FlowShopSolution"),
    "instances.grouping": ("Grouping", "GroupingSolution"),
    "instances.layout.problem": ("Layout", "LayoutSolution"),
    "instances.location.problem": ("Location", "LocationSolution"),
    "instances.pmedian.problem": ("PMedian", "PMedianSolution"),
    "instances.rules": ("Rule",),
    "modelling": ("Model", "export"),
    "reporting": ("report",),
    "studies.comparison": ("Comparison", "compare"),
    "studies.tuning": ("Tuning", "tune"),
}

__all__ = [
    "Cells",
    "CellsSolution",
    "Comparison",
    "Custom",
    "CustomSolution",
    "FloorPlan",
    "FloorPlanSolution",
    "FlowShop",
    "FlowShopSolution",
    "Front",
    "Grouping",
    "GroupingSolution",
    "InputError",
    "Integers",
    "Layout",
    "LayoutSolution",
    "Location",
    "LocationSolution",
    "Model",
    "PMedian",
    "PMedianSolution",
    "Permutation",
    "Result",
    "Rule",
    "Tuning",
    "Verdict",
    "WhatIf",
    "__version__",
    "bound",
    "check",
    "compare",
    "export",
    "generate",
    "key_evaluator",
    "pareto",
    "read",
    "report",
    "sequence_evaluator",
    "solve",
    "tune",
    "what_if",
    "write",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module("plantopt.plots")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"plantopt.{home}"), name)
    raise AttributeError(f"module 'plantopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
