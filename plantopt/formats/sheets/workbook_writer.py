"""From an instance to the rows of its sheets, key by key, as the keys' records say."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.forms import SETTINGS, Array, Form
from plantopt.formats.sheets.header import heading_in
from plantopt.formats.sheets.places import Place, Style
from plantopt.formats.sheets.writing import Cell
from plantopt.instances import axes, fields, limits
from plantopt.instances.base import Instance
from plantopt.instances.keys import FLAG, LABELS, TEXT


class WorkbookWriter:
    """Writes each key to its place, up to `max_cells` cells in all.

    A problem's own code adds what is odd. Columns and settings come in the order in which they are
    written. The value of an item's key, such as "parts.demand", has an entry for each item.

    Attributes:
        data: The instance's JSON form.
        forms: The form of each sheet.
        names: The cells that spell the names of each noun.
        settings: The value of each setting. One that is None gets a row to fill in.
        columns: For each list, the cells under each heading.
    """

    def __init__(
        self,
        instance: Instance[Any],
        places: Sequence[Place],
        forms: Mapping[str, Form],
        max_cells: int,
    ) -> None:
        self.data = instance.to_dict()
        self.names: dict[str, list[Cell]] = {}
        self.settings: dict[str, Cell] = {key: self.data[key] for key in ("format", "problem")}
        self.columns: dict[str, dict[str, Sequence[Cell]]] = {}
        self._places, self.forms = places, forms
        self._headings = {word: word for form in forms.values() for word in form.spellings}
        self._sheets: dict[str, list[list[Cell]]] = {}
        self._parents: dict[str, list[Cell]] = {}
        self._written: set[str] = set()
        self._max_cells, self._cells = max_cells, 0
        for place in places:
            if place.style is Style.LIST and (size := len(getattr(instance, place.path))):
                self.listing(place.sheet, self._given_names(place) or [None] * size)
        self.write(*(label.name for label in LABELS))

    def write(self, *paths: str) -> None:
        """Write those of these keys that the instance has, or that are always written."""
        for path in paths:
            place, value = self._places_of(path)[0], self._value(path)
            if path not in self._written and value is not None:
                self.put(path, value)
            elif path not in self._written and place.stated.always:
                self.put(path, self._absent(place))

    def write_rest(self) -> None:
        """Write all plain keys that are not yet written."""
        self.write(*(place.path for place in self._places if place.style is not Style.LIST))

    def put(self, path: str, value: Any) -> None:
        """Write a value for a key. Of several places, it goes to that with as many axes."""
        self._written.add(path)
        places = self._places_of(path)
        fitting = (each for each in places if len(each.lists) == fields.depth(value))
        place = next(fitting, places[0])
        match place.style:
            case Style.SETTINGS:
                self.settings.update(zip(place.titles, self._row(place, value), strict=True))
            case Style.COLUMNS:
                self.columns[place.sheet].update(self._columns(place, value))
            case Style.SERIES:
                for name, column in zip(self.names[place.nouns[0]], value, strict=True):
                    if any(each != place.key.default for each in column):
                        self.columns[place.sheet][series_heading(place.titles[0], name)] = column
            case Style.CHART:
                self._chart(place.sheet, value)
            case Style.ROWS:
                self.table(place.sheet, place.titles, (self._row(place, row) for row in value))
            case Style.NETWORK:
                self._network(place, value)

    def sheets(self) -> dict[str, list[list[Cell]]]:
        """The rows of each sheet, once the remaining keys are written."""
        self.write_rest()
        self.table(SETTINGS.name, SETTINGS.required, self.settings.items())
        for name, columns in self.columns.items():
            noun = self.forms[name].noun
            self.table(
                name, [noun, *columns], zip(self.names[noun], *columns.values(), strict=True)
            )
        order = (SETTINGS.name, *self.forms)
        return {name: self._sheets[name] for name in order if name in self._sheets}

    def table(self, name: str, header: Sequence[Cell], rows: Iterable[Sequence[Cell]]) -> None:
        """Add a sheet."""
        sheet = self._sheets[name] = [list(header)]
        for row in rows:
            self._cells += len(header)
            limits.at_most(self._cells, self._max_cells, "cells")
            sheet.append(list(row))

    def listing(self, name: str, names: Sequence[str | None]) -> None:
        """Add a list of names."""
        self.names[self.forms[name].noun] = self.spell(names)
        self.columns[name] = {}

    def spell(self, names: Sequence[str | None], beside: Sequence[Cell] = ()) -> list[Cell]:
        """Cells that read back as just these names, of which None is the default number."""
        texts = [str(index + 1) if name is None else name for index, name in enumerate(names)]
        alike = Counter(spelling.loose(str(each)) for each in (*texts, *beside))
        numbers = {str(index + 1) for index in range(len(names))}

        def cell(name: str) -> str:
            key = spelling.loose(name)
            is_default = key in numbers and len(key) == len(name)
            reserved = spelling.is_total(name) or spelling.is_notes(name, alone=True)
            unclear = is_default or reserved or alike[key] > 1 or heading_in(name, self._headings)
            return spelling.quoted(name) if unclear or not spelling.survives(name) else name

        return [index + 1 if name is None else cell(name) for index, name in enumerate(names)]

    def nest(self, parent: str, noun: str, groups: Iterable[Sequence[str | None]]) -> None:
        """Spell the names of `noun` within each `parent`."""
        self.names[noun], self._parents[noun] = [], []
        for cell, group in zip(self.names[parent], groups, strict=True):
            self.names[noun] += self.spell(group)
            self._parents[noun] += [cell] * len(group)

    def labels(self, noun: str, index: int) -> list[Cell]:
        """The cells that name one thing: its parent's name, if it has one, and its own."""
        parent = [self._parents[noun][index]] if noun in self._parents else []
        return [*parent, self.names[noun][index]]

    def _places_of(self, path: str) -> list[Place]:
        return [place for place in self._places if place.path == path]

    def _given_names(self, place: Place) -> list[str | None] | None:
        given = self.data.get(place.path)
        is_of_items = isinstance(place.shape, axes.Items)
        return [item.get("name") for item in given or ()] if is_of_items else given

    def _value(self, path: str) -> Any:
        """A key's value, in which an item without the key has the default; None if all have."""
        items, _, name = path.rpartition(".")
        if not items:
            return self.data.get(name)
        example = next((item for item in self.data[items] if name in item), None)
        if example is None:
            return None
        default = self._places_of(path)[0].key.default
        absent = np.full(np.shape(example[name]), default).tolist()
        return [item.get(name, absent) for item in self.data[items]]

    def _absent(self, place: Place) -> Any:
        """What is written for a key that the instance does not have."""
        if isinstance(place.shape, axes.Choice):
            return place.shape.options[0]
        if isinstance(place.shape, axes.Subset):
            return []
        if place.style is Style.COLUMNS:
            return [place.key.default] * len(self.names[place.nouns[0]])
        return None

    def _columns(self, place: Place, value: Any) -> dict[str, Sequence[Cell]]:
        if isinstance(place.shape, axes.Subset):
            chosen, size = set(value), len(self.names[place.nouns[0]])
            return {place.titles[0]: ["yes" if at in chosen else None for at in range(size)]}
        rows = [self._row(place, entry) for entry in value]
        return dict(zip(place.titles, zip(*rows, strict=True), strict=True))

    def _row(self, place: Place, value: Any) -> list[Cell]:
        """The cells of one value, or of the several that belong together."""
        values = value if isinstance(value, list) else [value] * len(place.entries)
        return [self._cell(place, *each) for each in zip(place.entries, values, strict=True)]

    def _cell(self, place: Place, entry: axes.Form, value: Any) -> Cell:
        if isinstance(entry, axes.Index):
            return None if value is None else self.names[place.noun(entry.names)][int(value)]
        if value is None:
            return next(iter(place.stated.words), None)
        if entry == FLAG:
            return "yes" if value else "no"
        return spelling.quoted(value) if entry == TEXT and not spelling.survives(value) else value

    def _chart(self, name: str, values: Any) -> None:
        """The last axis runs across the top. Leading axes that the values lack are left out."""
        form, array = self.forms[name], np.asarray(values, dtype=float)
        assert isinstance(form, Array)
        along = form.axes[-array.ndim :]
        for axis, size in zip(along, array.shape, strict=True):
            self.names.setdefault(axis.noun, [*range(1, size + 1)])  # what is only counted
        *down, across = along
        if form.square and form.blank == 0:
            array = np.where(array == 0, np.nan, array)
        header: list[Cell] = [
            heading for axis in down for heading in (axis.parent, axis.title) if heading
        ]
        if form.square:
            header[-1] = "from / to"

        def row(indices: tuple[int, ...]) -> list[Cell]:
            labels = map(self.labels, (axis.noun for axis in down), indices)
            return [*(cell for each in labels for cell in each), *array[indices].tolist()]

        header += self.names[across.noun]
        self.table(name, header, map(row, np.ndindex(array.shape[:-1])))

    def _network(self, place: Place, network: Any) -> None:
        directed, places = isinstance(network, dict), self.names[place.nouns[0]]
        edges = network["edges"] if directed else network
        cells: dict[Any, Cell] = dict(enumerate(places))
        junctions = list(
            dict.fromkeys(end for edge in edges for end in edge[:2] if end not in cells)
        )
        if junctions:
            cells |= zip(junctions, self.spell(junctions, places), strict=True)
            self.table("junctions", ["junction"], ([cells[each]] for each in junctions))
        heading, mark = (["one way"], ["yes"]) if directed else ([], [])
        rows = ([cells[a], cells[b], length, *mark] for a, b, length in edges)
        self.table(place.sheet, ["from", "to", "length", *heading], rows)


def series_heading(series: str, name: Cell) -> str:
    """A heading such as 'volume 2027'. The name is in quotes if a part could pass for a unit."""
    text = str(name)
    is_clear = text.isalnum() or text.startswith('"')
    return f"{series} {text if is_clear else spelling.quoted(text)}"
