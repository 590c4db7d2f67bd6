"""A cell plan as tidy tables."""

import numpy as np

from plantopt.instances.cells import evaluate
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Ints
from plantopt.reports.table import Cell, Table


def decisions(shop: Cells, plan: CellsSolution) -> list[Table]:
    """The machines in each cell, each part's quantities, and the route of what is made."""
    return [_machines(shop, plan), _production(shop, plan), _routes(shop, plan)]


def arrivals(plan: CellsSolution) -> Ints:
    """What arrives of each part in each period: that which was ordered in the period before."""
    return np.vstack([np.zeros_like(plan.outsource[:1]), plan.outsource[:-1]])


def _machines(shop: Cells, plan: CellsSolution) -> Table:
    hours, change = evaluate.hours_worked(shop, plan), np.diff(plan.machines, axis=0, prepend=0)
    rows: list[list[Cell]] = []
    for h, c, m in np.argwhere((plan.machines > 0) | (change != 0)).tolist():
        count, machine = int(plan.machines[h, c, m]), shop.machines[m]
        numbers = (count, int(change[h, c, m]), hours[h, c, m], count * machine.capacity)
        rows.append([shop.periods[h], c + 1, machine.name, *numbers])
    header = ("Period", "Cell", "Machine type", "Machines", "Change", "Hours", "Capacity")
    return Table("Machines", header, rows)


def _production(shop: Cells, plan: CellsSolution) -> Table:
    rows: list[list[Cell]] = []
    arriving, stock = arrivals(plan), evaluate.stocks(shop, plan)
    columns = (plan.produce, plan.outsource, arriving, stock.clip(min=0), (-stock).clip(min=0))
    for h, p in np.ndindex(stock.shape):
        part, quantities = shop.parts[p], (int(column[h, p]) for column in columns)
        rows.append([shop.periods[h], part.name, int(part.demand[h]), *quantities])
    header = ("Period", "Part", "Demand", "Made", "Ordered", "Arrives", "Stock", "Backlog")
    return Table("Production", header, rows)


def _routes(shop: Cells, plan: CellsSolution) -> Table:
    rows = [
        (shop.periods[period], part.name, step + 1, cell + 1, shop.machines[machine].name)
        for period, part, _, route in evaluate.lots(shop, plan)
        for step, (machine, cell) in enumerate(route)
    ]
    return Table("Routes", ("Period", "Part", "Operation", "Cell", "Machine type"), rows)
