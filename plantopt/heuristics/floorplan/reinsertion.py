"""Large-neighbourhood search under a hall's rules: take departments out and insert them again.

The departments are chosen as in `repacking.py`, and then inserted one by one (`insertion.py`).

The annealing may pass a budget for a penalty, since good plans spend nearly all of it. While no
complete plan is known, each unplaced department has a penalty too. A penalty rises while it is paid
and falls while it is not, so a department that is hard to place soon comes first.

Source: Christiaens and Vanden Berghe (2020). Slack induction by string removals for vehicle routing
problems. Transportation Science 54, 417-433.
"""

import numpy as np

from plantopt.heuristics.annealing import geometric, metropolis_threshold
from plantopt.heuristics.floorplan.insertion import Workspace, insert, new_workspace, random_style
from plantopt.heuristics.floorplan.plans import Tables, plan_cost, set_rectangle
from plantopt.heuristics.floorplan.repacking import copy_plan, ruin
from plantopt.heuristics.floorplan.rules import Rules, cost_under_rules, drop_misplaced, overrun
from plantopt.heuristics.permutations import order_from_keys
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import WIDTH
from plantopt.run.kernels import hot_kernel, kernel
from plantopt.run.randomness import RandomState, random_below, random_unit

_MOVES_PER_STEP, _MOVES_PER_INSERTION = 20, 10  # annealing moves that take about as long
_FORCED_MOVES = 0.3  # the share of steps in which the first department may not stay
_RISE, _FALL = 1.01, 0.999  # of a penalty in one step
_LEAST_PENALTY, _MOST_PENALTY = 0.01, 1e6


@kernel
def reinsert(
    tables: Tables,
    rules: Rules,
    plan: Floats,
    best: Floats,
    penalties: Floats,
    work: int,
    hot: float,
    cold: float,
    state: RandomState,
) -> None:
    """Take steps from `plan` for about `work` annealing moves, and keep the best plan in `best`.

    `penalties` has an entry for each department, in multiples of `Tables.ceiling`, and last the one
    for each unit of money beyond a budget.
    """
    trial, workspace, done = np.zeros(plan.shape), new_workspace(tables, rules), 0
    best_cost = cost_under_rules(tables, rules, best)
    while done < work:
        _adapt(tables, rules, plan, penalties)
        cost = _penalised_cost(tables, rules, plan, penalties)
        copy_plan(trial, plan)
        first, end, removed = ruin(tables, trial, _has_unplaced(plan), state)
        _take_out(trial[first:end], removed)
        drop_misplaced(tables, rules, trial, plan)  # of those that were sent back
        count = _insert_unplaced(tables, rules, trial, first, end, workspace, state)
        done += _MOVES_PER_STEP + _MOVES_PER_INSERTION * count
        true_cost = cost_under_rules(tables, rules, trial)
        if true_cost < best_cost:
            best_cost = true_cost
            copy_plan(best, trial)
        threshold = metropolis_threshold(state, geometric(hot, cold, done / work))
        if _penalised_cost(tables, rules, trial, penalties) - cost <= threshold:
            copy_plan(plan, trial)


@kernel
def _insert_unplaced(
    tables: Tables,
    rules: Rules,
    plan: Floats,
    first: int,
    end: int,
    workspace: Workspace,
    state: RandomState,
) -> int:
    """Insert the departments that are unplaced in some periods, and return their number."""
    size, largest_first = plan.shape[1], random_below(state, 2)
    waiting, keys, order = np.empty(size, np.bool_), np.empty(size), np.empty(size, np.int64)
    for i in range(size):
        waiting[i] = _has_unplaced(plan[first:end, i : i + 1])
        keys[i] = -(1 + random_unit(state)) * (tables.area[first, i] if largest_first else 1.0)
    _take_out(plan[first:end], waiting)
    order_from_keys(keys, order)
    style, count = random_style(first, end, state), 0
    for place in range(size):
        i = order[place]
        if waiting[i]:
            may_stay = count > 0 or random_unit(state) > _FORCED_MOVES
            insert(tables, rules, plan, i, style, may_stay, workspace, state)
            count += 1
    return count


@hot_kernel
def _take_out(periods: Floats, removed: Bools) -> None:
    for period in range(len(periods)):
        for i in range(len(removed)):
            if removed[i]:
                set_rectangle(periods[period, i], 0.0, 0.0, 0.0, 0.0)


@hot_kernel
def _has_unplaced(part: Floats) -> bool:
    """Whether a department has no rectangle, in a plan or in some periods and departments of it."""
    for period in range(len(part)):
        for i in range(part.shape[1]):
            if part[period, i, WIDTH] == 0:
                return True
    return False


@hot_kernel
def _penalised_cost(tables: Tables, rules: Rules, plan: Floats, penalties: Floats) -> float:
    cost = plan_cost(tables, plan) + penalties[-1] * overrun(tables, rules, plan)
    for i in range(plan.shape[1]):
        if _has_unplaced(plan[:, i : i + 1]):
            cost += tables.ceiling * penalties[i]
    return float(cost)


@hot_kernel
def _adapt(tables: Tables, rules: Rules, plan: Floats, penalties: Floats) -> None:
    """Raise the penalties that a plan pays, and lower the others."""
    for at in range(len(penalties)):
        if at < plan.shape[1]:
            is_paid, least = _has_unplaced(plan[:, at : at + 1]), 1.0
        else:
            is_paid, least = overrun(tables, rules, plan) > 0, _LEAST_PENALTY
        changed = penalties[at] * (_RISE if is_paid else _FALL)
        penalties[at] = min(max(changed, least), _MOST_PENALTY)
