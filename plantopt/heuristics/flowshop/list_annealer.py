"""Annealing on the stage lists of `stage_lists.py`, for shops with any of a plant's features.

The coarse phase keeps one order for all stages, and each job takes the machine with the least
end + load weight · gap. The fine phase gives every stage its own order and machines, with the
guidance across plateaus that `schedule_annealer.py` describes.

A move changes a range of places in some lists. Each stage is timed again from the first place that
the move or a changed arrival concerns. A saved copy of the lists takes a rejected move back.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.flowshop.annealer import AdaptiveAnnealer
from plantopt.heuristics.flowshop.list_cost import list_cost
from plantopt.heuristics.flowshop.list_moves import SPAN, move_in_all_lists, move_in_some_lists
from plantopt.heuristics.flowshop.stage_lists import (
    KEEP_MACHINES,
    StageLists,
    machines_within_stages,
    new_lists,
    time_stage,
)
from plantopt.heuristics.flowshop.timing import time_chain
from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import visits_of
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.randomness import RandomState
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays
from plantopt.subproblems.flowshop.orders import common_order
from plantopt.subproblems.flowshop.timing import optimal_timing

_MACHINE_LOAD_WEIGHT = 0.6  # in the coarse phase's choice of a machine
_LOAD_WEIGHT, _DELAY_WEIGHT = 4.0, 0.3  # in the fine phase's guidance
_SETTINGS = (1.0, 0.008), (0.3, 0.03), (1.0, 0.015), (0.0, 0.015)  # guidance, first uphill rate


class _Copies(NamedTuple):
    """The lists before the move under trial, and the best so far."""

    order: Ints
    ops: Records
    place: Ints  # [stage][job]: its place in `order`
    spans: Records  # [stage]: the SPAN of places that differ from `order`
    best: Records  # as `ops`


class CoarseListAnnealer(AdaptiveAnnealer):
    """One order for all stages. Under `permutation` that reaches every schedule."""

    uphill_rates = 0.14, 0.008
    _machine_choice = _MACHINE_LOAD_WEIGHT
    _guidance = 0.0

    def __init__(self, shop: FlowShop, arrays: ShopArrays, state: RandomState) -> None:
        super().__init__(shop, state)
        self._arrays, self._lists = arrays, (lists := new_lists(shop, arrays))
        spans = np.zeros(len(shop.stages), SPAN)
        self._copies = _Copies(
            lists.order.copy(), lists.ops.copy(), lists.order.copy(), spans, lists.ops.copy()
        )
        self._waiting_work = 15 * len(shop.jobs) * (len(shop.stages) - lists.first_waiting_stage)
        per_job = 5 * len(shop.stages) + 2 * len(arrays.processing)
        self.nanoseconds = 100 + per_job * len(shop.jobs) + self._waiting_work
        self.full_moves = 50 * len(shop.jobs) ** 2

    def reset(self, solution: FlowShopSolution) -> None:
        if self.shop.permutation:
            self.reset_to_order(common_order(solution.machine, solution.start))
        else:
            times = solution.start.mean(axis=0, where=visits_of(self.shop))
            self.reset_to_order(np.argsort(times, kind="stable"))

    def reset_to_order(self, order: Ints) -> None:
        """Make the lists all one order, which is then the current schedule and the best."""
        self._lists.order[:] = order
        self._restart()

    def anneal(self, moves: int, temperature: float) -> int:
        arguments = self._arrays, self._lists, self._copies, self.costs, self.state
        guidance = temperature * self._guidance / self.typical_time
        return _anneal(*arguments, moves, temperature, self._machine_choice, guidance)

    def best(self) -> FlowShopSolution:
        ops = self._copies.best
        machine = machines_within_stages(self._arrays, ops)
        return optimal_timing(self.shop, machine, ops["worked"][1:], time_chain, quick=True)

    def _restart(self) -> None:
        arrays, lists, copies = self._arrays, self._lists, self._copies
        stages, size = self.shop.shape
        for stage in range(stages):
            time_stage(arrays, lists, stage, 0, size, size, self._machine_choice)
        copies.order[:], copies.place[:] = lists.order, np.argsort(lists.order)
        copies.ops[:] = copies.best[:] = lists.ops
        self.costs.current = self.costs.best = list_cost(arrays, lists, size)


class FineListAnnealer(CoarseListAnnealer):
    """Each stage's own order and machines, which reach every schedule."""

    uphill_rates = _SETTINGS[0][1], 0.0005
    max_temperature = 1.5
    _machine_choice = KEEP_MACHINES
    _guidance = _SETTINGS[0][0]

    def __init__(self, shop: FlowShop, arrays: ShopArrays, state: RandomState) -> None:
        super().__init__(shop, arrays, state)
        operations = self._lists.order.size
        self.nanoseconds = 200 + 2.5 * operations + self._waiting_work
        self.full_moves = 20 * operations * len(shop.jobs)

    def draw_settings(self, rng: np.random.Generator) -> None:
        self._guidance, rate = _SETTINGS[rng.integers(len(_SETTINGS))]
        self.uphill_rates = rate, self.uphill_rates[1]

    def reset(self, solution: FlowShopSolution) -> None:
        machine = solution.machine + self._arrays.first_machine[:-1, np.newaxis]
        self._lists.ops["machine"][1:] = np.where(visits_of(self.shop), machine, -1)
        self._lists.order[:] = np.argsort(solution.start, kind="stable")
        self._restart()


