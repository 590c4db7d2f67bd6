"""Changes to a schedule itself, in which any operation may take any machine and may wait."""

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.problem import FlowShop, FlowShopSolution
from plantopt.instances.flowshop.traits import time_step_of
from plantopt.subproblems.flowshop.orders import processing_times
from plantopt.subproblems.flowshop.timing import earliest_timing, optimal_timing

_REORDER_JOB, _REORDER_OPERATION, _CHANGE_MACHINE, _SHIFT = range(4)
_CHEAPEST_TIMING = 0.4  # the share of changes in order after which the times are found afresh


def neighbour(
    shop: FlowShop, schedule: FlowShopSolution, rng: np.random.Generator
) -> FlowShopSolution:
    """A job or an operation at another place or on another machine, or at another time."""
    machine, start = schedule.machine.copy(), schedule.start.copy()
    stage, job = rng.choice(np.argwhere(machine >= 0))
    kind = rng.integers(4)
    if kind == _SHIFT:
        return earliest_timing(shop, machine, start, _shifted_ends(shop, schedule, stage, job, rng))
    if kind == _CHANGE_MACHINE:
        able = np.flatnonzero(np.isfinite(shop.stages[stage].processing[:, job]))
        machine[stage, job] = rng.choice(able)
    else:
        is_whole = kind == _REORDER_JOB or shop.permutation
        start = _reordered(start, slice(None) if is_whole else [stage], job, rng)
    if rng.random() < _CHEAPEST_TIMING:
        return optimal_timing(shop, machine, start, quick=True)
    # The others keep their times as far as they can, since a rule may have needed those.
    ends = _ends(shop, schedule.machine, schedule.start)
    ends[:, job] = 0
    return earliest_timing(shop, machine, start, ends)


def _ends(shop: FlowShop, machine: Ints, start: Floats) -> Floats:
    """The ends, but for any breaks within the operations."""
    return np.where(machine >= 0, start + processing_times(shop, machine), 0.0)


def _reordered(
    start: Floats, stages: slice | list[int], job: int, rng: np.random.Generator
) -> Floats:
    """Ranks in which a job comes just before or after a random other one, at some stages."""
    rank = start.argsort(axis=1).argsort(axis=1).astype(float)
    rank[stages, job] = rank[stages, rng.integers(rank.shape[1])] + rng.choice([-0.5, 0.5])
    return rank


def _shifted_ends(
    shop: FlowShop, schedule: FlowShopSolution, stage: int, job: int, rng: np.random.Generator
) -> Floats:
    """The ends, with an operation, its job, or all that follows it moved by a random time."""
    ends = _ends(shop, schedule.machine, schedule.start)
    shortest = min(each.processing.min() for each in shop.stages)
    step = time_step_of(shop) or shortest / 100
    # Every order of magnitude is as likely, up to the length of the schedule.
    shift = rng.choice([-1, 1]) * step * round(max(ends.max() / step, 1) ** rng.random())
    moved = np.zeros(ends.shape, bool)
    match rng.integers(3):
        case 0:
            moved[stage, job] = True
        case 1:
            moved[:, job] = True
        case _:
            moved = ends >= ends[stage, job]
    return np.where(moved, np.maximum(ends + shift, 0), ends)
