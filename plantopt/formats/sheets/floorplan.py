"""What is odd in the sheets of a floor plan: rectangles, and what follows from today's."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import flows, units
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.columns import without_unit
from plantopt.formats.sheets.floorplan_zones import ZONE_RULES, ZONES, read_zones, write_zones
from plantopt.formats.sheets.forms import Form, Kind
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.routings import ROUTINGS
from plantopt.formats.sheets.summaries import check_totals
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.floorplan.data import WIDTH
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

_RECTANGLE = ("x", "y", "width", "height")

_PRODUCTS = Form(
    "products",
    ROUTINGS.texts[:1],
    ROUTINGS.numbers,
    key="routings.volume",
    column_keys=ROUTINGS.column_keys,
    aliases=("volumes", "forecast"),
    series={"volume": ROUTINGS.series["volume"]},
)


def prepare(book: Book) -> None:
    """Find a closeness chart, and join the products to their routings."""
    flows.find_closeness(book)
    if "product" in book.headings("products") & book.headings("routings"):
        _join_products(book)


def _join_products(book: Book) -> None:
    """Copy each product's volumes and load into further columns of its routing's rows."""
    products, routings = book.table("products"), book.table("routings")
    assert products and routings
    for heading in {"volume", "load"} & book.headings("products") & book.headings("routings"):
        raise InputError(f"give the {heading} in one place: on the sheet 'products' or 'routings'")
    names, sheet = Names("product", products.sheet.label), routings.sheet
    products.column("product", names.add)
    rows = [row for row in routings.rows if routings.cell(row, "product") is not None]
    owners = [routings.read(row, routings.at["product"], names.index) for row in rows]
    if idle := [shown(name) for at, name in enumerate(names.texts) if at not in owners]:
        warn(f"{products.sheet.label}: not used, for lack of a routing: {listed(idle)}.")
    periods, meanings = products.series_labels("volume"), products.header.meanings(products.form)
    for added, column in enumerate(products.numeric, max(map(len, sheet.rows.values()))):
        values = products.numbers_at(column, meanings[column], None, signed=False)
        heading = f"{meanings[column]} {without_unit(periods.get(column, ''))}"
        sheet.put(routings.header.row, added, heading.strip())
        for row, owner in zip(rows, owners, strict=True):
            sheet.put(row, added, values[owner])


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack."""
    book = reader.book
    yield from reader.settings.missing("floor width", "floor height")
    yield from book.missing_sheet("departments")
    columns = book.headings("departments")
    if columns & {*_RECTANGLE}:
        if not _has_only_sizes(book):
            yield from book.missing_columns("departments", "x", "y")
        for message in book.missing_columns("departments", "width", "height"):
            yield f"{message}; the width runs along x and the height along y; map a length to one"
    elif not book.has("area") and "size width" not in columns:
        yield from book.missing_columns("departments", "area")
    if products := book.sheet("products"):
        yield from book.missing_sheet("routings")
        yield from book.missing_columns("products", "product")
        yield from book.missing_columns("routings", "product")
        if "volume" not in book.headings("routings") | book.headings("products"):
            yield (
                f"{products.label}: has no volumes for the routings; a sheet 'Columns' can map a "
                "heading to 'volume', to one such as 'volume 2027', or to 'ignore'"
            )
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
    reader.keep("zones", read_zones(book))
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
        write_zones(writer, zones)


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


def _has_only_sizes(book: Book) -> bool:
    """Whether the departments have a width and a height, but no place today and no other size."""
    return book.headings("departments") & {*_RECTANGLE, "size width"} == {*_RECTANGLE[WIDTH:]}


def _today(book: Book, departments: Table) -> Floats:
    """Today's rectangles, with NaN for a department that has none."""
    if _has_only_sizes(book):
        return np.full((len(departments.rows), len(_RECTANGLE)), np.nan)
    today = _rectangles(departments, np.nan)
    is_new = np.isnan(today).any(axis=1)
    if is_new.any() and not is_new.all():
        new = _named(book, np.flatnonzero(is_new).tolist())
        note(f"{departments.sheet.label}: taken as new, and so placed free of charge: {new}.")
    return today


def _sizes(reader: WorkbookReader, departments: Table, today: Floats) -> Floats:
    """The sizes that are typed, and today's where they are marked as kept. NaN stands for none."""
    if _has_only_sizes(reader.book):
        note(f"{departments.sheet.label}: without x and y, the width and height are exact sizes.")
        reader.book.origins["size"] = lambda index, *_: departments.place(index, "width")
        reader.keep(
            "size",
            [
                *zip(
                    *(departments.numbers(side, np.nan) for side in _RECTANGLE[WIDTH:]), strict=True
                )
            ],
        )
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
    book.origins["area"] = lambda *index: departments.place(index[-1], "area")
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
    if "area" in departments.header.series and "period" in book.names:
        return _areas_from_periods_on(book, departments, areas)
    return None if np.isnan(areas).all() else areas


def _areas_from_periods_on(book: Book, departments: Table, areas: Floats) -> Floats:
    """T×N. A column such as 'Area 2029' holds from that period on, where it is not blank."""
    periods = book.names["period"]
    by_period = np.tile(areas, (len(periods), 1))
    for period, column in sorted(departments.columns_by_name("area", periods).items()):
        given = np.array(departments.numbers_at(column, "area", np.nan, signed=False))
        by_period[period:] = np.where(np.isnan(given), by_period[period:], given)
        heading = shown(departments.typed(column))
        note(f"{departments.sheet.label}: {heading} holds from the period {periods[period]} on.")
    return by_period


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


SHEETS = SheetForm(
    FloorPlan,
    identifying=(*flows.SOURCES, "obstacles", "zones"),
    order=("departments", "periods", "area", *flows.SOURCES, "apart", "obstacles", "fixed"),
    odd_forms=(
        *flows.FORMS,
        ZONES,
        ZONE_RULES,
        _PRODUCTS,
        Form("departments", key="area", series={"area": "(area from|area(?= [0-9]{4}$)) .+"}),
        Form("departments", ("fixed|stays",), key="fixed"),
        Form("departments", ("keep size|keeps size|fixed size|rigid",), key="size"),
        Form("obstacles", ("obstacle|name",), key="obstacles"),
    ),
    odd_settings={**flows.SETTINGS, "budget|move budget": "budget"},
    prepare=prepare,
    missing=missing,
    read=read,
    write=write,
)
