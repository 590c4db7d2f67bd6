"""Move costs in the forms that solvers need."""

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.instances.budget import with_tolerance
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.data import NEW, LayoutData


def moves_are_flat(layout: LayoutData) -> bool:
    """Whether a move costs the same from and to anywhere, so that `move_cost` is all of it."""
    return layout.move_cost.ndim == 2 and not layout.move_cost_per_distance.any()


def move_matrix(layout: LayoutData, period: int, department: int) -> Floats:
    """L×L: the undiscounted cost of one department's move into a period, by from and to."""
    matrix = (
        layout.move_cost[period, department]
        + layout.move_cost_per_distance[department] * layout.distance
    )
    np.fill_diagonal(matrix, 0)
    return matrix


def entry_costs(layout: LayoutData) -> Floats:
    """N×L: the cost of taking each department from `initial_layout` to each location."""
    return costs_from(layout, 0, layout.initial_layout)


def costs_from(layout: LayoutData, period: int, before: Ints | None) -> Floats:
    """N×L: the undiscounted cost of entering a period on each location.

    It is 0 without `before`, and for a new department.
    """
    if before is None:
        return np.zeros(layout.allowed.shape)
    departments, cost = np.arange(len(before)), layout.move_cost[period]
    costs = cost[:, np.newaxis] if cost.ndim == 1 else cost[departments, before]
    costs = costs + layout.move_cost_per_distance[:, np.newaxis] * layout.distance[before]
    costs[departments, before] = 0
    costs[before == NEW] = 0
    return np.ascontiguousarray(costs)


def spending_caps(layout: LayoutData) -> Floats:
    """By period, the most that the moves may cost: the budget plus its tolerance for rounding."""
    return with_tolerance(layout.budget)


def cheapest_first_layout(layout: LayoutData) -> Ints:
    """The allowed layout that is cheapest to reach from `initial_layout`.

    It may break `apart`. Without that key, if any plan is feasible, so is the one that keeps this
    layout in every period.
    """
    departments, initial = np.arange(layout.shape[1]), layout.initial_layout
    if initial is None:
        if layout.allowed.all():
            return departments
    elif NEW not in initial and layout.allowed[departments, initial].all():
        return initial
    return linear_sum_assignment(np.where(layout.allowed, entry_costs(layout), np.inf))[1]
