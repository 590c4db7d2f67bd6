"""Constructive heuristics for the job order at the first stage.

- EDD sorts the jobs by due date.
- NEH takes the jobs by falling total time, and inserts each at its cheapest place. Nawaz, Enscore
  and Ham (1983), "A heuristic algorithm for the m-machine, n-job flow-shop sequencing problem".
- ATCS gives a free machine the job with the highest index
  weight / time · exp(−slack / K1) · exp(−(setup + wait) / K2). Lee, Bhaskaran and Pinedo (1997), "A
  heuristic to minimize the total weighted tardiness with sequence-dependent setups".
"""

from collections.abc import Iterator

import numpy as np

from plantopt.heuristics.flowshop.dispatch import Dispatcher, order_cost
from plantopt.heuristics.flowshop.makespan import permutation
from plantopt.heuristics.flowshop.makespan import search as makespan
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.keys import ALL_KEYS, CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import visits_of
from plantopt.instances.internal import relaxation
from plantopt.run.context import Run
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.subproblems.flowshop.arrays import ShopArrays, arrays_of
from plantopt.subproblems.flowshop.decoder import Schedule
from plantopt.subproblems.flowshop.windows import time_windows

_SLICE_PLACEMENTS = 1_000_000  # trials of a job on a machine, between two looks at the clock
_LOOK_AHEADS = (4.0, 0.5), (12.0, 0.15), (1.5, 0.15), (4.0, 0.05), (30.0, 0.5)  # in mean times


@supports(ALL_KEYS)
def edd(run: Run[FlowShop]) -> None:
    """The jobs enter by ascending due date."""
    run.offer(Dispatcher(run.instance).solution(edd_order(run.instance)))


@supports(ALL_KEYS)
def neh(run: Run[FlowShop]) -> None:
    """Longest job first, each at its cheapest place among those so far."""
    if run.instance.permutation and makespan.applies(run.instance):
        permutation.neh(run)
        return
    dispatcher = Dispatcher(run.instance)
    run.offer(dispatcher.solution(neh_order(run, dispatcher)))


def edd_order(shop: FlowShop) -> Ints:
    """The jobs by ascending due date."""
    return np.argsort(shop.due, kind="stable")


def neh_order(run: Run[FlowShop], dispatcher: Dispatcher) -> Ints:
    """The insertion order of Nawaz, Enscore and Ham. If time runs out, the rest go last."""
    length = np.zeros(len(run.instance.jobs))
    for stage, visits in zip(run.instance.stages, visits_of(run.instance), strict=True):
        times = stage.processing[:, visits]
        length[visits] += times.mean(axis=0, where=np.isfinite(times))
    order = np.argsort(-length, kind="stable")
    costs, trial = np.zeros(len(order)), order.copy()
    batch = max(1, _SLICE_PLACEMENTS // dispatcher.arrays.processing.size)
    for count in range(2, len(order) + 1):
        for first in range(0, count, batch):
            if run.should_stop():
                return order
            tried = costs[first : min(first + batch, count)]
            _insertion_costs(
                dispatcher.arrays, dispatcher.schedule, order[:count], first, tried, trial
            )
        place = int(costs[:count].argmin())
        order[place:count] = np.roll(order[place:count], 1)
        run.count("evaluations", count)
    return order


@hot_kernel
def _insertion_costs(
    arrays: ShopArrays, schedule: Schedule, order: Ints, first: int, costs: Floats, trial: Ints
) -> None:
    """The cost with the last job of `order` at place `first`, and at each place after."""
    for step in range(len(costs)):
        for at in range(len(order) - 1):
            trial[at if at < first + step else at + 1] = order[at]
        trial[first + step] = order[-1]
        costs[step] = order_cost(arrays, schedule, trial[: len(order)])


def starting_orders(shop: FlowShop) -> Iterator[Ints]:
    """The orders of some dispatching rules. ATCS weighs only the classic keys."""
    return _atcs_orders(shop) if shop.features <= CLASSIC_WITH_FAMILIES else _batched_orders(shop)


def _batched_orders(shop: FlowShop) -> Iterator[Ints]:
    """By release, by weighted time, and by due date in blocks of each size that sort by family."""
    yield np.argsort(shop.release, kind="stable")
    if len(shop.fixed):  # the jobs that have fixed operations come first
        yield np.lexsort((shop.due, arrays_of(shop).fixed_start.min(axis=0)))
    weight = shop.flow_time_weight + shop.tardiness_weight
    work = time_windows(relaxation(shop, time_windows.features)).work.sum(axis=0)
    yield np.argsort(-weight / work, kind="stable")
    rank, block = np.argsort(edd_order(shop)), 4
    while shop.family is not None and block < 2 * len(rank):
        # Every other block runs through the families backwards, which saves a changeover.
        direction = np.where(rank // block % 2, -1, 1)
        yield np.lexsort((rank, direction * shop.family, rank // block))
        block *= 2


def _atcs_orders(shop: FlowShop) -> Iterator[Ints]:
    """The ATCS order at the busiest stage, for each pair of look-ahead parameters K1 and K2."""
    arrays, windows = arrays_of(shop), time_windows(shop)
    loads = windows.work.sum(axis=1) / np.diff(arrays.first_machine)
    at = int(np.argmax(loads))
    low, high = arrays.first_machine[at : at + 2]
    mean_time = windows.work[at].mean()
    deadline = shop.due - windows.tail[at]
    log_ratio = np.log(np.maximum(shop.tardiness_weight, 1e-300) / windows.work[at])
    for slack, setup in _LOOK_AHEADS:
        order, scales = np.arange(len(shop.jobs)), (slack * mean_time, setup * mean_time)
        _dispatch_by_atcs(
            arrays, low, high, windows.earliest[at], deadline, log_ratio, scales, order
        )
        yield order


@kernel
def _dispatch_by_atcs(
    arrays: ShopArrays,
    low: int,
    high: int,
    arrival: Floats,
    deadline: Floats,
    log_ratio: Floats,
    scales: tuple[float, float],
    order: Ints,
) -> None:
    """Whichever of the machines `low` to `high` is free first takes the job of highest index."""
    free, last = np.zeros(high), np.full(high, len(order))
    slack_scale, setup_scale = scales
    done = 0
    while done < len(order):
        machine = low
        for each in range(low, high):
            if free[each] < free[machine]:
                machine = each
        chosen, highest, chosen_end = -1, -np.inf, np.inf
        for at in range(done, len(order)):
            job = order[at]
            setup = arrays.setup[arrays.setup_row[machine, last[machine]], job]
            idle = max(arrival[job] - free[machine], 0.0) + setup
            end = free[machine] + idle + arrays.processing[machine, job]
            slack = max(deadline[job] - end, 0.0)
            index = log_ratio[job] - slack / slack_scale - idle / setup_scale
            if end < np.inf and (chosen < 0 or index > highest):
                chosen, highest, chosen_end = at, index, end
        free[machine] = chosen_end
        if chosen >= 0:
            order[done], order[chosen] = order[chosen], order[done]
            last[machine] = order[done]
            done += 1
