"""Enumerating, by branch-and-bound, every layout of one period whose value is below a limit.

A depth-first search places the departments in a fixed order. A partial layout is pruned when

    its Gilmore-Lawler bound + its best label to the period before + that to the period after

reaches the limit (see `labels.py`). In a backward pass it is also pruned when its value from the
forward pass plus its best label to the period after does. Of the layouts that a symmetry maps onto
one another, only the lexicographically first is visited.
"""

from typing import NamedTuple

import numpy as np

from plantopt.exact.layout.restricted.labels import (
    AdjacentPeriod,
    Labels,
    Places,
    Trie,
    best_label,
    extend_labels,
)
from plantopt.exact.layout.states import far_from_earlier
from plantopt.exact.quadratic.assignment import FLOAT_ROWS, INT_ROWS, assign, matching_in
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.separation import Separation
from plantopt.run.kernels import hot_kernel
from plantopt.run.simd import (
    LANES,
    broadcast,
    lane_indices,
    load,
    padded,
    pointer_to,
    select_less,
    store,
)

DEPTH, FOUND, NODES = range(3)  # in `Enumeration.counts`; the depth ends at -1
_BUFFER_STATES = 1 << 14  # that a worker finds before it hands them to the pool
_WORK_PER_CALL = 1 << 21  # of the kernel, between two looks at the clock


class PeriodData(NamedTuple):
    """One period's reduced costs, its departments in the order in which they are placed."""

    flow: Floats
    distance: Floats
    linear: Floats  # infinite where forbidden
    descending: Floats  # [d, i]: i's flows to the others from d on, largest first
    nearest: Ints  # each location's others, nearest first
    symmetries: Ints
    apart: Separation
    known: Trie  # lower bounds on a layout's value without the periods after
    lower_bound: float  # on the reduced cost of a layout
    window: float  # how far above the best value a layout is still kept


class Found(NamedTuple):
    """Complete layouts, one to a row."""

    places: Places
    values: Floats
    cost_to_go: Floats  # the value without the periods before
    next_leaf: Ints  # the leaf of the next period's trie that gives `cost_to_go`
    next_symmetry: Places  # the symmetry applied to that leaf


class Enumeration(NamedTuple):
    """One worker's depth-first stack, and the states that it has found.

    Most arrays are by depth. A column is a position in `free`.
    """

    counts: Ints
    limit: Floats  # one number
    prefix: Ints  # the location that this task gives each department; -1 for any
    place: Places
    free: Ints  # the free locations, ascending
    is_free: Ints  # by location
    linear: Floats  # by department and column, with the flows to those placed
    cost: Floats  # of the departments placed
    outside: Floats  # the least that the other periods and the moves add
    known: Floats  # the least value in `PeriodData.known` that begins like this
    branches: Ints  # the first and the end of that trie node's children
    stabiliser: Ints  # a bit for each symmetry that leaves the placed departments where they are
    bounds: Floats  # for the next department on each column; infinite once tried
    duals: Floats  # of the columns
    near: Floats  # by rank and column: the distances to the other free locations
    table: Floats  # the costs of the linear assignment
    floats: Floats  # with `ints`, the memory of its `Matching`
    ints: Ints
    found: Found


def new_enumeration(departments: int, locations: int) -> Enumeration:
    """An empty stack for layouts of one size."""
    levels, width = departments + 1, padded(locations + 1)
    return Enumeration(
        counts=np.zeros(3, dtype=np.int64),
        limit=np.zeros(1),
        prefix=np.full(departments, -1),
        place=np.zeros(departments, dtype=np.uint8),
        free=np.tile(np.arange(locations), (levels, 1)),
        is_free=np.ones(locations, dtype=np.int64),
        linear=np.full((levels, departments, width + LANES), np.inf),
        cost=np.zeros(levels),
        outside=np.zeros(levels),
        known=np.zeros(levels),
        branches=np.zeros((levels, 2), dtype=np.int64),
        stabiliser=np.full(levels, -1),
        bounds=np.zeros((levels, locations)),
        duals=np.zeros((levels, locations)),
        near=np.zeros((locations + 2, width)),
        table=np.zeros((departments, width)),
        floats=np.zeros((FLOAT_ROWS, width)),
        ints=np.zeros((INT_ROWS, width), dtype=np.int64),
        found=Found(
            places=np.zeros((_BUFFER_STATES, departments), dtype=np.uint8),
            values=np.zeros(_BUFFER_STATES),
            cost_to_go=np.zeros(_BUFFER_STATES),
            next_leaf=np.zeros(_BUFFER_STATES, dtype=np.int64),
            next_symmetry=np.zeros(_BUFFER_STATES, dtype=np.uint8),
        ),
    )


