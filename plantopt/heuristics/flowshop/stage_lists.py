"""Schedules with breaks, skips and any objective, as one list of jobs for each stage.

Each machine takes its jobs in the order of its stage's list, as early as it can. In a machine's
working time (`subproblems/flowshop/calendars.py`),

    end = max(previous end + gap, arrival + stay).

Each operation remembers the working interval in which it ends, so a calendar is only ever read
forwards. A job that skips a stage stays in its list, and ends there on arrival.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.timing import new_chain
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import gains_by_waiting, last_stages_of, visits_of
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type
from plantopt.subproblems.flowshop.windows import calendars_of

KEEP_MACHINES = -1.0  # in place of a load weight

_INTERVAL = record_type(begin=float, end=float, idle=float, capacity=float)  # see `Calendar`
_OPERATION = record_type(
    end=float,
    worked=float,  # the end in working time
    gap=float,  # setup and processing
    machine=np.int32,  # counted through all stages; -1 for a skip
    interval=np.uint32,
)
_MACHINE = record_type(
    worked=float,  # the working time at which it is free
    interval=np.uint32,
    setup_row=np.uint32,
    settled=np.bool_,  # whether its later operations are known to stay as they are
    first_interval=np.uint32,
)
_JOB = record_type(flow_time_weight=float, last_stage=np.int64, waits=np.bool_)


class StageLists(NamedTuple):
    """A schedule, the data that `ShopArrays` lacks, and working space."""

    order: Ints  # [stage]: all the jobs
    ops: Records  # [1 + stage][job]: an _OPERATION; row 0 holds the releases
    machines: Records  # [machine]: a _MACHINE
    intervals: Records  # the working intervals of one machine after another
    jobs: Records  # [job]: a _JOB
    delayed: Floats  # [job]: working space for waiting
    chain: Records  # likewise
    makespan_weight: float
    first_waiting_stage: int  # the first at which a job completes that may wait; else S
    permutation: bool


def new_lists(shop: FlowShop, arrays: ShopArrays) -> StageLists:
    """Lists in the order of the jobs' numbers, yet to be timed."""
    stages, size = shop.shape
    calendars = [calendar for stage in calendars_of(shop) for calendar in stage]
    counts = [len(calendar.begin) for calendar in calendars]
    intervals = np.zeros(sum(counts), _INTERVAL)
    for field in _INTERVAL.names or ():
        intervals[field] = np.concatenate([getattr(calendar, field) for calendar in calendars])
    machines = np.zeros(len(calendars), _MACHINE)
    machines["first_interval"] = np.cumsum([0, *counts[:-1]])
    ops = np.zeros((stages + 1, size), _OPERATION)
    ops["end"][0] = shop.release
    ops["machine"][1:] = np.where(visits_of(shop), arrays.first_machine[:-1, np.newaxis], -1)
    jobs = np.zeros(size, _JOB)
    jobs["flow_time_weight"], jobs["last_stage"] = shop.flow_time_weight, last_stages_of(shop)
    jobs["waits"] = gains_by_waiting(shop)
    return StageLists(
        order=np.tile(np.arange(size), (stages, 1)),
        ops=ops,
        machines=machines,
        intervals=intervals,
        jobs=jobs,
        delayed=np.zeros(size),
        chain=new_chain(arrays),
        makespan_weight=shop.makespan_weight,
        first_waiting_stage=int(last_stages_of(shop)[gains_by_waiting(shop)].min(initial=stages)),
        permutation=shop.permutation,
    )


def machines_within_stages(arrays: ShopArrays, ops: Records) -> Ints:
    """A solution's S×J machines."""
    return np.maximum(ops["machine"][1:] - arrays.first_machine[:-1, np.newaxis], -1)


@inline_kernel(fastmath=NO_NAN)
def worked_by(intervals: Records, since: np.uint64, time: float) -> tuple[float, np.uint64]:
    """W(time) and its interval. A time before the interval `since` counts as its beginning."""
    while intervals[since].end < time:
        since += np.uint64(1)
    return max(time, intervals[since].begin) - intervals[since].idle, since


