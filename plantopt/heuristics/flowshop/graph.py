"""A schedule as a precedence graph, with delta evaluation of moves.

Each operation has two predecessors, on its machine and in its job, and ends as early as it can:

    end = max(machine predecessor's end + gap, job predecessor's end + stay)

A move is applied by `move_after`, evaluated by `delta`, and kept or undone by `finish_move`.
Only the operations whose ends change are re-timed.

Operation (1 + stage) × J + job has its job predecessor J places lower, and the first J entries hold
the releases. After the operations stands one sentinel for each machine, whose job is J. It closes
the machine's operations into a circular doubly linked list.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.heuristics.flowshop.timing import new_chain, set_operation, time_chain
from plantopt.instances.fields import Ints
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, record_type

_OPERATION = record_type(
    end=float,  # as early as it can be
    former_end=float,  # before the move under trial; -1 if that has not changed it
    gap=float,  # the least time from the end of the machine's previous operation
    stay=float,  # the least time from the job's arrival
    subgradient=float,  # of the later stages' cost, with respect to when the job leaves this stage
    next=np.uint32,
    previous=np.uint32,
    machine=np.uint32,
    job=np.uint32,
    rank=np.uint32,  # its place in `by_time`
    stage=np.uint32,
)
_LOG_ENTRY = record_type(
    moved=np.int64, former_previous=np.int64, former_next=np.int64, new_next=np.int64
)
_MACHINE_COST = record_type(current=float, trial=float)  # `trial` is -1 if unchanged


class Graph(NamedTuple):
    """The schedule, and what is needed to undo a move."""

    ops: Records  # [operation]: an _OPERATION
    by_time: Ints  # [stage]: the operations by their ends, kept only roughly up to date
    log: Records  # a _LOG_ENTRY for each operation that the move under trial has relinked
    touched: NDArray[np.uint32]  # the operations whose end it has changed, stage by stage
    machine_cost: Records  # [machine]: a _MACHINE_COST
    chain: Records  # working space for timing


def new_graph(arrays: ShopArrays) -> Graph:
    """A graph that is yet to be linked."""
    stages, size, machines = len(arrays.first_machine) - 1, len(arrays.jobs), len(arrays.processing)
    ops = np.zeros((stages + 1) * size + machines, _OPERATION)
    ops["former_end"], ops["job"] = -1, size
    ops["job"][:-machines] = np.tile(np.arange(size), stages + 1)
    ops["stage"][size:-machines] = np.repeat(np.arange(stages), size)
    ops["end"][:size] = arrays.jobs["release"]
    ops["machine"][-machines:] = np.arange(machines)
    machine_cost = np.zeros(machines, _MACHINE_COST)
    machine_cost["trial"] = -1
    return Graph(
        ops=ops,
        by_time=np.zeros((stages, size), np.int64),
        log=np.zeros(4 * stages + 4, _LOG_ENTRY),
        touched=np.zeros(len(ops), np.uint32),
        machine_cost=machine_cost,
        chain=new_chain(arrays),
    )


@hot_kernel(fastmath=NO_NAN)
def link_all(arrays: ShopArrays, graph: Graph) -> None:
    """Chain the operations of each machine in the order of `by_time`, and time them."""
    ops, size = graph.ops, len(arrays.jobs)
    sentinels = len(ops) - len(arrays.processing)
    for sentinel in range(sentinels, len(ops)):
        ops[sentinel].next = ops[sentinel].previous = sentinel
    for stage in range(len(graph.by_time)):
        for rank in range(size):
            at = graph.by_time[stage, rank]
            op, sentinel = ops[at], ops[sentinels + ops[at].machine]
            op.previous, op.next, op.rank = sentinel.previous, sentinels + op.machine, rank
            ops[op.previous].next = sentinel.previous = at
            _update_gap(arrays, ops, np.uint32(at))
            op.end = max(ops[op.previous].end + op.gap, ops[at - size].end + op.stay)


@inline_kernel(fastmath=NO_NAN)
def _update_gap(arrays: ShopArrays, ops: Records, at: np.uint32) -> float:
    """Set an operation's gap and stay for its place. Returns the growth of the gap."""
    op = ops[at]
    before = op.gap
    if op.job < len(arrays.jobs):
        time = arrays.processing[op.machine, op.job]
        op.gap = time + arrays.setup[arrays.setup_row[op.machine, ops[op.previous].job], op.job]
        op.stay = op.gap if arrays.attached else time
    return op.gap - before


