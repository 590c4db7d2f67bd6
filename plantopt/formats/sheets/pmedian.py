"""The sheets of a p-median problem."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.edges import edge_form, read_edges, write_edges
from plantopt.formats.sheets.forms import (
    JUNCTIONS,
    LENGTH,
    LUMP_SUM,
    PER_LENGTH,
    UNREACHABLE,
    Form,
    Kind,
    array,
    key,
    listing,
)
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table, flag
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note
from plantopt.instances.pmedian.coordinates import METRICS
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.wording import counted

_GLOBE, _PLANE = ("latitude", "longitude"), ("x", "y")
_MAY_MEAN_DEMAND = ("qty", "quantity", "volume", "population", "orders")
_NO_LIMIT = "no limit"
_WEST_OR_SOUTH = re.compile(r"(°|deg\.?|degrees?)? ?(w|west|s|south)", re.I)


def _places(name: str, noun: str, *aliases: str) -> Form:
    """Where every place is a site and a customer, either list can have all the columns."""
    return listing(
        name,
        f"{noun}|town|city|place",
        *("site cost|fixed cost|rent|opening cost", "capacity", "demand", "load"),
        *("latitude|lat", "longitude|long|lon|lng", "x|easting", "y|northing"),
        texts=("open",),
        aliases=aliases,
        kinds={
            "capacity": Kind(words=dict.fromkeys([_NO_LIMIT, "unlimited", "inf"], np.inf)),
            "site cost": LUMP_SUM,
        },
        main="length",
        doubtful=(*_MAY_MEAN_DEMAND, "price", "existing", "status"),
    )


SITES = _places(
    "sites", "site|warehouse|depot", "towns", "cities", "places", "warehouses", "depots"
)
CUSTOMERS = _places("customers", "customer|store", "stores")
SERVICE_COST = array(
    "service_cost",
    (key("customer"), key("site")),
    "service cost|cost|distance",
    blank=np.inf,
    thorough=True,
    kind=Kind(words=UNREACHABLE),
    main="length",
)
NETWORK = edge_form("network")


def missing(book: Book, settings: Settings) -> Iterator[str]:
    """What the sheets lack."""
    if book.has(SERVICE_COST) or book.has(NETWORK):
        return
    form = SITES if book.has(SITES) else CUSTOMERS
    axes = next((axes for axes in (_GLOBE, _PLANE) if book.headings(form) & {*axes}), None)
    if axes is None:
        for message in book.missing_sheet(SERVICE_COST, NETWORK):
            yield f"{message}. Or give the sites a latitude and a longitude, or x and y"
        return
    yield from book.missing_columns(form, *axes)
    table = book.table(form)
    unit = table and table.unit("site cost")
    if unit and unit.of and unit.of.quantity == "money":
        advice = (
            "site costs are money, so say what a unit of demand costs for each unit of distance"
        )
        if not settings.has("p"):
            advice += ". Add 'sites to open' too, unless the costs are to decide how many open"
        yield from (f"{message}; {advice}" for message in settings.missing("cost per distance"))


def read(book: Book, settings: Settings) -> dict[str, Any]:
    """The JSON form."""
    by_coordinates = not (book.has(SERVICE_COST) or book.has(NETWORK))
    metric, book.units.areas_are_amounts = _metric(book, settings), True
    if by_coordinates and metric == "great-circle":
        book.units.set_main("length", units.parse("km"), "the great-circle distance")
    sites, customers = book.listing(SITES), book.listing(CUSTOMERS)
    if by_coordinates:  # whether the places are both sites and customers
        shared = not (sites and customers and _has_points(customers))
    else:
        shared = book.has(NETWORK)
    network = read_edges(book, NETWORK, "customer" if customers and not sites else "site")
    if shared and sites and customers:
        _align(book, customers)
    if not shared and sites and not customers and not sites.is_blank("demand"):
        shared, book.names["customer"] = True, book.names["site"]

    def holder(heading: str) -> Table | None:
        """The list with a column: its own, or either where the places are shared."""
        own, other = (customers, sites) if heading in ("demand", "load") else (sites, customers)
        if other is None or other.is_blank(heading):
            return own
        if not shared or (own and not own.is_blank(heading)):
            cause = f"{heading} belongs on the sheet {'customers' if other is sites else 'sites'!r}"
            raise other.sheet.error(other.header.row, other.at[heading], cause)
        return other

    opened = holder("open")
    data = {
        "network": network,
        "service_cost": _service_cost(book) if book.has(SERVICE_COST) else None,
        "sites": book.given("site"),
        "customers": book.given("customer"),
        "p": settings.number("p"),
        "open": opened and [site for site, stays in enumerate(opened.flags("open")) if stays],
        "site_cost": book.column(holder("site cost"), "site cost", 0),
        "demand": book.column(holder("demand"), "demand", None),
        "load": book.column(holder("load"), "load", None),
        "capacity": book.column(holder("capacity"), "capacity", np.inf),
        "split": settings.read("split", flag),
        "metric": metric,
        **_coordinates(
            book, (sites or customers) if shared else sites, sites and customers, metric
        ),
        "cost_per_distance": settings.number("cost per distance", PER_LENGTH),
        "max_distance": settings.number("max distance", LENGTH),
    }
    load = "demand" if data["load"] is None else "load"
    limited, loaded = holder("capacity"), holder(load)
    if limited and loaded:
        _compare_units(limited, loaded, load)
    if by_coordinates and data["site_cost"] and data["cost_per_distance"] is None:
        note("A unit of distance is taken to cost 1. The setting 'cost per distance' changes that.")
    return data


def write(writer: WorkbookWriter, instance: PMedian) -> None:
    """Add the sheets."""
    data, (customers, sites) = instance.to_dict(), instance.shape
    values: dict[str, Any] = {"p": instance.p}
    for name in ("metric", "cost_per_distance", "max_distance", "split"):
        if name in data:
            values[name.replace("_", " ")] = "yes" if name == "split" else data[name]
    if "site_coordinates" in data:
        values.setdefault("cost per distance", None if "service_cost" in data else 1)
    writer.settings(data, values)
    limits = data.get("capacity")
    of_sites = {
        "site cost": data.get("site_cost"),
        "capacity": limits and [_NO_LIMIT if each is None else each for each in limits],
        "open": ["yes" if site in instance.open else None for site in range(sites)],
    }
    of_customers = {"demand": data.get("demand"), "load": data.get("load")}
    axes = _GLOBE if instance.metric == "great-circle" else _PLANE
    for columns, name in (of_sites, "site_coordinates"), (of_customers, "customer_coordinates"):
        if name in data:
            columns.update(zip(axes, np.transpose(data[name]).tolist(), strict=True))
    two_lists = {"service_cost", "customer_coordinates"} & data.keys()
    form = SITES
    if two_lists or {"sites", "customers"} <= data.keys():
        writer.listing(SITES, data.get("sites"), sites, of_sites)
        writer.listing(CUSTOMERS, data.get("customers"), customers, of_customers)
    else:
        form = CUSTOMERS if "customers" in data else SITES
        writer.listing(form, data.get(form.name), sites, of_customers | of_sites)
    writer.chart(SERVICE_COST, data.get("service_cost"))
    write_edges(writer, NETWORK, form.noun, data.get("network"))


def _compare_units(limited: Table, loaded: Table, load: str) -> None:
    """Capacities and the column `load` must count the same thing."""
    stated = limited.unit("capacity"), loaded.unit(load)
    units.note_if_unlike(f"Capacity and {load}", *stated)
    if sum("%" in each.text for each in stated if each) == 1:
        raise InputError(
            f"{limited.sheet.label}: only one of capacity and {load} is in %; "
            "give both in the same unit"
        )


def _metric(book: Book, settings: Settings) -> str | None:
    """The setting, which latitudes and longitudes make `great-circle`."""
    metric = settings.choice("metric", METRICS)
    headings = book.headings(SITES) | book.headings(CUSTOMERS)
    if headings & {*_GLOBE} and metric is None:
        metric = "great-circle"
    if headings & {*(_PLANE if metric == "great-circle" else _GLOBE)}:
        raise InputError(
            "give all places either a latitude and a longitude, with the metric great-circle, "
            "or x and y, with another metric"
        )
    return metric


def _has_points(table: Table) -> bool:
    return not all(map(table.is_blank, (*_GLOBE, *_PLANE)))


def _coordinates(
    book: Book, sites: Table | None, customers: Table | None, metric: str | None
) -> dict[str, Floats]:
    axes, found = _GLOBE if metric == "great-circle" else _PLANE, {}
    if not (sites and _has_points(sites)):
        if customers and _has_points(customers):
            note(f"{customers.sheet.label}: the coordinates are skipped, as the sites have none.")
        return {}
    for name, table in ("site_coordinates", sites), ("customer_coordinates", customers):
        if table and _has_points(table):
            found[name] = np.transpose([_axis(table, axis) for axis in axes])
            book.origins[name] = lambda row, *_, table=table: table.place(row, axes[0])
    return found


def _axis(table: Table, heading: str) -> list[float]:
    """One coordinate of each place. Degrees under a heading such as 'lon (°W)' are negative."""
    values, unit = table.numbers(heading, None, signed=True), table.unit(heading)
    if heading in _GLOBE and unit and _WEST_OR_SOUTH.fullmatch(unit.text):
        note(f"{table.sheet.label}: each {heading} in {shown(unit.text)} is taken as negative.")
        return [-abs(value) for value in values]
    return values


def _service_cost(book: Book) -> Floats:
    """The chart. A blank is a pair out of reach, but not on a diagonal or in a whole half."""
    entries = Entries(book, SERVICE_COST)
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
    if not book.has(NETWORK) and not all(customers.column("customer", sites.has)):
        raise InputError(f"{customers.sheet.label}: the customers' coordinates are missing")
    row_of = dict(zip(customers.column("customer", sites.index), customers.rows, strict=True))
    for site in range(len(sites)):
        if site not in row_of:
            where = "in a network" if book.has(NETWORK) else "without coordinates on this sheet"
            raise InputError(
                f"{customers.sheet.label}: {shown(sites[site])} is missing; "
                f"every place {where} is both a site and a customer"
            )
    customers.rows = [row_of[site] for site in range(len(sites))]
    book.names["customer"] = sites


SHEETS = SheetForm(
    PMedian,
    forms=(SITES, CUSTOMERS, SERVICE_COST, NETWORK, JUNCTIONS),
    identifying=(SERVICE_COST, NETWORK),
    settings=(
        "p|sites to open|number of sites|warehouses to open|depots to open|number of warehouses",
        "metric",
        "cost per distance|transport cost",
        "max distance|maximum distance",
        "split|split demand",
    ),
    read=read,
    write=write,
    missing=missing,
)
