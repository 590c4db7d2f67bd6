"""List scheduling: from the first stage's job order to a schedule.

Later stages take jobs first come, first served, and each job goes to the machine that finishes it
soonest. The schedule then gets its optimal timing. A shop with breaks, skips, a permutation rule or
another objective is scheduled by `stage_lists.py`, and costed by `list_cost.py`.

Source: Gholami and Rajaei Abyaneh, "Efficient algorithms for flexible flow-shop scheduling with
unrelated parallel machines and sequence-dependent setups, minimising earliness and tardiness".
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.flowshop.list_cost import list_cost
from plantopt.heuristics.flowshop.stage_lists import (
    KEEP_MACHINES,
    StageLists,
    new_lists,
    time_stage,
)
from plantopt.heuristics.flowshop.timing import (
    new_chain,
    optimal_timing,
    set_operation,
    time_chain,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.keys import CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel, kernel
from plantopt.subproblems.flowshop.arrays import Records, ShopArrays, arrays_of
from plantopt.subproblems.flowshop.orders import common_order, processing_times


class Workspace(NamedTuple):
    """A schedule with every operation as early as it can be, and the space to work it out."""

    machine: Ints  # [stage][job], counted within the stage
    end: Floats  # [1 + stage][job]; row 0 holds the releases
    queue: Ints  # the order in which the stage at hand takes the jobs
    gap: Floats  # [job]: setup and processing at the stage at hand
    free: Floats  # [machine]
    last: Ints  # [machine]: its latest job
    chain: Records  # working space for timing
    lists: StageLists | None  # None for a classic shop


class Dispatcher:
    """Decodes job orders for one shop. Each thread needs its own."""

    def __init__(self, shop: FlowShop) -> None:
        self.shop, self.arrays = shop, arrays_of(shop)
        size, machines = len(shop.jobs), len(self.arrays.processing)
        classic = shop.features <= CLASSIC_WITH_FAMILIES
        self.workspace = Workspace(
            machine=np.zeros(shop.shape, np.int64),
            end=np.vstack([shop.release, np.zeros(shop.shape)]),
            queue=np.arange(size),
            gap=np.zeros(size),
            free=np.zeros(machines),
            last=np.zeros(machines, np.int64),
            chain=new_chain(self.arrays),
            lists=None if classic else new_lists(shop, self.arrays),
        )
        # The nanoseconds for an order, roughly.
        self.work = size * (machines + 2 * len(shop.stages)) * (1 if classic else 4)

    def cost(self, order: Ints) -> float:
        """The cost of an order of all the jobs or some."""
        return order_cost(self.arrays, self.workspace, order, len(order))

    def solution(self, order: Ints) -> FlowShopSolution:
        """The schedule of an order."""
        self.cost(order)
        return self.current_solution()

    def order_of(self, solution: FlowShopSolution) -> Ints:
        """The first stage's jobs by their ends, or by their starts if that order costs less."""
        if self.shop.permutation:
            return common_order(solution.machine, solution.start)
        start = solution.start[0]
        end = start + processing_times(self.shop, solution.machine)[0]
        return min((np.argsort(time, kind="stable") for time in (end, start)), key=self.cost)

    def current_solution(self) -> FlowShopSolution:
        """The schedule in the workspace."""
        return optimal_timing(self.shop, self.workspace.machine, self.workspace.end[1:])


@hot_kernel(fastmath=NO_NAN)
def order_cost(arrays: ShopArrays, workspace: Workspace, order: Ints, count: int) -> float:
    """Schedule the first `count` jobs of `order` in the workspace. Returns their cost."""
    for at in range(count):
        workspace.queue[at] = order[at]
    return cost_from(arrays, workspace, np.int64(0), count, np.bool_(False))


@hot_kernel(fastmath=NO_NAN)
def cost_from(
    arrays: ShopArrays, workspace: Workspace, stage: int | np.int64, count: int, assigned: np.bool_
) -> float:
    """Schedule `stage` in the order of the queue, then all later stages. Returns the cost.

    With `assigned`, the jobs keep their machines at `stage`.
    """
    return _cost_from(arrays, workspace, workspace.lists, stage, count, assigned)


