"""Rosenblatt's dynamic programme, whose states in each period are all allowed layouts.

    cost[t, s] = handling[t, s] + min over r of (cost[t - 1, r] + moves[t, r, s])

where the moves from r to s must keep to the budget. A state is pruned only if

- it cannot beat the incumbent even with every later period at its cheapest and no more moves, or
- its handling exceeds its period's cheapest by more than any moves into and out of the period can
  cost, and the budgets allow any such moves.

Rosenblatt (1986), The dynamics of plant layout.
"""

import math
from dataclasses import dataclass

import numpy as np

from plantopt.errors import InputError
from plantopt.exact.layout.states import (
    States,
    all_states,
    dp_bytes,
    most_states,
    movable_departments,
    period_costs,
    state_count,
)
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.layout.apart import LayoutFinder
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import cheapest_first_layout, move_matrix, spending_caps
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.run.context import Run
from plantopt.run.incumbent import TOLERANCE
from plantopt.run.kernels import kernel
from plantopt.run.parallel import on_all_workers
from plantopt.run.resources import require_memory

MOST_STATES = 4_000_000  # a little over 10!, the layouts of ten departments
_SHORTLIST = 1500  # the states of the first, heuristic pass


@dataclass(frozen=True)
class _Stage:
    """A period's surviving states, cheapest first, each with its best predecessor's row."""

    states: States
    cost: Floats
    predecessor: Ints


@supports(HALL)
def dp(run: Run[Layout]) -> None:
    """A pass over each period's cheapest layouts finds a plan, which prunes the exact pass."""
    layout = run.instance
    periods = layout.shape[0]
    count = state_count(layout, MOST_STATES)
    if count is None:
        most = most_states(layout)
        many = f"{most:,}" if most < 10**12 else f"about 10^{int(math.log10(most))}"
        raise InputError(
            f"dp would list up to {many} layouts of {layout.shape[1]} departments, and its limit "
            f"is {MOST_STATES:,} allowed layouts of 10; use the method auto"
        )
    require_memory(dp_bytes(layout, count), f"dp on {layout.describe()}", "use the method auto")
    run.offer(LayoutSolution(np.tile(cheapest_first_layout(layout), (periods, 1))))
    states = all_states(layout, count)
    run.count("layouts", len(states))
    if run.best is None and not _offer_staying(run, states):
        return
    cheapest, shortlist = np.zeros(periods), []
    for period in range(periods):
        if run.should_stop():
            return
        costs = period_costs(layout, period, states)
        cheapest[period] = costs.min()
        wanted = min(len(costs), _SHORTLIST // periods + 1)
        shortlist.append(np.argpartition(costs, wanted - 1)[:wanted])
        run.offer_bound(cheapest.sum())
    _forward_pass(run, states[np.unique(np.concatenate(shortlist))], cheapest, exact=False)
    _forward_pass(run, states, cheapest, exact=True)


def _offer_staying(run: Run[Layout], states: States) -> bool:
    """Offer to keep the first period's best layout throughout; False if no layout is feasible."""
    layout = run.instance
    costs = period_costs(layout, 0, states)
    if not np.isfinite(costs).any():
        run.prove_infeasible(LayoutFinder(layout).reason())
        return False
    run.offer(LayoutSolution(np.tile(states[costs.argmin()], (layout.shape[0], 1))))
    return True


def _forward_pass(run: Run[Layout], states: States, cheapest: Floats, *, exact: bool) -> None:
    """Find the best plan over `states`; with `exact` these are all, so bounds follow."""
    layout = run.instance
    stages: list[_Stage] = []
    for period in range(len(cheapest)):
        if run.should_stop():
            return
        later, cutoff = cheapest[period + 1 :].sum(), run.cutoff
        costs = period_costs(layout, period, states)
        keep = costs <= cutoff - later - (stages[-1].cost[0] if stages else 0)
        if exact:
            keep &= costs <= (cheapest[period] + _most_move_cost(layout, period)) * (1 + TOLERANCE)
        stage = _next_stage(run, period, stages, states[keep], costs[keep], cutoff - later)
        if run.should_stop():
            return
        if not len(stage.cost):
            break
        stages.append(stage)
        if exact:
            run.offer_bound(min(stage.cost[0] + later, run.objective))
    else:
        run.offer(_trace_back(stages))
        exact = exact and run.objective <= stages[-1].cost[0] * (1 + TOLERANCE)
    if exact:
        run.prove_optimal()


def _most_move_cost(layout: Layout, period: int) -> float:
    """The most that the moves into and out of a period can cost; infinite if a budget may bind."""
    total = 0.0
    for entered in range(max(period, 1), min(period + 2, layout.shape[0])):
        most = sum(move_matrix(layout, entered, each).max() for each in movable_departments(layout))
        total += most * layout.discount[entered] if most <= layout.budget[entered] else np.inf
    return total


def _next_stage(
    run: Run[Layout],
    period: int,
    stages: list[_Stage],
    states: States,
    handling: Floats,
    limit: float,
) -> _Stage:
    """The states that can be reached for at most `limit`, their own cost included."""
    layout = run.instance
    predecessor = np.zeros(len(states), dtype=np.int64)
    arrival = np.zeros(len(states))
    if stages:
        before, arrival = stages[-1], np.nextafter(limit - handling, np.inf)
        movable, locations = movable_departments(layout), layout.shape[2]
        moves = np.empty((len(movable), locations, locations))
        for matrix, department in zip(moves, movable, strict=True):
            matrix[...] = move_matrix(layout, period, department).T
        rules = (moves, layout.discount[period], spending_caps(layout)[period])
        old, new = (np.ascontiguousarray(each[:, movable]) for each in (before.states, states))

        def work(subrun: Run[Layout], worker: int) -> None:
            targets, done = np.arange(worker, len(states), run.workers), 0
            for steps in subrun.slices(len(targets), first=16):
                chosen, done = targets[done : done + steps], done + steps
                _best_predecessors(old, before.cost, new, chosen, *rules, arrival, predecessor)

        on_all_workers(run, work)
    cost = handling + arrival
    reached = np.flatnonzero(predecessor >= 0)
    order = reached[np.argsort(cost[reached], kind="stable")]
    run.count("states", len(order))
    return _Stage(states[order], cost[order], predecessor[order])


@kernel
def _best_predecessors(
    before: States,
    cost_before: Floats,
    states: States,
    targets: Ints,
    moves: Floats,
    discount: float,
    cap: float,
    arrival: Floats,
    predecessor: Ints,
) -> None:
    """Each target's cheapest arrival below the limit in `arrival`; predecessor -1 if none."""
    for target in targets:
        best, best_source = arrival[target], -1
        for source in range(len(before)):
            if cost_before[source] >= best:
                break
            spent = 0.0
            for i in range(states.shape[1]):
                spent += moves[i, states[target, i], before[source, i]]
            if spent <= cap and cost_before[source] + discount * spent < best:
                best, best_source = cost_before[source] + discount * spent, source
        arrival[target], predecessor[target] = best, best_source


def _trace_back(stages: list[_Stage]) -> LayoutSolution:
    plan, row = [], 0
    for stage in reversed(stages):
        plan.append(stage.states[row])
        row = stage.predecessor[row]
    return LayoutSolution(np.array(plan[::-1], dtype=np.int64))
