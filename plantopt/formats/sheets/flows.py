"""The sheets on how departments relate, which layouts and floor plans share.

They are `flow`, `routings`, `closeness` and `apart`. A closeness chart rates each pair with a
letter from A (absolutely necessary) through E, I and O to U (unimportant), or X (undesirable).

Muther (1961), Systematic Layout Planning.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import LENGTH, PER_LENGTH, Form, Kind, array, from_to, key
from plantopt.formats.sheets.grid import Sheet
from plantopt.formats.sheets.names import numbering
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.routings import (
    ROUTINGS,
    missing_from_routings,
    read_routings,
    write_routings,
)
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import fields, limits
from plantopt.instances.fields import Floats
from plantopt.instances.notes import note
from plantopt.instances.wording import amount, listed

_WEIGHTS = {"a": 4.0, "e": 3.0, "i": 2.0, "o": 1.0, "u": 0.0}
# Each letter is read as a negative code, which no number on a sheet can be.
_CODES = {letter: -1.0 - at for at, letter in enumerate([*_WEIGHTS, "x"])}

# Headings on the list of departments.
DEPARTMENT = "department|dept"
AREA_HEADING = "area|area needed|required area|floor area"
MOVE_COST_HEADING = "move cost|moving cost|relocation cost"

PERIOD = key("period|year|quarter|month|week", optional=True)
FLOW = array(
    "flow",
    (PERIOD, *from_to("department")),
    "flow|trips|loads",
    blank=0,
    thorough=True,
    additive=True,
)
CLOSENESS = array(
    "closeness",
    from_to("department"),
    "closeness|rating|relationship",
    blank=0,
    kind=Kind(words=_CODES),
    aliases=("relationships", "relationship chart", "rel chart"),
)
_SIDES = (
    "department|dept|department 1|first department",
    "from|from department|department 2|second department|other department",
    "to|to department",
)
APART = Form(
    "apart",
    _SIDES,
    ("distance|least distance|minimum distance|min distance",),
    aliases=("keep apart",),
    kinds={"distance": LENGTH},
    nouns=dict.fromkeys(("department", "from", "to"), "department"),
)

SOURCES = (FLOW, ROUTINGS, CLOSENESS)  # of flows; one is needed
FLOW_FORMS = (*SOURCES, APART)
FLOW_SETTINGS = (
    "handling cost|handling cost per distance|handling cost per trip",
    "keep apart distance",
    *(f"closeness {letter}|weight {letter}|weight of {letter}" for letter in _WEIGHTS),
)


def find_closeness(book: Book) -> None:
    """Take a sheet `flow` that holds letters and no numbers as the closeness chart."""
    sheet = book.sheet(FLOW)
    if sheet and not book.is_written and not book.has(CLOSENESS) and _holds_letters(sheet):
        note(f"{sheet.label}: holds letters, and is read as a closeness chart.")
        book.reassign(FLOW, CLOSENESS)


def missing_flows(
    book: Book, settings: Settings, departments: Form, *, has_move_costs: bool
) -> Iterator[str]:
    """What these sheets lack. `departments` is the form of the list of departments."""
    yield from book.missing_sheet(*SOURCES)
    yield from missing_from_routings(book)
    if book.has(ROUTINGS):
        yield from book.missing_sheet(departments)
        if has_move_costs:
            for message in settings.missing("handling cost"):
                yield (
                    f"{message}; routings give trips and moves cost money, so state what one trip "
                    "costs for each unit of distance"
                )
    yield from book.missing_columns(APART, "distance")
    if book.headings(APART) and len(book.headings(APART) - {"distance"}) != 2:
        yield "sheet 'apart': give the two departments in the columns 'department' and 'from'"


def read_flows(book: Book, settings: Settings) -> tuple[dict[str, Any], list[list[int]]]:
    """The keys `flow`, `routings` and `handling_cost`, and the pairs that are rated X.

    The lists of departments and periods must have been read, if they are there.
    """
    routings, flow = read_routings(book), None
    undesirable: list[list[int]] = []
    if book.has(FLOW):
        alone = not book.has(ROUTINGS) and not book.has(CLOSENESS)
        entries = Entries(book, dataclasses.replace(FLOW, thorough=alone))
        if PERIOD not in entries.keys:
            only = book.names.setdefault("period", numbering("period", entries.label, 1))
            if len(only) > 1:
                raise InputError(f"{entries.label}: the column 'period' is missing")
        flow = entries.values()
    if book.has(CLOSENESS):
        weights, undesirable = _closeness(book, settings)
        periods = len(book.names.get("period", ())) or 1
        limits.at_most(periods * weights.size, limits.ARRAY_ENTRIES, "flows")
        flow = np.tile(weights, (periods, 1, 1)) + (0 if flow is None else flow)
    if flow is None and "period" in book.names and book.given("period") is None:
        _state_each_period(routings or [], len(book.names["period"]))
    handling_cost = settings.number("handling cost", PER_LENGTH)
    return {"flow": flow, "routings": routings, "handling_cost": handling_cost}, undesirable


def read_apart(
    book: Book,
    settings: Settings,
    undesirable: list[list[int]],
    beyond_neighbours: Callable[[], float | None] = lambda: None,
) -> list[list[float]] | None:
    """The key `apart`, from its sheet and from the pairs that are rated X.

    Args:
        book: The sheets.
        settings: Its `keep apart distance` is the distance for X.
        undesirable: As `read_flows` gives them.
        beyond_neighbours: Without that setting, the least distance that rules out neighbours.
    """
    rows: list[list[float]] = []
    if table := book.table(APART):
        sides = [heading for heading in APART.nouns if heading in table.at]
        columns = [table.column(side, book.names["department"].index) for side in sides]
        rows = [*map(list, zip(*columns, table.numbers("distance", None), strict=True))]
        book.origins["apart"] = lambda index, *_: table.place(index, sides[0])
    distance = settings.number("keep apart distance", LENGTH)
    if undesirable and distance is None:
        if (distance := beyond_neighbours()) is None:
            raise InputError(f"{next(settings.missing('keep apart distance'))}; X needs it")
        note(
            f"An X keeps two departments {amount(distance)} apart, so that they are no neighbours. "
            "The setting 'keep apart distance' changes that."
        )
    if distance is not None:
        if not undesirable:
            note("The setting 'keep apart distance' is not used, since no pair is rated X.")
        rows += [[*pair, distance] for pair in undesirable]
    return rows or None


def read_discount_rate(book: Book, settings: Settings) -> float | None:
    """The key `discount_rate`."""
    rate = settings.number("discount rate")
    if rate is not None and rate >= 1 and not book.is_written:
        note(
            f"{settings.place('discount rate')}: the discount rate is {amount(100 * rate)}% a "
            f"period. For {amount(rate)}%, type the sign too."
        )
    return rate


def write_flows(writer: WorkbookWriter, data: Mapping[str, Any]) -> None:
    """Add the sheets for an instance's JSON form, after its lists of departments and periods."""
    if flow := data.get("flow"):
        writer.chart(FLOW, flow[0] if fields.depth(flow) == 3 and len(flow) == 1 else flow)
    write_routings(writer, data.get("routings"))
    if "apart" in data:
        names = writer.names["department"]
        rows = ([names[first], names[second], least] for first, second, least in data["apart"])
        writer.table(APART, ("department", "from", "distance"), rows)


