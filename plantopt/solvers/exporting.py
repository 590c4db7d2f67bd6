"""Writing a model and its start for another solver, with costs that this solver can resolve."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.formats import saving
from plantopt.formats.base import PathLike
from plantopt.instances import fields
from plantopt.instances.fields import Floats
from plantopt.instances.wording import amount
from plantopt.linear import weighted_sum
from plantopt.models.base import QUADRATIC
from plantopt.run.context import Run
from plantopt.solvers import conditioning, external, model_files
from plantopt.solvers.changed_model import ChangedMilp
from plantopt.solvers.driver import HUGE_COEFFICIENTS, SOLVER_TOLERANCE, Milp
from plantopt.solvers.matrix import Matrix

TARGETS = (*model_files.STARTS, "gams")
_log = logging.getLogger("plantopt")
_NOTICEABLE = 1e-3  # the share of one ordinary cost from which an error is worth a warning


@contextmanager
def costs_of(milp: Milp, matrix: Matrix) -> Iterator[None]:
    """Give the Pyomo model the objective of `matrix` for a while."""
    if milp.is_quadratic:  # whose costs are never capped
        yield
        return
    objective = milp.model.cost
    original = objective.expr
    objective.expr = weighted_sum(zip(matrix.cost, milp.columns, strict=True)) + matrix.offset
    try:
        yield
    finally:
        objective.expr = original


def for_export(milp: Milp, start: Floats | None) -> tuple[Matrix, list[str]]:
    """The matrix to write for another solver, and the warnings that go with it.

    Given a feasible start, penalties are capped wherever that provably keeps the optima.
    """
    assert milp.matrix is not None
    matrix, warnings = milp.matrix, []
    cost = 0.0 if start is None else matrix.objective(start)
    if cost > 0 and not milp.is_quadratic:
        whole = matrix.integer | getattr(milp.model, "whole_at_optimum", False)
        matrix = conditioning.capped(matrix, cost, whole)
    if np.any(matrix.cost < milp.matrix.cost):
        warnings.append(
            f"Penalties in the objective were lowered to {amount(2 * cost)}, twice the cost "
            "of the start. That keeps the optimal solutions, and lets a solver resolve them."
        )
    error = conditioning.rounding_error(matrix)
    if error > (SOLVER_TOLERANCE * abs(cost) or _NOTICEABLE * _ordinary_cost(matrix)):
        warnings.append(
            "The model multiplies huge costs by large quantities, so a solver's bounds and "
            f"its 'optimal' may be wrong by up to about {error:.2g}. Use smaller penalties."
        )
    elif conditioning.has_wide_costs(matrix):
        warnings.append(
            "The costs differ so much in size that a solver's presolve may overlook the "
            "smallest. Turn presolve off for a safe proof."
        )
    if not conditioning.trusted(matrix):
        warnings.append(
            f"{HUGE_COEFFICIENTS}, so a solver's bounds and proofs may be wrong. "
            "Larger units avoid this."
        )
    return matrix, warnings


def _ordinary_cost(matrix: Matrix) -> float:
    """The size of one term of the objective, for when no start tells the size of their sum.

    Where costs differ widely, most of them may be penalties, so only the smallest is ordinary.
    """
    sizes = np.abs(matrix.cost[matrix.cost != 0])
    if not len(sizes):
        return np.inf
    return float(sizes.min() if conditioning.has_wide_costs(matrix) else np.median(sizes))


def write_files(milp: ChangedMilp, start: Any, paths: list[Path], solver: str) -> list[Path]:
    """Write the model, and the start if there is one. Returns the files that were written."""
    if milp.matrix is None:
        raise InputError("a constraint of the model can never hold, so there is none to write")
    x = None if start is None else milp.completed(Run(milp.instance), start)
    if isinstance(x, str):
        raise InputError(f"the start is infeasible: {x}")
    with saving.reported(paths[0].parent):
        paths[0].parent.mkdir(parents=True, exist_ok=True)
    names = model_files.safe_names(milp.variables)
    matrix, warnings = for_export(milp, x)
    for warning in warnings:
        _log.warning(warning)
    written = paths[:1] if x is None else paths
    # Neither file replaces an earlier one unless both were written whole.
    with saving.atomic(paths[0]) as model_file:
        if solver == "gams":
            with costs_of(milp, matrix):
                model_files.write_gams(model_file, milp.model, milp.variables, names)
            return written
        rows = model_files.safe_names(milp.constraints)
        if milp.is_quadratic or (paths[0].suffix == ".lp" and solver in ("gurobi", "cbc")):
            with costs_of(milp, matrix):
                parts = milp.variables + milp.constraints
                model_files.write_plain_lp(model_file, milp.model, parts, names + rows)
        else:
            model_files.write_model(model_file, matrix, names, rows)
        if x is not None:
            saving.write_text(paths[1], _start_text(milp, matrix, names, x, solver))
    return written


def _start_text(milp: ChangedMilp, matrix: Matrix, names: list[str], x: Floats, solver: str) -> str:
    """SCIP takes a variable that a start leaves out for 0, even one that the LP format added."""
    values = dict(zip(names, x.tolist(), strict=False))
    if milp.is_quadratic and solver == "scip":
        values[model_files.SCIP_PRODUCTS] = matrix.cost[len(names) :] @ x[len(names) :]
        values[model_files.LP_CONSTANT] = 1.0
    start = np.array([*values.values()])
    return model_files.STARTS[solver].text(list(values), start, matrix.objective(x))


def export_paths(to: PathLike, solver: str, format: str, formulation: str) -> list[Path]:
    """The files of an export, refused now if they cannot be written."""
    folder, solver = Path(to), fields.choice(solver, "solver", TARGETS)
    format = fields.choice(format, "format", ("mps", "lp"))
    external.require_formulation(solver, formulation)
    if formulation == QUADRATIC and solver != "gams" and format != "lp":
        raise InputError("the formulation 'quadratic' is not written as mps; give the format lp")
    if solver == "gams":
        paths = [folder / "model.gms"]
    else:
        paths = [folder / f"model.{format}", folder / model_files.STARTS[solver].file_name]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder")
    for path in paths if folder.exists() else ():
        saving.check_output(path)
    return paths
