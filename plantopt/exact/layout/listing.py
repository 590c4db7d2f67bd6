"""Listing every layout of one period through which a plan may cost less than a limit.

A depth-first walk places the departments in order. A partial layout is dropped when its
Gilmore-Lawler bound and its cheapest ways to the periods before and after add up to the limit.
"""

from typing import NamedTuple

import numpy as np

from plantopt.exact.layout.matching import Matching, least_matching, new_matching
from plantopt.exact.layout.neighbours import Neighbours, Places, Ways, cheapest_way, follow
from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import kernel

DEPTH, FOUND, NODES = range(3)  # in Walk.counts; the depth is -1 once the walk is over
_ROOM = 1 << 14
_WORK = 1 << 20


class Stage(NamedTuple):
    """A priced period, its departments in the order in which they are placed."""

    flow: Floats
    distance: Floats
    linear: Floats  # infinite where forbidden
    falling: Floats  # [d, i]: i's flows to the others from d on, largest first
    nearest: Ints  # each location's others, nearest first
    mirrors: Ints
    window: float  # how far above the best value a layout is still listed


class Walk(NamedTuple):
    """One worker's place in the tree, by depth, and the layouts it has found."""

    counts: Ints
    limit: Floats  # one number
    prefix: Ints  # the location that this walk gives each department; -1 for any
    place: Places
    free: Ints
    is_free: Ints
    linear: Floats
    cost: Floats  # of the departments placed
    outside: Floats  # the least that the other periods and the moves add
    fixing: Ints  # a bit for each mirror that leaves the placed departments where they are
    bounds: Floats  # for the next department on each free location; infinite once tried
    near: Floats
    matching: Matching
    found: Places
    values: Floats
    onward: Floats  # the value without the periods before
    next_leaf: Ints
    next_mirror: Places


def new_walk(departments: int, locations: int) -> Walk:
    """Room for walks of one size."""
    levels = departments + 1
    return Walk(
        counts=np.zeros(3, dtype=np.int64),
        limit=np.zeros(1),
        prefix=np.full(departments, -1),
        place=np.zeros(departments, dtype=np.uint8),
        free=np.tile(np.arange(locations), (levels, 1)),
        is_free=np.ones(locations, dtype=np.int64),
        linear=np.zeros((levels, departments, locations)),
        cost=np.zeros(levels),
        outside=np.zeros(levels),
        fixing=np.full(levels, -1),
        bounds=np.zeros((levels, locations)),
        near=np.zeros((locations, locations)),
        matching=new_matching(departments, locations),
        found=np.zeros((_ROOM, departments), dtype=np.uint8),
        values=np.zeros(_ROOM),
        onward=np.zeros(_ROOM),
        next_leaf=np.zeros(_ROOM, dtype=np.int64),
        next_mirror=np.zeros(_ROOM, dtype=np.uint8),
    )


def restart(walk: Walk, stage: Stage, prefix: tuple[int, ...]) -> None:
    """Go back to the root, to walk the layouts that begin with `prefix`."""
    walk.counts[DEPTH] = 0
    walk.prefix[: len(prefix)] = prefix
    walk.linear[0], walk.is_free[:] = stage.linear, 1
    walk.bounds[0] = np.where(np.isfinite(stage.linear[0]), -np.inf, np.inf)


@kernel(_nrt=False)
def advance(
    stage: Stage, before: Neighbours, back: Ways, after: Neighbours, on: Ways, walk: Walk
) -> None:
    """Walk on for a few milliseconds, or until there is no room for another layout."""
    depth, last, work = walk.counts[DEPTH], len(stage.flow) - 1, 0
    walk.outside[0] = back.best[0] + on.best[0]
    while work < _WORK and depth >= 0 and walk.counts[FOUND] < len(walk.values):
        column = _next_column(stage, walk, depth)
        if column < 0:
            depth -= 1
            if depth >= 0:
                walk.is_free[walk.place[depth]] = 1
            continue
        location = walk.free[depth, column]
        _place(stage, walk, depth, column)
        bound = walk.cost[depth + 1] if depth == last else _bound_children(stage, walk, depth + 1)
        room = walk.limit[0] - bound
        work += (len(walk.is_free) - depth) ** 2
        if room > walk.outside[depth]:
            work += follow(after, on, depth, location, room - back.best[depth])
            if room > back.best[depth] + on.best[depth + 1]:
                work += follow(before, back, depth, location, room - on.best[depth + 1])
                walk.outside[depth + 1] = back.best[depth + 1] + on.best[depth + 1]
                if depth == last:
                    _keep(stage, cheapest_way(before, back)[0], after, on, walk)
                elif room > walk.outside[depth + 1]:
                    depth += 1
                    continue
        walk.is_free[location] = 1
    walk.counts[DEPTH] = depth


