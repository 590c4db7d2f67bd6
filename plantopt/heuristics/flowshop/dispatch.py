"""From the first stage's job order to a schedule, as Gholami and Rajaei Abyaneh decode it.

Later stages take jobs first come, first served, and each job goes to the machine that finishes it
soonest. The last stage is then timed exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.timing import FAST, new_chain, set_link, time_chain, timed
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.plant import Plant, plant_of
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.timing import processing_times
from plantopt.run.kernels import kernel


class Draft(NamedTuple):
    """A schedule with every operation as early as it can be, and the space to work it out."""

    machine: Ints  # [stage][job], counted within the stage
    end: Floats  # [1 + stage][job]; row 0 holds the releases
    queue: Ints  # the order in which the stage at hand takes the jobs
    gap: Floats  # [job]: setup and processing at the stage at hand
    free: Floats  # [machine]
    last: Ints  # [machine]: its latest job
    chain: Floats


class Dispatcher:
    """A shop, its arrays, and a draft for one thread."""

    def __init__(self, shop: FlowShop) -> None:
        self.shop, self.plant = shop, plant_of(shop)
        size, machines = len(shop.jobs), len(self.plant.processing)
        self.draft = Draft(
            machine=np.zeros(shop.shape, np.int64),
            end=np.vstack([shop.release, np.zeros(shop.shape)]),
            queue=np.arange(size),
            gap=np.zeros(size),
            free=np.zeros(machines),
            last=np.zeros(machines, np.int64),
            chain=new_chain(self.plant),
        )
        self.work = size * (machines + 2 * len(shop.stages))  # nanoseconds for an order, roughly

    def cost(self, order: Ints) -> float:
        """The cost of an order of all the jobs or some."""
        return order_cost(self.plant, self.draft, order, len(order))

    def solution(self, order: Ints) -> FlowShopSolution:
        """The schedule of an order."""
        self.cost(order)
        return self.drafted()

    def order_of(self, solution: FlowShopSolution) -> Ints:
        """The first stage's jobs by their ends, or by their starts if that order costs less."""
        start = solution.start[0]
        end = start + processing_times(self.shop, solution.machine)[0]
        return min((np.argsort(time, kind="stable") for time in (end, start)), key=self.cost)

    def drafted(self) -> FlowShopSolution:
        """The schedule in the draft."""
        return timed(self.shop, self.draft.machine, self.draft.end[1:])


@kernel(**FAST)
def order_cost(plant: Plant, draft: Draft, order: Ints, count: int) -> float:
    """Draft the first `count` jobs of `order`."""
    for at in range(count):
        draft.queue[at] = order[at]
    return cost_from(plant, draft, np.int64(0), count, np.bool_(False))


@kernel(**FAST)
def cost_from(plant: Plant, draft: Draft, stage: Any, count: int, assigned: np.bool_) -> float:
    """Draft `stage` in the order of the queue, and all after. `assigned` keeps its machines."""
    last_stage = len(draft.machine) - 1
    for each in range(stage, last_stage + 1):
        if each > stage:
            _sort_by_arrival(draft.queue, count, draft.end, each)
        _run_stage(plant, draft, each, count, bool(assigned and each == stage))
    cost = 0.0
    for machine in range(plant.first_machine[-1] - plant.first_machine[last_stage]):
        length = 0
        for at in range(count):
            job = draft.queue[at]
            set_link(draft.chain, length, plant.jobs, job, draft.end[-1, job], draft.gap[job])
            length += draft.machine[last_stage, job] == machine
        cost += time_chain(draft.chain, length)
    return cost


@kernel(inline="always")
def _sort_by_arrival(queue: Ints, count: int, end: Floats, stage: int) -> None:
    """By insertion, as few jobs overtake within one stage. Ties keep their order."""
    for at in range(1, count):
        job, place = queue[at], at
        while place > 0 and end[stage, queue[place - 1]] > end[stage, job]:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = job


@kernel(forceinline=True, **FAST)
def _run_stage(plant: Plant, draft: Draft, stage: int, count: int, assigned: bool) -> None:
    low, high = plant.first_machine[stage], plant.first_machine[stage + 1]
    for machine in range(low, high):
        draft.free[machine], draft.last[machine] = 0.0, len(draft.queue)
    for at in range(count):
        job = np.uint64(draft.queue[at])
        arrival = draft.end[stage, job]
        first = low + draft.machine[stage, job] if assigned else low
        chosen, soonest, chosen_gap = np.uint64(first), np.inf, 0.0
        for machine in range(np.uint64(first), np.uint64(first + 1 if assigned else high)):
            time = plant.processing[machine, job]
            gap = time + plant.setup[plant.setup_row[machine, np.uint64(draft.last[machine])], job]
            end = max(draft.free[machine] + gap, arrival + (gap if plant.attached else time))
            if end < soonest:
                chosen, soonest, chosen_gap = np.uint64(machine), end, gap
        draft.free[chosen], draft.last[chosen] = soonest, job
        draft.machine[stage, job], draft.end[stage + 1, job] = np.int64(chosen) - low, soonest
        draft.gap[job] = chosen_gap
