"""Simulated annealing for locations with allocated customers, on the moves of `moves.py`.

With many facilities and no interaction, each cooling ends with an alternating location-allocation
descent: a linear assignment places all facilities for their present customers, and the customers
choose again. That makes the long chains of moves which single ones seldom complete.
"""

import numpy as np

from plantopt.heuristics.annealing import Annealer, anneal_with_restarts
from plantopt.heuristics.location import moves as kernels
from plantopt.heuristics.placements import random_placement
from plantopt.instances.fields import Floats
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.run.context import Run
from plantopt.run.parallel import on_all_workers

_REASSIGNED_FACILITIES = 30  # with fewer, single moves reach the best placement as soon
_NO_DELTAS = np.zeros(0)


def anneal(run: Run[Location]) -> None:
    """Search from the run's best solution on all workers."""
    tables, start = kernels.tables_of(run.instance), run.best
    on_all_workers(
        run, lambda subrun, _: anneal_with_restarts(subrun, LocationAnnealer(subrun, tables), start)
    )


class LocationAnnealer(Annealer[LocationSolution]):
    """Moves one facility, or exchanges two."""

    def __init__(self, run: Run[Location], tables: kernels.Tables) -> None:
        self._run, self._tables = run, tables
        self._state = kernels.new_placement(tables, run.rng)
        facilities, _, customers = tables.offered.shape
        self.neighbours = int(tables.choice_counts.sum())
        nanoseconds_per_move = 50 + 2 * (facilities + customers)
        self.moves_per_second = 1e9 / nanoseconds_per_move

    def reset(self, solution: LocationSolution) -> None:
        kernels.reset(self._tables, self._state, solution.sites)

    def anneal(self, moves: int, start_temperature: float, end_temperature: float) -> None:
        cooling = (end_temperature / start_temperature) ** (1 / moves) if start_temperature else 1.0
        kernels.try_moves(self._tables, self._state, moves, start_temperature, cooling, _NO_DELTAS)

    def sample_deltas(self, moves: int) -> Floats:
        deltas = np.zeros(moves)
        kernels.try_moves(self._tables, self._state, moves, 0.0, 1.0, deltas)
        return deltas

    def random_solution(self, rng: np.random.Generator) -> LocationSolution:
        return LocationSolution(random_placement(self._run.instance.allowed, rng))

    def best(self) -> LocationSolution:
        return LocationSolution(self._state.best_sites.copy())

    def best_cost(self) -> float:
        return float(self._state.costs[kernels.BEST])

    def polish(self) -> None:
        if len(self._state.site_of) < _REASSIGNED_FACILITIES or len(self._tables.outward):
            return
        while not self._run.should_stop():
            best, cost = self.best(), self.best_cost()
            self.reset(LocationSolution(kernels.reassigned(self._tables, self._state)))
            if self.best_cost() >= cost:
                self.reset(best)
                return
