"""The search for one quadratic assignment with linear costs."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from plantopt.heuristics.annealing import Budget, Round
from plantopt.heuristics.placements import random_placement
from plantopt.heuristics.quadratic.annealer import ExchangeAnnealer, Temperatures, calibrate
from plantopt.heuristics.quadratic.beam import beam_search
from plantopt.heuristics.quadratic.population import Population
from plantopt.heuristics.quadratic.table import EVALUATED, terms_of
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.separation import Separation, no_separation
from plantopt.instances.symmetry import symmetries
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.resources import require_memory

_LEAST_IDLE_SHARE = 0.1  # fewer idle items do not slow the search


def search_assignment(
    run: Run[Any],
    flow: Floats,
    distance: Floats,
    linear: Floats,
    allowed: Bools,
    start: Ints,
    offer: Callable[[Ints], object],
) -> None:
    """Minimise the sum of flow[i, k] × distance[p(i), p(k)] and linear[i, p(i)] until the run ends.

    Args:
        run: The limits, the workers and the random generator.
        flow: N×N.
        distance: L×L, with L >= N.
        linear: N×L.
        allowed: N×L, whether an item may stand on a place.
        start: A feasible placement p.
        offer: Receives each better placement.
    """
    if flow.shape == distance.shape and np.count_nonzero(flow) > np.count_nonzero(distance):
        # Crossover and symmetries need the floor, which some files give as their first matrix.
        transposed = (distance, flow, linear.T, allowed.T, np.argsort(start))
        search_assignment(run, *transposed, lambda item_on: offer(np.argsort(item_on)))
        return
    # An idle item costs the same on any place, so it is left out and takes one that stays free.
    idle = ~flow.any(axis=0) & ~flow.any(axis=1) & allowed.all(axis=1) & (np.ptp(linear, 1) == 0)
    if _LEAST_IDLE_SHARE <= idle.mean() < 1:
        rest = (flow[np.ix_(~idle, ~idle)], distance, linear[~idle], allowed[~idle], start[~idle])
        search_assignment(run, *rest, lambda some: offer(_with_idle(some, idle, len(distance))))
        return
    require_search_memory(1, len(flow), len(distance), run.workers)
    terms = terms_of(flow[np.newaxis], distance, linear[np.newaxis], allowed)
    labels = [column.tobytes() for column in np.where(allowed, linear, np.inf).T]
    space = SearchSpace(
        new_annealer=partial(ExchangeAnnealer, terms),
        start=np.array([start], dtype=np.int64),
        allowed=allowed,
        apart=no_separation(len(flow)),
        distance=distance,
        offer=lambda plan: offer(plan[0]),
        symmetries=symmetries(distance, labels),
    )
    evolve(run, space)


def _with_idle(others: Ints, idle: Bools, places: int) -> Ints:
    """The placement of all items, with the idle ones on the first places that the others leave."""
    placement = np.empty(len(idle), dtype=np.int64)
    placement[~idle] = others
    placement[idle] = np.delete(np.arange(places), others)[: idle.sum()]
    return placement


# --------------------------------------------------------------------------------------------------
# A memetic algorithm for assignments: crossover within a population, annealing on each child.
#
# It runs in epochs, each with a fresh population and three times the work of the one before, so a
# good answer comes early and the last epoch fills the time. An epoch's first coolings start from
# random plans, and the others from children. With sparse flows, every second random plan gives way
# to one from `beam.py`. Two thirds through an epoch, the best plan of all epochs joins the
# population. An epoch that is short for the instance is one cooling on each worker.

_WORK_PER_ITERATION = 100_000
_WORK_PER_SECOND = 3e8  # roughly, until the speed is measured
_STEP_WORK = 4_000_000  # of one call of the kernel
_FIRST_EPOCH_SWEEPS = 2000
_GROWTH = 3  # of the work, from one epoch to the next
_LEAST_COOLING_WORK = 150_000  # so that Python takes a small share of the time
_BEAM_SHARE = 0.15  # of an epoch's work


@dataclass(frozen=True)
class SearchSpace:
    """What the algorithm needs to know of a problem. Plans are T×N arrays of places.

    Attributes:
        new_annealer: Makes one worker's annealer.
        start: A feasible plan.
        allowed: N×L, whether an item may stand on a place.
        apart: The least distances between items.
        distance: L×L, from which the crossover takes compact regions.
        symmetries: Permutations of the places that change no cost, the identity first.
        offer: Receives each better plan.
        keeps_rules: Whether a plan keeps to the rules beyond `allowed`, such as budgets.
        random_layout: Draws each item's place, or None if it fails. By default, among the allowed.
    """

    new_annealer: Callable[[np.random.Generator], ExchangeAnnealer]
    start: Ints
    allowed: Bools
    apart: Separation
    distance: Floats
    symmetries: Ints
    offer: Callable[[Ints], object]
    keeps_rules: Callable[[Ints], bool] = lambda _: True
    random_layout: Callable[[np.random.Generator], Ints | None] | None = None

    def is_feasible(self, plan: Ints) -> bool:
        """Whether a plan keeps to the allowed places and the other rules."""
        items = np.arange(len(self.allowed))
        return bool(self.allowed[items, plan].all()) and self.keeps_rules(plan)

    def random_plan(self, rng: np.random.Generator) -> Ints:
        """One random layout, kept in every period; `start` if that breaks a rule."""
        draw = self.random_layout or partial(random_placement, self.allowed)
        plan = self.constant_plan(draw(rng))
        return self.start if plan is None else plan

    def constant_plan(self, layout: Ints | None) -> Ints | None:
        """The plan that keeps a layout in every period; None if there is none within the rules."""
        if layout is None:
            return None
        plan = np.tile(layout, (len(self.start), 1))
        return plan if self.keeps_rules(plan) else None


def require_search_memory(periods: int, items: int, places: int, workers: int) -> None:
    """Refuse a search whose flows, distances and tables would not fit in memory.

    Raises:
        InputError: With the estimate.
    """
    shared = places**2 + periods * items * (6 * items + 3 * places)
    each_worker = 3 * periods * items * places
    advice = "use fewer workers, periods or locations"
    require_memory(8 * (shared + workers * each_worker), "the search", advice)


def evolve(run: Run[Any], space: SearchSpace) -> None:
    """Search on all workers, which share a population unless there is an iteration limit."""
    space.offer(space.start)
    shared = _Island(space, run.workers) if run.iterations is None else None
    on_all_workers(run, lambda subrun, _: _Worker(subrun, shared or _Island(space, 1)).work())


class _Epoch:
    """A population, and the number and length of the coolings that breed it."""

    def __init__(self, work: float, sweep_work: int, workers: int, space: SearchSpace) -> None:
        # More work buys more coolings, longer ones and more members, in measured proportions.
        coolings = min(0.35 * (work / sweep_work) ** 0.6, work / _LEAST_COOLING_WORK)
        self.coolings = workers * max(1, round(coolings / workers))
        self.cooling_work = int(work / self.coolings) + 1
        self.size = max(workers, int(0.9 * math.sqrt(self.coolings)))
        self.beam_work = _BEAM_SHARE * work / max(1, self.size // 2)
        self.population = Population(self.size, space.start.shape, space.symmetries)
        self.begun = 0


class _Island:
    """The epoch and the best plan that some workers share, under `lock`."""

    def __init__(self, space: SearchSpace, workers: int) -> None:
        self.space, self.workers = space, workers
        self.lock = threading.Lock()
        self.best, self.best_cost = space.start, math.inf
        self._epoch: _Epoch | None = None
        self._rounds: Iterator[Round] | None = None  # one worker's share of each epoch

    def current_epoch(self, budget: Budget, sweep_work: int) -> _Epoch:
        """The epoch that has a cooling left to begin."""
        if self._rounds is None:
            self._rounds = budget.rounds(_FIRST_EPOCH_SWEEPS * sweep_work / self.workers, _GROWTH)
        if self._epoch is None or self._epoch.begun >= self._epoch.coolings:
            share = next(self._rounds, Round(0, 0, last=True)).work
            self._epoch = _Epoch(self.workers * share, sweep_work, self.workers, self.space)
        return self._epoch


class _Worker:
    def __init__(self, run: Run[Any], island: _Island) -> None:
        self._run, self._island, self._space = run, island, island.space
        self._annealer = self._space.new_annealer(run.rng)
        self._annealer.reset(self._space.start)
        self._keep_best()
        self._annealer.anneal(1, 1.0, 1.0)  # loads the kernels before the speed is measured
        self._budget = Budget(run, _WORK_PER_ITERATION, _WORK_PER_SECOND)

    def work(self) -> None:
        """Calibrate the temperatures, then breed and anneal until the budget is exhausted."""
        self._annealer.reset(self._space.random_plan(self._run.rng))
        temperatures = calibrate(self._annealer, self._budget, self._keep_best)
        self._keep_best()
        while temperatures and not self._budget.exhausted():
            self._anneal_next(temperatures)
        self._run.count("moves", self._annealer.state.counts[EVALUATED])

    def _anneal_next(self, temperatures: Temperatures) -> None:
        """Cool a plan from between warm and hot to cold, and in the last tenth to frozen."""
        annealer, budget, rng = self._annealer, self._budget, self._run.rng
        with self._island.lock:
            epoch = self._island.current_epoch(budget, annealer.sweep_work)
            child = self._next_child(epoch)
            progress = epoch.begun / epoch.coolings
            is_first_generation = epoch.begun <= epoch.size
            construct = annealer.terms.sparse and is_first_generation and epoch.begun % 2 == 0
        if construct:
            child = self._construct(epoch.beam_work)
        hot, warm, cold, frozen = temperatures
        start = warm * (hot / warm) ** rng.random()
        work = int(min(epoch.cooling_work, budget.left))
        annealer.reset(self._space.random_plan(rng) if child is None else child)
        budget.cool(annealer.anneal, work - work // 10, _STEP_WORK, (start, cold), self._keep_best)
        budget.cool(annealer.anneal, work // 10, _STEP_WORK, (cold, frozen), self._keep_best)
        with self._island.lock:
            epoch.population.admit(annealer.best(), annealer.best_cost(), progress)
        self._keep_best()

    def _construct(self, work: float) -> Ints | None:
        """A plan from beam search, if that finds one."""
        run, space, work = self._run, self._space, min(work, self._budget.left / 2)
        self._budget.done += int(work)
        layout = beam_search(self._annealer.terms, space.apart, work, run.rng, run.should_stop)
        return space.constant_plan(layout)

    def _next_child(self, epoch: _Epoch) -> Ints | None:
        """Begin one of the epoch's coolings; return its first plan, or None for a random one."""
        population, rng = epoch.population, self._run.rng
        epoch.begun += 1
        if epoch.begun == (2 * epoch.coolings) // 3:
            population.admit(self._island.best, self._island.best_cost, progress=1.0)
        if epoch.begun <= epoch.size or not population.members:
            return None
        child = population.child(rng, self._space.distance)
        if self._space.is_feasible(child):
            return child
        return population.plans[rng.integers(population.members)].copy()

    def _keep_best(self) -> None:
        """Offer the annealer's best plan if it is the island's best."""
        island, cost = self._island, self._annealer.best_cost()
        with island.lock:
            if cost >= island.best_cost:
                return
            plan = self._annealer.best()
            island.best, island.best_cost = plan, cost
        self._space.offer(plan)
