"""Annealing on whole schedules, in which every stage has its own orders and machines.

Few moves change the cost at all, so two small terms guide the search across its plateaus. They
favour slack, which later moves can use. With T the temperature and p the typical processing time,
the Metropolis rule is applied to

    delta + guidance · T / p · (load weight · change in load + delay weight · Σ change in ends)

`moves.py` proposes the moves, and `graph.py` evaluates them.
"""

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.flowshop.annealer import AdaptiveAnnealer
from plantopt.heuristics.flowshop.graph import (
    Graph,
    delta,
    finish_move,
    link_all,
    new_graph,
    update_subgradients,
)
from plantopt.heuristics.flowshop.moves import propose
from plantopt.heuristics.flowshop.timing import optimal_timing
from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type

_LOAD_WEIGHT, _DELAY_WEIGHT = 4.0, 0.3
_SKIP_ABOVE = 6.0  # a move whose load term alone is so many temperatures too high is not evaluated
# Pairs of guidance and first uphill rate; the first pair is the default. A congested shop does best
# with low temperatures and strong guidance, a lightly loaded one with the opposite.
_CONGESTED = (1.0, 0.008), (1.0, 0.015), (0.0, 0.008), (0.3, 0.03)
_LIGHT = (0.3, 0.03), (0.0, 0.008), (0.0, 0.03), (0.3, 0.015)
_LIGHT_COST = 0.3  # a shop is lightly loaded if the mean job costs less, in typical costs

_PLACEMENT = record_type(machine=np.int64, end=float)


class ScheduleAnnealer(AdaptiveAnnealer):
    """The moves of `moves.py`, which lead from any machines and orders to any others."""

    uphill_rates = 0.008, 0.0005
    max_temperature = 1.5

    def __init__(self, shop: FlowShop, arrays: ShopArrays, state: RandomState) -> None:
        super().__init__(shop, state)
        self._arrays, self._graph = arrays, new_graph(arrays)
        self._best = np.zeros(shop.shape, _PLACEMENT)
        self._guidance = 1 / self.typical_time
        self._setting = 0
        self.nanoseconds = 200 + 0.7 * self._graph.by_time.size
        self.full_moves = 20 * self._graph.by_time.size * len(shop.jobs)

    def draw_settings(self, rng: np.random.Generator) -> None:
        self._setting = int(rng.integers(len(_LIGHT)))

    def reset(self, solution: FlowShopSolution) -> None:
        (stages, size), graph = self.shop.shape, self._graph
        # The best cost is still that of the previous cooling.
        light = 0 < self.costs.best < _LIGHT_COST * size * self._typical_cost
        guidance, rate = (_LIGHT if light else _CONGESTED)[self._setting]
        self._guidance = guidance / self.typical_time
        self.uphill_rates = rate, self.uphill_rates[1]
        firsts = size * np.arange(1, stages + 1)[:, np.newaxis]
        graph.by_time[:] = firsts + np.argsort(solution.start, kind="stable")
        machine = solution.machine + self._arrays.first_machine[:-1, np.newaxis]
        graph.ops["machine"][size : size + machine.size] = machine.ravel()
        link_all(self._arrays, graph)
        self.costs.best = np.inf
        self.anneal(0, 0.0)

    def anneal(self, moves: int, temperature: float) -> int:
        arguments = self._arrays, self._graph, self._best, self.costs, self.state
        return _anneal(*arguments, moves, temperature, temperature * self._guidance)

    def best(self) -> FlowShopSolution:
        machine = self._best["machine"] - self._arrays.first_machine[:-1, np.newaxis]
        return optimal_timing(self.shop, machine, self._best["end"])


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
    operations = graph.by_time.size
    uphill = next_refresh = next_sort = 0
    stale = True
    for move in range(moves):
        if move >= next_sort:
            _sort_by_time(graph)
            next_sort, stale = move + 4 * operations, True
        if stale and move >= next_refresh:
            _refresh(arrays, graph, best, costs)
            next_refresh, stale = move + operations // 32, False
        logged, load_change = propose(arrays, graph, state)
        if logged:
            rounding = 1e-12 * costs.current
            threshold = (
                metropolis_threshold(state, temperature)
                + rounding
                - guidance * _LOAD_WEIGHT * load_change
            )
            change, touched = np.inf, 0
            if threshold > -_SKIP_ABOVE * temperature:
                change, touched = delta(arrays, graph, logged, threshold, guidance * _DELAY_WEIGHT)
            finish_move(arrays, graph, logged, touched, change < np.inf)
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
                op = graph.ops[(stage + 1) * size + job]
                best[stage, job].machine, best[stage, job].end = op.machine, op.end


@inline_kernel(fastmath=NO_NAN)
def _sort_by_time(graph: Graph) -> None:
    ops = graph.ops
    by_time: Ints = graph.by_time
    for stage in range(len(by_time)):
        for rank in range(by_time.shape[1]):
            at, place = by_time[stage, rank], rank
            while place > 0 and ops[by_time[stage, place - 1]].end > ops[at].end:
                by_time[stage, place] = by_time[stage, place - 1]
                ops[by_time[stage, place]].rank = place
                place -= 1
            by_time[stage, place], ops[at].rank = at, place
