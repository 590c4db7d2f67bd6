"""Inserting one department into a plan, at the cheapest of some places that keep all its rules.

The floor that is free for this department is found as a list of maximal rectangles, its *spaces*.
In each, a few trials draw a shape and a position. Most shapes span the space along one axis, and
most positions lie in a corner. So the edges are aligned, and the rest of the space stays in one
piece, which is what a nearly full floor needs.

Source: Baker, Coffman and Rivest (1980). Orthogonal packings in two dimensions. SIAM Journal on
Computing 9, 846-855.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.floorplan.packing import block
from plantopt.heuristics.floorplan.plans import (
    ROUNDING,
    Tables,
    copy_rectangle,
    differ,
    distance,
    entries,
    set_rectangle,
)
from plantopt.heuristics.floorplan.rules import INSIDE, TOUCH, Rules, may_stand
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.data import HEIGHT, WIDTH, X, Y
from plantopt.run.kernels import hot_kernel, inline_kernel, kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

_MOST_TRIALS = 12  # in a space
_WEIGHT = 2  # the entry of a partner that follows its centre


class Style(NamedTuple):
    """How the departments of one step are inserted. It is drawn anew for each step."""

    first: int  # the first period of the range for which each gets one rectangle
    end: int  # the period after the last
    trials: int  # in each space
    variety: float  # the share of shapes and positions that need not fit the space snugly
    stays: bool  # whether a department keeps its rectangle wherever it can, whatever a move saves


class Workspace(NamedTuple):
    """The arrays that an insertion works in."""

    spaces: Floats
    partners: Floats  # the centres of the placed departments with flow, and the weights
    room: Floats  # the part of a space that a trial may use
    corners: Floats  # the rectangle in which its lower left corner may lie
    trial: Floats
    best: Floats


@kernel
def new_workspace(tables: Tables, rules: Rules) -> Workspace:
    """Arrays that are large enough for any insertion."""
    blocking = len(tables.obstacles) + len(rules.rectangles) + tables.area.size
    spaces, partners = np.empty((64 + 16 * blocking, 4)), np.empty((tables.area.size, 3))
    return Workspace(spaces, partners, np.empty(4), np.empty(4), np.empty(4), np.empty(4))


@inline_kernel
def random_style(first: int, end: int, state: RandomState) -> Style:
    """A third of the styles are snug throughout."""
    trials, variety = (
        1 + random_below(state, _MOST_TRIALS),
        max(0.0, 1.5 * random_unit(state) - 0.5),
    )
    return Style(first, end, trials, variety, random_below(state, 2) == 0)


@hot_kernel
def insert(
    tables: Tables,
    rules: Rules,
    plan: Floats,
    i: int,
    style: Style,
    may_stay: bool,
    work: Workspace,
    state: RandomState,
) -> bool:
    """Give the unplaced department i a rectangle for the style's periods; say if one was found."""
    partners = work.partners[: _list_partners(tables, plan, i, style, work.partners)]
    before = plan[style.first - 1, i] if style.first else tables.today[i]
    after = plan[style.end, i] if style.end < len(plan) else before
    least = math.inf
    for home in (before, after):
        if may_stay and home[WIDTH] > 0:
            least = _keep_if_better(tables, rules, plan, i, style, partners, home, work.best, least)
    if least == math.inf or not style.stays:
        area, side = tables.area[style.first, i], tables.side[style.first, i]
        for period in range(style.first, style.end):
            area, side = max(area, tables.area[period, i]), max(side, tables.side[period, i])
        for space in work.spaces[: _find_spaces(tables, rules, plan, i, style, area, side, work)]:
            for _ in range(style.trials):
                _clip_to_zones(rules, i, space, work.room, state)
                is_drawn = _draw_shape(
                    tables, rules, plan[style.first], i, area, side, style, work, state
                ) and _draw_position(rules, plan[style.first], i, partners, style, work, state)
                if is_drawn:
                    least = _keep_if_better(
                        tables, rules, plan, i, style, partners, work.trial, work.best, least
                    )
    if least == math.inf:
        return False
    for period in range(style.first, style.end):
        copy_rectangle(plan[period, i], work.best)
    return True


