"""Simulated annealing on a fixed geometric schedule.

A random neighbour that costs delta more is accepted with probability exp(-delta / T). At step k,
T = `temperature` × (1 - `cooling`)^k. As a published baseline it keeps that schedule, and uses
nothing of the tuned driver in `heuristics/annealing.py`.

References:
    Karampour and Hajiaghaei-Keshteli. The dynamic facility layout problem with single-solution
    and population-based metaheuristics (in Persian).
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from plantopt.heuristics.encoding import Encoder
from plantopt.heuristics.published.random_keys import RandomKeys, on_keys
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial
from plantopt.instances.base import P
from plantopt.instances.fields import Floats
from plantopt.options import Option
from plantopt.run.context import Run

_BLOCK = 2048  # moves whose random numbers are drawn together
_MOST_AHEAD = 64  # neighbours evaluated in one call
_ACCEPTED_PER_CALL = 0.6  # that a call is sized to expect; more would waste evaluations
_KEPT, _LATEST = 0.97, 0.03  # the weights in the running mean of the acceptance


def sa(
    run: Run[P],
    encoder: Encoder[P],
    *,
    steps: Annotated[int, Option("how many temperatures", 1, MOST_STEPS, (100, 200, 300))] = 300,
    neighbours: Annotated[
        int, Option("moves tried at each temperature", 1, MOST_MEMBERS, (10, 20, 30))
    ] = 20,
    temperature: Annotated[
        float, Option("the first, in units of cost", 0, 1e100, (1000, 1200, 1500))
    ] = 1200.0,
    cooling: Annotated[
        float, Option("the share of it lost at each step", 0, 1, (0.001, 0.005, 0.01))
    ] = 0.005,
    random_keys: RandomKeys = False,
) -> None:
    """Boltzmann acceptance. A limit on time or evaluations is shared among the temperatures."""
    with Trial(run, on_keys(encoder, random_keys)) as trial:
        chain = Chain(trial)
        for step in _steps(trial, run.iterations or steps, neighbours):
            chain.anneal(temperature * (1 - cooling) ** step)


def _steps(trial: Trial, steps: int, neighbours: int) -> Iterator[Floats]:
    """The step of the schedule that each move belongs to, in blocks."""
    if trial.timed:
        whole = max(trial.run.remaining, 1e-9)
        for moves in trial.run.slices():
            step = min(steps - 1, int(steps * (1 - trial.run.remaining / whole)))
            yield np.full(moves, float(step))
    else:
        total = trial.evaluations_left if trial.budgeted else steps * neighbours
        for done in range(0, total, _BLOCK):
            moves = min(_BLOCK, total - done)
            yield np.arange(done, done + moves, dtype=np.float64) // np.float64(total / steps)


class Chain:
    """The Markov chain of an annealing, with its current solution.

    Where most moves are refused, several neighbours are evaluated in one call. Those after the
    first that is accepted are dropped uncounted, so this is the chain of one move at a time. Under
    a budget of evaluations, none is evaluated ahead.
    """

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        row, self.cost = trial.first()
        self.genes = row[np.newaxis]
        self._most_ahead = 1 if trial.run.evaluations else _MOST_AHEAD
        self._acceptance = 1.0  # a running mean, which sizes the batches

    def anneal(self, temperatures: Floats) -> None:
        """Try one move at each of these temperatures."""
        trial, done = self._trial, 0
        # A delta is within its threshold with probability exp(-delta / temperature).
        thresholds = (temperatures * trial.rng.standard_exponential(len(temperatures))).tolist()
        while done < len(thresholds):
            wanted = int(1 + _ACCEPTED_PER_CALL / self._acceptance)
            ahead = min(wanted, self._most_ahead, len(thresholds) - done)
            batch, costs = trial.neighbours(self.genes, ahead)
            for seen, cost in enumerate(costs.tolist(), 1):
                self._acceptance *= _KEPT
                if cost <= self.cost + thresholds[done + seen - 1]:
                    if cost < self.cost:
                        trial.keep(batch[seen - 1], cost)
                    self.genes, self.cost = batch[seen - 1 : seen], cost
                    self._acceptance += _LATEST
                    break
            self._acceptance += 1e-9  # never 0, as it is a divisor
            done += seen
            trial.uncounted += seen
