"""The sheets of a floor plan."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import flows, units
from plantopt.formats.sheets.arrays import read_array
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import LUMP_SUM, Form, array, key, listing
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.totals import check_totals
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import fields
from plantopt.instances.fields import Floats
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.instances.notes import note
from plantopt.instances.plane import METRICS
from plantopt.instances.wording import listed

_RECTANGLE = ("x", "y", "width", "height")
_SPELLINGS = ("x|left", "y|bottom", "width", "height|depth")
_FLOOR = ("floor width", "floor height")
# Each is a column of the departments, and a setting for those without their own.
_MAX_ASPECT = "max aspect|max aspect ratio|maximum aspect ratio|aspect ratio"
_MIN_SIDE = "min side|minimum side|min width|minimum width"


def _of_today(heading: str) -> str:
    """A heading, also in the forms 'current x' and 'x today'."""
    forms = ("{}", "current {}", "initial {}", "today {}", "today's {}", "{} today")
    return "|".join(form.format(word) for word in heading.split("|") for form in forms)


DEPARTMENTS = listing(
    "departments",
    flows.DEPARTMENT,
    *(flows.AREA_HEADING, _MAX_ASPECT, _MIN_SIDE),
    *map(_of_today, _SPELLINGS),
    flows.MOVE_COST_HEADING,
    texts=("fixed|stays",),
    kinds={"move cost": LUMP_SUM},
    doubtful=("length",),
)
PERIODS = listing("periods", flows.PERIOD.heading)
AREA = array("area", (flows.PERIOD, key("department")), "area")
OBSTACLES = Form("obstacles", ("obstacle|name",), _SPELLINGS, _RECTANGLE)
FIXED = Form("fixed", (flows.DEPARTMENT,), _SPELLINGS, ("department", *_RECTANGLE))


def missing(book: Book, settings: Settings) -> Iterator[str]:
    """What the sheets lack."""
    yield from settings.missing(*_FLOOR)
    yield from book.missing_sheet(DEPARTMENTS)
    columns = book.headings(DEPARTMENTS)
    if columns & {*_RECTANGLE}:
        yield from book.missing_columns(DEPARTMENTS, *_RECTANGLE)
    elif not book.has(AREA):
        yield from book.missing_columns(DEPARTMENTS, "area")
    yield from flows.missing_flows(
        book, settings, DEPARTMENTS, has_move_costs="move cost" in columns
    )


def read(book: Book, settings: Settings) -> dict[str, Any]:
    """The JSON form. The floor is read first, so that its unit of length is the main one."""
    floor = [settings.required(side) for side in _FLOOR]
    book.origins["floor"] = lambda side: settings.place(_FLOOR[side])
    departments, _ = book.listing(DEPARTMENTS), book.listing(PERIODS)
    assert departments
    data, undesirable = flows.read_flows(book, settings)
    today = _today(book, departments)
    obstacles = book.table(OBSTACLES)
    if obstacles:
        check_totals(obstacles)
    return data | {
        "floor": floor,
        "area": _areas(book, departments, today),
        "max_aspect": settings.for_each_row(book, departments, "max aspect", np.inf),
        "min_side": settings.for_each_row(book, departments, "min side", 0),
        "obstacles": obstacles and _rectangles(obstacles, None),
        "fixed": _fixed(book, departments, today),
        "apart": flows.read_apart(book, settings, undesirable),
        "initial_layout": [None if np.isnan(each).any() else each for each in today],
        "move_cost": book.column(departments, "move cost", 0),
        "metric": settings.choice("metric", METRICS),
        "discount_rate": flows.read_discount_rate(book, settings),
        "departments": book.given("department"),
        "periods": book.given("period"),
    }


def write(writer: WorkbookWriter, hall: FloorPlan) -> None:
    """Add the sheets."""
    data, (periods, departments) = hall.to_dict(), hall.shape
    values = dict(zip(_FLOOR, data["floor"], strict=True))
    values |= {"metric": hall.metric, "discount rate": data.get("discount_rate")}
    writer.settings(data, values | flows.flow_settings(data))
    by_period = fields.depth(data["area"]) == 2
    columns = {"area": None if by_period else data["area"]}
    for name in ("max_aspect", "min_side", "move_cost"):
        columns[name.replace("_", " ")] = data.get(name)
    if hall.initial_layout is not None:
        columns |= dict(zip(_RECTANGLE, hall.initial_layout.T.tolist(), strict=True))
    writer.listing(DEPARTMENTS, data.get("departments"), departments, columns)
    writer.listing(PERIODS, data.get("periods"), periods)
    writer.chart(AREA, data["area"] if by_period else None)
    flows.write_flows(writer, data)
    if "obstacles" in data:
        writer.table(OBSTACLES, _RECTANGLE, data["obstacles"])
    if "fixed" in data:
        names = writer.names["department"]
        writer.table(FIXED, FIXED.required, ([names[int(i)], *rest] for i, *rest in data["fixed"]))


def _rectangles(table: Table, blank: float | None) -> Floats:
    """A rectangle for each row."""
    columns = [table.numbers(heading, blank, signed=heading in "xy") for heading in _RECTANGLE]
    rectangles = np.transpose(columns)
    gaps = np.isnan(rectangles)
    for row, side in np.argwhere(gaps & ~gaps.all(axis=1, keepdims=True)).tolist():
        cause = "give all of x, y, width and height, or none for a new department"
        raise InputError(f"{table.place(row, _RECTANGLE[side])}: {cause}")
    for row, side in np.argwhere(rectangles[:, WIDTH:] == 0).tolist():
        heading = _RECTANGLE[WIDTH + side]
        raise InputError(f"{table.place(row, heading)}: the {heading} must be above 0")
    return rectangles


def _today(book: Book, departments: Table) -> Floats:
    """Today's rectangles, with NaN for a department that has none."""
    today = _rectangles(departments, np.nan)
    is_new = np.isnan(today).any(axis=1)
    if is_new.any() and not is_new.all():
        new = _named(book, np.flatnonzero(is_new).tolist())
        note(f"{departments.sheet.label}: taken as new, and so placed free of charge: {new}.")
    return today


