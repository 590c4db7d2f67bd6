"""Bidirectional beam search for the makespan of a permutation flow shop.

A node fixes the first and the last jobs of the order. Its lower bound is the most, over the
machines, of the first jobs' end + the open jobs' work + the last jobs' tail. A node branches at the
side where fewer children survive that bound. Of each level, the `width` nodes with the least

    bound × (a + (1 − a) × idle weight × Σ over machines and sides of idle time / elapsed time)

are kept, where a is the share of the jobs that are fixed. A search that drops no node for lack of
width is a complete branch-and-bound.

References:
    Libralesso, Focke, Secardin and Jost (2022). Iterative beam search algorithms for the
    permutation flowshop.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt.instances.fields import Floats, Ints
from plantopt.run.context import Run
from plantopt.run.kernels import NO_NAN, hot_kernel
from plantopt.run.simd import LANES, broadcast, load, padded, pointer_to, select_less, store

_FRONT, _BACK = 0, 1
_LEVEL_BYTES = 2**26
_SLICE_WORK = 10_000_000  # operations between two looks at the clock
_CHILD = np.dtype([("guide", "f8"), ("parent", "i4"), ("position", "i2"), ("side", "i2")])


class Outcome(NamedTuple):
    """What a beam search has found."""

    order: Ints | None  # the best one below the cutoff, if any
    complete: bool  # whether no order below the cutoff can be better


class _Level(NamedTuple):
    """The nodes that fix equally many jobs. At the back, the machines are in reverse order."""

    order: NDArray[np.int16]  # node × position: the first jobs, the open ones, the last jobs
    first_open: Ints  # a position for each node
    end: Floats  # node × side × machine: when the side's jobs have ended
    idle: Floats  # node × side × machine: the idle time until then


class _Workspace(NamedTuple):
    """The data, and the children of one node."""

    times: Floats  # side × machine × job, padded for SIMD
    total: Floats  # side × machine: the work of all jobs
    rest: Floats  # for each machine, the open work and the other side's tail
    bound: Floats  # side × job
    idle_share: Floats  # side × job: the sum in the guide


def most_width(times: Floats) -> int:
    """The widest beam for J×M times that fits the memory allowance."""
    jobs, machines = times.shape
    order, times, children = 2 * jobs, 32 * machines, 64  # the bytes for each node
    return max(1, _LEVEL_BYTES // (order + times + children))


def beam_search(
    run: Run[Any], times: Floats, width: int, cutoff: float, idle_weight: float
) -> Outcome:
    """Search the orders whose makespan is below `cutoff`, for J×M times."""
    jobs, machines = times.shape
    by_side = np.zeros((2, machines, padded(jobs)))
    by_side[:, :, :jobs] = times.T, times.T[::-1]
    per_child = np.zeros((2, 2, padded(jobs)))
    work = _Workspace(by_side, by_side.sum(axis=2), np.zeros(machines), *per_child)
    level = _empty_level(1, jobs, machines)
    level.order[0] = np.arange(jobs)
    complete = True
    for open_jobs in range(jobs, 0, -1):
        children, dropped = _best_children(run, work, level, open_jobs, width, cutoff, idle_weight)
        complete &= not dropped
        if not len(children):
            return Outcome(None, complete)
        parents, level = level, _empty_level(len(children), jobs, machines)
        _make_nodes(by_side, parents, open_jobs, children, level)
    makespans = (level.end[:, _FRONT] + level.end[:, _BACK, ::-1]).max(axis=1)
    return Outcome(level.order[makespans.argmin()].astype(np.int64), complete)


def _empty_level(nodes: int, jobs: int, machines: int) -> _Level:
    order, first_open = np.empty((nodes, jobs), np.int16), np.zeros(nodes, np.int64)
    return _Level(order, first_open, *np.zeros((2, nodes, 2, machines)))


def _best_children(
    run: Run[Any],
    work: _Workspace,
    level: _Level,
    open_jobs: int,
    width: int,
    cutoff: float,
    idle_weight: float,
) -> tuple[NDArray[np.void], bool]:
    """At most `width` children, and whether others were dropped. None are left if the run stops."""
    nodes, jobs = level.order.shape
    children = np.empty(2 * width + jobs, _CHILD)
    batch = max(1, _SLICE_WORK // work.times.size)
    node, count, worst_guide = 0, 0, np.inf
    while node < nodes:
        if run.should_stop():
            return children[:0], True
        parents = node, min(nodes, node + batch)
        limits = cutoff, worst_guide
        node, count = _branch(work, level, parents, open_jobs, limits, idle_weight, children, count)
        if count > width:
            # A stable sort, since the ties of a partition depend on the processor.
            best = np.argsort(children["guide"][:count], kind="stable")[:width]
            children[:width], count = children.take(best), width
            worst_guide = float(children["guide"][width - 1])
    return children[:count], worst_guide < np.inf


@hot_kernel
def _branch(
    work: _Workspace,
    level: _Level,
    parents: tuple[int, int],
    open_jobs: int,
    limits: tuple[float, float],
    idle_weight: float,
    children: NDArray[np.void],
    count: int,
) -> tuple[int, int]:
    """Add a range of nodes' children while there is room. Returns the next node and the count."""
    cutoff, worst_guide = limits
    open_share = (open_jobs - 1) / level.order.shape[1]
    for node in range(parents[0], parents[1]):
        if count + open_jobs > len(children):
            return node, count
        order, first = level.order[node], level.first_open[node]
        for side in range(2):
            _evaluate_children(work, level.end[node], level.idle[node], side)
        side = _branching_side(work.bound, order[first : first + open_jobs], cutoff)
        for position in range(first, first + open_jobs):
            bound, idle = work.bound[side, order[position]], work.idle_share[side, order[position]]
            guide = bound * (1 - open_share + open_share * idle_weight * idle)
            if guide < worst_guide and bound < cutoff:
                child = children[count]
                child.guide, child.parent, child.position, child.side = guide, node, position, side
                count += 1
    return parents[1], count


