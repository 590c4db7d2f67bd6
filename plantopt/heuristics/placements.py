"""The encoding of items on places, one to a place, in each of some periods.

A period's genes are an order of all the places. Its first entries are the items' places; the
rest, which are empty, count as held by spare items that may stand anywhere.
"""

import numpy as np

from plantopt.deferred import linear_sum_assignment
from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.permutations import order_from_keys, shuffle_rows, swap
from plantopt.instances import fields
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

NOBODY = -1

_MOST_COUNTED = 40  # places, whose keys are ranked by counting and not by sorting


class Placements(Encoding):
    """The operators; a problem adds its costs and its solutions. Some placement must be allowed."""

    def __init__(self, periods: int, allowed: Bools, state: RandomState) -> None:
        self.periods = periods
        self.items, self.places = allowed.shape
        super().__init__(periods * self.places, periods * self.places, state)
        self.allowed = fields.frozen(np.ascontiguousarray(allowed))
        self._restricted = not allowed.all()
        self._movable = np.flatnonzero(allowed.sum(axis=1) > 1)

    def random(self, count: int) -> Ints:
        genes = np.empty((count, self.length), np.int64)
        shuffle_rows(genes.reshape(-1, self.places), self.state)
        return self.repaired(genes)

    def mutate(self, genes: Ints) -> None:
        _exchange_all(genes, self.allowed, self._movable, self.state)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        children = first.copy()
        _partially_mapped_crossover(children, second, self.items, self.places, self.state)
        return self.repaired(children)

    def decode(self, keys: Floats) -> Ints:
        genes = np.empty(keys.shape, np.int64)
        _rank_all(keys.reshape(-1, self.places), genes.reshape(-1, self.places))
        return self.repaired(genes)

    def encode(self, genes: Ints) -> Floats:
        return _keys_near(genes, self.places, self.state)

    def repaired(self, genes: Ints) -> Ints:
        """The same batch, changed so that it keeps to the restrictions."""
        if self._restricted:
            _repair_all(genes.reshape(-1, self.places), self.allowed)
        return genes

    def completed(self, places: Ints) -> Ints:
        """One period's genes, given the items' places."""
        return np.concatenate([places, np.setdiff1d(np.arange(self.places), places)])


def random_placement(allowed: Bools, rng: np.random.Generator) -> Ints:
    """Each item's place. Any allowed placement can come up, which moves alone may not reach."""
    if allowed.all():
        return rng.permutation(allowed.shape[1])[: len(allowed)]
    return linear_sum_assignment(np.where(allowed, rng.random(allowed.shape), np.inf))[1]


def read_only(values: Floats) -> Floats:
    """Data in the one form that kernels are compiled for: contiguous and read-only."""
    return fields.frozen(np.ascontiguousarray(values, np.float64))


@kernel(fastmath={"reassoc", "contract"})
def pair_cost(flow: Floats, distance: Floats, order: Ints) -> float:
    """Flow times distance over all ordered pairs of items."""
    total = 0.0
    for item in range(len(flow)):
        place = order[item]
        for other in range(len(flow)):
            total += flow[item, other] * distance[place, np.uint64(order[other])]
    return total


@kernel
def find_holders(order: Ints, holder: Ints) -> None:
    """Fill `holder` with the item on each place."""
    for item in range(len(order)):
        holder[order[item]] = item


@kernel(forceinline=True)
def take_place(order: Ints, holder: Ints, item: int, place: int) -> None:
    """Exchange `item` with whatever stands on `place`."""
    other = holder[place]
    holder[order[item]], holder[place] = other, item
    order[other], order[item] = order[item], place


@kernel(forceinline=True)
def may_stand(allowed: Bools, item: int, place: int) -> bool:
    """Whether an item, which may be a spare, is allowed on a place."""
    return item >= len(allowed) or allowed[item, place]


