"""The entry points `Model` and `export`: models to change, and files for other solvers."""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from plantopt import api
from plantopt.errors import InputError
from plantopt.formats.base import PathLike
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.internal import require_own_evaluator
from plantopt.instances.wording import amount
from plantopt.models.base import QUADRATIC, ModelModule, Timed, has_users_rows
from plantopt.problems import method_named, problem_of
from plantopt.problems.plans import as_start
from plantopt.run.context import Run
from plantopt.run.execute import Progress, execute, new_run
from plantopt.run.result import Result
from plantopt.solvers import external, highs
from plantopt.solvers.changed_model import ChangedMilp
from plantopt.solvers.changed_solve import at_horizon, solve_changed
from plantopt.solvers.changes import Changes
from plantopt.solvers.exporting import export_paths, write_files
from plantopt.solvers.open_model import OpenModel
from plantopt.solvers.rule_model import RuleMilp
from plantopt.solvers.size import require_buildable
from plantopt.solvers.solver_options import set_solver_options

SEARCH_SECONDS = 1.0
_log = logging.getLogger("plantopt")


class Model:
    """An instance's Pyomo model, to which variables and constraints may be added.

    Nothing is used that holds only for the unchanged model: there is no symmetry breaking, times
    are not rounded, and a flow shop's horizon grows as the added constraints need. The objective
    must stay as it is, so that the evaluator can check the result; a `Rule` adds a cost.

    Args:
        instance: The instance to model. A variant's rules become part of the model.
        formulation: Which of the problem's formulations to build.
        horizon: For a flow shop, the time by which every job must be complete. It lets `solve`
            prove its answer where neither the constraints nor the costs limit the times.

    Attributes:
        instance: The instance.
        pyomo: The Pyomo `ConcreteModel`. The manual's page on formulations lists its variables.
            `pyomo.terms[line]` is the expression of each line of the cost.

    Raises:
        InputError: If the formulation is unknown, the model does not support a feature of the
            instance, or it would pass the limit on its size.
    """

    def __init__(
        self, instance: Instance[Any], formulation: str = "auto", *, horizon: float | None = None
    ) -> None:
        api.require_instance(instance)
        require_own_evaluator(instance)
        self.instance = instance
        self._problem = problem_of(instance)
        module = self._problem.model()
        require_buildable(instance, module, formulation)
        if horizon is not None and not isinstance(module, Timed):
            raise InputError(f"only a flow shop has a horizon, and this is a {instance.problem}")
        self._opened = _opened(instance, module, formulation, horizon)
        self.pyomo = self._opened.pyomo
        self._start: Any = None
        self._earlier: Any = None  # the solution of the latest solve that found one

    def load(self, start: Any) -> None:
        """Give the variables the values of a solution, from which `solve` and `export` start.

        Args:
            start: A result, a solution, the JSON form of either, or the path of a file.

        Raises:
            InputError: If `start` is not a solution of this instance's shape.
        """
        self._start, _ = as_start(self.instance, start)
        if self._start is None or not self.instance.evaluate(self._start).feasible:
            return
        opened = self._opened
        if not (opened.timed or has_users_rows(self.instance, opened.module)):
            opened.module.load(self.pyomo, opened.base, self._start)
            return
        # The schedule may end after the horizon of `pyomo`, so it is loaded into a longer model.
        changes = opened.changes() if opened.rules else opened.unchanged()
        horizons = opened.horizons(opened.unchanged())
        horizon = horizons.first(self._start) if horizons else 0.0
        _copy_values(self._complete_milp(changes, horizon), self._start)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        solver: str = "highs",
        solver_options: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Solve the model with its changes, to a gap of 0. Ctrl-C returns the best found.

        Args:
            time_limit: Seconds to run at most; by default, until the proof.
            seed: The seed of HiGHS's random numbers.
            workers: Cores to use; by default, all.
            solver: highs, scip, gurobi, cplex, cbc or glpk.
            solver_options: Options of that solver, as for `plantopt.solve`.
            progress: Called at each improvement. Returning True ends the run.

        Returns:
            The result, whose cost is the evaluator's. If the model was changed, its status and
            bound hold for the changed model, and its notes say so.

        Raises:
            InputError: If the solver is not available or refuses an option, the objective was
                changed, or the model is not linear.
        """
        external.require_solver(solver)
        external.require_formulation(solver, self._opened.formulation)
        run = new_run(self.instance, time_limit, None, seed, workers, solver)
        set_solver_options(run, solver_options)
        return execute(run, "model", self._solve, {}, progress=progress)

    def lp_relaxation(self) -> float:
        """Solve the model with its changes, but with no variable held to whole values.

        Returns:
            The optimal value, from HiGHS and without cuts; infinite if there is no solution.

        Raises:
            InputError: If the model is not linear, or HiGHS finds no optimum.
        """
        self._require_own_pyomo()
        if self._opened.formulation == QUADRATIC:
            raise InputError("the formulation 'quadratic' has no LP relaxation")
        milp = _for_export(self._opened, None)
        sign = 1 if milp.model.cost.is_minimizing() else -1
        if milp.matrix is None:
            return sign * math.inf
        outcome = highs.solve(Run(self.instance), milp.matrix.relaxed())
        if outcome.status == "infeasible":
            return sign * math.inf
        if outcome.status != "optimal" or outcome.x is None:
            raise InputError(f"HiGHS found no optimum of the relaxation: {outcome.status}")
        return sign * milp.matrix.objective(outcome.x)

    def solution(self) -> Any:
        """The solution that the variables of `pyomo` describe, as after your own solver has run.

        Returns:
            The problem's solution object, which `check` takes. It may be infeasible.

        Raises:
            InputError: If the variables have no values.
        """
        self._require_own_pyomo()
        return self.instance.solution(self._opened.solution())

    def export(self, to: PathLike, solver: str = "highs", *, format: str = "mps") -> list[Path]:
        """Write the model with its changes, and the start if one was loaded.

        Args:
            to: The folder to write into. It is made if it does not exist.
            solver: Whose format the start is in: highs, scip, gurobi, cplex, cbc or gams.
            format: The model's format, mps or lp. GAMS has its own.

        Returns:
            The files written, the model first.

        Raises:
            InputError: If the start is infeasible, or a file cannot be written. Files from an
                earlier export are then kept.
        """
        paths = export_paths(to, solver, format, self._opened.formulation)
        self._require_own_pyomo()
        return write_files(_for_export(self._opened, self._start), self._start, paths, solver)

    def _require_own_pyomo(self) -> None:
        if self.pyomo is not self._opened.pyomo:
            raise InputError("Model.pyomo was replaced by another model; change it in place")

    def _solve(self, run: Run[Any]) -> None:
        self._require_own_pyomo()
        changes = self._opened.changes()
        if changes.objective is not None:
            raise InputError(
                "the objective was changed, so the evaluator cannot check the result; "
                "state an added cost as a plantopt.Rule"
            )
        if changes.has_own_changes() or changes.loosened:
            run.incumbent.step = None  # added constraints can move the optimum off the steps
            run.incumbent.details["model"] = "changed"
            run.note("The model was changed: status and bound hold for it, not for the instance.")
        milp = solve_changed(run, self._opened, self._problem.sampler, self._start, self._earlier)
        if run.best is not None:
            self._earlier = run.best
            rules_were_applied_anew = milp.changes.own is not changes.own
            if rules_were_applied_anew or not milp.is_complete:
                milp = self._complete_milp(changes, getattr(milp.model, "horizon", 0.0))
            _copy_values(milp, run.best)

    def _complete_milp(self, changes: Changes, horizon: float) -> ChangedMilp:
        opened = self._opened
        return ChangedMilp(
            opened.base, opened.module, opened.formulation, changes, horizon, complete=True
        )


def _copy_values(milp: ChangedMilp, solution: Any) -> None:
    """Give the variables of the user's model their values in a solution."""
    if milp.matrix is not None:
        milp.completed(Run(milp.instance), solution)
        milp.copy_values_back()


