"""Kernels on one order: an int64 array that holds each of 0 to n - 1 once."""

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

# Longer rows of keys are spread over buckets before they are sorted by insertion.
_FEW_KEYS = 12


@kernel(forceinline=True)
def two_places(state: RandomState, count: int) -> tuple[int, int]:
    """Two different numbers below `count`, in random order; (0, 0) if there is only one."""
    if count < 2:
        return 0, 0
    first, second = random_below(state, count), random_below(state, count - 1)
    return first, second + (second >= first)


@kernel(forceinline=True)
def swap(order: Ints, first: int, second: int) -> None:
    """Exchange the entries at two places."""
    order[first], order[second] = order[second], order[first]


@kernel
def insert(order: Ints, origin: int, target: int) -> None:
    """Move the entry at `origin` to `target`; those between close up."""
    moved, step = order[origin], 1 if target > origin else -1
    for place in range(origin, target, step):
        order[place] = order[place + step]
    order[target] = moved


@kernel(forceinline=True)
def copy_into(target: Ints, source: Ints) -> None:
    """`target[:] = source`, which Numba is slow to compile. `source` may be the shorter."""
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def shuffle(order: Ints, state: RandomState) -> None:
    """Fill `order`, whatever it holds, with a uniformly random order."""
    for place in range(len(order)):
        order[place] = place
        swap(order, place, random_below(state, place + 1))


@kernel
def shuffle_rows(orders: Ints, state: RandomState) -> None:
    """`shuffle` each row."""
    for row in range(len(orders)):
        shuffle(orders[row], state)


@kernel
def order_crossover(
    first: Ints, second: Ints, child: Ints, taken: Bools, state: RandomState
) -> None:
    """Davis's OX: keep a random stretch of `first`, and go on from its end in `second`'s order.

    `taken` is scratch space, as long as the orders.
    """
    size = len(first)
    one, other = random_below(state, size), random_below(state, size)
    low, high = min(one, other), max(one, other)
    for place in range(size):
        taken[first[place]] = low <= place <= high
        child[place] = first[place]
    free = high
    for place in range(high + 1, high + 1 + size):
        entry = second[place if place < size else place - size]
        if not taken[entry]:
            free = free + 1 if free + 1 < size else 0
            child[free] = entry


@kernel
def order_from_keys(keys: Floats, order: Ints) -> None:
    """Fill `order` with the places of `keys` by ascending key; of equal keys, the earlier first."""
    size = len(keys)
    if size > _FEW_KEYS:
        _order_roughly(keys, order)
    else:
        for place in range(size):
            order[place] = place
    for end in range(1, size):
        moved, place = order[end], end
        while place > 0 and keys[order[place - 1]] > keys[moved]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = moved


@kernel
def _order_roughly(keys: Floats, order: Ints) -> None:
    """A stable counting sort into equal buckets, which leaves evenly spread keys almost sorted."""
    size = len(keys)
    low = high = keys[0]
    for key in keys:
        low, high = min(low, key), max(high, key)
    scale = (size - 1) / (high - low + 1e-300)
    starts = np.zeros(size + 1, np.int64)
    for key in keys:
        starts[int((key - low) * scale) + 1] += 1
    for bucket in range(size):
        starts[bucket + 1] += starts[bucket]
    for place in range(size):
        bucket = int((keys[place] - low) * scale)
        order[starts[bucket]] = place
        starts[bucket] += 1


@kernel
def keys_from_order(order: Ints, keys: Floats, state: RandomState) -> None:
    """Fill `keys` with random numbers from 0 to 1 that sort into `order`."""
    size = len(order)
    for place in range(size):
        keys[order[place]] = (place + 0.999 * random_unit(state)) / size


@kernel
def cross_rows(first: Ints, second: Ints, state: RandomState) -> Ints:
    """The `order_crossover` of each two rows."""
    children, taken = np.empty_like(first), np.empty(first.shape[1], np.bool_)
    for row in range(len(first)):
        order_crossover(first[row], second[row], children[row], taken, state)
    return children
