"""Arrays from charts and long tables, with every row and column matched by name."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from plantopt.errors import InputError, located, shown, unknown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.block import Block
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.dates import period_length
from plantopt.formats.sheets.forms import Array, Axis
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.periods import in_order_of_time
from plantopt.formats.sheets.summaries import check_totals
from plantopt.instances import limits
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.labelled import names_a_quantity
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import counted, listed


class Entries:
    """The cells of an array. `axes` are its axes: the form's, without optional ones left out."""

    def __init__(self, book: Book, form: Array) -> None:
        book.need(form.name)
        self._book, self._form = book, form
        self._blocks = [Block(t, form, title, book.names) for title, t in book.tables(form).items()]
        self.label, self.axes = self._blocks[0].table.sheet.label, self._blocks[0].axes
        for block in self._blocks:
            if block.axes != self.axes:
                raise InputError(f"{block.table.sheet.label}: has other columns than {self.label}")
        unlisted = dict.fromkeys(each.noun for each in self.axes if each.noun not in book.names)
        unchecked = [noun for noun in unlisted if not self._gather(noun).are_consecutive()]
        if len(self._blocks) == 1 and not self._blocks[0].runs_down("period"):
            unchecked = [noun for noun in unchecked if noun != "period"]  # each is typed only once
        self._names = [book.names[each.noun] for each in self.axes]
        self._shape = tuple(map(len, self._names))
        limits.at_most(math.prod(self._shape), limits.ARRAY_ENTRIES, f"numbers in {self.label}")
        self._flat = [block.positions(self._names) for block in self._blocks]
        self._adds_up = form.additive and not any(each.is_square_chart for each in self._blocks)
        self._check_coverage(self._mentioned(), unchecked)
        book.origins[form.key] = self.place

    def values(self, heading: str | None = None) -> Floats:
        """The array of the first column of values; or of a further one, in which blank is 0."""
        blank = 0.0 if heading else self._form.blank
        dash = blank is not None or self._form.mirrored
        values, size = np.full(self._shape, np.nan), self._shape[-1]
        for block, flat in zip(self._blocks, self._flat, strict=True):
            diagonal = (flat % size == flat // size % size) & self._form.square
            numbers = block.numbers(heading, diagonal, dash=dash)
            if self._adds_up:
                values.flat[flat] = 0
                np.add.at(values.reshape(-1), flat, np.nan_to_num(numbers, posinf=np.inf))
            else:
                values.flat[flat] = numbers
        if self._form.mirrored:
            values = self._mirrored(values)
        missing = np.isnan(values)
        values[missing] = blank or 0.0
        if heading is None and self._are_blanks_free:
            self._warn_of_blanks(missing, values)
        if blank is None and (missing := missing & ~self._diagonal()).any():
            at = np.unravel_index(missing.argmax(), self._shape)
            what = self._form.value_heading
            raise InputError(f"{self.place(*at)}: the {what} for {self._describe(at)} is missing")
        return values

    def place(self, *indices: int | np.integer) -> str:
        """The cell of an entry, or only the sheet where it has none."""
        wanted = np.ravel_multi_index(indices[-len(self._shape) :], self._shape)
        return next(self._cells(int(wanted)), self.label)

    @property
    def _are_blanks_free(self) -> bool:
        """Whether the array holds times or costs, and takes a missing one as 0."""
        kind = self._form.kind(self._form.value_heading)
        is_paid = kind.is_money or (kind.is_time and self._form.square)
        return is_paid and self._form.blank == 0 and not self._book.is_written

    def _warn_of_blanks(self, missing: Bools, values: Floats) -> None:
        """A from-to chart often leaves out the pairs that are free in both directions."""
        doubtful = missing & (values.swapaxes(-1, -2) > 0) if self._form.square else missing
        if doubtful.any():
            example = self._describe(np.unravel_index(doubtful.argmax(), self._shape))
            beside = ", although the opposite direction has one" if self._form.square else ""
            warn(
                f"{self.label}: no {self._form.value_heading} is given for "
                f"{counted(int(doubtful.sum()), 'entry')}, such as {example}{beside}. "
                "A blank is taken as 0; type 0 if that is meant."
            )

    def _mirrored(self, values: Floats) -> Floats:
        """Distances in which a missing direction repeats the opposite one."""
        opposite, positive = values.T, (values > 0) & ~self._diagonal()
        zeros = (values == 0) & positive.T
        if zeros.any() and not (positive & positive.T).any():
            if self._book.is_written:
                note(f"{self.label}: each distance is 0 in one direction, and is read so.")
            else:
                note(f"{self.label}: the half of the chart that is all 0 repeats the other half.")
                values = np.where(zeros, opposite, values)
        gaps = np.isnan(values) & ~np.isnan(opposite)
        if not gaps.any():
            return values
        is_asymmetric = (values > opposite).any()
        if is_asymmetric:
            self._refuse_dashes(gaps)
        example = self._describe(np.unravel_index(gaps.argmax(), self._shape))
        tell = warn if is_asymmetric else note
        tell(f"{self.label}: a missing direction, such as {example}, repeats the opposite one.")
        return np.where(gaps, opposite, values)

    def _refuse_dashes(self, gaps: Bools) -> None:
        """Where the directions differ, a dash may mean 'no way' as well as 'the same'."""
        for block, flat in zip(self._blocks, self._flat, strict=True):
            for row, column in np.argwhere(gaps.reshape(-1)[flat]):
                if block.is_crossed(row, column):
                    raise InputError(
                        f"{block.place(row, column)}: the two directions differ on this sheet, so "
                        "a dash is unclear; type the distance, by a detour where there is no way"
                    )

    def _gather(self, noun: str) -> Names:
        """Names without a list of their own, from the rows where they are there, else the top."""
        names = Names(noun, self.label)
        for block in self._blocks:
            check_totals(block.table)
            block.gather(names, self._refuse_heading(block))
        names = in_order_of_time(names) if noun == "period" else names.sorted()
        self._book.names[noun] = names
        in_titles = self._blocks[0].title is not None and noun == self.axes[0].noun
        if in_titles and not names.are_consecutive():
            raise InputError(f"{self.label}: {self._book.ask_for_list(noun)}")
        return names

    def _refuse_heading(self, block: Block) -> Callable[[Cell], None]:
        """A check that what stands across the top is a name, and no stray or misspelt heading."""
        # A synonym such as 'Depot', or a letter, may well be a name.
        headings = {w for form in self._book.forms.values() for w in form.headings if len(w) > 1}
        absent_axes = (axis for axis in self._form.needed if axis.title not in block.table.at)
        needs_period = [axis.noun for axis in absent_axes] == ["period"]

        def check(cell: Cell) -> None:
            doubtful = isinstance(cell, str) and not cell.startswith('"') and not cell.isdigit()
            is_heading = spelling.heading(cell) in headings
            is_lone = len(block.table.across) == 1 and not (
                needs_period or period_length(str(cell))
            )
            if doubtful and (is_heading or is_lone):
                absent = (w for w in self._form.headings if w not in block.table.at)
                raise unknown("column", cell, absent)

        return check

    def _mentioned(self) -> Bools:
        flat = np.sort(np.concatenate([each.ravel() for each in self._flat]))
        repeated = flat[1:][flat[1:] == flat[:-1]]
        if len(repeated):
            twice = repeated[0]
            cells = self._cells(twice)
            earlier, what = next(cells), self._describe(np.unravel_index(twice, self._shape))
            if not self._adds_up or any(map(_repeats_a_column, self._flat)):
                raise InputError(f"{next(cells)}: {what} is already given in {earlier}")
            note(f"{self.label}: rows for the same entry, such as {what}, are added up.")
        mentioned = np.zeros(self._shape, dtype=bool)
        mentioned.flat[flat] = True
        return mentioned

    def _check_coverage(self, mentioned: Bools, unchecked: list[str]) -> None:
        either_way = mentioned | mentioned.swapaxes(-1, -2) if self._form.square else mentioned
        covered = either_way if self._form.mirrored else mentioned
        with located(self.label):
            is_flow_chart = self._form.blank == 0 and self._blocks[0].is_square_chart
            if is_flow_chart and self.axes[-1].noun in unchecked:
                covered = covered | self._sources_and_sinks(mentioned)
            # A misspelt name would pass for a new one, if it did not leave holes in a full table.
            if unchecked and (holes := ~(covered | self._diagonal())).any():
                what = self._describe(np.unravel_index(holes.argmax(), self._shape))
                advice = self._book.ask_for_list(unchecked[0])
                raise InputError(f"has no entry for {what}; complete the table, or {advice}")
            for at, names in enumerate(self._names):
                seen = either_way.any(axis=tuple(set(range(len(self._shape))) - {at}))
                absent = [shown(names[index]) for index in np.flatnonzero(~seen).tolist()]
                if absent and self._form.thorough:
                    what = f"the {names.noun} {listed(absent)} of {names.source}"
                    raise InputError(f"{what} appears nowhere")
                if absent and self._form.blank == 0:
                    # A machine may need no changeovers, but a job is hardly free of them.
                    is_odd = (
                        self._are_blanks_free and self._form.square and at >= len(self.axes) - 2
                    )
                    sentence = f"0 is taken for the absent {names.noun} {listed(absent)}."
                    (warn if is_odd else note)(f"{self.label}: {sentence}")

    def _sources_and_sinks(self, mentioned: Bools) -> Bools:
        """The entries that a chart lacks because a name is only a row or only a column."""
        names = self._names[-1]
        pairs = np.logical_or.reduce(mentioned.reshape(-1, len(names), len(names)))
        sends, receives = pairs.any(axis=1), pairs.any(axis=0)
        lone = np.flatnonzero(sends != receives).tolist()
        if not lone or not (sends & receives).any():
            return np.zeros_like(pairs)
        if slip := names.likely_slip(lone):
            raise InputError(f"{slip}; {self._book.ask_for_list(names.noun)}")
        shown_names = listed(shown(names[index]) for index in lone)
        is_odd = any(names_a_quantity(spelling.heading(names[index])) for index in lone)
        (warn if is_odd else note)(
            f"{self.label}: only in a row or only in a column: {shown_names}."
        )
        return ~np.outer(sends, receives)

    def _diagonal(self) -> Bools:
        return np.eye(self._shape[-1], dtype=bool) if self._form.square else np.zeros(1, bool)

    def _cells(self, position: int) -> Iterator[str]:
        for block, flat in zip(self._blocks, self._flat, strict=True):
            yield from (block.place(row, column) for row, column in np.argwhere(flat == position))

    def _describe(self, indices: Ints | tuple[np.intp, ...]) -> str:
        return ", ".join(map(_named, self.axes, self._names, map(int, indices)))


def _repeats_a_column(flat: Ints) -> bool:
    return len(flat) > 0 and len(set(flat[0].tolist())) < flat.shape[1]


def _named(axis: Axis, names: Names, index: int) -> str:
    name = f"{axis.title} {shown(names[index])}"
    if not isinstance(names, Nested):
        return name
    parent = next(at for at, span in enumerate(names.spans) if index < span.stop)
    return f"{names.parents.noun} {shown(names.parents[parent])}, {name}"
