"""The Pyomo model of dynamic cell formation: an exact linearisation.

Indices are period h, cell c, machine type m, part p and a part's operation j. The decisions are
`machines[h, c, m]`, `produce[h, p]`, `outsource[h, p]` with its switch `ordering[h, p]`, and
`route[h, p, j, m, c]`, which is 1 when the operation runs on that type in that cell. The product
of `produce` and `route` is `units`. A variable exists only where it can be above 0.
`published.py` has the model that keeps the products.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.random import Generator

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import EXISTING_SHOP
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.features import require_support
from plantopt.instances.fields import Ints
from plantopt.linear import polynomial, total, weighted_sum
from plantopt.models.base import QUADRATIC, Indices, PyomoModel, Usage, add_rules
from plantopt.models.cells import machines, moves, published, routing, supply
from plantopt.models.cells.routing import LotOperation, operations, types_for
from plantopt.models.neighbourhoods import Rules, some, window

FEATURES = EXISTING_SHOP
FORMULATIONS = ("auto", QUADRATIC)


def size(shop: Cells, formulation: str = "auto") -> int:
    """About how many nonzero coefficients the model has."""
    if formulation == QUADRATIC:
        require_support("the formulation 'quadratic'", published.FEATURES, shop)
    periods, cells, types, parts = shop.shape
    data = arrays_of(shop)
    routes, steps = int(data.eligible.sum()), len(data.eligible)
    per_cell = 14 * routes + 8 * steps + 6 * types
    return periods * (cells * per_cell + 10 * parts)


def build(shop: Cells, formulation: str = "auto", *, complete: bool = False) -> PyomoModel:
    """The model. Its optimal cost is the evaluator's."""
    model = pyo.ConcreteModel(name="cells")
    model.is_quadratic = formulation == QUADRATIC
    costs = supply.add(model, shop)
    if model.is_quadratic:
        model.cost = pyo.Objective(expr=polynomial(costs + published.add(model, shop, complete)))
    else:
        model.cost = pyo.Objective(expr=weighted_sum(costs + _add_linear(model, shop)))
    add_rules(model, shop)
    _break_symmetry(model, shop)
    model.highs_options = {"presolve": "off"} if machines.negligible_work(shop).any() else {}
    model.whole_at_optimum = True
    return model


def _add_linear(model: PyomoModel, shop: Cells) -> supply.Terms:
    """Add routes, machines and moves, and return their costs."""
    costs = routing.add(model, shop)
    units: routing.Units = {key: [(1, each)] for key, each in model.units.items()}
    costs += machines.add(model, shop, shop.cells, units) + moves.add(model, shop, units)
    model.equipped = pyo.Constraint(pyo.Any)
    for (h, p, j, m, c), chosen in model.route.items():
        model.equipped[h, p, j, m, c] = chosen <= model.machines[h, c, m]
    return costs


def all_indices(model: PyomoModel, shop: Cells) -> Indices:
    """Orders, stocks and routes that no plan can have are left out of the model."""
    periods, cells, types, parts = map(range, shop.shape)
    steps = [(p, j) for p, part in enumerate(shop.parts) for j in range(len(part.operations))]
    routes = [(h, *step, m, c) for h, step, m, c in product(periods, steps, types, cells)]
    lots = list(product(periods, parts))
    return {
        **dict.fromkeys(("route", "units"), routes),
        **dict.fromkeys(("outsource", "stock", "backlog"), lots),
        "removed": product(periods, cells, types),
    }


def cost_lines(model: PyomoModel, shop: Cells) -> dict[str, Any]:
    """The ten lines of the evaluator."""
    types, parts = shop.machines, shop.parts

    def line(variable: pyo.Var, cost: Callable[..., Any]) -> Any:
        return weighted_sum((cost(*index), entry) for index, entry in variable.items())

    def variable_cost(h: int, p: int, j: int, m: int, c: int) -> float:
        return float(parts[p].operations[j].time[m] * types[m].variable_cost)

    return {
        "fixed": line(model.machines, lambda h, c, m: types[m].fixed_cost),
        "variable": line(model.units, variable_cost),
        "inter_cell": line(model.inter_batches, lambda *_: shop.inter_cell_cost),
        "intra_cell": line(model.intra_batches, lambda *_: shop.intra_cell_cost),
        "tools": line(model.units, lambda h, p, j, m, c: parts[p].operations[j].tool_cost[m]),
        "installation": line(model.installed, lambda h, c, m: types[m].install_cost),
        "removal": line(model.removed, lambda h, c, m: types[m].removal_cost),
        "holding": line(model.stock, lambda h, p: parts[p].holding_cost),
        "backorder": line(model.backlog, lambda h, p: parts[p].backorder_cost or 0),
        "outsourcing": line(model.outsource, lambda h, p: parts[p].outsourcing_cost),
    }