@hot_kernel(fastmath=NO_NAN)
def _anneal(
    arrays: ShopArrays,
    lists: StageLists,
    copies: _Copies,
    costs: np.record,
    state: RandomState,
    moves: int,
    temperature: float,
    machine_choice: float,
    guidance: float,
) -> int:
    (stages, size), uphill = lists.order.shape, 0
    for move in range(moves):
        for stage in range(stages):
            copies.spans[stage].low, copies.spans[stage].high = size, -1
        if machine_choice == KEEP_MACHINES:
            if move % (4 * stages * size) == 0:
                _sort_by_time(lists, copies)
            move_in_some_lists(arrays, lists, copies.place, copies.spans, state)
        else:
            move_in_all_lists(lists, copies.spans, state)
        side_effects, completions_changed = _retime(arrays, lists, copies, machine_choice)
        cost = costs.current
        if completions_changed:
            cost = list_cost(arrays, lists, size)
        rounding = 1e-12 * costs.current
        change = cost - costs.current
        if change + guidance * side_effects > metropolis_threshold(state, temperature) + rounding:
            _undo(lists, copies)
            continue
        _keep(lists, copies)
        uphill += change > rounding
        costs.current = cost
        if cost < costs.best:
            costs.best = cost
            for row in range(1, stages + 1):
                for job in range(size):
                    copies.best[row, job] = lists.ops[row, job]
    return uphill


@inline_kernel(fastmath=NO_NAN)
def _retime(
    arrays: ShopArrays, lists: StageLists, copies: _Copies, machine_choice: float
) -> tuple[float, bool]:
    """Time the move, and widen each span to all that was timed again.

    Returns:
        The weighted changes in load and in the ends, and whether the cost may have changed.
    """
    (stages, size), side_effects, matters = lists.order.shape, 0.0, False
    for stage in range(stages):
        span = copies.spans[stage]
        if span.low > span.high:
            continue
        stop = time_stage(arrays, lists, stage, span.low, span.high, size, machine_choice)
        span.high = stop - 1
        matters |= stage >= min(lists.first_waiting_stage, stages - 1)
        later = min(stage + 1, stages - 1)
        low, high = copies.spans[later].low, copies.spans[later].high
        if machine_choice != KEEP_MACHINES:
            continue  # every list has the same span
        for place in range(np.uint64(span.low), np.uint64(stop)):
            job = np.uint64(lists.order[stage, place])
            op, former = lists.ops[stage + 1, job], copies.ops[stage + 1, job]
            side_effects += _LOAD_WEIGHT * (op.gap - former.gap)
            if op.end != former.end:
                side_effects += _DELAY_WEIGHT * (op.end - former.end)
                # A job that the move has put elsewhere in the next list is in its span already.
                low, high = min(low, copies.place[later, job]), max(high, copies.place[later, job])
        copies.spans[later].low, copies.spans[later].high = low, high
    return side_effects, matters


@inline_kernel
def _keep(lists: StageLists, copies: _Copies) -> None:
    for stage in range(len(lists.order)):
        for place in range(copies.spans[stage].low, copies.spans[stage].high + 1):
            job = np.uint64(lists.order[stage, place])
            copies.order[stage, place], copies.place[stage, job] = job, place
            copies.ops[stage + 1, job] = lists.ops[stage + 1, job]


@inline_kernel
def _undo(lists: StageLists, copies: _Copies) -> None:
    for stage in range(len(lists.order)):
        span = copies.spans[stage]
        for place in range(np.uint64(span.low), np.uint64(span.high + 1)):
            job = np.uint64(copies.order[stage, place])
            lists.order[stage, place] = job
            lists.ops[stage + 1, job] = copies.ops[stage + 1, job]


@inline_kernel(fastmath=NO_NAN)
def _sort_by_time(lists: StageLists, copies: _Copies) -> None:
    """Sort each list by the ends, so that neighbours in it are near in time. No machine notices."""
    order, ops = lists.order, lists.ops
    for stage in range(len(order)):
        for rank in range(order.shape[1]):
            job, place = order[stage, rank], rank
            while place and ops[stage + 1, order[stage, place - 1]].end > ops[stage + 1, job].end:
                order[stage, place] = order[stage, place - 1]
                place -= 1
            order[stage, place] = job
        for place in range(order.shape[1]):
            copies.order[stage, place] = order[stage, place]
            copies.place[stage, order[stage, place]] = place
