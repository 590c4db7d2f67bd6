"""A whole schedule as linked operations, re-timed only as far as a change reaches.

Operation (1 + stage) × J + job follows the same job's operation J places lower, and the first J
entries hold the releases. After the operations stands one anchor for each machine, whose ring of
links passes through the machine's operations in order.
"""

from typing import Any, NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.timing import FAST, new_chain, set_link, time_chain
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.plant import Plant
from plantopt.instances.flowshop.timing import PULL
from plantopt.run.kernels import kernel

OPERATION = np.dtype(
    [
        ("end", "f8"),  # as early as it can be
        ("kept", "f8"),  # the end before the move under trial; -1 if that has not touched it
        ("gap", "f8"),  # the least time from the end of the machine's previous operation
        ("lag", "f8"),  # the least time from the job's arrival
        ("pull", "f8"),  # how fast the cost grows when the job leaves this stage later
        ("next", "u4"),
        ("previous", "u4"),
        ("machine", "u4"),
        ("job", "u4"),
        ("rank", "u4"),  # its place in the stage's lineup
        ("stage", "u4"),
    ]
)
MOVED, FORMER_PREVIOUS, FORMER_NEXT, NEW_NEXT = range(4)  # columns of the log


class Graph(NamedTuple):
    """The schedule, and what is needed to take a move back."""

    ops: Any
    lineup: Ints  # [stage]: the operations by time, kept only roughly up to date
    log: Ints  # a row for each operation that the move under trial has relinked
    touched: Any  # the operations whose end it has changed, stage by stage
    machine_cost: Floats  # [machine]: now, and under trial (-1 if unchanged)
    chain: Floats


def new_graph(plant: Plant) -> Graph:
    """A graph that is yet to be linked."""
    stages, size, machines = len(plant.first_machine) - 1, len(plant.jobs), len(plant.processing)
    ops = np.zeros((stages + 1) * size + machines, OPERATION)
    ops["kept"], ops["job"] = -1, size
    ops["job"][:-machines] = np.tile(np.arange(size), stages + 1)
    ops["stage"][size:-machines] = np.repeat(np.arange(stages), size)
    ops["end"][:size] = plant.jobs[:, 3]
    ops["machine"][-machines:] = np.arange(machines)
    return Graph(
        ops=ops,
        lineup=np.zeros((stages, size), np.int64),
        log=np.zeros((4 * stages + 4, 4), np.int64),
        touched=np.zeros(len(ops), np.uint32),
        machine_cost=np.full((machines, 2), -1.0),
        chain=new_chain(plant),
    )


@kernel(**FAST)
def link_all(plant: Plant, graph: Graph) -> None:
    """Chain the operations of each machine in the order of the lineups, and time them."""
    ops, size = graph.ops, len(plant.jobs)
    anchors = len(ops) - len(plant.processing)
    for anchor in range(anchors, len(ops)):
        ops[anchor].next = ops[anchor].previous = anchor
    for stage in range(len(graph.lineup)):
        for rank in range(size):
            at = graph.lineup[stage, rank]
            op, anchor = ops[at], ops[anchors + ops[at].machine]
            op.previous, op.next, op.rank = anchor.previous, anchors + op.machine, rank
            ops[op.previous].next = anchor.previous = at
            _reprice(plant, ops, np.uint32(at))
            op.end = max(ops[op.previous].end + op.gap, ops[at - size].end + op.lag)


@kernel(forceinline=True, **FAST)
def _reprice(plant: Plant, ops: Any, at: np.uint32) -> float:
    """Set an operation's gap and lag for its place. Gives the growth of the gap."""
    op = ops[at]
    before = op.gap
    if op.job < len(plant.jobs):
        time = plant.processing[op.machine, op.job]
        op.gap = time + plant.setup[plant.setup_row[op.machine, ops[op.previous].job], op.job]
        op.lag = op.gap if plant.attached else time
    return op.gap - before


@kernel(forceinline=True, **FAST)
def _relink(plant: Plant, ops: Any, at: np.uint32, after: np.uint32) -> float:
    op = ops[at]
    former_next = op.next
    ops[op.previous].next, ops[former_next].previous = former_next, op.previous
    op.previous, op.next, op.machine = after, ops[after].next, ops[after].machine
    ops[after].next = ops[op.next].previous = at
    growth = _reprice(plant, ops, former_next) + _reprice(plant, ops, at)
    return growth + _reprice(plant, ops, op.next)


@kernel(forceinline=True, **FAST)
def put(plant: Plant, graph: Graph, logged: int, at: int, after: int) -> tuple[int, float]:
    """Move an operation to just after another, or an anchor.

    Gives the log's new length, and by how much the machines are busier.
    """
    op, log = graph.ops[at], graph.log
    if after == at or after == op.previous:
        return logged, 0.0
    log[logged, MOVED], log[logged, FORMER_PREVIOUS] = at, op.previous
    log[logged, FORMER_NEXT], log[logged, NEW_NEXT] = op.next, graph.ops[after].next
    return logged + 1, _relink(plant, graph.ops, np.uint32(at), np.uint32(after))


@kernel(forceinline=True, **FAST)
def _push(ops: Any, touched: Any, count: int, first: int, size: int) -> int:
    """Re-time a machine from one operation on, until an end stays as it was."""
    at = np.uint32(first)
    free = ops[ops[at].previous].end
    while ops[at].job < size:
        op = ops[at]
        free = max(free + op.gap, ops[np.uint32(at - size)].end + op.lag)
        if free == op.end:
            break
        if op.kept < 0:
            op.kept, touched[np.uint64(count)] = op.end, at
            count += 1
        op.end, at = free, op.next
    return count


