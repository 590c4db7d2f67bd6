"""The data and the solution of a dynamic facility layout."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError
from plantopt.instances import fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.departments import (
    Routing,
    discount_factors,
    periods_of,
    read_flow_chart,
    read_pairs,
    read_routings,
    total_flow,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.floor import Floor
from plantopt.instances.layout.keys import KEYS
from plantopt.instances.reader import KeyReader
from plantopt.instances.restrictions import Restrictions
from plantopt.instances.wording import counted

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


class LayoutData(Instance[LayoutSolution]):
    """The checked arrays of a `Layout`, which documents them."""

    _keys = KEYS
    _cost_lines = ("handling", "moves")

    move_cost_per_distance: Floats
    area: Floats | None
    location_area: Floats | None
    budget: Floats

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
        reader = KeyReader(KEYS, locals())
        self.routings, self.flow = _read_flows(reader)
        self.handling_cost: float = reader.read("handling_cost")
        self.flow_cost = self.flow
        if self.handling_cost != 1:
            self.flow_cost = fields.numbers(
                self.handling_cost * self.flow, "handling_cost × flow", self.flow.shape
            )
        floor = Floor(reader)
        self.distance, self.grid, self.coordinates = floor.distance, floor.grid, floor.coordinates
        self.locations = floor.names
        _require_room(reader)
        self.departments: tuple[str, ...] = reader.read("departments")
        self.periods: tuple[str, ...] = reader.read("periods")
        self.move_cost: Floats = reader.read("move_cost")
        if self.move_cost.ndim == 1:
            self.move_cost = np.broadcast_to(self.move_cost, self.shape[:2])
        self.initial_layout = self._read_initial_layout(reader)
        areas = None
        if reader.has_both("area", "location_area"):
            areas = reader.read("area"), reader.read("location_area")
            self.area, self.location_area = areas
        self.apart = read_pairs(reader, "apart")
        self._restrictions = Restrictions(
            reader, self.departments, self.locations, ("department", "location"), areas
        )
        self.fixed, self.forbidden = self._restrictions.fixed, self._restrictions.forbidden
        self.allowed = self._restrictions.allowed
        self.discount_rate: float = reader.read("discount_rate")
        self.discount = discount_factors(self.discount_rate, len(self.periods))
        self._finish(reader)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of periods, departments and locations: (T, N, L)."""
        return len(self.periods), len(self.departments), len(self.locations)

    def _read_initial_layout(self, reader: KeyReader) -> Ints | None:
        layout = self._initial(reader.given["initial_layout"])
        if layout is not None and NEW in layout:
            reader.keep("initial_layout", [None if at == NEW else at for at in layout.tolist()])
        else:
            reader.keep("initial_layout", layout)
        return layout

    def _initial(self, value: Any) -> Ints | None:
        if value is None:
            return None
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


def _read_flows(reader: KeyReader) -> tuple[tuple[Routing, ...], Floats]:
    """The routings and the T×N×N trips, which set the numbers of periods and departments.

    Without a from-to chart, the first list by department gives their number, or else the highest
    index in a routing.
    """
    chart = read_flow_chart(reader)
    if chart is not None:
        periods, size = chart.shape[:2]
        routings = read_routings(reader, size)
    else:
        lists = (reader.given[name] for name in ("departments", "area", "initial_layout"))
        size = next((len(each) for each in lists if fields.is_list(each)), 0)
        routings = read_routings(reader, size or limits.ITEMS)
        size = size or 1 + max((int(each.departments.max()) for each in routings), default=0)
        names = reader.given["periods"]
        periods = periods_of(routings) or (len(names) if fields.is_list(names) else 0) or 1
    reader.sizes.update(periods=periods, departments=size)
    return routings, total_flow(chart, routings, periods, size)


def _require_room(reader: KeyReader) -> None:
    departments, locations = reader.sizes["departments"], reader.sizes["locations"]
    if departments > locations:
        raise InputError(
            f"{'flow has' if reader.has('flow') else 'there are'} {departments} departments "
            f"but the floor has only {counted(locations, 'location')}"
        )
