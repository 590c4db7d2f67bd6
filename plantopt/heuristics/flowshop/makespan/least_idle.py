"""A beam search that builds a schedule for identical parallel machines with little idle time.

Jobs are added at the front of the shop and, in the reversed shop, at its back, by turns. Each job
passes all stages on the machines that are free first. The guide is that of `beam.py`, with a
stage's (work + idle time) / machines as its bound. With many jobs to choose from, this gives a far
better start than annealing an order does.
"""

import numpy as np

from plantopt.heuristics.annealing import Budget
from plantopt.heuristics.flowshop.makespan.stages import Stages, occupy, reverse
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import hot_kernel

_WORK_PER_OPERATION = 2  # in decoded operations
_MOST_WIDTH = 200


def least_idle_starts(
    stages: Stages, budget: Budget, work: float, idle_weight: float
) -> Ints | None:
    """S×J times whose order gives each stage's list; None if the run stops first."""
    count, jobs = stages.times.shape
    width = int(np.clip(2 * work / (_WORK_PER_OPERATION * count * jobs**2), 1, _MOST_WIDTH))
    sides = stages, reverse(stages)
    load = [side.times.sum(axis=1) for side in sides]
    # Node × side × stage (× machine), with the stages in the side's own order.
    free = np.zeros((1, 2, count, stages.machines.max()), np.int64)
    idle = np.zeros((1, 2, count), np.int64)
    order = np.arange(jobs)[np.newaxis]  # for each node: the jobs as added, then the open ones
    for level in range(jobs):
        if budget.run.should_stop():
            return None
        side, share = level % 2, (level + 1) / jobs
        bound, idle_share = np.zeros((2, len(order), jobs - level))
        fixed_load = load[side] + idle[:, 1 - side, ::-1]
        state = free[:, side].copy(), idle[:, side].copy()
        ends = np.zeros(jobs, np.int64)
        _score(sides[side], order[:, level:].copy(), *state, fixed_load, ends, bound, idle_share)
        other = idle[:, 1 - side] / free[:, 1 - side].sum(axis=2).clip(1)
        idle_share += other.sum(axis=1, keepdims=True)
        guide = bound * (share + (1 - share) * idle_weight * idle_share)
        best_children = np.argsort(guide, None, kind="stable")[:width]
        parent, position = np.divmod(best_children, jobs - level)
        free, idle, order, nodes = free[parent], idle[parent], order[parent], np.arange(len(parent))
        added = order[nodes, level + position]
        order[nodes, level + position], order[:, level] = order[:, level], added
        _add(sides[side], side, added, free, idle)
        budget.done += _WORK_PER_OPERATION * count * guide.size
    return _starts(sides, order[0])


def _starts(sides: tuple[Stages, Stages], order: Ints) -> Ints:
    """The front's starts, and those of the back behind them."""
    stages = sides[0]
    free = np.zeros((1, 2, len(stages.machines), stages.machines.max()), np.int64)
    idle, starts = np.zeros(free.shape[:3], np.int64), np.zeros_like(stages.times)
    horizon = 2 * (stages.times.sum() + stages.release.max())
    for level, job in enumerate(order):
        side = level % 2
        first_free, waited = free[0, side, :, 0].copy(), idle[0, side].copy()
        _add(sides[side], side, order[level : level + 1], free, idle)
        start = first_free + idle[0, side] - waited
        starts[:, job] = horizon - start[::-1] - stages.times[:, job] if side else start
    return starts


@hot_kernel
def _score(
    stages: Stages,
    open_jobs: Ints,
    free: Ints,
    idle: Ints,
    fixed_load: Ints,
    ends: Ints,
    bound: Floats,
    idle_share: Floats,
) -> None:
    """Fill in `bound` and `idle_share` for each node and each of its open jobs."""
    for node in range(len(open_jobs)):
        for position in range(open_jobs.shape[1]):
            ends[position] = stages.release[open_jobs[node, position]]
        for stage in range(len(stages.machines)):
            first_free, elapsed = free[node, stage, 0], free[node, stage].sum()
            per_machine = 1 / stages.machines[stage]
            for position in range(open_jobs.shape[1]):
                start = max(ends[position], first_free)
                end = ends[position] = start + stages.times[stage, open_jobs[node, position]]
                waited = idle[node, stage] + start - first_free
                length = (fixed_load[node, stage] + waited) * per_machine
                bound[node, position] = max(bound[node, position], length)
                idle_share[node, position] += waited / (elapsed + end - first_free)


@hot_kernel
def _add(stages: Stages, side: int, jobs: Ints, free: Ints, idle: Ints) -> None:
    """Pass one job for each node through the stages of a side."""
    for node in range(len(jobs)):
        end = stages.release[jobs[node]]
        for stage in range(len(stages.machines)):
            machines = free[node, side, stage]
            start = max(end, machines[0])
            idle[node, side, stage] += start - machines[0]
            end = start + stages.times[stage, jobs[node]]
            occupy(machines, machines, stages.machines[stage], end)
