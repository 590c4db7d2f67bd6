"""A floor plan as a convex programme with disjunctions, for the branch-and-bound.

The variables are each rectangle's centre and sides, the distance of each pair with flow, and each
move that is paid for. Under a budget, a move also has the share of the budget that is spent up to
it, which keeps the rows short. A disjunction is a list of alternatives, each a few linear rows:

- Two rectangles: one is left of the other, or else they overlap along x and one is below. The
  overlap keeps the alternatives from sharing plans.
- A move: the rectangle is the one before, or the move is paid.
- Apart: the offset lies beyond one side of a polygon within the ball of that radius.
- The conditions of the keys that are rules (`instances/floorplan/conditions.py`).

Every rule is loosened by the evaluator's tolerance. Lengths are shares of the floor's longer side.
"""

import math
from collections.abc import Iterator
from itertools import chain, combinations, product
from typing import NamedTuple

import numpy as np

from plantopt.instances.budget import with_tolerance
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.conditions import conditions_of
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH
from plantopt.instances.floorplan.geometry import TOLERANCES, ordered_pair
from plantopt.instances.floorplan.problem import FloorPlan

TERMS = 5  # the most variables in a row

_SLACK = TOLERANCES * TOLERANCE
_UNAFFORDABLE = 2.0  # stands for any share of a budget that is above 1
_POLYGON_SIDES = {"rectilinear": 4, "euclidean": 32}

# An affine expression is an array of each variable's coefficient, and last a constant. As a rule,
# it says that the expression is 0 or more.
Alternative = list[Floats]


class Rows(NamedTuple):
    """Inequalities: the sum of values × the variables in columns is at least the limit."""

    columns: Ints
    values: Floats
    limit: Floats


