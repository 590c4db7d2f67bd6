"""The evaluator of cell plans: the definition of cost and feasibility, shared with no solver."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from plantopt.instances.base import Evaluation
from plantopt.instances.cells.data import CAPACITY_TOLERANCE, CellsData, CellsSolution, Part, Route
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.wording import amount, counted, listed


def evaluate(shop: CellsData, plan: CellsSolution) -> Evaluation:
    """The violations and the costs of a plan."""
    hours, stock = hours_worked(shop, plan), stocks(shop, plan)
    violations = (
        *_route_violations(shop, plan),
        *_cell_violations(shop, plan.machines, hours),
        *_supply_violations(shop, plan.outsource, stock),
    )
    inter = intra = tools = 0.0
    for _, part, quantity, route in lots(shop, plan):
        for operation, (machine, _) in zip(part.operations, route, strict=False):
            tools += quantity * operation.tool_cost[machine]
        for (machine, cell), (next_machine, next_cell) in itertools.pairwise(route):
            if cell != next_cell:
                inter += -(-quantity // part.inter_batch) * shop.inter_cell_cost
            elif machine != next_machine:
                intra += -(-quantity // part.intra_batch) * shop.intra_cell_cost
    change = changes(shop, plan)
    costs: dict[str, Floats | float] = {
        "fixed": plan.machines * [m.fixed_cost for m in shop.machines],
        "variable": hours * [m.variable_cost for m in shop.machines],
        "inter_cell": inter,
        "intra_cell": intra,
        "tools": tools,
        "installation": np.maximum(change, 0) * [m.install_cost for m in shop.machines],
        "removal": np.maximum(-change, 0) * [m.removal_cost for m in shop.machines],
        "holding": np.maximum(stock, 0) * [part.holding_cost for part in shop.parts],
        "backorder": np.maximum(-stock, 0) * [part.backorder_cost or 0 for part in shop.parts],
        "outsourcing": plan.outsource * [part.outsourcing_cost for part in shop.parts],
    }
    return Evaluation(violations, {line: float(np.sum(cost)) for line, cost in costs.items()})


def uncosted(shop: CellsData, plan: CellsSolution) -> list[str]:
    """What the cost leaves out: work without a time or a machine, and demand that is never met."""
    left_out = []
    for _, part, _, route in lots(shop, plan):
        for step, operation in enumerate(part.operations):
            if step >= len(route) or math.isinf(operation.time[route[step][0]]):
                left_out.append(f"operation {operation.number} of part {part.name}")
    for _, cell, machine in np.argwhere((hours_worked(shop, plan) > 0) & (plan.machines == 0)):
        left_out.append(f"a machine of type {shop.machines[machine].name} in cell {cell + 1}")
    for short in np.flatnonzero(stocks(shop, plan)[-1] < 0):
        left_out.append(f"the unmet demand for part {shop.parts[short].name}")
    return list(dict.fromkeys(left_out))


def lots(shop: CellsData, plan: CellsSolution) -> Iterator[tuple[int, Part, int, Route]]:
    """The period, part, quantity and route of everything that is made."""
    for period, quantities in enumerate(plan.produce.tolist()):
        for part, quantity, route in zip(shop.parts, quantities, plan.routes[period], strict=True):
            if quantity > 0:
                yield period, part, quantity, route


def changes(shop: CellsData, plan: CellsSolution) -> Ints:
    """By period, cell and type: the machines that are added, or taken away if negative."""
    return np.diff(plan.machines, axis=0, prepend=[shop.initial_machines])


def hours_worked(shop: CellsData, plan: CellsSolution) -> Floats:
    """Hours by period, cell and machine type; none for an operation that a type has no time for."""
    hours = np.zeros(plan.machines.shape)
    for period, part, quantity, route in lots(shop, plan):
        for operation, (machine, cell) in zip(part.operations, route, strict=False):
            if math.isfinite(operation.time[machine]):
                hours[period, cell, machine] += quantity * operation.time[machine]
    return hours


def stocks(shop: CellsData, plan: CellsSolution) -> Floats:
    """Each part's stock at the end of each period; negative stock is backlog."""
    change = plan.produce - np.array([part.demand for part in shop.parts], dtype=float).T
    change[1:] += plan.outsource[:-1]
    return change.cumsum(axis=0) + [part.initial_inventory for part in shop.parts]


def _route_violations(shop: CellsData, plan: CellsSolution) -> Iterator[str]:
    for period, part, quantity, route in lots(shop, plan):
        place = f"period {shop.periods[period]}, part {part.name}"
        if len(route) != len(part.operations):
            yield (
                f"{place}: {quantity:,} are made, so the route must have "
                f"{counted(len(part.operations), 'operation')}, not {len(route)}"
            )
        for operation, (index, _) in zip(part.operations, route, strict=False):
            machine = shop.machines[index]
            if math.isinf(operation.time[index]):
                yield f"{place}: machine type {machine.name} cannot do operation {operation.number}"
            elif missing := [str(tool) for tool in operation.tools if tool not in machine.tools]:
                yield (
                    f"{place}: machine type {machine.name} lacks tool {listed(missing)} "
                    f"for operation {operation.number}"
                )


def _cell_violations(shop: CellsData, machines: Ints, hours: Floats) -> Iterator[str]:
    offered = machines * [machine.capacity for machine in shop.machines]
    for h, c, m in np.argwhere(hours > offered * (1 + CAPACITY_TOLERANCE)):
        yield (
            f"period {shop.periods[h]}, cell {c + 1}: machine type {shop.machines[m].name} has "
            f"{hours[h, c, m]:,.14g} hours of work but a capacity of {offered[h, c, m]:,.14g} "
            f"({counted(machines[h, c, m], 'machine')})"
        )
    sizes = machines.sum(axis=2, dtype=float)
    for h, c in np.argwhere(sizes > shop.max_cell_size):
        yield (
            f"period {shop.periods[h]}, cell {c + 1}: holds {amount(sizes[h, c])} machines "
            f"but max_cell_size is {shop.max_cell_size:,}"
        )


def _supply_violations(shop: CellsData, orders: Ints, stock: Floats) -> Iterator[str]:
    for h, p in np.argwhere(orders):
        part = shop.parts[p]
        least, most = part.outsourcing_min[h], part.outsourcing_max[h]
        order = f"period {shop.periods[h]}, part {part.name}: the order of {orders[h, p]:,}"
        if h == len(orders) - 1:
            yield f"{order} is placed in the last period and would never arrive"
        elif not least <= orders[h, p] <= most:
            yield f"{order} must be 0 or from {amount(least)} to {amount(most)}"
    for h, p in np.argwhere(stock[:-1] < 0):
        if shop.parts[p].backorder_cost is None:
            yield (
                f"period {shop.periods[h]}, part {shop.parts[p].name}: has a backlog of "
                f"{amount(-stock[h, p])} but may have none"
            )
    for p in np.flatnonzero(stock[-1]):
        kind = "stock" if stock[-1, p] > 0 else "backlog"
        yield (
            f"part {shop.parts[p].name}: ends with a {kind} of {amount(abs(stock[-1, p]))} "
            "but its stock must end at 0"
        )
