"""The two kinds of move of the annealing under rules.

A problem's encoding has quick, compiled moves, but leaves some decisions to its decoder: who serves
a customer, or when an operation starts. A rule may need those decided otherwise. So a problem may
also have a function `neighbour(instance, solution, rng)`, in its module `encoding.py`, which
changes a solution itself.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.variants.judge import Judge, Judged
from plantopt.instances.base import Instance, Solution
from plantopt.instances.fields import Floats

Neighbour = Callable[[Any, Any, np.random.Generator], Solution]


class Moves(Protocol):
    """A current solution and its random neighbours."""

    def begin(self, solution: Solution | None) -> Judged:
        """Make a solution, or the nearest that can be expressed, the current one."""

    def propose(self, count: int) -> Floats:
        """Draw up to `count` neighbours. Returns a cost for each that it cannot be below."""

    def judge(self, at: int) -> Judged:
        """Evaluate one of the neighbours in full."""

    def accept(self, at: int, judged: Judged) -> None:
        """Make it the current solution."""


class GeneMoves:
    """The moves of an encoding. The rules are called only for a neighbour that is judged."""

    def __init__(self, encoding: Encoding, judge: Judge) -> None:
        self._encoding, self._judge = encoding, judge
        self._current = self._batch = encoding.random(1)
        self._base_costs = np.zeros(1)

    def begin(self, solution: Solution | None) -> Judged:
        """Without a solution, begin with a random one."""
        encoding = self._encoding
        row = encoding.random(1)[0] if solution is None else encoding.genes(solution)
        self._current = self._batch = np.array([row])
        self._base_costs = encoding.costs(self._batch)
        return self.judge(0)

    def propose(self, count: int) -> Floats:
        self._batch = self._current.repeat(count, axis=0)
        self._encoding.mutate(self._batch)
        self._base_costs = self._encoding.costs(self._batch)
        return self._base_costs + self._judge.least_cost

    def judge(self, at: int) -> Judged:
        solution = self._encoding.solution(self._batch[at])
        return self._judge.on_top_of(solution, float(self._base_costs[at]))

    def accept(self, at: int, judged: Judged) -> None:
        self._current = self._batch[at : at + 1]


class SolutionMoves:
    """The moves of a problem's `neighbour`, one at a time."""

    def __init__(
        self, neighbour: Neighbour, base: Instance[Any], judge: Judge, rng: np.random.Generator
    ) -> None:
        self._neighbour, self._base, self._judge, self._rng = neighbour, base, judge, rng
        self._current: Solution

    def begin(self, solution: Solution | None) -> Judged:
        """These moves need a solution to begin with."""
        assert solution is not None
        judged = self._judge.whole(solution)
        self._current = judged.solution
        return judged

    def propose(self, count: int) -> Floats:
        return np.array([-np.inf])

    def judge(self, at: int) -> Judged:
        return self._judge.whole(self._neighbour(self._base, self._current, self._rng))

    def accept(self, at: int, judged: Judged) -> None:
        self._current = judged.solution
