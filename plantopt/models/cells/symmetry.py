"""Cells are alike, so the model numbers them in the order in which heavy operations use them."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.models.cells.routing import operations, types_for
from plantopt.models.linear import total

ANCHORS = 8


def anchors(shop: Cells) -> list[tuple[int, int, int, int]]:
    """The operations that decide the numbering: the heaviest one of each of the heaviest lots."""
    data = shop._arrays
    least_share = np.where(data.able, data.share, np.inf).min(axis=1)
    ranked = sorted(operations(shop), key=lambda op: -data.demand[op[:2]] * least_share[op[3]])
    by_lot: dict[tuple[int, int], tuple[int, int, int, int]] = {}
    for operation in ranked:
        by_lot.setdefault(operation[:2], operation)
    return list(by_lot.values())[:ANCHORS]


def add(model: Any, shop: Cells) -> None:
    """An anchor may use cell c or a later one only if an earlier anchor uses cell c - 1."""
    model.symmetry = pyo.Block()
    model.symmetry.first_use = pyo.Constraint(pyo.Any)
    earlier: list[list[Any]] = [[] for _ in range(shop.cells)]
    for rank, (h, p, j, row) in enumerate(anchors(shop)):
        types = types_for(shop, row)
        uses = [[model.route[h, p, j, m, c] for m in types] for c in range(shop.cells)]
        for c in range(1, min(shop.cells, rank + 2)):
            later = total(each for cell in uses[c:] for each in cell)
            model.symmetry.first_use[rank, c] = later <= total(earlier[c - 1])
        earlier = [before + now for before, now in zip(earlier, uses, strict=True)]


def renumbered(shop: Cells, plan: CellsSolution) -> CellsSolution:
    """The same plan, with its cells in the order that `add` asks for."""
    used = [plan.routes[h][p][j][1] for h, p, j, _ in anchors(shop) if plan.produce[h, p]]
    order = list(dict.fromkeys([*used, *range(shop.cells)]))
    number = {cell: index for index, cell in enumerate(order)}
    routes = tuple(
        tuple(tuple((machine, number[cell]) for machine, cell in route) for route in period)
        for period in plan.routes
    )
    return CellsSolution(plan.machines[:, order], plan.produce, plan.outsource, routes)
