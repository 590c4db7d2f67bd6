"""A linear model as arrays, which is the form that HiGHS is handed."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, InvalidExpressionError
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from plantopt.errors import InputError
from plantopt.instances.fields import Bools, Floats, Ints

FEASIBILITY = 1e-6


@dataclass(frozen=True)
class Matrix:
    """Minimise `cost` @ x + `offset`, with `rows` @ x and x between their bounds.

    In a quadratic model the last columns are products, each of the two in its row of `factors`.
    """

    cost: Floats
    offset: float
    rows: Any  # a SciPy sparse array, stored by column
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    factors: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))

    @property
    def variables(self) -> slice:
        """The columns that are no products."""
        return slice(len(self.cost) - len(self.factors))

    def with_products(self, values: Floats) -> Floats:
        """The vector of all columns, from the values of `variables`."""
        return np.append(values, values[self.factors].prod(axis=1))

    def objective(self, x: Floats) -> float:
        """The cost of a vector."""
        return float(self.cost @ x + self.offset)

    def admits(self, x: Floats) -> bool:
        """Whether a vector is complete and feasible, to a solver's tolerance."""
        return bool(
            np.all((self.lower - FEASIBILITY <= x) & (x <= self.upper + FEASIBILITY))
            and np.all(np.abs(x - np.round(x))[self.integer] <= FEASIBILITY)
            and not self.broken_rows(x).any()
        )

    def broken_rows(self, x: Floats) -> Bools:
        """The rows that a vector breaks. One that holds a NaN is not among them."""
        activity = self.rows @ x
        return (activity < self.row_lower - FEASIBILITY) | (activity > self.row_upper + FEASIBILITY)

    def restricted(self, free: Bools, x: Floats) -> "Matrix":
        """The model in the `free` columns, with the others at their values in `x`.

        Rows that can no longer be broken are left out.
        """
        fixed, rows = np.where(free, 0, x), self.rows[:, np.flatnonzero(free)].tocsr()
        used, lower, upper = self.rows @ fixed, self.lower[free], self.upper[free]
        rising, falling = rows.maximum(0), rows.minimum(0)
        rising.eliminate_zeros()
        falling.eliminate_zeros()
        least, most = rising @ lower + falling @ upper, rising @ upper + falling @ lower
        slack = (used + least >= self.row_lower - 1e-9) & (used + most <= self.row_upper + 1e-9)
        kept = np.flatnonzero(~slack)
        return Matrix(
            cost=self.cost[free],
            offset=self.objective(fixed),
            rows=rows[kept].tocsc(),
            row_lower=(self.row_lower - used)[kept],
            row_upper=(self.row_upper - used)[kept],
            lower=lower,
            upper=upper,
            integer=self.integer[free],
        )

    def relaxed(self) -> "Matrix":
        """The linear relaxation."""
        return dataclasses.replace(self, integer=np.zeros_like(self.integer))


def translate(model: Any) -> tuple[Matrix, list[Any], list[Any]] | None:
    """A Pyomo model's matrix, with its columns' variables and its rows' constraints.

    None if the model is plainly infeasible.
    """
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        return None
    except (InvalidExpressionError, ValueError) as error:
        raise InputError(f"the model must be linear: {error}") from None
    if len(form.objectives) != 1:
        raise InputError(f"the model must have one active objective, not {len(form.objectives)}")
    sense = np.array([int(row.bound_type) for row in form.rows], dtype=int)  # -1: >=, 1: <=
    sides = np.asarray(form.rhs, dtype=float)
    bounds = np.array([each.bounds for each in form.columns], dtype=float).reshape(-1, 2)
    matrix = Matrix(
        cost=form.c.toarray().ravel(),
        offset=float(form.c_offset[0]),
        rows=form.A,
        row_lower=np.where(sense <= 0, sides, -np.inf),
        row_upper=np.where(sense >= 0, sides, np.inf),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([each.is_integer() for each in form.columns], dtype=bool),
    )
    columns, constraints = list(form.columns), [row.constraint for row in form.rows]
    _require_finite(matrix, columns, constraints)
    return matrix, columns, constraints


def _require_finite(matrix: Matrix, columns: list[Any], constraints: list[Any]) -> None:
    """Refuse an infinity or a NaN as a coefficient, such as one from a matrix of distances."""
    for at in np.flatnonzero(~np.isfinite(np.append(matrix.cost, matrix.offset))):
        term = f"coefficient of {columns[at].name}" if at < len(columns) else "constant"
        raise InputError(f"in the model's objective, the {term} is not a finite number")
    for row in matrix.rows.indices[~np.isfinite(matrix.rows.data)]:
        name = constraints[row].name
        raise InputError(f"in the model's constraint {name}, a coefficient is not a finite number")
