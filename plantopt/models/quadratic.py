"""Three models of a quadratic assignment, in which x[i, j] puts item i on place j.

Quadratic: the cost is Σ flow[i, k] · distance[j, m] · x[i, j] · x[k, m], as the papers state it.

Strong: the first level of the reformulation-linearisation technique. pair[i, j, k, m], for i < k,
stands for x[i, j] · x[k, m], and each assignment constraint is multiplied by each x.

Compact: with least[i, j] and most[i, j] the Gilmore-Lawler limits on what the flows of item i cost
from place j, the cost is Σ (least[i, j] · x[i, j] + excess[i, j]), where

    reach[k, j]  = Σ_m distance[j, m] · x[k, m]
    excess[i, j] >= Σ_{k≠i} flow[i, k] · reach[k, j] - most[i, j] + (most - least)[i, j] · x[i, j]

Koopmans and Beckmann (1957), Assignment problems and the location of economic activities.
Adams and Johnson (1994), Improved linear programming-based lower bounds for the quadratic
assignment problem.
Kaufman and Broeckx (1978), An algorithm for the quadratic assignment problem using Benders'
decomposition.
Xia and Yuan (2006), A new linearization method for quadratic assignment problems.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.fields import Floats, Ints
from plantopt.linear import assign, polynomial, total, weighted_sum
from plantopt.models.base import QUADRATIC

Choices = Mapping[tuple[int, int], Any]

STRONG_NONZEROS = 150_000  # past this, `auto` builds the compact model
# The strong model's relaxation is so degenerate that the simplex method takes ten times as long.
STRONG_ROOT_OPTIONS: dict[str, Any] = {"mip_lp_solver": "ipm", "presolve": "off"}


def size(items: int, places: int, formulation: str) -> int:
    """About how many nonzero coefficients `add` makes."""
    per_pair = items + places + 2  # of an item and a place
    per_pair += 2 * (items - 1) * (places - 1) if formulation != "compact" else 3
    return items * places * per_pair


def add(block: Any, x: Choices, flow: Floats, distance: Floats, formulation: str) -> None:
    """Add the assignment constraints to a block, and the cost as `block.interaction`."""
    add_assignment(block, x, len(flow), len(distance))
    terms = [(flow[i, i] * distance[j, j], variable) for (i, j), variable in x.items()]
    if formulation == QUADRATIC:
        block.interaction = pyo.Expression(expr=polynomial(terms + _products(x, flow, distance)))
        return
    terms += (_add_pairs if formulation == "strong" else _add_excess)(block, x, flow, distance)
    block.interaction = pyo.Expression(expr=weighted_sum(terms))


def add_assignment(block: Any, x: Choices, items: int, places: int) -> None:
    """Each item stands on one place, and each place holds at most one item."""

    def placed(_: Any, i: int) -> Any:
        options = [x[i, j] for j in range(places) if (i, j) in x]
        return total(options) == 1 if options else pyo.Constraint.Infeasible

    def occupied(_: Any, j: int) -> Any:
        options = [x[i, j] for i in range(items) if (i, j) in x]
        if not options:
            return pyo.Constraint.Skip
        return total(options) == 1 if items == places else total(options) <= 1

    block.placed = pyo.Constraint(range(items), rule=placed)
    block.occupied = pyo.Constraint(range(places), rule=occupied)


def load(block: Any, flow: Floats, distance: Floats, place_of: Ints) -> None:
    """Set the variables that `add` made."""
    at = place_of.tolist()
    if hasattr(block, "pair"):
        assign(block.pair, lambda i, j, k, m: at[i] == j and at[k] == m)
    if not hasattr(block, "reach"):
        return
    assign(block.reach, lambda k, j: distance[j, at[k]])
    paid = (flow * distance[np.ix_(at, at)]).sum(axis=1) - flow.diagonal() * distance[at, at]
    least = _extremes(flow, distance)[0]
    assign(block.excess, lambda i, j: max(0, paid[i] - least[i, j]) if at[i] == j else 0)


def limit_excess(rows: Any, block: Any, x: Choices, flow: Floats, distance: Floats) -> None:
    """Bound the compact model's `excess` from above too, which leaves it only its true value."""
    least, most = _extremes(flow, distance)
    for (i, j), excess in block.excess.items():
        paid = weighted_sum((flow[i, k], block.reach[k, j]) for k in range(len(flow)) if k != i)
        rows.add(excess <= float(most[i, j] - least[i, j]) * x[i, j])
        rows.add(excess + float(least[i, j]) * x[i, j] <= paid)


