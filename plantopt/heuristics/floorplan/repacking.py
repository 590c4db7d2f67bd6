"""Large-neighbourhood search on a whole plan: take a few departments out and pack them again.

A step picks a range of periods and removes, in all of them, the departments around one or two
places. It may first send a department back to the rectangle that it has before or after the range,
which saves a move and evicts whatever is there. A short annealing then packs the removed
departments into the free space. All others keep their rectangles exactly, so the plan need not be
a slicing layout, and unplaced departments are inserted in the same way. The Metropolis rule on the
full cost, moves included, decides whether the step stands.

References:
    Schrimpf, Schneider, Stamm-Wilbrandt and Dueck (2000). Record breaking optimization results
    using the ruin and recreate principle. Journal of Computational Physics 159, 139-171.
"""

import math

import numpy as np

from plantopt.heuristics.annealing import geometric, metropolis_threshold
from plantopt.heuristics.floorplan.annealer import anneal, place_best, start_annealing
from plantopt.heuristics.floorplan.packing import Packing, packing_of
from plantopt.heuristics.floorplan.plans import (
    ROUNDING,
    Tables,
    centre_distance,
    conflict,
    copy_rectangle,
    differ,
    gap,
    plan_cost,
    set_rectangle,
    suits,
)
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import HEIGHT, WIDTH
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

_MOST_NEIGHBOURS = 10  # that are removed with a department
_MOVES_PER_PAIR = 10  # a packing of K departments gets this many moves times (K + 1)²
_HOT, _COLD, _PENALTY, _PENALTY_RISE = 0.7, 0.02, 10.0, 4.0


@kernel
def repack(
    tables: Tables,
    plan: Floats,
    best: Floats,
    work: int,
    hot: float,
    cold: float,
    state: RandomState,
) -> None:
    """Take steps from `plan` for about `work` annealing moves, and keep the best plan in `best`."""
    cost, best_cost = plan_cost(tables, plan), plan_cost(tables, best)
    trial, done = np.zeros(plan.shape), 0
    while done < work:
        copy_plan(trial, plan)
        first, end, removed = ruin(tables, trial, cost >= tables.ceiling, state)
        moves = _recreate(tables, trial, first, end, removed, state)
        done += moves + 20 + len(plan) * len(removed)  # the rest of a step takes about that long
        new_cost = plan_cost(tables, trial)
        if new_cost - cost <= metropolis_threshold(state, geometric(hot, cold, done / work)):
            cost = new_cost
            copy_plan(plan, trial)
            if cost < best_cost:
                best_cost = cost
                copy_plan(best, plan)


@kernel
def ruin(
    tables: Tables, plan: Floats, is_incomplete: bool, state: RandomState
) -> tuple[int, int, Bools]:
    """Choose periods and departments to pack again. This may send others back to a rectangle."""
    periods, size = len(plan), plan.shape[1]
    removed = np.zeros(size, np.bool_)
    period, seed = random_below(state, periods), random_below(state, size)
    if is_incomplete and random_below(state, 4):  # mostly start from one that has no rectangle
        while plan[period, seed, WIDTH] > 0:
            period, seed = random_below(state, periods), random_below(state, size)
    first, end = _periods_around(plan, period, seed, tables.tolerance, state)
    # The square favours few neighbours.
    neighbours = int((min(size, _MOST_NEIGHBOURS) + 1) * random_unit(state) ** 2)
    if random_below(state, 8) == 0:
        _remove_moved(tables, plan, period, first, removed, state)
        neighbours = random_below(state, 2)
    if not _send_back(tables, plan, first, end, seed, removed, state):
        removed[seed] = tables.fixed[seed, WIDTH] == 0
        if plan[period, seed, WIDTH] == 0:
            seed = random_below(state, size)
        elif random_below(state, 2):  # free a second area, so that the two can trade departments
            other, share = random_below(state, size), random_below(state, neighbours + 1)
            _remove_around(tables, plan, period, first, other, share + 1, removed, state)
            neighbours -= share
    _remove_around(tables, plan, period, first, seed, neighbours, removed, state)
    return first, end, removed


@hot_kernel
def _remove_moved(
    tables: Tables, plan: Floats, period: int, first: int, removed: Bools, state: RandomState
) -> None:
    """Remove departments that pay for a move anyway, wherever they are; if many, a random few."""
    before, count = plan[first - 1] if first else tables.today, 0
    for i in range(len(removed)):
        if tables.move_cost[first, i] > 0 and tables.fixed[i, WIDTH] == 0:
            removed[i] = differ(before[i], plan[period, i], tables.tolerance)
            count += removed[i]
    for i in range(len(removed)):
        if removed[i] and random_below(state, count) >= _MOST_NEIGHBOURS:
            removed[i] = False


@hot_kernel
def _periods_around(
    plan: Floats, period: int, department: int, tolerance: float, state: RandomState
) -> tuple[int, int]:
    """A range that holds a period. Each end is mostly where the department moves, else random."""
    first, end, rectangle = period, period + 1, plan[period, department]
    while first > 0 and not differ(plan[first - 1, department], rectangle, tolerance):
        first -= 1
    while end < len(plan) and not differ(plan[end, department], rectangle, tolerance):
        end += 1
    if random_below(state, 3) == 0:
        first = random_below(state, period + 1)
    if random_below(state, 3) == 0:
        end = period + 1 + random_below(state, len(plan) - period)
    return first, end


