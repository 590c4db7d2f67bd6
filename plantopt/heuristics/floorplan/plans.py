"""A floor plan as the kernels see it: the instance's arrays, a plan's cost and its rules.

A plan is a T×N×4 array of rectangles. A department whose rectangle is all zero is *unplaced*.

A rectangle of area a has an aspect ratio of at most r exactly when both sides are at least
sqrt(a / r). So one least side stands for both of a department's shape limits.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import HEIGHT, TOLERANCE, WIDTH, FloorPlanData, X, Y
from plantopt.instances.floorplan.geometry import unusable_floor
from plantopt.run.kernels import hot_kernel, inline_kernel

# A rectangle that was given is judged almost as leniently as by the evaluator.
_NEARLY_ALL = 0.99
GIVEN = _NEARLY_ALL * TOLERANCE
# The share by which a new rectangle's side or area may fall short. It lets a department fit into
# the place of an equal one that the linear programme has shaped.
ROUNDING = 0.3 * TOLERANCE


class Tables(NamedTuple):
    """An instance's data. Costs are discounted."""

    floor: Floats
    area: Floats  # T×N: the least area, which is at least `min_side` squared
    side: Floats  # T×N: the least side of a rectangle with that area
    max_aspect: Floats
    min_side: Floats
    weight: Floats  # T×N×N, symmetric: the cost of a unit of distance between two departments
    move_cost: Floats  # T×N
    today: Floats  # N×4, zero for a department that has no rectangle yet
    fixed: Floats  # N×4, zero for a department that is not fixed
    obstacles: Floats  # with the zones that are blocked
    apart: Floats
    euclidean: bool
    tolerance: float  # of lengths
    ceiling: float  # more than any plan costs


def tables_of(hall: FloorPlanData) -> Tables:
    """The arrays of an instance, all writable and contiguous so that kernels compile once."""
    size = hall.shape[1]
    area = np.maximum(hall.area, hall.min_side**2)
    weight = (hall.flow + hall.flow.transpose(0, 2, 1)) * (1 - np.eye(size))
    weight *= hall.handling_cost * hall.discount[:, np.newaxis, np.newaxis]
    move_cost = np.outer(hall.discount, hall.move_cost)
    fixed = np.zeros((size, 4))
    fixed[hall.fixed[:, 0].astype(int)] = hall.fixed[:, 1:]
    today = np.zeros((size, 4)) if hall.initial_layout is None else hall.initial_layout
    side = np.maximum(hall.min_side, np.sqrt(area / hall.max_aspect))
    writable = functools.partial(np.array, dtype=float, order="C")
    return Tables(
        floor=writable(hall.floor),
        area=writable(area),
        side=writable(np.fmax(side, hall.size.min(axis=1))),
        max_aspect=writable(hall.max_aspect),
        min_side=writable(hall.min_side),
        weight=writable(weight),
        move_cost=writable(move_cost),
        today=writable(np.nan_to_num(today)),
        fixed=fixed,
        obstacles=writable(unusable_floor(hall)),
        apart=writable(hall.apart),
        euclidean=hall.metric == "euclidean",
        tolerance=hall.length_tolerance,
        ceiling=float(weight.sum() * hall.floor.sum() + 2 * move_cost.sum()) or 1.0,
    )


def empty_plan(tables: Tables) -> Floats:
    """The plan in which only the fixed departments are placed."""
    return np.tile(tables.fixed, (len(tables.area), 1, 1))


@inline_kernel
def distance(across: float, along: float, euclidean: bool) -> float:
    """The length of an offset."""
    return math.sqrt(across * across + along * along) if euclidean else abs(across) + abs(along)


@inline_kernel
def centre_distance(first: Floats, second: Floats, euclidean: bool) -> float:
    """The distance between the centres of two rectangles."""
    across = first[X] - second[X] + (first[WIDTH] - second[WIDTH]) / 2
    along = first[Y] - second[Y] + (first[HEIGHT] - second[HEIGHT]) / 2
    return distance(across, along, euclidean)


@inline_kernel
def gap(first: Floats, second: Floats) -> float:
    """The clearance between two rectangles along the better axis; negative if they overlap."""
    across = max(first[X] - second[X] - second[WIDTH], second[X] - first[X] - first[WIDTH])
    along = max(first[Y] - second[Y] - second[HEIGHT], second[Y] - first[Y] - first[HEIGHT])
    return float(max(across, along))


