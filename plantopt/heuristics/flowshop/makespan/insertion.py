"""The insertion neighbourhood of a permutation flow shop, with Taillard's acceleration.

With the heads e of the jobs before a position and the tails q of those after it, inserting a job
with the times p there gives the makespan

    max over machines m of f[m] + q[m],  where f[m] = max(f[m − 1], e[m]) + p[m].

All positions of a job thus take O(jobs × machines). Each SIMD lane moves another job. Tails are the
heads of the reversed shop, so one scan serves the moves in both directions. Of positions with equal
makespan, the one that leaves the machines least idle wins.

References:
    Taillard (1990). Some efficient heuristic methods for the flow shop sequencing problem.
    Fernandez-Viagas and Framinan (2014). On insertion tie-breaking rules in heuristics for the
    permutation flowshop scheduling problem.
"""

from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.run.kernels import NO_NAN, hot_kernel, inline_kernel
from plantopt.run.simd import LANES, broadcast, lane_indices, load, pointer_to, select_less, store

FORWARD, BACKWARD = 0, 1
TIE = 1e-9  # makespans that differ by less than this share are equal


class Insertions(NamedTuple):
    """A job order with its heads and tails, and the workspace of the scans."""

    times: Floats  # direction × job × machine; backward, the machines are reversed
    order: Ints
    heads: Floats  # [direction, k, machine]: when the direction's first k jobs have ended
    moved_times: Floats  # machine × lane: the times of each lane's job
    lane_heads: Floats  # machine × lane: the heads without each lane's job
    lane_cost: Floats  # each lane's least makespan, plus its tie-breaker
    lane_target: Floats  # and the position that gives it


def insertions(times: Floats) -> Insertions:
    """The arrays for J×M processing times."""
    jobs, machines = times.shape
    return Insertions(
        times=np.ascontiguousarray([times, times[:, ::-1]]),
        order=np.arange(jobs),
        heads=np.zeros((2, jobs + 1, machines)),
        moved_times=np.zeros((machines, LANES)),
        lane_heads=np.zeros((machines, LANES)),
        lane_cost=np.zeros(LANES),
        lane_target=np.zeros(LANES),
    )


@inline_kernel
def _position(direction: int, index: int, count: int) -> int:
    """The position in the order of the job that comes at `index` in a direction."""
    return index if direction == FORWARD else count - 1 - index


@hot_kernel(fastmath=NO_NAN)
def update_heads(state: Insertions, count: int, first: int, last: int) -> float:
    """The makespan of the first `count` jobs, after a change from position `first` to `last`."""
    machines = state.times.shape[2]
    for direction in range(2):
        for index in range(first if direction == FORWARD else count - 1 - last, count):
            times = state.times[direction, state.order[_position(direction, index, count)]]
            before, after = state.heads[direction, index], state.heads[direction, index + 1]
            end = 0.0
            for machine in range(machines):
                end = max(end, before[machine]) + times[machine]
                after[machine] = end
    return state.heads[FORWARD, count, machines - 1]


@hot_kernel
def best_move(state: Insertions, count: int, first: int) -> tuple[float, int, int]:
    """The best shift of one of the `LANES` jobs from position `first` on, among `count` jobs.

    Returns its makespan with the tie-breaker, and the job's old and new position. The makespan is
    infinite if there is no other position.
    """
    lanes = min(LANES, count - first)
    state.lane_cost[:] = np.inf
    for direction in range(2):
        _scan(state, count, first, lanes, direction)
    best = 0
    for lane in range(1, lanes):
        if state.lane_cost[lane] < state.lane_cost[best]:
            best = lane
    return state.lane_cost[best], first + best, int(state.lane_target[best])


@hot_kernel
def _scan(state: Insertions, count: int, first: int, lanes: int, direction: int) -> None:
    """Try each lane's job behind every job that follows it in a direction."""
    machines = state.times.shape[2]
    begin = first if direction == FORWARD else count - first - lanes
    for machine in range(machines):
        state.lane_heads[machine] = state.heads[direction, begin, machine]
        for lane in range(lanes):
            job = state.order[first + lane]
            state.moved_times[machine, lane] = state.times[direction, job, machine]
    moved_times, lane_heads = pointer_to(state.moved_times), pointer_to(state.lane_heads)
    zero, half, one = broadcast(0.0), broadcast(0.5), broadcast(1.0)
    source = broadcast(float(first)) + lane_indices()
    if direction == BACKWARD:
        source = broadcast(count - 1.0) - source
    least, target = load(pointer_to(state.lane_cost), 0), load(pointer_to(state.lane_target), 0)
    for index in range(begin, count):
        position = _position(direction, index, count)
        times = pointer_to(state.times[direction, state.order[position]])
        tails = pointer_to(state.heads[1 - direction, count - 1 - index])
        distance = broadcast(float(index)) - source
        present = select_less(distance * distance, half, zero, one)  # 0 at the lane's own job
        head = end = makespan = idle = zero
        for machine in range(machines):
            above = load(lane_heads, machine * LANES)
            head = select_less(head, above, above, head) + present * broadcast(times[machine])
            store(lane_heads, machine * LANES, head)
            start = select_less(end, head, head, end)
            idle = idle + (start - head)
            end = start + load(moved_times, machine * LANES)
            path = end + broadcast(tails[machines - 1 - machine])
            makespan = select_less(makespan, path, path, makespan)
        cost = makespan + idle * broadcast(TIE / machines)
        cost = select_less(distance, half, broadcast(np.inf), cost)
        target = select_less(cost, least, broadcast(float(position)), target)
        least = select_less(cost, least, cost, least)
    store(pointer_to(state.lane_cost), 0, least)
    store(pointer_to(state.lane_target), 0, target)
