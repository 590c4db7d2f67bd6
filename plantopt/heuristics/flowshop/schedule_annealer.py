"""Annealing on whole schedules, in which every stage has its own orders and machines.

Few moves change the cost at all, so two small terms guide the search across its plateaus. They
favour slack, which later moves can use. With T the temperature and p the typical processing time,
the Metropolis rule is applied to

    delta + guidance · T / p · (load weight · change in load + delay weight · Σ change in ends)

`moves.py` proposes the moves, and `graph.py` evaluates them.
"""

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.flowshop.annealer import COST_ROUNDING, AdaptiveAnnealer
from plantopt.heuristics.flowshop.graph import (
    Graph,
    delta,
    finish_move,
    new_graph,
    set_solution,
    update_subgradients,
)
from plantopt.heuristics.flowshop.moves import propose
from plantopt.instances.flowshop.data import FlowShopSolution
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type
from plantopt.subproblems.flowshop.timing import timed_operations

_LOAD_WEIGHT, _DELAY_WEIGHT = 4.0, 0.3
_SKIP_ABOVE = 6.0  # a move whose load term alone is so many temperatures too high is not evaluated
# Pairs of guidance and first uphill rate; the first pair is the default. A congested shop does best
# with low temperatures and strong guidance, a lightly loaded one with the opposite.
_CONGESTED = (1.0, 0.008), (1.0, 0.015), (0.0, 0.008), (0.3, 0.03)
_LIGHT = (0.3, 0.03), (0.0, 0.008), (0.0, 0.03), (0.3, 0.015)
_LIGHT_COST = 0.3  # a shop is lightly loaded if the mean job costs less, in typical costs

# Sorting the operations and finding the subgradients each take a pass over the whole schedule.
_MOVES_PER_SORT, _MOVES_PER_REFRESH = 4, 1 / 32  # for each operation

_PLACEMENT = record_type(machine=np.int64, end=float)


class ScheduleAnnealer(AdaptiveAnnealer):
    """The moves of `moves.py`, which lead from any machines and orders to any others."""

    uphill_rates = 0.008, 0.0005
    max_temperature = 1.5

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        super().__init__(shop, state)
        self._graph = new_graph(self.arrays)
        self._best = np.zeros(shop.shape, _PLACEMENT)
        self._guidance = 1 / self.typical_time
        self._setting = 0
        self.nanoseconds = 200 + 0.7 * self._best.size
        self.full_moves = 20 * self._best.size * len(shop.jobs)

    def draw_settings(self, rng: np.random.Generator) -> None:
        self._setting = int(rng.integers(len(_LIGHT)))

    def reset(self, solution: FlowShopSolution) -> None:
        # The best cost is still that of the previous cooling.
        light = 0 < self.costs.best < _LIGHT_COST * len(self.shop.jobs) * self._typical_cost
        guidance, rate = (_LIGHT if light else _CONGESTED)[self._setting]
        self._guidance = guidance / self.typical_time
        self.uphill_rates = rate, self.uphill_rates[1]
        set_solution(self.arrays, self._graph, solution)
        self.costs.best = np.inf
        self.anneal(0, 0.0)

    def anneal(self, moves: int, temperature: float) -> int:
        arguments = self.arrays, self._graph, self._best, self.costs, self.state
        return _anneal(*arguments, moves, temperature, temperature * self._guidance)

    def best(self) -> FlowShopSolution:
        return timed_operations(self.shop, self._best, quick=True)


@hot_kernel(fastmath=NO_NAN)
def _anneal(
    arrays: ShopArrays,
    graph: Graph,
    best: Records,
    costs: np.record,
    state: RandomState,
    moves: int,
    temperature: float,
    guidance: float,
) -> int:
    uphill = next_refresh = next_sort = 0
    stale = True  # whether the subgradients are those of an earlier schedule
    for move in range(moves):
        if move >= next_sort:
            _sort_by_time(graph)
            next_sort, stale = move + _MOVES_PER_SORT * best.size, True
        if stale and move >= next_refresh:
            _refresh(arrays, graph, best, costs)
            next_refresh, stale = move + int(_MOVES_PER_REFRESH * best.size), False
        relinked, load_change = propose(arrays, graph, state)
        if not relinked:
            continue
        rounding = COST_ROUNDING * costs.current
        threshold = metropolis_threshold(state, temperature) + rounding
        threshold -= guidance * _LOAD_WEIGHT * load_change
        change, retimed = np.inf, 0
        if threshold > -_SKIP_ABOVE * temperature:
            change, retimed = delta(arrays, graph, relinked, threshold, guidance * _DELAY_WEIGHT)
        finish_move(arrays, graph, relinked, retimed, change < np.inf)
        if change < np.inf:
            uphill += change > rounding
            stale |= abs(change) > rounding
    _refresh(arrays, graph, best, costs)
    return uphill


@hot_kernel(fastmath=NO_NAN)
def _refresh(arrays: ShopArrays, graph: Graph, best: Records, costs: np.record) -> None:
    """Bring the subgradients and the cost up to date, and keep the schedule if it is the best."""
    costs.current = update_subgradients(arrays, graph)
    if costs.current < costs.best:
        costs.best = costs.current
        stages, size = graph.by_time.shape
        for stage in range(stages):
            for job in range(size):
                op = graph.schedule.ops[(stage + 1) * size + job]
                best[stage, job].machine, best[stage, job].end = op.machine, op.end


@inline_kernel(fastmath=NO_NAN)
def _sort_by_time(graph: Graph) -> None:
    """By insertion, as each stage's operations are nearly in order."""
    ops, by_time = graph.schedule.ops, graph.by_time
    for stage in range(len(by_time)):
        for rank in range(by_time.shape[1]):
            at, place = by_time[stage, rank], rank
            while place > 0 and ops[by_time[stage, place - 1]].end > ops[at].end:
                by_time[stage, place] = by_time[stage, place - 1]
                graph.rank[by_time[stage, place]] = place
                place -= 1
            by_time[stage, place], graph.rank[at] = at, place
