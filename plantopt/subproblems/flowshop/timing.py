"""Optimal timing: the cheapest start times for given machines and job orders.

Only completions cost anything, and only a job whose earliness costs more than its flow time gains
by waiting. Everything else runs as early as it can. So a machine on which jobs wait is usually an
independent chain (`chains.py`).

Chains are coupled if the makespan counts, or if a waiting job holds up one that goes on to a later
stage. `coupled_timing.py` then solves a linear programme, with binary variables for any breaks.
Where that would be too large, the chains are timed from the last stage back, each within the room
that the later stages leave. That is feasible, but need not be the cheapest.
"""

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.traits import gains_by_waiting, instant_of, last_stages_of
from plantopt.subproblems.flowshop.chains import (
    CHAIN_OPERATION,
    ChainTimer,
    time_chain,
    time_chain_with_breaks,
)
from plantopt.subproblems.flowshop.coupled_timing import coupled_ends
from plantopt.subproblems.flowshop.orders import (
    MachineOrder,
    machine_orders,
    processing_times,
    sequences,
    setup_times,
)

__all__ = ["earliest_timing", "optimal_timing", "processing_times", "sequences", "setup_times"]


def optimal_timing(
    shop: FlowShopData,
    machine: Ints,
    rank: Floats | Ints,
    timer: ChainTimer = time_chain,
    *,
    quick: bool = False,
) -> FlowShopSolution:
    """The cheapest schedule in which each machine takes its jobs by ascending `rank`.

    With `quick`, no linear programme is solved for coupled chains.
    """
    orders = machine_orders(shop, machine, rank)
    ends = optimal_ends(shop, orders, timer, quick=quick)
    return _solution(shop, machine, orders, ends)


def earliest_timing(
    shop: FlowShopData, machine: Ints, rank: Floats | Ints, end: Floats
) -> FlowShopSolution:
    """The schedule with these machines and ranks whose ends are earliest, but not before `end`."""
    orders = machine_orders(shop, machine, rank, float(end.max()))
    return _solution(shop, machine, orders, earliest_ends(shop, orders, end))


def optimal_ends(
    shop: FlowShopData,
    orders: list[MachineOrder],
    timer: ChainTimer = time_chain,
    *,
    quick: bool = False,
) -> Floats:
    """The ends of `optimal_timing`, laid out as those of `earliest_ends`."""
    earliest = earliest_ends(shop, orders, np.zeros(shop.shape))
    waiting = [
        each
        for each in orders
        if (gains_by_waiting(shop)[each.jobs] & _completes(shop, each)).any()
    ]
    if not waiting:
        return earliest
    if not shop.makespan_weight and all(_completes(shop, each).all() for each in waiting):
        ends = earliest.copy()
        for order in waiting:
            worked = _time_order(shop, order, earliest, np.full(len(order.jobs), np.inf), timer)
            ends[order.stage + 1 :, order.jobs] = order.calendar.first_moment(worked)
        return ends
    deadlines = [np.inf, earliest[-1].max()] if shop.makespan_weight else [np.inf]
    wishes = [_time_backwards(shop, orders, earliest, each, timer) for each in deadlines]
    if not quick and (exact := coupled_ends(shop, orders, earliest)) is not None:
        wishes.append(exact)
    schedules = [earliest, *(earliest_ends(shop, orders, each) for each in wishes)]
    return min(schedules, key=lambda ends: _cost(shop, ends[-1]))


def earliest_ends(shop: FlowShopData, orders: list[MachineOrder], not_before: Floats) -> Floats:
    """The releases, then S×J ends. A skip ends on arrival, so the last row is the completions."""
    ends = np.tile(shop.release, (len(shop.stages) + 1, 1))
    for order in orders:
        calendar, jobs = order.calendar, order.jobs
        wish = not_before[order.stage, jobs]
        wished = calendar.worked(wish)
        if calendar.has_breaks:  # to end within a break or as it is over, end an instant later
            passed = calendar.first_moment(wished) < wish * (1 - TIME_TOLERANCE)
            wished += passed * np.maximum(instant_of(shop), 4 * TIME_TOLERANCE * wished)
        earliest = np.maximum(calendar.worked(ends[order.stage, jobs]) + order.stay, wished)
        offset = order.gap.cumsum()
        worked = offset + np.maximum.accumulate((earliest - offset).clip(0))
        ends[order.stage + 1 :, jobs] = calendar.first_moment(worked)
    return ends


def _completes(shop: FlowShopData, order: MachineOrder) -> Bools:
    return last_stages_of(shop)[order.jobs] == order.stage


def _time_order(
    shop: FlowShopData, order: MachineOrder, earliest: Floats, latest: Floats, timer: ChainTimer
) -> Floats:
    """One machine's cheapest ends. They and `latest` are working times."""
    jobs, completes = order.jobs, _completes(shop, order)
    chain = np.zeros(len(jobs), CHAIN_OPERATION)
    chain["earliest"] = order.calendar.worked(earliest[order.stage, jobs]) + order.stay
    chain["gap"] = order.gap
    # Flow time adds its weight to the slope on both sides of the due date.
    flow = shop.flow_time_weight[jobs]
    chain["due"] = shop.due[jobs]
    chain["earliness_weight"] = completes * (shop.earliness_weight[jobs] - flow)
    chain["tardiness_weight"] = completes * (shop.tardiness_weight[jobs] + flow)
    rising = chain["earliness_weight"] < 0  # which `time_chain` does not allow for
    if order.calendar.has_breaks or np.isfinite(latest).any() or rising.any():
        return time_chain_with_breaks(chain, latest, order.calendar, instant_of(shop))
    timer(chain, len(jobs))
    return chain["end"]


def _time_backwards(
    shop: FlowShopData,
    orders: list[MachineOrder],
    earliest: Floats,
    deadline: float,
    timer: ChainTimer,
) -> Floats:
    """S×J ends for the completions, and 0 for the other operations."""
    wishes, due_at_next = np.zeros(shop.shape), np.full(len(shop.jobs), deadline)
    for order in reversed(orders):
        calendar, jobs, completes = order.calendar, order.jobs, _completes(shop, order)
        latest = calendar.worked(due_at_next[jobs])
        if completes.any():
            worked = _time_order(shop, order, earliest, latest, timer)[completes]
            wishes[order.stage, jobs[completes]] = calendar.first_moment(worked)
            latest[completes] = worked
        offset = order.gap.cumsum()
        latest = offset + np.minimum.accumulate((latest - offset)[::-1])[::-1]
        due_at_next[jobs] = calendar.last_moment(latest - order.stay)
    return wishes


def _cost(shop: FlowShopData, completion: Floats) -> float:
    """The cost, up to a constant."""
    late = completion - shop.due
    timeliness = np.maximum(shop.tardiness_weight * late, -shop.earliness_weight * late).sum()
    flow_time = shop.flow_time_weight @ completion
    return float(timeliness + flow_time + shop.makespan_weight * completion.max())


def _solution(
    shop: FlowShopData, machine: Ints, orders: list[MachineOrder], ends: Floats
) -> FlowShopSolution:
    start = np.zeros(shop.shape)
    for order in orders:
        worked = order.calendar.worked(ends[order.stage + 1, order.jobs])
        start[order.stage, order.jobs] = order.calendar.last_moment(worked - order.processing)
    return FlowShopSolution(np.array(machine, dtype=np.int64), start)
