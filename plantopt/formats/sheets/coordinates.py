"""The coordinates of sites and customers, as two columns on their lists."""

import re

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets.forms import Form, Kind
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note

GLOBE, PLANE = ("latitude", "longitude"), ("x", "y")
_AXES = ("latitude|lat", "longitude|long|lon|lng", "x|easting", "y|northing")
_COORDINATES = {"sites": "site_coordinates", "customers": "customer_coordinates"}
_WEST_OR_SOUTH = re.compile(r"(°|deg\.?|degrees?)? ?(w|west|s|south)", re.I)

_KINDS = dict.fromkeys(GLOBE, Kind(Dimension.ANGLE))
FORMS = [
    Form(name, numbers=_AXES, key=key, main="length", kinds=_KINDS)
    for name, key in _COORDINATES.items()
]


def read_metric(reader: WorkbookReader) -> str | None:
    """The setting, which latitudes and longitudes make `great-circle`."""
    metric = reader.read("metric")
    headings = reader.book.headings("sites") | reader.book.headings("customers")
    if headings & {*GLOBE} and metric is None:
        metric = "great-circle"
    if headings & {*(PLANE if metric == "great-circle" else GLOBE)}:
        raise InputError(
            "give all places either a latitude and a longitude, with the metric great-circle, "
            "or x and y, with another metric"
        )
    reader.keep("metric", metric)
    return metric


def has_points(table: Table) -> bool:
    """Whether a list gives any coordinates."""
    return not all(map(table.is_blank, (*GLOBE, *PLANE)))


def read_points(reader: WorkbookReader, sites: Table | None, customers: Table | None) -> None:
    """Read the coordinates on these lists, once the metric is known."""
    axes = GLOBE if reader.read("metric") == "great-circle" else PLANE
    for key in _COORDINATES.values():
        reader.keep(key, None)
    if not (sites and has_points(sites)):
        return
    for key, table in zip(_COORDINATES.values(), (sites, customers), strict=True):
        if table and has_points(table):
            reader.keep(key, np.transpose([_axis(table, axis) for axis in axes]))
            reader.book.origins[key] = lambda row, *_, table=table: table.place(row, axes[0])


def _axis(table: Table, heading: str) -> list[float]:
    """One coordinate of each place. Degrees under a heading such as 'lon (°W)' are negative."""
    values, unit = table.numbers(heading, None, signed=True), table.unit(heading)
    if heading in GLOBE and unit and _WEST_OR_SOUTH.fullmatch(unit.text):
        note(f"{table.sheet.label}: each {heading} in {shown(unit.text)} is taken as negative.")
        return [-abs(value) for value in values]
    return values


def write_points(writer: WorkbookWriter) -> None:
    """Add the coordinates to the lists."""
    data = writer.data
    axes = GLOBE if data.get("metric") == "great-circle" else PLANE
    for name, key in _COORDINATES.items():
        if key in data:
            writer.columns[name].update(zip(axes, np.transpose(data[key]).tolist(), strict=True))
