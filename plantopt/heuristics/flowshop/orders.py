"""Annealing on one job order for all stages, which finds the broad shape of a schedule.

The jobs go through the shop one after another, each to the machines that suit it best then. So a
move leaves the jobs before it as they were, and is given up soon after its last place if it looks
hopeless.
"""

from typing import Any, NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.cooling import BEST, Walker, allowance, place_near
from plantopt.heuristics.flowshop.timing import FAST, timed
from plantopt.heuristics.permutations import insert, swap
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.plant import Plant
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import kernel
from plantopt.run.randomness import RandomState, random_below

# A job takes the machine with the least end plus this share of the time that it takes up there.
_THRIFT = 0.6
# Most earliness can be waited away. Charging a little keeps jobs with time to spare out of the way.
_EARLINESS_SHARE = 0.25
# How much sooner than their machines' mean suggests the jobs to come may yet end, in operations.
_DOUBT = 1.0
_COST, _FREE, _LATE = range(3)


class Trail(NamedTuple):
    """The state of the shop before each place of the order. The last row is for trials."""

    free: Floats  # [place][machine]
    setup_row: Any  # [place][machine]: as its latest job leaves it
    totals: Floats  # [place]: cost so far, sum of `free`, weight of the jobs that cost from here on
    machine: Ints  # [job][stage]
    earliness_weight: Floats


class OrderWalker(Walker):
    """Swaps and insertions in the order. Its costs are only a guide to the true ones."""

    shares = 0.07, 0.006

    def __init__(self, shop: FlowShop, plant: Plant, state: RandomState) -> None:
        super().__init__(shop, state)
        stages, size = shop.shape
        self._plant = plant
        self._order, self._best = np.zeros((2, size), np.int64)
        self._trail = Trail(
            free=np.zeros((size + 2, len(plant.processing))),
            setup_row=np.tile(plant.setup_row[:, size], (size + 2, 1)),
            totals=np.zeros((size + 1, 3)),
            machine=np.zeros((size, stages), np.int64),
            earliness_weight=_EARLINESS_SHARE * shop.earliness_weight,
        )
        self.nanoseconds = 60 + 2 * size * len(plant.processing)
        self.ample_moves = 50 * size**2

    def vary(self, rng: np.random.Generator) -> None:
        share = _EARLINESS_SHARE * rng.integers(2)
        self._trail.earliness_weight[:] = share * self.shop.earliness_weight

    def begin(self, solution: FlowShopSolution) -> None:
        self.begin_at(np.argsort(solution.start.sum(axis=0), kind="stable"))

    def begin_at(self, order: Ints) -> None:
        """Go to an order."""
        self._order[:] = self._best[:] = order
        self.costs[BEST] = _record(self._plant, self._trail, self._order, 0)

    def walk(self, moves: int, temperature: float) -> int:
        arrays = self._plant, self._trail, self._order, self._best, self.costs, self.state
        return _walk(*arrays, moves, temperature, _DOUBT * self.usual_time)

    def best(self) -> FlowShopSolution:
        _record(self._plant, self._trail, self._best, 0)
        machine = (self._trail.machine - self._plant.first_machine[:-1]).T
        _record(self._plant, self._trail, self._order, 0)
        return timed(self.shop, machine, np.broadcast_to(np.argsort(self._best), machine.shape))


@kernel(forceinline=True, **FAST)
def _send(plant: Plant, trail: Trail, row: np.uint64, job: np.uint64) -> float:
    """Send a job through the shop as one row of the trail has it. Gives its cost."""
    arrival, machine = plant.jobs[job, 3], np.uint64(0)
    for stage in range(np.uint64(1), np.uint64(len(plant.first_machine))):
        chosen, least, chosen_end = machine, np.inf, 0.0
        while machine < np.uint64(plant.first_machine[stage]):
            time = plant.processing[machine, job]
            gap = time + plant.setup[trail.setup_row[row, machine], job]
            end = max(trail.free[row, machine] + gap, arrival + (gap if plant.attached else time))
            if end + _THRIFT * gap < least:
                chosen, least, chosen_end = machine, end + _THRIFT * gap, end
            machine += np.uint64(1)
        trail.free[row, chosen] = arrival = chosen_end
        trail.setup_row[row, chosen] = plant.setup_row[chosen, job]
        trail.machine[job, stage - np.uint64(1)] = chosen
    lateness = arrival - plant.jobs[job, 0]
    return max(plant.jobs[job, 2] * lateness, -trail.earliness_weight[job] * lateness)


@kernel(inline="always")
def _copy_row(trail: Trail, source: np.uint64, target: np.uint64) -> None:
    for machine in range(trail.free.shape[1]):
        trail.free[target, machine] = trail.free[source, machine]
        trail.setup_row[target, machine] = trail.setup_row[source, machine]


@kernel(forceinline=True, _nrt=False, fastmath={"reassoc"})
def _total_free(free: Floats, row: np.uint64) -> float:
    total = 0.0
    for machine in range(free.shape[1]):
        total += free[row, machine]
    return total


@kernel(**FAST)
def _record(plant: Plant, trail: Trail, order: Ints, first: int) -> float:
    """Bring the trail up to date from one place on. Gives the cost."""
    totals = trail.totals
    for place in range(first, len(order)):
        row = np.uint64(place + 1)
        _copy_row(trail, np.uint64(place), row)
        totals[row, _COST] = totals[place, _COST] + _send(
            plant, trail, row, np.uint64(order[place])
        )
        totals[row, _FREE] = _total_free(trail.free, row)
    for place in range(len(order) - 1, -1, -1):
        late = totals[place + 1, _COST] > totals[place, _COST]
        totals[place, _LATE] = totals[place + 1, _LATE] + late * plant.jobs[order[place], 2]
    return totals[-1, _COST]


@kernel(forceinline=True, **FAST)
def _passes(
    plant: Plant, trail: Trail, order: Ints, low: int, high: int, allowed: float, doubt: float
) -> bool:
    """Whether an order that changed from `low` to `high` costs at most `allowed` more."""
    totals, row = trail.totals, np.uint64(len(order) + 1)
    _copy_row(trail, np.uint64(low), row)
    cost = totals[low, _COST]
    for place in range(low, len(order)):
        cost += _send(plant, trail, row, np.uint64(order[place]))
        if place >= high:
            delay = (_total_free(trail.free, row) - totals[place + 1, _FREE]) / trail.free.shape[1]
            to_come = totals[place + 1, _LATE] * (delay - doubt)
            if cost - totals[place + 1, _COST] + to_come > allowed:
                return False
    return True


@kernel(**FAST)
def _walk(
    plant: Plant,
    trail: Trail,
    order: Ints,
    best: Ints,
    costs: Floats,
    state: RandomState,
    moves: int,
    temperature: float,
    doubt: float,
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
        if _passes(plant, trail, order, low, high, allowance(state, temperature), doubt):
            before = trail.totals[-1, _COST]
            cost = _record(plant, trail, order, low)
            uphill += cost > before * (1 + 1e-12)
            if cost < costs[BEST]:
                costs[BEST] = cost
                for place in range(size):
                    best[place] = order[place]
        elif swapping:
            swap(order, origin, target)
        else:
            insert(order, target, origin)
    return uphill
