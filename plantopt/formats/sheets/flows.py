"""The sheets on how departments relate, which layouts and floor plans share.

They are `flow`, `routings`, `closeness` and `apart`. A closeness chart rates each pair with a
letter from A (absolutely necessary) through E, I and O to U (unimportant), or X (undesirable).

Muther (1961), Systematic Layout Planning.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Kind, array, from_to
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
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import limits
from plantopt.instances.fields import Floats
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import amount, listed

_WEIGHTS = {"a": 4.0, "e": 3.0, "i": 2.0, "o": 1.0, "u": 0.0}
# Each letter is read as a negative code, which no number on a sheet can be.
_CODES = {letter: -1.0 - at for at, letter in enumerate([*_WEIGHTS, "x"])}

CLOSENESS = array(
    "closeness",
    from_to("department"),
    "closeness|rating|relationship",
    key="flow",
    aliases=("relationships", "relationship chart", "rel chart"),
    kinds={"closeness": Kind(words=_CODES)},
    blank=0,
)
SOURCES = ("flow", "routings", "closeness")  # of flows; one is needed
FORMS = (ROUTINGS, CLOSENESS)
SETTINGS = {
    "keep apart distance": "apart",
    **{f"closeness {letter}|weight {letter}|weight of {letter}": "flow" for letter in _WEIGHTS},
}


def find_closeness(book: Book) -> None:
    """Take a sheet `flow` that holds letters and no numbers as the closeness chart."""
    sheet = book.sheet("flow")
    if sheet and not book.is_written and not book.has("closeness") and _holds_letters(sheet):
        note(f"{sheet.label}: holds letters, and is read as a closeness chart.")
        book.reassign("flow", "closeness")


def missing_flows(reader: WorkbookReader, *, has_move_costs: bool) -> Iterator[str]:
    """What these sheets lack."""
    book = reader.book
    yield from book.missing_sheet(*SOURCES)
    yield from missing_from_routings(book)
    if book.has("routings"):
        yield from book.missing_sheet("departments")
        if has_move_costs:
            for message in reader.settings.missing("handling cost"):
                yield (
                    f"{message}; routings give trips and moves cost money, so state what one trip "
                    "costs for each unit of distance"
                )


def read_flows(reader: WorkbookReader) -> list[list[int]]:
    """Read the departments, the periods and all flows, and give the pairs that are rated X."""
    book = reader.book
    book.units.other_amounts = ("flow", "handling_cost")  # which count trips
    reader.listing("departments")
    reader.listing("periods")
    routings = read_routings(book)
    flow = _flow(book) if book.has("flow") else None
    undesirable: list[list[int]] = []
    if book.has("closeness"):
        weights, undesirable = _closeness(book, reader.settings)
        periods = len(book.names.get("period", ())) or 1
        limits.at_most(periods * weights.size, limits.ARRAY_ENTRIES, "flows")
        flow = np.tile(weights, (periods, 1, 1)) + (0 if flow is None else flow)
    if flow is None and "period" in book.names and book.given("period") is None:
        _state_each_period(routings or [], len(book.names["period"]))
    reader.keep("routings", routings)
    reader.keep("flow", flow)
    reader.read("handling_cost")
    return undesirable


def read_apart(
    reader: WorkbookReader,
    undesirable: list[list[int]],
    beyond_neighbours: Callable[[], float | None] = lambda: None,
) -> None:
    """Read the key `apart`, from its sheet and from the pairs that are rated X.

    Args:
        reader: Its setting `keep apart distance` is the distance for X.
        undesirable: As `read_flows` gives them.
        beyond_neighbours: Without that setting, the least distance that rules out neighbours.
    """
    rows, settings = reader.read("apart") or [], reader.settings
    distance = settings.number("keep apart distance", Kind(Dimension.LENGTH, key="apart"))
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
    reader.keep("apart", rows or None)


def check_costs(reader: WorkbookReader) -> None:
    """Warn if metres are added to money, or if a rate of 8 is probably meant as 8%."""
    main = reader.book.units
    length, money = main.stated("length"), main.main("money")
    stated = main.statement("flow")
    flow = units.parse(stated.text if stated else "")
    is_cost = flow.quantity == "money" or any(each.quantity == "length" for each in flow.per)
    if (
        length
        and money
        and not is_cost
        and reader.read("handling_cost") is None
        and reader.read("move_cost") is not None
    ):
        warn(
            f"{main.origin('length')}: a trip of 1 {length.name} is taken to cost 1 {money.name}. "
            "The setting 'handling cost' changes that."
        )
    rate = reader.read("discount_rate")
    if rate is not None and rate >= 1 and not reader.book.is_written:
        warn(
            f"{reader.settings.place('discount rate')}: the discount rate is "
            f"{amount(100 * rate)}% a period. For {amount(rate)}%, type the sign too."
        )


def write_flows(writer: WorkbookWriter) -> None:
    """Write the flows, those of one period without it, and the settings for their cost."""
    data = writer.data
    if len(data.get("flow", ())) == 1:
        writer.put("flow", data["flow"][0])
    write_routings(writer, data.get("routings"))
    writer.write("discount_rate")
    writer.put("handling_cost", data.get("handling_cost", 1 if "routings" in data else None))


def _flow(book: Book) -> Floats:
    """The chart, which must name every department unless another sheet gives flows too."""
    is_alone = not book.has("routings") and not book.has("closeness")
    entries = Entries(book, dataclasses.replace(book.array("flow"), thorough=is_alone))
    if entries.axes[0].noun != "period":
        only = book.names.setdefault("period", numbering("period", entries.label, 1))
        if len(only) > 1:
            raise InputError(f"{entries.label}: the column 'period' is missing")
    return entries.values()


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
