"""Delta evaluation for the quadratic assignment problem.

With flows f, distances d and item k on place p(k), the table holds what item i would cost on
place j while all other items stay where they are:

    C[i, j] = linear[i, j] + sum over k != i of (f[i, k] d[j, p(k)] + f[k, i] d[p(k), j])

Exchanging item a on place j with item b on place m then changes the cost by

    C[a, m] - C[a, j] + C[b, j] - C[b, m] + (f[a, b] + f[b, a]) (d[j, m] + d[m, j])

which takes constant time. Making the exchange changes C by a matrix of rank one or two, in O(N L).
Only the rows of the two items' flow partners change, so with sparse flows the others are skipped.
Item N stands for the vacancy on an empty place, and costs nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from plantopt.instances import fields
from plantopt.instances.fields import Bools, Floats
from plantopt.run.kernels import hot_kernel, inline_kernel
from plantopt.run.resources import require_memory
from plantopt.run.simd import LANES, add_outer_lanes

Reals = NDArray[Any]  # float32 where that is exact, else float64
Places = NDArray[np.uint16]
Index = int | np.unsignedinteger[Any]  # an unsigned one saves Numba's test for a negative index

CURRENT, BEST = range(2)  # the entries of `Placement.costs`
EVALUATED, ACCEPTED = range(2)  # the entries of `Placement.counts`

_CACHE_LINE = 64  # bytes
_EXACT_IN_SINGLE = 2**24  # float32 holds every whole number up to this
_BLOCK_ROWS = 64  # of the table, updated at a time
# Flows are sparse if on average an item has at most so many partners, and this share of all items.
_SPARSE_PARTNERS, _SPARSE_SHARE = 8, 0.2


class Terms(NamedTuple):
    """The costs of T periods, which all workers share.

    The cost of the pairs is a sum over layers of flow times distance. If either matrix is
    symmetric, the two directions of the other are added into one layer; else each has its own.
    """

    flow: Reals  # T × layers × (N + 1) × N
    distance: Reals  # layers × L × padded L
    pair_flow: Reals  # T × (N + 1) × (N + 1)
    pair_distance: Reals  # L × padded L; its product with `pair_flow` is the delta's last term
    linear: Reals  # T × (N + 1) × padded L; infinite where the place is not allowed
    sparse: bool
    exchange_work: int  # of one `exchange`, in units of one `exchange_delta`


class Placement(NamedTuple):
    """A worker's plan and table, and the best plan since the table was filled."""

    place: Places  # T × (N + 1); the last entry is scratch
    occupant: Places  # T × L
    table: Reals  # T × (N + 1) × padded L
    flow_change: Reals  # N, scratch
    distance_change: Reals  # padded L, scratch
    best: Places
    costs: Floats
    counts: NDArray[np.int64]  # of moves; one that changes no cost is not counted as accepted


def terms_of(flow: Floats, distance: Floats, linear: Floats, allowed: Bools) -> Terms:
    """The terms of T×N×N flows, L×L distances, and the T×N×L costs of standing on a place."""
    items, places = allowed.shape
    linear = linear + flow.diagonal(axis1=1, axis2=2)[..., np.newaxis] * distance.diagonal()
    flow = flow * (1 - np.eye(items))
    backward = flow.transpose(0, 2, 1)
    both_ways = flow + backward
    largest = both_ways.sum(axis=2).max() * distance.max() + np.abs(linear).max()
    # The distances can be most of the memory in use, so they are read by rows and copied once.
    exact = 4 * largest < _EXACT_IN_SINGLE and fields.all_whole(flow, linear, *distance)
    dtype = np.float32 if exact else np.float64
    symmetric_distance = np.array_equal(distance, distance.T)
    one_layer = symmetric_distance or np.array_equal(flow, backward)
    spare = -places % LANES
    shape = (1 if one_layer else 3, places, places + spare)
    require_memory(math.prod(shape) * np.dtype(dtype).itemsize, "the search", "use fewer locations")
    distances = _aligned(shape, dtype)
    layers = distances[:, :, :places]
    if symmetric_distance:
        flows, pair_flow = [both_ways], 2 * both_ways
        layers[0] = distance
    else:
        flows, pair_flow = [flow] if one_layer else [flow, backward], both_ways
        np.add(distance, distance.T, out=layers[-1])
    if not one_layer:
        layers[0], layers[1] = distance, distance.T
    layers[:, range(places), range(places)] = 0

    partners = np.count_nonzero(both_ways) / (len(flow) * items)
    sparse = bool(partners <= min(_SPARSE_PARTNERS, _SPARSE_SHARE * items))
    rows = math.ceil(4 * partners) if sparse else items + 1  # a row on its own takes twice as long
    return Terms(
        flow=_padded(np.stack(flows, axis=1), 1, 0, dtype),
        distance=distances[: len(flows)],
        pair_flow=_padded(pair_flow, 1, 1, dtype),
        pair_distance=distances[-1],
        linear=_padded(np.where(allowed, linear, np.inf), 1, spare, dtype),
        sparse=sparse,
        exchange_work=30 + len(flows) * rows * distances[0, 0].nbytes // 120,
    )


