"""What is odd in the sheets of a p-median problem: coordinates, and places on one list."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import coordinates, spelling, units
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.values import Column
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.coordinates import distances
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note, warn
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.wording import counted

_MARGINS = {
    **dict.fromkeys(["demand", "requirement", "requirements"], "demand"),
    **dict.fromkeys(["capacity", "supply"], "capacity"),
    **dict.fromkeys(["site cost", "fixed cost", "rent"], "site_cost"),
}


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack."""
    book, settings = reader.book, reader.settings
    if book.unknown and book.has("sites") and not book.has("settings"):
        yield from _where_data_go(book)
    if book.has("service_cost") or book.has("network"):
        return
    name = "sites" if book.has("sites") else "customers"
    pairs = coordinates.GLOBE, coordinates.PLANE
    axes = next((axes for axes in pairs if book.headings(name) & {*axes}), None)
    if axes is None:
        for message in book.missing_sheet("service_cost", "network"):
            yield f"{message}. Or give the sites a latitude and a longitude, or x and y"
        return
    yield from book.missing_columns(name, *axes)
    table = book.table(name)
    unit = table and table.unit("site cost")
    if unit and unit.of and unit.of.quantity == "money":
        advice = (
            "site costs are money, so say what a unit of demand costs for each unit of distance"
        )
        if not settings.has("p"):
            advice += ". Add 'sites to open' too, unless the costs are to decide how many open"
        yield from (f"{message}; {advice}" for message in settings.missing("cost per distance"))


def _where_data_go(book: Book) -> Iterator[str]:
    """Advice for a first draft, whose unknown sheets mostly hold rates, promises or the plant."""
    yield (
        "rates and promises go on a sheet 'settings' with the columns Setting and Value: "
        "'cost per distance' for a unit of demand, 'sites to open', 'max distance', or "
        "'coverage distance' with 'coverage share'. For road distances, multiply that cost by the "
        "road factor, and divide the distances by it"
    )
    yield (
        "on the sheet 'sites', one column 'site cost' holds all that is paid for being open, and "
        "one column 'unit cost' all that is paid for each unit, such as handling plus the freight "
        "from a plant. A sheet 'Columns' can give other columns and sheets the meaning 'ignore'"
    )
    if book.has("customers") and "demand" not in book.headings("customers"):
        yield "the sheet 'customers' has no column 'demand'; name one so, or each customer counts 1"


def read(reader: WorkbookReader) -> None:
    """Find out whether the places are both sites and customers, and read the costs."""
    book = reader.book
    by_coordinates = not (book.has("service_cost") or book.has("network"))
    metric = coordinates.read_metric(reader)
    book.units.areas_are_amounts = True
    if metric == "great-circle" and (by_coordinates or not _may_hold_lengths(book)):
        book.units.set_main("length", units.parse("km"), "the great-circle distance")
    sites, customers = reader.listing("sites"), reader.listing("customers")
    noun = "customer" if customers and not sites else "site"
    reader.keep("network", reader.network("network", noun))
    shared = _join_places(book, sites, customers, by_coordinates=by_coordinates)
    reader.list_with = lambda place: _list_with(reader, place.sheet, place.titles[0], shared)
    reader.keep("service_cost", _service_cost(book) if book.has("service_cost") else None)
    if book.has("service_cost"):
        _read_margins(reader)
    for key in ("p", "open", "site_cost", "demand", "load", "capacity", "split"):
        reader.read(key)
    coordinates.read_points(reader, (sites or customers) if shared else sites, sites and customers)
    reader.read_rest()
    if reader.read("load") is not None:
        book.units.other_amounts = ("load", "capacity", "min_load")
    _refuse_lone_percentage(reader)
    _check_distances(reader)


