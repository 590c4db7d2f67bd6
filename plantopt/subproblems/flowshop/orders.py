"""The machines' job orders in a schedule: their earliest times, and the least times between."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.flowshop.traits import fixed_of, has_breaks, instant_of
from plantopt.subproblems.flowshop.arrays import arrays_of, interval_tables, machines_through_stages
from plantopt.subproblems.flowshop.calendars import Calendar
from plantopt.subproblems.flowshop.decoder import new_schedule, operations_of, time_orders
from plantopt.subproblems.flowshop.windows import Calendars, calendars_of, delays_of


class MachineOrder(NamedTuple):
    """One machine's jobs. The times are working times, one for each of the jobs."""

    stage: int
    machine: int  # within the stage
    calendar: Calendar
    jobs: Ints
    processing: Floats
    gap: Floats  # the least time from the previous end to the end: setup and processing
    stay: Floats  # the least time from the arrival to the end
    delay: Floats  # the elapsed time from the job's previous operation, or time 0, to its arrival
    floor: Floats  # under `fixed` or `now`, the earliest end; else 0
    ceiling: Floats  # that end for a fixed operation; else infinite
    fixed_start: Floats  # in elapsed time; infinite for the others

    def latest_ends(self, limits: Floats) -> Floats:
        """The latest ends within `limits` that leave each later job its gap, in working time."""
        offset = self.gap.cumsum()
        return offset + np.minimum.accumulate((limits - offset)[::-1])[::-1]

    def latest_departures(self, worked: Floats) -> Floats:
        """By when the jobs' previous operations must end, for these ends in working time."""
        arrivals = self.calendar.last_moment(worked - self.stay)
        return np.minimum(arrivals, self.fixed_start) - self.delay


class Orders:
    """Machines and job orders that are given, and whose times are yet to be chosen.

    Args:
        shop: The shop.
        machine: The S×J machines, as in a solution.
        rank: S×J: each machine takes its jobs by ascending rank.
        until: Operations may be made to wait until then, beyond the usual horizon.

    Attributes:
        earliest: The S×J ends if nothing waits. A skip ends on arrival, so the last row holds the
            completions.
        by_machine: Stage by stage, each machine that has jobs, without the settled operations
            (`fixed.py`).
    """

    def __init__(
        self, shop: FlowShopData, machine: Ints, rank: Floats | Ints, until: float = 0.0
    ) -> None:
        fixed = fixed_of(shop)[0]
        self._shop, self._machine = shop, np.where(fixed < 0, machine, fixed).astype(np.int64)
        self._arrays, calendars = arrays_of(shop), calendars_of(shop, until)
        if until and has_breaks(shop):
            intervals, first_interval = interval_tables(calendars)
            self._arrays = self._arrays._replace(intervals=intervals, first_interval=first_interval)
        self._orders = np.argsort(rank, kind="stable").copy()
        self._schedule = new_schedule(self._arrays)
        self._ops = operations_of(self._arrays, self._schedule)
        self._ops["machine"] = machines_through_stages(self._arrays, self._machine)
        self.earliest = self.ends(np.zeros(shop.shape))
        self.by_machine = list(self._machine_orders(rank, calendars))

    def ends(self, not_before: Floats) -> Floats:
        """The earliest S×J ends that are no sooner than these times."""
        wishes = np.array(not_before, dtype=float, order="C")
        time_orders(self._arrays, self._schedule, self._orders, wishes, instant_of(self._shop))
        return self._ops["end"].copy()

    def solution(self, ends: Floats) -> FlowShopSolution:
        """The schedule with these S×J ends. A fixed operation that ends late also starts late."""
        start = fixed_of(self._shop)[1].copy()
        for order in self.by_machine:
            worked = order.calendar.worked(ends[order.stage, order.jobs])
            found = order.calendar.last_moment(worked - order.processing)
            due = self._arrays.fixed_end[self._ops["machine"][order.stage, order.jobs], order.jobs]
            is_kept = worked - due <= TIME_TOLERANCE * ends[order.stage, order.jobs]
            start[order.stage, order.jobs] = np.where(is_kept & (due > 0), order.fixed_start, found)
        return FlowShopSolution(self._machine, start)

    def _machine_orders(self, rank: Floats | Ints, calendars: Calendars) -> Iterator[MachineOrder]:
        delay = np.zeros(len(self._shop.jobs))  # it adds up over the stages that a job skips
        for index, stage in enumerate(self._shop.stages):
            gap, stay = self._ops["gap"][index], self._ops["stay"][index]
            delay += self._arrays.delay[index]
            floor = self._ops["worked"][index] * self._arrays.has_floors
            start = self._arrays.fixed_start[index]
            limits = np.array([floor, np.where(start < np.inf, floor, np.inf), start])
            assigned = np.where(self._arrays.settled[index], -1, self._machine[index])
            for on, jobs in sequences(assigned, rank[index]).items():
                times = stage.processing[on, jobs], gap[jobs], stay[jobs], delay[jobs]
                yield MachineOrder(index, on, calendars[index][on], jobs, *times, *limits[:, jobs])
                delay[jobs] = 0


def ends_of(shop: FlowShopData, solution: FlowShopSolution) -> Floats:
    """The S×J ends that follow from a schedule's starts. A skip ends on arrival."""
    calendars = calendars_of(shop, float(solution.start.max()))
    ends, work = delays_of(shop), processing_times(shop, solution.machine)
    for stage, start in enumerate(solution.start):
        if stage:
            ends[stage] += ends[stage - 1]
        for machine, jobs in sequences(solution.machine[stage], start).items():
            calendar = calendars[stage][machine]
            worked = calendar.worked(start[jobs]) + work[stage, jobs]
            ends[stage, jobs] = calendar.first_moment(worked)
    return ends


def fixed_ends(shop: FlowShopData) -> Floats:
    """S×J ends, of which only those of the fixed operations have a meaning."""
    return ends_of(shop, FlowShopSolution(*fixed_of(shop)))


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
