"""Routes: each operation of a lot runs, whole, on one machine type in one cell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.problem import Cells, CellsSolution, Route
from plantopt.instances.fields import Ints
from plantopt.linear import assign, total
from plantopt.models.base import PyomoModel
from plantopt.models.cells.supply import Terms

Units = dict[tuple[int, int, int, int, int], Terms]  # by (h, p, j, m, c), each as a sum


class LotOperation(NamedTuple):
    """Operation j of part p in period h, and its row in the instance's arrays."""

    h: int
    p: int
    j: int
    row: int


def scaled(factor: float, terms: Terms) -> Terms:
    """The terms of a sum, multiplied by a factor."""
    return [(factor * weight, variable) for weight, variable in terms]


def operations(shop: Cells) -> Iterator[LotOperation]:
    """The operations of every lot that can be made."""
    data = arrays_of(shop)
    for h in range(len(shop.periods)):
        for p in np.flatnonzero(data.most_made).tolist():
            for j, row in enumerate(data.operations(p)):
                yield LotOperation(h, p, j, row)


def types_for(shop: Cells, row: int) -> list[int]:
    """The machine types that can do an operation."""
    return np.flatnonzero(arrays_of(shop).eligible[row]).tolist()


def add(model: PyomoModel, shop: Cells) -> Terms:
    """Add `route` and `units`; return the variable and tool costs."""
    data = arrays_of(shop)
    choices = {
        (h, p, j, row): [(h, p, j, m, c) for m in types_for(shop, row) for c in range(shop.cells)]
        for h, p, j, row in operations(shop)
    }
    keys = [key for each in choices.values() for key in each]
    model.route = pyo.Var(keys, domain=pyo.Binary)
    model.units = pyo.Var(keys, domain=pyo.NonNegativeReals)
    model.one_place, model.whole_lot, model.on_route = (pyo.Constraint(pyo.Any) for _ in range(3))
    costs = []
    for (h, p, j, row), each in choices.items():
        model.one_place[h, p, j] = total(model.route[key] for key in each) <= 1
        model.whole_lot[h, p, j] = total(model.units[key] for key in each) == model.produce[h, p]
        for key in each:
            *_, m, _ = key
            most = int(data.most_units[row, m])
            model.on_route[key] = model.units[key] <= most * model.route[key]
            costs.append((data.unit_cost[row, m], model.units[key]))
    return costs


def load(model: PyomoModel, plan: CellsSolution) -> None:
    """Set the variables that `add` made."""

    def units(h: int, p: int, j: int, m: int, c: int) -> int:
        return plan.produce[h, p] if plan.routes[h][p][j : j + 1] == ((m, c),) else 0

    assign(model.units, units)
    assign(model.route, lambda *key: model.units[key].value > 0)


def read(model: PyomoModel, shop: Cells, produce: Ints) -> tuple[tuple[Route, ...], ...]:
    """The routes of the lots that are made: for each operation, the place with the most units."""
    most_units: dict[tuple[int, int, int], float] = {}
    chosen: dict[tuple[int, int, int], tuple[int, int]] = {}
    for (h, p, j, m, c), chosen_there in model.route.items():
        units = chosen_there.value or 0
        if not model.is_quadratic:
            units += model.units[h, p, j, m, c].value or 0
        if units > most_units.get((h, p, j), -np.inf):
            most_units[h, p, j], chosen[h, p, j] = units, (m, c)
    return tuple(
        tuple(
            tuple(chosen[h, p, j] for j in range(len(part.operations))) if made[p] else ()
            for p, part in enumerate(shop.parts)
        )
        for h, made in enumerate(produce)
    )
