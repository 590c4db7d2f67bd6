"""Between an instance and its sheets, for any problem."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Generic, NamedTuple

from plantopt.errors import InputError, located
from plantopt.formats.base import check_format
from plantopt.formats.sheets import account, advice, units
from plantopt.formats.sheets.book import Book, match_form
from plantopt.formats.sheets.faults import SeveralFaults
from plantopt.formats.sheets.forms import SETTINGS, Array, Form, Kind, first
from plantopt.formats.sheets.grid import Sheet
from plantopt.formats.sheets.header import find_header
from plantopt.formats.sheets.meanings import Meaning, is_columns, unknown_meanings
from plantopt.formats.sheets.periods import check_length_of_periods
from plantopt.formats.sheets.places import Place, Style, joined, places_of
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.formats.sheets.writing import Cell
from plantopt.instances import fields
from plantopt.instances.base import Instance, P
from plantopt.instances.internal import keys_of
from plantopt.instances.notes import Reading, collected
from plantopt.instances.wording import listed

_MOST_CELLS = 200_000  # looked at on one sheet in the search for further faults
_MOST_UNKNOWN_NAMES = 100  # on one sheet, since each costs a search for the nearest name


@dataclass(frozen=True)
class SheetForm(Generic[P]):
    """How one problem is laid out on sheets. Plain keys need nothing here but their records.

    Attributes:
        instance_class: The problem's class.
        identifying: The sheets that point to this problem where several problems fit.
        order: Sheets that come before the others, in this order.
        odd_forms: Further sheets, and further columns for the plain ones.
        odd_settings: The spellings of further settings, each with the key that it feeds.
        twin_lists: Lists that may name the same things, so that each takes the others' columns.
        prepare: Runs first, to reassign a sheet by what it holds.
        takes_alone: Given a lone sheet of any name and the first identifying form, whether the
            sheet is one of that form.
        missing: Gives a message for each sheet, column or setting without which it cannot be read.
        read: Reads what is odd. The remaining keys are read after it.
        write: Writes what is odd. The remaining keys are written after it.
    """

    instance_class: type[P]
    _: KW_ONLY
    identifying: Sequence[str]
    order: Sequence[str] = ()
    odd_forms: Sequence[Form] = ()
    odd_settings: Mapping[str, str] = field(default_factory=dict)
    twin_lists: Sequence[str] = ()
    prepare: Callable[[Book], None] = lambda _: None
    takes_alone: Callable[[Sheet, Form], bool] = lambda *_: False
    missing: Callable[[WorkbookReader], Iterable[str]] = lambda _: ()
    read: Callable[[WorkbookReader], None] = lambda _: None
    write: Callable[[WorkbookWriter, P], None] = lambda *_: None

    @cached_property
    def places(self) -> list[Place]:
        """The places of the plain keys."""
        return places_of(keys_of(self.instance_class))

    @cached_property
    def forms(self) -> dict[str, Form]:
        """The form of each sheet but the settings. It tells which key each column feeds."""
        parts = []
        for place in self.places:
            if place.style is Style.COLUMNS and place.sheet in self.twin_lists:
                parts += [replace(*place.forms(), name=twin) for twin in self.twin_lists]
            else:
                parts += place.forms()
        forms = joined(keys_of(self.instance_class), [*parts, *self.odd_forms])
        return {name: forms[name] for name in (*self.order, *forms)}

    @cached_property
    def settings(self) -> dict[str, str]:
        """The spellings of each setting, with the key that it feeds."""
        plain = (p for p in self.places if p.style is Style.SETTINGS or p.key.one_for_all)
        found = {heading: place.path for place in plain for heading in place.headings}
        return found | dict(self.odd_settings)

    @cached_property
    def setting_kinds(self) -> dict[str, Kind]:
        """The spellings of each setting, with the kind of number that it holds."""
        keys = keys_of(self.instance_class)
        return {each: Kind(keys.at(key).dimension) for each, key in self.settings.items()}


SheetForms = Sequence[SheetForm[Any]]


def from_sheets(
    sheets: Sequence[Sheet], known: SheetForms, meanings: Sequence[Meaning] = ()
) -> Instance[Any]:
    """The instance on these sheets, or one error that lists all the faults found."""
    settings = _settings_among(sheets)
    if (version := settings.number("format")) is not None:
        with located(settings.place("format")):
            check_format({"format": fields.plain(version)})
    problems = _by_problem(known)
    stated = settings.choice("problem", list(problems))
    take_lone_sheet(sheets, [problems[stated]] if stated else known)
    problem = stated or _infer(sheets, settings, known)
    form = problems[problem]
    book = Book(sheets, form.forms.values(), is_written=version is not None)
    settings.bind(form.setting_kinds, book)
    spellings = [word for each in form.settings for word in each.split("|")]
    for message in unknown_meanings(meanings, book.forms.values(), spellings):
        book.faults.add(message)
    with book.faults.recording():
        form.prepare(book)
        reader = WorkbookReader(form.places, book, settings)
        if missing := [*form.missing(reader), *_missing_from_pairs(reader)]:
            raise SeveralFaults(missing)
        instance = _build(form, reader)
        if not book.faults:
            _give_account(instance, book, settings)
            if book.is_rescaled:
                _keep_released_fingerprint(instance, form, sheets)
            return instance
    _audit(book)
    guessed = "" if stated else ", guessed from the sheets; the setting 'problem' can name another"
    report = book.faults.report(f"read as the problem {problem}{guessed}")
    raise InputError(f"{report}{advice.mending_rows(book, spellings, report)}")


def take_lone_sheet(sheets: Sequence[Sheet], known: SheetForms) -> bool:
    """Rename the only sheet of data if a problem takes it, unless it is another's sheet."""
    data = [sheet for sheet in sheets if sheet.rows and not match_form(sheet.name, [SETTINGS])]
    if len(data) != 1:
        return False
    fits = [(form, _fit(form, data, Settings(None))) for form in known]
    owners = [form for form, fit in fits if fit.is_identified or fit.known_columns > 1]
    for form in owners or known:
        with contextlib.suppress(InputError):
            if form.takes_alone(data[0], form.forms[form.identifying[0]]):
                data[0].name = form.identifying[0]
                return True
    return False


