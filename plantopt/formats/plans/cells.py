"""A cell plan from its three tables: Machines, Production and Routes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from plantopt.formats.plans.layout import PERIOD
from plantopt.formats.plans.table import Key, NameList, PlanBook, PlanTable
from plantopt.instances import limits
from plantopt.instances.cells.problem import Cells

_TYPE, _COUNT = "machine type|type|machine", "machines|count|number"
_STEP = "operation|step"
_MADE, _ORDERED = "made|produce|produced", "ordered|outsource|outsourced"


def read(shop: Cells, book: PlanBook) -> dict[str, Any]:
    """The keys of the solution. A blank quantity is 0, and so is a machine type without a row."""
    periods, parts = (
        NameList(PERIOD, shop.periods),
        NameList("part", [each.name for each in shop.parts]),
    )
    cells = _numbered("cell", range(1, shop.cells + 1))
    types = NameList(_TYPE, [each.name for each in shop.machines])

    machines = np.zeros(shop.shape[:3])
    if table := book.find("machines", cells.heading, _TYPE, _COUNT):
        for key, row in _rows(table, periods, cells, types).items():
            machines[key] = table.number(row, _COUNT) or 0

    production = book.table("production", parts.heading, _MADE)
    rows = _rows(production, periods, parts)

    def quantities(heading: str) -> Any:
        return production.array(
            rows, (periods, parts), lambda row: production.number(row, heading) or 0
        )

    routes: list[list[Any]] = [[[] for _ in shop.parts] for _ in shop.periods]
    if table := book.find("routes", parts.heading, _STEP, cells.heading, _TYPE):
        # Only the order of the numbers counts, and the evaluator says if a route is too long.
        numbers = {operation.number for part in shop.parts for operation in part.operations}
        steps = _numbered(_STEP, sorted(numbers.union(range(1, limits.PERIODS + 1))))
        for (period, part, _), row in sorted(_rows(table, periods, parts, steps).items()):
            routes[period][part].append([table.index(row, types), table.index(row, cells)])
    return {
        "machines": machines,
        "produce": quantities(_MADE),
        "outsource": quantities(_ORDERED),
        "routes": routes,
    }


def _numbered(heading: str, numbers: Iterable[int]) -> NameList:
    return NameList(heading, list(map(str, numbers)))


def _rows(table: PlanTable, periods: NameList, *lists: NameList) -> dict[Key, int]:
    """The rows by period and further names. One period needs no column."""
    if len(periods.names) == 1 and not table.has(PERIOD):
        return {(0, *key): row for key, row in table.rows_by(*lists).items()}
    table.fill_down(PERIOD)
    return table.rows_by(periods, *lists)
