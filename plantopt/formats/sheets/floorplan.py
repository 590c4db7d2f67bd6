"""What is odd in the sheets of a floor plan: rectangles, and what follows from today's."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import flows, spelling, units
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Form, Kind
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.settings import choice
from plantopt.formats.sheets.summaries import check_totals
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.keys import RECTANGLE
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note
from plantopt.instances.wording import listed

_RECTANGLE = ("x", "y", "width", "height")


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack."""
    book = reader.book
    yield from reader.settings.missing("floor width", "floor height")
    yield from book.missing_sheet("departments")
    columns = book.headings("departments")
    if columns & {*_RECTANGLE}:
        yield from book.missing_columns("departments", *_RECTANGLE)
    elif not book.has("area") and "size width" not in columns:
        yield from book.missing_columns("departments", "area")
    if book.has("zone rules"):
        yield from book.missing_sheet("zones")
    yield from flows.missing_flows(reader, has_move_costs="move cost" in columns)


def read(reader: WorkbookReader) -> None:
    """Read the floor first, so that its unit of length is the main one, and then all rectangles."""
    book = reader.book
    reader.read("floor")
    undesirable = flows.read_flows(reader)
    departments = reader.listing("departments")
    assert departments
    today = _today(book, departments)
    if obstacles := book.table("obstacles"):
        check_totals(obstacles)
    reader.keep("initial_layout", [None if np.isnan(each).any() else each for each in today])
    sizes = _sizes(reader, departments, today)
    reader.keep("size", sizes)
    reader.keep("area", _areas(book, departments, today, ~np.isnan(sizes[:, 0])))
    reader.read("max_aspect")
    reader.read("min_side")
    reader.keep("obstacles", obstacles and _rectangles(obstacles, None))
    reader.keep("zones", _zones(book))
    reader.keep("fixed", _fixed(book, departments, today))
    flows.read_apart(reader, undesirable)
    is_new = np.isnan(today).any(axis=1)
    reader.needless["move_cost"] = {
        *np.flatnonzero(is_new),
        *(row[0] for row in reader.read("fixed")),
    }
    reader.keep("budget", _budget(reader))
    reader.read_rest()
    flows.check_costs(reader)
    _check_length_unit(reader)


def write(writer: WorkbookWriter, _: FloorPlan) -> None:
    """Write flows and zones, and put today's rectangles after the departments' other columns."""
    writer.write("floor", "metric", "area", "size", "max_aspect", "min_side", "move_cost")
    flows.write_flows(writer)
    if zones := writer.data.get("zones"):
        _write_zones(writer, zones)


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


def _sizes(reader: WorkbookReader, departments: Table, today: Floats) -> Floats:
    """The sizes that are typed, and today's where they are marked as kept. NaN stands for none."""
    sizes = np.array(reader.read("size") or np.full((len(today), 2), np.nan), dtype=float)
    for index in np.flatnonzero(departments.flags("keep size")).tolist():
        place = departments.place(index, "keep size")
        if np.isnan(today[index]).any():
            raise InputError(f"{place}: a new department needs 'size width' and 'size height'")
        if not np.isnan(sizes[index]).all():
            raise InputError(f"{place}: keep today's size or give another, but not both")
        sizes[index] = today[index, WIDTH:]
    return sizes


def _areas(book: Book, departments: Table, today: Floats, has_size: Bools) -> Floats | None:
    """The sheet of areas, or the column. A blank there is left to the size, or else is today's."""
    if book.has("area"):
        if not departments.is_blank("area"):
            raise InputError("give the areas in one place: on the sheet 'departments' or 'area'")
        by_period = Entries(book, book.array("area")).values()
        is_missing = np.isnan(np.atleast_2d(by_period)).any(axis=0) & ~has_size
        if missing := np.flatnonzero(is_missing).tolist():
            raise InputError(f"sheet 'area': an area is missing for {_named(book, missing)}")
        return by_period
    book.origins["area"] = lambda index: departments.place(index, "area")
    length = book.units.main("length")
    of_floor = units.parse(f"sq {length.name}") if length else None
    book.units.state(of_floor, Kind(Dimension.AREA, key="floor"), "the floor")
    areas = np.array(departments.numbers("area", np.nan))
    blank = np.flatnonzero(np.isnan(areas) & ~has_size).tolist()
    areas[blank] = today[blank, WIDTH:].prod(axis=1)
    for index in np.flatnonzero(np.isnan(areas) & ~has_size).tolist():
        raise InputError(f"{departments.place(index, 'area')}: the area is missing")
    if blank:
        note(f"{departments.sheet.label}: today's area is taken for {_named(book, blank)}.")
    return None if np.isnan(areas).all() else areas


def _fixed(book: Book, departments: Table, today: Floats) -> list[list[float]]:
    """The departments that are marked as fixed where they stand, and those on their own sheet."""
    rows, places = [], []
    for index in np.flatnonzero(departments.flags("fixed")).tolist():
        places.append(departments.place(index, "fixed"))
        if np.isnan(today[index]).any():
            raise InputError(f"{places[-1]}: a fixed department needs x, y, width and height")
        rows.append([index, *today[index]])
    if table := book.table("fixed"):
        indices = table.column("department", book.names["department"].index)
        rows += np.column_stack([indices, _rectangles(table, None)]).tolist()
        places += [table.place(index, "department") for index in range(len(indices))]
    book.origins["fixed"] = lambda index, *_: places[index]
    return rows