@inline_kernel(fastmath=NO_NAN)
def first_moment(intervals: Records, since: np.uint64, worked: float) -> tuple[float, np.uint64]:
    """When an operation ends at this working time, and in which interval from `since` on."""
    while intervals[since].capacity < worked:
        since += np.uint64(1)
    return worked + intervals[since].idle, since


@hot_kernel(fastmath=NO_NAN)
def time_stage(
    arrays: ShopArrays,
    lists: StageLists,
    stage: int,
    low: int | np.int64,
    high: int,
    count: int,
    load_weight: float,
) -> int:
    """Time the first `count` jobs of a stage's list again, after changes from `low` to `high`.

    Each job takes the machine with the least end + load weight · gap, unless the weight is
    `KEEP_MACHINES`. In that case the timing stops once no machine's operations change any more.

    Returns:
        The place from which the operations are as they were.
    """
    ops, row = lists.ops, np.uint64(stage + 1)
    first, last = np.uint64(arrays.first_machine[stage]), np.uint64(arrays.first_machine[stage + 1])
    _restore_machines(arrays, lists, stage, int(low))
    unsettled, keep = np.int64(last - first), load_weight < 0
    for place in range(low, count):
        job = np.uint64(lists.order[stage, place])
        op, arrival = ops[row, job], ops[row - np.uint64(1), job].end
        if op.machine < 0:
            op.end = arrival
            continue
        chosen, former = np.uint64(op.machine), op.worked
        if not keep:
            chosen = _best_machine(arrays, lists, first, last, job, arrival, load_weight)
        state = lists.machines[chosen]
        if state.settled:
            continue
        op.end, op.worked, op.gap, op.interval = _append(arrays, lists, chosen, job, arrival)
        op.machine, state.worked, state.interval = chosen, op.worked, op.interval
        state.setup_row = arrays.setup_row[chosen, job]
        if keep and place > high and op.worked == former:
            state.settled, unsettled = True, unsettled - 1
            if not unsettled:
                return place + 1
    return count


@inline_kernel(fastmath=NO_NAN)
def _restore_machines(arrays: ShopArrays, lists: StageLists, stage: int, place: int) -> None:
    """Put the stage's machines into the state that they have before a place of the list."""
    first, last = arrays.first_machine[stage], arrays.first_machine[stage + 1]
    for machine in range(first, last):
        state = lists.machines[machine]
        state.worked, state.interval, state.settled = 0.0, state.first_interval, False
        state.setup_row = arrays.setup_row[machine, len(arrays.jobs)]
    empty = last - first
    while empty and place:
        place -= 1
        job = lists.order[stage, place]
        op = lists.ops[stage + 1, job]
        if op.machine >= 0 and lists.machines[op.machine].worked == 0:
            state, empty = lists.machines[op.machine], empty - 1
            state.worked, state.interval = op.worked, op.interval
            state.setup_row = arrays.setup_row[op.machine, job]


@inline_kernel(fastmath=NO_NAN)
def _append(
    arrays: ShopArrays, lists: StageLists, machine: np.uint64, job: np.uint64, arrival: float
) -> tuple[float, float, float, np.uint64]:
    """The end, the end in working time, the gap and the interval of a job that a machine adds."""
    state, time = lists.machines[machine], arrays.processing[machine, job]
    gap = time + arrays.setup[state.setup_row, job]
    arrived, interval = worked_by(lists.intervals, np.uint64(state.interval), arrival)
    worked = max(state.worked + gap, arrived + (gap if arrays.attached else time))
    end, interval = first_moment(lists.intervals, interval, worked)
    return end, worked, gap, interval


@inline_kernel(fastmath=NO_NAN)
def _best_machine(
    arrays: ShopArrays,
    lists: StageLists,
    first: np.uint64,
    last: np.uint64,
    job: np.uint64,
    arrival: float,
    load_weight: float,
) -> np.uint64:
    chosen, least = first, np.inf
    if last - first > 1:
        for each in range(first, last):
            machine = np.uint64(each)
            if arrays.processing[machine, job] < np.inf:
                end, _, gap, _ = _append(arrays, lists, machine, job, arrival)
                if end + load_weight * gap < least:
                    chosen, least = machine, end + load_weight * gap
    return chosen
