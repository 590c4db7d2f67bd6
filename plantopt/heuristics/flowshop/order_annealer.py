"""Annealing on one job order for all stages, which gives a start for `schedule_annealer.py`.

The jobs are scheduled one after another through all stages. At each, a job takes the machine with
the least end + load weight · (setup + processing). So the machines' state after a prefix of the
order is cached, and a move is evaluated from its first changed place on. Past its last changed
place, it is rejected as soon as this estimate of its delta exceeds the Metropolis threshold:

    change in cost so far + weight of the costly jobs to come · (mean machine delay − pruning slack)
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.heuristics.annealing import metropolis_threshold
from plantopt.heuristics.flowshop.annealer import AdaptiveAnnealer, place_near
from plantopt.heuristics.flowshop.timing import optimal_timing
from plantopt.heuristics.permutations import insert, swap
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import ANY_ORDER, NO_NAN, hot_kernel, inline_kernel, kernel
from plantopt.run.randomness import RandomState, random_below
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type

_LOAD_WEIGHT = 0.6
_PRUNING_SLACK = 1.0  # in typical processing times
# Idle time can remove most earliness. Charging a share of it moves jobs with slack to the back.
_EARLINESS_SHARE = 0.25

_TOTALS = record_type(
    cost=float,  # of the jobs before this place
    free=float,  # the sum of the machines' free times
    late_weight=float,  # the tardiness weight of the jobs from here on that have a cost
)


class PrefixCache(NamedTuple):
    """The state of the shop before each place of the order. The last row is for trials."""

    free: Floats  # [place][machine]
    setup_row: NDArray[np.uint32]  # [place][machine]: as its latest job leaves it
    totals: Records  # [place]: its _TOTALS
    machine: Ints  # [job][stage]
    earliness_weight: Floats


class OrderAnnealer(AdaptiveAnnealer):
    """Swaps and insertions in the order. Its costs are only a guide to the true ones."""

    uphill_rates = 0.07, 0.006

    def __init__(self, shop: FlowShop, arrays: ShopArrays, state: RandomState) -> None:
        super().__init__(shop, state)
        stages, size = shop.shape
        self._arrays = arrays
        self._order, self._best = np.zeros((2, size), np.int64)
        self._cache = PrefixCache(
            free=np.zeros((size + 2, len(arrays.processing))),
            setup_row=np.tile(arrays.setup_row[:, size], (size + 2, 1)),
            totals=np.zeros(size + 1, _TOTALS),
            machine=np.zeros((size, stages), np.int64),
            earliness_weight=_EARLINESS_SHARE * shop.earliness_weight,
        )
        self.nanoseconds = 60 + 2 * size * len(arrays.processing)
        self.full_moves = 50 * size**2

    def draw_settings(self, rng: np.random.Generator) -> None:
        share = _EARLINESS_SHARE * rng.integers(2)
        self._cache.earliness_weight[:] = share * self.shop.earliness_weight

    def reset(self, solution: FlowShopSolution) -> None:
        self.reset_to_order(np.argsort(solution.start.sum(axis=0), kind="stable"))

    def reset_to_order(self, order: Ints) -> None:
        """Make an order both the current one and the best."""
        self._order[:] = self._best[:] = order
        self.costs.best = _update_cache(self._arrays, self._cache, self._order, 0)

    def anneal(self, moves: int, temperature: float) -> int:
        arguments = self._arrays, self._cache, self._order, self._best, self.costs, self.state
        return _anneal(*arguments, moves, temperature, _PRUNING_SLACK * self.typical_time)

    def best(self) -> FlowShopSolution:
        _update_cache(self._arrays, self._cache, self._best, 0)
        machine = (self._cache.machine - self._arrays.first_machine[:-1]).T
        _update_cache(self._arrays, self._cache, self._order, 0)
        return optimal_timing(
            self.shop, machine, np.broadcast_to(np.argsort(self._best), machine.shape)
        )


@inline_kernel(fastmath=NO_NAN)
def _schedule_job(arrays: ShopArrays, cache: PrefixCache, row: np.uint64, job: np.uint64) -> float:
    """Append a job at every stage to the state in one row of the cache. Returns its cost."""
    arrival, machine = arrays.jobs[job].release, np.uint64(0)
    for stage in range(np.uint64(1), np.uint64(len(arrays.first_machine))):
        chosen, least, chosen_end = machine, np.inf, 0.0
        while machine < np.uint64(arrays.first_machine[stage]):
            time = arrays.processing[machine, job]
            gap = time + arrays.setup[cache.setup_row[row, machine], job]
            end = max(cache.free[row, machine] + gap, arrival + (gap if arrays.attached else time))
            if end + _LOAD_WEIGHT * gap < least:
                chosen, least, chosen_end = machine, end + _LOAD_WEIGHT * gap, end
            machine += np.uint64(1)
        cache.free[row, chosen] = arrival = chosen_end
        cache.setup_row[row, chosen] = arrays.setup_row[chosen, job]
        cache.machine[job, stage - np.uint64(1)] = chosen
    lateness = arrival - arrays.jobs[job].due
    return max(
        arrays.jobs[job].tardiness_weight * lateness, -cache.earliness_weight[job] * lateness
    )


@kernel(inline="always")
def _copy_row(cache: PrefixCache, source: np.uint64, target: np.uint64) -> None:
    for machine in range(cache.free.shape[1]):
        cache.free[target, machine] = cache.free[source, machine]
        cache.setup_row[target, machine] = cache.setup_row[source, machine]


@inline_kernel(fastmath=ANY_ORDER)
def _total_free(free: Floats, row: np.uint64) -> float:
    total = 0.0
    for machine in range(free.shape[1]):
        total += free[row, machine]
    return total


@hot_kernel(fastmath=NO_NAN)
def _update_cache(arrays: ShopArrays, cache: PrefixCache, order: Ints, first: int) -> float:
    """Bring the cache up to date from one place on. Returns the cost."""
    totals = cache.totals
    for place in range(first, len(order)):
        row = np.uint64(place + 1)
        _copy_row(cache, np.uint64(place), row)
        totals[row].cost = totals[place].cost + _schedule_job(
            arrays, cache, row, np.uint64(order[place])
        )
        totals[row].free = _total_free(cache.free, row)
    for place in range(len(order) - 1, -1, -1):
        costly = totals[place + 1].cost > totals[place].cost
        weight = arrays.jobs[order[place]].tardiness_weight if costly else 0.0
        totals[place].late_weight = totals[place + 1].late_weight + weight
    return totals[-1].cost


@inline_kernel(fastmath=NO_NAN)
def _accepts(
    arrays: ShopArrays,
    cache: PrefixCache,
    order: Ints,
    low: int,
    high: int,
    threshold: float,
    pruning_slack: float,
) -> bool:
    """Whether an order that changed from `low` to `high` seems to cost at most `threshold` more."""
    totals, row = cache.totals, np.uint64(len(order) + 1)
    _copy_row(cache, np.uint64(low), row)
    cost = totals[low].cost
    for place in range(low, len(order)):
        cost += _schedule_job(arrays, cache, row, np.uint64(order[place]))
        if place >= high:
            delay = (_total_free(cache.free, row) - totals[place + 1].free) / cache.free.shape[1]
            to_come = totals[place + 1].late_weight * (delay - pruning_slack)
            if cost - totals[place + 1].cost + to_come > threshold:
                return False
    return True


@hot_kernel(fastmath=NO_NAN)
def _anneal(
    arrays: ShopArrays,
    cache: PrefixCache,
    order: Ints,
    best: Ints,
    costs: np.record,
    state: RandomState,
    moves: int,
    temperature: float,
    pruning_slack: float,
) -> int:
    size, uphill = len(order), 0
    for _ in range(moves):
        origin = random_below(state, size)
        target = place_near(state, origin, size, size if random_below(state, 4) == 0 else 10)
        low, high = min(origin, target), max(origin, target)
        swapping = random_below(state, 3) == 0
        if swapping:
            swap(order, origin, target)
        else:
            insert(order, origin, target)
        if _accepts(
            arrays, cache, order, low, high, metropolis_threshold(state, temperature), pruning_slack
        ):
            before = cache.totals[-1].cost
            cost = _update_cache(arrays, cache, order, low)
            uphill += cost > before * (1 + 1e-12)
            if cost < costs.best:
                costs.best = cost
                for place in range(size):
                    best[place] = order[place]
        elif swapping:
            swap(order, origin, target)
        else:
            insert(order, target, origin)
    return uphill
