"""A floor plan drawn to scale, with its dimensions, obstacles and main flows, after today's."""

import math
from functools import partial

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan import evaluate
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.instances.wording import amount
from plantopt.reports import boxes, drawing, flows, labels
from plantopt.reports.drawing import Boxes, Label, Lines, Panel, Picture, Points
from plantopt.reports.floorplan.tables import changes, length_decimals
from plantopt.reports.money import Money, money_of

_MOST_RECTANGLES = 1200  # in all periods together
_DIMENSIONS = 34 + 20j  # typographic points to the right of the floor and below it
_NAME = 58 + 28j  # what the arrows keep clear of, round a department's centre
_OBSTACLE = "#77828f"


def pictures(hall: FloorPlan, solution: FloorPlanSolution) -> list[Picture]:
    """A drawing for today, if the instance has that, and for each period."""
    (periods, count), money = hall.shape, money_of(hall, solution)
    shown = min(periods, drawing.MOST_PERIODS, max(2, _MOST_RECTANGLES // count))
    panels = [
        partial(floor_plan, hall=hall, solution=solution, period=period, money=money)
        for period in range(shown)
    ]
    if hall.initial_layout is not None:
        panels.insert(0, partial(_today, hall=hall, today=hall.initial_layout, money=money))
    length, depth = hall.floor
    needed = 85 * math.sqrt(count * length / depth)  # for a department's name and dimensions
    columns = drawing.columns_for(len(panels), float(np.clip(needed, 300, 900)))
    width = max(min(needed, 900), drawing.column_width(columns) - _DIMENSIONS.real)
    most_height = float(np.clip(needed * depth / length, 340, 900))
    scale = min(width / length, most_height / depth)
    size = complex(max(scale * length, 180), scale * depth) + _DIMENSIONS
    remark = drawing.periods_remark(shown, periods)
    return [Picture("Floor plans", panels, size.real, size.imag, columns, remark=remark)]


def floor_plan(
    panel: Panel, hall: FloorPlan, solution: FloorPlanSolution, period: int, money: Money
) -> None:
    """One period: the departments, which of them moved, and the main flows."""
    placed, kinds = solution.rectangles[period], changes(hall, solution)[period]
    _draw(panel, hall, period, placed, kinds)
    has_before = period > 0 or hall.initial_layout is not None
    panel.title = labels.period_title(hall.periods, period, beside_today=has_before)
    panel.remark = f"handling {money(evaluate.handling_costs(hall, solution.rectangles)[period])}"
    if has_before:
        panel.remark += f", {kinds.count('moved') or 'none'} moved"


def _length_text(hall: FloorPlan, length: float) -> str:
    return amount(round(float(length), length_decimals(hall)))


def _today(panel: Panel, hall: FloorPlan, today: Floats, money: Money) -> None:
    """Today's floor, with the flows of the first period."""
    kinds = ["fixed" if each in hall.fixed[:, 0] else "" for each in range(len(today))]
    _draw(panel, hall, 0, today, kinds)
    panel.title = "Today"
    if not np.isnan(today).any():
        cost = hall.handling_cost * (hall.flow[0] * evaluate.distances(hall, today)).sum()
        panel.remark = f"handling {money(cost)}"


def _draw(panel: Panel, hall: FloorPlan, period: int, placed: Floats, kinds: list[str]) -> None:
    """Draw the floor and the departments that have a rectangle."""
    present = np.flatnonzero(~np.isnan(placed).any(axis=1))
    centres, sizes = _centres_and_sizes(placed[present])
    names, kind_of = [hall.departments[each] for each in present], np.array(kinds)[present]
    scale = _floor(panel, hall, np.concatenate([centres - sizes / 2, centres + sizes / 2]))
    sides = [f"{_length_text(hall, each.real)} × {_length_text(hall, each.imag)}" for each in sizes]
    for kind, (fill, edge) in boxes.LOOKS.items():
        own, hover = np.flatnonzero(kind_of == kind).tolist(), []
        for at in own:
            x, y, width, height = placed[present[at]]
            corner = f"at ({_length_text(hall, x)}, {_length_text(hall, y)})"
            area = f"area {width * height:,.5g}, needed {amount(hall.area[period, present[at]])}"
            hover.append(labels.details(names[at], f"{sides[at]} {corner}", area, kind))
            short = labels.wordings(names[at], 0.94 * width * scale)
            texts = [f"{each}\n{sides[at]}" for each in short[:2] if "…" not in each] + short
            panel.labels.append(Label(centres[at], texts, 9, 0.94 * sizes[at], backing=fill))
        translucent = fill + "cc"  # so that overlaps show
        panel.add(Boxes(centres[own], sizes[own], translucent, edge, hover=hover), kind)
    floor = complex(*hall.floor)
    panel.add(Boxes(np.array([floor / 2]), floor, drawing.CLEAR, labels.INK, 1.2))
    # Arrows may enter a department, but not the box round its name.
    name_width = np.minimum(0.7 * sizes.real, _NAME.real / scale)
    name_height = np.minimum(0.7 * sizes.imag, _NAME.imag / scale)
    inner = name_width + 1j * name_height + (1 + 1j) / scale
    flow, spacing = hall.flow[period][np.ix_(present, present)], np.sqrt(hall.area[period].mean())
    flows.draw(panel, names, centres, inner, flow, flows.heaviest(hall.flow), spacing)


def _floor(panel: Panel, hall: FloorPlan, corners: Points) -> float:
    """Frame the floor and the corners, draw it with its obstacles, and return the scale."""
    floor = complex(*hall.floor)
    corners = np.append(corners, [0, floor])
    size = drawing.extent(corners)
    room = complex(panel.width, panel.height) - _DIMENSIONS - (2 + 2j)
    scale = min(max(room.real, 10) / size.real, max(room.imag, 10) / size.imag)
    outside = complex(corners.real.max(), corners.imag.min()) + _DIMENSIONS.conjugate() / scale
    panel.frame(np.append(corners, outside), (1 + 1j) / scale)
    panel.add(Boxes(np.array([floor / 2]), floor, drawing.FAINT))
    # A dimension line below the floor and one to its right, each with a tick at both ends.
    for start, end, side in ((0, floor.real, -1j), (floor.real, floor, 1)):
        ends = np.array([start, end]) + 7 * side / scale
        tick = 3 * side / scale
        starts, stops = np.append(ends - tick, ends[0]), np.append(ends + tick, ends[1])
        panel.add(Lines(starts, stops, labels.MUTED, 0.7))
        text = _length_text(hall, abs(end - start))
        panel.labels.append(Label(ends.mean(), [text], 8, colour=labels.MUTED, side=side, gap=2))
    hover = [
        f"obstacle {index + 1}\n{_length_text(hall, width)} × {_length_text(hall, height)}"
        for index, (width, height) in enumerate(hall.obstacles[:, WIDTH:])
    ]
    panel.add(Boxes(*_centres_and_sizes(hall.obstacles), _OBSTACLE, hover=hover), "obstacle")
    return panel.scale.real


def _centres_and_sizes(rectangles: Floats) -> tuple[Points, Points]:
    x, y, width, height = rectangles.T
    return drawing.bars(x, y + height / 2, width, height)