@hot_kernel
def _list_partners(tables: Tables, plan: Floats, i: int, style: Style, partners: Floats) -> int:
    """Fill in the partners of department i, and return their number."""
    count = 0
    for period in range(style.first, style.end):
        for other in range(plan.shape[1]):
            x, y, width, height = entries(plan[period, other])
            if width > 0 and tables.weight[period, i, other] > 0:
                partners[count, X], partners[count, Y] = x + width / 2, y + height / 2
                partners[count, _WEIGHT] = tables.weight[period, i, other]
                count += 1
    return count


@hot_kernel
def _keep_if_better(
    tables: Tables,
    rules: Rules,
    plan: Floats,
    i: int,
    style: Style,
    partners: Floats,
    rectangle: Floats,
    best: Floats,
    least: float,
) -> float:
    """Copy a rectangle to `best` if it costs under `least` and is allowed; return the new least."""
    first, end, cost = style.first, style.end, 0.0
    if differ(plan[first - 1, i] if first else tables.today[i], rectangle, tables.tolerance):
        cost += tables.move_cost[first, i]
    if end < len(plan) and differ(plan[end, i], rectangle, tables.tolerance):
        cost += tables.move_cost[end, i]
    x, y = rectangle[X] + rectangle[WIDTH] / 2, rectangle[Y] + rectangle[HEIGHT] / 2
    for partner in partners:
        cost += partner[_WEIGHT] * distance(partner[X] - x, partner[Y] - y, tables.euclidean)
    if cost >= least:
        return least
    for period in range(first, end):
        if not may_stand(tables, rules, plan, period, i, rectangle):
            return least
    copy_rectangle(best, rectangle)
    return cost


@hot_kernel
def _find_spaces(
    tables: Tables,
    rules: Rules,
    plan: Floats,
    i: int,
    style: Style,
    area: float,
    side: float,
    work: Workspace,
) -> int:
    """Fill in the spaces that are large enough for department i, and return their number."""
    spaces, widened = work.spaces, work.trial
    side, area = side * (1 - ROUNDING), area * (1 - ROUNDING)
    set_rectangle(spaces[0], 0.0, 0.0, tables.floor[X], tables.floor[Y])
    count = len(spaces[:1])  # a literal 1 would compile `block` twice
    for row in range(rules.first_rule[i], rules.first_rule[i + 1]):
        kind, first, end = rules.zone_rules[row]
        if kind != INSIDE:  # to touch a zone is to stand beside it
            for at in range(first, end):
                count = block(spaces, count, rules.rectangles[at], side, area)
    for period in range(style.first, style.end):
        for other in range(plan.shape[1]):
            x, y, width, height = entries(plan[period, other])
            if width > 0:
                room = rules.clearance[i, other]
                set_rectangle(widened, x - room, y - room, width + 2 * room, height + 2 * room)
                count = block(spaces, count, widened, side, area)
    for obstacle in tables.obstacles:
        count = block(spaces, count, obstacle, side, area)
    return count


@inline_kernel
def _clip_to_zones(rules: Rules, i: int, space: Floats, room: Floats, state: RandomState) -> None:
    """Set `room` to the part of a space within a random rectangle of each zone that must hold i."""
    copy_rectangle(room, space)
    for row in range(rules.first_rule[i], rules.first_rule[i + 1]):
        kind, first, end = rules.zone_rules[row]
        if kind == INSIDE:
            part = rules.rectangles[first + random_below(state, end - first)]
            for axis in (X, Y):
                _narrow(room, axis, part[axis], part[axis] + part[WIDTH + axis])


@inline_kernel
def _narrow(rectangle: Floats, axis: int, low: float, high: float) -> None:
    """Cut a rectangle down to an interval along one axis. Its side may become negative."""
    high = min(high, rectangle[axis] + rectangle[WIDTH + axis])
    rectangle[axis] = max(low, rectangle[axis])
    rectangle[WIDTH + axis] = high - rectangle[axis]