@hot_kernel
def _send_back(
    tables: Tables,
    plan: Floats,
    first: int,
    end: int,
    department: int,
    removed: Bools,
    state: RandomState,
) -> bool:
    """Perhaps undo a department's move, and then those of the evicted; say whether it was done."""
    earlier = plan[first - 1] if first else tables.today
    homes = plan[end] if end < len(plan) and random_below(state, 2) else earlier
    if random_below(state, 2) or not _send_to(tables, plan, first, end, department, homes, removed):
        return False
    for _ in range(random_below(state, 4)):
        for other in range(len(removed)):
            if removed[other] and random_below(state, 4):
                _send_to(tables, plan, first, end, other, homes, removed)
    return True


@hot_kernel
def _send_to(
    tables: Tables, plan: Floats, first: int, end: int, i: int, homes: Floats, removed: Bools
) -> bool:
    """Give department i its rectangle in `homes`, if that is a change which the rules allow."""
    if tables.move_cost[first, i] == 0 or tables.fixed[i, WIDTH] > 0:
        return False
    is_change = False
    for period in range(first, end):
        is_change |= differ(plan[period, i], homes[i], tables.tolerance)
        if not suits(tables, period, i, homes[i]):
            return False
    if not is_change or conflict(tables, tables.fixed, i, homes[i]) >= 0:
        return False
    for period in range(first, end):
        other = conflict(tables, plan[period], i, homes[i])
        while other >= 0:
            removed[other] = True
            set_rectangle(plan[period, other], 0.0, 0.0, 0.0, 0.0)
            other = conflict(tables, plan[period], i, homes[i])
        copy_rectangle(plan[period, i], homes[i])
    removed[i] = False
    return True


@kernel
def _remove_around(
    tables: Tables,
    plan: Floats,
    period: int,
    first: int,
    seed: int,
    count: int,
    removed: Bools,
    state: RandomState,
) -> None:
    """Remove departments near a seed, with a random preference for those that move anyway."""
    placed, before = plan[period], plan[first - 1] if first else tables.today
    length = math.sqrt(tables.area[period, seed])
    remoteness, reluctance = np.zeros(len(placed)), 4 * length * random_unit(state)
    for i in range(len(placed)):
        near = max(0.0, gap(placed[seed], placed[i]))
        near += centre_distance(placed[seed], placed[i], False)
        remoteness[i] = near + 2 * length * random_unit(state) if i != seed else -math.inf
        if tables.move_cost[first, i] > 0 and not differ(before[i], placed[i], tables.tolerance):
            remoteness[i] += reluctance
    for _ in range(count):
        nearest = -1
        for i in range(len(placed)):
            is_movable = not removed[i] and tables.fixed[i, WIDTH] == 0
            if is_movable and (nearest < 0 or remoteness[i] < remoteness[nearest]):
                nearest = i
        if nearest >= 0:
            removed[nearest] = True


@kernel
def _recreate(
    tables: Tables, plan: Floats, first: int, end: int, removed: Bools, state: RandomState
) -> int:
    """Pack the removed departments, or leave them unplaced; return the number of moves tried."""
    departments, count = np.empty(len(removed), np.int64), 0
    for i in range(len(removed)):
        if removed[i]:
            departments[count] = i
            count += 1
            for period in range(first, end):
                set_rectangle(plan[period, i], 0.0, 0.0, 0.0, 0.0)
    if count == 0:
        return 0
    packing = packing_of(tables, plan, departments[:count], first, end, 1.0, state)
    if not _may_fit(packing):
        return 0
    moves = _MOVES_PER_PAIR * (min(count, 2 * _MOST_NEIGHBOURS) + 1) ** 2
    annealing = start_annealing(packing, 1 + count // 4, _PENALTY, state)
    anneal(packing, annealing, moves, _HOT, _COLD, _PENALTY_RISE, _PENALTY_RISE, state)
    place_best(tables, packing, annealing, plan)
    return moves


@kernel
def _may_fit(packing: Packing) -> bool:
    """Whether best-fit decreasing finds a region for each department, by area and least side."""
    regions, waiting, room = (
        packing.regions,
        np.zeros(len(packing.area)),
        np.zeros(len(packing.regions)),
    )
    for i in range(len(waiting)):
        waiting[i] = packing.area[i] * (1 - ROUNDING)
    for at in range(len(room)):
        room[at] = regions[at, WIDTH] * regions[at, HEIGHT]
    for _ in range(len(waiting)):
        largest, tightest = 0, -1
        for i in range(len(waiting)):
            if waiting[i] > waiting[largest]:
                largest = i
        side = packing.side[largest] * (1 - ROUNDING)
        for at in range(len(room)):
            fits = (
                room[at] >= waiting[largest]
                and min(regions[at, WIDTH], regions[at, HEIGHT]) >= side
            )
            if fits and (tightest < 0 or room[at] < room[tightest]):
                tightest = at
        if tightest < 0:
            return False
        room[tightest] -= waiting[largest]
        waiting[largest] = 0.0
    return True


@hot_kernel
def copy_plan(target: Floats, source: Floats) -> None:
    for period in range(len(source)):
        for i in range(source.shape[1]):
            copy_rectangle(target[period, i], source[period, i])