def write(writer: WorkbookWriter, instance: PMedian) -> None:
    """Write the coordinates, and only one list where the places are both sites and customers."""
    data, columns = writer.data, writer.columns
    has_own_customers = "service_cost" in data or "customer_coordinates" in data
    has_one_list = not has_own_customers and not ("sites" in data and "customers" in data)
    if has_one_list and "customers" in data:
        writer.names["site"] = writer.names["customer"]
    writer.write("p", "metric", "cost_per_distance", "max_distance", "split")
    if "site_coordinates" in data:  # beside rents in a currency, the reader asks for it
        writer.settings.setdefault("cost per distance", None if "service_cost" in data else 1)
    writer.write("site_cost", "capacity")
    writer.write_rest()
    coordinates.write_points(writer)
    if has_one_list:
        together = columns.pop("customers") | columns.pop("sites")
        columns["customers" if "customers" in data else "sites"] = together


def _may_hold_lengths(book: Book) -> bool:
    """Whether the chart or the network gives distances in a unit of its own, stated or not."""
    table = book.table("service_cost" if book.has("service_cost") else "network")
    return not table or all(unit.quantity == "length" for unit in table.header.units.values())


def _join_places(
    book: Book, sites: Table | None, customers: Table | None, *, by_coordinates: bool
) -> bool:
    """Whether every place is both a site and a customer. If so, two lists get one order."""
    if by_coordinates:
        shared = not (sites and customers and coordinates.has_points(customers))
    else:
        shared = book.has("network")
    if shared and sites and customers:
        _align(book, customers)
    if not shared and sites and not customers and not sites.is_blank("demand"):
        book.names["customer"] = book.names["site"]
        return True
    return shared


def _list_with(reader: WorkbookReader, name: str, heading: str, shared: bool) -> Table | None:
    """The list with a column: the one called `name`, or either where the places are shared."""
    own, other = reader.listing(name), reader.listing("customers" if name == "sites" else "sites")
    if other is None or other.is_blank(heading):
        return own
    if not shared or (own and not own.is_blank(heading)):
        cause = f"{heading} belongs on the sheet {name!r}"
        raise other.sheet.error(other.header.row, other.at[heading], cause)
    return other


def _refuse_lone_percentage(reader: WorkbookReader) -> None:
    """A capacity in % and a load in pieces cannot be compared."""
    load = "demand" if reader.read("load") is None else "load"
    stated = list(filter(None, map(reader.book.units.statement, ("capacity", load))))
    percentages = [each for each in stated if "%" in each.text]
    if len(percentages) == 1 and reader.read("capacity") is not None:
        raise InputError(
            f"{percentages[0].place}: only one of capacity and {load} is in %; "
            "give both in the same unit"
        )


def _check_distances(reader: WorkbookReader) -> None:
    """Costs and lengths do not mix: in a sum with the sites' costs, or under a limit."""
    main, has_chart = reader.book.units, reader.book.has("service_cost")
    source = main.statement("service_cost" if has_chart else "network")
    limit, money = main.statement("max_distance"), main.main("money")
    if has_chart and source and limit and limit.word == "length" != source.word:
        _limit_by_coordinates(reader)
    if not np.any(reader.read("site_cost") or 0) or reader.read("cost_per_distance") is not None:
        return
    if not (has_chart or reader.book.has("network")):
        tell = warn if money else note
        tell("A unit of distance is taken to cost 1. The setting 'cost per distance' changes that.")
    elif money and source and source.word in ("length", "time"):
        warn(f"{source.place}: each {shown(source.text)} is taken to cost 1 {money.name}.")


def _limit_by_coordinates(reader: WorkbookReader) -> None:
    """Put out of reach what is too far away by the coordinates, beside a chart of no lengths."""
    points = [reader.read(key) for key in ("site_coordinates", "customer_coordinates")]
    if any(each is None for each in points):
        return
    lengths = distances(points[1], points[0], reader.read("metric") or "euclidean")
    is_near = lengths <= reader.read("max_distance") * (1 + 1e-12)
    reader.keep("service_cost", np.where(is_near, reader.read("service_cost"), np.inf))
    reader.keep("max_distance", None)
    main = reader.book.units
    main.statements = [each for each in main.statements if each.key != "max_distance"]
    note("The max distance is measured between the coordinates, as the chart holds no lengths.")


