"""List scheduling: from the first stage's job order to a schedule.

Later stages take jobs first come, first served, or in the same order under `permutation`. Each job
goes to the machine that finishes it soonest. The schedule then gets its optimal timing.

This is the plain form, for one order. `heuristics/flowshop/dispatch.py` names the source, and is
the compiled form for the many orders that a heuristic tries.
"""

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.traits import visits_of
from plantopt.subproblems.flowshop.orders import setup_times
from plantopt.subproblems.flowshop.timing import optimal_timing
from plantopt.subproblems.flowshop.windows import calendars_of


def decode(shop: FlowShopData, order: Ints) -> FlowShopSolution:
    """The schedule of an order of all the jobs."""
    machine, rank = np.full(shop.shape, -1), np.zeros(shop.shape, np.int64)
    time = np.array(shop.release)
    for index in range(len(shop.stages)):
        if index and not shop.permutation:
            order = order[np.argsort(time[order], kind="stable")]
        rank[index, order] = np.arange(len(order))
        _assign(shop, index, order[visits_of(shop)[index, order]], time, machine[index])
    return optimal_timing(shop, machine, rank)


def _assign(shop: FlowShopData, index: int, queue: Ints, time: Floats, chosen: Ints) -> None:
    """Choose the machines of one stage, and move `time` on from the arrivals to the ends."""
    stage, calendars = shop.stages[index], calendars_of(shop)[index]
    machines = np.arange(len(stage.machines))
    free, last = np.zeros(len(machines)), np.full(len(machines), -1)  # `free` is in working time
    for job in queue.tolist():
        gap = stage.processing[:, job] + setup_times(shop, stage, machines, last, job)
        stay = gap if shop.setup_mode == "attached" else stage.processing[:, job]
        worked = np.maximum(free + gap, [each.worked(time[job]) for each in calendars] + stay)
        ends = [each.first_moment(at) for each, at in zip(calendars, worked, strict=True)]
        chosen[job] = best = np.argmin(ends)
        free[best], last[best], time[job] = worked[best], job, ends[best]
