"""The sheets of one instance while they are read: their tables, their names, and their cells."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

from plantopt.errors import InputError, located, unknown
from plantopt.formats.sheets import reserved, spelling
from plantopt.formats.sheets.columns import Header, main_unit
from plantopt.formats.sheets.conversion import Units
from plantopt.formats.sheets.faults import Faults
from plantopt.formats.sheets.forms import SETTINGS, Array, Form
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.header import expected, find_header
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.periods import check_listed_periods
from plantopt.formats.sheets.summaries import check_totals, skip_summaries
from plantopt.formats.sheets.table import Table
from plantopt.instances import limits
from plantopt.instances.notes import collected, note

# The start of a constructor's complaint, such as `stages[0].processing[1][2]`.
_PATH = re.compile(r"[a-z_]+(?:\[\d+\]|(?:\.|(?<=\]): )[a-z_]+(?=[\[.:]| is | has ))*")


def match_form(name: str, forms: Iterable[Form]) -> tuple[Form, str | None] | None:
    """The form of a sheet by its name, and the period in a name such as 'flow 2025'."""
    title = spelling.heading(name)
    for form in forms:
        for stem in map(spelling.heading, (form.name, *form.aliases)):
            if title in (stem, stem + "s", stem.removesuffix("s")):
                return form, None
    for form in forms:
        if isinstance(form, Array) and form.axes[0].title == "period" and form.square:
            words = "[ _-]+".join(form.name.split("_"))
            if found := re.fullmatch(rf"\s*{words}s?[ _-]+(.*\S)\s*", name, re.I):
                return form, found[1]
    return None


class Book:
    """The sheets of one instance, which are called by the names of their forms.

    Attributes:
        forms: The problem's forms, by their names. Every sheet must have one.
        names: The names found so far, by noun.
        listed: The nouns whose names come from a list.
        origins: For each JSON key, a function from its indices to the cell behind them.
        units: The main units.
        faults: What is wrong, as far as reading could go on after it.
        is_written: Whether the sheets state their format, as those do that `write` made.
        examples: As in `Reading`.
        details: As in `Reading`.
        unknown: The sheets that have no form.
        lacking: The sheets that a reader has required, and that are not there.
        is_rescaled: Whether a reader has changed the main unit of time, and with it no cost.
        as_released: Whether the main unit of time stays as stated, as it did in version 0.2.0.
        required: By sheet, the columns that a reader has required.
    """

    def __init__(self, sheets: Iterable[Sheet], forms: Iterable[Form], *, is_written: bool) -> None:
        self.forms = {form.name: form for form in (SETTINGS, *forms)}
        self.names: dict[str, Names] = {}
        self.listed: set[str] = set()
        self.origins: dict[str, Callable[..., str]] = {}
        self.units, self.faults = Units(is_written=is_written), Faults()
        self.is_written = is_written
        self.examples: list[str] = []
        self.details: dict[str, dict[str, str | float]] = {}
        self.unknown: list[Sheet] = []
        self.lacking: list[str] = []
        self.is_rescaled = self.as_released = False
        self.required: dict[str, list[str]] = {}
        self._tables: dict[str, list[Table]] = {}  # all that were made, by their sheet's label
        self._sheets: dict[str, dict[str | None, Sheet]] = {}
        for sheet in sheets:
            if found := match_form(sheet.name, self.forms.values()):
                with self.faults.recording():
                    self._take(sheet, *found)
            elif sheet.rows:
                cause = unknown("sheet", sheet.name, self.forms)
                self.faults.add(f"{sheet.label}: {cause} (one named 'notes ...' is skipped)")
                self.unknown.append(sheet)
        self._list_cells = self._cells_of_lists()
        self._used: dict[str, set[str]] = {}  # for each list, the names on the other sheets
        self._quote_reserved_names()
        self._find_main_units()

    def has(self, name: str) -> bool:
        """Whether a sheet is there."""
        return name in self._sheets

    def need(self, *names: str) -> None:
        """Require one of these sheets."""
        for message in self.missing_sheet(*names):
            raise InputError(message)

    def missing_sheet(self, *names: str) -> Iterator[str]:
        """A message, unless one of these sheets is there."""
        if not any(map(self.has, names)):
            self.lacking.append(names[0])
            wanted = " or ".join(map(repr, names))
            yield f"the sheet {wanted} is missing; {expected(self.forms[names[0]])}"

    def missing_columns(self, name: str, *headings: str) -> Iterator[str]:
        """A message for each of these columns that a sheet lacks, if the sheet is there."""
        self.required.setdefault(name, []).extend(headings)
        for sheet, header in self._headers(name):
            for heading in headings:
                if heading not in header.at:
                    yield f"{sheet.label}: the column {heading!r} is missing"

    def headings(self, name: str) -> set[str]:
        """The known columns and series on a sheet."""
        return {word for _, header in self._headers(name) for word in (*header.at, *header.series)}

    def sheet(self, name: str) -> Sheet | None:
        """A sheet, unless it is absent or there is one for each period."""
        return self._sheets.get(name, {}).get(None)

    def array(self, name: str) -> Array:
        """The form of a sheet that holds an array."""
        form = self.forms[name]
        assert isinstance(form, Array)
        return form

    def reassign(self, named: str, meant: str) -> None:
        """Read the sheet that has the name of one form by another."""
        self._sheets[meant] = self._sheets.pop(named)

    def tables(self, form: Form) -> dict[str | None, Table]:
        """The tables of a form, by the period in their sheet's name."""
        tables = {}
        for period, sheet in self._sheets.get(form.name, {}).items():
            is_name = partial(self._is_name_for, form)
            tables[period] = table = Table(sheet, form, self._is_name, self.units, is_name)
            self.keep(table)
            if table.totals or table.header.totals:
                note(f"{sheet.label}: the totals are skipped.")
            # A written list may hold any name, such as 'Total cost', without quotes.
            if isinstance(form, Array) or (form.is_list and not self.is_written):
                skip_summaries(table, is_name)
        return tables

    def keep(self, table: Table) -> None:
        """Keep a table for the account of its sheet, and record the faults of its header."""
        self._tables.setdefault(table.sheet.label, []).append(table)
        for fault in table.header.faults:
            self.faults.add(fault)

    def opened(self) -> Iterator[tuple[Form, Sheet, list[Table]]]:
        """Each sheet that has a form, with the tables that were made of it."""
        for name, form in self.forms.items():
            for sheet in self._sheets.get(name, {}).values():
                yield form, sheet, self._tables.get(sheet.label, [])

    def table(self, name: str) -> Table | None:
        """The table on a sheet, if that is there."""
        return self.tables(self.forms[name]).get(None)

    def listing(self, name: str, arrange: Callable[[Table], bool] | None = None) -> Table | None:
        """Take the names on a list, whose rows come back in the order of the names.

        That is the order of the rows, unless the names are the numbers 1, 2, 3... or `arrange`
        sorts the rows itself and says so.
        """
        table, noun = self.table(name), self.forms[name].noun
        if table is None:
            return None
        check_totals(table)
        if not table.rows:
            raise InputError(f"{table.sheet.label}: lists no {noun}")
        arranged = arrange is not None and arrange(table)
        names = Names(noun, table.sheet.label)
        table.column(noun, names.add)
        typed = names
        if not arranged and names.sorted().given() is None:
            table.rows = [table.rows[index] for index in names.order()]
            names = names.sorted()
        if noun == "period":
            check_listed_periods(typed, names)
        self.names[noun] = names
        self.listed.add(noun)
        self.origins[name] = lambda index, *_: table.place(index, noun)
        return table

    def numbered(self, noun: str, table: Table, *headings: str) -> Names:
        """The names of a kind. Without their list, these columns must number them."""
        if noun not in self.names:
            names = _noticed(noun, table, headings)
            if not names.are_consecutive():
                raise InputError(f"{table.sheet.label}: {self.ask_for_list(noun)}")
            self.names[noun] = names.sorted()
        return self.names[noun]

    def in_order_of_rows(self, noun: str, table: Table) -> None:
        """Without their list, take the names of a kind from a column, as they first appear."""
        if noun in self.names:
            return
        names = self.names[noun] = _noticed(noun, table, [noun]).sorted()
        if not len(names):
            raise InputError(f"{table.sheet.label}: has no rows below its headings")
        if slip := names.likely_slip(range(len(names))):
            raise InputError(f"{table.sheet.label}: {slip}; {self.ask_for_list(noun)}")

    def nested(self, table: Table, parent: str, noun: str, *, repeats: bool = False) -> Nested:
        """Take the names of `noun` within each `parent`; with `repeats`, from many rows each."""
        parents = self.numbered(parent, table, parent)
        groups = [Names(noun, table.sheet.label) for _ in range(len(parents))]
        for row, index in zip(table.rows, table.column(parent, parents.index), strict=True):
            table.read(row, table.at[noun], groups[index].notice if repeats else groups[index].add)
        for index, group in enumerate(groups):
            if not len(group):
                raise InputError(f"{table.sheet.label}: {parent} {parents[index]} has no {noun}")
            if repeats or group.sorted().given() is None:
                groups[index] = group.sorted()
        self.names[noun] = nested = Nested(parents, groups)
        self.listed.add(noun)
        return nested

    def given(self, noun: str) -> list[str] | None:
        """The JSON form of the names of a kind."""
        return self.names[noun].given() if noun in self.names else None

    def ask_for_list(self, noun: str) -> str:
        """The advice to list the names of a kind."""
        name = next(f.name for f in self.forms.values() if f.required == (noun,))
        return f"list the {name} on a sheet {name!r}, so that a misspelt name can be noticed"

    def reword(self, error: InputError) -> InputError:
        """A constructor's error about a key and its indices, restated as one about a cell."""
        path = _PATH.match(str(error))
        keys = re.findall("[a-z_]+", path[0]) if path else []
        if not path or ".".join(keys) not in self.origins:
            return error
        try:
            place = self.origins[".".join(keys)](*map(int, re.findall(r"\d+", path[0])))
        except (TypeError, LookupError, ValueError):  # about the whole key, not one entry
            return error
        rest = str(error)[path.end() :].replace(" null ", " blank ")
        subject = "" if rest.startswith(":") else f": {keys[-1].replace('_', ' ')}"
        return InputError(place + subject + rest)

    def _take(self, sheet: Sheet, form: Form, period: str | None) -> None:
        others = self._sheets.get(form.name, {})
        with located(sheet.label):
            if not sheet.rows:
                raise InputError("is empty; fill it or delete it")
            for other, rival in others.items():
                if (
                    other is None
                    or period is None
                    or spelling.loose(other) == spelling.loose(period)
                ):
                    raise InputError(f"{rival.label} gives {form.name!r} too; keep one of them")
        self._sheets[form.name] = others | {period: sheet}

    def _headers(self, name: str) -> Iterator[tuple[Sheet, Header]]:
        """The headers of a form that can be found, before any list has been read."""
        for sheet in self._sheets.get(name, {}).values():
            try:
                header = find_header(sheet, self.forms[name], self._list_cells.__contains__)
            except InputError:
                continue
            yield sheet, header

    def _cells_of_lists(self) -> set[Cell]:
        plain = (form for form in self.forms.values() if not isinstance(form, Array))
        sheets = (sheet for form in plain for sheet in self._sheets.get(form.name, {}).values())
        rows = (row for sheet in sheets for row in islice(sheet.rows.values(), 2 * limits.ITEMS))
        return {cell for row in rows for cell in row if isinstance(cell, str)}

    def _quote_reserved_names(self) -> None:
        for form in self.forms.values():
            if form.is_list and (sheet := self.sheet(form.name)):
                is_used = partial(self._is_used_elsewhere, form)
                reserved.quote_first_name(sheet, form, is_used, is_written=self.is_written)
                if self.is_written:
                    reserved.quote_written_totals(sheet)

    def _is_used_elsewhere(self, own: Form, cell: Cell) -> bool:
        """Whether another sheet has this cell where a name from the list `own` may stand."""
        if own.name not in self._used:
            other_nouns = {form.noun for form in self.forms.values() if form.is_list} - {own.noun}
            others = (form for form in self.forms.values() if form is not own)
            tables = (table for form in others for table in self._previews(form))
            self._used[own.name] = {n for t in tables for n in reserved.names_in(t, other_nouns)}
        return spelling.loose(str(cell)) in self._used[own.name]

    def _previews(self, form: Form) -> list[Table]:
        """The readable tables of a form, without their summaries. They leave no note or unit."""
        tables = []
        for sheet in self._sheets.get(form.name, {}).values():
            with contextlib.suppress(InputError), collected():
                table = Table(sheet, form, self._list_cells.__contains__, Units())
                if isinstance(form, Array) or form.is_list:
                    skip_summaries(table, lambda _: False)
                tables.append(table)
        return tables

    def _find_main_units(self) -> None:
        """A list, as of coordinates, sets a main unit only where no other sheet does.

        A chart of distances that are costs or travel times does not.
        """
        settled = set()
        for form in sorted(self.forms.values(), key=lambda form: form.is_list):
            if form.main and form.main not in settled:
                for sheet, header in islice(self._headers(form.name), 1):
                    unit = main_unit(sheet, form, header)
                    if unit or not any(each.of for each in header.units.values()):
                        self.units.set_main(form.main, unit, sheet.label)
                        settled.add(form.main)

    def has_name(self, cell: Cell) -> bool:
        """Whether a cell holds a name of any kind."""
        return any(names.has(cell) for names in self.names.values())

    def may_be_name(self, cell: Cell) -> bool:
        """Whether a cell holds a name, or something on a list that may not have been read."""
        return cell in self._list_cells or self.has_name(cell)

    def _is_name_for(self, form: Form, cell: Cell) -> bool:
        """Whether a cell on a form's sheet holds a name, which on a list is not yet known."""
        if form.is_list and (self.is_written or self._is_used_elsewhere(form, cell)):
            return True
        return self._is_name(cell)

    def _is_name(self, cell: Cell) -> bool:
        return isinstance(cell, str) and self.has_name(cell)


def _noticed(noun: str, table: Table, headings: Iterable[str]) -> Names:
    names = Names(noun, table.sheet.label)
    for heading in headings:
        table.column(heading, names.notice)
    return names
