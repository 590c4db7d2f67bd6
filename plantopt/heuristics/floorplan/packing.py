"""The subproblem that all floor-plan heuristics solve: packing departments into free regions.

Some departments are unplaced in a range of periods, and each is to get one rectangle for the
whole range. The other departments stay where they are: they block the floor, and their flows pull.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt.heuristics.floorplan.plans import (
    ROUNDING,
    Tables,
    copy_rectangle,
    entries,
    gap,
    set_rectangle,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.floorplan.data import HEIGHT, WIDTH, X, Y
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.randomness import RandomState, random_unit

SURPLUS_REGIONS = 4  # a packing has at most this many more regions than departments


class Pairs(NamedTuple):
    """Pairs of rows of `Packing.centres`, each with a number."""

    ends: np.ndarray  # 2×P, unsigned
    value: Floats


class Packing(NamedTuple):
    """The subproblem. Its K departments are numbered from 0."""

    departments: Ints  # their numbers in the instance
    first: int  # the first period
    end: int  # the period after the last
    area: Floats
    side: Floats
    regions: Floats
    spare: float  # the regions' area less the departments'
    centres: Floats  # x and y of the K departments, then of all N in each of the periods
    flows: Pairs  # with the cost of a unit of distance
    apart: Pairs  # with the least distance
    euclidean: bool
    length: float  # the side of a square of the mean area
    pull: float  # the typical cost of shifting a department by a unit of distance


@kernel
def packing_of(
    tables: Tables,
    plan: Floats,
    departments: Ints,
    first: int,
    end: int,
    noise: float,
    state: RandomState,
) -> Packing:
    """The subproblem for one or more unplaced departments; `noise` is as in `free_regions`."""
    count, size = len(departments), plan.shape[1]
    area, side = np.zeros(count), np.zeros(count)
    least_area, least_side, total = math.inf, math.inf, 0.0
    for i in range(count):
        for period in range(first, end):
            area[i] = max(area[i], tables.area[period, departments[i]])
            side[i] = max(side[i], tables.side[period, departments[i]])
        least_area, least_side = min(least_area, area[i]), min(least_side, side[i])
        total += area[i]
    most = count + SURPLUS_REGIONS
    least_side, least_area = least_side * (1 - ROUNDING), least_area * (1 - ROUNDING)
    regions = free_regions(tables, plan[first:end], least_side, least_area, most, noise, state)
    spare = -total
    for region in range(len(regions)):
        spare += regions[region, WIDTH] * regions[region, HEIGHT]

    centres = np.zeros((count + (end - first) * size, 2))
    rows = np.empty((end - first, size), np.int64)  # each department's row of `centres`, or -1
    for period in range(first, end):
        for k in range(size):
            rectangle, row = plan[period, k], count + (period - first) * size + k
            centres[row, X] = rectangle[X] + rectangle[WIDTH] / 2
            centres[row, Y] = rectangle[Y] + rectangle[HEIGHT] / 2
            rows[period - first, k] = row if rectangle[WIDTH] > 0 else -1
        for i in range(count):
            rows[period - first, departments[i]] = i
    flows, pull = _flows(tables.weight[first:end], departments, rows)
    return Packing(
        departments, first, end, area, side, regions, spare, centres, flows,
        _apart(tables.apart, count, rows), tables.euclidean, math.sqrt(total / count), pull,
    )  # fmt: skip


@kernel
def _flows(weight: Floats, departments: Ints, rows: Ints) -> tuple[Pairs, float]:
    """The flows that touch the departments, and the mean Euclidean norm of a department's flows."""
    count, (periods, size) = len(departments), rows.shape
    most = count * (count + periods * (size - count))
    ends, value = np.empty((2, most), np.uint32), np.zeros(most)
    found, norms = 0, 0.0
    for i in range(count):
        squares = 0.0
        for k in range(size):
            total, unlisted = 0.0, 0.0
            for period in range(periods):
                total += weight[period, departments[i], k]
                unlisted += weight[period, departments[i], k]
                row = rows[period, k]
                if period + 1 == periods or rows[period + 1, k] != row:
                    if row > i and unlisted > 0:
                        ends[0, found], ends[1, found], value[found] = i, row, unlisted
                        found += 1
                    unlisted = 0.0
            squares += total * total
        norms += math.sqrt(squares)
    return Pairs(ends, value[:found]), norms / count if norms > 0 else 1.0


