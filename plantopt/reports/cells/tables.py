"""A cell plan as tables: in short for people, and in full as tidy tables."""

import numpy as np

from plantopt.instances.cells import evaluate
from plantopt.instances.cells.data import Part
from plantopt.instances.cells.problem import Cells, CellsSolution
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.wording import with_noun
from plantopt.reports.cells import families
from plantopt.reports.table import Cell, Table


def summary(shop: Cells, plan: CellsSolution) -> list[Table]:
    """The families, exceptional parts and machines to move; then each period's production."""
    stock, periods = evaluate.stocks(shop, plan), range(len(shop.periods))
    production = (_production_summary(shop, plan, period, stock) for period in periods)
    return [*families.tables(shop, plan), *production]


def _production_summary(shop: Cells, plan: CellsSolution, period: int, stock: Floats) -> Table:
    rows: list[list[Cell]] = []
    arriving = arrivals(plan)[period]
    has_opening = period == 0 and any(part.initial_inventory for part in shop.parts)
    for p, part in enumerate(shop.parts):
        made, left = int(plan.produce[period, p]), float(stock[period, p])
        ordered = int(plan.outsource[period, p])
        flows = (made, int(arriving[p]), ordered, max(left, 0), max(-left, 0))
        steps = plan.routes[period][p]
        route = " > ".join(f"{with_noun('M', shop.machines[m].name)}@{c + 1}" for m, c in steps)
        demand = int(part.demand[period])
        opening = [part.initial_inventory or None] if has_opening else []
        amounts = [*opening, demand, *(flow or None for flow in flows)]
        rows.append([with_noun("P", part.name), *amounts, route if made else None])
    first = ("Part", "Opening stock") if has_opening else ("Part",)
    header = (*first, "Demand", "Made", "Arrives", "Ordered", "Stock", "Backlog", "Route")
    caption = "a route's steps are machine type@cell" if plan.produce[period].any() else ""
    shown = [at for at in range(len(header)) if any(row[at] is not None for row in rows)]
    rows = [[row[at] for at in shown] for row in rows]
    title = f"Period {shop.periods[period]}: production"
    return Table(title, [header[at] for at in shown], rows, caption)


# --------------------------------------------------------------------------------------------------
# A cell plan as tidy tables.


def decisions(shop: Cells, plan: CellsSolution) -> list[Table]:
    """The machines in each cell, each part's quantities, and the route of what is made."""
    return [_machines(shop, plan), _production(shop, plan), _routes(shop, plan)]


def arrivals(plan: CellsSolution) -> Ints:
    """What arrives of each part in each period: that which was ordered in the period before."""
    return np.vstack([np.zeros_like(plan.outsource[:1]), plan.outsource[:-1]])


def operation_number(part: Part, step: int) -> int:
    """The number of a route's step. In a route that is too long, the numbers count on."""
    last = len(part.operations) - 1
    return part.operations[min(step, last)].number + max(step - last, 0)


def _machines(shop: Cells, plan: CellsSolution) -> Table:
    hours, change = evaluate.hours_worked(shop, plan), evaluate.changes(shop, plan)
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
        (
            shop.periods[period],
            part.name,
            operation_number(part, step),
            cell + 1,
            shop.machines[machine].name,
        )
        for period, part, _, route in evaluate.lots(shop, plan)
        for step, (machine, cell) in enumerate(route)
    ]
    return Table("Routes", ("Period", "Part", "Operation", "Cell", "Machine type"), rows)
