"""Moves from operation j to j + 1, written in units, so that they need no large constant.

`in_cell[h, p, j, c]` units have both operations in cell c, and `in_place[h, p, j, m, c]` of them
on one type as well. The rest of the lot moves between cells or within one, in whole batches.
"""

from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.data import Route
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Ints
from plantopt.linear import assign, total, weighted_sum
from plantopt.models.base import PyomoModel
from plantopt.models.cells.routing import Units, operations, types_for
from plantopt.models.cells.supply import Terms

Link = tuple[int, int, int]  # (h, p, j)


def links(shop: Cells) -> dict[Link, tuple[list[int], list[int]]]:
    """For each operation that another follows, the machine types that can do each of the two."""
    return {
        (h, p, j): (types_for(shop, row), types_for(shop, row + 1))
        for h, p, j, row in operations(shop)
        if j + 1 < len(shop.parts[p].operations)
    }


def add_in_place(
    model: PyomoModel, shop: Cells, cells: int, units: Units
) -> dict[Link, list[list[Any]]]:
    """Add `in_place`, which the costs push up to its limits; return it by link and cell."""
    shared = {link: [m for m in one if m in other] for link, (one, other) in links(shop).items()}
    keys = [(*link, m, c) for link, types in shared.items() for m in types for c in range(cells)]
    model.in_place = pyo.Var(keys, domain=pyo.NonNegativeReals)
    model.place_limit = pyo.Constraint(pyo.Any)
    for (h, p, j, m, c), staying in model.in_place.items():
        for side in 0, 1:
            there = weighted_sum(units[h, p, j + side, m, c])
            model.place_limit[h, p, j, m, c, side] = staying <= there
    return {
        link: [[model.in_place[*link, m, c] for m in types] for c in range(cells)]
        for link, types in shared.items()
    }


def add(model: PyomoModel, shop: Cells, units: Units) -> Terms:
    """Add the batches that are moved; return their costs."""
    in_place = add_in_place(model, shop, shop.cells, units)
    keys, cells = list(in_place), range(shop.cells)
    model.in_cell = pyo.Var([(*key, c) for key in keys for c in cells], domain=pyo.NonNegativeReals)

    def batches(size: Ints) -> pyo.Var:
        most = -(-arrays_of(shop).most_made // size)
        return pyo.Var(keys, domain=pyo.Integers, bounds=lambda _, h, p, j: (0, int(most[p])))

    model.inter_batches = batches(arrays_of(shop).inter_batch)
    model.intra_batches = batches(arrays_of(shop).intra_batch)
    model.cell_limit, model.inter_moves, model.intra_moves = (
        pyo.Constraint(pyo.Any) for _ in range(3)
    )
    for link, types in links(shop).items():
        for c in cells:
            _limit_in_cell(model, link, types, c, in_place[link][c])
        h, p, _ = link
        part, lot = shop.parts[p], model.produce[h, p]
        stay = [(1, model.in_cell[*link, c]) for c in cells]
        rest = [(1, each) for cell in in_place[link] for each in cell]
        most = int(arrays_of(shop).most_made[p])  # a larger batch holds no more
        inter = [(min(part.inter_batch, most), model.inter_batches[link]), *stay]
        intra = [(min(part.intra_batch, most), model.intra_batches[link]), *rest]
        model.inter_moves[link] = weighted_sum(inter) >= lot
        model.intra_moves[link] = weighted_sum(intra) >= weighted_sum(stay)
    return [
        *((shop.inter_cell_cost, each) for each in model.inter_batches.values()),
        *((shop.intra_cell_cost, each) for each in model.intra_batches.values()),
    ]


def _limit_in_cell(
    model: PyomoModel, link: Link, types: tuple[list[int], list[int]], c: int, in_place: list[Any]
) -> None:
    """Bound `in_cell` from both sides, since a move between cells may be the cheaper one."""
    h, p, j = link
    stay = model.in_cell[*link, c]
    one, other = ([model.units[h, p, j + side, m, c] for m in types[side]] for side in (0, 1))
    model.cell_limit[*link, c, 0] = stay <= total(one)
    model.cell_limit[*link, c, 1] = stay <= total(other)
    model.cell_limit[*link, c, 2] = total(one + other) <= stay + model.produce[h, p]
    if in_place:
        model.cell_limit[*link, c, 3] = total(in_place) <= stay


def forbid_needless_batches(model: PyomoModel, shop: Cells) -> None:
    """Bound `in_place` from below and the batches from above, which leaves their true values."""
    rows, staying = model.definitions.rows, defaultdict(list)
    for (h, p, j, m, c), in_place in model.in_place.items():
        both = model.units[h, p, j, m, c] + model.units[h, p, j + 1, m, c]
        rows.add(in_place >= both - model.produce[h, p])
        staying[h, p, j].append(in_place)
    for link in model.inter_batches:
        h, p, _ = link
        in_cell = total(model.in_cell[*link, c] for c in range(shop.cells))
        for batches, size, moved in (
            (model.inter_batches, shop.parts[p].inter_batch, model.produce[h, p] - in_cell),
            (model.intra_batches, shop.parts[p].intra_batch, in_cell - total(staying[link])),
        ):
            size = min(size, int(arrays_of(shop).most_made[p]))
            rows.add(size * batches[link] <= moved + size - 1)


def load(model: PyomoModel, shop: Cells, plan: CellsSolution) -> None:
    """Set the variables that `add` made."""

    def ends(h: int, p: int, j: int) -> Route:
        """Where operations j and j + 1 run. For a lot that is not made, any one place serves."""
        return plan.routes[h][p][j : j + 2] if plan.produce[h, p] else ((0, 0), (0, 0))

    def in_place(h: int, p: int, j: int, m: int, c: int) -> int:
        return plan.produce[h, p] if ends(h, p, j) == ((m, c), (m, c)) else 0

    def in_cell(h: int, p: int, j: int, c: int) -> int:
        return plan.produce[h, p] if all(cell == c for _, cell in ends(h, p, j)) else 0

    def inter_batches(h: int, p: int, j: int) -> int:
        (_, cell), (_, next_cell) = ends(h, p, j)
        return -(-plan.produce[h, p] // shop.parts[p].inter_batch) if cell != next_cell else 0

    def intra_batches(h: int, p: int, j: int) -> int:
        (machine, cell), (next_machine, next_cell) = ends(h, p, j)
        moved = cell == next_cell and machine != next_machine
        return -(-plan.produce[h, p] // shop.parts[p].intra_batch) if moved else 0

    assign(model.in_place, in_place)
    assign(model.in_cell, in_cell)
    assign(model.inter_batches, inter_batches)
    assign(model.intra_batches, intra_batches)
