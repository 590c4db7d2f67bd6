"""A layout plan as tables."""

import numpy as np

from plantopt.instances.fields import Ints
from plantopt.instances.layout.evaluate import handling_cost, move_spending
from plantopt.instances.layout.floor import as_grid
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.reports.table import Cell, Table

MOVED = "*"


def summary(layout: Layout, solution: LayoutSolution) -> list[Table]:
    """Each period's floor, as a grid where it is one, and each period's costs."""
    plan = solution.locations
    first = plan[0] if layout.initial_layout is None else layout.initial_layout
    before = np.vstack([first, plan[:-1]])
    grid = layout.grid or as_grid(layout.distance)
    if grid:
        floors = [_grid(layout, t, before[t], plan[t], grid[1]) for t in range(len(plan))]
    else:
        floors = [_listing(layout, before, plan)]
    return floors if len(plan) == 1 else [*floors, _period_costs(layout, before, plan)]


def _grid(layout: Layout, period: int, before: Ints, now: Ints, columns: int) -> Table:
    squares = ["-"] * len(layout.locations)
    for name, origin, location in zip(layout.departments, before, now, strict=True):
        squares[location] = name + MOVED * int(origin != location)
    rows = [squares[start : start + columns] for start in range(0, len(squares), columns)]
    caption = f"{MOVED} moved" if (before != now).any() else ""
    return Table(f"Period {layout.periods[period]}", (), rows, caption)


def _listing(layout: Layout, before: Ints, plan: Ints) -> Table:
    moved = before != plan
    rows = [
        [
            name,
            *(layout.locations[at] + MOVED * int(moved[t, i]) for t, at in enumerate(plan[:, i])),
        ]
        for i, name in enumerate(layout.departments)
    ]
    caption = f"{MOVED} moved" if moved.any() else ""
    return Table("Location by period", ("Department", *layout.periods), rows, caption)


def _period_costs(layout: Layout, before: Ints, plan: Ints) -> Table:
    budgeted = bool(np.isfinite(layout.budget).any())
    rows: list[list[Cell]] = []
    for t, name in enumerate(layout.periods):
        moved = int((before[t] != plan[t]).sum())
        spent = move_spending(layout, t, before[t], plan[t])
        budget = layout.budget[t] if np.isfinite(layout.budget[t]) else None
        rows.append([name, handling_cost(layout, t, plan[t]), moved, spent, *[budget] * budgeted])
    header = ("Period", "Handling", "Moved", "Move cost", *["Budget"] * budgeted)
    return Table("Cost by period", header, rows, "before discounting" * (layout.discount_rate > 0))
