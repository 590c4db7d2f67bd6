"""The cost of a schedule in `stage_lists.py`.

It is exact unless a job gains by waiting. Then it is the cost of a feasible timing, found in linear
time, which the optimal timing of `subproblems/flowshop/timing.py` may undercut:

- Each machine of the last stage is timed as a convex chain in its working time.
- A job that completes at an earlier stage waits for its due date as far as that delays no other.
"""

import numpy as np

from plantopt.heuristics.flowshop.stage_lists import StageLists, first_moment, worked_by
from plantopt.heuristics.flowshop.timing import time_chain
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import ShopArrays


@hot_kernel(fastmath=NO_NAN)
def list_cost(arrays: ShopArrays, lists: StageLists, count: int) -> float:
    """The cost of the first `count` jobs of the lists, which must be timed."""
    last_stage = len(lists.order) - 1
    cost = makespan = 0.0
    for place in range(count):
        job = np.uint64(lists.order[last_stage, place])
        end = lists.ops[last_stage + 1, job].end
        cost, makespan = cost + _job_cost(arrays, lists, job, end), max(makespan, end)
    cost += lists.makespan_weight * makespan
    if lists.first_waiting_stage > last_stage:
        return cost
    return min(cost, _cost_with_waiting(arrays, lists, count))


@inline_kernel(fastmath=NO_NAN)
def _job_cost(arrays: ShopArrays, lists: StageLists, job: np.uint64, end: float) -> float:
    data = arrays.jobs[job]
    late = end - data.due
    timeliness = max(data.tardiness_weight * late, -data.earliness_weight * late)
    return timeliness + lists.jobs[job].flow_time_weight * (end - data.release)


@inline_kernel(fastmath=NO_NAN)
def _cost_with_waiting(arrays: ShopArrays, lists: StageLists, count: int) -> float:
    """Stage by stage from the last, `delayed` holds the latest time at which a job may arrive."""
    last_stage = len(lists.order) - 1
    cost = makespan = 0.0
    for stage in range(last_stage, lists.first_waiting_stage - 1, -1):
        for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
            length = _time_machine(arrays, lists, machine, count) if stage == last_stage else 0
            latest = np.inf  # in working time, as far as the machine's later operations allow
            for place in range(count - 1, -1, -1):
                job = np.uint64(lists.order[stage, place])
                op = lists.ops[stage + 1, job]
                if op.machine != machine:
                    continue
                interval, completes = np.uint64(op.interval), lists.jobs[job].last_stage == stage
                if stage == last_stage:
                    length -= 1
                    worked = lists.chain[length].end
                else:
                    wish = lists.delayed[job]
                    if completes:
                        wish = arrays.jobs[job].due if lists.jobs[job].waits else 0.0
                    worked = min(latest, worked_by(lists.intervals, interval, wish)[0])
                worked = max(worked, op.worked)
                end, interval = first_moment(lists.intervals, interval, worked)
                if completes:
                    cost, makespan = cost + _job_cost(arrays, lists, job, end), max(makespan, end)
                latest = worked - op.gap
                if stage > lists.first_waiting_stage:
                    ready = latest if arrays.attached else worked - arrays.processing[machine, job]
                    lists.delayed[job] = _last_moment(lists, machine, interval, ready)
    for place in range(count if lists.first_waiting_stage else 0):
        job = np.uint64(lists.order[last_stage, place])
        if lists.jobs[job].last_stage < lists.first_waiting_stage:
            end = lists.ops[last_stage + 1, job].end
            cost, makespan = cost + _job_cost(arrays, lists, job, end), max(makespan, end)
    return cost + lists.makespan_weight * makespan


@inline_kernel(fastmath=NO_NAN)
def _time_machine(arrays: ShopArrays, lists: StageLists, machine: int, count: int) -> int:
    """Time a machine of the last stage in `lists.chain`. Returns the number of its jobs."""
    last_stage, length = len(lists.order) - 1, 0
    for place in range(count):
        job = np.uint64(lists.order[last_stage, place])
        op, data = lists.ops[last_stage + 1, job], arrays.jobs[job]
        if op.machine != machine:
            continue
        link, flow = lists.chain[length], lists.jobs[job].flow_time_weight
        link.earliest, link.gap, link.due = op.worked, op.gap, 0.0
        link.earliness_weight, link.tardiness_weight = 0.0, data.tardiness_weight + flow
        if op.end < data.due and data.earliness_weight >= flow:
            link.due = worked_by(lists.intervals, np.uint64(op.interval), data.due)[0]
            link.earliness_weight = data.earliness_weight - flow
        length += 1
    time_chain(lists.chain, length)
    return length


@inline_kernel(fastmath=NO_NAN)
def _last_moment(lists: StageLists, machine: int, interval: np.uint64, worked: float) -> float:
    """The last time with this working time, in `interval` or before."""
    intervals, first = lists.intervals, np.uint64(lists.machines[machine].first_interval)
    while interval > first and intervals[interval].begin - intervals[interval].idle > worked:
        interval -= np.uint64(1)
    return worked + intervals[interval].idle