def new_placement(terms: Terms) -> Placement:
    """An empty placement for one worker."""
    periods, rows, _ = terms.linear.shape
    return Placement(
        place=_aligned((periods, rows), np.uint16),
        occupant=_aligned((periods, len(terms.pair_distance)), np.uint16),
        table=_aligned(terms.linear.shape, terms.linear.dtype),
        flow_change=_aligned((rows - 1,), terms.linear.dtype),
        distance_change=_aligned(terms.linear.shape[2:], terms.linear.dtype),
        best=_aligned((periods, rows), np.uint16),
        costs=_aligned((2,), np.float64),
        counts=_aligned((2,), np.int64),
    )


def _aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros on cache lines of their own."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 3 * _CACHE_LINE, dtype=np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(dtype).reshape(shape)


def _padded(array: Floats, rows: int, columns: int, dtype: DTypeLike) -> Reals:
    *outer, height, width = array.shape
    padded = _aligned((*outer, height + rows, width + columns), dtype)
    padded[..., :height, :width] = array
    return padded


@inline_kernel
def _add_outer(table: Reals, left: Reals, right: Reals) -> None:
    """Add the outer product of two vectors, a few rows at a time so that they stay in the cache."""
    for top in range(0, len(left), _BLOCK_ROWS):
        for first in range(0, len(right), LANES):
            add_outer_lanes(table[top:], left[top : top + _BLOCK_ROWS], right, first)


@inline_kernel
def _add_sparse_outer(table: Reals, left: Reals, right: Reals) -> None:
    """Add the outer product of two vectors, of which the first is mostly 0."""
    for row in range(len(left)):
        if left[row] != 0:
            for first in range(0, len(right), LANES):
                add_outer_lanes(table[row:], left[row : row + 1], right, first)


@hot_kernel
def fill_table(terms: Terms, state: Placement) -> float:
    """Compute `occupant` and the table from `place`, and return the plan's cost."""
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


@inline_kernel
def exchange_delta(
    terms: Terms, state: Placement, t: int, a: Index, b: Index, j: Index, m: Index
) -> float:
    """The change in cost when item a on place j and item b on place m trade places."""
    table = state.table
    moved = (table[t, a, m] - table[t, a, j]) + (table[t, b, j] - table[t, b, m])
    return moved + terms.pair_flow[t, a, b] * terms.pair_distance[j, m]


@hot_kernel
def exchange(terms: Terms, state: Placement, t: int, j: Index, m: Index) -> None:
    """Exchange the occupants of places j and m in period t, and update the table."""
    a, b = state.occupant[t, j], state.occupant[t, m]
    state.occupant[t, j], state.occupant[t, m] = b, a
    state.place[t, a], state.place[t, b] = m, j
    for layer in range(terms.flow.shape[1]):
        _subtract(state.flow_change, terms.flow[t, layer, a], terms.flow[t, layer, b])
        _subtract(state.distance_change, terms.distance[layer, m], terms.distance[layer, j])
        if terms.sparse:
            _add_sparse_outer(state.table[t], state.flow_change, state.distance_change)
        else:
            _add_outer(state.table[t], state.flow_change, state.distance_change)


@inline_kernel
def _subtract(difference: Reals, first: Reals, second: Reals) -> None:
    for at in range(len(difference)):
        difference[at] = first[at] - second[at]


@inline_kernel
def record_move(state: Placement, delta: float) -> None:
    """Add an accepted move's delta to the cost, and keep the plan if it is the best so far."""
    state.costs[CURRENT] += delta
    state.counts[ACCEPTED] += delta != 0
    if state.costs[CURRENT] < state.costs[BEST]:
        state.costs[BEST] = state.costs[CURRENT]
        for t in range(len(state.place)):
            for i in range(state.place.shape[1]):
                state.best[t, i] = state.place[t, i]