class Programme(NamedTuple):
    """The arrays that the kernels work on."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: Rows  # the lower bounds, all else that always holds, the alternatives, one for a tangent
    first_row: Ints  # of each alternative, and the end
    first_alternative: Ints  # of each disjunction, and the end
    area: Floats
    sides: Ints  # for each area, the columns of its width and height
    euclidean: Ints  # for each such distance: its column, and those of its two centres


def _sparse_rows(expressions: Floats) -> Rows:
    """Rows of `TERMS` entries, the nonzero ones first, which say that each expression is >= 0."""
    coefficients, constants = expressions[:, :-1], expressions[:, -1]
    variables = coefficients.shape[1]
    nonzero_first = np.argsort(coefficients == 0, axis=1)
    columns = nonzero_first[:, np.arange(TERMS) % variables]
    values = np.take_along_axis(coefficients, columns, axis=1)
    values[:, variables:] = 0  # with few variables, a column is named twice
    return Rows(np.ascontiguousarray(columns), np.ascontiguousarray(values), -constants)


class _Box(NamedTuple):
    """A rectangle as expressions, each with a row for each axis."""

    centre: Floats
    side: Floats


class Formulation:
    """A hall's programme, with what turns its points and costs back into the hall's."""

    def __init__(self, hall: FloorPlan) -> None:
        self._hall, self._length = hall, float(hall.floor.max())
        weights, paid = geometry.pair_weights(hall), geometry.move_costs(hall)
        self._pairs, self._moves = np.argwhere(weights), np.argwhere(paid)
        first_distance = 4 * hall.area.size
        first_move = first_distance + len(self._pairs)
        first_share = first_move + len(self._moves)
        shares = len(self._moves) if "budget" in hall.features else 0
        *variables, self._one = np.eye(first_share + shares + 1)
        self._variables = np.array(variables)
        self._centre, self._side = np.arange(first_distance).reshape(2, *hall.shape, 2)
        self._distance = np.arange(first_distance, first_move)
        self._moved = self._variables[first_move:first_share]
        self._spent = self._variables[first_share:]

        cost = np.zeros(len(variables))
        cost[first_distance:first_share] = [*weights[weights > 0] * self._length, *paid[paid > 0]]
        self.cost_unit = float(cost[self._distance].max(initial=0) or cost.max() or 1)
        self.programme = self._programme(cost / self.cost_unit)

    def rectangles(self, point: Floats) -> Floats:
        """The T×N×4 rectangles of a point."""
        return geometry.around(point[self._centre], point[self._side].clip(0)) * self._length

    def _programme(self, cost: Floats) -> Programme:
        lower, upper = self._bounds()
        always = [
            *self._variables - np.outer(lower, self._one),
            *np.outer(upper, self._one) - self._variables,
            *self._rectangle_rules(),
            *self._distance_rules(),
            *self._budget_rules(),
        ]
        disjunctions = [*self._positions(), *self._stays(), *self._apart(), *self._conditions()]
        alternatives = list(chain(*disjunctions))
        rows = _sparse_rows(np.array([*always, *chain(*alternatives), self._one]))
        period, i, k = self._pairs.T
        ends = np.column_stack([self._distance, self._centre[period, i], self._centre[period, k]])
        return Programme(
            cost=cost,
            lower=lower,
            upper=upper,
            rows=rows,
            first_row=np.cumsum([len(always), *map(len, alternatives)]),
            first_alternative=np.cumsum([0, *map(len, disjunctions)]),
            area=self._hall.area.ravel() * (1 - _SLACK) / self._length**2,
            sides=self._side.reshape(-1, 2),
            euclidean=ends if self._hall.metric == "euclidean" else ends[:0],
        )

    def _bounds(self) -> tuple[Floats, Floats]:
        """Unless a rule or the cost of a change holds it, a rectangle needs only its area."""
        hall, count = self._hall, len(self._variables)
        lower, upper = np.zeros(count), np.ones(count)
        least = geometry.least_sides(hall, hall.area, TOLERANCES)
        enough = np.maximum(least, hall.area[..., np.newaxis] / least[..., ::-1])
        enough[:, geometry.move_costs(hall).any(axis=0)] = np.inf
        enough[:, hall.fixed[:, 0].astype(int)] = np.inf
        enough[:, geometry.may_need_more_area(hall)] = np.inf
        span = hall.floor / self._length + 2 * _SLACK
        lower[self._centre], upper[self._centre] = -_SLACK, span
        lower[self._side] = least / self._length
        upper[self._side] = np.minimum(enough / self._length, span)
        distances = geometry.least_distances(hall, TOLERANCES)[*self._pairs.T]
        lower[self._distance], upper[self._distance] = distances / self._length, span.sum()
        return lower, upper

    def _box(self, period: int, department: int) -> _Box:
        at = period, department
        return _Box(self._variables[self._centre[at]], self._variables[self._side[at]])

    def _constant(self, rectangle: Floats) -> _Box:
        parts = geometry.centres(rectangle), rectangle[WIDTH:]
        return _Box(*(np.outer(part / self._length, self._one) for part in parts))

    def _offset(self, period: int, first: int, second: int) -> Floats:
        return self._box(period, second).centre - self._box(period, first).centre

    def _equal(self, first: _Box, second: _Box) -> Alternative:
        """The evaluator compares corners and sides, so a centre has one and a half tolerances."""
        differences = [*first.centre - second.centre, *first.side - second.side]
        return [
            share * _SLACK * self._one + sign * difference
            for difference, share in zip(differences, (1.5, 1.5, 1, 1), strict=True)
            for sign in (1, -1)
        ]

    def _rectangle_rules(self) -> Iterator[Floats]:
        hall = self._hall
        for period, i, axis in np.ndindex(*hall.shape, 2):
            centre, side = self._box(period, i)
            wall = hall.floor[axis] / self._length + _SLACK
            yield centre[axis] - side[axis] / 2 + _SLACK * self._one
            yield wall * self._one - centre[axis] - side[axis] / 2
            if hall.max_aspect[i] < np.inf:
                yield side[1 - axis] - side[axis] / (hall.max_aspect[i] * (1 + _SLACK))
        for period, row in product(range(len(hall.periods)), hall.fixed):
            yield from self._equal(self._box(period, int(row[0])), self._constant(row[1:]))
        if pair := ordered_pair(hall):
            yield from self._offset(0, *pair)

    def _distance_rules(self) -> Iterator[Floats]:
        """Rectilinear distances; Euclidean ones get their tangents as they need them."""
        if self._hall.metric == "rectilinear":
            for pair, column in zip(self._pairs, self._distance, strict=True):
                for signs in product((1, -1), repeat=2):
                    yield self._variables[column] - signs @ self._offset(*pair)

    def _budget_rules(self) -> Iterator[Floats]:
        """Each move adds its share of the budget to those before it, up to the bound of 1."""
        caps = with_tolerance(self._hall.budget)
        spent_before: dict[int, Floats] = {}
        for (period, i), moved, spent in zip(self._moves, self._moved, self._spent, strict=False):
            cost = self._hall.move_cost[i]
            share = cost / caps[period] if cost <= caps[period] else _UNAFFORDABLE
            yield spent - spent_before.get(period, 0) - share * moved
            spent_before[period] = spent

    def _positions(self) -> Iterator[list[Alternative]]:
        periods, departments = map(range, self._hall.shape)
        obstacles = [self._constant(each) for each in self._hall.obstacles]
        slack = _SLACK * self._one
        for period in periods:
            boxes = [self._box(period, i) for i in departments]
            for one, other in chain(combinations(boxes, 2), product(boxes, obstacles)):
                offset, reach = other.centre - one.centre, (one.side + other.side) / 2
                (left, below), (right, above) = offset - reach, -offset - reach
                stacked = [[gap + slack, -left, -right] for gap in (below, above)]
                yield [[left + slack], [right + slack], *stacked]

    def _stays(self) -> Iterator[list[Alternative]]:
        today = self._hall.initial_layout
        for (period, i), moved in zip(self._moves, self._moved, strict=True):
            if today is not None and period == 0:
                before = self._constant(today[i])
            else:
                before = self._box(period - 1, i)
            yield [self._equal(self._box(period, i), before), [moved - self._one]]

    def _conditions(self) -> Iterator[list[Alternative]]:
        for period in range(len(self._hall.periods)):
            centre, side = (
                self._variables[self._centre[period]],
                self._variables[self._side[period]],
            )
            corners = np.hstack([centre - side / 2, centre + side / 2])
            edges = [*corners.reshape(-1, len(self._one)), 0 * self._one]
            for condition in conditions_of(self._hall):
                yield [
                    [
                        edges[later] - edges[earlier] - (least / self._length - _SLACK) * self._one
                        for earlier, later, least in gaps
                    ]
                    for gaps in condition.alternatives
                ]

    def _apart(self) -> Iterator[list[Alternative]]:
        count = _POLYGON_SIDES[self._hall.metric]
        angles = (2 * np.arange(count) + 1) * math.pi / count
        normals = np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / count)
        for period, (i, k, least) in product(range(len(self._hall.periods)), self._hall.apart):
            limit = (least / self._length - _SLACK) * self._one
            yield [[along - limit] for along in normals @ self._offset(period, int(i), int(k))]