def _settings_among(sheets: Sequence[Sheet]) -> Settings:
    return Settings(next((s for s in sheets if match_form(s.name, [SETTINGS])), None))


def _keep_released_fingerprint(instance: P, form: SheetForm[P], sheets: Sequence[Sheet]) -> None:
    """Read the sheets again in their own unit of time, so that results of 0.2.0 are recognised.

    Converting the instance back would not give the same numbers to the last bit.
    """
    with contextlib.suppress(InputError), collected():
        settings = _settings_among(sheets)
        book = Book(sheets, form.forms.values(), is_written=settings.has("format"))
        book.as_released = True
        settings.bind(form.setting_kinds, book)
        form.prepare(book)
        released = _build(form, WorkbookReader(form.places, book, settings))
        vars(instance)["_released_fingerprints"] = {instance.fingerprint: released.fingerprint}


def _missing_from_pairs(reader: WorkbookReader) -> Iterator[str]:
    """A sheet of pairs needs any two of its three columns of names, and all its other columns."""
    for place in reader.places:
        if place.is_pair and (headings := reader.book.headings(place.sheet)):
            yield from reader.book.missing_columns(place.sheet, *place.titles[2:])
            if len(headings - {*place.titles[2:]}) != 2:
                noun = place.titles[0]
                advice = f"give the two {noun}s in the columns {noun!r} and 'from'"
                yield f"sheet {place.sheet!r}: {advice}"


def _build(form: SheetForm[P], reader: WorkbookReader) -> P:
    book, settings = reader.book, reader.settings
    for name in map(first, form.settings):
        book.origins[name.replace(" ", "_")] = partial(settings.place, name)
    form.read(reader)
    data = reader.json_form()
    stated = data["currency"] or None
    if stated and (money := units.parse(stated).of) and money.quantity == "money":
        book.units.ratio(money, settings.place("currency"))  # refuses a second currency
    try:
        return form.instance_class.from_dict(data | {"currency": stated})
    except InputError as error:
        raise book.reword(error) from None


def _give_account(instance: Instance[Any], book: Book, settings: Settings) -> None:
    """Warn of what was left out or may have been misread, and keep how the rest was understood."""
    book.units.compare()
    if "period" in book.names:
        check_length_of_periods(book.names["period"], book.units)
    main = {
        each: unit.name for each in ("time", "length", "money") if (unit := book.units.main(each))
    }
    columns = account.settle(book, settings)
    vars(instance)["_reading"] = Reading(columns, main, book.examples, book.details)
    vars(instance)["_omits_shown_keys"] = not book.is_written  # such as operations' numbers
    if "money" in main and not instance.currency:  # shown, but no part of the JSON form
        vars(instance)["currency"] = main["money"]