def _read_margins(reader: WorkbookReader) -> None:
    """Read a chart's rows and columns such as 'Demand' and 'Supply', unless a list gives those."""
    table = reader.book.table("service_cost")
    assert table
    sheet, side = table.sheet, table.named[0]
    across = dict(zip(table.names_across(), table.across, strict=True))
    lines = [
        (sheet.cell(row, side), {name: (row, c) for name, c in across.items()})
        for row in table.margins
    ]
    for column in table.header.skipped if table.across else ():
        cells = {sheet.cell(row, side): (row, column) for row in table.rows}
        lines.append((table.header.cell(column), cells))
    for label, cells in lines:
        path = _MARGINS.get(spelling.heading(label))
        place = next((each for each in reader.places if each.path == path), None)
        if place is None or reader.read(place.path) is not None:
            continue
        names = reader.book.names[place.nouns[0]]
        if all(map(names.has, cells)) and all(is_number(sheet.cell(*at)) for at in cells.values()):
            where = f"{sheet.label}, {shown(label)}"
            line = Column(where, place.kind, units.in_heading(label), table.numerals, table.units)
            by_name = sorted(cells, key=names.index)
            read = partial(line.number, signed=False)
            reader.keep(place.path, [table.read(*cells[name], read) for name in by_name])
            table.dismiss(
                {row for row, _ in cells.values()} & {*table.margins}, [side, *table.header.skipped]
            )
            note(f"{where}: is read as the {place.titles[0]} of each {names.noun}.")


def _service_cost(book: Book) -> Floats:
    """The chart. A blank is a pair out of reach, but not on a diagonal or in a whole half."""
    entries = Entries(book, book.array("service_cost"))
    costs, customers, sites = entries.values(), book.names["customer"], book.names["site"]
    unreachable = np.isinf(costs)
    if book.is_written or not unreachable.any():
        return costs
    if book.given("site") and {*customers.texts} == {*sites.texts}:
        own = [sites.index(spelling.quoted(name)) for name in customers.texts]
        square = unreachable[:, own]
        for at in np.flatnonzero(square.diagonal()).tolist():
            cause = f"type the cost of serving {shown(customers[at])} from itself, such as 0"
            raise InputError(f"{entries.place(at, own[at])}: {cause}")
        if ((square ^ square.T) | np.eye(len(own), dtype=bool)).all():
            raise InputError(f"{entries.label}: fill both halves; a blank means out of reach")
    customer, site = np.argwhere(unreachable)[0].tolist()
    note(
        f"{entries.label}: {counted(int(unreachable.sum()), 'pair')} without a number, such as "
        f"{shown(customers[customer])} and {shown(sites[site])}, cannot be used."
    )
    return costs


def _align(book: Book, customers: Table) -> None:
    """Put the customers in the order of the sites, which are the same places."""
    sites = book.names["site"]
    if not book.has("network") and not all(customers.column("customer", sites.has)):
        raise InputError(f"{customers.sheet.label}: the customers' coordinates are missing")
    row_of = dict(zip(customers.column("customer", sites.index), customers.rows, strict=True))
    for site in range(len(sites)):
        if site not in row_of:
            where = "in a network" if book.has("network") else "without coordinates on this sheet"
            raise InputError(
                f"{customers.sheet.label}: {shown(sites[site])} is missing; "
                f"every place {where} is both a site and a customer"
            )
    customers.rows = [row_of[site] for site in range(len(sites))]
    book.names["customer"] = sites


SHEETS = SheetForm(
    PMedian,
    identifying=("service_cost", "network", "sites", "customers"),
    order=("sites", "customers", "service_cost"),
    odd_forms=coordinates.FORMS,
    twin_lists=("sites", "customers"),
    missing=missing,
    read=read,
    write=write,
)
