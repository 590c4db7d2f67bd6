"""The tuned search for p-median: iterated local search, cooled in ever longer cycles.

Each worker has a search of its own. The first cycle accepts no worse solution; in each later one
the temperature falls geometrically. `perturbation.py` has the iteration and its source. Instances
with capacities go to `capacitated.py`, and those with `min_load` or `coverage` to `multipliers.py`.
"""

import math
from functools import partial
from typing import Annotated

import numpy as np

from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.pmedian.closing import on_copy_without_closing
from plantopt.heuristics.pmedian.descent import descend, new_state, rebuild
from plantopt.heuristics.pmedian.multipliers import search_with_multipliers
from plantopt.heuristics.pmedian.perturbation import iterate, new_chain
from plantopt.heuristics.pmedian.unreachable import on_penalized_copy
from plantopt.instances.features import require_support, supports
from plantopt.instances.fields import Ints
from plantopt.instances.pmedian.arrays import ranking_of
from plantopt.instances.pmedian.keys import ALL_KEYS, ASSIGNMENT_RULES, CLASSIC
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.options import Option
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import random_state

_FIRST_CYCLE, _FIRST_CYCLE_PER_SITE = 20, 4  # iterations, and more for each open site
_ITERATIONS_PER_SECOND = 10_000  # roughly, until the speed is measured
_CYCLE_GROWTH = 1.5
_FINAL_TEMPERATURE = 0.05  # as a share of a cycle's first


@supports(ALL_KEYS)
def search(
    run: Run[PMedian],
    *,
    heat: Annotated[
        float,
        Option("a cycle's first temperature, over the mean rise in cost", 0, 100, (0.1, 0.3, 1.0)),
    ] = 0.3,
) -> None:
    """An iteration is one perturbation and its descents, on each worker.

    With capacities it is a fixed amount of work, of about 100,000 moves of a customer.
    With `min_load` or `coverage` it is one short search under new multipliers.
    """
    if run.features & ASSIGNMENT_RULES:
        tuned = partial(search, heat=heat)
        on_all_workers(run, lambda subrun, _: search_with_multipliers(subrun, tuned))
    elif "closing_cost" in run.features:
        on_copy_without_closing(run, partial(search, heat=heat))
    elif "capacity" in run.features:
        from plantopt.heuristics.pmedian.capacitated import CapacitatedSearch

        searches = [CapacitatedSearch(run.subrun()) for _ in range(run.workers)]
        on_all_workers(run, lambda subrun, index: searches[index].resume(subrun, heat))
    elif "unreachable" in run.features:
        on_penalized_copy(run, lambda copy: _search_sites(copy, heat))
    else:
        _search_sites(run, heat)


def _search_sites(run: Run[PMedian], heat: float) -> None:
    instance, start = run.instance, run.best
    if start is None:
        run.offer(PMedianSolution(_random_sites(run)))
    sites, required = len(instance.sites), len(instance.open)
    if required == sites or instance.p in (required, sites):
        run.prove_optimal()  # there is no other solution
    if run.should_stop():
        return

    def work(subrun: Run[PMedian], _: int) -> None:
        searcher = IteratedLocalSearch(subrun)
        searcher.descend_from(_random_sites(subrun) if start is None else start.sites)
        searcher.cool_in_cycles(heat)

    on_all_workers(run, work)


class IteratedLocalSearch:
    """One worker's search, which offers each new best solution to its run."""

    def __init__(self, run: Run[PMedian]) -> None:
        require_support("the local search", CLASSIC, run)
        self._run = run
        self._ranking = ranking_of(run.instance)
        self._state = new_state(self._ranking)
        self._chain = new_chain(len(run.instance.sites), random_state(run.rng))
        self._progress = self._chain.progress[0]
        self._offered_cost = math.inf

    def descend_from(self, sites: Ints) -> None:
        """Descend from a feasible set of sites, and make the local optimum the current solution."""
        state, chain = self._state, self._chain
        state.is_open[:] = False
        state.is_open[sites] = True
        state.changed[:] = True
        rebuild(self._ranking, state)
        self._progress["current_cost"] = cost = descend(self._ranking, state)
        chain.current[:] = state.is_open
        if cost < self._progress["best_cost"]:
            chain.best[:], self._progress["best_cost"] = state.is_open, cost
        self._offer_best()

    def cool_in_cycles(self, temperature: float) -> None:
        """Iterate until the run ends. Every other cycle starts from the best solution known."""
        budget = Budget(self._run, 1, _ITERATIONS_PER_SECOND)
        first = _FIRST_CYCLE + _FIRST_CYCLE_PER_SITE * int(self._state.open_count[0])
        for index, cycle in enumerate(budget.rounds(first, _CYCLE_GROWTH)):
            if index % 2:
                # Only a timed search may depend on what other workers have found.
                own_best = np.flatnonzero(self._chain.best)
                self.descend_from(self._run.best.sites if budget.timed else own_best)
            elif index:
                self.descend_from(np.flatnonzero(self._chain.current))
            iterations = max(1, int(cycle.work))
            self._cool(iterations, temperature if index else 0.0)
            budget.done += iterations

    def _cool(self, iterations: int, temperature: float) -> None:
        """Make one cycle. An iteration's time varies too much for steps of a fixed length."""
        self._progress["temperature"] = temperature
        self._progress["cooling"] = _FINAL_TEMPERATURE ** (1 / iterations)
        for steps in self._run.slices(iterations):
            iterate(self._ranking, self._state, self._chain, steps)
            self._run.count("moves", steps)
            self._offer_best()

    def _offer_best(self) -> None:
        cost = self._progress["best_cost"]
        if cost < self._offered_cost and self._run.may_improve(cost):
            self._offered_cost = cost
            self._run.offer(PMedianSolution(np.flatnonzero(self._chain.best)))


def _random_sites(run: Run[PMedian]) -> Ints:
    """The sites that must stay open, and enough others."""
    instance = run.instance
    others = run.rng.permutation(np.delete(np.arange(len(instance.sites)), instance.open))
    missing = max(0, (instance.p or 1) - len(instance.open))
    return np.concatenate([instance.open, others[:missing]])