def export(
    instance: Instance[Any],
    to: PathLike,
    solver: str = "highs",
    *,
    start: Any = None,
    time_limit: float | None = None,
    seed: int = 0,
    format: str = "mps",
    formulation: str = "auto",
) -> list[Path]:
    """Write an instance's model and a warm start, for a MILP solver to read.

    Without rules, the model breaks symmetries, so the start may be written as a mirror image.

    Args:
        instance: The instance to model.
        to: The folder to write into. It is made if it does not exist.
        solver: Whose format the start is in: highs, scip, gurobi, cplex, cbc or gams.
        start: A result, a solution, the JSON form of either, or the path of a file. Without it, a
            search supplies the start; if that finds none, only the model is written.
        time_limit: Seconds for that search, 1 by default. If both are given, the search improves
            `start`.
        seed: The seed of the search.
        format: The model's format, mps or lp. GAMS has its own.
        formulation: Which of the problem's formulations to write.

    Returns:
        The files written, the model first.

    Raises:
        InputError: If the model cannot be built, the start is infeasible, or a file cannot be
            written. Files from an earlier export are then kept.
    """
    paths = export_paths(to, solver, format, formulation)
    api.require_instance(instance)
    require_own_evaluator(instance)
    module = problem_of(instance).model()
    require_buildable(instance, module, formulation)
    if start is not None:
        start, _ = as_start(instance, start)
    usable = start is None or instance.evaluate(start).feasible  # else the export explains
    if usable and (start is None or time_limit is not None):
        seconds = SEARCH_SECONDS if time_limit is None else time_limit
        can_search = method_named("search", problem_of(instance)).algorithm_for(instance)
        method = "search" if can_search else "auto"
        found = api.solve(instance, method, time_limit=seconds, seed=seed, start=start)
        if found.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if (start := found.solution) is None:
            _log.warning("The search found no solution, so the model is written without a start.")
    if has_users_rows(instance, module):
        milp = _for_export(OpenModel(instance, module, formulation), start)
    else:
        milp = _unchanged_for_export(instance, module, formulation, start)
    return write_files(milp, start, paths, solver)


