"""The sheets of a layout."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import flows, spelling, units
from plantopt.formats.sheets.arrays import Entries, read_array
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.edges import edge_form, read_edges, write_edges
from plantopt.formats.sheets.forms import (
    JUNCTIONS,
    LUMP_SUM,
    PER_LENGTH,
    array,
    from_to,
    key,
    listing,
)
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import Names, numbering
from plantopt.formats.sheets.pairs import pair_forms, read_pairs, write_pairs
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import fields, limits
from plantopt.instances.layout.floor import Floor
from plantopt.instances.layout.keys import KEYS
from plantopt.instances.layout.problem import Layout
from plantopt.instances.notes import note
from plantopt.instances.plane import METRICS
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import listed

DEPARTMENTS = listing(
    "departments",
    flows.DEPARTMENT,
    flows.MOVE_COST_HEADING,
    "move cost per distance",
    flows.AREA_HEADING,
    texts=("initial location|current location|current bay|initial bay",),
    kinds={"move cost": LUMP_SUM, "move cost per distance": PER_LENGTH},
    doubtful=("bay", "location"),
)
LOCATIONS = listing(
    "locations",
    "location|bay",
    "x",
    "y",
    "row",
    "column",
    "area|floor area",
    aliases=("bays",),
    main="length",
)
PERIODS = listing("periods", flows.PERIOD.heading, "budget", kinds={"budget": LUMP_SUM})
DISTANCE = array("distance", from_to("location"), "distance", mirrored=True, main="length")
AISLES = edge_form("aisles")
MOVE_COST = array(
    "move_cost", (flows.PERIOD, key("department")), "move cost|cost", blank=0, kind=LUMP_SUM
)
MOVE_COST_FROM_TO = array(
    "move_cost_from_to",
    (flows.PERIOD, key("department", optional=True), *from_to("location")),
    "move cost|cost",
    blank=0,
    kind=LUMP_SUM,
)
PAIRS = pair_forms(flows.DEPARTMENT, "location|bay")

_NO_FLOOR = (
    "the floor is missing: give a sheet 'distance' or 'aisles', the columns x and y or "
    "row and column on 'locations', or the settings grid rows and grid columns"
)


def missing(book: Book, settings: Settings) -> Iterator[str]:
    """What the sheets lack."""
    columns = book.headings(DEPARTMENTS)
    has_move_costs = bool(columns & {"move cost", "move cost per distance"}) or any(
        map(book.has, (MOVE_COST, MOVE_COST_FROM_TO))
    )
    yield from flows.missing_flows(book, settings, DEPARTMENTS, has_move_costs=has_move_costs)
    for one, other in (DEPARTMENTS, LOCATIONS), (LOCATIONS, DEPARTMENTS):
        if "area" in book.headings(one) - book.headings(other):
            yield (
                f"the {one.name} have an area, so the sheet {other.name!r} needs a column 'area' "
                "too (one headed 'notes area' is skipped)"
            )
    placed = book.headings(LOCATIONS) & {"x", "y", "row", "column"}
    gridded = settings.has("grid rows") or settings.has("grid columns")
    if not (placed or gridded or book.has(DISTANCE) or book.has(AISLES)):
        yield _NO_FLOOR


def read(book: Book, settings: Settings) -> dict[str, Any]:
    """The JSON form."""
    departments, periods = book.listing(DEPARTMENTS), book.listing(PERIODS)
    data, undesirable = flows.read_flows(book, settings)
    locations = book.listing(LOCATIONS, _arrange_as_grid)
    floor = _floor(book, settings, locations)
    data["apart"] = flows.read_apart(
        book, settings, undesirable, partial(_beyond_neighbours, book, floor)
    )
    if data["apart"] and floor["grid"]:
        note("On a grid, the distances that keep departments apart count squares.")
    data["area"] = book.column(departments, "area", None)
    if departments and locations:
        units.note_if_unlike("Areas", departments.unit("area"), locations.unit("area"))
    if departments and not departments.is_blank("initial location"):
        data["initial_layout"] = _initial_layout(book, departments)
        book.origins["initial_layout"] = lambda *_: departments.sheet.label
    return {
        **data,
        **floor,
        **read_pairs(book, PAIRS),
        "departments": _department_names(book, data),
        "locations": book.given("location"),
        "periods": book.given("period"),
        "move_cost": _move_cost(book, departments),
        "move_cost_per_distance": book.column(departments, "move cost per distance", 0),
        "location_area": book.column(locations, "area", None, "location_area"),
        "budget": book.column(periods, "budget", np.inf),
        "discount_rate": flows.read_discount_rate(book, settings),
    }


def write(writer: WorkbookWriter, layout: Layout) -> None:
    """Add the sheets."""
    data, (periods, departments, locations) = layout.to_dict(), layout.shape
    values = {"discount rate": data.get("discount_rate"), **flows.flow_settings(data)}
    columns: dict[str, Any] = {}
    if layout.grid and "locations" in data:
        columns["row"], columns["column"] = (np.indices(layout.grid).reshape(2, -1) + 1).tolist()
    elif layout.grid:
        values["grid rows"], values["grid columns"] = layout.grid
    if layout.coordinates is not None:
        columns["x"], columns["y"] = layout.coordinates.T.tolist()
    columns["area"] = data.get("location_area")
    writer.settings(data, values | ({"metric": data["metric"]} if "metric" in data else {}))
    writer.listing(LOCATIONS, data.get("locations"), locations, columns)
    move_cost = data.get("move_cost", [0] * departments)
    axes, initial = fields.depth(move_cost), data.get("initial_layout")
    columns = {
        "move cost": move_cost if axes == 1 else None,
        "move cost per distance": data.get("move_cost_per_distance"),
        "initial location": initial
        and [None if each is None else writer.names["location"][each] for each in initial],
        "area": data.get("area"),
    }
    writer.listing(DEPARTMENTS, data.get("departments"), departments, columns)
    writer.listing(PERIODS, data.get("periods"), periods, {"budget": data.get("budget")})
    flows.write_flows(writer, data)
    writer.chart(DISTANCE, data.get("distance"))
    write_edges(writer, AISLES, "location", data.get("aisles"))
    if axes > 1:
        writer.chart(MOVE_COST if axes == 2 else MOVE_COST_FROM_TO, move_cost)
    write_pairs(writer, PAIRS, data)


def _department_names(book: Book, data: dict[str, Any]) -> list[str] | None:
    """The JSON key. Mere numbers are left out, unless nothing else shows how many there are."""
    names = book.names["department"]
    if any(data.get(key) is not None for key in ("flow", "area", "initial_layout")):
        return names.given()
    last_visited = max(max(each["departments"]) for each in data["routings"])
    return names.given() if last_visited == len(names) - 1 else names.texts


def _initial_layout(book: Book, departments: Table) -> list[int | None]:
    """Today's locations. A blank or the word 'new' is a new department."""
    initial = departments.column("initial location", partial(_today, book.names["location"]))
    new = [shown(book.names["department"][at]) for at, each in enumerate(initial) if each is None]
    if new:
        note(
            f"{departments.sheet.label}: taken as new, with a first location free of charge: "
            f"{listed(new)}."
        )
    return initial


