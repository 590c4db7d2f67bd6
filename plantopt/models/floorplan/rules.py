"""The variables and the linear constraints of the floor-plan model."""

from itertools import combinations, permutations, product
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan import geometry
from plantopt.instances.floorplan.conditions import conditions_of, edges_of
from plantopt.instances.floorplan.data import TOLERANCE, WIDTH
from plantopt.instances.floorplan.geometry import AXES, TOLERANCES
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.linear import total, weighted_sum
from plantopt.models.base import add_rules

# In tolerances: the least change that counts as a move where a constraint asks for one. A solver
# may overlook about one tolerance, through the big-M.
_LEAST_MOVE = 4


def slack(model: pyo.ConcreteModel, hall: FloorPlan) -> Any:
    """The length by which a rule may be broken."""
    return model.tolerances * hall.length_tolerance


def spans(hall: FloorPlan) -> list[float]:
    """Along each axis, an upper limit on the distance between two points of a plan."""
    return (hall.floor + 2 * TOLERANCES * hall.length_tolerance).tolist()


def add_rectangles(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Add centres and sides, within the floor, the limits on shapes and the fixed rectangles."""
    periods, departments = map(range, hall.shape)
    least = geometry.least_sides(hall, hall.area, TOLERANCES).tolist()
    floor, span, loose = hall.floor.tolist(), spans(hall), slack(model, hall)
    index = periods, departments, AXES
    model.centre = pyo.Var(*index, bounds=lambda _, t, i, a: (floor[a] - span[a], span[a]))
    model.side = pyo.Var(*index, bounds=lambda _, t, i, a: (least[t][i][a], None))
    model.on_floor, model.shape, model.stays_fixed = (pyo.ConstraintList() for _ in range(3))
    for t, i, a in product(*index):
        model.on_floor.add(_start(model, t, i, a) >= -loose)
        model.on_floor.add(_end(model, t, i, a) <= floor[a] + loose)
        if hall.min_side[i]:
            model.shape.add(model.side[t, i, a] >= float(hall.min_side[i]) - loose)
        if hall.max_aspect[i] < np.inf:
            aspect = float(hall.max_aspect[i]) * (1 + model.tolerances * TOLERANCE)
            model.shape.add(model.side[t, i, a] <= aspect * model.side[t, i, 1 - a])
    for t, row in product(periods, hall.fixed):
        own, fixed = _variables(model, t, int(row[0])), _constants(row[1:])
        _add_equality(model.stays_fixed, own, fixed, loose, [0.0] * 4)


def add_positions(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Add the relative positions, which keep departments from overlapping."""
    periods, departments = map(range, hall.shape)
    span, loose = spans(hall), slack(model, hall)
    index = [(t, i, k, a) for t in periods for i, k in permutations(departments, 2) for a in AXES]
    model.before = pyo.Var(index, domain=pyo.Binary)
    model.one_position, model.no_overlap = pyo.ConstraintList(), pyo.ConstraintList()
    for t, (i, k) in product(periods, combinations(departments, 2)):
        four = [model.before[t, *pair, a] for pair in ((i, k), (k, i)) for a in AXES]
        model.one_position.add(total(four) == 1)
    for (t, i, k, a), before in model.before.items():
        centres = (1, model.centre[t, i, a]), (-1, model.centre[t, k, a])
        sides = (0.5, model.side[t, i, a]), (0.5, model.side[t, k, a])
        model.no_overlap.add(weighted_sum([*centres, *sides, (span[a], before)]) <= span[a] + loose)


def add_obstacles(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Keep each department on one side of each obstacle."""
    index = *map(range, hall.shape), range(len(hall.obstacles))
    span, loose = spans(hall), slack(model, hall)
    model.beside = pyo.Var(*index, AXES, (0, 1), domain=pyo.Binary)
    model.off_obstacles = pyo.ConstraintList()
    for t, i, o in product(*index):
        model.off_obstacles.add(
            total(model.beside[t, i, o, a, end] for a in AXES for end in (0, 1)) == 1
        )
        for a in AXES:
            start = float(hall.obstacles[o, a])
            end = start + float(hall.obstacles[o, WIDTH + a])
            unless_before = max(span[a] - start, 0) * (1 - model.beside[t, i, o, a, 0])
            unless_after = max(end + hall.length_tolerance, 0) * (1 - model.beside[t, i, o, a, 1])
            model.off_obstacles.add(_end(model, t, i, a) <= start + loose + unless_before)
            model.off_obstacles.add(_start(model, t, i, a) >= end - loose - unless_after)


def add_key_rules(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Add the keys that are rules. Their conditions fill the lists that are made here."""
    model.disjunctions = []
    if conditions_of(hall):
        model.alternative, model.conditions = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    add_rules(model, hall)


def load_alternatives(model: pyo.ConcreteModel, rectangles: Floats) -> None:
    """Choose for each condition an alternative that T×N×4 rectangles meet."""
    edges = [edges_of(placed) for placed in rectangles]
    for period, condition, binaries in model.disjunctions:
        chosen = condition.nearest(edges[period])
        for at, binary in enumerate(binaries):
            binary.set_value(int(at == chosen))


def add_distances(model: pyo.ConcreteModel, hall: FloorPlan, every_pair: bool) -> Any:
    """Add the offsets of the pairs with flow, with valid inequalities; return the handling cost."""
    weights = geometry.pair_weights(hall)
    wanted = np.triu(np.ones(weights.shape), 1) if every_pair else weights
    pairs = [tuple(pair) for pair in np.argwhere(wanted).tolist()]
    least_side = geometry.least_sides(hall, hall.area, TOLERANCES)
    least_distance = geometry.least_distances(hall, TOLERANCES)
    euclidean = hall.metric == "euclidean"
    model.offset = pyo.Var([(*pair, a) for pair in pairs for a in AXES], bounds=(0, None))
    model.distance = pyo.Var(pairs if euclidean else [], bounds=(0, None))
    model.offsets, model.separation = pyo.ConstraintList(), pyo.ConstraintList()
    for (t, i, k, a), offset in model.offset.items():
        difference = model.centre[t, i, a] - model.centre[t, k, a]
        model.offsets.add(offset >= difference)
        model.offsets.add(offset >= -difference)
        least = least_side[t, [i, k], a].mean() - TOLERANCES * hall.length_tolerance
        side_by_side = model.before[t, i, k, a] + model.before[t, k, i, a]
        model.separation.add(offset >= float(least) * side_by_side)
    costs = []
    for pair in pairs:
        parts = [model.distance[pair]] if euclidean else [model.offset[*pair, a] for a in AXES]
        model.separation.add(total(parts) >= float(least_distance[pair]))
        costs += [(weights[pair], part) for part in parts]
    return weighted_sum(costs)


def limit_offsets(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Bound each offset from above too, which leaves it only the difference of its centres."""
    block, span = model.definitions, spans(hall)
    block.positive = pyo.Var(list(model.offset), domain=pyo.Binary)
    for (t, i, k, a), positive in block.positive.items():
        offset, difference = model.offset[t, i, k, a], model.centre[t, i, a] - model.centre[t, k, a]
        block.rows.add(offset <= difference + 2 * span[a] * (1 - positive))
        block.rows.add(offset <= -difference + 2 * span[a] * positive)


def has_earlier_rectangle(hall: FloorPlan) -> Bools:
    """T×N: where a department could move."""
    has_earlier = np.ones(hall.shape, bool)
    has_earlier[0] = False if hall.initial_layout is None else ~np.isnan(hall.initial_layout[:, 0])
    return has_earlier


def add_moves(model: pyo.ConcreteModel, hall: FloorPlan, every_move: bool) -> Any:
    """Add the moves that are paid for, or else every move, and return their cost."""
    today, paid = hall.initial_layout, geometry.move_costs(hall)
    wanted = has_earlier_rectangle(hall) if every_move else paid
    model.moved = pyo.Var([tuple(at) for at in np.argwhere(wanted).tolist()], domain=pyo.Binary)
    model.stays = pyo.ConstraintList()
    for (t, i), moved in model.moved.items():
        reach = np.tile(spans(hall), 2)
        if today is not None and t == 0:
            earlier = _constants(today[i])
            reach = np.maximum(np.abs(earlier), np.abs(reach - earlier)) + hall.length_tolerance
        else:
            earlier = _variables(model, t - 1, i)
        unless = [most * moved for most in reach.tolist()]
        _add_equality(model.stays, _variables(model, t, i), earlier, slack(model, hall), unless)
    if "budget" in hall.features:
        model.spending = pyo.Expression(range(len(hall.periods)))
        for t in model.spending.index_set():
            moves = (at for at in model.moved if at[0] == t)
            model.spending[t] = weighted_sum(
                (hall.move_cost[at[1]], model.moved[at]) for at in moves
            )
    return weighted_sum((paid[at], moved) for at, moved in model.moved.items())


def require_real_moves(model: pyo.ConcreteModel, hall: FloorPlan) -> None:
    """Where `moved` is 1, some corner or side differs by clearly more than the tolerance."""
    block, today = model.definitions, hall.initial_layout
    least, ways = _LEAST_MOVE * hall.length_tolerance, list(product(range(4), (-1, 1)))
    block.differs = pyo.Var(list(model.moved), range(len(ways)), domain=pyo.Binary)
    for (t, i), moved in model.moved.items():
        earlier = today[i].tolist() if today is not None and t == 0 else _rectangle(model, t - 1, i)
        most = least + max(spans(hall)) + (np.abs(earlier).max() if t == 0 else 0.0)
        block.rows.add(moved <= total(block.differs[t, i, way] for way in range(len(ways))))
        for way, (entry, sign) in enumerate(ways):
            change = sign * (_rectangle(model, t, i)[entry] - earlier[entry])
            block.rows.add(change >= least - float(most) * (1 - block.differs[t, i, way]))


def _rectangle(model: pyo.ConcreteModel, t: int, i: int) -> list[Any]:
    return [*(_start(model, t, i, a) for a in AXES), *(model.side[t, i, a] for a in AXES)]


def _add_equality(
    constraints: pyo.ConstraintList,
    first: list[Any],
    second: list[Any],
    loose: Any,
    unless: list[Any],
) -> None:
    """Two rectangles, as centres and sides, differ by no more than `unless` and the tolerance.

    The evaluator compares corners and sides, so a centre has one and a half tolerances.
    """
    for one, other, share, most in zip(first, second, (1.5, 1.5, 1, 1), unless, strict=True):
        constraints.add(one - other <= share * loose + most)
        constraints.add(other - one <= share * loose + most)


def _variables(model: pyo.ConcreteModel, t: int, i: int) -> list[Any]:
    return [variable[t, i, a] for variable in (model.centre, model.side) for a in AXES]


def _constants(rectangle: Floats) -> list[Any]:
    return [*geometry.centres(rectangle).tolist(), *rectangle[WIDTH:].tolist()]


def _start(model: pyo.ConcreteModel, t: int, i: int, a: int) -> Any:
    return model.centre[t, i, a] - 0.5 * model.side[t, i, a]


def _end(model: pyo.ConcreteModel, t: int, i: int, a: int) -> Any:
    return model.centre[t, i, a] + 0.5 * model.side[t, i, a]