def restart(stack: Enumeration, period: PeriodData, prefix: tuple[int, ...]) -> None:
    """Go back to the root, to enumerate the layouts that begin with `prefix`."""
    stack.counts[DEPTH], stack.branches[0, 1] = 0, period.known.children[0]
    stack.prefix[: len(prefix)] = prefix
    stack.linear[0, :, : len(period.distance)], stack.is_free[:] = period.linear, 1
    stack.bounds[0] = np.where(np.isfinite(period.linear[0]), -np.inf, np.inf)


@hot_kernel
def advance(
    period: PeriodData,
    before: AdjacentPeriod,
    backward: Labels,
    after: AdjacentPeriod,
    forward: Labels,
    stack: Enumeration,
) -> None:
    """Search on for a few milliseconds, or until `stack.found` is full."""
    depth, last, work = stack.counts[DEPTH], len(period.flow) - 1, 0
    while work < _WORK_PER_CALL and depth >= 0 and stack.counts[FOUND] < len(stack.found.values):
        column = _next_column(period, stack, depth, backward.lookahead, forward.lookahead)
        if column < 0:
            depth -= 1
            if depth >= 0:
                stack.is_free[stack.place[depth]] = 1
            continue
        location = stack.free[depth, column]
        past, future = backward.lookahead[depth, location], forward.lookahead[depth, location]
        stack.outside[depth + 1] = past + future
        forward_limit = stack.limit[0] - _known_value(period.known, stack, depth, location)
        if not future < forward_limit:
            continue
        _place(period, stack, depth, column)
        work += (len(stack.is_free) - depth) ** 2
        if depth == last:
            past, _ = best_label(before, backward, location)
            _record(period, stack, location, past, after, forward)
        else:
            own_bound = max(_bound_children(period, stack, depth + 1), period.lower_bound)
            slack = stack.limit[0] - own_bound
            if slack > stack.outside[depth + 1]:
                forward_limit = min(forward_limit, slack - past)
                work += extend_labels(after, forward, depth, location, forward_limit)
                work += extend_labels(before, backward, depth, location, slack - future)
                depth += 1
                continue
        stack.is_free[location] = 1
    stack.counts[DEPTH] = depth


@hot_kernel(inline="always")
def _next_column(
    period: PeriodData, stack: Enumeration, depth: int, backward: Floats, forward: Floats
) -> int:
    """The untried column with the least bound that keeps `apart` and no symmetry maps lower.

    Returns -1 if none is left.
    """
    while True:
        best, least = -1, stack.limit[0]
        for column in range(len(stack.is_free) - depth):
            location = np.uint64(stack.free[depth, column])
            bound = (
                stack.bounds[depth, column] + backward[depth, location] + forward[depth, location]
            )
            if bound < least:
                best, least = column, bound
        if best < 0:
            return best
        place = stack.free[depth, best]
        wanted = stack.prefix[depth] < 0 or stack.prefix[depth] == place
        for symmetry in range(1, len(period.symmetries)):
            if (
                stack.stabiliser[depth] >> symmetry & 1
                and period.symmetries[symmetry, place] < place
            ):
                wanted = False
        stack.bounds[depth, best] = np.inf
        if wanted and far_from_earlier(period.apart, stack.place, depth, place):
            return best


@hot_kernel(inline="always")
def _known_value(known: Trie, stack: Enumeration, depth: int, location: int) -> float:
    """Descend `known` with department `depth` on a location; return the least value below."""
    least, first, end = known.rest, 0, 0
    for node in range(stack.branches[depth, 0], stack.branches[depth, 1]):
        if known.place[node] == location:
            least = stack.known[depth] + known.rise[node]
            if node + 1 < len(known.children):
                first, end = known.children[node], known.children[node + 1]
    stack.known[depth + 1] = least
    stack.branches[depth + 1, 0], stack.branches[depth + 1, 1] = first, end
    return least


