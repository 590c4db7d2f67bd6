"""The Pyomo model of dynamic facility layout.

    min  Σ_t discount[t] · (handling[t] + spending[t])
    s.t. Σ_j x[t, i, j] = 1,  Σ_i x[t, i, j] <= 1

x[t, i, j] is 1 when department i stands on location j in period t. It exists for the allowed
pairs only. The handling cost is stated in `models/quadratic.py` or `models/layout_columns.py`,
and the spending below. The rows of `apart` are in `instances/layout/rules`, and those of `budget`
in `instances/budget.py`.
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.random import Generator

from plantopt.instances.fields import Ints
from plantopt.instances.layout.keys import HALL
from plantopt.instances.layout.moves import entry_costs, move_matrix, moves_are_flat
from plantopt.instances.layout.problem import Layout, LayoutSolution
from plantopt.instances.layout.symmetry import layout_symmetries
from plantopt.linear import assign, polynomial, total, weighted_sum
from plantopt.models import layout_columns, quadratic
from plantopt.models.base import QUADRATIC, Indices, Usage, add_rules
from plantopt.models.neighbourhoods import Rules, some, window

FEATURES = HALL
FORMULATIONS = ("auto", "strong", "compact", "columns", QUADRATIC)

# Up to so many columns, `auto` has one for each layout. The second limit is before dominance.
_MOST_COLUMNS, _MOST_REDUCED_COLUMNS = 30_000, 250_000

# These trees are small and their LPs are slow, so most sub-MIPs and strong branching lose time.
_SMALL_TREE = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
_HIGHS_OPTIONS = {"strong": _SMALL_TREE | {"mip_heuristic_run_rens": False}, "columns": _SMALL_TREE}
_ROOT_OPTIONS = {  # with columns, presolve takes longer than the tree
    "strong": quadratic.STRONG_ROOT_OPTIONS,
    "columns": {"presolve": "off", "mip_find_analytic_centre": False},
}


def size(layout: Layout, formulation: str = "auto") -> int:
    """About how many nonzero coefficients the model has."""
    periods, departments, locations = layout.shape
    formulation = _resolved(layout, formulation, _MOST_COLUMNS)
    if formulation == "columns":
        handling = departments * (layout_columns.count(layout) // periods + 3 * locations)
    else:
        handling = quadratic.size(departments, locations, formulation)
    per_move = 4 if moves_are_flat(layout) and formulation != QUADRATIC else 3 * locations
    handling += 2 * len(layout.apart) * locations**2
    return periods * handling + (periods - 1) * departments * locations * per_move


def build(layout: Layout, formulation: str = "auto", *, complete: bool = False) -> Any:
    """The model, in which block `period[t]` holds the placement and handling of one period."""
    return _built(layout, _resolved(layout, formulation, _MOST_COLUMNS), complete=complete)


def build_reduced(layout: Layout, formulation: str = "auto") -> Any:
    """The model without the columns of layouts that no optimal plan has."""
    return _built(layout, _resolved(layout, formulation, _MOST_REDUCED_COLUMNS), reduced=True)


def _built(
    layout: Layout, formulation: str, *, complete: bool = False, reduced: bool = False
) -> Any:
    periods = layout.shape[0]
    model = pyo.ConcreteModel(name="layout")
    pairs = [(i, j) for i, j in np.argwhere(layout.allowed).tolist()]
    model.x = pyo.Var([(t, *pair) for t in range(periods) for pair in pairs], domain=pyo.Binary)
    model.period = pyo.Block(range(periods))
    model.has_columns, model.is_quadratic = formulation == "columns", formulation == QUADRATIC
    for t, block in model.period.items():
        x = {pair: model.x[t, *pair] for pair in pairs}
        if model.has_columns:
            layout_columns.add(block, x, layout, t, reduced=reduced)
        else:
            quadratic.add(block, x, layout.flow_cost[t], layout.distance, formulation)
    if not model.is_quadratic or complete or "budget" in layout.features:
        _add_moves(model, layout, complete)
    spending = _moves_as_products(model, layout) if model.is_quadratic else model.spending
    add_rules(model, layout)
    model.cost = pyo.Objective(
        expr=pyo.quicksum(
            float(layout.discount[t]) * (model.period[t].interaction + spending[t])
            for t in range(periods)
        )
    )
    _break_symmetry(model, layout)
    model.implied_whole = [
        block.component(name)
        for block in model.period.values()
        for name in ("pair", "choose")
        if hasattr(block, name)
    ]
    model.highs_options = _HIGHS_OPTIONS.get(formulation, {})
    model.root_options = _ROOT_OPTIONS.get(formulation, {})
    return model


def all_indices(model: Any, layout: Layout) -> Indices:
    """A department has no variables on a location that is closed to it."""
    periods, departments, locations = map(range, layout.shape)
    return {
        "x": product(periods, departments, locations),
        "arrive": product(periods[1:], departments, locations),
    }


def cost_lines(model: Any, layout: Layout) -> dict[str, Any]:
    """The discounted costs of handling and of moves."""
    discounts = list(enumerate(layout.discount.tolist()))
    return {
        "handling": sum(factor * model.period[t].interaction for t, factor in discounts),
        "moves": sum(factor * model.spending[t] for t, factor in discounts),
    }


def load(model: Any, layout: Layout, solution: LayoutSolution) -> None:
    """Set every variable, to the solution or else to one that the model admits and is no dearer."""
    plan = solution.locations
    if model.symmetry.active:
        plan = _admitted_plan(model, layout, plan)
    assign(model.x, lambda t, i, j: plan[t, i] == j)
    for t, now in enumerate(plan):
        if model.has_columns:
            layout_columns.load(model.period[t], now)
        else:
            quadratic.load(model.period[t], layout.flow_cost[t], layout.distance, now)
    _load_moves(model, layout, plan)


def read(model: Any, layout: Layout) -> LayoutSolution:
    """The plan in the values of x."""
    values = np.zeros(layout.shape)
    for index, variable in model.x.items():
        values[index] = variable.value or 0
    return LayoutSolution(values.argmax(axis=2))


def read_as_is(model: Any, layout: Layout) -> LayoutSolution:
    """As `read`, which decides nothing anew."""
    return read(model, layout)


def make_exact(model: Any, layout: Layout, usage: Usage) -> None:
    """Hold the moves and the handling costs to their true values."""
    rows = model.definitions.rows
    if "arrive" in usage.raised:
        for (t, i, j), arrive in model.arrive.items():
            rows.add(arrive <= model.x[t, i, j])
            rows.add(arrive <= 1 - model.x[t - 1, i, j])
    if "excess" in usage.raised:
        for t, block in model.period.items():
            x = {(i, j): model.x[t, i, j] for i, j in block.excess}
            quadratic.limit_excess(rows, block, x, layout.flow_cost[t], layout.distance)


def _resolved(layout: Layout, formulation: str, most_columns: int) -> str:
    """The formulation to build. With one period, columns would only list all the solutions."""
    if formulation != "auto":
        return formulation
    if layout.shape[0] > 1 and layout_columns.count(layout) <= most_columns:
        return "columns"
    return "strong" if size(layout, "strong") <= quadratic.STRONG_NONZEROS else "compact"


def _anchor(layout: Layout) -> tuple[int, int]:
    """The middle period and its busiest department, whose location breaks the symmetry."""
    period = layout.shape[0] // 2
    flow = layout.flow_cost[period]
    return period, int((flow.sum(axis=0) + flow.sum(axis=1)).argmax())


def _break_symmetry(model: Any, layout: Layout) -> None:
    """Keep the anchor off every location that a symmetry of the floor maps to a lower one."""
    model.symmetries = layout_symmetries(layout)
    period, department = _anchor(layout)
    lowered = model.symmetries.min(axis=0) < np.arange(layout.shape[2])
    excluded = np.flatnonzero(lowered & layout.allowed[department]).tolist()
    model.symmetry = pyo.Block()
    if excluded:
        off = total(model.x[period, department, j] for j in excluded)
        model.symmetry.anchor = pyo.Constraint(expr=off == 0)


def _admitted_plan(model: Any, layout: Layout, plan: Ints) -> Ints:
    """Take mirror images and replace dominated layouts, until the model admits the plan."""
    while True:
        image = _least_image(plan, model.symmetries, _anchor(layout))
        if not model.has_columns:
            return image
        plan = layout_columns.undominated_plan(model.period, layout, image)
        if np.array_equal(plan, image):
            return plan


def _least_image(plan: Ints, symmetries: Ints, anchor: tuple[int, int]) -> Ints:
    """Apply symmetries to a plan until none lowers the anchor's location."""
    while symmetries[:, plan[anchor]].min() < plan[anchor]:
        plan = symmetries[symmetries[:, plan[anchor]].argmin()][plan]
    return plan


