"""The rules on where rectangles stand, in the one form that all solvers take.

Each such rule is a list of *conditions*, which hold in every period. A condition is a disjunction:
one of its alternatives must hold. An alternative is a few difference constraints on edges, such as

    the left edge of Paint - the right edge of Welding >= 12

The MILP gives each alternative a binary, the branch-and-bound branches on them, and the linear
programme keeps the one that is nearest to a given plan. The evaluator uses none of this.

Edges are numbered: department i has 4i to 4i + 3 for its left, bottom, right and top edge.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.data import WIDTH, FloorPlanData, FloorPlanSolution
from plantopt.instances.floorplan.geometry import AXES, TOLERANCES
from plantopt.instances.internal import derived, rules_of
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import with_noun

ORIGIN = -1  # the edge that lies at 0. It stands last in an array of edges


class Gap(NamedTuple):
    """The constraint that edge `later` lies at least `least` beyond edge `earlier`."""

    earlier: int
    later: int
    least: float


Alternative = list[Gap]


class Condition(NamedTuple):
    """What a rule asks of one department or of two, in words and as alternatives."""

    departments: tuple[int, ...]
    text: str
    alternatives: list[Alternative]

    def nearest(self, edges: Floats) -> int:
        """The index of the alternative that `edges_of` a period's rectangles break the least."""
        shortfalls = [
            max(least - edges[later] + edges[earlier] for earlier, later, least in gaps)
            for gaps in self.alternatives
        ]
        return int(np.argmin(shortfalls))


@derived
def names_of(hall: FloorPlanData) -> list[str]:
    """The departments as a condition's words name them: "Paint", but "department 3"."""
    return [with_noun("department ", name) for name in hall.departments]


def edges_of(placed: Floats) -> Floats:
    """The position of each edge of N×4 rectangles, by its number."""
    corners = placed[:, :WIDTH]
    return np.append(np.hstack([corners, corners + placed[:, WIDTH:]]), 0)


class Line(NamedTuple):
    """A coordinate that lies `offset` beyond an edge."""

    edge: int
    offset: float = 0.0

    def before(self, other: "Line", least: float = 0.0) -> Gap:
        """The constraint that the other line lies at least so far beyond this one."""
        return Gap(self.edge, other.edge, float(least + self.offset - other.offset))


class Box(NamedTuple):
    """A rectangle, as the lines at which it starts and ends along each axis."""

    start: list[Line]
    end: list[Line]


def box_of(department: int) -> Box:
    """A department's rectangle."""
    left, bottom, right, top = (Line(4 * department + edge) for edge in range(4))
    return Box([left, bottom], [right, top])


def box_at(rectangle: Floats) -> Box:
    """A given rectangle."""
    left, bottom, right, top, _ = (Line(ORIGIN, at) for at in edges_of(rectangle[np.newaxis]))
    return Box([left, bottom], [right, top])


def with_sides(box: Box, sides: Floats) -> Alternative:
    """A rectangle has exactly this width and height."""
    at_least = [box.start[axis].before(box.end[axis], sides[axis]) for axis in AXES]
    return at_least + [box.end[axis].before(box.start[axis], -sides[axis]) for axis in AXES]


def within(inner: Box, outer: Box) -> Alternative:
    """One rectangle lies within the other."""
    starts = [outer.start[axis].before(inner.start[axis]) for axis in AXES]
    return starts + [inner.end[axis].before(outer.end[axis]) for axis in AXES]


def clear_of(one: Box, other: Box, distance: float = 0.0) -> list[Alternative]:
    """The four ways in which two rectangles have at least this much room between them."""
    orders = (one, other), (other, one)
    return [[a.end[axis].before(b.start[axis], distance)] for a, b in orders for axis in AXES]