@hot_kernel(inline="always")
def _place(period: PeriodData, stack: Enumeration, depth: int, column: int) -> None:
    """Fill in the next level for department `depth` on a column."""
    location, columns = stack.free[depth, column], len(stack.is_free) - depth - 1
    stack.counts[NODES] += 1
    stack.place[depth], stack.is_free[location] = location, 0
    stack.cost[depth + 1] = stack.cost[depth] + stack.linear[depth, depth, column]
    stabiliser = stack.stabiliser[depth]
    for symmetry in range(1, len(period.symmetries)):
        if period.symmetries[symmetry, location] != location:
            stabiliser &= ~(1 << symmetry)
    stack.stabiliser[depth + 1] = stabiliser
    for other in range(columns):
        source = other + (other >= column)  # skips the column taken
        there = stack.free[depth + 1, other] = stack.free[depth, source]
        stack.duals[depth + 1, other] = stack.duals[depth, source]
        stack.near[0, other] = period.distance[location, there]
        stack.near[1, other] = period.distance[there, location]
    size, stride = stack.linear.shape[1:]
    linear, near = pointer_to(stack.linear), pointer_to(stack.near)
    for at in range(0, columns, LANES):
        outward, inward = load(near, at), load(near, stack.near.shape[1] + at)
        numbers = lane_indices() + broadcast(at)
        for later in range(depth + 1, size):
            row = (depth * size + later) * stride + at
            cost = select_less(numbers, broadcast(column), load(linear, row), load(linear, row + 1))
            cost = cost + broadcast(period.flow[depth, later]) * outward
            store(linear, row + size * stride, cost + broadcast(period.flow[later, depth]) * inward)


@hot_kernel(inline="always")
def _bound_children(period: PeriodData, stack: Enumeration, depth: int) -> float:
    """Bound the next department on each column, and return the least of these bounds."""
    rows, columns = len(period.flow) - depth, len(stack.is_free) - depth
    _fill_table(period, stack, depth)
    matching = matching_in(pointer_to(stack.floats), pointer_to(stack.ints), stack.table.shape[1])
    for column in range(columns):
        matching.column_duals[column] = stack.duals[depth, column]
    slack = stack.limit[0] - stack.outside[depth] - stack.cost[depth]
    least = assign(pointer_to(stack.table), rows, columns, matching, slack)
    if not least < slack:
        return np.inf
    for column in range(columns):
        dual = stack.duals[depth, column] = matching.column_duals[column]
        extra = stack.table[0, column] - matching.row_duals[0] - dual
        stack.bounds[depth, column] = stack.cost[depth] + least + extra
    return stack.cost[depth] + least


@hot_kernel(inline="always")
def _fill_table(period: PeriodData, stack: Enumeration, depth: int) -> None:
    """Each department's least cost on each column: largest flows times shortest distances."""
    size, stride = stack.linear.shape[1:]
    rows, columns, width = size - depth, len(stack.is_free) - depth, stack.table.shape[1]
    for column in range(columns):
        location, count = np.uint64(stack.free[depth, column]), np.uint64(0)
        for rank in range(period.nearest.shape[1]):
            other = np.uint64(period.nearest[location, rank])
            stack.near[count, column] = period.distance[location, other]
            count += np.uint64(stack.is_free[other])
    linear, near, table = pointer_to(stack.linear), pointer_to(stack.near), pointer_to(stack.table)
    for at in range(0, columns, LANES):
        for row in range(rows):
            cost = load(linear, (depth * size + depth + row) * stride + at)
            for rank in range(rows - 1):
                flow = period.descending[depth, np.uint64(depth + row), rank]
                cost = cost + broadcast(flow) * load(near, rank * width + at)
            store(table, row * width + at, cost)


@hot_kernel(inline="always")
def _record(
    period: PeriodData,
    stack: Enumeration,
    location: int,
    past: float,
    after: AdjacentPeriod,
    forward: Labels,
) -> None:
    """Add the complete layout to `stack.found` if its value is below the limit."""
    size, at = len(period.flow), stack.counts[FOUND]
    future, label = best_label(after, forward, location)
    cost_to_go = stack.cost[size] + future
    if past + cost_to_go < stack.limit[0]:
        for department in range(size):
            stack.found.places[at, department] = stack.place[department]
        stack.found.values[at], stack.found.cost_to_go[at] = past + cost_to_go, cost_to_go
        stack.found.next_leaf[at] = forward.node[label]
        stack.found.next_symmetry[at] = forward.symmetry[label]
        stack.counts[FOUND] += 1
        stack.limit[0] = min(stack.limit[0], past + cost_to_go + period.window)
