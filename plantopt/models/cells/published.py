"""The formulation `quadratic`: the nonlinear model of the paper that defines the problem.

`making[h, p]` is 1 when a lot is made. Loads and running costs are products of `produce` and
`route`. A move costs the lot's number of batches times a binary that says whether it takes place:

    leaves_cell[h, p, j] = making[h, p] - Σ_c Σ_m Σ_n route[h, p, j, m, c] · route[h, p, j+1, n, c]
    leaves_type[h, p, j] = Σ_c Σ_m Σ_{n≠m} route[h, p, j, m, c] · route[h, p, j+1, n, c]

The paper has absolute differences of `route` for these, and rounds the batches up in the objective.
With binaries and whole batch counts in their place, no term is of a degree above 2. Stocks, orders
and machines are as in the linear model.

Kahfi Ardakani, Barzinpour and Tavakkoli-Moghaddam, Particle swarm optimisation for an integrated
model of production planning and dynamic cellular manufacturing.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import EXISTING_SHOP
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.linear import assign, polynomial, total
from plantopt.models.base import PyomoModel
from plantopt.models.cells import machines
from plantopt.models.cells.moves import links
from plantopt.models.cells.routing import Units, operations, types_for
from plantopt.models.cells.supply import Terms

FEATURES = EXISTING_SHOP


def add(model: PyomoModel, shop: Cells, complete: bool) -> Terms:
    """Add routes, machines and moves, and return their costs.

    If `complete`, the products that the linear model has variables for get them here too.
    """
    data = arrays_of(shop)
    _add_routes(model, shop)
    units = {key: model.produce[key[:2]] * chosen for key, chosen in model.route.items()}
    costs = [
        (data.unit_cost[data.first[p] + j, m], each) for (_, p, j, m, _), each in units.items()
    ]
    loads: Units = {key: [(1, each)] for key, each in units.items()}
    costs += machines.add(model, shop, shop.cells, loads, polynomial)
    _add_moves(model, shop)
    inter = {at: model.inter_lot[at[:2]] * leaves for at, leaves in model.leaves_cell.items()}
    intra = {at: model.intra_lot[at[:2]] * leaves for at, leaves in model.leaves_type.items()}
    costs += [(shop.inter_cell_cost, each) for each in inter.values()]
    costs += [(shop.intra_cell_cost, each) for each in intra.values()]
    model.named_products = {}
    if complete:
        _name_products(model, {"units": units, "inter_batches": inter, "intra_batches": intra})
    return costs


def load(model: PyomoModel, shop: Cells, plan: CellsSolution) -> None:
    """Set the variables that `add` made, but for the machines. `produce` is set already."""
    data = arrays_of(shop)

    def changes(h: int, p: int, j: int) -> tuple[bool, bool]:
        """Whether the next operation is on another type, and whether it is in another cell."""
        if not plan.produce[h, p]:
            return False, False
        (machine, cell), (next_machine, next_cell) = plan.routes[h][p][j : j + 2]
        return machine != next_machine, cell != next_cell

    def is_routed(h: int, p: int, j: int, m: int, c: int) -> bool:
        return plan.produce[h, p] > 0 and plan.routes[h][p][j] == (m, c)

    assign(model.making, lambda h, p: plan.produce[h, p] > 0)
    assign(model.route, is_routed)
    assign(model.inter_lot, lambda h, p: -(-plan.produce[h, p] // data.inter_batch[p]))
    assign(model.intra_lot, lambda h, p: -(-plan.produce[h, p] // data.intra_batch[p]))
    assign(model.leaves_cell, lambda *link: changes(*link)[1])
    assign(model.leaves_type, lambda *link: changes(*link) == (True, False))
    for name, products in model.named_products.items():
        for key, product in products.items():
            model.component(name)[key].set_value(pyo.value(product), skip_validation=True)


def _add_routes(model: PyomoModel, shop: Cells) -> None:
    """Each operation of a lot that is made has one place, and one of another lot has none."""
    choices = {
        (h, p, j): [(h, p, j, m, c) for m in types_for(shop, row) for c in range(shop.cells)]
        for h, p, j, row in operations(shop)
    }
    lots = list(dict.fromkeys(operation[:2] for operation in choices))
    model.making = pyo.Var(lots, domain=pyo.Binary)
    model.route = pyo.Var([key for each in choices.values() for key in each], domain=pyo.Binary)
    model.one_place, model.lot_size = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for (h, p, j), keys in choices.items():
        model.one_place[h, p, j] = total(model.route[key] for key in keys) == model.making[h, p]
    for lot, making in model.making.items():
        model.lot_size["least", *lot] = model.produce[lot] >= making
        model.lot_size["most", *lot] = model.produce[lot] <= model.produce[lot].ub * making


def _add_moves(model: PyomoModel, shop: Cells) -> None:
    """Add each lot's batches of both sizes, and whether it moves after an operation."""
    data, types = arrays_of(shop), links(shop)
    model.batching, model.leaving = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for name, batch in ("inter_lot", data.inter_batch), ("intra_lot", data.intra_batch):
        model.add_component(name, pyo.Var(list(model.making), domain=pyo.NonNegativeIntegers))
        sizes = np.minimum(batch, data.most_made).tolist()  # a larger batch holds no more
        for (h, p), batches in model.component(name).items():
            batches.setub(-(-int(data.most_made[p]) // sizes[p]))
            room = sizes[p] * batches - model.produce[h, p]
            model.batching[name, "enough", h, p] = room >= 0
            model.batching[name, "none_empty", h, p] = room <= sizes[p] - 1
    model.leaves_cell = pyo.Var(list(types), domain=pyo.Binary)
    model.leaves_type = pyo.Var(list(types), domain=pyo.Binary)
    for (h, p, j), (first, second) in types.items():
        within_cell = {
            (m, n, c): model.route[h, p, j, m, c] * model.route[h, p, j + 1, n, c]
            for m in first
            for n in second
            for c in range(shop.cells)
        }
        stays = polynomial((1, each) for each in within_cell.values())
        other_type = polynomial((m != n, each) for (m, n, _), each in within_cell.items())
        model.leaving["cell", h, p, j] = model.leaves_cell[h, p, j] == model.making[h, p] - stays
        model.leaving["type", h, p, j] = model.leaves_type[h, p, j] == other_type


def _name_products(model: PyomoModel, products: dict[str, dict[Any, Any]]) -> None:
    """Add a variable under each name, whose entries equal the products."""
    model.named_products, model.naming = products, pyo.Constraint(pyo.Any)
    for name, entries in products.items():
        model.add_component(name, pyo.Var(list(entries), domain=pyo.NonNegativeReals))
        for key, product in entries.items():
            model.naming[name, *key] = model.component(name)[key] == product
