"""The best range of periods for an exchange, by dynamic programming.

An exchange names two places in every period. Applied to a range of periods, it changes the handling
cost of each period t in the range by h(t). It changes the cost of the moves into t by start(t) if
the range starts at t, by within(t) if it holds t - 1 and t, and by end(t) if it ends at t - 1. The
least delta of a range that is still open at t is

    open(t) = h(t) + min(start(t), open(t - 1) + within(t))

and the best of all T (T + 1) / 2 ranges is the least open(t - 1) + end(t), or the last open(t).
This is the recurrence of the maximum subarray problem, and takes O(T). A term that breaks a budget
is infinite.
"""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.quadratic.table import (
    Index,
    Placement,
    Places,
    Terms,
    exchange_delta,
)
from plantopt.instances.fields import Floats
from plantopt.run.kernels import inline_kernel


class MoveCosts(NamedTuple):
    """What moves cost. Index N is the vacancy, which moves for nothing."""

    simple: bool  # flat costs and no budget
    discounted: Floats  # T × (N + 1), for the simple case
    fixed: Floats  # T × N × L × L, or T × N × 1 × 1 where the places do not matter
    per_distance: Floats  # N
    distance: Floats  # L × L
    entry: Floats  # (N + 1) × L, from the initial layout
    discount: Floats  # T
    caps: Floats  # T, the most that a period may spend on moves


@inline_kernel
def move_cost(moves: MoveCosts, t: int, item: Index, origin: Index, target: Index) -> float:
    """The undiscounted cost of one department's move into period t."""
    if origin == target:
        return 0.0
    by_place = moves.fixed.shape[2] > 1
    fixed = moves.fixed[t, item, origin, target] if by_place else moves.fixed[t, item, 0, 0]
    return fixed + moves.per_distance[item] * moves.distance[origin, target]


@inline_kernel
def spending_of(moves: MoveCosts, place: Places, t: int) -> float:
    """The undiscounted cost of entering period t."""
    spent = 0.0
    for item in range(len(moves.per_distance)):
        if t == 0:
            spent += moves.entry[item, place[0, item]]
        else:
            spent += move_cost(moves, t, item, place[t - 1, item], place[t, item])
    return spent


@inline_kernel
def simple_swap_delta(
    terms: Terms, moves: MoveCosts, state: Placement, a: Index, b: Index
) -> float:
    """The delta of `best_range` for departments a and b: a faster form for `moves.simple`."""
    was_a, was_b = state.place[0, a], state.place[0, b]
    open_range: float = np.float64(exchange_delta(terms, state, 0, a, b, was_a, was_b))
    best = np.inf
    for t in range(1, len(state.place)):
        at_a, at_b = state.place[t, a], state.place[t, b]
        cost_a, cost_b = moves.discounted[t, a], moves.discounted[t, b]
        stays_a, stays_b = _one_if(was_a == at_a), _one_if(was_b == at_b)
        a_to_b, b_to_a = _one_if(was_a == at_b), _one_if(was_b == at_a)
        saved = cost_a * stays_a + cost_b * stays_b
        start = saved - (cost_a * a_to_b + cost_b * b_to_a)
        within = saved - (cost_a * stays_b + cost_b * stays_a)
        end = saved - (cost_a * b_to_a + cost_b * a_to_b)
        best = _least(best, open_range + end)
        open_range = _least(open_range + within, start) + exchange_delta(
            terms, state, t, a, b, at_a, at_b
        )
        was_a, was_b = at_a, at_b
    return _least(best, open_range)


@inline_kernel
def _one_if(holds: bool) -> float:
    """1 or 0, without a branch."""
    return np.float64(np.int64(holds))


@inline_kernel
def _least(first: float, second: float) -> float:
    """The minimum in one instruction, without the care that `min` takes over NaN."""
    return first if first < second else second


@inline_kernel
def best_range(
    terms: Terms, moves: MoveCosts, state: Placement, spending: Floats, pairs: Places
) -> tuple[float, int, int]:
    """The least delta that the budgets allow, with its first period and one past its last."""
    best, best_first, best_stop = np.inf, 0, 0
    open_range, first = np.inf, 0
    for t in range(len(pairs)):
        j, m = pairs[t, 0], pairs[t, 1]
        a, b = state.occupant[t, j], state.occupant[t, m]
        room = moves.caps[t] - spending[t]
        if t == 0:  # the table already holds the cost of entering
            entry = moves.entry
            spent = (entry[a, m] - entry[a, j]) + (entry[b, j] - entry[b, m])
            start, within, end = 0.0 if spent <= room else np.inf, np.inf, np.inf
        else:
            start, within, end = _border_deltas(moves, state, pairs, t, room)
        if open_range + end < best:
            best, best_first, best_stop = open_range + end, first, t
        if start < open_range + within:
            open_range, first = start, t
        else:
            open_range += within
        open_range += exchange_delta(terms, state, t, a, b, j, m) if j != m else np.inf
    if open_range < best:
        return open_range, first, len(pairs)
    return best, best_first, best_stop


@inline_kernel
def _border_deltas(
    moves: MoveCosts, state: Placement, pairs: Places, t: int, room: float
) -> tuple[float, float, float]:
    """The change in the moves into period t when the range starts there, spans it, or has ended."""
    start = within = end = 0.0
    a, b = state.occupant[t, pairs[t, 0]], state.occupant[t, pairs[t, 1]]
    last = -1
    for slot in range(4):  # the occupants of both pairs, each once
        period = t - slot // 2
        item = state.occupant[period, pairs[period, slot % 2]]
        seen = item == last or (slot >= 2 and item in (a, b))
        last = item
        if seen or item == len(moves.per_distance):
            continue
        origin, target = state.place[t - 1, item], state.place[t, item]
        new_origin = _after_exchange(pairs[t - 1], origin)
        new_target = _after_exchange(pairs[t], target)
        paid = move_cost(moves, t, item, origin, target)
        start += move_cost(moves, t, item, origin, new_target) - paid
        within += move_cost(moves, t, item, new_origin, new_target) - paid
        end += move_cost(moves, t, item, new_origin, target) - paid
    factor = moves.discount[t]
    return (
        factor * start if start <= room else np.inf,
        factor * within if within <= room else np.inf,
        factor * end if end <= room else np.inf,
    )


@inline_kernel
def _after_exchange(pair: Places, place: Index) -> Index:
    """Where the occupant of `place` stands after the exchange."""
    if place == pair[0]:
        return pair[1]
    return pair[0] if place == pair[1] else place
