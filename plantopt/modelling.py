"""The entry points `Model` and `export`: models to change, and files for other solvers."""

import logging
from pathlib import Path
from typing import Any

from plantopt import api
from plantopt.errors import InputError
from plantopt.formats import saving
from plantopt.formats.base import PathLike
from plantopt.instances import fields
from plantopt.instances.base import Instance
from plantopt.instances.internal import require_own_evaluator
from plantopt.instances.wording import amount
from plantopt.models.base import Horizons, PyomoModel, Row, Timed
from plantopt.problems import method_named, problem_of
from plantopt.problems.plans import as_start
from plantopt.run.context import Run
from plantopt.run.execute import Progress, execute, new_run
from plantopt.run.result import Result
from plantopt.solvers import external, model_files
from plantopt.solvers.changed_model import ChangedMilp, solve_changed
from plantopt.solvers.changes import Changes, Snapshot
from plantopt.solvers.driver import require_buildable, require_size
from plantopt.solvers.exporting import costs_of, for_export

TARGETS = (*model_files.STARTS, "gams")
SEARCH_SECONDS = 1.0
_log = logging.getLogger("plantopt")


class Model:
    """An instance's Pyomo model, to which variables and constraints may be added.

    Nothing is used that holds only for the unchanged model: there is no symmetry breaking, times
    are not rounded, and a flow shop's horizon grows as the added constraints need. The objective
    must stay as it is, so that the evaluator can check the result.

    Args:
        instance: The instance to model.
        formulation: Which of the problem's formulations to build.
        horizon: For a flow shop, the time by which every job must be complete. It lets `solve`
            prove its answer where neither the constraints nor the costs limit the times.

    Attributes:
        instance: The instance.
        pyomo: The Pyomo `ConcreteModel`. Each problem's page describes its variables.

    Raises:
        InputError: If the formulation is unknown, the model does not support a feature of the
            instance, or it would pass the limit on its size.
    """

    def __init__(
        self, instance: Instance[Any], formulation: str = "auto", *, horizon: float | None = None
    ) -> None:
        api.require_instance(instance)
        require_own_evaluator(instance)
        self.instance, self._formulation = instance, formulation
        self._module = module = problem_of(instance).model()
        require_buildable(instance, module, formulation)
        self._timed = module if isinstance(module, Timed) else None
        self._deadlines: list[Row] = []
        if self._timed:
            self.pyomo = self._built_until(self._timed, horizon)
        elif horizon is None:
            self.pyomo = module.build(instance, formulation)
        else:
            raise InputError(f"only a flow shop has a horizon, and this is a {instance.problem}")
        if self.pyomo.component("symmetry") is not None:
            self.pyomo.symmetry.deactivate()
        self._snapshot = Snapshot(self.pyomo)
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
        if self._timed is None:
            self._module.load(self.pyomo, self.instance, self._start)
            return
        # The schedule may end after the horizon of `pyomo`, so it is loaded into a longer model.
        horizon = self._timed.horizons_for(self.instance, self.pyomo, []).first(self._start)
        unchanged = Changes(own=self._snapshot.own)
        milp = ChangedMilp(self.instance, self._module, self._formulation, unchanged, horizon)
        milp.vector(self._start)
        milp.copy_values_to(self.pyomo)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        solver: str = "highs",
        progress: Progress | None = None,
    ) -> Result:
        """Solve the model with its changes, to a gap of 0. Ctrl-C returns the best found.

        Args:
            time_limit: Seconds to run at most; by default, until the proof.
            seed: The seed of HiGHS's random numbers.
            workers: Cores to use; by default, all.
            solver: highs, scip, gurobi, cplex, cbc or glpk.
            progress: Called at each improvement. Returning True ends the run.

        Returns:
            The result, whose cost is the evaluator's. If the model was changed, its status and
            bound hold for the changed model, and its notes say so.

        Raises:
            InputError: If the solver is not available, the objective was changed, or the model is
                not linear.
        """
        external.require_solver(solver)
        run = new_run(self.instance, time_limit, None, seed, workers, solver)
        return execute(run, "model", self._solve, {}, progress=progress)

    def export(self, to: PathLike, solver: str = "highs", *, format: str = "mps") -> list[Path]:
        """Write the model with its changes, and the start if one was loaded.

        Args:
            to: The folder to write into. It is made if it does not exist.
            solver: Whose format the start is in: highs, scip, gurobi, cplex or gams.
            format: The model's format, mps or lp. GAMS has its own.

        Returns:
            The files written, the model first.

        Raises:
            InputError: If the start is infeasible, or a file cannot be written. Files from an
                earlier export are then kept.
        """
        paths = _paths(to, solver, format)
        milp = self._for_export()
        if milp.matrix is None:
            raise InputError("a constraint of the model can never hold, so there is none to write")
        x = None if self._start is None else milp.completed(Run(self.instance), self._start)
        if isinstance(x, str):
            raise InputError(f"the start is infeasible: {x}")
        with saving.reported(paths[0].parent):
            paths[0].parent.mkdir(parents=True, exist_ok=True)
        names = model_files.safe_names(milp.columns)
        matrix, warnings = for_export(milp, x)
        for warning in warnings:
            _log.warning(warning)
        written = paths[:1] if x is None else paths
        # Neither file replaces an earlier one unless both were written whole.
        with saving.atomic(paths[0]) as model_file:
            if solver == "gams":
                with costs_of(milp, matrix):
                    model_files.write_gams(model_file, milp.model, milp.columns, names)
                return written
            rows = model_files.safe_names(milp.constraints)
            model_files.write_model(model_file, matrix, names, rows)
            if x is not None:
                start = model_files.STARTS[solver].text(names, x, matrix.objective(x))
                saving.write_text(paths[1], start)
        return written

    def _built_until(self, module: Timed, horizon: float | None) -> PyomoModel:
        """The model in the instance's own time, so that the user need not scale any."""
        if horizon is None:
            return module.build_until(self.instance, 0.0, scaled=False)
        horizon = fields.number(horizon, "horizon")
        require_size(module.size_until(self.instance, horizon))
        model = module.build_until(self.instance, horizon, scaled=False)
        self._deadlines = module.deadlines(model, horizon)
        return model

    def _changes(self) -> tuple[Changes, Horizons | None]:
        if self.pyomo is not self._snapshot.model:
            raise InputError("Model.pyomo was replaced by another model; change it in place")
        changes = self._snapshot.changes()
        changes.rows += self._deadlines
        if self._timed is None:
            return changes, None
        rows = changes.rows_and_objective()
        return changes, self._timed.horizons_for(self.instance, self.pyomo, rows)

    def _for_export(self) -> ChangedMilp:
        changes, horizons = self._changes()
        horizon, is_enough = horizons.for_export(self._start) if horizons else (0.0, True)
        if not is_enough:
            _log.warning(
                "The file holds only schedules that end by %s, and the added constraints may need "
                "later times. Model(instance, horizon=...) sets another limit.",
                amount(horizon),
            )
        return ChangedMilp(self.instance, self._module, self._formulation, changes, horizon)

    def _solve(self, run: Run[Any]) -> None:
        changes, horizons = self._changes()
        if changes.objective is not None:
            raise InputError("the objective was changed, so the evaluator cannot check the result")
        if changes:
            run.incumbent.step = None  # added constraints can move the optimum off the steps
            run.incumbent.details["model"] = "changed"
            run.note("The model was changed: status and bound hold for it, not for the instance.")
        milp = solve_changed(
            run, self._module, self._formulation, changes, horizons, self._start, self._earlier
        )
        if run.best is not None:
            self._earlier = run.best
            milp.vector(run.best)
            milp.copy_values_to(self.pyomo)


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

    Args:
        instance: The instance to model.
        to: The folder to write into. It is made if it does not exist.
        solver: Whose format the start is in: highs, scip, gurobi, cplex or gams.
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
    _paths(to, solver, format)
    model = Model(instance, formulation)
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
    model._start = start  # only the file needs its values
    return model.export(to, solver, format=format)


def _paths(to: PathLike, solver: str, format: str) -> list[Path]:
    """The files of an export, refused now if they cannot be written."""
    folder, solver = Path(to), fields.choice(solver, "solver", TARGETS)
    format = fields.choice(format, "format", ("mps", "lp"))
    if solver == "gams":
        paths = [folder / "model.gms"]
    else:
        paths = [folder / f"model.{format}", folder / model_files.STARTS[solver].file_name]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder")
    for path in paths if folder.exists() else ():
        saving.check_output(path)
    return paths