def _opened(
    instance: Instance[Any], module: ModelModule[Any, Any], formulation: str, horizon: float | None
) -> OpenModel:
    """The user's model. Under rules it has the horizon that they are likely to need."""
    if horizon is not None:
        horizon = fields.number(horizon, "horizon")
    opened = OpenModel(instance, module, formulation, horizon or 0.0)
    if horizon is not None and opened.timed:
        opened.deadlines = opened.timed.deadlines(opened.pyomo, horizon)
    elif opened.rules and (horizons := opened.horizons(opened.changes())):
        opened = opened.valid_until(horizons.first(None)) or opened
    return opened


def _unchanged_for_export(
    instance: Instance[Any], module: ModelModule[Any, Any], formulation: str, start: Any
) -> ChangedMilp:
    horizon = module.latest_end(instance, start) if isinstance(module, Timed) and start else 0.0
    return ChangedMilp(instance, module, formulation, Changes(), horizon, breaks_symmetry=True)


def _for_export(opened: OpenModel, start: Any) -> ChangedMilp:
    horizons = opened.horizons(opened.changes())
    run = Run(opened.instance)
    model = at_horizon(run, opened, horizons.for_export(start) if horizons else 0.0)
    if model.horizons and model.horizons.least_cost_beyond(model.horizon) < math.inf:
        _log.warning(
            "The model holds only schedules that end by %s, and the added constraints may need "
            "later times. Model(instance, horizon=...) sets another limit.",
            amount(model.horizon),
        )
    if start is not None:
        if violations := opened.instance.evaluate(start).violations:
            raise InputError(f"the start is infeasible: {'; '.join(violations[:3])}")
        if isinstance(model.milp, RuleMilp):
            model.milp.check(start)
    for note in run.incumbent.notes:
        _log.warning(note)
    return model.milp
