"""A quadratic model as a matrix, in which each product of two variables has a column.

A vector that holds the true products is costed and checked like any other. Only SCIP and Gurobi
are told what these columns stand for, and get the products themselves in their place.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from plantopt.solvers.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Product:
    """The column of a product, with as much of a Pyomo variable's interface as a column needs."""

    first: Any
    second: Any

    @property
    def value(self) -> float | None:
        """The product of the factors' values."""
        values = self.first.value, self.second.value
        return None if None in values else float(values[0] * values[1])

    def set_value(self, value: float, skip_validation: bool) -> None:
        """Do nothing, since the factors decide the value."""


def translate(model: Any) -> tuple[Matrix, list[Any], list[Any]]:
    """As `matrix.translate`, for products of bounded whole variables from 0. These come last."""
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    sign = 1 if model.cost.is_minimizing() else -1
    bodies = [sign * model.cost.expr, *(each.body for each in constraints)]
    forms = [generate_standard_repn(body, quadratic=True) for body in bodies]
    variables = {id(each): each for form in forms for each in form.linear_vars}
    variables |= {id(each): each for form in forms for pair in form.quadratic_vars for each in pair}
    rows, factors = _coefficients(forms, {key: at for at, key in enumerate(variables)})
    own = list(variables.values())
    lower, upper = _limits([each.bounds for each in own])
    row_lower, row_upper = _limits([(each.lb, each.ub) for each in constraints])
    constants = np.array([form.constant for form in forms], dtype=float)
    matrix = Matrix(
        cost=rows[[0]].toarray().ravel(),
        offset=float(constants[0]),
        rows=rows[1:].tocsc(),
        row_lower=row_lower - constants[1:],
        row_upper=row_upper - constants[1:],
        lower=np.append(lower, np.zeros(len(factors))),
        upper=np.append(upper, upper[factors].prod(axis=1)),
        integer=np.array([each.is_integer() for each in own] + [True] * len(factors), dtype=bool),
        factors=factors,
    )
    products = [Product(own[first], own[second]) for first, second in factors.tolist()]
    return matrix, own + products, constraints


def _coefficients(forms: list[Any], column_of: dict[int, int]) -> tuple[Any, Any]:
    """A sparse row for each of Pyomo's standard forms, and the two columns of each product."""
    products: dict[tuple[int, ...], int] = {}
    starts, columns, values = [0], [], []
    for form in forms:
        columns += [column_of[id(each)] for each in form.linear_vars]
        for pair in form.quadratic_vars:
            factors = tuple(sorted(column_of[id(each)] for each in pair))
            columns.append(products.setdefault(factors, len(column_of) + len(products)))
        values += [*form.linear_coefs, *form.quadratic_coefs]
        starts.append(len(columns))
    shape = len(forms), len(column_of) + len(products)
    rows = sparse.csr_array((values, columns, starts), shape=shape, dtype=float)
    return rows, np.array(list(products), dtype=np.int64).reshape(-1, 2)


def _limits(pairs: list[tuple[float | None, float | None]]) -> Any:
    """The lower and the upper limits as two arrays, which are infinite for None."""
    limits = np.array(pairs, dtype=float).reshape(-1, 2)
    return np.where(np.isnan(limits), [-np.inf, np.inf], limits).T
