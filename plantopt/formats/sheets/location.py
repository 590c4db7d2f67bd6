"""The sheets of a location problem with different facilities. Only coordinates are odd."""

from collections.abc import Iterator

import numpy as np

from plantopt.errors import shown
from plantopt.formats.sheets import coordinates, units
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.location.problem import Location
from plantopt.instances.notes import warn

_WITH_SITES = ("sites", "service_cost", "customer_distance", "distance")
_CHARTS = (("demand", "customer_distance"), ("flow", "distance"))


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack. A demand alone does not name the sites."""
    book = reader.book
    if book.has("demand") and not any(map(book.has, _WITH_SITES)):
        return book.missing_sheet("placement_cost")
    return book.missing_sheet("placement_cost", "service_cost", "demand")


def read(reader: WorkbookReader) -> None:
    """Read the coordinates. Charts of distances set the unit of length before they do."""
    book = reader.book
    by_coordinates = any(book.has(amounts) and not book.has(chart) for amounts, chart in _CHARTS)
    if coordinates.read_metric(reader) == "great-circle" and by_coordinates:
        book.units.set_main("length", units.parse("km"), "the great-circle distance")
    book.units.other_amounts = ("flow",)
    reader.read_rest()
    _warn_of_free_service(reader)
    coordinates.read_points(reader, reader.listing("sites"), reader.listing("customers"))


def _warn_of_free_service(reader: WorkbookReader) -> None:
    book, demand = reader.book, reader.read("demand")
    if demand is None or reader.read("allocation") == "all" or book.is_written:
        return
    for facility, customer in np.argwhere((demand == 0) & demand.any(axis=0))[:1].tolist():
        who, where = book.names["customer"][customer], book.names["facility"][facility]
        warn(
            f"{book.origins['demand'](facility, customer)}: {shown(who)} has no demand at "
            f"{shown(where)}, and is served there for nothing, since a customer uses only its "
            "cheapest facility. If each deals with all, add the setting 'allocation' with 'all'."
        )


def write(writer: WorkbookWriter, _: Location) -> None:
    """Write the coordinates."""
    coordinates.write_points(writer)


SHEETS = SheetForm(
    Location,
    identifying=("placement_cost", "demand"),
    order=(
        "facilities",
        "sites",
        "customers",
        "placement_cost",
        "service_cost",
        "customer_distance",
    ),
    odd_forms=coordinates.FORMS,
    missing=missing,
    read=read,
    write=write,
)