def flow_settings(data: Mapping[str, Any]) -> dict[str, float | None]:
    """The settings to write for an instance's JSON form."""
    return {"handling cost": data.get("handling_cost", 1 if "routings" in data else None)}


def _state_each_period(routings: list[dict[str, Any]], periods: int) -> None:
    """Make the volumes show how many periods there are, where these have no names to do so."""
    if periods > 1 and not any(isinstance(each["volume"], list) for each in routings):
        for each in routings:
            each["volume"] = [each["volume"]] * periods


def _holds_letters(sheet: Sheet) -> bool:
    rows = list(itertools.islice(sheet.rows, 1, 200))
    cells = [sheet.cell(row, column) for row in rows for column in sheet.filled(row)[1:]]
    return not any(map(is_number, cells)) and any(spelling.heading(c) in _WEIGHTS for c in cells)


def _closeness(book: Book, settings: Settings) -> tuple[Floats, list[list[int]]]:
    """The flows of the letters, half of a pair's weight each way, and the pairs rated X."""
    entries = Entries(book, CLOSENESS)
    codes, names = entries.values(), book.names["department"]
    for at in np.argwhere(codes > 0):
        raise InputError(f"{entries.place(*at)}: a rating must be A, E, I, O, U or X")
    for first, second in np.argwhere((codes != codes.T) & (codes < 0) & (codes.T < 0)):
        raise InputError(
            f"{entries.place(second, first)}: {shown(names[first])} and {shown(names[second])} "
            f"have another rating in {entries.place(first, second)}"
        )
    codes = np.minimum(codes, codes.T)
    np.fill_diagonal(codes, 0)
    flow, used = np.zeros(codes.shape), []
    for letter, default in _WEIGHTS.items():
        stated = settings.number(f"closeness {letter}")
        weight = default if stated is None else stated
        flow[codes == _CODES[letter]] = weight / 2
        used.append(f"{letter.upper()} = {amount(weight)}")
    note(
        f"{entries.label}: in each period, a pair's letter adds the trips {listed(used)}. "
        "Settings such as 'closeness A' change them."
    )
    return flow, np.argwhere(np.triu(codes == _CODES["x"])).tolist()
