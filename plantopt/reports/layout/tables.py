"""A layout plan as tables: in short for people, and in full as tidy tables."""

import numpy as np

from plantopt.instances.fields import Ints
from plantopt.instances.layout.data import NEW
from plantopt.instances.layout.evaluate import handling_cost, move_spending
from plantopt.instances.layout.floor import as_grid
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.wording import counted, listed, with_noun
from plantopt.reports.table import Cell, Table

MOVED = "*"


def summary(layout: Layout, solution: LayoutSolution) -> list[Table]:
    """Each period's floor, as a grid where it is one, and each period's costs."""
    plan = solution.locations
    before = previous_layouts(layout, plan)
    grid = layout.grid or as_grid(layout.distance)
    if grid:
        floors = [_grid(layout, t, before[t], plan[t], grid[1]) for t in range(len(plan))]
    else:
        floors = [_by_department(layout, before, plan)]
    return floors if len(plan) == 1 else [*floors, _period_costs(layout, solution)]


def _grid(layout: Layout, period: int, before: Ints, now: Ints, columns: int) -> Table:
    squares = ["-"] * len(layout.locations)
    for name, origin, location in zip(layout.departments, before, now, strict=True):
        squares[location] = _marked(name, origin != location)
    rows = [squares[start : start + columns] for start in range(0, len(squares), columns)]
    caption = f"{MOVED} moved" if (before != now).any() else ""
    return Table(f"Period {layout.periods[period]}", (), rows, caption)


def _by_department(layout: Layout, before: Ints, plan: Ints) -> Table:
    moved = before != plan
    rows = [
        [
            name,
            *(_marked(layout.locations[at], moved[t, i]) for t, at in enumerate(plan[:, i])),
        ]
        for i, name in enumerate(layout.departments)
    ]
    caption = f"{MOVED} moved" if moved.any() else ""
    return Table("Location by period", ("Department", *layout.periods), rows, caption)


def _marked(name: str, moved: bool) -> str:
    return name + MOVED if moved else name


def _period_costs(layout: Layout, solution: LayoutSolution) -> Table:
    """The table of `totals` without discounted costs, and without budgets if there are none."""
    (table,) = totals(layout, solution)
    last = "Budget" if np.isfinite(layout.budget).any() else "Move cost"
    width = table.header.index(last) + 1
    caption = "before discounting" if layout.discount_rate > 0 else ""
    rows = [row[:width] for row in table.rows]
    return Table("Cost by period", table.header[:width], rows, caption)


# --------------------------------------------------------------------------------------------------
# A layout plan as tidy tables, and what moves.


def decisions(layout: Layout, solution: LayoutSolution) -> list[Table]:
    """A row for each period and department."""
    plan, places = solution.locations, layout.locations
    rows = [
        (period, department, places[now], places[was] if was != now else None)
        for period, before, after in zip(
            layout.periods, previous_layouts(layout, plan), plan, strict=True
        )
        for department, was, now in zip(layout.departments, before, after, strict=True)
    ]
    return [Table("Plan", ("Period", "Department", "Location", "Moved from"), rows)]


def totals(layout: Layout, solution: LayoutSolution) -> list[Table]:
    """A row for each period."""
    plan = solution.locations
    rows: list[list[Cell]] = []
    for t, (before, now) in enumerate(zip(previous_layouts(layout, plan), plan, strict=True)):
        handling, spent = handling_cost(layout, t, now), move_spending(layout, t, before, now)
        budget = layout.budget[t] if np.isfinite(layout.budget[t]) else None
        cost = layout.discount[t] * (handling + spent)
        rows.append([layout.periods[t], handling, int((before != now).sum()), spent, budget, cost])
    header = ("Period", "Handling", "Moved", "Move cost", "Budget", "Discounted cost")
    return [Table("Periods", header, rows)]


def remarks(layout: Layout, solution: LayoutSolution) -> list[str]:
    """Which departments move, and where to."""
    plan, moves = solution.locations, []
    for period, department in np.argwhere(previous_layouts(layout, plan) != plan).tolist():
        when = f" in {with_noun('period ', layout.periods[period])}" if len(plan) > 1 else ""
        place = with_noun("location ", layout.locations[plan[period, department]])
        moves.append(f"{with_noun('department ', layout.departments[department])} to {place}{when}")
    if moves:
        return [f"The plan makes {counted(len(moves), 'move')}: {listed(moves, most=6)}."]
    return [] if layout.initial_layout is None else ["No department moves."]


def previous_layouts(layout: Layout, plan: Ints) -> Ints:
    """T×N: the layout before each period. A first location that is free is its own origin."""
    first = plan[0] if layout.initial_layout is None else layout.initial_layout
    return np.vstack([np.where(first == NEW, plan[0], first), plan[:-1]])
