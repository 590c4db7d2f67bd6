"""Preparing a model's costs for a solver that reads it from a file."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.wording import amount
from plantopt.linear import weighted_sum
from plantopt.solvers import conditioning
from plantopt.solvers.driver import HUGE_COEFFICIENTS, SOLVER_TOLERANCE, Milp
from plantopt.solvers.matrix import Matrix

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