def _today(locations: Names, cell: Cell) -> int | None:
    is_new = cell is None or (spelling.heading(cell) == "new" and not locations.has(cell))
    return None if is_new else locations.index(cell)


def _beyond_neighbours(book: Book, floor: dict[str, Any]) -> float | None:
    """The least distance at which no location's nearest neighbour lies, if the floor has one."""
    distance = Floor(KeyReader(KEYS, floor | {"locations": book.given("location")})).distance
    distance = np.minimum(distance, distance.T)
    np.fill_diagonal(distance, np.inf)
    farther = distance > distance.min(axis=1).max() * (1 + 1e-6)
    least = float(distance.min(where=farther, initial=np.inf))
    return least if least < np.inf else None


def _floor(book: Book, settings: Settings, table: Table | None) -> dict[str, Any]:
    floor = {
        "grid": _grid(book, settings, table),
        "distance": read_array(book, DISTANCE),
        "aisles": read_edges(book, AISLES, "location"),
        "coordinates": None,
    }
    if table and not (table.is_blank("x") and table.is_blank("y")):
        floor["coordinates"] = np.transpose([table.numbers(c, None, signed=True) for c in "xy"])
    if all(value is None for value in floor.values()):
        raise InputError(_NO_FLOOR)
    return {**floor, "metric": settings.choice("metric", METRICS)}


