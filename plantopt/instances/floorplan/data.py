"""The data and the solution of a floor plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plantopt.errors import InputError, shown
from plantopt.instances import fields, limits
from plantopt.instances.base import Instance, Solution
from plantopt.instances.departments import (
    discount_factors,
    periods_of,
    read_flow_chart,
    read_pairs,
    read_routings,
    total_flow,
)
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.floorplan.keys import KEYS, LENGTH_UNITS
from plantopt.instances.reader import KeyReader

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


@dataclass(frozen=True, eq=False)
class Zone:
    """A named part of the floor, with the departments that its rules concern.

    Attributes:
        name: Its name, or else its number.
        rectangles: K×4.
        inside: The departments that lie within one of the rectangles.
        outside: Those that are stated to overlap none.
        touch: Those that touch one.
        blocked: Whether no department may overlap it.
        kept_out: Those `outside`, or all if it is `blocked`.
    """

    name: str
    rectangles: Floats
    inside: Ints
    outside: Ints
    touch: Ints
    blocked: bool
    kept_out: Ints


class FloorPlanData(Instance[FloorPlanSolution]):
    """The checked arrays of a `FloorPlan`, which documents them."""

    _keys = KEYS
    _cost_lines = ("handling", "moves")

    floor: Floats
    length_unit: str | None
    departments: tuple[str, ...]
    periods: tuple[str, ...]
    handling_cost: float
    metric: str
    max_aspect: Floats
    min_side: Floats
    obstacles: Floats
    fixed: Floats
    contact: float
    move_cost: Floats
    budget: Floats
    discount_rate: float

    def __init__(
        self,
        *,
        floor: ArrayLike,
        area: Any = None,
        size: Any = None,
        flow: ArrayLike | None = None,
        routings: Any = None,
        handling_cost: float | None = None,
        max_aspect: Any = None,
        min_side: Any = None,
        metric: str | None = None,
        obstacles: ArrayLike | None = None,
        zones: Any = None,
        fixed: ArrayLike | None = None,
        apart: ArrayLike | None = None,
        clearance: ArrayLike | None = None,
        adjacent: ArrayLike | None = None,
        contact: float | None = None,
        initial_layout: Any = None,
        move_cost: ArrayLike | None = None,
        budget: ArrayLike | None = None,
        discount_rate: float | None = None,
        name: str | None = None,
        currency: str | None = None,
        length_unit: str | None = None,
        departments: Any = None,
        periods: Any = None,
    ) -> None:
        reader = KeyReader(KEYS, locals())
        self._read_areas_and_flows(reader)
        self.zones = tuple(_read_zones(reader))
        self.apart = read_pairs(reader, "apart")
        self.clearance = read_pairs(reader, "clearance")
        self.adjacent = read_pairs(reader, "adjacent")
        self.initial_layout = _read_initial_layout(reader)
        self._finish(reader)
        self._require_areas()
        fields.choice(self.length_unit, "length_unit", LENGTH_UNITS)
        self.discount = discount_factors(self.discount_rate, len(self.periods))
        fields.require(self.max_aspect >= 1, self.max_aspect, "max_aspect", "at least 1")
        limits.at_most(len(self.obstacles), limits.PERIODS, "obstacles")
        _require_fixed_once(self.fixed, self.departments)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of periods and departments: (T, N)."""
        return len(self.periods), len(self.departments)

    @property
    def length_tolerance(self) -> float:
        """Two lengths that differ by no more than this are the same."""
        return TOLERANCE * float(self.floor.max())

    @property
    def has_size(self) -> Bools:
        """N: whether a department has an entry in `size`."""
        return np.asarray(~np.isnan(self.size[:, 0]))

    def _read_areas_and_flows(self, reader: KeyReader) -> None:
        """These keys set the numbers of departments and periods."""
        area = self._read_areas_and_sizes(reader)
        size = area.shape[-1]
        chart = read_flow_chart(reader)
        if chart is not None and chart.shape[-1] != size:
            raise InputError(f"flow has {chart.shape[-1]} departments but area has {size}")
        self.routings = read_routings(reader, size)
        periods = _period_count(chart, periods_of(self.routings), area, reader.given["periods"])
        reader.sizes["periods"] = periods
        self.flow = total_flow(chart, self.routings, periods, size)
        if area.ndim == 2 and len(area) != periods:
            raise InputError(f"area has {len(area)} periods but must have {periods}")
        self.area: Floats = np.broadcast_to(area, (periods, size))

    def _read_areas_and_sizes(self, reader: KeyReader) -> Floats:
        """Set `size`, and return the areas, in which a null has become the area of its size."""
        if not (reader.has("area") or reader.has("size")):
            raise InputError("the key 'area' is missing")
        area = reader.read("area")
        sides = _read_rows_or_null(reader, "size", 2, "two")
        if sides is None:
            sides = np.full((reader.sizes["departments"], 2), np.nan)
        self.size: Floats = fields.frozen(sides)
        if area is None or (area.ndim == 1 and np.isnan(area).all()):
            reader.keep("area", None)
            return np.asarray(sides.prod(axis=1))
        return np.where(np.isnan(area), sides.prod(axis=1), area)

    def _require_areas(self) -> None:
        for i in np.flatnonzero(np.isnan(self.area).any(axis=0)):
            raise InputError(f"the department {shown(self.departments[i])} needs an area or a size")


