"""The sheets of a cell-formation problem."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import (
    DURATION,
    RATE,
    UNREACHABLE,
    Form,
    Kind,
    array,
    first,
    key,
    listing,
)
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import Nested
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.tools import TOOLS, read_tools, write_tools
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.cells.problem import Cells
from plantopt.instances.notes import note

MACHINES = listing(
    "machines",
    "machine|machine type",
    *("fixed cost", "variable cost", "capacity", "install cost|installation cost", "removal cost"),
    texts=("tools",),
    kinds={"capacity": DURATION, "variable cost": RATE},
)
_NO_BACKLOG = dict.fromkeys(
    ["no backlog", "never", "forbidden", "not allowed", *UNREACHABLE], np.inf
)
PARTS = listing(
    "parts",
    "part",
    *("inter batch|inter cell batch", "intra batch|intra cell batch"),
    *("holding cost", "backorder cost", "outsourcing cost", "initial inventory"),
    kinds={"backorder cost": Kind(words=_NO_BACKLOG)},
)
PERIODS = listing("periods", "period")
BY_PERIOD = (key("part"), key("period"))
DEMAND = array("demand", BY_PERIOD, "demand|quantity", blank=0, thorough=True)
OUTSOURCING_MIN = array("outsourcing_min", BY_PERIOD, "outsourcing min|quantity", blank=0)
OUTSOURCING_MAX = array("outsourcing_max", BY_PERIOD, "outsourcing max|quantity", blank=0)
QUANTITIES = (DEMAND, OUTSOURCING_MIN, OUTSOURCING_MAX)
ROUTING = array(
    "routing",
    (key("operation", parent="part"), key("machine|machine type")),
    "time",
    "tool cost",
    blank=np.inf,
    kind=Kind(is_time=True, is_per_piece=True),
    main="time",
)
OPERATIONS = Form("operations", ("part", "operation", "tools"), (), ("part", "operation", "tools"))

_SPELLINGS = (
    *("cells|number of cells", "max cell size|max machines per cell"),
    *("inter cell cost", "intra cell cost"),
)
SETTINGS = tuple(map(first, _SPELLINGS))


def missing(book: Book, settings: Settings) -> Iterator[str]:
    """What the sheets lack."""
    for form in (MACHINES, PARTS, DEMAND, ROUTING):
        yield from book.missing_sheet(form)
    for form in (MACHINES, PARTS):
        needed = (each for each in form.number_headings if each not in _optional_columns(book))
        yield from book.missing_columns(form, *needed)
    yield from settings.missing(*SETTINGS)


def read(book: Book, settings: Settings) -> dict[str, Any]:
    """The JSON form."""
    machine_table, part_table = book.listing(MACHINES), book.listing(PARTS)
    assert machine_table and part_table
    book.listing(PERIODS)
    book.listing(TOOLS)
    machines, parts = _items(book, machine_table), _items(book, part_table)
    for machine, tools in zip(machines, read_tools(book, machine_table), strict=True):
        machine["tools"] = tools
    for chart in QUANTITIES:
        if book.has(chart):
            entries = Entries(book, chart)
            values, book.origins[f"parts.{chart.name}"] = entries.values(), entries.place
        else:
            values = np.zeros_like(values)
        for part, row in zip(parts, values, strict=True):
            part[chart.name] = row
    if not book.has(OUTSOURCING_MAX) and not part_table.is_blank("outsourcing cost"):
        note(f"Without a sheet {OUTSOURCING_MAX.name!r} nothing can be bought, whatever it costs.")
    for part, operations in zip(parts, _operations(book), strict=True):
        part["operations"] = operations
    data = {_key(name): settings.required(name) for name in SETTINGS}
    return data | {"periods": book.given("period"), "machines": machines, "parts": parts}


def write(writer: WorkbookWriter, shop: Cells) -> None:
    """Add the sheets."""
    data = shop.to_dict()
    writer.settings(data, {name: data[_key(name)] for name in SETTINGS})
    operations = [operation for part in shop.parts for operation in part.operations]
    tools = write_tools(writer, [m.tools for m in shop.machines] + [o.tools for o in operations])
    of_machines, of_operations = tools[: len(shop.machines)], tools[len(shop.machines) :]
    for form, more in (MACHINES, {"tools": of_machines}), (PARTS, {}):
        items = data[form.name]
        headings = form.number_headings
        columns = {each: [item.get(_key(each), 0) for item in items] for each in headings}
        if form is PARTS:
            costs = columns["backorder cost"]
            columns["backorder cost"] = ["no backlog" if each is None else each for each in costs]
        writer.listing(form, [item.get("name") for item in items], len(items), columns | more)
    writer.listing(PERIODS, data.get("periods"), len(shop.periods))
    for chart in QUANTITIES:
        writer.chart(chart, [part[chart.name] for part in data["parts"]])
    writer.nest("part", "operation", [[None] * len(part.operations) for part in shop.parts])
    routing = []
    for index, operation in enumerate(operations):
        given = np.flatnonzero(np.isfinite(operation.time) | (operation.tool_cost > 0)).tolist()
        for m in given or [0]:  # an operation that no machine can do still needs a row
            numbers = [operation.time[m], operation.tool_cost[m]]
            routing.append(
                [*writer.labels("operation", index), writer.names["machine"][m], *numbers]
            )
    writer.table(ROUTING, ["part", "operation", "machine", "time", "tool cost"], routing)
    if any(of_operations):
        rows = ([*writer.labels("operation", at), each] for at, each in enumerate(of_operations))
        writer.table(OPERATIONS, OPERATIONS.required, rows)


def _key(heading: str) -> str:
    return heading.replace(" ", "_")


def _optional_columns(book: Book) -> list[str]:
    can_buy = book.has(OUTSOURCING_MAX)
    return ["initial inventory"] if can_buy else ["initial inventory", "outsourcing cost"]


def _items(book: Book, table: Table) -> list[dict[str, Any]]:
    """The JSON objects of the machines or the parts, as far as their own sheet gives them."""
    names = book.names[table.form.noun]
    items: list[dict[str, Any]] = [{"name": names.own_name(at)} for at in range(len(names))]
    optional = _optional_columns(book)
    for heading in table.form.number_headings:
        values = table.numbers(heading, 0 if heading in optional else None)
        book.origins[f"{table.form.name}.{_key(heading)}"] = partial(table.place, heading=heading)
        for item, value in zip(items, values, strict=True):
            item[_key(heading)] = value
    return items


def _operations(book: Book) -> list[list[dict[str, Any]]]:
    """Each part's operations, in the order of their numbers."""
    table = book.table(ROUTING)
    assert table
    for heading in ("part", "operation"):
        if heading not in table.at:
            raise InputError(f"{table.sheet.label}: the column {heading!r} is missing")
    table.column("operation", _require_number)
    steps = book.nested(table, "part", "operation", repeats=True)
    entries = Entries(book, ROUTING)
    book.origins["parts.operations.time"] = lambda part, step, machine: entries.place(
        steps.spans[part].start + step, machine
    )
    operations = [
        {"time": time, "tool_cost": tool_cost}
        for time, tool_cost in zip(entries.values(), entries.values("tool cost"), strict=True)
    ]
    if needs := book.table(OPERATIONS):
        _add_tools(book, needs, steps, operations)
    return [operations[span] for span in steps.spans]


def _add_tools(book: Book, table: Table, steps: Nested, operations: list[dict[str, Any]]) -> None:
    parts = table.column("part", steps.parents.index)
    for row, part, tools in zip(table.rows, parts, read_tools(book, table), strict=True):
        index = table.read(row, table.at["operation"], partial(steps.index_within, part))
        operations[index].setdefault("tools", []).extend(tools)


def _require_number(cell: Cell) -> None:
    if spelling.label(cell, "operation").number is None:
        raise InputError("number each part's operations in their order, as 1, 2, 3 or 10, 20, 30")


SHEETS = SheetForm(
    Cells,
    forms=(MACHINES, PARTS, PERIODS, *QUANTITIES, ROUTING, OPERATIONS, TOOLS),
    identifying=(ROUTING, PARTS),
    settings=_SPELLINGS,
    read=read,
    write=write,
    missing=missing,
)
