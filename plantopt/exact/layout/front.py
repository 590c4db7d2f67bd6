"""Every plan that no other beats in both moves and handling, by labelling whole layouts.

This is Rosenblatt's dynamic programme with a set of labels for each state in place of one cost, as
in Martins (1984), "On a multicriteria shortest path problem". A label is the moves and the handling
of a plan that ends in the state. What follows depends only on the state, so a label that another of
its state dominates is dropped.
"""

from typing import NamedTuple

import numpy as np

from plantopt.exact.layout.states import (
    States,
    all_states,
    movable_departments,
    period_costs,
    state_count,
)
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import entry_costs, move_matrix, spending_caps
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.context import Run

_MOST_STATES = 4_000_000
_MOST_LABELS = 20_000_000
_PAIRS_PER_SECOND = 5e6  # of states in neighbouring periods, each with some tens of labels


class _Labels(NamedTuple):
    """One period's labels, by rising handling. `before` is the index of the label extended."""

    state: Ints
    moves: Floats
    handling: Floats
    before: Ints

    def sorted(self) -> "_Labels":
        order = np.lexsort((self.moves, self.handling))
        return _Labels(
            self.state[order], self.moves[order], self.handling[order], self.before[order]
        )


def front(run: Run[Layout]) -> list[LayoutSolution] | None:
    """A plan for each point of the front; None if that is out of reach, or the run has stopped."""
    layout, periods = run.instance, run.instance.shape[0]
    count = state_count(layout, _MOST_STATES) if layout.features <= HALL else None
    if count is None or count**2 * (periods - 1) > _PAIRS_PER_SECOND * run.remaining:
        return None
    states = all_states(layout, count)
    if not len(states):
        return []
    stages = [_first_labels(layout, states)]
    for period in range(1, periods):
        if (labels := _extended(run, period, states, stages[-1])) is None:
            return None
        stages.append(labels)
    return [_plan(states, stages, last) for last in _record_lows(stages[-1].moves).tolist()]


def _first_labels(layout: Layout, states: States) -> _Labels:
    """One label for each state that the first budget lets the departments reach."""
    costs = period_costs(layout, 0, states)
    reached = np.flatnonzero(np.isfinite(costs))
    moves = np.zeros(len(reached))
    for by_location, locations in zip(entry_costs(layout), states[reached].T, strict=True):
        moves += by_location[locations]
    return _Labels(reached, moves, costs[reached] - moves, reached).sorted()


def _extended(run: Run[Layout], period: int, states: States, old: _Labels) -> _Labels | None:
    """The next period's labels. A move adds no handling, so the old ones stay in their order."""
    layout = run.instance
    handling, cap = period_costs(layout, period, states), spending_caps(layout)[period]
    matrices = {each: move_matrix(layout, period, each) for each in movable_departments(layout)}
    new, count = [], 0
    for target, locations in enumerate(states):
        if run.should_stop() or count > _MOST_LABELS:
            return None
        spent = np.zeros(len(states))
        for department, matrix in matrices.items():
            spent += matrix[states[:, department], locations[department]]
        moves = (
            old.moves + np.where(spent <= cap, layout.discount[period] * spent, np.inf)[old.state]
        )
        kept = _record_lows(moves)
        state = np.full(len(kept), target)
        new.append(_Labels(state, moves[kept], old.handling[kept] + handling[target], kept))
        count += len(kept)
    return _Labels(*map(np.concatenate, zip(*new, strict=True))).sorted()


def _record_lows(moves: Floats) -> Ints:
    """The labels with fewer moves than all before them, which have no more handling."""
    lowest = np.minimum.accumulate(np.append(np.inf, moves))
    return np.flatnonzero(lowest[1:] < lowest[:-1])


def _plan(states: States, stages: list[_Labels], label: int) -> LayoutSolution:
    plan = []
    for labels in reversed(stages):
        plan.append(states[labels.state[label]])
        label = labels.before[label]
    return LayoutSolution(np.array(plan[::-1], dtype=np.int64))
