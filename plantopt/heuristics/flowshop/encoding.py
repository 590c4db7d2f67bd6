"""A flow-shop solution for the published methods: the first stage's job order, one key a job.

A search under rules also changes a schedule itself, by `neighbour`. Any operation may then take any
machine, and may wait.
"""

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.flowshop.dispatch import Dispatcher, order_cost
from plantopt.heuristics.permutations import (
    cross_rows,
    insert,
    keys_from_order,
    order_from_keys,
    shuffle_rows,
    swap,
    two_places,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.keys import ALL_KEYS
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import shortest_operation, time_step_of
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.subproblems.flowshop.arrays import ShopArrays
from plantopt.subproblems.flowshop.decoder import Schedule
from plantopt.subproblems.flowshop.orders import processing_times
from plantopt.subproblems.flowshop.timing import earliest_timing, optimal_timing

_REORDER_JOB, _REORDER_OPERATION, _CHANGE_MACHINE, _SHIFT = range(4)
_CHEAPEST_TIMING = 0.4  # the share of changes in order after which the times are found afresh
_FINEST_SHIFT = 100  # with fractional times, the steps of a shift in the shortest operation


class OrderEncoding(Encoding):
    """Swap and insertion moves and order crossover; the decoder makes a schedule of an order."""

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        super().__init__(len(shop.jobs), len(shop.jobs), state)
        self._dispatcher = Dispatcher(shop)

    def random(self, count: int) -> Ints:
        genes = np.empty((count, self.length), np.int64)
        shuffle_rows(genes, self.state)
        return genes

    def mutate(self, genes: Ints) -> None:
        _mutate_all(genes, self.state)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        return cross_rows(first, second, self.state)

    def decode(self, keys: Floats) -> Ints:
        genes = np.empty(keys.shape, np.int64)
        _decode_all(keys, genes)
        return genes

    def encode(self, genes: Ints) -> Floats:
        keys = np.empty(genes.shape)
        _encode_all(genes, keys, self.state)
        return keys

    def costs(self, genes: Ints) -> Floats:
        costs = np.empty(len(genes))
        _evaluate_all(self._dispatcher.arrays, self._dispatcher.schedule, genes, costs)
        return costs

    def solution(self, row: Ints) -> FlowShopSolution:
        return self._dispatcher.solution(row)

    def genes(self, solution: FlowShopSolution) -> Ints:
        return self._dispatcher.order_of(solution)


@supports(ALL_KEYS)
def encoding(shop: FlowShop, state: RandomState) -> Encoding:
    """The encoding of a flow shop."""
    return OrderEncoding(shop, state)


@kernel
def _mutate_all(genes: Ints, state: RandomState) -> None:
    for row in range(len(genes)):
        one, other = two_places(state, genes.shape[1])
        if random_below(state, 2):
            swap(genes[row], one, other)
        else:
            insert(genes[row], one, other)


@kernel
def _decode_all(keys: Floats, genes: Ints) -> None:
    for row in range(len(genes)):
        order_from_keys(keys[row], genes[row])


@kernel
def _encode_all(genes: Ints, keys: Floats, state: RandomState) -> None:
    for row in range(len(genes)):
        keys_from_order(genes[row], keys[row], state)


@kernel
def _evaluate_all(arrays: ShopArrays, schedule: Schedule, genes: Ints, costs: Floats) -> None:
    for row in range(len(genes)):
        costs[row] = order_cost(arrays, schedule, genes[row])


def neighbour(
    shop: FlowShop, schedule: FlowShopSolution, rng: np.random.Generator
) -> FlowShopSolution:
    """A job or an operation at another place or on another machine, or at another time."""
    machine, start = schedule.machine.copy(), schedule.start.copy()
    stage, job = rng.choice(np.argwhere(machine >= 0))
    kind = rng.integers(4)
    if kind == _SHIFT:
        return earliest_timing(shop, machine, start, _shifted_ends(shop, schedule, stage, job, rng))
    if kind == _CHANGE_MACHINE:
        able = np.flatnonzero(np.isfinite(shop.stages[stage].processing[:, job]))
        machine[stage, job] = rng.choice(able)
    else:
        is_whole = kind == _REORDER_JOB or shop.permutation
        start = _reordered(start, slice(None) if is_whole else [stage], job, rng)
    if rng.random() < _CHEAPEST_TIMING:
        return optimal_timing(shop, machine, start, quick=True)
    # The others keep their times as far as they can, since a rule may have needed those.
    ends = _ends(shop, schedule.machine, schedule.start)
    ends[:, job] = 0
    return earliest_timing(shop, machine, start, ends)


def _ends(shop: FlowShop, machine: Ints, start: Floats) -> Floats:
    """The ends, but for any breaks within the operations."""
    return np.where(machine >= 0, start + processing_times(shop, machine), 0.0)


def _reordered(
    start: Floats, stages: slice | list[int], job: int, rng: np.random.Generator
) -> Floats:
    """Ranks in which a job comes just before or after a random other one, at some stages."""
    rank = start.argsort(axis=1).argsort(axis=1).astype(float)
    rank[stages, job] = rank[stages, rng.integers(rank.shape[1])] + rng.choice([-0.5, 0.5])
    return rank


def _shifted_ends(
    shop: FlowShop, schedule: FlowShopSolution, stage: int, job: int, rng: np.random.Generator
) -> Floats:
    """The ends, with an operation, its job, or all that follows it moved by a random time."""
    ends = _ends(shop, schedule.machine, schedule.start)
    step = time_step_of(shop) or shortest_operation(shop) / _FINEST_SHIFT
    # Every order of magnitude is as likely, up to the length of the schedule.
    shift = rng.choice([-1, 1]) * step * round(max(ends.max() / step, 1) ** rng.random())
    moved = np.zeros(ends.shape, bool)
    match rng.integers(3):
        case 0:
            moved[stage, job] = True
        case 1:
            moved[:, job] = True
        case _:
            moved = ends >= ends[stage, job]
    return np.where(moved, np.maximum(ends + shift, 0), ends)
