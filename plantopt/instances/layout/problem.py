"""The dynamic facility layout problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.budget import budget_rule
from plantopt.instances.features import shortcut
from plantopt.instances.internal import despite_rules
from plantopt.instances.layout import evaluate
from plantopt.instances.layout.apart import LayoutFinder
from plantopt.instances.layout.data import NEW, LayoutData, LayoutSolution
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import cheapest_first_layout, spending_caps
from plantopt.instances.layout.rules import apart
from plantopt.instances.wording import amount, counted

__all__ = ["Layout", "LayoutSolution"]

# The limits of the search for a layout that keeps to `apart`, before any method runs.
_QUICK_NODES = 100
_QUICK_PAIRS = 1_000_000  # nodes × N × L


class Layout(LayoutData):
    """Place N departments on L >= N locations in each of T periods, at most one to a location.

    The cost is material handling plus moves. The arguments are the keys of the JSON form. The floor
    is given by one of `distance`, `grid`, `aisles` and `coordinates`. Indices count from 0.

    Args:
        flow: T×N×N, or N×N for one period: the material sent from one department to another.
        routings: Products, each `{"name", "departments", "volume", "load"}`, beside `flow` or
            instead of it. Each step from one department to the next adds `volume[t] / load` trips
            to the flow of period t. One number for `volume` holds in every period.
        handling_cost: The cost of one trip over one unit of distance. Default 1.
        distance: L×L, from one location to another.
        grid: `[rows, columns]` of locations one unit apart, numbered row by row.
        aisles: Edges `[a, b, length]`, along which distances are shortest paths.
        coordinates: L×2. Beside another floor key, they only place the locations in pictures.
        metric: For `coordinates`: "rectilinear" (the default) or "euclidean".
        move_cost: N, T×N or T×N×L×L: the cost of moving a department into a period.
        move_cost_per_distance: N: added to a move, times the distance moved.
        initial_layout: N: today's locations. Without it the first layout is free. An entry of
            None is a new department, whose first location is free.
        fixed: Pairs `[department, location]` that hold in every period.
        forbidden: Pairs `[department, location]` that hold in no period.
        area: N: a department stands only on a location that is at least as large.
        location_area: L: the areas of the locations.
        apart: Triples `[department, department, distance]`: at least that far apart, both ways,
            in every period.
        budget: T: the most that the moves into each period may cost; None for no cap.
        discount_rate: The costs of period t are divided by (1 + rate)^t.
        name: A title for reports.
        currency: Shown beside costs.
        departments: N names.
        locations: L names.
        periods: T names.

    Attributes:
        flow: Always T×N×N, with the trips of the routings.
        flow_cost: T×N×N: `flow` times `handling_cost`, the cost per unit of distance.
        initial_layout: N, with -1 for a new department; or None.
        distance: L×L, however the floor was given.
        move_cost: T×N or T×N×L×L.
        budget: T, infinite where there is none.
        allowed: N×L: the pairs that `fixed`, `forbidden` and the areas leave.
        discount: T: the factor on each period's costs.

    Raises:
        InputError: If a value has the wrong shape, is negative or contradicts another.
    """

    problem = "layout"
    _key_rules = (
        apart.RULE,
        budget_rule(lambda layout, plan: evaluate.spending(layout, plan.locations)),
    )

    def describe(self) -> str:
        periods, departments, locations = self.shape
        return (
            f"{counted(departments, 'department')} on {counted(locations, 'location')}, "
            f"{counted(periods, 'period')}"
        )

    def _parse_solution(self, data: Mapping[str, Any]) -> LayoutSolution:
        fields.check_keys(data, ["locations"])
        shape = self.shape
        return LayoutSolution(fields.indices(data["locations"], "locations", shape[:2], shape[2]))

    def _evaluate(self, solution: LayoutSolution) -> Evaluation:
        return evaluate.evaluate(self, solution.locations)

    def _further_features(self) -> set[str]:
        used = {
            "multi-period": len(self.periods) > 1,
            "forbidden": self.area is not None,  # areas are lowered to forbidden pairs
            "new-department": self.initial_layout is not None and NEW in self.initial_layout,
        }
        return {feature for feature, holds in used.items() if holds}

    @despite_rules(HALL)
    def _infeasibility(self) -> str | None:
        # Staying put is free and the restrictions never change, so only period 0 can fail.
        reason = self._restrictions.infeasibility() or self._lack_of_budget()
        if reason or not len(self.apart):
            return reason
        finder, most_nodes = (
            LayoutFinder(self),
            min(_QUICK_NODES, _QUICK_PAIRS // self.allowed.size),
        )
        for explored, found in enumerate(finder.nodes()):
            if found is not None or explored >= most_nodes:
                return None
        return finder.reason()

    def _lack_of_budget(self) -> str | None:
        if self.initial_layout is None or np.isinf(self.budget[0]):
            return None
        needed = evaluate.move_spending(self, 0, self.initial_layout, cheapest_first_layout(self))
        if needed <= spending_caps(self)[0]:
            return None
        rules = "fixed and forbidden" if self.area is None else "fixed, forbidden and the areas"
        return (
            f"the cheapest moves from initial_layout to a layout that keeps to {rules} "
            f"cost {amount(needed)}, but the budget of period {self.periods[0]} is "
            f"{amount(self.budget[0])}"
        )

    @shortcut(HALL)
    def _cost_step(self) -> float | None:
        data = (self.flow_cost, *self.distance, self.move_cost, self.move_cost_per_distance)
        undiscounted = self.discount_rate == 0 or len(self.periods) == 1
        return 1.0 if undiscounted and fields.all_whole(*data) else None
