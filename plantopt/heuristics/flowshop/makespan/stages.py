"""Stages of identical parallel machines, as the makespan kernels see them.

List scheduling gives each job in turn the machine that is free first. Some list yields an optimal
schedule of a stage, so the searches keep lists and no machines. The reversed shop, in which jobs
run from the last stage to the first, has the same optimal makespan. The kernels work on whole
numbers; `schedule` times their lists with the shop's own numbers.
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances import fields
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import inline_kernel, kernel
from plantopt.run.simd import Pointer

FEW_MACHINES = 4  # the kernels are faster on stages with at most so many
NEVER = 2**62  # when a machine that only pads a row is free
_HORIZON = 2.0**46  # the most that the times add up to, which leaves room for a job's number


class Stages(NamedTuple):
    """S stages and J jobs. The makespan is the latest end at the last stage plus `delivery`."""

    times: Ints  # S×J
    machines: Ints  # S
    release: Ints  # J
    delivery: Ints  # J: the release dates of the reversed shop


def processing_times(shop: FlowShop) -> Floats:
    """The S×J times on each stage's first machine."""
    return np.array([stage.processing[0] for stage in shop.stages])


def stages_of(shop: FlowShop) -> Stages:
    """The shop in whole numbers. Times that are fractional or huge are scaled and rounded."""
    times, release = processing_times(shop), shop.release - shop.release.min()
    total = times.sum() + release.max()
    if total > _HORIZON or not fields.all_whole(times, release):
        times, release = np.ceil(times / total * _HORIZON), np.ceil(release / total * _HORIZON)
    machines = np.array([min(len(stage.machines), len(release)) for stage in shop.stages])
    delivery = np.zeros(len(release), np.int64)
    return Stages(times.astype(np.int64), machines, release.astype(np.int64), delivery)


def reverse(stages: Stages) -> Stages:
    """The reversed shop."""
    times, machines = stages.times[::-1].copy(), stages.machines[::-1].copy()
    return Stages(times, machines, release=stages.delivery, delivery=stages.release)


def schedule(shop: FlowShop, lists: Ints) -> FlowShopSolution:
    """The schedule of S×J job lists, with every operation as early as it can be."""
    machines = np.array([len(stage.machines) for stage in shop.stages])
    arguments = processing_times(shop), machines, shop.release.copy(), np.array(lists, order="C")
    return FlowShopSolution(*_list_schedule(*arguments))


@inline_kernel
def occupy(free: Ints | Pointer, after: Ints | Pointer, machines: int, end: int) -> None:
    """Occupy the first free machine until `end`. Both `free` and `after` are ascending times."""
    for machine in range(1, machines):
        later = free[machine]
        after[machine - 1] = min(later, end)
        end = max(later, end)
    after[machines - 1] = end


@kernel
def _list_schedule(times: Floats, machines: Ints, ends: Floats, lists: Ints) -> tuple[Ints, Floats]:
    """The machines and the starts. `ends` begins as the release dates."""
    assigned, start = np.zeros_like(lists), np.zeros_like(times)
    for stage in range(len(lists)):
        free = np.zeros(machines[stage])
        for job in lists[stage]:
            machine = 0
            for other in range(len(free)):
                if free[other] < free[machine]:
                    machine = other
            assigned[stage, job], start[stage, job] = machine, max(free[machine], ends[job])
            free[machine] = ends[job] = start[stage, job] + times[stage, job]
    return assigned, start
