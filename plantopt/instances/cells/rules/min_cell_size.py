"""The key `min_cell_size`: every cell holds at least so many machines, busy or idle."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.data import CellsData, CellsSolution
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import counted

with imported_on_use(__name__):
    from pyomo.core import ConstraintList

    from plantopt.linear import total


def breaches(shop: CellsData, plan: CellsSolution) -> Iterator[Breach]:
    """The cells that are too small, each with the machines that it lacks."""
    sizes = plan.machines.sum(axis=2)
    for h, c in np.argwhere(sizes < shop.min_cell_size):
        yield Breach(
            shop.min_cell_size - sizes[h, c],
            f"period {shop.periods[h]}, cell {c + 1}: holds {counted(sizes[h, c], 'machine')} "
            f"but min_cell_size is {shop.min_cell_size:,}",
        )


def rows(shop: CellsData, model: Any) -> None:
    """Σ_m machines[h, c, m] >= min_cell_size. A cell that stands for several needs it for each."""
    model.min_cell_size = ConstraintList()
    least = shop.min_cell_size * shop.cells * len(shop.periods) // len(model.cell_size)
    for h, c in model.cell_size:
        model.min_cell_size.add(total(model.machines[h, c, :]) >= least)


def repair(shop: CellsData, plan: CellsSolution) -> CellsSolution:
    """The plan with the cheapest spare machines added to each cell that is too small."""
    data, machines = arrays_of(shop), plan.machines.copy()
    for h, c in np.argwhere(machines.sum(axis=2) < shop.min_cell_size):
        stood_before = (machines[h - 1] if h else shop.initial_machines)[c] > machines[h, c]
        cost = data.fixed_cost + np.where(stood_before, -data.removal_cost, data.install_cost)
        for m in np.argsort(cost, kind="stable"):
            spare = max(data.available[m] - machines[h, :, m].sum(), 0)
            machines[h, c, m] += int(min(spare, shop.min_cell_size - machines[h, c].sum()))
    return dataclasses.replace(plan, machines=machines)


RULE = KeyRule("min_cell_size", breaches=breaches, model=rows, repair=repair)
