"""Where each key stands in a workbook, as follows from its record, and so a problem's sheets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

from plantopt.formats.sheets.forms import (
    SETTINGS,
    Array,
    Axis,
    Form,
    Kind,
    array,
    first,
    from_to,
    listing,
)
from plantopt.instances import axes
from plantopt.instances.axes import Absent, Choice, Edges, Index, Items, Names, Number, Row, Subset
from plantopt.instances.keys import FLAG, NAME, TEXT, Dimension, InSheets, Key, Keys, Written


class Style(Enum):
    """The plain ways in which a key stands in a workbook."""

    SETTINGS = "a setting, or one for each of its numbers"
    LIST = "a list of names"
    COLUMNS = "a column on a list, or one for each of its numbers"
    SERIES = "a column on a list for each name of another list"
    CHART = "an array on a sheet of its own"
    ROWS = "a sheet of rows, such as pairs"
    NETWORK = "a sheet of edges, and a list of junctions"


@dataclass(frozen=True)
class Place:
    """One key, in one of its forms, on its sheet.

    Attributes:
        keys: The problem's keys.
        path: The key's path among them, such as "due" or "parts.demand".
        shape: The key's form, or one of its alternatives.
        stated: What the record says about its sheets.
    """

    keys: Keys
    path: str
    shape: axes.Form
    stated: InSheets

    @property
    def key(self) -> Key:
        """The record."""
        return self.keys.at(self.path)

    @cached_property
    def lists(self) -> list[str]:
        """The lists along its axes. An item's key begins with the list of those items."""
        along, entry = axes.axes_of(self.shape)
        lists = [axis.names for axis in along if axis.names]
        if isinstance(entry, Names | Subset | Edges | Items) and entry.names:
            lists.append(entry.names)
        items, _, _ = self.path.rpartition(".")
        has_own_list = any(f"{{{items}}}" in each for each in lists)  # as a stage has machines
        return [items, *lists] if items and not has_own_list else lists

    @cached_property
    def entries(self) -> tuple[axes.Form, ...]:
        """The form of each of the values that belong together, as a rectangle's four do."""
        along, entry = axes.axes_of(self.shape)
        if isinstance(entry, Row):
            return entry.entries
        return (entry,) * ((along[-1].length or 1) if along else 1)

    @cached_property
    def style(self) -> Style:
        """The way in which it is laid out."""
        along, entry = axes.axes_of(self.shape)
        is_open_ended = any(axis.names is None and axis.length is None for axis in along)
        if isinstance(entry, Names | Items):
            return Style.LIST
        if isinstance(entry, Edges):
            return Style.NETWORK
        if isinstance(entry, Row) and along and not self.lists:
            return Style.ROWS
        if len(self.lists) < 2 and not is_open_ended:
            return Style.COLUMNS if self.lists else Style.SETTINGS
        if len(self.entries) == 1 and not is_open_ended and not is_text(entry):
            return Style.SERIES if self.stated.on_list else Style.CHART
        raise TypeError(f"the key {self.path} has no plain sheet, so it needs sheets=None")

    @cached_property
    def nouns(self) -> list[str]:
        """The kind of name along each axis."""
        return [self.noun(each) for each in self.lists]

    @cached_property
    def sheet(self) -> str:
        """The name of its sheet."""
        if self.style is Style.SETTINGS:
            return SETTINGS.name
        if self.style in (Style.COLUMNS, Style.SERIES):
            return self.lists[-1]
        return first(self.stated.sheet) or self.key.name

    @cached_property
    def headings(self) -> list[str]:
        """The spellings of the heading of each of its `entries`."""
        if self.style is Style.LIST:
            return [self._list_heading(self.path)]
        given = self.stated.heading or self.key.name.replace("_", " ")
        headings = [given] if isinstance(given, str) else list(given)
        if self.style is not Style.ROWS:
            return headings
        of_numbers = iter(headings)
        headings = [
            self._list_heading(entry.names) if isinstance(entry, Index) else next(of_numbers)
            for entry in self.entries
        ]
        if self.is_pair:
            noun = first(headings[0])
            headings[0] += f"|{noun} 1|first {noun}"
            headings[1] = f"from|from {noun}|{noun} 2|second {noun}|other {noun}"
        return headings

    @cached_property
    def titles(self) -> list[str]:
        """The main spelling of each heading."""
        return [first(each) for each in self.headings]

    @property
    def is_pair(self) -> bool:
        """Whether its rows begin with two names from the same list."""
        lists = [entry.names for entry in self.entries[:2] if isinstance(entry, Index)]
        return len(lists) == 2 and lists[0] == lists[1]

    @property
    def kind(self) -> Kind:
        """The kind of its numbers."""
        stated = self.stated
        return Kind(self.key.dimension, stated.words, key=self.path, any_unit=stated.any_unit)

    @property
    def blank(self) -> float | None:
        """What a blank cell means: NaN for "not given", and None where it is refused."""
        key, entry, stated = self.key, self.entries[0], self.stated.blank
        if stated is not None:
            return None if isinstance(stated, Absent) else stated
        if isinstance(entry, Number) and entry.null is not None:
            return entry.null
        if key.required or key.written is not Written.UNLESS_DEFAULT:
            return None
        is_of_one_item = self.style is Style.COLUMNS and "." in self.path
        return math.nan if key.default is None and is_of_one_item else key.default

    @property
    def is_filled(self) -> bool:
        """Whether its column must have a value in every row, if it is there at all."""
        return self.key.required or isinstance(self.stated.blank, Absent)

    def noun(self, names: str) -> str:
        """What one name of a list is called."""
        return first(self._list_heading(names))

    def forms(self) -> Iterator[Form]:
        """Its sheets, or its columns on a list. A setting has none."""
        stated = self.stated
        aliases = tuple(stated.sheet.split("|")[1:])
        match self.style:
            case Style.LIST:
                names = listing(self.sheet, self.headings[0], key=self.path)
                yield replace(names, aliases=aliases)
            case Style.COLUMNS:
                yield self._columns()
            case Style.SERIES:
                pattern = f"({self.headings[0]}) .+"
                yield replace(self._columns(), series={self.titles[0]: pattern})
            case Style.CHART:
                yield replace(self._chart(), aliases=aliases)
            case Style.ROWS:
                yield replace(self._rows(), aliases=aliases)
            case Style.NETWORK:
                texts, numbers = ("from", "to", "one way"), ("length|distance|cost",)
                required = ("from", "to", "length")
                yield Form(self.sheet, texts, numbers, required, key=self.path, main="length")
                yield listing("junctions", "junction", key=self.path)

    def _columns(self) -> Form:
        pairs = list(zip(self.headings, self.entries, strict=True))
        texts = tuple(heading for heading, entry in pairs if is_text(entry))
        numbers = tuple(heading for heading, entry in pairs if not is_text(entry))
        kinds = {first(heading): self.kind for heading in numbers}
        return Form(self.sheet, texts, numbers, key=self.path, kinds=kinds, main=self.stated.main)

    def _rows(self) -> Form:
        form = self._columns()
        if not self.is_pair:
            return replace(form, required=tuple(self.titles))
        noun = self.titles[0]  # any two of the three columns of names will do
        texts = (*form.texts[:2], f"to|to {noun}", *form.texts[2:])
        return replace(form, texts=texts, nouns=dict.fromkeys((noun, "from", "to"), noun))

    def _chart(self) -> Array:
        stated, along = self.stated, [self._axis(each) for each in self.lists]
        if self.lists[-1] == self.lists[-2]:
            along[-2:] = [
                replace(axis, heading=stated.axes.get(axis.title, axis.heading))
                for axis in from_to(self.nouns[-1])
            ]
        return array(
            self.sheet,
            tuple(along),
            self.headings[0],
            key=self.path,
            kinds={self.titles[0]: self.kind},
            main=stated.main,
            blank=self.blank,
            mirrored=stated.mirrored,
            thorough=stated.thorough,
            additive=stated.additive,
        )

    def _axis(self, names: str) -> Axis:
        heading = self.stated.axes.get(names, self._list_heading(names))
        _, _, items = names.partition(" of ")  # as in "machines of {stages}"
        parent = self.noun(items.strip("{}")) if items else None
        return Axis(heading, self.noun(names), names in self.stated.optional, parent)

    def _list_heading(self, names: str) -> str:
        """The spellings of the heading of a list's names; by default its key without the s."""
        for key in self.keys:
            is_the_list = key.name == names and isinstance(key.form, Names | Items)
            if is_the_list and isinstance(key.sheets, InSheets) and key.sheets.heading:
                return str(key.sheets.heading)
        return names.partition(" of ")[0].removesuffix("s")


