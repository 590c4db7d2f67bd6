"""A layout plan as floor plans, after today's."""

from functools import partial

import numpy as np

from plantopt.instances.fields import Ints
from plantopt.instances.internal import stated
from plantopt.instances.layout.data import NEW
from plantopt.instances.layout.evaluate import handling_cost
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.restrictions import restrictions_of
from plantopt.reports import boxes, drawing, flows, labels, positions
from plantopt.reports.drawing import Panel, Picture
from plantopt.reports.money import Money, money_of

_MOST_BOXES = 1200  # in all periods together


def pictures(layout: Layout, solution: LayoutSolution) -> list[Picture]:
    """A floor plan for today, if the instance has that, and for each period."""
    periods, _, locations = layout.shape
    shown = min(periods, drawing.MOST_PERIODS, max(2, _MOST_BOXES // locations))
    ground, money = ground_of(layout), money_of(layout, solution)
    panels = [
        partial(floor_plan, layout=layout, solution=solution, period=t, ground=ground, money=money)
        for t in range(shown)
    ]
    if (today := layout.initial_layout) is not None:
        panels.insert(0, partial(_today, layout=layout, today=today, ground=ground, money=money))
    width, height, columns = ground.panel_size(layout.departments, len(panels))
    remark = drawing.periods_remark(shown, periods)
    return [Picture("Floor plans", panels, width, height, columns, remark=remark)]


def ground_of(layout: Layout) -> boxes.Ground:
    """Where the locations are drawn, however the floor was given."""
    names = layout.locations
    if layout.coordinates is not None:
        x, y = layout.coordinates.T
        return boxes.ground_of_points(x + 1j * y, names, schematic=False)
    if layout.grid:
        return boxes.ground_of_grid(layout.grid, names)
    if aisles := stated(layout, "aisles"):
        points, edges, _ = positions.from_network(aisles, names)
        return boxes.ground_of_points(points, names, schematic=True, aisles=edges)
    return boxes.ground_of_distances(layout.distance, names)


def floor_plan(
    panel: Panel,
    layout: Layout,
    solution: LayoutSolution,
    period: int,
    ground: boxes.Ground,
    money: Money,
) -> None:
    """One period: the departments, which of them moved, and the main flows."""
    now = solution.locations[period]
    before = solution.locations[period - 1] if period else layout.initial_layout
    _draw(panel, layout, ground, period, now, before)
    panel.title = labels.period_title(layout.periods, period, beside_today=before is not None)
    panel.remark = f"handling {money(handling_cost(layout, period, now))}"
    if before is not None:
        panel.remark += f", {((before != now) & (before != NEW)).sum() or 'none'} moved"


def _today(panel: Panel, layout: Layout, today: Ints, ground: boxes.Ground, money: Money) -> None:
    """The installed layout, with the flows of the first period."""
    _draw(panel, layout, ground, 0, today, None)
    panel.title = "Today"
    if NEW not in today:
        panel.remark = f"handling {money(handling_cost(layout, 0, today))}"


def _draw(
    panel: Panel, layout: Layout, ground: boxes.Ground, period: int, now: Ints, before: Ints | None
) -> None:
    names, fixed = layout.departments, restrictions_of(layout).fixed_items
    boxes.draw(panel, ground, names, now, fixed=fixed, before=before)
    flow = layout.flow[period] * np.outer(now != NEW, now != NEW)
    flows.draw(panel, names, ground.points[now], boxes.BOX, flow, flows.heaviest(layout.flow))