def load(model: PyomoModel, shop: Cells, solution: CellsSolution) -> None:
    """Set every variable, with the cells numbered in the way that `model.symmetry` admits."""
    if model.symmetry.active:
        solution = renumbered(shop, solution)
    supply.load(model, shop, solution)
    machines.load(model, shop, solution.machines)
    if model.is_quadratic:
        published.load(model, shop, solution)
    else:
        routing.load(model, solution)
        moves.load(model, shop, solution)


def read(model: PyomoModel, shop: Cells) -> CellsSolution:
    """The plan in the variables' values."""
    periods, cells, types, parts = shop.shape
    produce = _whole(model.produce, (periods, parts))
    return CellsSolution(
        machines=_whole(model.machines, (periods, cells, types)),
        produce=produce,
        outsource=_whole(model.outsource, (periods, parts)),
        routes=routing.read(model, shop, produce),
    )


def read_as_is(model: PyomoModel, shop: Cells) -> CellsSolution:
    """As `read`, which decides nothing anew."""
    return read(model, shop)


def make_exact(model: PyomoModel, shop: Cells, usage: Usage) -> None:
    """Hold the variables in use to their true values, which otherwise only their costs do."""
    if usage.raised & {"stock", "backlog"}:
        supply.forbid_stock_with_backlog(model, shop)
    if usage.raised & {"installed", "removed"}:
        machines.forbid_installing_with_removing(model, shop)
    if model.is_quadratic:  # whose other variables are exact
        return
    if "route" in usage.raised:
        for key, chosen in model.route.items():
            model.definitions.rows.add(chosen <= model.units[key])
    if "in_place" in usage.used or usage.raised & {"inter_batches", "intra_batches"}:
        moves.forbid_needless_batches(model, shop)


def _whole(variable: pyo.Var, shape: tuple[int, ...]) -> Ints:
    values = np.zeros(shape, dtype=np.int64)
    for index, entry in variable.items():
        values[index] = max(0, round(entry.value or 0))
    return values


# --------------------------------------------------------------------------------------------------
# Symmetry breaking: cells are interchangeable, so they are numbered in the order of first use.
#
# The order is that of a few leading operations, which are heavy and so likely to be made.
# Cells that hold machines today are not interchangeable, and keep their numbers.

LEADING_OPERATIONS = 8


def leading_operations(shop: Cells) -> list[LotOperation]:
    """The operations that decide the numbering: the heaviest one of each of the heaviest lots."""
    if shop.initial_machines.any():
        return []
    data = arrays_of(shop)
    loads = data.least_loads()
    ranked = sorted(operations(shop), key=lambda op: -data.demand[op.h, op.p] * loads[op.row])
    by_lot: dict[tuple[int, int], LotOperation] = {}
    for operation in ranked:
        by_lot.setdefault((operation.h, operation.p), operation)
    return list(by_lot.values())[:LEADING_OPERATIONS]


def _break_symmetry(model: PyomoModel, shop: Cells) -> None:
    """A leading operation may use cell c or a later one only if an earlier one uses cell c - 1."""
    model.symmetry = pyo.Block()
    model.symmetry.first_use = pyo.Constraint(pyo.Any)
    earlier: list[list[Any]] = [[] for _ in range(shop.cells)]
    for rank, (h, p, j, row) in enumerate(leading_operations(shop)):
        types = types_for(shop, row)
        uses = [[model.route[h, p, j, m, c] for m in types] for c in range(shop.cells)]
        for c in range(1, min(shop.cells, rank + 2)):
            later = total(each for cell in uses[c:] for each in cell)
            model.symmetry.first_use[rank, c] = later <= total(earlier[c - 1])
        earlier = [before + now for before, now in zip(earlier, uses, strict=True)]


def renumbered(shop: Cells, plan: CellsSolution) -> CellsSolution:
    """The same plan, with its cells in the order that `add` asks for."""
    used = [
        plan.routes[h][p][j][1] for h, p, j, _ in leading_operations(shop) if plan.produce[h, p]
    ]
    order = list(dict.fromkeys([*used, *range(shop.cells)]))
    number = {cell: index for index, cell in enumerate(order)}
    routes = tuple(
        tuple(tuple((machine, number[cell]) for machine, cell in route) for route in period)
        for period in plan.routes
    )
    return CellsSolution(plan.machines[:, order], plan.produce, plan.outsource, routes)


# --------------------------------------------------------------------------------------------------
# Fix-and-optimize neighbourhoods for cells. Quantities and machines are free in all of them.


def free_parts(shop: Cells, _: CellsSolution, rng: Generator, size: int) -> Rules:
    """The routes and orders of some parts, in every period."""
    free = some(rng, len(shop.parts), size)
    return {"route": lambda h, p, *_: free[p], "ordering": lambda h, p: free[p]}


def free_periods(shop: Cells, _: CellsSolution, rng: Generator, size: int) -> Rules:
    """The routes and orders of adjacent periods, or of some parts in one."""
    free = window(rng, len(shop.periods), len(shop.parts), size)
    return {"route": lambda h, p, *_: free[h, p], "ordering": lambda h, p: free[h, p]}


NEIGHBOURHOODS = (free_parts, free_periods)
