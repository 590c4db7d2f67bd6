"""The method `search` for groupings."""

import numpy as np

from plantopt.heuristics.annealing import Annealer, anneal_with_restarts, metropolis_threshold
from plantopt.heuristics.grouping.encoding import GroupingEncoding
from plantopt.heuristics.grouping.moves import (
    Cells,
    Matrix,
    bring_followers,
    cost_of,
    end_move,
    random_move,
)
from plantopt.heuristics.permutations import copy_into
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.grouping import CLASSIC, Grouping, GroupingSolution
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel
from plantopt.run.parallel import on_all_workers
from plantopt.run.randomness import RandomState, random_state, random_unit

_FOLLOWED = 0.2  # the share of the moves that other items may follow
_NO_DELTAS = np.zeros(0)


@supports(CLASSIC)
def search(run: Run[Grouping]) -> None:
    """Simulated annealing with restarts. An iteration is 10,000 moves."""
    if run.best is None:
        run.offer(GroupingAnnealer(run).random_solution(run.rng))
    start = run.best
    on_all_workers(run, lambda own, _: anneal_with_restarts(own, GroupingAnnealer(own), start))


class GroupingAnnealer(Annealer[GroupingSolution]):
    """Anneals the one grouping that an encoding holds."""

    def __init__(self, run: Run[Grouping]) -> None:
        self._encoding = own = GroupingEncoding(run.instance, random_state(run.rng))
        self._state = own.matrix, own.cells, own.state
        self._best, self._best_cost = np.zeros(own.length, np.int64), np.ones(1)
        self.neighbours = len(own.matrix.linked) + own.length
        links = len(own.matrix.linked) / own.length  # of an item, in the mean
        self.moves_per_second = 1e9 / (100 + own.length + links**2)

    def reset(self, solution: GroupingSolution) -> None:
        self._best = self._encoding.genes(solution)
        self._best_cost = self._encoding.costs(self._best[np.newaxis])  # which also loads it

    def anneal(self, moves: int, start_temperature: float, end_temperature: float) -> None:
        temperature = (start_temperature + end_temperature) / 2  # a step is short
        _try_moves(*self._state, self._best, self._best_cost, moves, temperature, _NO_DELTAS)

    def sample_deltas(self, moves: int) -> Floats:
        deltas = np.zeros(moves)
        _try_moves(*self._state, self._best, self._best_cost, moves, 0.0, deltas)
        return deltas

    def random_solution(self, rng: np.random.Generator) -> GroupingSolution:
        return self._encoding.solution(self._encoding.random(1)[0])

    def best(self) -> GroupingSolution:
        return self._encoding.solution(self._best)

    def best_cost(self) -> float:
        return float(self._best_cost[0])


@hot_kernel
def _try_moves(
    matrix: Matrix,
    cells: Cells,
    state: RandomState,
    best: Ints,
    best_cost: Floats,
    moves: int,
    temperature: float,
    deltas: Floats,
) -> None:
    """Try moves by the Metropolis rule. Their changes in cost go into `deltas`, if given."""
    cost = cost_of(matrix, cells)
    for move in range(moves):
        is_accepted = random_move(matrix, cells, state)
        if is_accepted:
            if random_unit(state) < _FOLLOWED:
                bring_followers(matrix, cells)
            delta = cost_of(matrix, cells) - cost
            is_accepted = delta <= 0 or delta <= metropolis_threshold(state, temperature)
            if len(deltas):
                deltas[move] = delta
        end_move(matrix, cells, is_accepted)
        cost = cost_of(matrix, cells)
        if cost < best_cost[0]:
            best_cost[0] = cost
            copy_into(best, cells.cell)
