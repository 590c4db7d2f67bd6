"""A flow-shop solution for the published methods: the first stage's job order, one key a job."""

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.flowshop.dispatch import Dispatcher, order_cost
from plantopt.heuristics.permutations import (
    insert,
    keys_from_order,
    order_crossover,
    order_from_keys,
    shuffle_rows,
    swap,
    two_places,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.keys import ALL_KEYS
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.subproblems.flowshop.arrays import ShopArrays
from plantopt.subproblems.flowshop.decoder import Schedule


class OrderEncoding(Encoding):
    """Swap and insertion moves and order crossover; `dispatch` makes a schedule of an order."""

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
        children = np.empty_like(first)
        _cross_all(first, second, children, np.empty(self.length, bool), self.state)
        return children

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
def _cross_all(first: Ints, second: Ints, children: Ints, taken: Bools, state: RandomState) -> None:
    for row in range(len(children)):
        order_crossover(first[row], second[row], children[row], taken, state)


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
        costs[row] = order_cost(arrays, schedule, genes[row], genes.shape[1])
