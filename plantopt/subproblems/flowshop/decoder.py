"""The general decoder: from job orders to a schedule in which nothing waits needlessly.

It takes a stage's jobs one after another, and places each by the step of `step.py`. Given only the
first stage's order, it is list scheduling: each job goes to the machine that finishes it soonest,
and later stages take the jobs first come, first served, or in the same order under `permutation`.
A machine's cost counts in that choice like the delay that would cost as much.

Operation (1 + stage) × J + job has its job predecessor J places lower, and the first J entries
stand for time 0. After the operations stands one sentinel for each machine, whose job is J. It
closes the machine's operations into a circular doubly linked list. The last sentinel is that of the
bypass: an operation that is skipped has it on both sides, and so waits for no other.

Source: Gholami and Rajaei Abyaneh, "Efficient algorithms for flexible flow-shop scheduling with
unrelated parallel machines and sequence-dependent setups, minimising earliness and tardiness".
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type
from plantopt.subproblems.flowshop.chains import CHAIN_OPERATION
from plantopt.subproblems.flowshop.step import (
    Index,
    MachineStates,
    empty_machines,
    first_moment,
    machines_of,
    place,
    worked_by,
)

_OPERATION = record_type(
    end=float,  # these four as in a `Placement`
    worked=float,
    gap=float,
    stay=float,
    delay=float,  # its entry of `ShopArrays.delay`
    interval=np.uint32,
    next=np.uint32,
    previous=np.uint32,
    machine=np.uint32,
    job=np.uint32,
    stage=np.uint32,
)
_NOW = np.uint64(0)  # the only row of `Schedule.machines`


class Schedule(NamedTuple):
    """The operations, and the space to work them out and to cost them."""

    ops: Records  # [operation]: an _OPERATION
    queue: Ints  # the jobs, in the order in which the stage at hand takes them
    machines: MachineStates
    chain: Records  # for timing one machine
    times: Floats  # room for one time of each job


def new_schedule(arrays: ShopArrays) -> Schedule:
    """A schedule that is yet to be decoded. Each thread needs its own."""
    (stages, size), count = arrays.delay.shape, len(arrays.first_interval)
    ops = np.zeros((stages + 1) * size + count, _OPERATION)
    ops["job"][:-count] = np.tile(np.arange(size), stages + 1)
    ops["stage"][size:-count] = np.repeat(np.arange(stages), size)
    ops["delay"][size:-count] = arrays.delay.ravel()
    sentinels = ops[-count:]
    sentinels["job"], sentinels["machine"] = size, np.arange(count)
    sentinels["interval"], sentinels["worked"] = arrays.first_interval, arrays.first_free
    sentinels["next"] = sentinels["previous"] = np.arange(len(ops) - count, len(ops))
    chain = np.zeros(size, CHAIN_OPERATION)
    return Schedule(ops, np.arange(size), empty_machines(arrays, 1), chain, np.zeros(size))


def operations_of(arrays: ShopArrays, schedule: Schedule) -> Records:
    """A view of the S×J operations."""
    size = len(arrays.jobs)
    return schedule.ops[size : size + arrays.delay.size].reshape(arrays.delay.shape)


@inline_kernel
def sentinel_of(arrays: ShopArrays, ops: Records, machine: Index) -> np.uint32:
    """Where a machine's sentinel stands."""
    return np.uint32(len(ops) - len(arrays.first_interval) + np.int64(machine))


@inline_kernel
def left_before(arrays: ShopArrays, ops: Records, at: np.uint32) -> float:
    """When an operation's job ended at the stage before; 0 at the first stage."""
    return ops[np.uint32(at - len(arrays.jobs))].end


@hot_kernel(fastmath=NO_NAN)
def dispatch(
    arrays: ShopArrays, schedule: Schedule, first_stage: int | np.int64, count: int, keep: np.bool_
) -> None:
    """Schedule the first `count` jobs of the queue at `first_stage`, and at all later stages.

    With `keep`, the jobs keep their machines at `first_stage`.
    """
    for stage in range(first_stage, len(arrays.delay)):
        if stage > first_stage and not arrays.permutation:
            _sort_by_arrival(arrays, schedule, stage, count)
        schedule_stage(arrays, schedule, stage, count, keep and stage == first_stage, 0.0)


