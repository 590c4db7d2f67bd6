"""The makespan search for stages of identical parallel machines, where jobs may overtake.

A round builds a schedule and anneals it stage by stage (`sweeps.py`). It builds by annealing the
entry order of the shop or of the reversed shop (`entry_order.py`), by a beam search
(`least_idle.py`), or takes the given start. Each way gets one short round, and the best of them
the rounds of growing length.
"""

from collections.abc import Callable

import numpy as np

from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.flowshop.makespan.entry_order import anneal_entry_order
from plantopt.heuristics.flowshop.makespan.least_idle import least_idle_starts
from plantopt.heuristics.flowshop.makespan.stages import Stages, reverse, schedule, stages_of
from plantopt.heuristics.flowshop.makespan.sweeps import Sweeper
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import random_state

FEATURES = frozenset(
    {"makespan_weight", "release", "earliness_weight", "tardiness_weight", "anticipatory"}
)

_WORK_PER_ITERATION, _WORK_PER_SECOND = 3e5, 3e8  # in operations
_TRIAL_SHARE, _MOST_TRIAL_WORK = 0.04, 1e8  # of a short round
_FULL_MOVES = 600  # a round of full length has the work of decoding so many times J² orders
_LEAST_JOBS = 6  # a smaller shop gets the rounds of one with so many
_GROWTH = 4
_BUILDING_SHARE = 0.3  # of a round
_HOT_START_EVERY = 3  # rounds of full length, since overtaking may pay only at two stages together
_MOST_REHEAT = 500  # the largest factor on the first temperature of the sweeps
_IDLE_WEIGHTS = -2.0, 0.0  # the range of their logarithm to base 10

Builder = Callable[[float], Ints | Floats | None]  # from work to S×J starts


@supports(FEATURES)
def search(run: Run[FlowShop]) -> None:
    """Search on every worker. An iteration is about a millisecond's work on each."""
    shop, given = run.instance, run.best
    stages = stages_of(shop)
    by_release = np.argsort(shop.release, kind="stable")
    run.offer(schedule(shop, np.broadcast_to(by_release, shop.shape)))
    on_all_workers(run, lambda subrun, number: _Worker(subrun, stages, given, number).work())


class _Worker:
    """One worker's rounds."""

    def __init__(
        self, run: Run[FlowShop], stages: Stages, given: FlowShopSolution | None, number: int
    ) -> None:
        self._run, self._stages, self._random = run, stages, random_state(run.rng)
        self._budget = Budget(run, _WORK_PER_ITERATION, _WORK_PER_SECOND)
        self._backward = number % 2 == 0
        self._least = np.inf
        self._builders: list[Builder] = [self._by_entry_order, self._by_beam]
        if given is not None:
            self._builders.insert(0, lambda _: given.start)

    def work(self) -> None:
        """Search until the run ends."""
        budget, (count, jobs) = self._budget, self._stages.times.shape
        longest = _FULL_MOVES * count * max(jobs, _LEAST_JOBS) ** 3
        trial = max(1, min(longest, _TRIAL_SHARE * budget.left, _MOST_TRIAL_WORK))
        makespans = [self._round(build, trial) for build in self._builders]
        winner = self._builders[int(np.argmin(makespans))]
        builders = [winner, self._by_entry_order, self._by_entry_order, self._by_beam]  # in turn
        for each in budget.rounds(2 * trial, _GROWTH, longest):
            starts_hot = (each.repeats + 1) % _HOT_START_EVERY == 0
            reheat = _MOST_REHEAT ** self._run.rng.random() if starts_hot else 1.0
            self._round(builders[each.repeats % len(builders)], each.work, each.last, reheat)

    def _round(self, build: Builder, work: float, last: bool = False, reheat: float = 1.0) -> float:
        """Build and anneal a schedule. Returns its makespan."""
        if self._budget.exhausted():
            return np.inf
        if (starts := build(_BUILDING_SHARE * work)) is None:
            starts = self._by_entry_order(_BUILDING_SHARE * work)
        sweeper = Sweeper(self._stages, starts, self._random)

        def offer() -> None:
            if sweeper.makespan < self._least:
                self._least = sweeper.makespan
                self._run.offer(schedule(self._run.instance, sweeper.lists))

        sweeper.cool(self._budget, np.inf if last else (1 - _BUILDING_SHARE) * work, offer, reheat)
        offer()
        return sweeper.makespan

    def _by_entry_order(self, work: float) -> Ints:
        self._backward = not self._backward
        if not self._backward:
            return anneal_entry_order(self._stages, self._budget, work, self._random)
        starts = anneal_entry_order(reverse(self._stages), self._budget, work, self._random)
        return -(starts[::-1] + self._stages.times)

    def _by_beam(self, work: float) -> Ints | None:
        count, jobs = self._stages.times.shape
        if count * jobs**2 > self._budget.left / 2:  # too little is left for the narrowest beam
            return None
        idle_weight = 10 ** self._run.rng.uniform(*_IDLE_WEIGHTS)
        return least_idle_starts(self._stages, self._budget, work, idle_weight)
