"""Layouts for the published metaheuristics: an order of the locations for each period."""

from typing import NamedTuple

import numpy as np

from plantopt.heuristics.encoding import Encoding
from plantopt.heuristics.placements import (
    Placements,
    find_holders,
    may_stand,
    pair_cost,
    read_only,
    take_place,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.layout.apart import separation
from plantopt.instances.layout.data import NEW
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import cheapest_first_layout, spending_caps
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.randomness import RandomState


class _Moves(NamedTuple):
    cost: Floats  # T×N×L×L, or T×N×1×1 where from and to do not matter
    per_distance: Floats
    distance: Floats
    initial: Ints  # empty where there is none


class LayoutEncoding(Placements):
    """Plans that keep to `fixed`, `forbidden`, the areas and the budgets.

    Breaking `apart` is not repaired but penalised, for each department that is too close.
    """

    def __init__(self, layout: Layout, state: RandomState) -> None:
        super().__init__(layout.shape[0], layout.allowed, state)
        cost, initial = layout.move_cost, layout.initial_layout
        self._moves = _Moves(
            read_only(cost if cost.ndim == 4 else cost[:, :, np.newaxis, np.newaxis]),
            read_only(layout.move_cost_per_distance),
            read_only(layout.distance),
            np.array([] if initial is None else initial, np.int64),
        )
        self._flow, self._discount = read_only(layout.flow_cost), read_only(layout.discount)
        self._caps = spending_caps(layout)
        self._budgeted = bool(np.isfinite(self._caps).any())
        self._fallback = np.arange(self.places)
        if initial is not None and np.isfinite(self._caps[0]):
            self._fallback = self.completed(cheapest_first_layout(layout))
        # Each period's latest layout with its handling cost: neighbours share most periods.
        self._latest = np.full((self.periods, self.items), -1, np.int64)
        self._handling = np.zeros(self.periods)
        self._separation = separation(layout)
        self._penalty = 1 + 2 * _highest_cost(layout) if len(layout.apart) else 0.0

    def mutate(self, genes: Ints) -> None:
        super().mutate(genes)
        self._within_budgets(genes)

    def repaired(self, genes: Ints) -> Ints:
        self._within_budgets(super().repaired(genes))
        return genes

    def costs(self, genes: Ints) -> Floats:
        costs = _costs(
            genes, self._flow, self._discount, self._latest, self._handling, *self._moves
        )
        if self._penalty:
            _add_penalties(genes, costs, self._penalty, *self._separation)
        return costs

    def solution(self, row: Ints) -> LayoutSolution:
        return LayoutSolution(row.reshape(self.periods, -1)[:, : self.items].copy())

    def genes(self, solution: LayoutSolution) -> Ints:
        return np.concatenate([self.completed(layout) for layout in solution.locations])

    def _within_budgets(self, genes: Ints) -> None:
        if self._budgeted:
            _keep_budgets(genes, self._caps, self._fallback, self.allowed, *self._moves)


@supports(HALL)
def encoding(instance: Layout, state: RandomState) -> Encoding:
    """The encoding of a layout."""
    return LayoutEncoding(instance, state)


def _highest_cost(layout: Layout) -> float:
    """A cost that no plan passes."""
    periods, departments, _ = layout.shape
    per_distance = layout.flow_cost.sum() + periods * layout.move_cost_per_distance.sum()
    moves = periods * departments * layout.move_cost.max()
    return float(per_distance * layout.distance.max() + moves)


@kernel
def _add_penalties(
    genes: Ints, costs: Floats, penalty: float, partner: Ints, least: Floats, distance: Floats
) -> None:
    for row in range(len(genes)):
        for start in range(0, genes.shape[1], len(distance)):
            now = genes[row, start:]
            for department in range(len(partner)):
                for slot in range(partner.shape[1]):
                    there = now[partner[department, slot]]
                    if distance[now[department], there] < least[department, slot]:
                        costs[row] += penalty


@kernel(inline="always")
def _move_cost(moves: _Moves, period: int, department: int, origin: int, target: int) -> float:
    if origin in (target, NEW):
        return 0.0
    cost = moves.cost
    by_place = cost.shape[2] > 1
    fixed = cost[period, department, origin, target] if by_place else cost[period, department, 0, 0]
    return fixed + moves.per_distance[department] * moves.distance[origin, target]


@hot_kernel
def _spending(moves: _Moves, period: int, before: Ints, now: Ints) -> float:
    """The cost of entering a period; `before` is empty where nothing comes before."""
    total = 0.0
    for department in range(min(len(before), len(moves.per_distance))):
        if before[department] != now[department]:
            total += _move_cost(moves, period, department, before[department], now[department])
    return total


@kernel
def _costs(
    genes: Ints,
    flow: Floats,
    discount: Floats,
    latest: Ints,
    handling: Floats,
    move_cost: Floats,
    per_distance: Floats,
    distance: Floats,
    initial: Ints,
) -> Floats:
    moves, places = _Moves(move_cost, per_distance, distance, initial), len(distance)
    costs = np.empty(len(genes))
    for row in range(len(genes)):
        before, total = initial, 0.0
        for period in range(len(flow)):
            now, changed = genes[row, period * places : (period + 1) * places], False
            for department in range(latest.shape[1]):
                changed |= latest[period, department] != now[department]
                latest[period, department] = now[department]
            if changed:
                handling[period] = pair_cost(flow[period], distance, now)
            total += discount[period] * (handling[period] + _spending(moves, period, before, now))
            before = now
        costs[row] = total
    return costs


@kernel
def _keep_budgets(
    genes: Ints,
    caps: Floats,
    fallback: Ints,
    allowed: Bools,
    move_cost: Floats,
    per_distance: Floats,
    distance: Floats,
    initial: Ints,
) -> None:
    """A period that overspends starts again from the one before; the first, from `fallback`."""
    moves, places = _Moves(move_cost, per_distance, distance, initial), len(distance)
    wanted, holder = np.empty(places, np.int64), np.empty(places, np.int64)
    for row in range(len(genes)):
        before, safe = initial, fallback
        for period in range(len(caps)):
            now = genes[row, period * places : (period + 1) * places]
            if _spending(moves, period, before, now) > caps[period]:
                for item in range(places):
                    wanted[item], now[item] = now[item], safe[item]
                _move_toward(moves, period, caps[period], allowed, before, now, wanted, holder)
            if _spending(moves, period, before, now) > caps[period]:  # by rounding alone
                for item in range(places):
                    now[item] = safe[item]
            before = safe = now


@hot_kernel
def _move_toward(
    moves: _Moves,
    period: int,
    cap: float,
    allowed: Bools,
    before: Ints,
    now: Ints,
    wanted: Ints,
    holder: Ints,
) -> None:
    """Exchange each department in turn onto its wanted location, where allowed and affordable."""
    find_holders(now, holder)
    spent = _spending(moves, period, before, now)
    for department in range(len(allowed)):
        here, there = now[department], wanted[department]
        other = holder[there]
        if here == there or not may_stand(allowed, other, here):
            continue
        more = _extra_move_cost(moves, period, before, department, here, there)
        if other < len(allowed):
            more += _extra_move_cost(moves, period, before, other, there, here)
        if spent + more <= cap:
            take_place(now, holder, department, there)
            spent += more


@hot_kernel
def _extra_move_cost(
    moves: _Moves, period: int, before: Ints, department: int, old: int, new: int
) -> float:
    """How much more a department's move costs when it ends on `new` instead of `old`."""
    origin = before[department]
    paid = _move_cost(moves, period, department, origin, old)
    return _move_cost(moves, period, department, origin, new) - paid
