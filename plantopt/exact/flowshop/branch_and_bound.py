"""Depth-first branch-and-bound for shops of a few jobs.

A node is a partial schedule. Stage by stage, a branch appends one operation to one machine.
Operations are added in the order of their earliest starts, so each choice of machines and orders
is met about once. A node is pruned

- by bound: Σ tardiness_weight · (earliest end at this stage + tail − due)⁺ exceeds the cutoff. At
  the last stage, the scheduled jobs count with their cost under optimal timing instead.
- by dominance: it completes a stage, and in an explored node every job did so no later. Arriving
  sooner never raises the cost, since a job may wait.
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances.features import require_support
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.keys import CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.run.context import Run
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.subproblems.flowshop.arrays import (
    Records,
    ShopArrays,
    arrays_of,
    machines_within_stages,
    record_type,
)
from plantopt.subproblems.flowshop.chains import CHAIN_OPERATION, time_chain
from plantopt.subproblems.flowshop.timing import optimal_timing
from plantopt.subproblems.flowshop.windows import time_windows

_NODES_AT_A_TIME = 10_000
_REMEMBERED = 4096  # arrival vectors for each stage, to test dominance against
_PROMOTION = 8  # a vector that dominates has its place divided by this, to be tested sooner

# The branch that is taken at one depth, and what is needed to undo it.
_BRANCH = record_type(
    next_child=np.int64,  # machine within the stage × J + job
    job=np.int64,
    machine=np.int64,
    start=float,
    gap=float,  # setup and processing
    former_last=np.int64,
    former_free=float,
)


class _Tree(NamedTuple):
    """The path to the current node, and its partial schedule."""

    path: Records  # [depth]: a _BRANCH
    machine: Ints  # [stage][job]; -1 until chosen
    end: Floats  # [1 + stage][job]; row 0 holds the releases
    free: Floats  # [machine]: when its last job ends
    last: Ints  # [machine]: its last job
    busy: Floats  # [machine][job]: the least setup and processing
    tail: Floats  # [stage][job]
    seen: Floats  # [stage][entry][job]: undominated arrival times of explored nodes
    seen_count: Ints  # [stage]
    chain: Records  # working space for timing


class BranchAndBound:
    """A tree search that can be paused and resumed."""

    def __init__(self, shop: FlowShop) -> None:
        require_support("branch-and-bound", CLASSIC_WITH_FAMILIES, shop)
        self._arrays, windows = arrays_of(shop), time_windows(shop)
        self._depth = 0  # of the current node; -1 once the tree is exhausted
        self._sound = True  # until rounding makes the evaluator refuse a schedule found here
        (stages, size), machines = shop.shape, len(self._arrays.processing)
        self._tree = _Tree(
            machine=np.full(shop.shape, -1),
            end=np.vstack([shop.release, np.zeros(shop.shape)]),
            free=np.zeros(machines),
            last=np.full(machines, size),
            path=np.zeros(stages * size + 1, _BRANCH),
            busy=np.vstack(windows.busy),
            tail=windows.tail.copy(),
            seen=np.zeros((stages, _REMEMBERED, size)),
            seen_count=np.zeros(stages, np.int64),
            chain=np.zeros(size, CHAIN_OPERATION),
        )

    def explore(self, run: Run[FlowShop]) -> None:
        """Go on until the run should stop, or its best solution is proven optimal."""
        tree, shop = self._tree, run.instance
        if run.best is not None:
            # `cutoff` relies on a cost that is a multiple of the step, as a well-timed one is.
            run.offer(optimal_timing(shop, run.best.machine, run.best.start))
        while not run.should_stop():
            self._depth, visited, found = _explore(self._arrays, tree, self._depth, run.cutoff)
            run.count("nodes", visited)
            if found:
                machine = machines_within_stages(self._arrays, tree.machine)
                solution = optimal_timing(shop, machine, tree.end[1:])
                self._sound &= run.offer(solution) or shop.evaluate(solution).feasible
            elif self._depth < 0:
                if self._sound:
                    run.prove_optimal()
                return


@hot_kernel(fastmath=NO_NAN)
def _explore(arrays: ShopArrays, tree: _Tree, depth: int, cutoff: float) -> tuple[int, int, bool]:
    """Visit a batch of nodes, or stop early at a complete schedule within the cutoff.

    Returns:
        The new depth, the number of nodes visited, and whether the tree is at such a schedule.
    """
    size, full = len(arrays.jobs), tree.machine.size
    visited, found = 0, False
    while depth >= 0 and visited < _NODES_AT_A_TIME and not found:
        if depth < full and _add_next_child(arrays, tree, depth):
            visited += 1
            depth += 1
            tree.path[depth].next_child = 0
            if _bound(arrays, tree, depth - 1) <= cutoff:
                found, within_a_stage = depth == full, depth % size > 0
                if found or within_a_stage or _is_undominated(tree, depth // size):
                    continue
        depth -= 1
        if depth >= 0:
            branch = tree.path[depth]
            tree.machine[depth // size, branch.job] = -1
            tree.last[branch.machine] = branch.former_last
            tree.free[branch.machine] = branch.former_free
    return depth, visited, found


@inline_kernel(fastmath=NO_NAN)
def _add_next_child(arrays: ShopArrays, tree: _Tree, depth: int) -> bool:
    """Schedule the next untried operation at this depth. False if none is left."""
    size = len(arrays.jobs)
    stage, branch = depth // size, tree.path[depth]
    not_before = tree.path[depth - 1].start if depth % size else 0.0
    skipped, first_job = divmod(branch.next_child, size)
    for machine in range(arrays.first_machine[stage] + skipped, arrays.first_machine[stage + 1]):
        for job in range(first_job, size):
            time = arrays.processing[machine, job]
            if tree.machine[stage, job] >= 0 or time == np.inf:
                continue
            setup = arrays.setup[arrays.setup_row[machine, tree.last[machine]], job]
            free, arrival = tree.free[machine], tree.end[stage, job]
            start = max(free + setup, arrival + (setup if arrays.attached else 0.0))
            if start >= not_before:
                branch.next_child = (machine - arrays.first_machine[stage]) * size + job + 1
                branch.job, branch.machine = job, machine
                branch.start, branch.gap = start, setup + time
                branch.former_last, branch.former_free = tree.last[machine], free
                tree.free[machine] = tree.end[stage + 1, job] = start + time
                tree.machine[stage, job], tree.last[machine] = machine, job
                return True
        first_job = 0
    return False


@inline_kernel(fastmath=NO_NAN)
def _bound(arrays: ShopArrays, tree: _Tree, depth: int) -> float:
    """The least cost below the node whose latest operation is at `depth`; exact at a leaf."""
    size = len(arrays.jobs)
    stage, now, cost = depth // size, tree.path[depth].start, 0.0
    final = stage == len(tree.machine) - 1
    for job in range(size):
        end = tree.end[stage + 1, job]
        if tree.machine[stage, job] < 0:
            end, arrival = np.inf, tree.end[stage, job]
            for machine in range(arrays.first_machine[stage], arrays.first_machine[stage + 1]):
                ready = max(tree.free[machine], arrival if arrays.attached else 0.0)
                processed = max(now, arrival) + arrays.processing[machine, job]
                end = min(end, max(ready + tree.busy[machine, job], processed))
        elif final:
            continue
        data = arrays.jobs[job]
        cost += _penalty(end + tree.tail[stage, job], data.due, 0.0, data.tardiness_weight)
    return cost + _last_stage_cost(arrays, tree, depth) if final else cost


@inline_kernel
def _last_stage_cost(arrays: ShopArrays, tree: _Tree, depth: int) -> float:
    """The cost of the operations scheduled at the last stage, under optimal timing."""
    cost = 0.0
    for machine in range(arrays.first_machine[-2], arrays.first_machine[-1]):
        length = 0
        for each in range(tree.machine.size - len(arrays.jobs), depth + 1):
            branch = tree.path[each]
            if branch.machine == machine:
                link, job = tree.chain[length], arrays.jobs[branch.job]
                link.earliest, link.gap, link.due = tree.end[-1, branch.job], branch.gap, job.due
                link.earliness_weight = job.earliness_weight
                link.tardiness_weight = job.tardiness_weight
                length += 1
        time_chain(tree.chain, length)
        for at in range(length):
            op = tree.chain[at]
            cost += _penalty(op.end, op.due, op.earliness_weight, op.tardiness_weight)
    return cost


@inline_kernel(fastmath=NO_NAN)
def _penalty(end: float, due: float, earliness_weight: float, tardiness_weight: float) -> float:
    """A job's cost, with the evaluator's tolerance: a large weight would magnify rounding."""
    lateness = end - due
    if abs(lateness) > TIME_TOLERANCE * due:
        return max(tardiness_weight * lateness, -earliness_weight * lateness)
    return 0.0


@hot_kernel
def _is_undominated(tree: _Tree, stage: int) -> bool:
    """Whether no arrival vector seen at this stage dominates this one, which is then kept."""
    seen, arrival, count = tree.seen[stage], tree.end[stage], tree.seen_count[stage]
    entry = 0
    while entry < count:
        later = sooner = False
        for job in range(len(arrival)):
            later |= seen[entry, job] > arrival[job]
            sooner |= seen[entry, job] < arrival[job]
        if not later:
            ahead = entry // _PROMOTION
            for job in range(len(arrival)):
                seen[entry, job], seen[ahead, job] = seen[ahead, job], seen[entry, job]
            tree.seen_count[stage] = count
            return False
        if sooner:
            entry += 1
        else:  # the entry is itself dominated, and the last takes its place
            count -= 1
            for job in range(len(arrival)):
                seen[entry, job] = seen[count, job]
    tree.seen_count[stage] = count = min(count + 1, len(seen))
    for job in range(len(arrival)):
        seen[count - 1, job] = arrival[job]
    return True
