"""Simulated annealing that sees rules written in Python.

A rule is far slower than a compiled cost. But it adds at least its `least_cost`, so the threshold
of acceptance is drawn first, and the rule is called only for a move that could still pass.

A broken rule is charged for its violation. The penalty rises while the current solution is
infeasible and falls while it is not, so the search keeps crossing the border of the feasible
region, as in Gendreau, Hertz and Laporte (1994), "A tabu search heuristic for the vehicle routing
problem".
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from plantopt.heuristics.variants.judge import Judged
from plantopt.heuristics.variants.moves import Moves
from plantopt.instances.base import Solution
from plantopt.run.context import Run

_SAMPLE = 24  # neighbours, from which the sizes of a change in cost and of a violation are taken
_FINAL_HEAT = 0.01  # the last temperature, as a share of the usual rise in cost
_MOST_AHEAD = 256  # neighbours that are costed in one call of the kernel
_MEMORY = 0.97  # of the running mean of the share of moves that are accepted

# The factors on the penalty after each batch of moves, and its limits as multiples of the first.
_PENALTY_GROWTH, _PENALTY_DECAY = 1.02, 0.995
_LEAST_PENALTY, _MOST_PENALTY = 1e-2, 1e6


class Annealing:
    """One cooling from one solution.

    Args:
        run: Gets each feasible solution that is the best so far.
        moves: The neighbourhood.
        start: Where to begin.
        on_feasible: Is called with every feasible solution that is judged.
    """

    def __init__(
        self,
        run: Run[Any],
        moves: Moves,
        start: Solution | None,
        on_feasible: Callable[[Solution], object] = lambda _: None,
    ) -> None:
        self._run, self._moves, self._on_feasible = run, moves, on_feasible
        self._offered_cost = math.inf
        self.current = self._noted(moves.begin(start))
        self._usual_rise, usual_violation = self._usual_changes()
        self._first_penalty = self._penalty = self._usual_rise / usual_violation
        self._acceptance = 1.0
        self._moves_made = 0

    def cool(self, heat: float, moves: int | None = None) -> None:
        """Cool over so many moves, or else over the time that the run has left.

        `heat` is the first temperature, as a share of the usual rise in cost.
        """
        for progress in self._progress(moves):
            share = heat * (min(heat, _FINAL_HEAT) / heat) ** progress
            self._try_batch(share * self._usual_rise)
            self._adapt_penalty()
        self._run.count("moves", self._moves_made)

    def _progress(self, moves: int | None) -> Iterator[float]:
        """From 0 to 1, once for each batch."""
        seconds = self._run.remaining
        while not self._run.should_stop() and (moves is None or self._moves_made < moves):
            yield 1 - self._run.remaining / seconds if moves is None else self._moves_made / moves

    def _try_batch(self, temperature: float) -> None:
        """Try neighbours until one is accepted. Those after it are dropped uncounted."""
        least_costs = self._moves.propose(min(int(1 + 1 / self._acceptance), _MOST_AHEAD))
        allowances = temperature * self._run.rng.standard_exponential(len(least_costs))
        thresholds = self._value(self.current) + allowances
        tried, is_accepted = len(least_costs), False
        for at in np.flatnonzero(least_costs <= thresholds).tolist():
            judged = self._noted(self._moves.judge(at))
            is_accepted = self._value(judged) <= thresholds[at]
            if is_accepted:
                self._moves.accept(at, judged)
                self.current = judged
            if is_accepted or self._run.should_stop():
                tried = at + 1
                break
        self._moves_made += tried
        self._acceptance = self._acceptance * _MEMORY**tried + is_accepted * (1 - _MEMORY) + 1e-9

    def _value(self, judged: Judged) -> float:
        return judged.cost + self._penalty * judged.violation

    def _adapt_penalty(self) -> None:
        factor = _PENALTY_GROWTH if self.current.violation else _PENALTY_DECAY
        least, most = _LEAST_PENALTY * self._first_penalty, _MOST_PENALTY * self._first_penalty
        self._penalty = min(max(self._penalty * factor, least), most)

    def _noted(self, judged: Judged) -> Judged:
        """Pass a feasible solution on."""
        if not judged.violation:
            self._on_feasible(judged.solution)
            if judged.cost < min(self._run.objective, self._offered_cost):
                self._offered_cost = judged.cost
                self._run.offer(judged.solution)
        return judged

    def _usual_changes(self) -> tuple[float, float]:
        """By how much a move usually changes the cost, and the violation.

        The lower quartile is taken, since an encoding gives an infeasible row a huge cost.
        """
        costs, violations = [], []
        for _ in range(_SAMPLE):
            if self._run.should_stop():
                break
            self._moves.propose(1)
            neighbour = self._noted(self._moves.judge(0))
            costs.append(abs(neighbour.cost - self.current.cost))
            violations.append(abs(neighbour.violation - self.current.violation))
        now = self.current
        return _lower_quartile(costs, now.cost), _lower_quartile(violations, now.violation)


def _lower_quartile(changes: list[float], value: float) -> float:
    """Of the changes to a value that are more than rounding error; 1 if there are none."""
    real = [each for each in changes if each > 1e-12 * abs(value)]
    return float(np.quantile(real, 0.25)) if real else 1.0
