"""A relaxation in which all cells are one, with the room of them all.

Every plan maps to a solution of it that costs no more. Machines of a type are added up over the
cells, and so are their changes. Two operations on one type need no move; any other move is charged
by the unit, at the lower of the part's two rates per unit, which whole batches only exceed.
"""

from typing import Any

import pyomo.core as pyo

from plantopt.instances.cells.problem import Cells
from plantopt.models.cells import floor, moves, routing, supply
from plantopt.models.linear import weighted_sum


def build(shop: Cells, whole_lots: bool) -> Any:
    """Quantities may be fractions. Unless `whole_lots`, several types may share an operation."""
    model = pyo.ConcreteModel(name="merged cells")
    costs = [*supply.add(model, shop), *routing.add(model, shop, 1), *floor.add(model, shop, 1)]
    rate = shop._arrays.least_move_rate(shop.cells)
    for (h, p, _), (in_place,) in moves.add_in_place(model, shop, 1).items():
        costs += [(rate[p], model.produce[h, p]), *((-rate[p], units) for units in in_place)]
    model.cost = pyo.Objective(expr=weighted_sum(costs))
    for quantity in (*model.produce.values(), *model.outsource.values()):
        quantity.domain = pyo.Reals
    for choice in () if whole_lots else model.route.values():
        choice.domain = pyo.UnitInterval
    return model
