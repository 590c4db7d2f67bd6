"""Floor plans for the published metaheuristics: random keys that stand for slicing trees.

Every gene is a key from 0 to 1, rounded to one of `_LEVELS` whole numbers. Each period has five
rows of genes with one entry for each leaf, which is a department or a filler: its rank in the order
of the leaves, its padding, whether it stays, and the priority and direction of a cut
(`slicing.grow_forest`). One more gene sets how readily departments stay. A row may break the
limits on shapes, areas or distances, and then costs more than any plan.

Departments that stay keep their rectangle of the period before, or today's, where the rules allow.
The others are packed into the free space around them, the obstacles and the fixed departments.
Under a hall's rules they are inserted in the order of their ranks instead, and the padding's gene
seeds the random choices of each insertion.

References:
    Bean (1994). Genetic algorithms and random keys for sequencing and optimization. ORSA Journal
    on Computing 6, 154-160.
"""

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.floorplan import slicing
from plantopt.heuristics.floorplan.insertion import insert, new_workspace, random_style
from plantopt.heuristics.floorplan.packing import SURPLUS_REGIONS, packing_of
from plantopt.heuristics.floorplan.plans import (
    Tables,
    copy_rectangle,
    empty_plan,
    keep_in_place,
    plan_cost,
    tables_of,
)
from plantopt.heuristics.floorplan.repacking import copy_plan
from plantopt.heuristics.floorplan.rules import (
    Rules,
    cost_under_rules,
    drop_misplaced,
    kernel_rules,
    needs_rules,
)
from plantopt.heuristics.permutations import order_from_keys, swap, two_places
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.floorplan.data import WIDTH, X
from plantopt.instances.floorplan.keys import HALL
from plantopt.instances.floorplan.problem import FloorPlan, FloorPlanSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below

_LEVELS = 4096
_ROWS = 5
_RANK, _PADDING, _STAY, _PRIORITY, _DIRECTION = range(_ROWS)
_FILLERS = SURPLUS_REGIONS  # so that every region can have a leaf


