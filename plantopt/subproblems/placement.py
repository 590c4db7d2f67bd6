"""The best rectangles for given relative positions, by linear programming.

Once it is settled for each pair which lies left of or below the other, the centres c and sides s
solve a convex problem:

    minimize    the sum of weight[i, k] * distance(c[i], c[k])
    subject to  c[i] + s[i] / 2 <= c[k] - s[k] / 2    along the axis where i lies before k
                width[i] * height[i] >= area[i]

Tangents replace each area constraint and each Euclidean distance, and more are added where the
solution breaks them. Most rectangles need no more than their area, so bounds on the sides imply the
limits on their shapes. A pair that must be apart keeps its direction, which makes that rule linear.
Of each condition (`instances/floorplan/conditions.py`), the nearest alternative is kept.

Sources: Montreuil (1991), "A modelling framework for integrating layout design and flow network
design"; Kelley (1960), "The cutting-plane method for solving convex programs".
"""

import math
from itertools import chain
from typing import Any

import numpy as np

from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.conditions import conditions_of, edges_of
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH, FloorPlanSolution
from plantopt.instances.floorplan.keys import HALL, RULE_KEYS
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.subproblems.linear_programme import LinearProgramme

_MOST_ROUNDS = 60
_PRECISION = TOLERANCE / 4  # the share by which an area, or the sum of distances, may fall short
_UNMOVED = 3  # a rectangle within so many tolerances of the one before is taken to stay
_COST_OF_LENGTH = 1e-4  # only breaks ties, since the heaviest flow costs 1000
_FIRST_TANGENTS = np.array([0.6, 0.9, 1.0, 1.1, 1.7])  # multiples of the given width
_FIRST_DIRECTIONS = np.array([-2.1, -0.8, -0.2, 0.0, 0.2, 0.8, 2.1])  # from the given, in radians


@supports(HALL)
def best_rectangles(
    hall: FloorPlan, rectangles: Floats, seconds: float = math.inf, *, tolerances: float = 0.0
) -> FloorPlanSolution | None:
    """The cheapest plan with the relative positions of T×N×4 `rectangles`, which may break rules.

    A department that pays for moving stays where it stays in `rectangles`. Lengths may break the
    rules by so many of the evaluator's `tolerances`, fewer than one.

    Returns:
        A plan that the evaluator accepts. None if there is none, or if the time runs out.
    """
    placement = _Placement(hall, rectangles, tolerances, seconds)
    for _ in range(_MOST_ROUNDS):
        values = placement.programme.solve()
        if values is None:
            return None
        if not placement.add_cuts(values):
            break
    assert values is not None
    plans = [placement.rectangles(values)]
    if hall.features & RULE_KEYS:
        plans.insert(0, _snapped(hall, plans[0]))
    return next(
        (each for each in map(FloorPlanSolution, plans) if hall.evaluate(each).feasible), None
    )


def _snapped(hall: FloorPlan, rectangles: Floats) -> Floats:
    """The rectangles with 8 for 7.999999, which is only the programme's tolerance."""
    rounded = rectangles.round(2 - round(math.log10(geometry.round_length(hall)))) + 0.0
    return np.where(np.abs(rounded - rectangles) < hall.length_tolerance / 4, rounded, rectangles)


def repaired(hall: FloorPlan, rectangles: Floats) -> FloorPlanSolution | None:
    """`best_rectangles`, which uses the evaluator's tolerance only if they fit in no other way."""
    return best_rectangles(hall, rectangles) or best_rectangles(hall, rectangles, tolerances=0.9)


