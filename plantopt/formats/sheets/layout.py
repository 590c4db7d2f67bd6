"""What is odd in the sheets of a layout: the grid, and new departments."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import flows
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import numbering
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import fields, limits
from plantopt.instances.layout.floor import Floor
from plantopt.instances.layout.keys import KEYS
from plantopt.instances.layout.problem import Layout
from plantopt.instances.notes import note, warn
from plantopt.instances.reader import KeyReader
from plantopt.instances.wording import listed

_GRID_SIDES = ("grid rows", "grid columns")
_SQUARES = Form(  # these columns stand beside the coordinates
    "locations",
    numbers=("row", "column"),
    key="coordinates",
    column_keys={"row": "grid", "column": "grid"},
)
_NO_FLOOR = (
    "the floor is missing: give a sheet 'distance' or 'aisles', the columns x and y or "
    "row and column on 'locations', or the settings grid rows and grid columns"
)


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack."""
    book = reader.book
    in_columns = book.headings("departments") & {"move cost", "move cost per distance"}
    has_move_costs = bool(in_columns) or book.has("move_cost") or book.has("move_cost_from_to")
    yield from flows.missing_flows(reader, has_move_costs=has_move_costs)
    for one, other in ("departments", "locations"), ("locations", "departments"):
        if "area" in book.headings(one) - book.headings(other):
            yield (
                f"the {one} have an area, so the sheet {other!r} needs a column 'area' "
                "too (one headed 'notes area' is skipped)"
            )
    placed = book.headings("locations") & {"x", "y", "row", "column"}
    gridded = any(map(reader.settings.has, _GRID_SIDES))
    if not (placed or gridded or book.has("distance") or book.has("aisles")):
        yield _NO_FLOOR


def read(reader: WorkbookReader) -> None:
    """Read the flows and the floor, which name the departments and the locations."""
    undesirable = flows.read_flows(reader)
    departments = reader.listing("departments")
    locations = reader.listing("locations", _arrange_as_grid)
    floor = _floor(reader, locations)
    flows.read_apart(reader, undesirable, partial(_beyond_neighbours, reader.book, floor))
    if floor["grid"]:
        _tell_of_squares(reader)
    if departments and (today := reader.read("initial_layout")):
        _note_new_departments(reader.book, departments, today)
        reader.book.origins["initial_layout"] = lambda *_: departments.sheet.label
    _keep_unvisited_departments(reader)
    reader.read_sheets("fixed", "forbidden")
    unmoved = {at for at, each in enumerate(reader.read("initial_layout") or ()) if each is None}
    unmoved |= {department for department, _ in reader.read("fixed") or ()}
    reader.needless = dict.fromkeys(("move_cost", "move_cost_per_distance"), unmoved)
    reader.read_rest()
    flows.check_costs(reader)


def write(writer: WorkbookWriter, layout: Layout) -> None:
    """Write the flows and a grid, on which named locations get their row and column."""
    flows.write_flows(writer)
    if layout.grid and "locations" in writer.data:
        rows, columns = (np.indices(layout.grid).reshape(2, -1) + 1).tolist()
        writer.columns["locations"].update(row=rows, column=columns)
    elif layout.grid:
        writer.settings.update(zip(_GRID_SIDES, layout.grid, strict=True))


def _keep_unvisited_departments(reader: WorkbookReader) -> None:
    """Mere numbers stay as names, if nothing else shows how many departments there are."""
    if all(reader.read(key) is None for key in ("flow", "area", "initial_layout")):
        names = reader.book.names["department"]
        last_visited = max(max(each["departments"]) for each in reader.read("routings"))
        if last_visited < len(names) - 1:
            reader.keep("departments", names.texts)


def _tell_of_squares(reader: WorkbookReader) -> None:
    """A grid has no unit of length, so any that a cost or a distance states does not hold."""
    statements = reader.book.units.statements
    if stated := next((each for each in statements if each.role == "distance" and each.word), None):
        warn(f"{stated.place}: is in {shown(stated.text)}, but distances on a grid count squares.")
    elif reader.read("apart"):
        note("On a grid, the distances that keep departments apart count squares.")


def _note_new_departments(book: Book, departments: Table, today: list[int | None]) -> None:
    new = [shown(book.names["department"][at]) for at, each in enumerate(today) if each is None]
    if new:
        note(
            f"{departments.sheet.label}: taken as new, with a first location free of charge: "
            f"{listed(new)}."
        )


def _beyond_neighbours(book: Book, floor: dict[str, Any]) -> float | None:
    """The least distance at which no location's nearest neighbour lies, if the floor has one."""
    distance = Floor(KeyReader(KEYS, floor | {"locations": book.given("location")})).distance
    distance = np.minimum(distance, distance.T)
    np.fill_diagonal(distance, np.inf)
    farther = distance > distance.min(axis=1).max() * (1 + 1e-6)
    least = float(distance.min(where=farther, initial=np.inf))
    return least if least < np.inf else None


def _floor(reader: WorkbookReader, locations: Table | None) -> dict[str, Any]:
    reader.keep("grid", _grid(reader.book, reader.settings, locations))
    floor = {key: reader.read(key) for key in ("grid", "distance", "aisles", "coordinates")}
    if all(value is None for value in floor.values()):
        raise InputError(_NO_FLOOR)
    return floor | {"metric": reader.read("metric")}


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
    """The rows and columns, from the settings or from the squares of the listed locations."""
    stated = None
    if any(settings.number(side) is not None for side in _GRID_SIDES):
        stated = [_side(settings, side) for side in _GRID_SIDES]
        limits.at_most(stated[0] * stated[1], limits.ITEMS, "locations in the grid")
    if table and (squares := _squares(table)):
        stated = stated or _enclosing_grid(squares)
        rows, columns = stated
        for index, square in enumerate(squares):
            row, column = divmod(index, columns)
            if square != (row + 1, column + 1) or row >= rows:
                cause = "each square of the grid, from row 1 and column 1, needs just one location"
                raise InputError(f"{table.place(index, 'row')}: {cause}")
    elif stated and book.given("location"):
        raise InputError(f"{book.names['location'].source}: give each location's row and column")
    if stated:
        count = stated[0] * stated[1]
        names = book.names.setdefault("location", numbering("location", "the grid", count))
        if len(names) != count:
            raise InputError(f"{names.source}: lists {len(names)} of the grid's {count} locations")
    return stated


def _enclosing_grid(squares: list[tuple[float, float]]) -> list[int]:
    columns = max(1, int(max(column for _, column in squares)))
    return [math.ceil(len(squares) / columns), columns]


def _side(settings: Settings, name: str) -> int:
    value = settings.required(name)
    with located(settings.place(name)):
        return fields.count(value, name)


SHEETS = SheetForm(
    Layout,
    identifying=flows.SOURCES,
    order=(
        *("departments", "locations", "periods", *flows.SOURCES, "apart"),
        *("distance", "aisles", "junctions", "move_cost", "move_cost_from_to"),
    ),
    odd_forms=(*flows.FORMS, _SQUARES),
    odd_settings=dict.fromkeys(_GRID_SIDES, "grid") | flows.SETTINGS,
    prepare=flows.find_closeness,
    missing=missing,
    read=read,
    write=write,
)