def _squares(table: Table | None) -> list[tuple[float, float]]:
    if table is None or (table.is_blank("row") and table.is_blank("column")):
        return []
    return list(zip(table.numbers("row", None), table.numbers("column", None), strict=True))


def _arrange_as_grid(table: Table) -> bool:
    squares = _squares(table)
    if squares:
        table.rows = [row for _, row in sorted(zip(squares, table.rows, strict=True))]
    return bool(squares)


def _grid(book: Book, settings: Settings, table: Table | None) -> list[int] | None:
    sides = ("grid rows", "grid columns")
    stated = None
    if any(settings.number(side) is not None for side in sides):
        stated = [_side(settings, side) for side in sides]
        limits.at_most(stated[0] * stated[1], limits.ITEMS, "locations in the grid")
    if table and (squares := _squares(table)):
        columns = stated[1] if stated else max(1, int(max(column for _, column in squares)))
        rows = stated[0] if stated else -(-len(squares) // columns)
        for index, square in enumerate(squares):
            if square != (index // columns + 1, index % columns + 1) or index >= rows * columns:
                cause = "each square of the grid, from row 1 and column 1, needs just one location"
                raise InputError(f"{table.place(index, 'row')}: {cause}")
        stated = [rows, columns]
    elif stated and book.given("location"):
        raise InputError(f"{book.names['location'].source}: give each location's row and column")
    if stated:
        count = stated[0] * stated[1]
        names = book.names.setdefault("location", numbering("location", "the grid", count))
        if len(names) != count:
            raise InputError(f"{names.source}: lists {len(names)} of the grid's {count} locations")
    return stated


def _side(settings: Settings, name: str) -> int:
    value = settings.required(name)
    with located(settings.place(name)):
        return fields.count(value, name)


def _move_cost(book: Book, departments: Table | None) -> Any:
    each = book.column(departments, "move cost", 0)
    sheets = [form for form in (MOVE_COST, MOVE_COST_FROM_TO) if book.has(form)]
    if len(sheets) + (each is not None) > 1:
        raise InputError(
            "give move costs in one place: on the sheet 'departments', 'move_cost' or "
            "'move_cost_from_to'"
        )
    if not book.has(MOVE_COST_FROM_TO):
        return read_array(book, MOVE_COST) if sheets else each
    entries = Entries(book, MOVE_COST_FROM_TO)
    keys = MOVE_COST_FROM_TO.keys
    left_out = [axis for axis, each in enumerate(keys) if each not in entries.keys]
    shape = [len(book.names[each.noun]) for each in keys]
    return np.broadcast_to(np.expand_dims(entries.values(), left_out), shape)


SHEETS = SheetForm(
    Layout,
    forms=(
        *(DEPARTMENTS, LOCATIONS, PERIODS, *flows.FLOW_FORMS, DISTANCE, AISLES, JUNCTIONS),
        *(MOVE_COST, MOVE_COST_FROM_TO, *PAIRS),
    ),
    identifying=flows.SOURCES,
    settings=("discount rate", "metric", "grid rows", "grid columns", *flows.FLOW_SETTINGS),
    read=read,
    write=write,
    missing=missing,
    prepare=flows.find_closeness,
)
