"""The states of the dynamic programme: every allowed layout, and what each costs in a period."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Floats, Ints, frozen
from plantopt.instances.layout.apart import separation
from plantopt.instances.layout.moves import entry_costs, spending_caps
from plantopt.instances.layout.problem import Layout
from plantopt.instances.restrictions import restrictions_of
from plantopt.instances.separation import Separation
from plantopt.run.kernels import inline_kernel, kernel

States = NDArray[np.uint16]


def state_count(layout: Layout, most_load: float) -> int | None:
    """An upper limit on the number of allowed layouts; None if they are too many.

    Where a formula's limit is too high, the layouts are counted.

    Args:
        layout: The instance.
        most_load: The most layouts of ten departments. Larger ones weigh (N / 10)² each.
    """
    most = int(most_load * 100 / max(100, layout.shape[1] ** 2))
    if most_states(layout) <= most:
        return most_states(layout)
    if not len(layout.apart) and _fewest_states(layout) > most:
        return None
    count = _enumerate(layout, np.empty((0, layout.shape[1]), np.uint16), most, _most_tries(most))
    return None if count < 0 else count


def most_states(layout: Layout) -> int:
    """An upper limit on the number of allowed layouts, exact where only `fixed` restricts them."""
    _, departments, locations = layout.shape
    fixed = len(set(restrictions_of(layout).fixed_items.tolist()))
    choices = math.prod(layout.allowed.sum(axis=1).tolist())
    return min(choices, math.perm(locations - fixed, departments - fixed))


def _fewest_states(layout: Layout) -> int:
    """A lower limit, `apart` aside: each department loses a location to every one before it."""
    choices = np.delete(layout.allowed.sum(axis=1), restrictions_of(layout).fixed_items)
    return math.prod(np.maximum(np.sort(choices) - np.arange(len(choices)), 0).tolist())


def _most_tries(most: int) -> int:
    """After how many placements the counting gives up, since dead ends count no layout."""
    return 1_000_000 + 40 * most


def move_table_bytes(layout: Layout) -> int:
    """The memory of the move costs between two periods, for the departments that can move."""
    periods, _, locations = layout.shape
    return 8 * len(movable_departments(layout)) * locations**2 if periods > 1 else 0


def dp_bytes(layout: Layout, count: int) -> int:
    """About how much memory the dynamic programme needs to list and cost `count` states."""
    per_state = 6 * layout.shape[1] + 48  # about three copies of its row, and six numbers
    return count * per_state + 3 * move_table_bytes(layout)


def movable_departments(layout: Layout) -> list[int]:
    """The departments that have a choice of location."""
    return np.flatnonzero(layout.allowed.sum(axis=1) > 1).tolist()


def all_states(layout: Layout, count: int) -> States:
    """Every allowed layout, one to a row, in lexicographic order. There are at most `count`."""
    states = np.empty((count, layout.shape[1]), dtype=np.uint16)
    unlimited_tries = 2**62
    states = states[: _enumerate(layout, states, count, unlimited_tries)]
    if len(layout.forbidden) or layout.area is not None:
        return states[np.lexsort(states.T[::-1])]
    return states


def _enumerate(layout: Layout, states: States, most: int, most_tries: int) -> int:
    """Count the layouts, and list them if `states` has room; -1 past either limit.

    The departments with the fewest locations are placed first, which spares most dead ends.
    """
    choices = layout.allowed.sum(axis=1)
    order = np.argsort(choices, kind="stable")
    options = np.argsort(~layout.allowed[order], axis=1, kind="stable")
    apart = separation(layout).reordered(order)
    return _backtrack(order, options, choices[order], apart, states, most, most_tries)


@kernel
def _backtrack(
    order: Ints,
    options: Ints,
    choices: Ints,
    apart: Separation,
    states: States,
    most: int,
    most_tries: int,
) -> int:
    """At depth d, department `order[d]` tries the first `choices[d]` locations of `options[d]`."""
    size = len(order)
    place, tried = np.zeros(size, np.int64), np.zeros(size, np.int64)
    taken = np.zeros(options.shape[1], np.bool_)
    depth = count = 0
    for _ in range(most_tries):
        if tried[depth] == choices[depth]:
            tried[depth] = 0
            depth -= 1
            if depth < 0:
                return count
            taken[place[depth]] = False
            continue
        location = place[depth] = options[depth, tried[depth]]
        tried[depth] += 1
        if taken[location] or not far_from_earlier(apart, place, depth, location):
            continue
        if depth + 1 < size:
            taken[location] = True
            depth += 1
            continue
        if count == most:
            break
        if count < len(states):
            for at in range(size):
                states[count, order[at]] = place[at]
        count += 1
    return -1


@inline_kernel
def far_from_earlier(apart: Separation, place: NDArray[Any], item: int, location: int) -> bool:
    """Whether an item on a location keeps its distances from the items numbered before it."""
    for slot in range(apart.partner.shape[1]):
        other = apart.partner[item, slot]
        if other < item and apart.distance[location, place[other]] < apart.least[item, slot]:
            return False
    return True


def period_costs(layout: Layout, period: int, states: States) -> Floats:
    """The discounted handling cost of each state.

    In period 0 this includes the moves from the initial layout, and is infinite past the budget.
    """
    costs = np.empty(len(states))
    distance = frozen(np.ascontiguousarray(layout.distance))
    _handling(np.array(layout.flow_cost[period]), distance, states, costs)
    if period == 0 and layout.initial_layout is not None:
        spent = sum(row[at] for row, at in zip(entry_costs(layout), states.T, strict=True))
        costs += np.where(spent <= spending_caps(layout)[0], spent, np.inf)
    return costs * layout.discount[period]


@kernel
def _handling(flow: Floats, distance: Floats, states: States, costs: Floats) -> None:
    """Fill in `costs`, reusing the partial sums of the prefix shared with the previous state."""
    size = len(flow)
    partial = np.zeros(size + 1)
    for state in range(len(states)):
        shared = 0
        while state and shared < size and states[state, shared] == states[state - 1, shared]:
            shared += 1
        for i in range(shared, size):
            j = states[state, i]
            cost = partial[i] + flow[i, i] * distance[j, j]
            for k in range(i):
                m = states[state, k]
                cost += flow[i, k] * distance[j, m] + flow[k, i] * distance[m, j]
            partial[i + 1] = cost
        costs[state] = partial[size]
