"""Symmetry breaking: cells are interchangeable, so they are numbered in the order of first use.

The order is that of a few leading operations, which are heavy and so likely to be made.
"""

from typing import Any

import pyomo.core as pyo

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.linear import total
from plantopt.models.base import PyomoModel
from plantopt.models.cells.routing import LotOperation, operations, types_for

LEADING_OPERATIONS = 8


def leading_operations(shop: Cells) -> list[LotOperation]:
    """The operations that decide the numbering: the heaviest one of each of the heaviest lots."""
    data = arrays_of(shop)
    loads = data.least_loads()
    ranked = sorted(operations(shop), key=lambda op: -data.demand[op.h, op.p] * loads[op.row])
    by_lot: dict[tuple[int, int], LotOperation] = {}
    for operation in ranked:
        by_lot.setdefault((operation.h, operation.p), operation)
    return list(by_lot.values())[:LEADING_OPERATIONS]


def add(model: PyomoModel, shop: Cells) -> None:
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
