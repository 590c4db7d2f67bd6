"""From sheets to the JSON form, key by key, as the keys' records say."""

import itertools
import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import SETTINGS
from plantopt.formats.sheets.grid import Cell, address
from plantopt.formats.sheets.names import Names, numbering
from plantopt.formats.sheets.places import Place, Style, is_text
from plantopt.formats.sheets.settings import Settings, choice
from plantopt.formats.sheets.table import Table, flag
from plantopt.instances import fields
from plantopt.instances.axes import Choice, Form, Index, Items, Number, Subset
from plantopt.instances.keys import FLAG
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import amount, listed


class WorkbookReader:
    """Reads each key from its place, and keeps the values by the keys' paths.

    A problem's own code reads what is odd and hands it to `keep`. It calls `read` for a plain key
    that it needs, or that must come early: the first sheet with a name or a unit sets their order
    and the main unit.

    The value of an item's key, such as "parts.demand", has an entry for each item.

    Attributes:
        book: The sheets.
        settings: The sheet of settings.
        places: The places of the keys that have plain ones.
        list_with: Gives the list on which the column of a place stands.
        needless: By a key's path, the rows of its list in which a blank cannot matter.
    """

    def __init__(self, places: Sequence[Place], book: Book, settings: Settings) -> None:
        self.book, self.settings, self.places = book, settings, places
        self.list_with: Callable[[Place], Table | None] = lambda place: self.listing(place.sheet)
        self.needless: dict[str, Collection[int]] = {}
        self._lists: dict[str, Table | None] = {}
        self._values: dict[str, Any] = {}

    def listing(self, name: str, arrange: Callable[[Table], bool] | None = None) -> Table | None:
        """A list, whose names are taken when it is first asked for. See `Book.listing`."""
        if name not in self._lists:
            self._lists[name] = self.book.listing(name, arrange)
        return self._lists[name]

    def read(self, path: str) -> Any:
        """A key's value; None if the sheets do not give it."""
        if path not in self._values:
            self.keep(path, self._from_one_of([each for each in self.places if each.path == path]))
        return self._values[path]

    def keep(self, path: str, value: Any) -> None:
        """Take a key's value from other code."""
        self._values[path] = value

    def read_sheets(self, *names: str) -> None:
        """Read all keys on these sheets."""
        for name in names:
            for place in self.places:
                if place.sheet == name and place.style is not Style.LIST:
                    self.read(place.path)

    def read_rest(self) -> None:
        """Read the remaining lists, then the other sheets in their order, then the settings."""
        for place in self.places:
            if place.style is Style.LIST:
                self.listing(place.sheet)
        self.read_sheets(*(name for name in self.book.forms if name != SETTINGS.name))
        self.read_sheets(SETTINGS.name)

    def json_form(self) -> dict[str, Any]:
        """All keys, with those of items handed out to the items."""
        self.read_rest()
        data = {
            place.path: self.read(place.path) for place in self.places if place.style is Style.LIST
        }
        for path, value in self._values.items():
            items, _, name = path.rpartition(".")
            if not items:
                data[name] = value
            elif value is not None:
                for item, entry in zip(data[items], value, strict=True):
                    if entry is not None:
                        item[name] = entry
        return data

    def network(self, sheet: str, noun: str) -> Any:
        """The JSON form of the network among the places called `noun`, if its sheet is there."""
        book = self.book
        table = book.table(sheet)
        if table is None:
            if book.has("junctions"):
                book.need(sheet)
            return None
        if book.listing("junctions") and noun not in book.names:
            raise InputError(f"{table.sheet.label}: {book.ask_for_list(noun)}")
        places = book.numbered(noun, table, "from", "to")
        junctions = book.names["junction"].labels if "junction" in book.names else []
        source = f"{places.source} or the list of 'junctions'"
        nodes = Names("place", source, [*places.labels, *junctions])
        starts, ends = table.column("from", nodes.index), table.column("to", nodes.index)
        if len(places) > 1 and (isolated := set(range(len(places))) - {*starts, *ends}):
            name = shown(places[min(isolated)])
            raise InputError(f"{table.sheet.label}: nothing leads to the {noun} {name}")
        book.origins[sheet] = lambda *_: table.sheet.label
        in_json = [*range(len(places)), *(each.text for each in junctions)]
        return _edges(table, [(in_json[a], in_json[b]) for a, b in zip(starts, ends, strict=True)])

    def _from_one_of(self, places: list[Place]) -> Any:
        """A key with alternative forms has further places, each on a sheet of its own."""
        usual, *others = places
        value = self._read(usual)
        given = [place for place in others if self.book.has(place.sheet)]
        if len(given) + (value is not None) > 1:
            *sheets, last = (repr(place.sheet) for place in places)
            choices = f"{', '.join(sheets)} or {last}"
            raise InputError(f"give {usual.titles[0]}s in one place: on the sheet {choices}")
        return self._read(given[0]) if given else value

    def _read(self, place: Place) -> Any:
        match place.style:
            case Style.SETTINGS:
                return self._settings(place)
            case Style.LIST:
                return self._names(place)
            case Style.COLUMNS:
                return self._columns(place)
            case Style.SERIES:
                return self._series(place)
            case Style.CHART:
                return self._chart(place)
            case Style.ROWS:
                return self._rows(place)
            case Style.NETWORK:
                return self.network(place.sheet, place.nouns[0])

    def _names(self, place: Place) -> Any:
        if not isinstance(place.shape, Items):
            return self.book.given(place.nouns[0])
        names = self.book.names[place.nouns[0]]
        return [{"name": names.own_name(index)} for index in range(len(names))]

    def _settings(self, place: Place) -> Any:
        titles, settings = place.titles, self.settings
        values = [self._setting(place, *each) for each in zip(titles, place.entries, strict=True)]
        if len(values) == 1:
            return values[0]
        if not any(map(settings.has, titles)):
            return None
        for message in settings.missing(*titles):
            raise InputError(message)
        self.book.origins[place.path] = lambda index: settings.place(titles[index])
        return values

    def _setting(self, place: Place, title: str, entry: Form) -> Any:
        if is_text(entry):
            return self.settings.read(title, partial(self._word, place, title, entry))
        return self.settings.number(title, place.kind, signed=_is_signed(entry))

    def _columns(self, place: Place) -> Any:
        """Where one number may stand for all, the setting of that name does, and fills blanks."""
        title, table, common = place.titles[0], self.list_with(place), None
        if place.key.one_for_all:
            common = self._setting(place, title, place.entries[0])
        if table is None or not _is_given(place, table):
            return common
        self.book.origins[place.path] = lambda index, *_: table.place(index, title)
        if isinstance(place.shape, Subset):
            return np.flatnonzero(table.flags(title))
        blank = place.blank if common is None else common
        columns = [
            self._column(place, table, *each, blank)
            for each in zip(place.titles, place.entries, strict=True)
        ]
        if not is_text(place.entries[0]) and title in table.at:
            self._tell_of_blanks(place, table, [table.at[title]], blank, is_set=common is not None)
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    def _column(
        self, place: Place, table: Table, title: str, entry: Form, blank: float | None
    ) -> list[Any]:
        if is_text(entry):
            return table.column(title, partial(self._word, place, title, entry))
        numbers = table.numbers(title, blank, signed=_is_signed(entry))
        return [None if math.isnan(each) else each for each in numbers]

    def _series(self, place: Place) -> Any:
        """A name without a column has the default throughout."""
        title, noun, table = place.titles[0], place.nouns[0], self.list_with(place)
        if table and title in table.at:
            cause = f"give a column for each {noun}, headed '{title}' and the {noun}'s name"
            raise table.sheet.error(table.header.row, table.at[title], cause)
        if table is None or title not in table.header.series:
            return None
        names = self._listed(noun)
        columns = table.columns_by_name(title, names)
        self.book.origins[place.path] = lambda name, index: table.sheet.place(
            table.rows[index], columns[name]
        )
        values: list[Any] = [[place.key.default] * len(table.rows) for _ in range(len(names))]
        for name, column in columns.items():
            signed = _is_signed(place.entries[0])
            values[name] = table.numbers_at(column, title, place.blank, signed=signed)
        self._tell_of_blanks(place, table, columns.values(), place.blank, is_set=False)
        return values

    def _chart(self, place: Place) -> Any:
        """An optional axis that is left out stays so, if the key has a form without it."""
        if not self.book.has(place.sheet):
            return None
        self._number_counted_lists(place)
        form = self.book.array(place.sheet)
        entries = Entries(self.book, form)
        left_out = [at for at, axis in enumerate(form.axes) if axis not in entries.axes]
        lists = [names for at, names in enumerate(place.lists) if at not in left_out]
        if any(each.lists == lists for each in self.places if each.path == place.path):
            return entries.values()
        shape = [len(self.book.names[noun]) for noun in place.nouns]
        return np.broadcast_to(np.expand_dims(entries.values(), left_out), shape)

    def _number_counted_lists(self, place: Place) -> None:
        """What a setting only counts, as it does the cells, is called 1, 2, 3..."""
        for names, noun in zip(place.lists, place.nouns, strict=True):
            for setting in self.places:
                if setting.path == names and setting.style is Style.SETTINGS:
                    title, value = setting.titles[0], self.read(names)
                    with located(self.settings.place(title)):
                        count = fields.count(value, title)
                    self.book.names[noun] = numbering(noun, f"the setting {title!r}", count)

    def _rows(self, place: Place) -> Any:
        table, titles = self.book.table(place.sheet), place.titles
        if table is None:
            return None
        if place.is_pair:
            titles = [*(side for side in table.form.nouns if side in table.at), *titles[2:]]
        self.book.origins[place.path] = lambda index, *_: table.place(index, titles[0])
        columns = [
            table.column(title, self._listed(place.noun(entry.names)).index)
            if isinstance(entry, Index)
            else self._column(place, table, title, entry, None)
            for title, entry in zip(titles, place.entries, strict=True)
        ]
        return list(zip(*columns, strict=True))

    def _word(self, place: Place, title: str, entry: Form, cell: Cell) -> Any:
        """A cell that holds no number. A name may be blank, or one of the words for none."""
        if entry == FLAG:
            return flag(cell)
        if cell is None:
            return None
        if isinstance(entry, Index):
            names = self._listed(place.noun(entry.names))
            is_none = spelling.heading(cell) in place.stated.words and not names.has(cell)
            return None if is_none else names.index(cell)
        text = spelling.label(cell, title).text
        return choice(title, text, entry.options) if isinstance(entry, Choice) else text

    def _listed(self, noun: str) -> Names:
        """The names of a kind, which a list or an array must have given."""
        if noun not in self.book.names:
            raise InputError(self.book.ask_for_list(noun))
        return self.book.names[noun]

    def _tell_of_blanks(
        self,
        place: Place,
        table: Table,
        columns: Collection[int],
        blank: float | None,
        *,
        is_set: bool,
    ) -> None:
        """A blank warns where it stands for a cost that no setting gives, or lifts a limit for
        which there is a word."""
        if blank is None or place.stated.blank is not None or self.book.is_written:
            return
        cells = itertools.product(enumerate(table.rows), columns)
        gaps = {at: address(row, c) for (at, row), c in cells if table.sheet.cell(row, c) is None}
        meaning = "not given" if math.isnan(blank) else amount(blank)
        if math.isinf(blank):
            meaning = "no limit"
        sentence = f"{table.sheet.label}: a blank {place.titles[0]} is taken as {meaning}"
        is_free = bool(place.stated.words) if math.isinf(blank) else place.kind.is_money
        matter = [cell for at, cell in gaps.items() if at not in self.needless.get(place.path, ())]
        if matter and is_free and not is_set:
            warn(f"{sentence}, in {listed(matter, 3)}. Type that if it is meant.")
        elif gaps:
            note(f"{sentence}.")


def _is_given(place: Place, table: Table) -> bool:
    """A column that is blank throughout is as good as none, unless it must be filled."""
    if place.is_filled:
        return any(title in table.at for title in place.titles)
    return not all(map(table.is_blank, place.titles))


def _is_signed(entry: Form) -> bool:
    return isinstance(entry, Number) and entry.signed


def _edges(table: Table, ends: list[tuple[Any, Any]]) -> Any:
    """A network's JSON form. It is directed if any row is one way; the others then go both ways."""
    edges = [
        [*pair, length] for pair, length in zip(ends, table.numbers("length", None), strict=True)
    ]
    one_way = table.flags("one way")
    ways = {pair if only else frozenset(pair) for pair, only in zip(ends, one_way, strict=True)}
    if len(ways) < len(edges):
        note(f"{table.sheet.label}: where two rows join the same places, the shorter one counts.")
    if not any(one_way):
        return edges
    back = [[b, a, length] for (a, b, length), only in zip(edges, one_way, strict=True) if not only]
    return {"edges": edges + back, "directed": True}
