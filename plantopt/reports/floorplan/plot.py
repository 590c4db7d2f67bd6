"""A floor plan drawn to scale, with its dimensions, zones and main flows, after today's."""

import math
from functools import partial

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan import evaluate
from plantopt.instances.floorplan.data import WIDTH, Zone
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.instances.wording import amount
from plantopt.reports import boxes, drawing, flows, labels
from plantopt.reports.drawing import Boxes, Entry, Label, Lines, Panel, Picture, Points
from plantopt.reports.floorplan.tables import (
    MOST_PAIRS,
    changes,
    length_text,
    with_unit,
    zone_rules,
)
from plantopt.reports.money import Money, money_of

_MOST_RECTANGLES = 1200  # in all periods together
_DIMENSIONS = 34 + 20j  # typographic points to the right of the floor and below it
_NAME = 58 + 28j  # what the arrows keep clear of, round a department's centre
_OBSTACLE = "#77828f"
_BLOCKED, _BLOCKED_EDGE = "#fdf3b4", "#8a6d00"
_ZONE_COLOURS = ("#7b3fb3", "#0b7f86", "#7a4a21", "#1f2a37", "#4d7c0f", "#b8266f")
_MOST_ZONES_IN_KEY = 12
_TIGHT = 1.2  # times the clearance that is required
_SMALL_ZONE = (
    10  # typographic points; a zone that is smaller both ways, such as a column, is filled
)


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
    anchors = centres + 1j * _lift_of_names(hall, centres, sizes, scale)
    sides = [f"{length_text(hall, each.real)} × {length_text(hall, each.imag)}" for each in sizes]
    for kind, (fill, edge) in boxes.LOOKS.items():
        own, hover = np.flatnonzero(kind_of == kind).tolist(), []
        for at in own:
            x, y, width, height = placed[present[at]]
            corner = f"at ({length_text(hall, x)}, {length_text(hall, y)})"
            area = f"area {width * height:,.5g}, needed {amount(hall.area[period, present[at]])}"
            hover.append(labels.details(names[at], f"{sides[at]} {corner}", area, kind))
            short = labels.wordings(names[at], 0.94 * width * scale)
            texts = [f"{each}\n{sides[at]}" for each in short[:2] if "…" not in each] + short
            panel.labels.append(Label(anchors[at], texts, 9, 0.94 * sizes[at], backing=fill))
        translucent = fill + "cc"  # so that overlaps show
        panel.add(Boxes(centres[own], sizes[own], translucent, edge, hover=hover), kind)
    floor = complex(*hall.floor)
    panel.add(Boxes(np.array([floor / 2]), floor, drawing.CLEAR, labels.INK, 1.2))
    _zones(panel, hall, scale)
    _clearances(panel, hall, placed, scale)
    # Arrows may enter a department, but not the box round its name.
    name_width = np.minimum(0.7 * sizes.real, _NAME.real / scale)
    name_height = np.minimum(0.7 * sizes.imag, _NAME.imag / scale)
    inner = name_width + 1j * name_height + (1 + 1j) / scale
    flow, spacing = hall.flow[period][np.ix_(present, present)], np.sqrt(hall.area[period].mean())
    flows.draw(panel, names, anchors, inner, flow, flows.heaviest(hall.flow), spacing)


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
    # A dimension line below the floor and one to its right.
    for start, end, side in ((0, floor.real, -1j), (floor.real, floor, 1)):
        ends = np.array([start, end]) + 7 * side / scale
        _dimension_line(panel, ends, 3 * side / scale, labels.MUTED)
        text = with_unit(hall, abs(end - start))
        panel.labels.append(Label(ends.mean(), [text], 8, colour=labels.MUTED, side=side, gap=2))
    for zone in hall.zones:  # below the departments, which may stand in an aisle today
        if zone.blocked:
            panel.add(Boxes(*_centres_and_sizes(zone.rectangles), _BLOCKED))
    hover = [
        f"obstacle {index + 1}\n{length_text(hall, width)} × {length_text(hall, height)}"
        for index, (width, height) in enumerate(hall.obstacles[:, WIDTH:])
    ]
    panel.add(Boxes(*_centres_and_sizes(hall.obstacles), _OBSTACLE, hover=hover), "obstacle")
    return panel.scale.real


