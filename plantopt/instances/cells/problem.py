"""Dynamic cell formation with production planning.

References:
    Kahfi Ardakani, Barzinpour and Tavakkoli-Moghaddam. Particle swarm optimisation for an
    integrated model of production planning and dynamic cellular manufacturing.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.cells import arrays, evaluate
from plantopt.instances.cells.arrays import CAPACITY_MARGIN, Arrays, order_totals, timely_totals
from plantopt.instances.cells.data import CellsData, CellsSolution, Route
from plantopt.instances.cells.keys import EXISTING_SHOP, NO_BACKLOG
from plantopt.instances.cells.rules import available, min_cell_size
from plantopt.instances.features import shortcut
from plantopt.instances.fields import Ints
from plantopt.instances.internal import despite_rules
from plantopt.instances.wording import amount, counted, listed

__all__ = ["Cells", "CellsSolution"]


class Cells(CellsData):
    """Over H periods, machines of M types stand in C cells and make P parts, or these are bought.

    The arguments are the keys of the JSON form, and come back as read-only attributes with
    defaults filled in. `machines` and `parts` come back as `Machine` and `Part` objects.

    Args:
        cells: The number of cells.
        max_cell_size: The most machines in one cell.
        inter_cell_cost: The cost of moving a batch between cells.
        intra_cell_cost: The cost of moving a batch between machine types within a cell.
        machines: For each machine type, a mapping with `fixed_cost`, `variable_cost`, `capacity`,
            `install_cost`, `removal_cost`, and optionally `tools`, `name`, and `available`: the
            most machines of the type in any period.
        parts: For each part, a mapping with `demand`, `inter_batch`, `intra_batch`,
            `holding_cost`, `backorder_cost` (None forbids backlog), `outsourcing_cost`,
            `outsourcing_min`, `outsourcing_max`, `operations`, and optionally `initial_inventory`
            and `name`. An operation has `time`, and optionally `tool_cost`, `tools` and `number`.
        min_cell_size: The fewest machines in each cell. By default 0.
        initial_machines: C×M: the machines that stand in each cell today. By default none.
        name: The instance's name.
        currency: Shown beside costs.
        periods: The names of the periods.

    Raises:
        InputError: If a value is missing or invalid, or its shape does not fit the others.
    """

    problem = "cells"
    _key_rules = (available.RULE, min_cell_size.RULE)

    def describe(self) -> str:
        periods, cells, types, parts = self.shape
        return (
            f"{counted(parts, 'part')}, {counted(types, 'machine type')}, "
            f"{counted(cells, 'cell')}, {counted(periods, 'period')}"
        )

    def _parse_solution(self, data: Mapping[str, Any]) -> CellsSolution:
        fields.check_keys(data, ["machines", "produce", "outsource", "routes"])
        periods, cells, types, parts = self.shape
        routes = tuple(
            tuple(
                _route(route, f"routes[{h}][{p}]", types, cells)
                for p, route in enumerate(fields.checked_list(row, f"routes[{h}]", parts))
            )
            for h, row in enumerate(fields.checked_list(data["routes"], "routes", periods))
        )
        return CellsSolution(
            fields.whole_numbers(data["machines"], "machines", (periods, cells, types)),
            fields.whole_numbers(data["produce"], "produce", (periods, parts)),
            fields.whole_numbers(data["outsource"], "outsource", (periods, parts)),
            routes,
        )

    def _evaluate(self, solution: CellsSolution) -> Evaluation:
        return evaluate.evaluate(self, solution)

    def _further_features(self) -> set[str]:
        return {NO_BACKLOG for part in self.parts if part.backorder_cost is None}

    @despite_rules(EXISTING_SHOP)
    def _infeasibility(self) -> str | None:
        return explain(self, arrays.arrays_of(self))

    @shortcut(EXISTING_SHOP)
    def _cost_step(self) -> float | None:
        return arrays.cost_step(arrays.arrays_of(self))


def _route(value: Any, place: str, types: int, cells: int) -> Route:
    route = []
    for index, step in enumerate(fields.checked_list(value, place)):
        machine, cell = fields.checked_list(step, f"{place}[{index}]", 2)
        if not (type(machine) is type(cell) is int and 0 <= machine < types and 0 <= cell < cells):
            machine = int(fields.indices(machine, f"{place}[{index}][0]", (), types))
            cell = int(fields.indices(cell, f"{place}[{index}][1]", (), cells))
        route.append((machine, cell))
    return tuple(route)


# --------------------------------------------------------------------------------------------------
# Quick proofs that an instance has no plan, with the numbers that show it.


def explain(shop: CellsData, data: Arrays) -> str | None:
    """Why there is no plan. None does not mean that there is one."""
    if (least := shop.cells * shop.min_cell_size) > data.available.sum():
        return (
            f"{counted(shop.cells, 'cell')} with a min_cell_size of {shop.min_cell_size:,} take "
            f"{counted(least, 'machine')}, but only {amount(data.available.sum())} are available"
        )
    most_bought = np.zeros_like(data.demand)  # that can have arrived, by period and part
    for p, part in enumerate(shop.parts):
        if data.net_demand[p] < 0:
            return (
                f"part {part.name} has an initial inventory of {part.initial_inventory:,} but a "
                f"total demand of {part.demand.sum():,}, so its stock cannot end at 0"
            )
        most_bought[:, p] = [ranges[-1][1] for ranges in order_totals(data, p)]
        if reason := _part_shortage(shop, data, p, int(most_bought[-1, p])):
            return reason
    must_make = np.maximum(data.demand.cumsum(axis=0) - most_bought, 0)
    must_make[:-1, data.may_backlog] = 0
    return _capacity_shortage(shop, data, must_make) or _type_shortage(shop, data, must_make)


def _part_shortage(shop: CellsData, data: Arrays, p: int, bought: int) -> str | None:
    """Why a part's demand cannot be met even with the whole shop to itself."""
    name, needed = shop.parts[p].name, int(data.net_demand[p])
    if needed - bought > len(shop.periods) * int(data.most_made[p]):
        return (
            f"part {name} needs {counted(needed, 'unit')}, orders within their limits "
            f"can bring at most {bought:,} of them, and {_limit_on_making(shop, data, p)}"
        )
    if not data.may_backlog[p] and (on_time := timely_totals(data, p)[0][-1][1]) < needed:
        return (
            f"part {name} may have no backlog, but at most {on_time:,} of its "
            f"{counted(needed, 'unit')} can be made or bought in time: orders take a period, "
            f"and {_limit_on_making(shop, data, p)}"
        )
    return None


