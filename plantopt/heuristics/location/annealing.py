"""The search for locations with allocated customers: coolings of growing length."""

import math

import numpy as np

from plantopt.heuristics.location import moves
from plantopt.heuristics.location.moves import BEST, Data
from plantopt.heuristics.placements import random_placement
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers

ITERATION_MOVES = 10_000
FIRST_SWEEPS, MOST_SWEEPS, GROWTH = 4, 20_000, 1.6  # a sweep has a move for each pair
SAMPLE = 2_000  # moves from a local optimum, whose changes in cost set the temperatures
HOT, COLD = 0.35, 0.03  # as shares of a small rise in cost
RESTARTS = 0.3  # the share of the coolings that begin hotter, from a random placement
REASSIGNED_FACILITIES = 30  # with fewer, single moves reach the best placement as soon
_NO_RISES = np.zeros(0)


def anneal(run: Run[Location]) -> None:
    """Search from the run's best solution on all workers."""
    data, start = moves.data_of(run.instance), run.best.sites
    on_all_workers(run, lambda part, _: _Worker(part, data, start).work())


class _Worker:
    def __init__(self, run: Run[Location], data: Data, start: Ints) -> None:
        self._run, self._data = run, data
        self._walk = moves.new_walk(data, run.rng)
        self._best, self._cost = start, moves.begin(data, self._walk, start)
        self._moves_done = 0

    def work(self) -> None:
        run, sweep = self._run, int(self._data.choice_counts.sum())
        self._cool(self._best, min(FIRST_SWEEPS * sweep, int(self._moves_left() / 10) + 1), 0, 0)
        length, (rise, typical_rise) = float(max(FIRST_SWEEPS * sweep, SAMPLE)), self._rises()
        while not run.should_stop() and (left := self._moves_left()) >= 1:
            if run.iterations is None and run.objective < self._cost:
                self._best, self._cost = run.best.sites, run.objective
            start, hot = self._best, HOT * rise * 2 ** run.rng.uniform(-1, 1)
            if run.rng.random() < RESTARTS:
                start = random_placement(self._run.instance.allowed, self._run.rng)
                hot = max(hot, HOT * typical_rise)
            self._cool(start, int(left if left < 2 * length else length), hot, COLD * rise)
            length = min(GROWTH * length, MOST_SWEEPS * sweep + SAMPLE)
        run.count("moves", self._moves_done)

    def _cool(self, start: Ints, length: int, first: float, last: float) -> None:
        """One cooling, whose last twentieth takes no move for the worse."""
        moves.begin(self._data, self._walk, start)
        warm = length - length // 20
        self._wander(warm, first, (last / first) ** (1 / warm) if first else 1.0)
        self._wander(length - warm, 0.0, 1.0)
        sites = self._walk.best_sites.copy()
        cost = moves.begin(self._data, self._walk, sites)  # free of the walk's rounding errors
        if len(sites) >= REASSIGNED_FACILITIES and not len(self._data.outward):
            sites, cost = self._reassign(sites, cost)
        if cost <= self._cost:
            self._best, self._cost = sites, cost
            self._run.offer(LocationSolution(sites))

    def _reassign(self, sites: Ints, cost: float) -> tuple[Ints, float]:
        """Place all facilities anew for their customers, and let those choose again, in turns.

        That makes the long chains of moves which single ones seldom complete.
        """
        while not self._run.should_stop():
            placed = moves.reassigned(self._data, self._walk)
            if (placed_cost := moves.begin(self._data, self._walk, placed)) >= cost:
                break
            sites, cost = placed, placed_cost
        return sites, cost

    def _wander(self, length: int, temperature: float, cooling: float) -> None:
        run, walk = self._run, self._walk
        for steps in run.slices(length, first=200):
            temperature = moves.wander(
                self._data, walk, steps, float(temperature), cooling, _NO_RISES
            )
            self._moves_done += steps
            if run.iterations is None and walk.costs[BEST] < run.objective * (1 - 1e-12):
                run.offer(LocationSolution(walk.best_sites))

    def _rises(self) -> tuple[float, float]:
        """The first decile and the median of the rises in cost around the best placement."""
        rises: Floats = np.zeros(SAMPLE)
        moves.begin(self._data, self._walk, self._best)
        moves.wander(self._data, self._walk, SAMPLE, 0.0, 1.0, rises)
        rises = rises[rises > 1e-12 * self._cost]
        small, typical = np.quantile(rises if len(rises) else [self._cost], [0.1, 0.5]).tolist()
        return small, typical

    def _moves_left(self) -> float:
        run = self._run
        if run.iterations is not None:
            return run.iterations * ITERATION_MOVES - self._moves_done
        spent = run.elapsed
        pace = self._moves_done / spent if self._moves_done and spent > 0 else 1e7
        return min(run.remaining * pace, math.ldexp(1, 60))
