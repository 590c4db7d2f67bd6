"""A decoded schedule as a precedence graph, with delta evaluation of moves.

Each operation has two predecessors, on its machine and in its job, and ends as early as it can.
`subproblems/flowshop/decoder.py` describes how they are numbered and linked.

A move is applied by `move_after`, evaluated by `delta`, and kept or undone by `finish_move`.
Only the operations whose ends change are timed again.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.cost import (
    cost_of_operations,
    cost_of_times,
    end_if_alone,
    time_machine,
)
from plantopt.instances.fields import Ints
from plantopt.instances.flowshop.data import FlowShopSolution
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import (
    Records,
    ShopArrays,
    machines_through_stages,
    record_type,
)
from plantopt.subproblems.flowshop.decoder import (
    Schedule,
    left_before,
    new_schedule,
    operations_of,
    sentinel_of,
    time_orders,
)
from plantopt.subproblems.flowshop.step import earliest_end, end_on_machine, gap_and_stay

_UNCHANGED = -1.0  # in place of a former end or a trial cost

_RELINKED = record_type(
    moved=np.int64,
    former_previous=np.int64,
    former_next=np.int64,
    new_next=np.int64,
    paid=float,  # the change in its machine's cost
)
_RETIMED = record_type(at=np.uint32, former_interval=np.uint32, former_worked=float)
_NOTES = record_type(
    former_end=float,  # before the move under trial
    subgradient=float,  # of the cost, with respect to when the job leaves the stage
)
_COST = record_type(current=float, trial=float)


class Graph(NamedTuple):
    """The schedule, and what is needed to undo a move."""

    schedule: Schedule
    notes: Records  # [operation]: its _NOTES
    by_time: Ints  # [stage]: the operations by their ends, kept only roughly up to date
    rank: Ints  # [operation]: its place in `by_time`
    relinked: Records  # a _RELINKED for each operation that the move under trial has moved
    retimed: Records  # a _RETIMED for each whose end it has changed, stage by stage
    costs: Records  # a _COST for each machine, if the costs are chains; else the last is the whole


def new_graph(arrays: ShopArrays) -> Graph:
    """A graph that is yet to be given a solution."""
    schedule, costs = new_schedule(arrays), np.zeros(len(arrays.processing) + 1, _COST)
    notes = np.zeros(len(schedule.ops), _NOTES)
    costs["trial"] = notes["former_end"] = _UNCHANGED
    return Graph(
        schedule=schedule,
        notes=notes,
        by_time=np.zeros(arrays.delay.shape, np.int64),
        rank=np.zeros(len(notes), np.int64),
        relinked=np.zeros(2 * len(arrays.delay), _RELINKED),  # two operations at each stage
        retimed=np.zeros(len(schedule.ops), _RETIMED),
        costs=costs,
    )


def set_solution(arrays: ShopArrays, graph: Graph, solution: FlowShopSolution) -> None:
    """Give the graph a solution's machines and orders."""
    ops, orders = operations_of(arrays, graph.schedule), np.argsort(solution.start, kind="stable")
    ops["machine"] = machines_through_stages(arrays, solution.machine)
    graph.by_time[:] = (ops["stage"] + 1) * len(arrays.jobs) + orders
    graph.rank[graph.by_time] = np.arange(len(arrays.jobs))
    time_orders(arrays, graph.schedule, orders.copy(), np.zeros(orders.shape), 0.0)


@inline_kernel(fastmath=NO_NAN)
def move_after(
    arrays: ShopArrays, graph: Graph, moves: int, at: int | np.int64, after: int | np.int64
) -> tuple[int, float]:
    """Move an operation to just after another, or a sentinel.

    Returns:
        The number of operations that are now relinked, and the change in the machines' total load.
    """
    ops = graph.schedule.ops
    if after == at or after == ops[at].previous:
        return moves, 0.0
    entry = graph.relinked[moves]
    entry.moved, entry.former_previous = at, ops[at].previous
    entry.former_next, entry.new_next = ops[at].next, ops[after].next
    if arrays.has_machine_costs:
        costs, job = arrays.machine_cost, ops[at].job
        entry.paid = costs[ops[after].machine, job] - costs[ops[at].machine, job]
    return moves + 1, _relink(arrays, ops, np.uint32(at), np.uint32(after))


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
def _update_gap(arrays: ShopArrays, ops: Records, at: np.uint32) -> float:
    """Set an operation's gap and stay for its place. Returns the growth of the gap."""
    op = ops[at]
    before = op.gap
    if op.job < len(arrays.jobs):
        setup_row = arrays.setup_row[op.machine, ops[op.previous].job]
        op.gap, op.stay = gap_and_stay(arrays, op.machine, setup_row, op.job)
    return op.gap - before