def touching(one: Box, other: Box, contact: float) -> list[Alternative]:
    """The four ways in which two rectangles stand edge to edge over at least this length."""
    ways = []
    for (a, b), axis in product(((one, other), (other, one)), AXES):
        meet = [a.end[axis].before(b.start[axis]), b.start[axis].before(a.end[axis])]
        along = 1 - axis  # each of the two starts that far before each of them ends
        share = [c.start[along].before(d.end[along], contact) for c, d in product((a, b), repeat=2)]
        ways.append(meet + share)
    return ways


class GeometricRule(KeyRule):
    """The rule of a key that restricts each period's rectangles alike.

    Args:
        name: The key.
        breaches: `breaches(hall, placed)` gives each way in which N×4 rectangles break the rule.
        conditions: `conditions(hall)` states the same rule for the solvers.
    """

    def __init__(
        self,
        name: str,
        *,
        breaches: Callable[[FloorPlanData, Floats], Iterable[Breach]],
        conditions: Callable[[FloorPlanData], Iterable[Condition]],
    ) -> None:
        super().__init__(name, breaches=self._in_each_period, model=self._rows)
        self._breaches_in_period, self._conditions = breaches, conditions

    def conditions(self, hall: FloorPlanData) -> Iterator[Condition]:
        """The conditions, without the alternatives that lie off the floor. One always remains."""
        for each in self._conditions(hall):
            possible = [gaps for gaps in each.alternatives if _fits_on_floor(hall, gaps)]
            yield each._replace(alternatives=possible or each.alternatives[:1])

    def _in_each_period(self, hall: FloorPlanData, plan: FloorPlanSolution) -> Iterator[Breach]:
        for period, placed in zip(hall.periods, plan.rectangles, strict=True):
            prefix = f"period {period}: " if len(hall.periods) > 1 else ""
            for breach in self._breaches_in_period(hall, placed):
                yield breach._replace(text=prefix + breach.text)

    def _rows(self, hall: FloorPlanData, model: Any) -> None:
        for condition in self.conditions(hall):
            for period in range(len(hall.periods)):
                _add_disjunction(hall, model, period, condition)


@derived
def conditions_of(hall: FloorPlanData) -> list[Condition]:
    """The conditions of all of a hall's keys."""
    rules = (rule for rule in rules_of(hall) if isinstance(rule, GeometricRule))
    return [condition for rule in rules for condition in rule.conditions(hall)]


def _range_on_floor(hall: FloorPlanData, gap: Gap) -> tuple[float, float]:
    """The least and the most that a gap can be, between edges that lie on the floor."""
    before, beyond = (0 if edge == ORIGIN else hall.floor[edge % 2] for edge in gap[:2])
    slack = 3 * TOLERANCES * hall.length_tolerance  # of both edges, and of the gap itself
    return float(-before - slack), float(beyond + slack)


def _fits_on_floor(hall: FloorPlanData, gaps: Alternative) -> bool:
    return all(gap.least <= _range_on_floor(hall, gap)[1] for gap in gaps)


def _add_disjunction(hall: FloorPlanData, model: Any, period: int, condition: Condition) -> None:
    """Add a binary for each alternative, of which one is 1 and enforces that one's gaps."""

    def position(edge: int) -> Any:
        if edge == ORIGIN:
            return 0
        at, half = (period, edge // 4, edge % 2), -0.5 if edge % 4 < WIDTH else 0.5
        return model.centre[at] + half * model.side[at]

    binaries = [model.alternative.add() for _ in condition.alternatives]
    model.disjunctions.append((period, condition, binaries))
    model.conditions.add(sum(binaries) == 1)
    slack = model.tolerances * hall.length_tolerance
    for chosen, gaps in zip(binaries, condition.alternatives, strict=True):
        for gap in gaps:
            if (big_m := gap.least - _range_on_floor(hall, gap)[0]) > 0:
                room = position(gap.later) - position(gap.earlier)
                model.conditions.add(room + big_m * (1 - chosen) >= gap.least - slack)
