"""Optimal timing: the cheapest start times for given machines and job orders.

Only completions cost anything, and only a job whose earliness costs more than its flow time gains
by waiting. Everything else runs as early as it can. So a machine on which jobs wait is usually an
independent chain (`chains.py`).

Chains are coupled if the makespan counts, or if a waiting job holds up one that goes on to a later
stage, or may hold up a fixed operation. `coupled_timing.py` then solves a linear programme, with
binary variables for any breaks.
Where that would be too large, the chains are timed from the last stage back, each within the room
that the later stages leave. That is feasible, but need not be the cheapest.
"""

import numpy as np

from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData, FlowShopSolution
from plantopt.instances.flowshop.traits import gains_by_waiting, instant_of, last_stages_of
from plantopt.subproblems.flowshop.arrays import Records, arrays_of, machines_within_stages
from plantopt.subproblems.flowshop.chains import CHAIN_OPERATION, time_chain, time_chain_with_breaks
from plantopt.subproblems.flowshop.coupled_timing import coupled_ends
from plantopt.subproblems.flowshop.decoder import dispatch, new_schedule, operations_of
from plantopt.subproblems.flowshop.orders import MachineOrder, Orders
from plantopt.subproblems.flowshop.windows import arrivals_of


def optimal_timing(
    shop: FlowShopData, machine: Ints, rank: Floats | Ints, *, quick: bool = False
) -> FlowShopSolution:
    """The cheapest schedule in which each machine takes its jobs by ascending `rank`.

    With `quick`, no linear programme is solved for coupled chains.
    """
    orders = Orders(shop, machine, rank)
    return orders.solution(optimal_ends(shop, orders, quick=quick))


def earliest_timing(
    shop: FlowShopData, machine: Ints, rank: Floats | Ints, end: Floats
) -> FlowShopSolution:
    """The schedule with these machines and ranks whose ends are earliest, but not before `end`."""
    orders = Orders(shop, machine, rank, until=float(end.max()))
    return orders.solution(orders.ends(end))


def timed_operations(shop: FlowShopData, ops: Records, *, quick: bool = False) -> FlowShopSolution:
    """The `optimal_timing` of the decoder's S×J operations."""
    machine = machines_within_stages(arrays_of(shop), ops["machine"])
    return optimal_timing(shop, machine, ops["end"], quick=quick)


def decode(shop: FlowShopData, order: Ints) -> FlowShopSolution:
    """The schedule of an order of all the jobs at the first stage."""
    schedule = new_schedule(arrays := arrays_of(shop))
    schedule.queue[:] = order
    dispatch(arrays, schedule, 0, len(order), np.bool_(False))
    return timed_operations(shop, operations_of(arrays, schedule))


def optimal_ends(shop: FlowShopData, orders: Orders, *, quick: bool = False) -> Floats:
    """The S×J ends of `optimal_timing`."""
    earliest, waits = orders.earliest, gains_by_waiting(shop)
    waiting = [
        each for each in orders.by_machine if (waits[each.jobs] & _completes(shop, each)).any()
    ]
    if not waiting:
        return earliest
    arrivals = arrivals_of(shop, earliest)
    are_independent = all(_completes(shop, each).all() for each in waiting)
    is_fixed = arrays_of(shop).fixed_start < np.inf
    if are_independent and not shop.makespan_weight and not is_fixed.any():
        ends = earliest.copy()
        for order in waiting:
            worked = _time_order(shop, order, arrivals, np.full(len(order.jobs), np.inf))
            ends[order.stage :, order.jobs] = order.calendar.first_moment(worked)
        return ends
    deadlines = [np.inf, earliest[-1].max()] if shop.makespan_weight else [np.inf]
    wishes = [_time_backwards(shop, orders, arrivals, deadline) for deadline in deadlines]
    if not quick and (exact := coupled_ends(shop, orders)) is not None:
        wishes.append(exact)
    limits = np.where(is_fixed, earliest * (1 + TIME_TOLERANCE / 2), np.inf)
    timings = [ends for ends in map(orders.ends, wishes) if (ends <= limits).all()]
    return min([earliest, *timings], key=lambda ends: total_cost(shop, ends[-1]))


def _completes(shop: FlowShopData, order: MachineOrder) -> Bools:
    """For each of a machine's jobs, whether this is its last operation."""
    return last_stages_of(shop)[order.jobs] == order.stage


def _time_order(
    shop: FlowShopData, order: MachineOrder, arrivals: Floats, latest: Floats
) -> Floats:
    """One machine's cheapest ends. They and `latest` are working times."""
    jobs, completes = order.jobs, _completes(shop, order)
    chain = np.zeros(len(jobs), CHAIN_OPERATION)
    arrived = order.calendar.worked(arrivals[order.stage, jobs])
    chain["earliest"] = np.maximum(arrived + order.stay, order.floor)
    chain["gap"] = order.gap
    # Flow time adds its weight to the slope on both sides of the due date.
    flow = shop.flow_time_weight[jobs]
    chain["due"] = shop.due[jobs]
    chain["earliness_weight"] = completes * (shop.earliness_weight[jobs] - flow)
    chain["tardiness_weight"] = completes * (shop.tardiness_weight[jobs] + flow)
    rising = chain["earliness_weight"] < 0  # which `time_chain` does not allow for
    if order.calendar.has_breaks or np.isfinite(latest).any() or rising.any():
        return time_chain_with_breaks(chain, latest, order.calendar, instant_of(shop))
    time_chain(chain, len(jobs))
    return chain["end"]


def _time_backwards(
    shop: FlowShopData, orders: Orders, arrivals: Floats, deadline: float
) -> Floats:
    """S×J ends for the completions, and 0 for the other operations."""
    wishes, leave_by = np.zeros(shop.shape), np.full(len(shop.jobs), deadline)
    for order in reversed(orders.by_machine):
        calendar, jobs, completes = order.calendar, order.jobs, _completes(shop, order)
        latest = np.minimum(calendar.worked(leave_by[jobs]), order.ceiling)
        if completes.any():
            worked = _time_order(shop, order, arrivals, latest)[completes]
            wishes[order.stage, jobs[completes]] = calendar.first_moment(worked)
            latest[completes] = worked
        leave_by[jobs] = order.latest_departures(order.latest_ends(latest))
    return wishes


def job_costs(shop: FlowShopData, completion: Floats) -> Floats:
    """Each job's cost of earliness, tardiness and flow time."""
    late = completion - shop.due
    late[np.abs(late) <= TIME_TOLERANCE * shop.due] = 0  # a large weight would magnify rounding
    timeliness = np.maximum(shop.tardiness_weight * late, -shop.earliness_weight * late)
    return timeliness + shop.flow_time_weight * (completion - shop.release)


def total_cost(shop: FlowShopData, completion: Floats) -> float:
    """The cost of a schedule with these completions."""
    return float(job_costs(shop, completion).sum() + shop.makespan_weight * completion.max())