class _Placement:
    """The programme. It has one rectangle for each stay: the periods between two moves.

    Lengths are in `unit`, so that the solver's tolerances suit a floor of any size.
    """

    def __init__(self, hall: FloorPlan, given: Floats, tolerances: float, seconds: float) -> None:
        self.hall, self.programme = hall, LinearProgramme(seconds)
        self.unit = 2.0 ** round(math.log2(hall.floor.max() / 64))
        self.slack = tolerances * hall.length_tolerance / self.unit
        self.stay, self.pinned = _stays(hall, given)
        self.free = np.isnan(self.pinned[:, 0])
        self.given = self.pinned / self.unit
        self.given[self.stay] = given / self.unit
        self.given[~self.free] = self.pinned[~self.free] / self.unit

        self.department = np.empty(len(self.free), np.int64)
        self.department[self.stay] = np.arange(len(hall.departments))
        self.stretches = geometry.may_need_more_area(hall)[self.department] & self.free

        self._add_rectangles(tolerances / 2)  # an aspect has the error of both its sides
        self._limit_stretching()
        self._add_walls()
        self._add_apart()
        if conditions_of(hall):
            self._add_conditions()
        ordered = [self._add_positions(stays) for stays in self.stay]
        weights = geometry.pair_weights(hall)
        period, i, k = np.nonzero(weights)
        self.weight = weights[period, i, k] / (weights.max() or 1) * 1000
        self.ends = self.centre[self.stay[period, i]], self.centre[self.stay[period, k]]
        if hall.metric == "euclidean":
            self._add_euclidean()
        else:
            self._add_rectilinear(np.array(ordered)[period, :, i, k])

    def add_cuts(self, values: Floats) -> bool:
        """Add the tangents that cut off `values`; say whether there were any."""
        sides = values[self.side]
        short = np.flatnonzero(self.free & (sides.prod(axis=1) < self.area * (1 - _PRECISION)))
        self._add_tangents(short, np.sqrt(self.area * sides[:, 0] / sides[:, 1])[short])
        if self.hall.metric != "euclidean":
            return bool(len(short))
        offset = values[self.ends[1]] - values[self.ends[0]]
        true = np.hypot(*offset.T)
        missing = true - values[self.distance]
        if self.weight @ missing <= _PRECISION * (self.weight @ true):
            return bool(len(short))
        pairs = np.flatnonzero(missing > _PRECISION * true)
        self._add_directions(pairs, np.arctan2(offset[pairs, 1], offset[pairs, 0]))
        return True

    def rectangles(self, values: Floats) -> Floats:
        """The T×N×4 rectangles, shrunk about their centres to their areas if no rule objects."""
        sides = values[self.side]
        width, height = sides.T
        narrowest = np.maximum(self.least[:, 0], self.area / height)
        shrunk = np.clip(np.sqrt(self.area * width / height), narrowest, self.most[:, 0])
        roomy = (width * height > self.area) & ~self.stretches
        sides[roomy] = np.column_stack([shrunk, self.area / shrunk])[roomy]
        placed = geometry.around(values[self.centre], sides).round(11) * self.unit + 0.0
        return np.where(self.free[:, np.newaxis], placed, self.pinned)[self.stay]

    def _add_rectangles(self, tolerances: float) -> None:
        """The columns of centres and sides, and the first tangents."""
        hall, free = self.hall, self.free[:, np.newaxis]
        area = np.zeros(len(free))
        np.maximum.at(area, self.stay, np.maximum(hall.area, hall.min_side**2))
        self.area = area / self.unit**2
        self.least = np.empty((len(free), 2))
        self.least[self.stay] = geometry.least_sides(hall, area[self.stay], tolerances) / self.unit
        self.most = np.maximum(self.least, self.area[:, np.newaxis] / self.least[:, ::-1])
        self.most[self.stretches] = np.maximum(self.most, hall.floor / self.unit)[self.stretches]
        centre, sides = geometry.centres(self.given), self.given[:, WIDTH:]
        self.centre = self.programme.add_columns(
            np.where(free, 0, centre), np.where(free, hall.floor / self.unit, centre)
        )
        self.side = self.programme.add_columns(
            np.where(free, self.least, sides), np.where(free, self.most, sides)
        )
        stays = np.flatnonzero(self.free)
        sides = np.maximum(sides, self.least)
        width = np.sqrt(self.area * sides[:, 0] / sides[:, 1])[stays]
        for factor in _FIRST_TANGENTS:
            self._add_tangents(stays, factor * width)

    def _limit_stretching(self) -> None:
        """A rectangle that may exceed its area keeps its aspect, and grows only for a reason."""
        self.programme.add_costs(self.side[self.stretches], np.array(_COST_OF_LENGTH))
        aspect = self.hall.max_aspect[self.department]
        stays = np.flatnonzero(self.stretches & np.isfinite(aspect))
        for axis in geometry.AXES:
            terms = (aspect[stays], self.side[stays, axis]), (-1, self.side[stays, 1 - axis])
            self.programme.add_rows(terms, 0)

    def _add_tangents(self, stays: Ints, width: Floats) -> None:
        """The tangents to width × height = area at these widths."""
        width = width.clip(self.least[stays, 0], self.most[stays, 0])
        terms = (1 / width, self.side[stays, 0]), (width / self.area[stays], self.side[stays, 1])
        self.programme.add_rows(terms, 2)

    def _add_walls(self) -> None:
        """Keep each rectangle on the floor, and on its side of every obstacle."""
        stays, obstacles = np.flatnonzero(self.free), self.hall.obstacles / self.unit
        before, after = geometry.relative_positions(self.given[stays], obstacles)
        for axis in geometry.AXES:
            start, length = obstacles[:, axis], obstacles[:, WIDTH + axis]
            wall = self.hall.floor[axis] / self.unit
            lowest = np.where(after[axis], start + length, 0).max(axis=1, initial=0)
            highest = np.where(before[axis], start, wall).min(axis=1, initial=wall)
            centre, side = self.centre[stays, axis], self.side[stays, axis]
            self.programme.add_rows([(1, centre), (-0.5, side)], lowest - self.slack)
            self.programme.add_rows([(-1, centre), (-0.5, side)], -highest - self.slack)

    def _add_positions(self, stays: Ints) -> Ints:
        """Keep one period's relative positions, but for those that follow from others.

        Returns:
            2×N×N: the sign of c[k] - c[i] along each axis, and 0 where it is open.
        """
        signs = []
        for axis, before in enumerate(geometry.precedence(self.given[stays])):
            reached = _transitive_closure(before)
            first, second = stays[np.argwhere(before & ~_chained(reached)).T]
            movable = self.free[first] | self.free[second]
            first, second = first[movable], second[movable]
            centre, side = self.centre[:, axis], self.side[:, axis]
            terms = (1, centre[second]), (-1, centre[first])
            self.programme.add_rows(
                [*terms, (-0.5, side[first]), (-0.5, side[second])], -self.slack
            )
            signs.append(reached.astype(int) - reached.T)
        return np.array(signs)

    def _add_apart(self) -> None:
        """Measure each least distance along the direction that the pair has now."""
        first, second = (self.stay[:, self.hall.apart[:, end].astype(int)] for end in (0, 1))
        movable = self.free[first] | self.free[second]
        least = np.broadcast_to(self.hall.apart[:, 2] / self.unit, movable.shape)[movable]
        first, second = first[movable], second[movable]
        offset = geometry.centres(self.given[second]) - geometry.centres(self.given[first])
        if self.hall.metric == "euclidean":
            direction = _unit_vectors(np.arctan2(offset[:, 1], offset[:, 0]))
        else:
            direction = np.where(offset < 0, -1.0, 1.0)
        terms = _projection(direction, self.centre[first], self.centre[second])
        self.programme.add_rows(terms, least - self.slack)

    def _add_conditions(self) -> None:
        """Add a column for each edge, and keep each condition's nearest alternative."""
        edge = self.programme.add_columns(np.full((len(self.free), 2, 2), -np.inf), np.inf)
        for end, half in enumerate((-0.5, 0.5)):
            terms = (1, self.centre.ravel()), (half, self.side.ravel()), (-1, edge[:, end].ravel())
            self.programme.add_rows(terms, 0, 0)
        origin = self.programme.add_columns(np.zeros(1), 0)
        for stays in self.stay:
            given = edges_of(self.given[stays] * self.unit)
            chosen = (each.alternatives[each.nearest(given)] for each in conditions_of(self.hall))
            earlier, later, least = map(np.array, zip(*chain(*chosen), strict=True))
            column = np.append(edge[stays], origin)
            is_free = np.append(self.free[stays].repeat(4), False)
            movable = is_free[earlier] | is_free[later]
            terms_of_gaps = (1, column[later[movable]]), (-1, column[earlier[movable]])
            self.programme.add_rows(terms_of_gaps, least[movable] / self.unit - self.slack)

    def _add_rectilinear(self, sign: Ints) -> None:
        """The cost of distances. An offset whose sign is open is split into its two parts."""
        first, second = self.ends
        weight = np.broadcast_to(self.weight[:, np.newaxis], sign.shape)
        self.programme.add_costs(second, weight * sign)
        self.programme.add_costs(first, -weight * sign)
        is_open = sign == 0
        ahead, behind = self.programme.add_columns(np.zeros((2, is_open.sum())), np.inf)
        self.programme.add_costs(ahead, weight[is_open])
        self.programme.add_costs(behind, weight[is_open])
        terms = (1, second[is_open]), (-1, first[is_open]), (-1, ahead), (1, behind)
        self.programme.add_rows(terms, 0, 0)

    def _add_euclidean(self) -> None:
        """The cost of distances, each at least the offset's projection on some directions."""
        self.distance = self.programme.add_columns(np.zeros(len(self.weight)), np.inf)
        self.programme.add_costs(self.distance, self.weight)
        given = geometry.centres(self.given).ravel()  # in the order of the centres' columns
        offset = given[self.ends[1]] - given[self.ends[0]]
        for turn in _FIRST_DIRECTIONS:
            angle = np.arctan2(offset[:, 1], offset[:, 0]) + turn
            self._add_directions(np.arange(len(offset)), angle)

    def _add_directions(self, pairs: Ints, angle: Floats) -> None:
        terms = _projection(-_unit_vectors(angle), self.ends[0][pairs], self.ends[1][pairs])
        self.programme.add_rows([(1, self.distance[pairs]), *terms], 0)


