"""A problem of one's own for the published metaheuristics: the genes are its values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.heuristics import permutations
from plantopt.heuristics.custom.loops import Loop, Measure
from plantopt.heuristics.encoding import Encoding, random_units
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.custom import FEATURES, Custom, CustomSolution, Permutation
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below, random_state, random_unit

# Infeasible values cost this much times one plus their violation, which is above any real cost.
INFEASIBLE = 1e30


class Space(NamedTuple):
    """A space as kernels take it. `free` lists the entries that can have more than one value."""

    is_order: bool
    lower: Ints
    upper: Ints
    free: Ints

    @classmethod
    def of(cls, custom: Custom) -> "Space":
        """The space of a problem."""
        lower, upper = custom.space.lower.copy(), custom.space.upper.copy()
        is_order = isinstance(custom.space, Permutation)
        return cls(is_order, lower, upper, np.flatnonzero(lower < upper))


class CustomEncoding(Encoding):
    """Orders have order crossover and sort their keys; integers cross uniformly and scale them."""

    def __init__(self, custom: Custom, state: RandomState) -> None:
        self.space = Space.of(custom)
        super().__init__(len(self.space.lower), len(self.space.lower), state)
        self._costs = Loop(custom, _costs, self.decode(np.zeros((1, self.length)))[0])

    def random(self, count: int) -> Ints:
        return self.decode(random_units(self.state, count, self.length))

    def mutate(self, genes: Ints) -> None:
        _mutate(genes, self.space, self.state)

    def crossover(self, first: Ints, second: Ints) -> Ints:
        if self.space.is_order:
            return permutations.cross_rows(first, second, self.state)
        return np.where(random_units(self.state, len(first), self.length) < 0.5, first, second)

    def decode(self, keys: Floats) -> Ints:
        is_order, lower, upper, _ = self.space
        if is_order:
            return keys.argsort(axis=1, kind="stable")
        return np.minimum(lower + (keys * (upper - lower + 1)).astype(np.int64), upper)

    def encode(self, genes: Ints) -> Floats:
        is_order, lower, upper, _ = self.space
        ranks = genes.argsort(axis=1) if is_order else genes - lower
        within = 0.01 + 0.98 * random_units(self.state, len(genes), self.length)
        return (ranks + within) / (upper - lower + 1)

    def costs(self, genes: Ints) -> Floats:
        return self._costs(genes)

    def solution(self, row: Ints) -> CustomSolution:
        return CustomSolution(row.copy())

    def genes(self, solution: CustomSolution) -> Ints:
        return solution.values.copy()


@supports(FEATURES)
def encoding(instance: Custom, state: RandomState) -> Encoding:
    """The encoding of a problem of one's own."""
    return CustomEncoding(instance, state)


def neighbour(custom: Custom, solution: CustomSolution, rng: np.random.Generator) -> CustomSolution:
    """A move for the search under rules, which then sees the violation apart from the cost."""
    genes = np.array([solution.values])
    _mutate(genes, Space.of(custom), random_state(rng))
    return CustomSolution(genes[0])


def _costs(measure: Measure) -> Callable[[Ints, Ints], Floats]:
    def costs_of_rows(values: Ints, genes: Ints) -> Floats:
        costs = np.empty(len(genes))
        for row in range(len(genes)):
            copy_into(values, genes[row])
            cost, violation = measure(values)
            costs[row] = INFEASIBLE * (1 + violation) if violation else cost
        return costs

    return costs_of_rows


@kernel
def move(values: Ints, space: Space, state: RandomState) -> None:
    """Make a random move.

    In an order, it moves one item, swaps two, or reverses a stretch. Among integers, it changes
    one entry, moves an amount from one entry to another, or swaps two, within their limits.
    """
    if not len(space.free):
        return
    one, other = permutations.two_places(state, len(space.free))
    one, other, kind = space.free[one], space.free[other], random_below(state, 4)
    if not space.is_order:
        if kind == 0 and _can_swap(values, space, one, other):
            permutations.swap(values, one, other)
            return
        step = _random_step(values, space, one, state)
        values[one] += step
        if kind == 1 and one != other:
            values[other] = min(max(values[other] - step, space.lower[other]), space.upper[other])
    elif kind == 0:
        permutations.swap(values, one, other)
    elif kind == 1:
        first, last = min(one, other), max(one, other)
        for offset in range((last - first + 1) // 2):
            permutations.swap(values, first + offset, last - offset)
    else:
        permutations.insert(values, one, other)


@kernel
def _can_swap(values: Ints, space: Space, one: int, other: int) -> bool:
    low, high = min(values[one], values[other]), max(values[one], values[other])
    least, most = (
        max(space.lower[one], space.lower[other]),
        min(space.upper[one], space.upper[other]),
    )
    return least <= low < high <= most


@kernel
def _random_step(values: Ints, space: Space, at: int, state: RandomState) -> int:
    """A step up or down. Its size is log-uniform, so that a wide range is searched finely too."""
    below, above = values[at] - space.lower[at], space.upper[at] - values[at]
    goes_up = below == 0 or (above > 0 and random_below(state, 2) == 1)
    room = above if goes_up else below
    step = min(room, int((room + 1.0) ** random_unit(state)))
    return step if goes_up else -step


@kernel
def _mutate(genes: Ints, space: Space, state: RandomState) -> None:
    for row in range(len(genes)):
        move(genes[row], space, state)
