"""Bounds on one period that take a few matrix products: Gilmore-Lawler and convex quadratic.

`linear` is N×L, and infinite where a department may not stand.

Gilmore (1962), Optimal and suboptimal algorithms for the quadratic assignment problem.
Anstreicher and Brixius (2001), A new bound for the quadratic assignment problem based on convex
quadratic programming.
"""

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.exact.matrices import (
    ROUNDING,
    largest_off_diagonal,
    least_assignment,
    smallest_off_diagonal,
)
from plantopt.exact.semidefinite.face import constant_first
from plantopt.instances.fields import Floats


def sorted_bound(flow: Floats, distance: Floats, linear: Floats) -> float:
    """Each department's largest flows over the shortest distances that any location has."""
    nearest = smallest_off_diagonal(distance, len(flow) - 1).min(axis=0)
    own = linear + np.outer(flow.diagonal(), distance.diagonal())
    return float((largest_off_diagonal(flow) @ nearest).sum() + own.min(axis=1).sum())


def gilmore_lawler(flow: Floats, distance: Floats, linear: Floats) -> float:
    """The best assignment when each department has its largest flows to the nearest locations."""
    nearest = smallest_off_diagonal(distance, len(flow) - 1)
    cost = largest_off_diagonal(flow) @ nearest.T + linear
    cost += np.outer(flow.diagonal(), distance.diagonal())
    return least_assignment(cost) - ROUNDING * len(flow) * _largest(cost)


class ConvexBound:
    """Minimises, by Frank-Wolfe steps, a convex quadratic that equals the cost on every layout.

    The tangent plane at any point lies below the function, so the best assignment for the gradient
    gives a bound. The first point is the centre, which gives the projected eigenvalue bound.

    Attributes:
        bound: The best lower bound so far.
        relaxed_cost: The function's value at the last feasible point, which no bound can pass.
    """

    def __init__(self, flow: Floats, distance: Floats, linear: Floats) -> None:
        size, spare = len(distance), len(distance) - len(flow)
        flow, linear = np.pad(flow, (0, spare)), np.pad(linear, ((0, spare), (0, 0)))
        linear = linear + np.outer(flow.diagonal(), distance.diagonal())
        error = size * (np.linalg.norm(flow) * np.linalg.norm(distance) + _largest(linear))
        (flow, flow_skew), (distance, distance_skew) = (
            _symmetric_and_skew(flow),
            _symmetric_and_skew(distance),
        )
        basis = constant_first(size)[:, 1:]
        ascending, left = np.linalg.eigh(basis.T @ flow @ basis)
        descending, right = np.linalg.eigh(basis.T @ -distance @ basis)
        self._left, self._right = basis @ left, basis @ right
        self._curvature = _reduced_products(ascending, -descending)
        self._forbidden = np.where(np.isfinite(linear), 0, np.inf)
        self._linear = np.where(np.isfinite(linear), linear, 0)
        self._linear += 2 / size * np.outer(flow.sum(axis=1), distance.sum(axis=1))
        self._constant = -ascending @ descending - flow.sum() * distance.sum() / size**2
        self._constant -= _skew_bound(flow_skew, distance_skew) + ROUNDING * error
        self._point = np.zeros((size - 1, size - 1))  # in the bases of eigenvectors
        self._linear_value = self._linear.sum() / size
        self._infeasible_point = bool(self._forbidden.any())
        self.bound, self.relaxed_cost = -np.inf, np.inf

    def step(self) -> None:
        """Bound from the point, then move it toward the assignment that gave the bound."""
        half_gradient = self._curvature * self._point
        gradient = self._linear + 2 * self._left @ half_gradient @ self._right.T
        try:
            chosen = linear_sum_assignment(gradient + self._forbidden)
        except ValueError:  # no layout keeps to the restrictions
            return
        quadratic = np.vdot(half_gradient, self._point)
        bound = self._constant - quadratic + gradient[chosen].sum()
        self.bound = max(self.bound, bound - ROUNDING * len(gradient) * np.abs(gradient).max())
        if not self._infeasible_point:
            self.relaxed_cost = self._constant + quadratic + self._linear_value
        direction = self._left.T @ self._right[chosen[1]] - self._point
        second_derivative = 2 * np.vdot(self._curvature * direction, direction)
        gap = max(self.relaxed_cost - bound, 0)
        step_size = gap / second_derivative if gap < second_derivative else 1.0
        self._point += step_size * direction
        self._linear_value += step_size * (self._linear[chosen].sum() - self._linear_value)
        self._infeasible_point = False


def _largest(matrix: Floats) -> float:
    return float(np.abs(matrix[np.isfinite(matrix)]).max(initial=0))


def _symmetric_and_skew(matrix: Floats) -> tuple[Floats, Floats]:
    """The symmetric part without the diagonal, and the skew part."""
    symmetric = (matrix + matrix.T) / 2
    np.fill_diagonal(symmetric, 0)
    return symmetric, (matrix - matrix.T) / 2


def _skew_bound(flow: Floats, distance: Floats) -> float:
    """The most that the skew parts can take off the cost, by von Neumann's trace inequality."""
    if not (flow.any() and distance.any()):
        return 0.0
    return float(np.linalg.svdvals(flow) @ np.linalg.svdvals(distance))


def _reduced_products(ascending: Floats, descending: Floats) -> Floats:
    """The reduced costs of the linear assignment with costs ascending[i] × descending[j].

    Its optimum is the diagonal. They are the eigenvalues of the convex function.
    """
    steps = np.diff(descending) * (ascending[1:] + ascending[:-1]) / 2
    columns = np.concatenate([[0], np.cumsum(steps)])[: len(ascending)]
    rows = ascending * descending - columns
    return np.maximum(np.outer(ascending, descending) - rows[:, np.newaxis] - columns, 0)
