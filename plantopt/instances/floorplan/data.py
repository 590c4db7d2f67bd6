"""The data and the solution of a floor plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.base import Solution
from plantopt.instances.department_rows import checked_apart, department_rows
from plantopt.instances.fields import Floats
from plantopt.instances.plane import METRICS
from plantopt.instances.routings import checked_routings, flow_chart, periods_of, total_flow

# Lengths are compared to within this share of the floor's longer side, and areas and aspect
# ratios to within this share of themselves.
TOLERANCE = 1e-6

X, Y, WIDTH, HEIGHT = range(4)  # the entries of a rectangle; x and y are its lower left corner


@dataclass(frozen=True, eq=False)
class FloorPlanSolution(Solution):
    """A rectangle for each department in each period.

    Attributes:
        rectangles: T×N×4: x, y, width and height, from the floor's lower left corner.
    """

    rectangles: Floats


class FloorPlanData:
    """The checked arrays of a `FloorPlan`, which documents them."""

    def __init__(
        self,
        *,
        floor: ArrayLike,
        area: ArrayLike,
        flow: ArrayLike | None = None,
        routings: Any = None,
        handling_cost: float | None = None,
        max_aspect: Any = None,
        min_side: Any = None,
        metric: str | None = None,
        obstacles: ArrayLike | None = None,
        fixed: ArrayLike | None = None,
        apart: ArrayLike | None = None,
        initial_layout: Any = None,
        move_cost: ArrayLike | None = None,
        discount_rate: float | None = None,
        name: str | None = None,
        currency: str | None = None,
        departments: Any = None,
        periods: Any = None,
    ) -> None:
        self.name = fields.text(name, "name")
        self.currency = fields.text(currency, "currency")
        self.floor = _positive(floor, "floor", (2,))
        given_area = _positive(area, "area", (None, None) if fields.depth(area) == 2 else (None,))
        size = given_area.shape[-1]
        limits.at_most(size, limits.ITEMS, "departments")
        self.departments = fields.names(departments, "departments", size)

        chart = None if flow is None else flow_chart(flow)
        if chart is not None and chart.shape[-1] != size:
            raise InputError(f"flow has {chart.shape[-1]} departments but area has {size}")
        self.routings = checked_routings(routings, size)
        count = _period_count(chart, periods_of(self.routings), given_area, periods)
        self.periods = fields.names(periods, "periods", count)
        self.flow = total_flow(chart, self.routings, count, size)
        if given_area.ndim == 2 and len(given_area) != count:
            raise InputError(f"area has {len(given_area)} periods but must have {count}")
        self.area: Floats = np.broadcast_to(given_area, (count, size))

        self.handling_cost = fields.number(handling_cost, "handling_cost", default=1)
        self.metric = fields.choice(metric, "metric", METRICS)
        self.max_aspect = _shape_limit(max_aspect, "max_aspect", size, none=np.inf)
        fields.require(self.max_aspect >= 1, self.max_aspect, "max_aspect", "at least 1")
        self.min_side = _shape_limit(min_side, "min_side", size, none=0.0)
        self.obstacles = _obstacles(obstacles)
        self.fixed = _fixed(fixed, self.departments)
        self.apart = checked_apart(apart, size)
        self.initial_layout = _initial_layout(initial_layout, size)
        self.move_cost = fields.numbers(
            np.zeros(size) if move_cost is None else move_cost, "move_cost", (size,)
        )
        self.discount_rate = fields.number(discount_rate, "discount_rate", default=0)
        self.discount = fields.frozen((1 + self.discount_rate) ** -np.arange(float(count)))
        self._given: dict[str, Any] = {
            "name": self.name,
            "currency": self.currency,
            "departments": None if departments is None else self.departments,
            "periods": None if periods is None else self.periods,
            "floor": self.floor,
            "area": given_area,
            "max_aspect": self.max_aspect if np.isfinite(self.max_aspect).any() else None,
            "min_side": self.min_side if self.min_side.any() else None,
            "metric": None if self.metric == METRICS[0] else self.metric,
            "flow": chart,
            "routings": [each.given() for each in self.routings] or None,
            "handling_cost": None if self.handling_cost == 1 else self.handling_cost,
            "obstacles": self.obstacles if len(self.obstacles) else None,
            "fixed": self.fixed if len(self.fixed) else None,
            "apart": self.apart if len(self.apart) else None,
            "initial_layout": _rectangles_or_none(self.initial_layout),
            "move_cost": self.move_cost if self.move_cost.any() else None,
            "discount_rate": self.discount_rate or None,
        }

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of periods and departments: (T, N)."""
        return len(self.periods), len(self.departments)

    @property
    def length_tolerance(self) -> float:
        """Two lengths that differ by no more than this are the same."""
        return TOLERANCE * float(self.floor.max())


def _positive(value: Any, key: str, shape: fields.Shape) -> Floats:
    array = fields.numbers(value, key, shape)
    fields.require(array > 0, array, key, "above 0")
    return array


def _period_count(chart: Floats | None, of_routings: int | None, area: Floats, names: Any) -> int:
    """The number of periods, from the first key that tells it."""
    if chart is not None:
        return len(chart)
    if of_routings is not None:
        return of_routings
    if area.ndim == 2:
        return len(area)
    return max(1, len(names)) if fields.is_list(names) else 1


def _shape_limit(value: Any, key: str, size: int, none: float) -> Floats:
    """One limit for each department; `none` where there is no limit."""
    limit = fields.numbers(value, key, (size,) if fields.is_list(value) else (), null=none)
    return fields.frozen(np.full(size, limit))


def _require_extent(rectangles: Floats, key: str) -> None:
    """Require a width and a height in the last two columns."""
    extended = ~(rectangles <= 0)
    extended[:, :-2] = True
    fields.require(extended, rectangles, key, "above 0")


def _obstacles(value: Any) -> Floats:
    if value is None or fields.is_empty(value):
        return fields.frozen(np.empty((0, 4)))
    rectangles = fields.numbers(value, "obstacles", (None, 4), signed=True)
    limits.at_most(len(rectangles), limits.PERIODS, "obstacles")
    _require_extent(rectangles, "obstacles")
    return rectangles


def _fixed(value: Any, departments: tuple[str, ...]) -> Floats:
    rows = department_rows(value, "fixed", len(departments), indices=1, width=5)
    _require_extent(rows, "fixed")
    seen = set()
    for at, (department, *_) in enumerate(rows):
        if department in seen:
            raise InputError(f"fixed[{at}] fixes {departments[int(department)]} a second time")
        seen.add(department)
    return rows


def _initial_layout(value: Any, size: int) -> Floats | None:
    """N×4, with NaN in the row of a department that is new."""
    if value is None:
        return None
    if isinstance(value, list | tuple):
        value = [[None] * 4 if each is None else each for each in value]
    rectangles = fields.numbers(value, "initial_layout", (size, 4), signed=True, null=np.nan)
    missing = np.isnan(rectangles)
    for at in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        raise InputError(f"initial_layout[{at}] must be four numbers, or null as a whole")
    _require_extent(rectangles, "initial_layout")
    return None if missing.all() else rectangles


def _rectangles_or_none(rectangles: Floats | None) -> list[Floats | None] | None:
    if rectangles is None:
        return None
    return [None if np.isnan(each).all() else each for each in rectangles]