@kernel
def _rank_all(keys: Floats, orders: Ints) -> None:
    """An item's place is the rank of its key."""
    holder = np.empty(keys.shape[1], np.int64)
    for row in range(len(keys)):
        if keys.shape[1] <= _MOST_COUNTED:
            _rank_by_counting(keys[row], orders[row])
        else:
            order_from_keys(keys[row], holder)
            find_holders(holder, orders[row])


@hot_kernel
def _rank_by_counting(keys: Floats, ranks: Ints) -> None:
    """Of equal keys the earlier ranks first. This has no branches, so it beats a short sort."""
    for item in range(len(keys)):
        key, rank = keys[item], 0
        for other in range(len(keys)):
            rank += (keys[other] < key) | ((keys[other] == key) & (other < item))
        ranks[item] = rank


@kernel
def _keys_near(genes: Ints, places: int, state: RandomState) -> Floats:
    keys = np.empty(genes.shape)
    for row in range(len(genes)):
        for gene in range(genes.shape[1]):
            keys[row, gene] = (genes[row, gene] + 0.999 * random_unit(state)) / places
    return keys


@kernel
def _partially_mapped_crossover(
    children: Ints, donors: Ints, items: int, places: int, state: RandomState
) -> None:
    """Partially mapped crossover, on one random stretch of the periods laid end to end."""
    holder = np.empty(places, np.int64)
    count = children.shape[1] // places * items
    for row in range(len(children)):
        one, other = random_below(state, count), random_below(state, count)
        low, high = min(one, other), max(one, other)
        for period in range(low // items, high // items + 1):
            order = children[row, period * places : (period + 1) * places]
            find_holders(order, holder)
            for item in range(max(0, low - period * items), min(items, high + 1 - period * items)):
                take_place(order, holder, item, donors[row, period * places + item])


@kernel
def _exchange_all(genes: Ints, allowed: Bools, movable: Ints, state: RandomState) -> None:
    """In one period of each row, an item takes another place from whatever stands there."""
    places = allowed.shape[1]
    if not len(movable):
        return
    for row in range(len(genes)):
        start = random_below(state, genes.shape[1] // places) * places
        order = genes[row, start : start + places]
        item = other = movable[random_below(state, len(movable))]
        while other == item or not allowed[item, order[other]]:
            other = random_below(state, places)
        swap(order, item, other)
        feasible = may_stand(allowed, other, order[other]) or _augment(order, allowed, other, item)
        if not feasible:
            swap(order, item, other)


@kernel
def _repair_all(orders: Ints, allowed: Bools) -> None:
    for row in range(len(orders)):
        for item in range(len(allowed)):
            if not allowed[item, orders[row, item]]:
                _augment(orders[row], allowed, item, int(NOBODY))


@kernel
def _augment(order: Ints, allowed: Bools, misplaced: int, staying: int) -> bool:
    """Put an item on an allowed place by the shortest chain of displacements; say if there is one.

    This is an augmenting path of a matching, so there always is one unless an item is `staying`.
    """
    items, places = allowed.shape
    holder, reached_by = np.empty(places, np.int64), np.empty(places, np.int64)
    queue = np.empty(items, np.int64)
    for item in range(places):
        holder[order[item]], reached_by[item] = item, NOBODY
    queue[0], head, tail = misplaced, 0, 1
    while head < tail:
        item = queue[head]
        head += 1
        place = order[item]
        for _ in range(places):
            place = place + 1 if place + 1 < places else 0
            other = holder[place]
            if reached_by[place] != NOBODY or other == staying or not allowed[item, place]:
                continue
            reached_by[place] = item
            if other >= items or not allowed[other, place]:
                _shift_path(order, reached_by, misplaced, other)
                return True
            queue[tail] = other
            tail += 1
    return False


@kernel
def _shift_path(order: Ints, reached_by: Ints, first: int, last: int) -> None:
    """Move each item of the path to its next place, and `last` to the place that `first` left."""
    place, vacated = order[last], order[first]
    while True:
        item = reached_by[place]
        place, order[item] = order[item], place
        if item == first:
            break
    if last != first:
        order[last] = vacated