@inline_kernel(fastmath=NO_NAN)
def delta(
    arrays: ShopArrays, graph: Graph, moves: int, threshold: float, delay_weight: float
) -> tuple[float, int]:
    """The change in cost by the move under trial, and how many operations were timed again.

    After each stage past the move, Σ subgradient · (end − former end) estimates the change. As soon
    as that exceeds `threshold`, the move is rejected with an infinite change. If the costs are
    chains, they are convex in those ends, and the estimate is a lower bound. Each unit by which an
    operation ends later takes `delay_weight` off the threshold.
    """
    ops, relinked, retimed = graph.schedule.ops, graph.relinked, graph.retimed
    last_stage = len(graph.by_time) - 1
    entry = count = first = 0
    paid = 0.0
    for each in range(0 if arrays.overrun_cost else moves):  # else `_whole_cost` counts them
        paid += relinked[each].paid
    threshold -= paid
    for stage in range(np.int64(ops[relinked[0].moved].stage), last_stage + 1):
        first_before, first = first, count  # where the two stages' entries of `retimed` begin
        while entry < moves and ops[relinked[entry].moved].stage == stage:
            count = _retime_around(arrays, graph, count, relinked[entry])
            entry += 1
        for each in range(np.uint64(first_before), np.uint64(first)):
            count = _retime_machine(arrays, graph, count, retimed[each].at + len(arrays.jobs))
        estimate = 0.0
        for each in range(np.uint64(first), np.uint64(count)):
            notes = graph.notes[retimed[each].at]
            later = ops[retimed[each].at].end - notes.former_end
            estimate += notes.subgradient * later
            threshold -= delay_weight * later
        if entry == moves and stage < last_stage and not arrays.overrun_cost:
            if estimate > threshold:
                return np.inf, count
            if first == count and stage < arrays.first_waiting_stage:
                return paid, count
    if arrays.costs_are_chains:
        change = _delta_of_chains(arrays, graph, moves, first, count)
    else:
        whole = graph.costs[-1]
        whole.trial = _whole_cost(arrays, graph)
        change = whole.trial - whole.current
    return (np.inf if change > threshold else change + paid), count


@inline_kernel(fastmath=NO_NAN)
def _whole_cost(arrays: ShopArrays, graph: Graph) -> float:
    """The cost of the times. That of the operations is added if it depends on their times."""
    cost = cost_of_times(arrays, graph.schedule, len(arrays.jobs))
    if arrays.overrun_cost:
        cost += cost_of_operations(arrays, graph.schedule, len(arrays.jobs))
    return cost


@inline_kernel(fastmath=NO_NAN)
def _retime_around(arrays: ShopArrays, graph: Graph, count: int, entry: np.record) -> int:
    """Time the machines from where an operation was, and from where it is now."""
    ops, earlier, later = graph.schedule.ops, entry.moved, entry.former_next
    if ops[ops[entry.moved].previous].end >= ops[entry.moved].end:
        earlier, later = later, earlier  # the earlier one first saves going over it twice
    for at in (earlier, later, entry.new_next):
        count = _retime_machine(arrays, graph, count, at)
    return count


@inline_kernel(fastmath=NO_NAN)
def _retime_machine(arrays: ShopArrays, graph: Graph, count: int, first: int) -> int:
    """Time a machine from one operation on, until an end stays as it was. Returns the new count."""
    ops, at = graph.schedule.ops, np.uint32(first)
    before = ops[ops[at].previous]
    worked, interval = before.worked, np.uint64(before.interval)
    while ops[at].job < len(arrays.jobs):
        op, left = ops[at], left_before(arrays, ops, at)
        on_machine = end_on_machine(arrays, op.machine, op.job, worked, op.gap)
        end, worked, interval = earliest_end(arrays, on_machine, interval, left, op.delay, op.stay)
        if end == op.end and (arrays.has_breaks is None or interval == op.interval):
            break
        if graph.notes[at].former_end < 0:
            entry = graph.retimed[np.uint64(count)]
            entry.at, entry.former_worked, entry.former_interval = at, op.worked, op.interval
            graph.notes[at].former_end, count = op.end, count + 1
        op.end, op.worked, op.interval = end, worked, interval
        at = op.next
    return count