@kernel(forceinline=True, **FAST)
def retime(
    plant: Plant, graph: Graph, logged: int, allowed: float, drag: float
) -> tuple[float, int]:
    """The change in cost by the logged move, and how many operations were touched.

    The cost of the later stages is convex in the times at which jobs reach them, and the pulls are
    its slopes. So once past the move, each stage gives a lower bound on the change. Where that
    passes `allowed`, the work ends and the change is given as infinite. Each unit by which an
    operation ends later takes `drag` off what is allowed.
    """
    ops, log, touched, size = graph.ops, graph.log, graph.touched, len(plant.jobs)
    entry = count = arrived = 0
    for stage in range(np.int64(ops[log[0, MOVED]].stage), len(graph.lineup)):
        first = count
        while entry < logged and ops[log[entry, MOVED]].stage == stage:
            moved, left = log[entry, MOVED], log[entry, FORMER_NEXT]
            if ops[ops[moved].previous].end >= ops[moved].end:
                moved, left = left, moved  # the earlier one first saves going over it twice
            for at in (moved, left, log[entry, NEW_NEXT]):
                count = _push(ops, touched, count, at, size)
            entry += 1
        for each in range(np.uint64(arrived), np.uint64(first)):
            count = _push(ops, touched, count, touched[each] + size, size)
        arrived = first
        least = 0.0
        for each in range(np.uint64(first), np.uint64(count)):
            op = ops[touched[each]]
            least += op.pull * (op.end - op.kept)
            allowed -= drag * (op.end - op.kept)
        checked = entry == logged and stage < len(graph.lineup) - 1
        if checked and (least > allowed or first == count):
            return (np.inf if least > allowed else 0.0), count
    change = _last_stage_change(plant, graph, logged, arrived, count)
    return (np.inf if change > allowed else change), count


@kernel(forceinline=True, **FAST)
def _last_stage_change(plant: Plant, graph: Graph, logged: int, first: int, count: int) -> float:
    ops, costs = graph.ops, graph.machine_cost
    for each in range(first, count):
        costs[ops[graph.touched[each]].machine, 1] = 0.0
    for entry in range(max(0, logged - 2), logged):
        if ops[graph.log[entry, MOVED]].stage == len(graph.lineup) - 1:
            costs[ops[graph.log[entry, MOVED]].machine, 1] = 0.0
            costs[ops[graph.log[entry, FORMER_PREVIOUS]].machine, 1] = 0.0
    change = 0.0
    for machine in range(plant.first_machine[-2], len(costs)):
        if costs[machine, 1] >= 0:
            costs[machine, 1] = _time_machine(plant, graph, machine)
            change += costs[machine, 1] - costs[machine, 0]
    return change


@kernel(forceinline=True, **FAST)
def _time_machine(plant: Plant, graph: Graph, machine: int) -> float:
    ops, size = graph.ops, len(plant.jobs)
    at, length = ops[len(ops) - len(plant.processing) + machine].next, 0
    while ops[at].job < size:
        op = ops[at]
        set_link(graph.chain, length, plant.jobs, op.job, ops[at - size].end + op.lag, op.gap)
        at, length = op.next, length + 1
    return time_chain(graph.chain, length)


@kernel(forceinline=True, **FAST)
def settle(plant: Plant, graph: Graph, logged: int, count: int, accepted: bool) -> None:
    """End the trial of a move: keep it or take it back."""
    ops, costs = graph.ops, graph.machine_cost
    for each in range(np.uint64(count)):
        op = ops[graph.touched[each]]
        op.end, op.kept = (op.end if accepted else op.kept), -1.0
    for machine in range(plant.first_machine[-2], len(costs)):
        if accepted and costs[machine, 1] >= 0:
            costs[machine, 0] = costs[machine, 1]
        costs[machine, 1] = -1.0
    for entry in range(-1 if accepted else logged - 1, -1, -1):
        moved, after = graph.log[entry, MOVED], graph.log[entry, FORMER_PREVIOUS]
        _relink(plant, ops, np.uint32(moved), np.uint32(after))


@kernel(**FAST)
def find_pulls(plant: Plant, graph: Graph) -> float:
    """Pass the last stage's slopes back along whatever holds each operation up. Gives the cost."""
    ops, size = graph.ops, len(plant.jobs)
    anchors, cost = len(ops) - len(plant.processing), 0.0
    for machine in range(plant.first_machine[-2], len(plant.processing)):
        graph.machine_cost[machine, 0] = _time_machine(plant, graph, machine)
        cost += graph.machine_cost[machine, 0]
        at, place = ops[anchors + machine].next, 0
        while at < anchors:
            ops[at - size].pull = graph.chain[place, PULL]
            at, place = ops[at].next, place + 1
    for machine in range(plant.first_machine[-2] - 1, plant.first_machine[1] - 1, -1):
        at, pull = ops[anchors + machine].previous, 0.0
        while at < anchors:
            op, earlier = ops[at], ops[np.uint32(at - size)]
            pull += op.pull
            earlier.pull = pull if earlier.end + op.lag >= op.end else 0.0
            at, pull = op.previous, pull - earlier.pull
    return cost
