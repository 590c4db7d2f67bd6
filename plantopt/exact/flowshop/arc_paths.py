"""The cheapest sequence of jobs on one machine, where a job may be left out or repeated.

It is a shortest path through the nodes (job, period in which it ends). An arc i → j spans j's setup
after i and its processing, and costs `begin_cost[j, begin] + end_cost[j, end]`. The machine may
idle. No job follows itself, directly or with one job between. For that, each node keeps its two
cheapest paths that have different predecessors.

The work is J² × periods, of which `LANES` periods are done at once.
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.simd import LANES, broadcast, load, minimum, pointer_to, select_less, store


class Network(NamedTuple):
    """One machine's network. Job number J stands for the empty machine.

    The tables are [job][margin + period], with `LANES` spare columns at the end. A path's cost is
    the least with which the job ends in that period or before, and is infinite in the margin.
    """

    gap: Ints  # [job][previous job]: setup and processing, from 1 to `margin` periods
    least_gap: Ints  # [job]
    margin: int
    begin_cost: Floats
    end_cost: Floats
    best: Floats
    previous: Floats  # the job before, on the best path
    second: Floats  # the best path that has another job before
    done: Ints  # [job]: the first column that is yet to be computed
    block: Floats  # 3×LANES: working space for `best`, `previous` and `second`


def new_tables(jobs: int, columns: int) -> Floats:
    """Room for the five tables of a network, which networks that are solved in turn can share."""
    return np.zeros((5, (jobs + 1) * (columns + LANES)))


def network_of(gap: Ints, periods: int, tables: Floats) -> Network:
    """A network of J×(J + 1) gaps, in room from `new_tables` for `gap.max() + periods` columns."""
    jobs, margin = len(gap), int(gap.max())
    size = (jobs + 1) * (margin + periods + LANES)
    begin_cost, end_cost, best, previous, second = (
        table[:size].reshape(jobs + 1, -1) for table in tables
    )
    done, block = np.zeros(jobs + 1, np.int64), np.zeros((3, LANES))
    return Network(
        gap, gap.min(axis=1), margin, begin_cost, end_cost, best, previous, second, done, block
    )


@hot_kernel(fastmath=NO_NAN)
def shortest_path(network: Network, path: Ints) -> tuple[float, int]:
    """The least cost and its number of jobs. Rows of `path` get job, begin and end, last first."""
    jobs, columns = len(network.gap), network.best.shape[1] - LANES
    for job in range(jobs + 1):
        known = columns + LANES if job == jobs else network.margin  # the empty machine costs 0
        for column in range(known):
            cost = np.inf if column < network.margin else 0.0
            network.best[job, column] = network.second[job, column] = cost
            network.previous[job, column] = -1
        network.done[job] = network.margin
    # Every job is done up to `now`. It can be taken further by its least gap.
    for now in range(network.margin, columns):
        for job in range(jobs):
            if network.done[job] == now:
                _advance(network, job, min(now + network.least_gap[job], columns))
    last = jobs
    for job in range(jobs):
        if network.best[job, columns - 1] < network.best[last, columns - 1]:
            last = job
    return network.best[last, columns - 1], _trace_back(network, last, columns - 1, path)


@inline_kernel(fastmath=NO_NAN)
def _advance(network: Network, job: int, until: int) -> None:
    """Compute a job's paths up to a column. Each is the cheaper of a new arc and idling."""
    first, row = network.done[job], job * network.best.shape[1]
    bests, seconds = pointer_to(network.best), pointer_to(network.second)
    previouses, block = pointer_to(network.previous), pointer_to(network.block)
    best, second = bests[row + first - 1], seconds[row + first - 1]
    previous = previouses[row + first - 1]
    for start in range(first, until, LANES):
        _cheapest_arcs(network, job, start)
        for lane in range(min(LANES, until - start)):
            cost, before, other = block[lane], block[LANES + lane], block[2 * LANES + lane]
            if cost < second:  # else neither new path is among the two cheapest
                second = min(second, other)
                if before != previous:  # the dearer of the two best paths can then be the second
                    second = min(second, max(cost, best))
                if cost < best:
                    best, previous = cost, before
            at = row + start + lane
            bests[at], seconds[at], previouses[at] = best, second, previous
    network.done[job] = until


@inline_kernel(fastmath=NO_NAN)
def _cheapest_arcs(network: Network, job: int, start: int) -> None:
    """Fill `block` with the two cheapest paths on which the job ends in each of some columns."""
    width, gaps = network.best.shape[1], pointer_to(network.gap[job])
    bests, seconds = pointer_to(network.best), pointer_to(network.second)
    best = second = broadcast(np.inf)
    chosen, this, one = broadcast(-1.0), broadcast(float(job)), broadcast(1.0)
    for previous in range(len(network.gap) + 1):
        if previous != job:
            begin = start - gaps[previous]
            at = previous * width + begin
            # A path that has this job directly before `previous` gives way to the second one.
            # Jobs' numbers are whole, so they are equal if their squared difference is below 1.
            differs = load(pointer_to(network.previous), at) - this
            path = select_less(differs * differs, one, load(seconds, at), load(bests, at))
            cost = path + load(pointer_to(network.begin_cost), job * width + begin)
            dearer = select_less(cost, best, best, cost)
            second = minimum(second, dearer)
            chosen = select_less(cost, best, broadcast(float(previous)), chosen)
            best = minimum(cost, best)
    end_cost, block = load(pointer_to(network.end_cost), job * width + start), network.block
    store(pointer_to(block), 0, best + end_cost)
    store(pointer_to(block), LANES, chosen)
    store(pointer_to(block), 2 * LANES, second + end_cost)


@inline_kernel
def _cost_before(network: Network, job: int, column: int, following: int) -> float:
    """The cheapest path to a node that a given job may follow."""
    if network.previous[job, column] == following:
        return network.second[job, column]
    return network.best[job, column]


@hot_kernel(fastmath=NO_NAN)
def _trace_back(network: Network, job: int, end: int, path: Ints) -> int:
    empty, length = len(network.gap), 0
    following = empty + 1  # no job
    while job != empty:
        cost = _cost_before(network, job, end, following)
        while _cost_before(network, job, end - 1, following) == cost:
            end -= 1
        least, chosen = np.inf, empty
        for previous in range(empty + 1):
            begin = end - network.gap[job, previous]
            cost = _cost_before(network, previous, begin, job) + network.begin_cost[job, begin]
            if previous != job and previous != following and cost < least:
                least, chosen = cost, previous
        begin = end - network.gap[job, chosen]
        path[length, 0], path[length, 1] = job, begin - network.margin
        path[length, 2] = end - network.margin
        following, job, end, length = job, chosen, begin, length + 1
    return length
