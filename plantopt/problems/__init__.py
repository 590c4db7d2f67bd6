"""The problems. Each has one module here, which names all of its parts."""

from typing import Any

from plantopt.errors import InputError, unknown
from plantopt.instances.base import P
from plantopt.problems.base import Method, Problem
from plantopt.problems.cells import CELLS
from plantopt.problems.custom import CUSTOM
from plantopt.problems.floorplan import FLOORPLAN
from plantopt.problems.flowshop import FLOWSHOP
from plantopt.problems.grouping import GROUPING
from plantopt.problems.layout import LAYOUT
from plantopt.problems.location import LOCATION
from plantopt.problems.pmedian import PMEDIAN

_ALL: list[Problem[Any, Any]] = [LAYOUT, FLOORPLAN, LOCATION, PMEDIAN, FLOWSHOP, CELLS, GROUPING]
PROBLEMS = {problem.name: problem for problem in _ALL}

# No file, generator or listing has a user's own problem.
WITH_CUSTOM: dict[str, Problem[Any, Any]] = PROBLEMS | {CUSTOM.name: CUSTOM}


def problem_named(name: object) -> Problem[Any, Any]:
    """The problem that a user or a file names."""
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def problem_of(instance: P) -> Problem[P, Any]:
    """The problem of an instance."""
    return WITH_CUSTOM[instance.problem]


def method_named(name: object, problem: Problem[P, Any]) -> Method[P]:
    """The method that a user names, if the problem has it."""
    for method in problem.methods:
        if method.name == name:
            return method
    if others := [each.name for each in _ALL if any(m.name == name for m in each.methods)]:
        raise InputError(
            f"the method {name!r} is for {' and '.join(others)}, not for {problem.name}"
        )
    raise unknown("method", name, (method.name for method in problem.methods))
