"""The entry points `solve`, `bound` and `check`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plantopt import methods
from plantopt.errors import InputError, located, shown
from plantopt.instances import fields, files, options
from plantopt.instances.base import Instance
from plantopt.models.others import require_solver
from plantopt.run.context import Run
from plantopt.run.execute import Progress, execute, new_run
from plantopt.run.result import Result, relative_gap
from plantopt.version import FORMAT


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What `check` says of a solution. `bound` is there when `check` was given time."""

    problem: str
    violations: tuple[str, ...]
    objective: float | None
    breakdown: dict[str, float]
    bound: float | None = None
    optimum: float | None = None  # the optimal cost, where it was proven
    best_found: float | None = None
    interrupted: bool = False

    @property
    def feasible(self) -> bool:
        """Whether the solution breaks no rule."""
        return not self.violations

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective; None without either."""
        return relative_gap(self.objective, self.bound)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        derived = {"feasible": self.feasible, "gap": self.gap}
        return fields.plain({"format": FORMAT, **vars(self), **derived})


def solve(
    instance: Instance[Any],
    method: str | Callable[..., Any] = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    parameters: Mapping[str, Any] | files.PathLike | None = None,
    start: Any = None,
    solver: str = "highs",
    progress: Progress | None = None,
) -> Result:
    """Solve an instance with a named method, or with a `function(instance, *, seed, time_limit)`.

    `parameters` are the method's own, or the path of a file that `tune` wrote.
    `start` is a result, a solution, the JSON form of either, or the path of a file. `progress` is
    called at each improvement, from any thread, and ends the run by returning True. Ctrl-C ends
    the run too, and the result then holds the best found.
    """
    require_instance(instance)
    if isinstance(parameters, str | os.PathLike):
        parameters = options.read_parameters(parameters)[1]
    if callable(method):
        name, default_seconds = getattr(method, "__name__", "function"), None
        settings = dict(parameters or {})
        function = _own_method(method, seed)
    else:
        row = methods.find(method, instance.problem)
        name, default_seconds, function = (
            row.name,
            row.default_seconds,
            row.function(instance.problem),
        )
        with located(name):
            settings = options.settle(options.parameters(function), parameters or {})
    if time_limit is None and iterations is None:
        time_limit = default_seconds
    if solver != "highs":
        require_solver(solver)
        if name not in methods.WITH_SOLVER:
            raise InputError(f"only {' and '.join(methods.WITH_SOLVER)} take a solver, not {name}")
    run = new_run(instance, time_limit, iterations, seed, workers, solver)
    given = None if start is None else as_solution(instance, start)
    return execute(run, name, function, settings, start=given, progress=progress)


def bound(
    instance: Instance[Any],
    *,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The best lower bound within the time (10 s by default), and any solution met on the way."""
    require_instance(instance)
    row = methods.BOUND
    seconds = row.default_seconds if time_limit is None else time_limit
    run = new_run(instance, seconds, None, seed, workers, "highs")
    return execute(run, row.name, row.function(instance.problem), {}, progress=progress)


def check(
    instance: Instance[Any],
    solution: Any,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
) -> Verdict:
    """Judge anyone's solution, given in any form that `solve` takes as a start.

    With `time_limit`, `auto` runs that long from it, to find the optimum or a bound.
    """
    require_instance(instance)
    given = as_solution(instance, solution)
    evaluation = instance.evaluate(given)
    if not evaluation.feasible:
        return Verdict(
            problem=instance.problem, violations=evaluation.violations, objective=None, breakdown={}
        )
    reference: dict[str, Any] = {}
    if time_limit is not None:
        result = solve(instance, time_limit=time_limit, workers=workers, start=given)
        reference = {
            "bound": result.bound,
            "optimum": result.objective if result.status == "optimal" else None,
            "best_found": result.objective,
            "interrupted": result.stopped_by == "interrupt",
        }
    return Verdict(
        problem=instance.problem,
        violations=(),
        objective=evaluation.objective,
        breakdown=evaluation.breakdown,
        **reference,
    )


def as_solution(instance: Instance[Any], given: Any) -> Any:
    """The solution in a result, a solution, the JSON form of either, or a file."""
    if isinstance(given, str | os.PathLike):
        if Path(given).suffix.lower() in (".sol", ".mst"):
            from plantopt.models.read_back import read_back

            return read_back(instance, Path(given))
        return files.read_solution(instance, given)
    if isinstance(given, Result):
        given = {"problem": given.problem, "solution": given.solution}
    return files.solution_in(instance, given)


def require_instance(instance: object) -> None:
    """Refuse anything but an instance."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an instance, found {shown(instance)}; plantopt.read opens files"
        )


def _own_method(function: Callable[..., Any], seed: int) -> Callable[..., None]:
    """A user's function as a method."""

    def method(run: Run[Any], /, **settings: Any) -> None:
        answer = function(run.instance, seed=seed, time_limit=run.time_limit, **settings)
        solution = as_solution(run.instance, answer)
        run.offer(solution)
        if violations := run.instance.evaluate(solution).violations:
            run.note(f"The function's answer is infeasible: {'; '.join(violations[:5])}.")

    return method