@inline_kernel(fastmath=NO_NAN)
def _relink(arrays: ShopArrays, ops: Records, at: np.uint32, after: np.uint32) -> float:
    """Link an operation in after another. Returns the change in the machines' total load."""
    op = ops[at]
    former_next = op.next
    ops[op.previous].next, ops[former_next].previous = former_next, op.previous
    op.previous, op.next, op.machine = after, ops[after].next, ops[after].machine
    ops[after].next = ops[op.next].previous = at
    growth = _update_gap(arrays, ops, former_next) + _update_gap(arrays, ops, at)
    return growth + _update_gap(arrays, ops, op.next)


@inline_kernel(fastmath=NO_NAN)
def move_after(
    arrays: ShopArrays, graph: Graph, logged: int, at: int | np.int64, after: int | np.int64
) -> tuple[int, float]:
    """Move an operation to just after another, or a sentinel.

    Returns the log's new length, and the change in the machines' total load.
    """
    op, log = graph.ops[at], graph.log
    if after == at or after == op.previous:
        return logged, 0.0
    log[logged].moved, log[logged].former_previous = at, op.previous
    log[logged].former_next, log[logged].new_next = op.next, graph.ops[after].next
    return logged + 1, _relink(arrays, graph.ops, np.uint32(at), np.uint32(after))


@inline_kernel(fastmath=NO_NAN)
def _retime_machine(
    ops: Records, touched: NDArray[np.uint32], count: int, first: int, size: int
) -> int:
    """Re-time a machine from one operation on, until an end stays as it was."""
    at = np.uint32(first)
    free = ops[ops[at].previous].end
    while ops[at].job < size:
        op = ops[at]
        free = max(free + op.gap, ops[np.uint32(at - size)].end + op.stay)
        if free == op.end:
            break
        if op.former_end < 0:
            op.former_end, touched[np.uint64(count)] = op.end, at
            count += 1
        op.end, at = free, op.next
    return count


@inline_kernel(fastmath=NO_NAN)
def delta(
    arrays: ShopArrays, graph: Graph, logged: int, threshold: float, delay_weight: float
) -> tuple[float, int]:
    """The change in cost by the logged move, and how many operations were touched.

    The cost of the later stages is convex in the times at which jobs reach them. So after each
    stage past the move, Σ subgradient · (end − former end) is a lower bound on the change. As soon
    as that exceeds `threshold`, the move is rejected with an infinite change. Each unit by which an
    operation ends later takes `delay_weight` off the threshold.
    """
    ops, log, touched, size = graph.ops, graph.log, graph.touched, len(arrays.jobs)
    entry = count = arrived = 0
    for stage in range(np.int64(ops[log[0].moved].stage), len(graph.by_time)):
        first = count
        while entry < logged and ops[log[entry].moved].stage == stage:
            moved, left = log[entry].moved, log[entry].former_next
            if ops[ops[moved].previous].end >= ops[moved].end:
                moved, left = left, moved  # the earlier one first saves going over it twice
            for at in (moved, left, log[entry].new_next):
                count = _retime_machine(ops, touched, count, at, size)
            entry += 1
        for each in range(np.uint64(arrived), np.uint64(first)):
            count = _retime_machine(ops, touched, count, touched[each] + size, size)
        arrived = first
        bound = 0.0
        for each in range(np.uint64(first), np.uint64(count)):
            op = ops[touched[each]]
            bound += op.subgradient * (op.end - op.former_end)
            threshold -= delay_weight * (op.end - op.former_end)
        checked = entry == logged and stage < len(graph.by_time) - 1
        if checked and (bound > threshold or first == count):
            return (np.inf if bound > threshold else 0.0), count
    change = _last_stage_delta(arrays, graph, logged, arrived, count)
    return (np.inf if change > threshold else change), count


