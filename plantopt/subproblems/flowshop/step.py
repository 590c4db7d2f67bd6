"""The timing step: when one operation ends, given its machine's state and its job's arrival.

Every general method times its operations here: the decoder, both annealers and the timing of given
orders. The evaluator does not, so each checks the other. With W the machine's working time
(`calendars.py`),

    arrival = end at the stage before + delay
    W(end) = max(W(machine free) + gap, W(arrival) + stay, floor).

The gap is the setup and the processing. The stay is the processing, and the setup if that is
attached. The floor is a fixed operation's own end, and W(now) + gap for any other. A machine
remembers the working interval in which it is free, so a calendar is only read forwards. Indices are
unsigned, which spares Numba's test for a negative one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Floats
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.run.kernels import NO_NAN, inline_kernel
from plantopt.subproblems.flowshop.arrays import ShopArrays

Index = int | np.uint32 | np.uint64


class MachineStates(NamedTuple):
    """The machines after some operations. Each row holds one state of the whole shop."""

    free: Floats  # [row][machine]: the working time at which its last operation ends
    interval: NDArray[np.uint32]  # [row][machine]: the working interval of that end
    setup_row: NDArray[np.uint32]  # [row][machine]: its setups after that operation


class Placement(NamedTuple):
    """An operation on a machine."""

    machine: np.uint64
    end: float
    worked: float  # the end in working time
    interval: np.uint64  # the working interval of the end
    gap: float
    stay: float


def empty_machines(arrays: ShopArrays, rows: int) -> MachineStates:
    """So many rows, each with the state before the first operation."""
    return MachineStates(
        free=np.tile(arrays.first_free[:-1], (rows, 1)),
        interval=np.tile(arrays.first_interval[:-1], (rows, 1)),
        setup_row=np.tile(arrays.setup_row[:, -1], (rows, 1)),
    )


@inline_kernel(fastmath=NO_NAN)
def gap_and_stay(
    arrays: ShopArrays, machine: Index, setup_row: Index, job: Index
) -> tuple[float, float]:
    """The least working times until a job ends: since the machine's last end, and its arrival."""
    processing = arrays.processing[machine, job]
    gap = processing + arrays.setup[setup_row, job]
    return gap, gap if arrays.attached else processing


@inline_kernel(fastmath=NO_NAN)
def end_on_machine(
    arrays: ShopArrays, machine: Index, job: Index, free: float, gap: float
) -> float:
    """The working time at which an operation could end, whenever its job arrives."""
    if not arrays.has_floors:
        return free + gap
    fixed_end = arrays.fixed_end[machine, job]
    return max(free + gap, fixed_end if fixed_end else arrays.now[machine] + gap)


@inline_kernel(fastmath=NO_NAN)
def operation_cost(
    arrays: ShopArrays, stage: Index, job: Index, machine: Index, left: float, worked: float
) -> float:
    """The cost of an operation's machine, and the charge if it is fixed and cannot keep its time.

    Its job `left` the stage before then, and it ends at the working time `worked`.
    """
    cost, fixed_end = arrays.machine_cost[machine, job], arrays.fixed_end[machine, job]
    if fixed_end:
        arrival = left + arrays.delay[stage, job]
        overrun = max(worked - fixed_end, arrival - arrays.fixed_start[stage, job])
        if overrun > TIME_TOLERANCE * max(fixed_end, arrival):
            cost += arrays.overrun_cost * (1 + overrun / fixed_end)
    return cost


@inline_kernel(fastmath=NO_NAN)
def earliest_end(
    arrays: ShopArrays,
    on_machine: float,
    interval: Index,
    left: float,
    delay: float,
    stay: float,
) -> tuple[float, float, np.uint64]:
    """An operation's end, that end in working time, and its working interval.

    Its `end_on_machine` is given, and the `interval` in which that machine is free. Its job `left`
    the stage before then.
    """
    if arrays.has_breaks is None:
        end = max(on_machine, left + (delay + stay))  # a search learns `left` last
        return end, end, np.uint64(0)
    arrived, interval = worked_by(arrays, interval, left + delay)
    worked = max(on_machine, arrived + stay)
    end, interval = first_moment(arrays, interval, worked)
    return end, worked, interval


