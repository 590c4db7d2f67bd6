"""The keys `size`, `zones`, `adjacent`, `clearance` and `budget`, as the kernels see them."""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.floorplan.plans import (
    GIVEN,
    Tables,
    conflict,
    differ,
    gap,
    plan_cost,
    set_rectangle,
    suits,
)
from plantopt.instances.budget import with_tolerance
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.floorplan.data import HEIGHT, TOLERANCE, WIDTH, FloorPlanData, X, Y
from plantopt.instances.floorplan.keys import CLASSIC
from plantopt.run.kernels import hot_kernel, inline_kernel

INSIDE, OUTSIDE, TOUCH = range(3)


class Rules(NamedTuple):
    """An instance's rules."""

    size: Floats  # N×2, zero for a department whose shape is free
    clearance: Floats  # N×N, symmetric
    adjacent: Bools  # N×N, symmetric
    contact: float
    rectangles: Floats  # of all zones
    zone_rules: Ints  # rows of a rule's kind, its zone's first rectangle, and the end of those
    first_rule: Ints  # N + 1: where each department's rows of `zone_rules` begin
    move_cost: Floats  # N, undiscounted
    budget: Floats  # T
    slack: float  # by which a length may break a rule


def needs_rules(hall: FloorPlanData) -> bool:
    """Whether a hall has a rule beyond `Tables`, in which a blocked zone is an obstacle."""
    has_zone_rule = any(
        len(zone.inside) + len(zone.outside) + len(zone.touch) for zone in hall.zones
    )
    return has_zone_rule or not hall.features <= CLASSIC | {"zones"}


def kernel_rules(hall: FloorPlanData) -> Rules:
    """The arrays of an instance's rules, all writable and contiguous as `Tables` are."""
    count = len(hall.departments)
    clearance, adjacent = np.zeros((count, count)), np.zeros((count, count), bool)
    np.maximum.at(clearance, tuple(hall.clearance[:, :2].astype(int).T), hall.clearance[:, 2])
    adjacent[*hall.adjacent.astype(int).T] = True
    rectangles: list[Floats] = []
    rows = []
    for zone in hall.zones:
        span = len(rectangles), len(rectangles) + len(zone.rectangles)
        rectangles += list(zone.rectangles)
        for kind, departments in (
            (INSIDE, zone.inside),
            (OUTSIDE, zone.kept_out),
            (TOUCH, zone.touch),
        ):
            rows += [(i, kind, *span) for i in departments]
    by_department = np.array(sorted(rows), np.int64).reshape(-1, 4)
    return Rules(
        size=np.array(np.nan_to_num(hall.size), order="C"),
        clearance=np.maximum(clearance, clearance.T),
        adjacent=adjacent | adjacent.T,
        contact=hall.contact,
        rectangles=np.array(rectangles, float).reshape(-1, 4),
        zone_rules=by_department[:, 1:].copy(),
        first_rule=np.searchsorted(by_department[:, 0], np.arange(count + 1)),
        move_cost=np.array(hall.move_cost),
        budget=with_tolerance(hall.budget),
        slack=GIVEN / TOLERANCE * hall.length_tolerance,
    )


@hot_kernel
def may_stand(
    tables: Tables, rules: Rules, plan: Floats, period: int, i: int, rectangle: Floats
) -> bool:
    """Whether department i keeps every rule in a rectangle, beside those that are placed."""
    placed = plan[period]
    if not suits(tables, period, i, rectangle) or conflict(tables, placed, i, rectangle) >= 0:
        return False
    for other in range(len(placed)):
        if other == i or placed[other, WIDTH] == 0:
            continue
        if gap(rectangle, placed[other]) < rules.clearance[i, other] - rules.slack:
            return False
        if rules.adjacent[i, other] and not _touches(rules, rectangle, placed[other]):
            return False
    for row in range(rules.first_rule[i], rules.first_rule[i + 1]):
        if not _keeps_zone_rule(rules, row, rectangle):
            return False
    return _has_its_size(rules, i, rectangle)


@inline_kernel
def _has_its_size(rules: Rules, i: int, rectangle: Floats) -> bool:
    width, height, size = rectangle[WIDTH], rectangle[HEIGHT], rules.size[i]
    as_given = max(abs(width - size[X]), abs(height - size[Y]))
    turned = max(abs(width - size[Y]), abs(height - size[X]))
    return bool(size[X] == 0 or min(as_given, turned) <= rules.slack)


@inline_kernel
def _keeps_zone_rule(rules: Rules, row: int, rectangle: Floats) -> bool:
    kind, first, end = rules.zone_rules[row]
    for at in range(first, end):
        part = rules.rectangles[at]
        if kind == OUTSIDE and gap(rectangle, part) < -rules.slack:
            return False
        if kind == INSIDE and _lies_within(rules, rectangle, part):
            return True
        if kind == TOUCH and _touches(rules, rectangle, part):
            return True
    return bool(kind == OUTSIDE)


@inline_kernel
def _lies_within(rules: Rules, inner: Floats, outer: Floats) -> bool:
    for axis in (X, Y):
        before = outer[axis] - inner[axis]
        if max(before, inner[WIDTH + axis] - outer[WIDTH + axis] - before) > rules.slack:
            return False
    return True


@inline_kernel
def _touches(rules: Rules, one: Floats, other: Floats) -> bool:
    for axis, along in ((X, Y), (Y, X)):
        offset = other[axis] - one[axis]
        between = min(abs(offset - one[WIDTH + axis]), abs(offset + other[WIDTH + axis]))
        end = min(one[along] + one[WIDTH + along], other[along] + other[WIDTH + along])
        shared = end - max(one[along], other[along])
        if max(between, rules.contact - shared) <= rules.slack:
            return True
    return False


@hot_kernel
def drop_misplaced(tables: Tables, rules: Rules, plan: Floats, checked: Floats) -> None:
    """Unplace each department that breaks a rule, where it differs from the plan `checked`."""
    for period in range(len(plan)):
        for i in range(plan.shape[1]):
            own = plan[period, i]
            if own[WIDTH] == 0 or tables.fixed[i, WIDTH] > 0:
                continue
            is_new = differ(own, checked[period, i], 0.0)
            if is_new and not may_stand(tables, rules, plan, period, i, own):
                set_rectangle(own, 0.0, 0.0, 0.0, 0.0)


@hot_kernel
def overrun(tables: Tables, rules: Rules, plan: Floats) -> float:
    """By how much the moves pass the budgets, in all."""
    total = 0.0
    for period in range(len(plan)):
        before, spent = plan[period - 1] if period else tables.today, 0.0
        for i in range(plan.shape[1]):
            is_placed = before[i, WIDTH] > 0 and plan[period, i, WIDTH] > 0
            if is_placed and differ(before[i], plan[period, i], tables.tolerance):
                spent += rules.move_cost[i]
        total += max(0.0, spent - rules.budget[period])
    return total


@hot_kernel
def cost_under_rules(tables: Tables, rules: Rules, plan: Floats) -> float:
    """`plan_cost`, plus `ceiling` or more if a budget is passed."""
    excess = overrun(tables, rules, plan)
    if excess == 0:
        return plan_cost(tables, plan)
    return plan_cost(tables, plan) + tables.ceiling * (1 + excess / rules.move_cost.sum())