def _capacity_shortage(shop: CellsData, data: Arrays, must_make: Ints) -> str | None:
    """Why the cells cannot make what must be made by the end of some period."""
    part_load = np.add.reduceat(data.least_loads(), data.first[:-1])
    for h in reversed(range(len(must_make))):
        made = must_make[h] > 0
        load = must_make[h, made] @ part_load[made]
        offered = (h + 1) * shop.cells * shop.max_cell_size
        if load > offered * CAPACITY_MARGIN:
            due = "" if h + 1 == len(must_make) else f" without backlog by period {shop.periods[h]}"
            return (
                f"the demand that orders cannot cover{due}, "
                f"{counted(must_make[h].sum(), 'unit')}, takes at least "
                f"{amount(load)} machine-periods, but {counted(shop.cells, 'cell')} of "
                f"{counted(shop.max_cell_size, 'machine')} over {counted(h + 1, 'period')} "
                f"can give only {offered:,}"
            )
    return None


def _type_shortage(shop: CellsData, data: Arrays, must_make: Ints) -> str | None:
    """Why the available machines of a type cannot do the work that no other type can."""
    has_one_type = data.eligible.sum(axis=1, keepdims=True) == 1
    loads = must_make[:, data.part_of] @ (data.unit_load * has_one_type)
    offered = np.outer(np.arange(1, len(loads) + 1), data.available)
    for h, m in np.argwhere(loads > offered * CAPACITY_MARGIN).tolist():
        machine = shop.machines[m]
        return (
            f"by the end of period {shop.periods[h]}, the work that only machine type "
            f"{machine.name} can do takes {amount(loads[h, m] * machine.capacity)} hours, but the "
            f"{machine.available:,} available can give {amount(offered[h, m] * machine.capacity)}"
        )
    return None


def _limit_on_making(shop: CellsData, data: Arrays, p: int) -> str:
    for operation in shop.parts[p].operations:
        step = operation.number
        timed = [m for m, time in zip(shop.machines, operation.time, strict=True) if time < np.inf]
        if not timed:
            return f"no machine type has a time for its operation {step}"
        if not any(set(operation.tools) <= set(machine.tools) for machine in timed):
            return (
                f"its operation {step} needs tool {listed(map(str, operation.tools))}, which no "
                f"machine type with a time for it has (type {listed(m.name for m in timed)})"
            )
    return (
        f"{counted(shop.cells, 'cell')} of {counted(shop.max_cell_size, 'machine')} can make at "
        f"most {data.most_made[p]:,} a period over {counted(len(shop.periods), 'period')}"
    )
