"""Annealing on one job order for all stages, which gives a start for `schedule_annealer.py`.

The jobs are scheduled one after another through all stages. At each, a job takes the machine with
the least end + load weight · (setup + processing). So the machines' state after a prefix of the
order is cached, and a move is evaluated from its first changed place on. Past its last changed
place, it is rejected as soon as this estimate of its delta exceeds the Metropolis threshold:

    change in cost so far + weight of the costly jobs to come · (mean machine delay − pruning slack)

No job waits for its due date here, and a share of its earliness stands in for that. This is too
rough under `permutation`, which has no second phase, and where breaks, skips or other objectives
hinder waiting. There, a move that passes the estimate is judged by its cost with waiting.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.flowshop.annealer import COST_ROUNDING, AdaptiveAnnealer, place_near
from plantopt.heuristics.flowshop.cost import schedule_cost
from plantopt.heuristics.permutations import copy_into, insert, swap
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import FlowShopSolution
from plantopt.instances.flowshop.keys import CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import gains_by_waiting, visits_of
from plantopt.run.kernels import ANY_ORDER, NO_NAN, hot_kernel, inline_kernel, kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type
from plantopt.subproblems.flowshop.decoder import (
    Schedule,
    new_schedule,
    operations_of,
    schedule_stage,
)
from plantopt.subproblems.flowshop.orders import common_order
from plantopt.subproblems.flowshop.step import (
    MachineStates,
    empty_machines,
    machines_of,
    operation_cost,
    place,
)
from plantopt.subproblems.flowshop.timing import timed_operations

_LOAD_WEIGHT = 0.6
_PRUNING_SLACK = 1.0  # in typical processing times
# Idle time can remove most earliness. Charging a share of it moves jobs with slack to the back.
_EARLINESS_SHARE = 0.25
_SLOWER_WITH_WAITING = 3  # the factor on the nominal time of a move

_FAR_MOVE_EVERY, _NEAR = 4, 10  # the other moves go at most so many places
_SWAPS, _BLOCKS, _DRAWS = 2, 1, 6  # of so many draws; the rest move one job
_LONGEST_BLOCK = 5

_TOTALS = record_type(
    cost=float,  # of the jobs before this place, without the makespan
    makespan=float,  # of those jobs
    free=float,  # the sum of the machines' free times
    weight=float,  # by how much the cost of the job at this place rises if it is delayed
    weight_to_come=float,  # the sum of those from here on, and the makespan's
)


class PrefixCache(NamedTuple):
    """The state of the shop before each place of the order."""

    machines: MachineStates  # a row for each place and for the end, and then one for trials
    totals: Records  # [place]: its _TOTALS
    earliness_weight: Floats


class _Settings(NamedTuple):
    pruning_slack: float
    moves_blocks: bool  # whether some moves take several neighbours, such as a batch of one family
    with_waiting: bool  # whether a move is judged by `_cost_with_waiting`


class OrderAnnealer(AdaptiveAnnealer):
    """Swaps and insertions in the order. Without `permutation`, its costs may be only a guide."""

    uphill_rates = 0.07, 0.006

    def __init__(self, shop: FlowShop, state: RandomState) -> None:
        super().__init__(shop, state)
        size = len(shop.jobs)
        self._order, self._best = np.zeros((2, size), np.int64)
        self._schedule = new_schedule(self.arrays)
        share_will_do = self.arrays.costs_are_chains and not shop.permutation
        self._settings = _Settings(
            pruning_slack=_PRUNING_SLACK * self.typical_time,
            moves_blocks=not shop.features <= CLASSIC_WITH_FAMILIES,
            with_waiting=bool(gains_by_waiting(shop).any()) and not share_will_do,
        )
        self._cache = PrefixCache(
            machines=empty_machines(self.arrays, size + 2),
            totals=np.zeros(size + 1, _TOTALS),
            earliness_weight=self._earliness_weights(_EARLINESS_SHARE),
        )
        self.nanoseconds = 60 + 2 * size * len(self.arrays.processing)
        if self._settings.with_waiting:
            self.nanoseconds *= _SLOWER_WITH_WAITING
        self.full_moves = 50 * size**2

    def draw_settings(self, rng: np.random.Generator) -> None:
        self._cache.earliness_weight[:] = self._earliness_weights(
            _EARLINESS_SHARE * rng.integers(2)
        )

    def _earliness_weights(self, share: float) -> Floats:
        """Waiting saves only what exceeds the weight of flow time, so the rest counts in full."""
        certain = np.minimum(self.shop.earliness_weight, self.shop.flow_time_weight)
        if self._settings.with_waiting:  # the cache must then stay below the true cost
            return certain
        return certain + share * (self.shop.earliness_weight - certain)

    def reset(self, solution: FlowShopSolution) -> None:
        if self.shop.permutation:
            self.reset_to_order(common_order(solution.machine, solution.start))
        else:
            mean_start = solution.start.mean(axis=0, where=visits_of(self.shop))
            self.reset_to_order(np.argsort(mean_start, kind="stable"))

    def reset_to_order(self, order: Ints) -> None:
        """Make an order both the current one and the best."""
        self._order[:] = self._best[:] = order
        cost = _update_cache(self.arrays, self._cache, self._order, 0)
        if self._settings.with_waiting:
            cost = _cost_with_waiting(self.arrays, self._schedule, self._order)
        self.costs.current = self.costs.best = cost

    def anneal(self, moves: int, temperature: float) -> int:
        data = self.arrays, self._cache, self._schedule, self._settings
        return _anneal(*data, self._order, self._best, self.costs, self.state, moves, temperature)

    def best(self) -> FlowShopSolution:
        _cost_with_waiting(self.arrays, self._schedule, self._best)
        return timed_operations(self.shop, operations_of(self.arrays, self._schedule), quick=True)


@inline_kernel(fastmath=NO_NAN)
def _schedule_job(
    arrays: ShopArrays, cache: PrefixCache, row: np.uint64, job: np.uint64
) -> tuple[float, float]:
    """Append a job at every stage to the state in one row of the cache.

    Returns:
        Its completion, and what its operations cost.
    """
    end = paid = 0.0
    for stage in range(np.uint64(len(arrays.delay))):
        operation, choice = (np.uint64(stage), job), machines_of(arrays, stage)
        placed = place(arrays, cache.machines, row, operation, choice, end, _LOAD_WEIGHT)
        if arrays.has_machine_costs or arrays.overrun_cost:
            paid += operation_cost(arrays, operation[0], job, placed.machine, end, placed.worked)
        end = placed.end
    return end, paid


@inline_kernel(fastmath=NO_NAN)
def _job_cost(
    arrays: ShopArrays, cache: PrefixCache, job: np.uint64, completion: float
) -> tuple[float, float]:
    """A job's cost, and the weight with which its delay counts in the estimate."""
    data = arrays.jobs[job]
    lateness = completion - data.due
    timeliness = max(data.tardiness_weight * lateness, -cache.earliness_weight[job] * lateness)
    weight = data.flow_time_weight + (data.tardiness_weight if timeliness > 0 else 0.0)
    return timeliness + data.flow_time_weight * (completion - data.release), weight


