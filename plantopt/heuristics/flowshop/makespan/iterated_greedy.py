"""NEH and iterated greedy for the makespan of a permutation flow shop.

NEH takes the jobs by falling total time and inserts each at its best position. An iteration of
iterated greedy removes a few random jobs, improves the partial order by insertion moves, puts the
jobs back as NEH does, and improves again. The Metropolis rule at a constant temperature accepts it.

References:
    Nawaz, Enscore and Ham (1983). A heuristic algorithm for the m-machine, n-job flow-shop
    sequencing problem.
    Ruiz and Stützle (2007). A simple and effective iterated greedy algorithm for the permutation
    flowshop scheduling problem.
    Dubois-Lacoste, Pagnozzi and Stützle (2017). An iterated greedy algorithm with optimization of
    partial solutions for the makespan permutation flowshop problem.
"""

from typing import Any

import numpy as np

from plantopt.heuristics.flowshop.makespan.insertion import (
    TIE,
    Insertions,
    best_move,
    insertions,
    update_heads,
)
from plantopt.heuristics.permutations import copy_into, insert
from plantopt.instances.fields import Floats, Ints
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel
from plantopt.run.randomness import RandomState, accepts, random_below
from plantopt.run.simd import LANES

_REMOVED = 2  # jobs in an iteration
_TEMPERATURE = 0.07  # in mean processing times
_MOST_DESCENT_WORK = 20_000_000  # so that a huge shop can still stop in time


def neh_order(run: Run[Any], times: Floats) -> Ints:
    """The NEH order for J×M times. If time runs out, the remaining jobs go last."""
    state = insertions(times)
    state.order[:] = np.argsort(-times.sum(axis=1), kind="stable")
    count = 0
    for more in run.slices(len(times)):
        _insert_jobs(state, count, count + more)
        count += more
    return state.order


class IteratedGreedy:
    """One worker's search. Its work is counted in operations that a scan passes.

    Attributes:
        best: The best order since `reset`.
        makespan: That of `best`.
    """

    def __init__(self, times: Floats, start: Ints, random: RandomState) -> None:
        self._state, self._random = insertions(times), random
        self._temperature = _TEMPERATURE * float(times.mean())
        self.reset(start)

    def reset(self, order: Ints) -> None:
        """Make an order both the current one and the best."""
        self._state.order[:] = order
        self._current, self.best = self._state.order.copy(), self._state.order.copy()
        self.makespan = update_heads(self._state, len(order), 0, len(order) - 1)

    def iterate(self, work: int) -> None:
        """Iterate until at least so much work is done."""
        orders = self._current, self.best
        self.makespan = _iterate(
            self._state, *orders, self.makespan, work, self._temperature, _REMOVED, self._random
        )


@hot_kernel
def _iterate(
    state: Insertions,
    current: Ints,
    best: Ints,
    best_makespan: float,
    work: int,
    temperature: float,
    removed: int,
    random: RandomState,
) -> float:
    """Update `current` and `best`. Returns the makespan of `best`."""
    jobs = len(current)
    kept = max(1, jobs - removed)
    copy_into(state.order, current)
    current_makespan = update_heads(state, jobs, 0, jobs - 1)
    while work > 0:
        for count in range(jobs, kept, -1):
            insert(state.order, random_below(random, count), count - 1)
        work -= _descend(state, kept, random)
        _insert_jobs(state, kept, jobs)
        work -= _descend(state, jobs, random) + removed * state.times.size
        makespan = state.heads[0, jobs, -1]
        if makespan < best_makespan:
            best_makespan = makespan
            copy_into(best, state.order)
        if accepts(random, makespan - current_makespan, temperature):
            current_makespan = makespan
            copy_into(current, state.order)
        else:
            copy_into(state.order, current)
    return best_makespan


@hot_kernel
def _insert_jobs(state: Insertions, placed: int, count: int) -> None:
    """Insert each job from position `placed` to `count` - 1 at its best among those before."""
    for last in range(placed, count):
        at_end = update_heads(state, last + 1, 0, last)
        cost, _, target = best_move(state, last + 1, last)
        if cost < at_end:
            insert(state.order, last, target)


@hot_kernel
def _descend(state: Insertions, count: int, random: RandomState) -> int:
    """Shift jobs, also at equal makespan, until a whole cycle gains nothing. Returns the work."""
    least = makespan = update_heads(state, count, 0, count - 1)
    groups = (count + LANES - 1) // LANES
    group, failures, work = random_below(random, groups), 0, 0
    while failures < groups and work < _MOST_DESCENT_WORK:
        cost, source, target = best_move(state, count, group * LANES)
        if cost <= makespan * (1 + TIE):
            insert(state.order, source, target)
            makespan = update_heads(state, count, min(source, target), max(source, target))
        failures += 1
        if makespan < least * (1 - TIE):
            least, failures = makespan, 0
        group = (group + 1) % groups
        work += count * state.times.shape[2]
    return work