def _products(x: Choices, flow: Floats, distance: Floats) -> list[tuple[float, Any]]:
    f, d = flow.tolist(), distance.tolist()
    return [
        (f[i][k] * d[j][m] + f[k][i] * d[m][j], x[i, j] * x[k, m])
        for i, j in x
        for k, m in x
        if i < k and j != m and (f[i][k] or f[k][i])
    ]


def _add_pairs(block: Any, x: Choices, flow: Floats, distance: Floats) -> list[tuple[float, Any]]:
    keys = [(i, j, k, m) for i, j in x for k, m in x if i < k and j != m]
    block.pair = pyo.Var(keys, bounds=(0, 1))
    with_item, with_place = defaultdict(list), defaultdict(list)
    for (i, j, k, m), pair in block.pair.items():
        with_item[i, j, k].append(pair)
        with_item[k, m, i].append(pair)
        with_place[i, j, m].append(pair)
        with_place[k, m, j].append(pair)

    def other_item(_: Any, i: int, j: int, k: int) -> Any:
        return total(with_item[i, j, k]) == x[i, j]

    def other_place(_: Any, i: int, j: int, m: int) -> Any:
        pairs = total(with_place[i, j, m])
        return pairs == x[i, j] if len(flow) == len(distance) else pairs <= x[i, j]

    others = [(i, j, k) for i, j in x for k in range(len(flow)) if k != i]
    block.other_item = pyo.Constraint(others, rule=other_item)
    block.other_place = pyo.Constraint(list(with_place), rule=other_place)
    f, d = flow.tolist(), distance.tolist()
    return [
        (f[i][k] * d[j][m] + f[k][i] * d[m][j], pair) for (i, j, k, m), pair in block.pair.items()
    ]


def _add_excess(block: Any, x: Choices, flow: Floats, distance: Floats) -> list[tuple[float, Any]]:
    items, places = range(len(flow)), range(len(distance))
    least, most = _extremes(flow, distance)
    block.reach = pyo.Var(items, places, domain=pyo.NonNegativeReals)
    block.excess = pyo.Var(list(x), domain=pyo.NonNegativeReals)

    def reaching(_: Any, k: int, j: int) -> Any:
        away = weighted_sum((distance[j, m], x[k, m]) for m in places if (k, m) in x)
        return block.reach[k, j] == away

    def paying(_: Any, i: int, j: int) -> Any:
        paid = [(flow[i, k], block.reach[k, j]) for k in items if k != i]
        switch = [(most[i, j] - least[i, j], x[i, j]), (-1, block.excess[i, j])]
        return weighted_sum(paid + switch) <= float(most[i, j])

    block.reaching = pyo.Constraint(items, places, rule=reaching)
    block.paying = pyo.Constraint(list(x), rule=paying)
    return [(least[key], x[key]) for key in x] + [(1, block.excess[key]) for key in x]


def _extremes(flow: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """By item and place: the least that its flows to the others cost from there, and the most."""
    others = len(flow) - 1
    flows = -np.sort(-_without_diagonal(flow))
    nearest = np.sort(_without_diagonal(distance))[:, :others]
    farthest = -np.sort(-distance)[:, :others]
    return flows @ nearest.T, flows @ farthest.T


def _without_diagonal(matrix: Floats) -> Floats:
    size = len(matrix)
    return matrix[~np.eye(size, dtype=bool)].reshape(size, size - 1)