# --------------------------------------------------------------------------------------------------
# The moves between periods.
#
# Where a move costs the same from and to anywhere, arrive[t, i, j] >= x[t, i, j] - x[t - 1, i, j].
# Otherwise shift[t, i, j, m] carries department i from j to m, as in a transportation problem.
# The quadratic model charges x[t - 1, i, j] · x[t, i, m], and needs these only for constraints.

Terms = list[list[tuple[float, Any]]]


def _add_moves(model: Any, layout: Layout, complete: bool) -> None:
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


def _moves_as_products(model: Any, layout: Layout) -> list[Any]:
    """The undiscounted cost of the moves into each period."""
    entry, terms = entry_costs(layout), [list[tuple[float, Any]]() for _ in layout.periods]
    for (t, i, m), x in model.x.items():
        if t == 0:
            terms[t].append((entry[i, m], x))
            continue
        cost, before = move_matrix(layout, t, i), np.flatnonzero(layout.allowed[i]).tolist()
        terms[t] += [(cost[j, m], model.x[t - 1, i, j] * x) for j in before]
    return [polynomial(each) for each in terms]


def _load_moves(model: Any, layout: Layout, plan: Ints) -> None:
    """Set the variables that `add` made."""
    at = plan.tolist()
    if hasattr(model, "arrive"):
        assign(model.arrive, lambda t, i, j: at[t][i] == j != at[t - 1][i])
    if hasattr(model, "has_shifts"):  # a rule may have a component called `shift`
        assign(model.shift, lambda t, i, j, m: at[t - 1][i] == j and at[t][i] == m)


def _add_arrivals(model: Any, keys: list[tuple[int, int, int]]) -> None:
    model.arrive = pyo.Var(keys, bounds=(0, 1))
    model.arriving = pyo.Constraint(
        keys, rule=lambda m, t, i, j: m.arrive[t, i, j] >= m.x[t, i, j] - m.x[t - 1, i, j]
    )


def _add_shifts(model: Any, layout: Layout, terms: Terms) -> None:
    options = [np.flatnonzero(row).tolist() for row in layout.allowed]
    keys = [(t, i, j) for t, i, j in model.x if t]
    model.has_shifts = True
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


# --------------------------------------------------------------------------------------------------
# The neighbourhoods of fix-and-optimize.


def free_departments(layout: Layout, _: LayoutSolution, rng: Generator, size: int) -> Rules:
    """Some departments, in every period."""
    free = some(rng, layout.shape[1], size)
    return {"x": lambda t, i, j: free[i]}


def free_periods(layout: Layout, _: LayoutSolution, rng: Generator, size: int) -> Rules:
    """Adjacent periods, or some departments in one."""
    free = window(rng, *layout.shape[:2], size)
    return {"x": lambda t, i, j: free[t, i]}


NEIGHBOURHOODS = (free_departments, free_periods)