def _stays(hall: FloorPlan, given: Floats) -> tuple[Ints, Floats]:
    """The T×N indices of stays, and each stay's rectangle where it is fixed or today's, or NaN."""
    goes_on = geometry.unmoved(hall, given, _UNMOVED) & (hall.move_cost > 0)
    begins = ~goes_on
    begins[0] = True
    stay = (np.cumsum(begins.T).reshape(begins.T.shape) - 1).T
    pinned = np.full((begins.sum(), 4), np.nan)
    if hall.initial_layout is not None:
        pinned[stay[0, goes_on[0]]] = hall.initial_layout[goes_on[0]]
    for department, *rectangle in hall.fixed:
        pinned[stay[:, int(department)]] = rectangle
    return stay, pinned


def _chained(related: Bools) -> Bools:
    """The pairs that two steps of a relation join."""
    steps = related.astype(np.float32)
    return steps @ steps > 0


def _transitive_closure(related: Bools) -> Bools:
    while ((longer := related | _chained(related)) != related).any():
        related = longer
    return related


def _unit_vectors(angle: Floats) -> Floats:
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _projection(direction: Floats, first: Ints, second: Ints) -> list[tuple[Any, Ints]]:
    """The terms of direction · (second centre - first centre), given the centres' columns."""
    return [
        (sign * direction[:, axis], end[:, axis])
        for sign, end in ((1, second), (-1, first))
        for axis in geometry.AXES
    ]
