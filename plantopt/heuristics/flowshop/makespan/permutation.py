"""The makespan search for one job order on all machines.

From NEH's order, iterated greedy (`iterated_greedy.py`) and beam searches of growing width
(`beam.py`) take turns, and each starts from what the other has found. A beam search tends to end
just below its cutoff, so the cutoff lies a step below the best makespan. The step grows after a
success and shrinks after a failure. Every second worker searches the reversed shop.
"""

import numpy as np

from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.flowshop.makespan.beam import beam_search, most_width
from plantopt.heuristics.flowshop.makespan.iterated_greedy import IteratedGreedy, neh_order
from plantopt.heuristics.flowshop.makespan.stages import processing_times, schedule
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import random_state

FEATURES = frozenset(
    {"makespan_weight", "permutation", "earliness_weight", "tardiness_weight", "anticipatory"}
)

_WORK_PER_ITERATION, _WORK_PER_SECOND = 2e5, 2e8  # in operations that a scan passes
_STEP_WORK = 1_000_000
_BEAM_WORK = 0.3  # for each unit of width, in multiples of jobs² × machines
_GREEDY_SHARE = 0.5  # the work of iterated greedy, for each unit in beam searches
_GROWTH = 1.5  # of the width, after a failure
_FIRST_STEP = 0.005  # a share of the makespan
_LEAST_STEP = _FIRST_STEP / 8  # after a success
_IDLE_WEIGHTS = -2.7, -0.8  # the range of their logarithm to base 10
_ROUNDING = 1e-12  # the share of a sum of times that rounding may have added


@supports(FEATURES)
def neh(run: Run[FlowShop]) -> None:
    """Longest job first, each at the position that gives the least makespan."""
    run.offer(_schedule(run.instance, neh_order(run, processing_times(run.instance).T)))


@supports(FEATURES)
def search(run: Run[FlowShop]) -> None:
    """Search on every worker. An iteration is about a millisecond's work on each.

    If the shop asks for `permutation`, a complete beam search also gives a lower bound.
    """
    given = run.best
    on_all_workers(run, lambda subrun, number: _Worker(subrun, given, number % 2 == 1).work())


def _schedule(shop: FlowShop, order: Ints) -> FlowShopSolution:
    return schedule(shop, np.broadcast_to(order, shop.shape))


class _Worker:
    """One worker's turns. Its orders are those of its own direction."""

    def __init__(self, run: Run[FlowShop], given: FlowShopSolution | None, backward: bool) -> None:
        self._run, self._direction = run, -1 if backward else 1
        self._times = processing_times(run.instance)[:: self._direction].T
        order = neh_order(run, self._times)
        self._greedy = IteratedGreedy(self._times, order, random_state(run.rng))
        self._offered = np.inf
        self._offer()
        if given is not None:
            self._adopt(given)
        self._budget = Budget(run, _WORK_PER_ITERATION, _WORK_PER_SECOND)

    def work(self) -> None:
        """Search until the run ends or the best order is known to be optimal."""
        run, budget, greedy = self._run, self._budget, self._greedy
        unit = _BEAM_WORK * self._times.size * len(self._times)
        width, step = 2.0, _FIRST_STEP
        while not budget.exhausted():
            self._iterate_greedy(_GREEDY_SHARE * width * unit)
            if budget.timed and run.objective < run.instance.makespan_weight * greedy.makespan:
                self._adopt(run.best)
            width = min(width, most_width(self._times), budget.left / unit / 2)
            if width < 1:
                self._iterate_greedy(budget.left)
                return
            cutoff = greedy.makespan * (1 - step) * (1 - _ROUNDING)
            idle_weight = 10 ** run.rng.uniform(*_IDLE_WEIGHTS)
            order, complete = beam_search(run, self._times, int(width), cutoff, idle_weight)
            budget.done += int(width * unit)
            if order is not None:
                greedy.reset(order)
                self._offer()
            if complete and run.instance.permutation:
                run.offer_bound(run.instance.makespan_weight * min(cutoff, greedy.makespan))
            if complete and (order is not None or step == 0):
                return
            if complete:  # the optimum lies between the cutoff and the best makespan
                step = 0.0
            elif order is None:
                width, step = _GROWTH * width, step / 2
            else:
                step = max(2 * step, _LEAST_STEP)

    def _iterate_greedy(self, work: float) -> None:
        for step in self._budget.cooling(work, _STEP_WORK, self._offer):
            self._greedy.iterate(step.work)
        self._offer()

    def _adopt(self, solution: FlowShopSolution) -> None:
        """Go on from a solution's order at the first machine, unless that is worse."""
        own, makespan = self._greedy.best, self._greedy.makespan
        self._greedy.reset(np.argsort(solution.start[0], kind="stable")[:: self._direction])
        if self._greedy.makespan > makespan:
            self._greedy.reset(own)

    def _offer(self) -> None:
        if self._greedy.makespan < self._offered:
            self._offered = self._greedy.makespan
            self._run.offer(_schedule(self._run.instance, self._greedy.best[:: self._direction]))
