"""Annealing on whole schedules, in which every stage has its own orders and machines."""

import numpy as np

from plantopt.heuristics.flowshop.cooling import BEST, COST, Walker, allowance
from plantopt.heuristics.flowshop.graph import (
    Graph,
    find_pulls,
    link_all,
    new_graph,
    retime,
    settle,
)
from plantopt.heuristics.flowshop.moves import propose
from plantopt.heuristics.flowshop.timing import FAST, timed
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.plant import Plant
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState

# Few moves change the cost at all. Two gentle pressures, in temperatures for each usual processing
# time, keep the slack that the others need: against machine time, and against later ends.
_THRIFT, _DRAG = 4.0, 0.3
_HOPELESS = 6.0  # temperatures of pressure past which a move is not even timed
# Strengths of the pressures, with first uphill shares; the first of each kind is the usual one. A
# congested shop does best cold and under pressure, a lightly loaded one the other way.
_CONGESTED = (1.0, 0.008), (1.0, 0.015), (0.0, 0.008), (0.3, 0.03)
_LIGHT = (0.3, 0.03), (0.0, 0.008), (0.0, 0.03), (0.3, 0.015)
_LIGHT_MISS = 0.3  # a lightly loaded shop misses its due dates by less, in usual processing times


class ScheduleWalker(Walker):
    """The moves of `moves.py`, which lead from any machines and orders to any others."""

    shares = 0.008, 0.0005
    hottest = 1.5

    def __init__(self, shop: FlowShop, plant: Plant, state: RandomState) -> None:
        super().__init__(shop, state)
        self._plant, self._graph = plant, new_graph(plant)
        self._best = np.zeros((2, *shop.shape))  # machines and ends
        self._pressure = 1 / self.usual_time
        self._setting = 0
        self.nanoseconds = 200 + 0.7 * self._graph.lineup.size
        self.ample_moves = 20 * self._graph.lineup.size * len(shop.jobs)

    def vary(self, rng: np.random.Generator) -> None:
        self._setting = int(rng.integers(len(_LIGHT)))

    def begin(self, solution: FlowShopSolution) -> None:
        (stages, size), graph = self.shop.shape, self._graph
        light = 0 < self.least_cost < _LIGHT_MISS * size * self._usual_change  # in the last round
        pressure, share = (_LIGHT if light else _CONGESTED)[self._setting]
        self._pressure, self.shares = pressure / self.usual_time, (share, self.shares[1])
        firsts = size * np.arange(1, stages + 1)[:, np.newaxis]
        graph.lineup[:] = firsts + np.argsort(solution.start, kind="stable")
        machine = solution.machine + self._plant.first_machine[:-1, np.newaxis]
        graph.ops["machine"][size : size + machine.size] = machine.ravel()
        link_all(self._plant, graph)
        self.costs[BEST] = np.inf
        self.walk(0, 0.0)

    def walk(self, moves: int, temperature: float) -> int:
        arrays = self._plant, self._graph, self._best, self.costs, self.state
        return _walk(*arrays, moves, temperature, temperature * self._pressure)

    def best(self) -> FlowShopSolution:
        machine = self._best[0].astype(np.int64) - self._plant.first_machine[:-1, np.newaxis]
        return timed(self.shop, machine, self._best[1])


@kernel(**FAST)
def _walk(
    plant: Plant,
    graph: Graph,
    best: Floats,
    costs: Floats,
    state: RandomState,
    moves: int,
    temperature: float,
    pressure: float,
) -> int:
    operations = graph.lineup.size
    uphill = next_review = next_sort = 0
    stale = True
    for move in range(moves):
        if move >= next_sort:
            _sort_lineups(graph)
            next_sort, stale = move + 4 * operations, True
        if stale and move >= next_review:
            _review(plant, graph, best, costs)
            next_review, stale = move + operations // 32, False
        logged, busier = propose(plant, graph, state)
        if logged:
            noise = 1e-12 * costs[COST]
            allowed = allowance(state, temperature) + noise - pressure * _THRIFT * busier
            change, touched = np.inf, 0
            if allowed > -_HOPELESS * temperature:
                change, touched = retime(plant, graph, logged, allowed, pressure * _DRAG)
            settle(plant, graph, logged, touched, change < np.inf)
            if change < np.inf:
                uphill += change > noise
                stale |= abs(change) > noise
    _review(plant, graph, best, costs)
    return uphill


@kernel(**FAST)
def _review(plant: Plant, graph: Graph, best: Floats, costs: Floats) -> None:
    """Bring the pulls and the cost up to date, and keep the schedule if it is the best."""
    costs[COST] = find_pulls(plant, graph)
    if costs[COST] < costs[BEST]:
        costs[BEST] = costs[COST]
        stages, size = graph.lineup.shape
        for stage in range(stages):
            for job in range(size):
                op = graph.ops[(stage + 1) * size + job]
                best[0, stage, job], best[1, stage, job] = op.machine, op.end


@kernel(forceinline=True, **FAST)
def _sort_lineups(graph: Graph) -> None:
    ops = graph.ops
    lineup: Ints = graph.lineup
    for stage in range(len(lineup)):
        for rank in range(lineup.shape[1]):
            at, place = lineup[stage, rank], rank
            while place > 0 and ops[lineup[stage, place - 1]].end > ops[at].end:
                lineup[stage, place] = lineup[stage, place - 1]
                ops[lineup[stage, place]].rank = place
                place -= 1
            lineup[stage, place], ops[at].rank = at, place
