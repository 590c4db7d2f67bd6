"""The sheets of a location problem with different facilities. All its keys are plain."""

from collections.abc import Iterator

from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.instances.location.problem import Location

_WITH_SITES = ("sites", "service_cost", "customer_distance", "distance")


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack. A demand alone does not name the sites."""
    book = reader.book
    if book.has("demand") and not any(map(book.has, _WITH_SITES)):
        return book.missing_sheet("placement_cost")
    return book.missing_sheet("placement_cost", "service_cost", "demand")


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
    missing=missing,
)
