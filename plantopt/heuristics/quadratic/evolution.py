"""The strategy of the search: annealing walks that start from the children of earlier ones.

It runs in epochs, each with a fresh population and three times the work of the one before, so a
good answer comes early and the last epoch fills the time. An epoch that is short for the size of
the instance is one long walk for each worker.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.heuristics.placements import random_placement
from plantopt.heuristics.quadratic.cooling import Temperatures, cool, trial_cooling
from plantopt.heuristics.quadratic.population import Population
from plantopt.heuristics.quadratic.walker import Walker
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers

ITERATION_WORK = 100_000
WORK_PER_SECOND = 3e8  # until it has been measured
_FIRST_SWEEPS = 2000  # the work of the first epoch, in passes over all exchanges
_GROWTH = 3
_LEAST_WALK_WORK = 150_000  # so that Python takes a small share of the time
_OFFER_SECONDS = 0.05


@dataclass(frozen=True)
class Landscape:
    """What the strategy needs to know of a problem. Plans are T×N arrays of places."""

    walker: Callable[[np.random.Generator], Walker]
    start: Ints  # feasible
    allowed: Bools
    distance: Floats
    offer: Callable[[Ints], object]
    mirrors: Ints
    affordable: Callable[[Ints], bool] = lambda _: True


def evolve(run: Run[Any], landscape: Landscape) -> None:
    """Search on all workers, which share a population unless the run has to be repeatable."""
    landscape.offer(landscape.start)
    shared = _Island(landscape, run.workers) if run.iterations is None else None
    on_all_workers(run, lambda part, _: _Worker(part, shared or _Island(landscape, 1)).work())


class _Epoch:
    """A population, and the walks still to be made for it."""

    def __init__(self, work: float, sweep_work: int, workers: int, shape: Any, mirrors: Ints):
        # More work buys more walks, longer ones and a larger population, in measured proportions.
        walks = min(0.35 * (work / sweep_work) ** 0.6, work / _LEAST_WALK_WORK)
        self.walks = workers * max(1, round(walks / workers))
        self.walk_work = max(1, int(work / self.walks))
        self.seats = max(workers, min(self.walks, int(0.9 * math.sqrt(self.walks))))
        self.population = Population(self.seats, shape, mirrors)
        self.work, self.begun = work, 0


class _Island:
    """What cooperating workers share."""

    def __init__(self, landscape: Landscape, workers: int) -> None:
        self.landscape, self.workers = landscape, workers
        self.lock = threading.Lock()
        self.best, self.cost = landscape.start, math.inf
        self.epoch: _Epoch | None = None

    def next_epoch(self, sweep_work: int, work_left: float) -> _Epoch:
        work = _GROWTH * self.epoch.work if self.epoch else _FIRST_SWEEPS * sweep_work
        if work_left < (1 + _GROWTH) * work:
            work = work_left
        self.epoch = _Epoch(work, sweep_work, self.workers, self.best.shape, self.landscape.mirrors)
        return self.epoch


class _Worker:
    def __init__(self, run: Run[Any], island: _Island) -> None:
        self._run, self._island, self._landscape = run, island, island.landscape
        self._walker = island.landscape.walker(run.rng)
        self._work_done = 0
        self._began = self._offered_at = 0.0

    def work(self) -> None:
        """Walk until the run ends."""
        self._walker.begin(self._landscape.start)
        self._keep_best()
        self._walker.walk(1, 1.0, 1.0)  # loads the kernels before the pace is measured
        self._began = self._run.elapsed
        step_work = int(min(10 * self._walker.sweep_work, self._work_left() / 300)) + 1
        temperatures, self._work_done = trial_cooling(
            self._walker, self._random_plan(), step_work, self._go_on
        )
        self._keep_best()
        while not self._run.should_stop() and self._work_left() > 0:
            self._walk_once(temperatures)
        self._run.count("moves", self._walker.state.tally[0])

    def _walk_once(self, temperatures: Temperatures) -> None:
        with self._island.lock:
            epoch, plan = self._next_start()
            closeness = 1 - epoch.begun / epoch.walks
        hot, warm, last, frozen = temperatures
        first = warm * (hot / warm) ** self._run.rng.random()
        work = int(min(epoch.walk_work, self._work_left())) + 1
        self._walker.begin(self._random_plan() if plan is None else plan)
        cool(self._walker, work - work // 10, first, last, self._go_on)
        cool(self._walker, work // 10 + 1, last, frozen, self._go_on)
        self._work_done += work
        with self._island.lock:
            epoch.population.admit(self._walker.plan(), self._walker.state.costs[1], closeness)
        self._keep_best()

    def _next_start(self) -> tuple[_Epoch, Ints | None]:
        """The epoch of the next walk, and its first plan; None for a random one."""
        island, epoch = self._island, self._island.epoch
        if epoch is None or epoch.begun >= epoch.walks:
            epoch = island.next_epoch(self._walker.sweep_work, island.workers * self._work_left())
        epoch.begun += 1
        if epoch.begun == (2 * epoch.walks) // 3:
            epoch.population.admit(island.best, island.cost, 0.0)
        if epoch.begun <= epoch.seats or not epoch.population.members:
            return epoch, None
        child = epoch.population.child(self._run.rng, self._landscape.distance)
        if not self._is_feasible(child):
            child = epoch.population.plans[self._run.rng.integers(epoch.population.members)].copy()
        return epoch, child

    def _random_plan(self) -> Ints:
        """One random layout, kept in every period."""
        layout = random_placement(self._landscape.allowed, self._run.rng)
        plan = np.tile(layout, (len(self._landscape.start), 1))
        return plan if self._landscape.affordable(plan) else self._landscape.start

    def _is_feasible(self, plan: Ints) -> bool:
        allowed = self._landscape.allowed
        permitted = bool(allowed[np.arange(len(allowed)), plan].all())
        return permitted and self._landscape.affordable(plan)

    def _work_left(self) -> float:
        run, spent = self._run, self._run.elapsed - self._began
        if run.iterations is not None:
            return run.iterations * ITERATION_WORK - self._work_done
        pace = self._work_done / spent if self._work_done and spent > 0 else WORK_PER_SECOND
        return run.remaining * pace

    def _go_on(self) -> bool:
        """Between the pieces of a long walk: show its best now and then; see whether to stop."""
        if self._run.iterations is None and self._run.elapsed > self._offered_at + _OFFER_SECONDS:
            self._keep_best()
        return not self._run.should_stop()

    def _keep_best(self) -> None:
        island, cost = self._island, self._walker.state.costs[1]
        self._offered_at = self._run.elapsed
        with island.lock:
            if cost >= island.cost:
                return
            island.best, island.cost = plan, _ = self._walker.plan(), cost
        self._landscape.offer(plan)
