"""The Lagrangian relaxation of machine capacity in a time-indexed model.

Time is cut into periods, and all times are rounded down to periods, which keeps every schedule
feasible. A job occupies a machine for its processing and its shortest setup. The constraint that
machine m holds at most one job in period t gets a multiplier λ[m, t] ≥ 0, and the jobs decouple:

    L(λ) = Σ over jobs of min (earliness and tardiness cost + Σ λ over its periods) − Σ λ

is a lower bound. Each job's minimum is a shortest path through stages and periods, found by dynamic
programming. See Luh and Hoitomt (1993), "Scheduling of manufacturing systems using the Lagrangian
relaxation technique".

On a machine with breaks, a job also occupies the breaks that interrupt it. A job that skips a stage
passes it on an extra machine, which it does not occupy. Flow time is part of a job's cost, and the
makespan counts with a bound of its own.
"""

from typing import NamedTuple

import numpy as np

from plantopt.exact.flowshop.machine_bound import least_makespan_cost
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import has_breaks, last_stages_of, time_step_of, visits_of
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel, kernel
from plantopt.subproblems.flowshop.arrays import Records, record_type
from plantopt.subproblems.flowshop.calendars import ALWAYS
from plantopt.subproblems.flowshop.windows import calendars_of, earliest_with_breaks, time_windows

# Times are counted from the grid's origin, and less the job's tail after the grid's last stage.
JOB = record_type(
    due=float,
    earliness_weight=float,
    tardiness_weight=float,
    flow_time_weight=float,
    release=float,
    earliest_end=float,
)
ROUNDING_OF_A_TERM = 1e-15  # the share of a sum that adding one term may put in error
_WORK = record_type(busy=float, stay=float)


class Grid(NamedTuple):
    """A shop in periods. The last period stands for all later time, and has no multiplier."""

    first_machine: Ints
    busy: Ints  # [job][machine]; -1 where it cannot run
    stay: Ints  # [job][machine]; on a machine with breaks, only that of the stages passed before
    release: Ints
    jobs: Records  # [job]: a JOB
    width: float  # of a period
    spread: float  # how much later than a period's beginning an end in it can be
    constant: float  # a bound on the cost of the makespan
    has_breaks: Bools  # [machine]
    work: Records  # [job][machine]: a _WORK, in working time
    worked: Floats  # [machine][period]: the working time at its beginning
    worked_at_end: Floats  # [machine][period]: the most working time at which a job ends in it


def grid_of(shop: FlowShop, stages: list[int], origin: float, width: float, periods: int) -> Grid:
    """These stages in so many periods from `origin` on. At the others, jobs never wait."""

    def in_periods(times: Floats) -> Ints:
        rounded = np.floor(times / width).clip(0, periods - 1)
        return np.ascontiguousarray(np.where(np.isinf(times), -1, rounded), dtype=np.int64)

    windows = time_windows(shop)
    busy, stay, passed, calendars, counts = [], [], [], [], []
    since = stages[0]  # the first stage that is passed on the way to the one at hand
    for stage in stages:
        skips = ~visits_of(shop)[stage]
        bypass = [np.where(skips, 0, np.inf)] if skips.any() else []
        busy += [*windows.busy[stage], *bypass]
        stay += [*windows.stay[stage], *bypass]
        calendars += [*calendars_of(shop)[stage], *(ALWAYS for _ in bypass)]
        counts.append(len(windows.busy[stage]) + len(bypass))
        passed += [windows.passage[since:stage].sum(axis=0)] * counts[-1]
        since = stage + 1
    work = np.zeros((len(shop.jobs), len(busy)), _WORK)
    work["busy"], work["stay"] = np.transpose(busy), np.transpose(stay)
    rests = np.array([calendar.has_breaks for calendar in calendars])
    beginnings = origin + width * np.arange(periods if has_breaks(shop) else 0)
    ends = beginnings + (width - time_step_of(shop))
    earliest = earliest_with_breaks(shop)
    jobs = job_records(shop, stages[-1], origin)
    early_tolerance = TIME_TOLERANCE * float(shop.due[jobs["earliness_weight"] > 0].max(initial=0))
    return Grid(
        first_machine=np.cumsum([0, *counts]),
        busy=in_periods(work["busy"]),
        stay=in_periods(np.where(rests, 0, work["stay"]) + np.transpose(passed)),
        release=in_periods(earliest[stages[0]] - origin),
        jobs=jobs,
        width=width,
        spread=width - time_step_of(shop) + 2 * early_tolerance,
        constant=least_makespan_cost(shop),
        has_breaks=rests,
        work=work,
        worked=np.array([calendar.worked(beginnings) for calendar in calendars]),
        worked_at_end=np.array([each.worked(ends) + TIME_TOLERANCE * ends for each in calendars]),
    )