def is_text(entry: axes.Form) -> bool:
    """Whether the cell of such an entry holds a word or a name, and not a number."""
    return isinstance(entry, Index | Choice | Subset) or entry in (FLAG, NAME, TEXT)


def places_of(keys: Keys) -> list[Place]:
    """The places of a problem's keys and of its items' keys, in their order."""
    places = []
    for path in _paths(keys):
        key = keys.at(path)
        shapes = key.form.forms if isinstance(key.form, axes.Either) else (key.form,)
        stated = (key.sheets,) if isinstance(key.sheets, InSheets) else key.sheets or ()
        places += [Place(keys, path, *each) for each in zip(shapes, stated, strict=False)]
    return places


def _paths(keys: Keys) -> Iterator[str]:
    for key in keys:
        yield key.name
        if isinstance(key.form, Items) and key.sheets:  # whose names are on that list
            of_item = (each.name for each in keys.of_items(key.name) if each.name != "name")
            yield from (f"{key.name}.{name}" for name in of_item)


def joined(keys: Keys, parts: Sequence[Form]) -> dict[str, Form]:
    """The form of each sheet, whose columns several keys may give. They come in the keys' order."""
    position = {key.name: at for at, key in enumerate(keys)}
    forms: dict[str, Form] = {}
    for part in sorted(parts, key=lambda each: position[each.key.partition(".")[0]]):
        form = _with_kinds(keys, part)
        if earlier := forms.get(form.name):
            form = _extended(form, earlier) if form.required else _extended(earlier, form)
        forms[form.name] = form
    return forms


def _with_kinds(keys: Keys, form: Form) -> Form:
    """A form in which each column of numbers has the dimension of its key, unless it says."""
    kinds = {}
    for heading in form.number_headings:
        key = form.key_of(heading)
        kind = form.kinds.get(heading) or Kind(keys.at(key).dimension)
        if form.main == "length" and kind.dimension in (Dimension.LENGTH, Dimension.NONE):
            is_chart = isinstance(form, Array) or "from" in form.required
            roles = {"sets_distance": is_chart, "is_coordinate": not is_chart}
            kind = Kind(Dimension.LENGTH, kind.words, key=key, any_unit=True, **roles)
        kinds[heading] = replace(kind, key=key)
    return replace(form, kinds=kinds)


def _extended(form: Form, columns: Form) -> Form:
    return replace(
        form,
        texts=form.texts + columns.texts,
        numbers=form.numbers + columns.numbers,
        column_keys={**form.column_keys, **{h: columns.key_of(h) for h in columns.headings}},
        kinds={**form.kinds, **columns.kinds},
        main=form.main or columns.main,
        series={**form.series, **columns.series},
        lenient=form.lenient + columns.lenient,
    )