@kernel(_nrt=False, inline="always")
def _next_column(stage: Stage, walk: Walk, depth: int) -> int:
    """The most promising free location not yet tried, and no mirror image of an earlier one."""
    while True:
        best, least = -1, walk.limit[0] - walk.outside[depth]
        for column in range(len(walk.is_free) - depth):
            if walk.bounds[depth, column] < least:
                best, least = column, walk.bounds[depth, column]
        if best < 0:
            return best
        location = walk.free[depth, best]
        wanted = walk.prefix[depth] < 0 or walk.prefix[depth] == location
        for mirror in range(1, len(stage.mirrors)):
            if walk.fixing[depth] >> mirror & 1 and stage.mirrors[mirror, location] < location:
                wanted = False
        if wanted:
            return best
        walk.bounds[depth, best] = np.inf


@kernel(_nrt=False, inline="always")
def _place(stage: Stage, walk: Walk, depth: int, column: int) -> None:
    """Fill in the next level for department `depth` on a free location."""
    location, locations = walk.free[depth, column], len(walk.is_free)
    walk.counts[NODES] += 1
    walk.bounds[depth, column] = np.inf
    walk.place[depth], walk.is_free[location] = location, 0
    walk.cost[depth + 1] = walk.cost[depth] + walk.linear[depth, depth, location]
    for other in range(locations - depth - 1):
        walk.free[depth + 1, other] = walk.free[depth, other + (other >= column)]
    fixing = walk.fixing[depth]
    for mirror in range(1, len(stage.mirrors)):
        if stage.mirrors[mirror, location] != location:
            fixing &= ~(1 << mirror)
    walk.fixing[depth + 1] = fixing
    for later in range(depth + 1, len(stage.flow)):
        out, back = stage.flow[depth, later], stage.flow[later, depth]
        for other in range(locations - depth - 1):
            there = np.uint64(walk.free[depth + 1, other])
            walk.linear[depth + 1, later, there] = (
                walk.linear[depth, later, there]
                + out * stage.distance[location, there]
                + back * stage.distance[there, location]
            )


@kernel(_nrt=False, inline="always")
def _bound_children(stage: Stage, walk: Walk, depth: int) -> float:
    """Bound the next department on each free location, and return the least of these bounds."""
    rows, columns = len(stage.flow) - depth, len(walk.is_free) - depth
    matching = walk.matching
    for column in range(columns):
        location, count = np.uint64(walk.free[depth, column]), np.uint64(0)
        for rank in range(stage.nearest.shape[1]):
            other = np.uint64(stage.nearest[location, rank])
            walk.near[column, count] = stage.distance[location, other]
            count += np.uint64(walk.is_free[other])
    for row in range(rows):
        department = np.uint64(depth + row)
        for column in range(columns):
            cost = walk.linear[depth, department, np.uint64(walk.free[depth, column])]
            for rank in range(rows - 1):
                cost += stage.falling[depth, department, rank] * walk.near[column, rank]
            matching.cost[row, column] = cost
    room = walk.limit[0] - walk.outside[depth - 1] - walk.cost[depth]
    least = least_matching(matching, rows, columns, room)
    if least >= room:
        return np.inf
    for column in range(columns):
        extra = matching.cost[0, column] - matching.row_price[0] - matching.column_price[column]
        walk.bounds[depth, column] = walk.cost[depth] + least + extra
    return walk.cost[depth] + least


@kernel(_nrt=False, inline="always")
def _keep(stage: Stage, past: float, after: Neighbours, on: Ways, walk: Walk) -> None:
    """List the complete layout if it is below the limit."""
    size, at = len(stage.flow), walk.counts[FOUND]
    future, way = cheapest_way(after, on)
    onward = walk.cost[size] + future
    if past + onward < walk.limit[0]:
        for department in range(size):
            walk.found[at, department] = walk.place[department]
        walk.values[at], walk.onward[at] = past + onward, onward
        walk.next_leaf[at], walk.next_mirror[at] = on.node[way], on.mirror[way]
        walk.counts[FOUND] += 1
        walk.limit[0] = min(walk.limit[0], past + onward + stage.window)
