"""The key `available`: no period has more machines of a type than there are."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.deferred import imported_on_use
from plantopt.instances.cells.data import CAPACITY_TOLERANCE, CellsData, CellsSolution
from plantopt.instances.cells.evaluate import hours_worked
from plantopt.instances.rules import Breach, KeyRule
from plantopt.instances.wording import counted

with imported_on_use(__name__):
    from pyomo.core import ConstraintList

    from plantopt.linear import total


def _excesses(shop: CellsData, plan: CellsSolution) -> Iterator[tuple[int, int, int]]:
    """Each period and type with too many machines, and by how many."""
    for (h, m), count in np.ndenumerate(plan.machines.sum(axis=1)):
        if (available := shop.machines[m].available) is not None and count > available:
            yield h, m, int(count - available)


def breaches(shop: CellsData, plan: CellsSolution) -> Iterator[Breach]:
    """The periods and types with too many machines, each with the excess."""
    for h, m, excess in _excesses(shop, plan):
        machine, count = shop.machines[m], int(plan.machines[h, :, m].sum())
        yield Breach(
            excess,
            f"period {shop.periods[h]}: the cells hold {counted(count, 'machine')} of type "
            f"{machine.name}, but available is {machine.available:,}",
        )


def rows(shop: CellsData, model: Any) -> None:
    """Σ_c machines[h, c, m] <= available[m], for each type that has a limit."""
    model.available = ConstraintList()
    for m, machine in enumerate(shop.machines):
        for h in range(len(shop.periods)) if machine.available is not None else ():
            model.available.add(total(model.machines[h, :, m]) <= machine.available)


def repair(shop: CellsData, plan: CellsSolution) -> CellsSolution:
    """The plan without the idle machines that are too many."""
    machines, hours = plan.machines.copy(), hours_worked(shop, plan)
    for h, m, excess in _excesses(shop, plan):
        capacity = shop.machines[m].capacity * (1 + CAPACITY_TOLERANCE)
        needed = np.ceil(hours[h, :, m] / capacity) if capacity else 0
        idle = np.maximum(machines[h, :, m] - needed, 0).astype(np.int64)
        machines[h, :, m] -= np.diff(np.minimum(idle.cumsum(), excess), prepend=0)
    return dataclasses.replace(plan, machines=machines)


RULE = KeyRule("available", breaches=breaches, model=rows, repair=repair)
