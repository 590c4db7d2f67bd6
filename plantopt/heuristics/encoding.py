"""What a problem provides so that the published metaheuristics run on it.

A problem's `heuristics/P/encoding.py` holds a subclass of `Encoding` and the function

    @supports(...)
    def encoding(instance, state: RandomState) -> Encoding

A solution is a row of `length` whole numbers, its *genes*, and a batch is a C-contiguous int64
array of such rows. The methods never look at what a gene means. Tabu search alone compares rows:
it knows a move by the set of places in the row that it changed, so a move should change few
places, and the move that undoes it the same ones. `pso`, `lpso` and `ica` work on rows of
`key_count` real *keys* from 0 to 1, in C-contiguous float64 arrays, and `decode` them.

Rules for an implementation:
- Each method that takes a batch is one call of a kernel that loops over the rows. Annealing calls
  `mutate` and `costs` on as little as one row, so do nothing else in Python there and keep
  scratch arrays on the object. A batch may be empty. Callers cut large batches, to watch the clock.
- All randomness comes from `self.state`. `costs` and `solution` draw nothing from it, because the
  clock decides when they are called. One thread uses an encoding.
- Every row that is returned keeps to the instance's restrictions, by construction or by a plain
  repair. Where that cannot be assured, see `costs`.
- Nothing here searches for a lower cost: that is the methods' work.

`heuristics/permutations.py` has kernels for orders: `shuffle_rows`, `swap`, `insert`,
`two_places`, `order_crossover`, `order_from_keys` and `keys_from_order`.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from plantopt.instances.base import P, Solution
from plantopt.instances.features import Restricted
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_unit


class Encoding(ABC):
    """One instance's solutions as rows of genes, with the operators on them."""

    def __init__(self, length: int, key_count: int, state: RandomState) -> None:
        self.length = length
        self.key_count = key_count
        self.state = state

    @abstractmethod
    def random(self, count: int) -> Ints:
        """A batch of independent random solutions."""

    @abstractmethod
    def mutate(self, genes: Ints) -> None:
        """Replace each row by a random neighbour: one small move away, or itself if it has none."""

    @abstractmethod
    def crossover(self, first: Ints, second: Ints) -> Ints:
        """A new batch, whose row r is a random child of `first[r]` and `second[r]`."""

    @abstractmethod
    def decode(self, keys: Floats) -> Ints:
        """The batch that these keys stand for; any keys from 0 to 1 inclusive stand for something.

        Near keys should give like solutions, and the same keys the same solution. An encoding that
        rounds and repairs may write the repaired position back into `keys`.
        """

    @abstractmethod
    def encode(self, genes: Ints) -> Floats:
        """Keys that decode to these rows. Where many do, they may be drawn at random."""

    @abstractmethod
    def costs(self, genes: Ints) -> Floats:
        """A new array with the evaluator's objective for each row, which is left unchanged.

        An infeasible row costs a finite amount that is above the cost of every feasible row and
        grows with its violation, so that a search is led towards feasibility.
        """

    @abstractmethod
    def solution(self, row: Ints) -> Solution:
        """The solution that one row stands for, sharing no memory with it."""

    @abstractmethod
    def genes(self, solution: Any) -> Ints:
        """The row for a feasible solution, or the nearest that the encoding can express."""


Encoder = Restricted[P, [RandomState], Encoding]


@kernel
def random_units(state: RandomState, rows: int, columns: int) -> Floats:
    """A matrix of uniform numbers from 0 to below 1."""
    numbers = np.empty((rows, columns))
    for row in range(rows):
        for column in range(columns):
            numbers[row, column] = random_unit(state)
    return numbers
