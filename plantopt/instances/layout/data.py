"""The data and the solution of a dynamic facility layout."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.base import Solution
from plantopt.instances.department_rows import checked_apart
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.floor import Floor
from plantopt.instances.restrictions import Restrictions
from plantopt.instances.routings import (
    Routing,
    checked_routings,
    flow_chart,
    periods_of,
    total_flow,
)
from plantopt.instances.wording import counted

# Spending may pass a budget by this share of it, so that 0.1 + 0.2 fits within 0.3, but never by
# a whole unit.
BUDGET_TOLERANCE = 1e-12
MOST_OVERRUN = 0.25

# A distance may fall short of an `apart` by this share of it, as computed distances are rounded.
APART_TOLERANCE = 1e-9

NEW = -1  # in `initial_layout`: a department that has no location yet


@dataclass(frozen=True, eq=False)
class LayoutSolution(Solution):
    """A plan: one layout for each period.

    Attributes:
        locations: T×N. `locations[t][i]` is the index of the location of department i in period t.
    """

    locations: Ints


class LayoutData:
    """The checked arrays of a `Layout`, which documents them."""

    def __init__(
        self,
        *,
        flow: ArrayLike | None = None,
        routings: Any = None,
        handling_cost: float | None = None,
        distance: ArrayLike | None = None,
        grid: ArrayLike | None = None,
        aisles: Any = None,
        coordinates: ArrayLike | None = None,
        metric: str | None = None,
        move_cost: ArrayLike | None = None,
        move_cost_per_distance: ArrayLike | None = None,
        initial_layout: Any = None,
        fixed: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        area: ArrayLike | None = None,
        location_area: ArrayLike | None = None,
        apart: ArrayLike | None = None,
        budget: Any = None,
        discount_rate: float | None = None,
        name: str | None = None,
        currency: str | None = None,
        departments: Any = None,
        locations: Any = None,
        periods: Any = None,
    ) -> None:
        self.name = fields.text(name, "name")
        self.currency = fields.text(currency, "currency")
        chart, self.routings, self.flow = _flows(
            flow,
            routings,
            periods,
            departments=departments,
            area=area,
            initial_layout=initial_layout,
        )
        self.handling_cost = fields.number(handling_cost, "handling_cost", default=1)
        self.flow_cost = self.flow
        if self.handling_cost != 1:
            self.flow_cost = fields.numbers(
                self.handling_cost * self.flow, "handling_cost × flow", self.flow.shape
            )
        period_count, size = self.flow.shape[:2]
        floor = Floor(distance, grid, aisles, coordinates, metric, locations)
        self.distance, self.grid, self.coordinates = floor.distance, floor.grid, floor.coordinates
        if size > len(self.distance):
            raise InputError(
                f"{'flow has' if chart is not None else 'there are'} {size} departments "
                "but the floor has only "
                f"{counted(len(self.distance), 'location')}"
            )
        self.departments = fields.names(departments, "departments", size)
        self.locations = floor.names
        self.periods = fields.names(periods, "periods", period_count)
        given_move_cost = self._move_cost(move_cost)
        self.move_cost: Floats = given_move_cost
        if given_move_cost.ndim == 1:
            self.move_cost = np.broadcast_to(given_move_cost, (period_count, size))
        self.move_cost_per_distance = fields.numbers(
            np.zeros(size) if move_cost_per_distance is None else move_cost_per_distance,
            "move_cost_per_distance",
            (size,),
        )
        self.initial_layout = None if initial_layout is None else self._initial(initial_layout)
        areas = self._areas(area, location_area)
        self.area = areas[0] if areas else None
        self.location_area = areas[1] if areas else None
        self.apart = checked_apart(apart, size)
        self._restrictions = Restrictions(
            fixed, forbidden, self.departments, self.locations, ("department", "location"), areas
        )
        self.fixed, self.forbidden = self._restrictions.fixed, self._restrictions.forbidden
        self.allowed = self._restrictions.allowed
        self.budget = fields.numbers(
            [None] * period_count if budget is None else budget,
            "budget",
            (period_count,),
            null=np.inf,
        )
        self.discount_rate = fields.number(discount_rate, "discount_rate", default=0)
        self.discount = fields.frozen((1 + self.discount_rate) ** -np.arange(float(period_count)))
        self._given: dict[str, Any] = {
            "name": self.name,
            "currency": self.currency,
            "departments": None if departments is None else self.departments,
            "periods": None if periods is None else self.periods,
            **floor.given,
            "flow": chart,
            "routings": [each.given() for each in self.routings] or None,
            "handling_cost": None if self.handling_cost == 1 else self.handling_cost,
            "move_cost": given_move_cost if given_move_cost.any() else None,
            "move_cost_per_distance": (
                self.move_cost_per_distance if self.move_cost_per_distance.any() else None
            ),
            "initial_layout": self._given_initial(),
            "fixed": self.fixed if len(self.fixed) else None,
            "forbidden": self.forbidden if len(self.forbidden) else None,
            "area": self.area,
            "location_area": self.location_area,
            "apart": self.apart if len(self.apart) else None,
            "budget": self.budget if np.isfinite(self.budget).any() else None,
            "discount_rate": self.discount_rate or None,
        }

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of periods, departments and locations: (T, N, L)."""
        return len(self.periods), len(self.departments), len(self.locations)

    def _move_cost(self, value: Any) -> Floats:
        periods, departments, locations = self.shape
        shapes = {
            1: (departments,),
            2: (periods, departments),
            4: (periods, departments, locations, locations),
        }
        if value is None:
            value = np.zeros(departments)
        if fields.depth(value) not in shapes:
            forms = ", ".join("×".join(map(str, shape)) for shape in shapes.values())
            raise InputError(f"move_cost must have one of the shapes {forms}")
        return fields.numbers(value, "move_cost", shapes[fields.depth(value)])

    def _initial(self, value: Any) -> Ints | None:
        _, departments, locations = self.shape
        given = fields.numbers(value, "initial_layout", (departments,), signed=True, null=np.nan)
        new = np.isnan(given)
        if new.all():
            return None
        layout = fields.indices(np.where(new, 0, given), "initial_layout", new.shape, locations)
        layout = fields.frozen(np.where(new, NEW, layout))
        crowded = int(np.bincount(layout[~new]).argmax())
        sharing = [self.departments[each] for each in np.flatnonzero(layout == crowded)]
        if len(sharing) > 1:
            raise InputError(
                f"initial_layout puts both {sharing[0]} and {sharing[1]} "
                f"on location {self.locations[crowded]}"
            )
        return layout

    def _given_initial(self) -> Ints | list[int | None] | None:
        if self.initial_layout is None or NEW not in self.initial_layout:
            return self.initial_layout
        return [None if each == NEW else each for each in self.initial_layout.tolist()]

    def _areas(self, area: Any, location_area: Any) -> tuple[Floats, Floats] | None:
        if not fields.both_given(area=area, location_area=location_area):
            return None
        _, departments, locations = self.shape
        return (
            fields.numbers(area, "area", (departments,)),
            fields.numbers(location_area, "location_area", (locations,)),
        )


def _flows(
    flow: Any, routings: Any, periods: Any, **by_department: Any
) -> tuple[Floats | None, tuple[Routing, ...], Floats]:
    """The from-to chart, the routings, and the T×N×N trips of both.

    Without a chart, the first list in `by_department` gives the number of departments, or else the
    highest index in a routing.
    """
    if flow is not None:
        chart = flow_chart(flow)
        products = checked_routings(routings, chart.shape[-1])
        return chart, products, total_flow(chart, products, *chart.shape[:2])
    size = next((len(each) for each in by_department.values() if fields.is_list(each)), None)
    products = checked_routings(routings, size or limits.ITEMS)
    size = size or 1 + max((int(each.departments.max()) for each in products), default=0)
    named_periods = len(periods) if fields.is_list(periods) else 0
    return (
        None,
        products,
        total_flow(None, products, periods_of(products) or named_periods or 1, size),
    )
