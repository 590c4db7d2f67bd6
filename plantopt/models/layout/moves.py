"""The moves between periods.

Where a move costs the same from and to anywhere, arrive[t, i, j] >= x[t, i, j] - x[t - 1, i, j].
Otherwise shift[t, i, j, m] carries department i from j to m, as in a transportation problem.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Ints
from plantopt.instances.layout.moves import entry_costs, move_matrix, moves_are_flat
from plantopt.instances.layout.problem import Layout
from plantopt.linear import assign, total, weighted_sum

Terms = list[list[tuple[float, Any]]]


def add(model: Any, layout: Layout, complete: bool) -> None:
    """Add the undiscounted `model.spending[t]`. If `complete`, every move has its `arrive`."""
    periods = range(layout.shape[0])
    entry = entry_costs(layout)
    terms: Terms = [[] for _ in periods]
    terms[0] = [(entry[i, j], x) for (t, i, j), x in model.x.items() if t == 0]
    is_flat = moves_are_flat(layout)
    if is_flat or complete:
        later = ((t, i, j) for t, i, j in model.x if t)
        _add_arrivals(model, [at for at in later if complete or layout.move_cost[at[:2]]])
    if is_flat:
        for (t, i, _), arrive in model.arrive.items():
            terms[t].append((layout.move_cost[t, i], arrive))
    else:
        _add_shifts(model, layout, terms)
    model.spending = pyo.Expression(periods, rule=lambda _, t: weighted_sum(terms[t]))


def load(model: Any, plan: Ints) -> None:
    """Set the variables that `add` made."""
    at = plan.tolist()
    if hasattr(model, "arrive"):
        assign(model.arrive, lambda t, i, j: at[t][i] == j != at[t - 1][i])
    if hasattr(model, "shift"):
        assign(model.shift, lambda t, i, j, m: at[t - 1][i] == j and at[t][i] == m)


def _add_arrivals(model: Any, keys: list[tuple[int, int, int]]) -> None:
    model.arrive = pyo.Var(keys, bounds=(0, 1))
    model.arriving = pyo.Constraint(
        keys, rule=lambda m, t, i, j: m.arrive[t, i, j] >= m.x[t, i, j] - m.x[t - 1, i, j]
    )


def _add_shifts(model: Any, layout: Layout, terms: Terms) -> None:
    options = [np.flatnonzero(row).tolist() for row in layout.allowed]
    keys = [(t, i, j) for t, i, j in model.x if t]
    model.shift = pyo.Var([(t, i, j, m) for t, i, j in keys for m in options[i]], bounds=(0, 1))

    def leaving(_: Any, t: int, i: int, j: int) -> Any:
        return total(model.shift[t, i, j, m] for m in options[i]) == model.x[t - 1, i, j]

    def entering(_: Any, t: int, i: int, m: int) -> Any:
        return total(model.shift[t, i, j, m] for j in options[i]) == model.x[t, i, m]

    model.leaving = pyo.Constraint(keys, rule=leaving)
    model.entering = pyo.Constraint(keys, rule=entering)
    for t in range(1, len(terms)):
        for i, places in enumerate(options):
            cost = move_matrix(layout, t, i)
            terms[t] += [(cost[j, m], model.shift[t, i, j, m]) for j in places for m in places]
