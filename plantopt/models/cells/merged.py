"""The merged-cells relaxation: one cell holds as many machines as all cells together.

Every plan maps to a solution of it that costs no more. Machines of a type are added up over the
cells, and so are their changes. Two operations on one type need no move; any other move is charged
by the unit, at the lower of the part's two rates per unit, which whole batches only exceed.
Quantities may be fractions.

The units on a type are written as `nominal` × `route` + `more` - `less`, where `nominal` is the
period's demand. `more` and `less` cost stock, backlog or an order, so each capacity row is nearly
a knapsack of whole lots, from which a solver derives strong cuts.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import EXISTING_SHOP
from plantopt.instances.cells.problem import Cells
from plantopt.instances.features import supports
from plantopt.instances.fields import Ints
from plantopt.linear import total, weighted_sum
from plantopt.models.base import PyomoModel, add_rules
from plantopt.models.cells import machines, moves, supply
from plantopt.models.cells.routing import Units, operations, scaled, types_for


@supports(EXISTING_SHOP)
def build(shop: Cells) -> PyomoModel:
    """The relaxation."""
    data = arrays_of(shop)
    model = pyo.ConcreteModel(name="merged cells")
    costs = supply.add(model, shop)
    for quantity in (*model.produce.values(), *model.outsource.values()):
        quantity.domain = pyo.Reals
    nominal = np.clip(data.demand, 0, data.most_made)
    _add_deviations(model, nominal)
    units = _add_routes(model, shop, nominal)
    for (_, p, j, m, _), terms in units.items():
        costs += scaled(data.unit_cost[data.first[p] + j, m], terms)
    # Negligible work takes no capacity here. A solver could drop the tiny coefficient of `less`
    # and keep that of `route`, and so count a lot that is not made.
    negligible = machines.negligible_work(shop)
    work = {
        (h, p, j, m, c): terms
        for (h, p, j, m, c), terms in units.items()
        if not negligible[data.first[p] + j, m]
    }
    costs += machines.add(model, shop, 1, work)
    model.equipped = pyo.Constraint(pyo.Any)
    for (h, p, j, m, c), less in model.less.items():
        unequipped = model.route[h, p, j, m, c] - model.machines[h, c, m]
        model.equipped[h, p, j, m] = int(nominal[h, p]) * unequipped <= less
    rate = data.least_move_rate(shop.cells)
    for (h, p, _), (in_place,) in moves.add_in_place(model, shop, 1, units).items():
        costs += [(rate[p], model.produce[h, p]), *((-rate[p], each) for each in in_place)]
    model.cost = pyo.Objective(expr=weighted_sum(costs))
    add_rules(model, shop)
    return model


def _add_deviations(model: PyomoModel, nominal: Ints) -> None:
    """Link the production above and below demand to the stock, backlog and orders that it needs.

    A surplus goes into stock or clears earlier backlog. A deficit comes from earlier stock or an
    order, or becomes backlog.
    """

    def any_of(*entries: tuple[Any, int, int]) -> Any:
        return total(variable[h, p] for variable, h, p in entries if (h, p) in variable)

    model.above = pyo.Var(list(model.produce), domain=pyo.NonNegativeReals)
    model.below = pyo.Var(list(model.produce), domain=pyo.NonNegativeReals)
    model.deviation = pyo.Constraint(pyo.Any)
    for (h, p), made in model.produce.items():
        above, below = model.above[h, p], model.below[h, p]
        model.deviation[h, p, 0] = made == int(nominal[h, p]) + above - below
        model.deviation[h, p, 1] = above <= any_of((model.stock, h, p), (model.backlog, h - 1, p))
        model.deviation[h, p, 2] = below <= any_of(
            (model.stock, h - 1, p), (model.backlog, h, p), (model.outsource, h - 1, p)
        )


def _add_routes(model: PyomoModel, shop: Cells, nominal: Ints) -> Units:
    """Every operation has a type, also where nothing is made; return the units on each."""
    choices = {
        (h, p, j, row): [(h, p, j, m, 0) for m in types_for(shop, row)]
        for h, p, j, row in operations(shop)
    }
    keys = [key for each in choices.values() for key in each]
    model.route = pyo.Var(keys, domain=pyo.Binary)
    model.more = pyo.Var(keys, domain=pyo.NonNegativeReals)
    model.less = pyo.Var(
        [(h, p, *rest) for h, p, *rest in keys if nominal[h, p]], domain=pyo.NonNegativeReals
    )
    model.whole_lot, model.on_route = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    units: Units = {}
    for (h, p, j, row), each in choices.items():
        lot = int(nominal[h, p])
        less = [model.less[key] for key in each if lot]
        model.whole_lot[h, p, j, 0] = total(model.route[key] for key in each) == 1
        model.whole_lot[h, p, j, 1] = total(model.more[key] for key in each) == model.above[h, p]
        model.whole_lot[h, p, j, 2] = total(less) == model.below[h, p]
        for key in each:
            *_, m, _ = key
            most = max(int(arrays_of(shop).most_units[row, m]) - lot, 0)
            model.on_route[*key, 0] = model.more[key] <= most * model.route[key]
            units[key] = [(1, model.more[key])]
            if lot:
                model.on_route[*key, 1] = model.less[key] <= lot * model.route[key]
                units[key] += [(lot, model.route[key]), (-1, model.less[key])]
    return units
