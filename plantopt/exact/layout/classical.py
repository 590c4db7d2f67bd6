"""Bounds on one period that take a few matrix products: Gilmore-Lawler and convex quadratic.

`linear` is N×L, and infinite where a department may not stand.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from plantopt.exact.layout.face import constant_first
from plantopt.exact.layout.periods import ROUNDING, least_assignment
from plantopt.instances.fields import Floats


def sorted_bound(flow: Floats, distance: Floats, linear: Floats) -> float:
    """Each department's largest flows over the shortest distances that any location has."""
    nearest = _others_rising(distance)[:, : len(flow) - 1].min(axis=0)
    own = linear + np.outer(flow.diagonal(), distance.diagonal())
    return float((_others_rising(flow) @ nearest[::-1]).sum() + own.min(axis=1).sum())


def gilmore_lawler(flow: Floats, distance: Floats, linear: Floats) -> float:
    """The best assignment when each department has its largest flows to the nearest locations."""
    nearest = _others_rising(distance)[:, : len(flow) - 1]
    cost = _others_rising(flow)[:, ::-1] @ nearest.T + linear
    cost += np.outer(flow.diagonal(), distance.diagonal())
    return least_assignment(cost) - ROUNDING * len(flow) * _largest(cost)


class ConvexBound:
    """Anstreicher and Brixius's convex quadratic, which equals the cost on every layout.

    Its tangent plane at any point lies below it, so the best assignment for the tangent is a
    bound. Frank-Wolfe steps move the point; the first gives the projected eigenvalue bound.
    """

    def __init__(self, flow: Floats, distance: Floats, linear: Floats) -> None:
        size, spare = len(distance), len(distance) - len(flow)
        flow, linear = np.pad(flow, (0, spare)), np.pad(linear, ((0, spare), (0, 0)))
        linear = linear + np.outer(flow.diagonal(), distance.diagonal())
        error = size * (np.linalg.norm(flow) * np.linalg.norm(distance) + _largest(linear))
        (flow, flow_skew), (distance, distance_skew) = _halves(flow), _halves(distance)
        basis = constant_first(size)[:, 1:]
        rising, left = np.linalg.eigh(basis.T @ flow @ basis)
        falling, right = np.linalg.eigh(basis.T @ -distance @ basis)
        self._left, self._right = basis @ left, basis @ right
        self._curvature = _reduced_products(rising, -falling)
        self._forbidden = np.where(np.isfinite(linear), 0, np.inf)
        self._linear = np.where(np.isfinite(linear), linear, 0)
        self._linear += 2 / size * np.outer(flow.sum(axis=1), distance.sum(axis=1))
        self._constant = -rising @ falling - flow.sum() * distance.sum() / size**2
        self._constant -= _skew_reach(flow_skew, distance_skew) + ROUNDING * error
        self._point = np.zeros((size - 1, size - 1))  # in the bases of eigenvectors
        self._linear_value = self._linear.sum() / size
        self._outside = bool(self._forbidden.any())
        self.bound, self.ceiling = -np.inf, np.inf  # no step takes the bound past the ceiling

    def step(self) -> None:
        """Bound from the point, then move it toward the assignment that gave the bound."""
        pull = self._curvature * self._point
        slope = self._linear + 2 * self._left @ pull @ self._right.T
        try:
            chosen = linear_sum_assignment(slope + self._forbidden)
        except ValueError:  # no layout keeps to the restrictions
            return
        quadratic = np.vdot(pull, self._point)
        bound = self._constant - quadratic + slope[chosen].sum()
        self.bound = max(self.bound, bound - ROUNDING * len(slope) * np.abs(slope).max())
        if not self._outside:
            self.ceiling = self._constant + quadratic + self._linear_value
        direction = self._left.T @ self._right[chosen[1]] - self._point
        bend = 2 * np.vdot(self._curvature * direction, direction)
        drop = max(self.ceiling - bound, 0)
        length = drop / bend if drop < bend else 1.0
        self._point += length * direction
        self._linear_value += length * (self._linear[chosen].sum() - self._linear_value)
        self._outside = False


def _others_rising(matrix: Floats) -> Floats:
    """Each row without its diagonal entry, sorted."""
    size = len(matrix)
    return np.sort(matrix[~np.eye(size, dtype=bool)].reshape(size, size - 1), axis=1)


def _largest(matrix: Floats) -> float:
    return float(np.abs(matrix[np.isfinite(matrix)]).max(initial=0))


def _halves(matrix: Floats) -> tuple[Floats, Floats]:
    """The symmetric part without the diagonal, and the skew part."""
    symmetric = (matrix + matrix.T) / 2
    np.fill_diagonal(symmetric, 0)
    return symmetric, (matrix - matrix.T) / 2


def _skew_reach(flow: Floats, distance: Floats) -> float:
    """The most that the skew parts can take off the cost, by von Neumann's trace inequality."""
    if not (flow.any() and distance.any()):
        return 0.0
    return float(np.linalg.svdvals(flow) @ np.linalg.svdvals(distance))


def _reduced_products(rising: Floats, falling: Floats) -> Floats:
    """rising[i] × falling[j], less row and column prices that leave 0 on the diagonal."""
    steps = np.diff(falling) * (rising[1:] + rising[:-1]) / 2
    columns = np.concatenate([[0], np.cumsum(steps)])[: len(rising)]
    rows = rising * falling - columns
    return np.maximum(np.outer(rising, falling) - rows[:, np.newaxis] - columns, 0)