@inline_kernel(fastmath=NO_NAN)
def schedule_stage(
    arrays: ShopArrays,
    schedule: Schedule,
    stage: int,
    count: int,
    keep: bool | np.bool_,
    load_weight: float,
) -> None:
    """Schedule the first `count` jobs of the queue, on the machines that they `keep` or choose."""
    _clear_machines(arrays, schedule, stage)
    for rank in range(count):
        _append(arrays, schedule, stage, schedule.queue[rank], keep, load_weight)


@hot_kernel(fastmath=NO_NAN)
def time_orders(
    arrays: ShopArrays, schedule: Schedule, orders: Ints, not_before: Floats, instant: float
) -> None:
    """Schedule the operations on the machines that they have, in S×J orders of the jobs.

    Each ends as early as it can, but no sooner than its entry of the S×J times `not_before`.
    """
    for stage in range(len(orders)):
        _clear_machines(arrays, schedule, stage)
        for job in orders[stage]:
            op = schedule.ops[_append(arrays, schedule, stage, job, np.bool_(True), 0.0)]
            if op.end < not_before[stage, job] and op.machine < len(arrays.processing):
                _put_off(arrays, op, not_before[stage, job], instant)
                schedule.machines.free[_NOW, op.machine] = op.worked
                schedule.machines.interval[_NOW, op.machine] = op.interval


@inline_kernel(fastmath=NO_NAN)
def _clear_machines(arrays: ShopArrays, schedule: Schedule, stage: int) -> None:
    states, ops = schedule.machines, schedule.ops
    for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
        states.free[_NOW, machine] = arrays.first_free[machine]
        states.interval[_NOW, machine] = arrays.first_interval[machine]
        states.setup_row[_NOW, machine] = arrays.setup_row[machine, len(arrays.jobs)]
        sentinel = sentinel_of(arrays, ops, machine)
        ops[sentinel].next = ops[sentinel].previous = sentinel


@inline_kernel(fastmath=NO_NAN)
def _append(
    arrays: ShopArrays,
    schedule: Schedule,
    stage: int,
    job: int,
    keep: bool | np.bool_,
    load_weight: float,
) -> np.uint32:
    """Place an operation after all that its stage has so far. Returns its number."""
    ops, at = schedule.ops, np.uint32((stage + 1) * len(arrays.jobs) + job)
    op, bypass = ops[at], len(arrays.processing)
    choice = machines_of(arrays, stage)
    if keep and op.machine != bypass:
        choice = np.uint64(op.machine), np.uint64(op.machine) + np.uint64(1)
    operation, left = (np.uint64(stage), np.uint64(job)), left_before(arrays, ops, at)
    placed = place(arrays, schedule.machines, _NOW, operation, choice, left, load_weight)
    op.machine, op.end, op.worked, op.interval, op.gap, op.stay = placed
    sentinel = sentinel_of(arrays, ops, op.machine)
    op.previous, op.next = ops[sentinel].previous, sentinel
    if op.machine != bypass:
        ops[op.previous].next = ops[sentinel].previous = at
    return at


@inline_kernel(fastmath=NO_NAN)
def _put_off(arrays: ShopArrays, op: np.record, wish: float, instant: float) -> None:
    """End an operation at a later time; an `instant` after the break, if that time is in one."""
    worked = max(op.worked, worked_by(arrays, op.interval, wish)[0])
    if first_moment(arrays, op.interval, worked)[0] < wish * (1 - TIME_TOLERANCE):
        worked += max(instant, 4 * TIME_TOLERANCE * worked)
    op.worked = worked
    op.end, op.interval = first_moment(arrays, op.interval, worked)


@inline_kernel(fastmath=NO_NAN)
def _sort_by_arrival(arrays: ShopArrays, schedule: Schedule, stage: int, count: int) -> None:
    """By insertion, as few jobs overtake within one stage. Ties keep their order."""
    queue, arrival, first = schedule.queue, schedule.times, (stage + 1) * len(arrays.jobs)
    for rank in range(count):
        job, at = queue[rank], np.uint64(rank)
        time = left_before(arrays, schedule.ops, np.uint32(first + job)) + arrays.delay[stage, job]
        while at and arrival[at - np.uint64(1)] > time:
            queue[at], arrival[at] = queue[at - np.uint64(1)], arrival[at - np.uint64(1)]
            at -= np.uint64(1)
        queue[at], arrival[at] = job, time
