"""Building the sheets of an instance, for a workbook or a folder of CSV files."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.forms import SETTINGS, Array, Form
from plantopt.formats.sheets.header import heading_in
from plantopt.formats.sheets.writing import Cell
from plantopt.instances import limits
from plantopt.version import FORMAT


class WorkbookWriter:
    """Collects the rows of each sheet, up to `max_cells` cells in all.

    Attributes:
        sheets: The rows, by the name of their sheet.
        names: The cells that spell the names of each noun.
    """

    def __init__(self, forms: Sequence[Form], max_cells: int) -> None:
        self.sheets: dict[str, list[list[Cell]]] = {}
        self.names: dict[str, list[Cell]] = {}
        self._headings = {word: word for form in forms for word in form.spellings}
        self._parents: dict[str, list[Cell]] = {}
        self._max_cells, self._cells = max_cells, 0

    def table(self, form: Form, header: Sequence[Cell], rows: Iterable[Sequence[Cell]]) -> None:
        """Add a sheet."""
        sheet = self.sheets[form.name] = [list(header)]
        for row in rows:
            self._cells += len(header)
            limits.at_most(self._cells, self._max_cells, "cells")
            sheet.append(list(row))

    def settings(self, data: Mapping[str, Any], values: Mapping[str, Cell]) -> None:
        """Add the sheet of single values. Those that are None get a row to fill in."""
        common = {"format": FORMAT, "problem": data["problem"], "name": None}
        for key in ("name", "currency"):
            if (text := data.get(key)) is not None:
                common[key] = text if spelling.survives(text) else spelling.quoted(text)
        self.table(SETTINGS, SETTINGS.required, {**common, **values}.items())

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

    def listing(
        self,
        form: Form,
        names: Sequence[str | None] | None,
        size: int,
        columns: Mapping[str, Sequence[Cell] | None] | None = None,
    ) -> None:
        """Add a list of names, with those of its columns that are not None."""
        noun = form.noun
        self.names[noun] = self.spell(names or [None] * size)
        given = {heading: cells for heading, cells in (columns or {}).items() if cells is not None}
        self.table(form, [noun, *given], zip(self.names[noun], *given.values(), strict=True))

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

    def chart(self, form: Array, values: Any) -> None:
        """Add an array, unless it is None, with its last axis across the top."""
        if values is None:
            return
        array = np.asarray(values, dtype=float)
        *down, across = form.keys[-array.ndim :]
        if form.square and form.blank == 0:
            array = np.where(array == 0, np.nan, array)
        header = [heading for key in down for heading in (key.parent, key.title) if heading]
        if form.square:
            header[-1] = "from / to"
        rows = (
            [cell for key, i in zip(down, at, strict=True) for cell in self.labels(key.noun, i)]
            + array[at].tolist()
            for at in np.ndindex(array.shape[:-1])
        )
        self.table(form, [*header, *self.names[across.noun]], rows)
