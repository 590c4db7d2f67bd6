"""A period's handling cost with a column for each whole layout.

choose[s] is 1 when the period has layout s, which puts department i on location s[i].

    x[i, j]  = Σ choose[s] over the layouts with s[i] = j
    handling = Σ_s cost[s] · choose[s]

Whole x leave one layout to choose, so `choose` is continuous. This is the convex hull of each
period, and only the moves between periods leave a gap. The columns are the states of Rosenblatt's
dynamic programme.

Rosenblatt (1986), The dynamics of plant layout.
Dantzig and Wolfe (1960), Decomposition principle for linear programs.
"""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.errors import InputError
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import derived
from plantopt.instances.layout.apart import separation
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import entry_costs, move_matrix
from plantopt.instances.layout.problem import Layout
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.quadratic import Choices, add_assignment

_MOST_ENTRIES = 5_000_000  # of the layouts that are listed, each with one for each department
_MOST_TRIES = 50_000_000  # of a location for the next department
_MOST_DOMINATING = 200  # the cheapest layouts of a period, with which all others are compared
_ROUNDING = 1e-12  # the share of a layout's cost that its sum may have got wrong
_ANY_MOVE_ALLOWED = HALL - {"budget"}


@derived
def all_layouts(layout: Layout) -> Ints | None:
    """Each layout that keeps `allowed` and `apart`, as a row; None if they are too many to list."""
    departments, apart = layout.shape[1], separation(layout)
    order = np.argsort(layout.allowed.sum(axis=1), kind="stable").tolist()
    partial = np.full((1, departments), -1, dtype=np.int64)
    for done, i in enumerate(order):
        if len(partial) * layout.shape[2] > _MOST_TRIES:
            return None
        fits = np.tile(layout.allowed[i], (len(partial), 1))
        np.put_along_axis(fits, partial[:, order[:done]], False, axis=1)
        for k, least in zip(apart.partner[i].tolist(), apart.least[i], strict=True):
            if k in order[:done]:
                fits &= apart.distance[partial[:, k]] >= least
        if fits.sum() * departments > _MOST_ENTRIES:
            return None
        extended, location = np.nonzero(fits)
        partial = partial[extended]
        partial[:, i] = location
    return partial


def count(layout: Layout) -> int:
    """The columns of all periods; a rough, high number if the layouts are too many to list."""
    periods, departments, locations = layout.shape
    layouts = all_layouts(layout)
    if layouts is None:
        return periods * min(math.perm(locations, departments), 10**15)
    return periods * len(layouts)


def add(block: Any, x: Choices, layout: Layout, period: int, *, reduced: bool) -> None:
    """Add a period's columns and its cost `block.interaction`; if `reduced`, no dominated ones."""
    add_assignment(block, x, *layout.shape[1:])
    layouts = all_layouts(layout)
    if layouts is None:
        raise InputError("there are too many layouts for the formulation columns; use auto")
    costs = _handling(layout, period, layouts)
    kept = np.arange(len(layouts))
    if reduced and layout.features <= _ANY_MOVE_ALLOWED:
        kept = _undominated(layouts, costs, _detour_costs(layout, period))
    block.layouts, costs = layouts[kept], costs[kept]
    block.choose = pyo.Var(kept.tolist(), bounds=(0, 1))
    columns = list(block.choose.values())

    def chosen(_: Any, i: int, j: int) -> Any:
        return total(columns[at] for at in np.flatnonzero(block.layouts[:, i] == j)) == x[i, j]

    block.chosen = pyo.Constraint(list(x), rule=chosen)
    least = float(costs.min()) if len(costs) else 0.0
    above = np.where(costs - least > _ROUNDING * costs, costs - least, 0)
    block.interaction = pyo.Expression(expr=least + weighted_sum(zip(above, columns, strict=True)))


def load(block: Any, place_of: Ints) -> None:
    """Set the variables that `add` made."""
    is_chosen = (block.layouts == place_of).all(axis=1)
    assign(block.choose, dict(zip(block.choose, is_chosen.tolist(), strict=True)).get)


def _handling(layout: Layout, period: int, layouts: Ints) -> Floats:
    costs = np.zeros(len(layouts))
    for (i, k), flow in np.ndenumerate(layout.flow_cost[period]):
        if flow:
            costs += flow * layout.distance[layouts[:, i], layouts[:, k]]
    return costs


# --------------------------------------------------------------------------------------------------
# Dominance. Let a plan take layout r in one period in place of s. Only the departments that r and s
# place differently move more than before, at most into that period and out of it. If r saves more
# handling than those moves can cost, no optimal plan has s there. A budget or a user's rule may
# forbid the exchange.


def undominated_plan(blocks: Any, layout: Layout, plan: Ints) -> Ints:
    """The plan with each layout that has no column replaced by one that dominates it."""
    plan = plan.copy()
    for period, block in blocks.items():
        differs = block.layouts != plan[period]
        if len(differs) and differs.any(axis=1).all():
            costs = _handling(layout, period, block.layouts)
            plan[period] = block.layouts[(costs + differs @ _detour_costs(layout, period)).argmin()]
    return plan


def _detour_costs(layout: Layout, period: int) -> Floats:
    """By department, the most that moves into a period and out of it cost, discounted to it."""
    periods, departments, _ = layout.shape
    costs = entry_costs(layout).max(axis=1) if period == 0 else np.zeros(departments)
    for entered in range(max(period, 1), min(period + 2, periods)):
        most = np.array([move_matrix(layout, entered, i).max() for i in range(departments)])
        costs = costs + most * (1 + layout.discount_rate) ** (period - entered)
    return costs


def _undominated(layouts: Ints, costs: Floats, detour_costs: Floats) -> Ints:
    """The indices of the layouts that none of the cheapest dominates, ascending."""
    left = np.argsort(costs, kind="stable")
    for rank in range(_MOST_DOMINATING):
        if rank < len(left):
            by_detour = costs[left[rank]] + (layouts[left] != layouts[left[rank]]) @ detour_costs
            left = left[costs[left] <= by_detour * (1 + _ROUNDING)]
    return np.sort(left)
