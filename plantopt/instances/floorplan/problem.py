"""The problem of laying out departments of unequal area on an open floor."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.budget import budget_rule
from plantopt.instances.floorplan import evaluate
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH, FloorPlanData, FloorPlanSolution
from plantopt.instances.floorplan.geometry import fixed_rectangles, unusable_floor
from plantopt.instances.floorplan.keys import CLASSIC
from plantopt.instances.floorplan.rules import adjacent, clearance, size, zones
from plantopt.instances.internal import despite_rules
from plantopt.instances.wording import amount, counted

__all__ = ["FloorPlan", "FloorPlanSolution"]


class FloorPlan(FloorPlanData):
    """Give each of N departments a rectangle on a floor in each of T periods.

    The cost is handling between the rectangles' centres, over ordered pairs, plus moves. A
    rectangle is `[x, y, width, height]`, from the floor's lower left corner. The arguments are
    the keys of the JSON form. Indices count from 0.

    Args:
        floor: Its width and height.
        area: N or T×N: the least area of each rectangle; None for one that has a `size`.
        size: N of `[width, height]`, which a department has exactly, turned or not; or None.
        flow: N×N or T×N×N: the trips from one department to another.
        routings: Mappings with `departments`, `volume`, and optionally `name` and `load`. Each
            step adds `volume / load` trips. Beside `flow` or instead of it.
        handling_cost: The cost of one trip over one unit of distance; 1 by default.
        max_aspect: A number or N: the most that the longer side may be, divided by the shorter.
        min_side: A number or N: the least that the shorter side may be.
        metric: "rectilinear" (the default) or "euclidean".
        obstacles: Rectangles that no department may overlap.
        zones: Mappings with `name` and `rectangles`, and optionally rules: the departments `inside`
            lie within one rectangle, those `outside` (all, if `blocked`) overlap none, and those
            in `touch` touch one.
        fixed: Rows `[department, x, y, width, height]` that hold in every period.
        apart: Rows `[department, department, distance]`: the least distance between centres.
        clearance: Rows like those of `apart`: the least room between edges, along either axis.
        adjacent: Pairs of departments that touch each other.
        contact: To touch is to stand edge to edge over at least this length; 1 by default.
        initial_layout: Today's N rectangles, which need not keep to the rules; None for a new
            department, whose first rectangle is free of charge.
        move_cost: N: paid when a department's rectangle differs from that of the period before.
        budget: T: the most that the moves into each period may cost; None for no limit.
        discount_rate: Period t's costs are divided by (1 + rate)^t, with t from 0.
        name: A title for reports.
        currency: Shown beside costs.
        departments: N names.
        periods: T names.

    Attributes:
        area: T×N however it was given.
        size: N×2, with NaN for a department whose shape is free.
        flow: T×N×N, with the routings' trips added.
        max_aspect: N, infinite where there is no limit.
        initial_layout: N×4 with NaN for a new department, or None.
        discount: T: the factor of each period's costs.

    Raises:
        InputError: If a value has the wrong shape, is out of range or contradicts another.
    """

    problem = "floorplan"
    _optimal_gap = 1e-4
    _key_rules = (
        size.RULE,
        zones.RULE,
        adjacent.RULE,
        clearance.RULE,
        budget_rule(evaluate.spending),
    )

    def describe(self) -> str:
        periods, departments = self.shape
        floor = " × ".join(map(amount, self.floor))
        return (
            f"{counted(departments, 'department')} on a floor of {floor}, "
            f"{counted(periods, 'period')}"
        )

    def _parse_solution(self, data: Mapping[str, Any]) -> FloorPlanSolution:
        fields.check_keys(data, ["rectangles"])
        given = data["rectangles"]
        if len(self.periods) == 1 and fields.depth(given) == 2:
            given = [given]
        rectangles = fields.numbers(given, "rectangles", (*self.shape, 4), signed=True)
        is_corner = np.arange(4) < WIDTH
        fields.require(is_corner | (rectangles >= 0), rectangles, "rectangles", "0 or more")
        return FloorPlanSolution(rectangles)

    def _evaluate(self, solution: FloorPlanSolution) -> Evaluation:
        return evaluate.evaluate(self, solution.rectangles)

    def _further_features(self) -> set[str]:
        used = {
            "multi-period": len(self.periods) > 1,
            "changing areas": (self.area != self.area[0]).any(),
            "euclidean": self.metric == "euclidean",
        }
        return {feature for feature, is_used in used.items() if is_used}

    @despite_rules(CLASSIC)
    def _infeasibility(self) -> str | None:
        return next(reasons(self), None)


# --------------------------------------------------------------------------------------------------
# Quick proofs that no floor plan exists. Each allows for the evaluator's tolerances.

# A broken rule is a proof only if this many tolerances cannot mend it.
_SLACK = 10


def reasons(hall: FloorPlanData) -> Iterator[str]:
    """Why no plan exists, as far as simple arguments tell."""
    yield from _fixed_conflicts(hall)
    yield from _misfits(hall)
    yield from _excess_area(hall)
    yield from _unreachable_distances(hall)


def free_area(hall: FloorPlanData) -> float:
    """The floor's area less the union of the obstacles on it."""
    blocked = unusable_floor(hall)
    corners = blocked[:, :WIDTH]
    lower = corners.clip(0, hall.floor)
    upper = (corners + blocked[:, WIDTH:]).clip(0, hall.floor)
    xs, ys = (np.unique([*lower[:, axis], *upper[:, axis]]) for axis in (0, 1))
    covered = np.zeros((len(xs), len(ys)), dtype=bool)[1:, 1:]
    for (left, bottom), (right, top) in zip(lower, upper, strict=True):
        covered[slice(*xs.searchsorted([left, right])), slice(*ys.searchsorted([bottom, top]))] = 1
    return float(hall.floor.prod() - np.diff(xs) @ covered @ np.diff(ys))