def _audit(book: Book) -> None:
    """Once reading has failed, record the bad headings, numbers and names that it did not reach."""
    forms = [form for form in book.forms.values() if form is not SETTINGS]
    for form in forms:
        if form.is_list and form.noun not in book.names:
            with book.faults.recording():
                book.listing(form.name)
    for form in forms:
        with book.faults.recording():
            for table in book.tables(form).values():
                _check_names(book, table)
                _check_numbers(book, table)


def _check_numbers(book: Book, table: Table) -> None:
    for row, column in itertools.islice(itertools.product(table.rows, table.numeric), _MOST_CELLS):
        if not table.is_crossed(row, column):
            with book.faults.recording():
                table.number(row, column, signed=not isinstance(table.form, Array))


def _check_names(book: Book, table: Table) -> None:
    form, places = table.form, []
    nouns = {} if form.is_list else {heading: heading for heading in form.required}
    if isinstance(form, Array):
        nouns = {axis.title: axis.noun for axis in form.axes}
        absent = [axis for axis in form.axes if axis.title not in table.at]
        needed = [axis for axis in absent if not axis.optional]
        across = {axis.noun for axis in needed or absent}
        if len(across) == 1:
            places = [(table.header.row, column, min(across)) for column in table.across]
    for heading, noun in {**nouns, **form.nouns}.items():
        if heading in table.at:
            places += [(row, table.at[heading], noun) for row in table.rows[:_MOST_CELLS]]
        cells = itertools.product(table.rows, table.header.series.get(heading, ()))
        places += [
            (row, column, noun)
            for row, column in itertools.islice(cells, _MOST_CELLS)
            if table.sheet.cell(row, column) is not None and not table.is_crossed(row, column)
        ]
    known = len(book.faults)
    for row, column, noun in places:
        if noun in book.listed and not table.read(row, column, book.has_name):
            with book.faults.recording():
                table.read(row, column, book.names[noun].index)
        if len(book.faults) > known + _MOST_UNKNOWN_NAMES:
            return


def to_sheets(
    instance: Instance[Any], max_cells: int, known: SheetForms
) -> dict[str, list[list[Cell]]]:
    """The rows of each sheet, if they take at most `max_cells` cells."""
    form = _by_problem(known).get(instance.problem)
    if form is None:
        raise InputError(f"the problem {instance.problem} has no sheets; write it as .json")
    writer = WorkbookWriter(instance, form.places, form.forms, max_cells)
    form.write(writer, instance)
    return writer.sheets()


def is_sheet_name(name: str, known: SheetForms) -> bool:
    """Whether some problem has a sheet of this name."""
    forms = (each for form in known for each in form.forms.values())
    return is_columns(name) or match_form(name, [SETTINGS, *forms]) is not None


class _Fit(NamedTuple):
    """How well some sheets fit a problem. The earlier fields count first."""

    knows_all_and_is_identified: bool
    settings_and_sheets_with_known_headings: int
    known_columns: int
    known_sheet_names: int
    is_identified: bool


def _fit(form: SheetForm[Any], sheets: Sequence[Sheet], settings: Settings) -> _Fit:
    names, columns = [], []
    for sheet in sheets:
        if found := match_form(sheet.name, form.forms.values()):
            names.append(found[0].name)
            with contextlib.suppress(InputError):
                columns.append(len(find_header(sheet, found[0], lambda _: False).at))
    is_identified = any(name in form.identifying for name in names)
    knows_all = len(names) == len(sheets)
    with_headings = settings.count_among(form.settings) + sum(map(bool, columns))
    return _Fit(knows_all and is_identified, with_headings, sum(columns), len(names), is_identified)


def _infer(sheets: Sequence[Sheet], settings: Settings, known: SheetForms) -> str:
    """The problem that fits best. Among those that the same sheets identify, a tie goes to the
    first: flows alone are a layout's, not a floor plan's."""
    sheets = [sheet for sheet in sheets if sheet.rows and not match_form(sheet.name, [SETTINGS])]
    fits = {name: _fit(form, sheets, settings) for name, form in _by_problem(known).items()}
    best = [problem for problem, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and not fits[best[0]].is_identified:
        labels = listed(sheet.label for sheet in sheets if sheet.rows) or "empty sheets"
        raise InputError(
            f"cannot tell the problem from {labels}; for the sheets of {listed(best)}, "
            "see what `plantopt generate PROBLEM --output FILE.xlsx` writes. A sheet 'Columns' can "
            "give your own sheets and headings their meanings"
        )
    return best[0]


def _by_problem(known: SheetForms) -> dict[str, SheetForm[Any]]:
    return {form.instance_class.problem: form for form in known}