@hot_kernel
def _evaluate_children(work: _Workspace, end: Floats, idle: Floats, side: int) -> None:
    """Fill in the bound and the idle share of adding each job at one side, a job in each lane."""
    _, machines, jobs = work.times.shape
    other, idle_share = 1 - side, 0.0
    for machine in range(machines):
        mirrored = machines - 1 - machine
        done = end[side, machine] - idle[side, machine]
        work.rest[machine] = work.total[side, machine] - done + idle[other, mirrored]
        if end[other, mirrored] > 0:
            idle_share += idle[other, mirrored] / end[other, mirrored]
        else:
            idle_share += 1.0
    times = pointer_to(work.times[side])
    for job in range(0, jobs, LANES):
        ends, bounds, shares = broadcast(0.0), broadcast(0.0), broadcast(idle_share)
        for machine in range(machines):
            free = broadcast(end[side, machine])
            starts = select_less(ends, free, free, ends)
            paths = starts + broadcast(work.rest[machine])
            bounds = select_less(bounds, paths, paths, bounds)
            ends = starts + load(times, machine * jobs + job)
            shares = shares + (starts - free + broadcast(idle[side, machine])) / ends
        store(pointer_to(work.bound[side]), job, bounds)
        store(pointer_to(work.idle_share[side]), job, shares)


@hot_kernel(fastmath=NO_NAN)
def _branching_side(bound: Floats, jobs: NDArray[np.int16], cutoff: float) -> int:
    """The side with fewer children below the cutoff; at a tie, that with the higher bounds."""
    more_in_front, higher_in_front = 0, 0.0
    for job in jobs:
        front, back = bound[_FRONT, job], bound[_BACK, job]
        more_in_front += int(front < cutoff) - int(back < cutoff)
        higher_in_front += min(front, cutoff) - min(back, cutoff)
    if more_in_front:
        return _BACK if more_in_front > 0 else _FRONT
    return _FRONT if higher_in_front >= 0 else _BACK


@hot_kernel(fastmath=NO_NAN)
def _make_nodes(
    times: Floats, parents: _Level, open_jobs: int, children: NDArray[np.void], level: _Level
) -> None:
    """Fill `level` with the nodes that `children` describe."""
    for node in range(len(children)):
        parent, position, side = children[node].parent, children[node].position, children[node].side
        order, first = level.order[node], parents.first_open[parent]
        for each in range(len(order)):
            order[each] = parents.order[parent, each]
        job, target = order[position], first if side == _FRONT else first + open_jobs - 1
        order[position], order[target] = order[target], job
        level.first_open[node] = first + 1 if side == _FRONT else first
        end = 0.0
        for machine in range(times.shape[1]):
            free = parents.end[parent, side, machine]
            start = max(end, free)
            end = start + times[side, machine, job]
            level.end[node, side, machine] = end
            level.idle[node, side, machine] = parents.idle[parent, side, machine] + start - free
            level.end[node, 1 - side, machine] = parents.end[parent, 1 - side, machine]
            level.idle[node, 1 - side, machine] = parents.idle[parent, 1 - side, machine]