@kernel
def _apart(apart: Floats, count: int, rows: Ints) -> Pairs:
    """The least distances that concern one of the first `count` rows."""
    most = len(rows) * len(apart)
    ends, value = np.empty((2, most), np.uint32), np.zeros(most)
    found = 0
    for period in range(len(rows)):
        for at in range(len(apart)):
            one, other = rows[period, int(apart[at, 0])], rows[period, int(apart[at, 1])]
            if 0 <= min(one, other) < count:
                ends[0, found], ends[1, found], value[found] = one, other, apart[at, 2]
                found += 1
    return Pairs(ends, value[:found])


# --------------------------------------------------------------------------------------------------
# Dividing the free part of a floor into disjoint rectangles, the *regions*.
#
# The free space is kept as the list of its maximal rectangles, which may overlap. Blocking a
# rectangle replaces each one that it meets by the up to four parts beside, below and above it. The
# regions are then taken greedily, each being blocked in turn.
#
# Source: Lai and Chan (1997). Developing a simulated annealing algorithm for the cutting stock
# problem. Computers & Industrial Engineering 32, 115-127.

_ALMOST = 1 - 1e-12  # a factor that allows for rounding errors


@kernel
def free_regions(
    tables: Tables,
    periods: Floats,
    side: float,
    area: float,
    most: int,
    noise: float,
    state: RandomState,
) -> Floats:
    """Disjoint rectangles that are free in all of some periods, the larger ones first.

    Args:
        tables: The instance.
        periods: Those periods of a plan.
        side: The least side of a useful region.
        area: The least area of a useful region.
        most: The most regions.
        noise: When areas are compared, each is raised at random by up to this share.
        state: The random generator.
    """
    spaces = np.empty((64 + 16 * (len(tables.obstacles) + periods.shape[1]), 4))
    set_rectangle(spaces[0], 0.0, 0.0, tables.floor[X], tables.floor[Y])
    count = len(spaces[:1])  # a literal 1 would compile `block` twice
    for at in range(len(tables.obstacles)):
        count = block(spaces, count, tables.obstacles[at], side, area)
    for period in range(len(periods)):
        for at in range(periods.shape[1]):
            if periods[period, at, WIDTH] > 0:
                count = block(spaces, count, periods[period, at], side, area)
    regions, found = np.empty((most, 4)), 0
    while count > 0 and found < most:
        largest = 0.0
        for at in range(count):
            size = spaces[at, WIDTH] * spaces[at, HEIGHT] * (1 + noise * random_unit(state))
            if size > largest:
                largest = size
                copy_rectangle(regions[found], spaces[at])
        count = block(spaces, count, regions[found], side, area)
        found += 1
    return regions[:found]


@hot_kernel
def block(spaces: Floats, count: int, blocked: Floats, side: float, area: float) -> int:
    """Take a rectangle out of the first `count` maximal spaces; return their new number."""
    left, bottom = blocked[X], blocked[Y]
    right, top = left + blocked[WIDTH], bottom + blocked[HEIGHT]
    end = count
    for at in range(count):
        if gap(spaces[at], blocked) >= 0:
            continue
        x, y, width, height = entries(spaces[at])
        spaces[at, WIDTH] = 0
        for part in (
            (x, y, left - x, height),
            (right, y, x + width - right, height),
            (x, y, width, bottom - y),
            (x, top, width, y + height - top),
        ):
            is_wide = min(part[WIDTH], part[HEIGHT]) >= side
            if is_wide and part[WIDTH] * part[HEIGHT] >= area and end < len(spaces):
                set_rectangle(spaces[end], *part)
                end += 1
    for at in range(count, end):
        for other in range(end):
            if other != at and spaces[other, WIDTH] > 0 and _contains(spaces[other], spaces[at]):
                spaces[at, WIDTH] = 0
                break
    kept = 0
    for at in range(end):
        if spaces[at, WIDTH] > 0:
            copy_rectangle(spaces[kept], spaces[at])
            kept += 1
    return kept


@hot_kernel
def _contains(outer: Floats, inner: Floats) -> bool:
    return bool(
        outer[X] <= inner[X]
        and outer[Y] <= inner[Y]
        and (inner[X] - outer[X] + inner[WIDTH]) * _ALMOST <= outer[WIDTH]
        and (inner[Y] - outer[Y] + inner[HEIGHT]) * _ALMOST <= outer[HEIGHT]
    )