def _zones(panel: Panel, hall: FloorPlan, scale: float) -> None:
    """Outline each zone, and name it in the key and, where there is room, on the floor."""
    names = list(dict.fromkeys(zone.name for zone in hall.zones))
    colours: dict[str, str] = {}
    # The largest come first, so that a door shows on its wall.
    for zone in sorted(hall.zones, key=lambda zone: -zone.rectangles[:, WIDTH:].sum()):
        centres, sizes = _centres_and_sizes(zone.rectangles)
        is_wall = (sizes.real == 0) | (sizes.imag == 0)
        colour, fill = _BLOCKED_EDGE, _BLOCKED
        if is_wall.all() or not zone.blocked:
            next_colour = _ZONE_COLOURS[len(colours) % len(_ZONE_COLOURS)]
            colour, fill = colours.setdefault(zone.name, next_colour), drawing.CLEAR
        hover = [labels.details(zone.name, *zone_rules(hall, zone))] * len(centres)
        if _is_small(zone, scale):
            sides = np.maximum(zone.rectangles[:, WIDTH:], 3 / scale) @ (1, 1j)
            panel.add(Boxes(centres, sides, colour, colour, 0.3, hover))
            entry = Entry(zone.name, "square", colour)
        else:
            width = 0.5 if zone.blocked else 1.6
            panel.add(Boxes(centres[~is_wall], sizes[~is_wall], drawing.CLEAR, colour, width))
            panel.add(
                Lines((centres - sizes / 2)[is_wall], (centres + sizes / 2)[is_wall], colour, 3.5)
            )
            entry = (
                Entry(zone.name, "line", colour)
                if is_wall.all()
                else Entry(zone.name, "area", fill, colour)
            )
            _name_zone(panel, zone, colour, scale)
        if zone.name in names[:_MOST_ZONES_IN_KEY]:
            panel.key.append(entry._replace(label=labels.cut(zone.name, 160, 8)))


def _is_small(zone: Zone, scale: float) -> bool:
    return bool(zone.rectangles[:, WIDTH:].max() * scale < _SMALL_ZONE)


def _lift_of_names(hall: FloorPlan, centres: Points, sizes: Points, scale: float) -> Floats:
    """How far each department's name is raised above its centre, so as not to hide a column."""
    small = [zone.rectangles for zone in hall.zones if _is_small(zone, scale)]
    columns, _ = _centres_and_sizes(np.vstack([np.empty((0, 4)), *small]))
    offsets, name = columns - centres[:, np.newaxis], _NAME / scale
    reach = np.minimum(sizes.real, name.real)[:, np.newaxis] / 2
    hides = ((abs(offsets.real) < reach) & (abs(offsets.imag) < name.imag / 2)).any(axis=1)
    return np.where(hides & (sizes.imag > 3 * name.imag), name.imag, 0)


def _clearances(panel: Panel, hall: FloorPlan, placed: Floats, scale: float) -> None:
    """A dimension line for the room between each pair of `clearance` that has little to spare."""
    for first, second, least in hall.clearance[:MOST_PAIRS]:
        pair = placed[[int(first), int(second)]]
        room = evaluate.room_between(*pair)
        if not 0 < room.max() <= _TIGHT * least:  # also for a department that is not there today
            continue
        first_end = complex(*(pair[:, :WIDTH] + pair[:, WIDTH:]).min(axis=0))
        last_start = complex(*pair[:, :WIDTH].max(axis=0))
        along = 1j if room.argmax() else 1
        # Where the two face each other, the line lies near one end, clear of any names between.
        share = 0.5 if room.min() >= 0 else 0.1
        across = (first_end + share * (last_start - first_end)) * along.conjugate()
        start = complex((first_end / along).real, across.imag) * along
        ends = np.array([start, start + room.max() * along])
        _dimension_line(panel, ends, 3j * along / scale, drawing.RED, "clearance")
        texts = [with_unit(hall, room.max())]
        label = Label(
            ends.mean(), texts, 8, None, drawing.RED, side=1j * along, gap=2, backing=drawing.WHITE
        )
        panel.labels.append(label)


def _dimension_line(panel: Panel, ends: Points, tick: complex, colour: str, key: str = "") -> None:
    """A line with a tick across both its ends."""
    starts, stops = np.append(ends - tick, ends[0]), np.append(ends + tick, ends[1])
    panel.add(Lines(starts, stops, colour, 0.7), key)


def _name_zone(panel: Panel, zone: Zone, colour: str, scale: float) -> None:
    """Write the name in the largest rectangle's lower left corner, clear of departments' names."""
    x, y, width, height = zone.rectangles[zone.rectangles[:, WIDTH:].prod(axis=1).argmax()]
    texts, room = labels.wordings(zone.name, width * scale), complex(0.96 * width, height)
    at, side = (complex(x, y + height / 2), 1 + 0j) if zone.blocked else (complex(x, y), 1 + 1j)
    if width and height:
        panel.labels.append(Label(at, texts, 8, room, colour, side=side, gap=3))


def _centres_and_sizes(rectangles: Floats) -> tuple[Points, Points]:
    x, y, width, height = rectangles.T
    return drawing.bars(x, y + height / 2, width, height)
