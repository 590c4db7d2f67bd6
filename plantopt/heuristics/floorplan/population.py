"""Layouts of the whole floor, from a small population of annealed slicing trees.

The cuts near a tree's root freeze early in a cooling, so many short coolings do better than a few
long ones. Each starts from a random forest, or reheats one of the best so far and replaces it if
the result is better. A population that has stopped improving is given up for a new one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import Budget, geometric
from plantopt.heuristics.floorplan.annealer import (
    BEST_COST,
    BEST_VIOLATION,
    Annealing,
    anneal,
    place_best,
    start_annealing,
)
from plantopt.heuristics.floorplan.packing import Packing, packing_of
from plantopt.heuristics.floorplan.plans import Tables, empty_plan
from plantopt.heuristics.floorplan.slicing import Forest
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.data import WIDTH
from plantopt.run.randomness import random_state

_SIZE, _PATIENCE = 6, 40  # members; coolings without a better best member
_RANDOM_STARTS = 0.35  # the share of coolings that start from a random forest, not from a member
_HOT, _LEAST_REHEAT, _MOST_REHEAT, _COLD = 0.8, 0.15, 0.6, 0.05  # temperatures
_PENALTY, _PENALTY_RISE, _PENALTY_FALL = 10.0, 6.0, 12.0  # as `anneal` takes them
_FILLERS = 3  # leaves without a department, which hold spare area
_STEP_SECONDS = 0.005


def moves_per_second(weight: Floats) -> float:
    """A rough speed of annealing the whole floor, for some periods of `Tables.weight`."""
    flows = np.count_nonzero(weight.any(axis=0)) / 2
    nanoseconds = 100 + 12 * weight.shape[1] + flows  # a move lays out each department and flow
    return 1e9 / nanoseconds


class _Member(NamedTuple):
    rank: tuple[float, float]  # the violation and the cost
    packing: Packing
    forest: Forest


class Population:
    """One worker's search for a single layout that serves the periods from `first` to `end` - 1."""

    def __init__(self, tables: Tables, budget: Budget, first: int, end: int) -> None:
        self._tables, self._budget, self._periods = tables, budget, (first, end)
        self._rng, self._state = budget.run.rng, random_state(budget.run.rng)
        self._movable = np.flatnonzero(tables.fixed[:, WIDTH] == 0)
        self._step_work = _STEP_SECONDS * moves_per_second(tables.weight[first:end])
        self._members: list[_Member] = []  # the best first
        self._stagnant = 0

    def cool(self, work: float, offer: Callable[[Floats], object] | None = None) -> Floats:
        """Anneal once, and return a plan that is empty outside this population's periods.

        Args:
            work: The number of moves.
            offer: Is shown the best plan now and then during a long cooling.
        """
        tables, rng, parent = self._tables, self._rng, None
        plan = empty_plan(tables)
        if len(self._members) == _SIZE and rng.random() > _RANDOM_STARTS:
            parent = int(_SIZE * rng.random() ** 2)
            packing = self._members[parent].packing
        else:
            packing = packing_of(tables, plan, self._movable, *self._periods, 1.0, self._state)
        if not len(packing.regions):
            return plan
        annealing, hot = start_annealing(packing, _FILLERS, _PENALTY, self._state), _HOT
        if parent is not None:
            annealing.current.nodes[:] = self._members[parent].forest.nodes
            annealing.current.padding[:] = self._members[parent].forest.padding
            hot = geometric(_LEAST_REHEAT, _MOST_REHEAT, rng.random())

        def best_plan() -> Floats:
            place_best(tables, packing, annealing, plan)
            return plan

        progress = None if offer is None else lambda: offer(best_plan())
        for step in self._budget.cooling(work, self._step_work, progress):
            temperatures = geometric(hot, _COLD, step.start), geometric(hot, _COLD, step.end)
            share = step.end - step.start
            rates = _PENALTY_RISE * share, _PENALTY_FALL * share
            anneal(packing, annealing, step.work, *temperatures, *rates, self._state)
        self._admit(packing, annealing, parent)
        return best_plan()

    def _admit(self, packing: Packing, annealing: Annealing, parent: int | None) -> None:
        """Keep a cooling's result if it beats its parent, or else the worst member, and is new."""
        members, rank = self._members, tuple(annealing.values[[BEST_VIOLATION, BEST_COST]])
        is_new = not any(all(map(math.isclose, rank, each.rank)) for each in members)
        self._stagnant += 1
        if is_new and (parent is None or rank < members[parent].rank):
            if not members or rank < members[0].rank:
                self._stagnant = 0
            if parent is not None:
                del members[parent]
            members.append(_Member(rank, packing, annealing.best))
            members.sort(key=lambda member: member.rank)
            del members[_SIZE:]
        if self._stagnant >= _PATIENCE:
            members.clear()