def _check_length_unit(reader: WorkbookReader) -> None:
    """The setting converts nothing, so it must be the unit that the headings have led to."""
    stated, main = reader.read("length_unit"), reader.book.units.main("length")
    if stated and (unit := units.parse(stated).of):
        reader.keep("length_unit", unit.name)
        if main and main.name != unit.name:
            cause = f"the headings give lengths in {main.name}, not in {shown(stated)}"
            raise InputError(f"{reader.settings.place('length unit')}: {cause}")


def _budget(reader: WorkbookReader) -> Any:
    """The column on the list of periods. A single period's budget may be a setting instead."""
    by_period = reader.read("budget")
    single = reader.settings.number("budget", Kind(Dimension.MONEY))
    if single is None:
        return by_period
    if by_period is not None or len(reader.book.names.get("period", ())) > 1:
        advice = "give each period's budget in the column 'budget' on the sheet 'periods'"
        raise InputError(f"{reader.settings.place('budget')}: delete this setting, and {advice}")
    return [single]


def _named(book: Book, indices: Sequence[int]) -> str:
    return listed(shown(book.names["department"][index]) for index in indices)


# --------------------------------------------------------------------------------------------------
# Zones: a sheet with a row for each rectangle, and one with a row for each rule.

_ZONE_RULES = ("inside", "outside", "touch")
_EVERY_DEPARTMENT = ("all", "every department")

_ZONES = Form(
    "zones",
    ("zone|name", "blocked"),
    RECTANGLE,
    ("zone", *_RECTANGLE),
    key="zones",
    kinds=dict.fromkeys(_RECTANGLE, Kind(Dimension.LENGTH)),
)
_RULES = Form(
    "zone rules",
    ("department|dept", "rule|must", "zone"),
    required=("department", "rule", "zone"),
    key="zones",
)


def _zones(book: Book) -> list[dict[str, Any]] | None:
    """The JSON form of the zones. Rows with the same name make up one zone."""
    table = book.table("zones")
    if table is None:
        return None
    names = Names("zone", table.sheet.label)
    table.column("zone", names.notice)
    owners, is_blocked = (
        np.array(table.column("zone", names.index)),
        np.array(table.flags("blocked")),
    )
    rectangles = np.transpose([table.numbers(h, None, signed=h in "xy") for h in _RECTANGLE])
    zones = []
    for index in range(len(names)):
        rows = np.flatnonzero(owners == index)
        for row in rows[is_blocked[rows] != is_blocked[rows[0]]]:
            cause = f"mark all rows of {shown(names[index])} as blocked, or none"
            raise InputError(f"{table.place(row, 'blocked')}: {cause}")
        zone = {"name": names.own_name(index), "rectangles": rectangles[rows]}
        zones.append(zone | {"blocked": is_blocked[rows[0]]})
    if rules := book.table("zone rules"):
        _add_zone_rules(rules, zones, names, book.names["department"])
    return zones


def _add_zone_rules(
    table: Table, zones: list[dict[str, Any]], names: Names, departments: Names
) -> None:
    def meant(cell: Cell) -> list[int]:
        if spelling.heading(cell) in _EVERY_DEPARTMENT and not departments.has(cell):
            return list(range(len(departments)))
        return [departments.index(cell)]

    def rule_in(cell: Cell) -> str:
        return choice("rule", spelling.label(cell, "rule").text, _ZONE_RULES)

    owners, rules = table.column("zone", names.index), table.column("rule", rule_in)
    for zone, rule, concerned in zip(owners, rules, table.column("department", meant), strict=True):
        zones[zone].setdefault(rule, []).extend(concerned)


def _write_zones(writer: WorkbookWriter, zones: list[dict[str, Any]]) -> None:
    names = [zone.get("name") for zone in zones]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f"{count} zones are called {shown(name)}; sheets need a name for each")
    rectangles, rules = [], []
    for cell, zone in zip(writer.spell(names), zones, strict=True):
        blocked = "yes" if zone.get("blocked") else None
        rectangles += [[cell, *rectangle, blocked] for rectangle in zone["rectangles"]]
        for rule in _ZONE_RULES:
            rules += [[writer.names["department"][i], rule, cell] for i in zone.get(rule, ())]
    writer.table("zones", [*_ZONES.required, "blocked"], rectangles)
    if rules:
        writer.table("zone rules", _RULES.required, rules)


SHEETS = SheetForm(
    FloorPlan,
    identifying=(*flows.SOURCES, "obstacles", "zones"),
    order=("departments", "periods", "area", *flows.SOURCES, "apart", "obstacles", "fixed"),
    odd_forms=(
        *flows.FORMS,
        _ZONES,
        _RULES,
        Form("departments", ("fixed|stays",), key="fixed"),
        Form("departments", ("keep size|keeps size|fixed size|rigid",), key="size"),
        Form("obstacles", ("obstacle|name",), key="obstacles"),
    ),
    odd_settings={**flows.SETTINGS, "budget|move budget": "budget"},
    prepare=flows.find_closeness,
    missing=missing,
    read=read,
    write=write,
)