def _fixed_conflicts(hall: FloorPlanData) -> Iterator[str]:
    """The rules that the fixed rectangles break by themselves."""
    placed, tolerance = fixed_rectangles(hall), hall.length_tolerance
    for violation in evaluate.position_violations(hall, placed, _SLACK * tolerance):
        yield f"with the fixed rectangles, {violation}"
    for department, *_, width, height in hall.fixed:
        i, (shorter, longer) = int(department), sorted([width, height])
        area, wider, margin = hall.area[:, i].max(), shorter + tolerance, 1 + _SLACK * TOLERANCE
        fixed = f"department {hall.departments[i]} is fixed to {amount(width)} × {amount(height)}"
        if area > wider * (longer + tolerance) * margin:
            yield f"{fixed} = {amount(width * height)}, but needs an area of {amount(area)}"
        if longer - tolerance > hall.max_aspect[i] * wider * margin:
            yield f"{fixed}, but its max_aspect is {amount(hall.max_aspect[i])}"
        if hall.min_side[i] > wider + tolerance:
            yield f"{fixed}, but its min_side is {amount(hall.min_side[i])}"


def _misfits(hall: FloorPlanData) -> Iterator[str]:
    """The departments that would not fit even on an empty floor."""
    shorter, longer = np.sort(hall.floor)
    slack, floor = _SLACK * hall.length_tolerance, " × ".join(map(amount, hall.floor))
    limits = zip(hall.area.max(axis=0), hall.max_aspect, hall.min_side, strict=True)
    for name, (area, aspect, side) in zip(hall.departments, limits, strict=True):
        length = min(longer, aspect * shorter)
        largest = (shorter + slack) * min(longer + slack, aspect * (shorter + slack))
        if side > shorter + slack:
            yield f"department {name} needs sides of at least {amount(side)} on a floor of {floor}"
        elif length < longer and area > largest * (1 + _SLACK * TOLERANCE):
            yield (
                f"department {name} needs an area of {amount(area)}, but with max_aspect "
                f"{amount(aspect)} its largest rectangle on a floor of {floor} is "
                f"{amount(length)} × {amount(shorter)} = {amount(length * shorter)}"
            )


def _excess_area(hall: FloorPlanData) -> Iterator[str]:
    """The periods whose departments together need more than the free floor."""
    free = free_area(hall)
    # Each rectangle may overlap its neighbours by the tolerance along all of its sides.
    slack = _SLACK * len(hall.departments) * hall.length_tolerance * hall.floor.sum()
    fixed_area = fixed_rectangles(hall)[:, WIDTH:].prod(axis=1)
    needs = np.fmax(np.maximum(hall.area, hall.min_side**2), fixed_area).sum(axis=1)
    for period, needed in zip(hall.periods, needs, strict=True):
        if needed > free + slack:
            when = f"in period {period} " if len(hall.periods) > 1 else ""
            beside = " beside its obstacles" if len(hall.obstacles) else ""
            yield (
                f"{when}the departments need an area of {amount(needed)}, but the floor has only "
                f"{amount(free)}{beside}, which is {amount(needed - free)} too little"
            )


def _unreachable_distances(hall: FloorPlanData) -> Iterator[str]:
    """The pairs that must be farther apart than the floor's corners are."""
    diagonal = np.linalg.norm(hall.floor, ord=2 if hall.metric == "euclidean" else 1)
    for first, second, least in hall.apart:
        if least > diagonal + _SLACK * hall.length_tolerance:
            yield (
                f"departments {hall.departments[int(first)]} and {hall.departments[int(second)]} "
                f"must be {amount(least)} apart, but the floor's corners are only "
                f"{amount(float(diagonal))} apart"
            )