@inline_kernel(fastmath=NO_NAN)
def place(
    arrays: ShopArrays,
    machines: MachineStates,
    row: np.uint64,
    operation: tuple[np.uint64, np.uint64],
    choice: tuple[np.uint64, np.uint64],
    left: float,
    load_weight: float,
) -> Placement:
    """Append an operation to the machine with the least end + load weight · gap + cost as time.

    Args:
        arrays: The shop.
        machines: Their states, of which the chosen machine's is updated.
        row: The row of those states.
        operation: Its stage and its job.
        choice: The range of machines to choose from. If none can run the job, it skips the stage:
            it ends on arrival, on the bypass.
        left: When the job ended at the stage before; 0 at the first stage.
        load_weight: At 0, the job goes where it ends first.
    """
    job, delay, chosen = operation[1], arrays.delay[operation], choice[0]
    trial = arrays, machines, row, job, left, delay, load_weight
    chosen_worked, chosen_interval, least = _try_machine(*trial, chosen)
    # The loop keeps few values, so that the compiler can choose among them without a branch.
    machine = chosen + np.uint64(1)
    while machine < choice[1]:
        worked, interval, score = _try_machine(*trial, machine)
        if score < least:
            chosen_worked, chosen_interval, least, chosen = worked, interval, score, machine
        machine += np.uint64(1)
    if least == np.inf:
        bypass, arrival = np.uint64(len(arrays.processing)), left + delay
        return Placement(bypass, arrival, arrival, np.uint64(0), 0.0, 0.0)
    gap, stay = gap_and_stay(arrays, chosen, machines.setup_row[row, chosen], job)
    end = first_moment(arrays, chosen_interval, chosen_worked)[0]
    machines.free[row, chosen] = chosen_worked
    machines.setup_row[row, chosen] = arrays.setup_row[chosen, job]
    if arrays.has_breaks is not None:
        machines.interval[row, chosen] = chosen_interval
    return Placement(chosen, end, chosen_worked, chosen_interval, gap, stay)


@inline_kernel(fastmath=NO_NAN)
def _try_machine(
    arrays: ShopArrays,
    machines: MachineStates,
    row: np.uint64,
    job: np.uint64,
    left: float,
    delay: float,
    load_weight: float,
    machine: np.uint64,
) -> tuple[float, np.uint64, float]:
    """A job's end in a machine's working time, its interval, and what `place` minimises."""
    gap, stay = gap_and_stay(arrays, machine, machines.setup_row[row, machine], job)
    if arrays.has_breaks is not None and gap == np.inf:  # a whole calendar would be searched
        return np.inf, np.uint64(0), np.inf
    free, since = machines.free[row, machine], machines.interval[row, machine]
    on_machine = end_on_machine(arrays, machine, job, free, gap)
    end, worked, interval = earliest_end(arrays, on_machine, since, left, delay, stay)
    score = end + load_weight * gap if load_weight else end
    if arrays.has_machine_costs:
        score += arrays.cost_as_time[machine, job]
    return worked, interval, score


@inline_kernel
def machines_of(arrays: ShopArrays, stage: Index) -> tuple[np.uint64, np.uint64]:
    """The range of a stage's machines."""
    at = np.uint64(stage)
    return np.uint64(arrays.first_machine[at]), np.uint64(arrays.first_machine[at + np.uint64(1)])


@inline_kernel(fastmath=NO_NAN)
def worked_by(arrays: ShopArrays, since: Index, time: float) -> tuple[float, np.uint64]:
    """W(time) and its interval. A time before the interval `since` counts as its beginning."""
    if arrays.has_breaks is None:
        return time, np.uint64(0)
    at, intervals = np.uint64(since), arrays.intervals
    while intervals[at].end < time:
        at += np.uint64(1)
    return max(time, intervals[at].begin) - intervals[at].idle, at


@inline_kernel(fastmath=NO_NAN)
def first_moment(arrays: ShopArrays, since: Index, worked: float) -> tuple[float, np.uint64]:
    """When an operation ends at this working time, and in which interval from `since` on."""
    if arrays.has_breaks is None:
        return worked, np.uint64(0)
    at, intervals = np.uint64(since), arrays.intervals
    while intervals[at].capacity < worked:
        at += np.uint64(1)
    return worked + intervals[at].idle, at


@inline_kernel(fastmath=NO_NAN)
def last_moment(arrays: ShopArrays, machine: Index, until: Index, worked: float) -> float:
    """The last time at which a machine has this working time, in the interval `until` or before."""
    at, first, intervals = np.uint64(until), arrays.first_interval[machine], arrays.intervals
    while at > first and intervals[at].begin - intervals[at].idle > worked:
        at -= np.uint64(1)
    return worked + intervals[at].idle