def _period_count(chart: Floats | None, of_routings: int | None, area: Floats, names: Any) -> int:
    """The number of periods, from the first key that tells it."""
    if chart is not None:
        return len(chart)
    if of_routings is not None:
        return of_routings
    if area.ndim == 2:
        return len(area)
    return max(1, len(names)) if fields.is_list(names) else 1


def _read_zones(reader: KeyReader) -> Iterator[Zone]:
    everyone = fields.frozen(np.arange(reader.sizes["departments"]))
    for number, zone in enumerate(reader.items("zones"), 1):
        values = zone.read_rest()
        if not len(values["rectangles"]):
            raise InputError(f"{zone.place}rectangles is empty")
        limits.at_most(len(values["rectangles"]), limits.PERIODS, "rectangles in a zone")
        values["name"] = values["name"] or str(number)
        yield Zone(**values, kept_out=everyone if values["blocked"] else values["outside"])


def _require_fixed_once(fixed: Floats, departments: tuple[str, ...]) -> None:
    seen = set()
    for at, (department, *_) in enumerate(fixed):
        if department in seen:
            raise InputError(f"fixed[{at}] fixes {departments[int(department)]} a second time")
        seen.add(department)


def _read_initial_layout(reader: KeyReader) -> Floats | None:
    """N×4, with NaN in the row of a department that is new; None if all are."""
    rectangles = _read_rows_or_null(reader, "initial_layout", 4, "four")
    if rectangles is not None:
        is_corner = np.arange(4) < WIDTH
        fields.require(is_corner | ~(rectangles <= 0), rectangles, "initial_layout", "above 0")
    return rectangles


def _read_rows_or_null(reader: KeyReader, key: str, length: int, in_words: str) -> Floats | None:
    """A key with some numbers for each department, and NaN for a null; None if all are null."""
    if isinstance(given := reader.given[key], list | tuple):
        reader.given[key] = [[None] * length if each is None else each for each in given]
    rows: Floats | None = reader.read(key)
    if rows is None:
        return None
    is_null = np.isnan(rows).all(axis=1)
    for at in np.flatnonzero(np.isnan(rows).any(axis=1) & ~is_null):
        raise InputError(f"{key}[{at}] must be {in_words} numbers, or null as a whole")
    if is_null.all():
        reader.keep(key, None)
        return None
    reader.keep(key, [None if np.isnan(row[0]) else row for row in rows])
    return rows