def job_records(shop: FlowShop, stage: int, origin: float) -> Records:
    """Each job's cost as a function of its end at a stage, if it never waits afterwards."""
    offset, jobs = origin + time_windows(shop).tail[stage], np.zeros(len(shop.jobs), JOB)
    # Due dates get the evaluator's tolerance, or a large weight would make a cost of rounding.
    jobs["due"] = shop.due + TIME_TOLERANCE * shop.due.clip(0) - offset
    jobs["earliest_end"] = earliest_with_breaks(shop)[-1] - offset
    jobs["flow_time_weight"], jobs["release"] = shop.flow_time_weight, shop.release - offset
    jobs["tardiness_weight"] = shop.tardiness_weight
    # A job that goes on can avoid earliness by waiting later.
    jobs["earliness_weight"] = np.where(last_stages_of(shop) <= stage, shop.earliness_weight, 0)
    return jobs


def relax(grid: Grid, multipliers: Floats) -> tuple[float, Floats]:
    """L(λ), less its rounding error, and a subgradient: each period's load less 1."""
    cumulative = np.zeros((len(multipliers), multipliers.shape[1] + 1))
    np.cumsum(multipliers, axis=1, out=cumulative[:, 1:])
    load_changes = np.zeros_like(cumulative)
    path_cost = np.empty((len(grid.first_machine), cumulative.shape[1]))
    job_costs = _solve_subproblems(grid, cumulative, path_cost, load_changes)
    capacity_value = float(cumulative[:, -1].sum())
    weights = grid.jobs["tardiness_weight"] + grid.jobs["flow_time_weight"]
    weighted_ends = float(weights @ grid.jobs["earliest_end"])
    magnitude = job_costs + capacity_value + weighted_ends
    rounding = ROUNDING_OF_A_TERM * (len(grid.jobs) + len(multipliers)) * magnitude
    value = job_costs - capacity_value - rounding + grid.constant
    return value, load_changes.cumsum(axis=1)[:, :-1] - 1


@kernel(fastmath=NO_NAN)
def _solve_subproblems(
    grid: Grid, cumulative: Floats, path_cost: Floats, load_changes: Floats
) -> float:
    """The sum of the jobs' shortest paths, given the multipliers' `cumulative` sums over time.

    `load_changes` gets +1 where a job takes a machine and −1 where it leaves it.
    """
    stages, last, total = len(path_cost) - 1, path_cost.shape[1] - 1, 0.0
    for job in range(len(grid.jobs)):
        for period in range(last + 1):
            path_cost[0, period] = 0.0 if period >= grid.release[job] else np.inf
        for stage in range(stages):
            _extend_paths(grid, cumulative, path_cost, job, stage)
        data = grid.jobs[job]
        least, end = path_cost[stages, last] + least_cost(data, last * grid.width, np.inf), last
        for period in range(last):
            penalty = least_cost(data, period * grid.width, period * grid.width + grid.spread)
            if path_cost[stages, period] + penalty < least:
                least, end = path_cost[stages, period] + penalty, period
        total += least
        _add_load(grid, cumulative, path_cost, load_changes, job, end)
    return total