class FloorPlanEncoding(Encoding):
    """A row holds, for each period, 5 genes for each leaf and then the readiness to stay."""

    def __init__(self, hall: FloorPlan, state: RandomState) -> None:
        self._tables = tables_of(hall)
        self._periods, self._size = hall.shape
        self._leaves = self._size + _FILLERS
        length = self._periods * (_ROWS * self._leaves + 1)
        super().__init__(length, length, state)
        self._plan = empty_plan(self._tables)
        # `packing_of` draws numbers even without noise, which must not advance `state`.
        self._decoding_state = state.copy()

    def random(self, count: int) -> Ints:
        return _random(count, self.length, self.state)

    def mutate(self, genes: Ints) -> None:
        _mutate(genes, self._periods, self._leaves, self.state)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        return _crossover(first, second, self.state)

    def decode(self, keys: Floats) -> Ints:
        return np.minimum(keys * _LEVELS, _LEVELS - 1).astype(np.int64)

    def encode(self, genes: Ints) -> Floats:
        return (genes + 0.5) / _LEVELS

    def costs(self, genes: Ints) -> Floats:
        return _costs(self._tables, genes, self._plan, self._decoding_state)

    def solution(self, row: Ints) -> FloorPlanSolution:
        self.costs(np.array([row]))
        return FloorPlanSolution(self._plan.copy())

    def genes(self, solution: FloorPlanSolution) -> Ints:
        """The same departments stay, and the others keep their order from left to right."""
        plan, tables = solution.rectangles, self._tables
        before = np.concatenate([[tables.today], plan[:-1]])
        stays = np.abs(plan - before).max(axis=2) <= tables.tolerance
        rows = np.full((self._periods, _ROWS, self._leaves), _LEVELS // 2)
        centres = plan[..., X] + plan[..., WIDTH] / 2
        rows[:, _RANK, : self._size] = self.decode(centres / tables.floor[X])
        rows[:, _STAY, : self._size] = np.where(stays, 0, _LEVELS - 1)
        readiness = np.full((self._periods, 1), _LEVELS // 2)
        return np.hstack([rows.reshape(self._periods, -1), readiness]).ravel()


class InsertingEncoding(FloorPlanEncoding):
    """The same rows, decoded by `insertion.py`, which keeps a hall's rules."""

    def __init__(self, hall: FloorPlan, state: RandomState) -> None:
        super().__init__(hall, state)
        self._rules = kernel_rules(hall)

    def costs(self, genes: Ints) -> Floats:
        by_period = np.ascontiguousarray(genes).reshape(len(genes), self._periods, -1)
        return _inserted_costs(
            self._tables, self._rules, by_period, self._plan, self._decoding_state
        )


@supports(HALL)
def encoding(instance: FloorPlan, state: RandomState) -> Encoding:
    """The encoding of a floor plan."""
    return (InsertingEncoding if needs_rules(instance) else FloorPlanEncoding)(instance, state)


@kernel
def _random(count: int, length: int, state: RandomState) -> Ints:
    genes = np.empty((count, length), np.int64)
    for row in range(count):
        for place in range(length):
            genes[row, place] = random_below(state, _LEVELS)
    return genes


@kernel
def _mutate(genes: Ints, periods: int, leaves: int, state: RandomState) -> None:
    """Exchange the ranks of two leaves in one period, or draw one gene again."""
    length = genes.shape[1]
    for row in range(len(genes)):
        if random_below(state, 3) == 0:
            ranks = random_below(state, periods) * (length // periods) + _RANK * leaves
            one, other = two_places(state, leaves)
            swap(genes[row], ranks + one, ranks + other)
        else:
            genes[row, random_below(state, length)] = random_below(state, _LEVELS)


@kernel
def _crossover(first: Ints, second: Ints, state: RandomState) -> Ints:
    """Uniform crossover, which takes three genes in four from the first parent."""
    children = np.empty(first.shape, np.int64)
    for row in range(len(first)):
        for place in range(first.shape[1]):
            parent = first if random_below(state, 4) else second
            children[row, place] = parent[row, place]
    return children


@kernel
def _costs(tables: Tables, genes: Ints, plan: Floats, state: RandomState) -> Floats:
    """Each row's cost. `plan` is left with the rectangles of the last row."""
    costs, length = np.zeros(len(genes)), genes.shape[1] // len(plan)
    for row in range(len(genes)):
        violation = 0.0
        for period in range(len(plan)):
            own = genes[row, period * length : (period + 1) * length]
            violation += _decode_period(tables, own, plan, period, state)
        costs[row] = tables.ceiling * (1 + violation) if violation > 0 else plan_cost(tables, plan)
    return costs


@kernel
def _inserted_costs(
    tables: Tables, rules: Rules, genes: Ints, plan: Floats, state: RandomState
) -> Floats:
    """As `_costs`, for genes by row and period."""
    size, leaves = plan.shape[1], genes.shape[2] // _ROWS
    costs, ranks, order = np.zeros(len(genes)), np.empty(size), np.empty(size, np.int64)
    workspace, empty = new_workspace(tables, rules), np.zeros(plan.shape)
    for row in range(len(genes)):
        copy_plan(plan, empty)
        for period in range(len(plan)):
            own = genes[row, period]
            _place_those_that_stay(tables, own, plan, period)
            drop_misplaced(tables, rules, plan, empty)
            for i in range(size):
                ranks[i] = own[_RANK * leaves + i]
            order_from_keys(ranks, order)
            for place in range(size):
                i = order[place]
                if plan[period, i, WIDTH] == 0:
                    state[0] = own[_PADDING * leaves + i]
                    style = random_style(period, period + 1, state)
                    insert(tables, rules, plan, i, style, style.stays, workspace, state)
        costs[row] = cost_under_rules(tables, rules, plan)
    return costs


@kernel
def _place_those_that_stay(tables: Tables, genes: Ints, plan: Floats, period: int) -> None:
    """Begin a period with the fixed departments, and those that keep their rectangles."""
    size, leaves = plan.shape[1], len(genes) // _ROWS
    # In a third of the rows no department stays, and in a third all that can.
    threshold, stays = 3 * genes[-1] - _LEVELS, np.zeros(size, np.bool_)
    for i in range(size):
        copy_rectangle(plan[period, i], tables.fixed[i])
        stays[i] = tables.move_cost[period, i] > 0 and genes[_STAY * leaves + i] < threshold
    keep_in_place(tables, plan, period, stays)


@kernel
def _decode_period(
    tables: Tables, genes: Ints, plan: Floats, period: int, state: RandomState
) -> float:
    """Write one period's rectangles; return their violation, in typical sides."""
    size, leaves = plan.shape[1], len(genes) // _ROWS
    _place_those_that_stay(tables, genes, plan, period)
    packed, count = np.empty(leaves, np.int64), 0
    for leaf in range(leaves):
        if leaf >= size or plan[period, leaf, WIDTH] == 0:
            packed[count] = leaf
            count += 1
    departments = count - _FILLERS
    if departments == 0:
        return 0.0
    packing = packing_of(tables, plan, packed[:departments], period, period + 1, 0.0, state)
    if len(packing.regions) == 0:
        return float(size)
    keys, order = np.zeros((_ROWS, count)), np.empty(count, np.int64)
    forest = slicing.new_forest(count, len(packing.regions))
    for leaf in range(count):
        for kind in range(_ROWS):
            keys[kind, leaf] = (genes[kind * leaves + packed[leaf]] + 0.5) / _LEVELS
        # The high power gives most of the spare area to a few leaves.
        forest.padding[leaf] = max(keys[_PADDING, leaf] ** 6, slicing.NO_PADDING)
        # Middling directions cut across the longer side, which keeps most cells squarish.
        keys[_DIRECTION, leaf] = 0.5 + 4 * (keys[_DIRECTION, leaf] - 0.5) ** 3
    order_from_keys(keys[_RANK], order)
    slicing.grow_forest(packing, forest, order, keys[_PRIORITY], keys[_DIRECTION])
    _, violation = slicing.lay_out(packing, forest, slicing.HOPELESS)
    slicing.write_rectangles(packing, forest, plan)
    return violation / packing.length


# --------------------------------------------------------------------------------------------------
# Changes to a floor plan itself, whose rectangles need not fill a slicing structure.

_FINEST = 1e-3  # the shortest step, as a share of the longest
_SHIFT_ALL, _SHIFT, _RESHAPE, _RESIZE = range(4)


def neighbour(
    hall: FloorPlan, plan: FloorPlanSolution, rng: np.random.Generator
) -> FloorPlanSolution:
    """Shift a rectangle or all of them, or reshape or resize one, in one period or in all."""
    periods, departments = hall.shape
    when = slice(None) if rng.random() < 0.5 else [rng.integers(periods)]
    department, axis = rng.integers(departments), rng.integers(2)
    step = rng.choice([-1, 1]) * _FINEST ** rng.random()
    rectangles, kind = plan.rectangles.copy(), rng.integers(4)
    if kind == _SHIFT_ALL:
        rectangles[when, :, axis] += step * hall.floor[axis] / 2
    elif kind == _SHIFT:
        rectangles[when, department, axis] += step * hall.floor[axis] / 2
    elif kind == _RESIZE:  # a rule may need more than the least area
        least = hall.area[when, department] / rectangles[when, department, WIDTH + 1 - axis]
        side = rectangles[when, department, WIDTH + axis] * 2**step
        rectangles[when, department, WIDTH + axis] = np.maximum(side, least)
    else:  # the area stays
        rectangles[when, department, WIDTH + axis] *= 2**step
        rectangles[when, department, WIDTH + 1 - axis] /= 2**step
    corners, sides = rectangles[..., :WIDTH], rectangles[..., WIDTH:]
    corners[...] = np.maximum(np.minimum(corners, hall.floor - sides), 0)
    return FloorPlanSolution(rectangles)