@kernel(inline="always")
def _copy_row(
    arrays: ShopArrays, machines: MachineStates, source: np.uint64, target: np.uint64
) -> None:
    for machine in range(machines.free.shape[1]):
        machines.free[target, machine] = machines.free[source, machine]
        machines.setup_row[target, machine] = machines.setup_row[source, machine]
        if arrays.has_breaks is not None:
            machines.interval[target, machine] = machines.interval[source, machine]


@inline_kernel(fastmath=ANY_ORDER)
def _total_free(free: Floats, row: np.uint64) -> float:
    total = 0.0
    for machine in range(free.shape[1]):
        total += free[row, machine]
    return total


@inline_kernel(fastmath=NO_NAN)
def _cached_cost(arrays: ShopArrays, cache: PrefixCache) -> float:
    return cache.totals[-1].cost + arrays.makespan_weight * cache.totals[-1].makespan


@hot_kernel(fastmath=NO_NAN)
def _update_cache(arrays: ShopArrays, cache: PrefixCache, order: Ints, first: int) -> float:
    """Bring the cache up to date from one place on. Returns the cost."""
    totals = cache.totals
    for at in range(first, len(order)):
        row, job = np.uint64(at + 1), np.uint64(order[at])
        _copy_row(arrays, cache.machines, np.uint64(at), row)
        completion, paid = _schedule_job(arrays, cache, row, job)
        cost, totals[at].weight = _job_cost(arrays, cache, job, completion)
        totals[row].cost = totals[at].cost + cost + paid
        totals[row].makespan = max(totals[at].makespan, completion)
        totals[row].free = _total_free(cache.machines.free, row)
    weight_to_come = arrays.makespan_weight
    for at in range(len(order) - 1, -1, -1):
        totals[at].weight_to_come = weight_to_come = weight_to_come + totals[at].weight
    return _cached_cost(arrays, cache)


