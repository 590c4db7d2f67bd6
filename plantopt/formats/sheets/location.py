"""The sheets of a location problem with different facilities."""

from collections.abc import Iterator
from typing import Any

from plantopt.formats.sheets.arrays import read_array
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import array, from_to, key, listing
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.pairs import pair_forms, read_pairs, write_pairs
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.location.problem import ALLOCATIONS, Location

FACILITY, SITE, CUSTOMER = key("facility"), key("site"), key("customer")
LISTS = (
    listing("facilities", "facility"),
    listing("sites", "site"),
    listing("customers", "customer"),
)
PLACEMENT_COST = array("placement_cost", (FACILITY, SITE), "placement cost|cost")
SERVICE_COST = array("service_cost", (FACILITY, CUSTOMER, SITE), "service cost|cost")
DEMAND = array("demand", (FACILITY, CUSTOMER), "demand", blank=0)
ARRAYS = (
    PLACEMENT_COST,
    SERVICE_COST,
    array("customer_distance", (CUSTOMER, SITE), "customer distance|distance", main="length"),
    DEMAND,
    array("flow", from_to("facility"), "flow|trips|loads", blank=0, additive=True),
    array("distance", from_to("site"), "distance", mirrored=True, main="length"),
)
PAIRS = pair_forms("facility", "site")


def missing(book: Book, _: Settings) -> Iterator[str]:
    """What the sheets lack."""
    return book.missing_sheet(PLACEMENT_COST, SERVICE_COST, DEMAND)


def read(book: Book, settings: Settings) -> dict[str, Any]:
    """The JSON form."""
    for form in LISTS:
        book.listing(form)
    data: dict[str, Any] = {form.name: read_array(book, form) for form in ARRAYS}
    if "site" not in book.names:
        book.need(PLACEMENT_COST)
    data |= {form.name: book.given(form.noun) for form in LISTS}
    return (
        data | read_pairs(book, PAIRS) | {"allocation": settings.choice("allocation", ALLOCATIONS)}
    )


def write(writer: WorkbookWriter, location: Location) -> None:
    """Add the sheets."""
    data = location.to_dict()
    writer.settings(data, {"allocation": location.allocation})
    for form in LISTS:
        if size := len(getattr(location, form.name)):
            writer.listing(form, data.get(form.name), size)
    for chart in ARRAYS:
        writer.chart(chart, data.get(chart.name))
    write_pairs(writer, PAIRS, data)


SHEETS = SheetForm(
    Location,
    forms=(*LISTS, *ARRAYS, *PAIRS),
    identifying=(PLACEMENT_COST, DEMAND),
    settings=("allocation",),
    read=read,
    write=write,
    missing=missing,
)
