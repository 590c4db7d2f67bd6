"""The table of what each item would cost on each place, the others staying where they are.

It prices an exchange in constant time, and an exchange changes it by a matrix of rank one or two.
Row N stands for the vacancy on an empty place, which costs nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.heuristics.quadratic.lanes import LANES, add_outer_lanes
from plantopt.instances import fields
from plantopt.instances.fields import Bools, Floats
from plantopt.run.kernels import kernel

Reals = NDArray[Any]  # float32 where that is exact, else float64
Places = NDArray[np.uint16]

_BLOCK_ROWS = 64

hot_kernel = kernel(_nrt=False, forceinline=True)


class Terms(NamedTuple):
    """The costs of T periods. Both matrices asymmetric take two layers, else one does."""

    flow: Reals  # T × layers × (N + 1) × N
    distance: Reals  # layers × L × padded L
    pair_flow: Reals  # T × (N + 1) × (N + 1), both directions added
    pair_distance: Reals  # L × L, both directions added
    linear: Reals  # T × (N + 1) × padded L; infinite where the place is not allowed


class Placement(NamedTuple):
    """A worker's plan and table, and the best plan that it has passed."""

    place: Places  # T × (N + 1); the last entry is scratch
    occupant: Places  # T × L
    table: Reals  # T × (N + 1) × padded L
    flow_change: Reals  # N, scratch
    distance_change: Reals  # padded L, scratch
    best: Places
    costs: Floats  # the current cost and the best
    tally: NDArray[np.int64]  # the moves priced, and those taken that changed the cost


def terms_of(flow: Floats, distance: Floats, linear: Floats, allowed: Bools) -> Terms:
    """From T×N×N flows, L×L distances, and the T×N×L costs of standing on a place."""
    items, places = allowed.shape
    linear = linear + flow.diagonal(axis1=1, axis2=2)[..., np.newaxis] * distance.diagonal()
    flow, distance = flow * (1 - np.eye(items)), distance * (1 - np.eye(places))
    backward = flow.transpose(0, 2, 1)
    if np.array_equal(distance, distance.T):
        flows, distances = [flow + backward], [distance]
    elif np.array_equal(flow, backward):
        flows, distances = [flow], [distance + distance.T]
    else:
        flows, distances = [flow, backward], [distance, distance.T]
    largest = (flow + backward).sum(axis=2).max() * distance.max() + np.abs(linear).max()
    exact = 4 * largest < 2**24 and fields.all_whole(flow, distance, linear)
    kind = np.float32 if exact else np.float64
    spare = -places % LANES
    return Terms(
        _padded(np.stack(flows, axis=1), 1, 0, kind),
        _padded(np.stack(distances), 0, spare, kind),
        _padded(flow + backward, 1, 1, kind),
        _padded(distance + distance.T, 0, 0, kind),
        _padded(np.where(allowed, linear, np.inf), 1, spare, kind),
    )


def placement_for(terms: Terms) -> Placement:
    """Room for one worker."""
    periods, rows, _ = terms.linear.shape
    return Placement(
        _aligned((periods, rows), np.uint16),
        _aligned((periods, len(terms.pair_distance)), np.uint16),
        _aligned(terms.linear.shape, terms.linear.dtype),
        _aligned((rows - 1,), terms.linear.dtype),
        _aligned(terms.linear.shape[2:], terms.linear.dtype),
        _aligned((periods, rows), np.uint16),
        _aligned((2,), np.float64),
        _aligned((2,), np.int64),
    )


def _aligned(shape: tuple[int, ...], kind: Any) -> NDArray[Any]:
    """Zeros on cache lines of their own."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    memory = np.zeros(size + 192, dtype=np.uint8)
    first = -memory.ctypes.data % 64
    return memory[first : first + size].view(kind).reshape(shape)


def _padded(array: Floats, rows: int, columns: int, kind: Any) -> Reals:
    *outer, height, width = array.shape
    padded = _aligned((*outer, height + rows, width + columns), kind)
    padded[..., :height, :width] = array
    return padded


@hot_kernel
def _add_outer(table: Reals, left: Reals, right: Reals) -> None:
    """Add the outer product of two vectors, a few rows at a time so that they stay in the cache."""
    for top in range(0, len(left), _BLOCK_ROWS):
        for first in range(0, len(right), LANES):
            add_outer_lanes(table[top:], left[top : top + _BLOCK_ROWS], right, first)


@kernel(_nrt=False)
def fill_table(terms: Terms, state: Placement) -> float:
    """Work out `occupant` and the table from `place`, and return the plan's cost."""
    periods, layers, _, items = terms.flow.shape
    cost = 0.0
    for t in range(periods):
        table, place = state.table[t], state.place[t]
        for j in range(state.occupant.shape[1]):
            state.occupant[t, j] = items
            for i in range(items):
                table[i, j] = terms.linear[t, i, j]
        for i in range(items):
            state.occupant[t, place[i]] = i
            for layer in range(layers):
                _add_outer(table, terms.flow[t, layer, i], terms.distance[layer, place[i]])
        for i in range(items):  # the table counts each pair twice
            cost += (np.float64(table[i, place[i]]) + terms.linear[t, i, place[i]]) / 2
    return cost


@hot_kernel
def exchange_cost(terms: Terms, state: Placement, t: int, a: Any, b: Any, j: Any, m: Any) -> Any:
    """The change in cost when item a on place j and item b on place m trade places."""
    table = state.table
    moved = (table[t, a, m] - table[t, a, j]) + (table[t, b, j] - table[t, b, m])
    return moved + terms.pair_flow[t, a, b] * terms.pair_distance[j, m]


@kernel(_nrt=False)
def exchange(terms: Terms, state: Placement, t: int, j: Any, m: Any) -> None:
    """Trade the occupants of two places in one period."""
    a, b = state.occupant[t, j], state.occupant[t, m]
    state.occupant[t, j], state.occupant[t, m] = b, a
    state.place[t, a], state.place[t, b] = m, j
    for layer in range(terms.flow.shape[1]):
        _subtract(state.flow_change, terms.flow[t, layer, a], terms.flow[t, layer, b])
        _subtract(state.distance_change, terms.distance[layer, m], terms.distance[layer, j])
        _add_outer(state.table[t], state.flow_change, state.distance_change)


@hot_kernel
def _subtract(difference: Reals, first: Reals, second: Reals) -> None:
    for at in range(len(difference)):
        difference[at] = first[at] - second[at]


@hot_kernel
def add_cost(state: Placement, change: float) -> None:
    """Book a change in cost, and keep the plan if it is the best so far."""
    state.costs[0] += change
    state.tally[1] += change != 0
    if state.costs[0] < state.costs[1]:
        state.costs[1] = state.costs[0]
        for t in range(len(state.place)):
            for i in range(state.place.shape[1]):
                state.best[t, i] = state.place[t, i]


@hot_kernel
def exchange_work(terms: Terms) -> int:
    """The work of one `exchange`, in units of one `exchange_cost`."""
    _, layers, rows, _ = terms.flow.shape
    return 30 + layers * rows * terms.linear.shape[2] * terms.linear.itemsize // 120
