"""The evaluator of layouts: the definition of cost and feasibility, shared with no solver."""

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.fields import Ints
from plantopt.instances.layout.data import (
    NEW,
    LayoutData,
)
from plantopt.instances.restrictions import restrictions_of


def evaluate(layout: LayoutData, locations: Ints) -> Evaluation:
    """The violations and the discounted costs of a T×N plan. `rules` has `apart` and `budget`."""
    violations: list[str] = []
    handling = moves = 0.0
    for period, (now, spent) in enumerate(zip(locations, spending(layout, locations), strict=True)):
        broken = restrictions_of(layout).violations(now)
        violations += [f"period {layout.periods[period]}: {each}" for each in broken]
        handling += layout.discount[period] * handling_cost(layout, period, now)
        moves += layout.discount[period] * spent
    return Evaluation(tuple(violations), {"handling": float(handling), "moves": float(moves)})


def spending(layout: LayoutData, locations: Ints) -> list[float]:
    """What the moves into each period cost, undiscounted."""
    befores = [layout.initial_layout, *locations[:-1]]
    return [
        0.0 if before is None else move_spending(layout, period, before, now)
        for period, (before, now) in enumerate(zip(befores, locations, strict=True))
    ]


def handling_cost(layout: LayoutData, period: int, now: Ints) -> float:
    """The cost of flow times distance over ordered pairs of departments, undiscounted."""
    travel = (layout.flow[period] * layout.distance[np.ix_(now, now)]).sum()
    return float(layout.handling_cost * travel)


def move_spending(layout: LayoutData, period: int, before: Ints, now: Ints) -> float:
    """What it costs to enter `period` with the layout `now`, undiscounted."""
    moved = np.flatnonzero((before != now) & (before != NEW))
    origin, target = before[moved], now[moved]
    cost = layout.move_cost[period]
    fixed = cost[moved] if cost.ndim == 1 else cost[moved, origin, target]
    haulage = layout.move_cost_per_distance[moved] * layout.distance[origin, target]
    return float((fixed + haulage).sum())