@inline_kernel(fastmath=NO_NAN)
def _delta_of_chains(arrays: ShopArrays, graph: Graph, moves: int, first: int, count: int) -> float:
    """The change in cost, from timing again each last-stage machine that the move affects."""
    ops, costs = graph.schedule.ops, graph.costs
    for each in range(first, count):
        costs[ops[graph.retimed[each].at].machine].trial = 0.0
    for entry in graph.relinked[max(0, moves - 2) : moves]:
        if ops[entry.moved].stage == len(graph.by_time) - 1:
            costs[ops[entry.moved].machine].trial = 0.0
            costs[ops[entry.former_previous].machine].trial = 0.0
    change = 0.0
    for machine in range(arrays.first_machine[-2], arrays.first_machine[-1]):
        if costs[machine].trial != _UNCHANGED:
            costs[machine].trial = time_machine(arrays, graph.schedule, machine)[0]
            change += costs[machine].trial - costs[machine].current
    return change


@inline_kernel(fastmath=NO_NAN)
def finish_move(arrays: ShopArrays, graph: Graph, moves: int, count: int, accepted: bool) -> None:
    """End the trial of a move: keep it or take it back."""
    ops, costs = graph.schedule.ops, graph.costs
    for each in range(np.uint64(count)):
        entry = graph.retimed[each]
        op, notes = ops[entry.at], graph.notes[entry.at]
        if not accepted:
            op.end, op.worked = notes.former_end, entry.former_worked
            op.interval = entry.former_interval
        notes.former_end = _UNCHANGED
    for machine in range(arrays.first_machine[-2], len(costs)):
        if accepted and costs[machine].trial != _UNCHANGED:
            costs[machine].current = costs[machine].trial
        costs[machine].trial = _UNCHANGED
    if not accepted:
        for undone in range(moves - 1, -1, -1):
            entry = graph.relinked[undone]
            _relink(arrays, ops, np.uint32(entry.moved), np.uint32(entry.former_previous))


@hot_kernel(fastmath=NO_NAN)
def update_subgradients(arrays: ShopArrays, graph: Graph) -> float:
    """Propagate the subgradients of the completions back along critical arcs. Returns the cost."""
    last_stage = len(graph.by_time) - 1
    if arrays.costs_are_chains:
        cost, first = _subgradients_of_chains(arrays, graph), last_stage - 1
    else:
        cost, first = _slopes_at_completions(arrays, graph), last_stage
    for stage in range(first, 0, -1):
        _propagate(arrays, graph, stage)
    if arrays.overrun_cost:
        return cost
    return cost + cost_of_operations(arrays, graph.schedule, len(arrays.jobs))


@inline_kernel(fastmath=NO_NAN)
def _subgradients_of_chains(arrays: ShopArrays, graph: Graph) -> float:
    """Set the subgradients of the stage before the last. Returns the cost."""
    schedule, cost = graph.schedule, 0.0
    for machine in range(arrays.first_machine[-2], arrays.first_machine[-1]):
        graph.costs[machine].current, length = time_machine(arrays, schedule, machine)
        cost += graph.costs[machine].current
        at = sentinel_of(arrays, schedule.ops, machine)
        for position in range(length):
            at = schedule.ops[at].next
            graph.notes[at - len(arrays.jobs)].subgradient = schedule.chain[position].subgradient
    return cost


@inline_kernel(fastmath=NO_NAN)
def _slopes_at_completions(arrays: ShopArrays, graph: Graph) -> float:
    """Give the last stage the slopes of the costs, as if no job waited. Returns the cost."""
    ops, latest = graph.schedule.ops, arrays.delay.size
    for at in range(arrays.delay.size, arrays.delay.size + len(arrays.jobs)):
        job = arrays.jobs[ops[at].job]
        timeliness = job.tardiness_weight if ops[at].end > job.due else -job.earliness_weight
        graph.notes[at].subgradient = max(0.0, timeliness + job.flow_time_weight)
        if ops[at].end > ops[latest].end:
            latest = at
    graph.notes[latest].subgradient += arrays.makespan_weight
    graph.costs[-1].current = _whole_cost(arrays, graph)
    return graph.costs[-1].current


@inline_kernel(fastmath=NO_NAN)
def _propagate(arrays: ShopArrays, graph: Graph, stage: int) -> None:
    """Set the subgradients of the stage before, from those of this one."""
    ops, notes, size = graph.schedule.ops, graph.notes, len(arrays.jobs)
    for each in range((stage + 1) * size, (stage + 2) * size):  # this stays so for a skip
        notes[np.uint32(each - size)].subgradient = notes[np.uint32(each)].subgradient
    for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
        # `pending` is that of all later operations that this one holds up on the machine.
        at, pending = ops[sentinel_of(arrays, ops, machine)].previous, 0.0
        while ops[at].job < size:
            earlier = notes[np.uint32(at - size)]
            pending += notes[at].subgradient
            waits_for_its_job = end_if_alone(arrays, ops, at) >= ops[at].worked
            earlier.subgradient = pending if waits_for_its_job else 0.0
            at, pending = ops[at].previous, pending - earlier.subgradient
