"""Dynamic cell formation with production planning.

References:
    Kahfi Ardakani, Barzinpour and Tavakkoli-Moghaddam. Particle swarm optimisation for an
    integrated model of production planning and dynamic cellular manufacturing.
"""

from collections.abc import Mapping
from typing import Any

from plantopt.instances import fields
from plantopt.instances.base import Evaluation
from plantopt.instances.cells import arrays, evaluate, infeasibility
from plantopt.instances.cells.data import CellsData, CellsSolution, Route
from plantopt.instances.cells.keys import CLASSIC, NO_BACKLOG
from plantopt.instances.features import shortcut
from plantopt.instances.internal import despite_rules
from plantopt.instances.wording import counted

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
            `install_cost`, `removal_cost`, and optionally `tools` and `name`.
        parts: For each part, a mapping with `demand`, `inter_batch`, `intra_batch`,
            `holding_cost`, `backorder_cost` (None forbids backlog), `outsourcing_cost`,
            `outsourcing_min`, `outsourcing_max`, `operations`, and optionally `initial_inventory`
            and `name`. An operation has `time`, and optionally `tool_cost` and `tools`.
        name: The instance's name.
        currency: Shown beside costs.
        periods: The names of the periods.

    Raises:
        InputError: If a value is missing or invalid, or its shape does not fit the others.
    """

    problem = "cells"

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

    @despite_rules(CLASSIC | {NO_BACKLOG})
    def _infeasibility(self) -> str | None:
        return infeasibility.explain(self, arrays.arrays_of(self))

    @shortcut(CLASSIC | {NO_BACKLOG})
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