def _areas(book: Book, departments: Table, today: Floats) -> Floats | None:
    """The sheet of areas, or the column, in which a blank is the area of today's rectangle."""
    if book.has(AREA):
        if not departments.is_blank("area"):
            raise InputError("give the areas in one place: on the sheet 'departments' or 'area'")
        return read_array(book, AREA)
    book.origins["area"] = lambda index: departments.place(index, "area")
    if length := book.units.main("length"):
        units.note_if_unlike("Areas", departments.unit("area"), units.parse(f"sq {length.name}"))
    areas = np.array(departments.numbers("area", np.nan))
    blank = np.flatnonzero(np.isnan(areas)).tolist()
    areas[blank] = today[blank, WIDTH:].prod(axis=1)
    for index in np.flatnonzero(np.isnan(areas)).tolist():
        raise InputError(f"{departments.place(index, 'area')}: the area is missing")
    if blank:
        note(f"{departments.sheet.label}: today's area is taken for {_named(book, blank)}.")
    return areas


def _fixed(book: Book, departments: Table, today: Floats) -> list[list[float]]:
    """The departments that are marked as fixed where they stand, and those on their own sheet."""
    rows, places = [], []
    for index in np.flatnonzero(departments.flags("fixed")).tolist():
        places.append(departments.place(index, "fixed"))
        if np.isnan(today[index]).any():
            raise InputError(f"{places[-1]}: a fixed department needs x, y, width and height")
        rows.append([index, *today[index]])
    if table := book.table(FIXED):
        indices = table.column("department", book.names["department"].index)
        rows += np.column_stack([indices, _rectangles(table, None)]).tolist()
        places += [table.place(index, "department") for index in range(len(indices))]
    book.origins["fixed"] = lambda index, *_: places[index]
    return rows


def _named(book: Book, indices: Sequence[int]) -> str:
    return listed(shown(book.names["department"][index]) for index in indices)


SHEETS = SheetForm(
    FloorPlan,
    forms=(DEPARTMENTS, PERIODS, AREA, *flows.FLOW_FORMS, OBSTACLES, FIXED),
    identifying=(*flows.SOURCES, OBSTACLES),
    settings=(
        "floor width|hall width|width",
        "floor height|floor depth|hall height|hall depth|height|depth",
        *("metric", "discount rate", _MAX_ASPECT, _MIN_SIDE, *flows.FLOW_SETTINGS),
    ),
    read=read,
    write=write,
    missing=missing,
    prepare=flows.find_closeness,
)
