"""A floor plan's zones: a sheet with a row for each rectangle, and one with a row for each rule."""

from collections import Counter
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Form, Kind, first
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.settings import choice
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.floorplan.keys import RECTANGLE
from plantopt.instances.keys import Dimension

_RECTANGLE = tuple(map(first, RECTANGLE))
_KINDS_OF_RULE = ("inside", "outside", "touch")
_EVERY_DEPARTMENT = ("all", "every department")

ZONES = Form(
    "zones",
    ("zone|name", "blocked"),
    RECTANGLE,
    ("zone", *_RECTANGLE),
    key="zones",
    kinds=dict.fromkeys(_RECTANGLE, Kind(Dimension.LENGTH)),
)
ZONE_RULES = Form(
    "zone rules",
    ("department|dept", "rule|must", "zone"),
    required=("department", "rule", "zone"),
    key="zones",
)


def read_zones(book: Book) -> list[dict[str, Any]] | None:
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
        return choice("rule", spelling.label(cell, "rule").text, _KINDS_OF_RULE)

    owners, rules = table.column("zone", names.index), table.column("rule", rule_in)
    for zone, rule, concerned in zip(owners, rules, table.column("department", meant), strict=True):
        zones[zone].setdefault(rule, []).extend(concerned)


def write_zones(writer: WorkbookWriter, zones: list[dict[str, Any]]) -> None:
    """Add the sheets for the JSON form of the zones."""
    names = [zone.get("name") for zone in zones]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f"{count} zones are called {shown(name)}; sheets need a name for each")
    rectangles, rules = [], []
    for cell, zone in zip(writer.spell(names), zones, strict=True):
        blocked = "yes" if zone.get("blocked") else None
        rectangles += [[cell, *rectangle, blocked] for rectangle in zone["rectangles"]]
        for rule in _KINDS_OF_RULE:
            rules += [[writer.names["department"][i], rule, cell] for i in zone.get(rule, ())]
    writer.table("zones", [*ZONES.required, "blocked"], rectangles)
    if rules:
        writer.table("zone rules", ZONE_RULES.required, rules)