@inline_kernel(fastmath=NO_NAN)
def _last_stage_delta(
    arrays: ShopArrays, graph: Graph, logged: int, first: int, count: int
) -> float:
    """The change in cost, from timing again each last-stage machine that the move affects."""
    ops, costs = graph.ops, graph.machine_cost
    for each in range(first, count):
        costs[ops[graph.touched[each]].machine].trial = 0.0
    for entry in range(max(0, logged - 2), logged):
        if ops[graph.log[entry].moved].stage == len(graph.by_time) - 1:
            costs[ops[graph.log[entry].moved].machine].trial = 0.0
            costs[ops[graph.log[entry].former_previous].machine].trial = 0.0
    change = 0.0
    for machine in range(arrays.first_machine[-2], len(costs)):
        if costs[machine].trial >= 0:
            costs[machine].trial = _time_machine(arrays, graph, machine)
            change += costs[machine].trial - costs[machine].current
    return change


@inline_kernel(fastmath=NO_NAN)
def _time_machine(arrays: ShopArrays, graph: Graph, machine: int) -> float:
    """The cost of a last-stage machine's jobs under optimal timing."""
    ops, size = graph.ops, len(arrays.jobs)
    at, length = ops[len(ops) - len(arrays.processing) + machine].next, 0
    while ops[at].job < size:
        op = ops[at]
        set_operation(
            graph.chain[length], arrays.jobs[op.job], ops[at - size].end + op.stay, op.gap
        )
        at, length = op.next, length + 1
    return time_chain(graph.chain, length)


@inline_kernel(fastmath=NO_NAN)
def finish_move(arrays: ShopArrays, graph: Graph, logged: int, count: int, accepted: bool) -> None:
    """End the trial of a move: keep it or take it back."""
    ops, costs = graph.ops, graph.machine_cost
    for each in range(np.uint64(count)):
        op = ops[graph.touched[each]]
        op.end, op.former_end = (op.end if accepted else op.former_end), -1.0
    for machine in range(arrays.first_machine[-2], len(costs)):
        if accepted and costs[machine].trial >= 0:
            costs[machine].current = costs[machine].trial
        costs[machine].trial = -1.0
    if accepted:
        return
    for entry in range(logged - 1, -1, -1):
        moved, after = graph.log[entry].moved, graph.log[entry].former_previous
        _relink(arrays, ops, np.uint32(moved), np.uint32(after))


@hot_kernel(fastmath=NO_NAN)
def update_subgradients(arrays: ShopArrays, graph: Graph) -> float:
    """Propagate the last stage's subgradients back along the critical arcs. Returns the cost."""
    ops, size = graph.ops, len(arrays.jobs)
    sentinels, cost = len(ops) - len(arrays.processing), 0.0
    for machine in range(arrays.first_machine[-2], len(arrays.processing)):
        graph.machine_cost[machine].current = _time_machine(arrays, graph, machine)
        cost += graph.machine_cost[machine].current
        at, place = ops[sentinels + machine].next, 0
        while at < sentinels:
            ops[at - size].subgradient = graph.chain[place].subgradient
            at, place = ops[at].next, place + 1
    for machine in range(arrays.first_machine[-2] - 1, arrays.first_machine[1] - 1, -1):
        at, subgradient = ops[sentinels + machine].previous, 0.0
        while at < sentinels:
            op, earlier = ops[at], ops[np.uint32(at - size)]
            subgradient += op.subgradient
            earlier.subgradient = subgradient if earlier.end + op.stay >= op.end else 0.0
            at, subgradient = op.previous, subgradient - earlier.subgradient
    return cost