@inline_kernel(fastmath=NO_NAN)
def least_cost(job: np.record, soonest: float, latest: float) -> float:
    """A lower bound on a job's own cost if it ends between two times."""
    soonest = max(soonest, job.earliest_end)
    earliness = job.earliness_weight * max(job.due - latest, 0.0)
    timeliness = max(job.tardiness_weight * (soonest - job.due), earliness)
    return timeliness + job.flow_time_weight * (soonest - job.release)


@inline_kernel(fastmath=NO_NAN)
def _latest_period(grid: Grid, machine: int, end: int, work: float, period: int) -> int:
    """On a machine with breaks, the last period in which `work` can begin, to end in `end`.

    It is looked for from `period` on. -1 stands for a time before the grid.
    """
    latest = grid.worked_at_end[machine, end] - work
    while period < end and grid.worked[machine, period + 1] <= latest:
        period += 1
    return period


@hot_kernel(fastmath=NO_NAN)
def _extend_paths(grid: Grid, cumulative: Floats, path_cost: Floats, job: int, stage: int) -> None:
    """The least cost of ending a stage by each period; for the last stage, in each period."""
    before, after, last = path_cost[stage], path_cost[stage + 1], path_cost.shape[1] - 1
    for period in range(last):
        after[period] = np.inf
    after[last] = before[last]
    for machine in range(grid.first_machine[stage], grid.first_machine[stage + 1]):
        busy, stay, sums = grid.busy[job, machine], grid.stay[job, machine], cumulative[machine]
        if busy < 0:
            continue
        if grid.has_breaks[machine]:
            work, begin, ready = grid.work[job, machine], 0, -1
            for end in range(last):
                begin = _latest_period(grid, machine, end, work.busy, begin)
                ready = _latest_period(grid, machine, end, work.stay, ready)
                if ready >= stay:
                    after[end] = min(after[end], before[ready - stay] + (sums[end] - sums[begin]))
            continue
        for period in range(np.uint64(max(busy, stay)), np.uint64(last)):
            cost = sums[period] - sums[period - np.uint64(busy)]
            after[period] = min(after[period], before[period - np.uint64(stay)] + cost)
    if stage < len(path_cost) - 2:
        least = np.inf
        for period in range(last + 1):
            after[period] = least = min(least, after[period])


@hot_kernel
def _add_load(
    grid: Grid, cumulative: Floats, path_cost: Floats, load_changes: Floats, job: int, end: int
) -> None:
    """Trace the job's shortest path back from its end, and count the periods that it uses."""
    for stage in range(len(path_cost) - 2, -1, -1):
        if end < path_cost.shape[1] - 1:
            chosen, least, chosen_begin, chosen_arrival = -1, np.inf, 0, 0
            for machine in range(grid.first_machine[stage], grid.first_machine[stage + 1]):
                if grid.busy[job, machine] < 0:
                    continue
                begin, ready = end - grid.busy[job, machine], end
                if grid.has_breaks[machine]:
                    work = grid.work[job, machine]
                    begin = _latest_period(grid, machine, end, work.busy, 0)
                    ready = _latest_period(grid, machine, end, work.stay, begin - 1)
                arrival = ready - grid.stay[job, machine]
                if min(begin, arrival) >= 0:
                    cost = cumulative[machine, end] - cumulative[machine, begin]
                    cost += path_cost[stage, arrival]
                    if cost < least:
                        chosen, least, chosen_begin, chosen_arrival = machine, cost, begin, arrival
            load_changes[chosen, chosen_begin] += 1
            load_changes[chosen, end] -= 1
            end = chosen_arrival
        while end > 0 and path_cost[stage, end - 1] == path_cost[stage, end]:
            end -= 1
