"""The machines' job orders in a schedule, and the least times between their operations."""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import FlowShopData
from plantopt.instances.flowshop.stages import Stage
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.windows import calendars_of


class MachineOrder(NamedTuple):
    """One machine's jobs. The times are working times, one for each of the jobs."""

    stage: int
    machine: int  # within the stage
    calendar: Calendar
    jobs: Ints
    processing: Floats
    gap: Floats  # the least time from the previous end to the end: setup and processing
    stay: Floats  # the least time from the arrival to the end


def machine_orders(
    shop: FlowShopData, machine: Ints, rank: Floats | Ints, not_before: float = 0.0
) -> list[MachineOrder]:
    """Stage by stage, each machine that has jobs, taking them by ascending `rank`."""
    found, calendars = [], calendars_of(shop, not_before)
    for index, stage in enumerate(shop.stages):
        for on, jobs in sequences(machine[index], rank[index]).items():
            time = stage.processing[on, jobs]
            gap = time + setup_times(shop, stage, on, np.append(-1, jobs[:-1]), jobs)
            stay = gap if shop.setup_mode == "attached" else time
            found.append(MachineOrder(index, on, calendars[index][on], jobs, time, gap, stay))
    return found


def sequences(assigned: Ints, rank: Floats | Ints) -> dict[int, Ints]:
    """At one stage, the jobs of each machine that has any, by ascending `rank`."""
    order = np.argsort(rank, kind="stable")
    used = sorted(set(assigned.tolist()) - {-1})
    return {machine: order[assigned[order] == machine] for machine in used}


def setup_times(
    shop: FlowShopData, stage: Stage, machine: Ints | int, previous: Ints | int, jobs: Ints | int
) -> Floats:
    """The setups before jobs, families included. A previous job of -1 means an empty machine."""
    later = stage.setup[machine, previous, jobs]
    if stage.family_setup is not None and shop.family is not None:
        later = later + stage.family_setup[machine, shop.family[previous], shop.family[jobs]]
    return np.where(np.less(previous, 0), stage.first_setup[machine, jobs], later)


def processing_times(shop: FlowShopData, machine: Ints) -> Floats:
    """The S×J times on the chosen machines; 0 for a skip."""
    jobs = np.arange(len(shop.jobs))
    rows = zip(shop.stages, machine, strict=True)
    return np.where(machine < 0, 0, [stage.processing[on, jobs] for stage, on in rows])


def common_order(machine: Ints, rank: Floats | Ints) -> Ints:
    """An order of all jobs that every machine of a permutation schedule keeps."""
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(rank.shape[1]), ()))
    for assigned, ranks in zip(machine, rank, strict=True):
        for jobs in sequences(assigned, ranks).values():
            for before, after in zip(jobs[:-1].tolist(), jobs[1:].tolist(), strict=True):
                sorter.add(after, before)
    return np.array(list(sorter.static_order()))
