"""The cost of a decoded schedule, in linear time.

It is exact if no job gains by waiting, or if the cost is that of independent chains at the last
stage. Otherwise it is the cost of a feasible timing, which the optimal timing may undercut:

- Each machine of the last stage is timed as a convex chain in its working time.
- A job that completes at an earlier stage waits for its due date as far as that delays no other.
"""

import numpy as np

from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays
from plantopt.subproblems.flowshop.chains import time_chain
from plantopt.subproblems.flowshop.decoder import Schedule, left_before, sentinel_of
from plantopt.subproblems.flowshop.step import (
    earliest_end,
    first_moment,
    last_moment,
    operation_cost,
    worked_by,
)

_NEVER_LATE = 1e100  # the weight that holds a fixed operation in a chain


@inline_kernel(fastmath=NO_NAN)
def schedule_cost(arrays: ShopArrays, schedule: Schedule, count: int) -> float:
    """The cost of the first `count` jobs of the queue, which are all that have been scheduled."""
    return cost_of_times(arrays, schedule, count) + cost_of_operations(arrays, schedule, count)


@hot_kernel(fastmath=NO_NAN)
def cost_of_operations(arrays: ShopArrays, schedule: Schedule, count: int) -> float:
    """The part of `schedule_cost` that is the sum of `operation_cost`."""
    cost = 0.0
    if arrays.has_machine_costs or arrays.overrun_cost:
        for stage in range(len(arrays.delay)):
            for rank in range(count):
                at = np.uint32((stage + 1) * len(arrays.jobs) + schedule.queue[rank])
                op, left = schedule.ops[at], left_before(arrays, schedule.ops, at)
                cost += operation_cost(arrays, op.stage, op.job, op.machine, left, op.worked)
    return cost


@hot_kernel(fastmath=NO_NAN)
def cost_of_times(arrays: ShopArrays, schedule: Schedule, count: int) -> float:
    """The part of `schedule_cost` that the completions make up."""
    stages = len(arrays.delay)
    if arrays.costs_are_chains:
        cost = 0.0
        for machine in range(arrays.first_machine[-2], arrays.first_machine[-1]):
            cost += time_machine(arrays, schedule, machine)[0]
        return cost
    cost, makespan = _cost_without_waiting(arrays, schedule, count, stages)
    cost += arrays.makespan_weight * makespan
    if arrays.first_waiting_stage == stages:
        return cost
    return min(cost, _cost_with_waiting(arrays, schedule, count))


@inline_kernel(fastmath=NO_NAN)
def time_machine(arrays: ShopArrays, schedule: Schedule, machine: int) -> tuple[float, int]:
    """Time a machine of the last stage in `schedule.chain`. Returns the chain's cost and length."""
    ops, length = schedule.ops, 0
    at = ops[sentinel_of(arrays, ops, machine)].next
    while ops[at].job < len(arrays.jobs):
        op, link = ops[at], schedule.chain[np.uint64(length)]
        job = arrays.jobs[op.job]
        link.earliest, link.gap = end_if_alone(arrays, ops, at), op.gap
        # Flow time adds its weight to the slope on both sides of the due date. If the cost then
        # rises on both, the job counts as late from the start.
        link.tardiness_weight = job.tardiness_weight + job.flow_time_weight
        link.earliness_weight, link.due = 0.0, 0.0
        if job.earliness_weight >= job.flow_time_weight:
            link.earliness_weight = job.earliness_weight - job.flow_time_weight
            link.due = worked_by(arrays, op.interval, job.due)[0]
        if arrays.has_floors:  # the chain then gives only ends, and not the cost
            link.earliest = op.worked
            if arrays.fixed_end[machine, op.job]:
                link.due, link.earliness_weight, link.tardiness_weight = op.worked, 0.0, _NEVER_LATE
        at, length = op.next, length + 1
    return time_chain(schedule.chain, length), length


@inline_kernel(fastmath=NO_NAN)
def end_if_alone(arrays: ShopArrays, ops: Records, at: np.uint32) -> float:
    """The working time at which an operation could end, as far as its job's arrival decides."""
    op, left = ops[at], left_before(arrays, ops, at)
    return earliest_end(arrays, 0.0, ops[op.previous].interval, left, op.delay, op.stay)[1]


@inline_kernel(fastmath=NO_NAN)
def _job_cost(job: np.record, completion: float) -> float:
    late = completion - job.due
    timeliness = max(job.tardiness_weight * late, -job.earliness_weight * late)
    return timeliness + job.flow_time_weight * (completion - job.release)


@inline_kernel(fastmath=NO_NAN)
def _cost_without_waiting(
    arrays: ShopArrays, schedule: Schedule, count: int, before_stage: int
) -> tuple[float, float]:
    """The cost and the latest completion of the jobs that complete before a stage."""
    cost = makespan = 0.0
    for rank in range(count):
        job = np.uint64(schedule.queue[rank])
        if arrays.jobs[job].last_stage < before_stage:
            end = schedule.ops[np.uint64(arrays.delay.size) + job].end
            cost, makespan = cost + _job_cost(arrays.jobs[job], end), max(makespan, end)
    return cost, makespan


@inline_kernel(fastmath=NO_NAN)
def _cost_with_waiting(arrays: ShopArrays, schedule: Schedule, count: int) -> float:
    """From the last stage back, `schedule.times` holds the latest time for each job to leave."""
    cost, makespan = _cost_without_waiting(arrays, schedule, count, arrays.first_waiting_stage)
    for stage in range(len(arrays.delay) - 1, arrays.first_waiting_stage - 1, -1):
        for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
            own_cost, latest = _let_jobs_wait(arrays, schedule, stage, machine)
            cost, makespan = cost + own_cost, max(makespan, latest)
        if stage > arrays.first_waiting_stage:
            for job in range(len(arrays.jobs)):
                schedule.times[job] -= arrays.delay[stage, job]
    return cost + arrays.makespan_weight * makespan


@inline_kernel(fastmath=NO_NAN)
def _let_jobs_wait(
    arrays: ShopArrays, schedule: Schedule, stage: int, machine: int
) -> tuple[float, float]:
    """Put off a machine's operations, and note the latest arrivals in `schedule.times`.

    Returns:
        The cost and the latest completion of the jobs that complete there.
    """
    ops, is_last_stage = schedule.ops, stage == len(arrays.delay) - 1
    position = time_machine(arrays, schedule, machine)[1] if is_last_stage else 0
    cost = makespan = 0.0
    latest = np.inf  # in working time, as far as the machine's later operations allow
    op = ops[ops[sentinel_of(arrays, ops, machine)].previous]
    while op.job < len(arrays.jobs):
        job = arrays.jobs[op.job]
        if is_last_stage:
            position -= 1
            worked = schedule.chain[position].end
        else:
            wish = schedule.times[op.job]
            if job.last_stage == stage:
                wish = job.due if job.earliness_weight > job.flow_time_weight else 0.0
            worked = min(latest, worked_by(arrays, op.interval, wish)[0])
        is_fixed = arrays.has_floors and arrays.fixed_end[machine, op.job] > 0
        worked = op.worked if is_fixed else max(worked, op.worked)
        end, interval = first_moment(arrays, op.interval, worked)
        if job.last_stage == stage:
            cost, makespan = cost + _job_cost(job, end), max(makespan, end)
        if stage > arrays.first_waiting_stage:
            schedule.times[op.job] = last_moment(arrays, machine, interval, worked - op.stay)
        latest, op = worked - op.gap, ops[op.previous]
    return cost, makespan