@inline_kernel(fastmath=NO_NAN)
def _cost_from(
    arrays: ShopArrays,
    workspace: Workspace,
    lists: StageLists | None,
    stage: int | np.int64,
    count: int,
    assigned: np.bool_,
) -> float:
    """Numba compiles only one of the branches, since `lists` is an argument."""
    if lists is None:
        return _classic_cost_from(arrays, workspace, stage, count, assigned)
    for each in range(stage, len(workspace.machine)):
        if each > stage and not lists.permutation:
            _sort_by_arrival(workspace.queue, count, workspace.end, each)
        first, keep = arrays.first_machine[each], assigned and each == stage
        for at in range(count):
            job = lists.order[each, at] = workspace.queue[at]
            if keep and workspace.machine[each, job] >= 0:
                lists.ops[each + 1, job].machine = first + workspace.machine[each, job]
        time_stage(arrays, lists, each, np.int64(0), count, count, KEEP_MACHINES if keep else 0.0)
        for at in range(count):
            job = workspace.queue[at]
            op = lists.ops[each + 1, job]
            workspace.machine[each, job] = max(op.machine - first, -1)
            workspace.end[each + 1, job] = op.end
    return list_cost(arrays, lists, count)


@inline_kernel(fastmath=NO_NAN)
def _classic_cost_from(
    arrays: ShopArrays, workspace: Workspace, stage: int | np.int64, count: int, assigned: np.bool_
) -> float:
    last_stage = len(workspace.machine) - 1
    for each in range(stage, last_stage + 1):
        if each > stage:
            _sort_by_arrival(workspace.queue, count, workspace.end, each)
        _schedule_stage(arrays, workspace, each, count, bool(assigned and each == stage))
    cost = 0.0
    for machine in range(arrays.first_machine[-1] - arrays.first_machine[last_stage]):
        length = 0
        for at in range(count):
            job = workspace.queue[at]
            # The row is written for every job, and kept only for this machine's: no branch.
            operation = workspace.chain[length]
            set_operation(operation, arrays.jobs[job], workspace.end[-1, job], workspace.gap[job])
            length += workspace.machine[last_stage, job] == machine
        cost += time_chain(workspace.chain, length)
    return cost


@kernel(inline="always")
def _sort_by_arrival(queue: Ints, count: int, end: Floats, stage: int) -> None:
    """By insertion, as few jobs overtake within one stage. Ties keep their order."""
    for at in range(1, count):
        job, place = queue[at], at
        while place > 0 and end[stage, queue[place - 1]] > end[stage, job]:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place] = job


@inline_kernel(fastmath=NO_NAN)
def _schedule_stage(
    arrays: ShopArrays, workspace: Workspace, stage: int, count: int, assigned: bool
) -> None:
    """Give each job of the queue in turn to the machine that ends it first."""
    low, high = arrays.first_machine[stage], arrays.first_machine[stage + 1]
    for machine in range(low, high):
        workspace.free[machine], workspace.last[machine] = 0.0, len(workspace.queue)
    for at in range(count):
        job = np.uint64(workspace.queue[at])
        arrival = workspace.end[stage, job]
        first = low + workspace.machine[stage, job] if assigned else low
        chosen, soonest, chosen_gap = np.uint64(first), np.inf, 0.0
        for machine in range(np.uint64(first), np.uint64(first + 1 if assigned else high)):
            time = arrays.processing[machine, job]
            gap = (
                time
                + arrays.setup[arrays.setup_row[machine, np.uint64(workspace.last[machine])], job]
            )
            end = max(workspace.free[machine] + gap, arrival + (gap if arrays.attached else time))
            if end < soonest:
                chosen, soonest, chosen_gap = np.uint64(machine), end, gap
        workspace.free[chosen], workspace.last[chosen] = soonest, job
        workspace.machine[stage, job], workspace.end[stage + 1, job] = (
            np.int64(chosen) - low,
            soonest,
        )
        workspace.gap[job] = chosen_gap
