"""List scheduling: from the first stage's job order to a schedule.

Later stages take jobs first come, first served, or in the same order under `permutation`. Each job
goes to the machine that finishes it soonest. The schedule then gets its optimal timing.

This is the plain form, for one order. `heuristics/flowshop/dispatch.py` names the source, and is
the compiled form for the many orders that a heuristic tries.
"""

import numpy as np

from plantopt.errors import InputError
from plantopt.instances import fields
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.orders import setup_times
from plantopt.instances.flowshop.timing import optimal_timing
from plantopt.instances.flowshop.windows import calendars_of
from plantopt.instances.internal import infeasibility_of


def parse_sequence(shop: FlowShopData, value: object) -> Ints:
    """A user's order, checked. Jobs that skip the first stage may be left out, and go last."""
    order = fields.indices(value, "sequence", (None,), len(shop.jobs))
    counts = np.bincount(order, minlength=len(shop.jobs))
    for job in np.flatnonzero(counts > 1):
        raise InputError(f"sequence holds job {shop.jobs[job]} (index {job}) more than once")
    for job in np.flatnonzero((counts == 0) & shop._visits[0]):
        raise InputError(f"sequence lacks job {shop.jobs[job]} (index {job})")
    return np.append(order, np.flatnonzero(counts == 0))


def decode(shop: FlowShopData, order: Ints) -> FlowShopSolution:
    """The schedule of an order of all the jobs."""
    if reason := infeasibility_of(shop):
        raise InputError(f"no sequence has a schedule, because {reason}")
    machine, rank = np.full(shop.shape, -1), np.zeros(shop.shape, np.int64)
    time = np.array(shop.release)
    for index in range(len(shop.stages)):
        if index and not shop.permutation:
            order = order[np.argsort(time[order], kind="stable")]
        rank[index, order] = np.arange(len(order))
        _assign(shop, index, order[shop._visits[index, order]], time, machine[index])
    return optimal_timing(shop, machine, rank)


def _assign(shop: FlowShopData, index: int, queue: Ints, time: Floats, chosen: Ints) -> None:
    """Choose the machines of one stage, and move `time` on from the arrivals to the ends."""
    stage, calendars = shop.stages[index], calendars_of(shop)[index]
    machines = np.arange(len(stage.machines))
    free, last = np.zeros(len(machines)), np.full(len(machines), -1)  # `free` is in working time
    for job in queue.tolist():
        gap = stage.processing[:, job] + setup_times(shop, stage, machines, last, job)
        lag = gap if shop.setup_mode == "attached" else stage.processing[:, job]
        worked = np.maximum(free + gap, [each.worked(time[job]) for each in calendars] + lag)
        ends = [each.first_moment(at) for each, at in zip(calendars, worked, strict=True)]
        chosen[job] = best = np.argmin(ends)
        free[best], last[best], time[job] = worked[best], job, ends[best]