@inline_kernel(fastmath=NO_NAN)
def _seems_within(
    arrays: ShopArrays,
    cache: PrefixCache,
    order: Ints,
    low: int,
    high: int,
    threshold: float,
    pruning_slack: float,
) -> bool:
    """Whether an order that changed from `low` to `high` seems to cost at most `threshold` more."""
    totals, free, row = cache.totals, cache.machines.free, np.uint64(len(order) + 1)
    _copy_row(arrays, cache.machines, np.uint64(low), row)
    cost, makespan = totals[low].cost, totals[low].makespan
    for at in range(low, len(order)):
        job, former = np.uint64(order[at]), totals[np.uint64(at + 1)]
        completion, paid = _schedule_job(arrays, cache, row, job)
        cost += _job_cost(arrays, cache, job, completion)[0] + paid
        makespan = max(makespan, completion)
        if high <= at < len(order) - 1:
            delay = (_total_free(free, row) - former.free) / free.shape[1]
            if cost - former.cost + former.weight_to_come * (delay - pruning_slack) > threshold:
                return False
    return cost + arrays.makespan_weight * makespan - _cached_cost(arrays, cache) <= threshold


@hot_kernel(fastmath=NO_NAN)
def _cost_with_waiting(arrays: ShopArrays, schedule: Schedule, order: Ints) -> float:
    """Decode the same schedule as in the cache. Returns its cost if jobs may wait."""
    copy_into(schedule.queue, order)
    for stage in range(len(arrays.delay)):
        schedule_stage(arrays, schedule, stage, len(order), np.bool_(False), _LOAD_WEIGHT)
    return schedule_cost(arrays, schedule, len(order))


@inline_kernel
def _draw_jobs_to_move(state: RandomState, moves_blocks: bool) -> int:
    """How many neighbours a move takes to another place; 0 for a swap."""
    draw = random_below(state, _DRAWS)
    if draw < _SWAPS:
        return 0
    if draw < _SWAPS + _BLOCKS and moves_blocks:
        return 2 + random_below(state, _LONGEST_BLOCK - 1)
    return 1


@inline_kernel
def _move(order: Ints, origin: int, target: int, jobs: int) -> None:
    """Move so many jobs, or swap two. The same call with the places exchanged undoes it."""
    if not jobs:
        swap(order, origin, target)
    for _ in range(jobs):
        insert(order, origin, target)


@hot_kernel(fastmath=NO_NAN)
def _anneal(
    arrays: ShopArrays,
    cache: PrefixCache,
    schedule: Schedule,
    settings: _Settings,
    order: Ints,
    best: Ints,
    costs: np.record,
    state: RandomState,
    moves: int,
    temperature: float,
) -> int:
    size, uphill = len(order), 0
    for _ in range(moves):
        origin = random_below(state, size)
        reach = size if random_below(state, _FAR_MOVE_EVERY) == 0 else _NEAR
        target = place_near(state, origin, size, reach)
        low, high = min(origin, target), max(origin, target)
        jobs = _draw_jobs_to_move(state, settings.moves_blocks)
        _move(order, origin, target, jobs)
        threshold = metropolis_threshold(state, temperature)
        # The cache lacks the cost that comes with waiting, all of which the move might save.
        lenient = threshold + (costs.current - _cached_cost(arrays, cache))
        accepted = _seems_within(arrays, cache, order, low, high, lenient, settings.pruning_slack)
        cost = np.inf
        if accepted and settings.with_waiting:
            cost = _cost_with_waiting(arrays, schedule, order)
            accepted = cost - costs.current <= threshold
        if not accepted:
            _move(order, target, origin, jobs)
            continue
        without_waiting = _update_cache(arrays, cache, order, low)
        cost = cost if settings.with_waiting else without_waiting
        uphill += cost > costs.current * (1 + COST_ROUNDING)
        costs.current = cost
        if cost < costs.best:
            costs.best = cost
            copy_into(best, order)
    return uphill
