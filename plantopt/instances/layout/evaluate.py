"""The evaluator of layouts: the definition of cost and feasibility, shared with no solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.wording import amount

if TYPE_CHECKING:
    from plantopt.instances.layout.problem import Layout

# Spending may pass a budget by this share of it, so that 0.1 + 0.2 fits within 0.3, but never by
# a whole unit.
BUDGET_TOLERANCE, _MOST_OVERRUN = 1e-12, 0.25


def evaluate(layout: Layout, locations: Ints) -> Evaluation:
    """The violations and the discounted costs of a T×N plan."""
    violations = []
    handling = moves = 0.0
    before = layout.initial_layout
    for period, now in enumerate(locations):
        when = f"period {layout.periods[period]}"
        violations += [f"{when}: {each}" for each in layout._restrictions.violations(now)]
        spent = 0.0 if before is None else move_spending(layout, period, before, now)
        if not within_budget(spent, layout.budget[period]):
            budget = amount(layout.budget[period])
            violations.append(f"{when}: moves cost {amount(spent)} but the budget is {budget}")
        handling += layout.discount[period] * handling_cost(layout, period, now)
        moves += layout.discount[period] * spent
        before = now
    return Evaluation(tuple(violations), {"handling": float(handling), "moves": float(moves)})


def handling_cost(layout: Layout, period: int, now: Ints) -> float:
    """Flow times distance over ordered pairs of departments, undiscounted."""
    return float((layout.flow[period] * layout.distance[np.ix_(now, now)]).sum())


def move_spending(layout: Layout, period: int, before: Ints, now: Ints) -> float:
    """What it costs to enter `period` with the layout `now`, undiscounted."""
    moved = np.flatnonzero(before != now)
    origin, target = before[moved], now[moved]
    cost = layout.move_cost[period]
    fixed = cost[moved] if cost.ndim == 1 else cost[moved, origin, target]
    haulage = layout.move_cost_per_distance[moved] * layout.distance[origin, target]
    return float((fixed + haulage).sum())


def within_budget(spent: float, budget: float) -> bool:
    """Whether `spent` keeps to `budget`."""
    return bool(spent <= spending_cap(budget))


def spending_cap(budget: float | Floats) -> Floats:
    """The most that may be spent under a budget, or under each of several."""
    return budget + np.minimum(budget * BUDGET_TOLERANCE, _MOST_OVERRUN)
