"""Move costs in the forms that solvers need."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.evaluate import spending_cap

if TYPE_CHECKING:
    from plantopt.instances.layout.problem import Layout


def moves_are_flat(layout: Layout) -> bool:
    """Whether a move costs the same from and to anywhere, so that `move_cost` is all of it."""
    return layout.move_cost.ndim == 2 and not layout.move_cost_per_distance.any()


def move_matrix(layout: Layout, period: int, department: int) -> Floats:
    """L×L: the undiscounted cost of one department's move into a period, by from and to."""
    matrix = (
        layout.move_cost[period, department]
        + layout.move_cost_per_distance[department] * layout.distance
    )
    np.fill_diagonal(matrix, 0)
    return matrix


def entry_costs(layout: Layout) -> Floats:
    """N×L: the cost of taking each department from `initial_layout` to each location."""
    return costs_from(layout, 0, layout.initial_layout)


def costs_from(layout: Layout, period: int, before: Ints | None) -> Floats:
    """N×L: the undiscounted cost of entering a period on each location; 0 without `before`."""
    if before is None:
        return np.zeros(layout.allowed.shape)
    everyone, cost = np.arange(len(before)), layout.move_cost[period]
    costs = cost[:, np.newaxis] if cost.ndim == 1 else cost[everyone, before]
    costs = costs + layout.move_cost_per_distance[:, np.newaxis] * layout.distance[before]
    costs[everyone, before] = 0
    return np.ascontiguousarray(costs)


def spending_caps(layout: Layout) -> Floats:
    """The most that the evaluator lets each period spend."""
    return spending_cap(layout.budget)


def cheapest_first_layout(layout: Layout) -> Ints:
    """The allowed layout cheapest to enter. Kept for good, it is feasible if any plan is."""
    if layout.allowed.all():
        everyone = np.arange(layout.shape[1])
        return everyone if layout.initial_layout is None else layout.initial_layout
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(np.where(layout.allowed, entry_costs(layout), np.inf))[1]