@inline_kernel
def entries(rectangle: Floats) -> tuple[float, float, float, float]:
    """A rectangle's x, y, width and height."""
    return rectangle[X], rectangle[Y], rectangle[WIDTH], rectangle[HEIGHT]


@inline_kernel
def set_rectangle(target: Floats, x: float, y: float, width: float, height: float) -> None:
    """Write a rectangle's four entries."""
    target[X], target[Y], target[WIDTH], target[HEIGHT] = x, y, width, height


@inline_kernel
def copy_rectangle(target: Floats, source: Floats) -> None:
    """Overwrite one rectangle with another."""
    set_rectangle(target, source[X], source[Y], source[WIDTH], source[HEIGHT])


@hot_kernel
def differ(first: Floats, second: Floats, tolerance: float) -> bool:
    """Whether going from one rectangle to the other is a move."""
    corner = max(abs(first[X] - second[X]), abs(first[Y] - second[Y]))
    sides = max(abs(first[WIDTH] - second[WIDTH]), abs(first[HEIGHT] - second[HEIGHT]))
    return bool(max(corner, sides) > tolerance)


@hot_kernel
def plan_cost(tables: Tables, plan: Floats) -> float:
    """Handling and moves, plus `ceiling` or more for each department and period left unplaced."""
    cost = 0.0
    for period in range(len(plan)):
        placed, before = plan[period], plan[period - 1] if period else tables.today
        for i in range(len(placed)):
            if placed[i, WIDTH] == 0:
                share = tables.area[period, i] / (tables.floor[X] * tables.floor[Y])
                cost += tables.ceiling * (1 + len(placed) * share)
                continue
            if before[i, WIDTH] > 0 and differ(before[i], placed[i], tables.tolerance):
                cost += tables.move_cost[period, i]
            for k in range(i):
                weight = tables.weight[period, i, k]
                if weight > 0 and placed[k, WIDTH] > 0:
                    cost += weight * centre_distance(placed[i], placed[k], tables.euclidean)
    return cost


@hot_kernel
def suits(tables: Tables, period: int, department: int, rectangle: Floats) -> bool:
    """Whether a rectangle has the area and shape for a department, on floor that it may use."""
    x, y, width, height = entries(rectangle)
    shorter, longer, slack = min(width, height), max(width, height), _NEARLY_ALL * tables.tolerance
    if (
        width * height < tables.area[period, department] * (1 - GIVEN)
        or longer > shorter * tables.max_aspect[department] * (1 + GIVEN)
        or shorter < tables.min_side[department] - slack
        or max(-x, -y, x + width - tables.floor[X], y + height - tables.floor[Y]) > slack
    ):
        return False
    for blocked in (tables.obstacles, tables.fixed):
        for at in range(len(blocked)):
            if (
                blocked[at, WIDTH] + blocked[at, HEIGHT] > 0
                and gap(rectangle, blocked[at]) < -slack
            ):
                return False
    return True


@hot_kernel
def conflict(tables: Tables, placed: Floats, department: int, rectangle: Floats) -> int:
    """Another department of one period that a rectangle overlaps or is too near to, or -1."""
    slack = _NEARLY_ALL * tables.tolerance
    for other in range(len(placed)):
        is_present = other != department and placed[other, WIDTH] > 0
        if is_present and gap(rectangle, placed[other]) < -slack:
            return other
    for row in range(len(tables.apart)):
        first, second = int(tables.apart[row, 0]), int(tables.apart[row, 1])
        other = second if first == department else first
        if (first == department or second == department) and placed[other, WIDTH] > 0:
            between = centre_distance(rectangle, placed[other], tables.euclidean)
            if between < tables.apart[row, 2] - slack:
                return other
    return -1


@hot_kernel
def keep_in_place(tables: Tables, plan: Floats, period: int, wanted: Bools) -> None:
    """Give the wanted departments their rectangles of the period before, where the rules allow."""
    placed, before = plan[period], plan[period - 1] if period else tables.today
    for i in range(len(placed)):
        is_candidate = wanted[i] and placed[i, WIDTH] == 0 and suits(tables, period, i, before[i])
        if is_candidate and conflict(tables, placed, i, before[i]) < 0:
            copy_rectangle(placed[i], before[i])
