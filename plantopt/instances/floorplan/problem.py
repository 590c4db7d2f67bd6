"""The problem of laying out departments of unequal area on an open floor."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.budget import budget_rule
from plantopt.instances.floorplan import evaluate
from plantopt.instances.floorplan.data import WIDTH, FloorPlanData, FloorPlanSolution
from plantopt.instances.floorplan.infeasibility import reasons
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
        length_unit: Such as "m" or "ft". Drawings show it.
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