@inline_kernel
def _draw_shape(
    tables: Tables,
    rules: Rules,
    placed: Floats,
    i: int,
    area: float,
    side: float,
    style: Style,
    work: Workspace,
    state: RandomState,
) -> bool:
    """Give the trial a width and a height; say whether they fit into the room."""
    axis = random_below(state, 2)
    span, breadth = work.room[WIDTH + axis], work.room[HEIGHT - axis]
    if min(span, breadth) <= 0:
        return False
    if rules.size[i, X] > 0:
        length, across = rules.size[i, X], rules.size[i, Y]
    else:
        length = min(span, area / side)
        if random_unit(state) < style.variety:
            length = _other_length(tables, placed, area, side, axis, work.room, style, state)
        across = max(area / length, tables.min_side[i], length / tables.max_aspect[i])
    work.trial[WIDTH + axis], work.trial[HEIGHT - axis] = length, across
    return bool(max(length - span, across - breadth) <= rules.slack / 2)


@inline_kernel
def _other_length(
    tables: Tables,
    placed: Floats,
    area: float,
    side: float,
    axis: int,
    room: Floats,
    style: Style,
    state: RandomState,
) -> float:
    """A length along an axis, other than the longest that the area and the room allow."""
    span, breadth = room[WIDTH + axis], room[HEIGHT - axis]
    other, kind = random_below(state, len(placed)), random_below(state, 4)
    if kind == 0:  # from end to end, if need be with more area, so as to touch both
        return float(span)
    if kind == 1 and placed[other, WIDTH] > 0:  # in line with another department
        return float(max(side, placed[other, WIDTH + axis]))
    if kind <= 2:  # side by side with a department that waits, so that the two span the room
        for step in range(len(placed)):
            waiting = (other + step) % len(placed)
            if placed[waiting, WIDTH] == 0:
                return float(max(side, (area + tables.area[style.first, waiting]) / breadth))
    shortest = max(side, area / breadth)
    return float(shortest + random_unit(state) * max(0.0, min(span, area / side) - shortest))


@inline_kernel
def _draw_position(
    rules: Rules,
    placed: Floats,
    i: int,
    partners: Floats,
    style: Style,
    work: Workspace,
    state: RandomState,
) -> bool:
    """Put the trial where it touches all that it must; say whether there is such a place."""
    room, corners, trial = work.room, work.corners, work.trial
    set_rectangle(
        corners, room[X], room[Y], room[WIDTH] - trial[WIDTH], room[HEIGHT] - trial[HEIGHT]
    )
    for row in range(rules.first_rule[i], rules.first_rule[i + 1]):
        kind, first, end = rules.zone_rules[row]
        if kind == TOUCH and not _touch_one(rules, rules.rectangles[first:end], work, state):
            return False
    for other in range(len(placed)):
        is_bound = rules.adjacent[i, other] and placed[other, WIDTH] > 0
        if is_bound and not _touch_one(rules, placed[other : other + 1], work, state):
            return False
    for axis in (X, Y):
        play = max(0.0, corners[WIDTH + axis])
        shift = play * random_below(state, 2)
        if len(partners) and random_unit(state) < style.variety / 2:  # in line with a partner
            centre = partners[random_below(state, len(partners)), axis]
            shift = min(max(centre - trial[WIDTH + axis] / 2 - corners[axis], 0.0), play)
        trial[axis] = corners[axis] + shift
    return True


@hot_kernel
def _touch_one(rules: Rules, targets: Floats, work: Workspace, state: RandomState) -> bool:
    """Narrow the corners to those at which the trial touches a random side of some target."""
    corners, trial, slack = work.corners, work.trial, rules.slack / 2
    sides, start = 4 * len(targets), random_below(state, 4 * len(targets))
    for step in range(sides):
        target, side = divmod((start + step) % sides, 4)
        axis, along, other = side % 2, 1 - side % 2, targets[target]
        at = other[axis] + (other[WIDTH + axis] if side < 2 else -trial[WIDTH + axis])
        low = other[along] + rules.contact - trial[WIDTH + along]
        high = other[along] + other[WIDTH + along] - rules.contact
        if _reaches(corners, axis, at, at, slack) and _reaches(corners, along, low, high, slack):
            _narrow(corners, axis, at, at)
            _narrow(corners, along, low, high)
            return True
    return False


@inline_kernel
def _reaches(rectangle: Floats, axis: int, low: float, high: float, slack: float) -> bool:
    """Whether a rectangle has a point in an interval along one axis."""
    end = rectangle[axis] + rectangle[WIDTH + axis]
    return bool(max(low, rectangle[axis]) <= min(high, end) + slack)
